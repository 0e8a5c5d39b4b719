"""The first-order reliability method: each way to fail is taken as flat, at its design point."""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from orchestrator.methods.approximation.first_order import (
    Piece,
    beyond_reach,
    estimate_from,
    find_modes,
    pieces_of,
    spot_check,
    unfinished,
)
from orchestrator.methods.protocol import Estimate, Method, Problem, Runs, Settings


def solve(problem: Problem, settings: Settings, runs: Runs, rng: np.random.Generator) -> Iterator[Estimate]:
    estimate, pieces = yield from first_order(problem, runs)
    if estimate.status == "approximate" and pieces:
        estimate = replace(estimate, warnings=(*estimate.warnings, *spot_check(problem, pieces, runs, rng)))
    yield estimate


def first_order(problem: Problem, runs: Runs) -> Generator[Estimate, None, tuple[Estimate, list[Piece]]]:
    """Yields the estimates on the way, and returns the last with its pieces."""
    for modes in find_modes(problem, runs):
        yield replace(
            estimate_from(problem, pieces_of(modes)),
            warnings=("The search for the design points has not ended, so this is only a first guess.",),
        )
    if all(mode.outcome == "far" for mode in modes):
        return beyond_reach(modes), []
    warnings, in_doubt = unfinished(problem, modes)
    reached = [mode for mode in modes if mode.outcome == "converged" or mode.nearest_failure < np.inf]
    pieces = pieces_of(reached)
    estimate = estimate_from(problem, pieces)
    return replace(
        estimate, status="unreliable" if in_doubt else "approximate", warnings=tuple(warnings)
    ), pieces


METHOD = Method(solve, typical_runs=lambda dimension: (2 * dimension + 15, 8 * dimension + 25))
