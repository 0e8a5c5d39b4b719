"""Exact sampling, for when the surrogate cannot be trusted.

The surrogate only shapes the sampling density and serves as a control variate. Each stage is an unbiased
estimate of the probability whatever the surrogate predicts: a poor surrogate costs runs, and no accuracy.
"""

import math
from dataclasses import dataclass

import numpy as np

from orchestrator.methods.common.mixture import effective_size
from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.integration import Pool, draw_pool, refit
from orchestrator.methods.kriging.isotropic_mixture import (
    IsotropicMixture,
    beyond,
    blend,
    defensive,
    fit_mixture,
)
from orchestrator.methods.kriging.state import SurrogateState
from orchestrator.methods.protocol import Array, BudgetSpentError, Mask


@dataclass(frozen=True)
class Stage:
    """Independent samples from one density."""

    points: Array
    weights: Array
    failed: Mask
    diverged: Mask
    failed_each: Mask
    """A column for each limit state."""
    predicted: Mask
    """Whether the surrogate expected each to fail."""
    pf: float
    variance: float
    typical_weight: float
    """The mean weight of a sample in or just outside the surrogate's failure domain."""


class ExactSampler:
    """Draws stage after stage, each guided by those before, toward a coefficient of variation of `goal`."""

    def __init__(self, state: SurrogateState, goal: float, rng: np.random.Generator) -> None:
        self._state, self._training, self._goal, self._rng = state, state.training, goal, rng
        self._stages: list[Stage] = []
        self._first_valid = 0
        self.samples = 0

    def sample(self) -> None:
        """One more stage: a large pool on the surrogate, and exact runs at some of its points."""
        count = self._stage_size()
        size = int(np.dot(tuning.STAGE_POOL, (1, count)))
        pool = draw_pool(self._state.surrogate, self._density(), size, self._rng)
        error = abs(pool.pf / max(self.best_pf(), 1e-300) - 1)
        wrong = max(self._recent_miss_share(), error - tuning.MISS_TOLERANCE)
        chances = _chances(pool, *self._focus_and_width(wrong))
        rows = self._rng.choice(len(chances), count, p=chances)
        points, weights = pool.points[rows], (pool.weights / chances)[rows]
        predicted = pool.u_values[rows] <= 0
        values = self._values(points)
        margins = self._training.problem.margin(values)
        failed = np.where(np.isnan(margins), predicted, margins <= 0)

        control = float(wrong < tuning.USELESS_MISS)
        corrections = weights * (failed - control * predicted)
        pf = control * pool.failing_at_mean.sum() + corrections.mean()
        variance = control * len(chances) * pool.failing_at_mean.var() + corrections.var() / count
        near = pool.weights * (pool.depths() < 2)
        typical = float(near @ (pool.weights / chances) / max(near.sum(), 1e-300))
        diverged = np.isneginf(margins)
        self._stages.append(
            Stage(points, weights, failed, diverged, values <= 0, predicted, pf, variance, typical)
        )
        self.samples += count

    def predicts_well(self) -> bool:
        """Whether the surrogate gets nearly every sign right, so that fitting it again could only spoil it."""
        return self._recent_miss_share() < tuning.GOOD_MISS

    def start_again(self) -> None:
        """Leave out the stages so far, because a mode has been found that their densities did not cover."""
        self._first_valid = len(self._stages)

    def result(self) -> tuple[float, float] | None:
        """The probability and its coefficient of variation, once enough samples have failed to tell."""
        stages = self._counted()
        if sum(stage.failed.sum() for stage in stages) < 3:
            return None
        pf, variance = _pooled(stages)
        return (pf, math.sqrt(variance) / pf) if pf > 0 else None

    def best_pf(self) -> float:
        result = self.result()
        return self._state.pool.pf if result is None else result[0]

    def has_converged(self) -> bool:
        stages, result = self._counted(), self.result()
        enough = sum(len(stage.points) for stage in stages) >= tuning.FEWEST_SAMPLES
        enough &= sum(stage.failed.sum() for stage in stages) >= tuning.FEWEST_FAILURES
        return enough and result is not None and result[1] <= self._goal

    def is_done(self) -> bool:
        if self.samples >= 4 * tuning.FEWEST_SAMPLES and not any(each.failed.any() for each in self._stages):
            return True
        return self.has_converged() or self.samples > tuning.WORST_VARIANCE / self._goal**2

    def diverged_share(self) -> float:
        stages = self._counted()
        diverged = sum(stage.weights @ stage.diverged for stage in stages)
        return float(diverged / sum(stage.weights @ stage.failed for stage in stages))

    def share_of(self, limit_state: int) -> tuple[float, float]:
        """The part of the probability in which this limit state fails, and its coefficient of variation.

        If it never failed, the second number is a bound on the part instead.
        """
        stages = self._counted()
        failed_each = np.vstack([stage.failed_each[stage.failed] for stage in stages])
        weights = np.concatenate([stage.weights[stage.failed] for stage in stages])
        # A lost run that counts as failed may have failed any limit state, so the error allows for all of them.
        seen = failed_each.any(axis=1)
        if not seen.any():
            return 0.0, 1.0
        lost, count = float(np.average(~seen, weights=weights)), effective_size(weights[seen])
        share = float(np.average(failed_each[seen, limit_state], weights=weights[seen]))
        if not share:
            return 0.0, min(3 / count + lost, 1.0)
        return share, math.hypot(math.sqrt((1 - share + 1 / count) / share / count), lost / max(share, lost))

    def _values(self, points: Array) -> Array:
        values = np.full((len(points), len(self._training.problem.limit_states)), np.nan)
        # A few at a time, so that a region where runs are lost is known before many are sent there.
        step = self._training.runs.batch * math.ceil(max(20, len(points) / 10) / self._training.runs.batch)
        for rows in np.split(np.arange(len(points)), range(step, len(points), step)):
            rows = rows[~self._training.is_lost(points[rows])]
            if len(rows):
                values[rows] = self._training.evaluate(points[rows])
        return values

    def _counted(self) -> list[Stage]:
        """Early stages had poor densities, and are left out once the later ones do much better without them."""
        valid = self._stages[self._first_valid :]
        if len(valid) < 3:
            return valid
        best = min((valid[first:] for first in range(len(valid) - 1)), key=lambda stages: _pooled(stages)[1])
        return best if _pooled(best)[1] < tuning.EARLY_STAGE_GAIN * _pooled(valid)[1] else valid

    def _stage_size(self) -> int:
        runs = self._training.runs
        if runs.remaining < 1:
            raise BudgetSpentError
        count = min(max(tuning.FIRST_STAGE, self.samples / 5), tuning.LARGEST_STAGE)
        # Lost runs are tried again, which needs room in the budget.
        room = math.ceil(runs.remaining * (1 - min(2 * self._training.lost_share(), 0.8)))
        return min(runs.batch * math.ceil(count / runs.batch), room)

    def _focus_and_width(self, wrong: float) -> tuple[float, float]:
        """The more the surrogate misjudges, the thicker is the layer in which the true surface is sought."""
        least, growth = tuning.LAYER_WIDTH
        if self._training.problem.one_number_runs:  # A campaign that the first release began keeps its rule.
            return tuning.SURFACE_FOCUS * max(1 - wrong, 0.0), least
        return tuning.SURFACE_FOCUS * max(1 - wrong**2 / 2, 0.0), least + growth * min(wrong, 1.0)

    def _recent_miss_share(self) -> float:
        return _miss_share(self._stages[-2:]) if self._stages else tuning.FIRST_MISS

    def _density(self) -> IsotropicMixture:
        """A density over the surrogate's failures, the traced modes and the failed samples, kept defensive."""
        dimension, planes = self._training.problem.dimension, self._state.planes
        surrogate_share, defensive_share, traced_share, sample_share = tuning.STAGE_SHARES
        parts = [(surrogate_share, refit(self._state.pool)), (defensive_share, defensive(dimension))]
        if planes:
            parts.append((traced_share, beyond(planes)))
        if any(stage.failed.any() for stage in self._stages):
            points = np.vstack([stage.points[stage.failed] for stage in self._stages])[-2000:]
            weights = np.concatenate([stage.weights[stage.failed] for stage in self._stages])[-2000:] + 1e-300
            weights = np.minimum(weights, weights.mean() * math.sqrt(len(weights)) / 2)
            # With many variables, the mean of a few points is far from any mode's centre.
            usefulness = min(effective_size(weights) / dimension, 1.0)
            sample_share += min(self._recent_miss_share(), 1.0)
            parts.append((usefulness * sample_share, fit_mixture(points, weights)))
        focused = blend(parts)
        return blend(list(zip(tuning.WIDENED_SHARES, (focused, focused.widened()), strict=True)))


def _chances(pool: Pool, focus: float, width: float) -> Array:
    """Each point's chance of being run: `focus` in all goes near the failure surface, and the rest evenly."""
    depths = np.maximum(pool.depths(), 1e-300)
    near = pool.weights / np.maximum(depths, 1) / (1 + (np.log(depths) / width) ** 2) + 1e-300
    return focus * near / near.sum() + (1 - focus) / len(near)


def _pooled(stages: list[Stage]) -> tuple[float, float]:
    """The probability and its variance. Weighting by variance would favour the stages that missed something."""
    sizes = np.array([len(stage.points) for stage in stages], dtype=float)
    shares = sizes / sizes.sum()
    pf, variance = shares @ [stage.pf for stage in stages], shares**2 @ [stage.variance for stage in stages]
    # Wrong signs of large weight are rare, and easily missed. The more are seen, the more are allowed for.
    unseen = tuning.UNSEEN_ERRORS[0] + tuning.UNSEEN_ERRORS[1] * min(_miss_share(stages), tuning.FIRST_MISS)
    typical = shares @ [stage.typical_weight for stage in stages] / sizes.sum()
    return float(pf), float(variance + unseen * typical**2)


def _miss_share(stages: list[Stage]) -> float:
    """The probability that the surrogate misjudged, over that of failure."""
    failing = sum(stage.weights @ stage.failed for stage in stages)
    wrong = sum(stage.weights @ (stage.predicted != stage.failed) for stage in stages)
    return float(wrong / failing) if failing > 0 else 1.0
