"""Distributions of extreme values, beyond the Gumbel of maxima."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from scipy import special

from orchestrator.probability.families import Array, Family, clip_normal


@dataclass(frozen=True)
class Mirrored(Family):
    """The negative of a variable. A Gumbel of minima is a mirrored Gumbel of maxima."""

    parent: Family

    def support(self) -> tuple[float, float]:
        lower, upper = self.parent.support()
        return -upper, -lower

    def kind(self) -> Hashable:
        return Mirrored, self.parent.kind()

    def from_normal(self, normal: Array) -> Array:
        return -self.parent.from_normal(-normal)

    def to_normal(self, value: Array) -> Array:
        return -self.parent.to_normal(-value)

    def log_pdf(self, value: Array) -> Array:
        return self.parent.log_pdf(-value)


@dataclass(frozen=True)
class Gev(Family):
    """The generalised extreme value distribution. `xi` is not 0, and is positive for a heavy upper tail."""

    loc: float
    scale: float
    xi: float

    def support(self) -> tuple[float, float]:
        end = self.loc - self.scale / self.xi
        return (end, math.inf) if self.xi > 0 else (-math.inf, end)

    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation, which are infinite from a `xi` of 1 and of 1/2."""
        if self.xi >= 1:
            return math.inf, math.inf
        first = _log_gamma_of_one_less(self.xi)
        mean = self.loc + self.scale * math.expm1(first) / self.xi
        if self.xi >= 0.5:
            return mean, math.inf
        spread = math.sqrt(math.expm1(_log_gamma_of_one_less(2 * self.xi) - 2 * first))
        return mean, self.scale * math.exp(first) * spread / abs(self.xi)

    def from_normal(self, normal: Array) -> Array:
        gumbel = -np.log(-special.log_ndtr(clip_normal(normal)))
        return self.loc + self.scale * np.expm1(np.minimum(self.xi * gumbel, 600)) / self.xi

    def to_normal(self, value: Array) -> Array:
        return special.ndtri_exp(-np.exp(-self._gumbel(value)))

    def log_pdf(self, value: Array) -> Array:
        gumbel = self._gumbel(value)
        return -(1 + self.xi) * gumbel - np.exp(-gumbel) - np.log(self.scale)

    def _gumbel(self, value: Array) -> Array:
        return np.log1p(self.xi * (value - self.loc) / self.scale) / self.xi


def _log_gamma_of_one_less(small: float) -> float:
    if abs(small) > 1e-3:
        return math.lgamma(1 - small)
    # Forming 1 - small would lose digits; this is the series.
    return np.euler_gamma * small + sum(float(special.zeta(k)) * small**k / k for k in range(2, 7))


def normal_of_power(normal: Array, power: float) -> Array:
    """The standard normal value whose probability is this one's to a power. Logarithms keep both tails."""
    return special.ndtri_exp(power * special.log_ndtr(normal))


@dataclass(frozen=True)
class Largest(Family):
    """The largest of `draws` independent draws, whose distribution function is the parent's to that power."""

    parent: Family
    draws: float

    def support(self) -> tuple[float, float]:
        return self.parent.support()

    def kind(self) -> Hashable:
        return Largest, self.parent.kind()

    def from_normal(self, normal: Array) -> Array:
        return self.parent.from_normal(clip_normal(normal_of_power(clip_normal(normal), 1 / self.draws)))

    def to_normal(self, value: Array) -> Array:
        return normal_of_power(self.parent.to_normal(value), self.draws)

    def log_pdf(self, value: Array) -> Array:
        others = (self.draws - 1) * special.log_ndtr(self.parent.to_normal(value))
        return np.log(self.draws) + others + self.parent.log_pdf(value)
