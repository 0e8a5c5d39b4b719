"""`data: cores.csv`: a column of test results."""

import re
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
from orchestrator.text.tables import Table, TableError, read_table
from orchestrator.text.workbook import Sheet

_SUMMARY = re.compile(
    r"(mean|average|avg|median|sum|total|count|min(imum)?|max(imum)?|std|st\.? ?dev|sd|standard deviation|variance"
    r"|cov|characteristic|mittel(wert)?|summe|moyenne|media)( value| dev\w*)?[ .:=]*(\(.*\)|\[.*\])?",
    re.IGNORECASE,
)
_AMOUNT = re.compile(r"(^|[\s<>~=])[+-]?\d+([.,]\d+)?(?!\d*/)")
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
    if cells and all(is_number(cell) and "," not in cell for cell in cells):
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
        index for index in range(len(table.columns)) if any(is_number(row.cells[index]) for row in table.rows)
    ]
    if len(numeric) > 1:
        headings = first_few([table.columns[index] for index in numeric], 10)
        raise TableError(
            table.header_line, f"several columns hold numbers ({headings}). Give {name} a 'column'"
        )
    return table, numeric[0]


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
    return [cell_number(table, row, column) for row in rows]


def _labels_every_row(table: Table, column: int) -> bool:
    """A table of annual maxima may say 'max' in each row."""
    return all(any(_SUMMARY.fullmatch(cell) for cell in row.cells[:column]) for row in table.rows)
