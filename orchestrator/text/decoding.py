"""Text from bytes, however an editor, a shell or a spreadsheet saved it."""

import codecs
import sys

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGE = "mbcs" if sys.platform == "win32" else "cp1252"
_END_OF_FILE = "\x1a\0"
"""DOS programs end a file with Ctrl-Z, and some writers pad it."""


def decode(data: bytes) -> str:
    """The text, with `\\n` for every line end and no byte-order mark. It never fails.

    What is not Unicode is read in this machine's code page on Windows, and in Windows-1252 elsewhere.
    No detector is used: on short files of mostly numbers they guess, and digits are the same in all.
    """
    encoding = marked_encoding(data) or _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = data.decode(encoding or _CODE_PAGE, errors="replace")
    text = text.replace("\ufeff", "").rstrip(_END_OF_FILE)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def marked_encoding(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def without_byte_order_mark(data: bytes) -> bytes:
    """Make a deck plain, since no solver reads a byte-order mark or UTF-16. Other bytes stay as they are."""
    if (encoding := marked_encoding(data)) not in (None, "utf-8"):
        data = data.decode(str(encoding), "replace").encode()
    return data.removeprefix(codecs.BOM_UTF8)


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, told by where the zero bytes of ASCII characters fall."""
    head = data[:4096]
    strides = [head[start::4] for start in range(4)]
    zero = tuple(4 * stride.count(0) > len(stride) if stride else None for stride in strides)
    if zero[0] is False and zero[2] is True:
        return "utf-32-le" if zero[3] else None
    if zero[3] is False and zero[1] is True:
        return "utf-32-be" if zero[0] else None
    return {(False, True): "utf-16-le", (True, False): "utf-16-be"}.get((bool(zero[0]), bool(zero[1])))
