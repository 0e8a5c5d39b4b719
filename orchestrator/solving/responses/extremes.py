"""Where an extreme lies, and whether a support or a point load makes it depend on the mesh."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orchestrator.errors import InputError
from orchestrator.solving.adapter import CutOffError, Results
from orchestrator.solving.responses.history import Span
from orchestrator.solving.responses.mesh import Mesh, Shape
from orchestrator.solving.responses.places import NO_ID, Places
from orchestrator.solving.responses.reduction import ranks

SUPPORT, POINT_LOAD = "a support", "a point load"

_LOCAL_RESULTS = ("stress", "strain", "failure_index", "strength_ratio", "energy_density", "heat_flux")
"""These grow without bound at a singular point. Displacements, reactions and forces converge."""
_NO_CONCENTRATION = 0.01
"""An extreme that other places reach within this share, as in a bar under tension, is no concentration."""
_ABOVE_THE_TREND = 0.05
"""An extreme at a support is a concentration if it exceeds the trend of its neighbours by this share."""
_LINES = (Shape.VERTEX, Shape.LINE, Shape.LINE3)
_UNREADABLE = (InputError, CutOffError, ValueError, IndexError)


class Geometry:
    """A run's mesh, read when first needed. It only explains a number, so a fault in it costs no run."""

    def __init__(self, results: Results) -> None:
        self._results = results

    @cached_property
    def mesh(self) -> Mesh | None:
        try:
            return self._results.mesh()
        except _UNREADABLE:
            return None

    def located(self, places: Places) -> Places:
        """The places, each at its node or else at its element's centre, unless it has a position."""
        if not places.labels.keys() & {"node", "element"} or self.mesh is None:
            return places
        given = places.positions
        positions = np.full((len(places), 3), np.nan) if given is None else given.astype(np.float64)
        for name, find in (("node", self.mesh.positions), ("element", self.mesh.centres)):
            if (ids := _ids(places, name)) is not None and (unknown := np.isnan(positions[:, 0])).any():
                positions[unknown] = find(ids[unknown])
        return Places(places.labels, positions)

    def singularity(self, result: str, state: Span, over: str) -> str | None:
        """SUPPORT or POINT_LOAD, if the extreme of this state lies at one and stands out."""
        ranked = ranks(state.values[0], over)
        worst = int(ranked.argmax())
        # The least von Mises stress is no peak. A strength ratio is the inverse of one.
        is_peak = over == "min" if result == "strength_ratio" else ranked[worst] > 0
        if not (is_peak and any(word in result for word in _LOCAL_RESULTS)) or self.mesh is None:
            return None
        near = {
            kind: _touching(self.mesh, state.places, nodes) for kind, nodes in self._singular_nodes.items()
        }
        kind = next((kind for kind, touches in near.items() if touches[worst]), None)
        if kind is None:
            return None
        # Without other places there is nothing left for `exclude` to keep.
        others = ranked[~np.logical_or.reduce(list(near.values()))]
        stands_out = others.size and ranked[worst] - others.max() > _NO_CONCENTRATION * abs(ranked[worst])
        return kind if stands_out else None

    def follows_trend(self, state: Span, over: str) -> bool:
        """Whether the second and third layers of elements lead up to an extreme at a support.

        They do at the root of a cantilever, whose stress is real, and which `exclude` would understate. The first
        layer is passed over, since a concentration raises it too.
        """
        assert self.mesh is not None
        ranked, supports = ranks(state.values[0], over), self._singular_nodes[SUPPORT]
        peaks = [int(ranked.argmax())]
        singular = np.concatenate(list(self._singular_nodes.values()))
        is_free = ~_touching(self.mesh, state.places, singular)
        nodes = _nodes_at(self.mesh, state.places.where(peaks[0]))
        for _ in range(3):
            elements = self.mesh.elements_at(nodes)
            nodes = self.mesh.nodes_of(elements)
            layer = np.flatnonzero(is_free & _within(state.places, nodes, elements))
            if not len(layer):
                return False
            peaks.append(int(layer[ranked[layer].argmax()]))
            is_free[layer] = False
        positions = self.located(state.places.take(np.array(peaks))).positions
        held = self.mesh.positions(np.intersect1d(supports, nodes))
        if positions is None or not len(held):
            return False
        gaps = np.diff(np.linalg.norm(positions[:, None] - held, axis=2).min(axis=1))
        extreme, _, second, third = ranked[peaks]
        # A deleted element has been given the lowest value, which is part of no trend.
        if not (gaps > 0).all() or third == ranked.min():
            return False
        trend = second + max(second - third, 0.0) * min(gaps[:2].sum() / gaps[2], 2.0)
        return bool(extreme - trend <= _ABOVE_THE_TREND * abs(extreme))

    @cached_property
    def _singular_nodes(self) -> dict[str, NDArray[np.int64]]:
        try:
            found = {POINT_LOAD: self._results.point_loads(), SUPPORT: self._results.supports()}
        except _UNREADABLE:
            return {}
        return {kind: np.asarray(nodes, np.int64) for kind, nodes in found.items() if np.size(nodes)}


def _ids(places: Places, name: str) -> NDArray[np.integer] | None:
    label = places.labels.get(name)
    return label if label is not None and label.dtype.kind in "iu" else None


def _nodes_at(mesh: Mesh, where: dict[str, Any]) -> NDArray[np.integer]:
    """A place's node, or else those of its element."""
    node = where.get("node")
    return np.array([node]) if isinstance(node, int) and node > 0 else mesh.nodes_of([where["element"]])


def _within(places: Places, nodes: NDArray[np.integer], elements: NDArray[np.integer]) -> NDArray[np.bool_]:
    """Which places lie at these nodes, or have no node and lie in these elements."""
    of_nodes, of_elements = _ids(places, "node"), _ids(places, "element")
    is_within = np.zeros(len(places), bool) if of_elements is None else np.isin(of_elements, elements)
    return is_within if of_nodes is None else np.where(of_nodes > 0, np.isin(of_nodes, nodes), is_within)


def _touching(mesh: Mesh, places: Places, singular: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Which places lie at these nodes. At the end of a beam or a rod the stress is real."""
    nodes, elements = _ids(places, "node"), _ids(places, "element")
    at_node, in_element = np.zeros((2, len(places)), bool)
    for group in mesh.elements:
        if group.shape not in _LINES and not group.is_beam:
            is_singular = np.isin(group.nodes, singular)
            if nodes is not None:
                at_node |= np.isin(nodes, group.nodes[is_singular])
            if elements is not None:
                in_element |= np.isin(elements, group.ids[is_singular.any(axis=1)])
    if nodes is None or elements is None:
        return at_node | in_element
    return np.where(elements == NO_ID, at_node, in_element & (at_node | (nodes <= 0)))
