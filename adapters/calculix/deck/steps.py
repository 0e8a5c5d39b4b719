"""A deck's steps: the procedure of each, and the output requests that hold in it."""

from collections.abc import Iterator
from dataclasses import dataclass

from .cards import Card, Deck, real

HARMONIC = "*STEADYSTATEDYNAMICS"
_COUPLED = ("*COUPLEDTEMPERATURE-DISPLACEMENT", "*UNCOUPLEDTEMPERATURE-DISPLACEMENT")
_MECHANICAL = ("*STATIC", "*VISCO", "*DYNAMIC", "*MODALDYNAMIC", *_COUPLED)
_THERMAL = ("*HEATTRANSFER", *_COUPLED)
_OTHER_PROCEDURES = (
    *("*FREQUENCY", "*BUCKLE", HARMONIC, "*COMPLEXFREQUENCY", "*GREEN", "*SENSITIVITY", "*NOANALYSIS"),
    *("*CFD", "*ELECTROMAGNETICS", "*SUBSTRUCTUREGENERATE", "*CRACKPROPAGATION", "*ROBUSTDESIGN"),
)
REQUESTS = {
    **dict.fromkeys(("*NODEPRINT", "*ELPRINT", "*CONTACTPRINT", "*SECTIONPRINT"), ".dat"),
    **dict.fromkeys(("*NODEFILE", "*ELFILE", "*CONTACTFILE"), ".frd"),
    **dict.fromkeys(("*NODEOUTPUT", "*ELEMENTOUTPUT", "*CONTACTOUTPUT"), ".frd"),
}
"""The file that each card writes to."""
_SAME_REQUEST = {"*NODEOUTPUT": "*NODEFILE", "*ELEMENTOUTPUT": "*ELFILE", "*CONTACTOUTPUT": "*CONTACTFILE"}


@dataclass(frozen=True)
class Step:
    number: int
    cards: list[Card]
    procedure: Card
    """Of several procedures in one step, CalculiX takes the last. With none, this is the *STEP card."""
    requests: list[Card]
    """The step's own, and those of earlier steps that it does not replace."""

    @property
    def is_mechanical(self) -> bool:
        """Whether it gives displacements and stresses that are neither mode shapes nor amplitudes."""
        return self.procedure.keyword in _MECHANICAL

    @property
    def is_thermal(self) -> bool:
        return self.procedure.keyword in _THERMAL and "FREQUENCY" not in self.procedure.parameters

    @property
    def is_perturbation(self) -> bool:
        return "PERTURBATION" in self.cards[0].parameters

    @property
    def has_amplitudes(self) -> bool:
        """Whether some load follows a curve of its own, and not a ramp over the step."""
        return any("AMPLITUDE" in card.parameters for card in self.cards)

    @property
    def is_transient(self) -> bool:
        """Whether a peak may lie within the step."""
        is_heating = self.is_thermal and "STEADYSTATE" not in self.procedure.parameters
        return is_heating or self.procedure.keyword == "*DYNAMIC" or self.has_amplitudes

    @property
    def period(self) -> float:
        return real("".join(next(self.procedure.rows(), [])[1:2])) or 1.0

    def asking_for(self, label: str, suffix: str) -> list[Card]:
        """The requests that write a variable, such as U, to the .dat or the .frd."""
        cards = (card for card in self.requests if REQUESTS[card.keyword] == suffix)
        return [card for card in cards if any(label in row for row in card.rows())]


def steps_of(deck: Deck) -> Iterator[Step]:
    requests: dict[str, list[Card]] = {}
    for number, cards in enumerate(deck.steps, start=1):
        own: dict[str, list[Card]] = {}
        for card in cards:
            if card.keyword in REQUESTS:
                own.setdefault(_SAME_REQUEST.get(card.keyword, card.keyword), []).append(card)
        requests |= own
        procedures = [card for card in cards if card.keyword in (*_MECHANICAL, *_THERMAL, *_OTHER_PROCEDURES)]
        yield Step(
            number, cards, [cards[0], *procedures][-1], [card for kind in requests.values() for card in kind]
        )
