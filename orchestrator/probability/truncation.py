"""Any family cut off at a lower bound, an upper bound or both."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from orchestrator.probability.families import MAX_NORMAL, Array, Family, clip_normal, normal_from_tails

_CLOSE = 1e-6
"""Within this distance of a bound, in the parent's normal space, values are found from the density."""


@dataclass(frozen=True)
class Truncated(Family):
    """The cut is made in the parent's normal space, where the bounds are `start` and `end`."""

    parent: Family
    lower: float
    upper: float
    start: float
    end: float
    mass: float
    """The parent's probability between the bounds."""

    @classmethod
    def between(cls, parent: Family, lower: float, upper: float) -> Self:
        """The bounds lie within the parent's support."""
        bounds = np.array([lower, upper])
        with np.errstate(all="ignore"):
            normals = parent.to_normal(bounds)
        # A bound that the parent's map never reaches cuts nothing off.
        is_open = (bounds == parent.support()) | (normals * [-1, 1] > MAX_NORMAL - 0.1)
        start, end = np.where(is_open, [-np.inf, np.inf], normals)
        return cls(parent, lower, upper, float(start), float(end), float(_mass(start, end)))

    def support(self) -> tuple[float, float]:
        return self.lower, self.upper

    def kind(self) -> Hashable:
        return Truncated, self.parent.kind()

    def from_normal(self, normal: Array) -> Array:
        is_low = normal < 0
        tail = special.ndtr(-np.abs(clip_normal(normal)))
        # Each of the parent's tails is a sum of positive terms, so nothing cancels.
        below = special.ndtr(self.start) + self.mass * np.where(is_low, tail, 1 - tail)
        above = special.ndtr(-self.end) + self.mass * np.where(is_low, 1 - tail, tail)
        inner = clip_normal(normal_from_tails(below, above))
        value = self.parent.from_normal(inner)
        close = np.where(is_low, inner - self.start, self.end - inner) < _CLOSE
        if close.any():
            bound, signed_tail = np.where(is_low, self.lower, self.upper), np.where(is_low, tail, -tail)
            value = np.where(close, self._near_bound(bound, signed_tail), value)
        return np.minimum(np.maximum(value, self.lower), self.upper)

    def _near_bound(self, bound: Array, tail: Array) -> Array:
        """Use the midpoint rule, which keeps the digits of a value just above a bound of zero."""
        with np.errstate(all="ignore"):
            middle = bound + 0.5 * tail * np.exp(-self.log_pdf(bound))
            return bound + tail * np.exp(-self.log_pdf(middle))

    def to_normal(self, value: Array) -> Array:
        inner = self.parent.to_normal(value)

        def tail(start: Array | float, end: Array | float, bound: float) -> Array:
            by_density = np.abs(value - bound) * np.exp(self.log_pdf(0.5 * (value + bound)))
            return np.where(end - start < _CLOSE, by_density, _mass(start, end) / self.mass)

        return normal_from_tails(tail(self.start, inner, self.lower), tail(inner, self.end, self.upper))

    def log_pdf(self, value: Array) -> Array:
        return self.parent.log_pdf(value) - np.log(self.mass)


def _mass(start: Array | float, end: Array | float) -> Array:
    """The standard normal probability between two values."""
    return np.where(
        start > 0, special.ndtr(-start) - special.ndtr(-end), special.ndtr(end) - special.ndtr(start)
    )
