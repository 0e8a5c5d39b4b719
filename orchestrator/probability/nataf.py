"""The correlation in normal space that gives the physical variables theirs (the Nataf model).

By Mehler's formula, two functions of normal variables with correlation r have the correlation
sum(a_k b_k r^k), where a and b are their coefficients in orthonormal Hermite polynomials. So each variable
is integrated once, and each pair is the root of a polynomial.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyval

from orchestrator.errors import InputError, first_few
from orchestrator.probability.families import Array, Normal
from orchestrator.probability.marginal import Marginal

_NODES = np.linspace(-20, 20, 801)
_TERMS = 80
_MIN_EIGENVALUE = 1e-12


class CorrelationError(InputError):
    """Correlations that no variables can have. `variables` are those involved."""

    def __init__(self, message: str, variables: Sequence[str]) -> None:
        super().__init__(message)
        self.variables = tuple(variables)


def normal_correlation(names: Sequence[str], marginals: Sequence[Marginal], pearson: Array) -> Array:
    """The positive definite matrix in normal space. Raises CorrelationError."""
    _require_possible(names, pearson, "contradict each other: no variables can have them all")
    series = cache(_hermite_series)

    @cache
    def solve(first: Marginal, second: Marginal, target: float) -> float:
        if isinstance(first.family, Normal) and isinstance(second.family, Normal):
            return target
        return _root(series(first) * series(second), target)

    normal = np.eye(len(names))
    for row, column in np.argwhere(np.triu(pearson, 1)).tolist():
        try:
            found = solve(marginals[row], marginals[column], float(pearson[row, column]))
        except ValueError as reason:
            pair = names[row], names[column]
            message = (
                f"{pair[0]} and {pair[1]} cannot have a correlation of {pearson[row, column]:g}: {reason}"
            )
            raise CorrelationError(message, pair) from None
        normal[row, column] = normal[column, row] = found
    _require_possible(names, normal, "are too strong for variables with these distributions")
    return normal


def _hermite_series(marginal: Marginal) -> Array:
    """The coefficients of the standardised variable."""
    if not math.isfinite(marginal.std):
        raise ValueError(f"this '{marginal.distribution}' distribution has no finite variance")
    weights = np.exp(-0.5 * _NODES**2)
    weighted = (marginal.from_normal(_NODES) - marginal.mean) / marginal.std * weights / weights.sum()
    series = np.zeros(_TERMS)
    previous, polynomial = np.ones_like(_NODES), _NODES
    for degree in range(1, _TERMS):
        series[degree] = np.sum(weighted * polynomial)
        following = (_NODES * polynomial - math.sqrt(degree) * previous) / math.sqrt(degree + 1)
        previous, polynomial = polynomial, following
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
