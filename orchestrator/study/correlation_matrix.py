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
    known = dict.fromkeys([*names, *sorted(fixed)])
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
    folded = {name.casefold() for name in known}
    lines = (dict.fromkeys(re.findall(r"\w+", line)) for line in reversed(text.split("\n")))
    found = max(([word for word in words if word.casefold() in folded] for words in lines), key=len)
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
    """The first column of words names the rows. Further ones are remarks."""
    filled = [column for column in range(len(table.columns)) if any(row.cells[column] for row in table.rows)]
    folded = {name.casefold() for name in known}
    words = [column for column in filled if not any(is_number(row.cells[column]) for row in table.rows)]
    labels = next((column for column in words if table.rows[-1].cells[column].casefold() in folded), None)
    if labels is None and words[:1] == filled[:1]:
        labels = words[0]
    columns = [column for column in filled if column not in words]
    headings = _names([(table.columns[column], table.header_line) for column in columns], known)
    if labels is not None:
        beside = _names([(row.cells[labels], row.line) for row in table.rows], known)
    elif len(beside := headings) != len(table.rows):
        raise TableError(
            table.header_line, f"{len(beside)} variables head the matrix, but it has {len(table.rows)} rows"
        )
    return {
        (first, second): (cell_number(table, row, column), row.line)
        for first, row in zip(beside, table.rows, strict=True)
        for second, column in zip(headings, columns, strict=True)
        if row.cells[column].lower() not in (*EMPTY, "sym", "sym.", "symm.", "symmetric")
    }


def _names(typed: Sequence[tuple[str, int]], known: Collection[str]) -> list[str]:
    """The variable for each heading and its line. Letter case counts only where it tells two variables apart."""
    names: list[str] = []
    for heading, line in typed:
        alike = (
            [heading]
            if heading in known
            else [name for name in known if name.casefold() == heading.casefold()]
        )
        if len(alike) != 1:
            raise TableError(line, f"there is no variable '{heading}'.{nearest(heading, known)}")
        if alike[0] in names:
            raise TableError(line, f"'{heading}' is given twice. Keep one")
        names.append(alike[0])
    return names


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
