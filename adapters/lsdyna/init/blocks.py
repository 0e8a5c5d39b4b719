"""A deck's keywords, with the place of each field in its file, and the parameters that fields refer to."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise

from orchestrator.solving.adapter_for_init import DeckFile, DeckLine, Edit, Number

from ...common.fixed_fields import Layout
from ...common.init import Cell, separated_cells
from ..deck.keywords import NOT_KEYWORD_FILES, card_of, without_heading
from ..deck.writing import KEYWORD, LONG, NARROWEST_BY_SUFFIX, narrowest_field

_TENS = (10,) * 8


@dataclass(frozen=True)
class Block:
    """A keyword and its data lines."""

    file: DeckFile
    line: DeckLine
    keyword: str
    narrowest: int
    edits: tuple[Edit, ...]
    """Edits that mark the keyword as long format, where only an including file says that it is."""

    @property
    def name(self) -> str:
        return without_heading(self.keyword)

    @property
    def headings(self) -> int:
        """The lines before each item's first card."""
        return int(self.name != self.keyword)

    def lines(self) -> Iterator[DeckLine]:
        for line in self.file.lines(self.line.start):
            if line.start > self.line.start and line.text.startswith(b"*"):
                return
            if not line.text.startswith((b"$", b"*")):
                yield line

    def cards(self) -> Iterator[list[Cell]]:
        for index, line in enumerate(self.lines()):
            layout = card_of(self.keyword, index)
            widths = layout.widths if isinstance(layout, Layout) and len(layout.widths) != 2 else _TENS
            if self.name.startswith(("DEFINE_CURVE", "DEFINE_TABLE")) and index > self.headings:
                widths = (LONG, LONG)
            yield self.cells(line, widths)

    def data(self) -> Iterator[list[Cell]]:
        """The cards after the first heading."""
        return islice(self.cards(), self.headings, None)

    def cells(self, line: DeckLine, standard: Sequence[int]) -> list[Cell]:
        """A field beyond the end of the line comes with the commas or blanks that lead to it."""
        file, text = self.file, line.text
        widths = [max(width, self.narrowest) for width in standard]
        if b"," in text:
            cells = [cell._replace(edits=self.edits) for cell in separated_cells(file, line)]
            leads = [b"," * count for count in range(1, len(widths) - len(cells) + 1)]
            return cells + [self._beyond(line, lead, None) for lead in leads]
        cells = []
        for start, end in pairwise(Layout(tuple(widths)).edges):
            if start < len(text):
                span = line.start + start, min(line.start + end, line.end)
                cells.append(Cell(file, *span, text[start:end].strip(), end - start, self.edits))
            else:
                cells.append(self._beyond(line, b" " * (start - len(text)), end - start))
        return cells

    def _beyond(self, line: DeckLine, lead: bytes, width: int | None) -> Cell:
        return Cell(self.file, line.end, line.end, b"", width, (*self.edits, Edit(line.end, line.end, lead)))


def read_blocks(file: DeckFile, inherited: int = 0) -> Iterator[Block]:
    """The keywords of a file and its includes, in the order in which LS-DYNA meets them."""
    stated, in_file = 0, inherited
    for line in file.find(rb"\*"):
        text = line.text.decode("latin-1").upper()
        heading = KEYWORD.match(text)
        assert heading is not None
        keyword, suffix = heading.groups()
        if keyword == "END":
            file.pin(line)
            return
        if keyword == "KEYWORD" and re.search("LONG|I10", text):
            stated = in_file = narrowest_field(text)
            file.preamble = line.text + file.newline
        is_unmarked = in_file == LONG and stated != LONG and not suffix
        mark = Edit(line.start + heading.end(1), line.start + heading.end(1), b"+")
        block = Block(file, line, keyword, NARROWEST_BY_SUFFIX.get(suffix, in_file), (mark,) * is_unmarked)
        if keyword.startswith(("KEYWORD", "PARAMETER")):
            file.pin(line)
        if not keyword.startswith("INCLUDE"):
            yield block
            continue
        for included in file.follow(line.start, max((each.end for each in block.lines()), default=line.end)):
            if not any(option in keyword for option in NOT_KEYWORD_FILES):
                yield from read_blocks(included, in_file)


@dataclass
class Parameters:
    """The values of *PARAMETER. A field that names one is varied through it, as the deck's author meant."""

    reals: dict[str, list[Cell]] = field(default_factory=dict)
    integers: dict[str, str] = field(default_factory=dict)
    unresolved: set[str] = field(default_factory=set)
    """The parameters that fields refer to, but that an expression defines."""

    def define(self, block: Block) -> None:
        for card in block.cards():
            for label, cell in zip(card[::2], card[1::2], strict=False):
                kind, name = label.word[:1], label.word[1:].strip()
                if kind == "R":
                    self.reals.setdefault(name, []).append(cell)
                elif kind == "I":
                    self.integers[name] = cell.word

    def number(self, cell: Cell) -> Number | None:
        if "&" not in cell.word:
            return cell.number
        name = cell.word.partition("&")[2].strip()
        if not (definitions := self.reals.get(name)):
            self.unresolved.add(name)
            return None
        return next((each for each in definitions if each.file is cell.file), definitions[0]).number

    def numbers(self, cells: list[Cell], *indices: int) -> list[Number | None]:
        return [self.number(cells[index]) for index in indices if index < len(cells)]

    def label(self, cells: list[Cell], index: int) -> str:
        """An identifier, which may be a number, a word or a parameter. Blank and 0 give nothing."""
        word = cells[index].word if index < len(cells) else ""
        word = self.integers.get(word[1:], word) if word.startswith("&") else word
        return re.sub(r"^[+0]+|\.0*$", "", word)
