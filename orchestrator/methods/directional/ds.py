"""Directional simulation (Grooteman 2011, section 2.1): an exact line search in each random direction."""

from collections.abc import Generator, Iterator
from contextlib import suppress
from functools import partial
from typing import Annotated, Literal

import numpy as np

from orchestrator.methods.common.sphere import uniform_directions
from orchestrator.methods.directional.line_search import LineSearch, RootCheck
from orchestrator.methods.directional.ray import Ray
from orchestrator.methods.directional.ray_sum import RayMean, solve_by_rays
from orchestrator.methods.protocol import BudgetSpentError, Estimate, Method, Problem, Runs, Search, Settings
from orchestrator.text.fields import AnyCase

WINDOW = 128
"""How many directions may be under way. It is fixed, so that the digits do not depend on the workers."""


class DsSettings(Settings):
    roots: Annotated[Literal["auto", "first", "all"], AnyCase] = "auto"
    """`first` is the paper's. `all` scans every ray. `auto` takes the first until checks show more."""


def solve(problem: Problem, settings: DsSettings, runs: Runs, rng: np.random.Generator) -> Iterator[Estimate]:
    search = LineSearch.start(problem, runs, settings.target_cov, all_roots=settings.roots == "all")
    simulate = partial(_simulate, settings=settings, runs=runs, rng=rng)
    yield from solve_by_rays(simulate, search, runs, settings.target_cov)


def _simulate(
    search: LineSearch, settings: DsSettings, runs: Runs, rng: np.random.Generator
) -> Generator[Estimate, None, RayMean]:
    """Add up rays until the target is reached, the budget is spent, or first roots prove misleading."""
    average = RayMean(search.dimension)

    def source() -> Iterator[Search[Ray]]:
        while not average.needs_all_roots(settings.target_cov):
            direction = uniform_directions(search.dimension, 1, rng)[0]
            check = RootCheck.draw(average.overlooked.check_chance if settings.roots == "auto" else 0.0, rng)
            yield search.reaching_for(average.mean).along(direction, check=check)

    with suppress(BudgetSpentError):
        for ray in runs.searches(source(), longest=search.longest, window=WINDOW):
            if average.needs_all_roots(settings.target_cov):
                continue  # The rays under way must end before others start.
            average.add_ray(ray)
            yield average.progress(settings.target_cov)
            if average.is_finished(settings.target_cov):
                break
    return average


METHOD = Method(solve, DsSettings, typical_runs=lambda n: (400 * n, 2000 * n))
