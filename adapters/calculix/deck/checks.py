"""Mistakes in a deck that CalculiX gives no warning of."""

import re
from collections.abc import Iterator
from itertools import islice

from ...common.scanning import head
from .cards import Card, Deck, real, squeeze
from .supports import free_directions
from .writing import REAL_WIDTH

_LINES_PER_CARD = 1000
_BYTES_PER_FILE = 1 << 20
_EXPONENT_OF_LONG_NUMBER = re.compile(rb"[eEdD](?<=[\d.]{14}.)[-+]?\d+")
_REQUIRED_FIELDS = {"*CLOAD": 3, "*DLOAD": 3, "*DSLOAD": 3, "*ELASTIC": 1, "*DENSITY": 1, "*PLASTIC": 1}
"""The field, counted from 1, that holds a card's main value."""
_MODULI = (0, 1, 2, 6, 7)
"""The fields of the first line of ENGINEERING CONSTANTS that hold moduli."""
_COMPUTED_LOADS = ("NU", "NP", "NEWTON")
"""These mark the labels of loads whose size comes from a user routine, a network or the masses."""


def deck_warnings(deck: Deck) -> Iterator[str]:
    yield from _blank_values(deck)
    yield from _long_numbers(deck)
    if deck.is_restart:
        return
    springs = [card for card in deck.named("*SPRING") if "NONLINEAR" in card.parameters]
    if springs and deck.steps and not any(map(_is_geometrically_nonlinear, deck.steps)):
        yield "A *SPRING is NONLINEAR, but no *STEP has NLGEOM: CalculiX may give the linear answer."
    if free := free_directions(deck):
        yield f"No *BOUNDARY holds the model in {' or '.join(free)}, so its displacements are arbitrary."


def _blank_values(deck: Deck) -> Iterator[str]:
    for card in deck.named(*_REQUIRED_FIELDS):
        column = _REQUIRED_FIELDS[card.keyword]
        takes_values = not {"USER", "SUBMODEL"}.intersection(card.parameters)
        rows = islice(card.rows(), _LINES_PER_CARD if column > 1 else 1)
        if takes_values and any(_is_blank(row, column) for row in rows):
            yield f"A value below {card.keyword} is blank. CalculiX reads it as zero."
    for card in deck.named("*ELASTIC"):
        first = [*next(card.rows(), []), *[""] * 8]
        if card.parameters.get("TYPE", "").startswith("ENGIN") and not all(real(first[at]) for at in _MODULI):
            yield (
                "A modulus among the ENGINEERING CONSTANTS is blank or zero. CalculiX needs all of them, even in a "
                "shell, or its results are meaningless."
            )


def unused_materials(deck: Deck) -> set[str]:
    """CalculiX counts a *SURFACE INTERACTION among its materials."""
    used = {card.parameters.get("MATERIAL", "") for card in deck.cards}
    laminates = (card for card in deck.named("*SHELLSECTION") if "COMPOSITE" in card.parameters)
    used |= {"".join(row[2:3]) for card in laminates for row in card.rows()}
    return {card.parameters.get("NAME", "") for card in deck.named("*MATERIAL", "*SURFACEINTERACTION")} - used


def _long_numbers(deck: Deck) -> Iterator[str]:
    """Numbers that were typed in, or joined into lines of text, and so did not go through `write_deck`."""
    for path in deck.files:
        text = head(path, _BYTES_PER_FILE)
        for exponent in _EXPONENT_OF_LONG_NUMBER.finditer(text):
            line = squeeze(text[text.rfind(b"\n", 0, exponent.start()) + 1 : exponent.end()])
            if len(line.rpartition(",")[2]) > REAL_WIDTH and not line.startswith("*"):
                yield f"CalculiX misreads a number in {path.name}: it is over {REAL_WIDTH} characters long."
                break


def _is_blank(row: list[str], column: int) -> bool:
    comes_from_elsewhere = column > 1 and len(row) > 1 and any(label in row[1] for label in _COMPUTED_LOADS)
    return not "".join(row[column - 1 : column]) and not comes_from_elsewhere


def _is_geometrically_nonlinear(step: list[Card]) -> bool:
    return step[0].parameters.get("NLGEOM", "NO") != "NO"
