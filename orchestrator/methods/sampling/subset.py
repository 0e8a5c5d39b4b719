"""Subset simulation (Au and Beck, 2001): a small probability as a product of larger conditional ones.

Passes are repeated until the target is met. Every failure is counted for the independent first-level
point that it descends from, so the scatter of those counts holds the correlation within the chains and
between the levels.
"""

from collections.abc import Iterator

import numpy as np

from orchestrator.methods.common.axis_search import AxisSearch, search_axes
from orchestrator.methods.common.design_points import FailureSample
from orchestrator.methods.common.retries import Retries
from orchestrator.methods.common.running_mean import RunningMean, without_failure
from orchestrator.methods.common.subset_simulation import Level, descend
from orchestrator.methods.protocol import Array, Estimate, Method, Problem, Runs, Settings

FIRST_SIZE, SMALLEST_SIZE, LARGEST_SIZE = 500, 50, 50_000
"""Points in a level."""
MOST_EMPTY_PASSES = 20


def solve(problem: Problem, settings: Settings, runs: Runs, rng: np.random.Generator) -> Iterator[Estimate]:
    on_axes = search_axes(problem, runs, rng)
    average, failures = RunningMean(ceiling=1.0), FailureSample(problem.dimension)
    size = min(FIRST_SIZE, max(runs.remaining // 5, SMALLEST_SIZE), runs.remaining)
    retries, passes = Retries(problem, runs, rng), 0
    while (
        size and not average.has_reached(settings.target_cov) and (average.mean or passes < MOST_EMPTY_PASSES)
    ):
        before = runs.used
        levels = descend(retries.margins, size, problem.dimension, rng)
        first = next(levels)
        if not passes:
            yield _add_level(first, RunningMean(ceiling=1.0)).estimate(settings.target_cov, status="budget")
        *_, last = first, *levels
        _add_level(last, average)
        failures.add(last.points[last.margins <= 0], last.probability * size / len(last.points))
        passes += 1
        design_points = failures.design_points() if average.mean < 0.5 else ()
        details = {"passes": passes}
        estimate = average.estimate(settings.target_cov, design_points=design_points, details=details)
        yield _warn_of_missed_modes(estimate, on_axes, failures.points)
        # Later passes grow with the count so far, and the last shrinks to what the budget will still cover.
        affordable = int(0.9 * runs.remaining * size / (runs.used - before))
        size = min(max(FIRST_SIZE, average.count // 5), LARGEST_SIZE, affordable)
        size *= size >= 2 * SMALLEST_SIZE
    if passes >= MOST_EMPTY_PASSES and not average.mean:
        yield without_failure(estimate, f"in {passes} passes")


def _warn_of_missed_modes(estimate: Estimate, on_axes: AxisSearch, failures: Array) -> Estimate:
    """The levels follow the margin downhill, which can lead away from a failure seen on an axis."""
    if on_axes.origin_fails or not estimate.pf or not estimate.interval:
        return estimate
    distances = np.linalg.norm(on_axes.crossings, axis=1)
    reached = (failures @ on_axes.crossings.T / distances > distances - 0.5).any(axis=0)
    missed = float(on_axes.masses[~reached].sum())
    if missed < 0.3 * estimate.pf:
        return estimate
    warning = (
        "A run with one variable far from its median failed, or was lost, where no chain has gone. The "
        f"probability may be too low by about {missed:.1g}. Use a method that does not follow the limit "
        "state's value, such as adaptive."
    )
    interval = estimate.interval[0], min(estimate.interval[1] + 3 * missed, 1.0)
    return estimate.warned(warning, interval=interval, status="unreliable")


def _add_level(level: Level, average: RunningMean) -> RunningMean:
    failed = level.contributions(level.margins <= 0)
    average.add_block(
        failed, high=failed + level.lost, diverged=level.contributions(np.isneginf(level.margins))
    )
    return average


METHOD = Method(solve, typical_runs=lambda n: (10_000, 25_000))
