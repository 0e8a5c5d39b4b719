"""The running mean of a sampling method, and what can be claimed from it."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from orchestrator.methods.common.intervals import FEW_HITS, allow_for_lost_runs, gamma_quantile, unseen_share
from orchestrator.methods.protocol import Array, Estimate

FEWEST_SAMPLES = 30
FEWEST_HITS = 20
"""A coefficient of variation from fewer samples, or fewer effective hits, is itself a guess."""


@dataclass
class Sums:
    """All that is kept of a series of contributions."""

    count: int = 0
    total: float = 0.0
    squares: float = 0.0
    largest: float = 0.0

    def add(self, value: float) -> None:
        self.count += 1
        self.total += value
        self.squares += value * value
        self.largest = max(self.largest, value)

    def add_block(self, values: Array) -> None:
        self.count += len(values)
        self.total += float(values.sum())
        self.squares += float(values @ values)
        self.largest = float(values.max(initial=self.largest))

    @property
    def mean(self) -> float:
        return self.total / max(self.count, 1)

    @property
    def variance(self) -> float:
        """The variance of the mean (Grooteman, eq. 4). One sample could be off by its own size."""
        if self.count < 2:
            return self.squares
        return max(self.squares - self.total * self.mean, 0.0) / (self.count * (self.count - 1))


class RunningMean:
    """The mean of weight * value over independent samples, in constant time and memory.

    A value is a sample's probability of failure: 0 or 1 for a point, anything between for a line.
    `ceiling` is the largest weight that a sample could have; by default, the largest seen.
    """

    def __init__(self, ceiling: float = 0.0) -> None:
        self._best, self._low, self._high = Sums(), Sums(), Sums()
        self._diverged = 0.0
        self._ceiling = ceiling

    def add(
        self,
        value: float,
        weight: float = 1,
        low: float | None = None,
        high: float | None = None,
        diverged: float = 0,
    ) -> None:
        """One sample. `diverged` is the part of its value that rests on diverged runs.

        Where lost runs leave the value open, `low` counts them as safe and `high` as failed. A value of
        NaN is wholly lost: it is left out of the mean, and its `low` and `high` default to 0 and 1.
        """
        lost = math.isnan(value)
        if not lost:
            self._best.add(weight * value)
            self._diverged += weight * diverged
        self._low.add(weight * (low if low is not None else 0.0 if lost else value))
        self._high.add(weight * (high if high is not None else 1.0 if lost else value))
        self._ceiling = max(self._ceiling, weight)

    def add_block(
        self,
        values: Array,
        weights: Array | float = 1,
        high: Array | None = None,
        diverged: Array | float = 0,
    ) -> None:
        """As `add`, for many samples."""
        values = np.asarray(values, dtype=float)
        known = ~np.isnan(values)
        weights = np.broadcast_to(weights, values.shape)
        self._best.add_block((weights * values)[known])
        self._diverged += float((weights * diverged)[known].sum())
        self._low.add_block(weights * np.where(known, values, 0.0))
        self._high.add_block(weights * (np.where(known, values, 1.0) if high is None else high))
        self._ceiling = float(weights.max(initial=self._ceiling))

    def add_margins(self, margins: Array, *, weights: Array | float = 1.0) -> None:
        """Points by their margins: failed at or below 0, diverged at -inf, lost at NaN."""
        failed = np.where(np.isnan(margins), np.nan, margins <= 0)
        self.add_block(failed, weights=weights, diverged=np.isneginf(margins).astype(float))

    @property
    def count(self) -> int:
        return self._low.count

    @property
    def mean(self) -> float:
        return min(max(self._best.mean, self._low.mean), self._high.mean)

    @property
    def cov(self) -> float | None:
        """The coefficient of variation, which is None until something has failed."""
        return math.sqrt(self._best.variance) / self.mean if self.mean > 0 and self.count > 1 else None

    @property
    def hits(self) -> float:
        """How many equal contributions would be as well spread as these (Kish's effective size)."""
        return self._best.total**2 / self._best.squares if self._best.squares > 0 else 0.0

    @property
    def diverged_share(self) -> float:
        return min(self._diverged / self._best.total, 1.0) if self._best.total > 0 else 0.0

    @property
    def lost_gap(self) -> float:
        """How much the probability would rise if the lost runs were failed and not safe."""
        return self._high.mean - self._low.mean

    def interval(self) -> tuple[float, float]:
        """The 95 % interval. When nothing failed, it runs from 0 to a one-sided upper bound."""
        if self.count == 0:
            return 0.0, 1.0
        low, high = self._low, self._high
        # A share of the samples as small as 1 - 0.025^(1/N) may have gone unseen, and may add nothing.
        lower = min(gamma_quantile(low.mean, low.variance, 0.025), low.mean * 0.025 ** (1 / self.count))
        upper = gamma_quantile(high.mean, high.variance, 0.975, step=high.largest / self.count)
        if self.hits < FEW_HITS:
            upper = max(upper, self._ceiling * unseen_share(self.count))
        return min(lower, 1.0), min(upper, 1.0)

    def has_reached(self, target_cov: float) -> bool:
        """Whether sampling may stop: never on a handful of hits."""
        if self.count < FEWEST_SAMPLES or self.hits < FEWEST_HITS:
            return False
        return self._best.variance <= (target_cov * self.mean) ** 2

    def estimate(self, target_cov: float, **fields: Any) -> Estimate:
        """The answer so far. `fields` are further fields of the Estimate."""
        if self.count == 0:
            return Estimate(None, **fields)
        estimate = Estimate(
            pf=min(self.mean, 1.0),
            cov=self.cov,
            interval=self.interval(),
            status="converged" if self.has_reached(target_cov) else "budget",
            diverged_share=self.diverged_share,
        )
        return allow_for_lost_runs(replace(estimate, **fields), self.lost_gap, target_cov)


def without_failure(estimate: Estimate, where: str) -> Estimate:
    """The result of a search that was given up with runs to spare."""
    warning = f"No run failed {where}, so there is only an upper bound."
    return estimate.warned(f"{warning} Check the limit states' sign and units.", status="unreliable")
