"""`variables: table.csv`: one variable a row, as a spreadsheet saves it."""

import re
from pathlib import Path
from typing import Any

from orchestrator.errors import InputError
from orchestrator.study.entry import Entry, Source
from orchestrator.study.validation import validate
from orchestrator.study.variables import KEYS
from orchestrator.study.yaml_file import read_text
from orchestrator.text.fields import FilePath
from orchestrator.text.tables import Row, Table, TableError, bare_name, read_table

_OTHER_HEADINGS = {
    "variable": "name",
    "variablename": "name",
    **dict.fromkeys(("standarddeviation", "stddev", "stdev", "sd"), "std"),
    "coefficientofvariation": "cov",
    "lowerbound": "lower",
    "upperbound": "upper",
}
_REMARKS = ("", "no", "nr", "id", "index", "unit", "description", "comment", "note", "remark", "source")
_EMPTY = ("", "-", "--", "\u2013", "\u2014", "n/a")


def from_table(entry: Entry, folder: Path) -> Entry:
    """If the entry names a table, the same variables as a block of keys, placed at the table's lines."""
    if not isinstance(entry.value, str) or (file := validate(entry, FilePath)) is None:
        return entry
    beside_study = Path(entry.source.name).parent if entry.source.lines else folder
    source = Source(str(beside_study / file))
    try:
        variables = _variables(read_table(read_text(beside_study / file), ["distribution"]), source, entry)
    except TableError as error:
        entry.mistakes.add(source.name, error.line, error.reason)
    except InputError as error:
        entry.report(str(error))
    else:
        return Entry(variables, source, entry.mistakes)
    raise entry.mistakes.error()


def _variables(table: Table, source: Source, entry: Entry) -> dict[str, dict[str, Any]]:
    columns = _columns(table)
    for row in table.unit_rows:
        if re.fullmatch(r"[\w-]{4,}", row.cells[columns["distribution"]]) and row.cells[columns["name"]]:
            raise TableError(row.line, "this variable has no numbers")
    variables: dict[str, dict[str, Any]] = {}
    for row in table.rows:
        name = row.cells[columns["name"]]
        if name in variables:
            message = f"'{name}' is given twice, here and in line {source.line((name,))}. Keep one"
            entry.mistakes.add(source.name, row.line, message)
            continue
        source.lines[(name,)] = row.line
        variables[name] = {
            key: _value(table, row, column, key)
            for key, column in columns.items()
            if key != "name" and row.cells[column].lower() not in _EMPTY
        }
    return variables


def _columns(table: Table) -> dict[str, int]:
    """Find each key's column. Unknown columns of text are ignored; those of numbers may be misspelt keys."""
    columns: dict[str, int] = {}
    for column, heading in enumerate(table.columns):
        key = re.sub(r"[\W_]", "", bare_name(heading))
        key = _OTHER_HEADINGS.get(key, key)
        holds_numbers = any(table.is_number(row.cells[column]) for row in table.rows)
        if not key and column and holds_numbers:
            raise TableError(table.header_line, f"column {column + 1} holds numbers and has no heading")
        if key in ("name", *KEYS) or (holds_numbers and key.removesuffix("s") not in _REMARKS):
            if key in columns:
                raise TableError(table.header_line, f"two columns give '{key}'. Keep one")
            columns[key] = column
    if "name" not in columns:
        raise TableError(table.header_line, "no column is headed 'name'")
    return columns


def _value(table: Table, row: Row, column: int, key: str) -> Any:
    """A cell as it would be typed in a study file, where it is checked."""
    cell = row.cells[column]
    if key == "distribution" or not table.is_number(cell):
        return cell
    units = [table.columns[column], *(units.cells[column] for units in table.unit_rows)]
    in_percent = cell.endswith("%") or any("%" in unit for unit in units)
    return table.spelling(row, column).removesuffix("%") + "%" * in_percent
