"""One Gaussian process for several places of a field. They share a kernel, and so one factorisation."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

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
from orchestrator.surrogate.scales import PLAIN, SCALES, Array, InputRange, Scale

# These priors are heuristic. They expect a structure's response to be nearly linear in the right scale. Without
# the upper bounds, a few runs along the axes would be explained by a pure quadratic. The last is on the noise of
# a remote run, which stands for the terms above the second order that count out there.
_PRIORS = (
    Prior(-6.0, 1.5, -16.0, -1.0),
    Prior(-6.0, 1.5, -16.0, -1.0),
    Prior(-3.0, 2.0, -12.0, 3.0),
    Prior(-12.0, 5.0, -18.0, 6.0),
    Prior(-2.5, 1.5, -7.0, 4.0),
    Prior(-3.0, 4.0, -18.0, 10.0),
)
# The square of a von Mises stress is expected to be quadratic.
_PRIORS_OF_SQUARES = (Prior(-4.0, 2.0, -16.0, 0.0), Prior(-2.0, 1.5, -16.0, 0.5), *_PRIORS[2:])
_REFIT_GROWTH, _SURPRISED_GROWTH, _RESTART_GROWTH = 1.15, 1.04, 1.3
"""The parameters are searched again when the runs have grown by these factors."""
_TRIAL_STEPS, _FULL_STEPS = 10, 30


@dataclass(frozen=True)
class Design:
    """Where the model was run."""

    inputs: Array
    remote: NDArray[np.bool_]
    range: InputRange


@dataclass(frozen=True)
class Hyperparameters:
    scale: Scale
    kernel: Array

    def isotropic(self) -> "Hyperparameters":
        """The same, but with no input favoured."""
        return Hyperparameters(self.scale, np.where(np.arange(len(self.kernel)) > OWN, 0.0, self.kernel))


def untuned(dimension: int) -> Hyperparameters:
    """They favour no input, so they suit every place moderately well."""
    return Hyperparameters(PLAIN, default_parameters(dimension, _PRIORS))


class FieldProcess:
    """The posterior of each column of `values`. Places differ in their mean and in the size of their error."""

    def __init__(self, design: Design, values: Array, hyperparameters: Hyperparameters) -> None:
        self._range, self._scale = design.range, hyperparameters.scale
        self._kernel = Kernel(hyperparameters.kernel)
        self._sites = self._coordinates(design.inputs)
        self._units = _typical(values)
        scaled = self._scale.forward(values / self._units)
        self._levels, self._highest = scaled.mean(axis=0), scaled.max(axis=0)
        self._targets = scaled - self._levels
        self.noise = float(self._kernel.noise)
        """In the units of `covariance`."""
        self._noises = self.noise + math.exp(hyperparameters.kernel[OWN]) * design.remote
        self._condition()
        count = len(values)
        likeliest = np.einsum("ij,ij->j", self._targets, self._weights) / max(count - 2, 1)
        self.misfits = count * np.log(likeliest + 1e-300) / 2 - np.log(self._whiten.diagonal().copy()).sum()
        """Each place's negative log likelihood, for a comparison of kernels in one scale."""
        shares = 1 / (self._whiten**2).sum(axis=0) / count
        left_out = np.einsum("i,ij,ij->j", shares, self._weights, self._weights)
        self._amplitudes = np.sqrt(np.maximum(likeliest, left_out) + 1e-24)

    def mean(self, inputs: Array) -> Array:
        """The values (m, places)."""
        return self._physical(self._covariances(self._coordinates(inputs)) @ self._weights)

    def predict(self, inputs: Array, deviations: float) -> tuple[Array, Array, Array]:
        """The values (m, places), and those with an error of so many standard deviations either way."""
        scaled, variances = self._posterior(self._coordinates(inputs))
        stds = np.sqrt(variances + self.noise)
        step = np.outer(deviations * stds, self._amplitudes)
        return self._physical(scaled), self._physical(scaled - step), self._physical(scaled + step)

    def left_out(self, rows: NDArray[np.intp]) -> Array:
        """What it predicts for each of these runs (rows, places) from all the others."""
        precisions = (self._whiten[:, rows] ** 2).sum(axis=0)
        return self._physical(self._targets[rows] - self._weights[rows] / precisions[:, None])

    def covariance(self, inputs: Array) -> Array:
        """Of any one place's errors at these inputs, up to that place's factor. Noise is not included."""
        sites = self._coordinates(inputs)
        whitened = self._covariances(sites) @ self._whiten.T
        return self._kernel(sites, sites) - whitened @ whitened.T

    def assume(self, inputs: Array, deviations: Array, remaining: Array) -> None:
        """Take in runs that gave no values, but show the error to be about so many standard deviations.

        `remaining` is the part of its variance that each of them leaves.
        """
        sites = self._coordinates(inputs)
        scaled, variances = self._posterior(sites)
        shifted = scaled + np.outer(deviations * np.sqrt(variances), self._amplitudes)
        self._sites, self._targets = np.vstack([self._sites, sites]), np.vstack([self._targets, shifted])
        self._noises = np.concatenate([self._noises, self.noise + remaining * variances])
        self._condition()

    def _condition(self) -> None:
        self._whiten = inverse_factor(self._kernel(self._sites, self._sites), self._noises)
        self._weights = self._whiten.T @ (self._whiten @ self._targets)

    def _posterior(self, sites: Array) -> tuple[Array, Array]:
        covariances, prior = self._covariances(sites), self._kernel.diagonal(sites)
        whitened = covariances @ self._whiten.T
        explained = np.einsum("ij,ij->i", whitened, whitened)
        return covariances @ self._weights, np.maximum(prior - explained, 1e-13 * prior)

    def _covariances(self, sites: Array) -> Array:
        rows = max(BLOCK // len(self._sites), 128)
        blocks = (sites[first : first + rows] for first in range(0, max(len(sites), 1), rows))
        return np.vstack([self._kernel(block, self._sites) for block in blocks])

    def _coordinates(self, inputs: Array) -> Array:
        return self._range.coordinates(inputs, logarithmic=self._scale.logarithmic_inputs)

    def _physical(self, scaled: Array) -> Array:
        return self._scale.backward(scaled + self._levels, self._highest) * self._units


class HyperparameterSearch:
    """Chooses the scale and the kernel for a few places again and again, but only when that may pay."""

    def __init__(self, dimension: int) -> None:
        self.best = untuned(dimension)
        self.has_restarted = self.is_stale = False
        """Whether the kernel has been seen not to suit some place."""
        self._searched_at = self._restarted_at = 0

    def update(
        self, design: Design, values: Array, *, surprised: bool, may_restart: bool = True
    ) -> Hyperparameters:
        """`values` has a column for each of the places."""
        scales = [scale for scale in SCALES if scale.suits(values).all()]
        restart = may_restart and len(values) >= _RESTART_GROWTH * self._restarted_at
        restart |= not self._restarted_at or self.best.scale not in scales
        self.has_restarted = restart
        due = (
            len(values)
            >= (_SURPRISED_GROWTH if surprised or self.is_stale else _REFIT_GROWTH) * self._searched_at
        )
        values = values[:, np.ptp(values, axis=0) > 0]
        if values.size == 0:
            self.best = untuned(design.inputs.shape[1])
        elif restart or due:
            self._searched_at = len(values)
            if self.is_stale:
                self.best = self.best.isotropic()
            # The search's cost goes as the cube of the number of runs.
            most = 110 + 2 * design.inputs.shape[1]
            rows = np.unique(np.linspace(0, len(values) - 1, most).round().astype(int))
            design, values = Design(design.inputs[rows], design.remote[rows], design.range), values[rows]
            if restart:
                self._restarted_at = self._searched_at
                self.best = _restart(design, values, self.best, scales)
            else:
                self.best = _search(design, values, self.best, _FULL_STEPS)[0]
        return self.best


def _restart(design: Design, values: Array, last: Hyperparameters, scales: list[Scale]) -> Hyperparameters:
    """Search afresh as well as from the last parameters, and try the other scales from the better of the two."""
    scale = last.scale if last.scale in scales else PLAIN
    fresh = untuned(design.inputs.shape[1]).kernel
    starts = [fresh] if np.array_equal(last.kernel, fresh) else [fresh, last.kernel]
    fits = [_search(design, values, Hyperparameters(scale, start), _FULL_STEPS) for start in starts]
    kernel = min(fits, key=lambda fit: fit[1])[0].kernel
    others = [
        _search(design, values, Hyperparameters(other, _start_for(other, kernel)), _TRIAL_STEPS)
        for other in scales
        if other != scale
    ]
    if others:
        fits.append(_search(design, values, min(others, key=lambda fit: fit[1])[0], _FULL_STEPS))
    return min(fits, key=lambda fit: fit[1])[0]


def _start_for(scale: Scale, kernel: Array) -> Array:
    """A search for the square starts from its own prior, since its best kernel is unlike the others'."""
    return (
        default_parameters((len(kernel) - OWN - 1) // 2, _PRIORS_OF_SQUARES) if scale.power == 2 else kernel
    )


def _search(
    design: Design, values: Array, start: Hyperparameters, steps: int
) -> tuple[Hyperparameters, float]:
    scale = start.scale
    ratios = values / _typical(values)
    sites = design.range.coordinates(design.inputs, logarithmic=scale.logarithmic_inputs)
    targets, log_jacobian = list(scale.forward(ratios).T.copy()), scale.log_jacobian(ratios)

    def misfit(parameters: Array) -> tuple[float, Array]:
        kernel, remote_noises = Kernel(parameters), math.exp(parameters[OWN]) * design.remote
        fit = profile_likelihood(kernel, sites, targets, kernel.noise + remote_noises, log_jacobian)
        fit.gradient[OWN] = fit.by_noises @ remote_noises
        return fit.misfit, fit.gradient

    priors = _PRIORS_OF_SQUARES if scale.power == 2 else _PRIORS
    parameters, cost = most_probable(misfit, start.kernel, priors, steps, sparse=True)
    return Hyperparameters(scale, parameters), cost


def _typical(values: Array) -> Array:
    """Each column's mean size, negative where all its values are."""
    sizes = np.abs(values).mean(axis=0, dtype=float)
    return np.where(sizes > 0, sizes, 1.0) * np.where(values.max(axis=0) < 0, -1.0, 1.0)
