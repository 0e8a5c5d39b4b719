"""A distribution from test results."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from orchestrator.probability.families import Array, Family, clip_normal
from orchestrator.probability.parameters import ParameterError, Parent, common_parent

PREDICTIVE = ("normal", "lognormal")
BY_MOMENTS = ("gumbel", "gumbel_min", "weibull", "gamma", "exponential")
_LARGEST_LOG = 230.0
"""With few tests the tails are so heavy that they would overflow. They end near 1e100 instead."""


@dataclass(frozen=True)
class Student(Family):
    """Student's t distribution. It is inverted through the beta function, which keeps the far tails."""

    freedom: float
    loc: float
    scale: float

    def from_normal(self, normal: Array) -> Array:
        distance = np.abs(clip_normal(normal))
        half, far = np.broadcast_to(self.freedom / 2, normal.shape), distance > 0.5
        ratio = np.empty(normal.shape)
        outer = special.betaincinv(half[far], 0.5, 2 * special.ndtr(-distance[far]))
        inner = special.betaincinv(0.5, half[~far], special.erf(distance[~far] / math.sqrt(2)))
        ratio[far], ratio[~far] = (1 - outer) / np.maximum(outer, 1e-200), inner / (1 - inner)
        return self.loc + self.scale * np.copysign(np.sqrt(self.freedom * ratio), normal)

    def to_normal(self, value: Array) -> Array:
        reduced = (value - self.loc) / self.scale
        return -np.sign(reduced) * special.ndtri(special.stdtr(self.freedom, -np.abs(reduced)))

    def log_pdf(self, value: Array) -> Array:
        squared = ((value - self.loc) / self.scale) ** 2 / self.freedom
        scaling = special.betaln(self.freedom / 2, 0.5) + np.log(self.scale * np.sqrt(self.freedom))
        return -(self.freedom + 1) / 2 * np.log1p(squared) - scaling


class LogStudent(Student):
    """A variable whose logarithm has Student's distribution. It has no mean."""

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def from_normal(self, normal: Array) -> Array:
        return np.exp(np.clip(super().from_normal(normal), -_LARGEST_LOG, _LARGEST_LOG))

    def to_normal(self, value: Array) -> Array:
        return super().to_normal(np.log(value))

    def log_pdf(self, value: Array) -> Array:
        return np.where(value == 0, -np.inf, super().log_pdf(np.log(value)) - np.log(value))


def fitted_parent(name: str, data: Sequence[float]) -> Parent:
    """The predictive distribution of a normal or lognormal variable, or else the one with the tests' moments."""
    tests = np.array(data, float)
    count = len(tests)
    if count < 2 or tests.min() == tests.max():
        raise ParameterError("at least two different test results are needed, to show the scatter", "data")
    if name in ("lognormal", "weibull", "gamma", "exponential") and tests.min() <= 0:
        raise ParameterError(f"a {name} variable is above 0, but a test result is {tests.min():g}", "data")
    if np.abs(tests).max() > 1e100:
        raise ParameterError("the test results are out of range. Choose other units", "data")
    if name == "lognormal":
        tests = np.log(tests)
    mean, std = float(tests.mean()), float(tests.std(ddof=1))
    if name in BY_MOMENTS:
        return common_parent(name, {"mean": mean} | ({} if name == "exponential" else {"std": std}))
    freedom, scale = count - 1, std * math.sqrt(1 + 1 / count)
    if name == "lognormal":
        return Parent(LogStudent(freedom, mean, scale), math.inf, math.inf)
    spread = scale * math.sqrt(freedom / (freedom - 2)) if freedom > 2 else math.inf
    return Parent(Student(freedom, mean, scale), mean if freedom > 1 else math.nan, spread)
