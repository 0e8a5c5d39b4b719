"""Writing a template's values so that CalculiX reads them back right.

It reads 20 characters of a real and 10 of an integer, and ignores the rest without a warning.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from orchestrator.errors import InputError
from orchestrator.solving.adapter import FixedWidth, Placeholder
from orchestrator.text.solver_numbers import fit_real, fortran_float

from ...common.numbers import is_number

REAL_WIDTH = 20
_ADJUST_WIDTH = 18
"""CalculiX reads fewer characters of the ADJUST parameter of *CONTACT PAIR."""
_LARGEST_INTEGER = 999_999_999
_LONGEST_LINE = 1318
_MOST_FIELDS = 16

# Literal text is Latin-1, so these private characters can stand for values while lines are taken apart.
_OPEN, _CLOSE = "\ue000", "\ue001"
_MARK = re.compile(f"{_OPEN}(\\d+){_CLOSE}")
_ALONE = re.compile(f"(\\s*){_MARK.pattern}(\\s*)")
_SIGNED_AND_SCALED = re.compile(f"([+-]*){_MARK.pattern}(?:\\.0*)?(?:[eEdD]([+-]?\\d{{1,3}}))?")
_STARTS_AS_NUMBER = re.compile(f"[-+.\\d{_OPEN}]")
_NAME_CHARACTER = re.compile(r"[A-CF-Za-cf-z_]")
_SEPARATORS = re.compile(r"([,=\r\n])")
_NEXT_DATA_LINE = re.compile(r"(?:\s*\*\*[^\n]*)*\s*[^\s*]")


class _Value(NamedTuple):
    """A placeholder's number, or one of the numbers in a placeholder's text."""

    number: float
    where: str
    text: str = ""
    """The number as the template spelt it, if it came as text."""


def write_deck(pieces: Sequence[str | Placeholder]) -> str:
    values: list[_Value] = []
    marked = "".join(piece if isinstance(piece, str) else _marked(piece, values) for piece in pieces)
    return "".join(_written(marked, values))


def _marked(placeholder: Placeholder, values: list[_Value]) -> str:
    value, where = placeholder.value, placeholder.where
    if isinstance(value, str):
        return "".join(_marked_text(text, where, values) for text in _SEPARATORS.split(value))
    if isinstance(value, FixedWidth):
        text = _sized(value, where)
        return " " * (value.width - len(text)) + _mark(_Value(value.value, where, text), values)
    return _mark(_Value(value, where), values)


def _marked_text(text: str, where: str, values: list[_Value]) -> str:
    if is_number(bare := text.strip()):
        return text.replace(bare, _mark(_Value(fortran_float(bare), where, bare), values))
    return text


def _mark(value: _Value, values: list[_Value]) -> str:
    values.append(value)
    return f"{_OPEN}{len(values) - 1}{_CLOSE}"


def _sized(field: FixedWidth, where: str) -> str:
    try:
        if isinstance(field.value, float):
            return fit_real(field.value, min(field.width, REAL_WIDTH))
        if len(str(field.value)) <= field.width:
            return str(field.value)
    except ValueError:
        pass
    raise InputError(f"{where}: {field.value!r} does not fit in {field.width} characters. Widen the field.")


@dataclass(frozen=True, slots=True)
class _Line:
    """A line that holds values, and the text between it and the previous such line."""

    before: str
    text: str
    indices: tuple[int, ...]
    is_text: bool
    may_be_directions: bool
    on_spring: bool


def _written(deck: str, values: list[_Value]) -> Iterator[str]:
    lines, rest, last = _layout(deck)
    for number, line in enumerate(lines):
        own = [values[index] for index in line.indices]
        remembered = last.get(number)
        if remembered is None or remembered[0] != own:
            remembered = last[number] = (own, _filled(line, values))
        yield line.before
        yield remembered[1]
    yield rest


@lru_cache(maxsize=8)
def _layout(deck: str) -> tuple[list[_Line], str, dict[int, tuple[list[_Value], str]]]:
    """A deck's lines with values, and what follows them. This is cached, since it seldom changes.

    Most lines keep their values from run to run too, so the dict remembers how each was last written.
    """
    lines, done = [], 0
    keyword, data_start = "", 0
    while (hit := deck.find(_OPEN, done)) >= 0:
        start = deck.rfind("\n", 0, hit) + 1
        end = deck.find("\n", hit) + 1 or len(deck)
        keyword, data_start = _last_keyword(deck, done, end) or (keyword, data_start)
        text, is_data = deck[start:end], start >= data_start
        on_spring = is_data and keyword.startswith("*SPRING")
        is_text = text.lstrip().startswith("**") or (is_data and keyword.startswith("*HEADING"))
        may_be_directions = on_spring and _is_first_of_several(deck, data_start, start, end)
        indices = tuple(map(int, _MARK.findall(text)))
        lines.append(_Line(deck[done:start], text, indices, is_text, may_be_directions, on_spring))
        done = end
    return lines, deck[done:], {}


def _filled(line: _Line, values: list[_Value]) -> str:
    if line.is_text:
        written = _as_text(line.text, values)
    else:
        needs_point = line.on_spring and not (line.may_be_directions and _are_directions(line.text, values))
        written = ",".join([_field(field, values, needs_point) for field in line.text.split(",")])
        if written.rstrip(", \t\r\n").count(",") >= _MOST_FIELDS:
            raise _error(line.text, values, f"CalculiX reads {_MOST_FIELDS} fields of a line. Split it.")
    if len(written.rstrip("\r\n")) > _LONGEST_LINE:
        raise _error(line.text, values, f"CalculiX reads {_LONGEST_LINE} characters of a line. Split it.")
    return written


def _last_keyword(deck: str, start: int, end: int) -> tuple[str, int] | None:
    """The last keyword line in a stretch of the deck, and where its data begin."""
    while (star := deck.rfind("*", start, end)) >= 0:
        end = deck.rfind("\n", 0, star) + 1
        data_start = deck.find("\n", star) + 1 or len(deck)
        line = "".join(deck[end:data_start].split()).upper()
        if line.startswith("*") and not line.startswith("**"):
            return line, data_start
    return None


def _is_first_of_several(deck: str, data_start: int, start: int, end: int) -> bool:
    is_first = all(line.lstrip().startswith("**") for line in deck[data_start:start].splitlines())
    return is_first and _NEXT_DATA_LINE.match(deck, end) is not None


def _are_directions(line: str, values: list[_Value]) -> bool:
    """Below *SPRING, a first number with no point is taken for a direction, and one with a point is not."""
    return set(_as_text(line, values).replace(",", " ").split()) <= set("123456")


def _field(field: str, values: list[_Value], needs_point: bool) -> str:
    """One field of a data line, or one parameter of a keyword line, with its blanks kept."""
    if _OPEN not in field:
        return field
    if not needs_point and (alone := _ALONE.fullmatch(field)) and not (value := values[int(alone[2])]).text:
        return alone[1] + _number(value.number, REAL_WIDTH, False, value.where) + alone[3]
    name, equals, content = field.rpartition("=")
    bare = content.strip()
    width = _ADJUST_WIDTH if name.strip().upper() == "ADJUST" else REAL_WIDTH
    if name.strip().upper() in ("INPUT", "NAME", "NSET", "ELSET", "MATERIAL", "AMPLITUDE"):
        return _as_text(field, values)
    written = content.replace(bare, _content(bare, values, width, needs_point))
    return _as_text(name, values) + equals + written


def _content(content: str, values: list[_Value], width: int, needs_point: bool) -> str:
    squeezed = "".join(content.split())
    if match := _SIGNED_AND_SCALED.fullmatch(squeezed):
        signs, index, power = match.groups()
        value = values[int(index)]
        if value.text and squeezed == f"{_OPEN}{index}{_CLOSE}" and len(value.text) <= width:
            return value.text if "." in value.text or not needs_point else fit_real(value.number, width)
        number = float(Decimal(str(value.number)).scaleb(int(power))) if power else value.number
        number = -number if signs.count("-") % 2 else number
        return _number(number, width, needs_point or "." in squeezed, value.where)
    return _concatenated(content, values, width)


def _concatenated(content: str, values: list[_Value], width: int) -> str:
    """A field that holds more than a value: a name such as SET{{ n }}, or a number such as 1.E{{ n }}."""
    words = _as_text(content, values)
    parts = _values_in(content, values)
    are_whole = all(_is_whole(part.number) or part.text for part in parts)
    if not _STARTS_AS_NUMBER.match(content) or (are_whole and _NAME_CHARACTER.search(words)):
        return words
    if not are_whole or not is_number(words) or re.search(r"\d[+-]", words):
        cure = "Put commas between values, and do any arithmetic inside the braces."
        raise _error(content, values, f"'{words}' is not one number. {cure}")
    return words if len(words) <= width else _number(fortran_float(words), width, True, parts[0].where)


def _number(number: float, width: int, needs_point: bool, where: str) -> str:
    """A whole number goes without a point, which suits both integer and real positions."""
    if not math.isfinite(number):
        raise InputError(f"{where}: the value is too large to be a number.")
    return str(int(number)) if _is_whole(number) and not needs_point else fit_real(number, width)


def _is_whole(number: float) -> bool:
    return abs(number) <= _LARGEST_INTEGER and number == int(number)


def _as_text(text: str, values: list[_Value]) -> str:
    """Write values as plain text, within a name, a comment or a heading."""

    def word(match: re.Match[str]) -> str:
        value = values[int(match[1])]
        return value.text or str(int(value.number) if _is_whole(value.number) else value.number)

    return _MARK.sub(word, text)


def _values_in(text: str, values: list[_Value]) -> list[_Value]:
    return [values[int(index)] for index in _MARK.findall(text)]


def _error(text: str, values: list[_Value], problem: str) -> InputError:
    return InputError(f"{_values_in(text, values)[0].where}: {problem}")
