"""Mistakes in a deck that CalculiX gives no warning of."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from ...common.scanning import head
from .cards import Card, Deck, real, squeeze
from .model import Model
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
_OTHER_SUPPORTS = ("*EQUATION", "*MPC", "*TRANSFORM", "*CYCLICSYMMETRYMODEL", "*SUBMODEL", "*MATRIXASSEMBLE")
_ON_THE_AXIS = 1e-5
"""A node this near to an axis, as a share of the model's size, lies on it but for the deck's rounding."""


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


def _rests_on_boundaries(deck: Deck) -> bool:
    """Whether this is a static model in space that has no supports but its *BOUNDARY cards."""
    is_plane = any(name.startswith(("CP", "CAX", "T2D", "B2")) for name in deck.element_types)
    has_other_supports = "SPRING1" in deck.element_types or deck.named(*_OTHER_SUPPORTS)
    return not (is_plane or has_other_supports) and bool(deck.named("*STATIC"))


def hinge_warnings(model: Model) -> Iterator[str]:
    """Supports on one line, or planes of symmetry, may hold every translation and still let the model turn.

    CalculiX then solves it unless a load drives that turn, and adds an angle that comes from round-off.
    """
    deck = model.deck
    if deck.is_restart or not _rests_on_boundaries(deck) or free_directions(deck):
        return
    # Where the supports hold every rotation by themselves, the mesh need not be read.
    turns = [axis for axis, name in enumerate(("rx", "ry", "rz")) if len(model.held_freedoms[name])]
    held = list(model.held.values())
    if len(turns) == 3 or not all(map(len, held)) or np.isin(model.dummy_nodes, np.concatenate(held)).any():
        return
    size = np.ptp(model.coordinates, axis=0).max() if len(model.nodes) else 0.0
    # For a unit turn about each axis, this is how far each support gives, beyond a translation of them all.
    gives = [
        np.cross(points - points.mean(axis=0), np.eye(3)[axis]) / (size or 1.0)
        for axis, points in enumerate(map(model.positions, held))
    ]
    resisted = np.concatenate([*gives, np.eye(3)[turns]])
    for axis in np.linalg.eigh(resisted.T @ resisted)[1].T:
        if np.abs(resisted @ axis).max() > _ON_THE_AXIS:
            return
        moves = np.cross(axis, model.positions(model.material_nodes))
        # A straight bar that spins about itself moves no node.
        if len(moves) and np.ptp(moves, axis=0).max() > 10 * _ON_THE_AXIS * size:
            along = ", ".join(f"{each:zg}" for each in (axis * np.sign(axis[np.abs(axis).argmax()])).round(2))
            yield (
                f"The supports leave the model free to turn about an axis along ({along}), so its displacements "
                "are arbitrary. Hold a rotation too, or a node off that axis."
            )
            return


def free_directions(deck: Deck) -> list[str]:
    """The translations that nothing in a static model resists, as far as its cards can show."""
    if not _rests_on_boundaries(deck):
        return []
    free = {1: "x", 2: "y", 3: "z"}
    for row in (row for card in deck.named("*BOUNDARY") for row in card.rows()):
        with suppress(ValueError, IndexError):
            for direction in range(int(row[1]), int("".join(row[2:3]) or row[1]) + 1)[:4]:
                free.pop(direction, None)
        if not free:
            break
    return list(free.values())
