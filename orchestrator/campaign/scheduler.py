"""Schedules a method's runs. Searches run in parallel, but their results are used in the method's order.

Only the first unfinished search, the head, counts against the budget and reaches the method. Those behind
it are advanced only while the head waits for a solver and a worker is idle. So timing changes the runs
that are spent ahead and nothing else, and a replay from the cache spends none.

Runs ahead must never take the campaign past max_runs. They come out of the budget that no earlier search
can still need, however long it turns out. Near the end there is none of that, and one worker would finish
alone. So an open-ended stream of searches stops a margin short of max_runs, and may be that far ahead.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import count, islice
from typing import Any, Protocol, TypeVar

import numpy as np

from orchestrator.campaign.cases import Case
from orchestrator.campaign.request import Request
from orchestrator.methods.protocol import Array, BudgetSpentError, Observations, Search

T = TypeVar("T")

_SEARCHES_PER_WORKER = 8
"""This limits the searches that run ahead of a slow head. More keep workers busier, but waste more at the end."""

_LARGEST_MARGIN = 0.1
"""The margin is at most this fraction of max_runs."""


_PHASES_OF_A_PART = 10**9


class Evaluator(Protocol):
    workers: int

    def submit(self, request: Request) -> None:
        """Begin to answer. What is known already is filled in at once."""

    def has_room(self) -> bool:
        """Whether a worker is idle."""

    def wait(self) -> None:
        """Return when a run has ended, or after a short while."""

    def use(self, request: Request) -> None:
        """The method has received this answer."""


@dataclass
class _ActiveSearch:
    """A search that has started, with the runs that it has asked for so far."""

    search: Search[Any]
    label: tuple[int, int]
    steps: int = 0
    spent: int = 0
    counted: int = 0
    wanted: Array | None = None
    waiting: Request | None = None
    answered: list[Request] = field(default_factory=list)
    """Answers that have not been counted yet."""
    finished: bool = False
    result: Any = None

    def resume(self, values: Array | None) -> None:
        try:
            self.wanted = next(self.search) if values is None else self.search.send(values)
        except StopIteration as end:
            self.finished, self.result = True, end.value


class Scheduler:
    """The `Runs` that a method is given."""

    def __init__(self, evaluator: Evaluator, *, max_runs: int, batch: int) -> None:
        self._evaluator = evaluator
        self._max_runs = max_runs
        self._phases = count()
        self._in_searches = False
        self._ran_out = False
        self.batch = batch
        self.used = 0
        self.case: Case | None = None

    @property
    def remaining(self) -> int:
        return self._max_runs - self.used

    def for_part(self, case: Case, number: int, max_runs: int) -> "Scheduler":
        """A scheduler with a budget of its own, for a method that may leave its searches unfinished."""
        part = Scheduler(self._evaluator, max_runs=max_runs, batch=self.batch)
        part.case, part._phases = case, count(number * _PHASES_OF_A_PART)
        return part

    def evaluate(self, points: Array) -> Array:
        return self._answer(points, movable=False).values.copy()

    def observe(self, points: Array) -> Observations:
        return self._answer(points, movable=False).observations()

    def explore(self, points: Array) -> Observations:
        return self._answer(points, movable=True).observations()

    def searches(
        self, source: Iterable[Search[T]], *, longest: int, window: int | None = None
    ) -> Iterator[T]:
        phase = self._next_phase()
        self._in_searches = True
        margin = min(int(_LARGEST_MARGIN * self._max_runs), 2 * window) if window and window > 1 else 0
        coming = (_ActiveSearch(search, (phase, number)) for number, search in enumerate(source))
        queue: deque[_ActiveSearch] = deque()
        while True:
            queue.extend(islice(coming, max(0, (window or 1) - len(queue))))
            if not queue:
                break
            try:
                while not self._advance_head(queue[0], longest, margin):
                    self._advance_followers(queue, longest, margin, coming if window is None else iter(()))
                    self._evaluator.wait()
            except BudgetSpentError:
                self._ran_out = True
                raise
            yield queue.popleft().result
        self._in_searches = False

    def _next_phase(self) -> int:
        if self._in_searches:
            # What was spent ahead there depends on timing, so max_runs could no longer be kept exactly.
            raise BudgetSpentError if self._ran_out else RuntimeError("a run was asked for beside `searches`")
        return next(self._phases)

    def _answer(self, points: Array, *, movable: bool) -> Request:
        request = Request(
            (self._next_phase(), 0, 0), np.array(points, dtype=float, ndmin=2), movable, self.case
        )
        if len(request.points) > self.remaining:
            raise BudgetSpentError
        self._evaluator.submit(request)
        while request.missing:
            self._evaluator.wait()
        self._count(request)
        return request

    def _count(self, request: Request) -> None:
        self.used += len(request.points)
        self._evaluator.use(request)

    def _advance_head(self, active: _ActiveSearch, longest: int, margin: int) -> bool:
        """Advance the head, count its runs against the budget, and return whether it has finished."""
        self._advance(active, self.remaining - margin + active.counted, longest, ahead=False)
        while active.answered and len(active.answered[0].points) <= self.remaining - margin:
            active.counted += len(active.answered[0].points)
            self._count(active.answered.pop(0))
        has_overspent = active.spent - active.counted > max(0, self.remaining - margin)
        if has_overspent or not (active.finished or active.waiting):
            raise BudgetSpentError
        return active.finished

    def _advance_followers(
        self, queue: deque[_ActiveSearch], longest: int, margin: int, coming: Iterator[_ActiveSearch]
    ) -> None:
        """Fill idle workers, out of the budget that no earlier search can need, or else out of the margin."""
        head = queue[0]
        unclaimed = self.remaining - margin + head.counted - max(longest, head.spent)
        spare = margin + head.spent - sum(active.spent for active in queue)
        for place in count(1):
            if max(unclaimed, spare) <= 0 or not self._evaluator.has_room():
                return
            if place == len(queue):
                queue.extend(islice(coming, int(place < _SEARCHES_PER_WORKER * self._evaluator.workers)))
                if place == len(queue):
                    return
            active = queue[place]
            spare += active.spent
            self._advance(active, max(unclaimed, spare), longest, ahead=True)
            spare -= active.spent
            wanted = 0 if active.wanted is None else len(np.atleast_2d(active.wanted))
            unclaimed -= active.spent if active.finished else max(longest, active.spent + wanted)

    def _advance(self, active: _ActiveSearch, allowance: int, longest: int, *, ahead: bool) -> None:
        """Take a search as far as it goes without waiting, and without spending over `allowance` in all."""
        while not active.finished:
            if active.waiting is not None:
                if active.waiting.missing:
                    return
                request, active.waiting = active.waiting, None
                active.answered.append(request)
                active.resume(request.values.copy())
            elif active.wanted is None:
                active.resume(None)
            else:
                points = np.array(active.wanted, dtype=float, ndmin=2)
                spent = active.spent + len(points)
                if active.steps and spent > longest:
                    raise RuntimeError(f"a search asked for {spent} runs, but promised at most {longest}")
                if spent > allowance or (ahead and not self._evaluator.has_room()):
                    return
                active.waiting, active.wanted = (
                    Request((*active.label, active.steps), points, case=self.case),
                    None,
                )
                active.steps, active.spent = active.steps + 1, spent
                self._evaluator.submit(active.waiting)
