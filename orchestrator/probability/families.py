"""The common distributions, as maps from and to a standard normal variable.

These are written out because scipy.stats takes a second to import and 50 microseconds a call. Each map
works from the nearer tail's own probability, so that neither tail is lost in `1 - p`. Parameters may be
arrays, one entry for each variable: a whole family is then mapped in one call.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

Array = NDArray[np.float64]

MAX_NORMAL = 37.5
"""Beyond this many standard deviations a tail's probability underflows, so the maps are constant there."""

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


def clip_normal(normal: Array) -> Array:
    return np.minimum(np.maximum(normal, -MAX_NORMAL), MAX_NORMAL)


def normal_from_tails(below: Array, above: Array) -> Array:
    """The standard normal value that has these probabilities below and above it."""
    return np.where(below < above, 1.0, -1.0) * special.ndtri(np.minimum(below, above))


@dataclass(frozen=True)
class Family:
    """A distribution with its parameters. `to_normal` and `log_pdf` need hold only within the support."""

    def from_normal(self, normal: Array) -> Array:
        raise NotImplementedError

    def to_normal(self, value: Array) -> Array:
        raise NotImplementedError

    def log_pdf(self, value: Array) -> Array:
        raise NotImplementedError

    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def kind(self) -> Hashable:
        """Families of equal kind can be stacked."""
        return type(self).__name__

    @classmethod
    def stacked(cls, members: Sequence[Self]) -> Self:
        """One family that maps column i as member i does."""
        columns: list[Any] = [[getattr(member, field.name) for member in members] for field in fields(cls)]
        return cls(*(c[0].stacked(c) if isinstance(c[0], Family) else np.array(c) for c in columns))


@dataclass(frozen=True)
class Normal(Family):
    mean: float
    std: float

    def from_normal(self, normal: Array) -> Array:
        return self.mean + self.std * normal

    def to_normal(self, value: Array) -> Array:
        return (value - self.mean) / self.std

    def log_pdf(self, value: Array) -> Array:
        return -0.5 * self.to_normal(value) ** 2 - np.log(self.std) - _LOG_ROOT_TWO_PI


@dataclass(frozen=True)
class Gumbel(Family):
    """The Gumbel distribution of maxima."""

    mode: float
    scale: float

    @classmethod
    def from_moments(cls, mean: float, std: float) -> Self:
        scale = std * math.sqrt(6) / math.pi
        return cls(mean - np.euler_gamma * scale, scale)

    def from_normal(self, normal: Array) -> Array:
        return self.mode - self.scale * np.log(-special.log_ndtr(clip_normal(normal)))

    def to_normal(self, value: Array) -> Array:
        return special.ndtri_exp(-np.exp((self.mode - value) / self.scale))

    def log_pdf(self, value: Array) -> Array:
        reduced = (self.mode - value) / self.scale
        return reduced - np.exp(reduced) - np.log(self.scale)


@dataclass(frozen=True)
class Positive(Family):
    """A family on the positive numbers."""

    shape: float
    scale: float

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf


class Lognormal(Positive):
    """The shape is the logarithm's standard deviation, and the scale is the median."""

    @classmethod
    def from_moments(cls, mean: float, std: float) -> Self:
        return cls(math.sqrt(math.log1p((std / mean) ** 2)), mean / math.hypot(1, std / mean))

    def from_normal(self, normal: Array) -> Array:
        return self.scale * np.exp(self.shape * normal)

    def to_normal(self, value: Array) -> Array:
        return np.log(value / self.scale) / self.shape

    def log_pdf(self, value: Array) -> Array:
        density = -0.5 * self.to_normal(value) ** 2 - np.log(self.shape * value) - _LOG_ROOT_TWO_PI
        return np.where(value == 0, -np.inf, density)


class Weibull(Positive):
    """The two-parameter Weibull distribution. A shape of 1 gives the exponential distribution."""

    @classmethod
    def from_moments(cls, mean: float, std: float) -> Self:
        from scipy.optimize import brentq

        def excess(inverse_shape: float) -> float:
            spread = math.lgamma(1 + 2 * inverse_shape) - 2 * math.lgamma(1 + inverse_shape)
            if inverse_shape < 1e-3:  # The difference cancels; this is its series.
                powers = np.arange(2, 7)
                spread = np.sum(special.zeta(powers) * (2**powers - 2) * (-inverse_shape) ** powers / powers)
            return spread - math.log1p((std / mean) ** 2)

        inverse_shape = brentq(excess, 0, 50, xtol=1e-30, maxiter=300)
        return cls(1 / inverse_shape, mean / math.gamma(1 + inverse_shape))

    def from_normal(self, normal: Array) -> Array:
        # Not `**`: numpy rounds some powers differently for one point and for a block.
        return self.scale * np.exp(np.log(-special.log_ndtr(-clip_normal(normal))) / self.shape)

    def to_normal(self, value: Array) -> Array:
        return -special.ndtri_exp(-((value / self.scale) ** self.shape))

    def log_pdf(self, value: Array) -> Array:
        ratio = value / self.scale
        return np.log(self.shape / self.scale) + special.xlogy(self.shape - 1, ratio) - ratio**self.shape


class Gamma(Positive):
    @classmethod
    def from_moments(cls, mean: float, std: float) -> Self:
        return cls((mean / std) ** 2, std**2 / mean)

    def from_normal(self, normal: Array) -> Array:
        tail = special.ndtr(-np.abs(clip_normal(normal)))
        shape, low = np.broadcast_to(self.shape, normal.shape), normal < 0
        reduced = np.empty(normal.shape)
        reduced[low] = special.gammaincinv(shape[low], tail[low])
        reduced[~low] = special.gammainccinv(shape[~low], tail[~low])
        return self.scale * reduced

    def to_normal(self, value: Array) -> Array:
        reduced = value / self.scale
        return normal_from_tails(
            special.gammainc(self.shape, reduced), special.gammaincc(self.shape, reduced)
        )

    def log_pdf(self, value: Array) -> Array:
        reduced = value / self.scale
        scaling = special.gammaln(self.shape) + np.log(self.scale)
        return special.xlogy(self.shape - 1, reduced) - reduced - scaling


@dataclass(frozen=True)
class Uniform(Family):
    lower: float
    upper: float

    def support(self) -> tuple[float, float]:
        return self.lower, self.upper

    def from_normal(self, normal: Array) -> Array:
        return self._inward(special.ndtr(-np.abs(normal)), normal < 0)

    def to_normal(self, value: Array) -> Array:
        return normal_from_tails(*self._shares(value))

    def log_pdf(self, value: Array) -> Array:
        return np.zeros_like(value) - np.log(self.upper - self.lower)

    def _inward(self, share: Array, from_lower: NDArray[np.bool_]) -> Array:
        distance = share * (self.upper - self.lower)
        return np.where(from_lower, self.lower + distance, self.upper - distance)

    def _shares(self, value: Array) -> tuple[Array, Array]:
        width = self.upper - self.lower
        return (value - self.lower) / width, (self.upper - value) / width


@dataclass(frozen=True)
class Beta(Uniform):
    """The density goes as (x - lower)^(low_shape - 1) (upper - x)^(high_shape - 1)."""

    low_shape: float
    high_shape: float

    @classmethod
    def from_moments(cls, mean: float, std: float, lower: float, upper: float) -> Self:
        total = (mean - lower) * (upper - mean) / std**2 - 1
        share = (mean - lower) / (upper - lower)
        return cls(lower, upper, total * share, total * (1 - share))

    def from_normal(self, normal: Array) -> Array:
        low = normal < 0
        near = np.where(low, self.low_shape, self.high_shape)
        far = np.where(low, self.high_shape, self.low_shape)
        tail = special.ndtr(-np.abs(clip_normal(normal)))
        # Close to a bound the first term of the series is exact, and scipy's inverse gives up.
        share = np.exp((np.log(tail) + np.log(near) + special.betaln(near, far)) / near)
        inner = share * np.maximum(far, 1) > 1e-16
        share[inner] = special.betaincinv(near[inner], far[inner], tail[inner])
        return self._inward(share, low)

    def to_normal(self, value: Array) -> Array:
        below, above = self._shares(value)
        return normal_from_tails(
            special.betainc(self.low_shape, self.high_shape, below),
            special.betainc(self.high_shape, self.low_shape, above),
        )

    def log_pdf(self, value: Array) -> Array:
        below, above = self._shares(value)
        powers = special.xlogy(self.low_shape - 1, below) + special.xlogy(self.high_shape - 1, above)
        return powers - special.betaln(self.low_shape, self.high_shape) - np.log(self.upper - self.lower)


@dataclass(frozen=True)
class Triangular(Uniform):
    mode: float

    def from_normal(self, normal: Array) -> Array:
        low = normal < 0
        tail = special.ndtr(-np.abs(normal))
        rising, falling = self._shares(np.asarray(self.mode))
        near, far = np.where(low, rising, falling), np.where(low, falling, rising)
        # This is 1 - sqrt(far (1 - tail)), written so that a mode on the bound keeps the tail's digits.
        past_mode = (near + far * tail) / (1 + np.sqrt(far * (1 - tail)))
        return self._inward(np.where(tail <= near, np.sqrt(tail * near), past_mode), low)

    def to_normal(self, value: Array) -> Array:
        def tail(share: Array, near: Array, far: Array) -> Array:
            return np.where(share < near, share**2 / near, (share * (2 - share) - near) / far)

        below, above = self._shares(value)
        rising, falling = self._shares(np.asarray(self.mode))
        return normal_from_tails(tail(below, rising, falling), tail(above, falling, rising))

    def log_pdf(self, value: Array) -> Array:
        below, above = self._shares(value)
        rising, falling = self._shares(np.asarray(self.mode))
        return np.log(2 * np.fmin(below / rising, above / falling) / (self.upper - self.lower))
