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
    """Limit states' values (k,) and gradients (k, n) at a point."""

    point: Array
    values: Array
    gradients: Array

    @property
    def lengths(self) -> Array:
        return np.hypot.reduce(self.gradients, axis=1, initial=0.0)

    def design_point(self) -> tuple[Array, Array] | None:
        """The design point of these planes, with its Lagrange multipliers."""
        return nearest_point(self.values - self.gradients @ self.point, self.gradients)

    def region(self) -> Polyhedron | None:
        """Where all of these planes fail."""
        found, sloped = self.design_point(), self.lengths > 0
        if found is None or not sloped.any():
            return None
        normals = -self.gradients[sloped] / self.lengths[sloped, None]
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


def measure_gradients(point: Array, values: Array, differences: Differences) -> Search[Array]:
    """The gradients (k, n) at a point with these `values`. A run with no number is tried on the other side."""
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
    mode, all_values, stage = start, at_start, 0
    hessian = identity = np.eye(len(start.tangent.point))
    for _ in range(iterations):
        here = mode.tangent
        if _is_converged(here, DIFFERENCES[stage].tolerance):
            return replace(mode, outcome="converged")
        if np.linalg.norm(here.point) > reach and here.values.max() > 0:
            return replace(mode, outcome="far")
        planned = _plan_move(here, hessian)
        moved = None
        if planned:
            mode, moved = yield from _move(mode, *planned)
        if moved is None:
            if _is_converged(here, 10 * DIFFERENCES[stage].tolerance):
                return replace(mode, outcome="converged")
            if (stage := stage + 1) == len(DIFFERENCES):
                break
        point, all_values = moved or (here.point, all_values)
        if not planned and not point.any():
            # Symmetry can leave the origin with no slope at all.
            point = np.linspace(1.0, 0.5, len(point)) / np.sqrt(len(point))
            (all_values,) = yield point[None, :]
        gradients = yield from measure_gradients(point, all_values, DIFFERENCES[stage])
        there = Tangent(point, mode.select(all_values), mode.select(gradients.T).T)
        hessian = _update_hessian(hessian, here, there, planned[1]) if moved and planned else identity
        mode = replace(mode, tangent=there)
    return mode


def _is_converged(tangent: Tangent, tolerance: float) -> bool:
    """Whether the point is on the surface, and so near its design point that beta errs by under `tolerance`."""
    found = tangent.design_point()
    if found is None:
        return False
    target, multipliers = found
    binding = (multipliers > 0) | (tangent.values > 0)
    on_surface = (np.abs(tangent.values) <= 3 * tolerance * tangent.lengths)[binding].all()
    gap = target - tangent.point
    return bool(on_surface and gap @ gap <= 2 * tolerance * max(float(np.linalg.norm(target)), 0.1))


def _plan_move(tangent: Tangent, hessian: Array) -> tuple[Array, Array] | None:
    """The step of sequential quadratic programming, and its multipliers. With unit curvature it is HL-RF's."""
    transform = np.linalg.inv(np.linalg.cholesky(hessian)).T
    gradients, point = tangent.gradients @ transform, tangent.point @ transform
    with np.errstate(invalid="ignore"):
        found = nearest_point(tangent.values - gradients @ point, gradients)
    if found is None:
        return None
    move: Array = transform @ np.subtract(found[0], point)
    return move, found[1]


def _move(mode: Mode, move: Array, multipliers: Array) -> Search[tuple[Mode, tuple[Array, Array] | None]]:
    """Halve the move until the merit function falls. Gives the point and all its values."""
    here = mode.tangent
    least = np.linalg.norm(here.point) / np.where(here.lengths > 0, here.lengths, np.inf)
    penalties = 2 * np.maximum(multipliers, least)

    def merit(point: Array, values: Array) -> float:
        return float(point @ point / 2 + penalties @ np.maximum(values, 0.0))

    move = move * LONGEST_MOVE / max(float(np.linalg.norm(move)), LONGEST_MOVE)
    for halving in range(MOST_HALVINGS + 1):
        point = here.point + move / 2**halving
        (all_values,) = yield point[None, :]
        values = mode.select(all_values)
        if values.max() <= 0:
            mode = replace(mode, nearest_failure=min(mode.nearest_failure, float(np.linalg.norm(point))))
        if np.isfinite(values).all() and merit(point, values) < merit(here.point, here.values):
            return mode, (point, all_values)
    return mode, None


def _update_hessian(hessian: Array, before: Tangent, after: Tangent, multipliers: Array) -> Array:
    """Powell's damped BFGS update of the Lagrangian's Hessian, which starts afresh if it goes astray."""
    move = after.point - before.point
    change = move + multipliers @ (after.gradients - before.gradients)
    expected = hessian @ move
    if not np.isfinite(change).all():
        return np.eye(len(move))
    if move @ change < 0.2 * move @ expected:
        damping = 0.8 * move @ expected / (move @ expected - move @ change)
        change = damping * change + (1 - damping) * expected
    updated = hessian + np.outer(change, change) / (move @ change)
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
    first_step = measure_gradients(origin, at_origin, DIFFERENCES[0])
    (gradients,) = runs.searches([first_step], longest=2 * problem.dimension)
    modes = [
        Mode(group, sign, Tangent(origin, sign * at_origin[list(group)], sign * gradients[list(group)]))
        for group in groups
    ]
    yield list(modes)
    reach = REACH if len(modes) == 1 else REACH_IN_SYSTEM
    searches = [search_design_point(mode, at_origin, reach, iterations) for mode in modes]
    longest = iterations * (2 * problem.dimension + MOST_HALVINGS + 2)
    for index, mode in enumerate(runs.searches(searches, longest=longest)):
        modes[index] = mode
        yield list(modes)
