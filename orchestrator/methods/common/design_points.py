"""Design points from a weighted sample of failures, which needs no gradients and no further runs.

Across a flat failure surface, the points scatter with unit variance about one centre. So the sample is
fitted with a mixture of unit normals, which grows for as long as Akaike's criterion improves.
Where gradients can be had, approximation/design_search.py and kriging/failure_surface.py optimise instead.
"""

import math

import numpy as np
from scipy.spatial.distance import cdist

from orchestrator.methods.common.mixture import maximise_likelihood
from orchestrator.methods.common.sphere import unit_vectors
from orchestrator.methods.protocol import Array, DesignPoint

MOST_MODES = 8
SMALLEST_SHARE = 0.01
SAME_MODE = math.cos(math.radians(35))
SAME_PEAK = 1.0
ON_AXIS = math.cos(math.radians(25))


class FailureSample:
    """Weighted failure points, thinned as they come so that memory stays flat."""

    def __init__(self, dimension: int, capacity: int = 1000) -> None:
        self.points: Array = np.empty((0, dimension))
        self.weights: Array = np.empty(0)
        self._capacity = capacity

    def add(self, points: Array, weights: Array | float = 1.0) -> None:
        """One point (n,) or many (m, n), each with its contribution to the probability."""
        points = np.atleast_2d(points)
        weights = np.broadcast_to(weights, len(points))
        self.points = np.vstack([self.points, points[weights > 0]])
        self.weights = np.concatenate([self.weights, weights[weights > 0]])
        if len(self.weights) > self._capacity:
            kept, self.weights = resample(self.weights, self._capacity // 2)
            self.points = self.points[kept]

    def design_points(self) -> tuple[DesignPoint, ...]:
        return find_design_points(self.points, self.weights)


def resample(weights: Array, size: int) -> tuple[Array, Array]:
    """The indices and new weights of at most `size` points that stand for all (systematic resampling)."""
    running = np.cumsum(weights)
    step = running[-1] / size
    kept, counts = np.unique(np.searchsorted(running, (np.arange(size) + 0.5) * step), return_counts=True)
    return kept, counts * step


def find_design_points(points: Array, weights: Array) -> tuple[DesignPoint, ...]:
    """Each mode's most likely point, as near as the sample shows it, with the largest share first.

    The points lie in the failure domain or on its surface, and the weights are their contributions to the
    probability.
    """
    points, weights = points[weights > 0], weights[weights > 0]
    if len(points) == 0:
        return ()
    weights = weights / weights.sum()
    modes = assign_modes(points, weights)
    peaks = {mode: _most_likely(points[modes == mode], weights[modes == mode]) for mode in np.unique(modes)}
    for mode in sorted(peaks, key=lambda mode: -np.linalg.norm(peaks[mode])):
        # A peak with a likelier point of another group next to it belongs to that group's mode.
        beside = np.linalg.norm(points - peaks[mode], axis=1) < SAME_PEAK
        likelier = beside & (modes != mode) & (np.linalg.norm(points, axis=1) < np.linalg.norm(peaks[mode]))
        if likelier.any():
            modes[modes == mode] = modes[likelier][0]
    shares = {mode: min(float(weights[modes == mode].sum()), 1.0) for mode in peaks}
    ranked = sorted(shares, key=lambda mode: -shares[mode])
    return tuple(DesignPoint(peaks[mode], shares[mode]) for mode in ranked if shares[mode] >= SMALLEST_SHARE)


def assign_modes(points: Array, weights: Array) -> Array:
    """The number of each point's mode."""
    weights = weights / weights.sum()
    penalty = (points.shape[1] + 2) * (weights @ weights)  # Akaike's, for each effective point
    centres, fit = _fit_centres(points, weights, (weights @ points)[None, :])
    while len(centres) < MOST_MODES:
        starts = np.vstack([centres, _seed(points, weights, centres)])
        trial, trial_fit = _fit_centres(points, weights, starts)
        if trial_fit - fit <= penalty:
            break
        centres, fit = trial, trial_fit
    axes = unit_vectors(centres)
    first_alike = np.argmax((axes @ axes.T >= SAME_MODE) | np.eye(len(axes), dtype=bool), axis=1)
    return first_alike[first_alike][cdist(points, centres).argmin(axis=1)]


def _seed(points: Array, weights: Array, centres: Array) -> Array:
    """Where to try another centre: toward the point that the centres serve worst.

    With many variables a point is mostly its own noise. So only its two principal components are kept.
    """
    nearest = centres[cdist(points, centres).argmin(axis=1)]
    offsets = points - nearest
    widest = np.linalg.eigh((offsets.T * weights) @ offsets)[1][:, -2:]
    components = offsets @ widest
    worst = np.argmax(weights * (components**2).sum(axis=1) ** 2)
    return nearest[worst] + widest @ components[worst]


def _fit_centres(points: Array, weights: Array, starts: Array) -> tuple[Array, float]:
    """The fitted centres, and the mean log-likelihood."""
    before, after = maximise_likelihood(points, weights, starts, steps=8, shrink=False)
    return np.array([part.centre for part in after.parts]), float(weights @ before.log_density(points))


def _most_likely(points: Array, weights: Array) -> Array:
    """The nearest point if it lies near the mode's axis. With many variables none does: then use the axis."""
    radii = np.linalg.norm(points, axis=1)
    nearest = points[radii.argmin()]
    centre = weights @ points / weights.sum()
    length = np.linalg.norm(centre)
    if length == 0 or nearest @ centre >= ON_AXIS * length * radii.min():
        return nearest
    depths = points @ centre / length
    order = np.argsort(depths)
    depth = depths[order][np.searchsorted(np.cumsum(weights[order]), 0.3 * weights.sum())]
    return centre / length * min(depth, radii.min()) if depth > 0 else nearest
