"""Each place's probability of failure, laid on the model's nodes and elements."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from orchestrator.methods.protocol import Array
from orchestrator.solving.responses.field import Field
from orchestrator.solving.responses.mesh import Elements, Mesh, Shape

Ints = NDArray[np.integer]
PF, SHARE = "probability_of_failure", "share"
LINES = (Shape.LINE, Shape.LINE3)
SURFACES = (Shape.TRIANGLE, Shape.TRIANGLE6, Shape.QUAD, Shape.QUAD8)
NOT_SOLID = (Shape.VERTEX, *LINES, *SURFACES)
_DIMENSIONS = {"beam": 1, "shell": 2, "thick shell": 3, "solid": 3}
"""By the label `type`, which places have where elements of different kinds share numbers, as in LS-DYNA."""
_SAME_VALUE, _SAME_PF = 1e-4, 1e-3
"""Places whose values and probabilities both agree to these parts differ only by the solver's round-off."""


@dataclass(frozen=True)
class ResponseMap:
    """A probability and a share for each value of one response's field, under one limit state."""

    response: str
    limit_state: str
    field: Field
    pf: Array
    shares: Array

    def label(self, name: str) -> Ints | None:
        """The node or the element of each value, if the places have one."""
        ids = self.field.places.labels.get(name)
        if ids is None or ids.dtype.kind not in "iu" or not (ids > 0).any():
            return None
        return np.tile(ids, len(self.pf) // len(ids))

    def with_ties_shared(self) -> "ResponseMap":
        """Mirror images fail together, and the last digit decides which is the worst. Each gets an equal share."""
        sizes, shares = np.abs(self.field.values).astype(float), self.shares.copy()
        is_open = (self.pf > 0) & (sizes > 0)
        order = np.flatnonzero(is_open)[np.argsort(sizes[is_open])]
        ascending, governing = sizes[order], np.flatnonzero(shares > 0)
        for index in governing[np.argsort(-shares[governing], kind="stable")]:
            if is_open[index]:
                low, high = np.searchsorted(ascending, sizes[index] * (1 + _SAME_VALUE * np.array([-1, 1])))
                near = order[low:high]
                tied = near[is_open[near] & (np.abs(self.pf[near] / self.pf[index] - 1) <= _SAME_PF)]
                shares[tied], is_open[tied] = shares[tied].mean(), False
        return replace(self, shares=shares)


@dataclass(frozen=True)
class ModelMap:
    """The arrays are named PF and SHARE. They are NaN where no response lies, and absent if none does."""

    mesh: Mesh
    at_nodes: Mapping[str, Array]
    at_elements: Mapping[str, Array]
    """In the order of `element_ids`."""


def element_ids(mesh: Mesh) -> Ints:
    return np.concatenate([np.zeros(0, np.int64), *(group.ids for group in mesh.elements)])


def renumbered(mesh: Mesh, maps: Sequence[ResponseMap]) -> tuple[Mesh, Sequence[ResponseMap]]:
    """Where the places give each element's type, both get numbers that tell a beam, a shell and a solid apart."""
    labels = [each.field.places.labels for each in maps]
    if not all({"element", "type"} <= each.keys() and set(each["type"]) <= {*_DIMENSIONS} for each in labels):
        return mesh, maps

    def of_group(group: Elements) -> Elements:
        dimension = 1 if group.shape in LINES else 2 if group.shape in SURFACES else 3
        return replace(group, ids=4 * group.ids.astype(np.int64) + dimension)

    def of_map(found: ResponseMap) -> ResponseMap:
        places = found.field.places
        ids = 4 * places.labels["element"].astype(np.int64) + [
            _DIMENSIONS[each] for each in places.labels["type"]
        ]
        places = replace(places, labels={**places.labels, "element": ids})
        return replace(found, field=replace(found.field, places=places))

    return replace(mesh, elements=tuple(map(of_group, mesh.elements))), list(map(of_map, maps))


def lay_on(mesh: Mesh, maps: Sequence[ResponseMap]) -> ModelMap | None:
    """A node or element takes the largest probability among its points, plies, states and responses."""
    by_element = [each for each in maps if each.label("element") is not None]
    by_node = [each for each in maps if each.label("element") is None and each.label("node") is not None]
    nodes = _gathered(mesh.nodes, by_node, "node")
    mesh = _drawable(mesh, mesh.nodes[~np.isnan(nodes[PF])] if nodes else mesh.nodes[:0])
    distinct_mesh, distinct_maps = renumbered(mesh, by_element)
    elements = _gathered(element_ids(distinct_mesh), distinct_maps, "element")
    return ModelMap(mesh, nodes, elements) if mesh.elements and (nodes or elements) else None


def _gathered(ids: Ints, maps: Sequence[ResponseMap], kind: str) -> dict[str, Array]:
    distinct, inverse = np.unique(ids, return_inverse=True)
    pf, shares = np.full(len(distinct), -1.0), np.zeros(len(distinct))
    for each in maps:
        label = np.asarray(each.label(kind))
        known = np.isin(label, distinct)
        rows = np.searchsorted(distinct, label[known])
        np.maximum.at(pf, rows, each.pf[known])
        np.add.at(shares, rows, each.shares[known])
    if not (pf >= 0).any():
        return {}
    return {name: np.where(pf < 0, np.nan, values)[inverse] for name, values in ((PF, pf), (SHARE, shares))}


def _drawable(mesh: Mesh, with_values: Ints) -> Mesh:
    """The elements whose nodes are all known.

    Of a shell or a bar and the solid into which the solver has expanded it, the solid is kept only if the
    values lie at its nodes.
    """
    is_placed = np.append(np.isfinite(mesh.coordinates).all(axis=1), False)
    groups = [_some(group, is_placed[mesh.rows(group.nodes)].all(axis=1)) for group in mesh.elements]
    solids = Mesh(mesh.nodes, mesh.coordinates, tuple(each for each in groups if each.shape not in NOT_SOLID))
    others = []
    for group in (each for each in groups if each.shape in NOT_SOLID):
        solid_nodes = solids.nodes_of(group.ids)
        is_expanded = np.isin(group.ids, element_ids(solids)).all() and _coincide(group, solids, solid_nodes)
        if is_expanded and np.isin(with_values, solid_nodes).any():
            continue
        if is_expanded:
            kept = (_some(each, ~np.isin(each.ids, group.ids)) for each in solids.elements)
            solids = replace(solids, elements=tuple(kept))
        others.append(group)
    return replace(mesh, elements=tuple(group for group in (*solids.elements, *others) if len(group.ids)))


def _coincide(group: Elements, solids: Mesh, solid_nodes: Ints) -> bool:
    """LS-DYNA numbers each kind of element by itself, so an equal number does not make two elements one."""
    if not len(group.ids):
        return False
    own, solid = solids.positions(group.nodes[0]), solids.positions(solids.nodes_of(group.ids[:1]))
    is_near = np.linalg.norm(own.mean(axis=0) - solid.mean(axis=0)) < np.linalg.norm(np.ptp(solid, axis=0))
    return bool(is_near and not np.isin(group.nodes, solid_nodes).any())


def _some(group: Elements, kept: NDArray[np.bool_]) -> Elements:
    return replace(group, ids=group.ids[kept], nodes=group.nodes[kept])
