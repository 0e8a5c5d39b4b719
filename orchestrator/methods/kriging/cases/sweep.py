"""The probability of failure against one constant, from one surrogate."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from orchestrator.methods.cases import Cases
from orchestrator.methods.common.curves import with_curve
from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.adis_kriging import solve
from orchestrator.methods.kriging.answer import NO_FAILURE
from orchestrator.methods.kriging.cases.case import Case
from orchestrator.methods.kriging.cases.shared_runs import SharedRuns
from orchestrator.methods.kriging.fields.learner import UnsuitableFieldError
from orchestrator.methods.kriging.integration import NEGLIGIBLE
from orchestrator.methods.protocol import BudgetSpentError, Estimate, Settings

_UNAUDITED = "The surrogate saw failure here too late for the audit to look for other modes."


def sweep(
    cases: Cases, values: Sequence[float], settings: Settings, rng: np.random.Generator
) -> Iterator[Estimate]:
    """`values` include the study's own. If the surrogate is rejected, each gets a campaign of its own."""
    shared = SharedRuns(cases, cases.rounded((cases.lower + cases.upper) / 2), rng)
    shared.start()
    own, found = float(cases.own[0]), dict[float, Estimate]()
    try:
        if len(shared.known) < 3:
            raise UnsuitableFieldError("too few of the first runs gave values")
        points = {value: Case(shared, np.array([value]), settings.target_cov) for value in values}
        settled: set[Case] = set()
        with suppress(BudgetSpentError):
            for _ in _steps(list(points.values()), settled, shared):
                yield with_curve({value: case.answers.so_far() for value, case in points.items()}, own)
        reason = next((case.state.rejection for case in points.values() if case.state.rejection), None)
        if reason is None:
            yield _final(points, settled, own)
            return
    except UnsuitableFieldError as error:
        reason = str(error)
    warning = (
        f"One surrogate could not serve the whole curve, because {reason}. Each value had its own campaign."
    )
    found = dict.fromkeys(values, Estimate(None, None, (0.0, 1.0)))
    for value in sorted(values, key=lambda value: value != own):
        constants = np.array([value])
        with suppress(BudgetSpentError):
            for found[value] in solve(cases.problem(constants), settings, cases.runs(constants), rng):
                yield with_curve(found, own).warned(warning)
    yield with_curve(found, own).warned(warning)


def _steps(points: list[Case], settled: set[Case], shared: SharedRuns) -> Iterator[None]:
    for case in points:
        case.audit.effort, case.audit.has_probes = tuning.LIGHT_AUDIT, False
    for _ in range(tuning.MOST_PASSES):
        known = len(shared.known)
        for case in _plan_audits(points):
            settled.discard(case)
            yield from case.settle(tuning.SURROGATE_GOAL)
            if case.state.rejection is not None:
                return
            settled.add(case)
        if len(shared.known) == known and not any(_is_beyond_audit(case, points) for case in points):
            return


def _plan_audits(points: list[Case]) -> list[Case]:
    """The safest point that fails reaches farthest, so it comes first and gets the whole audit. The others share in it.

    Which point that is can change as the surrogate learns. The least safe one gets probes too.
    """
    first = min(points, key=lambda case: (case.state.pool.pf < NEGLIGIBLE, case.state.pool.pf))
    if _is_beyond_audit(first, points) or all(case.audit.effort < 1 for case in points):
        first.audit.effort, first.audit.has_probes = 1.0, True
    order = sorted(points, key=lambda case: (case.audit.effort < 1, -case.state.pool.pf))
    max(points, key=lambda case: case.state.pool.pf).audit.has_probes = True
    return order


def _is_beyond_audit(case: Case, points: list[Case]) -> bool:
    """Whether a point fails, and so seldom that no whole audit has sought the modes that would matter to it."""
    audited = [each.state.pool.pf for each in points if each.audit.effort == 1]
    reached = min((pf for pf in audited if pf >= NEGLIGIBLE), default=math.inf)
    return NEGLIGIBLE <= case.state.pool.pf < tuning.AUDIT_SPAN * reached


def _final(points: dict[float, Case], settled: set[Case], own: float) -> Estimate:
    cases = list(points.values())
    for case in cases:
        case.refresh()
    # No point has converged until those that carry the audit have.
    is_audited = all(case in settled for case in cases if case.audit.has_probes)
    found = {
        value: case.answers.figures(finished=is_audited and case in settled) for value, case in points.items()
    }
    # A point that is safer than the whole audit has reached may hide any mode that the audit left open.
    audited = [found[value] for value, case in points.items() if case.audit.effort == 1 and found[value].pf]
    safest = min(audited, key=lambda each: each.pf or 0.0, default=None)
    for value, each in found.items():
        if not (is_audited and each.interval and points[value] in settled):
            continue
        if safest is None or safest.interval is None:
            found[value] = each.not_converged(_UNAUDITED) if each.pf else each
        elif not each.pf:
            others = tuple(warning for warning in each.warnings if warning != NO_FAILURE)
            high = min(safest.interval[1], each.interval[1])
            found[value] = replace(each, interval=(0.0, high), warnings=others, status="converged")
        elif each.pf < tuning.AUDIT_SPAN * (safest.pf or 0.0):
            found[value] = replace(
                each, interval=(each.interval[0], max(each.interval[1], safest.interval[1]))
            )
    found[own] = points[own].with_totals(points[own].answers.explained(found[own]), cases)
    return with_curve(found, own)
