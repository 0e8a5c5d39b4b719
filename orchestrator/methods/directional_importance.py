"""Adaptive directional importance sampling, reconstructed from Shayanfar et al. (2018).

Directions are drawn from a density on the sphere, searched exactly, and weighted (their eq. 5). The
density is refitted by cross-entropy, in closed form, to the roots found so far. Its form is our choice:
a von Mises-Fisher lobe for each failure mode, and a uniform share for the modes not yet seen.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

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
from orchestrator.methods.sphere import Mixture, fit_mixture

UNIFORM_SHARE = 0.25
WARM_HITS = 8
"""Directions count toward the result once the density rests on this many effective hits."""
FEWEST_COUNTED = 80


class Sampler:
    """The density of directions, and the rays that it has learnt from."""

    def __init__(self, search: LineSearch, rng: np.random.Generator) -> None:
        self.search = search
        self.seen = RayTally(search.dimension)
        self.counted = RayTally(search.dimension)
        """The rays drawn after the warm-up, whose large weights would only add noise."""
        self.misled = False
        self._rng = rng
        self._mixture = Mixture(search.dimension)
        self._warm = False
        self._next_fit = 30 + 5 * search.dimension

    @property
    def tally(self) -> RayTally:
        return self.counted if self.counted.count >= FEWEST_COUNTED else self.seen

    def source(self) -> Iterator[Search[tuple[Ray, float, bool]]]:
        while not self.misled:
            direction = self._mixture.draw(1, self._rng)
            search = self.search.aimed_at(self.tally.mean).along(
                direction[0], check=self.search.check_for(self._rng)
            )
            yield _labelled(search, 1 / float(self._mixture.density(direction)[0]), self._warm)

    def learn(self, ray: Ray, weight: float, counts: bool) -> None:
        self.seen.add_ray(ray, weight)
        if counts:
            self.counted.add_ray(ray, weight)
        if self.seen.count >= self._next_fit:
            self._next_fit = math.ceil(1.1 * self.seen.count) + 10
            roots = self.seen.surface
            trust = min(self.seen.hits / WARM_HITS, 1.0)
            uniform_share = 0.5 + (UNIFORM_SHARE - 0.5) * trust
            self._mixture = fit_mixture(roots.points, roots.weights, self.seen.mean, uniform_share)
            self._warm |= trust == 1 or len(roots.weights) >= 20 * WARM_HITS


def _labelled(search: Search[Ray], weight: float, counts: bool) -> Search[tuple[Ray, float, bool]]:
    return (yield from search), weight, counts


def solve(problem: Problem, settings: Settings, runs: Runs, rng: np.random.Generator) -> Iterator[Estimate]:
    search = LineSearch.start(problem, runs, settings.target_cov)
    if needs_no_sampling(search):
        yield from solve_without_sampling(search, runs, settings.target_cov)
        return
    sampler = Sampler(search, rng)
    with suppress(BudgetSpentError):
        yield from _sample(sampler, settings.target_cov, runs)
    yield sampler.tally.result(settings.target_cov)
    if sampler.tally.needs_all_roots:
        sampler = Sampler(replace(search, all_roots=True), rng)
        with suppress(BudgetSpentError):
            yield from _sample(sampler, settings.target_cov, runs)
        if sampler.tally.count:
            yield sampler.tally.result(settings.target_cov, (SEVERAL_ROOTS,))


def _sample(sampler: Sampler, target_cov: float, runs: Runs) -> Iterator[Estimate]:
    for finding in runs.searches(sampler.source(), longest=sampler.search.longest, window=8 * runs.batch):
        if sampler.misled:
            continue
        sampler.learn(*finding)
        tally = sampler.tally
        yield tally.progress(target_cov)
        reached = tally is sampler.counted and tally.has_reached(target_cov)
        sampler.misled = tally.needs_all_roots and (reached or tally.hits >= 50)
        if not sampler.misled and (reached or tally.is_hopeless):
            return


METHOD = Method(solve, typical_runs=lambda dimension: (200 + 30 * dimension, 800 + 200 * dimension))
