"""What a CalculiX deck's requests will write, and the files of earlier jobs that it reads."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from orchestrator.solving.adapter_for_init import Survey
from orchestrator.solving.decks.deck import find_path

from ...common.init import usual_responses
from ..deck.cards import Card, Deck
from ..job import NAME

_OF_NODES = {"U": "displacement", "NT": "temperature", "RF": "reaction", "V": "velocity"}
_OF_ELEMENTS = {"S": "stress", "E": "strain", "PEEQ": "plastic_strain"}
_REQUESTS = {
    **dict.fromkeys(("*NODEPRINT", "*NODEFILE", "*NODEOUTPUT"), _OF_NODES),
    **dict.fromkeys(("*ELPRINT", "*ELFILE", "*ELEMENTOUTPUT"), _OF_ELEMENTS),
}
_EIGENVALUES = {"*FREQUENCY": "frequency", "*BUCKLE": "buckling_factor"}
_TRANSIENT = ("*DYNAMIC", "*MODALDYNAMIC")
_MECHANICAL = ("*STATIC", "*VISCO", *_TRANSIENT)
_COUPLED = ("*COUPLEDTEMPERATURE-DISPLACEMENT", "*UNCOUPLEDTEMPERATURE-DISPLACEMENT")
_THERMAL = ("*HEATTRANSFER", *_COUPLED)
_USES_MODES = ("*MODALDYNAMIC", "*STEADYSTATEDYNAMICS", "*COMPLEXFREQUENCY")

Result = tuple[str, dict[str, Any]]


def add_responses(survey: Survey, cards: Sequence[Card]) -> None:
    steps = Deck(list(cards), []).steps
    for results in reversed(list(_results_by_step(steps))):
        for name, response in usual_responses(results).items():
            survey.responses.setdefault(name, response)
    if not survey.responses:
        is_thermal = any(card.keyword == "*HEATTRANSFER" for card in cards)
        label = "NT" if is_thermal else "U"
        survey.responses = usual_responses([(_OF_NODES[label], {})])
        step = "before *END STEP" if any(map(_has_states, steps)) else "in a static, dynamic or thermal step"
        survey.missing_request = (
            f"The deck writes no result that can be read. Add the two lines '*NODE FILE' and '{label}' to the "
            f"template, {step}."
        )


def _has_states(step: Sequence[Card]) -> bool:
    """Whether its results are real, and not mode shapes or complex amplitudes."""
    return any(_procedure(card) in (*_MECHANICAL, *_THERMAL) for card in step)


def _procedure(card: Card) -> str:
    """Acoustic modes are asked for by an option of the thermal card."""
    is_acoustic = card.keyword == "*HEATTRANSFER" and "FREQUENCY" in card.parameters
    return "*FREQUENCY" if is_acoustic else card.keyword


def _results_by_step(steps: list[list[Card]]) -> Iterator[list[Result]]:
    """A request holds for later steps too, until one of them has a card of the same keyword."""
    requests: dict[str, list[Card]] = {}
    may_unload = sum(map(_has_states, steps)) > 1  # Then the last state need not be the worst.
    for step in steps:
        keywords = set(map(_procedure, step))
        for keyword in keywords.intersection(_REQUESTS):
            requests[keyword] = [card for card in step if card.keyword == keyword]
        lowest = {"over": "min"} if "*SELECTCYCLICSYMMETRYMODES" in keywords else {}  # of all nodal diameters
        results: list[Result] = [(name, lowest) for key, name in _EIGENVALUES.items() if key in keywords]
        if _has_states(step):
            when = {"at": "max"} if may_unload or not keywords.isdisjoint(_TRANSIENT) else {}
            results += [
                (name, place | when)
                for keyword in _REQUESTS
                for card in requests.get(keyword, ())
                for name, place in _requested(card)
                if not keywords.isdisjoint(_THERMAL if name == "temperature" else _MECHANICAL + _COUPLED)
            ]
        yield results


def _requested(card: Card) -> Iterator[Result]:
    if card.parameters.get("FREQUENCY") == "0":
        return
    name = card.parameters.get("NSET") or card.parameters.get("ELSET")
    names_set = name and card.keyword.endswith("PRINT") and name.isascii()
    place: dict[str, Any] = {"set": name} if names_set else {}
    if card.parameters.get("TOTALS") == "ONLY":
        place = place | {"over": None}
    for label in (label for row in card.rows() for label in row):
        if result := _REQUESTS[card.keyword].get(label):
            yield result, place


def add_further_files(survey: Survey, cards: Sequence[Card], deck: Path) -> None:
    """CalculiX finds these by the job's name."""
    for suffix, content in _earlier_results(cards).items():
        wanted = deck.with_suffix(suffix)
        if path := find_path(deck.parent, wanted.name):
            survey.further_files[NAME + suffix] = path
            note = f"Every run reads the same {content} from {path.name}, whatever the variables are."
            survey.notes.append(note)
        else:
            survey.notes.append(
                f"The deck reads {content} from {wanted.name}, which is not there. Put it beside the study as "
                f"{NAME}{suffix}, and list it under 'files'."
            )


def _earlier_results(cards: Sequence[Card]) -> dict[str, str]:
    files, has_modes = {}, False
    for card in cards:
        has_modes |= card.parameters.get("STORAGE") == "YES"
        if card.keyword in _USES_MODES and not has_modes:
            files[".eig"] = "modes"
        elif card.keyword == "*RESTART" and "READ" in card.parameters:
            files[".rin"] = "saved state"
        elif card.keyword == "*VIEWFACTOR" and "READ" in card.parameters and "INPUT" not in card.parameters:
            files[".vwf"] = "view factors"
    return files
