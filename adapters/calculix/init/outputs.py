"""The responses that `init` offers for a CalculiX deck, and what each leaves out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from orchestrator.errors import first_few
from orchestrator.solving.adapter_for_init import Kind, Quantity, Survey

from ...common.init import usual_responses
from ..arrays import union
from ..deck import mesh
from ..deck.cards import Card, Deck, real
from ..deck.model import Model
from ..deck.steps import HARMONIC, REQUESTS, Step

_OF_NODES = {"U": "displacement", "NT": "temperature", "RF": "reaction", "V": "velocity"}
_OF_ELEMENTS = {"S": "stress", "E": "strain", "PEEQ": "plastic_strain"}
_RESULTS = {"*NO": _OF_NODES, "*EL": _OF_ELEMENTS, "*CO": {"CSTR": "contact_pressure"}}
"""By the start of a request's keyword."""
_MAIN_RESULTS = ("displacement", "stress", "temperature")
_RIGID_BODY_MODES = 6


@dataclass
class _Offer:
    result: str
    keys: dict[str, Any]
    last_step: int
    notes: list[str] = field(default_factory=list)
    is_complete: bool = True
    """Whether it covers the whole model and every step, and is more than what the deck prescribes."""


def eigenvalue_of(step: Step) -> str:
    """Acoustic modes are asked for by an option of the thermal card."""
    keyword = step.procedure.keyword
    if keyword == "*FREQUENCY" or (keyword == "*HEATTRANSFER" and not step.is_thermal):
        return "frequency"
    return "buckling_factor" if keyword == "*BUCKLE" else ""


def add_responses(survey: Survey, deck: Deck, steps: Sequence[Step], model: Model | None) -> None:
    """The last step is what the deck was written for. Of its results, one that leaves nothing out comes first."""
    offers = {offer.result: offer for offer in (*_eigenvalues(deck, steps), *_fields(deck, steps, model))}
    driving = {quantity.symbol for quantity in survey.quantities.values() if _is_load(quantity)}
    if "displacement" in offers and driving and driving <= {"imposed", "rotation"}:
        offers["displacement"].is_complete = False
        offers["displacement"].notes.append(
            "The only loads are prescribed motions, so the largest displacement hardly depends on anything else. "
            "A stress or a reaction makes a better response."
        )
    usual = usual_responses((name, offer.keys) for name, offer in offers.items())

    def rank(name: str) -> tuple[bool, bool]:
        offer = offers[name]
        is_main = name in (*_MAIN_RESULTS, "frequency", "buckling_factor")
        is_last = offer.last_step == max(each.last_step for each in offers.values())
        return not (is_main and is_last), not (is_main and offer.is_complete)

    survey.responses = {name: usual[name] for name in sorted(usual, key=rank)}
    if not survey.responses:
        label = "NT" if deck.named("*HEATTRANSFER") else "U"
        survey.responses = usual_responses([(_OF_NODES[label], {"at": "max"})])
        has_states = any(_gives(step, _OF_NODES[label]) for step in steps)
        step = "before the first *END STEP" if has_states else "in a static, dynamic or thermal step"
        survey.missing_request = (
            f"The deck writes no result that can be read. Add the two lines '*NODE FILE' and '{label}' to the "
            f"template, {step}."
        )
        return
    first = next(iter(survey.responses))
    survey.notes += offers[first].notes
    if one_point := sorted(deck.element_types.intersection(mesh.ONE_POINT)):
        survey.notes.append(
            f"{one_point[0]} elements have one integration point. They give no bending stress, and their bending "
            "stiffness can be wrong many times over. If the model bends or buckles, use S4, S8R or B32R."
        )
    if "stress" in offers and first != "stress":
        survey.notes += _notes_on_bending(deck, [step for step in steps if _gives(step, "stress")], model)


def _is_load(quantity: Quantity) -> bool:
    return quantity.kind in (Kind.LOAD, Kind.WEIGHT) and bool(quantity.numbers)


def _eigenvalues(deck: Deck, steps: Sequence[Step]) -> Iterator[_Offer]:
    for result, describe in (("frequency", _lowest_frequency), ("buckling_factor", _lowest_factor)):
        if own := [step for step in steps if eigenvalue_of(step) == result]:
            offer = _Offer(result, {"at": "min"} if len(own) > 1 else {}, own[-1].number)
            describe(offer, deck, own)
            yield offer


def _lowest_frequency(offer: _Offer, deck: Deck, steps: Sequence[Step]) -> None:
    """CalculiX keeps a mode's number when a lower bound leaves out those before it."""
    rows = [[*next(step.procedure.rows(), []), "", ""] for step in steps]
    bound = max(real(row[1]) for row in rows)
    is_held = any(row[0] for card in deck.named("*BOUNDARY") for row in card.rows())
    is_grounded = is_held or "SPRING1" in deck.element_types or deck.is_restart
    if deck.named("*SELECTCYCLICSYMMETRYMODES"):
        offer.keys |= {"mode": None if bound > 0 else 1, "over": "min"}  # of all nodal diameters
    elif bound > 0:
        offer.keys |= {"mode": None, "over": "min"}
    elif not is_grounded and all(name.startswith(("C3D", "S", "B3")) for name in deck.element_types):
        offer.keys["mode"] = _RIGID_BODY_MODES + 1
        offer.notes.append(
            "Nothing holds the model, so its first six modes are rigid-body motions. The response is the seventh, "
            "and *FREQUENCY must ask for that many."
        )
    if bound > 0:
        offer.notes.append(
            f"*FREQUENCY leaves out modes below {bound:g}, and the response is the lowest of the rest. Keep that "
            "bound far below the limit, or a mode that falls under it will pass for safe."
        )


def _lowest_factor(offer: _Offer, _: Deck, steps: Sequence[Step]) -> None:
    offer.notes.append(
        "The structure buckles at buckling_factor times all the loads of the *BUCKLE step, so a limit of 1 is right "
        "only if those are the real loads. If the deck has a unit load, raise its variable's mean to suit. "
        "The factor is that of a perfect, elastic structure."
    )


def _gives(step: Step, result: str) -> bool:
    """Whether the step has states of this result, which mode shapes are not."""
    if result == "temperature":
        return step.is_thermal
    return step.is_mechanical or (step.procedure.keyword == HARMONIC and result != "contact_pressure")


def _requests(step: Step, result: str) -> list[Card]:
    """CalculiX reads four letters of a label. A PRINT card for nodes or elements needs a set."""
    return [
        card
        for card in step.requests
        if card.parameters.get("FREQUENCY") != "0"
        if _set(card) or card.keyword not in ("*NODEPRINT", "*ELPRINT")
        if any(
            _RESULTS.get(card.keyword[:3], {}).get(label[:4]) == result
            for row in card.rows()
            for label in row
        )
    ]


def _set(card: Card) -> str:
    return card.parameters.get("NSET") or card.parameters.get("ELSET", "")


def _is_of_dummy_nodes(card: Card, model: Model | None) -> bool:
    """A bolt's reference node or a ROT NODE has a displacement that is not the structure's."""
    if model is None or "NSET" not in card.parameters or not len(model.dummy_nodes):
        return False
    return bool(np.isin(model.listed_nodes(card.parameters["NSET"]), model.dummy_nodes).all())


def _fields(deck: Deck, steps: Sequence[Step], model: Model | None) -> Iterator[_Offer]:
    for result in (name for names in _RESULTS.values() for name in names.values()):
        giving = [step for step in steps if _gives(step, result)]
        written = {
            step.number: cards
            for step in giving
            if (cards := [card for card in _requests(step, result) if not _is_of_dummy_nodes(card, model)])
        }
        if not written:
            continue
        offer = _Offer(result, {"at": "max"}, max(written))
        if steps[offer.last_step - 1].procedure.keyword == HARMONIC:
            offer.keys["step"] = offer.last_step
            if len(giving) > 1:
                offer.notes.append(
                    f"The response covers only the steady-state dynamics of step {max(written)}."
                )
            giving, written = [steps[offer.last_step - 1]], {offer.last_step: written[offer.last_step]}
        _choose_place(offer, list(written.values()), deck, model)
        _note_gaps_in_time(offer, giving, written)
        if result in ("stress", "strain") and (notes := _notes_on_bending(deck, giving, model, result)):
            offer.notes += notes
            offer.is_complete = False
        if result == "temperature" and not deck.named("*CFLUX", "*DFLUX") and _is_steady(giving):
            offer.notes.append(
                "The model has no heat input, so its highest temperature is often a prescribed one, on which its "
                "materials have no effect. Name the 'set' or 'node' that must stay cool."
            )
        yield offer


def _is_steady(steps: Sequence[Step]) -> bool:
    return all("STEADYSTATE" in step.procedure.parameters for step in steps)


def _choose_place(offer: _Offer, by_step: list[list[Card]], deck: Deck, model: Model | None) -> None:
    """With no place, a response takes in everything that is written."""
    listing = [[card for card in cards if card.parameters.get("TOTALS") != "ONLY"] for cards in by_step]
    if all(cards and _cover_the_model(cards, deck, model) for cards in listing):
        return
    offer.is_complete = False
    names = list(dict.fromkeys(_set(card) for cards in by_step for card in cards if _set(card)))
    if not any(listing):
        offer.keys |= {"set": names[0], "over": None} if names else {}
        names = names[:1]
    elif len(names) == 1 and names[0].isascii() and all(_set(card) for cards in by_step for card in cards):
        offer.keys["set"] = names[0]
    label = next(key for labels in _RESULTS.values() for key, name in labels.items() if name == offer.result)
    card = "*EL FILE" if label in _OF_ELEMENTS else "*NODE FILE"
    offer.notes.append(
        f"The deck writes the {offer.result} only for set {first_few(names, 5)}, so the response leaves out any "
        f"other part of the model. To cover it all, put '{card}' and '{label}' in every step of the template"
        + (", and remove 'set'." if "set" in offer.keys else ".")
    )


def _cover_the_model(cards: list[Card], deck: Deck, model: Model | None) -> bool:
    if not all(map(_set, cards)):
        return True
    for key, keyword in (("NSET", "*NODE"), ("ELSET", "*ELEMENT")):
        names = {card.parameters[key] for card in cards if key in card.parameters}
        if not names or not deck.named(keyword):
            continue
        if all(card.parameters.get(key) in names for card in deck.named(keyword)):
            return True
        if model is not None:
            elements = union(group.ids for group in model.groups if group.kind is not mesh.Kind.OTHER)
            members = model.listed_nodes if key == "NSET" else model.listed_elements
            wanted = model.nodes_of(elements) if key == "NSET" else elements
            if len(wanted) and np.isin(wanted, np.concatenate([members(name) for name in names])).all():
                return True
    return False


def _note_gaps_in_time(offer: _Offer, steps: Sequence[Step], written: dict[int, list[Card]]) -> None:
    if silent := [str(step.number) for step in steps if step.number not in written]:
        offer.is_complete = False
        offer.notes.append(
            f"Step {first_few(silent, 10)} writes no {offer.result}, so the response leaves it out. Ask for it there."
        )
    thinned = [
        str(step.number)
        for step in steps
        if step.number in written and (step.is_transient or step.procedure.keyword == "*MODALDYNAMIC")
        if all(_skips_increments(card, step) for card in written[step.number])
    ]
    if thinned:
        offer.notes.append(
            f"Step {first_few(thinned, 10)} writes only some of its increments, so the response misses any peak "
            "between them. To see them all, remove FREQUENCY and TIME POINTS from the template's requests."
        )


def _skips_increments(card: Card, step: Step) -> bool:
    cards = [card, *(other for other in step.cards if other.keyword == "*OUTPUT")]
    return any(
        "TIMEPOINTS" in each.parameters or real(each.parameters.get("FREQUENCY", "")) > 1 for each in cards
    )


def _notes_on_bending(
    deck: Deck, steps: Sequence[Step], model: Model | None, result: str = "stress"
) -> list[str]:
    """Why the output may lack the surface values of shells and beams. The reader then refuses the response."""
    types = sorted(name for name in deck.element_types if name[:1] in ("S", "B") and name[1:2].isdecimal())
    printed = (
        [card for card in _requests(step, result) if REQUESTS[card.keyword] == ".dat"] for step in steps
    )
    if not types or all(cards and _cover_the_model(cards, deck, model) for cards in printed):
        return []
    filing = [card for card in deck.cards if REQUESTS.get(card.keyword) == ".frd"]
    if (
        result == "stress"
        and types[0][0] == "B"
        and any("SECTIONFORCES" in card.parameters for card in filing)
    ):
        return [
            "With SECTION FORCES the beams give forces and no stress. For the stress, print S with *EL PRINT."
        ]
    if any(card.parameters.get("OUTPUT") == "2D" for card in filing):
        return [
            f"With OUTPUT=2D the {result} of shells and beams lacks their bending. To use it, change that to "
            "OUTPUT=3D in the template."
        ]
    return []
