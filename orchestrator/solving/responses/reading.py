"""Reduces the numbers of an output, over places and times, to the one that a response asks for."""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise

import numpy as np

from orchestrator.errors import InputError
from orchestrator.solving.adapter import Adapter, Block, CutOffError, MissingResponseError, Outputs, Reading
from orchestrator.solving.responses.file_responses import Ending, read_file
from orchestrator.solving.responses.places import in_words
from orchestrator.solving.responses.response import Moment, Response

_SAME_VALUE = 2e-6
"""Values within this relative tolerance differ only in the last printed digit, and count as equal."""
_SAME_TIME = 1e-4
_NEAR_END = 1e-3
"""An explicit solver's last output misses the end time by a part of a step."""
_MAX_LISTED = 30


class AmbiguousResponseError(InputError):
    """The output holds several answers, and the study does not say which."""


@dataclass(frozen=True)
class Value:
    number: float
    time: float | None = None
    warnings: tuple[str, ...] = ()
    is_partial: bool = False
    ending: int = Ending.WHOLE


class _State:
    """The readings of one step and time, summed up as they stream by."""

    def __init__(self, first: Reading) -> None:
        self.time, self.step = first.time, first.step
        self._lowest = self._highest = first
        self._count, self._sum = 0, 0.0

    def add(self, reading: Reading) -> None:
        self._count += 1
        self._sum += reading.value
        if reading.value < self._lowest.value:
            self._lowest = reading
        elif reading.value > self._highest.value:
            self._highest = reading

    def number(self, over: str | None) -> float:
        low, high = self._lowest.value, self._highest.value
        if not math.isfinite(self._sum):
            return self._sum
        if over is None:
            if high - low > _SAME_VALUE * max(-low, high):
                raise AmbiguousResponseError(
                    f"it has {self._count} values, from {low:g} ({self._lowest.place}) to {high:g} "
                    f"({self._highest.place}). Add 'over: max', or min, absmax, mean or sum."
                )
            return high if abs(high) >= abs(low) else low
        sums = {"sum": self._sum, "mean": self._sum / self._count}
        return sums[over] if over in sums else _extreme(over, (low, high))


def read_response(adapter: Adapter, outputs: Outputs, response: Response, *, partial: bool = False) -> Value:
    """With `partial`, an output that is cut off gives what it holds before the cut, and a warning."""
    if response.result is None:
        readings, ending = read_file(outputs, response)
        return replace(_choose(_gather(readings, response, partial=False)[0], response), ending=ending)
    try:
        results = adapter.open(outputs)
        states, warnings = _gather(_flat(results.blocks, response), response, partial=partial)
        value = _choose(states, response)
    except MissingResponseError as error:
        held = [f"  {as_typed(held)}  # {note}" for held, note in islice(results.contents(), _MAX_LISTED)]
        raise MissingResponseError(
            "\n".join([f"{error} The output holds:", *(held or ["  nothing"])])
        ) from None
    return replace(value, warnings=warnings + value.warnings, is_partial=bool(warnings))


def _flat(blocks: Callable[[Response], Iterable[Block]], response: Response) -> Iterator[Reading]:
    for block in blocks(response):
        rows = np.reshape(np.asarray(block.values, float), (-1, len(block.places)))
        times = [None] if block.time is None else np.atleast_1d(block.time).tolist()
        for time, row in zip(times, rows, strict=True):
            for index, value in enumerate(row.tolist()):
                yield Reading(value, in_words(block.places.where(index)), time, block.step)


def as_typed(response: Response) -> str:
    """A response as it is written in a study."""

    def typed(value: object) -> str:
        if isinstance(value, dict):
            return "{" + ", ".join(f"{key}: {typed(item)}" for key, item in value.items()) + "}"
        return value if isinstance(value, str) and value.isidentifier() else json.dumps(value)

    return typed(response.model_dump(exclude_defaults=True))


def _gather(
    readings: Iterable[Reading], response: Response, *, partial: bool
) -> tuple[list[_State], tuple[str, ...]]:
    wanted = response.subcase if response.subcase is not None else response.step
    states: dict[tuple[int | None, float | None], _State] = {}
    other_steps: set[int] = set()
    warnings: tuple[str, ...] = ()
    try:
        for reading in _unless_garbled(readings):
            if wanted is not None and (step := 1 if reading.step is None else reading.step) != wanted:
                other_steps.add(step)
                continue
            moment = (reading.step, reading.time)
            if moment not in states:
                states[moment] = _State(reading)
            states[moment].add(reading)
    except CutOffError as error:
        if not (partial and states):
            raise
        warnings = (f"{error} This is the last value before that.",)
    if not states:
        found = f", only in {', '.join(map(str, sorted(other_steps)))}" if other_steps else ""
        place = f"step or subcase {wanted}" if other_steps else "the output"
        raise MissingResponseError(f"{as_typed(response)} is not in {place}{found}.")
    return list(states.values()), warnings


def _unless_garbled(readings: Iterable[Reading]) -> Iterator[Reading]:
    try:
        yield from readings
    except (ValueError, IndexError) as error:
        raise CutOffError(f"The output is garbled ({error}).") from error


def _choose(states: Sequence[_State], response: Response) -> Value:
    if isinstance(response.at, Moment):
        return _at_time(states, response.at.time, response.over)
    if response.at == "last":
        last = states[-1]
        cases = {state.step for state in states}
        unasked = len(cases) > 1 and last.time is None and "at" not in response.model_fields_set
        warning = (
            f"{as_typed(response)} is in {len(cases)} subcases or steps; the last, {last.step}, was taken."
        )
        return Value(last.number(response.over), last.time, (warning,) if unasked else ())
    numbers = [state.number(response.over) for state in states]
    if not all(map(math.isfinite, numbers)):
        return Value(math.nan)
    chosen = _extreme(response.at, numbers)
    return Value(
        chosen, states[[abs(n) if response.at == "absmax" else n for n in numbers].index(chosen)].time
    )


def _extreme(kind: str, numbers: Sequence[float]) -> float:
    """absmax is a magnitude, so that `limit - response` guards both signs."""
    return min(numbers) if kind == "min" else max(map(abs, numbers) if kind == "absmax" else numbers)


def _at_time(states: Sequence[_State], time: float, over: str | None) -> Value:
    """The state at that time, or a straight line between the two around it."""
    timed = [(state.time, state) for state in states if state.time is not None]
    if not timed:
        raise MissingResponseError("this result has no times or load factors; leave 'at' out.")
    nearest_time, nearest = min(reversed(timed), key=lambda pair: abs(pair[0] - time))
    earliest, latest = min(pair[0] for pair in timed), max(pair[0] for pair in timed)
    tolerance = (_SAME_TIME if earliest < time < latest else _NEAR_END) * abs(time)
    if abs(nearest_time - time) <= tolerance:
        steps = {state.step for moment, state in timed if moment == nearest_time}
        warning = f"Time {time:g} is in {len(steps)} subcases or steps; the last, {nearest.step}, was taken."
        return Value(nearest.number(over), nearest_time, (warning,) if len(steps) > 1 else ())
    for (start, before), (end, after) in reversed(list(pairwise(timed))):
        if start < time < end:
            share = (time - start) / (end - start)
            return Value((1 - share) * before.number(over) + share * after.number(over), time)
    raise MissingResponseError(
        f"time {time:g} is outside the output, which runs from {earliest:g} to {latest:g}."
    )
