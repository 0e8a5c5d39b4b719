"""The Gaussian process of a limit state that is learnt as one number. Values are warped by arcsinh first."""

import math
from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from orchestrator.methods.kriging.coordinates import Coordinates
from orchestrator.methods.protocol import Array
from orchestrator.surrogate.kernel import (
    BLOCK,
    OWN,
    Kernel,
    Prior,
    default_parameters,
    inverse_factor,
    most_probable,
    profile_likelihood,
)

# These priors are heuristic, and were tuned with the rest of the method. The last is on the scale of the warp.
_PRIORS = (
    Prior(-4.6, 4.0, -16.0, 8.0),
    Prior(-4.6, 4.0, -16.0, 8.0),
    Prior(-1.4, 4.0, -12.0, 12.0),
    Prior(-12.0, 5.0, -18.0, 6.0),
    Prior(-2.5, 1.5, -7.0, 4.0),
    Prior(1.5, 2.5, -np.inf, 7.0),
)


class ErrorSource(NamedTuple):
    """One Gaussian process's part in a limit state's error at some points."""

    covariance: Array
    noise: float
    loadings: Array | float = 1.0
    """The change in the limit state for a unit error of the process."""
    shares: Array | float = 1.0
    """The part of the limit state's standard deviation that comes from it, with the sign of the loading."""


@cache
def typical_points(dimension: int) -> Array:
    return np.random.default_rng(0).standard_normal((100, dimension))


def below_zero(scores: Array) -> tuple[Array, Array]:
    """Cut normal variables off at zero: how many deviations their means drop, and the part of the variance left."""
    hazard = np.exp(-(scores**2) / 2 - log_ndtr(-scores)) / math.sqrt(2 * math.pi)
    return hazard, np.clip(1 + scores * hazard - hazard**2, 0.01, 1.0)


class Process:
    """The posterior of a warped limit state, which has the limit state's sign and is of order one."""

    def __init__(
        self, points: Array, values: Array, coordinates: Coordinates, parameters: Array, unit: float
    ) -> None:
        self._coordinates, self._kernel, self._unit = coordinates, Kernel(parameters), unit
        self._warp_scale = math.exp(parameters[OWN])
        self._inputs = coordinates(points)
        self._targets = self.warp(values)
        self._level = float(self._targets.mean())
        self._noises = np.full(len(points), self._kernel.noise)
        self._condition()
        whitened = self._whiten @ (self._targets - self._level)
        self._variance = float(whitened @ whitened) / max(len(points) - 2, 1) + 1e-24
        left_out = self._weights**2 / (self._whiten**2).sum(axis=0)
        self._variance = max(self._variance, float(left_out.mean()))
        self.noise = self._variance * self._kernel.noise
        """The variance of what no smooth function explains."""
        self.gradient_norm = float(self.predict(typical_points(points.shape[1]))[0].std()) + 1e-12
        """Roughly the change over one standard deviation of the variables."""

    def warp(self, values: Array) -> Array:
        return _warp(values / self._unit, self._warp_scale)

    def mean(self, points: Array) -> Array:
        return self.predict(points)[0]

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The mean and the variance, noise not included."""
        inputs = self._coordinates(points)
        mean, explained = np.empty(len(inputs)), np.empty(len(inputs))
        rows = max(BLOCK // len(self._inputs), 128)
        for first in range(0, len(inputs), rows):
            block = slice(first, first + rows)
            covariance = self._kernel(inputs[block], self._inputs)
            mean[block] = covariance @ self._weights
            whitened = covariance @ self._whiten.T
            explained[block] = np.einsum("ij,ij->i", whitened, whitened)
        prior = self._kernel.diagonal(inputs)
        return mean + self._level, self._variance * np.maximum(prior - explained, 1e-13 * prior)

    def error_sources(self, points: Array) -> list[ErrorSource]:
        """The posterior covariance among these points."""
        inputs = self._coordinates(points)
        whitened = self._kernel(inputs, self._inputs) @ self._whiten.T
        return [
            ErrorSource(self._variance * (self._kernel(inputs, inputs) - whitened @ whitened.T), self.noise)
        ]

    def learn_censored(self, points: Array) -> None:
        """Take in that the limit state is negative here, by an unknown amount.

        Each point gets the mean and variance of its prediction cut off at zero.
        """
        mean, variance = self.predict(points)
        hazard, remaining = below_zero(mean / np.sqrt(variance))
        self._inputs = np.vstack([self._inputs, self._coordinates(points)])
        self._targets = np.concatenate([self._targets, mean - hazard * np.sqrt(variance)])
        noises = self._kernel.noise + remaining * variance / self._variance
        self._noises = np.concatenate([self._noises, noises])
        self._condition()

    def _condition(self) -> None:
        self._whiten = inverse_factor(self._kernel(self._inputs, self._inputs), self._noises)
        self._weights = self._whiten.T @ (self._whiten @ (self._targets - self._level))


class Fitter:
    """Fits one limit state again and again, searching for parameters only when enough runs are new."""

    def __init__(self, choices: Sequence[Coordinates], dimension: int) -> None:
        self._choices = choices
        self._parameters = [default_parameters(dimension, _PRIORS) for _ in choices]
        self._best = 0
        self._tuned_at = self._restarted_at = 0

    def fit(self, points: Array, values: Array, *, surprised: bool) -> Process:
        # A model may give a huge number for "safe", beside which all the others would be rounding error.
        largest = 1e6 * max(abs(values[0]), float(np.quantile(np.abs(values), 0.25))) or np.inf
        values = np.clip(values, -largest, largest)
        unit = float(np.abs(values[: points.shape[1] + 2]).mean()) or float(np.abs(values).max()) or 1.0
        if np.ptp(values) > 0 and len(values) >= (1.04 if surprised else 1.15) * self._tuned_at:
            self._tune(points, values / unit)
        return Process(points, values, self._choices[self._best], self._parameters[self._best], unit)

    def _tune(self, points: Array, values: Array) -> None:
        """Go on from the last parameters. Now and then also start afresh, in every choice of coordinates."""
        self._tuned_at = len(values)
        restart = len(values) >= (1.25 if len(values) < 50 else 1.6) * self._restarted_at
        if restart:
            self._restarted_at = len(values)
        # A warp much finer than the value at the mean would make a step of the failure surface.
        least_warp = min(max(0.5 * abs(values[0]), 0.1 * float(np.median(np.abs(values))), 1e-9), 10.0)
        priors, costs = (*_PRIORS[:OWN], _PRIORS[OWN]._replace(lowest=math.log(least_warp))), {}
        # The search's cost goes as the cube of the number of points.
        rows = np.unique(np.linspace(0, len(values) - 1, 110 + 3 * points.shape[1]).round().astype(int))
        points, values = points[rows], values[rows]
        for choice in range(len(self._choices)) if restart else [self._best]:
            inputs = self._choices[choice](points)
            fresh = default_parameters(points.shape[1], _PRIORS)
            starts = [self._parameters[choice], fresh][: 1 + restart]
            misfit = partial(warped_misfit, inputs, values)
            fits = [most_probable(misfit, start, priors, 50) for start in starts]
            self._parameters[choice], costs[choice] = min(fits, key=lambda fit: fit[1])
        self._best = min(costs, key=costs.__getitem__)


def warped_misfit(points: Array, values: Array, parameters: Array) -> tuple[float, Array]:
    """The negative log likelihood and its gradient, where the parameter OWN is the scale of the warp."""
    kernel, scale = Kernel(parameters), math.exp(parameters[OWN])
    warped, steepness = _warp(values, scale), (values / scale) ** 2
    fit = profile_likelihood(kernel, points, [warped], kernel.noise, -np.log1p(steepness).sum() / 2)
    change = warped - values / np.sqrt(1 + steepness)
    fit.gradient[OWN] = fit.by_targets[0] @ (change - change.mean()) - (steepness / (1 + steepness)).sum()
    return fit.misfit, fit.gradient


def _warp(values: Array, scale: float) -> Array:
    """It keeps the sign, and tames the large values."""
    return scale * np.arcsinh(values / scale)
