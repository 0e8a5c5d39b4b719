"""Which elements and nodes of the .frd stand for those of the deck.

CalculiX expands shells, beams and plane elements into solids with new nodes, and makes a new element of each ply.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orchestrator.solving.responses.mesh import Elements, Mesh, Shape
from orchestrator.solving.responses.places import NO_ID

from ..arrays import NO_IDS, Floats, Ints, rows_of, union
from ..deck.mesh import Group, Kind
from ..deck.model import Model, Part
from .frd_mesh import FrdMesh

OWNERS = {
    (False, 6): [0, 1, 2, 0, 1, 2],
    (False, 8): [0, 1, 2, 3, 0, 1, 2, 3],
    (False, 15): [0, 1, 2, 0, 1, 2, 3, 4, 5, 3, 4, 5, 0, 1, 2],
    (False, 20): [0, 1, 2, 3, 0, 1, 2, 3, 4, 5, 6, 7, 4, 5, 6, 7, 0, 1, 2, 3],
    (True, 8): [0, -1, -1, 0, 0, -1, -1, 0],
    (True, 20): [0, -1, -1, 0, 0, -1, -1, 0, 1, -1, 1, 0, 1, -1, 1, 0, 0, -1, -1, 0],
}
"""For a bar or a surface, by the solid's number of nodes: the deck's node that each of them comes from."""
_LEVELS = {6: "bbbttt", 8: "bbbbtttt", 15: "bbbtttbbbtttmmm", 20: "bbbbttttbbbbttttmmmm"}
"""Whether each node of an expanded surface lies at its bottom, top or middle."""
_SURFACES = {"b": "bottom", "t": "top", "m": "middle"}
_SOLIDS = {4: Shape.TETRA, 6: Shape.WEDGE, 8: Shape.HEXAHEDRON}
_QUADRATIC_SOLIDS = {10: Shape.TETRA10, 15: Shape.WEDGE15, 20: Shape.HEXAHEDRON20}
SURFACE_SHAPES = {3: Shape.TRIANGLE, 4: Shape.QUAD, 6: Shape.TRIANGLE6, 8: Shape.QUAD8}
_DECK_SHAPES = {
    Kind.SOLID: _SOLIDS | _QUADRATIC_SOLIDS,
    Kind.PLANE: SURFACE_SHAPES,
    Kind.SHELL: SURFACE_SHAPES,
}


def is_bar(part: Part) -> bool:
    return part.kind in (Kind.BEAM, Kind.TRUSS)


@dataclass(frozen=True, eq=False)
class Cells:
    """The .frd's elements for one part and ply."""

    part: Part
    ply: int
    shape: Shape
    rows: Ints
    """Which of the part's elements these are."""
    nodes: Ints

    @property
    def ids(self) -> Ints:
        return self.part.ids[self.rows]

    @property
    def is_expanded(self) -> bool:
        return self.nodes.shape[1] > self.part.nodes.shape[1]

    @property
    def owners(self) -> Ints:
        """The deck's node for each of `nodes`."""
        if not self.is_expanded:
            return self.nodes
        return self.part.nodes[self.rows][:, OWNERS[is_bar(self.part), self.nodes.shape[1]]]

    @property
    def on_faces(self) -> list[int]:
        """The columns of a shell's `nodes` that lie on its bottom and then on its top, in the deck's order."""
        levels = _LEVELS[self.nodes.shape[1]]
        return [at for face in "bt" for at, level in enumerate(levels) if level == face]

    @property
    def weights(self) -> list[float]:
        """The share of each node in the mean that CalculiX takes for the deck's node."""
        count = self.nodes.shape[1]
        if is_bar(self.part):
            return [float(at < 8 or owner == 1) for at, owner in enumerate(OWNERS[True, count])]
        if self.ply:
            shares = {"b": float(self.ply == 1), "t": float(self.ply == self.part.plies[-1]), "m": 0.0}
            return [shares[level] for level in _LEVELS[count]]
        return [4.0 if level == "m" else 1.0 for level in _LEVELS[count]]


class Expansion:
    def __init__(self, model: Model, mesh: FrdMesh) -> None:
        self._model, self._mesh = model, mesh

    @cached_property
    def cells(self) -> list[Cells]:
        found = [cells for cells in self._plies() if len(cells.rows)]
        for part in self._model.parts:
            for shape, ids, nodes in self._mesh.elements if not part.section.is_composite else ():
                rows = rows_of(part.ids, ids)
                if (rows >= 0).any():
                    found.append(Cells(part, 0, shape, np.flatnonzero(rows >= 0), nodes[rows[rows >= 0]]))
        return found

    def _plies(self) -> Iterator[Cells]:
        """Plies are numbered on from the last element, laminate by laminate and from the bottom up."""
        parts = [part for part in self._model.parts if part.section.is_composite]
        if not parts:
            return
        laminates = np.sort(np.concatenate([np.repeat(part.ids, len(part.plies)) for part in parts]))
        numbers = np.setdiff1d(union(ids for _, ids, _ in self._mesh.elements), self._model.elements())
        if len(numbers) != len(laminates):
            return
        for part in parts:
            first = np.searchsorted(laminates, part.ids)
            for shape, ids, nodes in self._mesh.elements:
                for ply in part.plies:
                    rows = rows_of(numbers[first + ply - 1], ids)
                    yield Cells(part, ply, shape, np.flatnonzero(rows >= 0), nodes[rows[rows >= 0]])

    @cached_property
    def _new_nodes(self) -> tuple[Ints, Ints, Floats]:
        expanded = [cells for cells in self.cells if cells.is_expanded]
        nodes = np.concatenate([NO_IDS, *(cells.nodes.ravel() for cells in expanded)])
        owners = np.concatenate([NO_IDS, *(cells.owners.ravel() for cells in expanded)])
        weights = np.concatenate(
            [np.zeros(0), *(np.tile(cells.weights, len(cells.rows)) for cells in expanded)]
        )
        nodes, first = np.unique(nodes, return_index=True)
        return nodes, owners[first], weights[first]

    def owners(self, nodes: Ints) -> Ints:
        """The deck's node for each node of the .frd."""
        new, owners, _ = self._new_nodes
        rows = rows_of(nodes, new)
        return np.where(rows >= 0, np.append(owners, 0)[rows], nodes)

    def labels(self, nodes: Ints) -> dict[str, NDArray[Any]]:
        """Nodes of the .frd as places. One that the deck lacks also names the deck's node, and a shell's surface."""
        owners = self.owners(nodes)
        if (owners == nodes).all():
            return {"node": nodes}
        surfaces = np.full(len(nodes), "", "U6")
        for cells in self.cells:
            if cells.is_expanded and cells.part.kind is Kind.SHELL and not cells.ply:
                levels = np.array(list(_LEVELS[cells.nodes.shape[1]]))
                for level, name in _SURFACES.items():
                    surfaces[np.isin(nodes, cells.nodes[:, levels == level])] = name
        labels = {"node": nodes, "deck_node": np.where(owners == nodes, NO_ID, owners)}
        return labels | ({"surface": surfaces} if (surfaces != "").any() else {})

    def weights(self, nodes: Ints) -> Floats:
        """Each node's weight in the mean for its owner. A node that was replaced has none."""
        new, owners, weights = self._new_nodes
        return np.where(np.isin(nodes, owners), 0.0, np.append(weights, 1.0)[rows_of(nodes, new)])

    def with_new_nodes(self, nodes: Ints) -> Ints:
        new, owners, _ = self._new_nodes
        return union([nodes, new[np.isin(owners, nodes)]])


def mesh_of(model: Model | None, written: FrdMesh | None, expansion: Expansion | None) -> Mesh | None:
    """The .frd's mesh under the deck's element numbers, or else the deck's own."""
    if written is None:
        return Mesh(model.nodes, model.coordinates, tuple(_deck_elements(model.groups))) if model else None
    if model is None or expansion is None:
        return Mesh(written.nodes, written.coordinates, tuple(Elements(*each) for each in written.elements))
    elements = (
        Elements(cells.shape, cells.ids, cells.nodes, is_bar(cells.part)) for cells in expansion.cells
    )
    # Results may lie at the deck's own nodes too, which need elements to join them.
    expanded = {cells.part.type for cells in expansion.cells if cells.is_expanded}
    originals = _deck_elements(group for group in model.groups if group.type in expanded)
    only_typed = ~np.isin(model.nodes, written.nodes)
    return Mesh(
        np.concatenate([written.nodes, model.nodes[only_typed]]),
        np.concatenate([written.coordinates, model.coordinates[only_typed]]),
        (*elements, *originals),
    )


def _deck_elements(groups: Iterable[Group]) -> Iterator[Elements]:
    for group in groups:
        if shape := _DECK_SHAPES.get(group.kind, {}).get(group.nodes.shape[1]):
            yield Elements(shape, group.ids, group.nodes)
        elif group.kind in (Kind.BEAM, Kind.TRUSS) and group.nodes.shape[1] == 3:
            yield Elements(Shape.LINE3, group.ids, group.nodes[:, [0, 2, 1]])
        elif group.nodes.shape[1] == 2:
            yield Elements(Shape.LINE, group.ids, group.nodes)
