"""Monte Carlo: count the failures among independent, Latin hypercube or scrambled Sobol points."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from scipy.special import ndtri

from orchestrator.methods.common.design_points import FailureSample
from orchestrator.methods.common.intervals import binomial_interval
from orchestrator.methods.common.limit_state_means import LimitStateCounts
from orchestrator.methods.common.running_mean import RunningMean
from orchestrator.methods.protocol import Array, Estimate, Method, Problem, Runs, Search, Settings
from orchestrator.text.fields import AnyCase

FIRST_DESIGN = 128
"""The size of the first design, which is also the fewest points to stop on."""
MOST_NUMBERS = 2**21
"""Coordinates in one design, which bounds the memory."""
OVERSHOOT = 64
"""A block is at most the count so far over this, and so is what is spent beyond the target."""


class MonteCarloSettings(Settings):
    sampling: Annotated[Literal["plain", "latin", "sobol"], AnyCase] = "plain"
    """Independent points, Latin hypercubes or a scrambled Sobol sequence."""


def solve(
    problem: Problem, settings: MonteCarloSettings, runs: Runs, rng: np.random.Generator
) -> Iterator[Estimate]:
    designs = _designs(settings.sampling, problem.dimension, rng.spawn(1)[0])
    blocks = map(_observe, _blocks(designs, runs.remaining))
    average, failures = RunningMean(), FailureSample(problem.dimension)
    each = LimitStateCounts(problem)
    failed = lost = 0
    estimate = Estimate(None)
    for points, values in runs.searches(blocks, longest=1):
        margins = problem.margin(values)
        average.add_margins(margins)
        each.add(values)
        failures.add(points[margins <= 0])
        failed += int((margins <= 0).sum())
        lost += int(np.isnan(margins).sum())
        # Latin and Sobol points scatter less than the binomial interval allows for.
        estimate = average.estimate(
            settings.target_cov, interval=binomial_interval(failed, lost, average.count)
        )
        if average.count >= FIRST_DESIGN and average.has_reached(settings.target_cov):
            break
        yield replace(estimate, status="budget")
    design_points = failures.design_points() if average.mean < 0.5 else ()
    yield replace(estimate, design_points=design_points, limit_states=each.estimates())


def _observe(points: Array) -> Search[tuple[Array, Array]]:
    return points, (yield points)


def _designs(sampling: str, dimension: int, rng: np.random.Generator) -> Iterator[Array]:
    """Designs that each double the count, up to a limit. Any leading part of one is a fair sample."""
    draw = _sampler(sampling, dimension, rng)
    largest = max(2 ** int(math.log2(MOST_NUMBERS / dimension)), FIRST_DESIGN)
    count = 0
    while True:
        size = min(max(count, FIRST_DESIGN), largest)
        count += size
        yield draw(size)


def _sampler(sampling: str, dimension: int, rng: np.random.Generator) -> Callable[[int], Array]:
    if sampling == "plain":
        return lambda size: rng.standard_normal((size, dimension))
    from scipy.stats import qmc  # It is slow to import, and plain sampling does not need it.

    sobol = qmc.Sobol(dimension, seed=rng, bits=52) if sampling == "sobol" else None

    def draw(size: int) -> Array:
        engine = sobol or qmc.LatinHypercube(dimension, seed=rng)
        return ndtri(np.clip(engine.random(size), 2.0**-53, 1 - 2.0**-53))

    return draw


def _blocks(designs: Iterator[Array], budget: int) -> Iterator[Array]:
    count = 0
    for design in designs:
        while len(design):
            if count == budget:
                return
            size = min(max(count // OVERSHOOT, 1), budget - count)
            block, design = design[:size], design[size:]
            count += len(block)
            yield block


METHOD = Method(solve, MonteCarloSettings, typical_runs=lambda n: (60_000, 90_000))
