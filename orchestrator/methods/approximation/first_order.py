"""A system as the planes at its design points, which form, sorm and importance all start from."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import null_space
from scipy.special import log_ndtr, logsumexp, ndtr

from orchestrator.methods.approximation.design_search import REACH, Mode, find_modes
from orchestrator.methods.common.half_spaces import Polyhedron, union_probabilities
from orchestrator.methods.common.sphere import radius_outside, uniform_directions
from orchestrator.methods.protocol import Array, DesignPoint, Estimate, Problem, Runs

CHECKS = 6
SUSPECT_FACTOR = 1.5
ADVICE = "Check it with a method that gives an interval, such as adis."


@dataclass(frozen=True)
class Piece:
    """A mode whose planes enclose a region, and the nearest point of that region."""

    mode: Mode
    region: Polyhedron
    point: Array
    binding: tuple[int, ...]
    """Places in `mode.states` of the limit states that are zero at the design point."""

    @property
    def beta(self) -> float:
        return float(np.linalg.norm(self.point))


def pieces_of(modes: Sequence[Mode]) -> list[Piece]:
    """The modes that enclose a failure region, with the nearest first."""
    pieces = []
    for mode in modes:
        region, found = mode.tangent.region(), mode.tangent.design_point()
        if region and found and mode.outcome != "far" and np.linalg.norm(found[0]) < REACH + 5:
            binding = tuple(np.flatnonzero(found[1] > 0).tolist()) if len(mode.states) > 1 else (0,)
            pieces.append(Piece(mode, region, found[0], binding))
    return sorted(pieces, key=lambda piece: piece.beta)


def estimate_from(problem: Problem, pieces: Sequence[Piece]) -> Estimate:
    """The probability of the pieces' union, with each one's design point and share."""
    parts = union_probabilities([piece.region for piece in pieces]) if pieces else np.zeros(0)
    total = min(float(parts.sum()), 1.0)
    if total == 0:
        return Estimate(None)
    design_points = [
        DesignPoint(piece.point, float(part / parts.sum()), _name(problem, piece))
        for piece, part in zip(pieces, parts, strict=True)
        if part >= 1e-3 * total
    ]
    design_points.sort(key=lambda design_point: -(design_point.share or 0.0))
    pf = total if pieces[0].mode.sign > 0 else 1 - total
    return Estimate(pf, design_points=tuple(design_points), limit_states=_each_alone(problem, pieces))


def _each_alone(problem: Problem, pieces: Sequence[Piece]) -> dict[str, Estimate]:
    """Limit states that were searched only together have no design point of their own, and are left out."""
    return {
        problem.limit_states[piece.mode.states[0]]: Estimate(
            float(ndtr(-piece.mode.sign * piece.region.distances[0]))
        )
        for piece in pieces
        if len(piece.mode.states) == 1 and piece.mode.outcome == "converged"
    }


def _name(problem: Problem, piece: Piece) -> str | None:
    return problem.limit_states[piece.mode.states[piece.binding[0]]] if len(piece.binding) == 1 else None


def unfinished(problem: Problem, modes: Sequence[Mode]) -> tuple[list[str], bool]:
    """Warnings about searches that stalled, and whether they make the probability unreliable."""
    converged = [piece.beta for piece in pieces_of(modes) if piece.mode.outcome == "converged"]
    nearest = min(converged, default=np.inf)
    warnings, unreliable = [], False
    for mode in modes:
        names = " with ".join(problem.limit_states[state] for state in mode.states)
        distance = min([mode.nearest_failure, *(piece.beta for piece in pieces_of([mode]))])
        if mode.outcome != "stalled":
            continue
        unmeasured = not np.isfinite(mode.tangent.gradients).all()
        if distance <= nearest + 2 or unmeasured:
            unreliable = True
            why = (
                "Runs near it were lost or diverged" if unmeasured else "It may be flat, rough or never fail"
            )
            warnings.append(
                f"The search for the design point of {names} did not converge. {why}. "
                "Use a method that needs no gradients, such as adis or adaptive."
            )
        else:
            warnings.append(f"No design point was found for {names}, which is taken never to matter.")
    return warnings, unreliable


def beyond_reach(modes: Sequence[Mode]) -> Estimate:
    """The answer when every search went far out and found nothing."""
    distance = min(float(np.linalg.norm(mode.tangent.point)) for mode in modes)
    bound = float(ndtr(-min(distance, REACH)))
    warning = f"The search found no design point within {distance:.0f} standard deviations. {ADVICE}"
    if modes[0].sign < 0:
        return Estimate(1.0, status="approximate", warnings=(warning,))
    return Estimate(0.0, interval=(0.0, bound), status="approximate", warnings=(warning,))


def spot_check(
    problem: Problem,
    pieces: Sequence[Piece],
    runs: Runs,
    rng: np.random.Generator,
    curved_by: Callable[[Array], Array] | None = None,
) -> list[str]:
    """Warnings from a few runs beside the nearest design point, and in other directions.

    `curved_by` is how far the surface is thought to lie beyond that point's plane, at offsets along the plane.
    """
    if runs.remaining < 2 * CHECKS + 1:
        return [f"No runs were left to check this approximation. {ADVICE}"]
    nearest = pieces[0]
    axis = nearest.region.axis
    offsets, directions = np.empty((0, problem.dimension)), -axis[None, :]
    if problem.dimension > 1:
        across = uniform_directions(problem.dimension - 1, CHECKS // 2, rng) @ null_space(axis[None, :]).T
        directions = np.vstack([directions, across, -across])
        if len(nearest.mode.states) == 1:
            lengths = radius_outside(problem.dimension - 1, np.array([0.8, 0.45, 0.1]))[:, None]
            offsets = np.vstack([across * lengths, -across * lengths])
    elsewhere = directions * (nearest.beta + 1.5)
    values = runs.evaluate(np.vstack([nearest.point + offsets, elsewhere]))
    expected = curved_by(offsets) if curved_by else np.zeros(len(offsets))
    return [
        *_curvature_warning(nearest, values[: len(offsets)], expected),
        *_other_mode_warning(pieces, elsewhere, problem.margin(values[len(offsets) :])),
    ]


def _curvature_warning(piece: Piece, values: Array, expected: Array) -> Iterator[str]:
    found = np.clip(piece.mode.select(values)[:, 0] / piece.mode.tangent.lengths.max(), -40, 40)
    known = ~np.isnan(found)
    if not known.any():
        return
    true, assumed = (logsumexp(log_ndtr(-piece.beta - shift[known])) for shift in (found, expected))
    if abs(true - assumed) > np.log(SUSPECT_FACTOR):
        way = "low" if (true > assumed) == (piece.mode.sign > 0) else "high"
        yield (
            "Runs beside the design point show that the failure surface curves more than this method allows for, "
            f"so the probability may be far too {way}. {ADVICE}"
        )


def _other_mode_warning(pieces: Sequence[Piece], points: Array, margins: Array) -> Iterator[str]:
    crossed = pieces[0].mode.sign * margins <= 0
    unexplained = np.max([piece.region.depth(points) for piece in pieces], axis=0) < -0.5
    if (crossed & unexplained).any():
        yield f"A run far from every design point found another part of the failure surface. {ADVICE}"


def first_order(problem: Problem, runs: Runs) -> Generator[Estimate, None, tuple[Estimate, list[Piece]]]:
    """Yields the estimates on the way, and returns the last with its pieces."""
    for modes in find_modes(problem, runs):
        warning = "The search for the design points has not ended, so this is only a first guess."
        yield estimate_from(problem, pieces_of(modes)).warned(warning)
    if all(mode.outcome == "far" for mode in modes):
        return beyond_reach(modes), []
    warnings, unreliable = unfinished(problem, modes)
    reached = [mode for mode in modes if mode.outcome == "converged" or mode.nearest_failure < np.inf]
    pieces = pieces_of(reached)
    estimate = replace(estimate_from(problem, pieces), warnings=tuple(warnings))
    return replace(estimate, status="unreliable" if unreliable else "approximate"), pieces
