"""The probability of failure against one constant, from one surrogate."""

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
    """The safest point reaches farthest, so it comes first and gets the whole audit. The others share in that."""
    by_safety = sorted(points, key=lambda case: (case.state.pool.pf < NEGLIGIBLE, case.state.pool.pf))
    first, *others = by_safety
    order = [first, *sorted(others, key=lambda case: -case.state.pool.pf)]
    for number, case in enumerate(order[1:]):
        case.audit.effort, case.audit.has_probes = tuning.LIGHT_AUDIT, number == 0
    for _ in range(tuning.MOST_PASSES):
        known = len(shared.known)
        for case in order:
            settled.discard(case)
            yield from case.settle(tuning.SURROGATE_GOAL)
            if case.state.rejection is not None:
                return
            settled.add(case)
        if len(shared.known) == known:
            return


def _final(points: dict[float, Case], settled: set[Case], own: float) -> Estimate:
    # No point has converged until the one that carries the audit has.
    is_audited = all(case in settled for case in points.values() if case.audit.has_probes)
    found = {}
    for value, case in points.items():
        case.refresh()
        found[value] = case.answers.figures(finished=is_audited and case in settled)
    # A point with no failure has no probes of its own to bound it, and is safer than any that has one.
    bound = min((each.interval[1] for each in found.values() if each.pf and each.interval), default=1.0)
    for value, each in found.items():
        if each.pf == 0 and each.interval and bound < each.interval[1] and is_audited:
            others = tuple(warning for warning in each.warnings if warning != NO_FAILURE)
            found[value] = replace(each, interval=(0.0, bound), warnings=others, status="converged")
    found[own] = points[own].with_totals(points[own].answers.explained(found[own]), list(points.values()))
    return with_curve(found, own)
