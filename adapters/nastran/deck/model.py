"""What the reading of results needs to know of a deck: its mesh, groups, supports and loads."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from orchestrator.solving.responses.mesh import Elements, Mesh, Shape
from orchestrator.solving.responses.selection import Selection

from . import properties
from .axes import read_grids
from .cards import Bulk, whole_text
from .control import read_control, read_set

Ids = NDArray[np.int64]
_NONE: Ids = np.zeros(0, np.int64)
_BARS = ("CBAR", "CBEAM", "CBEND", "CBEAM3")
_CONNECTORS = ("CELAS", "CDAMP", "CVISC", "CBUSH", "CGAP", "CWELD", "CFAST")
_WITHOUT_RESULTS = ("CORD", "CONM", "CMASS", "CAERO", "CONV", "CSET", "CHBDY", "CLOAD", "CREEP")
_WITHOUT_PROPERTY = ("CONROD", "CELAS2", "CELAS4", "CDAMP2", "CDAMP4")
# Each card's shape, and the fields that hold its nodes.
_NODES: dict[str, tuple[Shape | None, tuple[int, ...] | range]] = {
    **dict.fromkeys(["CROD", "CTUBE", *_BARS, "CBUSH", "CBUSH1D", "CGAP", "CVISC"], (Shape.LINE, (2, 3))),
    **dict.fromkeys(["CELAS1", "CELAS2", "CDAMP1", "CDAMP2"], (Shape.LINE, (2, 4))),
    **dict.fromkeys(["CELAS3", "CELAS4", "CDAMP3", "CDAMP4"], (None, (2, 3))),
    **dict.fromkeys(["CTRIA3", "CTRIAR", "CPLSTN3", "CPLSTS3", "CTRAX3"], (Shape.TRIANGLE, range(2, 5))),
    **dict.fromkeys(["CTRIA6", "CPLSTN6", "CPLSTS6", "CTRAX6", "CTRIAX"], (Shape.TRIANGLE, range(2, 8))),
    **dict.fromkeys(
        ["CQUAD4", "CQUADR", "CSHEAR", "CPLSTN4", "CPLSTS4", "CQUADX4"], (Shape.QUAD, range(2, 6))
    ),
    **dict.fromkeys(
        ["CQUAD8", "CQUAD", "CPLSTN8", "CPLSTS8", "CQUADX8", "CQUADX"], (Shape.QUAD, range(2, 10))
    ),
    "CONROD": (Shape.LINE, (1, 2)),
    "CWELD": (Shape.LINE, (4, 5)),
    "CFAST": (Shape.LINE, (6, 7)),
    "CTETRA": (Shape.TETRA, range(2, 12)),
    "CPYRAM": (Shape.PYRAMID, range(2, 15)),
    "CPENTA": (Shape.WEDGE, range(2, 17)),
    "CHEXA": (Shape.HEXAHEDRON, range(2, 22)),
}
_CORNERS = {Shape.LINE: 2, Shape.TRIANGLE: 3, Shape.QUAD: 4, Shape.TETRA: 4, Shape.PYRAMID: 5}
_CORNERS |= {Shape.WEDGE: 6, Shape.HEXAHEDRON: 8}
# Nastran lists the nodes on a solid's upright edges before those on its top, and VTK lists them after.
_QUADRATIC = {
    Shape.TRIANGLE: (Shape.TRIANGLE6, [*range(6)]),
    Shape.QUAD: (Shape.QUAD8, [*range(8)]),
    Shape.TETRA: (Shape.TETRA10, [*range(10)]),
    Shape.WEDGE: (Shape.WEDGE15, [*range(9), 12, 13, 14, 9, 10, 11]),
    Shape.HEXAHEDRON: (Shape.HEXAHEDRON20, [*range(12), *range(16, 20), *range(12, 16)]),
}
_BEGIN = re.compile(rb"\n[ \t]*BEGIN[ \t][^\n]*", re.IGNORECASE)
_END = re.compile(rb"\n[ \t]*ENDDATA", re.IGNORECASE)


@dataclass(frozen=True)
class ElementCards:
    name: str
    ids: Ids
    properties: Ids
    nodes: Ids
    """A row for each element, with 0 for a node that is left out."""

    @property
    def is_connector(self) -> bool:
        return self.name.startswith(_CONNECTORS)

    @property
    def kind(self) -> str:
        """'shell', 'solid' or 'bar', or else the card's name. Elements of one kind have the same results."""
        shape = _NODES[self.name][0]
        if self.name == "CSHEAR" or shape in (Shape.LINE, None):
            return "bar" if self.name in _BARS else self.name
        return "shell" if shape in (Shape.TRIANGLE, Shape.QUAD) else "solid"


class Model:
    """Raises OSError or ValueError for a deck that cannot be read."""

    def __init__(self, deck: Path) -> None:
        text = whole_text(deck)
        text = text[: end.start()] if (end := _END.search(text)) else text
        head, *parts = _BEGIN.split(text)
        if len(parts) != 1:
            raise ValueError("it has parts or modules" if parts else "it has no BEGIN BULK")
        self.control = read_control(head.decode("latin-1").splitlines())
        self.bulk = bulk = Bulk(parts[0])
        if bulk.is_replicated:
            raise ValueError("it has replicated cards")
        self.names = properties.names(text)
        self.grids = read_grids(bulk)
        self.elements = [self._element_cards(name) for name in _NODES if name in bulk.names]
        self.has_other_elements = any(
            name[0] == "C" and name not in _NODES and not name.startswith(_WITHOUT_RESULTS)
            for name in bulk.names
        )
        self.laminates = properties.laminates(bulk)
        self.materials = properties.materials(bulk)
        self.plane_strain = properties.plane_strain(bulk)
        self.without_stress_points = properties.without_stress_points(bulk)
        self.parameters = {words[0]: words[1] for words in bulk["PARAM"].words()} | self.control.parameters

    @property
    def writes_hdf5(self) -> bool:
        settings = (pair for words in self.bulk["MDLPRM"].words() for pair in pairwise(words))
        return "HDF5OUT" in self.bulk.names or any(
            name == "HDF5" and value != "-1" for name, value in settings
        )

    def _element_cards(self, name: str) -> ElementCards:
        cards = self.bulk[name]
        ids = cards.integers(0)
        pids = np.zeros_like(ids) if name in _WITHOUT_PROPERTY else cards.integers(1, -1)
        default = self.bulk[{"CBAR": "BAROR", "CBEAM": "BEAMOR"}.get(name, "none")].integers(1)[:1].sum()
        nodes = np.stack([cards.integers(index) for index in _NODES[name][1]], axis=1)
        return ElementCards(name, ids, np.where(pids < 0, default or ids, pids), nodes)

    def element_ids(self, *names: str) -> Ids:
        """The elements of these cards, or all of them."""
        return np.concatenate(
            [_NONE, *(each.ids for each in self.elements if each.name in names or not names)]
        )

    def with_property(self, pids: list[int], *names: str) -> Ids:
        groups = (each for each in self.elements if each.name in names or not names)
        return np.concatenate([_NONE, *(each.ids[np.isin(each.properties, pids)] for each in groups)])

    def properties_of(self, elements: Ids) -> Ids:
        """The property of each of these elements, or 0."""
        ids, pids = self._sorted_properties
        rows = np.minimum(np.searchsorted(ids, elements), len(ids) - 1)
        return np.where(ids[rows] == elements, pids[rows], 0)

    @cached_property
    def _sorted_properties(self) -> tuple[Ids, Ids]:
        ids, order = np.unique(np.append(self.element_ids(), 0), return_index=True)
        return ids, np.concatenate([*(each.properties for each in self.elements), [0]])[order]

    def with_material(self, materials: list[int]) -> Ids:
        pids = [pid for pid, mids in self.materials.items() if not mids.isdisjoint(materials)]
        rods = self.bulk["CONROD"]
        return np.append(self.with_property(pids), rods.integers(0)[np.isin(rods.integers(3), materials)])

    def used_materials(self) -> list[int]:
        used = (self.materials.get(pid, ()) for pid in np.unique(self._sorted_properties[1]).tolist())
        return sorted({mid for mids in used for mid in mids} | set(self.bulk["CONROD"].integers(3).tolist()))

    def nodes_of(self, elements: Ids) -> Ids:
        parts = [each.nodes[np.isin(each.ids, elements)].ravel() for each in self.elements]
        return np.setdiff1d(np.concatenate([_NONE, *parts]), [0])

    def elements_at(self, nodes: Ids) -> Ids:
        return np.concatenate(
            [_NONE, *(each.ids[np.isin(each.nodes, nodes).any(axis=1)] for each in self.elements)]
        )

    def bulk_sets(self) -> dict[int, tuple[str, Selection | None]]:
        """The members of each SET1 and SET3, and the kind of member if the card says it."""
        found = {}
        for name, first in (("SET1", 1), ("SET3", 2)):
            for words in self.bulk[name].words():
                found[int(words[0])] = (
                    words[1] * (first - 1),
                    read_set([word for word in words[first:] if word]),
                )
        return found

    @cached_property
    def mesh(self) -> Mesh:
        groups = []
        for cards in self.elements:
            if (shape := _NODES[cards.name][0]) is None:
                continue
            is_placed = np.isin(cards.nodes, self.grids.ids)
            is_whole = np.zeros(len(cards.ids), bool)
            if shape in _QUADRATIC and cards.nodes.shape[1] > _CORNERS[shape]:
                is_whole, (quadratic, order) = is_placed.all(axis=1), _QUADRATIC[shape]
                groups.append(Elements(quadratic, cards.ids[is_whole], cards.nodes[is_whole][:, order]))
            is_linear = is_placed[:, : _CORNERS[shape]].all(axis=1) & ~is_whole
            groups.append(Elements(shape, cards.ids[is_linear], cards.nodes[is_linear, : _CORNERS[shape]]))
        return Mesh(self.grids.ids, self.grids.positions, tuple(group for group in groups if len(group.ids)))

    def _selected(self, command: str, union: str, first: int, stride: int) -> set[str]:
        """The sets that a command selects, directly or through a card that joins several."""
        selected = self.control.values(command)
        joined = (words[first::stride] for words in self.bulk[union].words() if words[0] in selected)
        return selected.union(*joined)

    @cached_property
    def held(self) -> NDArray[np.bool_]:
        """For each grid point and each of its six components, whether any subcase holds it."""
        ids, selected = self.grids.ids, self._selected("SPC", "SPCADD", 1, 1)
        listed = {
            str(digits): ids[self.grids.held == digits].tolist() for digits in np.unique(self.grids.held)
        }
        for words in (words for words in self.bulk["SPC"].words() if words[0] in selected):
            for node, digits in (words[1:3], words[4:6]):
                listed.setdefault(digits, []).extend([int(node)] if node.isdigit() else [])
        for words in (words for words in self.bulk["SPC1"].words() if words[0] in selected):
            nodes = [int(word) for word in words[2:] if word.isdigit()]
            if "THRU" in words and (members := read_set([word for word in words[2:] if word])):
                nodes = ids[members.contains(ids)].tolist()
            listed.setdefault(words[1], []).extend(nodes)
        holding = ([nodes for digits, nodes in listed.items() if digit in digits] for digit in "123456")
        return np.stack(
            [np.isin(ids, [node for nodes in lists for node in nodes]) for lists in holding], axis=1
        )

    def supports(self) -> Ids:
        """A node that can slide is taken to lie on a plane of symmetry."""
        return self.grids.ids[self.held[:, :3].all(axis=1)]

    def point_loads(self) -> Ids:
        """Forces at neighbouring nodes stand for a load that is spread."""
        selected = [int(number) for number in self._selected("LOAD", "LOAD", 3, 2) if number.isdigit()]
        cards = [self.bulk[f"{name}{suffix}"] for name in ("FORCE", "MOMENT") for suffix in ("", "1", "2")]
        loaded = np.concatenate([each.integers(1)[np.isin(each.integers(0), selected)] for each in cards])
        shared = [
            each.nodes[np.isin(each.nodes, loaded).sum(axis=1) > 1].ravel()
            for each in self.elements
            if each.nodes.shape[1] > 2
        ]
        return np.setdiff1d(loaded, np.concatenate([_NONE, *shared]))
