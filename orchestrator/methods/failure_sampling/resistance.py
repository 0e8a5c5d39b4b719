"""Eamon and Charumas's three estimates from one set of roots (steps 5 and 6)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import trapezoid
from scipy.special import ndtr, ndtri

from orchestrator.methods.failure_sampling.lambda_fit import fit_lambda
from orchestrator.methods.failure_sampling.lines import Finding
from orchestrator.methods.protocol import Array
from orchestrator.probability.marginal import Marginal

BINS = 50
TRAPEZOIDS = 100
MOST_SHOWN = 2000
MOST_CENSORED = 0.02
"""Beyond this share of lines without a root, the roots' moments are not the resistance's."""


@dataclass(frozen=True)
class Resistance:
    """The share of structures that fail at each value of the control variable, which is F_R for a load.

    It is `at_low_end` below all the roots, and changes by a step at each of them.
    """

    roots: Array
    steps: Array
    at_low_end: float
    censored: float


def describe(lines: Sequence[tuple[float, Finding]], control: Marginal, expectation: float) -> dict[str, Any]:
    """The figures for the result, from (weight, finding) pairs and their conditional expectation."""
    known = [(weight, finding) for weight, finding in lines if not math.isnan(finding.probability)]
    rootless = [finding for _, finding in known if not finding.crossings]
    resistance = _resistance(known, control)
    integrated, error = _integrate(resistance, control)
    return {
        "samples": len(lines),
        "estimates": {
            "expectation": _with_beta(expectation),
            "integration": _with_beta(integrated),
            "gld": _lambda_estimate(resistance, control),
        },
        "equation_3_error": error,
        "censored": {
            "always_safe": sum(not finding.fails_at_low_end for finding in rootless),
            "always_failed": sum(finding.fails_at_low_end for finding in rootless),
        },
        "several_roots": sum(len(finding.crossings) > 1 for _, finding in known),
        "resistance": _shown(resistance),
    }


def _resistance(lines: Sequence[tuple[float, Finding]], control: Marginal) -> Resistance:
    count = max(len(lines), 1)
    crossings = [(at.position, at.side * weight) for weight, finding in lines for at in finding.crossings]
    positions, steps = np.array(sorted(crossings)).reshape(-1, 2).T
    return Resistance(
        roots=control.from_normal(positions),
        steps=steps / count,
        at_low_end=sum(weight for weight, finding in lines if finding.fails_at_low_end) / count,
        censored=sum(weight for weight, finding in lines if not finding.crossings) / count,
    )


def _integrate(resistance: Resistance, control: Marginal) -> tuple[float, float]:
    """Eq. 1 over the roots' histogram, and eq. 3's error. The control's tails beyond the roots are exact."""
    roots, steps, at_low_end = resistance.roots, resistance.steps, resistance.at_low_end
    if len(roots) == 0:
        return at_low_end, 0.0
    first, last = control.to_normal(roots[[0, -1]])
    at_high_end = at_low_end + steps.sum()
    at_high_end *= at_high_end > 1e-12 * at_low_end  # Rounding, where the steps all but cancel.
    tails = float(at_low_end * ndtr(first) + at_high_end * ndtr(-last))
    if roots[-1] - roots[0] <= 1e-9 * np.abs(roots).max():
        return tails, 0.0
    histogram, edges = np.histogram(roots, bins=BINS, weights=steps)
    binned = at_low_end + np.concatenate([[0.0], np.cumsum(histogram)])
    grid = np.linspace(roots[0], roots[-1], TRAPEZOIDS + 1)
    integral = trapezoid(np.interp(grid, edges, binned) * _density(control, grid), grid)
    direct = at_low_end + np.cumsum(steps) * len(roots) / (len(roots) + 1)
    widths = np.convolve(np.diff(roots), [0.5, 0.5])
    error = ((direct - np.interp(roots, edges, binned)) * _density(control, roots)) @ widths
    return tails + float(integral), float(error)


def _density(control: Marginal, values: Array) -> Array:
    return np.nan_to_num(control.pdf(values), posinf=0.0)


def _lambda_estimate(resistance: Resistance, control: Marginal) -> dict[str, Any]:
    """FORM on eq. 2, with the resistance as a generalised lambda variable."""
    sides = np.unique(np.sign(resistance.steps[resistance.steps != 0]))
    weights = np.abs(resistance.steps)
    if len(sides) > 1:
        return _no_fit("The structure fails on both sides of the control variable.")
    if len(sides) == 0 or resistance.censored > MOST_CENSORED * weights.sum():
        return _no_fit("Too many samples have no root.")
    fitted = fit_lambda(resistance.roots, weights)
    if fitted is None:
        return _no_fit("No generalised lambda distribution has the roots' four moments.")
    normal = np.linspace(-12, 12, 4801)
    with np.errstate(all="ignore"):
        control_normal = control.to_normal(np.clip(fitted.from_normal(normal), control.lower, control.upper))
    distance = np.nan_to_num(np.hypot(normal, control_normal), nan=np.inf, posinf=np.inf).min()
    if not np.isfinite(distance):
        return _no_fit("The fitted resistance lies outside the control variable's range.")
    beta = math.copysign(distance, sides[0] * control_normal[len(normal) // 2])
    lambdas = [fitted.location, 1 / fitted.scale, fitted.left, fitted.right]
    return {"pf": float(ndtr(-beta)), "beta": beta, "lambdas": lambdas}


def _no_fit(reason: str) -> dict[str, Any]:
    return {"pf": None, "beta": None, "note": f"No fit exists. {reason}"}


def _with_beta(pf: float) -> dict[str, Any]:
    pf = min(max(pf, 0.0), 1.0)
    return {"pf": pf if pf > 0 else None, "beta": -float(ndtri(pf)) if 0 < pf < 1 else None}


def _shown(resistance: Resistance) -> dict[str, list[float]]:
    roots, weights = resistance.roots, np.abs(resistance.steps)
    if len(roots) > MOST_SHOWN:
        # Thinned by rank and not by weight, which would drop the weak tail that shifted sampling went to find.
        starts = np.linspace(0, len(roots), MOST_SHOWN, endpoint=False).astype(int)
        roots = np.add.reduceat(roots, starts) / np.diff(starts, append=len(roots))
        weights = np.add.reduceat(weights, starts)
    return {"values": roots.tolist(), "weights": weights.tolist()}
