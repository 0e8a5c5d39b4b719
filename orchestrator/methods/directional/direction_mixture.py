"""Sampling densities on the unit sphere: mixtures of von Mises-Fisher densities, and their fit to roots."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, ive, ndtri

from orchestrator.methods.common.design_points import assign_modes
from orchestrator.methods.common.sphere import uniform_directions, unit_vectors
from orchestrator.methods.protocol import Array


@dataclass(frozen=True)
class VonMisesFisher:
    """A von Mises-Fisher density: proportional to exp(concentration * cosine to the axis).

    scipy's vonmises_fisher builds a rotation for every call, which is too slow for single draws.
    """

    axis: Array
    concentration: float

    def density(self, directions: Array) -> Array:
        """The density relative to the uniform one."""
        order, kappa = len(self.axis) / 2 - 1, self.concentration
        bessel = ive(order, kappa)
        if bessel > 1e-290:
            log_mean = gammaln(order + 1) + order * math.log(2 / kappa) + math.log(bessel) + kappa
        else:  # Hundreds of variables and a weak lobe: the cosine is then all but normal.
            log_mean = kappa**2 / (2 * len(self.axis))
        return np.exp(np.minimum(kappa * (directions @ self.axis) - log_mean, 600.0))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Draw directions, by Wood's rejection method for the cosine."""
        free, kappa = len(self.axis) - 1, self.concentration
        skew = free / (2 * kappa + math.hypot(2 * kappa, free))
        peak = (1 - skew) / (1 + skew)
        cosines = np.empty(0)
        while len(cosines) < count:
            beta = rng.beta(free / 2, free / 2, 2 * count)
            trial = (1 - (1 + skew) * beta) / (1 - (1 - skew) * beta)
            log_ratio = kappa * (trial - peak) + free * np.log((1 - peak * trial) / (1 - peak**2))
            cosines = np.concatenate([cosines, trial[log_ratio >= -rng.exponential(size=2 * count)]])
        cosines = cosines[:count, None]
        across = rng.standard_normal((count, free + 1))
        across -= np.outer(across @ self.axis, self.axis)
        return cosines * self.axis + np.sqrt(1 - cosines**2) * unit_vectors(across)


@dataclass(frozen=True)
class DirectionMixture:
    """A density of directions: some lobes, and a uniform remainder that keeps every weight bounded."""

    dimension: int
    lobes: tuple[VonMisesFisher, ...] = ()
    shares: tuple[float, ...] = ()

    @property
    def uniform_share(self) -> float:
        return max(1 - sum(self.shares), 0.0)

    def density(self, directions: Array) -> Array:
        """The density relative to the uniform one, so that its inverse is the importance weight."""
        total = np.full(len(directions), self.uniform_share)
        for lobe, share in zip(self.lobes, self.shares, strict=True):
            total += share * lobe.density(directions)
        return total

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        *counts, uniform = rng.multinomial(count, [*self.shares, self.uniform_share])
        parts = [lobe.draw(size, rng) for lobe, size in zip(self.lobes, counts, strict=True) if size]
        return rng.permutation(np.vstack([*parts, uniform_directions(self.dimension, uniform, rng)]))

    def joined(self, other: "DirectionMixture") -> "DirectionMixture":
        """The mixture that gives half its weight to each."""
        shares = tuple(share / 2 for share in self.shares + other.shares)
        return DirectionMixture(self.dimension, self.lobes + other.lobes, shares)


def fit_directions(points: Array, weights: Array, pf: float, uniform_share: float) -> DirectionMixture:
    """The cross-entropy update: a lobe for each mode of these weighted points on the failure surface.

    The few largest weights are cut down to the next, so that one heavy point cannot take over the fit.
    """
    dimension = points.shape[1]
    usable = (weights > 0) & points.any(axis=1)
    points, weights = points[usable], weights[usable]
    if len(points) == 0:
        return DirectionMixture(dimension)
    weights = np.minimum(weights, np.sort(weights)[-math.ceil(math.sqrt(len(weights)) / 2)])
    weights = np.maximum(weights / weights.sum(), 1e-100)
    directions = unit_vectors(points)
    modes = assign_modes(points, weights)
    members = [modes == mode for mode in np.unique(modes)]
    lobes = tuple(_fit_lobe(directions[inside], weights[inside], pf) for inside in members)
    shares = np.sqrt([weights[inside].sum() for inside in members])
    return DirectionMixture(dimension, lobes, tuple(shares * (1 - uniform_share) / shares.sum()))


def _fit_lobe(directions: Array, weights: Array, pf: float) -> VonMisesFisher:
    """The mean direction, and Banerjee's closed form for the concentration.

    Few points agree with their own mean better than the next one will. So each point's agreement with
    itself is replaced by that between two failure points of a plane with this probability.
    """
    dimension = directions.shape[1]
    weights = weights / weights.sum()
    mean = weights @ directions
    length = float(np.linalg.norm(mean))
    if length < 1e-9:
        return VonMisesFisher(directions[0], 1e-3)
    beta = max(-float(ndtri(min(max(pf, 1e-30), 0.5))), 1.0)
    agreement = length**2 - float(weights @ weights) * (dimension - 1) / (beta**2 + dimension - 1)
    cosine = min(max(agreement / length, 1e-3), 1 - 1e-7)
    concentration = cosine * (dimension - cosine**2) / (1 - cosine**2)
    return VonMisesFisher(
        mean / length, 0.8 * concentration
    )  # Too wide costs a little; too narrow, a heavy tail.
