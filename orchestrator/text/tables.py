"""A table of numbers as a spreadsheet or a program saves it. What could be read in two ways is refused."""

import csv
import re
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from orchestrator.errors import did_you_mean
from orchestrator.text import cell_numbers, headers
from orchestrator.text.headers import Header, TableError, bare_name, filled_width
from orchestrator.text.summary_rows import summary_row
from orchestrator.text.typed_numbers import parse_number

__all__ = ["Row", "Table", "TableError", "bare_name", "read_table"]

_SIMPLE = re.compile(r"[+-]?\d+(\.\d{0,2}|\.\d{4,}|\.\d*[eE][+-]?\d+)?|[+-]?(nan|inf|infinity)", re.I | re.A)
"""Whatever the table's decimal mark, `float` reads these right."""
_WITH_POINT = re.compile(r"[+-]?[0-9]+\.[0-9]+")
_ALL_ONES = str.maketrans("23456789", "1" * 8)
_ANY_DIGIT = str.maketrans("0123456789", "1" * 10)


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table:
    """`rows` and `unit_rows` have a cell for each of `columns`."""

    def __init__(
        self, header: Header, unit_rows: Sequence[Row], rows: Sequence[Row], titles: str = ""
    ) -> None:
        self.columns = tuple(header.cells)
        self.header_line = header.line
        self.unit_rows = unit_rows
        self.rows = rows
        self._separator = header.separator
        self._titles = titles.casefold()

    is_number = staticmethod(cell_numbers.is_number)

    def serves(self, column: str) -> bool:
        """Whether `read_table` would find this same table for that column, so that it need not be called."""
        is_above = all(word in self._titles for word in column.casefold().split())
        return not is_above and (
            column in self.columns or bool(headers.matching_columns(column, self.columns))
        )

    def numbers(self, column: str) -> list[float]:
        """From top to bottom. NaN and Infinity are given as such. Raises TableError."""
        found = headers.matching_columns(column, self.columns)
        if not found:
            raise TableError(
                self.header_line, f"there is no column '{column}'.{did_you_mean(column, self.columns)}"
            )
        if len(found) > 1:
            raise TableError(
                self.header_line, f"{len(found)} columns are headed '{column}'. Rename all but one"
            )
        cells = self._cells[found[0]]
        # A column has few patterns of digits, so each of those is checked, and not each cell.
        shapes = "\n".join(cells).translate(_ANY_DIGIT).split("\n")
        is_simple = len(shapes) == len(cells) and all(map(_SIMPLE.fullmatch, set(shapes)))
        numbers = list(map(float, cells)) if is_simple else [self._number(row, found[0]) for row in self.rows]
        for index, labels in self._labels.items():
            if (
                row := summary_row(labels, numbers, is_first=index == 0 < found[0])
            ) is not None and index < found[0]:
                label = f"'{labels[row][:60]}'" if labels[row] else "no label"
                raise TableError(
                    self.rows[row].line,
                    f"this row, with {label}, looks like a summary of the others, and would count as one more "
                    "of them. Leave it out of the table, or read it alone with 'regex'",
                )
        return numbers

    @cached_property
    def _cells(self) -> list[tuple[str, ...]]:
        return list(zip(*(row.cells for row in self.rows), strict=True))

    @cached_property
    def _labels(self) -> dict[int, tuple[str, ...]]:
        """The columns that have a word, or nothing, in their first or last row."""
        ends = enumerate(zip(self.rows[0].cells, self.rows[-1].cells, strict=True))
        return {
            column: self._cells[column]
            for column, cells in ends
            if not all(_SIMPLE.fullmatch(cell) or cell_numbers.is_number(cell) for cell in cells)
        }

    def spelling(self, row: Row, column: int) -> str:
        """A cell's number with a decimal point and no grouping. Raises TableError if it is ambiguous."""
        cell = row.cells[column]
        marks = cell_numbers.decimal_marks(cell)
        readings = [cell_numbers.with_point(cell, mark) for mark in marks]
        if len(set(readings)) < 2:
            return readings[0] if readings else cell
        if mark := self._decimal_mark("," if "," in cell else "."):
            return cell_numbers.with_point(cell, mark)
        raise TableError(
            row.line,
            f"'{cell}' could be {' or '.join(sorted(readings))}. "
            "Write it without a thousands separator, or with other than three decimals",
        )

    def _number(self, row: Row, column: int) -> float:
        cell = row.cells[column]
        if _SIMPLE.fullmatch(cell) or (_WITH_POINT.fullmatch(cell) and self._decimal_mark(".") == "."):
            return float(cell)
        if not cell:
            raise TableError(row.line, f"the cell of column '{self.columns[column]}' is empty")
        try:
            return parse_number(self.spelling(row, column))
        except ValueError as error:
            raise TableError(row.line, f"in column '{self.columns[column]}', {error}") from None

    def _decimal_mark(self, seen: str) -> str | None:
        """Infer the decimal mark from other cells, for a cell such as 1,234 that could be read in two ways."""
        shown = set(self._clear_cells.values())
        if shown == {seen} or (seen == "." and not shown and self._separator != ";"):
            return seen
        groups_thousands = len(shown) == 1 and any(seen in cell for cell in self._clear_cells)
        return shown.pop() if groups_thousands else None

    @cached_property
    def _clear_cells(self) -> dict[str, str]:
        """Each pattern of digits and marks that can be read in one way only, and its decimal mark."""
        patterns = {cell.translate(_ALL_ONES) for row in self.rows for cell in row.cells}
        return {cell: marks for cell in patterns if len(marks := cell_numbers.decimal_marks(cell)) == 1}


def read_table(text: str, wanted: Collection[str], *, needs_numbers: bool = True) -> Table:
    """The table whose header names the wanted columns, below any titles. Raises TableError, an InputError."""
    lines = text.split("\n")
    header = headers.find_header(lines, wanted)
    rows = list(_rows(lines, header))
    while rows and _is_footer(rows[-1], header):
        rows.pop()
    first = next(
        (index for index, row in enumerate(rows) if any(map(cell_numbers.is_number, row.cells))), None
    )
    if first is None and rows and not needs_numbers:
        first = len(rows)
    if first is None:
        raise TableError(header.line, "no row of numbers follows this header")
    width = len(header.cells)
    _refuse_ragged(rows[first:], header)
    _refuse_summary(rows[first:])
    padded = [
        row if len(row.cells) == width else Row(row.line, (row.cells + [""] * width)[:width]) for row in rows
    ]
    return Table(header, padded[:first], padded[first:], "\n".join(lines[: header.line - 1]))


def _rows(lines: Sequence[str], header: Header) -> Iterator[Row]:
    body = lines[header.line :]
    if header.separator in (headers.BLANKS, headers.WIDE_BLANKS, headers.WHOLE_LINE):
        for number, line in enumerate(body, header.line + 1):
            if not headers.is_filler(line):
                yield Row(number, headers.split(line, header.separator))
        return
    # A quoted cell may run over several lines.
    reader = csv.reader((f"{line}\n" for line in body), delimiter=header.separator, skipinitialspace=True)
    start = 0
    try:
        for row in reader:
            if reader.line_num > start + 1 and "".join(body[start : reader.line_num]).count('"') % 2:
                raise csv.Error("a quote is not closed")
            if reader.line_num > start + 1 or not headers.is_filler(body[start]):
                tidy = headers.unquoted if "'" in body[start] or '"' in body[start] else str.strip
                yield Row(header.line + start + 1, list(map(tidy, row)))
            start = reader.line_num
    except csv.Error as error:
        raise TableError(header.line + start + 1, f"this row cannot be read: {error}") from None


def _is_footer(row: Row, header: Header) -> bool:
    """Whether this row is a note below the table."""
    words = " ".join(row.cells).split()
    if any(map(cell_numbers.is_number, row.cells)) or len(words) < 2 or len(header.cells) == 1:
        return False
    return filled_width(row.cells) == 1 or header.separator == headers.BLANKS


def _refuse_ragged(rows: Sequence[Row], header: Header) -> None:
    """Only a delimiter at the end of the header, or of every row, may make a difference."""
    width = len(header.cells)
    alike = len({len(row.cells) for row in rows}) == 1
    for row in rows:
        count = len(row.cells)
        if count == width or (alike and filled_width(row.cells) <= filled_width(header.cells) <= count):
            continue
        hint = ". Does it hold a decimal comma?" * (count > width and header.separator == ",")
        raise TableError(
            row.line, f"this row has {count} cell{'s' * (count != 1)}, and the header {width}{hint}"
        )


def _refuse_summary(rows: Sequence[Row]) -> None:
    """A total below the steps, or units above them, would pass for one more step."""
    labelled = [
        row for row in rows if not (_SIMPLE.fullmatch(row.cells[0]) or cell_numbers.is_number(row.cells[0]))
    ]
    steps = len(rows) - len(labelled)
    if labelled and steps > len(labelled) and labelled[0].cells[0]:
        row = labelled[0]
        raise TableError(
            row.line, f"this row starts with '{row.cells[0][:60]}', and the others with a number"
        )
