"""Writing a Nastran deck, and finding its INCLUDE statements."""

import os
import re
from collections.abc import Iterator, Sequence
from mmap import mmap

from orchestrator.errors import InputError
from orchestrator.solving.adapter import Include, Placeholder

from ...common.fixed_fields import LABEL, Layout, write_fixed, write_separated
from ...common.placeholders import MARK, REAL, Line, lines_of
from ...common.scanning import line_matches
from .field_kinds import field_kind, parameter_kind

_DATA_COLUMNS = 72
_LINE_COLUMNS = 80
_BEGIN_BULK = re.compile(r"^[ \t]*BEGIN[ \t]+(?:BULK|SUPER)", re.IGNORECASE | re.MULTILINE)
_CONTROL = re.compile(r"\s*(?:[A-Z][^,=]*=|SUBCASE|SOL\s|CEND|TIME\s|INCLUDE|BEGIN\s)", re.IGNORECASE)
_NAME = re.compile(r" {0,7}([A-Za-z][A-Za-z0-9]*)")
_INCLUDE = rb"""[ \t]*(?:(ENDDATA)|INCLUDE(?![\w])[ \t,]*('[^']{1,4096}'|"[^"]{1,4096}"|[^\s$'"]+))"""


def write_deck(pieces: Sequence[str | Placeholder]) -> str:
    """A file without BEGIN BULK is taken for an included one, which may hold bulk data from its start."""
    in_bulk = not any(_BEGIN_BULK.search(piece) for piece in pieces if isinstance(piece, str))
    card, fields_before = "", 0
    written = []
    for line in lines_of(pieces):
        data = line.text.partition("$")[0]
        if not data.strip():
            written.append(line.plain() + line.ending)
            continue
        if name := _NAME.match(data):
            card, fields_before = name[1].upper(), 0
            in_bulk = in_bulk or _BEGIN_BULK.match(data) is not None
        per_line = 4 if "*" in data[:8].partition(",")[0].partition("\t")[0] else 8
        # A small-field line starts a fresh row of eight, even after half a row of large fields.
        fields_before += -fields_before % per_line
        if not (line.slots or line.pasted):
            written.append(line.text + line.ending)
        else:
            fields, comment = line.split(len(data))
            if card == "DEQATN":
                text = _within_data_columns(fields, fields.plain(REAL, formula=True))
            elif (in_bulk and not _CONTROL.match(data)) or (card == "PARAM" and "," in data):
                text = _write_card(fields.with_signs_folded(), card, fields_before, per_line)
            else:
                text = _write_control(fields, card)
            written.append(text + comment.plain() + line.ending)
        fields_before += max(per_line, data.count(",") - 1)
    return "".join(written)


def _write_card(line: Line, card: str, fields_before: int, per_line: int) -> str:
    commas = line.text.count(",")
    # MSC reads on past the ninth comma, if that line has no continuation field.
    count = commas if commas > per_line + 1 else per_line
    kinds = "".join(field_kind(card, fields_before + index) for index in range(count))
    if card == "PARAM" and (name := re.match(r"\s*PARAM\*?[\s,]*(\w+)", line.text.upper())):
        kinds = kinds[0] + parameter_kind(name[1]) + kinds[2:]
    layout = Layout((8, *[64 // per_line] * count), LABEL + kinds, exponent="")
    return write_separated(line, layout, _LINE_COLUMNS) if commas else write_fixed(line, layout)


def _write_control(line: Line, statement: str) -> str:
    if MARK not in line.text or statement in ("TITLE", "SUBTITLE", "LABEL"):
        return line.plain()
    return _within_data_columns(line, line.plain())


def _within_data_columns(line: Line, text: str) -> str:
    if line.slots and len(text.rstrip()) > _DATA_COLUMNS:
        raise InputError(
            f"{line.where}: once filled, this line passes column {_DATA_COLUMNS}, where Nastran stops "
            "reading. Continue it on the next line."
        )
    return text


def includes(deck: bytes | mmap) -> Iterator[Include]:
    for match in line_matches(deck, _INCLUDE):
        if match[1]:
            return
        name = os.fsdecode(b"".join(part.strip() for part in match[2].strip(b"'\"").splitlines()))
        yield Include(name, *match.span(2), beside=re.search(r"[/\\]", name) is None)


def include_text(name: str) -> bytes:
    """The name in quotes, over as many lines as it needs. Blanks at a line's ends would be dropped."""
    parts = re.findall(rb".{0,58}[^ ](?! )|.+", os.fsencode(name))
    return b"'" + b"\n".join(parts) + b"'"
