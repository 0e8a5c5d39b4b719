"""Chooses the directions from which a model's hot spots can be seen. The projection is parallel."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from orchestrator.methods.protocol import Array, Mask
from orchestrator.report.surface import Surface

_FLAT = 0.01
"""A model that is thinner than this part of its diagonal is seen square on."""
_NEAR_SURFACE = 0.004
"""A point is still seen this far behind a face, as a part of the diagonal."""
_TOWARDS_VIEWER = (0.8, 0.42, 0.43)
"""Along the model's thinnest, middle and longest extent."""


@dataclass(frozen=True)
class View:
    axes: Array
    """Its rows point to the right, down and away from the viewer."""
    sees: Mask
    """Whether each hot spot is in sight."""


def choose_views(surface: Surface, spots: Array, shares: Array) -> list[View]:
    """One view that shows the first hot spot and as many others as it can, and another if some are hidden."""
    corners = np.vstack([surface.points[np.unique(surface.triangles)], surface.lines.reshape(-1, 3)])
    extents = np.ptp(corners, axis=0)
    margin = _NEAR_SURFACE * float(np.linalg.norm(extents))
    covering = _Covering(surface, spots, margin)
    views = []
    for axes in _candidates(extents):
        views.append(View(axes, covering.sees(axes)))
        if views[-1].sees.all():
            return views[-1:]
    first = max(views, key=lambda view: (view.sees[0], shares[view.sees].sum()))
    second = max(views, key=lambda view: shares[view.sees & ~first.sees].sum())
    return [first, second] if (second.sees & ~first.sees).any() else [first]


def _candidates(extents: Array) -> list[Array]:
    """Views from above come first. Up is z, or y for a model that is thinnest along z."""
    order = np.argsort(extents * (1, 0.999, 0.998), kind="stable")
    up = np.eye(3)[1 if order[0] == 2 else 2]
    usual = np.array([1.0, 1.0 if order[0] == 2 else -1.0, 1.0])
    oblique = np.array(_TOWARDS_VIEWER)[np.argsort(order)] * usual
    towards = sorted((oblique * signs for signs in product((1, -1), repeat=3)), key=lambda each: -each @ up)
    if extents[order[0]] < _FLAT * np.linalg.norm(extents):
        towards = [sign * np.eye(3)[order[0]] * usual for sign in (1, -1)]
    found = []
    for toward in towards:
        away = -toward / np.linalg.norm(toward)
        right = np.cross(away, up) / np.linalg.norm(np.cross(away, up))
        found.append(np.array([right, np.cross(away, right), away]))
    return found


def on_surface(surface: Surface, spots: Array) -> Array:
    """The nearest point that is drawn, since the centre of an element lies inside it."""
    middles = sum(surface.points[surface.triangles[:, corner]] for corner in range(3)) / 3
    drawn = np.vstack(
        [
            surface.points[np.unique(surface.triangles)],
            middles,
            surface.lines.reshape(-1, 3),
            surface.lines.mean(axis=1),
        ]
    )
    lengths = np.einsum("ij,ij->i", drawn - drawn[0], drawn - drawn[0])
    nearest = [(lengths - 2 * (drawn - drawn[0]) @ (spot - drawn[0])).argmin() for spot in spots]
    return drawn[np.array(nearest, np.intp)]


class _Covering:
    """Tells whether any face lies between a hot spot and the viewer."""

    def __init__(self, surface: Surface, spots: Array, margin: float) -> None:
        self._corners, self._spots, self._margin = surface.points[surface.triangles.T], spots, margin
        self._reach = np.abs(self._corners[1:] - self._corners[0]).max(axis=0, initial=0).sum(axis=1)

    def sees(self, axes: Array) -> Mask:
        across = self._corners[0] @ axes[0]
        return np.array([self._is_seen(spot, axes, across) for spot in self._spots], bool)

    def _is_seen(self, spot: Array, axes: Array, across: Array) -> bool:
        near = np.abs(across - spot @ axes[0]) <= self._reach
        x, y, depth = np.moveaxis((self._corners[:, near] - spot) @ axes.T, 2, 0)
        weights = np.roll(x, -1, 0) * np.roll(y, -2, 0) - np.roll(x, -2, 0) * np.roll(y, -1, 0)
        areas = weights.sum(axis=0)
        covers = (np.abs(areas) > 1e-9 * self._margin**2) & (weights * areas >= -1e-9 * areas**2).all(axis=0)
        return not ((weights * depth).sum(axis=0)[covers] / areas[covers] < -self._margin).any()
