"""The responses that `init` offers for a Nastran deck."""

from collections.abc import Collection
from typing import Any

from orchestrator.solving.adapter_for_init import Survey
from orchestrator.solving.responses.response import Response

from ...common.init import usual_responses
from ..deck.control import (
    BUCKLING,
    COMPLEX_MODES,
    FREQUENCY_RESPONSE,
    MODES,
    NONLINEAR,
    TRANSIENT,
    Command,
    Control,
)
from .values import Cards, has_failure_theory

_EIGENVALUES = dict.fromkeys(MODES, "frequency") | dict.fromkeys(BUCKLING, "buckling_factor")
_OFFERED = ("displacement", "stress", "temperature", "strain", "reaction", "velocity", "acceleration")
_STRUCTURAL = ("PSHELL", "PSOLID", "PCOMP", "PSHEAR", "PBAR", "PBEAM", "PROD", "PTUBE", "CONROD")


def add_responses(survey: Survey, control: Control, cards: Cards, *, has_binary_output: bool) -> None:
    solution = control.solution
    if solution in _EIGENVALUES:
        survey.responses = usual_responses([(_EIGENVALUES[solution], {})])
        return
    has_history = solution in (*TRANSIENT, *NONLINEAR, *FREQUENCY_RESPONSE) or len(control.subcases) > 1
    when: dict[str, Any] = {"at": "max"} if has_history else {}
    written = {result: _written(control, result, has_binary_output) for result in _OFFERED}
    survey.responses = usual_responses(
        (result, when | _set(requests) | _component(result, cards))
        for result, requests in written.items()
        if requests
    )
    if "stress" in survey.responses and has_failure_theory(cards) and solution not in FREQUENCY_RESPONSE:
        index = Response(result="failure_index", over="max", **when, **_set(written["stress"]))
        survey.responses = {"failure_index": index, **survey.responses}
        survey.notes.append("The failure index covers only the laminates that have a failure theory.")
    if solution in COMPLEX_MODES:
        survey.missing_request = (
            f"SOL {solution} gives complex modes, which are not read. "
            f"Use a {{file: ..., regex: ...}} response."
        )
    elif not survey.responses:
        survey.missing_request = (
            "The deck prints no result that can be read. In the template's case control, above the first "
            "subcase, put DISPLACEMENT(PRINT) = ALL in place of any other request for displacements."
        )
    else:
        first = next(iter(survey.responses)).replace("failure_index", "stress")
        _note_what_is_left_out(survey, control, first, written[first])
    survey.responses = survey.responses or usual_responses([("displacement", when)])


def _written(control: Control, result: str, has_binary_output: bool) -> dict[int, Command]:
    """The request of each subcase that writes the result to a file."""
    requests = {subcase: control.command(result, subcase) for subcase in control.subcases}
    return {
        case: each for case, each in requests.items() if each.is_given and (each.is_text or has_binary_output)
    }


def _set(requests: dict[int, Command]) -> dict[str, Any]:
    first, *others = {request.value for request in requests.values()}
    return {"set": first} if first.isdigit() and not others else {}


def _component(result: str, cards: Collection[str]) -> dict[str, Any]:
    """Springs have no von Mises stress, and rods and bars no von Mises strain."""
    if result == "strain" and not any(name.startswith(_STRUCTURAL[:3]) for name in cards):
        return {"component": "xx", "over": "absmax"}
    if (
        result == "stress"
        and {"PELAS", "CELAS2"} & set(cards)
        and not any(name.startswith(_STRUCTURAL) for name in cards)
    ):
        return {"component": "axial", "over": "absmax"}
    return {}


def _note_what_is_left_out(
    survey: Survey, control: Control, result: str, requests: dict[int, Command]
) -> None:
    if sets := sorted({request.value for request in requests.values()} - {"ALL"}):
        survey.notes.append(
            f"The deck writes the {result} only for SET {', '.join(sets)}, so the response leaves out the rest of "
            "the model. To cover it all, ask for ALL in the template and remove 'set'."
        )
    if silent := [
        str(case) for case in control.subcases if control.is_load_case(case) and case not in requests
    ]:
        survey.notes.append(
            f"Subcase {', '.join(silent[:10])} writes no {result}, so the response leaves it out."
        )
