"""A whole deck's bulk data as arrays of fields, so that a large mesh is read without a loop over its cards."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from orchestrator.solving.decks.deck import find_path
from orchestrator.text.solver_numbers import fortran_float

from ...common.numbers import is_number
from .writing import includes

_CEND = re.compile(rb"\n[ \t]*CEND", re.IGNORECASE)
_DEEPEST = 50
_MOST_FILES = 10_000
_FIELD = "S16"
_BLANK = ord(" ")


def included_files(path: Path, text: bytes, folder: Path) -> Iterator[tuple[int, int, str, Path | None]]:
    """The span and the name of each INCLUDE statement, and its file if that can be found."""
    for include in includes(text):
        found = (include.beside and find_path(path.parent, include.name)) or find_path(folder, include.name)
        yield text.rfind(b"\n", 0, include.start) + 1, include.end, include.name, found


def whole_text(root: Path) -> bytes:
    """A deck with its includes in their places. Raises FileNotFoundError if one is missing."""
    parts: list[bytes] = []

    def add(path: Path, depth: int) -> None:
        text, done = path.read_bytes().removeprefix(b"\xef\xbb\xbf"), 0
        for start, end, name, found in included_files(path, text, root.parent):
            if found is None and _CEND.search(text, end):
                # A DMAP alter lies in the solver's own folders, and holds nothing of the model.
                continue
            if found is None or depth == _DEEPEST or len(parts) > _MOST_FILES:
                raise FileNotFoundError(f"its include '{name}' is missing")
            parts.append(text[done:start])
            add(found, depth + 1)
            done = end
        parts.append(text[done:] + b"\n")

    add(root, 0)
    return b"".join(parts)


@dataclass(frozen=True)
class Cards:
    """The cards of one name. Fields are counted from 0 after the name, and on through continuation lines."""

    _fields: NDArray[np.bytes_]
    _starts: NDArray[np.intp]
    _ends: NDArray[np.intp]

    def __len__(self) -> int:
        return len(self._starts)

    def integers(self, index: int, blank: int = 0) -> NDArray[np.int64]:
        """Raises ValueError if a field holds anything else."""
        texts, is_given = self._column(index)
        numbers = np.full(len(texts), blank, np.int64)
        numbers[is_given] = texts[is_given].astype(np.int64)
        return numbers

    def reals(self, index: int) -> NDArray[np.float64]:
        texts, is_given = self._column(index)
        numbers = np.zeros(len(texts))
        try:
            numbers[is_given] = texts[is_given].astype(float)
        except ValueError:
            distinct, inverse = np.unique(texts[is_given], return_inverse=True)
            numbers[is_given] = np.array([fortran_float(text.decode().strip()) for text in distinct])[inverse]
        return numbers

    def words(self) -> Iterator[list[str]]:
        """Each card's fields as text, followed by two rows of blank ones."""
        for start, end in zip(self._starts.tolist(), self._ends.tolist(), strict=True):
            yield [text.decode("latin-1").strip() for text in self._fields[start:end].tolist()] + [""] * 16

    def _column(self, index: int) -> tuple[NDArray[np.bytes_], NDArray[np.bool_]]:
        at = self._starts + index
        texts = self._fields[np.minimum(at, len(self._fields) - 1)]
        return texts, (at < self._ends) & (texts.view(np.uint8).reshape(-1, 16) > _BLANK).any(axis=1)


class Bulk:
    """Bulk data in small, large and free fields. A continuation line must follow its card."""

    def __init__(self, text: bytes) -> None:
        lines = re.sub(rb"\$[^\n]*", b"", text).upper().splitlines()
        lines = [line.expandtabs() if b"\t" in line else line for line in lines if line.strip()]
        free = {index: line.rstrip(b", ").split(b",") for index, line in enumerate(lines) if b"," in line}
        columns = np.array(lines, "S72").view(np.uint8).reshape(-1, 72)
        heads = columns[:, :8].copy().view("S8").ravel()
        heads[list(free)] = [cells[0].strip() for cells in free.values()]
        distinct, kinds = np.unique(heads, return_inverse=True)
        names = [head.decode("latin-1").strip() for head in distinct.tolist()]
        is_large = np.array(["*" in name for name in names], bool)[kinds]
        counts = np.where(is_large, 4, 8)
        for index, cells in free.items():
            # MSC reads on past the ninth comma, if that line has no continuation field.
            if len(cells) > 10:
                counts[index] = len(cells) - 1
        offsets = np.concatenate([[0], np.cumsum(counts)])
        self._fields = _fields(columns[:, 8:], is_large, offsets, free)
        first_lines = np.flatnonzero(np.array([name[:1].isalpha() for name in names], bool)[kinds])
        self._starts, self._ends = offsets[first_lines], offsets[np.append(first_lines, len(lines))[1:]]
        self._kinds = kinds[first_lines]
        self._names = [name.rstrip("* ") for name in names]
        self.names = {name for name in self._names if name[:1].isalpha()}
        self.is_replicated = any(name.startswith("=") for name in names)
        """Whether some cards are only implied, as copies of the one before."""

    def __getitem__(self, name: str) -> Cards:
        chosen = np.isin(self._kinds, [kind for kind, each in enumerate(self._names) if each == name])
        return Cards(self._fields, self._starts[chosen], self._ends[chosen])


def _fields(
    data: NDArray[np.uint8],
    is_large: NDArray[np.bool_],
    offsets: NDArray[np.intp],
    free: dict[int, list[bytes]],
) -> NDArray[np.bytes_]:
    """The data fields of all lines, one after another."""
    fields = np.zeros(offsets[-1] + 1, _FIELD)
    is_fixed = np.ones(len(data), bool)
    is_fixed[list(free)] = False
    for width, rows in ((8, is_fixed & ~is_large), (16, is_fixed & is_large)):
        fields[offsets[:-1][rows, None] + np.arange(64 // width)] = data[rows].view(f"S{width}")
    starts = offsets.tolist()
    at: list[int] = []
    texts: list[bytes] = []
    for index, cells in free.items():
        kept = cells[1 : 1 + starts[index + 1] - starts[index]]
        at += range(starts[index], starts[index] + len(kept))
        texts += [_fitted(cell.strip()) if len(cell) > 16 else cell for cell in kept]
    fields[at] = texts
    return fields


def _fitted(cell: bytes) -> bytes:
    """Cutting a long real short would lose its exponent."""
    text = cell.decode("latin-1")
    return b"%.8E" % fortran_float(text) if len(text) > 16 and is_number(text) else cell
