"""Reading large files in pieces, so that memory does not grow with the file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from mmap import mmap
from pathlib import Path

from orchestrator.solving.adapter import CutOffError

_PIECE = 1 << 20


@dataclass(frozen=True, slots=True)
class Span:
    """A range of a file's bytes, from the start of a line. With no `end` it runs to the end of the file."""

    path: Path
    start: int = 0
    end: int | None = None

    def pieces(self) -> Iterator[tuple[int, bytes]]:
        """About a megabyte of whole lines at a time, each piece with its offset."""
        with self.path.open("rb") as file:
            offset = file.seek(self.start)
            while piece := file.read(_PIECE if self.end is None else min(_PIECE, self.end - offset)):
                if not piece.endswith(b"\n") and offset + len(piece) != self.end:
                    piece += file.readline(_PIECE)
                yield offset, piece
                offset += len(piece)
                if self.end is not None and offset >= self.end:
                    return

    def read(self) -> bytes:
        with self.path.open("rb") as file:
            file.seek(self.start)
            return file.read(-1 if self.end is None else self.end - self.start)

    def lines(self) -> Iterator[bytes]:
        for _, piece in self.pieces():
            yield from piece.splitlines()

    def lines_with(self, text: bytes) -> Iterator[bytes]:
        """The lines that hold `text`, found without looking at the others."""
        for _, piece in self.pieces():
            end = 0
            while (hit := piece.find(text, end)) >= 0:
                end = piece.find(b"\n", hit) + 1 or len(piece)
                yield piece[piece.rfind(b"\n", 0, hit) + 1 : end].rstrip(b"\r\n")


def head(path: Path, size: int = 4096) -> bytes:
    """The first bytes of a file, or none if it is missing."""
    try:
        with path.open("rb") as file:
            return file.read(size)
    except FileNotFoundError:
        return b""


def tail(path: Path, size: int = 256) -> bytes:
    with path.open("rb") as file:
        file.seek(max(0, file.seek(0, 2) - size))
        return file.read()


def line_matches(text: bytes | mmap, pattern: bytes) -> Iterator[re.Match[bytes]]:
    """Each match at the start of a line, in any letter case."""
    # A leading newline lets `re` skip ahead, which is several times faster than ^ in multi-line mode.
    if first := re.compile(rb"(?:\xef\xbb\xbf)?(?i:%s)" % pattern).match(text):
        yield first
    yield from re.compile(rb"\n(?i:%s)" % pattern).finditer(text, first.end() if first else 0)


def lines_with(path: Path, *words: str) -> Iterator[str]:
    """The lines of a file that hold any of these words, in order. A file that is absent has none."""
    if not path.is_file():
        return
    with path.open(encoding="latin-1") as file:
        while block := file.read(_PIECE) + file.readline(_PIECE):
            starts = {block.rfind("\n", 0, found) + 1 for word in words for found in _offsets(block, word)}
            for start in sorted(starts):
                end = block.find("\n", start)
                yield block[start : end if end >= 0 else None].strip()


def _offsets(block: str, word: str) -> Iterator[int]:
    found = -1
    while (found := block.find(word, found + 1)) >= 0:
        yield found


def line_after(path: Path, text: str) -> str:
    """The line after the first one that equals `text`. A message's words usually stand below its number."""
    with path.open(encoding="latin-1") as file:
        return next((after for line, after in pairwise(file) if line.strip() == text), "")


def cut_off(path: Path, how: str) -> CutOffError:
    return CutOffError(f"{path.name} is cut off: {how}.")
