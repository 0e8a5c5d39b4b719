"""A quadratic that grows with its data: linear, then Grooteman's eq. 7, then term by term toward eq. 8."""

import math
from dataclasses import dataclass

import numpy as np

from orchestrator.methods.protocol import Array

MOST_CROSSED = 40
"""Cross terms are sought among this many variables, those with the largest derivatives."""
EXTRA_TERMS = 15
"""How many terms are tried beyond the best fit so far."""
EXACT = 1e-6
"""Solvers print six or seven digits: a smaller misfit is rounding."""


@dataclass(frozen=True)
class Quadratic:
    constant: float
    linear: Array
    pairs: Array
    """(t, 2): the two variables of each second-order term."""
    coefficients: Array
    misfit: float
    """The RMS leave-one-out error near the limit state, relative to the value at the origin."""
    slope_error: float
    """The change of slope along a ray that would cause that error at a typical point."""

    def second_order(self, points: Array) -> Array:
        if len(self.pairs) <= points.shape[1]:
            return _products(points, self.pairs) @ self.coefficients
        matrix = np.zeros((points.shape[1],) * 2)
        matrix[self.pairs[:, 0], self.pairs[:, 1]] = self.coefficients
        return np.einsum("ij,ij->i", points @ matrix, points)


def fit_quadratic(points: Array, values: Array, at_origin: float) -> Quadratic:
    """Regression through the origin's value.

    Each error is taken relative to its point's distance in value from the limit state. Otherwise a few
    huge values, far from where the sign changes, would decide the whole fit.
    """
    dimension = points.shape[1]
    if len(points) == 0:
        return Quadratic(at_origin, np.zeros(dimension), np.empty((0, 2), dtype=int), np.empty(0), 1.0, 0.0)
    scale = max(abs(at_origin), 1e-3 * float(np.median(np.abs(values)))) or float(np.abs(values).max()) or 1.0
    weights = (1 / (1 + np.abs(values / scale)))[:, None]
    target = (values - at_origin) / scale * weights[:, 0]
    linear = points * weights
    gradient = np.linalg.lstsq(linear, target, rcond=None)[0]
    crossed = np.sort(np.argsort(-np.abs(gradient))[:MOST_CROSSED])
    squares = np.repeat(np.arange(dimension)[:, None], 2, axis=1)
    pairs = np.vstack([squares, crossed[np.column_stack(np.triu_indices(len(crossed), 1))]])
    columns = _products(points, pairs) * weights

    starts = [0, dimension] if len(points) >= 2 * dimension + 2 else [0]
    _, terms = min(_select_terms(linear, columns, target, start) for start in starts)
    design = np.hstack([linear, columns[:, terms]])
    inverse = np.linalg.pinv(design, rcond=1e-10)
    solution = inverse @ target
    freedom = 1 - np.einsum("ij,ji->i", design, inverse)
    tested = freedom > 1e-6
    errors = (target - design @ solution)[tested] / np.maximum(freedom[tested], 0.05)
    misfit = min(math.sqrt(float(np.mean(errors**2))), 1.0) if tested.any() else 1.0
    radius = float(np.median(np.linalg.norm(points, axis=1)))
    gradient, coefficients = np.split(solution * scale, [dimension])
    return Quadratic(at_origin, gradient, pairs[terms], coefficients, misfit, misfit * scale / radius)


def _products(points: Array, pairs: Array) -> Array:
    return points[:, pairs[:, 0]] * points[:, pairs[:, 1]]


def _select_terms(linear: Array, columns: Array, target: Array, start: int) -> tuple[float, list[int]]:
    """Forward selection, after the first `start` columns. Gives the best fit's score and its terms.

    The score is the log of the residual variance, plus what the best of so many terms would gain by chance.
    """
    basis, singular, _ = np.linalg.svd(np.hstack([linear, columns[:, :start]]), full_matrices=False)
    basis = basis[:, singular > 1e-10 * singular[0]]
    residual = target - basis @ (basis.T @ target)
    whole = np.einsum("ij,ij->j", columns, columns)
    sizes = whole - ((basis.T @ columns) ** 2).sum(axis=0)  # what the terms so far leave of each column
    freedom = len(target) - basis.shape[1]
    terms = list(range(start))
    penalty = 2 * start / max(freedom + start / 2, 1)
    best = (math.inf, terms.copy())
    while True:
        variance = float(residual @ residual) / max(freedom, 1)
        best = min(best, (math.log(max(variance, EXACT**2)) + penalty, terms.copy()))
        usable = np.flatnonzero(sizes > 1e-9 * whole)
        if (
            freedom <= 2
            or variance <= EXACT**2
            or len(usable) == 0
            or len(terms) >= len(best[1]) + EXTRA_TERMS
        ):
            return best
        term = int(usable[np.argmax((residual @ columns)[usable] ** 2 / sizes[usable])])
        unit = columns[:, term] - basis @ (basis.T @ columns[:, term])
        unit /= np.linalg.norm(unit)
        basis, residual = np.column_stack([basis, unit]), residual - unit * (unit @ residual)
        sizes -= (unit @ columns) ** 2
        penalty += (2 * math.log(len(usable)) + 1) / freedom
        freedom -= 1
        terms.append(term)
