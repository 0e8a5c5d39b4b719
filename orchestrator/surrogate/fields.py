"""A surrogate of all of a model's responses over its inputs. A response is an array, with a value at each place.

Places depend on different inputs, so those that matter get hyperparameters of their own, one set for each
group of places that move together. The others share one kernel, which costs one matrix product for all.
"""

from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np
from numpy.typing import NDArray

from orchestrator.surrogate.field_process import (
    Design,
    FieldProcess,
    HyperparameterSearch,
    untuned,
)
from orchestrator.surrogate.scales import Array

Places = NDArray[np.intp]

_EXAMPLES, _FEW_PLACES = 4, 1000
_FEWEST_RESTARTS, _RESTART_BUDGET = 3, 30_000
"""Fresh searches for one set of runs. Their time grows as the square of the runs, so the rest wait their turn."""


class FieldSurrogate:
    """It remembers its hyperparameters from one set of runs to the next, since searching for them is slow."""

    def __init__(self) -> None:
        self._searches: dict[tuple[str, int, int, int], HyperparameterSearch] = {}
        self._outputs: Mapping[str, Sequence[NDArray[np.floating]]] = {}

    def set_runs(self, design: Design, outputs: Mapping[str, Sequence[NDArray[np.floating]]]) -> None:
        """`outputs` has each response's array in each run."""
        self.design, self._outputs = design, outputs
        self._restarts_left = max(_FEWEST_RESTARTS, _RESTART_BUDGET // len(design.inputs) ** 2)

    def values(self, response: str, places: Places | slice) -> Array:
        """What the runs gave (runs, places)."""
        if isinstance(places, np.ndarray) and len(places) and (np.diff(places) == 1).all():
            places = slice(places[0], places[-1] + 1)  # This is several times as fast.
        return np.array([output[places] for output in self._outputs[response]], dtype=float)

    def rough(self, response: str, places: Places | slice) -> FieldProcess:
        """A process for any number of places, with no search for hyperparameters."""
        return FieldProcess(self.design, self.values(response, places), untuned(self._dimension))

    def inherit(self, response: str, leader: int, former: int) -> None:
        """Let a new group start from the hyperparameters of the one that its leader belonged to."""
        if (search := self._searches.get(self._key(response, former))) is not None:
            self._searches.setdefault(self._key(response, leader), copy(search))

    def tuned(
        self, response: str, places: Places, leader: int, *, surprised: bool = False, may_search: bool = True
    ) -> list[tuple[Places, FieldProcess]]:
        """Processes for a group of `places`, each with its part of them. The group is known by its `leader`.

        The parts are positions in `places`. There are several if the group's scale does not suit all, or if its
        kernel has switched off an input on which some depend.
        """
        search = self._searches.setdefault(self._key(response, leader), HyperparameterSearch(self._dimension))
        values = self.values(response, places)
        if may_search:
            examples = _most_unlike(np.column_stack([self.values(response, np.array([leader])), values]))
            search.update(self.design, examples, surprised=surprised, may_restart=self._restarts_left > 0)
            self._restarts_left -= search.has_restarted
        best = search.best
        suited = np.flatnonzero(best.scale.suits(values))
        own = FieldProcess(self.design, values[:, suited], best)
        misfit = np.zeros(len(suited), dtype=bool)
        if len(suited) > 1 and (may_search or len(places) < _FEW_PLACES):
            misfit = FieldProcess(self.design, values[:, suited], best.isotropic()).misfits < own.misfits - 2
            search.is_stale = bool(misfit.any()) if may_search else search.is_stale
        if len(suited) == len(places) and not misfit.any():
            return [(suited, own)]
        parts = (
            (suited[~misfit], best),
            (suited[misfit], best.isotropic()),
            (np.setdiff1d(np.arange(len(places)), suited), untuned(self._dimension)),
        )
        return [(part, FieldProcess(self.design, values[:, part], each)) for part, each in parts if len(part)]

    def _key(self, response: str, leader: int) -> tuple[str, int, int, int]:
        return response, len(self._outputs[response][0]), leader, self._dimension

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


def _most_unlike(values: Array) -> Array:
    """The first column, and the few that it explains least.

    A kernel that was fitted to one place could switch off an input on which its neighbours depend.
    """
    rest = values - values.mean(axis=0)
    rest /= np.maximum(np.linalg.norm(rest, axis=0), 1e-300)
    chosen = [0]
    while len(chosen) < _EXAMPLES:
        last = rest[:, chosen[-1]] / max(float(np.linalg.norm(rest[:, chosen[-1]])), 1e-300)
        rest -= np.outer(last, last @ rest)
        sizes = np.linalg.norm(rest, axis=0)
        if sizes.max() < 1e-5:
            break
        chosen.append(int(sizes.argmax()))
    return values[:, chosen]
