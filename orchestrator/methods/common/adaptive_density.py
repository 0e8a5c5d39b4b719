"""Importance sampling whose density is refitted, round by round, to the failures that it has found.

Each sample keeps the weight of the density that it was drawn from, so learning adds no bias. The first
rounds only serve the fit: the average starts once a round has shown the density to be usable.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from orchestrator.methods.common.design_points import FailureSample
from orchestrator.methods.common.limit_state_means import LimitStateMeans
from orchestrator.methods.common.mixture import Mixture, Normal
from orchestrator.methods.common.retries import Retries
from orchestrator.methods.common.running_mean import RunningMean
from orchestrator.methods.protocol import Array, Estimate, Problem, Runs

Fit = Callable[[Array, Array], Mixture]
"""A density for failure points and their weights."""

MOST_TRIAL_ROUNDS = 5
FEWEST_SAMPLES = 80
"""A good density can meet the target sooner, but its wide share would then hardly have looked elsewhere."""
COMMON_FAILURE = 0.3
"""Above this probability, the variables' own density is hard to beat."""
LOST_SHARE = 0.25
"""Lost runs may be failures, so the density covers them, but with no more weight than this."""
LARGEST_BLOCK = 2**15


@dataclass(frozen=True)
class Draw:
    points: Array
    weights: Array
    round: int


class AdaptiveDensity:
    """The sampling density, and the running mean of what was drawn from it.

    `starts` covers the failures known beforehand, and keeps a share for ever. `guess` is a rough
    probability to begin with, or 0. With no `fit` the density stays the variables' own.
    """

    def __init__(
        self, dimension: int, starts: Mixture | None, guess: float, fit: Fit | None, round_size: int
    ) -> None:
        self.average = RunningMean()
        self.rough_pf = guess
        self.round = 0
        self._origin = np.zeros(dimension)
        self._starts, self._fit, self._round_size = starts, fit, round_size
        self.failures, self._lost = FailureSample(dimension), FailureSample(dimension)
        self._trial = RunningMean()
        self._trials_left = MOST_TRIAL_ROUNDS if fit else 0
        self._first_counted = 0
        self._refit_at = round_size
        self._density = self._defensive(starts)

    def draw(self, count: int, rng: np.random.Generator) -> Draw:
        points = self._density.draw(count, rng)
        return Draw(points, self._density.weights(points), self.round)

    def counts(self, draw: Draw) -> bool:
        """Whether it belongs in the average, which may have started again since it was drawn."""
        return draw.round >= self._first_counted

    def learn(self, draw: Draw, failed: Array, lost: Array) -> None:
        """Take in each point's probability of failure and what lost runs leave open, after it is averaged."""
        self.failures.add(draw.points, draw.weights * failed)
        self._lost.add(draw.points, draw.weights * lost)
        if self.average.count >= self._refit_at:
            self._end_round()

    def start_again(self) -> None:
        """Leave out of the estimate all that was drawn so far."""
        self.round += 1
        self._first_counted = self.round
        self.average, self._trial = RunningMean(), RunningMean()
        self._refit_at = self._round_size

    @property
    def reported(self) -> RunningMean:
        """The average, or the last trial round's while that says more."""
        return self._trial if self.average.hits < min(self._trial.hits, 10) else self.average

    def has_reached(self, target_cov: float) -> bool:
        enough = self._trials_left == 0 and self.average.count >= FEWEST_SAMPLES
        return enough and self.average.has_reached(target_cov)

    def estimate(self, target_cov: float) -> Estimate:
        estimate = self.reported.estimate(target_cov)
        return estimate if self.has_reached(target_cov) else replace(estimate, status="budget")

    def _end_round(self) -> None:
        ended = self.average
        self.rough_pf = ended.mean or self.rough_pf
        self._refit_at = ended.count + max(self._round_size, ended.count // 4)
        if self._fit is None or len(self.failures.weights) == 0:
            return
        self.round += 1
        if self._trials_left:
            self._end_trial(ended)
        self._density = self._defensive(self._fit(*self._fitting_sample()))

    def _end_trial(self, ended: RunningMean) -> None:
        """Samples still on their way count only if the density that they came from proved usable."""
        if ended.hits >= max(4, 0.08 * ended.count):
            self._trials_left = 0
        else:
            self._trials_left -= 1
            self._first_counted = self.round
            self._round_size = int(1.3 * self._round_size)
        self.average, self._trial, self._refit_at = RunningMean(), ended, self._round_size

    def _fitting_sample(self) -> tuple[Array, Array]:
        """The points to fit. The heaviest are cut down, or a single one would take the whole density."""
        weights = self.failures.weights
        weights = np.minimum(weights, np.sort(weights)[-math.isqrt(len(weights))])
        lost = self._lost.weights
        if len(lost):
            lost = lost * min(1.0, LOST_SHARE * weights.sum() / lost.sum())
        points = np.vstack([self.failures.points, self._lost.points])
        weights = np.concatenate([weights, lost])
        relevant = weights > 1e-12 * weights.max()
        return points[relevant], weights[relevant] / weights.max()

    def _defensive(self, fitted: Mixture | None) -> Mixture:
        """The density with defensive components, which bound the weights and may find another mode."""
        own = Normal(self._origin)
        if self._fit is None or self.rough_pf > COMMON_FAILURE:
            return Mixture.blend([(1.0, own)])
        if fitted is None:
            return Mixture.blend([(0.5, own), (0.25, self._wide(4.0)), (0.25, self._wide(8.0))])
        wide = self._wide(0.5 - ndtri(max(self.rough_pf, ndtr(-12.0))))
        wide_share = 0.6 if self._trials_left else 0.25
        return Mixture.blend([(0.6, fitted), (0.13, self._starts or fitted), (wide_share, wide), (0.02, own)])

    def _wide(self, beta: float) -> Normal:
        """The normal about the origin that best reaches a mode at this distance, whichever way it lies."""
        return Normal(self._origin, math.sqrt(1 + beta**2 / len(self._origin)))


def sample_points(
    problem: Problem, density: AdaptiveDensity, target_cov: float, runs: Runs, rng: np.random.Generator
) -> Iterator[Estimate]:
    """Draw and solve points, a block at a time, until the target or the budget is reached."""
    retries = Retries(problem, runs, rng)
    each: dict[RunningMean, LimitStateMeans] = {}
    while runs.remaining and not density.has_reached(target_cov):
        size = min(max(10, 4 * runs.batch, density.average.count // 20), LARGEST_BLOCK)
        draw = density.draw(size, rng)
        draw = Draw(draw.points[: runs.remaining], draw.weights[: runs.remaining], draw.round)
        values = retries.values(draw.points)
        margins = problem.margin(values)
        if density.average not in each:  # The system's mean starts again after a trial round.
            each[density.average] = LimitStateMeans(problem)
        each[density.average].add(values, draw.weights)
        density.average.add_margins(margins, weights=draw.weights)
        density.learn(draw, (margins <= 0).astype(float), np.isnan(margins).astype(float))
        yield density.estimate(target_cov)
    estimate = density.estimate(target_cov)
    design_points = density.failures.design_points() if density.reported.mean < 0.5 else ()
    limit_states = each[density.reported].estimates(estimate) if density.reported in each else {}
    yield replace(estimate, design_points=design_points, limit_states=limit_states)
