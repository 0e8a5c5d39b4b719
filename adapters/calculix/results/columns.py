"""Reading whole columns of a table of fixed width at once."""

import numpy as np
from numpy.typing import NDArray

from orchestrator.text.solver_numbers import fortran_float

from ..arrays import Floats, Ints

Characters = NDArray[np.uint8]

BLANK = ord(" ")
_ROWS_AT_ONCE = 2000
"""So few that they stay in the processor's cache."""
_POWERS = np.array([float(f"1e{power}") for power in range(110)])


def characters(text: bytes, width: int) -> Characters:
    """A row for each line that is not empty. It is cut to this width, or may be narrower if all lines are."""
    start, end = len(text[:9]) - len(text[:9].lstrip(b"\r\n")), len(text) - 9 + len(text[-9:].rstrip(b"\r\n"))
    pitch = text.find(b"\n", start) + 1 - start
    length = pitch - 1 - (text[start + pitch - 2 : start + pitch - 1] == b"\r")
    count, rest = divmod(end - start - length, max(pitch, 1))
    if len(text) > 9 and length > 0 and not rest and text.count(b"\n", start, end) == count:
        lines: Characters = np.ndarray((count + 1, length), np.uint8, text, start, (pitch, 1))
        if not (lines[:, 0] < BLANK).any() and text[start + pitch - 1 : end : pitch] == b"\n" * count:
            return lines[:, :width]
    table = np.array([line for line in text.splitlines() if line.strip()], f"S{width}")
    return np.maximum(table.view(np.uint8).reshape(-1, width), BLANK).astype(np.uint8)


def integers(fields: Characters) -> Ints:
    """Whole numbers that end at their field's last column. Raises ValueError."""
    columns = np.ascontiguousarray(fields.T)
    digits = columns - np.uint8(ord("0"))
    is_digit = digits < 10
    if not ((is_digit | (columns == BLANK)).all() and is_digit[-1].all()):
        raise ValueError
    numbers = np.zeros(len(fields), np.int64)
    for column in (digits * is_digit)[is_digit.any(axis=1)]:
        numbers = 10 * numbers + column
    return numbers


def reals(fields: Characters, width: int) -> Floats:
    """Numbers written as -1.23456E+01, side by side in fields of this width. Raises ValueError.

    Putting the digits together is as exact as `float`, to the last bit or so, and several times faster.
    Other spellings go to `float`.
    """
    values = np.empty((len(fields), fields.shape[1] // width))
    for start in range(0, len(fields), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        values[rows] = _reals(fields[rows], width)
    return values


def _reals(fields: Characters, width: int) -> Floats:
    columns = np.ascontiguousarray(fields.reshape(-1, width).T)
    digits = columns - np.uint8(ord("0"))
    point = int(np.argmax(columns[:, 0] == ord(".")))
    point = point if 2 <= point <= 3 else 2
    places = [point - 1, *range(point + 1, width - 4)]
    mantissa = np.zeros(columns.shape[1], np.int32)
    for place in places:
        mantissa = 10 * mantissa + digits[place]
    sign, exponent_sign = columns[point - 2], columns[-3]
    exponent = (10 * digits[-2].astype(np.int32) + digits[-1]) * np.where(exponent_sign == ord("-"), -1, 1)
    exponent -= len(places) - 1
    is_usual = (digits[[*places, -2, -1]] < 10).all(axis=0) & (columns[point] == ord("."))
    is_usual &= (columns[-4] == ord("E")) & ((exponent_sign == ord("-")) | (exponent_sign == ord("+")))
    is_usual &= ((sign == ord("-")) | (sign == BLANK)) & (columns[: point - 2] == BLANK).all(axis=0)
    powers = _POWERS[np.where(is_usual, np.abs(exponent), 0)]
    values = np.where(exponent < 0, mantissa / powers, mantissa * powers) * np.where(sign == BLANK, 1.0, -1.0)
    for index in np.flatnonzero(~is_usual):
        values[index] = fortran_float(columns[:, index].tobytes().decode("latin-1"))
    return values.reshape(len(fields), fields.shape[1] // width)
