"""Failure sampling (Eamon and Charumas, 2011).

For each sample of the other variables, find where the control variable makes the structure fail, and take
the control's own probability of getting there. By default the samples are shifted towards weak structures.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal

import numpy as np

from orchestrator.errors import InputError, did_you_mean
from orchestrator.methods.common.axis_search import AxisSearch, search_axes
from orchestrator.methods.common.half_spaces import likely_directions
from orchestrator.methods.common.intervals import allow_for_lost_runs
from orchestrator.methods.common.roots import Line
from orchestrator.methods.common.running_mean import without_failure
from orchestrator.methods.failure_sampling.line_samples import DEFAULT_REACH, Samples, SearchedLine
from orchestrator.methods.failure_sampling.line_scan import scan
from orchestrator.methods.failure_sampling.lines import mass
from orchestrator.methods.failure_sampling.resistance import describe
from orchestrator.methods.protocol import (
    BudgetSpentError,
    DesignPoint,
    Estimate,
    Method,
    Problem,
    Runs,
    Search,
    Settings,
)
from orchestrator.probability.space import Space
from orchestrator.text.fields import AnyCase, Text

LINES_PER_WORKER = 4
MOST_WITHOUT_FAILURE = 2000
"""Samples after which a model that has never failed is left with an upper bound."""


class FailureSamplingSettings(Settings):
    control: Text | None = None
    """The variable to bisect on, which must be independent. Default: the one that carries most variance."""
    sampling: Annotated[Literal["shifted", "plain"], AnyCase] = "shifted"
    """`shifted` draws weak structures more often, and weights them. `plain` is the paper's."""
    roots: Annotated[Literal["auto", "all"], AnyCase] = "auto"
    """`all` scans every sample for several roots. `auto` scans a few, and all once one has several."""


def solve(
    problem: Problem, settings: FailureSamplingSettings, runs: Runs, rng: np.random.Generator
) -> Iterator[Estimate]:
    candidates = _possible_controls(problem.space, settings.control)
    if problem.dimension == 1:
        yield _only_line(problem, settings.target_cov, runs)
        return
    on_axes = search_axes(problem, runs, rng, partial(likely_directions, problem.margin))
    control = _most_variance(problem.space, candidates, on_axes)  # Step 1.
    samples = Samples(
        problem, control, on_axes, shifted=settings.sampling == "shifted", scan_all=settings.roots == "all"
    )
    details = {"control": problem.space.names[control]}
    with suppress(BudgetSpentError):
        for _ in _sample(samples, settings.target_cov, runs, rng):  # Steps 2 to 4.
            yield replace(samples.density.estimate(settings.target_cov), status="budget", details=details)
    estimate = samples.density.estimate(settings.target_cov)
    figures = describe(
        samples.reported, problem.space.marginals[control], estimate.pf or 0.0
    )  # Steps 5 and 6.
    estimate = replace(estimate, design_points=samples.design_points(), details=details | figures)
    if _never_fails(samples):
        estimate = without_failure(estimate, f"in {samples.density.average.count:,} samples")
    yield _with_warnings(estimate, samples)


def _sample(samples: Samples, target_cov: float, runs: Runs, rng: np.random.Generator) -> Iterator[None]:
    """Pauses after every line."""
    for line in _searched_lines(samples, runs, rng):
        samples.record(line)
        if samples.density.has_reached(target_cov) or _never_fails(samples):
            return
        yield


def _never_fails(samples: Samples) -> bool:
    return samples.density.average.count >= MOST_WITHOUT_FAILURE and samples.density.reported.mean == 0


def _searched_lines(samples: Samples, runs: Runs, rng: np.random.Generator) -> Iterator[SearchedLine]:
    """The searches start anew whenever the runs that a line may take have changed."""
    window = 1 if runs.batch == 1 else LINES_PER_WORKER * runs.batch

    def searches_of(longest: int) -> Iterator[Search[SearchedLine]]:
        while samples.longest == longest:
            yield from samples.next_searches(rng)

    yield from runs.searches([samples.scan_weakest()], longest=samples.longest)
    while True:
        yield from runs.searches(searches_of(samples.longest), longest=samples.longest, window=window)


def _possible_controls(space: Space, name: str | None) -> list[int]:
    independent = [index for index in range(len(space.names)) if space.is_independent(index)]
    continuous = [index for index in independent if not space.marginals[index].is_discrete]
    if name in space.discrete or (name is None and independent and not continuous):
        cure = (
            f"Choose {space.names[continuous[0]]}"
            if continuous
            else "Choose another method, such as adaptive"
        )
        raise InputError(
            f"method: fs needs a continuous control variable, and {name or space.names[independent[0]]} is "
            f"discrete. {cure}."
        )
    independent = continuous
    if name is None and not independent:
        raise InputError(
            "method: fs needs a control variable that is independent of the others, and every variable here "
            "is correlated. Choose another method, such as adis."
        )
    if name is None:
        return independent
    if name not in space.names:
        raise InputError(f"method.control: there is no variable '{name}'.{did_you_mean(name, space.names)}")
    if space.names.index(name) not in independent:
        others = ", ".join(space.names[index] for index in independent[:10])
        cure = f"Choose an independent one ({others})" if others else "None here is: choose another method"
        raise InputError(
            f"method.control: '{name}' is correlated with another variable, and the control variable of fs "
            f"must be independent. {cure}."
        )
    return [space.names.index(name)]


def _most_variance(space: Space, candidates: list[int], on_axes: AxisSearch) -> int:
    """The largest importance factor at the crossings seen, or else the largest coefficient of variation."""
    squares = on_axes.crossings**2
    importance = on_axes.masses @ (squares / squares.sum(axis=1, keepdims=True))
    if importance[candidates].any():
        return candidates[int(importance[candidates].argmax())]
    marginals = space.marginals
    return max(candidates, key=lambda index: math.atan2(marginals[index].std, abs(marginals[index].mean)))


def _with_warnings(estimate: Estimate, samples: Samples) -> Estimate:
    name = estimate.details["control"]
    if samples.predictor.too_narrow:
        return estimate.not_converged(
            f"Along {name}, the structure passes between safe and failed more often than fs can follow, so it "
            "may have missed failing intervals. Choose another control variable, or check with adaptive."
        )
    if estimate.pf and not estimate.details["resistance"]["values"]:
        advice = "Another control variable may save runs."
        return estimate.warned(f"No value of {name} changed the outcome of any sample. {advice}")
    return estimate


def _only_line(problem: Problem, target_cov: float, runs: Runs) -> Estimate:
    """With no other variable there is nothing to sample, and the only error is that of the roots."""
    tolerance = min(1e-3, target_cov / 50)
    runs.evaluate(np.zeros((1, 1)))
    most_runs = min(runs.remaining, 300)
    if most_runs < 30:
        raise BudgetSpentError
    grid = np.linspace(-DEFAULT_REACH, DEFAULT_REACH, min(most_runs // 2, 69))
    line = Line(lambda position: np.array([position]), problem.margin)
    (finding,) = runs.searches([scan(line, grid, most_runs, tolerance)], longest=most_runs)
    positions = [crossing.position for crossing in finding.crossings]
    error = sum(mass(position - 2 * tolerance, position + 2 * tolerance) for position in positions)
    pf = None if math.isnan(finding.probability) else finding.probability
    unsearched = 2 * mass(DEFAULT_REACH, math.inf)
    estimate = Estimate(
        pf,
        cov=error / 2 / pf if pf else None,
        interval=(max(finding.low - error, 0.0), min(finding.high + error + unsearched, 1.0)),
        status="converged",
        design_points=tuple(DesignPoint(np.array([position])) for position in sorted(positions, key=abs)[:2]),
        diverged_share=finding.diverged / pf if pf else 0.0,
        details={"control": problem.space.names[0]}
        | describe([(1.0, finding)], problem.space.marginals[0], pf or 0),
    )
    if pf is None:
        return estimate.not_converged("Too many runs were lost to tell where the structure fails.")
    estimate = allow_for_lost_runs(estimate, finding.high - finding.low, target_cov)
    return estimate if pf else without_failure(estimate, f"within {DEFAULT_REACH:g} standard deviations")


METHOD = Method(solve, FailureSamplingSettings, typical_runs=lambda n: (150 + 4 * n, 1000 + 20 * n))
