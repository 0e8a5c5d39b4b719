"""What `init` asks of an adapter. It is optional: an adapter that can answer has a `surveyor` attribute."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple, Protocol

from orchestrator.solving.responses.response import Response

MOST_NUMBERS = 10_000
"""The most numbers that one quantity may have. More would make the template too slow to render."""


class DeckLine(NamedTuple):
    """A line less its line end, and its offset in its file."""

    start: int
    text: bytes

    @property
    def end(self) -> int:
        return self.start + len(self.text)


class DeckFile(Protocol):
    """One file of the user's deck. It may be far too large to read line by line."""

    path: Path
    newline: bytes
    preamble: bytes
    """What a part of this file must begin with if it is to stand in a file of its own. A survey may set it."""

    def find(self, pattern: bytes) -> Iterator[DeckLine]:
        """The lines that, in upper case, begin with this regular expression."""

    def lines(self, start: int) -> Iterator[DeckLine]:
        """The lines from this offset on."""

    def follow(self, start: int, end: int) -> Iterator["DeckFile"]:
        """The files that the statement between these offsets includes. Every such statement must be followed."""

    def pin(self, line: DeckLine) -> None:
        """Keep this line in the template, even if the mesh around it moves out."""


@dataclass(frozen=True, slots=True)
class Edit:
    """Text in place of some bytes of a file."""

    start: int
    end: int
    text: bytes


@dataclass(frozen=True, slots=True)
class Number:
    """A real in a deck, and the bytes that a placeholder would replace."""

    file: DeckFile
    start: int
    end: int
    value: float
    width: int | None = None
    """The width of its field, if the card has fixed columns."""
    edits: tuple[Edit, ...] = ()
    """What else has to change before a placeholder can stand here."""


class Kind(Enum):
    """What a quantity is, in the order in which its scatter usually matters."""

    LOAD = auto()
    STRENGTH = auto()
    STIFFNESS = auto()
    DIMENSION = auto()
    AREA = auto()
    WEIGHT = auto()
    MASS = auto()
    THERMAL = auto()
    OTHER = auto()


@dataclass(eq=False)
class Quantity:
    """Numbers that have to move together, such as the points of a hardening curve."""

    symbol: str
    owner: str
    """What tells it from others with the same symbol: a material's name, a card's number."""
    kind: Kind
    meaning: str
    numbers: dict[Number, float] = field(default_factory=dict)
    """Each number, with the power of the quantity that it is proportional to. The first gives the value."""
    matters: bool = True
    """False where the analysis makes no use of it, as with a density in statics."""
    is_too_long: bool = False
    """Whether the deck has more of its numbers than are listed here."""
    offset: float = 0.0
    """What its numbers are counted from, as a temperature is from the stress-free one. Set it before adding any."""

    def add(self, numbers: Iterable[Number | None], power: float = 1) -> None:
        """Blanks, and numbers at the offset, are passed over: no factor changes them."""
        for number in numbers:
            self.is_too_long |= len(self.numbers) >= MOST_NUMBERS
            if self.is_too_long:
                return
            if number is not None and number.value != self.offset:
                self.numbers.setdefault(number, power)


@dataclass
class Survey:
    """What a deck holds."""

    quantities: dict[tuple[str, str], Quantity] = field(default_factory=dict)
    responses: dict[str, Response] = field(default_factory=dict)
    """Suggested responses by name, the likeliest first. There is at least one."""
    missing_request: str = ""
    """What to add to the deck, if it does not yet write the first response."""
    further_files: dict[str, Path] = field(default_factory=dict)
    """What the solver reads beside the includes, by its name in a run folder."""
    notes: list[str] = field(default_factory=list)

    def quantity(self, symbol: str, owner: str, kind: Kind, meaning: str) -> Quantity:
        """The quantity with this symbol and owner, begun if it is new."""
        if (symbol, owner) not in self.quantities:
            self.quantities[symbol, owner] = Quantity(symbol, owner, kind, meaning)
        return self.quantities[symbol, owner]

    def disregard(self, kind: Kind) -> None:
        for quantity in self.quantities.values():
            quantity.matters &= quantity.kind is not kind

    def note_unread(self, cards: Iterable[str]) -> None:
        if names := sorted(set(cards)):
            self.notes.append(f"The values of {', '.join(names)} are not recognised, and stay as they are.")


class Surveyor(Protocol):
    """Knows one kind of deck. Its patterns are for `DeckFile.find`."""

    solver: str
    """The solver to suggest for such a deck."""
    remark: str
    """A comment on that choice, or nothing."""
    suffixes: tuple[str, ...]
    signs: bytes
    """A pattern for lines that only this solver's decks have."""
    card_start: bytes
    """A pattern for lines before which a file may be split in two."""

    def survey(self, deck: DeckFile) -> Survey:
        """Read the root file and, through `follow`, all that it includes."""

    def include_statement(self, name: str) -> bytes:
        """Whole lines that include this file."""
