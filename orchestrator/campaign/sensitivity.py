"""Importance factors and the sensitivities of beta, from the failure surface and at no further runs."""

import math

import numpy as np

from orchestrator.methods.protocol import Array, Boundary, Estimate
from orchestrator.probability.space import Space

_STEP = 1e-4
"""The finite-difference step of a mean or a standard deviation, in standard deviations."""


def failure_surface(estimate: Estimate, beta: float | None) -> Boundary | None:
    """The method's own sample of the surface, or else a plane through each design point."""
    if estimate.boundary is not None and np.any(estimate.boundary.normals):
        return estimate.boundary
    modes = [mode for mode in estimate.design_points if np.any(mode.point)]
    if beta is None or not modes:
        return None
    points = np.array([mode.point for mode in modes])
    radii = np.linalg.norm(points, axis=1)
    shares = np.array([mode.share or 0.0 for mode in modes])
    if not shares.all():
        shares = np.exp((radii.min() ** 2 - radii**2) / 2)
    lengths = math.copysign(_density(beta), beta) * shares / shares.sum()
    return Boundary(points, points * (lengths / radii)[:, None])


def importance_factors(surface: Boundary, space: Space) -> dict[str, float]:
    """Squared direction cosines, averaged over the surface. They add up to 1.

    The normal is taken among the correlated normal variables, so that the order of the variables does not
    matter (Der Kiureghian's gamma).
    """
    scaled = surface.normals / np.abs(surface.normals).max()
    weights = np.linalg.norm(scaled, axis=1)
    normals = np.linalg.solve(space.cholesky.T, scaled[weights > 0].T).T
    lengths = np.maximum((normals**2).sum(axis=1, keepdims=True), np.finfo(float).tiny)
    factors = weights[weights > 0] @ (normals**2 / lengths)
    return dict(zip(space.names, (factors / factors.sum()).tolist(), strict=True))


def sensitivities(surface: Boundary, space: Space, beta: float) -> dict[str, dict[str, float | None]]:
    """The derivative of beta by each variable's mean and standard deviation.

    The failure surface stands still in physical space. A change of distribution moves it in standard
    normal space, and the probability changes by what it sweeps over.
    """
    normal_points = surface.points @ space.cholesky.T
    normals = np.linalg.solve(space.cholesky.T, surface.normals.T).T

    def derivative(index: int, moment: str) -> float | None:
        marginal = space.marginals[index]
        step = _STEP * marginal.std
        if not math.isfinite(step):
            return None
        above, below = marginal.moved(**{moment: step}), marginal.moved(**{moment: -step})
        if above is None or below is None:
            return None
        physical = marginal.from_normal(normal_points[:, index])
        with np.errstate(invalid="ignore"):
            shift: Array = (above.to_normal(physical) - below.to_normal(physical)) / (2 * step)
        inside = (physical > max(above.lower, below.lower)) & (physical < min(above.upper, below.upper))
        return float(normals[inside, index] @ shift[inside] / _density(beta))

    return {
        name: {"mean": derivative(index, "mean_by"), "std": derivative(index, "std_by")}
        for index, name in enumerate(space.names)
    }


def _density(beta: float) -> float:
    return math.exp(-(beta**2) / 2) / math.sqrt(2 * math.pi)
