"""What a deck says about its mesh: sections, materials, local axes, supports and loads."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints, rows_of, union
from .axes import System, normals
from .cards import Card, real
from .mesh import DeckMesh, Kind

_SECTIONS = ("*SOLIDSECTION", "*SHELLSECTION", "*BEAMSECTION", "*MEMBRANESECTION", "*BEAMGENERALSECTION")
_FREEDOMS = ("x", "y", "z", "rx", "ry", "rz")
_MOST_NODES_OF_A_POINT_SUPPORT = 2


@dataclass(frozen=True)
class Layer:
    material: str
    orientation: str


@dataclass(frozen=True)
class Section:
    layers: tuple[Layer, ...] = ()
    is_composite: bool = False
    shape: str = ""
    """A beam's RECT, CIRC, PIPE or BOX."""
    sizes: tuple[float, ...] = ()
    """The first data line: an area, a thickness or a beam's dimensions."""

    @classmethod
    def of(cls, card: Card) -> "Section":
        keys, rows = card.parameters, [[*row, "", "", ""] for row in card.rows()]
        orientation = keys.get("ORIENTATION", "")
        if "COMPOSITE" in keys:
            return cls(tuple(Layer(row[2], row[3] or orientation) for row in rows), is_composite=True)
        sizes = tuple(map(real, rows[0])) if rows else ()
        return cls((Layer(keys.get("MATERIAL", ""), orientation),), False, keys.get("SECTION", "")[:4], sizes)


@dataclass(frozen=True, eq=False)
class Part:
    """The elements of one type and one section."""

    type: str
    kind: Kind
    section: Section
    ids: Ints
    nodes: Ints

    @property
    def bends(self) -> bool:
        return self.kind in (Kind.SHELL, Kind.BEAM)

    @property
    def plies(self) -> range:
        """Numbered from 1 in a laminate. Any other element has the one ply 0."""
        return range(1, len(self.section.layers) + 1) if self.section.is_composite else range(1)

    def layer(self, ply: int) -> Layer:
        return self.section.layers[max(ply - 1, 0)] if self.section.layers else Layer("", "")


class Model(DeckMesh):
    @cached_property
    def parts(self) -> list[Part]:
        """All elements but the beams that stand for a bolt's preload, which CalculiX deletes."""
        elements = self.elements()
        sections, chosen = {Section(): 0}, np.zeros(len(elements), np.int64)
        for card in self.deck.named(*_SECTIONS):
            rows = rows_of(self.listed_elements(card.parameters.get("ELSET", "")), elements)
            chosen[rows[rows >= 0]] = sections.setdefault(Section.of(card), len(sections))
        for card in self.deck.named("*PRE-TENSIONSECTION"):
            chosen[np.isin(elements, self.listed_elements(card.parameters.get("ELEMENT", "")))] = -1
        parts, listed = [], list(sections)
        for group in self.groups:
            of_group = chosen[rows_of(group.ids, elements)]
            for index in np.unique(of_group[of_group >= 0]):
                has = of_group == index
                parts.append(Part(group.type, group.kind, listed[index], group.ids[has], group.nodes[has]))
        return parts

    @cached_property
    def materials(self) -> list[str]:
        return list(dict.fromkeys(layer.material for part in self.parts for layer in part.section.layers))

    @property
    def is_axisymmetric(self) -> bool:
        return any(name.startswith("CAX") for name in self.deck.element_types)

    @cached_property
    def orientations(self) -> dict[str, System | None]:
        """By name. The empty name stands for the global axes."""
        cards = self.deck.named("*ORIENTATION")
        return {"": System()} | {card.parameters.get("NAME", ""): System.of(card) for card in cards}

    @cached_property
    def transforms(self) -> list[tuple[Ints, System]]:
        return [
            (self.listed_nodes(card.parameters.get("NSET", "")), system)
            for card in self.deck.named("*TRANSFORM")
            if (system := System.of(card))
        ]

    def corners(self, nodes: Ints) -> Floats:
        """The positions of the corners of triangles or quadrilaterals, given all their nodes."""
        return self.positions(nodes[:, : 3 if nodes.shape[1] in (3, 6) else 4])

    def shell_axes(self, nodes: Ints, orientation: str) -> Floats | None:
        """The local axes of the shells that have these nodes, if the deck's cards tell them."""
        system, corners = self.orientations.get(orientation), self.corners(nodes)
        return system.in_shells(corners.mean(axis=1), normals(corners)) if system else None

    def named_nodes(self, keyword: str, key: str) -> Ints:
        return union(self.listed_nodes(card.parameters.get(key, "")) for card in self.deck.named(keyword))

    @cached_property
    def bolt_nodes(self) -> Ints:
        """The reference nodes of the *PRE-TENSION SECTION cards."""
        return self.named_nodes("*PRE-TENSIONSECTION", "NODE")

    @cached_property
    def dummy_nodes(self) -> Ints:
        """Nodes whose freedoms stand for something else: a bolt's shortening, or a rotation."""
        means = ([entry for row in card.rows() for entry in row if entry] for card in self.deck.named("*MPC"))
        last = (self.listed_nodes(entries[-1]) for entries in means if entries[:1] in (["MEANROT"], ["DIST"]))
        return union([self.bolt_nodes, self.named_nodes("*RIGIDBODY", "ROTNODE"), *last])

    @cached_property
    def material_nodes(self) -> Ints:
        """The nodes that move with the structure: those of elements, and reference nodes."""
        references = (self.named_nodes(keyword, "REFNODE") for keyword in ("*RIGIDBODY", "*COUPLING"))
        attached = (group.nodes[:, ::2] if group.type == "D" else group.nodes for group in self.groups)
        nodes = np.setdiff1d(union([*attached, *references]), self.dummy_nodes)
        return nodes[nodes > 0]  # Node 0 stands for a network's inlet or outlet.

    @cached_property
    def held_freedoms(self) -> dict[str, Ints]:
        """The nodes that a *BOUNDARY holds or moves, in each translation and rotation."""
        held: dict[str, list[Ints]] = {name: [] for name in _FREEDOMS}
        for row in (row for card in self.deck.named("*BOUNDARY") for row in card.rows()):
            first, last = (int(real(entry)) for entry in [*row, "", ""][1:3])
            for name in _FREEDOMS[max(first, 1) - 1 : last or first]:
                held[name].append(self.listed_nodes(row[0]))
        return {name: union(parts) for name, parts in held.items()}

    @property
    def held(self) -> dict[str, Ints]:
        """The nodes that are held or moved in x, y and z."""
        return {axis: self.held_freedoms[axis] for axis in "xyz"}

    @cached_property
    def supports(self) -> Ints:
        """Nodes held in every direction, and lone nodes held in any. Planes of symmetry are neither."""
        is_plane = all(group.kind is Kind.PLANE and group.type[0] != "M" for group in self.groups)
        each = [self.held[axis] for axis in ("xy" if is_plane else "xyz")]
        nodes, counts = np.unique(np.concatenate(each), return_counts=True)
        lone = [ids for ids in each if len(ids) <= _MOST_NODES_OF_A_POINT_SUPPORT]
        return union([nodes[counts == len(each)], *lone])

    @cached_property
    def loaded(self) -> Ints:
        """The nodes that carry a *CLOAD."""
        rows = (row for card in self.deck.named("*CLOAD") for row in card.rows())
        return union(self.listed_nodes(row[0]) for row in rows if real("".join(row[2:3])))

    @cached_property
    def point_loads(self) -> Ints:
        """Loaded nodes that share no element with another. The rest stand for a load along an edge or a face."""
        spread = (group.nodes[np.isin(group.nodes, self.loaded).sum(axis=1) > 1] for group in self.groups)
        return np.setdiff1d(self.loaded, union(spread))
