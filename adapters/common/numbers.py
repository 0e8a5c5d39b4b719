"""Recognising numbers in the text of decks and of printed results."""

import math
import re

from orchestrator.text.solver_numbers import fortran_float

PRINTED = r"[+-]?\d*\.\d+(?:[EeDd][+-]\d{2,3}|[+-]\d{3}(?![\d.]))?|(?i:[+-]?(?:nan|inf(?:inity)?)\b)|\*{5,}"
"""A real in an output file. Unlike a deck's, it may touch its neighbours, so its exponent has a fixed form."""
_PRINTED = re.compile(PRINTED)
_IN_DECK = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[EeDd][+-]?\d+|[+-]\d+)?", re.ASCII)


def is_number(text: str) -> bool:
    """Whether a solver reads this field of a deck as a number."""
    return _IN_DECK.fullmatch(text) is not None


def real(text: str) -> float:
    """A printed real. Fortran prints asterisks for one that overflows its field, and these give NaN."""
    return math.nan if text.startswith("*") else fortran_float(text)


def reals(text: str) -> list[float]:
    return [real(number) for number in _PRINTED.findall(text)]
