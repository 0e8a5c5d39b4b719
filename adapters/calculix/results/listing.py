"""What a job's outputs hold, as responses that are ready for a study."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from orchestrator.errors import InputError, first_few
from orchestrator.solving.adapter import CutOffError
from orchestrator.solving.responses.response import Response

from ..deck.mesh import Kind
from ..deck.model import Model
from ..deck.steps import HARMONIC
from . import fields
from .files import SUFFIXES, Files
from .plan import request_for
from .quantities import BEAM_FORCES, IN_ELEMENTS, QUANTITIES
from .steps import increments
from .tables import FrameKind, Per, Table


@dataclass
class _Series:
    """One kind of table, through the whole job."""

    first: Table
    kind: FrameKind
    mode: int | None
    frames: int = 0
    steps: set[int | None] = field(default_factory=set)


def contents(files: Files) -> Iterator[tuple[Response, str]]:
    listed = set()
    for suffix in SUFFIXES:
        for series in _all_series(files, suffix):
            with suppress(CutOffError):
                for response, note in _examples(files, series, suffix):
                    if response.model_dump_json() not in listed:
                        listed.add(response.model_dump_json())
                        yield response, note
    last = increments(files.job.file(".sta"))[-1:]
    step = files.step(last[0].step) if last and not last[0].has_converged else None
    if step and step.procedure.keyword == "*STATIC" and not step.has_amplitudes:
        yield (
            Response(result="load_factor", step=step.number),
            "the share of the step's load that was carried",
        )


def _all_series(files: Files, suffix: str) -> list[_Series]:
    found: dict[tuple[Any, ...], _Series] = {}
    for frame in files.listing(suffix).frames:
        kind = FrameKind.STATE if frame.kind is FrameKind.REFERENCE else frame.kind
        for table in frame.tables if kind is not FrameKind.COMPLEX_SHAPE else ():
            if not table.is_imaginary:
                series = found.setdefault(
                    (table.quantity, table.per, table.set, kind), _Series(table, kind, frame.mode)
                )
                series.frames += 1
                series.steps.add(frame.step)
    return list(found.values())


def _examples(files: Files, series: _Series, suffix: str) -> Iterator[tuple[Response, str]]:
    table, rows = series.first, files.rows(series.first)
    if table.per is Per.MODE:
        if len(rows.ids):
            mode = 1 if table.quantity == "buckling_factor" else int(rows.ids[0])
            over = {"over": "min"} if rows.details[0] >= 0 else {}
            yield (
                Response.model_validate({"result": table.quantity, "mode": mode, **over}),
                _note(files, series, suffix),
            )
        return
    keys = _keys(series)
    last = files.step(max(filter(None, series.steps), default=None))
    if series.kind is FrameKind.STATE and last and last.procedure.keyword == HARMONIC:
        keys |= {"over": "absmax", "at": "absmax"}  # With HARMONIC=NO, each frequency has its own times.
    for extra in ({}, {"surface": "middle"}) if table.quantity in IN_ELEMENTS else ({},):
        if response := _if_readable(files, keys | extra):
            yield response, _note(files, series, suffix) + "; without bending" * bool(extra)
            break
    if files.model and not series.mode:
        when = {key: keys[key] for key in ("step", "at") if key in keys}
        for derived, note in _derived(files.model, table.quantity):
            if response := _if_readable(files, derived | when):
                yield response, note


def _derived(model: Model, quantity: str) -> Iterator[tuple[dict[str, Any], str]]:
    """The results that a table of another name may hold."""
    if quantity == "reaction" and len(model.bolt_nodes):
        yield {"result": "bolt_force", "over": "max"}, f"or one bolt, such as 'node: {model.bolt_nodes[0]}'"
    if quantity == "stress" and len(model.elements(Kind.BEAM)):
        note = f"in beams; components {' '.join(BEAM_FORCES)}"
        yield {"result": "force", "component": "moment1", "over": "absmax"}, note
    if quantity == "stress" and len(model.elements(Kind.TRUSS)):
        yield {"result": "force", "component": "axial", "over": "absmax"}, "in trusses"


def _keys(series: _Series) -> dict[str, Any]:
    table = series.first
    energy, _, result = table.quantity.rpartition(" ")
    components = QUANTITIES[table.quantity].components
    keys: dict[str, Any] = {"result": result, "mode": series.mode, "set": table.set}
    if table.quantity == "section":
        keys = {"result": "force", "section": table.set, "mode": series.mode}
    elif table.per is not Per.SET:
        keys["over"] = "sum" if energy else "max"
    keys["component"] = energy or ("magnitude" if "magnitude" in components else next(iter(components)))
    if series.kind is FrameKind.HARMONIC:
        keys |= {"step": max(filter(None, series.steps), default=None), "at": "max"}
    return {key: value for key, value in keys.items() if value}


def _if_readable(files: Files, keys: dict[str, Any]) -> Response | None:
    response = Response(**keys)
    try:
        next(fields.blocks(request_for(files, response)))
    except (InputError, StopIteration):
        return None
    return response


def _note(files: Files, series: _Series, suffix: str) -> str:
    table, model = series.first, files.model
    kind = {FrameKind.SHAPE: "mode shapes ", FrameKind.HARMONIC: "harmonic amplitudes "}.get(series.kind, "")
    notes = [f"{kind}in the {suffix}"]
    ids = files.rows(table).ids
    if table.per is Per.SET:
        notes += ["the set's total"] * (table.quantity != "section")
    elif table.per is not Per.MODE and len(ids):
        ids = files.expansion.owners(ids[:1]) if files.expansion and suffix == ".frd" else ids
        place = "node" if table.per is Per.NODE else "element"
        notes.append(f"or one {place}, such as '{place}: {ids[0]}'")
    if model and table.quantity in IN_ELEMENTS:
        if len(model.materials) > 1:
            notes.append(f"materials {first_few([name for name in model.materials if name], 4)}")
        if plies := max(part.plies[-1] for part in model.parts):
            notes.append(f"plies 1 to {plies}")
    hidden = ("", "rx", "ry", "rz") if table.quantity != "section" else ()
    if components := [name for name in QUANTITIES[table.quantity].components if name not in hidden]:
        notes.append(f"components {' '.join(components)}")
    if len(steps := sorted(filter(None, series.steps))) > 1:
        listed = ", ".join(map(str, steps)) if len(steps) < 6 else f"{steps[0]} to {steps[-1]}"
        notes.append(f"steps {listed}")
    if series.frames > 1 and not series.mode and table.per is not Per.MODE:
        notes.append(f"{series.frames} {'frequencies' if series.kind is FrameKind.HARMONIC else 'times'}")
    return "; ".join(notes)
