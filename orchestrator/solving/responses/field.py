"""A response as an array, before `over`, `at` or a formula reduces it to one number."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Field:
    values: NDArray[np.floating]
    """Flat, finite, and with their signs."""
    reduction: Literal["max", "min", "absmax"] | None = None
    """What makes the response of them. With None, the response is the array."""
    layout: str = ""
    """Equal in two runs if each value stands for the same place and state in both."""
    coarser: "Field | None" = None
    """The same response from fewer values, such as each place's peak, for when the layout changes."""
