"""A response as an array, before `over`, `at` or a formula reduces it to one number."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from orchestrator.solving.responses.places import Places, shared

Extreme = Literal["max", "min", "absmax"]

_LARGEST_IN_DOUBLE = 20_000
"""Longer arrays are held in single precision, which has as many digits as solvers print."""


@dataclass(frozen=True, eq=False)
class Field:
    values: NDArray[np.floating]
    """Flat, and with their signs. They are finite, except that a list from a Python function may hold NaN.
    Their reduction is exactly the response, or for a long array its rounding to single precision."""
    reduction: Extreme | None = None
    """What makes the response of them. With None, the response is the array."""
    layout: str = ""
    """Equal in two runs if each value stands for the same place and state in both."""
    coarser: "Field | None" = None
    """The same response from fewer values, such as each place's peak, for when the layout changes."""
    places: Places = field(default_factory=Places)
    """They have no positions, so that runs can share them whatever their geometry."""
    states: Places = field(default_factory=Places)
    """Steps and times, where there are several. The values hold all the places for each of them in turn."""

    def where(self, index: int) -> dict[str, Any]:
        """The place and the state of one value."""
        state, place = divmod(index, len(self.places))
        return self.places.where(place) | self.states.where(state)

    def with_shared_places(self) -> "Field":
        """This field, using the places of an earlier one if they are the same."""
        coarser = self.coarser and self.coarser.with_shared_places()
        return replace(self, places=shared(self.places), states=shared(self.states), coarser=coarser)


def make_field(
    values: NDArray[np.floating],
    reduction: Extreme | None,
    places: Places,
    states: Places | None = None,
    coarser: Field | None = None,
) -> Field:
    fits_single = values.size > _LARGEST_IN_DOUBLE and 1e-25 < np.abs(values).max() < 1e35
    flat: NDArray[Any] = values.astype(np.float32 if fits_single else np.float64, order="C").ravel()
    states = Places() if states is None else states
    layout = f"{places.digest}{_state_layout(states)}"
    return Field(flat, reduction, layout, coarser, shared(places), shared(states))


def _state_layout(states: Places) -> str:
    """An explicit solver's output times differ from run to run by a part of a time step, which is ignored."""
    if not states.labels:
        return ""
    labels = dict(states.labels)
    if (times := labels.get("time")) is not None and (latest := np.abs(np.nan_to_num(times)).max()):
        ticks = max(4 * (len(times) - 1), 100)
        labels["time"] = np.rint(np.nan_to_num(times) / latest * ticks).astype(np.int64)
        labels["latest"] = np.array([f"{latest:.3g}"])
    return f"/{Places(labels).digest}"
