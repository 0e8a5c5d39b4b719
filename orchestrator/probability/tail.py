"""A far tail, integrated from the density.

Many distributions in scipy.stats work out their upper tail as 1 - cdf, which has no digits left at 8
standard deviations and is infinite soon after. Their densities stay exact.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special
from scipy.interpolate import PchipInterpolator

from orchestrator.probability.families import MAX_NORMAL, Array

TAIL_START = 4.5
"""Up to this many standard deviations, 1 - cdf keeps ten digits."""

_STEPS = np.concatenate([np.arange(0, 8, 0.002), np.arange(8, 40, 0.01), np.arange(40, 700, 0.1)])


@dataclass(frozen=True)
class _TailGrid:
    """With each step, the distance from `start` grows geometrically, or that from a finite bound shrinks."""

    start: float
    bound: float
    stride: float

    def value(self, step: Array) -> Array:
        if math.isinf(self.bound):
            return self.start + self.stride * np.expm1(step)
        return self.bound + (self.start - self.bound) * np.exp(-step)

    def step(self, value: Array) -> Array:
        if math.isinf(self.bound):
            return np.log1p((value - self.start) / self.stride)
        return np.log((self.bound - self.start) / (self.bound - value))

    def log_slope(self, step: Array) -> Array:
        if math.isinf(self.bound):
            return np.log(abs(self.stride)) + step
        return np.log(abs(self.bound - self.start)) - step


class Tail:
    """A table of absolute standard normal values at the points of a grid."""

    def __init__(self, grid: _TailGrid, steps: Array, normals: Array) -> None:
        self._grid = grid
        self._last_step, self._last_normal = steps[-1], normals[-1]
        self._step_at = PchipInterpolator(normals, steps)
        self._normal_at = PchipInterpolator(steps, normals)

    def from_normal(self, normal: Array) -> Array:
        return self._grid.value(self._step_at(np.minimum(normal, self._last_normal)))

    def to_normal(self, value: Array) -> Array:
        step = self._grid.step(value)
        return np.where(step <= self._last_step, self._normal_at(step), np.inf)


def better_tail(frozen: Any, side: int) -> Tail | None:
    """Tabulate the tail on side -1 or 1. Return None if scipy's is exact, or if its density disagrees with it."""
    inverse, forward = (frozen.isf, frozen.sf) if side > 0 else (frozen.ppf, frozen.cdf)
    if _are_inverses(inverse, forward):
        return None
    inner, start = inverse(special.ndtr([1 - TAIL_START, -TAIL_START]))
    grid = _TailGrid(start, float(frozen.support()[side > 0]), start - inner)
    log_tails = _log_tails(frozen, grid)
    excess = log_tails[0] - special.log_ndtr(-TAIL_START)
    if not abs(excess) < 1e-4:
        return None
    normals = -special.ndtri_exp(log_tails - excess)
    rising = (normals < 2 * MAX_NORMAL) & (np.diff(normals, prepend=0) > 0)
    return Tail(grid, _STEPS[:-1][rising], normals[rising])


def _are_inverses(inverse: Any, forward: Any) -> bool:
    probabilities = special.ndtr(-np.array([6, 8, 10, 15, 20, 25, 30, 35, MAX_NORMAL]))
    try:
        return all(math.isclose(forward(inverse(tail)), tail, rel_tol=1e-8) for tail in probabilities)
    except (ArithmeticError, ValueError, RuntimeError):  # Its root finder gave up.
        return False


def _log_tails(frozen: Any, grid: _TailGrid) -> Array:
    """The logarithm of the probability beyond each step."""
    nodes, weights = np.polynomial.legendre.leggauss(3)
    half_widths = np.diff(_STEPS)[:, None] / 2
    steps = _STEPS[:-1, None] + half_widths * (nodes + 1)
    values = grid.value(steps)
    log_density = frozen.logpdf(values) + grid.log_slope(steps)
    log_density[~np.isfinite(log_density) | (values == grid.bound)] = -np.inf
    log_cells = special.logsumexp(log_density, b=half_widths * weights, axis=1)
    return np.logaddexp.accumulate(log_cells[::-1])[::-1]
