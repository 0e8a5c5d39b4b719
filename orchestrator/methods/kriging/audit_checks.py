"""Where to test what the surrogate already believes."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import stdtr

from orchestrator.methods.kriging.audit_probes import hidden_distance
from orchestrator.methods.kriging.planes import unit_vectors
from orchestrator.methods.kriging.state import Belief
from orchestrator.methods.protocol import Array


def plan_checks(belief: Belief, numbers: range, in_gaps: int, rng: np.random.Generator) -> Array:
    """The checks with these numbers, each as far from all other runs as its zone allows.

    They take turns: just outside the failure domain, well inside it, and where safety is least sure. Another
    `in_gaps` go to the widest gaps among the runs, where an enclosed mode could lie.
    """
    record, pool = belief.record, belief.pool
    depths, allowed = pool.depths(), ~record.is_lost(pool.points)
    # Student's tail stands for errors that are now and then far larger than the surrogate thinks.
    least_sure = (depths > 1.3) * stdtr(3, -pool.safety)
    zones = [(depths > 1.03) & (depths < 1.3), depths < 0.6, least_sure]
    choices = []
    for number in numbers:
        weights = pool.weights * zones[number % len(zones)] * allowed
        if weights.sum() > 0:
            choices.append(pool.points[rng.choice(len(weights), 12, p=weights / weights.sum())])
    choices += [_inner_points(belief, rng) for _ in range(in_gaps)]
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
