"""What can be seen of a model: the outer faces of its solids and its shells as triangles, and its bars as lines."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from orchestrator.campaign.model_map import LINES, PF, SURFACES, Ints, ModelMap
from orchestrator.methods.protocol import Array
from orchestrator.solving.responses.mesh import Shape

_TETRA = [(0, 1, 3, 4, 8, 7), (1, 2, 3, 5, 9, 8), (2, 0, 3, 6, 7, 9), (0, 2, 1, 6, 5, 4)]
_WEDGE = [
    *[(0, 1, 2, 6, 7, 8), (3, 4, 5, 9, 10, 11)],
    *[(0, 1, 4, 3, 6, 13, 9, 12), (1, 2, 5, 4, 7, 14, 10, 13), (2, 0, 3, 5, 8, 12, 11, 14)],
]
_BRICK = [
    *[(0, 1, 2, 3, 8, 9, 10, 11), (4, 5, 6, 7, 12, 13, 14, 15), (0, 1, 5, 4, 8, 17, 12, 16)],
    *[(1, 2, 6, 5, 9, 18, 13, 17), (2, 3, 7, 6, 10, 19, 14, 18), (3, 0, 4, 7, 11, 16, 15, 19)],
]


def _corners(faces: list[tuple[int, ...]]) -> list[tuple[int, ...]]:
    return [face[: len(face) // 2] for face in faces]


_FACES: dict[Shape, list[tuple[int, ...]]] = {
    Shape.TETRA: _corners([*_TETRA]),
    Shape.WEDGE: _corners([*_WEDGE]),
    Shape.HEXAHEDRON: _corners([*_BRICK]),
    Shape.PYRAMID: [(0, 1, 2, 3), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)],
    Shape.TETRA10: [*_TETRA],
    Shape.WEDGE15: [*_WEDGE],
    Shape.HEXAHEDRON20: [*_BRICK],
}
"""Each face lists its corners, and then its midside nodes."""
_TRIANGLES = {
    3: [(0, 1, 2)],
    4: [(0, 1, 2), (0, 2, 3)],
    6: [(0, 3, 5), (3, 1, 4), (5, 4, 2), (3, 4, 5)],
    8: [(0, 4, 7), (4, 1, 5), (5, 2, 6), (6, 3, 7), (4, 5, 6), (4, 6, 7)],
}
_BEAM_ENDS = [0, 3, 4, 7], [1, 2, 5, 6]
"""The corners at the two ends of a beam that was expanded into a brick."""


@dataclass(frozen=True)
class Surface:
    """A probability is NaN where no response lies."""

    points: Array
    triangles: Ints
    """Three rows of `points` for each."""
    triangle_pf: Array
    """At each corner of each triangle."""
    faces: Ints
    """Triangles with the same number are parts of one element's face."""
    lines: Array
    """The coordinates of both ends of each."""
    line_pf: Array


def surface_of(found: ModelMap) -> Surface:
    mesh = found.mesh
    at_nodes = found.at_nodes.get(PF, np.full(len(mesh.nodes), np.nan))
    counts = [len(group.ids) for group in mesh.elements]
    at_elements = np.split(found.at_elements.get(PF, np.full(sum(counts), np.nan)), np.cumsum(counts)[:-1])
    solids: list[tuple[Ints, Array]] = []
    faces: list[tuple[Ints, Array]] = []
    lines, line_pf = [np.zeros((0, 2, 3))], [np.zeros((0, 2))]
    for group, own in zip(mesh.elements, at_elements, strict=True):
        rows: Ints = mesh.rows(group.nodes)
        if group.shape in SURFACES:
            faces.append((rows, own))
        solids += [(rows[:, face], own) for face in _FACES.get(group.shape, ())]
        if group.shape in LINES:
            lines.append(mesh.coordinates[rows[:, :2]])
            line_pf.append(np.fmax(at_nodes[rows[:, :2]], own[:, None]))
        elif group.is_beam and group.shape in (Shape.HEXAHEDRON, Shape.HEXAHEDRON20):
            # A slender bar would be thinner than a pixel, so its axis is drawn too.
            ends = rows[:, _BEAM_ENDS]
            lines.append(mesh.coordinates[ends].mean(axis=2))
            line_pf.append(np.fmax(np.fmax.reduce(at_nodes[ends], axis=2), own[:, None]))
    triangles: list[Ints] = [np.zeros((0, 3), np.intp)]
    pf, numbers, first = [np.zeros((0, 3))], [np.zeros(0, np.intp)], 0
    for rows, own in (*faces, *_outer(solids, len(mesh.nodes))):
        split = _TRIANGLES[rows.shape[1]]
        triangles.append(rows[:, split].reshape(-1, 3))
        pf.append(np.fmax(_with_midsides(at_nodes[rows]), own[:, None])[:, split].reshape(-1, 3))
        numbers.append(np.repeat(first + np.arange(len(rows)), len(split)))
        first += len(rows)
    join = np.concatenate
    return Surface(mesh.coordinates, join(triangles), join(pf), join(numbers), join(lines), join(line_pf))


def _corner_count(width: int) -> int:
    return width if width <= 4 else width // 2


def _outer(faces: list[tuple[Ints, Array]], nodes: int) -> Iterator[tuple[Ints, Array]]:
    """The faces that only one solid has. A sum of random numbers names a face whatever its corners' order."""
    if not faces:
        return
    codes = np.random.default_rng(0).integers(0, 2**60, nodes)
    names = np.concatenate([codes[rows[:, : _corner_count(rows.shape[1])]].sum(axis=1) for rows, _ in faces])
    _, inverse, counts = np.unique(names, return_inverse=True, return_counts=True)
    is_outer = np.split(counts[inverse] == 1, np.cumsum([len(rows) for rows, _ in faces])[:-1])
    for (rows, own), kept in zip(faces, is_outer, strict=True):
        yield rows[kept], own[kept]


def _with_midsides(pf: Array) -> Array:
    """Some solvers give results only at the corners."""
    corners = pf[:, : _corner_count(pf.shape[1])]
    if corners.shape == pf.shape:
        return pf
    given, between = pf[:, corners.shape[1] :], (corners + np.roll(corners, -1, axis=1)) / 2
    return np.hstack([corners, np.where(np.isnan(given), between, given)])
