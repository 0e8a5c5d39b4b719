"""Turns a method's estimate into the figures, design points and warnings of result.json."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtri

from orchestrator.campaign.partial_factors import partial_factors
from orchestrator.campaign.run_table import RunTable
from orchestrator.campaign.sensitivity import failure_surface, importance_factors, sensitivities
from orchestrator.methods.protocol import DesignPoint, Estimate
from orchestrator.probability.goodness import fit_figures
from orchestrator.probability.marginal import Marginal
from orchestrator.solving.adapter import Outcome
from orchestrator.study import Study

_DIVERGED_SHARE_WARNING = 0.1
_MAX_WARNINGS = 20
_FRACTILES = {"0.1%": 0.001, "5%": 0.05, "50%": 0.5, "95%": 0.95, "99.9%": 0.999}


def reliability_index(pf: float | None) -> float | None:
    return None if pf is None or not 0 < pf < 1 else float(-ndtri(pf))


def figures(estimate: Estimate) -> dict[str, Any]:
    """The probability of failure, with its reliability index, coefficient of variation and interval."""
    pf = None if estimate.pf is None or math.isnan(estimate.pf) else min(1.0, float(estimate.pf))
    interval = estimate.interval and [min(1.0, max(0.0, float(end))) for end in estimate.interval]
    if pf == 0 and not interval:
        pf = None
    return {"pf": pf, "beta": reliability_index(pf), "cov": estimate.cov, "interval": interval}


def explanation(study: Study, estimate: Estimate) -> dict[str, Any]:
    """Where the structure fails, and which variables matter."""
    beta = reliability_index(estimate.pf)
    surface = failure_surface(estimate, beta)
    return {
        "design_points": [_design_point(study, mode, beta) for mode in estimate.design_points],
        "importance": importance_factors(surface, study.space) if surface else {},
        "sensitivities": sensitivities(surface, study.space, beta) if surface and beta is not None else {},
        "sensitivities_from": surface and ("surface" if surface is estimate.boundary else "design points"),
        "diverged_share": estimate.diverged_share,
    }


def _design_point(study: Study, mode: DesignPoint, beta: float | None) -> dict[str, Any]:
    space = study.space
    distance = math.copysign(float(np.linalg.norm(mode.point)), 1.0 if beta is None else beta)
    factors = partial_factors(space, mode.point, distance)
    return {
        "beta": distance,
        "x": dict(zip(space.names, space.to_physical(mode.point).tolist(), strict=True)),
        "u": dict(zip(space.names, mode.point.tolist(), strict=True)),
        "share": mode.share,
        "limit_state": mode.limit_state,
        "partial_factors": {name: each["factor"] for name, each in factors.items()},
        "roles": {name: each["role"] for name, each in factors.items()},
    }


def warnings(estimate: Estimate, run_table: RunTable) -> list[str]:
    found = list(estimate.warnings)
    if lost := run_table.outcomes[Outcome.LOST]:
        first = next(
            row.run.message for _, row in run_table.lost_or_diverged if row.run.outcome is Outcome.LOST
        )
        effect = (
            "Where no other run could stand in, the interval counts them as safe at its low end and as "
            "failed at its high end."
            if estimate.interval
            else "This estimate has no interval to allow for them."
        )
        found.append(
            f"{lost} of {run_table.total} runs were lost. {effect} The first: {first.partition(chr(10))[0]}"
        )
    if estimate.diverged_share > _DIVERGED_SHARE_WARNING:
        found.append(
            f"{estimate.diverged_share:.0%} of the probability rests on runs that diverged and were counted as "
            "failures. Check that they are real collapses, and not numerical trouble."
        )
    commonest = run_table.warnings.most_common(_MAX_WARNINGS)
    return found + [f"{warning} (in {count} of the runs)" for warning, count in commonest]


def lost_or_diverged(study: Study, run_table: RunTable) -> list[dict[str, Any]]:
    return [
        {
            "run": number,
            "outcome": row.run.outcome.value,
            "message": row.run.message,
            "folder": row.run.folder or None,
            "x": dict(zip(study.space.names, row.physical.tolist(), strict=True)),
        }
        for number, row in run_table.lost_or_diverged
    ]


def variables(study: Study) -> dict[str, dict[str, Any]]:
    """Each distribution, with its moments and fractiles after truncation and `largest_of`."""
    described = {marginal: _variable(marginal) for marginal in set(study.space.marginals)}
    return {
        name: described[each] for name, each in zip(study.space.names, study.space.marginals, strict=True)
    }


def _variable(marginal: Marginal) -> dict[str, Any]:
    fractiles = marginal.fractile(list(_FRACTILES.values())).tolist()
    return {
        **{
            key: getattr(marginal, key)
            for key in ("distribution", "mean", "std", "lower", "upper", "characteristic")
        },
        "fractiles": dict(zip(_FRACTILES, fractiles, strict=True)),
        **({"largest_of": marginal.parameters["largest_of"]} if "largest_of" in marginal.parameters else {}),
        **({"fit": fit_figures(marginal.one_draw())} if "data" in marginal.parameters else {}),
    }
