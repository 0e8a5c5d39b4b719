"""Adaptive radial-based importance sampling, as Grooteman (2011) outlines it in his introduction.

Monte Carlo outside a sphere that is assumed to hold no failure. A line search toward each failed point
tests that assumption, and the sphere shrinks to stay inside the nearest root.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from orchestrator.methods.common.design_points import FailureSample
from orchestrator.methods.common.running_mean import RunningMean
from orchestrator.methods.common.sphere import outside, radius_outside, uniform_directions
from orchestrator.methods.directional.line_search import LineSearch
from orchestrator.methods.protocol import Array, BudgetSpentError, Estimate, Method, Problem, Runs, Settings

TRIAL_TAILS = (1e-6, 1e-14, 1e-3, 1.0)
"""The probability outside the spheres that are tried in turn until a point fails. The last is none at all."""
TRIAL_POINTS = 300
ROOM = 0.8
"""Of the probability outside the sphere, this part lies beyond the nearest root."""
SLACK = 1.1
"""The sphere is left alone until that probability should grow by this factor."""


class Exterior:
    """The sample outside one sphere."""

    def __init__(
        self, problem: Problem, tail: float, origin_fails: bool = False, earlier: "Exterior | None" = None
    ) -> None:
        self.tail = tail
        self.average = RunningMean(ceiling=1.0)
        self.across: FailureSample = earlier.across if earlier else FailureSample(problem.dimension)
        """The points across the limit state from the origin."""
        self._origin_fails = origin_fails
        self._problem = problem
        self._margins: list[Array] = []
        self._spare_tail = earlier.tail if earlier else 0.0
        self._spare = np.concatenate(earlier._margins) if earlier else np.empty(0)
        """The margins outside the earlier, larger sphere. They serve again for the draws that fall there."""

    def sample(self, count: int, runs: Runs, rng: np.random.Generator) -> Array:
        """Add points to the average. Gives the new ones that failed, and one that was lost."""
        dimension = self._problem.dimension
        tails = self.tail * (1 - rng.random(count))
        points = uniform_directions(dimension, count, rng) * radius_outside(dimension, tails)[:, None]
        reused = np.flatnonzero(tails <= self._spare_tail)[: len(self._spare)]
        fresh = np.delete(np.arange(count), reused)
        margins = np.empty(count)
        margins[reused], self._spare = self._spare[: len(reused)], self._spare[len(reused) :]
        if len(fresh):
            margins[fresh] = self._problem.margin(runs.evaluate(points[fresh]))
        self._margins.append(margins)
        self.average.add_margins(margins, weights=self.tail)
        points, margins = points[fresh], margins[fresh]
        self.across.add(points[margins > 0 if self._origin_fails else margins <= 0], self.tail)
        return np.vstack([points[margins <= 0], points[np.isnan(margins)][:1]])

    def estimate(self, target_cov: float) -> Estimate:
        details = {"sphere_radius": float(radius_outside(self._problem.dimension, self.tail))}
        return self.average.estimate(target_cov, details=details)


def solve(problem: Problem, settings: Settings, runs: Runs, rng: np.random.Generator) -> Iterator[Estimate]:
    search = LineSearch.start(problem, runs, settings.target_cov)
    trials = iter(TRIAL_TAILS if search.origin.margin > 0 else (1.0,))
    exterior = Exterior(problem, next(trials), search.origin.failed)
    nearest = math.inf
    estimate = None
    with suppress(BudgetSpentError):
        while not exterior.average.has_reached(settings.target_cov):
            count = min(max(runs.batch, 16, exterior.average.count // 30), 10_000, max(runs.remaining, 1))
            suspects = exterior.sample(count, runs, rng)
            if exterior.tail < 1:
                nearest = _nearest_root(search, suspects, nearest, runs)
            wanted = min(float(outside(problem.dimension, nearest)) / ROOM, 1.0)
            if wanted > SLACK * exterior.tail:
                exterior = Exterior(problem, wanted, earlier=exterior)
                estimate = Estimate(None)  # The last one left out failures that are now known.
            else:
                estimate = exterior.estimate(settings.target_cov)
            yield estimate
            if math.isinf(nearest) and exterior.tail < 1 and exterior.average.count >= TRIAL_POINTS:
                exterior = Exterior(problem, next(trials))
    if estimate is not None and estimate.pf:
        yield replace(estimate, design_points=exterior.across.design_points())


def _nearest_root(search: LineSearch, suspects: Array, nearest: float, runs: Runs) -> float:
    """Probe each point's direction at the nearest root so far, and search it if it has failed by then."""
    radii = np.linalg.norm(suspects, axis=1)
    source = [
        search.out_to(min(nearest, radius)).along(point / radius)
        for point, radius in zip(suspects, radii, strict=True)
    ]
    rays = runs.searches(source, longest=search.longest)
    return min([nearest, *(ray.stretches[0].inner for ray in rays if ray.stretches)])


METHOD = Method(solve, typical_runs=lambda n: (400 * n, min(4000 * n, 100_000)))
