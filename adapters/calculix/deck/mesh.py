"""A deck's nodes, elements, sets and surfaces, as arrays."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from io import BytesIO

import numpy as np

from ..arrays import NO_IDS, Floats, Ints, rows_of, union
from .cards import Card, Deck, real

_FIELDS_ON_A_LINE = 16
_LARGEST_GENERATED_SET = 10**8
ONE_POINT = ("S4R", "B31R")
"""Shells and beams with one integration point, in which only hourglass control resists bending."""


class Kind(StrEnum):
    SOLID = "solid"
    PLANE = "plane"
    """Plane stress, plane strain, axisymmetric and membrane elements, which do not bend."""
    SHELL = "shell"
    BEAM = "beam"
    TRUSS = "truss"
    OTHER = "other"
    """Springs, masses, couplings, networks and user elements."""


_TYPES = (
    (re.compile(r"[DF]?C?3D(\d+)\D*"), Kind.SOLID),
    (re.compile(r"(?:CPS|CPE|CAX|M3D|DC2D|DCAX)(\d)\D*"), Kind.PLANE),
    (re.compile(r"D?S(\d)R?"), Kind.SHELL),
    (re.compile(r"T[23]D(\d)"), Kind.TRUSS),
)
_SOLID_FACES = {
    4: ("1 2 3 5 6 7", "1 4 2 8 9 5", "2 4 3 9 10 6", "3 4 1 10 8 7"),
    6: ("1 2 3 7 8 9", "4 5 6 10 11 12", "1 2 5 4 7 14 10 13", "2 3 6 5 8 15 11 14", "3 1 4 6 9 13 12 15"),
    8: (
        *("1 2 3 4 9 10 11 12", "5 8 7 6 16 15 14 13", "1 5 6 2 17 13 18 9"),
        *("2 6 7 3 18 14 19 10", "3 7 8 4 19 15 20 11", "4 8 5 1 20 16 17 12"),
    ),
}
"""By the number of corners: the nodes of each face, counted from 1, with the midside nodes last."""
_SOLID_CORNERS = {10: 4, 15: 6, 20: 8}


@dataclass(frozen=True, eq=False)
class Group:
    """The elements of one card."""

    type: str
    kind: Kind
    ids: Ints
    nodes: Ints
    """A row for each element."""

    @property
    def corners(self) -> int:
        count: int = self.nodes.shape[1]
        if self.kind is Kind.SOLID:
            return _SOLID_CORNERS.get(count, count)
        return count // 2 if count > 4 else count

    def face(self, label: str) -> list[int]:
        """The columns of `nodes` that a face, such as S2, has."""
        count = self.nodes.shape[1]
        number = int(label[1:]) - 1 if label[1:].isdecimal() else -1
        if self.kind is Kind.SOLID and 0 <= number < len(faces := _SOLID_FACES.get(self.corners, ())):
            return [int(node) - 1 for node in faces[number].split() if int(node) <= count]
        edge = number - 2 * (self.kind is Kind.SHELL)
        if self.kind in (Kind.PLANE, Kind.SHELL) and 0 <= edge < self.corners:
            return [at for at in (edge, (edge + 1) % self.corners, self.corners + edge) if at < count]
        return list(range(count))


class DeckMesh:
    """Each part is parsed when it is first needed. Names are in upper case."""

    def __init__(self, deck: Deck) -> None:
        self.deck = deck
        self._sets: dict[tuple[str, str, int], Ints | None] = {}

    @cached_property
    def _node_cards(self) -> dict[int, Floats]:
        """By each card's place in the deck."""
        return {at: _node_table(card) for at, card in enumerate(self.deck.cards) if card.keyword == "*NODE"}

    @cached_property
    def _node_table(self) -> Floats:
        """Sorted by id. Of two definitions of a node, the later holds."""
        table = np.concatenate([np.zeros((0, 4)), *self._node_cards.values()])[::-1]
        return table[np.unique(table[:, 0], return_index=True)[1]]

    @cached_property
    def nodes(self) -> Ints:
        return self._node_table[:, 0].astype(np.int64)

    @property
    def coordinates(self) -> Floats:
        return self._node_table[:, 1:]

    def size_up_to(self, enough: float) -> float:
        """The largest coordinate of any node. The search ends at one that is large enough."""
        size = 0.0
        for row in (row for card in self.deck.named("*NODE") for row in card.rows()):
            size = max([size, *(abs(real(entry)) for entry in row[1:4])])
            if size >= enough:
                break
        return size

    def positions(self, nodes: Ints) -> Floats:
        return np.concatenate([self.coordinates, np.zeros((1, 3))])[rows_of(nodes, self.nodes)]

    @cached_property
    def _element_cards(self) -> dict[int, Group]:
        return {at: _group(card) for at, card in enumerate(self.deck.cards) if card.keyword == "*ELEMENT"}

    @cached_property
    def groups(self) -> list[Group]:
        """One for each type of element."""
        by_type: dict[tuple[str, int], list[Group]] = {}
        for group in self._element_cards.values():
            if len(group.ids):
                by_type.setdefault((group.type, group.nodes.shape[1]), []).append(group)
        return [
            Group(
                name,
                parts[0].kind,
                np.concatenate([part.ids for part in parts]),
                np.concatenate([part.nodes for part in parts]),
            )
            for (name, _), parts in by_type.items()
        ]

    def elements(self, *kinds: Kind) -> Ints:
        """The elements of these kinds, or all."""
        return union(group.ids for group in self.groups if not kinds or group.kind in kinds)

    def nodes_of(self, elements: Ints) -> Ints:
        return union(group.nodes[np.isin(group.ids, elements)] for group in self.groups)

    def elements_at(self, nodes: Ints) -> Ints:
        return union(group.ids[np.isin(group.nodes, nodes).any(axis=1)] for group in self.groups)

    def node_set(self, name: str) -> Ints | None:
        """The members in the deck's order, or None if there is no such set."""
        return self._members("NSET", name, len(self.deck.cards))

    def element_set(self, name: str) -> Ints | None:
        return self._members("ELSET", name, len(self.deck.cards))

    def listed_nodes(self, entry: str) -> Ints:
        """The nodes of a field that holds a node's number or a set's name."""
        return _listed(entry, self.node_set(entry) if not entry.isdecimal() else None)

    def listed_elements(self, entry: str) -> Ints:
        return _listed(entry, self.element_set(entry) if not entry.isdecimal() else None)

    def set_names(self) -> list[str]:
        return list(dict.fromkeys(name for _, name in self._set_cards))

    def faces(self, surface: str) -> dict[str, Ints]:
        """The elements of a *SURFACE, by the label of their face."""
        found: dict[str, list[Ints]] = {}
        for card in self._surface_cards(surface):
            for row in card.rows() if card.parameters.get("TYPE") != "NODE" else ():
                found.setdefault("".join(row[1:2]), []).append(self.listed_elements(row[0]))
        return {label: union(parts) for label, parts in found.items()}

    def surface_nodes(self, surface: str) -> Ints | None:
        if not (cards := self._surface_cards(surface)):
            return None
        of_nodes = [card for card in cards if card.parameters.get("TYPE") == "NODE"]
        parts = [self.listed_nodes(row[0]) for card in of_nodes for row in card.rows()]
        for label, elements in self.faces(surface).items():
            parts += [
                group.nodes[np.isin(group.ids, elements)][:, group.face(label)] for group in self.groups
            ]
        return union(parts)

    def _surface_cards(self, name: str) -> list[Card]:
        return [card for card in self.deck.named("*SURFACE") if card.parameters.get("NAME") == name]

    @cached_property
    def _set_cards(self) -> dict[tuple[str, str], list[tuple[int, Card]]]:
        found: dict[tuple[str, str], list[tuple[int, Card]]] = {}
        for index, card in enumerate(self.deck.cards):
            key = {"*NODE": "NSET", "*NSET": "NSET", "*ELEMENT": "ELSET", "*ELSET": "ELSET"}.get(card.keyword)
            if key and key in card.parameters:
                found.setdefault((key, card.parameters[key]), []).append((index, card))
        return found

    def _members(self, key: str, name: str, before: int) -> Ints | None:
        """CalculiX reads all nodes and elements first, and copies a set into another as it then stands."""
        if (key, name, before) not in self._sets:
            parts = [
                part
                for index, card in self._set_cards.get((key, name), ())
                if index < before or card.keyword != f"*{key}"
                for part in self._parts(key, card, index)
            ]
            is_known = (key, name) in self._set_cards
            self._sets[key, name, before] = np.concatenate([NO_IDS, *parts]) if is_known else None
        return self._sets[key, name, before]

    def _parts(self, key: str, card: Card, index: int) -> Iterator[Ints]:
        if card.keyword == "*NODE":
            yield self._node_cards[index][:, 0].astype(np.int64)
        elif card.keyword == "*ELEMENT":
            yield self._element_cards[index].ids
        elif "GENERATE" in card.parameters:
            yield from _generated(card)
        elif (numbers := _integers(card.text())) is not None:
            yield numbers
        else:
            for entry in (entry for row in card.rows() for entry in row if entry):
                yield _listed(entry, None if entry.isdecimal() else self._members(key, entry, index))


def _listed(entry: str, members: Ints | None) -> Ints:
    if members is not None:
        return members
    return np.array([int(entry[:10])]) if entry.isdecimal() else NO_IDS


def _integers(text: bytes) -> Ints | None:
    """The numbers of lines that hold nothing but whole numbers."""
    if text.translate(None, b"0123456789,\n"):
        return None
    numbers = text.replace(b",", b" ")
    return np.fromstring(numbers, np.int64, sep=" ") if numbers.strip() else NO_IDS


def _generated(card: Card) -> Iterator[Ints]:
    for row in card.rows():
        with suppress(ValueError, ZeroDivisionError):
            first, last, *stride = (int(entry) for entry in row if entry)
            yield np.arange(first, min(last, first + _LARGEST_GENERATED_SET) + 1, stride[0] if stride else 1)


def _node_table(card: Card) -> Floats:
    """A row of id, x, y and z for each node."""
    text = card.text()
    if text:
        with suppress(ValueError):
            return np.loadtxt(BytesIO(text), delimiter=",", usecols=range(4), ndmin=2, encoding="latin-1")
    rows = [[real(entry) for entry in [*row, "", "", ""][:4]] for row in card.rows() if row[0].isdecimal()]
    return np.array(rows).reshape(-1, 4)


def _kind(name: str) -> tuple[Kind, int | None]:
    """A type's kind, and its number of nodes if its name tells."""
    for pattern, kind in _TYPES:
        if match := pattern.fullmatch(name):
            return kind, int(match[1])
    if match := re.fullmatch(r"B[23]([12])R?", name):
        return Kind.BEAM, int(match[1]) + 1
    return Kind.OTHER, None


def _group(card: Card) -> Group:
    name = card.parameters.get("TYPE", "")
    kind, count = _kind(name)
    if count is None:
        count = sum(map(bool, next(card.rows(), ["", ""])[1:]))
    text = card.text()
    numbers, lines = _integers(text), text.count(b"\n") + 1
    if numbers is None or len(numbers) * (1 + count // _FIELDS_ON_A_LINE) != lines * (count + 1):
        numbers = np.array(list(_element_rows(card, count)), np.int64)
    table = numbers.reshape(-1, count + 1)
    return Group(name, kind, table[:, 0], table[:, 1:])


def _element_rows(card: Card, count: int) -> Iterator[list[int]]:
    """The longest elements run over several lines, and numbers beyond an element's last node are ignored."""
    element: list[int] = []
    for row in card.rows():
        element += [int(entry[:10]) for entry in row[:_FIELDS_ON_A_LINE] if entry.isdecimal()]
        if len(element) > count:
            yield element[: count + 1]
            element = []
