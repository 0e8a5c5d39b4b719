"""A second deck that finds the buckling factors which CalculiX skips.

CalculiX seeks the factors f with the largest |f / (f - 1)|, so it takes any factor above 1 before one below
0.5, and numbers what it finds from 1. Under a much smaller load, all factors lie above 1 and come in order.
"""

from collections.abc import Iterator

from .cards import Card, Deck, real
from .steps import REQUESTS, Step, steps_of

SCALE = 0.01
"""The share of the load. With a smaller one, round-off would spoil the factors."""
_ACCURACY, _FEWEST_VECTORS = "1.E-6", 20
"""The accuracy applies to f / (f - 1), which is now close to 1."""
_VALUE_COLUMNS = {"*CLOAD": 2, "*DLOAD": 2, "*DSLOAD": 2, "*BOUNDARY": 3}


def with_smaller_load(deck: Deck) -> bytes | None:
    """The deck up to its last *BUCKLE step, with no output. None if some load in such a step cannot be scaled."""
    steps = list(steps_of(deck))
    buckles = [step for step in steps if step.procedure.keyword == "*BUCKLE"]
    if deck.is_restart or not buckles:
        return None
    is_prestressed = any(
        card.parameters.get("TYPE") in ("STRESS", "PLASTICSTRAIN")
        for card in deck.named("*INITIALCONDITIONS")
    )
    if is_prestressed or not all(_can_be_scaled(step, steps[: step.number - 1]) for step in buckles):
        return None
    model = deck.cards[: len(deck.cards) - sum(len(step.cards) for step in steps)]
    lines = [line for card in model if card.keyword != "*HEADING" for line in _lines(card)]
    for step in steps[: buckles[-1].number]:
        for card in step.cards:
            if card.keyword not in (*REQUESTS, "*RESTART"):
                lines += _buckling_lines(card) if step.procedure.keyword == "*BUCKLE" else _lines(card)
    return b"".join(line + b"\n" for line in lines if line)


def _can_be_scaled(step: Step, earlier: list[Step]) -> bool:
    """Forces of earlier steps are dropped or are a preload. Temperatures and imposed motions may carry over."""
    loads = [card for card in step.cards if card.keyword in _VALUE_COLUMNS]
    if any({"USER", "SUBMODEL"} & card.parameters.keys() for card in loads):
        return False
    if any("NU" in "".join(row[1:2]) for card in loads for row in card.rows()):
        return False
    before = [card for each in earlier if each.procedure.keyword != "*BUCKLE" for card in each.cards]
    before = [] if step.is_perturbation else before
    moved = (row for card in before if card.keyword == "*BOUNDARY" for row in card.rows())
    is_heated = any(card.keyword == "*TEMPERATURE" for card in (*before, *step.cards))
    return not is_heated and not any(real("".join(row[3:4])) for row in moved)


def _lines(card: Card) -> list[bytes]:
    return [card.line.encode("latin-1"), card.text()]


def _buckling_lines(card: Card) -> list[bytes]:
    if card.keyword == "*BUCKLE":
        modes = int(real(next(card.rows(), ["1"])[0]))
        return [_lines(card)[0], f"{modes},{_ACCURACY},{max(4 * modes, _FEWEST_VECTORS)}".encode()]
    if column := _VALUE_COLUMNS.get(card.keyword):
        return list(_scaled(card, column))
    return _lines(card)


def _scaled(card: Card, column: int) -> Iterator[bytes]:
    yield _lines(card)[0]
    for row in card.rows():
        fields = (f"{SCALE * real(text):.11E}" if at == column else text for at, text in enumerate(row))
        yield ",".join(fields).encode("latin-1")
