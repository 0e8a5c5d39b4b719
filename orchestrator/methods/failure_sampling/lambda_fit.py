"""The generalised lambda distribution (Eamon and Charumas, eq. 4), fitted by its first four moments.

scipy has only the symmetric case, Tukey's.
"""

from dataclasses import dataclass
from math import comb

import numpy as np
from scipy.optimize import least_squares
from scipy.special import beta, log_ndtr

from orchestrator.methods.protocol import Array

REGIONS = (((0.13, 0.13), (1e-3, 1.0)), ((-0.1, -0.1), (-0.249, -1e-3)), ((1.5, 0.5), (1e-3, 50.0)))
"""A start and bounds for the two exponents. They must share a sign, and exceed -1/4 to have a kurtosis."""
LARGEST_MISFIT = 0.01


@dataclass(frozen=True)
class GeneralisedLambda:
    """The quantile at probability p is location + scale * (p^left - (1 - p)^right)."""

    location: float
    scale: float
    left: float
    right: float

    def from_normal(self, normal: Array) -> Array:
        shape = np.exp(self.left * log_ndtr(normal)) - np.exp(self.right * log_ndtr(-normal))
        return self.location + self.scale * shape


def fit_lambda(values: Array, weights: Array) -> GeneralisedLambda | None:
    """The fitted distribution, or None if no member of the family has the sample's skewness and kurtosis."""
    mean = np.average(values, weights=weights)
    spread = np.sqrt(np.average((values - mean) ** 2, weights=weights))
    if len(values) < 10 or spread <= 1e-9 * abs(mean):
        return None
    shape = np.array([np.average(((values - mean) / spread) ** power, weights=weights) for power in (3, 4)])
    for start, bounds in REGIONS:
        fit = least_squares(lambda exponents: _moments(*exponents)[2:] - shape, start, bounds=bounds)
        if np.abs(fit.fun).max() < LARGEST_MISFIT:
            unit_mean, unit_spread = _moments(*fit.x)[:2]
            scale = spread / unit_spread
            return GeneralisedLambda(float(mean - scale * unit_mean), float(scale), *map(float, fit.x))
    return None


def _moments(left: float, right: float) -> Array:
    """Mean, standard deviation, skewness and kurtosis at unit scale. The deviation has the scale's sign."""
    first, second, third, fourth = (
        sum((-1) ** j * comb(k, j) * beta(left * (k - j) + 1, right * j + 1) for j in range(k + 1))
        for k in (1, 2, 3, 4)
    )
    spread = np.copysign(np.sqrt(second - first**2), left)
    skewness = (third - 3 * first * second + 2 * first**3) / spread**3
    kurtosis = (fourth - 4 * first * third + 6 * first**2 * second - 3 * first**4) / spread**4
    return np.array([first, spread, skewness, kurtosis])
