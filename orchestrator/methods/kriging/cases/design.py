"""The cheapest values of some constants that meet a target, audited at those values."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orchestrator.methods.cases import Cases, DesignGoal
from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.adis_kriging import learn, solve
from orchestrator.methods.kriging.cases.case import Case
from orchestrator.methods.kriging.cases.optimiser import Optimiser
from orchestrator.methods.kriging.cases.shared_runs import SharedRuns
from orchestrator.methods.kriging.fields.learner import UnsuitableFieldError
from orchestrator.methods.protocol import Array, BudgetSpentError, Estimate, Settings


def design(
    cases: Cases, goal: DesignGoal, settings: Settings, rng: np.random.Generator
) -> Iterator[Estimate]:
    """Each estimate is that of its `constants`. The last one's interval meets the target if any design's can."""
    inset = tuning.START_INSET * (cases.upper - cases.lower)
    shared = SharedRuns(
        cases, cases.rounded(np.clip(cases.own, cases.lower + inset, cases.upper - inset)), rng
    )
    shared.start()
    try:
        if len(shared.known) < 3:
            raise UnsuitableFieldError("too few of the first runs gave values")
        search = _Search(shared, goal, settings)
        try:
            yield from search.explore()
            yield from search.confirm()
        except BudgetSpentError:
            yield search.unfinished()
    except UnsuitableFieldError as error:
        warning = f"A design needs a surrogate of the responses, and none can be fitted, because {error}."
        yield Estimate(None, None, (0.0, 1.0), "unreliable", warnings=(warning,))


class _Search:
    def __init__(self, shared: SharedRuns, goal: DesignGoal, settings: Settings) -> None:
        self._shared, self._goal, self._settings = shared, goal, settings
        self._optimiser = Optimiser(shared, goal)
        self._visited: list[Case] = []
        self._case = self._new_case(shared.centre)

    def explore(self) -> Iterator[Estimate]:
        """Learn at the cheapest design that may be safe, until the surrogate is sure of it."""
        optimism, idle = tuning.OPTIMISM, 0
        goal = tuning.SURROGATE_GOAL * self._settings.target_cov
        for step in range(tuning.MOST_DESIGN_STEPS):
            self._optimiser.aim(self._case)
            move = self._go_to(self._optimiser.cheapest(self._case, optimism, anywhere=step % 4 == 0))
            yield self._so_far()
            state = self._case.state
            # Far from the optimum, it is enough to know which way to go.
            error = state.posterior.cov * min(state.pool.pf / self._goal.target_pf, 1.0)
            if error > goal * (1 + move / tuning.SMALL_MOVE) and learn(state):
                idle = 0
            elif state.rejection is not None:
                return
            elif (idle := idle + 1) > 3 or move < tuning.SMALL_MOVE:
                if not optimism:
                    return
                optimism, idle = 0.0, 0

    def confirm(self) -> Iterator[Estimate]:
        """Audit the design, and adjust it until the high end of its interval is just under the target."""
        for attempt in range(tuning.MOST_ADJUSTMENTS + 1):
            estimate = Estimate(None)
            for _ in self._case.settle(tuning.DESIGN_GOAL):
                yield self._so_far()
            if is_trusted := self._case.state.rejection is None:
                estimate = self._case.answers.figures(finished=True, of_each=self._goal.for_each)
            else:
                for estimate in self._by_own_campaign():
                    yield estimate
            # Exact samples are dear and their error is large, so they are not made to meet the target closely.
            least = tuning.CLOSE_ENOUGH if is_trusted and attempt < tuning.MOST_ADJUSTMENTS / 2 else 0.5
            ratios = self._high_ends(estimate) / self._goal.target_pf
            is_active = self._optimiser.slack < 0.02
            is_close = (ratios <= 1).all() and (ratios[is_active] >= least).all()
            most = tuning.MOST_ADJUSTMENTS if is_trusted else 2
            if is_close or estimate.status != "converged" or attempt >= most:
                break
            aim = (1 + least) / 2 if is_trusted else 0.8
            is_adjusted = (is_active | (ratios > 1)) & (self._optimiser.slack > -0.02)
            self._optimiser.allowed *= np.where(
                is_adjusted, np.clip(aim / np.maximum(ratios, 1e-9), 0.03, 3), 1
            )
            values = self._optimiser.cheapest(self._case, 0.0, anywhere=False)
            if np.array_equal(values, self._case.values) and not (is_adjusted & (ratios > 1)).any():
                break
            self._go_to(values, may_start_anew=is_trusted)
        yield self._labelled(self._case.answers.explained(estimate)) if is_trusted else estimate

    def unfinished(self) -> Estimate:
        answers = self._case.answers
        estimate = answers.explained(answers.figures(finished=False))
        return self._labelled(estimate).warned("The search for the design had not ended.")

    def _by_own_campaign(self) -> Iterator[Estimate]:
        cases, values = self._shared.cases, self._case.values
        warning = (
            f"The surrogate was not trusted, because {self._case.state.rejection}. The design was checked by a "
            "campaign of its own, but a cheaper one may exist."
        )
        for estimate in solve(cases.problem(values), self._settings, cases.runs(values), self._shared.rng):
            yield replace(estimate.warned(warning), constants=values)

    def _high_ends(self, estimate: Estimate) -> Array:
        """Of each constraint. A limit state that has no interval of its own is given the system's."""
        names = self._case.training.problem.limit_states if self._goal.for_each else ("",)
        return np.array([(estimate.limit_states.get(name, estimate).interval or (0, 1))[1] for name in names])

    def _go_to(self, values: Array, *, may_start_anew: bool = True) -> float:
        """Gives the length of the move, as a part of the range. After a long one the audit starts again."""
        move = float(np.abs((values - self._case.values) / self._shared.span).max())
        since_audit = float(np.abs((values - self._began_at) / self._shared.span).max())
        if since_audit > tuning.AUDIT_REACH and may_start_anew:
            self._case = self._new_case(values)
        elif move > 0:
            self._case.move(values)
        return move

    def _new_case(self, values: Array) -> Case:
        self._began_at = values
        self._visited.append(Case(self._shared, values, self._settings.target_cov, is_local=True))
        return self._visited[-1]

    def _so_far(self) -> Estimate:
        return self._labelled(self._case.answers.so_far())

    def _labelled(self, estimate: Estimate) -> Estimate:
        return replace(self._case.with_totals(estimate, self._visited), constants=self._case.values)
