"""A first look for the failure surface, along each axis in turn (Bucher, section 3.2)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from orchestrator.methods.common.half_spaces import difference_gradients
from orchestrator.methods.common.roots import first_bracket
from orchestrator.methods.protocol import Array, Mask, Problem, Runs

RADII = (4.5, 6.5, 8.5)
"""The axes are probed one of these further out, until that is well beyond the nearest crossing."""
HALVINGS = 4
SPREADS = (2.0, 3.0)
"""The standard deviations of the scattered points that are tried when no axis crosses the surface."""
MOST_CROSSINGS = 24

Hints = Callable[[Array, Array], Array]
"""Further directions to try (m, n), from the limit states' values (k,) and gradients (k, n) at the origin."""


@dataclass(frozen=True)
class AxisSearch:
    """`crossings` are points just beyond the surface, seen from the origin, with the nearest first."""

    origin_fails: bool
    crossings: Array

    @property
    def masses(self) -> Array:
        """The probability beyond each crossing, if the surface were a plane there."""
        return ndtr(-np.linalg.norm(self.crossings, axis=1))

    @property
    def rough_pf(self) -> float:
        return 0.5 if self.origin_fails else min(float(self.masses.sum()), 0.5)


def search_axes(
    problem: Problem, runs: Runs, rng: np.random.Generator, hints: Hints | None = None
) -> AxisSearch:
    """Spends at most half of the runs that remain. Without `hints` it uses only safe or failed."""
    rays = _Rays(problem, runs)
    directions = np.vstack([np.eye(problem.dimension), -np.eye(problem.dimension)])
    for radius in RADII:
        if not rays.can_afford(len(directions)) or rays.nearest + 1 < radius - 2:
            break
        values = runs.evaluate(radius * directions)
        if hints and radius == RADII[0]:
            ahead, behind = np.split(values, 2)
            secants = np.nan_to_num(difference_gradients(rays.at_origin, ahead, behind, radius))
            hinted = hints(rays.at_origin, secants)
            hinted = hinted[np.abs(hinted).max(axis=1, initial=0) < 0.999]
            if rays.can_afford(len(hinted)):
                directions = np.vstack([directions, hinted])
                values = np.vstack([values, runs.evaluate(radius * hinted)])
        directions = directions[~rays.close_in(radius * directions, values)]
    for spread in SPREADS:
        count = max(40, 5 * problem.dimension)
        if len(rays.crossings) == 0 and rays.can_afford(count):
            points = spread * rng.standard_normal((count, problem.dimension))
            beyond = points[rays.is_beyond(runs.evaluate(points))]
            if len(beyond):
                if rays.can_afford(1):
                    end = 1.5 * beyond.mean(axis=0, keepdims=True)
                    rays.close_in(end, runs.evaluate(end))
                rays.close_in(beyond[np.argsort(np.linalg.norm(beyond, axis=1))[:6]])
    # An end that was lost may have failed. Sampling near it will show how much that leaves open.
    crossings = np.vstack([rays.crossings, rays.lost[: MOST_CROSSINGS * (len(rays.crossings) > 0)]])
    distances = np.linalg.norm(crossings, axis=1)
    order = np.argsort(distances, kind="stable")[:MOST_CROSSINGS]
    return AxisSearch(rays.origin_fails, crossings[order[distances[order] < rays.nearest + 2]])


class _Rays:
    """Rays from the origin, bisected side by side."""

    def __init__(self, problem: Problem, runs: Runs) -> None:
        self._margin, self._runs = problem.margin, runs
        self._reserve = runs.remaining // 2
        self.at_origin = runs.evaluate(np.zeros((1, problem.dimension)))[0]
        self.origin_fails = bool(problem.margin(self.at_origin) <= 0)
        self.crossings: Array = np.empty((0, problem.dimension))
        self.lost = self.crossings

    @property
    def nearest(self) -> float:
        return float(np.linalg.norm(self.crossings, axis=1).min(initial=np.inf))

    def can_afford(self, count: int) -> bool:
        return 0 < count <= self._runs.remaining - self._reserve

    def is_beyond(self, values: Array) -> Mask:
        margins = self._margin(values)
        return margins > 0 if self.origin_fails else margins <= 0

    def close_in(self, ends: Array, values: Array | None = None) -> Mask:
        """Add the crossing on the way to each end that is beyond the surface, and say which are."""
        crossed = np.ones(len(ends), dtype=bool) if values is None else self.is_beyond(values)
        if values is not None:
            self.lost = np.vstack([self.lost, ends[np.isnan(self._margin(values))]])
        outer = ends[crossed]
        inner = np.zeros_like(outer)
        # With workers to spare, one round does the work of several halvings.
        at_once = max(int(np.log2(self._runs.batch / max(len(outer), 1) + 1)), 1)
        for done in range(0, HALVINGS, at_once):
            parts = 2 ** min(at_once, HALVINGS - done)
            if self.can_afford(len(outer) * (parts - 1)):
                marks = np.linspace(inner, outer, parts + 1, axis=1)
                solved = self._runs.evaluate(marks[:, 1:-1].reshape(-1, marks.shape[2]))
                inner, outer = first_bracket(marks, self.is_beyond(solved).reshape(len(outer), -1))
        self.crossings = np.vstack([self.crossings, outer])
        return crossed
