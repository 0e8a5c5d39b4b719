"""From the parameters that a study states to a distribution."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

from orchestrator.errors import InputError, did_you_mean
from orchestrator.probability.families import Beta, Family, Gamma, Gumbel, Lognormal, Normal, Uniform, Weibull

COMMON = ("normal", "lognormal", "gumbel", "weibull", "gamma", "beta", "uniform", "exponential")
ALSO_IN_SCIPY = ("gamma", "beta", "uniform")
"""scipy.stats has the same names for these, so they take its parameters too."""
MOMENTS = ("mean", "std", "cov")
BOUNDS = ("lower", "upper")

_POSITIVE: dict[str, type[Lognormal | Weibull | Gamma]] = {
    "lognormal": Lognormal,
    "weibull": Weibull,
    "gamma": Gamma,
}
_IN_SCIPY = {"lognormal": "lognorm", "weibull": "weibull_min", "gumbel": "gumbel_r", "exponential": "expon"}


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
    """Make one of the COMMON distributions from its moments or its bounds."""
    hint = f" For scipy's parameters, write 'distribution: {_IN_SCIPY[name]}'." if name in _IN_SCIPY else ""
    refuse_unknown(name, given, MOMENTS + BOUNDS, hint)
    if name == "uniform":
        return _uniform(given)
    if name == "exponential":
        return _exponential(given)
    mean, std = stated_moments(name, given)
    if name == "normal":
        return Parent(Normal(mean, std), mean, std)
    if name == "gumbel":
        return Parent(Gumbel.from_moments(mean, std), mean, std)
    if name == "beta":
        return _beta(mean, std, given)
    _require_positive_mean(name, mean)
    if not 1e-12 <= std / mean <= 1e3:
        raise ParameterError(f"a {name} variable's std must be between 1e-12 and 1000 times its mean")
    return Parent(_POSITIVE[name].from_moments(mean, std), mean, std)


def refuse_unknown(name: str, given: Collection[str], known: Collection[str], hint: str = "") -> None:
    for key in given:
        if key not in known:
            raise ParameterError(f"'{name}' has no parameter '{key}'.{did_you_mean(key, known)}{hint}", key)


def stated_moments(name: str, given: Mapping[str, float]) -> tuple[float, float]:
    """The mean and the standard deviation, from `mean` with `std` or `cov`."""
    if "std" in given and "cov" in given:
        raise ParameterError("give 'std' or 'cov', not both", "cov")
    key = "cov" if "cov" in given else "std"
    if "mean" not in given or key not in given:
        raise ParameterError(f"'{name}' needs 'mean', and 'std' or 'cov'")
    if given[key] <= 0:
        raise ParameterError(f"'{key}' must be above 0. A fixed value belongs under 'constants'", key)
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
