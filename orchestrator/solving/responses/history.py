"""An adapter's blocks, gathered into the states of a run."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orchestrator.solving.adapter import Block
from orchestrator.solving.responses.places import NO_ID, Places, joined


@dataclass(frozen=True, eq=False)
class Span:
    """Successive states that have the same places."""

    values: NDArray[np.float64]
    """A row for each state."""
    places: Places
    times: NDArray[np.float64]
    """NaN for a state that has no time."""
    steps: NDArray[np.int64]
    """NO_ID for a state that has no step."""
    meanings: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    absent: NDArray[np.bool_] | None = None
    """Where a place has no value, such as an element that has been deleted. Only `spans_of` sees this."""

    def rows(self, index: slice | NDArray[np.bool_]) -> "Span":
        absent = None if self.absent is None else self.absent[index]
        return replace(
            self, values=self.values[index], times=self.times[index], steps=self.steps[index], absent=absent
        )


class History:
    """States in the order of the run."""

    def __init__(self, spans: Sequence[Span]) -> None:
        self.spans = spans
        self.times = np.concatenate([span.times for span in spans])
        self.steps = np.concatenate([span.steps for span in spans])

    def __len__(self) -> int:
        return len(self.times)

    def state(self, index: int) -> Span:
        for span in self.spans:
            if index < len(span.times):
                return span.rows(slice(index, index + 1))
            index -= len(span.times)
        raise IndexError(index)

    def time(self, index: int) -> float | None:
        return None if np.isnan(self.times[index]) else float(self.times[index])

    @cached_property
    def labels(self) -> Places:
        """The steps and times that tell the states apart."""
        labels: dict[str, NDArray[np.generic]] = {}
        if (self.steps != self.steps[0]).any():
            labels["step"] = self.steps
        if len(self) > 1 and not np.isnan(self.times).all():
            labels["time"] = self.times
        return Places(labels)

    @cached_property
    def common_places(self) -> Places | None:
        """The places, if every state has the same."""
        first = self.spans[0].places
        alike = all(span.places is first or span.places.digest == first.digest for span in self.spans)
        return first if alike else None


def spans_of(blocks: Iterable[Block], over: str | None) -> list[Span]:
    """Blocks of the same step and time become one state."""
    groups = _by_state(span for block in blocks if (span := _span(block)) is not None)
    if _overlap([group[0] for group in groups]):
        steps = list(dict.fromkeys(group[0].steps[0] for group in groups))
        rows = (row for group in groups for span in group for row in _single_rows(span))
        groups = _by_state(sorted(rows, key=lambda row: (steps.index(row.steps[0]), row.times[0])))
    known: dict[tuple[int, ...], Places] = {}
    spans = []
    for group in groups:
        if len(group) == 1:
            spans.append(group[0])
            continue
        parts = tuple(id(span.places) for span in group)
        if parts not in known:
            known[parts] = joined([span.places for span in group])
        spans.append(
            replace(
                group[0],
                values=np.hstack([span.values for span in group]),
                absent=np.hstack([_absent(span) for span in group]),
                places=known[parts],
                meanings=tuple(text for span in group for text in span.meanings),
                warnings=tuple(text for span in group for text in span.warnings),
            )
        )
    return [filled for span in spans if (filled := _filled(span, over)).values.size]


def _absent(span: Span) -> NDArray[np.bool_]:
    return np.zeros(span.values.shape, bool) if span.absent is None else span.absent


def _filled(span: Span, over: str | None) -> Span:
    """Give absent places a value that `over` does not notice, so that every run has the same places.

    A state with no value at all is dropped. Under `each`, a place keeps the last value that it had.
    """
    if span.absent is None or not span.absent.any():
        return span
    span = span.rows(~span.absent.all(axis=1))
    absent = _absent(span)
    if not absent.any():
        return span
    present: Any = np.ma.masked_array(span.values, absent)
    if over == "each":
        latest = np.maximum.accumulate(np.where(absent, 0, np.arange(len(absent))[:, None]), axis=0)
        values = np.take_along_axis(present.filled(0.0), latest, axis=0)
    elif over in ("sum", "absmax"):
        values = present.filled(0.0)
    else:
        neutral = {"min": present.max, "mean": present.mean}.get(over or "", present.min)(axis=1)
        if over in ("min", "max"):  # It must not tie with the extreme, which would then lie there.
            neutral = np.nextafter(neutral, np.inf if over == "min" else -np.inf)
        values = np.where(absent, np.asarray(neutral)[:, None], span.values)
    return replace(span, values=values, absent=None)


def _span(block: Block) -> Span | None:
    values = np.asarray(block.values, np.float64)
    if not values.size:
        return None
    times = np.atleast_1d(np.asarray(np.nan if block.time is None else block.time, np.float64))
    steps = np.full(len(times), NO_ID if block.step is None else block.step, np.int64)
    values = values.reshape(len(times), len(block.places))
    absent = np.ma.getmaskarray(block.values).reshape(values.shape) if np.ma.is_masked(block.values) else None
    meanings = (block.meaning,) * bool(block.meaning)
    return Span(values, block.places, times, steps, meanings, block.warnings, absent)


def _by_state(spans: Iterable[Span]) -> list[list[Span]]:
    groups: dict[tuple[int, bytes], list[Span]] = {}
    for span in spans:
        groups.setdefault((int(span.steps[0]), span.times.tobytes()), []).append(span)
    return list(groups.values())


def _overlap(spans: Sequence[Span]) -> bool:
    """Whether histories of one step share some of their times, but not all."""
    if len(spans) < 2 or all(len(span.times) == 1 for span in spans):
        return False
    states = [{(int(span.steps[0]), time) for time in span.times.tolist()} for span in spans]
    return len(set().union(*states)) < sum(map(len, states))


def _single_rows(span: Span) -> Iterator[Span]:
    return (span.rows(slice(row, row + 1)) for row in range(len(span.times)))
