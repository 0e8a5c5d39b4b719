"""Half-spaces: the little that is known of a hidden failure mode, or of a region where runs are lost."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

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


def centres_beyond(planes: Sequence[Plane]) -> Array:
    """About where the probability beyond each plane has its centre."""
    return np.array([plane.normal * (plane.distance + 0.25) for plane in planes])


def parting_plane(points: Array, failed: NDArray[np.bool_]) -> Plane:
    """Logistic regression by Newton's method. A weak ridge gives cleanly parted verdicts a solution."""
    centre = points.mean(axis=0)
    design = np.column_stack([points - centre, np.ones(len(points))])
    ridge, slopes = 0.02 * np.eye(design.shape[1]), np.zeros(design.shape[1])
    for _ in range(20):
        chance = expit(design @ slopes)
        curvature = design.T @ (design * (chance * (1 - chance) + 1e-3)[:, None]) + ridge
        slopes += np.linalg.solve(curvature, design.T @ (failed - chance) - ridge @ slopes)
    normal = unit_vectors(slopes[:-1])
    return Plane(normal, float(normal @ centre - slopes[-1] / max(float(normal @ slopes[:-1]), 1e-9)))


def unit_vectors(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
