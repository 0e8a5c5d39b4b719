"""A sampling density of isotropic normals, for the large samples that are drawn on the surrogate.

Unlike common/mixture.py, it weighs all components in one matrix product and stratifies its draws. It is
fitted by splitting, since thousands of free points need no shrinkage.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orchestrator.methods.common.half_spaces import Plane
from orchestrator.methods.common.mixture import effective_size
from orchestrator.methods.kriging import tuning
from orchestrator.methods.protocol import Array, Mask, Rows


@dataclass(frozen=True)
class IsotropicMixture:
    """Each component's centre, standard deviation and share."""

    centres: Array
    stds: Array
    shares: Array

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Points, and their weights as parts of the standard normal probability."""
        which = np.searchsorted(np.cumsum(self.shares)[:-1], (np.arange(count) + rng.random()) / count)
        noise = rng.standard_normal((count, self.centres.shape[1]))
        points = self.centres[which] + self.stds[which, None] * noise
        return points, self.weights(points) / count

    def widened(self) -> "IsotropicMixture":
        """A copy that is wider, by as much as the number of variables allows, and nearer the origin."""
        stds = self.stds * (1 + 0.7 / math.sqrt(self.centres.shape[1]))
        return IsotropicMixture(0.85 * self.centres, stds, self.shares)

    def weights(self, points: Array) -> Array:
        """The standard normal density over this one."""
        radii = np.einsum("ij,ij->i", points, points)
        squared = radii - 2 * self.centres @ points.T + (self.centres**2).sum(axis=1)[:, None]
        constants = np.log(self.shares) - points.shape[1] * np.log(self.stds)
        logs = constants[:, None] - squared / (2 * self.stds[:, None] ** 2) + radii / 2
        return 1 / np.exp(np.minimum(logs, 600)).sum(axis=0)


def blend(parts: Sequence[tuple[float, IsotropicMixture]]) -> IsotropicMixture:
    shares = np.concatenate([share * part.shares for share, part in parts])
    centres = np.vstack([part.centres for _, part in parts])
    return IsotropicMixture(centres, np.concatenate([part.stds for _, part in parts]), shares / shares.sum())


def around(centres: Array) -> IsotropicMixture:
    return IsotropicMixture(centres, np.ones(len(centres)), np.full(len(centres), 1 / len(centres)))


def beyond(planes: Sequence[Plane]) -> IsotropicMixture:
    """Unit normals about where the probability beyond each plane has its centre."""
    return around(np.array([plane.normal * (plane.distance + 0.25) for plane in planes]))


def defensive(dimension: int) -> IsotropicMixture:
    """The standard normal density and wider ones. As part of a blend it bounds every weight."""
    stds = np.array(tuning.DEFENSIVE_STDS)
    return IsotropicMixture(np.zeros((len(stds), dimension)), stds, np.full(len(stds), 1 / len(stds)))


def fit_mixture(points: Array, weights: Array) -> IsotropicMixture:
    """Halve the cloud until no part is much longer than a unit normal. Small parts get more than their share."""
    waiting = [np.arange(len(points))]
    parts: list[Rows] = []
    while waiting:
        rows = waiting.pop(0)
        has_room = len(parts) + len(waiting) + 1 < tuning.MOST_COMPONENTS
        side = _split(points[rows], weights[rows]) if has_room else None
        if side is None:
            parts.append(rows)
        else:
            waiting += [rows[side], rows[~side]]
    centres, stds = zip(*(_moments(points[rows], weights[rows]) for rows in parts), strict=True)
    shares = np.array([weights[rows].sum() for rows in parts]) ** 0.7
    return IsotropicMixture(np.array(centres), np.array(stds), shares / shares.sum())


def _split(points: Array, weights: Array) -> Mask | None:
    """The two sides of the longest axis, if it is longer than chance would make it."""
    count, shares = effective_size(weights), weights / weights.sum()
    if count < 4:
        return None
    centred = points - shares @ points
    variances, axes = np.linalg.eigh(centred.T @ (centred * shares[:, None]))
    if variances[-1] < 1.2 * (1 + np.sqrt(2 * (points.shape[1] - 1) / count)) ** 2:
        return None
    return centred @ axes[:, -1] > 0


def _moments(points: Array, weights: Array) -> tuple[Array, float]:
    count, shares, dimension = effective_size(weights), weights / weights.sum(), points.shape[1]
    centre = shares @ points
    spread = shares @ ((points - centre) ** 2).sum(axis=1)
    # One axis lies across the failure surface and is always short, so the others set the width.
    variance = (spread + dimension / count + 1) / (dimension + 0.2)
    return centre, float(np.sqrt(np.clip(variance, 0.5 + 0.8 / dimension, 2.0)))
