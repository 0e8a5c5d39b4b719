"""The content of result.json."""

import platform
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import numpy
import scipy

from orchestrator.campaign import findings
from orchestrator.campaign.plan import Plan
from orchestrator.campaign.result import FORMAT, strict
from orchestrator.campaign.run_table import Ledger
from orchestrator.methods.protocol import Estimate
from orchestrator.solving.adapter import Outcome
from orchestrator.version import VERSION

_CONVERGENCE_SPACING = 1.05


@dataclass
class Course:
    """How an invocation has gone so far."""

    batch: int
    learned: int
    doubts: list[str]
    estimate: Estimate = field(default_factory=lambda: Estimate(None))
    convergence: list[dict[str, Any]] = field(default_factory=list)
    status: str | None = None
    """Set where something other than the method ended it."""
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


def document(plan: Plan, course: Course, ledger: Ledger, unused: int) -> dict[str, Any]:
    study, estimate = plan.study, course.estimate
    status = course.status or estimate.status
    figures = findings.figures(estimate)
    convergence = [stage for stage in course.convergence if stage["runs"] < ledger.total]
    content: dict[str, Any] = strict(
        {
            "format": FORMAT,
            "name": study.name,
            "status": status,
            **({"error": course.error} if course.error else {}),
            "method": study.method,
            "seed": study.seed,
            "batch": course.batch,
            **figures,
            "target": findings.target(study, figures["interval"], status),
            "runs": {
                "total": ledger.total,
                "solved": ledger.solved,
                "cached": ledger.cached,
                "diverged": ledger.outcomes[Outcome.DIVERGED],
                "lost": ledger.outcomes[Outcome.LOST],
                "unused": unused,
            },
            **findings.explanation(study, estimate),
            "warnings": [
                *_ending(plan, course, status),
                *findings.warnings(estimate, ledger),
                *course.doubts,
            ],
            "details": estimate.details,
            "convergence": convergence + [_stage(estimate, ledger.total)] * (estimate.pf is not None),
            "troubles": findings.troubles(study, ledger),
            "variables": findings.variables(study),
            "provenance": _provenance(plan, course, ledger),
        }
    )
    return content


def _stage(estimate: Estimate, runs: int) -> dict[str, Any]:
    figures = findings.figures(estimate)
    return {"runs": runs, "pf": figures["pf"], "interval": figures["interval"]}


def _ending(plan: Plan, course: Course, status: str) -> list[str]:
    if course.error:
        return [course.error]
    if course.out_of_time:
        return ["The time ran out before the campaign converged. Repeat the command to go on from here."]
    if status == "interrupted":
        return ["The campaign was interrupted. Repeat the command to go on from here."]
    if status == "budget":
        again = (
            " Raise max_runs and repeat the command: the runs made so far are kept." if plan.recipe else ""
        )
        return [
            f"The precision asked for (target_cov) was not reached within max_runs ({plan.max_runs:,}).{again}"
        ]
    return []


def _provenance(plan: Plan, course: Course, ledger: Ledger) -> dict[str, Any]:
    """What it takes to repeat the study, and what it cost."""
    study = plan.study
    return {
        "study": study.path and study.path.name,
        "problem": study.definition,
        "groups": study.groups,
        "model": plan.model_facts or ("function" if plan.has_model else None),
        "settings": plan.settings.model_dump(mode="json") | {"batch": course.batch},
        "learned_runs": course.learned,
        "workers": plan.workers,
        "started": datetime.fromtimestamp(course.began, UTC).isoformat(timespec="seconds"),
        "seconds": round(course.seconds, 3),
        "solver_seconds": round(ledger.seconds, 3),
        "versions": {
            "orchestrate": VERSION,
            "python": platform.python_version(),
            "numpy": numpy.__version__,
            "scipy": scipy.__version__,
            "system": f"{platform.system()} {platform.machine()}",
        },
    }
