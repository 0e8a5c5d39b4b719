"""The places of a stress or a strain in one part and ply, and how each follows from a file's rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orchestrator.solving.responses.places import Places, joined

from ..arrays import Floats, Ints, Mask
from ..deck.axes import in_axes
from ..deck.mesh import Kind
from ..deck.model import Part
from . import surfaces
from .expansion import OWNERS
from .plan import Plan

SURFACES = ("top", "middle", "bottom")


@dataclass(frozen=True, eq=False)
class Piece:
    rows: Ints
    """The file's rows for each element."""
    matrix: Floats | None
    """What takes them to the element's places, unless they are those."""
    labels: dict[str, NDArray[Any]]
    """Each has a row for each element and a column for each place, or broadcasts to that."""
    axes: Floats | None = None
    """Each element's axes, if its tensors are to be turned into them."""
    keep: Mask | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), self.rows.shape[1] if self.matrix is None else len(self.matrix)

    def _kept(self) -> Mask | slice:
        return slice(None) if self.keep is None else np.broadcast_to(self.keep, self.shape).ravel()

    def places(self) -> Places:
        kept = self._kept()
        return Places(
            {name: np.broadcast_to(label, self.shape).ravel()[kept] for name, label in self.labels.items()}
        )

    def gather(self, values: Floats) -> Floats:
        gathered = values[self.rows] if self.matrix is None else self.matrix @ values[self.rows]
        gathered = gathered if self.axes is None else in_axes(gathered, self.axes)
        return gathered.reshape(-1, values.shape[1])[self._kept()]


def plan_of(pieces: list[Piece]) -> Plan:
    places = joined([piece.places() for piece in pieces])
    return Plan(places, lambda values: np.concatenate([piece.gather(values) for piece in pieces]))


def element_labels(ids: Ints, ply: int) -> dict[str, NDArray[Any]]:
    return {"element": ids[:, None]} | ({"ply": np.array(ply)} if ply else {})


def at_corners(part: Part, ply: int, chosen: Ints, rows: Ints, matrix: Floats, surface: str | None) -> Piece:
    """A shell's or beam's values on its surface, given the matrix that takes its rows to its corners.

    A shell's may lead to its midside nodes too: to all of the bottom's nodes, and then to the top's.
    """
    labels, nodes = element_labels(part.ids[chosen], ply), part.nodes[chosen]
    if part.kind is not Kind.SHELL:
        if not surfaces.is_round(part.section):
            return Piece(
                rows, matrix, labels | {"node": nodes[:, OWNERS[True, 8]], "corner": np.arange(1, 9)}
            )
        ring = surfaces.to_outer_fibre(part.section.shape, part.type) @ matrix
        count = len(ring) // 2
        around = {"node": nodes[:, np.repeat([0, -1], count)], "fibre": np.tile(np.arange(1, count + 1), 2)}
        return Piece(rows, ring, labels | around)
    count = len(matrix) // 2
    levels = {
        "bottom": matrix[:count],
        "middle": (matrix[:count] + matrix[count:]) / 2,
        "top": matrix[count:],
    }
    names = [surface] if surface else ["bottom", "top"]
    labels |= {"node": np.tile(nodes[:, :count], len(names)), "surface": np.repeat(names, count)}
    return Piece(rows, np.concatenate([levels[name] for name in names]), labels)


def mean_of(part: Part, chosen: Ints, rows: Ints) -> Piece:
    """One value for each bar: the mean over its section is free of bending."""
    return Piece(rows, np.full((1, rows.shape[1]), 1 / rows.shape[1]), element_labels(part.ids[chosen], 0))
