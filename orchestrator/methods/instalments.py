"""Searches cut into instalments, so that workers stay busy up to the end of the budget.

A search is started only out of runs that no earlier one could still need. Where that could be many and
is usually few, the last of the budget would otherwise be spent by one worker.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from orchestrator.methods.protocol import Array, Runs, Search

T = TypeVar("T")


@dataclass
class _Account(Generic[T]):
    search: Search[T]
    wanted: Array | None = None
    finding: tuple[T] | None = None
    received: bool = False
    """Whether the finding has had its turn. One that was made ahead of its turn must not be used yet."""

    def instalment(self, size: int) -> Search["_Account[T]"]:
        spent = 0
        try:
            wanted = next(self.search) if self.wanted is None else self.wanted
            while spent == 0 or spent + len(wanted) <= size:
                spent += len(wanted)
                wanted = self.search.send((yield wanted))
            self.wanted = wanted
        except StopIteration as end:
            self.finding = (end.value,)
        return self


def in_instalments(runs: Runs, source: Iterable[Search[T]], *, size: int, window: int) -> Iterator[T]:
    """As `runs.searches`, with the findings still in the source's order."""
    fresh = iter(source)
    opened: deque[_Account[T]] = deque()
    paused: deque[_Account[T]] = deque()

    def instalments() -> Iterator[Search[_Account[T]]]:
        while True:
            if not paused and (search := next(fresh, None)) is not None:
                opened.append(_Account(search))
                paused.append(opened[-1])
            if not paused:
                return
            yield paused.popleft().instalment(size)

    while True:
        for account in runs.searches(instalments(), longest=size, window=window):
            account.received = account.finding is not None
            if not account.received:
                paused.append(account)
            while opened and opened[0].received:
                yield from opened.popleft().finding or ()
        if not paused:
            return
