"""Variables that take separate values. Each value owns an interval of the standard normal variable."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from orchestrator.probability.extremes import normal_of_power
from orchestrator.probability.families import MAX_NORMAL, Array, Family
from orchestrator.probability.parameters import ParameterError

DISCRETE = ("discrete", "poisson", "binomial")
MAX_COUNT = 1_000_000
"""The largest mean of a Poisson variable, and the most trials of a binomial one."""
_SUM_TOLERANCE = 1.001e-3
"""Three probabilities of 0.333 pass, and are scaled to add up to 1."""


@dataclass(frozen=True, eq=False)
class Discrete(Family):
    values: Array
    """In rising order."""
    thresholds: Array
    """The standard normal values at which one value gives way to the next."""

    __hash__ = object.__hash__
    __eq__ = object.__eq__

    @classmethod
    def weighted(cls, values: Array, log_weights: Array) -> Self:
        """Each threshold comes from the nearer tail's own probability."""
        logs = log_weights - special.logsumexp(log_weights)
        below = np.logaddexp.accumulate(logs)[:-1]
        above = np.logaddexp.accumulate(logs[::-1])[::-1][1:]
        return cls(values, np.where(below < above, 1, -1) * special.ndtri_exp(np.minimum(below, above)))

    def largest_of(self, draws: float) -> "Discrete":
        return Discrete(self.values, np.minimum(normal_of_power(self.thresholds, draws), 2 * MAX_NORMAL))

    @property
    def probabilities(self) -> Array:
        edges = np.array([-np.inf, *self.thresholds, np.inf])
        return np.where(edges[:-1] > 0, -np.diff(special.ndtr(-edges)), np.diff(special.ndtr(edges)))

    def moments(self) -> tuple[float, float]:
        mean = float(self.probabilities @ self.values)
        return mean, math.sqrt(self.probabilities @ (self.values - mean) ** 2)

    def support(self) -> tuple[float, float]:
        return float(self.values[0]), float(self.values[-1])

    def kind(self) -> Hashable:
        return self

    @classmethod
    def stacked(cls, members: Sequence[Self]) -> Self:
        return members[0]

    def from_normal(self, normal: Array) -> Array:
        return self.values[np.searchsorted(self.thresholds, normal)]

    def to_normal(self, value: Array) -> Array:
        """The median of the value's interval, or NaN for a value that the variable never takes."""
        index = np.minimum(np.searchsorted(self.values, value), len(self.values) - 1)
        edges = np.concatenate([[-np.inf], self.thresholds, [np.inf]])
        side = np.where(edges[index] > 0, -1, 1)
        logs = np.logaddexp(special.log_ndtr(side * edges[index]), special.log_ndtr(side * edges[index + 1]))
        return np.where(self.values[index] == value, side * special.ndtri_exp(logs - math.log(2)), np.nan)


def discrete_family(name: str, given: Mapping[str, Any]) -> Discrete:
    """One of DISCRETE, without the values beyond `lower` and `upper`."""
    values, log_weights = {"discrete": _listed, "poisson": _poisson, "binomial": _binomial}[name](given)
    kept = (values >= given.get("lower", -math.inf)) & (values <= given.get("upper", math.inf))
    kept &= np.isfinite(log_weights)
    if kept.sum() < 2:
        raise ParameterError(
            "fewer than two values are possible. For a fixed one, write 'distribution: deterministic' with 'value'"
        )
    return Discrete.weighted(values[kept], log_weights[kept])


def _listed(given: Mapping[str, Any]) -> tuple[Array, Array]:
    values, probabilities = np.array(given["values"], float), np.array(given["probabilities"], float)
    if len(values) != len(probabilities):
        message = f"there are {len(values)} values and {len(probabilities)} probabilities"
        raise ParameterError(message, "probabilities")
    if len(np.unique(values)) < len(values):
        raise ParameterError("a value is listed twice. List it once, with its whole probability", "values")
    if (probabilities < 0).any():
        raise ParameterError("a probability cannot be negative", "probabilities")
    if abs((total := probabilities.sum()) - 1) > _SUM_TOLERANCE:
        hint = ". Write a percentage with its sign, as in 20%" * math.isclose(total, 100, rel_tol=0.01)
        raise ParameterError(f"they add up to {total:.6g}, and must add up to 1{hint}", "probabilities")
    order = np.argsort(values)
    with np.errstate(divide="ignore"):
        return values[order], np.log(probabilities[order])


def _counts(mean: float, std: float, most: float) -> Array:
    """The counts beyond these have a probability that no float can hold."""
    reach = 40 * std + 300
    return np.arange(max(0, math.floor(mean - reach)), min(most, math.ceil(mean + reach)) + 1, dtype=float)


def _poisson(given: Mapping[str, Any]) -> tuple[Array, Array]:
    mean = given["mean"]
    if not 0 < mean <= MAX_COUNT:
        raise ParameterError(f"a Poisson variable's mean is above 0, and at most {MAX_COUNT:,}", "mean")
    counts = _counts(mean, math.sqrt(mean), math.inf)
    return counts, counts * math.log(mean) - special.gammaln(counts + 1)


def _binomial(given: Mapping[str, Any]) -> tuple[Array, Array]:
    trials, chance = given["n"], given["p"]
    if trials % 1 or not 1 <= trials <= MAX_COUNT:
        raise ParameterError(f"the number of trials is a whole number from 1 to {MAX_COUNT:,}", "n")
    if not 0 < chance < 1:
        raise ParameterError("it is a probability between 0 and 1, as in 0.05 or 5%", "p")
    counts = _counts(trials * chance, math.sqrt(trials * chance * (1 - chance)), trials)
    orders = special.gammaln(counts + 1) + special.gammaln(trials - counts + 1)
    return counts, counts * (math.log(chance) - math.log1p(-chance)) - orders
