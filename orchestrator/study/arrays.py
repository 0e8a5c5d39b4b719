"""Arrays in a formula. Each operation works element by element, until a function such as `max` reduces them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


class UnequalLengthsError(ValueError):
    """Two arrays cannot be paired element by element."""


@dataclass(frozen=True)
class Elements:
    """An array for each of several points: the elements lie along the last axis."""

    values: NDArray[np.float64]


class History(Elements):
    """A list from `solver: python`. Outside the functions that reduce arrays, it stands for its last value."""


def is_array(operand: Any) -> bool:
    """A tuple is a group of variables or a list of constants."""
    return isinstance(operand, Elements | tuple)


def with_element_axis(operand: Any) -> Any:
    if isinstance(operand, tuple):
        return np.stack(np.broadcast_arrays(*operand), axis=-1)
    return operand.values if isinstance(operand, Elements) else np.asarray(operand)[..., None]


def element_by_element(operation: Callable[..., Any], operands: Sequence[Any]) -> Elements:
    arrays = [with_element_axis(operand) for operand in operands]
    lengths = sorted({array.shape[-1] for array in arrays} - {1})
    if len(lengths) > 1:
        raise UnequalLengthsError(f"it pairs an array of {lengths[0]} values with one of {lengths[1]}")
    return Elements(operation(*arrays))


def reduced(combine: np.ufunc, values: NDArray[np.float64], of_none: float) -> Any:
    """Along the element axis. A method often gives one element at a time, for which numpy's reduction is slow."""
    return values[..., 0] if values.shape[-1] == 1 else combine.reduce(values, axis=-1, initial=of_none)
