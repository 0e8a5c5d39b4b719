"""A deck's cards, each with the places of its data lines in the user's files."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from orchestrator.solving.adapter_for_init import DeckFile, DeckLine
from orchestrator.text.decoding import decode

from ...common.init import Cell, separated_cells
from ..deck.cards import Card, Deck, includes, squeeze
from ..deck.model import Model
from ..deck.writing import REAL_WIDTH

KEYWORD_LINE = rb"[ \t]*\*(?![ \t]*\*)"
_KEYWORD_OR_NAME = rb"[ \t]*\*(?:(?![ \t]*\*)|\* NAME: )"
_NAME = re.compile(rb"\s*\*\* Name: (.*?)\s*(?:\bType: .*)?", re.IGNORECASE)
_LARGEST_PARSED_DECK = 10_000_000
"""In bytes. The sets of a larger deck are known only by their names, so that `init` stays quick."""


@dataclass
class PlacedCard(Card):
    places: list[tuple[DeckFile, int]] = field(default_factory=list)
    title: str = ""
    """The name that PrePoMax or Abaqus/CAE gives in a comment above the card."""

    def _lines(self) -> Iterator[tuple[DeckFile, DeckLine, bytes]]:
        """The data lines and comments, each also without its blanks."""
        for file, start in self.places:
            for line in file.lines(start):
                text = line.text.translate(None, b" \t")
                if text.startswith(b"*") and not text.startswith(b"**"):
                    break
                if text:
                    yield file, line, text

    def cells_and_comments(self) -> Iterator[list[Cell] | str]:
        for file, line, text in self._lines():
            if text.startswith(b"**"):
                yield decode(line.text).strip("* \t")
            else:
                yield [_as_read(cell) for cell in separated_cells(file, line)]

    def cells(self) -> Iterator[list[Cell]]:
        return (row for row in self.cells_and_comments() if isinstance(row, list))

    def rows(self) -> Iterator[list[str]]:
        return (squeeze(text).split(",") for _, _, text in self._lines() if not text.startswith(b"**"))

    def text(self) -> bytes:
        return b"\n".join(text for _, _, text in self._lines() if not text.startswith(b"**"))


def _as_read(cell: Cell) -> Cell:
    """A number that CalculiX cuts short and misreads stays as it is, so that every run warns of it."""
    whole = cell._replace(text=cell.text.translate(None, b" \t"))
    if len(whole.text) <= REAL_WIDTH or whole.value is None:
        return whole
    cut = whole._replace(text=whole.text[:REAL_WIDTH])
    return cut if math.isclose(cut.value or 0, whole.value, rel_tol=1e-6) else whole._replace(text=b"?")


def read_cards(file: DeckFile, cards: list[PlacedCard]) -> None:
    """Data lines belong to the last card, whichever file that was in."""
    if cards:
        cards[-1].places.append((file, 0))
    title = ""
    for line in file.find(_KEYWORD_OR_NAME):
        text = squeeze(line.text)
        if name := _NAME.fullmatch(line.text):
            title = decode(name[1])
            continue
        if text.startswith("*INCLUDE"):
            for included in file.follow(line.start, line.end):
                read_cards(included, cards)
        else:
            cards.append(PlacedCard(text, text.partition(",")[0], title=title))
            if any(includes(line.text)):
                list(file.follow(line.start, line.end))
        title = ""
        if cards:
            cards[-1].places.append((file, line.end))


def model_of(cards: list[PlacedCard]) -> Model | None:
    """The deck's mesh, unless it is too large to parse."""
    paths = {file.path for card in cards for file, _ in card.places}
    is_small = sum(path.stat().st_size for path in paths) <= _LARGEST_PARSED_DECK
    return Model(Deck(list(cards), [])) if is_small else None
