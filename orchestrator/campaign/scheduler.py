"""Gives a method its runs: searches advance side by side, and count in their own order.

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

from orchestrator.campaign.request import Request
from orchestrator.methods.protocol import Array, BudgetSpentError, Observations, Search

T = TypeVar("T")

_SEARCHES_PER_WORKER = 8
"""How far to go ahead of a slow head. More keeps workers busier, and wastes more at the end."""

_LARGEST_MARGIN = 0.1
"""As a part of max_runs."""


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
class _Lane:
    """A search under way."""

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
    finding: Any = None

    def resume(self, values: Array | None) -> None:
        try:
            self.wanted = next(self.search) if values is None else self.search.send(values)
        except StopIteration as end:
            self.finished, self.finding = True, end.value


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

    @property
    def remaining(self) -> int:
        return self._max_runs - self.used

    def evaluate(self, points: Array) -> Array:
        return self._answer(points, movable=False).values.copy()

    def explore(self, points: Array) -> Observations:
        request = self._answer(points, movable=True)
        return Observations(request.points.copy(), request.values.copy())

    def searches(
        self, source: Iterable[Search[T]], *, longest: int, window: int | None = None
    ) -> Iterator[T]:
        phase = self._next_phase()
        self._in_searches = True
        margin = min(int(_LARGEST_MARGIN * self._max_runs), 2 * window) if window and window > 1 else 0
        coming = (_Lane(search, (phase, number)) for number, search in enumerate(source))
        lanes: deque[_Lane] = deque()
        while True:
            lanes.extend(islice(coming, max(0, (window or 1) - len(lanes))))
            if not lanes:
                break
            try:
                while not self._advance_head(lanes[0], longest, margin):
                    self._advance_followers(lanes, longest, margin, coming if window is None else iter(()))
                    self._evaluator.wait()
            except BudgetSpentError:
                self._ran_out = True
                raise
            yield lanes.popleft().finding
        self._in_searches = False

    def _next_phase(self) -> int:
        if self._in_searches:
            # What was spent ahead there depends on timing, so max_runs could no longer be kept exactly.
            raise BudgetSpentError if self._ran_out else RuntimeError("a run was asked for beside `searches`")
        return next(self._phases)

    def _answer(self, points: Array, *, movable: bool) -> Request:
        request = Request((self._next_phase(), 0, 0), np.array(points, dtype=float, ndmin=2), movable)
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

    def _advance_head(self, lane: _Lane, longest: int, margin: int) -> bool:
        """Whether the head has finished."""
        self._advance(lane, self.remaining - margin + lane.counted, longest, ahead=False)
        while lane.answered and len(lane.answered[0].points) <= self.remaining - margin:
            lane.counted += len(lane.answered[0].points)
            self._count(lane.answered.pop(0))
        has_overspent = lane.spent - lane.counted > max(0, self.remaining - margin)
        if has_overspent or not (lane.finished or lane.waiting):
            raise BudgetSpentError
        return lane.finished

    def _advance_followers(
        self, lanes: deque[_Lane], longest: int, margin: int, coming: Iterator[_Lane]
    ) -> None:
        """Fill idle workers, out of the budget that no earlier search can need, or else out of the margin."""
        head = lanes[0]
        unclaimed = self.remaining - margin + head.counted - max(longest, head.spent)
        spare = margin + head.spent - sum(lane.spent for lane in lanes)
        for place in count(1):
            if max(unclaimed, spare) <= 0 or not self._evaluator.has_room():
                return
            if place == len(lanes):
                lanes.extend(islice(coming, int(place < _SEARCHES_PER_WORKER * self._evaluator.workers)))
                if place == len(lanes):
                    return
            lane = lanes[place]
            spare += lane.spent
            self._advance(lane, max(unclaimed, spare), longest, ahead=True)
            spare -= lane.spent
            wanted = 0 if lane.wanted is None else len(np.atleast_2d(lane.wanted))
            unclaimed -= lane.spent if lane.finished else max(longest, lane.spent + wanted)

    def _advance(self, lane: _Lane, allowance: int, longest: int, *, ahead: bool) -> None:
        """Take a search as far as it goes without waiting, and without spending over `allowance` in all."""
        while not lane.finished:
            if lane.waiting is not None:
                if lane.waiting.missing:
                    return
                request, lane.waiting = lane.waiting, None
                lane.answered.append(request)
                lane.resume(request.values.copy())
            elif lane.wanted is None:
                lane.resume(None)
            else:
                points = np.array(lane.wanted, dtype=float, ndmin=2)
                spent = lane.spent + len(points)
                if lane.steps and spent > longest:
                    raise RuntimeError(f"a search asked for {spent} runs, but promised at most {longest}")
                if spent > allowance or (ahead and not self._evaluator.has_room()):
                    return
                lane.waiting, lane.wanted = Request((*lane.label, lane.steps), points), None
                lane.steps, lane.spent = lane.steps + 1, spent
                self._evaluator.submit(lane.waiting)
