"""A model's nodes and elements, for positions, pictures and connected regions."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Shape(IntEnum):
    """The values are VTK's cell types. Nodes come in VTK's order, which has the corners first."""

    VERTEX = 1
    LINE = 3
    TRIANGLE = 5
    QUAD = 9
    TETRA = 10
    HEXAHEDRON = 12
    WEDGE = 13
    PYRAMID = 14
    LINE3 = 21
    TRIANGLE6 = 22
    QUAD8 = 23
    TETRA10 = 24
    HEXAHEDRON20 = 25
    WEDGE15 = 26


@dataclass(frozen=True, eq=False)
class Elements:
    """Elements of one shape."""

    shape: Shape
    ids: NDArray[np.integer]
    nodes: NDArray[np.integer]
    """A row of node ids for each element."""
    is_beam: bool = False
    """Whether these are beams or rods that the solver has expanded into solids."""


@dataclass(frozen=True, eq=False)
class Mesh:
    nodes: NDArray[np.integer]
    """The nodes' ids, in any order."""
    coordinates: NDArray[np.floating]
    """A row of x, y and z for each node, undeformed and in global axes."""
    elements: tuple[Elements, ...] = ()

    @cached_property
    def _order(self) -> NDArray[np.intp]:
        return np.argsort(self.nodes, kind="stable")

    def rows(self, nodes: ArrayLike) -> NDArray[np.intp]:
        """The row of each of these nodes, or -1 for one that the mesh lacks."""
        return _rows(self.nodes, self._order, np.asarray(nodes))

    def positions(self, nodes: ArrayLike) -> NDArray[np.float64]:
        """The coordinates of these nodes, or NaN."""
        rows = self.rows(nodes)
        found = np.full((*rows.shape, 3), np.nan)
        found[rows >= 0] = self.coordinates[rows[rows >= 0]]
        return found

    def centres(self, elements: ArrayLike) -> NDArray[np.float64]:
        """The mean position of each of these elements' nodes, or NaN."""
        ids = np.asarray(elements)
        found = np.full((len(ids), 3), np.nan)
        for group in self.elements:
            rows = _rows(group.ids, np.argsort(group.ids, kind="stable"), ids)
            found[rows >= 0] = self.positions(group.nodes[rows[rows >= 0]]).mean(axis=1)
        return found

    def nodes_of(self, elements: ArrayLike) -> NDArray[np.integer]:
        """The nodes that these elements have, sorted."""
        parts = [group.nodes[np.isin(group.ids, elements)].ravel() for group in self.elements]
        return np.unique(np.concatenate([self.nodes[:0], *parts]))

    def elements_at(self, nodes: ArrayLike) -> NDArray[np.integer]:
        """The elements that have any of these nodes, sorted."""
        parts = [group.ids[np.isin(group.nodes, nodes).any(axis=1)] for group in self.elements]
        return np.unique(np.concatenate([self.nodes[:0], *parts]))


def _rows(ids: NDArray[np.integer], order: NDArray[np.intp], wanted: NDArray[np.integer]) -> NDArray[np.intp]:
    if not len(ids):
        return np.full(wanted.shape, -1, np.intp)
    rows = order[np.minimum(np.searchsorted(ids, wanted, sorter=order), len(ids) - 1)]
    return np.where(ids[rows] == wanted, rows, -1)
