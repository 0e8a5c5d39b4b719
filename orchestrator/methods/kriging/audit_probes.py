"""Where to look for a failure mode that no run has met.

Many hypothetical modes are drawn, each large enough to matter: half-spaces and paraboloids that face any way,
lie along a few variables, or lean toward a known mode. A safe run rules out those that would have made it
fail, and each probe is placed to rule out as many as it can.
"""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from orchestrator.methods.common.design_points import resample
from orchestrator.methods.common.sphere import uniform_directions, unit_vectors
from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.integration import Pool
from orchestrator.methods.kriging.state import SurrogateState
from orchestrator.methods.kriging.surrogate import Surrogate
from orchestrator.methods.kriging.training_set import TrainingSet
from orchestrator.methods.protocol import Array, Mask


def hidden_distance(pf: float) -> float:
    """The reliability index of a mode that would matter."""
    return float(np.clip(-ndtri(tuning.HIDDEN_SHARE * min(pf, 1.0)), 1.0, tuning.FARTHEST))


def are_remote(dimension: int) -> bool:
    """Whether probes lie so far beyond the probability that their values would only mislead a fit."""
    return dimension > tuning.FEW_VARIABLES


def plan_probes(
    state: SurrogateState, distance: float, reach: float, count: int, rng: np.random.Generator
) -> tuple[Array, float]:
    """Up to `count` probes for modes at this distance, and the share of those that earlier runs rule out.

    There are no probes once few modes are left, or none would meet them. A `reach` below 1 draws them in.
    """
    training, surrogate, pool = state.training, state.surrogate, state.pool
    dimension, modes, most = training.problem.dimension, tuning.HYPOTHETICAL_MODES, tuning.MODE_CURVATURE
    normals = np.vstack([_directions(modes, dimension, rng), _leaning(pool, modes // 3, rng)])
    unknown = surrogate.u_function(1.05 * distance * normals) > 0
    normals = normals[unknown & ~training.is_lost(distance * normals)]
    # With many variables, a mode that curves in all of them has no width left where the probes go.
    curvatures = np.maximum(rng.uniform(-most, most, len(normals)), 0) / max(dimension - 1, 1) ** 2
    safe_runs = _outermost(training.points[training.margins > 0])
    left = ~_meets(safe_runs, normals, curvatures, distance).any(axis=0)
    total = max(len(normals), modes / 4)

    candidates = _predicted_safe(distance * _candidates(dimension, reach, rng), training, surrogate)
    meets = _meets(candidates, normals[left], curvatures[left], distance)
    # Remote probes tell nothing but their sign, while near ones also warn of a mode that they just miss.
    tolerated = tuning.MODES_LEFT_REMOTE if are_remote(dimension) else tuning.MODES_LEFT
    chosen: list[int] = []
    while len(candidates) and len(chosen) < count and meets.shape[1] > tolerated * total:
        best = int(meets.sum(axis=1).argmax())
        if meets[best].sum() < tuning.LEAST_GAIN * total:
            break
        chosen.append(best)
        meets = meets[:, ~meets[best]]
    return candidates[chosen], float(1 - left.sum() / total)


def unprobed_probability(training: TrainingSet) -> float:
    """The probability of a flat mode that the safe runs would have missed one time in twenty."""
    normals = _directions(400, training.problem.dimension, np.random.default_rng(0))
    reaches = (_outermost(training.points[training.margins > 0]) @ normals.T).max(axis=0, initial=-9.0)
    return float(ndtr(-min(np.quantile(reaches, 0.05), tuning.FARTHEST)))


def most_lost_probability(training: TrainingSet) -> float:
    """The probability of the likeliest half-space that holds a place where runs are lost, and no run that was not."""
    axes = np.eye(training.problem.dimension)
    normals = np.vstack([_directions(2000, len(axes), np.random.default_rng(0)), axes, -axes])
    reaches = (_outermost(training.points) @ normals.T).max(axis=0, initial=0.0)
    possible = (np.array(training.lost_points) @ normals.T).max(axis=0) > reaches
    return max(float(ndtr(-reaches[possible].min(initial=np.inf))), training.lost_probability())


def _outermost(points: Array) -> Array:
    return points[np.argsort(np.linalg.norm(points, axis=1))[-400:]]


def _meets(points: Array, normals: Array, curvatures: Array, distance: float) -> Mask:
    """Whether each point (rows) would fail in each mode (columns)."""
    along = points @ normals.T
    across = (points**2).sum(axis=1)[:, None] - along**2
    # Curvature costs a mode probability, so it must be nearer to matter as much.
    nearer = np.sqrt(np.maximum(distance**2 - (points.shape[1] - 1) * np.log1p(curvatures), 0.5))
    return along - curvatures / (2 * distance) * across >= nearer


def _predicted_safe(points: Array, training: TrainingSet, surrogate: Surrogate) -> Array:
    """The points where a failure would be news. Far out, that takes a margin well above the errors."""
    points = points[~training.is_lost(points)]
    if not are_remote(points.shape[1]):
        return points[surrogate.u_function(points) > tuning.LEAST_PROBE_U]
    at_origin = surrogate.origin_distance(points.shape[1])
    return points[surrogate.distance(points) > tuning.LEAST_REMOTE_MARGIN * abs(at_origin)]


def _directions(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """Two in three involve every variable, and the rest one to five."""
    vectors = rng.standard_normal((count, dimension))
    ranks = rng.random((count // 3, dimension)).argsort(axis=1)
    vectors[: count // 3] *= ranks < rng.integers(1, 6, (count // 3, 1))
    return unit_vectors(vectors)


def _leaning(pool: Pool, count: int, rng: np.random.Generator) -> Array:
    """Directions at an acute angle to the known failures' mean one, as modes that share a load are."""
    rows, weights = resample(pool.failing + 1e-300, 200)
    known = unit_vectors(weights / weights.sum() @ pool.points[rows])
    others = _directions(count, len(known), rng)
    others = unit_vectors(others - np.outer(others @ known, known))
    angles = np.radians(rng.uniform(*tuning.MODE_ANGLES, (count, 1)))
    return unit_vectors(np.cos(angles) * known + np.sin(angles) * others)


def _candidates(dimension: int, reach: float, rng: np.random.Generator) -> Array:
    """Candidate probes for modes at distance 1. No variable goes far beyond that, so the deck stays sensible.

    One direction's part of a point falls as the root of the number of variables, so the radius grows with it.
    """
    radius = max(tuning.LEAST_RADIUS, tuning.RADIUS_GROWTH * reach * math.sqrt(dimension))
    radii, largest = radius * rng.uniform(0.9, 1.25, (tuning.CANDIDATES, 1)), tuning.LARGEST_COORDINATE
    return np.clip(radii * uniform_directions(dimension, len(radii), rng), -largest, largest)
