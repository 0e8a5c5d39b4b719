"""`correlation: {matrix: FILE}`: a table with the variables' names above it, and perhaps beside it."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from orchestrator.errors import InputError
from orchestrator.study.entry import Entry, nearest
from orchestrator.study.table_file import EMPTY, cell_number, open_sheet, reported
from orchestrator.study.validation import validate
from orchestrator.text.cell_numbers import is_number
from orchestrator.text.fields import FilePath, Number
from orchestrator.text.headers import BLANKS, is_filler, split
from orchestrator.text.tables import Table, TableError, read_table

Pairs = dict[tuple[str, str], float]
"""The coefficient of each pair, whose names are in sorted order."""
_Cells = dict[tuple[str, str], tuple[float, int]]
"""Each filled cell's number and line, by the names of its row and its column."""
_ROUNDING = 1e-9


def read_matrix(entry: Entry, folder: Path, names: Sequence[str], fixed: Collection[str]) -> Pairs:
    """`names` are those of the uncertain variables, in their order. Mistakes are reported."""
    if isinstance(entry.value, list):
        try:
            return _pairs(_inline_cells(entry, names), fixed)
        except TableError as error:
            entry.report(error.reason)
            return {}
    if (file := validate(entry, FilePath)) is None:
        return {}
    known = {*names, *fixed}
    try:
        sheet = open_sheet(folder, file, lambda text: bool(_named_in_a_line(text, known)))
    except InputError as error:
        entry.report(str(error))
        return {}
    with reported(sheet, entry):
        return _pairs(_table_cells(_table(sheet.text, names, known), known), fixed)
    return {}


def _inline_cells(entry: Entry, names: Sequence[str]) -> _Cells:
    size = len(names)
    if len(entry.value) != size or any(not isinstance(row, list) or len(row) != size for row in entry.value):
        raise TableError(0, f"it needs {size} rows of {size} numbers, in the order of the variables")
    return {
        (first, second): (number, 0)
        for row, first in enumerate(names)
        for column, second in enumerate(names)
        if (number := validate(entry[row][column], Number)) is not None
    }


def _named_in_a_line(text: str, known: Collection[str]) -> list[str]:
    """Variables that the header names. It is the last of the lines that name the most of them."""
    lines = (
        [word for word in dict.fromkeys(re.findall(r"\w+", line)) if word in known]
        for line in text.split("\n")
    )
    found = max(reversed(list(lines)), key=len)
    return found[:3] if len(found) > 1 else []


def _table(text: str, names: Sequence[str], known: Collection[str]) -> Table:
    if wanted := _named_in_a_line(text, known):
        return read_table(text, wanted)
    lines = [line for line in text.split("\n") if not is_filler(line)]
    separator = next((each for each in "\t;," if lines and each in lines[0]), BLANKS)
    if len(lines) != len(names) or not is_number(split(lines[0], separator)[0]):
        raise TableError(
            0,
            f"no line names two of the variables, such as {', '.join(names[:3])}. Head the columns with the "
            f"names as the study spells them, or else give {len(names)} rows of numbers in their order",
        )
    table = read_table(separator.join(names) + "\n" + text, names[:1])
    table.rows = [row._replace(line=row.line - 1) for row in table.rows]
    return table


def _table_cells(table: Table, known: Collection[str]) -> _Cells:
    filled = [column for column in range(len(table.columns)) if any(row.cells[column] for row in table.rows)]
    has_labels = not any(is_number(row.cells[filled[0]]) for row in table.rows)
    labels = filled[0] if has_labels else -1
    columns = [
        (name, column)
        for column, name in enumerate(table.columns)
        if column > labels and (name or column in filled)
    ]
    headings = [name for name, _ in columns]
    rows = [*(row for row in table.unit_rows if has_labels and row.cells[labels] in known), *table.rows]
    beside = [row.cells[labels] for row in rows] if has_labels else headings
    if len(beside) != len(rows):
        raise TableError(
            table.header_line, f"{len(headings)} variables head the matrix, but it has {len(rows)} rows"
        )
    for listed, lines in (
        (headings, [table.header_line] * len(headings)),
        (beside, [row.line for row in rows]),
    ):
        for index, (name, line) in enumerate(zip(listed, lines, strict=True)):
            if name not in known:
                raise TableError(line, f"there is no variable '{name}'.{nearest(name, known)}")
            if name in listed[:index]:
                raise TableError(line, f"'{name}' is given twice. Keep one")
    return {
        (first, second): (cell_number(table, row, column), row.line)
        for first, row in zip(beside, rows, strict=True)
        for second, column in columns
        if row.cells[column].lower() not in (*EMPTY, "sym", "sym.", "symm.", "symmetric")
    }


def _pairs(cells: _Cells, fixed: Collection[str]) -> Pairs:
    for (first, second), (number, line) in cells.items():
        if first == second and abs(number - 1) > _ROUNDING:
            raise TableError(
                line, f"the diagonal must be 1, but for {first} it is {number:g}. Is this a covariance?"
            )
    pairs: Pairs = {}
    for (first, second), (number, line) in cells.items():
        mirrored = cells.get((second, first), (number, line))[0]
        if abs(number - mirrored) > _ROUNDING:
            raise TableError(
                line,
                f"it is not symmetric: {first} and {second} have {number:g} and {mirrored:g}. "
                "Make them equal, or leave one triangle empty",
            )
        if first == second or not number:
            continue
        if not -1 < number < 1:
            raise TableError(
                line,
                f"a correlation lies strictly between -1 and 1, but {first} and {second} have {number:g}",
            )
        if first in fixed or second in fixed:
            raise TableError(
                line, f"one of {first} and {second} is deterministic, so they have no correlation"
            )
        pairs.setdefault((min(first, second), max(first, second)), number)
    return pairs
