"""The cheapest values of some constants that meet a target, audited at those values."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from orchestrator.methods.cases import Cases, DesignGoal
from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.adis_kriging import learn, solve
from orchestrator.methods.kriging.cases.case import Case
from orchestrator.methods.kriging.cases.move_limit import MoveLimit
from orchestrator.methods.kriging.cases.optimiser import Optimiser
from orchestrator.methods.kriging.cases.shared_runs import SharedRuns
from orchestrator.methods.kriging.fields.learner import UnsuitableFieldError
from orchestrator.methods.protocol import Array, BudgetSpentError, Estimate, Settings

_NO_SLACK, _MOVED = 0.02, 0.1
"""In standard deviations of the margin."""
_UNSETTLED = "The search did not settle on a design that meets the target, though one may exist."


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
        self._limit = MoveLimit(shared.span)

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
            is_unsure = error > goal * (1 + move / tuning.SMALL_MOVE)
            if (is_unsure or self._limit.has_turned or self._limit.has_held) and learn(state):
                idle = 0
            elif state.rejection is not None:
                return
            elif (idle := idle + 1) > 3 or move < tuning.SMALL_MOVE:
                if not optimism:
                    return
                optimism, idle = 0.0, 0

    def confirm(self) -> Iterator[Estimate]:
        """Audit the design, and adjust it until the high end of its interval is just under the target."""
        optimiser = self._optimiser
        for attempt in range(tuning.MOST_ADJUSTMENTS + 1):
            for _ in self._case.settle(tuning.DESIGN_GOAL):
                yield self._so_far()
            if self._case.state.rejection is not None:
                yield from self._without_surrogate()
                return
            estimate = self._case.answers.figures(finished=True, of_each=self._goal.for_each)
            least = tuning.CLOSE_ENOUGH if attempt < tuning.MOST_ADJUSTMENTS / 2 else 0.5
            ratios = self._high_ends(estimate) / self._goal.target_pf
            is_active, can_be_met = optimiser.slack < _NO_SLACK, optimiser.slack > -_NO_SLACK
            is_tight = ((~is_active & (not self._limit.has_held)) | (ratios >= least)).all()
            if ((ratios <= 1).all() and is_tight) or estimate.status != "converged":
                break
            if attempt == tuning.MOST_ADJUSTMENTS:
                estimate = estimate.not_converged(_UNSETTLED) if (ratios > 1).any() else estimate
                break
            # Where the audit has moved the surrogate, the optimiser follows it with no change of aim.
            here = optimiser.quantiles(self._case, self._case.values, 0.0)
            is_adjusted = np.where(ratios > 1, here > -_MOVED, is_active & (here < _MOVED)) & can_be_met
            optimiser.allowed *= np.where(
                is_adjusted, np.clip((1 + least) / 2 / np.maximum(ratios, 1e-9), 0.03, 3), 1
            )
            values = optimiser.cheapest(self._case, 0.0, anywhere=False)
            if np.array_equal(values, self._case.values) and not (is_adjusted & (ratios > 1)).any():
                break
            self._go_to(values)
        yield self._labelled(self._case.answers.explained(estimate))

    def unfinished(self) -> Estimate:
        answers = self._case.answers
        estimate = answers.explained(answers.figures(finished=False))
        return self._labelled(estimate).warned("The search for the design had not ended.")

    def _without_surrogate(self) -> Iterator[Estimate]:
        """Give designs campaigns of their own, on the line from this one to the surrogate's safest."""
        cases, start, safest = self._shared.cases, self._case.values, self._optimiser.safest(self._case)
        warning = (
            f"The surrogate was not trusted, because {self._case.state.rejection}. The design was found by "
            "separate campaigns, and a cheaper one may exist."
        )
        target, part = -ndtri(self._goal.target_pf), 0.0
        unsafe, safe, best, estimate = (0.0, 0.0), None, None, Estimate(None)
        for _ in range(tuning.MOST_OWN_CAMPAIGNS):
            values = cases.rounded(start + part * (safest - start))
            with suppress(BudgetSpentError):
                for each in solve(
                    cases.problem(values), self._settings, cases.runs(values), self._shared.rng
                ):
                    estimate = replace(each.warned(warning), constants=values)
                    yield best or estimate
            excess = float(np.clip(-ndtri(self._high_ends(estimate).max()), -5, 8) - target)
            if estimate.status == "budget":
                break
            if excess >= 0:
                best, safe = estimate, (part, excess)
            else:
                unsafe = part, excess
            if (0 <= excess < tuning.SPARE_BETA) or part == (0 if excess >= 0 else 1):
                break
            if safe is None:
                part = min(max(4 * part, 0.1), 1.0)
            else:
                share = (tuning.SPARE_BETA / 2 - unsafe[1]) / (safe[1] - unsafe[1])
                part = unsafe[0] + min(max(share, 0.2), 0.8) * (safe[0] - unsafe[0])
        yield best or estimate.not_converged(_UNSETTLED)

    def _high_ends(self, estimate: Estimate) -> Array:
        """Of each constraint. A limit state that has no interval of its own is given the system's."""
        names = self._case.training.problem.limit_states if self._goal.for_each else ("",)
        return np.array([(estimate.limit_states.get(name, estimate).interval or (0, 1))[1] for name in names])

    def _go_to(self, values: Array) -> float:
        """Gives the length of the move, as a part of the range. After a long one the audit starts again."""
        held = self._shared.cases.rounded(self._limit.apply(self._case.values, values))
        self._limit.has_held &= bool((self._goal.constraints(held) >= 0).all())
        values = held if self._limit.has_held else values
        move = float(np.abs((values - self._case.values) / self._shared.span).max())
        since_audit = float(np.abs((values - self._began_at) / self._shared.span).max())
        if since_audit > tuning.AUDIT_REACH:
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
