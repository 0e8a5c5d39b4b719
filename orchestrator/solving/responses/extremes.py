"""Where an extreme lies, and whether a support or a point load makes it depend on the mesh."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from orchestrator.errors import InputError
from orchestrator.solving.adapter import CutOffError, Results
from orchestrator.solving.responses.history import Span
from orchestrator.solving.responses.mesh import Mesh, Shape
from orchestrator.solving.responses.places import NO_ID, Places
from orchestrator.solving.responses.reduction import ranks

_LOCAL_RESULTS = ("stress", "strain", "failure_index", "strength_ratio", "energy_density", "heat_flux")
"""These grow without bound at a singular point. Displacements, reactions and forces converge."""
_NO_CONCENTRATION = 0.01
"""An extreme that other places reach within this share, as in a bar under tension, is no concentration."""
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
        """'a support' or 'a point load', if the extreme of this state is a concentration at one."""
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

    @cached_property
    def _singular_nodes(self) -> dict[str, NDArray[np.int64]]:
        try:
            found = {"a support": self._results.supports(), "a point load": self._results.point_loads()}
        except _UNREADABLE:
            return {}
        return {kind: np.asarray(nodes, np.int64) for kind, nodes in found.items() if np.size(nodes)}


def _ids(places: Places, name: str) -> NDArray[np.integer] | None:
    label = places.labels.get(name)
    return label if label is not None and label.dtype.kind in "iu" else None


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
