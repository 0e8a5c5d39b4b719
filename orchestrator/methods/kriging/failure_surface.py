"""The design points and the failure surface of the final surrogate, where evaluations cost no runs."""

import numpy as np
from scipy.optimize import minimize

from orchestrator.methods.common.design_points import SMALLEST_SHARE, resample
from orchestrator.methods.common.sphere import unit_vectors
from orchestrator.methods.kriging.integration import Pool
from orchestrator.methods.kriging.surrogate import Surrogate
from orchestrator.methods.protocol import Array, Boundary, DesignPoint, Rows

_MOST_STARTS = 12
_SAME_POINT = 0.6
_STEP = 1e-3


def design_points(surrogate: Surrogate, pool: Pool, names: tuple[str, ...]) -> tuple[DesignPoint, ...]:
    """Each mode's most likely point, with the largest share first.

    A failing point belongs to the mode whose tangent plane it lies farthest beyond. Searches start from
    failing points until nearly all lie beyond some such plane.
    """
    rows, weights = resample(pool.failing_at_mean, 2000)
    cloud, weights = pool.points[rows], weights / weights.sum()
    if surrogate.origin_distance(cloud.shape[1]) <= 0:
        point, part = _most_likely(surrogate, cloud[surrogate.distance(cloud).argmax()])
        return (DesignPoint(point, 1.0, _name(names, part)),)
    found: list[tuple[Array, int]] = []
    unclaimed = np.ones(len(cloud), dtype=bool)
    for _ in range(_MOST_STARTS):
        if weights[unclaimed].sum() < SMALLEST_SHARE:
            break
        start = cloud[np.where(unclaimed, (cloud**2).sum(axis=1), np.inf).argmin()]
        point, part = _most_likely(surrogate, start)
        if all(np.linalg.norm(point - other) > _SAME_POINT or part != its for other, its in found):
            found.append((point, part))
        unclaimed &= _beyond(cloud, point[None, :])[:, 0] < -0.05
        unclaimed &= np.linalg.norm(cloud - start, axis=1) > 1
    owners = _beyond(cloud, np.array([point for point, _ in found])).argmax(axis=1)
    shares = np.bincount(owners, weights, len(found))
    return tuple(
        DesignPoint(found[mode][0], min(float(shares[mode]), 1.0), _name(names, found[mode][1]))
        for mode in np.argsort(-shares)
        if shares[mode] >= SMALLEST_SHARE
    )


def boundary(surrogate: Surrogate, pool: Pool, pf: float) -> Boundary | None:
    """The failure surface, from the pool's points in a thin layer on either side of it."""
    distances = surrogate.distance(pool.points)
    failing = pool.weights[distances <= 0].sum()
    order = np.argsort(np.abs(distances))
    layer = order[: np.searchsorted(np.cumsum(pool.weights[order]), 0.4 * min(failing, 1 - failing))]
    if len(layer) < 10:
        return None
    thickness = 2 * np.abs(distances[layer]).max()
    rows, weights = resample(pool.weights[layer], 1000)
    points, distances = pool.points[layer[rows]], distances[layer[rows]]
    steps = _STEP * np.eye(points.shape[1])
    moved = np.column_stack([surrogate.distance(points + step) for step in steps])
    gradients = (moved - distances[:, None]) / _STEP
    norms = np.maximum(np.linalg.norm(gradients, axis=1), 1e-12)
    on_surface = points - np.clip(distances / norms, -0.3, 0.3)[:, None] * unit_vectors(gradients)
    return Boundary(on_surface, -gradients * (weights * pf / failing / thickness)[:, None])


def _name(names: tuple[str, ...], part: int) -> str | None:
    return names[part] if part < len(names) else names[0] if len(names) == 1 else None


def _beyond(points: Array, design_points: Array) -> Array:
    return points @ unit_vectors(design_points).T - np.linalg.norm(design_points, axis=1)


def _most_likely(surrogate: Surrogate, start: Array) -> tuple[Array, int]:
    """The nearest point at which the same parts fail as at `start`, and the last of them to do so.

    If they fail at the origin too, it is the nearest point of their boundary.
    """
    parts = _failing_parts(surrogate, start)
    mean_fails = surrogate.distances(np.zeros((1, len(start))))[0, parts].max() <= 0
    if mean_fails:
        parts = parts[[surrogate.distances(start[None, :])[0, parts].argmax()]]
    steps = _STEP * np.vstack([np.zeros(len(start)), np.eye(len(start))])

    def depths(point: Array) -> Array:
        return -surrogate.distances(point[None, :])[0, parts]

    def jacobian(point: Array) -> Array:
        distances = surrogate.distances(point + steps)[:, parts]
        return (distances[0] - distances[1:]).T / _STEP

    point = minimize(
        lambda point: (point @ point / 2, point),
        start,
        jac=True,
        method="SLSQP",
        constraints={"type": "eq" if mean_fails else "ineq", "fun": depths, "jac": jacobian},
        options={"maxiter": 30, "ftol": 1e-4},
    ).x
    if not abs(depths(point).min()) < 0.02:
        point = start
    return point, int(parts[depths(point).argmin()])


def _failing_parts(surrogate: Surrogate, point: Array) -> Rows:
    """As few parts as are enough to fail the system at this point."""
    distances = surrogate.distances(point[None, :])[0]
    signs = np.where(distances <= 0, -1.0, 1.0)
    for part in np.argsort(-distances):
        trial = signs.copy()
        trial[part] = 1.0
        if surrogate.combine(trial) <= 0:
            signs = trial
    return np.flatnonzero(signs < 0) if (signs < 0).any() else np.array([distances.argmin()])
