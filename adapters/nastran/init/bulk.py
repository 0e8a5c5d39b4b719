"""Bulk data cards in small, large and free fields, with the place of each field in its file."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from orchestrator.solving.adapter_for_init import DeckFile, DeckLine, Edit
from orchestrator.text.solver_numbers import fit_real, fortran_float

from ...common.init import Cell, separated_cells

_SMALL, _LARGE = 8, 16
_ROW = 8
_DATA_COLUMNS = 72
_CONTINUATION = re.compile(rb" {0,7}[+*,\t]| {8}")


@dataclass(frozen=True)
class BulkCard:
    name: str
    cells: list[Cell]
    """The data fields, eight to a row, without names and continuation marks."""

    @property
    def number(self) -> str:
        return as_id(self.cells[0].word)

    @property
    def label(self) -> str:
        return f"{self.name} {self.number}"

    def rows(self) -> list[list[Cell]]:
        return [self.cells[start : start + _ROW] for start in range(0, len(self.cells), _ROW)]


def as_id(text: str) -> str:
    return text.strip().lstrip("+0")


def read_card(file: DeckFile, name: str, start: int) -> BulkCard:
    """The card whose first line starts here."""
    cells: list[Cell] = []
    for line in _lines_of_card(file, start):
        is_large = b"*" in re.split(rb"[,\t]", line.text[:_SMALL])[0]
        if not is_large:
            cells += [Cell(file, line.start, line.start, b"")] * (-len(cells) % _ROW)
        is_free = b"," in line.text[:_DATA_COLUMNS]
        cells += (_free_cells if is_free else _fixed_cells)(file, line, _LARGE if is_large else _SMALL)
    return BulkCard(name, cells)


def _lines_of_card(file: DeckFile, start: int) -> Iterator[DeckLine]:
    """A continuation that bears another card's mark ends this card."""
    mark = b""
    for line in file.lines(start):
        data = line.text.partition(b"$")[0]
        if not data.strip():
            continue
        label = re.split(rb"[,\t]", data[:_SMALL])[0].strip()[1:].upper()
        if line.start != start and (not _CONTINUATION.match(data) or (mark and label and mark != label)):
            return
        last_field = data.expandtabs()[_DATA_COLUMNS : _DATA_COLUMNS + _SMALL]
        mark = b"" if b"," in data else last_field.strip()[1:].upper()
        yield DeckLine(line.start, data)


def _fixed_cells(file: DeckFile, line: DeckLine, width: int) -> list[Cell]:
    """A placeholder's width is counted in columns, so a line that gets one has blanks for its tabs."""
    columns: Sequence[int] = range(len(line.text) + 1)
    edits: tuple[Edit, ...] = ()
    if b"\t" in line.text:
        columns = list(accumulate(line.text, _next_column, initial=0))
        edits = tuple(
            Edit(line.start + index, line.start + index + 1, b" " * (columns[index + 1] - columns[index]))
            for index, character in enumerate(line.text)
            if character == ord("\t")
        )
    sides = range(_SMALL, _DATA_COLUMNS + 1, width)
    edges = [min(bisect_left(columns, side), len(line.text)) for side in sides]
    return [
        Cell(file, line.start + start, line.start + end, line.text[start:end].strip(), width, edits)
        for start, end in pairwise(edges)
    ]


def _next_column(column: int, character: int) -> int:
    return column + _SMALL - column % _SMALL if character == ord("\t") else column + 1


def _free_cells(file: DeckFile, line: DeckLine, width: int) -> list[Cell]:
    name, *cells = separated_cells(file, line)
    count = (_DATA_COLUMNS - _SMALL) // width
    has_mark = len(cells) == count + 1 and (cells[-1].value is None or cells[-1].text.startswith(b"+"))
    cells = cells[:-1] if has_mark else cells
    if width == _SMALL and len(cells) <= count and any(map(_needs_large_field, cells)):
        edits = _to_large_fields(file, name, cells)
        cells = [cell._replace(edits=edits) for cell in cells]
    return cells + [Cell(file, line.end, line.end, b"")] * (-len(cells) % count)


def _needs_large_field(cell: Cell) -> bool:
    value = cell.value if b"." in cell.text else None
    return value is not None and fortran_float(fit_real(value, _SMALL, exponent="")) != value


def _to_large_fields(file: DeckFile, name: Cell, cells: list[Cell]) -> tuple[Edit, ...]:
    """Make two large-field lines of one free-field line, so that a long number keeps its digits."""
    star = name.text + b"*" if name.text[:1].isalpha() else b"*" + name.text[1:]
    half = cells[:4][-1].end
    second_line = file.newline + (b"*" if len(cells) > 4 else b"*,")
    return Edit(name.start, name.end, star), Edit(half, half, second_line)
