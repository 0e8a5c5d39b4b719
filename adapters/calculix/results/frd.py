"""The .frd file: nodal results, as text (*NODE FILE, *EL FILE) or binary (*NODE OUTPUT, *ELEMENT OUTPUT)."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import BinaryIO

import numpy as np

from orchestrator.solving.adapter import CutOffError

from ...common.scanning import Span, tail
from ..arrays import Floats, Ints
from . import columns
from .steps import Steps
from .tables import Frame, FrameKind, Per, Rows, Table

_QUANTITIES = {
    "DISP": "displacement",
    "VELO": "velocity",
    "ACCE": "acceleration",
    "FORC": "reaction",
    "NDTEMP": "temperature",
    "STRESS": "stress",
    "TOSTRAIN": "strain",
    "STRAIN": "strain",
    "MESTRAIN": "mechanical_strain",
    "PE": "plastic_strain",
    "CONTACT": "contact_pressure",
}
_IMAGINARY_PARTS = {
    "DISPI": "displacement",
    "FORCI": "reaction",
    "STRESSI": "stress",
    "TOSTRAII": "strain",
    "MESTRAII": "mechanical_strain",
}
_MAGNITUDES_AND_PHASES = ("PDISP", "PSTRESS", "PFORC")
_PRESSURE_COLUMN = 3
_MODAL, _BUCKLING = 2, 4
_BINARY_FLOATS = {2: "<f4", 3: "<f8"}
_FIELD = 12
# Some Windows builds write three-digit exponents, so that negative numbers overflow their fields.
_WIDE_NUMBER = re.compile(rb"-?\d\.\d{5}E[-+]\d{2,3}?(?=\d\.|\D|$)|-?(?:NAN|INF)", re.IGNORECASE)


@dataclass(frozen=True)
class _Block:
    """One result in one frame."""

    name: str
    frame: bytes
    """A key that is equal for all the blocks of one frame."""
    analysis: int
    value: float
    """The time, frequency or buckling factor."""
    step: int | None
    increment: int
    mode: int | None
    table: Table | None


def is_closed(path: Path) -> bool:
    """CalculiX closes the file only when the job has finished."""
    return tail(path).rstrip().endswith(b" 9999")


def frames(path: Path, steps: Steps) -> Iterator[Frame]:
    """The file's frames in order. Only headers are read here."""
    buckling_mode, has_finished = 0, is_closed(path)
    for _, group in groupby(_blocks(path), key=lambda block: block.frame):
        blocks = list(group)
        first = blocks[0]
        tables = [block.table for block in blocks if block.table]
        is_complex = any(block.name in (*_IMAGINARY_PARTS, *_MAGNITUDES_AND_PHASES) for block in blocks)
        if first.analysis == _BUCKLING:  # Its step is always given as 1.
            buckling_mode = buckling_mode + 1 if first.value else 0
            if buckling_mode:
                yield _eigenvalue("buckling_factor", buckling_mode, first.value, steps.current)
                yield Frame(tables, FrameKind.SHAPE, None, steps.current, buckling_mode)
            else:
                yield Frame(tables, FrameKind.REFERENCE, None, steps.next_of("Buckling"))
        elif first.analysis == _MODAL or first.mode:
            if first.mode:
                yield _eigenvalue("frequency", first.mode, first.value, first.step)
            kind = FrameKind.COMPLEX_SHAPE if is_complex else FrameKind.SHAPE
            yield Frame(tables, kind, None, first.step, first.mode)
        elif has_finished or not steps.has_failed(first.step, first.increment):
            # A job that diverges writes its last attempt too, which is not in equilibrium.
            yield Frame(
                tables, FrameKind.HARMONIC if is_complex else FrameKind.STATE, first.value, first.step
            )


def _eigenvalue(quantity: str, mode: int, value: float, step: int | None) -> Frame:
    rows = _as_rows(np.array([mode]), np.array([[value]]))
    return Frame([Table(quantity, Per.MODE, lambda: rows)], step=step)


def _blocks(path: Path) -> Iterator[_Block]:
    with path.open("rb") as file:
        position = find(path, b"    1PSTEP", 0) or find(path, b"  100C", 0)
        while position is not None:
            file.seek(position)
            try:
                block, position = _block(path, file)
            except (ValueError, IndexError):
                raise CutOffError(f"{path} is cut off or garbled near byte {position}") from None
            if block is None:
                return
            yield block


def _block(path: Path, file: BinaryIO) -> tuple[_Block | None, int | None]:
    """The block at the file's position, and where the next begins."""
    step, increment, mode = None, 0, None
    while not (header := file.readline(200)).startswith(b"  100C"):
        if header.startswith(b"    1PSTEP"):
            step, increment = int(header[48:60].strip() or 0) or None, int(header[36:48].strip() or 0)
        elif header.startswith(b"    1PMODE"):
            mode = int(header[24:36])
        elif header.strip() == b"9999" or (not header and step is None):
            return None, None
        elif not header:
            raise ValueError
    title = file.readline(200)
    # A component that is marked ALL is for a post-processor to compute: it has no column.
    components = [file.readline(200) for _ in range(int(title[13:18]))]
    if not all(line.endswith(b"\n") for line in (title, *components)):
        raise ValueError
    name = title[5:13].decode("latin-1").strip()
    width = sum(b"ALL" not in line[33:] for line in components)
    try:
        read, following = nodal_block(path, header, file.tell(), width)
    except EOFError:
        raise CutOffError(f"{path} is cut off in a block of {name}") from None
    if name == "CONTACT":
        read = partial(_pressures, read)
    quantity = _QUANTITIES.get(name) or _IMAGINARY_PARTS.get(name)
    table = Table(quantity, Per.NODE, read, is_imaginary=name in _IMAGINARY_PARTS) if quantity else None
    analysis, value = int(header[56:58]), float(header[12:24])
    return _Block(name, header[6:24], analysis, value, step, increment, mode, table), following


def nodal_block(path: Path, header: bytes, start: int, width: int) -> tuple[Callable[[], Rows], int]:
    """What reads a block of `width` numbers for each node, and where the block ends. Raises EOFError."""
    form = int(header[73:75].strip() or 0)
    if form in _BINARY_FLOATS:
        record = np.dtype([("node", "<i4"), ("values", _BINARY_FLOATS[form], (width,))])
        count = int(header[24:36])
        if start + record.itemsize * count > path.stat().st_size:
            raise EOFError
        return partial(_binary_rows, path, start, count, record), start + record.itemsize * count
    if (closing := find(path, b"\n -3", start - 1)) is None:
        raise EOFError
    return partial(_text_rows, Span(path, start, closing + 1), 10 if form else 5, width), closing + 4


def find(path: Path, text: bytes, start: int) -> int | None:
    """The offset of the next `text`. Pieces grow, since it may be a line away or a gigabyte."""
    size = 1 << 12
    with path.open("rb") as file:
        while True:
            file.seek(start)
            piece = file.read(size)
            if (hit := piece.find(text)) >= 0:
                return start + hit
            if len(piece) < size:
                return None
            start, size = start + size - len(text), min(2 * size, 1 << 20)


def _as_rows(nodes: Ints, values: Floats) -> Rows:
    return Rows(nodes, np.full(len(nodes), -1), values, np.zeros(len(nodes), bool))


def _pressures(read: Callable[[], Rows]) -> Rows:
    rows = read()
    return _as_rows(rows.ids, rows.values[:, _PRESSURE_COLUMN : _PRESSURE_COLUMN + 1])


def _text_rows(body: Span, digits: int, width: int) -> Rows:
    text, start = body.read(), 3 + digits
    end = start + _FIELD * width
    table = columns.characters(text, end + 1)
    if table.shape[1] == end:
        with suppress(ValueError):
            return _as_rows(columns.integers(table[:, 3:start]), columns.reals(table[:, start:], _FIELD))
    nodes, values = [], []
    for line in text.splitlines():
        numbers = _WIDE_NUMBER.findall(line[start:])
        if len(numbers) != width or not line[3:start].strip().isdigit():
            raise CutOffError(f"{body.path} has a line that cannot be read: {line[:100]!r}")
        nodes.append(int(line[3:start]))
        values.append(list(map(float, numbers)))
    return _as_rows(np.array(nodes, np.int64), np.array(values).reshape(-1, width))


def _binary_rows(path: Path, start: int, count: int, record: np.dtype[np.void]) -> Rows:
    records = np.fromfile(path, record, count, offset=start)
    return _as_rows(records["node"].astype(np.int64), records["values"].astype(np.float64))
