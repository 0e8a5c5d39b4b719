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
"""With this step in the second differences, six-digit rounding costs about 0.001 in curvature."""
FLATTEST = 0.05
"""As 1 + beta * curvature falls to 0, the surface follows the sphere and Breitung's formula has no limit."""
FAR_BEHIND = 2.0
"""A mode this much further out than the nearest is not worth its runs."""


@dataclass(frozen=True)
class Curvature:
    """The surface's Hessian along the columns of `basis`. It is positive where the surface curves away."""

    basis: Array
    hessian: Array

    @property
    def principal(self) -> Array:
        return np.linalg.eigvalsh(self.hessian)

    def at(self, offsets: Array) -> Array:
        along = offsets @ self.basis
        return ((along @ self.hessian) * along).sum(axis=1) / 2


def solve(problem: Problem, settings: Settings, runs: Runs, rng: np.random.Generator) -> Iterator[Estimate]:
    problem.require_gradients("sorm")
    first, pieces = yield from first_order(problem, runs)
    if first.status != "approximate" or not pieces:
        yield first
        return
    yield replace(first, status="budget", warnings=("No curvature is measured yet: this is FORM's value.",))
    measured, notes = _measure_curvatures(pieces, runs, problem.dimension - 1)
    objections = {index: _objection(pieces[index], curvature) for index, curvature in measured.items()}
    curvatures = {index: curvature for index, curvature in measured.items() if not objections[index]}
    notes += [f"{objection} FORM's value stands. {ADVICE}" for objection in objections.values() if objection]
    if not all(_is_asymptotic(pieces[index], curvature) for index, curvature in curvatures.items()):
        notes.append(f"The curvatures are too strong for Breitung's formula at so small a beta. {ADVICE}")
    notes += spot_check(problem, pieces, runs, rng, curvatures[0].at if 0 in curvatures else None)
    moved = [
        _breitung(piece, curvatures[at]) if at in curvatures else piece for at, piece in enumerate(pieces)
    ]
    yield replace(
        estimate_from(problem, moved),
        status="unreliable" if any(objections.values()) else "approximate",
        warnings=tuple(dict.fromkeys([*first.warnings, *notes])),
        details={
            "form_pf": first.pf,
            "curvatures": [curvature.principal.tolist() for curvature in curvatures.values()],
        },
    )


def _measure_curvatures(
    pieces: list[Piece], runs: Runs, across: int
) -> tuple[dict[int, Curvature], list[str]]:
    """The curvatures in `across` directions, by piece number, and warnings about what was left out."""
    near = [piece for piece in pieces if piece.beta < pieces[0].beta + FAR_BEHIND]
    smooth = [index for index, piece in enumerate(near) if len(piece.binding) == 1 and across]
    mixed = len(smooth) * stencil_size(across, with_mixed=True) + 2 * CHECKS < runs.remaining
    warnings = []
    if any(len(piece.binding) > 1 for piece in near):
        warnings.append("Where limit states meet in a corner there is no curvature, and FORM's value stands.")
    if smooth and not mixed and across > 1:
        warnings.append("max_runs left no room for the mixed second derivatives, which were taken as zero.")
    return {index: _measure_curvature(pieces[index], runs, mixed) for index in smooth}, warnings


def _measure_curvature(piece: Piece, runs: Runs, mixed: bool) -> Curvature:
    """Second differences in the tangent plane. Without `mixed`, only along its basis."""
    (state,) = piece.binding
    tangent = piece.mode.tangent
    basis = null_space(tangent.gradients[[state]] / tangent.lengths[state])
    hessian = expand(runs, piece.point, basis.T, STEP, with_mixed=mixed).hessians[piece.mode.states[state]]
    return Curvature(basis, piece.mode.sign * hessian / tangent.lengths[state])


def _objection(piece: Piece, curvature: Curvature) -> str | None:
    if not np.isfinite(curvature.hessian).all():
        return "Runs beside a design point were lost or diverged, so its curvature is unknown."
    factors = 1 + piece.beta * curvature.principal
    if factors.min() < FLATTEST or _log_probability(piece, curvature) >= np.log(0.9):
        return (
            "The failure surface curves round the origin so tightly that Breitung's formula does not hold: "
            "other points on it are as likely as the design point."
        )
    return None


def _is_asymptotic(piece: Piece, curvature: Curvature) -> bool:
    """Whether Hohenbichler's formula, which has the same limit for large beta, agrees within a quarter."""
    hazard = np.sqrt(2 / np.pi) / erfcx(piece.beta / np.sqrt(2))
    ratios = (1 + hazard * curvature.principal) / (1 + piece.beta * curvature.principal)
    return bool(ratios.min() > 0 and abs(np.log(ratios).sum()) / 2 < np.log(1.25))


def _log_probability(piece: Piece, curvature: Curvature) -> float:
    """Breitung's formula."""
    return float(log_ndtr(-piece.beta) - np.log1p(piece.beta * curvature.principal).sum() / 2)


def _breitung(piece: Piece, curvature: Curvature) -> Piece:
    """The piece with its binding plane moved to where it cuts off the second-order probability."""
    region = piece.region
    shift = -ndtri_exp(_log_probability(piece, curvature)) - piece.beta
    binding = np.arange(len(region.distances)) == region.distances.argmax()
    return replace(piece, region=replace(region, distances=region.distances + shift * binding))


METHOD = Method(solve, typical_runs=lambda n: (n * (n + 5) // 2 + 15, n * (n + 17) // 2 + 25))
