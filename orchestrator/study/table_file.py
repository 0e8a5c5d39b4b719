"""A table that a study names: a text file, or a sheet of a workbook."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from orchestrator.errors import InputError, first_few
from orchestrator.study import limits
from orchestrator.study.entry import Entry
from orchestrator.study.yaml_file import read_bytes, read_text
from orchestrator.text.tables import Row, Table, TableError
from orchestrator.text.typed_numbers import parse_number
from orchestrator.text.workbook import UNCALCULATED, Sheet, read_sheets

EMPTY = ("", "-", "--", "\u2013", "\u2014", "n/a")
"""Cells that give no value, in lower case."""
_WORKBOOK = re.compile(r"(.*\.xls[xm])(?::(.+))?", re.IGNORECASE)


def open_sheet(folder: Path, file: str, holds_table: Callable[[str], bool]) -> Sheet:
    """The table's text, under a name for messages. Of several sheets, `holds_table` must pick out one."""
    if not (match := _WORKBOOK.fullmatch(file)):
        return Sheet(str(folder / file), read_text(folder / file))
    path, wanted = folder / match[1], (match[2] or "").strip()
    data = read_bytes(path, limits.WORKBOOK_BYTES)
    try:
        sheets = read_sheets(data)
    except InputError as error:
        raise InputError(f"{path}: {error}.") from None
    if wanted:
        found = [sheet for sheet in sheets if sheet.name.strip().casefold() == wanted.casefold()]
    else:
        filled = [sheet for sheet in sheets if sheet.text.strip() and not sheet.is_hidden]
        found = [sheet for sheet in filled if holds_table(sheet.text)] or filled or sheets
    if len(found) != 1:
        names = [sheet.name for sheet in found or sheets]
        fault = f"has no sheet '{wanted}'" if wanted else "has several sheets that could be meant"
        raise InputError(
            f"{path} {fault}. Name one of {first_few(names, 10)}, as in {match[1]}:{''.join(names[:1])}"
        )
    return found[0]._replace(name=f"{path}:{found[0].name}")


@contextmanager
def reported(sheet: Sheet, entry: Entry) -> Iterator[None]:
    """Report a TableError as a mistake in the sheet's line, and go on after the block."""
    try:
        yield
    except TableError as error:
        entry.mistakes.add(sheet.name, error.line, error.reason)


def has_heading(text: str, heading: str) -> bool:
    """Whether a cell of a sheet starts with this heading, and has at most a unit after it."""
    pattern = rf"(^|\t){re.escape(heading)} ?([(\[][^\t\n]*)?(\t|$)"
    return re.search(pattern, text, re.IGNORECASE | re.MULTILINE) is not None


def require_calculated(table: Table, row: Row, column: int) -> None:
    if row.cells[column] == UNCALCULATED:
        raise TableError(
            row.line,
            f"in column '{table.columns[column]}', the workbook holds a formula but not its value. "
            "Open it in a spreadsheet program, recalculate it, and save it",
        )


def cell_number(table: Table, row: Row, column: int) -> float:
    require_calculated(table, row, column)
    try:
        return parse_number(table.spelling(row, column))
    except ValueError as error:
        raise TableError(row.line, f"in column '{table.columns[column]}', {error}") from None
