"""Numbers as people and Fortran programs spell them."""

import re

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
