"""A model's nodes and elements, from its deck or from d3plot."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from orchestrator.solving.responses.mesh import Elements, Mesh, Shape

from .cards import Keyword, Keywords

Ids = NDArray[np.int64]
NO_IDS: Ids = np.zeros(0, np.int64)
FAMILIES = ("solid", "thick shell", "beam", "shell")
"""Each family numbers its elements by itself, so a shell and a solid may have the same id."""
KEYWORD_NAMES = dict(zip(("SOLID", "TSHELL", "BEAM", "SHELL"), FAMILIES, strict=True))
CORNERS = dict(zip(FAMILIES, (8, 8, 2, 4), strict=True))
_ONLY_INTEGERS = re.compile(rb"[\d ,]*(&\w+[\d ,]*)*")


def element_keys(family: str, ids: Ids) -> Ids:
    """Numbers that tell apart all the elements of a model."""
    return ids.astype(np.int64) * len(FAMILIES) + FAMILIES.index(family)


def ids_of(keys: Ids) -> Ids:
    return keys // len(FAMILIES)


def are_of(family: str, keys: Ids) -> NDArray[np.bool_]:
    return np.equal(keys % len(FAMILIES), FAMILIES.index(family))


def concatenated(arrays: Iterator[Ids] | list[Ids]) -> Ids:
    return np.concatenate([NO_IDS, *arrays])


@dataclass(frozen=True, eq=False)
class Family:
    ids: Ids
    parts: Ids
    nodes: Ids
    """The corners of each element. A triangle, tetrahedron or wedge repeats some."""


@dataclass(frozen=True, eq=False)
class Geometry:
    nodes: Ids
    coordinates: NDArray[np.float64]
    families: Mapping[str, Family]

    @cached_property
    def keys(self) -> Ids:
        return concatenated(element_keys(name, family.ids) for name, family in self.families.items())

    @cached_property
    def parts(self) -> Ids:
        """The part of each of `keys`."""
        return concatenated(family.parts for family in self.families.values())

    @cached_property
    def shares_ids(self) -> bool:
        return len(self.families) > 1 and len(np.unique(ids_of(self.keys))) < len(self.keys)

    def nodes_of(self, keys: Ids) -> Ids:
        rows = (
            family.nodes[np.isin(element_keys(name, family.ids), keys)].ravel()
            for name, family in self.families.items()
        )
        return np.unique(concatenated(rows))

    def touching(self, nodes: Ids) -> Ids:
        """The keys of the elements that have any of these nodes."""
        return concatenated(
            element_keys(name, family.ids[np.isin(family.nodes, nodes).any(axis=1)])
            for name, family in self.families.items()
        )

    def mesh(self, *families: str) -> Mesh:
        groups = (group for name in families or self.families for group in self._by_shape(name))
        return Mesh(self.nodes, self.coordinates, tuple(group for group in groups if len(group.ids)))

    def _by_shape(self, name: str) -> Iterator[Elements]:
        ids, nodes = self.families[name].ids, self.families[name].nodes
        if name == "beam":
            yield Elements(Shape.LINE, ids, nodes)
            return
        corners, simplex, full = (
            (3, Shape.TRIANGLE, Shape.QUAD) if name == "shell" else (4, Shape.TETRA, Shape.HEXAHEDRON)
        )
        is_simplex = (nodes[:, corners:] == nodes[:, corners - 1 : corners]).all(axis=1)
        yield Elements(simplex, ids[is_simplex], nodes[is_simplex, :corners])
        yield Elements(full, ids[~is_simplex], nodes[~is_simplex])


def read_geometry(keywords: Keywords) -> Geometry | None:
    """None if the deck does not hold all of it."""
    nodes, coordinates = [], []
    for keyword in keywords.named("NODE(_MERGE)?"):
        table = keyword.table(keyword.lines, (8, 16, 16, 16))
        table = table[table[:, 0] > 0]
        nodes.append(keyword.ids(table[:, 0], "node"))
        coordinates.append(table[:, 1:] * (np.nan if "moved" in keyword.offsets else 1))
    families = {}
    for name, family in KEYWORD_NAMES.items():
        found = keywords.named(rf"ELEMENT_{name}(?!_(NURBS|PULLEY|SOURCE|PERI))(_.*)?")
        if tables := [_elements(keyword, CORNERS[family]) for keyword in found]:
            rows = np.concatenate(tables)
            families[family] = Family(rows[:, 0], rows[:, 1], rows[:, 2:])
    if not (keywords.is_whole and nodes and families):
        return None
    return Geometry(concatenated(nodes), np.concatenate(coordinates), families)


def _elements(keyword: Keyword, corners: int) -> Ids:
    """A row of id, part and corners for each. The cards that options add hold reals, or are blank."""
    lines = keyword.lines
    if keyword.name.count("_") > 1:
        lines = list(filter(_ONLY_INTEGERS.fullmatch, lines))
    table = keyword.table(lines, (8,) * (2 + corners))
    is_named = (table[:, :2] > 0).all(axis=1)
    # A solid may have its nodes on a line of their own.
    firsts = np.flatnonzero(is_named[:-1] & (table[:-1, 2] == 0)) if corners == 8 else NO_IDS
    if len(firsts):
        table = np.hstack([table[firsts, :2], table[firsts + 1, :corners]])
    else:
        table = table[is_named & (table[:, 2:4] > 0).all(axis=1)]
    nodes = keyword.ids(table[:, 2:], "node")
    for corner in range(1, corners):
        nodes[:, corner] = np.where(nodes[:, corner] > 0, nodes[:, corner], nodes[:, corner - 1])
    return np.column_stack([keyword.ids(table[:, 0], "element"), keyword.ids(table[:, 1], "part"), nodes])
