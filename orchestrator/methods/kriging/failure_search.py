"""Where the surrogate fails, found by subset simulation (Au and Beck), which any number of variables suits."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from orchestrator.methods.kriging.isotropic_mixture import Mixture, around, blend, fit_mixture
from orchestrator.methods.kriging.planes import centres_beyond
from orchestrator.methods.kriging.process import Process
from orchestrator.methods.kriging.surrogate import Surrogate
from orchestrator.methods.kriging.training_set import FEW_VARIABLES
from orchestrator.methods.protocol import Array

_CHAINS, _STEPS = 120, 6
_MOST_LEVELS = 20
"""Each level keeps one point in _STEPS, so these reach a probability of 3e-16."""


def locate_failure(surrogate: Surrogate, dimension: int, rng: np.random.Generator) -> Mixture:
    """A density over every mode.

    A mode that falls slowly at first can die out on the way down. With few variables, wide sampling finds it
    again. With many, each limit state that can fail the system alone gets a descent of its own.
    """
    cloud, levels = _descend(surrogate.distance, dimension, _MOST_LEVELS, rng)
    parts = [(1.0, fit_mixture(cloud, np.ones(len(cloud))))]
    if surrogate.planes:
        parts.append((0.3, around(centres_beyond(surrogate.planes))))
    count = len(surrogate.processes)
    if dimension > FEW_VARIABLES and count + len(surrogate.planes) > 1:
        for index in np.flatnonzero(surrogate.margin(1 - 2 * np.eye(count)) <= 0):
            distance = partial(_own_distance, surrogate.processes[index])
            cloud, own_levels = _descend(distance, dimension, levels + 3, rng)
            if own_levels < levels + 3:
                parts.append((0.5 / math.sqrt(count), around(cloud.mean(axis=0, keepdims=True))))
    return blend(parts)


def _own_distance(process: Process, points: Array, errors: Array) -> Array:
    return process.predict(points)[0]


def _descend(
    distance: Callable[[Array, Array], Array], dimension: int, most_levels: int, rng: np.random.Generator
) -> tuple[Array, int]:
    """Failing points, and the levels that they took. The surrogate's error is one more normal variable."""
    states = rng.standard_normal((_CHAINS * _STEPS, dimension + 1))
    distances, step = distance(states[:, :-1], states[:, -1]), 0.7
    for levels in range(most_levels):
        seeds = np.argsort(distances)[:_CHAINS]
        level = distances[seeds[-1]]
        if level <= 0:
            return states[distances <= 0, :-1], levels
        heads, head_distances = states[seeds], distances[seeds]
        for first in range(0, len(states), _CHAINS):
            trials = math.sqrt(1 - step**2) * heads + step * rng.standard_normal(heads.shape)
            trial_distances = distance(trials[:, :-1], trials[:, -1])
            taken = trial_distances <= level
            heads[taken], head_distances[taken] = trials[taken], trial_distances[taken]
            states[first : first + _CHAINS], distances[first : first + _CHAINS] = heads, head_distances
            step = min(step * math.exp(taken.mean() - 0.4), 0.95)
    return states[:, :-1], most_levels
