"""The nodes, elements and plies that a response's keys choose."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orchestrator.errors import InputError, did_you_mean
from orchestrator.solving.adapter import MissingResponseError
from orchestrator.solving.responses.response import Response
from orchestrator.solving.responses.selection import Selection

from ..arrays import NO_IDS, Ints, Mask, union
from ..deck.model import Model, Part
from .files import Files
from .quantities import IN_ELEMENTS


class NotHeldError(MissingResponseError):
    """One file, in one step, does not hold what the response asks for. Another may."""


def deck_name(name: object) -> str:
    return str(name).upper().replace(" ", "")


def names_in(selection: Selection | None) -> list[str]:
    """A set or a material may be named by a number."""
    if selection is None:
        return []
    numbers = (str(first) if first == last else f"{first}-{last}" for first, last in selection.ranges)
    return [*map(deck_name, selection.names), *numbers]


@dataclass(frozen=True)
class _Members:
    nodes: Ints | None = None
    elements: Ints | None = None


class Scope:
    """Several keys together choose the places that they have in common."""

    def __init__(self, files: Files, response: Response, quantity: str, printed_sets: list[str]) -> None:
        self._files, self._response, self._printed_sets = files, response, printed_sets
        self._is_of_elements = quantity in IN_ELEMENTS or quantity.endswith("energy")
        self.set = deck_name(response.set) if response.set else None
        self.listed_nodes, self.listed_elements = response.selection("node"), response.selection("element")
        self._plies = response.selection("ply")
        self._excluded = response.excluded()
        kind = "element" if self.listed_elements else "node" if self.listed_nodes else None
        if kind and "id" in self._excluded and kind not in self._excluded:
            self._excluded[kind] = self._excluded.pop("id")  # The numbers are of the kind that is listed.
        if unknown := {"part", "property"} & self._excluded.keys():
            raise InputError(f"CalculiX has no '{unknown.pop()}' to exclude. Name a set or a material.")
        if self.listed_nodes and self.listed_elements:
            raise MissingResponseError("Give either 'node' or 'element'.")
        self._materials = self._known_materials(response.selection("material"))
        self._other_materials = self._known_materials(self._excluded.get("material"))
        if self._plies:
            self._check_plies(self._plies)

    @property
    def is_whole_model(self) -> bool:
        return not (self.set or self.listed_nodes or self.listed_elements or self._materials or self._plies)

    @property
    def is_only_a_set(self) -> bool:
        """Whether a set's printed total can answer."""
        keys = (self.listed_nodes, self.listed_elements, self._materials, self._plies, self._excluded)
        return not any(keys)

    def covers(self, nodes: Ints) -> bool:
        """Whether no key narrows these nodes down."""
        return not self.names_elements and bool(self.has_nodes(nodes).all())

    def model(self, purpose: str) -> Model:
        if self._files.model is None:
            raise NotHeldError(
                f"Only the deck tells {purpose}. Put it beside the output, under the job's name."
            )
        return self._files.model

    def _known_materials(self, selection: Selection | None) -> list[str]:
        names = names_in(selection)
        for name in names:
            if name not in (known := self.model("which elements a material has").materials):
                raise InputError(
                    f"No section of the deck has the material '{name}'.{did_you_mean(name, known)}"
                )
        return names

    def _check_plies(self, plies: Selection) -> None:
        most = max((part.plies[-1] for part in self.model("an element's plies").parts), default=0)
        if not most:
            raise InputError("'ply' needs a *SHELL SECTION, COMPOSITE. For a plain shell, use 'surface'.")
        if missing := plies.missing(np.arange(1, most + 1)):
            raise InputError(f"There is no ply {missing[0]}. The plies are numbered from 1 to {most}.")

    def _members(self, name: str, *, elements_first: bool) -> _Members:
        """A node set and an element set may have the same name."""
        model = self.model(f"the members of set {name}")
        nodes, elements = model.node_set(name), model.element_set(name)
        if elements is not None and (nodes is None or elements_first):
            return _Members(elements=elements)
        if (nodes := model.surface_nodes(name) if nodes is None else nodes) is None:
            raise InputError(f"The deck has no set '{name}'.{did_you_mean(name, model.set_names())}")
        return _Members(nodes=nodes)

    @cached_property
    def _of_set(self) -> _Members:
        if self.set is None or (self._files.model is None and self.set in self._printed_sets):
            return _Members()
        return self._members(self.set, elements_first=self._is_of_elements and self.set in self._printed_sets)

    @cached_property
    def _left_out(self) -> dict[str, Ints]:
        sets = [
            self._members(name, elements_first=self._is_of_elements)
            for name in names_in(self._excluded.get("set"))
        ]
        nodes = union(members.nodes for members in sets if members.nodes is not None)
        elements = union(members.elements for members in sets if members.elements is not None)
        return {"node": nodes, "element": elements}

    def _is_listed_out(self, kind: str, ids: Ints, *, plain_ids: bool) -> Mask:
        found = np.isin(ids, self._left_out[kind])
        for key in (kind, "id") if plain_ids else (kind,):
            if key in self._excluded:
                found |= self._excluded[key].contains(ids)
        return found

    def has_ply(self, part: Part, ply: int) -> bool:
        material = part.layer(ply).material
        is_listed = self._plies is None or bool(self._plies.contains(ply))
        return (
            is_listed
            and material not in self._other_materials
            and material in (self._materials or [material])
        )

    @property
    def names_nodes(self) -> bool:
        return self.listed_nodes is not None or self._of_set.nodes is not None

    @property
    def names_elements(self) -> bool:
        return (
            bool(self.listed_elements or self._materials or self._plies) or self._of_set.elements is not None
        )

    def has_elements(self, ids: Ints) -> Mask:
        """Whether the set and the list of elements have each, before anything is excluded."""
        has = np.ones(ids.shape, bool) if self.listed_elements is None else self.listed_elements.contains(ids)
        return has if self._of_set.elements is None else has & np.isin(ids, self._of_set.elements)

    def has_nodes(self, ids: Ints, owners: Ints | None = None) -> Mask:
        """Whether the set and the list of nodes have each, or the deck's node that it was made from."""
        owners = ids if owners is None else owners
        listed = self.listed_nodes
        has = np.ones(ids.shape, bool) if listed is None else listed.contains(ids) | listed.contains(owners)
        return has if self._of_set.nodes is None else has & np.isin(owners, self._of_set.nodes)

    @cached_property
    def nodes_of_elements(self) -> Ints | None:
        """The deck's nodes of the chosen elements, if elements are chosen."""
        if not self.names_elements:
            return None
        parts = self.model("an element's nodes").parts
        chosen = (part for part in parts if any(self.has_ply(part, ply) for ply in part.plies))
        return union(part.nodes[self.has_elements(part.ids)] for part in chosen)

    def excludes_nodes(self, ids: Ints, owners: Ints | None = None) -> Mask:
        """For a result at nodes. An excluded element takes its nodes with it."""
        if not self._excluded:
            return np.zeros(ids.shape, bool)
        owners = ids if owners is None else owners
        listed = [self._is_listed_out("node", each, plain_ids=True) for each in (ids, owners)]
        return listed[0] | listed[1] | np.isin(owners, self._nodes_of_excluded_elements)

    @cached_property
    def _nodes_of_excluded_elements(self) -> Ints:
        if not self._excluded.keys() & {"set", "element", "material"}:
            return NO_IDS
        return union(
            part.nodes
            if all(part.layer(ply).material in self._other_materials for ply in part.plies)
            else part.nodes[self._is_listed_out("element", part.ids, plain_ids=False)]
            for part in self.model("an element's nodes").parts
        )

    def excludes_elements(self, ids: Ints) -> Mask:
        """For a result in elements. An excluded node takes the elements that touch it."""
        if not self._excluded:
            return np.zeros(ids.shape, bool)
        found = self._is_listed_out("element", ids, plain_ids=True)
        if self._excluded.keys() & {"set", "node"}:
            model = self.model("an element's nodes")
            nodes = model.nodes[self._is_listed_out("node", model.nodes, plain_ids=False)]
            found |= np.isin(ids, model.elements_at(nodes))
        return found

    def in_words(self) -> str:
        keys = ("node", "element", "set", "material", "ply", "contact", "section", "mode", "step", "subcase")
        values = ((key, getattr(self._response, key)) for key in keys)
        return ", ".join(
            f"{key} {list(value) if isinstance(value, tuple) else value}"
            for key, value in values
            if value is not None
        )
