"""Chooses the directions from which a model's hot spots can be seen. The projection is parallel."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from orchestrator.methods.protocol import Array, Mask
from orchestrator.report.surface import Surface

_FLAT = 0.01
"""A model that is thinner than this part of its diagonal is seen square on."""
_NEAR_SURFACE = 0.001
"""A point is still seen this far behind a face, as a part of the diagonal."""
_TOWARDS_VIEWER = (0.76, 0.52, 0.39)
"""Along the model's thinnest, middle and longest extent."""
_NEIGHBOURS, _SAMPLES = 30, 8
"""A hot spot's visibility is tested at the likeliest few of the triangles nearest to it."""
_IN_SIGHT = 0.4
_CLOSE_UP_TRIANGLES = 300
_CLOSE_UP_RADII = (0.02, 0.15)
"""The least and the most, as parts of the diagonal."""


@dataclass(frozen=True)
class Target:
    """A hot spot on the drawn surface."""

    point: Array
    radius: float
    """How much a close-up shows around it."""
    samples: Array
    weights: Array
    """Points of its colour, the first being `point`, and their parts of it."""


@dataclass(frozen=True)
class View:
    axes: Array
    """Its rows point to the right, down and away from the viewer."""
    visible: Array
    """The part of each hot spot that can be seen."""

    @property
    def sees(self) -> Mask:
        return self.visible >= _IN_SIGHT


class Viewer:
    def __init__(self, surface: Surface) -> None:
        self._corners = surface.points[surface.triangles.T]
        self._middles = self._corners.sum(axis=0) / 3
        self._reach = np.sqrt(((self._corners - self._middles) ** 2).sum(axis=2).max(axis=0))
        self._pf = np.nan_to_num(surface.triangle_pf) @ np.full(3, 1 / 3)
        is_used = np.bincount(surface.triangles.ravel(), minlength=len(surface.points)) > 0
        drawn = np.vstack([surface.points[is_used], surface.lines.reshape(-1, 3)])
        self._extents = np.ptp(drawn, axis=0)
        self._size = float(np.linalg.norm(self._extents))

    def part_above(self, pf: float) -> float:
        """Roughly the part of the faces' area whose probability is higher than this. With no faces, it is 1."""
        areas = self._reach**2
        return float(areas[self._pf > pf].sum() / areas.sum()) if areas.any() else 1.0

    def target(self, position: Array, *, is_on_line: bool) -> Target:
        """The centre of an element lies inside it, so the nearest point of the surface stands for it."""
        least, most = (part * self._size for part in _CLOSE_UP_RADII)
        if is_on_line or not len(self._middles):
            return Target(position, most, position[None], np.ones(1))
        offsets = self._middles - position
        squares = np.einsum("ij,ij->i", offsets, offsets)
        near = np.argpartition(squares, min(_CLOSE_UP_TRIANGLES, len(squares) - 1))[:_CLOSE_UP_TRIANGLES]
        near = near[np.argsort(squares[near], kind="stable")]
        points = np.vstack([self._middles[near], *self._corners[:, near]])
        point = points[np.linalg.norm(points - position, axis=1).argmin()]
        likeliest = near[np.argsort(-self._pf[near[:_NEIGHBOURS]], kind="stable")[:_SAMPLES]]
        weights = np.append(self._pf[likeliest].max() or 1.0, self._pf[likeliest])
        radius = float(np.clip(np.sqrt(squares[near[-1]]), least, most))
        return Target(point, radius, np.vstack([point, self._middles[likeliest]]), weights / weights.sum())

    def views(self, targets: Sequence[Target]) -> list[View]:
        """Every direction that is worth trying. Those from above come first."""
        found = []
        for axes in _directions(self._extents):
            x, y = axes[:2] @ self._middles.T
            found.append(View(axes, np.array([self._visible(target, axes, x, y) for target in targets])))
        return found

    def _visible(self, target: Target, axes: Array, x: Array, y: Array) -> float:
        """`x` and `y` are where the triangles' middles lie in the picture."""
        samples, margin = target.samples @ axes.T, _NEAR_SURFACE * self._size
        spread = float(np.abs(samples - samples[0]).max())
        near = np.flatnonzero(np.abs(x - samples[0, 0]) - self._reach <= spread)
        near = near[np.abs(y[near] - samples[0, 1]) - self._reach[near] <= spread]
        # The shape is (corner, sample, triangle).
        x, y, depth = np.moveaxis((self._corners[:, near] @ axes.T)[:, None] - samples[:, None], 3, 0)
        weights = np.roll(x, -1, 0) * np.roll(y, -2, 0) - np.roll(x, -2, 0) * np.roll(y, -1, 0)
        areas = weights.sum(axis=0)
        covers = (np.abs(areas) > 1e-9 * margin**2) & (weights * areas >= -1e-9 * areas**2).all(axis=0)
        is_hidden = (covers & ((weights * (depth + margin)).sum(axis=0) * areas < 0)).any(axis=1)
        return float(target.weights @ ~is_hidden) * (not is_hidden[0])


def overviews(views: Sequence[View], shares: Array) -> list[View]:
    """One view that shows the first hot spot and most of the others, and another if some are hidden."""
    first = max(views, key=lambda view: (view.sees[:1].all(), round(float(shares @ view.visible), 2)))
    second = max(views, key=lambda view: round(float((shares * view.visible) @ (view.sees & ~first.sees)), 3))
    return [first, second] if (second.sees & ~first.sees).any() else [first]


def _directions(extents: Array) -> list[Array]:
    """Up is z, or y for a model that is thinnest along z."""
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
