"""A deck's coordinate systems, and its grid points in the basic one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .cards import Bulk

Points = NDArray[np.float64]


@dataclass(frozen=True)
class System:
    kind: str
    """R, C or S: rectangular, cylindrical or spherical."""
    origin: Points
    axes: Points
    """The x, y and z axes, as rows."""

    def to_basic(self, coordinates: Points) -> Points:
        first, second, third = coordinates.T
        if self.kind == "C":
            angle = np.radians(second)
            coordinates = np.stack([first * np.cos(angle), first * np.sin(angle), third], axis=1)
        elif self.kind == "S":
            polar, angle = np.radians(second), np.radians(third)
            across = first * np.sin(polar)
            coordinates = np.stack([across * np.cos(angle), across * np.sin(angle), first * np.cos(polar)], 1)
        return self.origin + coordinates @ self.axes

    def directions(self, positions: Points) -> Points:
        """At each position, the three directions in which this system gives a vector, as rows."""
        if self.kind == "R":
            return np.broadcast_to(self.axes, (len(positions), 3, 3))
        x, y, z = ((positions - self.origin) @ self.axes.T).T
        angle, zero = np.arctan2(y, x), np.zeros(len(x))
        outward = np.stack([np.cos(angle), np.sin(angle), zero], axis=1)
        around = np.stack([-np.sin(angle), np.cos(angle), zero], axis=1)
        along = np.stack([zero, zero, zero + 1], axis=1)
        if self.kind == "C":
            return np.stack([outward, around, along], axis=1) @ self.axes
        polar = np.arctan2(np.hypot(x, y), z)[:, None]
        sine, cosine = np.sin(polar), np.cos(polar)
        return (
            np.stack([sine * outward + cosine * along, cosine * outward - sine * along, around], 1)
            @ self.axes
        )


@dataclass(frozen=True)
class Grids:
    """The grid points, in the order of their ids."""

    ids: NDArray[np.int64]
    positions: Points
    """A position is NaN if its system is not defined."""
    output_systems: NDArray[np.int64]
    held: NDArray[np.int64]
    """The digits of the components that are held permanently."""
    systems: dict[int, System]

    def rows(self, nodes: NDArray[np.int64]) -> NDArray[np.intp]:
        """The row of each node, or -1."""
        if not len(self.ids):
            return np.full(len(nodes), -1)
        rows = np.minimum(np.searchsorted(self.ids, nodes), len(self.ids) - 1)
        return np.where(self.ids[rows] == nodes, rows, -1)


def read_grids(bulk: Bulk) -> Grids:
    cards, defaults = bulk["GRID"], bulk["GRDSET"]
    ids, order = np.unique(cards.integers(0), return_index=True)
    given_in, output, held = (
        cards.integers(index, int(defaults.integers(index)[:1].sum()))[order] for index in (1, 5, 6)
    )
    coordinates = np.stack([cards.reals(index)[order] for index in (2, 3, 4)], axis=1)
    grids = Grids(ids, np.full((len(ids), 3), np.nan), output, held, {})
    # A system may rest on another, or on grid points that do.
    found = {0: System("R", np.zeros(3), np.eye(3))}
    while found:
        grids.systems.update(found)
        for number in found.keys() & set(np.unique(given_in).tolist()):
            grids.positions[given_in == number] = found[number].to_basic(coordinates[given_in == number])
        found = _further_systems(bulk, grids)
    return grids


def _further_systems(bulk: Bulk, grids: Grids) -> dict[int, System]:
    found = {}
    for kind in "RCS":
        cards = bulk[f"CORD2{kind}"]
        points = np.stack([cards.reals(index) for index in range(2, 11)], axis=1).reshape(-1, 3, 3)
        for number, base, three in zip(
            cards.integers(0).tolist(), cards.integers(1).tolist(), points, strict=True
        ):
            if number not in grids.systems and base in grids.systems:
                found[number] = _through(kind, grids.systems[base].to_basic(three))
        cards = bulk[f"CORD1{kind}"]
        for number, *nodes in (
            np.stack([cards.integers(index) for index in range(8)], 1).reshape(-1, 4).tolist()
        ):
            rows = grids.rows(np.array(nodes))
            if number not in grids.systems and rows.min() >= 0 and np.isfinite(grids.positions[rows]).all():
                found[number] = _through(kind, grids.positions[rows])
    return found


def _through(kind: str, points: Points) -> System:
    """The points are the origin, one on the z axis, and one in the xz plane."""
    z = points[1] - points[0]
    y = np.cross(z, points[2] - points[0])
    axes = np.array([np.cross(y, z), y, z])
    with np.errstate(invalid="ignore"):
        return System(kind, points[0], axes / np.linalg.norm(axes, axis=1, keepdims=True))
