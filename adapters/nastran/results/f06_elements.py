"""Reading the lines of an F06's element tables, in SORT1 and SORT2."""

import re
from abc import abstractmethod
from collections.abc import Iterator

from ...common.rows import CENTRE, Row
from .elements import ElementTable, Family, column_count
from .f06_lines import Heading, LayoutError, TableReader, cells

_MARGIN = re.compile(r"(?<=.{12})-?\d\.\d{1,4}E[+-]\d+\*?|(?<!\*)\*{5,9}(?!\*)")
_STARTS_WITH_TIME = re.compile(r" {0,8}-?\d*\.\d")
"""This applies to SORT2, where a line that continues the same time is indented further."""


class _ElementReader(TableReader):
    def __init__(self, heading: Heading, table: ElementTable, target: int | None) -> None:
        super().__init__(heading, target)
        self.table = table
        self.count = column_count(table.result, table.family)
        self.is_sort2 = heading.sort2_id is not None
        self._has_margins = "MARGIN" in heading.header or "M.S." in heading.header

    def cells(self, line: str) -> tuple[list[int], list[str], list[float]]:
        """A margin of safety may be blank, so they are all dropped. They have fewer digits than values."""
        return cells(_MARGIN.sub(" ", line) if self._has_margins else line)


class _SideBySide(_ElementReader):
    """Elements of one line each, of which several may share a line."""

    def read(self, line: str) -> Iterator[Row]:
        ids, _, numbers = self.cells(line)
        size = self.count + self.is_sort2
        groups = [numbers[start : start + size] for start in range(0, len(numbers), size)]
        if len(numbers) % size or len(ids) != (0 if self.is_sort2 else len(groups)):
            raise LayoutError
        for index, group in enumerate(groups):
            if self.heading.sort2_id is None:
                yield from self.table.rows(ids[index], self.heading.time, group)
            else:
                yield from self.table.rows(self.heading.sort2_id, group[0], group[1:])


class _Stacked(_ElementReader):
    """Elements of several lines, of which only the first has the element's number, or in SORT2 the time."""

    def __init__(self, heading: Heading, table: ElementTable, target: int | None) -> None:
        super().__init__(heading, table, target)
        self.element, self.time = heading.sort2_id or 0, heading.time
        self.corner: int | None = None
        self.pending: list[float] = []
        self.point = 0
        self.has_corners = bool(re.search("GRID|LOCATION", heading.header)) or table.family is Family.PLY

    def read(self, line: str) -> Iterator[Row]:
        ids, words, numbers = self.cells(line)
        if self.is_sort2 and _STARTS_WITH_TIME.match(line):
            self.time = numbers.pop(0)
            self._start_element()
        elif not self.is_sort2 and ids and self._names_element(ids, words, numbers):
            self.element = ids.pop(0)
            self._start_element()
        self.is_on_target = self.target in (None, self.element)
        if not (numbers and self.is_on_target):
            return
        if any(word.startswith("CEN") for word in words):
            self.corner, self.point = CENTRE, 0
        elif ids:
            self.corner, self.point = ids[0], 0
        yield from self.take(numbers)

    def _names_element(self, ids: list[int], words: list[str], numbers: list[float]) -> bool:
        is_central = any(word.startswith(("CEN", "Anywhere")) for word in words)
        has_location = "LOCATION" in self.heading.header
        is_mystran_force = self.table.result == "force" and has_location and "GRD" not in words
        return not self.has_corners or not numbers or len(ids) > 1 or is_central or is_mystran_force

    def _start_element(self) -> None:
        self.corner, self.pending, self.point = None, [], 0

    @abstractmethod
    def take(self, numbers: list[float]) -> Iterator[Row]:
        """Take the reals of one line."""

    def rows(self, numbers: list[float], location: str = "") -> Iterator[Row]:
        if len(numbers) < self.count:
            raise LayoutError
        return self.table.rows(self.element, self.time, numbers, location, self.corner)


class _Bar(_Stacked):
    def take(self, numbers: list[float]) -> Iterator[Row]:
        self.pending += numbers
        expected = (8,) if self.table.result == "force" else (7, 13)
        if len(self.pending) not in expected:
            raise LayoutError
        if len(self.pending) == expected[-1]:
            yield from self.table.bar_rows(self.element, self.time, self.pending)


class _Beam(_Stacked):
    def take(self, numbers: list[float]) -> Iterator[Row]:
        self.corner = self.corner or None
        if len(numbers) != self.count:
            raise LayoutError
        yield from self.rows(numbers)
        self.corner = None


class _Ply(_Stacked):
    def take(self, numbers: list[float]) -> Iterator[Row]:
        ply, self.corner = self.corner, None
        return self.rows(numbers, f"ply {ply}")


class _Shell(_Stacked):
    def take(self, numbers: list[float]) -> Iterator[Row]:
        self.corner, self.point = self.corner or CENTRE, self.point + 1
        return self.rows(numbers, "" if self.table.result == "force" else f"fibre {self.point}")


class _Solid(_Stacked):
    """MYSTRAN has one line for a point. The others have three, each with a normal, a shear and a principal stress."""

    def take(self, numbers: list[float]) -> Iterator[Row]:
        if "PRINCIPAL" not in self.heading.header:
            yield from self.rows([*numbers, 0.0] if len(numbers) == 6 else numbers)
            return
        if len(numbers) < 3:
            raise LayoutError
        self.point += 1
        self.pending = [numbers[-1], *numbers[:2]] if self.point == 1 else self.pending + numbers[:2]
        if self.point == 3:
            yield from self.rows([*self.pending[1::2], *self.pending[2::2], self.pending[0]])


class _Nonlinear(_Stacked):
    """Each point has two lines. A shell leaves its Z column blank."""

    def take(self, numbers: list[float]) -> Iterator[Row]:
        is_shell = self.table.family is Family.NONLINEAR_SHELL
        if is_shell and len(numbers) == (3 if self.pending else 7):
            numbers.insert(2 if self.pending else 3, 0.0)
        if not self.pending:
            self.pending = numbers
            return
        numbers, self.pending = self.pending + numbers, []
        if len(numbers) != self.count:
            raise LayoutError
        self.point += 1
        if self.table.family is not Family.NONLINEAR_BUSH:
            self.corner = self.corner or CENTRE
        yield from self.rows(numbers, f"fibre {self.point}" if is_shell else "")


READERS: dict[Family, type[_ElementReader]] = {
    **dict.fromkeys([Family.ROD, Family.SPRING, Family.BUSH, Family.PANEL, Family.MEMBRANE], _SideBySide),
    **dict.fromkeys([Family.BAR_STATIONS, Family.NONLINEAR_ROD, Family.NONLINEAR_SPRING], _SideBySide),
    **dict.fromkeys([Family.NONLINEAR_BUSH, Family.NONLINEAR_SHELL, Family.NONLINEAR_SOLID], _Nonlinear),
    Family.BAR: _Bar,
    Family.BEAM: _Beam,
    Family.PLY: _Ply,
    Family.SHELL: _Shell,
    Family.SOLID: _Solid,
}
