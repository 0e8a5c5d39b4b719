"""The user's own files, read in pieces and never written to."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from orchestrator.errors import InputError
from orchestrator.solving.adapter import Adapter, Include, SearchFolder
from orchestrator.solving.adapter_for_init import DeckLine
from orchestrator.solving.decks.deck import find_path, refuse_endless_includes
from orchestrator.text.decoding import marked_encoding, without_byte_order_mark

_PIECE = 1 << 20
_MAX_INCLUDES = 20_000


@dataclass(frozen=True)
class Link:
    """An include statement's file name, and the file that it leads to."""

    include: Include
    target: "Original"
    is_beside: bool
    """Whether it was found only because it lies beside the including file."""


@dataclass
class Originals:
    """All the files of a deck that have been met so far."""

    adapter: Adapter
    folder: Path
    files: dict[Path, "Original"] = field(default_factory=dict)
    _search_folders: list[Path] = field(default_factory=list)
    _open: list["Original"] = field(default_factory=list)
    _followed: int = 0

    def file(self, path: Path) -> "Original":
        if path not in self.files:
            self.files[path] = Original(path, self)
        return self.files[path]

    def follow(self, including: "Original", start: int, end: int) -> Iterator["Original"]:
        self._open.append(including)
        for reference in self.adapter.includes(b"".join(including.pieces(start, end))):
            if isinstance(reference, SearchFolder):
                self._search_folders.append(self.folder / reference.name.replace("\\", "/"))
                continue
            include = Include(
                reference.name, start + reference.start, start + reference.end, reference.beside
            )
            link = including.links[include.start] = self._link(including, include)
            self._check_nesting(link.target)
            yield link.target
        self._open.pop()

    def _link(self, including: "Original", include: Include) -> Link:
        from_root = [self.folder, *self._search_folders]
        beside = including.path.parent
        for folder in [beside] * include.beside + from_root + [beside]:
            if (path := find_path(folder, include.name)) and path.is_file():
                return Link(include, self.file(path), is_beside=folder not in from_root)
        raise InputError(
            f"{including.path.name} includes '{include.name}', which is not in {self.folder}. "
            "Correct the path, or put the file there."
        )

    def _check_nesting(self, target: "Original") -> None:
        self._followed += 1
        refuse_endless_includes([file.path for file in self._open], target.path)
        if self._followed > _MAX_INCLUDES:
            raise InputError(f"The deck includes files more than {_MAX_INCLUDES:,} times.")


class Text:
    """A file's bytes as a solver would be given them: UTF-16 made plain, and with no byte-order mark."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            is_marked = marked_encoding(file.read(4))
        self._plain = without_byte_order_mark(path.read_bytes()) if is_marked else None
        self.size = path.stat().st_size if self._plain is None else len(self._plain)
        self.newline = b"\r\n" if b"\r\n" in next(self.pieces(0, 4096), b"") else b"\n"

    def pieces(self, start: int = 0, end: int | None = None) -> Iterator[bytes]:
        """About a megabyte at a time, cut at line ends."""
        left = (self.size if end is None else end) - start
        with self._opened(start) as file:
            while left > 0 and (piece := file.read(min(_PIECE, left))):
                piece += file.readline(min(_PIECE, left - len(piece)))
                left -= len(piece)
                yield piece

    def find(self, pattern: bytes, start: int = 0, end: int | None = None) -> Iterator[DeckLine]:
        """A line that begins before `start` is not looked at."""
        # A leading newline lets `re` skip ahead, and upper() is much faster than matching in any case.
        search = re.compile(rb"\n(?=%s)([^\r\n]*)" % pattern)
        before = next(self.pieces(start - 1, start), b" ") if start else b"\n"
        for piece in self.pieces(start, end):
            for match in search.finditer(before + piece.upper()):
                yield DeckLine(start + match.start(), piece[match.start() : match.end() - 1])
            start, before = start + len(piece), piece[-1:]

    def lines(self, start: int) -> Iterator[DeckLine]:
        with self._opened(start) as file:
            while line := file.readline(_PIECE):
                yield DeckLine(start, line.rstrip(b"\r\n"))
                start += len(line)

    def _opened(self, start: int) -> BinaryIO:
        file = self.path.open("rb") if self._plain is None else io.BytesIO(self._plain)
        file.seek(start)
        return file


class Original(Text):
    """One file of the deck, with what a survey has learnt of it."""

    def __init__(self, path: Path, deck: Originals) -> None:
        super().__init__(path)
        self._deck = deck
        self.preamble = b""
        self.links: dict[int, Link] = {}
        self.pinned: set[tuple[int, int]] = set()

    def follow(self, start: int, end: int) -> Iterator["Original"]:
        self.pinned.add((start, end))
        return self._deck.follow(self, start, end)

    def pin(self, line: DeckLine) -> None:
        self.pinned.add((line.start, line.end))
