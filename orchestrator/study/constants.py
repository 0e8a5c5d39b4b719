"""The `constants` of a study: the one place where a value's own spelling decides its type."""

import math
import re
from typing import Any

from orchestrator.study.entry import Entry, Plain
from orchestrator.study.names import Kind, Names
from orchestrator.text.fields import SWITCHES
from orchestrator.text.typed_numbers import has_decimal_comma, parse_integer, parse_number

_BEGUN_AS_NUMBER = re.compile(r"[+-]?(\d+\.?|\d*\.\d+)[eEdD][+-]?\d+|[+-]?\.(inf|nan)", re.IGNORECASE)


class Switch(str):
    """A bare yes, no, on or off. A deck gets the word as typed, and `{% if %}` gets its meaning."""

    def __bool__(self) -> bool:
        return SWITCHES[self.lower()]


def read_constants(entry: Entry, names: Names, *, as_json: bool) -> dict[str, Any]:
    """`as_json` says that they go to a Python model as JSON, where a Switch would arrive as plain text."""
    constants = {}
    for name, constant in entry.block("{E: 29000}").items():
        before = len(entry.mistakes)
        constants[name] = _read_constant(constant, as_json)
        names.declare(
            name, _kind(constants[name]) if len(entry.mistakes) == before else Kind.NUMBER, constant
        )
    return constants


def typed(value: Any) -> Any:
    """Convert every unquoted number or switch in the value to its type."""
    if isinstance(value, dict):
        return {key: typed(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [typed(inner) for inner in value]
    if not isinstance(value, Plain):
        return value
    if value.lower() in SWITCHES:
        return value.lower() == "true" if value.lower() in ("true", "false") else Switch(value)
    try:
        return parse_integer(value) if re.fullmatch(r"[+-]?\d[\d_]*", value) else parse_number(value)
    except ValueError:
        return str(value)


def _read_constant(entry: Entry, as_json: bool) -> Any:
    if isinstance(entry.value, list):
        return [_read_constant(item, as_json) for item in entry.items("[1, 2]")]
    value = typed(entry.value)
    if isinstance(entry.value, Plain) and isinstance(value, float) and re.search(r"\d\s\d", entry.value):
        entry.report("this could be one number or several. Remove the blanks, or put it in quotes")
    elif isinstance(value, Switch) and as_json:
        entry.report(
            f"'{value}' could be text or a switch. Write {str(bool(value)).lower()}, or put it in quotes"
        )
    elif isinstance(entry.value, Plain) and isinstance(value, str):
        _report_misspelt_number(entry)
    elif isinstance(value, dict) and "distribution" in value:
        entry.report("a quantity that has a distribution belongs under 'variables'")
    elif not isinstance(value, str | int | float):
        entry.report("a constant is a number, text, true or false, or a list of those")
    elif not isinstance(value, str) and not abs(value) < math.inf:
        entry.report("a constant must be finite")
    return value


def _report_misspelt_number(entry: Entry) -> None:
    """As text, 30,5 would reach the deck and be read there as two fields."""
    if has_decimal_comma(entry.value) or _BEGUN_AS_NUMBER.fullmatch(entry.value[:400]):
        try:
            parse_number(entry.value)
        except ValueError as error:
            entry.report(f"{error}. If it is text, put it in quotes")


def _kind(value: Any) -> Kind:
    if isinstance(value, int | float):
        return Kind.NUMBER
    is_numbers = isinstance(value, list) and value and all(isinstance(item, int | float) for item in value)
    return Kind.LIST if is_numbers else Kind.TEXT
