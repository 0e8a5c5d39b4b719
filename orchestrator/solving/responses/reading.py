"""Reads responses from one run's outputs, which are opened once for all of them."""

import dataclasses
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from orchestrator.errors import InputError
from orchestrator.solving.adapter import Adapter, Block, CutOffError, MissingResponseError, Outputs, Results
from orchestrator.solving.responses.extremes import SUPPORT, Geometry
from orchestrator.solving.responses.field import Field, make_field
from orchestrator.solving.responses.file_responses import Ending, TextFiles
from orchestrator.solving.responses.history import History, Span, spans_of
from orchestrator.solving.responses.places import NO_ID, Places
from orchestrator.solving.responses.reduction import EXTREMES, Reduced, extreme_index, reduce
from orchestrator.solving.responses.response import Response, Returned

_MAX_LISTED = 30
_SOLVER_KEYS = ("result", "component", "at", "over", "file")
_FILE_KEYS = ("file", "regex", "key", "column", "at", "over", "step", "subcase")


@dataclass(frozen=True)
class Value:
    number: float | None
    """None for a response that is an array."""
    time: float | None = None
    warnings: tuple[str, ...] = ()
    is_partial: bool = False
    ending: int = Ending.WHOLE
    where: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    meaning: str = ""
    field: Field | None = dataclasses.field(default=None, compare=False)


class RunReader:
    """For `inspecting`, an output that is cut off gives what it holds before the cut, with a warning."""

    def __init__(self, adapter: Adapter, outputs: Outputs, *, inspecting: bool = False) -> None:
        self._adapter, self._outputs, self._inspecting = adapter, outputs, inspecting
        self._files = TextFiles(outputs)

    @cached_property
    def results(self) -> Results:
        return self._adapter.open(self._outputs)

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry(self.results)

    def read(self, response: Response) -> Value:
        refuse_unknown_keys(self._adapter, response)
        if response.result is None:
            return self._from_file(response)
        try:
            blocks, cut = self._blocks(response)
            history = _history(spans_of(blocks, response.over), response, cut)
            value = self._value(history, response)
        except MissingResponseError as error:
            listed = islice(self.results.contents(), _MAX_LISTED)
            held = [f"  {as_typed(held)}  # {note}" for held, note in listed]
            raise MissingResponseError(
                "\n".join([f"{error} The output holds:", *(held or ["  nothing"])])
            ) from None
        if cut is None:
            return value
        warnings = (f"{cut} This is the last value before that.", *value.warnings)
        return replace(value, warnings=warnings, is_partial=True)

    def _from_file(self, response: Response) -> Value:
        spans, ending, is_list = self._files.read(response)
        if isinstance(response, Returned):
            values = spans[0].values.ravel()
            array = (
                make_field(values, None, Places({"item": np.arange(1, len(values) + 1)})) if is_list else None
            )
            return Value(float(values[-1]), field=array)
        return replace(self._value(_history(spans, response, None), response), ending=ending)

    def _blocks(self, response: Response) -> tuple[list[Block], CutOffError | None]:
        blocks: list[Block] = []
        try:
            blocks.extend(_unless_garbled(self.results, response))
        except CutOffError as error:
            if not self._inspecting:
                raise
            return blocks, error
        return blocks, None

    def _value(self, history: History, response: Response) -> Value:
        reduced = reduce(history, response)
        used = history.spans if response.at in (*EXTREMES, "each") else [reduced.state]
        warnings = [text for span in used for text in span.warnings]
        warnings += [*reduced.warnings, *_unasked_steps(history, response)]
        where, meanings = {}, list(reduced.state.meanings)
        if reduced.number is not None and math.isfinite(reduced.number):
            where = self._where(reduced, response)
            kind = self._singularity(reduced.state, response)
            if kind == SUPPORT and self.geometry.follows_trend(reduced.state, response.over or ""):
                meanings.append("at a support, in line with the values further from it")
            elif kind:
                warnings.append(
                    f"The extreme of {as_typed(response)} lies at {kind}, where it may keep growing as the mesh is "
                    "refined. If the real part has no such peak, leave those nodes or elements out with 'exclude'."
                )
        meaning = "; ".join(dict.fromkeys(meanings))
        warned = tuple(dict.fromkeys(warnings))
        return Value(reduced.number, reduced.time, warned, where=where, meaning=meaning, field=reduced.array)

    def _where(self, reduced: Reduced, response: Response) -> dict[str, Any]:
        state, over = reduced.state, response.over
        when = reduced.when if response.result is not None else {}
        if over not in EXTREMES and len(state.places) > 1:
            return when
        place = state.places.take(np.array([extreme_index(state.values[0], over or "max")]))
        # A run does not read its whole mesh for the position of a place that the study names itself.
        if response.result is not None and (over in EXTREMES or self._inspecting):
            place = self.geometry.located(place)
        return place.where(0) | when

    def _singularity(self, state: Span, response: Response) -> str | None:
        is_named = isinstance(response.node, int) or isinstance(response.element, int)
        if response.result is None or response.over not in EXTREMES or is_named:
            return None
        return self.geometry.singularity(response.result, state, response.over)


def read_response(adapter: Adapter, outputs: Outputs, response: Response, *, partial: bool = False) -> Value:
    """Read a single response. With `partial`, an output that is cut off gives what it holds."""
    return RunReader(adapter, outputs, inspecting=partial).read(response)


def refuse_unknown_keys(adapter: Adapter, response: Response) -> None:
    """A key that is ignored would give the number of another place."""
    if response.result is not None and not adapter.response_keys:
        raise InputError("'result' is for solvers. Give 'file' with 'regex', 'key' or 'column'.")
    known = _FILE_KEYS if response.result is None else (*_SOLVER_KEYS, *adapter.response_keys)
    for key in sorted(response.model_fields_set.difference(known)):
        if getattr(response, key) is not None:
            reader = "A response from a text file" if response.result is None else f"{adapter.title}'s reader"
            raise InputError(f"{reader} takes no '{key}'. It takes: {', '.join(known)}.")
    if response.result is None and len({response.step, response.subcase} - {None}) > 1:
        raise InputError("Give 'step' or 'subcase', not both.")


def as_typed(response: Response) -> str:
    """A response as it is written in a study."""

    def typed(value: object) -> str:
        if isinstance(value, dict):
            return "{" + ", ".join(f"{key}: {typed(item)}" for key, item in value.items()) + "}"
        if isinstance(value, tuple):
            return f"[{', '.join(map(typed, value))}]"
        return value if isinstance(value, str) and value.isidentifier() else json.dumps(value)

    return typed(response.model_dump(exclude_defaults=True))


def _unless_garbled(results: Results, response: Response) -> Iterator[Block]:
    try:
        yield from results.blocks(response)
    except (ValueError, IndexError) as error:
        raise CutOffError(f"The output is garbled ({error}).") from error


def _history(spans: list[Span], response: Response, cut: CutOffError | None) -> History:
    """The states of the step that is asked for."""
    wanted = response.subcase if response.subcase is not None else response.step
    chosen = spans
    if wanted is not None:
        chosen = [span.rows(rows) for span in spans if (rows := _steps(span) == wanted).any()]
    if chosen:
        return History(chosen)
    if cut is not None:
        raise cut
    others = sorted({step for span in spans for step in _steps(span).tolist()})
    found = f", only in {', '.join(map(str, others[:_MAX_LISTED]))}" if others else ""
    place = f"step or subcase {wanted}" if others else "the output"
    raise MissingResponseError(f"{as_typed(response)} is not in {place}{found}.")


def _steps(span: Span) -> Any:
    return np.where(span.steps == NO_ID, 1, span.steps)


def _unasked_steps(history: History, response: Response) -> Iterable[str]:
    """Load cases have no order in time, so the last is only one among equals."""
    if "at" in response.model_fields_set or not np.isnan(history.times[-1]):
        return ()
    count, last = len(np.unique(history.steps)), history.steps[-1]
    return (
        [f"{as_typed(response)} is in {count} subcases or steps; the last, {last}, was taken."]
        if count > 1
        else ()
    )
