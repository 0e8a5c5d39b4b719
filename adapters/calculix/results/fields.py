"""Finding a response's states among the frames of both files, and taking each step from the file that suits it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from orchestrator.solving.adapter import Block, MissingResponseError
from orchestrator.solving.responses.places import Places
from orchestrator.solving.responses.response import Moment

from ..arrays import Floats
from . import at_nodes, forces, history, in_elements
from .files import SUFFIXES
from .plan import Plan, Request, Source
from .quantities import IN_ELEMENTS, QUANTITIES
from .scope import NotHeldError, names_in
from .tables import Frame, FrameKind, Per, Rows, Table

_NO_PLASTIC_STRAIN = (
    "The plastic strain is zero in a run that has not yielded, so a limit state of it is flat there and gives a "
    "search no direction. Set the limit on 'stress', or else on 'strain': both grow before yield too."
)


@dataclass(frozen=True)
class _Choice:
    """The frames of one step in one file, and the plan for the last of them."""

    suffix: str
    frames: list[Frame]
    source: Source
    plan: Plan


def blocks(request: Request) -> Iterator[Block]:
    response, reasons = request.response, list[NotHeldError]()
    kinds = (
        (FrameKind.SHAPE,) if response.mode else (FrameKind.STATE, FrameKind.HARMONIC, FrameKind.REFERENCE)
    )
    choices = next(filter(None, (_choices(request, kind, reasons) for kind in kinds)), [])
    used = {choice.suffix for choice in choices}
    warnings = history.gaps(request, [choice.frames for choice in choices], reasons) if choices else []
    for choice in choices:
        yield from _of_choice(request, choice, warnings)
    for suffix in SUFFIXES:
        if (damage := request.files.listing(suffix).damage) and (suffix in used or warnings or not choices):
            raise damage
    if not choices:
        raise MissingResponseError(history.why_missing(request, reasons))


def _choices(request: Request, kind: FrameKind, reasons: list[NotHeldError]) -> list[_Choice]:
    """One for each step. Earlier steps stay with the file of the last, where they can."""
    response, suffixes = request.response, _preferred_files(request)
    step = response.step or response.subcase
    frames = {
        suffix: [
            frame
            for frame in request.files.listing(suffix).frames
            if frame.kind is kind and frame.mode == response.mode and step in (None, frame.step)
            if frame.of(request.quantity)
        ]
        for suffix in suffixes
    }
    steps = {frame.step for each in frames.values() for frame in each}
    numbers: list[int | None] = [None] if None in steps else [*sorted(filter(None, steps), reverse=True)]
    choices: list[_Choice] = []
    for number in numbers:
        of_step = {
            suffix: [frame for frame in frames[suffix] if number in (None, frame.step)] for suffix in suffixes
        }
        if choice := _best(request, of_step, reasons):
            choices.insert(0, choice)
            suffixes.sort(key=lambda suffix: suffix != choices[-1].suffix)
            if response.at == "last" and kind is not FrameKind.SHAPE:
                break
    if choices:
        history.require_a_frequency(request, choices[-1].frames)
    return choices


def _preferred_files(request: Request) -> list[str]:
    """The .dat has more digits. The .frd has the whole model, and the surface stresses that a viewer shows."""
    model, response = request.files.model, request.response
    is_frd_first = request.scope.is_whole_model and request.quantity != "section"
    if request.quantity == "stress" and response.component == "axial":
        is_frd_first = False
    elif model and request.quantity in IN_ELEMENTS:
        chosen = list(in_elements.chosen_elements(request, model))
        is_extreme = response.over not in (None, "mean", "sum")
        is_frd_first |= is_extreme and any(each.part.bends for each in chosen)
        # The .frd averages a ply with its neighbour's, whose fibres may run another way.
        is_frd_first &= not all(each.ply for each in chosen)
    return [".frd", ".dat"] if is_frd_first else [".dat", ".frd"]


def _best(request: Request, frames: dict[str, list[Frame]], reasons: list[NotHeldError]) -> _Choice | None:
    best = None
    for suffix, held in frames.items():
        if not held or (best and not best.plan.drawback):
            continue
        try:
            source = _source(request, suffix, held[-1])
            plan = _planner(request, source)(request, source)
        except NotHeldError as reason:
            reasons.append(reason)
            continue
        if best is None or plan.drawback < best.plan.drawback:
            best = _Choice(suffix, held, source, plan)
    return best


def _planner(request: Request, source: Source) -> Callable[[Request, Source], Plan]:
    if request.response.result == "bolt_force":
        return forces.in_bolts
    if source.per is Per.SET:
        return forces.totals
    if request.quantity in IN_ELEMENTS:
        return forces.in_bars if request.response.result == "force" else in_elements.plan
    if request.quantity == "contact_pressure":
        return forces.contact_pressures
    return forces.energies if source.per is Per.ELEMENT else at_nodes.plan


def _source(request: Request, suffix: str, frame: Frame, *, imaginary: bool = False) -> Source:
    tables = _chosen_tables(request, frame.of(request.quantity, imaginary=imaginary))
    if not tables:
        raise NotHeldError("")
    parts = [request.files.rows(table) for table in tables]
    rows = parts[0]
    if len(parts) > 1:
        rows = Rows(*(np.concatenate([vars(part)[name] for part in parts]) for name in vars(rows)))
    sets = [table.set for table in tables if table.set]
    return Source(suffix, tables[0].per, rows, sets, request.files.step(frame.step))


def _chosen_tables(request: Request, tables: list[Table]) -> list[Table]:
    """A set's own table or total, if it was printed, and otherwise all that may hold some of the places."""
    scope, response = request.scope, request.response
    if request.quantity == "section":
        names = names_in(response.selection("section"))
        found = {table.set: table for table in tables if table.set in names}
        return list(found.values()) if len(found) == len(set(names)) else []
    own = [table for table in tables if scope.set in (None, table.set)]
    # The magnitude of a total is not the sum of magnitudes.
    takes_total = response.over is None or (response.over == "sum" and response.component != "magnitude")
    totals = [table for table in own if table.per is Per.SET]
    if totals and takes_total and scope.is_only_a_set and response.result != "bolt_force":
        if response.over == "sum" and len({table.set for table in totals}) > 1:
            sets = ", ".join(str(table.set) for table in totals)
            raise NotHeldError(f"It is printed for sets that may overlap: {sets}. Name one 'set'.")
        return list({table.set: table for table in totals}.values())
    listed = [table for table in own if table.per is not Per.SET and response.result != "bolt_force"]
    if not listed and scope.set and request.files.model is None:
        return [table for table in tables if table.set is None]
    return listed or [table for table in tables if table.per is not Per.SET]


def _of_choice(request: Request, choice: _Choice, warnings: list[str]) -> Iterator[Block]:
    known, plan = choice.source, choice.plan
    for frame in _needed(request, choice.frames):
        try:
            source = _source(request, choice.suffix, frame)
            if not _has_same_places(source, known):
                known, plan = source, _planner(request, source)(request, source)
        except NotHeldError:
            continue
        meaning = plan.meaning
        if frame.kind is FrameKind.HARMONIC:
            values = _amplitudes(request, choice.suffix, frame, plan, source)
            meaning = ", ".join(filter(None, ["the peak over a cycle", meaning]))
        else:
            values = request.component.take(plan.gather(source.rows.values))
        given = [*warnings, *plan.warnings]
        if plan.review and frame is choice.frames[-1] and frame.kind is not FrameKind.HARMONIC:
            given += plan.review(source.rows.values, values)
        if request.quantity == "plastic_strain":
            values = np.maximum(values, 0.0)  # Extrapolation can overshoot.
            given += [_NO_PLASTIC_STRAIN] * (frame is choice.frames[-1] and not values.any())
        places = plan.places if len(values) == len(plan.places) else Places()
        yield Block(values, places, frame.time, frame.step, meaning, tuple(given))


def _needed(request: Request, frames: list[Frame]) -> list[Frame]:
    at = request.response.at
    if at == "last" and frames[-1].time is not None:
        return frames[-1:]
    if isinstance(at, Moment):
        times = [math.inf if frame.time is None else frame.time for frame in frames]
        if times == sorted(times):
            after = int(np.searchsorted(times, at.time))
            near = {0, *range(after - 2, after + 2), len(frames) - 1}
            return [frame for index, frame in enumerate(frames) if index in near]
    return frames


def _has_same_places(source: Source, known: Source) -> bool:
    first, second = source.rows, known.rows
    return first is second or (
        (source.per, source.sets) == (known.per, known.sets)
        and np.array_equal(first.ids, second.ids)
        and np.array_equal(first.details, second.details)
    )


def _amplitudes(request: Request, suffix: str, frame: Frame, plan: Plan, source: Source) -> Floats:
    """A sum is taken before the amplitude, since its terms differ in phase."""
    try:
        other = _source(request, suffix, frame, imaginary=True)
    except NotHeldError:
        label = QUANTITIES[request.quantity].label
        raise MissingResponseError(
            f"The output has no imaginary part of {label}, and so no amplitude."
        ) from None
    real, imaginary = plan.gather(source.rows.values), plan.gather(other.rows.values)
    if request.response.over == "sum" and request.component.is_linear:
        real, imaginary = real.sum(axis=0, keepdims=True), imaginary.sum(axis=0, keepdims=True)
    return request.component.amplitude(real, imaginary, lowest=request.response.component == "min_principal")
