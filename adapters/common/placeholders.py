"""A rendered template as lines, and one placeholder as the text of a real, an integer or a word."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from jinja2.filters import do_format

from orchestrator.errors import InputError
from orchestrator.solving.adapter import FixedWidth, Placeholder
from orchestrator.text.solver_numbers import fit_real, fortran_float

from .numbers import is_number

MARK = "\ue000"
"""This stands for a placeholder in a line. Literal text is Latin-1, so it cannot hold this."""
REAL, INTEGER, EITHER = "r", "i", "?"

_PLAIN_WIDTH = 16
_WHOLE = re.compile(r"[+-]?\d+")
_ONE_WORD = re.compile(r" *[A-Za-z]\w{0,15} *")
_PASTED = "\ue001"


@dataclass(slots=True)
class Line:
    """One line of a rendered template, without its line end."""

    text: str
    slots: Sequence[Placeholder] = ()
    """There is one placeholder for each MARK in the text."""
    pasted: str = ""
    """Where a placeholder put text of several fields into the line, if one did."""
    ending: str = ""

    @property
    def where(self) -> str:
        return self.slots[0].where if self.slots else self.pasted

    def plain(self, kind: str = EITHER, *, formula: bool = False) -> str:
        """The line with its values written freely, as in a title, a comment or a formula."""
        if not self.slots:
            return self.text
        first, *rest = self.text.split(MARK)
        values = (_plain_text(slot, kind) for slot in self.slots)
        if formula:
            values = (f"({value})" if value.startswith("-") else value for value in values)
        return first + "".join(value + after for value, after in zip(values, rest, strict=True))

    def split(self, column: int) -> tuple["Line", "Line"]:
        count = self.text.count(MARK, 0, column)
        return (
            Line(self.text[:column], self.slots[:count], self.pasted),
            Line(self.text[column:], self.slots[count:]),
        )

    def with_signs_folded(self) -> "Line":
        """Move the minus of `-{{ x }}` into the value, which may be negative itself."""
        parts, slots = self.text.split(MARK), list(self.slots)
        for index, slot in enumerate(slots):
            if isinstance(slot.value, str) or not re.search(r"(?<![\w.])-$", parts[index]):
                continue
            parts[index] = parts[index][:-1]
            value = slot.value
            negated = FixedWidth(-value.value, value.width + 1) if isinstance(value, FixedWidth) else -value
            slots[index] = replace(slot, value=negated, width=slot.width + 1)
        return Line(MARK.join(parts), slots, self.pasted)


def lines_of(pieces: Sequence[str | Placeholder]) -> Iterator[Line]:
    """Cut a rendered template into lines. Text that is not one number or word becomes part of its line."""
    texts: list[str] = []
    marked: list[Placeholder] = []
    for piece in pieces:
        if isinstance(piece, str):
            texts += [piece] if piece else []
        elif isinstance(piece.value, str) and not _is_one_value(piece.value, texts):
            texts += [piece.value.replace("\n", _PASTED + "\n") + _PASTED]
            marked += [piece] * (piece.value.count("\n") + 1)
        else:
            texts.append(MARK)
            marked.append(piece)
    remaining = iter(marked)
    *whole, last = "".join(texts).split("\n")
    for text in whole:
        yield _line(text, "\n", remaining)
    yield _line(last, "", remaining)


def _is_one_value(text: str, before: list[str]) -> bool:
    starts_line = not before or before[-1].endswith("\n")
    return is_number(text.strip(" ")) or (not starts_line and _ONE_WORD.fullmatch(text) is not None)


def _line(text: str, ending: str, remaining: Iterator[Placeholder]) -> Line:
    slots, pasted = [], ""
    if not text.isascii():
        for mark in re.findall(f"[{MARK}{_PASTED}]", text):
            piece = next(remaining)
            if mark == MARK:
                slots.append(piece)
            elif str(piece.value).strip():
                pasted = piece.where
        text = text.replace(_PASTED, "")
    if text.endswith("\r"):
        text, ending = text[:-1], "\r" + ending
    return Line(text, slots, pasted, ending)


def number_text(slot: Placeholder, width: int, kind: str, exponent: str) -> str:
    """A placeholder in at most `width` characters, as the kind of number that its field takes."""
    value = slot.value.value if isinstance(slot.value, FixedWidth) else slot.value
    if isinstance(value, str):
        text = value.strip()
        whole = _WHOLE.fullmatch(text) is not None
        if len(text) <= width and (not is_number(text) or ("." in text and kind != INTEGER)):
            return text
        if not is_number(text):
            raise InputError(f"{slot.where}: '{text}' is longer than its field of {width} columns.")
        value = int(text) if whole else fortran_float(text)
    if kind == INTEGER and value != int(value):
        raise InputError(
            f"{slot.where}: this field takes an integer, and the value is {value}. "
            "Check the placeholder's position, or round it with {{ x | round }}."
        )
    if kind == INTEGER or (kind == EITHER and isinstance(value, int)):
        if len(text := str(int(value))) <= width:
            return text
        if kind == INTEGER or isinstance(slot.value, FixedWidth):
            raise InputError(f"{slot.where}: the integer {text} is longer than its {width} columns.")
    try:
        return fit_real(value, width, exponent=exponent)
    except ValueError as error:
        raise InputError(f"{slot.where}: {error}. Give it a wider field.") from None


def _plain_text(slot: Placeholder, kind: str) -> str:
    if isinstance(slot.value, str):
        return slot.value
    if isinstance(slot.value, FixedWidth):
        return number_text(slot, slot.value.width, kind, "E").rjust(slot.value.width)
    return number_text(slot, _PLAIN_WIDTH, kind, "E")


def format_keeping_small(pattern: str, *values: Any, **named: Any) -> str:
    """Jinja's `format`, except that `"%10.4f"` does not turn a density of 7.85e-9 into zero."""
    text = do_format(pattern, *values, **named)
    if len(values) == 1 and isinstance(values[0], float) and values[0] and re.fullmatch(r" *-?0\.0+ *", text):
        width = max(len(text), 8)
        return fit_real(values[0], width).rjust(width)
    return text
