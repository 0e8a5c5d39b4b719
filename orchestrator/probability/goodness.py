"""How well a distribution fits the tests that it came from."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from orchestrator.probability.families import Array
from orchestrator.probability.fitted import PREDICTIVE
from orchestrator.probability.marginal import Marginal


def plotting_positions(count: int) -> Array:
    """The probability that a further test falls below each of the ordered tests (Weibull's positions)."""
    return np.arange(1, count + 1) / (count + 1)


def kolmogorov_distance(marginal: Marginal, tests: Sequence[float]) -> float:
    """The largest gap between the tests' distribution function and the variable's."""
    fitted = ndtr(marginal.to_normal(np.sort(tests)))
    steps = np.arange(len(tests) + 1) / len(tests)
    return float(max((steps[1:] - fitted).max(), (fitted - steps[:-1]).max()))


def fit_figures(marginal: Marginal) -> dict[str, Any]:
    """For a variable with `data`: the tests' statistics, and up to five of the tests beside their fitted values."""
    tests = np.sort(marginal.parameters["data"])
    ranks = np.unique(np.linspace(0, len(tests) - 1, 5).round().astype(int))
    positions = plotting_positions(len(tests))[ranks]
    return {
        "method": "predictive" if marginal.distribution in PREDICTIVE else "moments",
        "tests": len(tests),
        "mean": float(tests.mean()),
        "std": float(tests.std(ddof=1)),
        "kolmogorov_distance": kolmogorov_distance(marginal, tests.tolist()),
        "ranks": (ranks + 1).tolist(),
        "tested": tests[ranks].tolist(),
        "fitted": marginal.fractile(positions).tolist(),
    }
