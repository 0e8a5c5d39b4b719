"""Half-spaces: the little that is known of a hidden failure mode, or of a region where runs are lost."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orchestrator.methods.protocol import Array


@dataclass(frozen=True, eq=False)
class Plane:
    """The points beyond `distance` along the unit vector `normal`."""

    normal: Array
    distance: float

    def clearance(self, points: Array) -> Array:
        """Negative beyond the plane."""
        return self.distance - points @ self.normal


def clearance(planes: Sequence[Plane], points: Array) -> Array:
    """From the nearest plane; infinite if there is none."""
    nearest = np.full(len(points), np.inf)
    for plane in planes:
        nearest = np.minimum(nearest, plane.clearance(points))
    return nearest


def unit_vectors(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
