"""Importance sampling around the design points.

The centres then move to the failures found, and more are added where those show a mode that the search missed.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from orchestrator.methods.approximation.design_search import MOST_ITERATIONS, find_modes
from orchestrator.methods.approximation.first_order import Piece, estimate_from, pieces_of
from orchestrator.methods.common.adaptive_density import AdaptiveDensity, sample_points
from orchestrator.methods.common.axis_search import search_axes
from orchestrator.methods.common.mixture import MOST_CENTRES, Mixture, fit_centres
from orchestrator.methods.protocol import Array, Estimate, Method, Problem, Runs, Settings

FIRST_ROUND = 120


def solve(problem: Problem, settings: Settings, runs: Runs, rng: np.random.Generator) -> Iterator[Estimate]:
    pieces = _converged_pieces(problem, runs)
    on_axes = search_axes(problem, runs, rng, lambda *_: _mirror_images(pieces, problem.dimension))
    known = [piece.point for piece in pieces if piece.beta < pieces[0].beta + 2]
    missed = [point for point in on_axes.crossings if not _is_explained(point, pieces)]
    nearest = sorted([*known, *missed], key=np.linalg.norm)[:MOST_CENTRES]
    centres = np.array(nearest).reshape(-1, problem.dimension)
    guess = 0.5 if on_axes.origin_fails else float(ndtr(-np.linalg.norm(centres, axis=1)).sum())

    def fit(points: Array, weights: Array) -> Mixture:
        return fit_centres(points, weights, centres if len(centres) else np.zeros((1, problem.dimension)))

    starts = Mixture.around(centres) if len(centres) else None
    density = AdaptiveDensity(problem.dimension, starts, guess, fit, FIRST_ROUND)
    searched = estimate_from(problem, pieces).design_points
    for estimate in sample_points(problem, density, settings.target_cov, runs, rng):
        # The search places its points far better than a sample can, if it has found them all.
        complete = not missed and len(searched) >= len(estimate.design_points)
        yield replace(estimate, design_points=searched) if complete else estimate


def _converged_pieces(problem: Problem, runs: Runs) -> list[Piece]:
    """The modes from searches short enough to leave about half of the runs for sampling."""
    an_iteration = len(problem.limit_states) * (problem.dimension + 3)
    iterations = min(runs.remaining // (2 * an_iteration) - 1, MOST_ITERATIONS)
    if iterations < 2:
        return []
    *_, modes = find_modes(problem, runs, iterations)
    return [piece for piece in pieces_of(modes) if piece.mode.outcome == "converged"]


def _mirror_images(pieces: list[Piece], dimension: int) -> Array:
    """Directions in which a symmetric structure would have twins of its nearest design point."""
    if not pieces:
        return np.empty((0, dimension))
    axis = pieces[0].region.axis
    flips = 1 - 2 * np.eye(dimension)[np.argsort(-np.abs(axis))[:2]]
    return np.vstack([-axis, flips * axis])


def _is_explained(point: Array, pieces: list[Piece]) -> bool:
    return any(piece.region.depth(point[None, :])[0] > -0.3 for piece in pieces)


METHOD = Method(solve, typical_runs=lambda n: (500 + 5 * n, 1500 + 20 * n))
