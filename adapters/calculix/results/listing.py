"""What a job's outputs hold, as responses that are ready for a study."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from orchestrator.solving.adapter import CutOffError
from orchestrator.solving.responses.response import Response

from ..job import Job
from . import history
from .quantities import QUANTITIES
from .tables import Kind, Per, Table


@dataclass
class _Holding:
    """One kind of table, through the whole job."""

    first: Table
    mode: int | None
    instants: int = 0
    steps: set[int | None] = field(default_factory=set)


def contents(job: Job) -> Iterator[tuple[Response, str]]:
    listed = set()
    for suffix in (".dat", ".frd"):
        for holding in _holdings(job, suffix):
            with suppress(CutOffError):
                if (response := _example(holding)) and response.model_dump_json() not in listed:
                    listed.add(response.model_dump_json())
                    yield response, _note(holding, suffix)


def _holdings(job: Job, suffix: str) -> list[_Holding]:
    holdings: dict[tuple[Any, ...], _Holding] = {}
    with suppress(CutOffError):
        for instant in history.instants(job, suffix):
            for table in instant.tables if instant.kind is not Kind.COMPLEX else ():
                key = (table.quantity, table.per, table.set, instant.kind is Kind.SHAPE)
                holding = holdings.setdefault(key, _Holding(table, instant.mode))
                holding.instants += 1
                holding.steps.add(instant.step)
    return list(holdings.values())


def _example(holding: _Holding) -> Response | None:
    table = holding.first
    row = next(table.rows(), None)
    if row is None:
        return None
    energy, _, result = table.quantity.rpartition(" ")
    components = QUANTITIES[table.quantity].components
    keys: dict[str, Any] = {"result": result, "mode": holding.mode}
    if table.per is Per.MODE:
        keys |= {"mode": row.number, "over": "min" if row.detail else None}
    elif table.per is Per.SET:
        keys |= {"set": table.set}
    else:
        keys |= {"set": table.set, "over": "sum" if energy else "max"}
    keys["component"] = energy or ("magnitude" if "magnitude" in components else next(iter(components)))
    return Response(**{key: value for key, value in keys.items() if value})


def _note(holding: _Holding, suffix: str) -> str:
    table = holding.first
    row = next(table.rows())
    notes = [f"{'mode shapes ' * bool(holding.mode)}in the {suffix}"]
    if table.per is Per.SET:
        notes.append("the set's total")
    elif table.per is not Per.MODE:
        place = "node" if table.per is Per.NODE else "element"
        notes.append(f"or one {place}, such as '{place}: {row.number}'")
    if components := [
        name for name in QUANTITIES[table.quantity].components if name not in ("", "rx", "ry", "rz")
    ]:
        notes.append(f"components {' '.join(components)}")
    if len(steps := sorted(filter(None, holding.steps))) > 1:
        notes.append(
            f"steps {', '.join(map(str, steps))}" if len(steps) < 6 else f"steps {steps[0]} to {steps[-1]}"
        )
    if holding.instants > 1 and not holding.mode and table.per is not Per.MODE:
        notes.append(f"{holding.instants} times")
    return "; ".join(notes)
