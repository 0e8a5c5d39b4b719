"""A surrogate of all of a model's responses over its inputs. A response is an array, with a value at each place.

Places depend on different inputs, so those that matter get hyperparameters of their own, one set for each
group of places that move together. The others share one kernel, which costs one matrix product for all.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from orchestrator.surrogate.field_process import (
    Design,
    FieldProcess,
    Hyperparameters,
    HyperparameterSearch,
    untuned,
)
from orchestrator.surrogate.scales import PLAIN, Array

Places = NDArray[np.intp]


class FieldSurrogate:
    """It remembers its hyperparameters from one set of runs to the next, since searching for them is slow."""

    def __init__(self) -> None:
        self._searches: dict[tuple[str, int, int, int], HyperparameterSearch] = {}
        self._outputs: Mapping[str, Sequence[NDArray[np.floating]]] = {}

    def set_runs(self, design: Design, outputs: Mapping[str, Sequence[NDArray[np.floating]]]) -> None:
        """`outputs` has each response's array in each run."""
        self.design, self._outputs = design, outputs

    def values(self, response: str, places: Places | slice) -> Array:
        """What the runs gave (runs, places)."""
        return np.array([output[places] for output in self._outputs[response]], dtype=float)

    def rough(self, response: str, places: Places | slice) -> FieldProcess:
        """A process for any number of places, with no search for hyperparameters."""
        return FieldProcess(self.design, self.values(response, places), untuned(self._dimension))

    def tuned(
        self, response: str, places: Places, leader: int, *, surprised: bool = False
    ) -> list[tuple[Places, FieldProcess]]:
        """Processes for `places` with the hyperparameters that suit `leader`, each with its part of them.

        The parts are positions in `places`. There are two if the leader's scale does not suit all.
        """
        key = (response, len(self._outputs[response][0]), leader, self._dimension)
        search = self._searches.setdefault(key, HyperparameterSearch(self._dimension))
        best = search.update(
            self.design, self.values(response, np.array([leader]))[:, 0], surprised=surprised
        )
        values = self.values(response, places)
        suited = best.scale.suits(values)
        parts = ((suited, best), (~suited, Hyperparameters(PLAIN, best.kernel)))
        return [
            (np.flatnonzero(part), FieldProcess(self.design, values[:, part], hyperparameters))
            for part, hyperparameters in parts
            if part.any()
        ]

    @property
    def _dimension(self) -> int:
        return self.design.inputs.shape[1]


def group_places(behaviour: Array, similarity: float, most: int) -> list[Places]:
    """Groups of the columns of `behaviour` that correlate with the group's first, which leads it.

    Leaders are taken in the columns' order. Columns that are left after `most` groups are in none.
    """
    features = behaviour - behaviour.mean(axis=0)
    features /= np.maximum(np.linalg.norm(features, axis=0), 1e-30)
    left, groups = np.arange(features.shape[1]), list[Places]()
    while len(left) and len(groups) < most:
        follows = (features[:, left[0]] @ features)[left] >= similarity
        follows[0] = True
        groups.append(left[follows])
        left = left[~follows]
    return groups
