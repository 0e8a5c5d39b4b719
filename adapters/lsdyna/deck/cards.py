"""The keywords of a run's deck and its includes, as numbers."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from orchestrator.solving.adapter import Include
from orchestrator.solving.decks.deck import find_path
from orchestrator.text.decoding import decode, without_byte_order_mark
from orchestrator.text.solver_numbers import fortran_float

from ...common.numbers import is_number
from ...common.scanning import line_matches
from .keywords import NOT_KEYWORD_FILES, PARAMETER, without_heading
from .writing import NARROWEST_BY_SUFFIX, includes, narrowest_field

TENS = (10,) * 8
_DEEPEST_INCLUDE = 50
_OFFSETS = ("node", "element", "part", "material", "set", "curve", "definition", "", "other")
"""What the fields of *INCLUDE_TRANSFORM's second card, and the first of its third, add to."""


@dataclass(frozen=True, eq=False)
class Keyword:
    """A keyword and its data lines."""

    spelling: str
    body: bytes
    narrowest: int
    parameters: Mapping[str, float]
    offsets: Mapping[str, int]
    """What *INCLUDE_TRANSFORM adds to each kind of id."""

    @cached_property
    def name(self) -> str:
        return without_heading(self.spelling)

    @cached_property
    def lines(self) -> list[bytes]:
        lines = self.body.splitlines()
        return [line for line in lines if not line.startswith(b"$")] if b"$" in self.body else lines

    @property
    def title(self) -> str:
        return decode(self.lines[0]).strip() if self.name != self.spelling and self.lines else ""

    @property
    def data(self) -> list[bytes]:
        """The lines after the heading."""
        return self.lines[self.name != self.spelling :]

    def card(self, index: int) -> list[float]:
        """One of the lines after the heading. A line that is left out counts as blank."""
        return self.numbers(self.data[index] if index < len(self.data) else b"")

    def words(self, line: bytes, widths: Sequence[int] = TENS) -> list[str]:
        text = line.decode("latin-1").upper()
        cells = text.split(",") if "," in text else [text[start:end] for start, end in self._spans(widths)]
        return [cell.strip() for cell in [*cells, *[""] * len(widths)][: len(widths)]]

    def numbers(self, line: bytes, widths: Sequence[int] = TENS) -> list[float]:
        """A blank field gives 0, and one that is no number gives NaN."""
        return [self.number(word) for word in self.words(line, widths)]

    def number(self, word: str) -> float:
        if "&" in word:
            return self.parameters.get(word.partition("&")[2], np.nan) * (-1 if word[0] == "-" else 1)
        return fortran_float(word) if is_number(word) else np.nan if word else 0.0

    def label(self, word: str, kind: str) -> int | str:
        """An id, which for a material or a section may be a word."""
        number = self.number(word)
        return int(number) + self.offsets.get(kind, 0) if np.isfinite(number) else word

    def ids(self, numbers: NDArray[np.float64], kind: str) -> NDArray[np.int64]:
        """Ids as the whole model has them. Blank and unreadable fields give 0."""
        known = np.where(np.abs(numbers) < 2**53, numbers, 0).astype(np.int64)
        return np.where(known > 0, known + self.offsets.get(kind, 0), known)

    def table(self, lines: Sequence[bytes], widths: Sequence[int] = TENS) -> NDArray[np.float64]:
        """The numbers of many lines, a row for each."""
        spans = self._spans(widths)
        text = np.array(lines, f"S{spans[-1][1]}").view(np.uint8).reshape(len(lines), spans[-1][1])
        with suppress(ValueError):
            return np.stack([_column(text[:, start:end]) for start, end in spans], axis=1)
        return np.array([self.numbers(line, widths) for line in lines])

    def _spans(self, widths: Sequence[int]) -> list[tuple[int, int]]:
        edges = [0]
        for width in widths:
            edges.append(edges[-1] + max(width, self.narrowest))
        return list(pairwise(edges))


def _column(characters: NDArray[np.uint8]) -> NDArray[np.float64]:
    cells = np.ascontiguousarray(characters).view(f"S{characters.shape[1]}")[:, 0]
    return np.where((characters <= ord(" ")).all(axis=1), b"0", cells).astype(float)


@dataclass
class Keywords:
    """All the keywords of a deck, in the order in which LS-DYNA meets them."""

    listed: list[Keyword] = field(default_factory=list)
    is_whole: bool = True
    """False if an included file is missing or in another format."""
    _parameters: dict[str, float] = field(default_factory=dict)
    _folders: list[Path] = field(default_factory=list)

    @classmethod
    def of(cls, deck: Path | None) -> "Keywords":
        keywords = cls(is_whole=deck is not None)
        if deck is not None:
            keywords._folders.append(deck.parent)
            keywords._read((deck,), 0, {})
        return keywords

    def named(self, pattern: str) -> Iterator[Keyword]:
        matches = re.compile(pattern).fullmatch
        return (keyword for keyword in self.listed if matches(keyword.name))

    def has(self, pattern: str) -> bool:
        return any(self.named(pattern))

    def setting(self, name: str, card: int, index: int) -> float:
        """One field of a keyword that a deck has once. It is 0 if the deck has none."""
        return next((keyword.card(card)[index] for keyword in reversed(list(self.named(name)))), 0.0)

    def _read(self, chain: tuple[Path, ...], narrowest: int, offsets: Mapping[str, int]) -> None:
        text = without_byte_order_mark(chain[-1].read_bytes())
        headings = list(line_matches(text, rb"\*(\w*)[ \t]*([+%-]?)[^\n]*"))
        for heading, end in zip(headings, [*(h.start() for h in headings[1:]), len(text)], strict=False):
            spelling, suffix = heading[1].decode().upper(), heading[2].decode()
            if spelling == "END":
                return
            if spelling == "KEYWORD" and re.search(rb"(?i)LONG|I10", heading[0]):
                narrowest = narrowest_field(heading[0].decode("latin-1").upper())
            body, width = text[heading.end() + 1 : end + 1], NARROWEST_BY_SUFFIX.get(suffix, narrowest)
            keyword = Keyword(spelling, body, width, self._parameters, offsets)
            if spelling.startswith("INCLUDE"):
                self._include(keyword, chain, narrowest)
            elif PARAMETER.fullmatch(spelling):
                for words in map(keyword.words, keyword.lines):
                    for name, value in zip(words[::2], words[1::2], strict=True):
                        self._parameters[name[1:].strip()] = keyword.number(value)
            else:
                self.listed.append(keyword)

    def _include(self, keyword: Keyword, chain: tuple[Path, ...], narrowest: int) -> None:
        offsets = dict(keyword.offsets)
        if keyword.name == "INCLUDE_TRANSFORM":
            name_lines = 1 + sum(line.rstrip().endswith(b" +") for line in keyword.lines)
            shifts = np.nan_to_num([*keyword.card(name_lines), keyword.card(name_lines + 1)[0]])
            for kind, shift in zip(_OFFSETS, shifts, strict=True):
                offsets[kind] = offsets.get(kind, 0) + int(shift)
            if keyword.card(name_lines + 3)[0] or keyword.card(name_lines + 2)[2] not in (0, 1):
                offsets["moved"] = 1
        for reference in includes(b"*%s\n%s" % (keyword.spelling.encode(), keyword.body)):
            if not isinstance(reference, Include):
                self._folders.append(self._folders[0] / reference.name.replace("\\", "/"))
                continue
            found = (find_path(folder, reference.name) for folder in (*self._folders, chain[-1].parent))
            path = next((path for path in found if path and path.is_file()), None)
            is_foreign = any(option in keyword.name for option in NOT_KEYWORD_FILES)
            if path is None or is_foreign or path in chain or len(chain) > _DEEPEST_INCLUDE:
                self.is_whole = False
            else:
                self._read((*chain, path), narrowest, offsets)
