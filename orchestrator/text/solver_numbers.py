"""Numbers as solvers read and write them: Fortran exponents, and fields of fixed width."""

import math
import re
from collections.abc import Iterator
from decimal import ROUND_DOWN, Context, Decimal

_FORTRAN = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[eEdD]([+-]?\d+)|([+-]\d+))?", re.ASCII)


def fortran_float(text: str) -> float:
    """Read a solver's number: also 2.0D+2, 4.+1 and 1.5-120. Raises ValueError."""
    try:
        return float(text)
    except ValueError:
        match = _FORTRAN.fullmatch(text.strip())
        if match is None:
            raise
        return float(f"{match[1]}e{match[2] or match[3]}")


def fit_real(value: float, width: int, *, exponent: str = "E") -> str:
    """A finite value in at most `width` characters, with a decimal point and the most digits that fit.

    `exponent` is the letter before the power of ten; Nastran needs none (1.5-7). Raises ValueError if
    not even one digit fits.
    """
    value = float(value)
    plain = repr(value)
    if "e" not in plain and len(plain) <= width:
        return plain
    for digits in range(min(width, len(Decimal(plain).normalize().as_tuple().digits)), 0, -1):
        rounded = Context(prec=digits).normalize(Decimal(plain))
        if math.isinf(rounded):
            rounded = Context(prec=digits, rounding=ROUND_DOWN).normalize(Decimal(plain))
        for text in _spellings(rounded, exponent):
            if len(text) <= width:
                return text
    raise ValueError(f"{value!r} does not fit in {width} characters")


def _spellings(number: Decimal, letter: str) -> Iterator[str]:
    """The ways to write exactly this number, the most familiar first."""
    sign = "-" * number.is_signed()
    digits = "".join(map(str, number.as_tuple().digits))

    def with_point_after(count: int) -> str:
        power = number.adjusted() + 1 - count
        return f"{sign}{digits[:count]}.{digits[count:]}{letter}{power:{'' if letter else '+'}d}"

    whole, _, fraction = f"{number.copy_abs():f}".partition(".")
    fixed = f"{sign}{whole.lstrip('0')}.{fraction}" if number else "0."
    if -4 <= number.adjusted() < 16:
        yield fixed
    yield with_point_after(1)
    yield fixed
    # Moving the point can shorten the exponent: .12345-9 has a digit more than 1.234-10.
    yield from map(with_point_after, range(len(digits) + 1))
