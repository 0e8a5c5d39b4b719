"""One variable's distribution."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from orchestrator.probability.characteristic import mean_for
from orchestrator.probability.discrete import DISCRETE, Discrete, discrete_family
from orchestrator.probability.extremes import Largest
from orchestrator.probability.families import Array, Family
from orchestrator.probability.fitted import PREDICTIVE, fitted_parent
from orchestrator.probability.parameters import (
    ParameterError,
    Parent,
    common_parent,
    refuse_unknown,
    require_form,
)
from orchestrator.probability.truncation import Truncated
from orchestrator.probability.vocabulary import (
    ALSO_IN_SCIPY,
    BOUNDS,
    FORMS,
    LISTS,
    MOMENTS,
    OF_ANY,
    SCIPY_KEYS,
    keys_of,
)

_MIN_MASS = 1e-30
_MAX_DRAWS = 1e12
_ON_BOUNDS = ("uniform", "beta")
"""For these, and for a triangular distribution, `lower` and `upper` are parameters. They truncate all others."""
_CENTRES = ("mean", "median", "mu", "data")


class Marginal:
    """A distribution as a study states it: `Marginal("lognormal", mean=50, cov=0.1, upper=70)`.

    `mean`, `std`, `lower` and `upper` are those after truncation and `largest_of`. A bound that does not
    exist is infinite, and a moment that does not exist is not finite. Raises ParameterError.
    """

    def __init__(self, distribution: str, /, **parameters: float | Sequence[float]) -> None:
        self.distribution = distribution.strip().lower()
        self.parameters: Mapping[str, Any] = {key: _stored(key, value) for key, value in parameters.items()}
        given = self.parameters
        _refuse_out_of_range(given)
        if "characteristic" in given and "fractile" in given:
            given = _with_mean(self.distribution, given)
        self.parent = _parent(self.distribution, given)
        self.is_discrete = self.distribution in DISCRETE
        self.is_whole = self.is_discrete and all(isinstance(each, int) for each in given.get("values", ()))
        """Whether its values are integers. As for a constant, 8 is one and 8.0 is not."""
        self._draw = self.parent.family if self.is_discrete else _within_bounds(self.parent.family, given)
        self.cut_off = 1 - self._draw.mass if isinstance(self._draw, Truncated) else 0.0
        """The probability that the bounds take away."""
        self.family = _largest(self._draw, given.get("largest_of", 1))
        self.lower, self.upper = self.family.support()
        if self.distribution == "poisson":
            self.lower, self.upper = max(0.0, given.get("lower", 0.0)), given.get("upper", math.inf)

    def __repr__(self) -> str:
        stated = "".join(f", {key}={value!r}" for key, value in sorted(self.parameters.items()))
        return f"Marginal({self.distribution!r}{stated})"

    @property
    def mean(self) -> float:
        return self._moments[0]

    @property
    def std(self) -> float:
        return self._moments[1]

    @cached_property
    def typical(self) -> float:
        """The mean. It is the median if there is no mean, or if the variable is discrete."""
        return float(
            self.mean if math.isfinite(self.mean) and not self.is_discrete else self.from_normal(0.0)
        )

    def shifted(self, steps: float) -> float:
        """The typical value, moved in normal space. A discrete variable moves at least to a neighbouring value."""
        value = float(self.from_normal(self.to_normal(self.typical) + steps))
        if not isinstance(self.family, Discrete) or value != self.typical:
            return value
        values = self.family.values
        index, step = int(np.searchsorted(values, value)), 1 if steps > 0 else -1
        return float(values[index + step if 0 <= index + step < len(values) else index - step])

    @cached_property
    def characteristic(self) -> float | None:
        """The value that partial factors refer to. As in the codes, it is a fractile of one draw."""
        if "characteristic" not in self.parameters and "fractile" in self.parameters:
            return float(self.one_draw().fractile(self.parameters["fractile"]))
        return self.parameters.get("characteristic")

    def one_draw(self) -> "Marginal":
        """The variable without `largest_of`."""
        kept = {key: value for key, value in self.parameters.items() if key != "largest_of"}
        return Marginal(self.distribution, **kept) if "largest_of" in self.parameters else self

    def fractile(self, probability: ArrayLike) -> Array:
        # A discrete variable's fractile is the first value that reaches the probability, rounding aside.
        return self.from_normal(ndtri(probability) - 1e-9 * self.is_discrete)

    def allows(self, value: float) -> bool:
        return bool(np.isfinite(self.to_normal(value)))

    def from_normal(self, normal: ArrayLike) -> Array:
        """The value that has as much probability below it as this standard normal value."""
        return self.family.from_normal(np.array(normal, float, ndmin=1)).reshape(np.shape(normal))[()]

    def to_normal(self, value: ArrayLike) -> Array:
        """The inverse of `from_normal`. For a continuous variable it is infinite at the bounds and beyond them."""
        value = np.array(value, float)
        with np.errstate(all="ignore"):
            inside = self.family.to_normal(np.atleast_1d(value)).reshape(value.shape)
        if self.is_discrete:
            return inside[()]
        return np.where(value <= self.lower, -np.inf, np.where(value >= self.upper, np.inf, inside))[()]

    def pdf(self, value: ArrayLike) -> Array:
        value = np.asarray(value, float)
        with np.errstate(all="ignore"):
            inside = np.exp(self.family.log_pdf(value))
        return np.where((value < self.lower) | (value > self.upper) | np.isinf(value), 0.0, inside)[()]

    def moved(self, mean_by: float = 0.0, std_by: float = 0.0) -> "Marginal | None":
        """The same family with the moments of one untruncated draw shifted, or None if it cannot have those."""
        mean, std = self.parent.mean + mean_by, self.parent.std + std_by
        if (
            self.is_discrete
            or not math.isfinite(mean + std)
            or (self.distribution == "exponential" and std_by)
        ):
            return None
        try:
            return Marginal(self.distribution, **self._with_moments(mean, std))
        except ParameterError:
            return None

    def _with_moments(self, mean: float, std: float) -> dict[str, Any]:
        name, given = self.distribution, _without(self.parameters, "characteristic", "fractile")
        stretch = std / self.parent.std

        def carried(value: Any) -> Any:
            return mean + (np.asarray(value) - self.parent.mean) * stretch

        if name == "triangular":
            return given | {key: carried(given[key]) for key in ("lower", "mode", "upper")}
        if name == "gev":
            return given | {"loc": carried(given["loc"]), "scale": given["scale"] * stretch}
        if name in PREDICTIVE and "data" in given:
            return given | {"data": carried(given["data"])}
        replaced = [*MOMENTS, *BOUNDS * (name == "uniform"), *(*_CENTRES, "sigma") * (name in FORMS)]
        if "mean" not in given and not {"characteristic", "fractile"} <= self.parameters.keys():
            replaced += ("a", "b") if name == "beta" and "lower" in given else ("loc", "scale")
        return _without(given, *replaced) | {"mean": mean} | ({} if name == "exponential" else {"std": std})

    @cached_property
    def _moments(self) -> tuple[float, float]:
        if isinstance(self.family, Discrete):
            return self.family.moments()
        if self.family is self.parent.family:
            return self.parent.mean, self.parent.std
        # The trapezoid rule converges geometrically on a smooth function times the normal density.
        nodes = np.linspace(-25, 25, 501)
        weights = np.exp(-0.5 * nodes**2)
        values = self.from_normal(nodes)
        with np.errstate(all="ignore"):
            mean = float(np.average(values, weights=weights))
            std = math.sqrt(np.average((values - mean) ** 2, weights=weights))
        if math.isfinite(self.upper - self.lower) or math.isfinite(self.parent.std):
            return mean, std
        return (mean if math.isfinite(self.parent.mean) else math.nan), math.inf


def _stored(key: str, value: Any) -> Any:
    if key == "values" and all(isinstance(each, int) for each in value):
        return list(value)
    return [float(each) for each in value] if key in LISTS else float(value)


def _without(given: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in given.items() if key not in keys}


def _refuse_out_of_range(given: Mapping[str, Any]) -> None:
    if given.get("lower", -math.inf) >= given.get("upper", math.inf):
        raise ParameterError("'lower' must be below 'upper'", "lower")
    if not 0 < given.get("fractile", 0.5) < 1:
        raise ParameterError("it is a probability between 0 and 1, as in 5% or 0.05", "fractile")
    if not 1 <= given.get("largest_of", 1) <= _MAX_DRAWS:
        raise ParameterError(f"it is a number of draws, from 1 to {_MAX_DRAWS:.0e}", "largest_of")


def _with_mean(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Put the mean in the place of the characteristic value and its fractile."""
    if name in FORMS:
        refuse_unknown(name, given, keys_of(name) + SCIPY_KEYS * (name in ALSO_IN_SCIPY))
    by_moments = name == "exponential" or "std" in given or "cov" in given
    if not by_moments and given.keys() <= {*OF_ANY, *BOUNDS}:
        raise ParameterError(
            "with 'fractile' it stands in place of the mean, and needs 'std' or 'cov'", "characteristic"
        )
    if not by_moments or any(key in given for key in _CENTRES):
        raise ParameterError(
            "'characteristic' with 'fractile' stands in place of the mean, beside 'std' or 'cov'. "
            "To name the characteristic value of a distribution that is complete, give only one of the two",
            "characteristic",
        )
    others = _without(given, *OF_ANY)

    def fractile_at(mean: float) -> float:
        return float(Marginal(name, mean=mean, **others).fractile(given["fractile"]))

    return {**given, "mean": mean_for(given["characteristic"], fractile_at, given.get("std"))}


def _parent(name: str, given: Mapping[str, Any]) -> Parent:
    if name not in FORMS or (name in ALSO_IN_SCIPY and given.keys() & SCIPY_KEYS):
        from orchestrator.probability.scipy_family import scipy_parent  # Slow to import.

        return scipy_parent(name, given, on_bounds=name in _ON_BOUNDS)
    refuse_unknown(name, given, keys_of(name))
    if name in DISCRETE:
        require_form(name, given)
        family = discrete_family(name, given)
        return Parent(family, *family.moments())
    if "data" in given:
        for key in _without(given, "data", *BOUNDS, *OF_ANY):
            raise ParameterError(f"the tests in 'data' give the distribution. Leave '{key}' out", key)
        return fitted_parent(name, given["data"])
    if "characteristic" in given and not given.keys() & {*_CENTRES, "mode", "loc"} and given.keys() & MOMENTS:
        raise ParameterError("say which fractile it is, as in 'fractile: 5%'", "characteristic")
    return common_parent(name, given)


def _largest(family: Family, draws: float) -> Family:
    if draws == 1:
        return family
    return family.largest_of(draws) if isinstance(family, Discrete) else Largest(family, draws)


def _within_bounds(family: Family, given: Mapping[str, float]) -> Family:
    least, most = family.support()
    lower, upper = max(least, given.get("lower", least)), min(most, given.get("upper", most))
    if (lower, upper) == (least, most):
        return family
    if lower < upper and (truncated := Truncated.between(family, lower, upper)).mass >= _MIN_MASS:
        return truncated
    raise ParameterError(
        "the bounds leave none of the distribution: they cut it, and do not stretch it. "
        "Are they in the same units as the mean?",
        "lower" if "lower" in given else "upper",
    )
