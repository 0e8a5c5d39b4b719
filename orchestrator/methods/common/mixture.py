"""Sampling densities in standard normal space: mixtures of normals, and their fit to failure points.

scipy's multivariate_normal factorises its matrix for every instance, and has no mixtures.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, softmax

from orchestrator.methods.protocol import Array

MOST_CENTRES = 12
THINNEST = 0.3
"""The smallest variance of a fitted normal."""


@dataclass(frozen=True)
class Normal:
    """`spread` is the standard deviation along each column of `axes`, or along every direction."""

    centre: Array
    spread: Array | float = 1.0
    axes: Array | None = None

    def place(self, standard: Array) -> Array:
        scaled = standard * self.spread
        return self.centre + (scaled if self.axes is None else scaled @ self.axes.T)

    def log_density(self, points: Array) -> Array:
        """The log density, less the constant that all normal densities share."""
        offsets = points - self.centre
        standard = (offsets if self.axes is None else offsets @ self.axes) / self.spread
        volume = np.log(np.broadcast_to(self.spread, self.centre.shape)).sum()
        return -np.einsum("ij,ij->i", standard, standard) / 2 - volume


@dataclass(frozen=True)
class Mixture:
    parts: tuple[Normal, ...]
    shares: Array

    @classmethod
    def around(cls, centres: Array, shares: Array | None = None) -> "Mixture":
        """Unit normals. By default each has the share that a plane at its distance would have."""
        if shares is None:
            shares = softmax(log_ndtr(-np.linalg.norm(centres, axis=1)))
        return cls(tuple(map(Normal, centres)), shares / shares.sum())

    @classmethod
    def blend(cls, pieces: Sequence[tuple[float, "Mixture | Normal"]]) -> "Mixture":
        """The mixture of these (share, density) pairs."""
        pairs = [(share, cls((it,), np.ones(1)) if isinstance(it, Normal) else it) for share, it in pieces]
        shares = np.concatenate([share * mixture.shares for share, mixture in pairs])
        return cls(tuple(part for _, mixture in pairs for part in mixture.parts), shares / shares.sum())

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        chosen = np.searchsorted(np.cumsum(self.shares)[:-1], rng.random(count))
        points = rng.standard_normal((count, len(self.parts[0].centre)))
        for index in np.unique(chosen):
            points[chosen == index] = self.parts[index].place(points[chosen == index])
        return points

    def log_parts(self, points: Array) -> Array:
        """The logarithm of each part's share times its density, one column a part."""
        with np.errstate(divide="ignore"):
            return np.column_stack([part.log_density(points) for part in self.parts]) + np.log(self.shares)

    def log_density(self, points: Array) -> Array:
        return np.logaddexp.reduce(self.log_parts(points), axis=1)

    def weights(self, points: Array) -> Array:
        """The standard normal density over this one (Bucher, eq. 3)."""
        return np.exp(Normal(np.zeros(points.shape[1])).log_density(points) - self.log_density(points))


def effective_size(weights: Array) -> float:
    """How many equal weights would be as well spread (Kish)."""
    scaled = weights / weights.max()
    return float(scaled.sum() ** 2 / (scaled @ scaled))


def shrunk_mean(points: Array, weights: Array, prior: Array) -> Array:
    """The weighted mean, drawn towards `prior` by as much of their difference as may be noise.

    This is James and Stein's estimate. With many variables the plain mean of a few points is mostly noise.
    """
    shift = weights @ points / weights.sum() - prior
    noise = len(prior) / effective_size(weights)
    return prior + shift * (1 - noise / max(float(shift @ shift), noise))


def fit_centres(points: Array, weights: Array, priors: Array) -> Mixture:
    """Normals that cover a weighted sample: one from each prior centre, and more where Akaike's penalty allows."""
    weights = weights / weights.sum()
    penalty = (points.shape[1] / 2 + np.sqrt(points.shape[1]) + 2) / effective_size(weights)
    _, mixture = maximise_likelihood(points, weights, priors)
    while len(priors) < MOST_CENTRES:
        covered = mixture.log_density(points)
        neglected = points[np.argmax(np.log(weights) - covered)]
        priors = np.vstack([priors, neglected])
        _, trial = maximise_likelihood(points, weights, priors)
        if weights @ (trial.log_density(points) - covered) <= penalty:
            break
        mixture = trial
    memberships = _memberships(mixture, points, weights)
    kept = np.flatnonzero(mixture.shares > 1e-3)
    parts = tuple(_flattened(mixture.parts[index].centre, points, memberships[index]) for index in kept)
    shares = mixture.shares[kept] ** 0.7  # A mode that few points have reached is the least known.
    return Mixture(parts, shares / shares.sum())


def _memberships(mixture: Mixture, points: Array, weights: Array) -> Array:
    """The weights, shared out over one row for each part."""
    return softmax(mixture.log_parts(points), axis=1).T * weights + 1e-300


def _flattened(centre: Array, points: Array, weights: Array) -> Normal:
    """Failures lie in a thin layer behind the surface, so the normal is narrowed along its radius."""
    if not centre.any():
        return Normal(centre)
    axes = np.linalg.qr(centre[:, None], mode="complete")[0]
    size = effective_size(weights)
    variance = 1.3 * np.average(((points - centre) @ axes[:, 0]) ** 2, weights=weights)
    spread = np.ones(len(centre))
    spread[0] = np.sqrt(np.clip((size * variance + 3) / (size + 3), THINNEST, 1.0))
    return Normal(centre, spread, axes)


def maximise_likelihood(
    points: Array, weights: Array, starts: Array, steps: int = 4, *, shrink: bool = True
) -> tuple[Mixture, Mixture]:
    """Fit unit normals by expectation-maximisation. Gives the mixtures before and after the last step.

    With `shrink`, each centre is drawn towards its start, which steadies a density that is to be sampled.
    """
    before = mixture = Mixture.around(starts, np.ones(len(starts)))
    for _ in range(steps):
        memberships = _memberships(mixture, points, weights)
        if shrink:
            centres = np.array([shrunk_mean(points, *pair) for pair in zip(memberships, starts, strict=True)])
        else:
            centres = memberships @ points / memberships.sum(axis=1, keepdims=True)
        before, mixture = mixture, Mixture.around(centres, memberships.sum(axis=1))
    return before, mixture
