"""The first runs, and the learning function that chooses each later one."""

import numpy as np

from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.integration import PosteriorError
from orchestrator.methods.kriging.surrogate import Surrogate
from orchestrator.methods.protocol import Array, Mask


def starting_points(inputs: Mask, rng: np.random.Generator) -> Array:
    """The first runs. A variable that is none of the model's `inputs` needs no run, and is drawn at random."""
    design = _axis_design(int(inputs.sum()), rng)
    points = np.zeros((len(design), len(inputs)))
    points[:, inputs] = design
    points[1:, ~inputs] = rng.standard_normal((len(design) - 1, (~inputs).sum()))
    return points


def _axis_design(dimension: int, rng: np.random.Generator) -> Array:
    """The origin, a point on each axis, and one that faces them all.

    With many variables, the axes show which of them matter. With few, turned axes also show interactions.
    """
    axes = np.diag(rng.choice([-1.0, 1.0], dimension))
    if 1 < dimension <= tuning.FEW_VARIABLES:
        axes = axes @ np.linalg.qr(rng.standard_normal((dimension, dimension)))[0]
    opposite = -axes.sum(axis=0) / np.sqrt(dimension)
    # Unequal radii keep a symmetric model from giving equal values, which would look like a plateau.
    radii = tuning.START_RADIUS * rng.uniform(*tuning.START_SCATTER, (dimension + 2, 1))
    return radii * np.vstack([np.zeros(dimension), axes, opposite])


def next_points(surrogate: Surrogate, posterior: PosteriorError, allowed: Mask, count: int) -> Array:
    """The uncertain points whose values would most reduce the variance of the probability.

    Each is chosen as if those before it had been run, so that a batch does not repeat itself.
    """
    governing = surrogate.governing(posterior.scores)
    density = posterior.weights * np.exp(-(surrogate.margin(posterior.scores) ** 2) / 2)
    density /= max(density.max(), 1e-300)
    parts = [
        _Part(source.covariance, source.noise, density * (governing == index) * source.shares)
        for index, source in posterior.sources
    ]
    chosen: list[int] = []
    allowed = allowed.copy()
    for _ in range(min(count, allowed.sum())):
        best = int(np.where(allowed, sum(part.gains() for part in parts), -1.0).argmax())
        chosen.append(best)
        allowed[best] = False
        for part in parts:
            part.assume_run(best)
    return posterior.points[chosen]


class _Part:
    """One Gaussian process's share of the probability's variance."""

    def __init__(self, covariance: Array, noise: float, density: Array) -> None:
        self._noise = noise + 1e-6 * np.abs(covariance.diagonal()) + 1e-300
        self._covariance = covariance
        self._stds = np.sqrt(np.abs(covariance.diagonal()) + self._noise)
        self._density = density

    def gains(self) -> Array:
        """The learning function: the variance that a run at each point would explain, to second order."""
        spread = np.sqrt(np.abs(self._covariance.diagonal()) + self._noise)
        correlations: Array = np.clip(self._covariance / np.outer(spread, self._stds), -1, 1)
        first, second = np.dot(correlations, self._density), np.dot(correlations**2, np.abs(self._density))
        return first**2 + second**2 / 2

    def assume_run(self, index: int) -> None:
        column = self._covariance[index]
        gain = column / (abs(column[index]) + self._noise[index])
        self._covariance = self._covariance - np.outer(column, gain)
