"""What a response's history lacks, and why a response is not there at all."""

import math

from orchestrator.errors import InputError
from orchestrator.solving.responses.response import Moment

from ..deck.steps import HARMONIC, Step
from .files import SUFFIXES
from .plan import Request
from .quantities import QUANTITIES
from .scope import NotHeldError
from .steps import STA_PRECISION, converged_times
from .tables import Frame, FrameKind

_ENOUGH_FOR_A_PEAK = 10
"""A transient step with fewer states written than this, and than it has increments, may hide its peak."""


def gaps(request: Request, used: list[list[Frame]], reasons: list[NotHeldError]) -> list[str]:
    """Warnings about the steps and increments that the response should cover, and cannot."""
    response, last = request.response, used[-1][-1]
    if last.kind is not FrameKind.STATE:
        return []
    warnings = _thinned(request, used)
    if response.step or response.subcase or last.step is None:
        return warnings
    held = {frame.step for frames in used for frame in frames}
    lacking = [step for step in _steps_with_states(request) if step not in held]
    if response.at == "last":
        lacking = [step for step in lacking if step > last.step]
    elif isinstance(response.at, Moment) and any(_spans(frames, response.at.time) for frames in used):
        lacking = []
    if lacking:
        covered = ", ".join(map(str, sorted(filter(None, held))))
        warnings.append(
            f"Step {lacking[-1]} does not give this {request.quantity}, so the response covers only step {covered}. "
            + (
                f"{reasons[0]} "
                if reasons and str(reasons[0])
                else "A step's requests replace the earlier ones. "
            )
            + "Ask for it in every step, or name a 'step' in the response."
        )
    sweeps = [step.number for step in request.files.job.steps if step.procedure.keyword == HARMONIC]
    if sweeps and sweeps[-1] not in held:
        warnings.append(
            f"The response leaves out the steady-state dynamics of step {sweeps[-1]}. Name the 'step' that is meant."
        )
    return warnings + _perturbations(request, held)


def _perturbations(request: Request, held: set[int | None]) -> list[str]:
    """A static step with PERTURBATION gives only what its own loads add to the state before it."""
    static = [step for step in request.files.job.steps if step.procedure.keyword == "*STATIC"]
    return [
        f"Step {step.number} is a PERTURBATION, so its {request.quantity} lacks that of the load before it. Name the "
        "'step' if that is meant, or add the two steps' responses in the limit state."
        for step in static[1:]
        if step.number in held and step.is_perturbation and not static[0].is_perturbation
    ][:1]


def _spans(frames: list[Frame], time: float) -> bool:
    first, last = frames[0].time or 0.0, frames[-1].time or 0.0
    return first * (1 - STA_PRECISION) <= time <= last * (1 + STA_PRECISION)


def _changes(step: Step, quantity: str) -> bool:
    if quantity == "temperature":
        return step.is_thermal or (
            step.is_mechanical and any(card.keyword == "*TEMPERATURE" for card in step.cards)
        )
    return step.is_mechanical


def _steps_with_states(request: Request) -> list[int]:
    """The steps that ran, and in which the quantity can change."""
    files = request.files
    frames = (frame for suffix in SUFFIXES for frame in files.listing(suffix).frames)
    ran = {frame.step for frame in frames if frame.kind is FrameKind.STATE and not frame.holds_eigenvalues}
    ran |= converged_times(files.job.file(".sta")).keys()
    if files.job.steps:
        return [
            step.number for step in files.job.steps if step.number in ran and _changes(step, request.quantity)
        ]
    return sorted(filter(None, ran))


def _thinned(request: Request, used: list[list[Frame]]) -> list[str]:
    """FREQUENCY and TIME POINTS write only some of the increments."""
    times, at = converged_times(request.files.job.file(".sta")), request.response.at
    for frames in used:
        step, last = request.files.step(frames[-1].step), frames[-1].time or 0.0
        if step is None or step.number not in times or not (step.is_mechanical or step.is_thermal):
            continue
        if at == "last" and not math.isclose(last, times[step.number][-1], rel_tol=1e-4):
            return [
                f"The last increment of step {step.number} that converged was not written, so the response is that "
                "of an earlier one. Remove FREQUENCY and TIME POINTS from the requests."
            ]
        is_sparse = len(frames) < min(_ENOUGH_FOR_A_PEAK, len(times[step.number]) / 2)
        if at in ("max", "min", "absmax") and step.is_transient and is_sparse:
            return [
                f"Only a few of step {step.number}'s increments are written, so the peak may lie between them. "
                "Lower FREQUENCY on the requests, or add TIME POINTS."
            ]
    return []


def require_a_frequency(request: Request, frames: list[Frame]) -> None:
    """The last state of a sweep is only that of its highest frequency."""
    step = request.files.step(frames[-1].step)
    is_harmonic = frames[-1].kind is FrameKind.HARMONIC
    is_sweep = is_harmonic or (step is not None and step.procedure.keyword == HARMONIC)
    if is_sweep and len(frames) > 1 and "at" not in request.response.model_fields_set:
        cure = "'at: max', or 'at: {frequency: ...}'" if is_harmonic else "'at: absmax' and 'over: absmax'"
        raise InputError(
            f"The steady-state {request.quantity} is given for a sweep of frequencies. Add {cure}."
        )


def why_missing(request: Request, reasons: list[NotHeldError]) -> str:
    response, quantity = request.response, request.quantity
    name = {"section": "force"}.get(quantity, response.result if response.result != "energy" else quantity)
    place = request.scope.in_words()
    problem = f"The output holds no {name}{f' for {place}' * bool(place)}."
    if response.component == "axial" and response.result in ("stress", "strain", "mechanical_strain"):
        problem += " 'axial' is for trusses and beams."
    if response.surface in ("top", "bottom"):
        problem += " 'surface' is for shells."
    if given := list(dict.fromkeys(filter(None, map(str, reasons)))):
        return " ".join([problem.replace("holds no", "holds no usable"), *given[:2]])
    frames = [
        frame for suffix in SUFFIXES for frame in request.files.listing(suffix).frames if frame.of(quantity)
    ]
    step = response.step or response.subcase
    kinds = {frame.kind for frame in frames if step in (None, frame.step)}
    if step and any(frame.step is None for frame in frames):
        return (
            f"The output does not show which results are step {step}'s. Choose by "
            "'at: {time: ...}', or put the job's .sta file and its deck or log beside it."
        )
    if reasons:
        return f"{problem} It is written only for other places, or 'exclude' leaves none."
    if FrameKind.COMPLEX_SHAPE in kinds:
        return f"{problem} Complex mode shapes, as of cyclic symmetry, are not read."
    if FrameKind.SHAPE in kinds and response.mode is None:
        return f"{problem} It holds mode shapes, whose size is arbitrary: give 'mode' to read one."
    if steps := sorted({frame.step for frame in frames if frame.step and frame.mode == response.mode}):
        return f"{problem} It is only in step {', '.join(map(str, steps))}."
    return f"{problem} The deck needs {QUANTITIES[quantity].request}."
