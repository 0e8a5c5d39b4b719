"""One pass through an F06, which finds the heading and the lines of each table without reading its numbers."""

import mmap
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ...common.numbers import reals

_SUBCASE = re.compile(r"(?:SUBCASE|SUBCOM|SYMCOM|SYM|REPCASE)[ =]+(\d+)")
_STEP = re.compile(r"\bSTEP +(\d+)")
_SUPERELEMENT = re.compile(r"SUPERELEMENT +(\d+)")
_SUBCASE_COLUMN = 95
"""To the left of this column is the user's own label, which may well say SUBCASE."""
_SETTING = re.compile(r"\s*(LOAD STEP|LOAD FACTOR|TIME|EIGENVALUE|FREQUENCY|POINT-ID|ELEMENT-ID) *= *(.*)")
_SPACED_TITLE = re.compile(r"(?:[A-Z] ){3}[A-Z]\b")
_DATA_LINE = (
    rb"[ 0] *+(?!\d+ ROOTS)(?:(?:[YZ] +)?(?:-?\d|NaN|-?Inf|\*{9}(?!\**[ \r]*\n))"
    rb"|CEN|GRD |in elem|END[AB] )[^\n]*+"
)
_BLANK_LINE = rb"(?![1\f])[^\n]?[ \r]*+\n"
_DATA = re.compile(rb"%s(?:\n(?:%s)*+%s)*+\n?" % (_DATA_LINE, _BLANK_LINE, _DATA_LINE))
_PASSED_OVER = re.compile(rb"(?:%s|ECHO:[^\n]*+\n)++" % _BLANK_LINE)
_BOXED = re.compile(r" {20,}\*(\** *| .* \*\s*)$")
"""NASA's Nastran puts notes in boxes of stars, between a table's column heads and its data."""
_HEAD_LINES = 2
"""A page starts with the lines of the subtitle and the label."""
_MOST_HEADER_LINES = 12


class Heading(NamedTuple):
    """Everything that the F06 prints above a table's data."""

    title: str = ""
    header: str = ""
    subcase: int | None = None
    step: int = 0
    superelement: int = 0
    time: float | None = None
    """The time, the load step or the frequency."""
    sort2_id: int | None = None
    """In SORT2, the node or element that the whole table is about."""
    domain: str = ""
    """EIGENVALUE or FREQUENCY, if the heading gives one."""


@dataclass
class Printed:
    """A table, which may run on through many pages."""

    heading: Heading
    spans: list[tuple[int, int]] = field(default_factory=list)
    """The offsets of its lines of data."""


def find_tables(path: Path, is_wanted: Callable[[str], object]) -> tuple[list[Printed], Printed | None]:
    """The tables whose titles are wanted, and the one in whose line the file ends if there is one."""
    pages = _Pages(is_wanted)
    if not path.stat().st_size:
        return [], None
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        at, size = 0, len(text)
        while at < size:
            if not pages.head_lines and (data := _DATA.match(text, at)):
                pages.take_data(*data.span())
                at = data.end()
            elif not pages.head_lines and (passed := _PASSED_OVER.match(text, at)):
                at = passed.end()
            else:
                end = text.find(b"\n", at) + 1 or size
                pages.take_text(text[at:end].decode("latin-1"))
                at = end
        is_cut = bool(pages.tables) and pages.tables[-1].spans[-1][1] == size and text[-1:] != b"\n"
    return pages.tables, pages.tables.pop() if is_cut else None


class _Pages:
    """What the page's heading has said so far."""

    def __init__(self, is_wanted: Callable[[str], object]) -> None:
        self._is_wanted = is_wanted
        self.tables: list[Printed] = []
        self._heading = Heading()
        self._awaits_data = False
        self._header: list[str] = []
        self.head_lines = 0
        """How many lines of the page's head are still to come. They hold the user's own words."""

    def take_data(self, start: int, end: int) -> None:
        if self._awaits_data:
            self._awaits_data = False
            heading = self._heading._replace(header=" ".join(self._header))
            if not self.tables or self.tables[-1].heading != heading:
                self.tables.append(Printed(heading))
            self.tables[-1].spans.append((start, end))

    def take_text(self, line: str) -> None:
        if line[0] in "1\f" or line.startswith(" OUTPUT FOR"):
            self._start_page(line)
        elif _SPACED_TITLE.search(line) and self._is_wanted(title := "".join(line[1:].split())):
            self._heading = self._heading._replace(title=title)
            self._header, self.head_lines, self._awaits_data = [], 0, True
        elif self.head_lines:
            self.head_lines = 0 if line[0] == "0" else self.head_lines - 1
            self._note_case(line[_SUBCASE_COLUMN:])
        elif setting := _SETTING.match(line, 1):
            self._note(*setting.groups())
        elif self._awaits_data and not _BOXED.match(line):
            self._header.append("".join(line[1:].split()).upper())
            self._awaits_data = len(self._header) <= _MOST_HEADER_LINES and "***" not in line

    def _start_page(self, line: str) -> None:
        self._heading, self._awaits_data, self.head_lines = Heading(), False, _HEAD_LINES
        if line.startswith(" OUTPUT FOR"):
            self.head_lines = 0
            subcase = _SUBCASE.search(line)
            self._heading = Heading(subcase=int(subcase[1])) if subcase else Heading(domain="EIGENVALUE")

    def _note_case(self, text: str) -> None:
        if case := _SUBCASE.search(text):
            self._heading = self._heading._replace(subcase=int(case[1]))
        if step := _STEP.search(text):
            self._heading = self._heading._replace(step=int(step[1]))
        if superelement := _SUPERELEMENT.search(text):
            self._heading = self._heading._replace(superelement=int(superelement[1]))

    def _note(self, name: str, value: str) -> None:
        if name.endswith("-ID"):
            digits = re.match(r"\d+", value)
            self._heading = self._heading._replace(sort2_id=int(digits[0]) if digits else None)
        else:
            domain = name if name in ("EIGENVALUE", "FREQUENCY") else self._heading.domain
            self._heading = self._heading._replace(time=next(iter(reals(value)), None), domain=domain)
