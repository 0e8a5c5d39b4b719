"""The search for a design point: Hasofer, Lind, Rackwitz and Fiessler's step, with learnt curvature.

scipy's optimisers call the function themselves, a point at a time, and need a number from every call.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from orchestrator.errors import InputError
from orchestrator.methods.common.half_spaces import (
    MOST_CUT_SETS,
    Polyhedron,
    cut_sets,
    difference_gradients,
    nearest_point,
    seen_from_origin,
)
from orchestrator.methods.protocol import Array, Problem, Runs, Search

MOST_ITERATIONS = 50
REACH, REACH_IN_SYSTEM = 30.0, 10.0
"""Distances at which a search is given up. Among several modes, a far one is not worth the runs."""
LONGEST_MOVE = 5.0
MOST_HALVINGS = 6


@dataclass(frozen=True)
class Differences:
    """`step` and `tolerance` are in standard deviations."""

    step: float
    central: bool
    tolerance: float


DIFFERENCES = (Differences(0.02, False, 3e-4), Differences(0.15, True, 2e-3), Differences(0.8, True, 1e-2))
"""The first stands well above six-digit rounding. The others are for when a rough response stalls the search."""


@dataclass(frozen=True)
class Tangent:
    """Limit states' values (k,) and slopes (k, n) at a point."""

    point: Array
    values: Array
    slopes: Array

    @property
    def lengths(self) -> Array:
        return np.hypot.reduce(self.slopes, axis=1, initial=0.0)

    def design_point(self) -> tuple[Array, Array] | None:
        """That of these planes, with its Lagrange multipliers."""
        return nearest_point(self.values - self.slopes @ self.point, self.slopes)

    def region(self) -> Polyhedron | None:
        """Where all of these planes fail."""
        found, sloped = self.design_point(), self.lengths > 0
        if found is None or not sloped.any():
            return None
        normals = -self.slopes[sloped] / self.lengths[sloped, None]
        distances = normals @ self.point + self.values[sloped] / self.lengths[sloped]
        axis = found[0] if len(normals) > 1 and found[0].any() else normals[0]
        return Polyhedron(normals, distances, axis / np.linalg.norm(axis))


@dataclass(frozen=True)
class Mode:
    """Where the search ended for one group of limit states that must all fail. Values are times `sign`."""

    states: tuple[int, ...]
    sign: float
    tangent: Tangent
    outcome: Literal["converged", "far", "stalled"] = "stalled"
    nearest_failure: float = np.inf
    """The distance of the nearest run at which the whole group failed."""

    def select(self, values: Array) -> Array:
        return self.sign * values[..., self.states]


def measure_slopes(point: Array, values: Array, differences: Differences) -> Search[Array]:
    """(k, n), from every limit state's `values` at the point. A run with no number is tried on the other side."""
    steps = differences.step * np.eye(len(point))
    if differences.central:
        ahead, behind = np.split((yield point + np.vstack([steps, -steps])), 2)
    else:
        ahead = yield point + steps
        behind = np.full_like(ahead, np.nan)
        missing = ~np.isfinite(ahead).all(axis=1)
        if missing.any():
            behind[missing] = yield point - steps[missing]
    return difference_gradients(values, ahead, behind, differences.step)


def search_design_point(start: Mode, at_start: Array, reach: float, iterations: int) -> Search[Mode]:
    """`at_start` holds every limit state's value where `start` is. The search ends `far` beyond `reach`."""
    mode, everything, stage = start, at_start, 0
    curvature = identity = np.eye(len(start.tangent.point))
    for _ in range(iterations):
        here = mode.tangent
        if _is_converged(here, DIFFERENCES[stage].tolerance):
            return replace(mode, outcome="converged")
        if np.linalg.norm(here.point) > reach and here.values.max() > 0:
            return replace(mode, outcome="far")
        planned = _plan_move(here, curvature)
        moved = None
        if planned:
            mode, moved = yield from _move(mode, *planned)
        if moved is None:
            if _is_converged(here, 10 * DIFFERENCES[stage].tolerance):
                return replace(mode, outcome="converged")
            if (stage := stage + 1) == len(DIFFERENCES):
                break
        point, everything = moved or (here.point, everything)
        if not planned and not point.any():
            # Symmetry can leave the origin with no slope at all.
            point = np.linspace(1.0, 0.5, len(point)) / np.sqrt(len(point))
            (everything,) = yield point[None, :]
        slopes = yield from measure_slopes(point, everything, DIFFERENCES[stage])
        there = Tangent(point, mode.select(everything), mode.select(slopes.T).T)
        curvature = _learn_curvature(curvature, here, there, planned[1]) if moved and planned else identity
        mode = replace(mode, tangent=there)
    return mode


def _is_converged(tangent: Tangent, tolerance: float) -> bool:
    """On the surface, and so nearly in line with its normal that beta would change by less than `tolerance`."""
    found = tangent.design_point()
    if found is None:
        return False
    target, multipliers = found
    binding = (multipliers > 0) | (tangent.values > 0)
    on_surface = (np.abs(tangent.values) <= 3 * tolerance * tangent.lengths)[binding].all()
    gap = target - tangent.point
    return bool(on_surface and gap @ gap <= 2 * tolerance * max(float(np.linalg.norm(target)), 0.1))


def _plan_move(tangent: Tangent, curvature: Array) -> tuple[Array, Array] | None:
    """The step of sequential quadratic programming, and its multipliers. With unit curvature it is HL-RF's."""
    unbend = np.linalg.inv(np.linalg.cholesky(curvature)).T
    slopes, point = tangent.slopes @ unbend, tangent.point @ unbend
    with np.errstate(invalid="ignore"):
        found = nearest_point(tangent.values - slopes @ point, slopes)
    if found is None:
        return None
    move: Array = unbend @ np.subtract(found[0], point)
    return move, found[1]


def _move(mode: Mode, move: Array, multipliers: Array) -> Search[tuple[Mode, tuple[Array, Array] | None]]:
    """Halve the move until it trades distance for failure at a profit. Gives the point and all its values."""
    here = mode.tangent
    least = np.linalg.norm(here.point) / np.where(here.lengths > 0, here.lengths, np.inf)
    prices = 2 * np.maximum(multipliers, least)

    def merit(point: Array, values: Array) -> float:
        return float(point @ point / 2 + prices @ np.maximum(values, 0.0))

    move = move * LONGEST_MOVE / max(float(np.linalg.norm(move)), LONGEST_MOVE)
    for halving in range(MOST_HALVINGS + 1):
        point = here.point + move / 2**halving
        (everything,) = yield point[None, :]
        values = mode.select(everything)
        if values.max() <= 0:
            mode = replace(mode, nearest_failure=min(mode.nearest_failure, float(np.linalg.norm(point))))
        if np.isfinite(values).all() and merit(point, values) < merit(here.point, here.values):
            return mode, (point, everything)
    return mode, None


def _learn_curvature(curvature: Array, before: Tangent, after: Tangent, multipliers: Array) -> Array:
    """Powell's damped BFGS update of the Lagrangian's Hessian, which starts afresh if it goes astray."""
    move = after.point - before.point
    change = move + multipliers @ (after.slopes - before.slopes)
    expected = curvature @ move
    if not np.isfinite(change).all():
        return np.eye(len(move))
    if move @ change < 0.2 * move @ expected:
        damping = 0.8 * move @ expected / (move @ expected - move @ change)
        change = damping * change + (1 - damping) * expected
    updated = curvature + np.outer(change, change) / (move @ change)
    updated -= np.outer(expected, expected) / (move @ expected)
    extremes = np.linalg.eigvalsh(updated)[[0, -1]]
    return updated if extremes[0] > 1e-3 and extremes[1] < 1e3 else np.eye(len(move))


def find_modes(problem: Problem, runs: Runs, iterations: int = MOST_ITERATIONS) -> Iterator[list[Mode]]:
    """Every way for the system to fail: first as seen from the origin, then again as each search ends."""
    origin = np.zeros(problem.dimension)
    at_origin = runs.evaluate(origin[None, :])[0]
    sign, margin = seen_from_origin(problem.margin, at_origin)
    groups = cut_sets(margin, len(at_origin))
    if groups is None:
        raise InputError(
            f"system: it can fail in more than {MOST_CUT_SETS} ways, which is too many to search for the design "
            "point of each. Choose another method, such as adis."
        )
    first_step = measure_slopes(origin, at_origin, DIFFERENCES[0])
    (slopes,) = runs.searches([first_step], longest=2 * problem.dimension)
    modes = [
        Mode(group, sign, Tangent(origin, sign * at_origin[list(group)], sign * slopes[list(group)]))
        for group in groups
    ]
    yield list(modes)
    reach = REACH if len(modes) == 1 else REACH_IN_SYSTEM
    searches = [search_design_point(mode, at_origin, reach, iterations) for mode in modes]
    longest = iterations * (2 * problem.dimension + MOST_HALVINGS + 2)
    for index, mode in enumerate(runs.searches(searches, longest=longest)):
        modes[index] = mode
        yield list(modes)
