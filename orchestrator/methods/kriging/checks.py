"""Where to test what the surrogate already believes."""

import numpy as np
from scipy.spatial.distance import cdist

from orchestrator.methods.kriging.belief import Belief
from orchestrator.methods.kriging.planes import unit_vectors
from orchestrator.methods.kriging.probes import are_remote, hidden_distance
from orchestrator.methods.protocol import Array

_GAP_CHECKS = 3


def plan_checks(belief: Belief, numbers: range, rng: np.random.Generator) -> Array:
    """The checks with these numbers, each as far from all other runs as its zone allows.

    Two lie just outside the failure domain for each one well inside it. With few variables, the first are
    joined by some in the widest gaps of the safe region, where an enclosed mode could lie.
    """
    record, pool = belief.record, belief.pool
    depths, allowed = pool.depths(), ~record.is_lost(pool.points)
    choices = []
    for number in numbers:
        zone = depths < 0.6 if number % 3 == 1 else (depths > 1.03) & (depths < 1.3)
        weights = pool.weights * (zone & allowed)
        if weights.sum() > 0:
            choices.append(pool.points[rng.choice(len(weights), 12, p=weights / weights.sum())])
    if numbers and numbers[0] == 0 and not are_remote(record.problem.dimension):
        choices += [_inner_points(belief, rng) for _ in range(_GAP_CHECKS)]
    runs = record.points[-1000:]
    first = len(runs)
    for points in filter(len, choices):
        gaps = cdist(points, runs).min(axis=1)
        runs = np.vstack([runs, points[gaps.argmax()]])
    return runs[first:]


def _inner_points(belief: Belief, rng: np.random.Generator) -> Array:
    radii = hidden_distance(belief.pool.pf) * rng.uniform(0.3, 0.85, (100, 1))
    points = radii * unit_vectors(rng.standard_normal((100, belief.record.problem.dimension)))
    return points[(belief.surrogate.safety(points) > 0) & ~belief.record.is_lost(points)]
