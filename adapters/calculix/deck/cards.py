"""A deck as CalculiX reads it: blanks dropped, any letter case, and includes put in place."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from mmap import mmap
from pathlib import Path

from orchestrator.solving.adapter import Include
from orchestrator.text.solver_numbers import fortran_float

from ...common.scanning import Span

_STAR_LINE = re.compile(rb"\*[^\n]*\n?")
_INCLUDE = re.compile(rb"[^=]*=[ \t]*(\"[^\"\r\n]*\"|[^\r\n]*[^\s])")
_INPUT = re.compile(rb",[ \t]*INPUT[ \t]*=[ \t]*(\"[^\"\r\n]*\"|[^,\r\n]*[^,\s])", re.IGNORECASE)
_MAY_NAME_FILE = re.compile(rb"IN(?:CLUDE|PUT)")
_READS_INPUT = ("*SUBMODEL", "*VIEWFACTOR", "*CRACKPROPAGATION", "*HCF")
_COMMENTS_AND_GAPS = re.compile(rb"\n(?:\*\*[^\n]*)?(?=\n)")
_DEEPEST_INCLUDE = 9
_SHORT_DATA = 1000


def squeeze(line: bytes) -> str:
    """A line without its blanks, in upper case."""
    return line.translate(None, b" \t\r\n").upper().decode("latin-1")


def real(field: str) -> float:
    """A field's first 20 characters as a number. A blank or unreadable one is zero."""
    try:
        return fortran_float(field[:20])
    except ValueError:
        return 0.0


def keyword_lines(text: bytes | mmap) -> Iterator[re.Match[bytes]]:
    """Each keyword line, from its star to its line end."""
    for match in _STAR_LINE.finditer(text):
        start = match.start()
        indent = text[text.rfind(b"\n", 0, start) + 1 : start]
        if not indent.strip(b" \t") and not match[0][1:].lstrip(b" \t").startswith(b"*"):
            yield match


def includes(deck: bytes | mmap) -> Iterator[Include]:
    """The files that one file of a deck names. CalculiX seeks them all from the folder that it runs in."""
    if isinstance(deck, bytes) and not _MAY_NAME_FILE.search(deck.translate(None, b" \t").upper()):
        return
    for line in keyword_lines(deck):
        if reference := _reference(line[0]):
            name = reference[1].translate(None, b' \t"')  # CalculiX drops blanks even between quotes.
            yield Include(_decoded(name), line.start() + reference.start(1), line.start() + reference.end(1))


def _reference(line: bytes) -> re.Match[bytes] | None:
    keyword = squeeze(line)
    if keyword.startswith("*INCLUDE"):
        return _INCLUDE.match(line)
    return _INPUT.search(line) if keyword.startswith(_READS_INPUT) else None


def _decoded(name: bytes) -> str:
    try:
        return name.decode("utf-8")
    except UnicodeDecodeError:
        return name.decode("latin-1")


@dataclass
class Card:
    """A keyword line and the data lines below it."""

    line: str
    """The line without blanks and in upper case, as in '*NODEPRINT,NSET=TOP'."""
    keyword: str
    data: list[Span | bytes] = field(default_factory=list)
    """Short runs of data lines are held in memory, and long ones stay in their files."""

    @cached_property
    def parameters(self) -> dict[str, str]:
        return {name: value for name, _, value in (part.partition("=") for part in self.line.split(",")[1:])}

    def text(self) -> bytes:
        """The data lines without blanks, comments, empty lines or a last line end."""
        parts = (data if isinstance(data, bytes) else data.read() for data in self.data)
        text = b"\n".join([b"", *(part.translate(None, b" \t\r").strip(b"\n") for part in parts), b""])
        has_gaps = b"*" in text or text.find(b"\n\n", 1, len(text.rstrip(b"\n"))) >= 0
        return (_COMMENTS_AND_GAPS.sub(b"", text) if has_gaps else text).strip(b"\n")

    def rows(self) -> Iterator[list[str]]:
        """The fields of each data line. A line that ends in a comma has an empty last field."""
        for data in self.data:
            for line in map(squeeze, data.splitlines() if isinstance(data, bytes) else data.lines()):
                if line and not line.startswith("**"):
                    yield line.split(",")


@dataclass(frozen=True)
class Deck:
    """The cards of a deck and its includes. Data lines are read only when they are asked for."""

    cards: list[Card]
    files: list[Path]

    @classmethod
    def read(cls, path: Path) -> "Deck | None":
        """Returns None if the deck, or a file that it includes, cannot be read."""
        deck = cls([], [])
        try:
            deck._add(path, path.parent, depth=0)
        except (OSError, RecursionError):
            return None
        return deck

    def named(self, *keywords: str) -> list[Card]:
        return [card for card in self.cards if card.keyword in keywords]

    @cached_property
    def steps(self) -> list[list[Card]]:
        """The cards of each step, *STEP first."""
        starts = [index for index, card in enumerate(self.cards) if card.keyword == "*STEP"]
        return [self.cards[start:end] for start, end in zip(starts, [*starts[1:], None], strict=False)]

    @cached_property
    def element_types(self) -> set[str]:
        return {card.parameters.get("TYPE", "") for card in self.named("*ELEMENT")}

    @cached_property
    def is_restart(self) -> bool:
        """Whether the model comes from a restart file, so that this deck tells only part of it."""
        return any("READ" in card.parameters for card in self.named("*RESTART"))

    def _add(self, path: Path, root: Path, depth: int) -> None:
        if depth > _DEEPEST_INCLUDE:
            raise RecursionError(path)
        self.files.append(path)
        data_start = 0
        for offset, piece in Span(path).pieces():
            for match in keyword_lines(piece):
                end = offset + match.start()
                is_short = data_start >= offset and end - data_start < _SHORT_DATA
                self._extend(
                    piece[data_start - offset : match.start()] if is_short else Span(path, data_start, end)
                )
                data_start = offset + match.end()
                line = squeeze(match[0])
                if line.startswith("*INCLUDE"):
                    for include in includes(match[0]):
                        self._add(root / include.name, root, depth + 1)
                else:
                    self.cards.append(Card(line, line.partition(",")[0]))
        self._extend(Span(path, data_start))

    def _extend(self, data: Span | bytes) -> None:
        if self.cards:
            self.cards[-1].data.append(data)
