"""Adaptive sampling (Bucher, 1988): one normal density, refitted to the failures' mean and covariance.

It asks of each run only whether it failed.
"""

from collections.abc import Iterator

import numpy as np

from orchestrator.methods.common.adaptive_density import AdaptiveDensity, sample_points
from orchestrator.methods.common.axis_search import search_axes
from orchestrator.methods.common.mixture import Mixture, Normal, effective_size, shrunk_mean
from orchestrator.methods.protocol import Array, Estimate, Method, Problem, Runs, Settings

SMALLEST_VARIANCE = 0.05


def solve(problem: Problem, settings: Settings, runs: Runs, rng: np.random.Generator) -> Iterator[Estimate]:
    on_axes = search_axes(problem, runs, rng)
    # Eq. 8 merges the axes' crossings into their mass centre. Kept apart, none of them can be forgotten.
    starts = Mixture.around(on_axes.crossings) if len(on_axes.crossings) else None
    round_size = 100 + 6 * problem.dimension
    density = AdaptiveDensity(problem.dimension, starts, on_axes.rough_pf, fit_moments, round_size)
    yield from sample_points(problem, density, settings.target_cov, runs, rng)


def fit_moments(points: Array, weights: Array) -> Mixture:
    """The normal with the failures' moments (eq. 5), and a copy that is nowhere narrower than the original.

    Alone, a density narrower than the original would give weights of unbounded variance.
    """
    size = effective_size(weights)
    centre = shrunk_mean(points, weights, np.zeros(points.shape[1]))
    offsets = points - centre
    variances, axes = np.linalg.eigh((offsets.T * weights) @ offsets / weights.sum())
    variances = np.maximum(_shrunk(variances, size), SMALLEST_VARIANCE)
    fitted, wide = (Normal(centre, np.sqrt(np.maximum(variances, least)), axes) for least in (0.0, 1.0))
    return Mixture.blend([(0.7, fitted), (0.3, wide)])


def _shrunk(variances: Array, size: float) -> Array:
    """The eigenvalues, with the scatter of a sample of this effective size taken out."""
    # Those that chance alone could have spread so far (Marchenko and Pastur) are averaged outright.
    scatter = np.sqrt(len(variances) / size)
    alike = (variances >= max(1 - scatter, 0.0) ** 2 - 1e-9) & (variances <= (1 + scatter) ** 2)
    if alike.any():
        variances = np.where(alike, variances[alike].mean(), variances)
    cov = 1 / np.sqrt(size)
    averaged = cov * variances.mean() + (1 - cov) * variances  # Eq. 9, with the mean for the printed sum.
    return (size * averaged + 2) / (size + 2)


METHOD = Method(solve, typical_runs=lambda n: (400 + 20 * n, 2000 + 100 * n))
