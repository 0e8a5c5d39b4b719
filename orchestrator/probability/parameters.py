"""From the parameters that a study states to a distribution."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from orchestrator.errors import InputError
from orchestrator.probability.extremes import Gev, Mirrored
from orchestrator.probability.families import (
    Beta,
    Family,
    Gamma,
    Gumbel,
    Lognormal,
    Normal,
    Triangular,
    Uniform,
    Weibull,
)
from orchestrator.probability.vocabulary import BOUNDS, FORMS, MOMENTS, forms_in_words, parameter_hint

_LOGARITHMIC = ("mu", "sigma", "median")
_POSITIVE: dict[str, type[Lognormal | Weibull | Gamma]] = {
    "lognormal": Lognormal,
    "weibull": Weibull,
    "gamma": Gamma,
}


class ParameterError(InputError):
    """A distribution that cannot be made. `key` is the parameter at fault, if one is."""

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


class Parent(NamedTuple):
    """A distribution before truncation."""

    family: Family
    mean: float
    std: float


def common_parent(name: str, given: Mapping[str, float]) -> Parent:
    """Make one of the continuous distributions that are not scipy's."""
    if name == "lognormal" and any(key in given for key in _LOGARITHMIC):
        return _by_logarithm(given)
    if name == "triangular":
        return _triangular(given)
    if name == "gev":
        return _gev(given)
    if name == "uniform":
        return _uniform(given)
    if name == "exponential":
        return _exponential(given)
    mean, std = stated_moments(name, given)
    if name == "normal":
        return Parent(Normal(mean, std), mean, std)
    if name == "gumbel":
        return Parent(Gumbel.from_moments(mean, std), mean, std)
    if name == "gumbel_min":
        return Parent(Mirrored(Gumbel.from_moments(-mean, std)), mean, std)
    if name == "beta":
        return _beta(mean, std, given)
    _require_positive_mean(name, mean)
    if not 1e-12 <= std / mean <= 1e3:
        raise ParameterError(f"a {name} variable's std must be between 1e-12 and 1000 times its mean")
    return Parent(_POSITIVE[name].from_moments(mean, std), mean, std)


def refuse_unknown(name: str, given: Collection[str], known: Collection[str]) -> None:
    for key in given:
        if key not in known:
            raise ParameterError(f"'{name}' has no parameter '{key}'.{parameter_hint(name, key, known)}", key)


def require_form(name: str, given: Collection[str]) -> None:
    if not any(all(key in given for key in form) for form in FORMS[name]):
        raise ParameterError(f"'{name}' needs {forms_in_words(name)}")


def stated_moments(name: str, given: Mapping[str, float]) -> tuple[float, float]:
    """The mean and the standard deviation, from `mean` with `std` or `cov`."""
    if "std" in given and "cov" in given:
        raise ParameterError("give 'std' or 'cov', not both", "cov")
    key = "cov" if "cov" in given else "std"
    if "mean" not in given or key not in given:
        raise ParameterError(f"'{name}' needs 'mean', and 'std' or 'cov'")
    if given[key] <= 0:
        raise _no_spread(key)
    if key == "cov" and given["mean"] == 0:
        raise ParameterError("'cov' is std / mean, which a mean of 0 leaves undefined. Give 'std'", key)
    std = given["cov"] * abs(given["mean"]) if key == "cov" else given["std"]
    if not 1e-150 < std < 1e150:
        raise ParameterError(f"a standard deviation of {std:g} is out of range. Choose other units", key)
    return given["mean"], std


def stated_range(name: str, given: Mapping[str, float]) -> tuple[float, float]:
    """The bounds of a distribution that lies on them."""
    if "lower" not in given or "upper" not in given:
        raise ParameterError(f"'{name}' needs both 'lower' and 'upper'")
    return given["lower"], given["upper"]


def _no_spread(key: str) -> ParameterError:
    return ParameterError(
        f"'{key}' must be above 0. A fixed value belongs under 'constants', "
        "or is 'distribution: deterministic' with 'value'",
        key,
    )


def _require_positive_mean(name: str, mean: float) -> None:
    if mean <= 0:
        raise ParameterError(
            f"'{name}' needs a mean above 0, that of the variable itself. "
            "For a negative quantity, put the minus sign in the deck or the limit state",
            "mean",
        )


def _uniform(given: Mapping[str, float]) -> Parent:
    by_moments = any(key in given for key in MOMENTS)
    if by_moments and any(key in given for key in BOUNDS):
        raise ParameterError("'uniform' takes either 'lower' and 'upper', or 'mean' with 'std' or 'cov'")
    if by_moments:
        mean, std = stated_moments("uniform", given)
        return Parent(Uniform(mean - math.sqrt(3) * std, mean + math.sqrt(3) * std), mean, std)
    lower, upper = stated_range("uniform", given)
    return Parent(Uniform(lower, upper), (lower + upper) / 2, (upper - lower) / math.sqrt(12))


def _exponential(given: Mapping[str, float]) -> Parent:
    if "mean" not in given:
        raise ParameterError("'exponential' needs 'mean'")
    mean = given["mean"]
    _require_positive_mean("exponential", mean)
    for key, implied in (("std", mean), ("cov", 1.0)):
        if not math.isclose(given.get(key, implied), implied):
            raise ParameterError(
                f"an exponential variable's std equals its mean. Leave '{key}' out, "
                "or write 'distribution: expon' for one that is shifted from 0",
                key,
            )
    return Parent(Weibull(1.0, mean), mean, mean)


def _beta(mean: float, std: float, given: Mapping[str, float]) -> Parent:
    lower, upper = stated_range("beta", given)
    if not lower < mean < upper:
        raise ParameterError("'mean' must lie between 'lower' and 'upper'", "mean")
    widest = math.sqrt((mean - lower) * (upper - mean))
    if std >= widest:
        raise ParameterError(f"with this mean and these bounds, a beta variable's std is below {widest:.4g}")
    return Parent(Beta.from_moments(mean, std, lower, upper), mean, std)


def _by_logarithm(given: Mapping[str, float]) -> Parent:
    keys = {key for key in given if key in (*MOMENTS, *_LOGARITHMIC)}
    if keys not in map(set, FORMS["lognormal"]):
        raise ParameterError(f"'lognormal' takes {forms_in_words('lognormal')}")
    key = "cov" if "cov" in given else "sigma"
    if given[key] <= 0:
        raise _no_spread(key)
    if given.get("median", 1) <= 0:
        raise ParameterError("a lognormal variable's median is above 0", "median")
    sigma = given["sigma"] if key == "sigma" else math.sqrt(math.log1p(min(given["cov"], 1e50) ** 2))
    if not 1e-12 <= sigma <= 10 or abs(given.get("mu", 0)) > 200:
        raise ParameterError(
            "this is out of range. 'mu' and 'sigma' describe the logarithm: for the variable itself, "
            "give 'mean' and 'std'"
        )
    median = given["median"] if "median" in given else math.exp(given["mu"])
    mean = median * math.exp(sigma**2 / 2)
    return Parent(Lognormal(sigma, median), mean, mean * math.sqrt(math.expm1(sigma**2)))


def _triangular(given: Mapping[str, float]) -> Parent:
    require_form("triangular", given)
    lower, mode, upper = given["lower"], given["mode"], given["upper"]
    if not lower <= mode <= upper:
        raise ParameterError("'mode' must lie between 'lower' and 'upper'", "mode")
    std = math.hypot(upper - lower, mode - lower, upper - mode) / 6
    return Parent(Triangular(lower, upper, mode), (lower + mode + upper) / 3, std)


def _gev(given: Mapping[str, float]) -> Parent:
    require_form("gev", given)
    loc, scale, xi = given["loc"], given["scale"], given["xi"]
    if scale <= 0:
        raise ParameterError("'scale' must be above 0", "scale")
    if abs(xi) > 5:
        raise ParameterError("'xi' lies between -5 and 5, and is seldom beyond 0.5", "xi")
    if abs(xi) < 1e-9:
        return Parent(Gumbel(loc, scale), loc + np.euler_gamma * scale, scale * math.pi / math.sqrt(6))
    family = Gev(loc, scale, xi)
    return Parent(family, *family.moments())
