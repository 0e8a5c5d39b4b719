"""What a job's outputs hold, as responses that are ready for a study."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from orchestrator.solving.adapter import CutOffError, Outputs
from orchestrator.solving.responses.response import Response

from ..job import Job
from . import history
from .quantities import QUANTITIES
from .tables import FrameKind, Per, Table


@dataclass
class _Series:
    """One kind of table, through the whole job."""

    first: Table
    mode: int | None
    frames: int = 0
    steps: set[int | None] = field(default_factory=set)


def contents(outputs: Outputs) -> Iterator[tuple[Response, str]]:
    job, listed = Job.find(outputs), set()
    for suffix in (".dat", ".frd"):
        for series in _all_series(job, suffix):
            with suppress(CutOffError):
                if (response := _example(series)) and response.model_dump_json() not in listed:
                    listed.add(response.model_dump_json())
                    yield response, _note(series, suffix)


def _all_series(job: Job, suffix: str) -> list[_Series]:
    found: dict[tuple[Any, ...], _Series] = {}
    with suppress(CutOffError):
        for frame in history.frames(job, suffix):
            for table in frame.tables if frame.kind is not FrameKind.COMPLEX else ():
                key = (table.quantity, table.per, table.set, frame.kind is FrameKind.SHAPE)
                series = found.setdefault(key, _Series(table, frame.mode))
                series.frames += 1
                series.steps.add(frame.step)
    return list(found.values())


def _example(series: _Series) -> Response | None:
    table = series.first
    row = next(table.rows(), None)
    if row is None:
        return None
    energy, _, result = table.quantity.rpartition(" ")
    components = QUANTITIES[table.quantity].components
    keys: dict[str, Any] = {"result": result, "mode": series.mode}
    if table.per is Per.MODE:
        keys |= {"mode": row.number, "over": "min" if row.detail else None}
    elif table.per is Per.SET:
        keys |= {"set": table.set}
    else:
        keys |= {"set": table.set, "over": "sum" if energy else "max"}
    keys["component"] = energy or ("magnitude" if "magnitude" in components else next(iter(components)))
    return Response(**{key: value for key, value in keys.items() if value})


def _note(series: _Series, suffix: str) -> str:
    table = series.first
    row = next(table.rows())
    notes = [f"{'mode shapes ' * bool(series.mode)}in the {suffix}"]
    if table.per is Per.SET:
        notes.append("the set's total")
    elif table.per is not Per.MODE:
        place = "node" if table.per is Per.NODE else "element"
        notes.append(f"or one {place}, such as '{place}: {row.number}'")
    names = QUANTITIES[table.quantity].components
    if components := [name for name in names if name not in ("", "rx", "ry", "rz")]:
        notes.append(f"components {' '.join(components)}")
    if len(steps := sorted(filter(None, series.steps))) > 1:
        listed = ", ".join(map(str, steps)) if len(steps) < 6 else f"{steps[0]} to {steps[-1]}"
        notes.append(f"steps {listed}")
    if series.frames > 1 and not series.mode and table.per is not Per.MODE:
        notes.append(f"{series.frames} times")
    return "; ".join(notes)
