"""Adaptive directional importance sampling (Grooteman 2011, sections 2.3 to 2.5 and Figure 3).

Directions are searched on a quadratic surface, and again exactly if they come inside the beta-sphere.
Nothing in the paper tests a direction that the surface dismisses. So by default its loop only trains the
surface, and spot_checks.py gives the answer.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from orchestrator.methods.common.design_points import find_design_points
from orchestrator.methods.common.running_mean import FEWEST_HITS, FEWEST_SAMPLES, RunningMean
from orchestrator.methods.common.sphere import radius_outside, uniform_directions
from orchestrator.methods.directional.line_search import FIRST_TAIL, LineSearch
from orchestrator.methods.directional.quadratic_surface import Surface, TrainingRays
from orchestrator.methods.directional.ray import Ray
from orchestrator.methods.directional.ray_sum import (
    SEVERAL_ROOTS,
    needs_no_sampling,
    root_weight,
    solve_without_sampling,
)
from orchestrator.methods.directional.spot_checks import SpotChecks
from orchestrator.methods.protocol import (
    Array,
    BudgetSpentError,
    Estimate,
    Method,
    Problem,
    Rows,
    Runs,
    Settings,
)
from orchestrator.text.fields import Flag

OFFSET = 0.1
"""Delta beta: the beta-sphere's first distance beyond the nearest root."""
RATIO = 0.4
"""Pratio: the most of the probability that may rest on the surface alone (eq. 6)."""
TRAINING_COV = 0.25
"""The coefficient of variation at which the paper's loop ends when spot checks follow it."""
UNCHECKED = (
    "With safeguard: false, no run tests the directions that the surface dismisses. "
    "The probability can be far too low, and the interval does not show it."
)


class AdisSettings(Settings):
    safeguard: Flag = True
    """Correct the surface by exact spot checks. `false` is the algorithm as printed."""


def solve(
    problem: Problem, settings: AdisSettings, runs: Runs, rng: np.random.Generator
) -> Iterator[Estimate]:
    search = LineSearch.start(problem, runs, settings.target_cov)
    if needs_no_sampling(search):
        yield from solve_without_sampling(search, runs, settings.target_cov)
        return
    training = presample(search, runs, rng)
    if not settings.safeguard:
        directions = Directions(problem.dimension, settings.target_cov, 10_000_000 // problem.dimension, rng)
        yield from simulate(directions, search, training, runs)
        return
    directions = Directions(problem.dimension, TRAINING_COV, 20_000, rng)
    most_runs = runs.used + 6 + 2 * problem.dimension
    for estimate in simulate(directions, search, training, runs):
        yield Estimate(estimate.pf or None)  # Nothing has tested it yet, so it has no interval.
        if runs.used >= most_runs:
            break
    yield from safeguard(search, training, settings.target_cov, runs, rng)


def presample(search: LineSearch, runs: Runs, rng: np.random.Generator) -> TrainingRays:
    """Enough exact searches for a first surface. Random directions at right angles tell the most."""
    dimension = search.dimension
    axes = np.linalg.qr(rng.standard_normal((dimension, dimension)))[0]
    opposite = -axes if dimension <= 5 else -axes[:2]
    search = search.out_to(float(radius_outside(dimension, FIRST_TAIL)))
    training = TrainingRays()
    training.add(runs.searches(map(search.along, np.vstack([axes, opposite])), longest=search.longest))
    return training


def simulate(
    directions: "Directions", search: LineSearch, training: TrainingRays, runs: Runs
) -> Iterator[Estimate]:
    """The loop of Figure 3. It re-evaluates after every batch, since on arrays that costs next to nothing."""
    offset = OFFSET
    while True:
        surface = training.fit(search)
        directions.evaluate(surface)
        important = directions.inside(directions.nearest + offset)
        if len(important) == 0:
            offset = max(offset, directions.radius_for_ratio() - directions.nearest)
            important = directions.inside(directions.nearest + offset)
        if not directions.probability.any():
            important = directions.unsearched()  # The surface shows no failure: pre-sampling goes on.
        estimate = directions.estimate(finished=len(important) == 0)
        yield estimate
        if len(important) == 0:
            return
        chosen = important[: max(runs.batch, len(directions.exact) // 5)]
        reaching = search.reaching_for((estimate.pf or 0.0) if math.isfinite(directions.nearest) else 0.0)
        guesses = map(surface.guess, directions.units[chosen], directions.distance[chosen])
        source = list(map(reaching.along, directions.units[chosen], guesses))
        rays = list(runs.searches(source, longest=reaching.longest))
        directions.exact.update(zip(chosen.tolist(), rays, strict=True))
        training.add(rays)


def safeguard(
    search: LineSearch, training: TrainingRays, target_cov: float, runs: Runs, rng: np.random.Generator
) -> Iterator[Estimate]:
    """Run the spot checks, and run them again with scans if they show that directions have several roots."""
    checks = SpotChecks(search, training, runs, rng)
    estimate = None
    with suppress(BudgetSpentError):
        for estimate in checks.run(target_cov):
            yield estimate
    if estimate is None:
        return
    yield checks.with_design_points(estimate)
    if checks.needs_all_roots:
        for estimate in safeguard(replace(search, all_roots=True), training, target_cov, runs, rng):
            yield estimate.warned(SEVERAL_ROOTS)


class Directions:
    """The simulation's sequence of directions, as far as convergence needs it: the paper's p-vector."""

    def __init__(self, dimension: int, target_cov: float, most: int, rng: np.random.Generator) -> None:
        self._target_cov, self._most, self._rng = target_cov, most, rng.spawn(1)[0]
        self.units = uniform_directions(dimension, 512, self._rng)
        self.exact: dict[int, Ray] = {}
        self.probability: Array = np.empty(0)
        self.distance: Array = np.empty(0)

    def evaluate(self, surface: Surface) -> None:
        """Take each direction from its exact search, or else from the surface, until eq. 4 meets the target."""
        while True:
            prediction = surface.predict(self.units)
            for index, ray in self.exact.items():
                prediction.probability[index], prediction.distance[index] = ray.probability, ray.distance
            count = self._converged_count(prediction.probability)
            more = min(len(self.units), self._most - len(self.units))
            if count or more <= 0 or (len(self.units) >= 20_000 and not prediction.probability.any()):
                self.probability, self.distance = prediction.probability[:count], prediction.distance[:count]
                return
            self.units = np.vstack([self.units, uniform_directions(self.units.shape[1], more, self._rng)])

    def _converged_count(self, probability: Array) -> int | None:
        counts = np.arange(1, len(probability) + 1)
        with np.errstate(all="ignore"):
            hits = np.cumsum(probability) ** 2 / np.cumsum(probability**2)
            reached = (counts / hits - 1) / (counts - 1) <= self._target_cov**2
        reached &= (counts >= FEWEST_SAMPLES) & (hits >= FEWEST_HITS)
        return int(reached.argmax()) + 1 if reached.any() else None

    @property
    def nearest(self) -> float:
        """Beta min: the smallest exact distance."""
        return min((ray.distance for ray in self.exact.values()), default=math.inf)

    def unsearched(self) -> Rows:
        return np.flatnonzero(~np.isin(np.arange(len(self.distance)), list(self.exact)))

    def inside(self, radius: float) -> Rows:
        """The approximate directions whose root lies inside this sphere, nearest first."""
        indices = self.unsearched()
        indices = indices[self.distance[indices] < radius]
        return indices[np.argsort(self.distance[indices], kind="stable")]

    def radius_for_ratio(self) -> float:
        """The smallest beta-sphere that leaves at most RATIO of the probability to the surface (eq. 6)."""
        indices = self.inside(math.inf)
        from_here_on = np.cumsum(self.probability[indices][::-1])[::-1]
        needed = indices[from_here_on > RATIO * self.probability.sum()]
        return float(self.distance[needed[-1]]) + 1e-9 if len(needed) else 0.0

    def estimate(self, finished: bool) -> Estimate:
        """Eqs. 3 and 4. With no failure in sight, only the exact searches are evidence for a bound."""
        average = RunningMean()
        for index, ray in self.exact.items():
            if index < len(self.probability):
                average.add(ray.probability, low=ray.low, high=ray.high, diverged=ray.diverged)
        if self.probability.any():
            average.add_block(self.probability[self.unsearched()])
        details = {"directions": average.count, "exact_directions": len(self.exact)}
        fields = {"warnings": (UNCHECKED,), "details": details}
        if not finished:
            return average.estimate(self._target_cov, status="budget", **fields)
        crossing = np.isfinite(self.distance)
        roots = self.units[: len(crossing)][crossing] * self.distance[crossing, None]
        modes = find_design_points(roots, root_weight(self.probability[crossing]))
        estimate = average.estimate(self._target_cov, design_points=modes, **fields)
        if estimate.status != "budget":
            return estimate
        warning = (
            f"{average.count:,} uniform directions are too few for this problem. Leave the safeguard on."
        )
        return estimate.warned(warning, status="unreliable")


METHOD = Method(solve, AdisSettings, typical_runs=lambda n: (40 + 4 * n, 250 + 10 * n))
