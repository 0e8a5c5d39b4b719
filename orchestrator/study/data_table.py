"""`data: cores.csv`: a column of test results."""

import re
from contextlib import suppress
from decimal import Decimal
from itertools import takewhile
from pathlib import Path

from orchestrator.errors import InputError, first_few
from orchestrator.study import limits
from orchestrator.study.entry import Entry
from orchestrator.study.table_file import EMPTY, cell_number, has_heading, open_sheet, reported
from orchestrator.study.validation import validate
from orchestrator.text.cell_numbers import is_number
from orchestrator.text.fields import FilePath, Text
from orchestrator.text.headers import is_filler, matching_columns, unquoted
from orchestrator.text.tables import Row, Table, TableError, read_table
from orchestrator.text.workbook import UNCALCULATED, Sheet

_SUMMARY = re.compile(
    r"(mean|average|avg|median|sum|total|count|min(imum)?|max(imum)?|std|st\.? ?dev|sd|standard deviation|variance"
    r"|cov|characteristic|mittel(wert)?|summe|moyenne|media)( value| dev\w*)?[ .:=]*(\(.*\)|\[.*\])?",
    re.IGNORECASE,
)
_AMOUNT = re.compile(r"(^|[\s<>~=])[+-]?\d+([.,]\d+)?(?!\d*/)")
_WITH_UNIT = re.compile(r"[<>~]?\s*[+-]?\d+([.,]\d+)?\s*[^\W\d]\S*")
_FEWEST_SUMMED = 3
_MOST_SUMMARIES = 6
"""A mean or a total is looked for among this many last rows, since other statistics may follow it."""
_NO_HEADING = "the tests have no heading. Give them one, and name it as 'column'"


def read_data(variable: Entry, name: str, folder: Path) -> list[float] | None:
    """The tests in the file that the variable names. A mistake is reported, and gives None."""
    file, heading = validate(variable["data"], FilePath), validate(variable["column"], Text)
    if file is None:
        return None
    try:
        sheet = open_sheet(folder, file, lambda text: has_heading(text, heading or name))
    except InputError as error:
        variable["data"].report(str(error))
        return None
    with reported(sheet, variable):
        if heading is None:
            return _tests(sheet, *_only_column(sheet.text, name))
        table = read_table(sheet.text, [heading])
        return _tests(sheet, table, _column(table, heading))
    return None


def _column(table: Table, heading: str) -> int:
    found = matching_columns(heading, table.columns)
    if len(found) > 1:
        raise TableError(
            table.header_line, f"{len(found)} columns are headed '{heading}'. Rename all but one"
        )
    return found[0]


def _only_column(text: str, name: str) -> tuple[Table, int]:
    """The column that has the variable's name, or else the only one that holds numbers."""
    lines = text.split("\n")
    cells = [unquoted(line) for line in lines if not is_filler(line)]
    if cells and all(is_number(cell) and not re.search(r"[,\s]\d", cell) for cell in cells):
        table = read_table("\n".join([name, *map(unquoted, lines)]), [name])
        table.rows = [row._replace(line=row.line - 1) for row in table.rows]
        return table, 0
    if cells and all(map(is_number, cells)):
        raise TableError(0, _NO_HEADING)
    try:
        table = read_table(text, [name])
    except TableError as error:
        if error.line:
            raise
        table = read_table(text, _single_heading(cells))
    if any(map(is_number, table.columns)) or not any(table.columns):
        raise TableError(table.header_line, _NO_HEADING)
    if matching_columns(name, table.columns):
        return table, _column(table, name)
    numeric = [
        index
        for index in range(len(table.columns))
        if any(_could_be_a_test(row.cells[index]) for row in table.rows)
    ]
    if len(numeric) > 1:
        headings = first_few([table.columns[index] for index in numeric], 10)
        raise TableError(
            table.header_line, f"several columns hold numbers ({headings}). Give {name} a 'column'"
        )
    return table, numeric[0]


def _could_be_a_test(cell: str) -> bool:
    """Results that cannot be read must not leave the specimens' numbers to pass for the tests."""
    return is_number(cell) or cell == UNCALCULATED or _WITH_UNIT.fullmatch(cell) is not None


def _single_heading(lines: list[str]) -> list[str]:
    """The heading of a file that has one cell in each line, or nothing. 'no,fc' may head two columns."""
    above = list(takewhile(lambda line: not is_number(line), lines))
    below = lines[len(above) :]
    has_two_columns = any("," in line for line in above) and any("," in line for line in below)
    words = [line for line in above if re.match(r"[^\W\d]", line) and line.lower() not in EMPTY]
    headings = [line for line in words if not _AMOUNT.search(line) and not line.startswith("sep=")]
    return headings[-1:] if below and not has_two_columns else []


def _tests(sheet: Sheet, table: Table, column: int) -> list[float]:
    if len(table.rows) > limits.TESTS:
        raise TableError(0, f"it passes the limit of {limits.TESTS:,} test results")
    # A first result such as '31 MPa' or '>40' would pass for a row of units.
    doubtful = [row for row in table.unit_rows if _AMOUNT.search(row.cells[column])]
    rows = [row for row in (*doubtful, *table.rows) if row.cells[column].lower() not in EMPTY]
    for row in rows:
        is_labelled = any(_SUMMARY.fullmatch(cell) for cell in row.cells[:column])
        if (is_labelled and not _labels_every_row(table, column)) or (row.line, column) in sheet.summaries:
            raise TableError(
                row.line,
                "this row sums up the tests, and would count as one more. Move it out of their column",
            )
    tests = [cell_number(table, row, column) for row in rows]
    for count in range(max(_FEWEST_SUMMED, len(rows) - _MOST_SUMMARIES), len(rows)):
        if kind := _unlabelled_summary(table, column, rows[: count + 1], tests[: count + 1]):
            raise TableError(
                rows[count].line,
                f"this number is the {kind} of the tests above it, and would count as one more. Move it out of "
                "their column. If it is a test, move it to the top",
            )
    return tests


def _unlabelled_summary(table: Table, column: int, rows: list[Row], tests: list[float]) -> str | None:
    """What the last row is of the others, to its own digits. A test may equal the mean, so that must stand apart."""
    *others, last = tests
    rounding = abs(last) * 1e-9
    with suppress(ArithmeticError, ValueError):
        rounding += 0.5 * 10.0 ** int(Decimal(table.spelling(rows[-1], column)).as_tuple().exponent)
    if min(others) * max(others) > 0 and abs(sum(others) - last) <= rounding < 0.1 * abs(last):
        return "total"
    *shapes, shape = ([(bool(cell), any(map(str.isdigit, cell))) for cell in row.cells] for row in rows)
    follows_a_gap = rows[-1].line - rows[-2].line > 1 and rows[-2].line - rows[0].line == len(others) - 1
    stands_apart = follows_a_gap or (shape not in shapes and shapes.count(shapes[0]) == len(shapes))
    return "mean" if stands_apart and abs(sum(others) / len(others) - last) <= rounding else None


def _labels_every_row(table: Table, column: int) -> bool:
    """A table of annual maxima may say 'max' in each row."""
    return all(any(_SUMMARY.fullmatch(cell) for cell in row.cells[:column]) for row in table.rows)
