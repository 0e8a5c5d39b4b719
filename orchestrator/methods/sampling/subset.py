"""Subset simulation (Au and Beck, 2001): a small probability as a product of larger conditional ones.

Passes are repeated until the target is met. Every failure is credited to the independent first-level
point that it descends from, so the scatter of those credits holds the correlation within the chains and
between the levels.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from orchestrator.methods.common.axis_search import Survey, survey
from orchestrator.methods.common.design_points import FailureSample
from orchestrator.methods.common.retries import SecondTries
from orchestrator.methods.common.running_mean import Tally
from orchestrator.methods.protocol import Array, Estimate, Method, Problem, Runs, Settings

CHAIN_LENGTH = 10
"""So each level has a tenth of the probability of the one before."""
FIRST_SIZE, SMALLEST_SIZE, LARGEST_SIZE = 500, 50, 50_000
"""Points in a level."""
SMALLEST_PROBABILITY = 1e-18
BEST_ACCEPTANCE = 0.44
MOST_EMPTY_PASSES = 20

Margins = Callable[[Array], Array]


@dataclass(frozen=True)
class Level:
    """A sample of the points whose margin is below some threshold, an event of this `probability`."""

    points: Array
    margins: Array
    ancestors: NDArray[np.intp]
    probability: float
    lost: Array
    """For each first-level point, the probability that its descendants' lost runs leave open."""
    stride: float = 0.6

    def credits(self, chosen: NDArray[np.bool_]) -> Array:
        """For each first-level point, a value whose mean estimates the probability of the chosen points."""
        count = len(self.lost)
        return (
            np.bincount(self.ancestors[chosen], minlength=count) * self.probability * count / len(self.points)
        )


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
        estimate = tally.estimate(
            settings.target_cov, design_points=design_points, details={"passes": passes}
        )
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
    return replace(estimate, interval=interval, status="unreliable", warnings=(*estimate.warnings, warning))


def _tallied(level: Level, tally: Tally) -> Tally:
    failed = level.credits(level.margins <= 0)
    tally.add_block(failed, high=failed + level.lost, diverged=level.credits(np.isneginf(level.margins)))
    return tally


def descend(margins_at: Margins, size: int, dimension: int, rng: np.random.Generator) -> Iterator[Level]:
    """One pass, level by level. It ends when a tenth of a level fails, or no point is nearer to failing."""
    points = rng.standard_normal((size, dimension))
    margins = margins_at(points)
    level = Level(points, margins, np.arange(size), 1.0, np.isnan(margins).astype(float))
    while True:
        yield level
        ordered = np.sort(np.nan_to_num(level.margins, nan=np.inf, posinf=np.inf))
        threshold = ordered[min(max(size // CHAIN_LENGTH, 1), len(ordered) - 1)]
        seeds = level.margins < threshold
        if not (level.margins[seeds] > 0).any() or level.probability < SMALLEST_PROBABILITY:
            return
        level = _next_level(level, seeds, threshold, margins_at, rng)


def _next_level(
    level: Level, seeds: NDArray[np.bool_], threshold: float, margins_at: Margins, rng: np.random.Generator
) -> Level:
    """Grow a chain from each seed, all side by side.

    A move keeps the standard normal density, so only the threshold can refuse it. The stride is tuned on
    the way (conditional sampling, after Papaioannou and others, 2015).
    """
    # Ties can leave only a few seeds. Each then starts several chains, so that none grows long.
    copies = max(len(level.lost) // (CHAIN_LENGTH * int(seeds.sum())), 1)
    chosen = np.repeat(np.flatnonzero(seeds), copies)
    points, margins, ancestors = [level.points[chosen]], [level.margins[chosen]], level.ancestors[chosen]
    stride, accepted, lost = level.stride, 0, np.zeros(len(chosen))
    spreads = np.clip(points[0].std(axis=0), 0.02, 1.0) if seeds.sum() >= 10 else 1.0
    for step in range(1, CHAIN_LENGTH):
        strides = np.minimum(stride * spreads, 1.0)
        proposed = np.sqrt(1 - strides**2) * points[-1] + strides * rng.standard_normal(points[-1].shape)
        found = margins_at(proposed)
        inside = found < threshold
        points.append(np.where(inside[:, None], proposed, points[-1]))
        margins.append(np.where(inside, found, margins[-1]))
        accepted, lost = accepted + int(inside.sum()), lost + np.isnan(found)
        stride = min(stride * float(np.exp((inside.mean() - BEST_ACCEPTANCE) / np.sqrt(step))), 3.0)
    probability = level.probability * float(seeds.mean())
    # Chains cannot enter where runs are lost. Their tries there, against the moves made, measure its size.
    left_open = (
        np.bincount(ancestors, lost, len(level.lost)) * len(level.lost) * probability / max(accepted, 1)
    )
    return replace(
        level,
        points=np.vstack(points),
        margins=np.concatenate(margins),
        ancestors=np.tile(ancestors, CHAIN_LENGTH),
        probability=probability,
        lost=level.lost + left_open,
        stride=stride,
    )


METHOD = Method(solve, typical_runs=lambda dimension: (10_000, 25_000))
