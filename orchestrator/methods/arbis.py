"""Adaptive radial-based importance sampling, as Grooteman (2011) outlines it in his introduction.

Monte Carlo outside a sphere that is believed to hold no failure. A line search toward each failed point
tests that belief, and the sphere shrinks to stay inside the nearest root.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from orchestrator.methods.line_search import LineSearch
from orchestrator.methods.modes import FailureSample
from orchestrator.methods.protocol import Array, BudgetSpentError, Estimate, Method, Problem, Runs, Settings
from orchestrator.methods.sphere import outside, radius_outside, uniform_directions
from orchestrator.methods.tally import Tally

TRIAL_TAILS = (1e-6, 1e-14, 1e-3, 1.0)
"""The probability outside the spheres that are tried in turn until a point fails. The last is none at all."""
TRIAL_POINTS = 300
ROOM = 0.8
"""Of the probability outside the sphere, this part lies beyond the nearest root."""


class Exterior:
    """The sample outside one sphere."""

    def __init__(self, problem: Problem, tail: float, earlier: "Exterior | None" = None) -> None:
        self.tail = tail
        self.tally = Tally(ceiling=1.0)
        self.failures = earlier.failures if earlier else FailureSample(problem.dimension)
        self._problem = problem
        self._margins: list[Array] = []
        self._spare_tail = earlier.tail if earlier else 0.0
        self._spare = np.concatenate(earlier._margins) if earlier else np.empty(0)
        """The margins outside the earlier, larger sphere. They serve again for the draws that fall there."""

    def sample(self, count: int, runs: Runs, rng: np.random.Generator) -> Array:
        """Add points to the tally. Gives the new ones that were not seen to be safe."""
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
        self.tally.add_margins(margins, weights=self.tail)
        self.failures.add(points[fresh][margins[fresh] <= 0], self.tail)
        return points[fresh][~(margins[fresh] > 0)]


def solve(problem: Problem, settings: Settings, runs: Runs, rng: np.random.Generator) -> Iterator[Estimate]:
    search = LineSearch.start(problem, runs, settings.target_cov)
    trials = iter(TRIAL_TAILS if search.origin.margin > 0 else (1.0,))
    exterior = shown = Exterior(problem, next(trials))
    nearest = math.inf
    with suppress(BudgetSpentError):
        while not exterior.tally.has_reached(settings.target_cov):
            count = min(max(runs.batch, 16, exterior.tally.count // 30), 10_000, max(runs.remaining, 1))
            suspects = exterior.sample(count, runs, rng)
            if exterior.tail < 1:
                nearest = _nearest_root(search, suspects, nearest, runs)
            if outside(problem.dimension, nearest) > exterior.tail * (1 + ROOM) / 2 and exterior.tail < 1:
                exterior = Exterior(problem, min(outside(problem.dimension, nearest) / ROOM, 1.0), exterior)
                continue
            shown = exterior
            yield _estimate(shown, settings.target_cov, problem.dimension)
            if math.isinf(nearest) and exterior.tail < 1 and exterior.tally.count >= TRIAL_POINTS:
                exterior = Exterior(problem, next(trials))
    if (
        shown is exterior
        and shown.tally.count
        and (shown.tally.mean == 0 or math.isfinite(nearest) or shown.tail == 1)
    ):
        yield _estimate(shown, settings.target_cov, problem.dimension, shown.failures.design_points())


def _nearest_root(search: LineSearch, suspects: Array, nearest: float, runs: Runs) -> float:
    """Probe each point's direction at the nearest root so far, and search it if it has failed by then."""
    radii = np.linalg.norm(suspects, axis=1)
    source = [
        search.out_to(min(nearest, radius)).along(point / radius)
        for point, radius in zip(suspects, radii, strict=True)
    ]
    rays = runs.searches(source, longest=search.longest)
    return min([nearest, *(ray.stretches[0].inner for ray in rays if ray.stretches)])


def _estimate(exterior: Exterior, target_cov: float, dimension: int, design_points: tuple = ()) -> Estimate:
    details = {"sphere_radius": float(radius_outside(dimension, exterior.tail))}
    return exterior.tally.estimate(target_cov, design_points=design_points, details=details)


METHOD = Method(solve, typical_runs=lambda dimension: (400 * dimension, min(4000 * dimension, 100_000)))
