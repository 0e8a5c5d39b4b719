"""Subset simulation (Au and Beck, 2001): a small probability as a product of larger conditional ones.

Passes are repeated until the target is met. Every failure is credited to the independent first-level
point that it descends from, so the scatter of those credits holds the correlation within the chains and
between the levels.
"""

from collections.abc import Iterator

import numpy as np

from orchestrator.methods.common.axis_search import Survey, survey
from orchestrator.methods.common.design_points import FailureSample
from orchestrator.methods.common.retries import SecondTries
from orchestrator.methods.common.running_mean import Tally
from orchestrator.methods.common.subset_simulation import Level, descend
from orchestrator.methods.protocol import Array, Estimate, Method, Problem, Runs, Settings

FIRST_SIZE, SMALLEST_SIZE, LARGEST_SIZE = 500, 50, 50_000
"""Points in a level."""
MOST_EMPTY_PASSES = 20


def solve(problem: Problem, settings: Settings, runs: Runs, rng: np.random.Generator) -> Iterator[Estimate]:
    first_look = survey(problem, runs, rng)
    tally, failures = Tally(ceiling=1.0), FailureSample(problem.dimension)
    size = min(FIRST_SIZE, max(runs.remaining // 5, SMALLEST_SIZE), runs.remaining)
    tries, passes = SecondTries(problem, runs, rng), 0
    while size and not tally.has_reached(settings.target_cov) and (tally.mean or passes < MOST_EMPTY_PASSES):
        before = runs.used
        levels = descend(tries.margins, size, problem.dimension, rng)
        first = next(levels)
        if not passes:
            yield _tallied(first, Tally(ceiling=1.0)).estimate(settings.target_cov, status="budget")
        *_, last = first, *levels
        _tallied(last, tally)
        failures.add(last.points[last.margins <= 0], last.probability * size / len(last.points))
        passes += 1
        design_points = failures.design_points() if tally.mean < 0.5 else ()
        details = {"passes": passes}
        estimate = tally.estimate(settings.target_cov, design_points=design_points, details=details)
        yield _doubting(estimate, first_look, failures.points)
        # Later passes grow with the count so far, and the last shrinks to what the budget will still cover.
        affordable = int(0.9 * runs.remaining * size / (runs.used - before))
        size = min(max(FIRST_SIZE, tally.count // 5), LARGEST_SIZE, affordable)
        size *= size >= 2 * SMALLEST_SIZE


def _doubting(estimate: Estimate, first_look: Survey, failures: Array) -> Estimate:
    """The levels follow the margin downhill, which can lead away from a failure seen on an axis."""
    if first_look.origin_fails or not estimate.pf or not estimate.interval:
        return estimate
    distances = np.linalg.norm(first_look.crossings, axis=1)
    reached = (failures @ first_look.crossings.T / distances > distances - 0.5).any(axis=0)
    missed = float(first_look.masses[~reached].sum())
    if missed < 0.3 * estimate.pf:
        return estimate
    warning = (
        "A run with one variable far from its median failed, or was lost, where no chain has gone. The "
        f"probability may be too low by about {missed:.1g}. Use a method that does not follow the limit "
        "state's value, such as adaptive."
    )
    interval = estimate.interval[0], min(estimate.interval[1] + 3 * missed, 1.0)
    return estimate.warned(warning, interval=interval, status="unreliable")


def _tallied(level: Level, tally: Tally) -> Tally:
    failed = level.credits(level.margins <= 0)
    tally.add_block(failed, high=failed + level.lost, diverged=level.credits(np.isneginf(level.margins)))
    return tally


METHOD = Method(solve, typical_runs=lambda n: (10_000, 25_000))
