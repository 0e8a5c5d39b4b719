"""Writing an LS-DYNA keyword deck, and finding its *INCLUDE keywords."""

import os
import re
from collections.abc import Iterator, Sequence
from mmap import mmap

from orchestrator.errors import InputError
from orchestrator.solving.adapter import FixedWidth, Include, Placeholder, SearchFolder

from ...common.fixed_fields import LABEL, Layout, write_fixed, write_separated
from ...common.placeholders import EITHER, INTEGER, MARK, REAL, Line, lines_of
from ...common.scanning import line_matches
from .keywords import PARAMETER, Card, FreeForm, card_of

DECK_SUFFIXES = (".k", ".key", ".dyn")

_LINE_COLUMNS = 80
LONG = 20
NARROWEST_BY_SUFFIX = {"+": LONG, "%": 10, "-": 0}
KEYWORD = re.compile(r"(?:\xef\xbb\xbf)?\*(\w*)\s*([+%-]?)")
_PARAMETER_KINDS = {"R": REAL, "I": INTEGER}
_INCLUDE = rb"\*(?:(END)(?![\w])|INCLUDE(\w*)[^\n]*((?:\n(?!\*)[^\n]*)*))"
_FILE_NAME = re.compile(rb"^(?!\$)[ \t]*(\S(?:[^\r\n]* \+[ \t]*\r?\n)*[^\r\n]*)", re.MULTILINE)


def write_deck(pieces: Sequence[str | Placeholder]) -> str:
    keyword, index = "", 0
    narrowest = narrowest_in_file = 0
    written = []
    for line in lines_of(pieces):
        if heading := KEYWORD.match(line.text):
            text = line.plain()
            heading = KEYWORD.match(text.upper()) or heading
            keyword, index = heading[1].upper(), 0
            if keyword.startswith("KEYWORD"):
                narrowest_in_file = narrowest_field(text.upper())
            narrowest = NARROWEST_BY_SUFFIX.get(heading[2], narrowest_in_file)
        elif line.text.startswith("$") or keyword == "END":
            text = line.plain()
        else:
            filled = line.slots or line.pasted
            text = _write_card(line, keyword, card_of(keyword, index), narrowest) if filled else line.text
            index += 1
        written.append(text + line.ending)
    return "".join(written)


def narrowest_field(keyword_line: str) -> int:
    if re.search(r"LONG\s*=\s*[YK]", keyword_line):
        return LONG
    return 10 if re.search(r"I10\s*=\s*Y", keyword_line) else 0


def _write_card(line: Line, keyword: str, card: Card, narrowest: int) -> str:
    longest = 2 * _LINE_COLUMNS if narrowest == LONG else _LINE_COLUMNS
    if card is FreeForm.TEXT or (isinstance(card, Layout) and _is_heading(line, card)):
        return line.plain()
    if card is FreeForm.FORMULA:
        return _write_formula(line, keyword, longest)
    if "\t" in line.text:
        raise InputError(f"{line.where}: LS-DYNA does not read tabs as fields. Use blanks or commas.")
    line = line.with_signs_folded()
    if not isinstance(card, Layout):
        if "," not in line.text and narrowest != LONG:
            return _write_sized(line, keyword)
        card = Layout((8,) * 10)
    if card.widths[1:] == (70,) and "," not in line.text:
        return _write_numbered_heading(line, max(10, narrowest))
    widths = tuple(max(width, narrowest) for width in card.widths)
    layout = Layout(widths, _parameter_kinds(line, widths[0]) if PARAMETER.fullmatch(keyword) else card.kinds)
    if "," in line.text:
        return write_separated(line, layout, max(longest, sum(widths)))
    return write_fixed(line, layout)


def _is_heading(line: Line, card: Layout) -> bool:
    """Whether the placeholders are all in the free text after a heading's number."""
    return card.widths[1:] == (70,) and MARK not in line.text[:10].partition(",")[0]


def _write_numbered_heading(line: Line, width: int) -> str:
    number, title = line.split(line.text.index(MARK) + 1)
    return write_fixed(number, Layout((width,), INTEGER)) + title.plain()


def _write_sized(line: Line, keyword: str) -> str:
    if not all(isinstance(slot.value, FixedWidth) for slot in line.slots):
        raise InputError(
            f"{line.where}: the widths of *{keyword}'s fields vary from card to card. Give each value its "
            "width, as in {{ x | field(16) }}, or separate the fields with commas."
        )
    return line.plain()


def _write_formula(line: Line, keyword: str, longest: int) -> str:
    # LS-DYNA divides integers as integers, so only an integer parameter gets them.
    is_integer = keyword.startswith("PARAMETER") and line.text[:10].lstrip()[:1].upper() == "I"
    text = line.plain(EITHER if is_integer else REAL, formula=True)
    if line.slots and len(text.rstrip()) > longest:
        raise InputError(
            f"{line.where}: once filled, this line passes column {longest}, where LS-DYNA stops reading. "
            "Continue it on the next line, or give the value a *PARAMETER of its own."
        )
    return text


def _parameter_kinds(line: Line, width: int) -> str:
    """Names and values alternate, and each name's first letter gives its value's kind."""
    text = line.text.upper()
    if "," in text:
        letters = [name.strip()[:1] for name in text.split(",")[::2]]
    else:
        letters = re.findall(rf"([RIC]) *[A-Z_]\w* *(?:{MARK}|[^\s{MARK}]{{1,{width}}})", text)
    return "".join(LABEL + _PARAMETER_KINDS.get(letter, EITHER) for letter in [*letters, "", "", ""])


def includes(deck: bytes | mmap) -> Iterator[Include | SearchFolder]:
    for match in line_matches(deck, _INCLUDE):
        if match[1]:
            return
        option = match[2].upper()
        entries = list(_FILE_NAME.finditer(match[3]))
        lists_folders = option.startswith(b"_PATH")
        for entry in entries if lists_folders or not option else entries[:1]:
            spelt = entry[1].rstrip()
            name = os.fsdecode(re.sub(rb" \+[ \t]*\r?\n[ \t]*", b"", spelt))
            start = match.start(3) + entry.start(1)
            yield SearchFolder(name) if lists_folders else Include(name, start, start + len(spelt))


def include_text(name: str) -> bytes:
    """The name over as many lines as it needs, each but the last ending in ' +'."""
    return b" +\n".join(re.findall(rb".{0,70}[^ ](?![ $*])|.+", os.fsencode(name)))
