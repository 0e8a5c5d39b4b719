"""The .frd file: nodal results, as text (*NODE FILE, *EL FILE) or binary (*NODE OUTPUT, *ELEMENT OUTPUT)."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import BinaryIO

from orchestrator.solving.adapter import CutOffError

from ...common.scanning import Span, tail
from .steps import Steps
from .tables import Frame, FrameKind, Per, Row, Table

_QUANTITIES = {
    "DISP": "displacement",
    "VELO": "velocity",
    "ACCE": "acceleration",
    "FORC": "reaction",
    "NDTEMP": "temperature",
    "STRESS": "stress",
    "TOSTRAIN": "strain",
    "STRAIN": "strain",
    "PE": "plastic_strain",
}
_IMAGINARY_PARTS = {"DISPI", "FORCI", "STRESSI", "TOSTRAII", "MESTRAII", "PDISP", "PSTRESS", "PFORC"}
_MODAL, _BUCKLING = 2, 4
_BINARY_FLOATS = {2: "f", 3: "d"}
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
    mode: int | None
    table: Table | None


def is_closed(path: Path) -> bool:
    """CalculiX closes the file only when the job has finished."""
    return tail(path).rstrip().endswith(b" 9999")


def frames(path: Path, steps: Steps) -> Iterator[Frame]:
    """The file's frames in order. Only headers are read here."""
    buckling_mode = 0
    for _, group in groupby(_blocks(path), key=lambda block: block.frame):
        blocks = list(group)
        first = blocks[0]
        tables = [block.table for block in blocks if block.table]
        is_complex = any(block.name in _IMAGINARY_PARTS for block in blocks)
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
            yield Frame(
                tables, FrameKind.COMPLEX if is_complex else FrameKind.SHAPE, None, first.step, first.mode
            )
        else:
            yield Frame(tables, FrameKind.COMPLEX if is_complex else FrameKind.STATE, first.value, first.step)


def _eigenvalue(quantity: str, mode: int, value: float, step: int | None) -> Frame:
    def read(number: int | None) -> Iterator[Row]:
        if number in (None, mode):
            yield Row(mode, "", (value,))

    return Frame([Table(quantity, Per.MODE, read)], step=step)


def _blocks(path: Path) -> Iterator[_Block]:
    with path.open("rb") as file:
        position = _find(path, b"    1PSTEP", 0) or _find(path, b"  100C", 0)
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
    step = mode = None
    while not (header := file.readline(200)).startswith(b"  100C"):
        if header.startswith(b"    1PSTEP"):
            step = int(header[48:60].strip() or 0) or None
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
    columns = sum(b"ALL" not in line[33:] for line in components)
    start, form = file.tell(), int(header[73:75].strip() or 0)
    if form in _BINARY_FLOATS:
        record = struct.Struct(f"<i{columns}{_BINARY_FLOATS[form]}")
        end = following = start + record.size * int(header[24:36])
        complete = end <= path.stat().st_size
        read = partial(_binary_rows, Span(path, start, end), record)
    else:
        closing = _find(path, b"\n -3", start - 1)
        complete, following = closing is not None, (closing or 0) + 4
        read = partial(_text_rows, Span(path, start, (closing or 0) + 1), 10 if form else 5, columns)
    name = title[5:13].decode("latin-1").strip()
    if not complete:
        raise CutOffError(f"{path} is cut off in a block of {name}")
    table = Table(_QUANTITIES[name], Per.NODE, read) if name in _QUANTITIES else None
    return _Block(name, header[6:24], int(header[56:58]), float(header[12:24]), step, mode, table), following


def _find(path: Path, text: bytes, start: int) -> int | None:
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


def _text_rows(body: Span, digits: int, columns: int, node: int | None) -> Iterator[Row]:
    start = 3 + digits
    for line in body.lines() if node is None else body.lines_with(b" -1%*d" % (digits, node)):
        if not line.startswith(b" -1"):
            continue
        numbers = line[start:].rstrip()
        try:
            if len(numbers) == _FIELD * columns:
                values = tuple(float(numbers[at : at + _FIELD]) for at in range(0, len(numbers), _FIELD))
            else:
                values = tuple(map(float, _WIDE_NUMBER.findall(numbers)))
            if len(values) != columns:
                raise ValueError
            yield Row(int(line[3:start]), "", values)
        except ValueError:
            raise CutOffError(f"{body.path} has a line that cannot be read: {line[:100]!r}") from None


def _binary_rows(body: Span, record: struct.Struct, node: int | None) -> Iterator[Row]:
    with body.path.open("rb") as file:
        file.seek(body.start)
        while piece := file.read(min((body.end or 0) - file.tell(), record.size << 14)):
            for number, *values in record.iter_unpack(piece):
                if node in (None, number):
                    yield Row(number, "", tuple(values))
