"""The probability of each limit state by itself, from the points that were sampled for the system."""

import numpy as np

from orchestrator.methods.common.intervals import binomial_interval
from orchestrator.methods.common.running_mean import RunningMean
from orchestrator.methods.protocol import Array, Estimate, Problem


class LimitStateCounts:
    """For points that follow the variables' own density."""

    def __init__(self, problem: Problem) -> None:
        self._names = problem.limit_states
        self._failed = np.zeros(len(self._names), dtype=np.int64)
        self._count = self._lost = 0

    def add(self, values: Array) -> None:
        self._failed += (values <= 0).sum(axis=0)
        self._lost += int(np.isnan(values[:, 0]).sum())
        self._count += len(values)

    def estimates(self) -> dict[str, Estimate]:
        known = self._count - self._lost
        return {
            name: Estimate(failed / known, interval=binomial_interval(failed, self._lost, self._count))
            for name, failed in zip(self._names, self._failed.tolist(), strict=True)
            if known
        }


class LimitStateMeans:
    """For weighted points, which cover only where the system fails.

    So they tell only of the limit states that fail the system by themselves, and the others are left out.
    """

    def __init__(self, problem: Problem) -> None:
        count = len(problem.limit_states)
        in_series = np.flatnonzero((problem.margin(1 - 2 * np.eye(count)) <= 0) & (count > 1))
        self._columns = {problem.limit_states[column]: column for column in in_series}
        self._means = {name: RunningMean() for name in self._columns}

    def add(self, values: Array, weights: Array) -> None:
        for name, column in self._columns.items():
            self._means[name].add_margins(values[:, column], weights=weights)

    def estimates(self, system: Estimate) -> dict[str, Estimate]:
        found = {}
        for name, mean in self._means.items():
            if mean.count and system.interval:
                low, high = mean.interval()
                found[name] = Estimate(
                    mean.mean, mean.cov, (low, max(min(high, system.interval[1]), mean.mean))
                )
        return found
