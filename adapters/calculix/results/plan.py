"""How to get a response's values from the rows of one file, worked out once for all frames that share them."""

from collections.abc import Callable
from dataclasses import dataclass, field

from orchestrator.errors import first_few
from orchestrator.solving.responses.places import Places
from orchestrator.solving.responses.response import Response
from orchestrator.solving.responses.selection import Selection

from ..arrays import Floats, Ints
from ..deck.cards import Card
from ..deck.steps import Step
from .files import Files
from .quantities import QUANTITIES, Component, interpret
from .scope import NotHeldError, Scope
from .tables import Per, Rows

SEGMENTS_IN_A_CIRCLE = 180
AXISYMMETRIC = (
    "CalculiX prints an axisymmetric model's forces and energies for a segment of 2 degrees. They are given here "
    "for the whole circle, so do not multiply them by 180 again."
)
PARTIAL, OTHER_AXES, SHELL_AXES = 4, 2, 1
"""What counts against one file where the other may do better."""


@dataclass(frozen=True)
class Request:
    """A response, interpreted."""

    files: Files
    response: Response
    quantity: str
    component: Component
    scope: Scope


def request_for(files: Files, response: Response) -> Request:
    quantity, component = interpret(response)
    printed = {
        table.set for frame in files.listing(".dat").frames for table in frame.of(quantity) if table.set
    }
    return Request(files, response, quantity, component, Scope(files, response, quantity, list(printed)))


@dataclass(frozen=True)
class Source:
    """What one file holds of the quantity in one frame."""

    suffix: str
    per: Per
    rows: Rows
    sets: list[str]
    """The sets that the rows were printed for."""
    step: Step | None

    def cards(self, quantity: str) -> list[Card]:
        """The requests that wrote the rows, if the deck is at hand."""
        cards = self.step.asking_for(QUANTITIES[quantity].label, self.suffix) if self.step else []
        if self.suffix == ".frd":
            return cards[-1:]
        return [
            card for card in cards if {card.parameters.get(key) for key in ("NSET", "ELSET")} & {*self.sets}
        ]

    def asks_for_global_axes(self, quantity: str) -> bool | None:
        """What the request says, or None if it leaves the axes to the default."""
        answers = [card.parameters.get("GLOBAL", "") for card in self.cards(quantity)]
        return answers[-1].startswith("Y") if answers and all(answers) else None


@dataclass
class Plan:
    places: Places
    gather: Callable[[Floats], Floats]
    """Gives a row of components for each place. It is linear, so it serves imaginary parts too."""
    meaning: str = ""
    warnings: list[str] = field(default_factory=list)
    drawback: int = 0
    review: Callable[[Floats, Floats], list[str]] | None = None
    """Gives the warnings that depend on the file's values and on the response's."""


def require_listed(listed: Selection | None, held: Ints, kind: str, suffix: str) -> None:
    if listed and (missing := listed.missing(held)):
        raise NotHeldError(f"The {suffix} does not have it for {kind} {first_few(missing, 5)}.")


def require_all(request: Request, source: Source, plan: Plan, lacking: Ints, kind: str) -> None:
    """Refuse a file that lacks some of the places named. With none named, warn if it may matter."""
    if not len(lacking) or request.files.may_remove_elements:
        return
    written = f"set {', '.join(source.sets)}" if source.sets else "part of the model"
    if not request.scope.is_whole_model:
        examples = first_few([str(number) for number in lacking[:6]], 5)
        raise NotHeldError(f"The {source.suffix} has it only for {written}, and not for {kind} {examples}.")
    plan.drawback += PARTIAL
    over = request.response.over
    if over == "sum" or (over and request.quantity != "reaction"):
        plan.warnings.append(
            f"The {request.quantity} is written only for {written}, so a response with no place covers no more. "
            "Name that place, or write the result for the whole model."
        )
