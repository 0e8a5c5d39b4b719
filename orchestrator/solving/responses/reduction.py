"""Reduces a history, over places and times, to what a response asks for, and keeps the field behind it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from orchestrator.errors import InputError
from orchestrator.solving.adapter import MissingResponseError
from orchestrator.solving.responses.field import Extreme, Field, make_field
from orchestrator.solving.responses.history import History, Span
from orchestrator.solving.responses.places import Places, in_words, joined
from orchestrator.solving.responses.response import Moment, Response

EXTREMES = ("max", "min", "absmax")
_SAME_VALUE = 2e-6
"""Values within this relative tolerance differ only in the last printed digit, and count as equal."""
_SAME_TIME = 1e-4
_NEAR_END = 1e-3
"""An explicit solver's last output misses the end time by a part of a step."""
_MOST_STATES, _MOST_VALUES = 12, 200_000
"""Beyond either, a field of many places and states holds only each place's peak."""
_ALIKE = {("max", "max"), ("min", "min"), ("absmax", "absmax"), ("absmax", "max")}
"""The pairs of `over` and `at` that come to `over` of all the values."""

Array = NDArray[np.float64]


class AmbiguousResponseError(InputError):
    """The output holds several answers, and the study does not say which."""


@dataclass(frozen=True)
class Reduced:
    number: float | None
    """None for a response that is an array."""
    state: Span
    """The state that decides the number."""
    time: float | None = None
    array: Field | None = None
    when: dict[str, Any] = field(default_factory=dict)
    """The step and time of that state, if there are others."""
    warnings: tuple[str, ...] = ()


def reduce(history: History, response: Response) -> Reduced:
    if isinstance(response.at, Moment):
        return _at_time(history, response.at.time, response.over)
    if response.at == "last":
        return _at_state(history, len(history) - 1, response.over)
    last = history.state(len(history) - 1)
    if not all(np.isfinite(span.values).all() for span in history.spans):
        return Reduced(math.nan, last)
    if response.over == "each":
        if response.at == "each":
            return Reduced(None, last, array=_whole(history, None))
        peaks, places = _peaks(history, response.at), _same_places(history)
        peaks = abs(peaks) if response.at == "absmax" else peaks
        return Reduced(None, last, array=make_field(peaks, None, places))
    numbers = np.concatenate([_over(span, response.over) for span in history.spans])
    if response.at == "each":
        return Reduced(None, last, array=_of_states(history, numbers, None))
    index = extreme_index(numbers, response.at)
    number = float(abs(numbers[index]) if response.at == "absmax" else numbers[index])
    array = _behind_extreme(history, numbers, response.over, response.at)
    return Reduced(number, history.state(index), history.time(index), array, history.labels.where(index))


def extreme_index(values: NDArray[np.floating], kind: str) -> int:
    return int(ranks(values, kind).argmax())


def ranks(values: NDArray[np.floating], kind: str) -> NDArray[np.floating]:
    """The values, turned so that the extreme is the largest."""
    return -values if kind == "min" else np.abs(values) if kind == "absmax" else values


def _over(span: Span, over: str | None) -> Array:
    """A number for each state. absmax is a magnitude, so that `limit - response` guards both signs."""
    values = span.values
    if over in ("sum", "mean") or not np.isfinite(values).all():
        # A running sum has the same digits on every processor, which numpy's pairwise sum does not promise.
        with np.errstate(invalid="ignore", over="ignore"):
            sums: Array = np.cumsum(values, axis=1)[:, -1]
        return sums / values.shape[1] if over == "mean" else sums
    low, high = values.min(axis=1), values.max(axis=1)
    if over is not None:
        numbers: Array = {"min": low, "max": high, "absmax": np.maximum(abs(low), abs(high))}[over]
        return numbers
    for row in values[high - low > _SAME_VALUE * np.maximum(-low, high)][:1]:
        ends = [f"{row[end]:g} ({in_words(span.places.where(end))})" for end in (row.argmin(), row.argmax())]
        raise AmbiguousResponseError(
            f"it has {len(row)} values, from {ends[0]} to {ends[1]}. "
            "Add 'over: max', or min, absmax, mean or sum."
        )
    return np.where(abs(high) >= abs(low), high, low)


def _at_state(history: History, index: int, over: str | None) -> Reduced:
    return replace(_of_places(history.state(index), over), when=history.labels.where(index))


def _of_places(state: Span, over: str | None) -> Reduced:
    time = None if np.isnan(state.times[0]) else float(state.times[0])
    if not np.isfinite(state.values).all():
        return Reduced(float(_over(state, "sum")[0]), state, time)
    if over == "each":
        return Reduced(None, state, time, make_field(state.values, None, state.places))
    array = make_field(state.values, cast(Extreme, over), state.places) if over in EXTREMES else None
    return Reduced(float(_over(state, over)[0]), state, time, array)


def _at_time(history: History, time: float, over: str | None) -> Reduced:
    """The state at that time, or a straight line between the two around it."""
    timed = np.flatnonzero(~np.isnan(history.times))
    if not len(timed):
        raise MissingResponseError("this result has no times or load factors; leave 'at' out.")
    times = history.times[timed]
    nearest = int(timed[::-1][abs(times - time)[::-1].argmin()])
    earliest, latest = times.min(), times.max()
    tolerance = (_SAME_TIME if earliest < time < latest else _NEAR_END) * abs(time)
    if abs(history.times[nearest] - time) <= tolerance:
        steps = np.unique(history.steps[history.times == history.times[nearest]])
        last = history.steps[nearest]
        warning = f"Time {time:g} is in {len(steps)} subcases or steps; the last, {last}, was taken."
        return replace(_at_state(history, nearest, over), warnings=(warning,) * (len(steps) > 1))
    for pair in np.flatnonzero((times[:-1] < time) & (time < times[1:]))[-1:]:
        return _between(history.state(timed[pair]), history.state(timed[pair + 1]), time, over)
    raise MissingResponseError(
        f"time {time:g} is outside the output, which runs from {earliest:g} to {latest:g}."
    )


def _between(before: Span, after: Span, time: float, over: str | None) -> Reduced:
    share = float((time - before.times[0]) / (after.times[0] - before.times[0]))
    pair = History([before, after])
    state = replace(after, times=np.array([time]), warnings=before.warnings + after.warnings)
    if pair.common_places is not None:
        state = replace(state, values=(1 - share) * before.values + share * after.values)
    if over == "each":
        _same_places(pair)
        return _of_places(state, over)
    number = float((1 - share) * _over(before, over)[0] + share * _over(after, over)[0])
    if over not in EXTREMES or pair.common_places is None or not math.isfinite(number):
        return Reduced(number, state, time)
    # Where the extreme moves between the two states, the line between their extremes passes beyond every
    # place's own line. The worst place takes that value, so that the field still reduces to the number.
    row = state.values[0]
    worst = extreme_index(row, over)
    row[worst] = math.copysign(number, row[worst]) if over == "absmax" else number
    return _of_places(state, over)


def _behind_extreme(history: History, numbers: Array, over: str | None, at: Extreme) -> Field:
    """`numbers` are the states' own, after `over`."""
    places = history.common_places
    if (over, at) not in _ALIKE:
        return _of_states(history, numbers, at)
    kind = cast(Extreme, over)
    coarser = (
        _of_states(history, numbers, at)
        if places is None
        else make_field(_peaks(history, kind), kind, places)
    )
    is_small = len(history) <= _MOST_STATES and sum(s.values.size for s in history.spans) <= _MOST_VALUES
    if is_small or (places is not None and len(places) == 1):
        return replace(_whole(history, kind), coarser=coarser)
    return coarser


def _of_states(history: History, numbers: Array, kind: Extreme | None) -> Field:
    places = history.common_places
    places = places if places is not None and len(places) == 1 else Places()
    peak = None if kind is None else make_field(numbers[[extreme_index(numbers, kind)]], kind, places)
    return make_field(numbers, kind, places, _named(history), peak)


def _whole(history: History, kind: Extreme | None) -> Field:
    values = np.concatenate([span.values.ravel() for span in history.spans])
    if history.common_places is not None:
        return make_field(values, kind, history.common_places, _named(history))
    each = [span.places for span in history.spans for _ in span.times]
    counts = [len(places) for places in each]
    states = {name: np.repeat(label, counts) for name, label in _named(history).labels.items()}
    return make_field(values, kind, Places({**joined(each).labels, **states}))


def _named(history: History) -> Places:
    """The states' labels, or their count where they have neither steps nor times."""
    if len(history.labels) == len(history):
        return history.labels
    return Places({"state": np.arange(1, len(history) + 1)})


def _peaks(history: History, kind: str) -> Array:
    """Each place's extreme over the states, with its sign."""

    def peak(values: Array) -> Array:
        return np.take_along_axis(values, ranks(values, kind).argmax(axis=0)[None], axis=0)

    _same_places(history)
    return peak(np.vstack([peak(span.values) for span in history.spans])).ravel()


def _same_places(history: History) -> Places:
    if history.common_places is None:
        raise AmbiguousResponseError(
            "its places are not the same at all times, so 'over: each' cannot follow them. "
            "Choose one 'step' or a time that was written, or use 'over: max'."
        )
    return history.common_places
