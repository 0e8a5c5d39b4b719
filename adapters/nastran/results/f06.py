"""Parsing an F06 file of MSC, Simcenter or MYSTRAN, and handing each table's lines to its reader."""

import re
from collections.abc import Iterator
from pathlib import Path

from orchestrator.solving.adapter import CutOffError, MissingResponseError

from ...common.numbers import reals
from ...common.rows import Query, Row, Unread, cut_off
from .f06_lines import Heading, LayoutError, TableReader
from .f06_modes import Eigenvalues, modes_of_structure
from .f06_tables import reader_for, results_of
from .summary import summarise

_SUBCASE = re.compile(r"(?:SUBCASE|SUBCOM|SYMCOM|SYM|REPCASE)[ =]+(\d+)")
_STEP = re.compile(r"\bSTEP +(\d+)")
_SUPERELEMENT = re.compile(r"SUPERELEMENT +(\d+)")
_SUBCASE_COLUMN = 95
"""To the left of this column is the user's own label, which may well say SUBCASE."""
_SETTING = re.compile(r"\s*(LOAD STEP|LOAD FACTOR|TIME|EIGENVALUE|FREQUENCY|POINT-ID|ELEMENT-ID) *= *(.*)")
_SPACED_TITLE = re.compile(r"(?:[A-Z] ){3}[A-Z]\b")
_DATA = re.compile(r"\s*+(?!\d+ ROOTS)(?:(?:[YZ] +)?(?:-?\d|NaN|-?Inf|\*{9}(?!\**\s*$))|CEN|GRD |in elem)")
_BOXED = re.compile(r" {20,}\*(\** *| .* \*\s*)$")
"""NASA's Nastran puts notes in boxes of stars, between a table's column heads and its data."""
_SCALAR_POINTS = "S"
"""This letter marks a line of up to six scalar points, which gives only the first one's number."""
_HEAD_LINES = 2
"""A page starts with the lines of the subtitle and the label."""
_MOST_HEADER_LINES = 12


class _Parser:
    """The state of the parser: what the page's heading has said, and which table is open."""

    def __init__(self, path: Path, query: Query, by_step: bool) -> None:
        self.query, self.by_step = query, by_step
        self.mode_tables: list[Eigenvalues] = []
        self.summary = summarise(path)
        self.heading = Heading()
        self.reader: TableReader | None = None
        self.awaits_data = False
        self._header: list[str] = []
        self._previous: TableReader | None = None
        self.head_lines = 0
        """How many lines of the page's head are still to come. They hold the user's own words."""

    def take_text(self, line: str) -> None:
        """Take any line that is not a table's data."""
        self.reader = None
        if line[0] in "1\f" or line.startswith(" OUTPUT FOR"):
            self._start_page(line)
        elif _SPACED_TITLE.search(line) and results_of(title := "".join(line[1:].split())):
            self.heading.title, self._header, self.head_lines = title, [], 0
            self.awaits_data = self.query.covers(*results_of(title))
        elif self.head_lines:
            self.head_lines = 0 if line[0] == "0" else self.head_lines - 1
            self._note_case(line[_SUBCASE_COLUMN:])
        elif setting := _SETTING.match(line, 1):
            self._note(*setting.groups())
        elif self.awaits_data and not _BOXED.match(line):
            self._header.append("".join(line[1:].split()).upper())
            self.awaits_data = len(self._header) <= _MOST_HEADER_LINES and "***" not in line

    def _start_page(self, line: str) -> None:
        self.heading, self.awaits_data, self.head_lines = Heading(), False, _HEAD_LINES
        if line.startswith(" OUTPUT FOR"):
            self.head_lines = 0
            subcase = _SUBCASE.search(line)
            self.heading.subcase = int(subcase[1]) if subcase else None
            self.heading.domain = "" if subcase else "mode shapes"

    def _note_case(self, text: str) -> None:
        if case := (self.by_step and _STEP.search(text)) or _SUBCASE.search(text):
            self.heading.subcase = int(case[1])
        if superelement := _SUPERELEMENT.search(text):
            self.heading.superelement = int(superelement[1])

    def _note(self, name: str, value: str) -> None:
        if name.endswith("-ID"):
            self.heading.sort2_id = int(digits[0]) if (digits := re.match(r"\d+", value)) else None
        elif name in ("EIGENVALUE", "FREQUENCY"):
            self.heading.domain = "mode shapes" if name == "EIGENVALUE" else "a frequency response"
        else:
            self.heading.time = next(iter(reals(value)), None)

    def open_table(self) -> Unread | None:
        """Choose the reader, at a table's first line of data."""
        self.awaits_data = False
        self.heading.header = " ".join(self._header)
        if self._previous and self._previous.heading == self.heading:
            # An element may run on from the page before.
            self.reader = self._previous
            return None
        reader = reader_for(self.heading, self.summary, self.query)
        if isinstance(reader, Unread):
            return reader
        if isinstance(reader, Eigenvalues):
            self.mode_tables.append(reader)
        self.reader = self._previous = reader
        return None


def rows(path: Path, query: Query, *, by_step: bool = False) -> Iterator[Row | Unread]:
    """With `by_step`, rows bear the number of SOL 400's STEP, if they have one, in place of the subcase's."""
    parser = _Parser(path, query, by_step)
    try:
        yield from _table_rows(path, parser)
    except CutOffError:
        yield from modes_of_structure(parser.mode_tables)
        raise
    yield from modes_of_structure(parser.mode_tables)


def _table_rows(path: Path, parser: _Parser) -> Iterator[Row | Unread]:
    label = "" if parser.query.number is None else str(parser.query.number)
    with path.open(encoding="latin-1") as file:
        for number, line in enumerate(file, start=1):
            if parser.head_lines or line[0] not in " 0" or not _DATA.match(line, 1):
                if parser.head_lines or line[0] in "1\f" or line[1:].strip():
                    parser.take_text(line)
                continue
            if parser.awaits_data and (unread := parser.open_table()):
                yield unread
            reader = parser.reader
            if reader is None:
                continue
            if not line.endswith("\n"):
                raise cut_off(path, "it ends in the middle of a table's line")
            if reader.is_on_target or label in line or _SCALAR_POINTS in line:
                try:
                    yield from reader.read(line[1:])
                except LayoutError:
                    problem = f"this layout of {parser.heading.title} is not known"
                    raise MissingResponseError(f"{path.name}, line {number}: {problem}.") from None
