"""A far tail, integrated from the density.

Many distributions in scipy.stats work out their upper tail as 1 - cdf, which has no digits left at 8
standard deviations and is infinite soon after. Their densities stay exact.
"""

import math
from typing import Any, Self

import numpy as np
from scipy import special
from scipy.interpolate import PchipInterpolator

from orchestrator.probability.families import REACH, Array

TAIL_START = 4.5
"""In standard deviations. Up to here 1 - cdf keeps ten digits."""

_STEPS = np.concatenate([np.arange(0, 8, 0.002), np.arange(8, 40, 0.01), np.arange(40, 700, 0.1)])


class Tail:
    """A table of normal values against steps, in which the distance from the start grows geometrically.

    Toward a bound it is the distance from that bound which shrinks so. `side` is -1 or 1. Normal values
    are given and taken without their sign.
    """

    def __init__(self, frozen: Any, side: int) -> None:
        inverse = frozen.isf if side > 0 else frozen.ppf
        inner, self._start = inverse(special.ndtr([1 - TAIL_START, -TAIL_START]))
        self._bound = float(frozen.support()[side > 0])
        self._stride = self._start - inner
        steps, normals = self._integrate(frozen)
        self._last_step, self._last_normal = steps[-1], normals[-1]
        self._step_at = PchipInterpolator(normals, steps)
        self._normal_at = PchipInterpolator(steps, normals)

    @classmethod
    def where_needed(cls, frozen: Any, side: int) -> Self | None:
        """None if scipy's own functions undo each other all the way out."""
        inverse, forward = (frozen.isf, frozen.sf) if side > 0 else (frozen.ppf, frozen.cdf)
        probabilities = special.ndtr(-np.array([6, 8, 10, 15, 20, 25, 30, 35, REACH]))
        try:
            if all(math.isclose(forward(inverse(tail)), tail, rel_tol=1e-8) for tail in probabilities):
                return None
        except (ArithmeticError, ValueError, RuntimeError):
            pass  # Its root finder gave up.
        return cls(frozen, side)

    def from_normal(self, normal: Array) -> Array:
        return self._value(self._step_at(np.minimum(normal, self._last_normal)))

    def to_normal(self, value: Array) -> Array:
        if math.isinf(self._bound):
            step = np.log1p((value - self._start) / self._stride)
        else:
            step = np.log((self._bound - self._start) / (self._bound - value))
        return np.where(step <= self._last_step, self._normal_at(step), np.inf)

    def _value(self, step: Array) -> Array:
        if math.isinf(self._bound):
            return self._start + self._stride * np.expm1(step)
        return self._bound + (self._start - self._bound) * np.exp(-step)

    def _integrate(self, frozen: Any) -> tuple[Array, Array]:
        """Steps and their normal values, as far as the density and floating point go."""
        nodes, weights = np.polynomial.legendre.leggauss(3)
        widths = np.diff(_STEPS)[:, None]
        steps = _STEPS[:-1, None] + widths * (nodes + 1) / 2
        values = self._value(steps)
        stretch = steps if math.isinf(self._bound) else -steps
        log_density = np.where(values == self._bound, -np.inf, frozen.logpdf(values)) + stretch
        log_density[~np.isfinite(log_density)] = -np.inf
        log_cells = special.logsumexp(log_density, b=widths * weights, axis=1)
        log_tails = np.logaddexp.accumulate(log_cells[::-1])[::-1]
        normals = -special.ndtri_exp(log_tails - log_tails[0] + special.log_ndtr(-TAIL_START))
        rising = np.isfinite(normals) & (normals < 2 * REACH) & (np.diff(normals, prepend=0) > 0)
        if rising.sum() < 2:  # The tail is narrower than floating point can tell.
            return np.array([0, 1e-300]), np.array([TAIL_START, REACH])
        return _STEPS[:-1][rising], normals[rising]
