"""The estimate that exact spot checks make of a surface's sum. See spot_checks.py."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orchestrator.methods.common.intervals import FEW_HITS, gamma_quantile, unseen_share
from orchestrator.methods.directional.ray import Ray


@dataclass(frozen=True)
class Check:
    """One exact search, and what was known when its direction was drawn."""

    ray: Ray
    weight: float
    """The direction's share of the sphere, over its chance of being drawn."""
    from_surface: float
    """The surface's sum, less its weighted prediction for this direction. Its expectation is 0."""
    pool_variance: float
    """The variance of the surface's sum, times the number of checks that share it."""


class Correction:
    """The mean of some checks' estimates."""

    def __init__(self, checks: Sequence[Check]) -> None:
        self.count = count = len(checks)
        rays, weights = [check.ray for check in checks], np.array([check.weight for check in checks])
        exact = weights[:, None] * np.array([(ray.probability, ray.low, ray.high) for ray in rays])
        self.hits = int(np.count_nonzero(exact[:, 0]))
        estimates = exact + np.array([check.from_surface for check in checks])[:, None]
        pools = sum(check.pool_variance for check in checks) / count**2
        if estimates[:, 0].mean() <= 0 or not self.hits:  # The surface only misleads: do without it.
            estimates, pools = exact, 0.0
        means = estimates.mean(axis=0)
        self.pf, self.low, self.high = np.clip(means, 0.0, 1.0).tolist()
        # The last term: however well the checks agree, the next one might be off by its own size.
        self._variances = estimates.var(axis=0) / max(count - 1, 1) + pools + (means / count) ** 2
        self.cov = math.sqrt(self._variances[0]) / self.pf if self.pf > 0 else math.inf
        self._typical_weight = max(float(np.median(weights)), 1.0)
        diverged = sum(check.weight * check.ray.diverged for check in checks)
        self.diverged_share = min(diverged / float(exact[:, 0].sum()), 1.0) if self.hits else 0.0

    def interval(self) -> tuple[float, float]:
        """The interval is skewed upward, and widened as Student's is for the few checks behind it."""
        _, low_variance, high_variance = self._variances * (1 + 6 / self.count)
        shift = high_variance / self.high if self.high > 0 else 0.0
        upper = gamma_quantile(self.high, high_variance, 0.975, step=shift)
        if self.hits < FEW_HITS:
            upper = max(upper, self._typical_weight * unseen_share(self.count))
        return min(gamma_quantile(self.low, low_variance, 0.025), self.pf), min(upper, 1.0)
