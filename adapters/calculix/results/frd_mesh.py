"""The mesh at the head of a .frd, in which shells and beams are usually expanded into solids."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from orchestrator.solving.responses.mesh import Shape

from ...common.scanning import Span
from ..arrays import Floats, Ints
from . import frd

_TYPES = {
    1: (Shape.HEXAHEDRON, 8),
    2: (Shape.WEDGE, 6),
    3: (Shape.TETRA, 4),
    4: (Shape.HEXAHEDRON20, 20),
    5: (Shape.WEDGE15, 15),
    6: (Shape.TETRA10, 10),
    7: (Shape.TRIANGLE, 3),
    8: (Shape.TRIANGLE6, 6),
    9: (Shape.QUAD, 4),
    10: (Shape.QUAD8, 8),
    11: (Shape.LINE, 2),
    12: (Shape.LINE3, 3),
}
_TO_DECK_ORDER = {
    Shape.HEXAHEDRON20: [*range(12), *range(16, 20), *range(12, 16)],
    Shape.WEDGE15: [*range(9), *range(12, 15), *range(9, 12)],
}
_NUMBERS_BEFORE_NODES = 4


@dataclass(frozen=True, eq=False)
class FrdMesh:
    nodes: Ints
    coordinates: Floats
    elements: list[tuple[Shape, Ints, Ints]]
    """For each shape, the ids and a row of nodes for each, in the order that decks and VTK use."""

    @classmethod
    def read(cls, path: Path) -> "FrdMesh | None":
        try:
            header, start = _header(path, b"    2C", 0)
            read, end = frd.nodal_block(path, header, start, 3)
            nodes = read()
            header, start = _header(path, b"    3C", end)
            return cls(nodes.ids, nodes.values, list(_elements(_element_numbers(path, header, start))))
        except (EOFError, KeyError, ValueError):
            return None


def _header(path: Path, key: bytes, after: int) -> tuple[bytes, int]:
    """A block's first line, and where its data start."""
    if (position := frd.find(path, key, after)) is None:
        raise EOFError
    with path.open("rb") as file:
        file.seek(position)
        return file.readline(200), file.tell()


def _element_numbers(path: Path, header: bytes, start: int) -> Ints:
    """Each element's id, type, group, material and nodes, one after another."""
    if int(header[73:75].strip() or 0) > 1:
        last = frd.find(path, b"    1PSTEP", start) or path.stat().st_size - len(b" 9999\n")
        return np.fromfile(path, "<i4", (last - start) // 4, offset=start).astype(np.int64)
    if (end := frd.find(path, b"\n -3", start - 1)) is None:
        raise EOFError
    text = Span(path, start, end + 1).read().replace(b" -1", b" ").replace(b" -2", b" ")
    if text.translate(None, b"0123456789 \r\n") or not text.strip():
        raise ValueError
    return np.fromstring(text, np.int64, sep=" ")


def _elements(numbers: Ints) -> Iterator[tuple[Shape, Ints, Ints]]:
    runs: dict[Shape, list[Ints]] = {}
    start, most = 0, 64
    while start + _NUMBERS_BEFORE_NODES < len(numbers):
        shape, count = _TYPES[int(numbers[start + 1])]
        width = _NUMBERS_BEFORE_NODES + count
        rows = min(most, (len(numbers) - start) // width)
        table = numbers[start : start + rows * width].reshape(-1, width)
        same = int(np.argmin(np.append(table[:, 1] == numbers[start + 1], False)))
        if not same:
            raise ValueError
        runs.setdefault(shape, []).append(table[:same])
        start, most = start + same * width, 2 * same + 64
    for shape, tables in runs.items():
        table = np.concatenate(tables)
        yield shape, table[:, 0], table[:, _NUMBERS_BEFORE_NODES:][:, _TO_DECK_ORDER.get(shape, slice(None))]
