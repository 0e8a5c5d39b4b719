"""Half-spaces in standard normal space: single ones, their intersections, and the unions of those."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls
from scipy.special import expit, ndtr, ndtri

from orchestrator.methods.common.sphere import unit_vectors
from orchestrator.methods.protocol import Array, Mask

MOST_CUT_SETS = 64
QUADRATURE_POINTS = 2**15


def cut_sets(margin: Callable[[Array], Array], count: int) -> list[tuple[int, ...]] | None:
    """The smallest groups of limit states whose joint failure fails the system. None if there are too many.

    A series system has one for each limit state, and a parallel system one that holds them all.
    """

    def fails(failed: frozenset[int]) -> bool:
        return bool(margin(np.array([-1.0 if state in failed else 1.0 for state in range(count)])) <= 0)

    found: list[frozenset[int]] = []
    waiting, seen = [frozenset(range(count))], set()
    while waiting:
        allowed = waiting.pop()
        if allowed in seen or not fails(allowed):
            continue
        seen.add(allowed)
        group = next((known for known in found if known <= allowed), None)
        if group is None:
            group = allowed
            for state in sorted(allowed, reverse=True):
                group = group - {state} if fails(group - {state}) else group
            found.append(group)
        if len(found) > max(MOST_CUT_SETS, count) or len(seen) > 100 * MOST_CUT_SETS:
            return None
        waiting.extend(allowed - {state} for state in sorted(group))
    return sorted(tuple(sorted(group)) for group in found)


def seen_from_origin(
    margin: Callable[[Array], Array], at_origin: Array
) -> tuple[float, Callable[[Array], Array]]:
    """A sign for the limit states, and the margin of the signed values that is safe at the origin.

    Where the origin fails, the roles are swapped: the region to find is the safe one.
    """
    sign = -1.0 if margin(at_origin) <= 0 else 1.0
    return sign, lambda values: sign * margin(sign * values)


def nearest_point(values: Array, gradients: Array) -> tuple[Array, Array] | None:
    """The shortest u with values + gradients @ u <= 0 and its Lagrange multipliers, or None if there is none.

    This is Lawson and Hanson's least distance programming.
    """
    lengths = np.hypot.reduce(gradients, axis=1, initial=0.0)
    level = lengths == 0
    if not (np.isfinite(values).all() and np.isfinite(lengths).all()) or (values[level] > 0).any():
        return None
    lengths = np.where(level, np.maximum(np.abs(values), 1e-300), lengths)
    normals, distances = gradients / lengths[:, None], values / lengths
    scale = max(float(distances.max()), 1.0)
    matrix = np.vstack([-normals.T, distances / scale])
    solution, residual = nnls(matrix, np.eye(len(matrix))[-1])
    if residual < 1e-4:
        return None
    multipliers = scale * solution / residual**2
    return -normals.T @ multipliers, multipliers / lengths


def difference_gradients(at_centre: Array, ahead: Array, behind: Array, step: float) -> Array:
    """Gradients (k, n) by central differences: one-sided where a run gave no number, and NaN if both did."""
    with np.errstate(invalid="ignore"):
        sides = np.stack([ahead - at_centre, at_centre - behind]) / step
        known = np.isfinite(sides)
        return (np.where(known, sides, 0.0).sum(axis=0) / known.sum(axis=0)).T


def likely_directions(margin: Callable[[Array], Array], values: Array, gradients: Array) -> Array:
    """Unit vectors to the nearest design points of the system with these planes."""
    sign, signed_margin = seen_from_origin(margin, values)
    groups = [list(group) for group in cut_sets(signed_margin, len(values)) or []]
    found = [nearest_point(sign * values[group], sign * gradients[group]) for group in groups]
    points = sorted((each[0] for each in found if each and each[0].any()), key=np.linalg.norm)
    return np.array([point / np.linalg.norm(point) for point in points[:8]]).reshape(-1, gradients.shape[1])


@dataclass(frozen=True)
class Polyhedron:
    """The points u with normals @ u >= distances. The normals are unit vectors, and `axis` leads into it."""

    normals: Array
    distances: Array
    axis: Array

    def depth(self, points: Array) -> Array:
        """How far inside each point is. It is negative outside."""
        return (points @ self.normals.T - self.distances).min(axis=1)


def union_probabilities(regions: Sequence[Polyhedron]) -> Array:
    """Each region's part of the probability of their union, with overlaps shared equally.

    Along its axis a region is integrated exactly, so a single plane has no error. Across it, and for the
    overlaps, a fixed sample leaves under 1 %. scipy's multivariate normal has no such precision in the tail.
    """
    span = np.linalg.qr(np.vstack([row for region in regions for row in (region.axis, region.normals)]).T)[0]
    regions = [Polyhedron(each.normals @ span, each.distances, each.axis @ span) for each in regions]
    count = 1 if len(regions) == len(regions[0].distances) == 1 else QUADRATURE_POINTS
    rule = np.random.default_rng(0)
    scatter, fractions = rule.standard_normal((count, span.shape[1])), rule.random(count)
    parts = []
    for region in regions:
        across = scatter - np.outer(scatter @ region.axis, region.axis)
        rates = region.normals @ region.axis
        limits = (region.distances - across @ region.normals.T) / np.where(rates == 0, 1e-300, rates)
        beyond_entry = ndtr(-limits[:, rates >= 0].max(axis=1, initial=-np.inf))
        beyond_exit = ndtr(-limits[:, rates < 0].min(axis=1, initial=np.inf))
        masses = np.maximum(beyond_entry - beyond_exit, 0.0)
        along = -ndtri(np.clip(beyond_exit + fractions * masses, 1e-300, 1 - 1e-16))
        inside = across + along[:, None] * region.axis
        overlaps = np.sum([other.depth(inside) >= 0 for other in regions if other is not region], axis=0)
        parts.append(np.mean(masses / (1 + overlaps)))
    return np.array(parts)


@dataclass(frozen=True, eq=False)
class Plane:
    """The points beyond `distance` along the unit vector `normal`."""

    normal: Array
    distance: float

    def clearance(self, points: Array) -> Array:
        """The distance to the plane, which is negative beyond it."""
        return self.distance - points @ self.normal


def clearance(planes: Sequence[Plane], points: Array) -> Array:
    """The clearance from the nearest plane, which is infinite if there is none."""
    nearest = np.full(len(points), np.inf)
    for plane in planes:
        nearest = np.minimum(nearest, plane.clearance(points))
    return nearest


def separating_plane(points: Array, failed: Mask) -> Plane:
    """Logistic regression by Newton's method. A weak ridge gives separable data a solution."""
    centre = points.mean(axis=0)
    design = np.column_stack([points - centre, np.ones(len(points))])
    ridge, weights = 0.02 * np.eye(design.shape[1]), np.zeros(design.shape[1])
    for _ in range(20):
        chance = expit(design @ weights)
        hessian = design.T @ (design * (chance * (1 - chance) + 1e-3)[:, None]) + ridge
        weights += np.linalg.solve(hessian, design.T @ (failed - chance) - ridge @ weights)
    normal = unit_vectors(weights[:-1])
    return Plane(normal, float(normal @ centre - weights[-1] / max(float(normal @ weights[:-1]), 1e-9)))
