"""One variable's distribution."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from orchestrator.probability.families import Array, Family
from orchestrator.probability.parameters import (
    ALSO_IN_SCIPY,
    BOUNDS,
    COMMON,
    MOMENTS,
    ParameterError,
    Parent,
    common_parent,
)
from orchestrator.probability.truncation import Truncated

_MIN_MASS = 1e-30
_ON_BOUNDS = ("uniform", "beta")
"""For these distributions `lower` and `upper` are parameters. All others are truncated by them."""


class Marginal:
    """A distribution as a study states it: `Marginal("lognormal", mean=50, cov=0.1, upper=70)`.

    `mean`, `std`, `lower` and `upper` are those after truncation. A bound that does not exist is
    infinite, and a moment that does not exist is not finite. Raises ParameterError.
    """

    def __init__(self, distribution: str, /, **parameters: float) -> None:
        self.distribution = distribution.strip().lower()
        self.parameters: Mapping[str, float] = {key: float(value) for key, value in parameters.items()}
        if self.parameters.get("lower", -math.inf) >= self.parameters.get("upper", math.inf):
            raise ParameterError("'lower' must be below 'upper'", "lower")
        self._parent = _parent(self.distribution, self.parameters)
        self.family = _within_bounds(self._parent.family, self.parameters)
        self.lower, self.upper = self.family.support()
        self.truncated = isinstance(self.family, Truncated)

    def __repr__(self) -> str:
        stated = "".join(f", {key}={value!r}" for key, value in sorted(self.parameters.items()))
        return f"Marginal({self.distribution!r}{stated})"

    @property
    def mean(self) -> float:
        return self._moments[0]

    @property
    def std(self) -> float:
        return self._moments[1]

    def from_normal(self, normal: ArrayLike) -> Array:
        """The value that has as much probability below it as this standard normal value."""
        return self.family.from_normal(np.array(normal, float, ndmin=1)).reshape(np.shape(normal))[()]

    def to_normal(self, value: ArrayLike) -> Array:
        """The inverse of `from_normal`: infinite at the bounds and beyond them."""
        value = np.array(value, float)
        with np.errstate(all="ignore"):
            inside = self.family.to_normal(np.atleast_1d(value)).reshape(value.shape)
        return np.where(value <= self.lower, -np.inf, np.where(value >= self.upper, np.inf, inside))[()]

    def pdf(self, value: ArrayLike) -> Array:
        value = np.asarray(value, float)
        with np.errstate(all="ignore"):
            inside = np.exp(self.family.log_pdf(value))
        return np.where((value < self.lower) | (value > self.upper) | np.isinf(value), 0.0, inside)[()]

    def moved(self, mean_by: float = 0.0, std_by: float = 0.0) -> "Marginal | None":
        """The same family with its moments before truncation shifted, or None if it cannot have those."""
        mean, std = self._parent.mean + mean_by, self._parent.std + std_by
        if not math.isfinite(mean + std) or (self.distribution == "exponential" and std_by):
            return None
        replaced = MOMENTS + BOUNDS * (self.distribution == "uniform")
        if "mean" not in self.parameters:
            on_bounds = self.distribution == "beta" and "lower" in self.parameters
            replaced += ("a", "b") if on_bounds else ("loc", "scale")
        kept = {key: value for key, value in self.parameters.items() if key not in replaced}
        spread = {} if self.distribution == "exponential" else {"std": std}
        try:
            return Marginal(self.distribution, mean=mean, **spread, **kept)
        except ParameterError:
            return None

    @cached_property
    def _moments(self) -> tuple[float, float]:
        if not self.truncated:
            return self._parent.mean, self._parent.std
        # The trapezoid rule converges geometrically on a smooth function times the normal density.
        nodes = np.linspace(-25, 25, 501)
        weights = np.exp(-0.5 * nodes**2)
        values = self.from_normal(nodes)
        with np.errstate(all="ignore"):
            mean = float(np.average(values, weights=weights))
            std = math.sqrt(np.average((values - mean) ** 2, weights=weights))
        if math.isfinite(self.upper - self.lower) or math.isfinite(self._parent.std):
            return mean, std
        return (mean if math.isfinite(self._parent.mean) else math.nan), math.inf


def _parent(name: str, given: Mapping[str, float]) -> Parent:
    by_scipy_names = name in ALSO_IN_SCIPY and given.keys() & {"a", "b", "loc", "scale"}
    if name in COMMON and not by_scipy_names:
        return common_parent(name, given)
    from orchestrator.probability.scipy_family import scipy_parent  # Slow to import.

    return scipy_parent(name, given, on_bounds=name in _ON_BOUNDS)


def _within_bounds(family: Family, given: Mapping[str, float]) -> Family:
    least, most = family.support()
    lower, upper = max(least, given.get("lower", least)), min(most, given.get("upper", most))
    if (lower, upper) == (least, most):
        return family
    if lower < upper and (truncated := Truncated.between(family, lower, upper)).mass >= _MIN_MASS:
        return truncated
    raise ParameterError(
        "the bounds leave none of the distribution. Are they in the same units as the mean?",
        "lower" if "lower" in given else "upper",
    )
