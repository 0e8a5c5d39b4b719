"""Reading a punch file. A table's words are read when its result is first needed."""

import mmap
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ...common.numbers import reals
from ...common.scanning import cut_off
from .elements import NONLINEAR_RESULTS, column_count, mode_table, node_tables
from .punch_words import FAMILIES, complex_elements, first_words, halves, numbers_of, real_elements
from .summary import Summary
from .tables import (
    EIGEN_RESULTS,
    Array,
    Family,
    Held,
    Labels,
    LayoutError,
    Table,
    Unread,
    taken,
    unread_elements,
)

_WIDTH = 18
_DATA_COLUMNS = 72
_BATCH = 1 << 22
_RESULTS = {
    "DISPLACEMENTS": "displacement",
    "EIGENVECTOR": "displacement",
    "VELOCITY": "velocity",
    "ACCELERATION": "acceleration",
    "SPCF": "reaction",
    "TEMPERATURE": "temperature",
    "ELEMENT STRESSES": "stress",
    "ELEMENT STRAINS": "strain",
    "ELEMENT FORCES": "force",
}
_RECORD = re.compile(rb"\n(?!-CONT-)[ \t]*\S")


@dataclass
class _Block:
    """A table's heading, and the offsets of its records."""

    result: str = ""
    element_type: str = ""
    subcase: int = 1
    time: float | None = None
    sort2_id: int | None = None
    """In SORT2, the node or element. Records then start with the time."""
    domain: str = ""
    """What the table holds, if it does not hold a physical state of the structure."""
    form: str = ""
    """REAL-IMAGINARY or MAGNITUDE-PHASE, if its numbers are complex."""
    mode: tuple[int, float] | None = None
    start: int = 0
    end: int = 0

    @property
    def code(self) -> int:
        return int(self.element_type.partition(" ")[0] or 0)

    @property
    def results(self) -> tuple[str, ...]:
        return NONLINEAR_RESULTS if FAMILIES.get(self.code, Family.NODE).is_nonlinear else (self.result,)

    def take(self, line: str) -> None:
        name, _, value = (part.strip() for part in line[1:_DATA_COLUMNS].partition("="))
        number = re.match(r"\d+", value)
        if known := next((title for title in _RESULTS if name.startswith(title)), None):
            self.result = _RESULTS[known]
            if known == "EIGENVECTOR" or name.removeprefix(known).strip() not in ("", "VECTOR"):
                self.domain = "mode shapes" if known == "EIGENVECTOR" else f"the kind '{name}'"
        elif name.startswith(("REAL-IMAGINARY", "MAGNITUDE-PHASE")):
            self.form = name.split()[0]
        elif name == "EIGENVALUE":
            if not self.form and (mode := re.search(r"MODE *= *(\d+)", value)):
                self.mode = int(mode[1]), reals(value)[0]
            self.domain = self.domain or "mode shapes"
        elif name in ("TIME", "LOAD FACTOR", "LOAD STEP", "FREQUENCY"):
            self.time = next(iter(reals(value)), None)
            if name == "FREQUENCY" and not self.form:
                self.domain = self.domain or "a random or modal response"
        elif number and name in ("SUBCASE ID", "SUBCOM ID", "SYMCOM ID", "REPCASE ID"):
            self.subcase = int(number[0])
        elif number and name in ("POINT ID", "ELEMENT ID"):
            self.sort2_id = int(number[0])
        elif number and name == "ELEMENT TYPE":
            self.element_type = " ".join(value.split())


class Punch:
    def __init__(self, path: Path, summary: Summary) -> None:
        self.path, self._summary = path, summary
        self._read: dict[int, list[Table | Unread]] = {}

    @cached_property
    def _found(self) -> tuple[list[_Block], str]:
        """The tables, and how the file is cut off if it plainly is."""
        blocks = [_Block()]
        if not self.path.stat().st_size:
            return [], ""
        with self.path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
            at, size = 0, len(text)
            while at < size:
                is_heading = text[at : at + 1] == b"$"
                end = text.find(b"\n" if is_heading else b"\n$", at) + 1 or size
                if is_heading and (text[at : at + 6] == b"$TITLE" or blocks[-1].end):
                    blocks.append(_Block())
                if is_heading:
                    blocks[-1].take(text[at:end].decode("latin-1"))
                else:
                    blocks[-1].start, blocks[-1].end = at, end
                at = end
            last_line = text[text.rfind(b"\n") + 1 :]
        whole = [block for block in blocks if block.result and block.end]
        if last_line.strip() and len(last_line) < _DATA_COLUMNS:
            return [block for block in whole if block is not blocks[-1]], "it ends in the middle of a line"
        return whole, "it ends in a table's heading" if blocks[-1].result and not blocks[-1].end else ""

    def read(self, result: str) -> Held:
        blocks, cut = self._found
        if result in EIGEN_RESULTS:
            return Held.of(result, self._modes(result), cut_off(self.path, cut) if cut else None)
        if not cut and blocks and result in blocks[-1].results and self._ends_short(blocks):
            blocks, cut = blocks[:-1], "its last table is shorter than the one before"
        found: list[Table | Unread] = []
        for batch in _batches([block for block in blocks if result in block.results]):
            if batch[0].start not in self._read:
                try:
                    self._read[batch[0].start] = list(self._tables(batch))
                except LayoutError:
                    if batch[-1] is blocks[-1] and self._has_short_record(batch):
                        cut = cut or "its last record is short"
                    kind = f"{batch[0].form} {batch[0].result} {batch[0].element_type}".strip()
                    found.append(Unread(f"punched {kind}, in a layout that is not known"))
            found += self._read.get(batch[0].start, ())
        return Held.of(result, found, cut_off(self.path, cut) if cut else None)

    def _modes(self, result: str) -> Iterator[Table]:
        modes = {(block.subcase, block.mode[0]): block.mode[1] for block in self._found[0] if block.mode}
        if modes and result in self._summary.eigen_results:
            subcases, numbers = np.array(list(modes)).T
            yield mode_table(result, subcases, numbers, np.array(list(modes.values())))

    def _texts(self, blocks: Sequence[_Block]) -> list[bytes]:
        with self.path.open("rb") as file:
            return [file.read(block.end - file.seek(block.start)) for block in blocks]

    def _ends_short(self, blocks: list[_Block]) -> bool:
        """A punch file has no end mark, but its last table should be as long as the same one a step before."""
        last = blocks[-1]
        alike = [
            each
            for each in blocks[:-1]
            if (each.result, each.element_type) == (last.result, last.element_type)
        ]
        # Reactions of zero may be left out.
        if not alike or last.result == "reaction":
            return False
        before, count = (len(_RECORD.findall(b"\n" + text)) for text in self._texts([alike[-1], last]))
        requests = {
            self._summary.control.command(last.result, each.subcase).value for each in (alike[-1], last)
        }
        return count < before and (alike[-1].subcase == last.subcase or requests == {"ALL"})

    def _has_short_record(self, batch: Sequence[_Block]) -> bool:
        lengths = [
            record.count(b"-CONT-") for record in _RECORD.split(b"\n" + b"".join(self._texts(batch)))[1:]
        ]
        return len(lengths) < 2 or lengths[-1] < lengths[-2]

    def _tables(self, batch: Sequence[_Block]) -> Iterator[Table | Unread]:
        first = batch[0]
        family = FAMILIES.get(first.code) if "SEAM" not in first.element_type else None
        if first.domain:
            yield Unread(f"{first.result} tables of {first.domain}", leaves_gap=False)
        elif first.result == "force" and family is Family.PLY:
            yield Unread("punched failure indices", leaves_gap=False)
        elif first.result not in NONLINEAR_RESULTS:
            for labels, words, is_grid in self._records(batch, "node"):
                yield from _nodes(first, labels, words, is_grid)
        elif family is None or not column_count(first.result, family):
            yield unread_elements(first.result, f"type {first.element_type}")
        else:
            for labels, words, _ in self._records(batch, "element"):
                if first.form:
                    is_polar = first.form == "MAGNITUDE-PHASE"
                    yield from complex_elements(first.result, first.code, labels, words, is_polar=is_polar)
                else:
                    has_mises = "VONM" in first.element_type
                    yield from real_elements(first.result, first.code, labels, words, has_mises=has_mises)

    def _records(self, batch: Sequence[_Block], entity: str) -> Iterator[tuple[Labels, Array, Array]]:
        """For the records of each length: their labels, their words, and which are of grid points."""
        texts = [text.rstrip().splitlines() for text in self._texts(batch)]
        cells = (
            np.array([line for text in texts for line in text], f"S{_DATA_COLUMNS}")
            .view(f"S{_WIDTH}")
            .reshape(-1, 4)
        )
        heads = cells[:, 0].copy().view(np.uint8).reshape(-1, _WIDTH)
        starts = np.flatnonzero(heads[:, 1] != ord("C"))
        heads, owner = heads[starts], np.arange(len(batch)).repeat([len(text) for text in texts])[starts]
        is_grid = heads[:, -1] == ord("G")
        # A point's type stands in the last column of its number's field.
        heads[heads[:, -1] >= ord("A"), -1] = ord(" ")
        numbers = numbers_of(heads.view(f"S{_WIDTH}").ravel())
        labels = {
            name: np.array([getattr(each, name) for each in batch], kind)[owner]
            for name, kind in (("subcase", np.int32), ("time", float))
        }
        if batch[0].sort2_id is None:
            labels[entity] = numbers.astype(int)
        else:
            labels[entity] = np.array([block.sort2_id for block in batch])[owner]
            # In statics, each record of SORT2 is a subcase.
            labels |= {"time": numbers} if (heads == ord(".")).any() else {"subcase": numbers.astype(int)}
        lengths = np.diff(starts, append=len(cells))
        for length in np.unique(lengths):
            rows = lengths == length
            words = cells[starts[rows, None] + np.arange(length), 1:].reshape(-1, 3 * length)
            yield taken(labels, rows), words, is_grid[rows]


def _batches(blocks: Sequence[_Block]) -> Iterator[list[_Block]]:
    """Tables of one layout are read together, up to about _BATCH bytes."""
    alike: dict[tuple[object, ...], list[_Block]] = {}
    for block in blocks:
        alike.setdefault(
            (block.result, block.element_type, block.domain, block.form, block.sort2_id is None), []
        ).append(block)
    for group in alike.values():
        start = size = 0
        for index, block in enumerate(group, start=1):
            size += block.end - block.start
            if size > _BATCH or index == len(group):
                yield group[start:index]
                start, size = index, 0


def _nodes(block: _Block, labels: Labels, words: Array, is_grid: Array) -> Iterator[Table]:
    is_grid = is_grid & (block.result != "temperature")
    if block.form:
        numbers = halves(words, 6, is_polar=block.form == "MAGNITUDE-PHASE")
    else:
        numbers = np.zeros((len(words), 6))
        numbers[~is_grid, 0] = numbers_of(words[~is_grid, 0])
        if is_grid.any():
            numbers[is_grid] = numbers_of(first_words(words[is_grid], 6))
    return node_tables(block.result, labels, numbers, is_grid)
