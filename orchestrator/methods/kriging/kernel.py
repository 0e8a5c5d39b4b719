"""The prior over a limit state, and the evidence for its parameters.

The covariance is that of a quadratic polynomial with random coefficients, plus an anisotropic Matern 5/2
process, plus noise. Values are first warped by arcsinh, which keeps their sign. It is written here because no
Gaussian-process library offers these priors with analytic gradients at a fraction of a millisecond a call.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack
from scipy.optimize import minimize

Array = NDArray[np.float64]

# These priors are heuristic, and were tuned on the same benchmark problems as the rest of the method.
# The parameters are logarithms: four variances relative to the linear term's, the Matern process's inverse
# squared length, the scale of the warp, and then each variable's relevance and each variable's roughness.
SQUARES, CROSS, MATERN, NOISE, INVERSE_LENGTH, WARP = range(6)
_PRIOR_MEAN = np.array([-4.6, -4.6, -1.4, -12.0, -2.5, 1.5])
_PRIOR_STD = np.array([4.0, 4.0, 4.0, 5.0, 1.5, 2.5])
_LOWEST = np.array([-16.0, -16.0, -12.0, -18.0, -7.0, -np.inf])
_HIGHEST = np.array([8.0, 8.0, 12.0, 6.0, 4.0, 7.0])
_RELEVANCE_STD, _ROUGHNESS_STD = 2.5, 1.5
_CONSTANT = 25.0
_JITTER = 1e-11


def default_parameters(dimension: int) -> Array:
    return np.concatenate([_PRIOR_MEAN, np.zeros(2 * dimension)])


class Kernel:
    """The covariance for one set of parameters, up to a common factor."""

    def __init__(self, parameters: Array) -> None:
        self.squares, self.cross, self.matern, self.noise, inverse_length = np.exp(parameters[:WARP])
        relevance, roughness = np.exp(parameters[WARP + 1 :]).reshape(2, -1)
        self.relevance = relevance / relevance.sum()
        self.metric = 5 * inverse_length * self.relevance * roughness
        self.warp_scale = math.exp(parameters[WARP])

    def warp(self, values: Array) -> Array:
        return self.warp_scale * np.arcsinh(values / self.warp_scale)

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


def fit_parameters(points: Array, values: Array, start: Array, least_warp: float) -> tuple[Array, float]:
    """The most probable parameters near `start`, and their negative log posterior."""
    dimension = points.shape[1]
    mean = default_parameters(dimension)
    std = np.concatenate([_PRIOR_STD, np.repeat([_RELEVANCE_STD, _ROUGHNESS_STD], dimension)])
    lowest = np.concatenate([_LOWEST[:WARP], [math.log(least_warp)], -4 * std[WARP + 1 :]])
    highest = np.concatenate([_HIGHEST, 4 * std[WARP + 1 :]])

    def cost(parameters: Array) -> tuple[float, Array]:
        misfit, gradient = negative_log_likelihood(parameters, points, values)
        deviation = (parameters - mean) / std
        return misfit + deviation @ deviation / 2, gradient + deviation / std

    found = minimize(
        cost,
        np.clip(start, lowest, highest),
        jac=True,
        method="L-BFGS-B",
        bounds=list(zip(lowest, highest, strict=True)),
        options={"maxfun": 50, "ftol": 1e-4, "gtol": 0.05},
    )
    return found.x, float(found.fun)


def negative_log_likelihood(parameters: Array, points: Array, values: Array) -> tuple[float, Array]:
    """The negative log likelihood, with the common factor at its best value, and its gradient."""
    kernel, count, squared = Kernel(parameters), len(values), points**2
    linear = points @ (points * kernel.relevance).T
    squares = kernel.squares * (squared @ (squared * kernel.relevance).T)
    cross = kernel.cross * linear**2
    distance = kernel.distances(points, points)
    decay = kernel.matern * np.exp(-distance)
    matern = (1 + distance + distance**2 / 3) * decay
    whiten = inverse_factor(_CONSTANT + linear + squares + cross + matern, kernel.noise)
    precision = whiten.T @ whiten

    warped = kernel.warp(values)
    steepness = (values / kernel.warp_scale) ** 2
    whitened = whiten @ (warped - warped.mean())
    solved, size = whiten.T @ whitened, whitened @ whitened + 1e-300
    # A copy: numpy 1.26 rounds a function of a strided array one way or another, by where it lies in memory.
    log_diagonal = np.log(whiten.diagonal().copy())
    misfit = (count * math.log(size) + np.log1p(steepness).sum()) / 2 - log_diagonal.sum()

    # The misfit changes by the sum of `by_entry` times the change in the covariance.
    by_entry = (precision - np.outer(solved, solved * (count / size))) / 2
    by_distance = by_entry * (1 + distance) * decay / -6
    by_metric = 2 * kernel.metric * (by_distance.sum(axis=1) @ squared - _forms(by_distance, points))
    by_polynomial = _forms(by_entry * (1 + 2 * kernel.cross * linear), points)
    by_relevance = kernel.relevance * (by_polynomial + kernel.squares * _forms(by_entry, squared)) + by_metric
    warp_change = warped - values / np.sqrt(1 + steepness)
    by_warp = count / size * solved @ (warp_change - warp_change.mean()) - (steepness / (1 + steepness)).sum()
    by_variances = [np.vdot(by_entry, squares), np.vdot(by_entry, cross), np.vdot(by_entry, matern)]
    scalars = [*by_variances, kernel.noise * by_entry.trace(), by_metric.sum(), by_warp]
    return misfit, np.concatenate([scalars, by_relevance - kernel.relevance * by_relevance.sum(), by_metric])


def _forms(matrix: Array, columns: Array) -> Array:
    """The quadratic form of `matrix` with each column."""
    return np.einsum("ij,ij->j", columns, matrix @ columns)
