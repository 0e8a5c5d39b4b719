"""The prior over a response, and the marginal likelihood of its parameters (Rasmussen and Williams, 2006).

The covariance is that of a quadratic polynomial with random coefficients, plus an anisotropic Matern 5/2
process, plus noise. It is written here because no Gaussian-process library offers these priors with analytic
gradients at a fraction of a millisecond a call.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack
from scipy.optimize import minimize

Array = NDArray[np.float64]

BLOCK = 20_000
"""Covariances are computed this many at a time, so that they stay in the processor's cache."""


class Prior(NamedTuple):
    """A normal density over the logarithm of a parameter, between bounds."""

    mean: float
    std: float
    lowest: float
    highest: float


# The parameters are logarithms: four variances relative to the linear term's, the Matern process's inverse
# squared length, one that belongs to the kind of process, and then each input's relevance and its roughness.
SQUARES, CROSS, MATERN, NOISE, INVERSE_LENGTH, OWN = range(6)
_RELEVANCE_STD, _ROUGHNESS_STD = 2.5, 1.5
_CONSTANT = 25.0
_JITTER = 1e-11


def default_parameters(dimension: int, priors: Sequence[Prior]) -> Array:
    """`priors` are those of the first six parameters."""
    return np.concatenate([[prior.mean for prior in priors], np.zeros(2 * dimension)])


class Kernel:
    """The covariance for one set of parameters, up to a common factor."""

    def __init__(self, parameters: Array) -> None:
        self.squares, self.cross, self.matern, self.noise, inverse_length = np.exp(parameters[:OWN])
        relevance, roughness = np.exp(parameters[OWN + 1 :]).reshape(2, -1)
        self.relevance = relevance / relevance.sum()
        self.metric = 5 * inverse_length * self.relevance * roughness

    def __call__(self, first: Array, second: Array) -> Array:
        """The covariances without noise. They are computed in place, since most of the method's time is spent here."""
        distance = self.distances(first, second)
        total = distance * (distance / 3 + 1)
        total += 1
        total *= np.exp(np.subtract(math.log(self.matern), distance, out=distance), out=distance)
        linear = first @ (second * self.relevance).T
        total += linear
        linear *= linear
        linear *= self.cross
        total += linear
        total += first**2 @ (second**2 * (self.squares * self.relevance)).T
        total += _CONSTANT
        return total

    def diagonal(self, points: Array) -> Array:
        squared = points**2
        linear = squared @ self.relevance
        quadratic = self.cross * linear**2 + self.squares * (squared**2 @ self.relevance)
        return _CONSTANT + linear + quadratic + self.matern

    def distances(self, first: Array, second: Array) -> Array:
        squared = first @ (second * (-2 * self.metric)).T
        squared += (first**2 @ self.metric)[:, None]
        squared += second**2 @ self.metric
        return np.sqrt(np.abs(squared, out=squared), out=squared)


def inverse_factor(covariance: Array, noise: Array | float) -> Array:
    """The inverse of the lower Cholesky factor, with as much added noise as rounding calls for."""
    jitter = _JITTER * covariance.diagonal()
    while True:
        factor, error_code = lapack.dpotrf(covariance + np.diag(noise + jitter), lower=True)
        if not error_code:
            return lapack.dtrtri(factor, lower=True)[0]
        jitter = 100 * jitter


def most_probable(
    misfit_of: Callable[[Array], tuple[float, Array]],
    start: Array,
    priors: Sequence[Prior],
    steps: int,
    *,
    sparse: bool = False,
) -> tuple[Array, float]:
    """The most probable parameters near `start`, and their negative log posterior.

    `misfit_of` gives the negative log likelihood and its gradient. With `sparse` the relevances have Cauchy's
    prior, under which an input can have no effect at all.
    """
    dimension = (len(start) - OWN - 1) // 2
    for_inputs = [Prior(0.0, std, -4 * std, 4 * std) for std in (_RELEVANCE_STD, _ROUGHNESS_STD)]
    priors = [*priors, *(prior for prior in for_inputs for _ in range(dimension))]
    mean, std, lowest, highest = np.array(priors).T.copy()
    heavy = slice(OWN + 1, OWN + 1 + dimension * sparse)

    def cost(parameters: Array) -> tuple[float, Array]:
        misfit, gradient = misfit_of(parameters)
        deviation = (parameters - mean) / std
        slope, tails = deviation / std, deviation[heavy] ** 2 / 2
        slope[heavy] /= 1 + tails
        return misfit + deviation @ deviation / 2 + (np.log1p(tails) - tails).sum(), gradient + slope

    found = minimize(
        cost,
        np.clip(start, lowest, highest),
        jac=True,
        method="L-BFGS-B",
        bounds=list(zip(lowest, highest, strict=True)),
        options={"maxfun": steps, "ftol": 1e-4, "gtol": 0.05},
    )
    return found.x, float(found.fun)


class Likelihood(NamedTuple):
    misfit: float
    """The negative log likelihood."""
    gradient: Array
    """By the parameters. The entry for OWN is left to the caller, who finds it from the next two."""
    by_targets: list[Array]
    by_noises: Array


def profile_likelihood(
    kernel: Kernel, points: Array, targets: Sequence[Array], noises: Array | float, log_jacobian: float
) -> Likelihood:
    """The mean over several outputs that share the kernel, each with its common factor at the best value.

    `log_jacobian` is that of the map from all their values to `targets`.
    """
    count, squared = len(points), points**2
    linear = points @ (points * kernel.relevance).T
    squares = kernel.squares * (squared @ (squared * kernel.relevance).T)
    cross = kernel.cross * linear**2
    distance = kernel.distances(points, points)
    decay = kernel.matern * np.exp(-distance)
    matern = (1 + distance + distance**2 / 3) * decay
    whiten = inverse_factor(_CONSTANT + linear + squares + cross + matern, noises)
    precision = whiten.T @ whiten

    # A copy: numpy 1.26 rounds a function of a strided array one way or another, by where it lies in memory.
    misfit, by_targets, outer = -np.log(whiten.diagonal().copy()).sum(), [], np.zeros_like(precision)
    fit = 0.0
    for target in targets:
        whitened = whiten @ (target - target.mean())
        solved, size = whiten.T @ whitened, whitened @ whitened + 1e-300
        fit += count * math.log(size) / 2
        outer += np.outer(solved, solved * (count / size))
        by_targets.append(count / size * solved)
    misfit += (fit - log_jacobian) / len(targets)

    # The misfit changes by the sum of `by_entry` times the change in each entry of the covariance.
    by_entry = (precision - outer / len(targets)) / 2
    by_distance = by_entry * (1 + distance) * decay / -6
    by_metric = 2 * kernel.metric * (by_distance.sum(axis=1) @ squared - _forms(by_distance, points))
    by_polynomial = _forms(by_entry * (1 + 2 * kernel.cross * linear), points)
    by_relevance = kernel.relevance * (by_polynomial + kernel.squares * _forms(by_entry, squared)) + by_metric
    by_variances = [np.vdot(by_entry, squares), np.vdot(by_entry, cross), np.vdot(by_entry, matern)]
    scalars = [*by_variances, kernel.noise * by_entry.trace(), by_metric.sum(), 0.0]
    gradient = np.concatenate([scalars, by_relevance - kernel.relevance * by_relevance.sum(), by_metric])
    return Likelihood(misfit, gradient, by_targets, by_entry.diagonal())


def _forms(matrix: Array, columns: Array) -> Array:
    """The quadratic form of `matrix` with each column."""
    return np.einsum("ij,ij->j", columns, matrix @ columns)
