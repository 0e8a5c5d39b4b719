"""Local axes: *TRANSFORM at nodes, *ORIENTATION in elements, and those of shells."""

from dataclasses import dataclass

import numpy as np

from ...common.tensors import AS_MATRIX
from ..arrays import Floats, unit
from .cards import Card, real

_PARALLEL = 0.999999999536
"""Above this cosine, CalculiX takes a shell's normal to lie along the x axis."""


@dataclass(frozen=True)
class System:
    is_cylindrical: bool = False
    first: tuple[float, ...] = (1.0, 0.0, 0.0)
    second: tuple[float, ...] = (0.0, 1.0, 0.0)
    """Points on the x axis and in the xy plane, or two points on a cylinder's axis."""
    turn: tuple[int, float] | None = None
    """A local axis, counted from 1, and a further rotation about it in degrees."""

    @classmethod
    def of(cls, card: Card) -> "System | None":
        """None for an orientation that a *DISTRIBUTION gives element by element."""
        rows: list[list[str]] = [*card.rows(), [], []]
        first, turn = rows[:2]
        if len(first) < 2 or first[0][:1].isalpha():
            return None
        numbers = tuple(map(real, [*first, "", "", "", ""][:6]))
        kind = card.parameters.get("TYPE") or card.parameters.get("SYSTEM") or "R"
        is_turned = len(turn) > 1 and turn[0] in ("1", "2", "3")
        return cls(
            kind[0] == "C", numbers[:3], numbers[3:], (int(turn[0]), real(turn[1])) if is_turned else None
        )

    def at(self, positions: Floats) -> Floats:
        """For each position, the three local axes as rows."""
        first, second = np.array(self.first), np.array(self.second)
        if self.is_cylindrical:
            z = np.broadcast_to(unit(second - first), positions.shape)
            x = unit(_across(positions - first, z))
        else:
            x = np.broadcast_to(unit(first), positions.shape)
            z = np.broadcast_to(unit(np.cross(first, second)), positions.shape)
        axes: Floats = np.stack([x, np.cross(z, x), z], axis=1)
        if self.turn:
            one, two = self.turn[0] % 3, (self.turn[0] + 1) % 3
            cos, sin = np.cos(np.radians(self.turn[1])), np.sin(np.radians(self.turn[1]))
            axes[:, [one, two]] = np.array([[cos, sin], [-sin, cos]]) @ axes[:, [one, two]]
        return axes

    def in_shells(self, centres: Floats, normals: Floats) -> Floats:
        """A shell's z is its normal, and its x is the projection of this system's x, or else of its z."""
        axes = self.at(centres)
        is_normal = np.abs(np.sum(axes[:, 0] * normals, axis=1, keepdims=True)) > _PARALLEL
        x = unit(_across(np.where(is_normal, axes[:, 2], axes[:, 0]), normals))
        return np.stack([x, np.cross(normals, x), normals], axis=1)


def _across(vectors: Floats, directions: Floats) -> Floats:
    across: Floats = vectors - np.sum(vectors * directions, axis=-1, keepdims=True) * directions
    return across


def normals(corners: Floats) -> Floats:
    """The normal of each triangle or quadrilateral."""
    return unit(np.cross(corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1]))


def in_axes(tensors: Floats, axes: Floats) -> Floats:
    """Global tensors, a row of them for each element, in that element's axes."""
    turned = axes[:, None] @ tensors[..., AS_MATRIX] @ axes[:, None].swapaxes(-1, -2)
    components: Floats = turned[..., [0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]]
    return components
