"""Gives a method the cases of a sweep or a design, and puts what it finds in the study's terms."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, cast

import numpy as np
from scipy.special import chdtri

from orchestrator.campaign import findings
from orchestrator.campaign.cases import Case
from orchestrator.campaign.journal import Entry
from orchestrator.campaign.plan import Plan
from orchestrator.campaign.scheduler import Scheduler
from orchestrator.methods import DEFAULT
from orchestrator.methods.cases import DesignGoal, KnownRun
from orchestrator.methods.common.curves import with_curve
from orchestrator.methods.protocol import Array, BudgetSpentError, Estimate, Mask, Problem, Runs
from orchestrator.solving.adapter import Outcome
from orchestrator.study import Study
from orchestrator.study.expression import Expression


class _CaseRuns:
    """The scheduler, with this case set whenever it is used."""

    def __init__(self, scheduler: Scheduler, case: Case) -> None:
        self._scheduler, self._case = scheduler, case

    def __getattr__(self, name: str) -> Any:
        self._scheduler.case = self._case
        return getattr(self._scheduler, name)


class _Cases:
    """A method's `Cases`."""

    def __init__(self, plan: Plan, scheduler: Scheduler, earlier: Sequence[Entry]) -> None:
        self._plan, self._scheduler, opened = plan, scheduler, plan.open_constants
        self.lower, self.upper, self.own, self.rounded = (
            opened.lower,
            opened.upper,
            opened.own,
            opened.rounded,
        )
        self.earlier: Sequence[KnownRun] = [
            KnownRun(
                np.array([entry.constants[name] for name in opened.names], float),
                entry.physical,
                entry.run,
                _is_remote(entry),
            )
            for entry in earlier
            if entry.run.outcome is Outcome.OK
        ]

    def problem(self, values: Array) -> Problem:
        return self._plan.open_constants.at(values).problem(self._plan.outside_model)

    def runs(self, values: Array) -> Runs:
        return cast(Runs, _CaseRuns(self._scheduler, self._plan.open_constants.at(values)))

    def in_model(self) -> Mask:
        named, dependents = self._plan.names_in_model(), self._plan.open_constants.dependents
        return np.array([named is None or not named.isdisjoint(names) for names in dependents.values()])


def estimates(
    plan: Plan, scheduler: Scheduler, earlier: Sequence[Entry], rng: np.random.Generator
) -> Iterator[Estimate]:
    # These are slow to import, and every campaign loads this module.
    from orchestrator.methods.kriging.cases.design import design
    from orchestrator.methods.kriging.cases.sweep import sweep

    study, cases = plan.study, _Cases(plan, scheduler, earlier)
    if study.sweep is not None:
        values = list(dict.fromkeys([*study.sweep.values, float(cases.own[0])]))
        if study.method == DEFAULT and len(values) > 1:
            return sweep(cases, values, plan.settings, rng)
        return _one_by_one(plan, scheduler, values, rng)
    assert study.design is not None and study.target_pf is not None
    constraints = [_of_constants(plan, formula) for formula in study.design.constraints]
    cost = _of_constants(plan, study.design.cost) if study.design.cost else None
    goal = DesignGoal(
        study.target_pf,
        study.design.for_each,
        cost,
        lambda values: np.array([each(values) for each in constraints]),
    )
    return design(cases, goal, plan.settings, rng)


def _one_by_one(
    plan: Plan, scheduler: Scheduler, values: list[float], rng: np.random.Generator
) -> Iterator[Estimate]:
    """Each value has an equal part of the budget, since what one leaves over would depend on timing."""
    found, own = dict.fromkeys(values, Estimate(None)), float(plan.open_constants.own[0])
    share = plan.max_runs // len(values)
    settings = plan.settings.model_copy(update={"max_runs": share})
    for number, (value, own_rng) in enumerate(zip(values, rng.spawn(len(values)), strict=True)):
        case = plan.open_constants.at([value])
        runs = scheduler.for_part(case, number, share)
        with suppress(BudgetSpentError):
            for found[value] in plan.method.solve(case.problem(plan.outside_model), settings, runs, own_rng):
                yield with_curve(found, own)
    yield with_curve(found, own)


def _is_remote(entry: Entry) -> bool:
    """Whether it lies outside the sphere that holds all but a negligible part of the probability."""
    return bool(entry.point @ entry.point > chdtri(len(entry.point), 1e-14))


def _of_constants(plan: Plan, formula: Expression) -> Callable[[Array], float]:
    return lambda values: float(
        formula({**plan.study.constants, **dict(zip(plan.open_constants.names, values, strict=True))})
    )


def study_of(plan: Plan, estimate: Estimate) -> Study:
    """The study that the figures are of: for a design, with the values that were found."""
    return plan.study if estimate.constants is None else plan.open_constants.at(estimate.constants).study


def judged_interval(plan: Plan, estimate: Estimate) -> list[float] | None:
    """The interval that the target is held against. With `target_for: each`, it is the worst limit state's."""
    if plan.study.design and plan.study.design.for_each and estimate.limit_states:
        each = [estimate.limit_states.get(name, estimate) for name in plan.study.limit_states]
        estimate = max(each, key=lambda one: (one.interval or (0, 1))[1])
    interval: list[float] | None = findings.figures(estimate)["interval"]
    return interval


def curve_and_design(plan: Plan, estimate: Estimate) -> dict[str, Any]:
    """The keys that a sweep or a design adds to result.json."""
    sweep, goal = plan.study.sweep, plan.study.design
    if sweep is not None:
        points = [(value, estimate.curve.get(value, Estimate(None))) for value in sweep.values]
        return {
            "curve": [
                {"at": {sweep.name: plan.open_constants.at([value]).constants[sweep.name]}}
                | findings.figures(point)
                | {"status": point.status}
                for value, point in points
            ]
        }
    if goal is None or estimate.constants is None:
        return {} if goal is None else {"design": None}
    values = estimate.constants
    return {
        "design": {
            "values": dict(zip(plan.open_constants.names, values.tolist(), strict=True)),
            "cost": goal.cost and _of_constants(plan, goal.cost)(values),
            "subject_to": [_of_constants(plan, formula)(values) for formula in goal.constraints],
            "constants": plan.open_constants.at(values).constants,
            "stated": goal.definition,
            "rendered": sorted(plan.deck_at_means.rendered) if plan.model_spec else [],
        }
    }


def broken_constraints(plan: Plan, estimate: Estimate) -> list[str]:
    """The formulas of `subject_to` that the design does not keep at 0 or more."""
    design, values = plan.study.design, estimate.constants
    if design is None or values is None:
        return []
    return [each.text for each in design.constraints if not _of_constants(plan, each)(values) >= 0]


def design_warnings(plan: Plan, estimate: Estimate) -> list[str]:
    """Says so where the search ended without a design that does what was asked."""
    design, target = plan.study.design, plan.study.target_pf
    if design is None or estimate.constants is None or estimate.status == "budget" or target is None:
        return []
    interval = judged_interval(plan, estimate)
    if broken := broken_constraints(plan, estimate):
        return [
            f"No design within the bounds was found to keep {' and '.join(broken)} at 0 or more. "
            "This one comes nearest. If two constraints make an equality, write one constant as a formula instead."
        ]
    if estimate.status == "converged" and (interval is None or interval[1] > target):
        return [
            "No design within the bounds was found to meet the target. This is the safest that was found. "
            "Widen the bounds if it lies on one. The search is local, so also try another start or narrower bounds."
        ]
    return []
