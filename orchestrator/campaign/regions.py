"""Groups the places at which a structure fails into connected regions.

A place governs if it is the worst of all in some failures. Governing places that touch are one region. The
shares come from a finite sample, which leaves gaps between them in a fine mesh, so a short gap is bridged
where the probability of failure stays high across it. The two faces of a plate are one region too.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from orchestrator.campaign.model_map import LINES, NOT_SOLID, Ints, ResponseMap, element_ids
from orchestrator.methods.protocol import Array, Mask
from orchestrator.solving.responses.mesh import Mesh

_LONGEST_GAP = 0.05
_THICKEST_PLATE = 0.15
"""Both are parts of the model's diagonal."""
_MOST_PLATE_REGIONS = 30
_STRAIGHT = np.cos(np.radians(20))
_FEWEST_ON_CURVE = 40
_SMOOTH = 0.6
"""The second differences of a sampled curve over its first. Values in no order give about 1.7."""


def regions(found: ResponseMap, mesh: Mesh | None) -> Ints:
    """A number for each value of the field. Those that govern have the same if they lie in one region."""
    kind = next((name for name in ("element", "node") if found.label(name) is not None), None)
    if kind is None:
        return _without_ids(found)
    ids, of_value = np.unique(np.asarray(found.label(kind)), return_inverse=True)
    if mesh is None or not mesh.elements:
        return of_value
    pf = np.zeros(len(ids))
    np.maximum.at(pf, of_value, found.pf)
    return _Sites(mesh, kind, ids).regions(pf, np.bincount(of_value, found.shares) > 0)[of_value]


def _without_ids(found: ResponseMap) -> Ints:
    """All times of a place are one region. Neighbours in a plain array join only if it is a smooth curve."""
    field, count = found.field, len(found.pf)
    if field.states.labels or field.places.labels.keys() - {"item"}:
        return np.arange(count) % len(field.places)
    steps = np.diff(field.values.astype(float))
    if count < _FEWEST_ON_CURVE or not np.abs(np.diff(steps)).sum() < _SMOOTH * np.abs(steps).sum():
        return np.arange(count)
    return np.cumsum(found.shares <= 0)


def _components(count: int, first: Ints, second: Ints) -> Ints:
    links = coo_matrix((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1])


class _Sites:
    """The nodes or the elements at which a field lies. Nodes touch through an element, and elements at a node."""

    def __init__(self, mesh: Mesh, kind: str, ids: Ints) -> None:
        self._mesh, self._count = mesh, len(ids)
        self._positions = mesh.positions(ids) if kind == "node" else mesh.centres(ids)
        self._size = float(np.linalg.norm(np.nanmax(mesh.coordinates, 0) - np.nanmin(mesh.coordinates, 0)))
        site, through, first = [], [], 0
        joints = _joints(mesh)
        for group in mesh.elements:
            width, nodes = group.nodes.shape[1], group.nodes.ravel()
            if kind == "node":
                site.append(nodes)
                through.append(np.repeat(first + np.arange(len(group.ids)), width))
                first += len(group.ids)
            elif not group.is_beam:
                joins = ~np.isin(nodes, joints if group.shape in LINES else [])
                site.append(np.repeat(group.ids, width)[joins])
                through.append(mesh.rows(nodes[joins]))
        sites, links = (np.concatenate([np.zeros(0, np.int64), *each]) for each in (site, through))
        known = np.isin(sites, ids) & (links >= 0)
        self._site, self._link = np.searchsorted(ids, sites[known]), self._count + links[known]

    def _touching(self, chosen: Mask) -> Ints:
        used = chosen[self._site]
        count = int(self._link.max(initial=self._count)) + 1
        return _components(count, self._site[used], self._link[used])[: self._count]

    def regions(self, pf: Array, governs: Mask) -> Ints:
        labels = self._touching(governs)
        sites = np.flatnonzero(governs)
        sites = sites[np.argsort(-pf[sites], kind="stable")]
        peaks = sites[np.sort(np.unique(labels[sites], return_index=True)[1])]
        pairs = self._bridged(peaks, sites, labels, pf)
        first, second = labels[np.array(pairs, np.intp).reshape(-1, 2).T]
        labels = _components(labels.max() + 1, first, second)[labels]
        peaks = sites[np.sort(np.unique(labels[sites], return_index=True)[1])][:_MOST_PLATE_REGIONS]
        first, second = labels[np.array(self._across_plates(peaks, sites, labels), np.intp).reshape(-1, 2).T]
        return _components(labels.max() + 1, first, second)[labels]

    def _bridged(self, peaks: Ints, sites: Ints, labels: Ints, pf: Array) -> list[tuple[int, int]]:
        """Each peak with the nearest place of a higher region, if little of a dip lies between them."""
        rank = np.zeros(labels.max() + 1, np.intp)
        rank[labels[peaks]] = np.arange(len(peaks))
        above: dict[float, Ints] = {}
        pairs = []
        for peak in peaks[1:][pf[peaks[1:]] > 0]:
            higher = sites[rank[labels[sites]] < rank[labels[peak]]]
            near = self._within(higher, peak, _LONGEST_GAP)
            if len(near):
                # Levels that halve let all peaks share a few searches of the mesh.
                level = 2.0 ** np.floor(np.log2(pf[peak] / 2))
                if level not in above:
                    above[level] = self._touching(pf >= level)
                pairs += [(peak, site) for site in near[above[level][near] == above[level][peak]][:1]]
        return pairs

    def _within(self, sites: Ints, centre: int, part: float) -> Ints:
        """Those of the sites that are within this part of the model's diagonal, the nearest first."""
        distances = np.linalg.norm(self._positions[sites] - self._positions[centre], axis=1)
        near = np.flatnonzero(distances <= part * self._size)
        return sites[near[np.argsort(distances[near], kind="stable")]]

    def _across_plates(self, peaks: Ints, sites: Ints, labels: Ints) -> list[tuple[int, int]]:
        pairs = []
        for peak in peaks:
            near = self._within(sites[labels[sites] != labels[peak]], peak, _THICKEST_PLATE)
            nearest = near[np.sort(np.unique(labels[near], return_index=True)[1])][:2]
            pairs += [(peak, site) for site in nearest if self._are_opposite(*self._positions[[peak, site]])]
        return pairs

    @cached_property
    def _solid_nodes(self) -> Array:
        groups = [each for each in self._mesh.elements if each.shape not in NOT_SOLID and not each.is_beam]
        solids = Mesh(self._mesh.nodes, self._mesh.coordinates, tuple(groups))
        return solids.positions(solids.nodes_of(element_ids(solids)))

    def _are_opposite(self, one: Array, other: Array) -> bool:
        """Whether the material around two points is a plate, on whose two faces they lie."""
        gap = other - one
        offsets = self._solid_nodes - (one + other) / 2
        around = offsets[np.einsum("ij,ij->i", offsets, offsets) <= 6 * gap @ gap]
        if len(around) < 8:
            return False
        axes = np.linalg.eigh(np.cov(around.T))[1]
        thickness, width, _ = np.ptp(around @ axes, axis=0)
        across = abs(gap @ axes[:, 0])
        return bool(width > 1.5 * thickness and across > max(thickness / 2, 0.85 * np.linalg.norm(gap)))


def _joints(mesh: Mesh) -> NDArray[np.integer]:
    """The nodes at which bars meet, other than those where one member runs straight on."""
    ends = [group.nodes[:, :2] for group in mesh.elements if group.shape in LINES]
    if not ends:
        return mesh.nodes[:0]
    pairs = np.concatenate(ends)
    pairs = np.concatenate([pairs, pairs[:, ::-1]])
    outward = mesh.positions(pairs[:, 1]) - mesh.positions(pairs[:, 0])
    outward /= np.maximum(np.linalg.norm(outward, axis=1, keepdims=True), 1e-300)
    nodes, inverse, counts = np.unique(pairs[:, 0], return_inverse=True, return_counts=True)
    kink = np.zeros((len(nodes), 3))
    np.add.at(kink, inverse, outward)
    return nodes[(counts != 2) | ((kink**2).sum(axis=1) > 2 - 2 * _STRAIGHT)]
