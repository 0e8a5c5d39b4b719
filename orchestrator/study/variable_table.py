"""`variables: table.csv`: one variable a row, as a spreadsheet saves it."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from orchestrator.errors import InputError
from orchestrator.probability.vocabulary import BOUNDS, FORMS, MOMENTS, OF_ANY, own_name
from orchestrator.study.entry import Entry, Source
from orchestrator.study.table_file import EMPTY, has_heading, open_sheet, reported, require_calculated
from orchestrator.study.validation import validate
from orchestrator.text.fields import FilePath
from orchestrator.text.tables import Row, Table, TableError, bare_name, read_table
from orchestrator.text.typed_numbers import AMBIGUOUS_COMMA

_ALWAYS_READ = ("name", "distribution", *MOMENTS, *BOUNDS, "count")
_READ_IF_NEEDED = {"column", *OF_ANY, *(key for forms in FORMS.values() for form in forms for key in form)}
"""A column of words under one of these headings may be a remark, such as a 'mode' of 'bending'."""
_NUMERIC = _READ_IF_NEEDED - {"data", "column"}
_OTHER_HEADINGS = {
    "variable": "name",
    "variablename": "name",
    **dict.fromkeys(("standarddeviation", "stddev", "stdev", "sd"), "std"),
    "coefficientofvariation": "cov",
    "lowerbound": "lower",
    "upperbound": "upper",
    "characteristicvalue": "characteristic",
    "largestof": "largest_of",
}
_REMARK = re.compile(r"|(no|nr|id|index|unit|description|comment|note|remark|source)s?")
_CITATION = re.compile(r"ref|clause|section|table|page|date|revision|drawing|standard$|code|label")
_OF_BOUNDS = re.compile(r"^(min|max)(imum)?(value)?$|bound|trunc|^limits?$|^range$|correl")
_PERCENT = re.compile(r"%|\b(in )?(per ?cent(age)?|pct|prozent)\b", re.IGNORECASE)
_A_FRACTILE = re.compile(r"\d[ -]?(%|per ?cent)", re.IGNORECASE)
"""In 'characteristic (5%)' the percentage says which value this is, and is no unit."""
_UNIT = re.compile(r"[(\[]([kM]?N|[kMG]?Pa|[cm]?m)[)\]]$")
_FRACTION = re.compile(r"0\.[0-3]\d*%")
_FIGURE = r"[+\u2212-]?\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?"
_ANY_UNIT = (
    r"(?:[kMGmc\u00b5]?(?:N|Pa|Nm|m|g|s|Hz|J|W)|t|K|ksi|psi|psf|bar|kips?|lbf?|lbs|in|ft|deg|rad|h|years?|%|\u00b0)"
    r"(?:[/*^\u00b7\u00b2\u00b323CF]\S{0,6})?"
)
_AMOUNT = re.compile(
    rf"(?:\w{{1,20}} ?(?=[<>\u2264\u2265]))?[<>=\u2264\u2265\u00b1~+/\[( -]*{_FIGURE}"
    rf"(?: ?{_ANY_UNIT})?(?: ?(?:to|\.\.+|[,;:\u2013\u2026-]| ) ?(?:{_FIGURE}|inf))?[\])]? ?(?:{_ANY_UNIT})?"
)
"""A number with a unit or a sign, or a range: 35 kN, >35, 35-45, [35, 45]."""


class StatedVariables(NamedTuple):
    entry: Entry
    """The variables as a block of keys. Those of a table are placed at its lines."""
    folder: Path
    """What their paths are relative to."""
    warnings: tuple[str, ...] = ()


def stated_variables(entry: Entry, folder: Path, constants: Collection[str]) -> StatedVariables:
    """Read the table that the entry names, if it names one. `constants` are the names of the study's constants."""
    if not isinstance(entry.value, str) or (file := validate(entry, FilePath)) is None:
        return StatedVariables(entry, folder)
    try:
        sheet = open_sheet(folder, file, lambda text: has_heading(text, "distribution"))
    except InputError as error:
        entry.stop(str(error))
    with reported(sheet, entry):
        reader = _Reader(read_table(sheet.text, ["distribution"], needs_numbers=False), Source(sheet.name))
        block = Entry(reader.variables(entry), reader.source, entry.mistakes)
        warnings = (*reader.dropped_cells(constants), *reader.doubtful_units(block))
        return StatedVariables(block, (folder / file).parent, warnings)
    raise entry.mistakes.error()


class _Reader:
    def __init__(self, table: Table, source: Source) -> None:
        self.source, self._table = source, table
        self._keys = [_key(heading) for heading in table.columns]
        self._columns = self._find_columns()
        self._unit_rows = [row for row in table.unit_rows if not self._names_a_variable(row)]
        self._rows = [*filter(self._names_a_variable, table.unit_rows), *table.rows]
        self._used: set[tuple[int, int]] = set()

    def _names_a_variable(self, row: Row) -> bool:
        """A first row with no number in it may hold units, or a variable from a data file."""
        name, distribution = (row.cells[self._columns[key]] for key in ("name", "distribution"))
        return bool(name and (re.fullmatch(r"[\w-]{4,}", distribution) or own_name(distribution) in FORMS))

    def _find_columns(self) -> dict[str, int]:
        """The columns that every row reads. An unknown one that holds numbers may be a misspelt key."""
        table, columns = self._table, {}
        for column, key in enumerate(self._keys):
            holds_numbers = any(table.is_number(row.cells[column]) for row in table.rows)
            if not key and column and holds_numbers:
                raise TableError(table.header_line, f"column {column + 1} holds numbers and has no heading")
            if key in _ALWAYS_READ or (holds_numbers and not _REMARK.fullmatch(key)):
                if key in columns:
                    raise TableError(table.header_line, f"two columns give '{key}'. Keep one")
                columns[key] = column
        if "name" not in columns:
            raise TableError(table.header_line, "no column is headed 'name'")
        return columns

    def variables(self, entry: Entry) -> dict[str, dict[str, Any]]:
        variables: dict[str, dict[str, Any]] = {}
        for row in self._rows:
            name = row.cells[self._columns["name"]]
            if name in variables:
                message = f"'{name}' is given twice, here and in line {self.source.line((name,))}. Keep one"
                entry.mistakes.add(self.source.name, row.line, message)
                continue
            self.source.lines[(name,)] = row.line
            columns = self._columns_of(row)
            if row in self._table.unit_rows and columns.keys() <= {"name", "distribution"}:
                raise TableError(row.line, "this variable has no numbers")
            self._used |= {(row.line, column) for column in columns.values()}
            stated = {key: self._value(row, column, key) for key, column in columns.items() if key != "name"}
            variables[name] = _with_fixed_value(stated)
        return variables

    def _columns_of(self, row: Row) -> dict[str, int]:
        """A row takes from the columns of words only what it needs to be complete."""
        filled = [
            (key, column) for column, key in enumerate(self._keys) if row.cells[column].lower() not in EMPTY
        ]
        taken = {key: column for key, column in filled if self._columns.get(key) == column}
        offered = {key: column for key, column in filled if key in _READ_IF_NEEDED} | taken
        distribution = own_name(row.cells[self._columns["distribution"]])
        forms = [set(form) for form in FORMS.get(distribution, ())] + [{"mean"}] * (
            distribution == "deterministic"
        )
        form = next((form for keys in (taken, offered) for form in forms if form <= keys.keys()), set())
        wanted = form | {"column"} if "data" in form else form
        return {key: column for key, column in offered.items() if key in taken or key in wanted}

    def _value(self, row: Row, column: int, key: str) -> Any:
        """A cell as it would be typed in a study file, where it is checked."""
        table, cell = self._table, row.cells[column]
        require_calculated(table, row, column)
        if key in ("values", "probabilities"):
            return [item.removesuffix("%") + "%" * self._is_percent(item, column) for item in _items(cell)]
        if key in ("distribution", "data", "column") or not table.is_number(cell):
            return cell
        return table.spelling(row, column).removesuffix("%") + "%" * self._is_percent(cell, column)

    def _is_percent(self, cell: str, column: int) -> bool:
        units = [self._table.columns[column], *(row.cells[column] for row in self._unit_rows)]
        words = (_A_FRACTILE.sub("", unit.replace("_", " ")) for unit in units)
        return cell.endswith("%") or any(map(_PERCENT.search, words))

    def dropped_cells(self, constants: Collection[str]) -> Iterator[str]:
        """Warn of each ignored column that seems to say something about a distribution."""
        for column, key in enumerate(self._keys):
            if (key or not column) and (_REMARK.fullmatch(key) or _CITATION.match(key)):
                continue
            for row in self._rows:
                cell = row.cells[column]
                if (row.line, column) in self._used or cell.lower() in (*EMPTY, "no", "none", "false"):
                    continue
                is_amount = _AMOUNT.fullmatch(cell[:100]) or (key in _NUMERIC and re.match(_FIGURE, cell))
                is_formula = key in _READ_IF_NEEDED and not set(re.findall(r"\w+", cell)).isdisjoint(
                    constants
                )
                if is_amount or is_formula or _OF_BOUNDS.search(key):
                    yield (
                        f"{self.source.name}, line {row.line}: column '{self._table.columns[column]}' is ignored, "
                        f"and with it '{cell[:60]}' for {row.cells[self._columns['name']]}. Give bounds under "
                        "'lower' and 'upper', and each number without a unit. Head a column of remarks 'note'."
                    )
                    break

    def doubtful_units(self, block: Entry) -> Iterator[str]:
        table, place = self._table, self.source.name
        units = {
            key: unit[1]
            for key in ("mean", "characteristic", "std", *BOUNDS)
            if key in self._columns and (unit := _UNIT.search(table.columns[self._columns[key]]))
        }
        if len(set(units.values())) > 1:
            listed = ", ".join(f"'{key}' in {unit}" for key, unit in units.items())
            yield f"{place} gives {listed}. No unit is converted, for any of its variables."
        covs = {name: str(each["cov"]) for name, each in block.value.items() if "cov" in each}
        if (
            covs
            and self._is_percent("", self._columns["cov"])
            and all(map(_FRACTION.fullmatch, covs.values()))
        ):
            name, cov = next(iter(covs.items()))
            yield (
                f"{place} gives 'cov' in percent, so that of {name} is only {cov}. "
                "If they are fractions, head the column 'cov'."
            )


def _key(heading: str) -> str:
    key = re.sub(r"[\W_]", "", _PERCENT.sub("", bare_name(heading).replace("_", " ")) or bare_name(heading))
    key = key.removesuffix("in") if "in %" in heading.lower() else key
    return _OTHER_HEADINGS.get(key, key)


def _items(cell: str) -> list[str]:
    """A list in one cell. Where semicolons or blanks part it, a comma is a decimal comma."""
    text = re.sub(r" %", "%", cell.strip("[]() "))
    separator = next((each for each in (r"[;|]", r",\s", r"\s") if re.search(each, text)), ",")
    items = [item.strip() for item in re.split(separator, text) if item.strip()]
    return [item if AMBIGUOUS_COMMA.fullmatch(item) else item.replace(",", ".") for item in items]


def _with_fixed_value(stated: dict[str, Any]) -> dict[str, Any]:
    """In a table a fixed value may stand in the column of means, with a spread of 0."""
    if own_name(stated.get("distribution", "")) != "deterministic" or "value" in stated:
        return stated
    return {
        "value" if key == "mean" else key: value
        for key, value in stated.items()
        if not (key in ("std", "cov") and re.fullmatch(r"[0.]+%?", value))
    }
