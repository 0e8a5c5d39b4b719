"""Adaptive directional importance sampling, reconstructed from Shayanfar et al. (2018).

Directions are drawn from a density on the sphere, searched exactly, and weighted (their eq. 5). The
density is refitted by cross-entropy, in closed form, to the roots found so far. Its form is our choice:
a von Mises-Fisher lobe for each failure mode, and a uniform share for the modes not yet seen.
"""

import math
from collections.abc import Generator, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from orchestrator.methods.directional.direction_mixture import DirectionMixture, fit_directions
from orchestrator.methods.directional.line_search import LineSearch, RootCheck
from orchestrator.methods.directional.ray import Ray
from orchestrator.methods.directional.ray_sum import RayMean, solve_by_rays
from orchestrator.methods.protocol import BudgetSpentError, Estimate, Method, Problem, Runs, Search, Settings

UNIFORM_SHARE = 0.25
WARM_HITS = 8
"""Directions count toward the result once the density rests on this many effective hits."""
COMMON = 0.25
"""Above this probability, uniform directions are as good as any."""


class Sampler:
    """The density of directions, and the rays that it has learnt from."""

    def __init__(self, search: LineSearch, rng: np.random.Generator) -> None:
        self.search = search
        self.seen = RayMean(search.dimension)
        self.counted = RayMean(search.dimension)
        """The rays drawn after the warm-up, whose large weights would only add noise."""
        self._rng = rng
        self._mixture = DirectionMixture(search.dimension)
        self._warm = False
        self._next_fit = 30 + 5 * search.dimension

    @property
    def average(self) -> RayMean:
        """The counted rays, once there are enough of them to have met the large weights."""
        enough = self.counted.count >= min(40 * (self.search.dimension + 1), 400)
        return self.counted if enough else self.seen

    def source(self, target_cov: float) -> Iterator[Search[tuple[Ray, float, bool]]]:
        while not self.average.needs_all_roots(target_cov):
            direction = self._mixture.draw(1, self._rng)
            check = RootCheck.draw(self.average.overlooked.check_chance, self._rng)
            search = self.search.reaching_for(self.average.mean).along(direction[0], check=check)
            yield _labelled(search, 1 / float(self._mixture.density(direction)[0]), self._warm)

    def learn(self, ray: Ray, weight: float, counts: bool) -> None:
        self.seen.add_ray(ray, weight)
        if counts:
            self.counted.add_ray(ray, weight)
        if self.seen.count < self._next_fit:
            return
        self._next_fit = math.ceil(1.1 * self.seen.count) + 10
        if self.seen.mean > COMMON:
            self._mixture, self._warm = DirectionMixture(self.search.dimension), True
        else:
            roots = self.seen.roots
            warmth = min(self.seen.hits / WARM_HITS, 1.0)
            uniform_share = 0.5 + (UNIFORM_SHARE - 0.5) * warmth
            self._mixture = fit_directions(roots.points, roots.weights, self.seen.mean, uniform_share)
            self._warm |= warmth == 1 or len(roots.weights) >= 20 * WARM_HITS


def _labelled(search: Search[Ray], weight: float, counts: bool) -> Search[tuple[Ray, float, bool]]:
    return (yield from search), weight, counts


def solve(problem: Problem, settings: Settings, runs: Runs, rng: np.random.Generator) -> Iterator[Estimate]:
    search = LineSearch.start(problem, runs, settings.target_cov)
    simulate = partial(_simulate, target_cov=settings.target_cov, runs=runs, rng=rng)
    yield from solve_by_rays(simulate, search, runs, settings.target_cov)


def _simulate(
    search: LineSearch, target_cov: float, runs: Runs, rng: np.random.Generator
) -> Generator[Estimate, None, RayMean]:
    sampler = Sampler(search, rng)
    source = sampler.source(target_cov)
    with suppress(BudgetSpentError):
        for finding in runs.searches(source, longest=search.longest, window=8 * runs.batch):
            if sampler.average.needs_all_roots(target_cov):
                continue  # The rays under way must end before others start.
            sampler.learn(*finding)
            average = sampler.average
            yield average.progress(target_cov)
            if average.never_fails or (average is sampler.counted and average.is_finished(target_cov)):
                break
    return sampler.average


METHOD = Method(solve, typical_runs=lambda n: (200 + 30 * n, 800 + 200 * n))
