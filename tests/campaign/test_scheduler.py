"""The scheduler, on simulated workers with a simulated clock."""

import heapq
import itertools
import random
from contextlib import suppress

import numpy as np
import pytest

from orchestrator.campaign.scheduler import Scheduler
from orchestrator.methods.protocol import BudgetSpentError


class Workers:
    def __init__(self, workers, seed, cached=0):
        self.workers, self.cached, self.chance = workers, cached, random.Random(seed)
        self.running, self.clock, self.busy, self.started, self.used = [], 0.0, 0.0, 0, []

    def submit(self, request):
        request.values = request.points.copy()
        if request.label[1] < self.cached:
            request.missing = 0
            return
        assert len(self.running) < self.workers
        seconds = self.chance.uniform(1, 9)
        self.busy += seconds
        self.started += 1
        heapq.heappush(self.running, (self.clock + seconds, request.label, request))

    def has_room(self):
        return len(self.running) < self.workers

    def wait(self):
        self.clock, _, request = heapq.heappop(self.running)
        request.missing = 0

    def use(self, request):
        self.used.append(request.label)


def search(number):
    total = 0.0
    for step in range(1 + number * 7 % 6):
        total += (yield np.array([[number + step / 10]]))[0, 0]
    return total


def findings(workers, max_runs, window=None, stop_after=None, longest=6):
    runs, found = Scheduler(workers, max_runs=max_runs, batch=1), []
    # With a window, each search depends on what has been found so far.
    source = (search(number + (len(found) if window else 0)) for number in itertools.count())
    with suppress(BudgetSpentError):
        for finding in itertools.islice(runs.searches(source, longest=longest, window=window), stop_after):
            found.append((finding, runs.used))
    return found


@pytest.mark.parametrize("window", [None, 1, 5])
@pytest.mark.parametrize("max_runs", [1, 7, 50, 203])
def test_timing_changes_no_finding_and_never_breaks_the_budget(window, max_runs):
    alone = Workers(1, 0)
    expected = findings(alone, max_runs, window)
    assert alone.started == max_runs - (min(max_runs // 10, 10) if window == 5 else 0)
    for seed in range(10):
        workers = Workers(2 + seed, seed)
        assert findings(workers, max_runs, window) == expected
        assert workers.used == alone.used
        assert workers.started <= max_runs


def test_eight_workers_stay_busy():
    workers = Workers(8, 1)
    findings(workers, 5000, stop_after=500)
    assert workers.busy / (8 * workers.clock) > 0.97


def test_workers_stay_busy_to_the_end_of_the_budget_though_a_search_might_be_long():
    workers = Workers(8, 1)
    findings(workers, 500, window=128, longest=30)
    assert workers.busy / (8 * workers.clock) > 0.9


def test_nothing_is_spent_ahead_while_the_cache_answers():
    workers = Workers(8, 1, cached=30)
    assert len(findings(workers, 5000, stop_after=30)) == 30
    assert workers.started == 0


def test_a_search_that_breaks_its_promise_is_a_fault():
    with pytest.raises(RuntimeError, match="at most 2"):
        list(Scheduler(Workers(1, 0), max_runs=99, batch=1).searches([search(5)], longest=2))
