"""The correlation in normal space that gives the physical variables theirs (the Nataf model).

By Mehler's formula, two functions of normal variables with correlation r have the correlation
sum(a_k b_k r^k), where a and b are their coefficients in orthonormal Hermite polynomials. So each variable
is integrated once, and each pair is the root of a polynomial. Spearman's coefficient is the same for the
variables' ranks.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Literal

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import ndtr

from orchestrator.errors import InputError, first_few
from orchestrator.probability.discrete import Discrete
from orchestrator.probability.families import Array, Normal
from orchestrator.probability.marginal import Marginal

_NODES = np.linspace(-20, 20, 801)
_TERMS = 80
_STEP_TERMS = 2000
"""The series of a discrete variable, which is a step function, converges slowly."""
_MIN_EIGENVALUE = 1e-12
_RANK = Marginal("uniform", lower=0, upper=1)

Coefficient = Literal["pearson", "spearman"]


class CorrelationError(InputError):
    """Correlations that no variables can have. `variables` are those involved."""

    def __init__(self, message: str, variables: Sequence[str]) -> None:
        super().__init__(message)
        self.variables = tuple(variables)


def normal_correlation(
    names: Sequence[str], marginals: Sequence[Marginal], stated: Array, kind: Coefficient = "pearson"
) -> Array:
    """The positive definite matrix in normal space. Raises CorrelationError."""
    _require_possible(names, stated, "contradict each other: no variables can have them all")
    series = cache(_hermite_series if kind == "pearson" else _rank_series)

    @cache
    def solve(first: Marginal, second: Marginal, target: float) -> float:
        if kind == "spearman" and not (first.is_discrete or second.is_discrete):
            return 2 * math.sin(math.pi * target / 6)
        if isinstance(first.family, Normal) and isinstance(second.family, Normal):
            return target
        terms = min(len(series(first)), len(series(second)))
        return _root(series(first)[:terms] * series(second)[:terms], target)

    normal = np.eye(len(names))
    for row, column in np.argwhere(np.triu(stated, 1)).tolist():
        try:
            found = solve(marginals[row], marginals[column], float(stated[row, column]))
        except ValueError as reason:
            pair = names[row], names[column]
            message = (
                f"{pair[0]} and {pair[1]} cannot have a correlation of {stated[row, column]:g}: {reason}"
            )
            raise CorrelationError(message, pair) from None
        normal[row, column] = normal[column, row] = found
    _require_possible(names, normal, "are too strong for variables with these distributions")
    return normal


def _hermite_series(marginal: Marginal) -> Array:
    """The coefficients of the standardised variable."""
    if isinstance(marginal.family, Discrete):
        return _step_series(marginal.family, marginal.family.values)
    if not math.isfinite(marginal.std):
        raise ValueError(
            f"this '{marginal.distribution}' distribution has no finite variance, so Pearson's coefficient does "
            "not exist. Give that of the ranks, as in correlation: {kind: spearman, pairs: [[A, B, 0.5]]}"
        )
    weights = np.exp(-0.5 * _NODES**2)
    weighted = (marginal.from_normal(_NODES) - marginal.mean) / marginal.std * weights / weights.sum()
    series = np.zeros(_TERMS)
    previous, polynomial = np.ones_like(_NODES), _NODES
    for degree in range(1, _TERMS):
        series[degree] = np.sum(weighted * polynomial)
        following = (_NODES * polynomial - math.sqrt(degree) * previous) / math.sqrt(degree + 1)
        previous, polynomial = polynomial, following
    return series


def _rank_series(marginal: Marginal) -> Array:
    """Equal values share the middle of their ranks."""
    if not isinstance(marginal.family, Discrete):
        return _hermite_series(_RANK)
    family = marginal.family
    return _step_series(family, ndtr(np.append(family.thresholds, np.inf)) - family.probabilities / 2)


def _step_series(family: Discrete, levels: Array) -> Array:
    """The coefficients of a step function, exactly: each integral is a sum over its jumps."""
    probabilities, near = family.probabilities, np.abs(family.thresholds) < _NODES[-1]
    std = math.sqrt(probabilities @ (levels - probabilities @ levels) ** 2)
    nodes = family.thresholds[near]
    previous = np.zeros_like(nodes)
    weighted = np.diff(levels)[near] / std * np.exp(-0.5 * nodes**2) / math.sqrt(2 * math.pi)
    series = np.zeros(_STEP_TERMS)
    for degree in range(1, _STEP_TERMS):
        series[degree] = weighted.sum() / math.sqrt(degree)
        previous, weighted = (
            weighted,
            (nodes * weighted - math.sqrt(degree - 1) * previous) / math.sqrt(degree),
        )
    return series


def _root(series: Array, target: float) -> float:
    from scipy.optimize import brentq

    least, most = polyval([-1.0, 1.0], series)
    if not least < target < most:
        raise ValueError(f"their distributions allow only {least:.3f} to {most:.3f}")
    powers = np.arange(len(series))
    return float(brentq(lambda normal: np.sum(series * normal**powers) - target, -1, 1, xtol=1e-14))


def _require_possible(names: Sequence[str], matrix: Array, fault: str) -> None:
    involved = np.flatnonzero(np.count_nonzero(matrix, axis=1) > 1)
    if not involved.size:
        return
    eigenvalues, eigenvectors = np.linalg.eigh(matrix[np.ix_(involved, involved)])
    if eigenvalues[0] > _MIN_EIGENVALUE:
        return
    shares = np.abs(eigenvectors[:, 0])
    culprits = [names[index] for index in involved[shares > 0.1 * shares.max()]]
    raise CorrelationError(
        f"the correlations among {first_few(culprits, 12)} {fault} "
        "(the matrix is not positive definite). Weaken them, or add the pairs that they imply: "
        "a pair that is left out counts as 0",
        culprits,
    )
