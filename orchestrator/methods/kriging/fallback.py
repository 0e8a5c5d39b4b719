"""Exact sampling, for when the surrogate cannot be trusted.

The surrogate only aims the samples and serves as a control variate. Each stage is an unbiased estimate of
the probability whatever the surrogate believes: a poor surrogate costs runs, and no accuracy.
"""

import math
from dataclasses import dataclass

import numpy as np

from orchestrator.methods.kriging.integration import Pool, draw_pool, refit
from orchestrator.methods.kriging.mixture import (
    Mixture,
    around,
    blend,
    effective_count,
    everywhere,
    fit_mixture,
)
from orchestrator.methods.kriging.record import Record
from orchestrator.methods.kriging.surrogate import Surrogate
from orchestrator.methods.protocol import Array, BudgetSpentError

_FIRST_STAGE, _LARGEST_STAGE = 60, 4000
_FEWEST_SAMPLES, _FEWEST_FAILURES = 120, 20


@dataclass(frozen=True)
class Stage:
    """Independent samples from one density."""

    points: Array
    weights: Array
    margins: Array
    believed: Array
    """Whether the surrogate expected each to fail."""
    pf: float
    variance: float

    @property
    def failing(self) -> Array:
        return self.weights * (self.margins <= 0)


class Sampler:
    """Draws stage after stage, each aimed by those before."""

    def __init__(self, record: Record, rng: np.random.Generator) -> None:
        self._record, self._rng = record, rng
        self._stages: list[Stage] = []
        self._first_valid = 0
        self.samples = 0

    def start_again(self) -> None:
        """A new mode has been found, which the stages so far were not aimed at."""
        self._first_valid = len(self._stages)

    def sample(self, surrogate: Surrogate, pool: Pool, centres: Array, goal: float) -> None:
        """One more stage. `centres` are further places at which to aim."""
        count = self._stage_size(goal)
        wrong = self._wrong_share()
        size = min(150 * count, 4_000_000 // (pool.points.shape[1] + len(surrogate.processes) + 12))
        pool = draw_pool(surrogate, self._density(pool, centres), size, self._rng)
        chances = _chances(pool, focus=0.7 * max(1 - wrong, 0.0))
        rows = np.searchsorted(np.cumsum(chances)[:-1], (np.arange(count) + self._rng.random(count)) / count)
        points, weights, believed = pool.points[rows], (pool.weights / chances)[rows], pool.safety[rows] <= 0
        margins = np.full(count, np.nan)
        reachable = ~self._record.is_lost(points)
        if reachable.any():
            margins[reachable] = self._record.problem.margin(self._record.evaluate(points[reachable]))
        failed = np.where(np.isnan(margins), believed, margins <= 0)

        control = float(wrong < 0.7)
        surrogate_part = control * pool.weights * (pool.safety <= 0)
        corrections = weights * (failed - control * believed)
        # Few wrong verdicts may be luck, so the variance allows for one more, deep in the failure domain.
        unseen = np.average(weights[failed] ** 2, weights=weights[failed]) if failed.any() else 0.0
        variance = (
            corrections.var() / count + size * surrogate_part.var() + unseen / count / (self.samples + count)
        )
        pf = surrogate_part.sum() + corrections.mean()
        self._stages.append(
            Stage(points, weights, np.where(np.isnan(margins), 0.5 - failed, margins), believed, pf, variance)
        )
        self.samples += count

    def result(self) -> tuple[float, float]:
        """The probability and its variance."""
        return _pooled(self._counted())

    def has_reached(self, goal: float) -> bool:
        stages = self._counted()
        failures = sum(int((stage.margins <= 0).sum()) for stage in stages)
        if sum(len(stage.points) for stage in stages) < _FEWEST_SAMPLES or failures < _FEWEST_FAILURES:
            return False
        pf, variance = _pooled(stages)
        return pf > 0 and variance <= (goal * pf) ** 2

    def failures(self) -> tuple[Array, Array, Array]:
        """The failed samples: points, parts of the probability, and margins."""
        points, weights, margins = (
            np.concatenate([getattr(stage, name) for stage in self._counted()])
            for name in ("points", "failing", "margins")
        )
        return points[weights > 0], weights[weights > 0] / len(weights), margins[weights > 0]

    def _counted(self) -> list[Stage]:
        """Early stages were aimed badly, and are left out once the later ones do better without them."""
        valid = self._stages[self._first_valid :] or self._stages
        choices = [valid[first:] for first in range(max(len(valid) - 1, 1))]
        best = min(choices, key=lambda stages: _pooled(stages)[1])
        return best if _pooled(best)[1] < 0.5 * _pooled(valid)[1] else valid

    def _stage_size(self, goal: float) -> int:
        count = _FIRST_STAGE
        if self._stages:
            pf, variance = self.result()
            done = sum(len(stage.points) for stage in self._counted())
            lacking = done * (variance / (goal * pf) ** 2 - 1) if pf > 0 else math.inf
            count = int(
                np.clip(lacking, max(_FIRST_STAGE, self.samples / 8), max(_FIRST_STAGE, self.samples / 2))
            )
        runs = self._record.runs
        if runs.remaining < 1:
            raise BudgetSpentError
        return min(runs.batch * math.ceil(min(count, _LARGEST_STAGE) / runs.batch), runs.remaining)

    def _wrong_share(self) -> float:
        """The probability that the surrogate has lately misjudged, over that of failure."""
        recent = self._stages[-2:]
        failing = sum(stage.failing.sum() for stage in recent)
        wrong = sum(stage.weights @ (stage.believed != (stage.margins <= 0)) for stage in recent)
        return float(wrong / failing) if failing > 0 else 1.0 if recent else 0.4

    def _density(self, pool: Pool, centres: Array) -> Mixture:
        dimension = pool.points.shape[1]
        parts = [(0.5, refit(pool)), (0.12, everywhere(dimension))]
        if len(centres):
            parts.append((0.25, around(centres)))
        if any(stage.failing.any() for stage in self._stages):
            points = np.vstack([stage.points[stage.failing > 0] for stage in self._stages])[-2000:]
            weights = np.concatenate([stage.failing[stage.failing > 0] for stage in self._stages])[-2000:]
            weights = np.minimum(weights, weights.mean() * math.sqrt(len(weights)) / 2)
            # The mean of too few points is far from any mode's centre when there are many variables.
            usefulness = min(effective_count(weights) / dimension, 1.0)
            parts.append((usefulness * (0.2 + min(self._wrong_share(), 1.0)), fit_mixture(points, weights)))
        return blend(parts)


def _chances(pool: Pool, focus: float) -> Array:
    """Of picking each point: `focus` of them near the surrogate's failure surface, and the rest evenly."""
    depths = np.maximum(pool.depths(), 1e-300)
    near = pool.weights / np.maximum(depths, 1) / (1 + (np.log(depths) / 0.5) ** 2)
    return focus * near / near.sum() + (1 - focus) / len(near)


def _pooled(stages: list[Stage]) -> tuple[float, float]:
    """Weighted by size. Weighting by variance would favour the stages that missed something."""
    shares = np.array([len(stage.points) for stage in stages], dtype=float)
    shares /= shares.sum()
    return float(shares @ [stage.pf for stage in stages]), float(
        shares**2 @ [stage.variance for stage in stages]
    )
