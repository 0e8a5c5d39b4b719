"""The content of result.json."""

import platform
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import numpy
import scipy

from orchestrator.campaign import findings, sweeps_and_designs, verdict
from orchestrator.campaign.limit_state_figures import limit_state_figures
from orchestrator.campaign.plan import Plan
from orchestrator.campaign.result import FORMAT, json_safe
from orchestrator.campaign.run_table import RunTable
from orchestrator.campaign.signs import tails_away_from_failure
from orchestrator.campaign.unreachable import unreachable_limit_states
from orchestrator.methods.protocol import Estimate
from orchestrator.solving.adapter import Outcome
from orchestrator.version import VERSION

_CONVERGENCE_SPACING = 1.05


@dataclass
class CampaignState:
    """The state of the campaign in this invocation: its latest estimate, its warnings and how it ended."""

    batch: int
    learned: int
    warnings: list[str]
    estimate: Estimate = field(default_factory=lambda: Estimate(None))
    convergence: list[dict[str, Any]] = field(default_factory=list)
    status: str | None = None
    """This is set only if something other than the method ended the campaign."""
    error: str | None = None
    out_of_time: bool = False
    began: float = field(default_factory=time.time)

    @property
    def seconds(self) -> float:
        return time.time() - self.began

    def note(self, estimate: Estimate, runs: int) -> None:
        self.estimate = estimate
        last = self.convergence[-1]["runs"] if self.convergence else 0
        if estimate.pf is not None and runs > _CONVERGENCE_SPACING * last:
            self.convergence.append(_stage(estimate, runs))


def document(plan: Plan, state: CampaignState, run_table: RunTable, unused: int) -> dict[str, Any]:
    study, estimate = sweeps_and_designs.study_of(plan, state.estimate), state.estimate
    status = state.status or estimate.status
    figures = findings.figures(estimate)
    convergence = [stage for stage in state.convergence if stage["runs"] < run_table.total]
    has_answer = figures["interval"] or figures["pf"] is not None
    suspect = verdict.suspect_limit_states(study, run_table, figures["pf"]) if has_answer else []
    is_suspect = study.target_pf is not None and bool(suspect or unreachable_limit_states(study))
    warnings = [
        *_ending(plan, state, status, run_table.total),
        *state.warnings,
        *sweeps_and_designs.design_warnings(plan, estimate),
        *([] if plan.open_constants.names else verdict.failing_means(study, run_table, figures["pf"])),
        *suspect,
        *(tails_away_from_failure(study, estimate) if plan.has_model else ()),
        *findings.warnings(estimate, run_table),
    ]
    content: dict[str, Any] = json_safe(
        {
            "format": FORMAT,
            "name": study.name,
            "status": status,
            **({"error": state.error} if state.error else {}),
            "method": study.method,
            "seed": study.seed,
            "batch": state.batch,
            **figures,
            "target": verdict.target(
                study,
                sweeps_and_designs.judged_interval(plan, estimate),
                status,
                is_suspect=is_suspect,
                is_allowed=not sweeps_and_designs.broken_constraints(plan, estimate),
            ),
            **sweeps_and_designs.curve_and_design(plan, estimate),
            "runs": {
                "total": run_table.total,
                "solved": run_table.solved,
                "cached": run_table.cached,
                "diverged": run_table.outcomes[Outcome.DIVERGED],
                "lost": run_table.outcomes[Outcome.LOST],
                "unused": unused,
            },
            "limit_states": limit_state_figures(study, estimate),
            "hot_spots": [],
            "extremes": {},
            **findings.explanation(study, estimate),
            "warnings": list(dict.fromkeys(warnings)),
            "details": estimate.details,
            "convergence": convergence + [_stage(estimate, run_table.total)] * (estimate.pf is not None),
            "troubles": findings.lost_or_diverged(study, run_table),
            "variables": findings.variables(study),
            "provenance": _provenance(plan, state, run_table),
        }
    )
    return content


def _stage(estimate: Estimate, runs: int) -> dict[str, Any]:
    figures = findings.figures(estimate)
    return {"runs": runs, "pf": figures["pf"], "interval": figures["interval"]}


def _ending(plan: Plan, state: CampaignState, status: str, used: int) -> list[str]:
    if state.error:
        return [state.error]
    if state.out_of_time:
        return ["The time ran out before the campaign converged. Repeat the command to go on from here."]
    if status == "interrupted":
        return ["The campaign was interrupted. Repeat the command to go on from here."]
    if status == "budget":
        again = (
            " Raise max_runs and repeat the command: the runs made so far are kept."
            if plan.model_spec
            else ""
        )
        has_precision = state.estimate.interval is not None
        fault = (
            "The precision asked for (target_cov) was not reached"
            if has_precision
            else "The method did not finish"
        )
        if has_precision and (state.estimate.cov or 1) <= plan.settings.target_cov:
            fault = "The method did not finish checking its estimate"
        left = f" After {used:,}, its next step would not fit." * (used < plan.max_runs)
        return [f"{fault} within max_runs ({plan.max_runs:,}).{left}{again}"]
    return []


def _provenance(plan: Plan, state: CampaignState, run_table: RunTable) -> dict[str, Any]:
    """The facts that are needed to repeat the study, and the time that it took."""
    study = plan.study
    return {
        "study": study.path and study.path.name,
        "problem": study.definition,
        "groups": study.groups,
        "model": plan.model_facts or ("function" if plan.has_model else None),
        "settings": plan.settings.model_dump(mode="json") | {"batch": state.batch},
        "learned_runs": state.learned,
        "workers": plan.workers,
        "started": datetime.fromtimestamp(state.began, UTC).isoformat(timespec="seconds"),
        "seconds": round(state.seconds, 3),
        "solver_seconds": round(run_table.seconds, 3),
        "versions": {
            "orchestrate": VERSION,
            "python": platform.python_version(),
            "numpy": numpy.__version__,
            "scipy": scipy.__version__,
            "system": f"{platform.system()} {platform.machine()}",
        },
    }
