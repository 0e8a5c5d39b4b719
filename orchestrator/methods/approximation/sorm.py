"""The second-order reliability method: FORM, corrected for the surface's curvature (Breitung, 1984)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import null_space
from scipy.special import erfcx, log_ndtr, ndtri_exp

from orchestrator.methods.approximation.first_order import (
    ADVICE,
    CHECKS,
    Piece,
    estimate_from,
    first_order,
    spot_check,
)
from orchestrator.methods.approximation.stencil import expand, stencil_size
from orchestrator.methods.protocol import Array, Estimate, Method, Problem, Runs, Settings

STEP = 0.25
"""Of the second differences, in standard deviations: six-digit rounding then costs about 0.001 in curvature."""
FLATTEST = 0.05
"""As 1 + beta * curvature falls to 0, the surface follows the sphere and Breitung's formula has no limit."""
FAR_BEHIND = 2.0
"""A mode this much further out than the nearest is not worth its runs."""


@dataclass(frozen=True)
class Bend:
    """The surface's Hessian along the columns of `basis`. It is positive where the surface bends away."""

    basis: Array
    hessian: Array

    @property
    def curvatures(self) -> Array:
        return np.linalg.eigvalsh(self.hessian)

    def at(self, offsets: Array) -> Array:
        along = offsets @ self.basis
        return ((along @ self.hessian) * along).sum(axis=1) / 2


def solve(problem: Problem, settings: Settings, runs: Runs, rng: np.random.Generator) -> Iterator[Estimate]:
    first, pieces = yield from first_order(problem, runs)
    if first.status != "approximate" or not pieces:
        yield first
        return
    yield replace(first, status="budget", warnings=("No curvature is measured yet: this is FORM's value.",))
    measured, notes = _measure_bends(pieces, runs, problem.dimension - 1)
    troubles = {index: _trouble(pieces[index], bend) for index, bend in measured.items()}
    bends = {index: bend for index, bend in measured.items() if not troubles[index]}
    notes += [f"{trouble} FORM's value stands. {ADVICE}" for trouble in troubles.values() if trouble]
    if not all(_is_asymptotic(pieces[index], bend) for index, bend in bends.items()):
        notes.append(f"The curvatures are too strong for Breitung's formula at so small a beta. {ADVICE}")
    notes += spot_check(problem, pieces, runs, rng, bends[0].at if 0 in bends else None)
    moved = [_breitung(piece, bends[at]) if at in bends else piece for at, piece in enumerate(pieces)]
    yield replace(
        estimate_from(problem, moved),
        status="unreliable" if any(troubles.values()) else "approximate",
        warnings=tuple(dict.fromkeys([*first.warnings, *notes])),
        details={"form_pf": first.pf, "curvatures": [bend.curvatures.tolist() for bend in bends.values()]},
    )


def _measure_bends(pieces: list[Piece], runs: Runs, across: int) -> tuple[dict[int, Bend], list[str]]:
    """By the piece's number, in `across` directions, with warnings about what was left out."""
    near = [piece for piece in pieces if piece.beta < pieces[0].beta + FAR_BEHIND]
    smooth = [index for index, piece in enumerate(near) if len(piece.binding) == 1 and across]
    twists = len(smooth) * stencil_size(across, pairs=True) + 2 * CHECKS < runs.remaining
    warnings = []
    if any(len(piece.binding) > 1 for piece in near):
        warnings.append("Where limit states meet in a corner there is no curvature, and FORM's value stands.")
    if smooth and not twists and across > 1:
        warnings.append("max_runs left no room for the mixed second derivatives, which were taken as zero.")
    return {index: _measure_bend(pieces[index], runs, twists) for index in smooth}, warnings


def _measure_bend(piece: Piece, runs: Runs, twists: bool) -> Bend:
    """Second differences in the tangent plane. Without `twists`, only along its basis."""
    (state,) = piece.binding
    tangent = piece.mode.tangent
    basis = null_space(tangent.slopes[[state]] / tangent.lengths[state])
    hessian = expand(runs, piece.point, basis.T, STEP, pairs=twists).hessians[piece.mode.states[state]]
    return Bend(basis, piece.mode.sign * hessian / tangent.lengths[state])


def _trouble(piece: Piece, bend: Bend) -> str | None:
    if not np.isfinite(bend.hessian).all():
        return "Runs beside a design point were lost or diverged, so its curvature is unknown."
    factors = 1 + piece.beta * bend.curvatures
    if factors.min() < FLATTEST or _log_probability(piece, bend) >= np.log(0.9):
        return (
            "The failure surface curves round the origin so tightly that Breitung's formula does not hold: "
            "other points on it are as likely as the design point."
        )
    return None


def _is_asymptotic(piece: Piece, bend: Bend) -> bool:
    """Whether Hohenbichler's formula, which has the same limit for large beta, agrees within a quarter."""
    hazard = np.sqrt(2 / np.pi) / erfcx(piece.beta / np.sqrt(2))
    ratios = (1 + hazard * bend.curvatures) / (1 + piece.beta * bend.curvatures)
    return bool(ratios.min() > 0 and abs(np.log(ratios).sum()) / 2 < np.log(1.25))


def _log_probability(piece: Piece, bend: Bend) -> float:
    """Breitung's formula."""
    return float(log_ndtr(-piece.beta) - np.log1p(piece.beta * bend.curvatures).sum() / 2)


def _breitung(piece: Piece, bend: Bend) -> Piece:
    """The piece with its binding plane moved to where it cuts off the second-order probability."""
    region = piece.region
    shift = -ndtri_exp(_log_probability(piece, bend)) - piece.beta
    binding = np.arange(len(region.distances)) == region.distances.argmax()
    return replace(piece, region=replace(region, distances=region.distances + shift * binding))


METHOD = Method(solve, typical_runs=lambda n: (n * (n + 5) // 2 + 15, n * (n + 17) // 2 + 25))
