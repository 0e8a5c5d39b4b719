"""What a run of Nastran or LS-DYNA holds, as responses that are ready to paste into a study."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from orchestrator.errors import InputError
from orchestrator.solving.adapter import CutOffError
from orchestrator.solving.responses.response import Response

from .rows import SCALAR, Query, Row, Source, components_of

_PREFERRED = ("mises", "axial", "xx", "magnitude", "internal")
_MOST_ROWS = 300_000
"""No more of one file is read, so that listing a huge one stays quick."""


@dataclass
class _Series:
    """What has been seen of one result with one set of components."""

    first: Row
    numbers: set[int] = field(default_factory=set)
    steps: set[int] = field(default_factory=set)
    times: set[float] = field(default_factory=set)
    locations: set[tuple[str, int | None]] = field(default_factory=set)

    def add(self, row: Row) -> None:
        if row.number is not None:
            self.numbers.add(row.number)
        if row.step is not None:
            self.steps.add(row.step)
        if row.time is not None:
            self.times.add(row.time)
        if row.number == self.first.number:
            self.locations.add((row.location, row.corner))

    def response(self) -> Response:
        row, components = self.first, components_of(self.first)
        component = next((name for name in _PREFERRED if name in components), components[0])
        keys: dict[str, Any] = {row.entity: row.number} if row.entity else {}
        if component != SCALAR:
            keys["component"] = component
        if len(self.steps) > 1:
            keys["subcase"] = row.step
        if len(self.locations) > 1:
            keys["over"] = "max" if component == "mises" else "absmax"
        return Response(result=row.result, **keys)

    def note(self) -> str:
        components = " ".join(name for name in components_of(self.first) if name != SCALAR)
        spans: dict[str, Collection[float]] = {self.first.entity: self.numbers, "subcase": self.steps}
        spans["time"] = self.times
        counts = [
            f"{len(seen)} {name}s, {min(seen):.9g} to {max(seen):.9g}"
            for name, seen in spans.items()
            if len(seen) > 1
        ]
        return "; ".join(filter(None, [components, *counts]))


def contents(sources: Iterable[Source]) -> Iterator[tuple[Response, str]]:
    found: dict[tuple[str, ...], _Series] = {}
    for source in sources:
        with suppress(CutOffError, InputError):
            for _, row in zip(range(_MOST_ROWS), source(Query()), strict=False):
                if isinstance(row, Row):
                    key = (row.result, row.entity, *row.values)
                    if key not in found:
                        found[key] = _Series(row)
                    found[key].add(row)
    notes: dict[Response, str] = {}
    for series in found.values():
        notes.setdefault(series.response(), series.note())
    yield from notes.items()
