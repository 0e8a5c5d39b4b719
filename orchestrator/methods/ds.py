"""Directional simulation (Grooteman 2011, section 2.1): an exact line search in each random direction."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np

from orchestrator.methods.directional import (
    SEVERAL_ROOTS,
    RayTally,
    needs_no_sampling,
    solve_without_sampling,
)
from orchestrator.methods.line_search import LineSearch
from orchestrator.methods.protocol import BudgetSpentError, Estimate, Method, Problem, Runs, Search, Settings
from orchestrator.methods.ray import Ray
from orchestrator.methods.sphere import uniform_directions
from orchestrator.text.fields import AnyCase

WINDOW = 128
"""How many directions may be under way. It is fixed, so that the digits do not depend on the workers."""


class DsSettings(Settings):
    roots: Annotated[Literal["auto", "first", "all"], AnyCase] = "auto"
    """`first` is the paper's. `all` scans every ray. `auto` takes the first until checks show more."""


def solve(problem: Problem, settings: DsSettings, runs: Runs, rng: np.random.Generator) -> Iterator[Estimate]:
    search = LineSearch.start(problem, runs, settings.target_cov, all_roots=settings.roots == "all")
    if needs_no_sampling(search):
        yield from solve_without_sampling(search, runs, settings.target_cov)
        return
    tally = RayTally(problem.dimension)
    with suppress(BudgetSpentError):
        yield from _simulate(search, tally, settings, runs, rng)
    yield tally.result(settings.target_cov)
    if tally.needs_all_roots:
        tally = RayTally(problem.dimension)
        with suppress(BudgetSpentError):
            yield from _simulate(replace(search, all_roots=True), tally, settings, runs, rng)
        if tally.count:
            yield tally.result(settings.target_cov, (SEVERAL_ROOTS,))


def _simulate(
    search: LineSearch, tally: RayTally, settings: DsSettings, runs: Runs, rng: np.random.Generator
) -> Iterator[Estimate]:
    """Add rays to the tally until it has reached the target, or first roots prove misleading."""
    misled = False

    def source() -> Iterator[Search[Ray]]:
        while not misled:
            direction = uniform_directions(search.dimension, 1, rng)[0]
            check = search.check_for(rng) if settings.roots == "auto" else None
            yield search.aimed_at(tally.mean).along(direction, check=check)

    for ray in runs.searches(source(), longest=search.longest, window=WINDOW):
        if misled:
            continue
        tally.add_ray(ray)
        yield tally.progress(settings.target_cov)
        reached = tally.has_reached(settings.target_cov)
        misled = tally.needs_all_roots and (reached or tally.hits >= 50)
        if not misled and (reached or tally.is_hopeless):
            return


METHOD = Method(solve, DsSettings, typical_runs=lambda dimension: (400 * dimension, 2000 * dimension))
