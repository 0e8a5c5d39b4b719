"""Numbers in a table's cells, where either a point or a comma may be the decimal mark."""

import re

from orchestrator.text.typed_numbers import MAX_LENGTH, plain_spelling

_EXPONENT = r"(?:[eEdD][+-]?\d{1,4}|[+-]\d{1,3})?"
_WITH_MARK = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\{grouping}\d{{3}})+)(?:\{mark}\d*)?|\{mark}\d+){_EXPONENT} ?%?",
        re.ASCII,
    )
    for mark, grouping in (".,", ",.")
}
_NO_VALUE = re.compile(r"[+-]?(nan|inf|infinity)|\*{2,}|#[A-Z/0]+[!?]?|#{2,}", re.IGNORECASE)
_RANGE_OR_DATE = re.compile(r"\d+[+-]\d+")


def decimal_marks(cell: str) -> str:
    """The decimal marks with which this cell is a number: both for 12 and for 1,234, and neither for a word."""
    plain = _plain(cell)
    if len(plain) > MAX_LENGTH or _RANGE_OR_DATE.fullmatch(plain.lstrip("+-")):
        return ""
    return "".join(mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(plain))


def is_number(cell: str) -> bool:
    """Whether the cell is a number, or what programs write in place of one: NaN, ****, #DIV/0!."""
    return bool(decimal_marks(cell) or _NO_VALUE.fullmatch(cell))


def with_point(cell: str, mark: str) -> str:
    """The number as `parse_number` takes it, given its decimal mark."""
    plain = _plain(cell).replace("," if mark == "." else ".", "").replace(",", ".").replace(" ", "")
    return re.sub(r"(?<=[\d.])(?=[+-])", "e", plain)


def _plain(cell: str) -> str:
    return plain_spelling(cell[: MAX_LENGTH + 1]).replace("\u00a0", " ").replace("\u202f", " ")
