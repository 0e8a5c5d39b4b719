"""Whether a static model's supports hold it against moving and turning as a whole."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints, union
from .cards import Card, Deck
from .mesh import DeckMesh
from .model import Model

_OTHER_SUPPORTS = ("*EQUATION", "*MPC", "*TRANSFORM", "*CYCLICSYMMETRYMODEL", "*SUBMODEL", "*MATRIXASSEMBLE")
_HAS_ROTATIONS = re.compile(r"[SB]\d|U")
"""Shells, beams and user elements, of which CalculiX's own are a beam and shells."""
_HAS_WIDTH = re.compile(r"C3D|M3D|S\d")
_ON_THE_AXIS = 1e-5
"""A node this near to an axis, as a share of the model's size, lies on it but for the deck's rounding."""
_LINES_FOR_SIZE = 100
"""About this many nodes of each piece of a file are read, to tell the model's size."""
_MOST_NODES_TO_LOOK_UP = 100_000
"""So many held nodes are most of a mesh, which is then quicker to parse whole."""
_DIGITS_OF_AN_ID = 10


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


def hinge_warnings(model: Model) -> Iterator[str]:
    """Supports on one line, or planes of symmetry, may hold every translation and still let the model turn.

    CalculiX then solves it unless a load drives that turn, and adds an angle that comes from round-off.
    """
    deck = model.deck
    if deck.is_restart or not _rests_on_boundaries(deck) or free_directions(deck):
        return
    held = list(model.held.values())
    if not all(map(len, held)) or np.isin(model.dummy_nodes, np.concatenate(held)).any():
        return
    if len(turns := _held_rotations(model)) == 3:
        return
    mesh = _some_nodes(model, union(held))
    size = np.ptp(mesh.coordinates, axis=0).max() if len(mesh.nodes) else 0.0
    # For a unit turn about each axis, this is how far each support gives, beyond a translation of them all.
    gives = [
        np.cross(points - points.mean(axis=0), np.eye(3)[axis]) / (size or 1.0)
        for axis, points in enumerate(map(mesh.positions, held))
    ]
    resisted = np.concatenate([*gives, np.eye(3)[turns]])
    for axis in np.linalg.eigh(resisted.T @ resisted)[1].T:
        if np.abs(resisted @ axis).max() > _ON_THE_AXIS:
            return
        if any(map(_HAS_WIDTH.match, deck.element_types)) or _moves_a_node(model, axis, size):
            along = ", ".join(f"{each:zg}" for each in (axis * np.sign(axis[np.abs(axis).argmax()])).round(2))
            yield (
                f"The supports leave the model free to turn about an axis along ({along}), so its displacements "
                "are arbitrary. Hold a node off that axis, or a rotation. Solids have no rotations, and those of a "
                "*RIGID BODY are 1 to 3 of its ROT NODE."
            )
            return


def _rests_on_boundaries(deck: Deck) -> bool:
    """Whether this is a static model in space that has no supports but its *BOUNDARY cards."""
    is_plane = any(name.startswith(("CP", "CAX", "T2D", "B2")) for name in deck.element_types)
    has_other_supports = "SPRING1" in deck.element_types or deck.named(*_OTHER_SUPPORTS)
    return not (is_plane or has_other_supports) and bool(deck.named("*STATIC"))


def _moves_a_node(model: Model, axis: Floats, size: float) -> bool:
    """A straight bar that spins about itself moves no node."""
    moves = np.cross(axis, model.positions(model.material_nodes))
    return bool(len(moves) and np.ptp(moves, axis=0).max() > 10 * _ON_THE_AXIS * size)


def _held_rotations(model: Model) -> list[int]:
    """The axes about which some node is held that has rotations. CalculiX ignores 4 to 6 at any other."""
    deck = model.deck
    # A rigid body's reference node has no rotations: they are the translations of its ROT NODE.
    rigid = model.named_nodes("*RIGIDBODY", "REFNODE")
    each = (np.setdiff1d(model.held_freedoms[name], rigid) for name in ("rx", "ry", "rz"))
    held = {axis: nodes for axis, nodes in enumerate(each) if len(nodes)}
    if not held or all(map(_HAS_ROTATIONS.match, deck.element_types)):
        return list(held)
    cards = [card for card in deck.named("*ELEMENT") if _HAS_ROTATIONS.match(card.parameters.get("TYPE", ""))]
    # Finding one node in the text of a large shell mesh is much quicker than parsing it.
    text = b"\n".join(card.text() for card in cards)
    if all(re.search(rb",%d\b" % node, text) for node in {nodes[0] for nodes in held.values()}):
        return list(held)
    attached = (group.nodes for group in DeckMesh(Deck(cards, [])).groups)
    with_rotations = union([*attached, model.named_nodes("*COUPLING", "REFNODE")])
    return [axis for axis, nodes in held.items() if np.isin(nodes, with_rotations).any()]


def _some_nodes(model: Model, wanted: Ints) -> DeckMesh:
    """The wanted nodes, and enough others to tell the model's size. Parsing them all would slow every run."""
    if len(wanted) > _MOST_NODES_TO_LOOK_UP:
        return model
    lines = [
        _chosen_lines(piece, wanted)
        for card in model.deck.named("*NODE")
        for data in card.data
        for _, piece in ([(0, data)] if isinstance(data, bytes) else data.pieces())
    ]
    return DeckMesh(Deck([Card("*NODE", "*NODE", [b"".join(lines)])], []))


def _chosen_lines(piece: bytes, wanted: Ints) -> bytes:
    text = piece.translate(None, b" \t") + b"\n"
    characters = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero(characters == ord("\n")) + 1
    starts = np.concatenate([[0], ends[:-1]])
    ids = _leading_integers(characters, starts)
    # A line that starts with no digit is left to the parser.
    chosen = np.isin(ids, wanted) | (ids == 0)
    chosen[:: max(1, len(ids) // _LINES_FOR_SIZE)] = True
    return b"".join(text[start:end] for start, end in zip(starts[chosen], ends[chosen], strict=True))


def _leading_integers(characters: NDArray[np.uint8], starts: Ints) -> Ints:
    """The number that the digits at each start spell, or 0 where there are none."""
    numbers, goes_on = np.zeros(len(starts), np.int64), np.ones(len(starts), bool)
    for column in range(_DIGITS_OF_AN_ID):
        # Characters below "0" wrap round to large values.
        digits = characters.take(starts + column, mode="clip") - np.uint8(ord("0"))
        goes_on &= digits < 10
        if not goes_on.any():
            break
        numbers = np.where(goes_on, 10 * numbers + digits, numbers)
    return numbers
