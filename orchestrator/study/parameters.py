"""A variable's parameters as the study states them: numbers, lists, and formulas of constants."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from orchestrator.probability.vocabulary import (
    ALSO_IN_SCIPY,
    BOUNDS,
    FORMS,
    LISTS,
    MOMENTS,
    OF_ANY,
    SCIPY_KEYS,
    keys_of,
    parameter_hint,
)
from orchestrator.study.constants import typed
from orchestrator.study.data_table import read_data
from orchestrator.study.entry import Entry, Plain, nearest
from orchestrator.study.expression import Expression
from orchestrator.study.grammar import ExpressionError, could_be_product
from orchestrator.study.names import Kind, Names
from orchestrator.study.validation import validate
from orchestrator.text.cell_numbers import is_number
from orchestrator.text.fields import Number

_NO_BOUND = {"lower": ("-inf", "-.inf"), "upper": ("inf", ".inf", "+inf", "+.inf")}
_NOT_PARAMETERS = ("distribution", "count", "column")
_EXPONENT = re.compile(r"(?<=[\d.])[eEdD][+\u2212-]?\d+")
_FORTRAN_NUMBER = re.compile(r"(?<![\w.])[\d.]+[dD][+-]?\d+")
_LETTER = re.compile(r"[^\W\d_]")
_NUMBER_WITH_UNIT = re.compile(r"[+-]?[\d.,]+\s*[^\W\d].*|[+-]?\.(inf|nan)", re.IGNORECASE)
_LONGEST_FORMULA = 1000


@dataclass(frozen=True)
class Formula:
    expression: Expression
    entry: Entry

    def value(self, constants: Mapping[str, Any]) -> float:
        """It is NaN where the formula is undefined. A bare name keeps its constant's type."""
        if isinstance(same := constants.get(self.expression.normalised), int):
            return int(same)
        try:
            return float(self.expression(constants))
        except (TypeError, ValueError):  # Lists of unequal lengths, or a constant with a mistake.
            return math.nan


def allowed_keys(distribution: str) -> list[str]:
    """A distribution of scipy's takes its own parameters too."""
    keys = [*MOMENTS, *BOUNDS, *OF_ANY]
    if distribution in FORMS:
        keys = [*keys_of(distribution), *SCIPY_KEYS * (distribution in ALSO_IN_SCIPY)]
    return [*keys, "distribution", "count", *["column"] * ("data" in keys)]


def read_parameters(entry: Entry, name: str, distribution: str, folder: Path, names: Names) -> dict[str, Any]:
    """Each is a number, a Formula, or a list of those. `folder` is where a file of tests is looked for."""
    known = allowed_keys(distribution)
    parameters: dict[str, Any] = {}
    for key, parameter in entry.block("").items():
        by_scipy = distribution and distribution not in FORMS and parameter.given
        if key not in known and not by_scipy:
            _report_unknown(parameter, distribution, known)
        elif key in _NOT_PARAMETERS or str(parameter.value).lower() in _NO_BOUND.get(key, ()):
            continue
        elif key in LISTS and key not in known:
            parameters[key] = []  # The distribution refuses it, or is refused itself.
        elif key == "data" and isinstance(parameter.value, str):
            parameters[key] = read_data(entry, name, folder)
        elif key in LISTS and parameter.given:
            parameters[key] = [
                _read_item(item, names, key == "values") for item in parameter.items("[6, 7, 8]")
            ]
        else:
            parameters[key] = _read_number(parameter, names, key == "value")
    if entry["column"].given and "column" in known and not isinstance(entry["data"].value, str):
        entry["column"].report("it names a column of the file in 'data', and there is no such key")
    return {key: value for key, value in parameters.items() if value is not None}


def _report_unknown(parameter: Entry, distribution: str, known: list[str]) -> None:
    key = str(parameter.keys[-1])
    if ":" in key or "=" in key:
        parameter.report_unknown(known)
    elif parameter.given or key not in (*MOMENTS, *BOUNDS, "shape", "scale", "loc"):
        parameter.report(f"unknown key.{parameter_hint(distribution, key[:100], known)}")


def _read_item(entry: Entry, names: Names, may_be_whole: bool) -> Any:
    if not entry.given:
        entry.report("a number is needed here")
    return _read_number(entry, names, may_be_whole)


def _read_number(entry: Entry, names: Names, may_be_whole: bool) -> Any:
    text = entry.value.strip() if isinstance(entry.value, str) else ""
    if _is_formula(text):
        return _read_formula(entry, text, names)
    number = validate(entry, Number)
    whole = typed(Plain(text)) if text else entry.value
    return whole if may_be_whole and number is not None and isinstance(whole, int) else number


def _is_formula(text: str) -> bool:
    """It needs a name: 2.1+5 is a number in Nastran's spelling, and must not become 7.1."""
    rest = _EXPONENT.sub("", text[:_LONGEST_FORMULA])
    return bool(_LETTER.search(rest)) and not is_number(text) and not _NUMBER_WITH_UNIT.fullmatch(rest)


def _read_formula(entry: Entry, text: str, names: Names) -> Formula | None:
    if len(text) > _LONGEST_FORMULA:
        entry.report(f"this passes the limit of {_LONGEST_FORMULA:,} characters in a parameter")
        return None
    try:
        return Formula(Expression(text, names.kinds), entry)
    except ExpressionError as error:
        entry.report(f"'{text}' is not a number, and as a formula of constants, {error}")
        return None


def formulas_in(parameters: Mapping[str, Any]) -> list[Formula]:
    values = [
        item for value in parameters.values() for item in (value if isinstance(value, list) else [value])
    ]
    return [value for value in values if isinstance(value, Formula)]


def report_names(formula: Formula, names: Names) -> None:
    """A formula may use only the constants that are numbers."""
    for name in sorted(formula.expression.names):
        kind = names.kinds.get(name)
        if kind in (Kind.VARIABLE, Kind.GROUP):
            formula.entry.report(
                f"'{name}' is {kind}, and a parameter may be a formula of constants only. Join two variables by "
                f"'correlation', or make this one a factor and multiply it by {name} in the deck or limit state"
            )
        elif kind is None:
            constants = [other for other, its in names.kinds.items() if its in (Kind.NUMBER, Kind.LIST)]
            formula.entry.report(f"'{name}' is not a number or a constant.{nearest(name, constants)}")
        elif kind is Kind.TEXT or (kind is Kind.LIST and name not in formula.expression.reduced_names):
            formula.entry.report(f"'{name}' is {kind}, and one number is needed")


def report_products(variable: Entry, names: Names) -> None:
    """With a constant d, 2d+1 may be meant as a formula."""
    constants = [name for name, kind in names.kinds.items() if kind is Kind.NUMBER]
    for key, value in variable.value.items() if isinstance(variable.value, dict) else ():
        if key not in (*_NOT_PARAMETERS, "data"):
            for token in _FORTRAN_NUMBER.findall(str(value)):
                try:
                    could_be_product(token, constants)
                except ExpressionError as error:
                    variable[key].report(str(error))


def evaluated(value: Any, constants: Mapping[str, Any]) -> Any:
    if isinstance(value, list):
        return [evaluated(item, constants) for item in value]
    return value.value(constants) if isinstance(value, Formula) else value


def as_written(value: Any) -> Any:
    """The JSON value for a study's definition, in which a formula is its text."""
    if isinstance(value, list):
        return [as_written(item) for item in value]
    return value.expression.normalised if isinstance(value, Formula) else value
