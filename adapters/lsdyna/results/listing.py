"""What a run holds, as responses that are ready to paste into a study."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from orchestrator.errors import InputError
from orchestrator.solving.adapter import CutOffError
from orchestrator.solving.responses.response import Response

from .components import components_of
from .series import Series, Source
from .sources import RESULTS

_PREFERRED = ("mises", "axial", "xx", "magnitude", "internal")


def contents(sources: Sequence[Source]) -> Iterator[tuple[Response, str]]:
    groups: dict[tuple[bool, str, str, str], tuple[Source, list[Series]]] = {}
    for source in sources:
        with suppress(CutOffError, InputError, ValueError, IndexError):
            for series in (series for result in RESULTS[source.kind] for series in source.series(result)):
                key = (source.kind == "d3plot", series.result, series.entity, series.family)
                first, group = groups.setdefault(key, (source, []))
                group += [series] * (first is source and len(series.places) > 0)
    notes: dict[Response, str] = {}
    for source, group in groups.values():
        if group:
            components = list(dict.fromkeys(name for series in group for name in components_of(series)))
            notes.setdefault(_response(source, group, components), _note(group[0], components))
    yield from notes.items()


def _response(source: Source, group: Sequence[Series], components: Sequence[str]) -> Response:
    series, keys = group[0], dict[str, Any]()
    if components:
        keys["component"] = next((name for name in _PREFERRED if name in components), components[0])
    over = "max" if keys.get("component") in (None, "mises", "magnitude") else "absmax"
    if source.kind == "d3plot":
        keys |= {"over": over, "file": source.path.name}
    elif series.entity:
        ids = series.places.labels[series.entity]
        keys[series.entity] = int(ids[0])
        if (ids == ids[0]).sum() > 1 or "surface" in series.places.labels:
            keys["over"] = over
    return Response(result=series.result, **keys)


def _note(series: Series, components: Sequence[str]) -> str:
    labels = series.places.labels
    spans = {name: np.unique(labels[name]) for name in (series.entity, "part") if name in labels}
    counts = [
        f"{len(seen)} {name}s, {seen.min():.9g} to {seen.max():.9g}"
        for name, seen in (spans | {"time": series.times}).items()
        if len(seen) > 1
    ]
    return "; ".join(filter(None, [" ".join(components), *counts]))
