"""What the searches for materials, sections and loads share: the deck's parameters, curves and parts."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice, takewhile
from typing import NamedTuple

from orchestrator.solving.adapter_for_init import Number, Quantity, Survey

from ...common.init import Cell
from ...common.quantities import Name
from ..deck.keywords import PARAMETER
from .blocks import Block, Parameters

Card = list[Cell]


class Part(NamedTuple):
    section: str
    material: str


class Deck:
    def __init__(self, blocks: Sequence[Block]) -> None:
        self.blocks = blocks
        self.parameters = Parameters()
        self.unread: set[str] = set()
        """The keywords whose values are not recognised."""
        self.parts: dict[str, Part] = {}
        self.ply_materials: set[str] = set()
        self.knows_all_parts = not self.has("PART_(?!COMPOSITE|MOVE).*|INTEGRATION_.*|ELEMENT_.*_COMPOSITE.*")
        self._curves: dict[str, list[int]] = {}
        label = self.parameters.label
        for block in blocks:
            if PARAMETER.fullmatch(block.keyword):
                self.parameters.define(block)
        for index, block in enumerate(blocks):
            if block.name in ("DEFINE_CURVE", "DEFINE_TABLE", "DEFINE_TABLE_2D", "DEFINE_TABLE_3D"):
                self._curves.setdefault(label(next(block.data(), []), 0), []).append(index)
            elif re.fullmatch("PART(_(CONTACT|INERTIA|PRINT).*)?", block.name):
                for card in islice(block.cards(), 1, None if block.name == "PART" else 2, 2):
                    self.parts[label(card, 0)] = Part(label(card, 1), label(card, 2))
                    self.knows_all_parts &= not any("&" in label(card, field) for field in (1, 2))

    def has(self, pattern: str) -> bool:
        return any(re.fullmatch(pattern, block.name) for block in self.blocks)

    def setting(self, name: str, field: int) -> float:
        """A field of a keyword's first card, or 0. One that an expression gives counts as 1."""
        cards = (next(block.data(), []) for block in reversed(self.blocks) if block.name == name)
        card = next(cards, [])
        if field >= len(card) or not card[field].text:
            return 0.0
        number = card[field].number
        return number.value if number else 1.0

    def ordinates(self, curve: str, depth: int = 0) -> Iterator[Number]:
        """A curve's values, or those of all the curves of a table. None if its number is not unique."""
        if len(self._curves.get(curve, ())) != 1 or depth > 2:
            return
        (index,) = self._curves[curve]
        head, *points = self.blocks[index].data()
        if self.blocks[index].name == "DEFINE_CURVE":
            found = [self.parameters.numbers(point, 1)[0] for point in points] + self.parameters.numbers(
                head, 5
            )
            yield from filter(None, found)
            return
        members = [label for point in points if (label := self.parameters.label(point, 1))]
        if not members:  # They follow the table.
            following = takewhile(lambda block: block.name == "DEFINE_CURVE", self.blocks[index + 1 :])
            count = sum(bool(point[0].text) for point in points)
            members = [self.parameters.label(next(block.data(), []), 0) for block in islice(following, count)]
        for member in members:
            yield from self.ordinates(member, depth + 1)


class Finder:
    def __init__(self, survey: Survey, deck: Deck) -> None:
        self._survey, self._deck = survey, deck
        self._numbers, self._label = deck.parameters.numbers, deck.parameters.label

    def _quantity(self, name: Name, owner: str, where: str) -> Quantity:
        symbol, kind, meaning = name
        return self._survey.quantity(symbol, owner, kind, f"{meaning} {where}")
