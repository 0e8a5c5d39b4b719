"""One case of a sweep or a design, with the state, the audit and the answer of an ordinary campaign."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.adis_kriging import learn_and_audit
from orchestrator.methods.kriging.answer import USUAL_TARGET, Answers
from orchestrator.methods.kriging.audit import Audit
from orchestrator.methods.kriging.cases.shared_runs import CaseTraining, SharedRuns
from orchestrator.methods.kriging.coordinates import PhysicalValues
from orchestrator.methods.kriging.fallback import ExactSampler
from orchestrator.methods.kriging.fields.field_state import FieldState
from orchestrator.methods.kriging.fields.learner import FieldLearner
from orchestrator.methods.kriging.fields.limit_state import FieldLimitState
from orchestrator.methods.kriging.process import Process
from orchestrator.methods.kriging.state import SurrogateState
from orchestrator.methods.protocol import Array, Estimate, Mask


class CaseFields(FieldState):
    """Every limit state is predicted from the shared runs. A case has too few of its own for any rival."""

    needs_rivals = False

    def __init__(self, shared: SharedRuns, training: CaseTraining, *, is_local: bool) -> None:
        super().__init__(training, [])
        self._shared, self._case, self._is_local = shared, training, is_local
        self.learners = {
            index: FieldLearner(formula, self.locate, shared.surrogates[index], allows_no_response=True)
            for index, formula in enumerate(training.problem.formulas)
        }

    def follow_move(self) -> None:
        self._physical = PhysicalValues(self._case.problem.space)
        for learner, formula in zip(self.learners.values(), self._case.problem.formulas, strict=True):
            learner.formula = formula

    def locate(self, points: Array) -> tuple[Array, Array]:
        physical = self._physical(points)
        return physical, self._shared.inputs(physical, self._case.constants)

    def fit(
        self, processes: tuple[Process, ...], usable: Mask, remote: Mask, near_failure: Array, surprised: Mask
    ) -> tuple[FieldLimitState, ...]:
        """Raises UnsuitableFieldError."""
        design, physical, self._runs = self._shared.data(self._case.constants if self._is_local else None)
        self.fitted = {
            index: learner.fit(design, physical, self._runs, near_failure, surprised=bool(surprised[index]))
            for index, learner in self.learners.items()
        }
        origin = np.zeros((1, self._case.problem.dimension))
        central = [each.unwarp(each.mean(origin))[0] for each in self.fitted.values()]
        self._case.predicted_central_margin = float(self._case.problem.margin(np.array(central)))
        return tuple(self.fitted.values())


class Case:
    def __init__(
        self, shared: SharedRuns, values: Array, target_cov: float, *, is_local: bool = False
    ) -> None:
        """`is_local` is for a design, where runs at distant constants matter less and less."""
        self._shared, self._target_cov = shared, target_cov
        self.training = CaseTraining(shared, values)
        self.fields = CaseFields(shared, self.training, is_local=is_local)
        self.state = SurrogateState(self.training, self.fields, shared.rng)
        self.audit = Audit(self.state, shared.rng)
        self.audit.thoroughness = max(USUAL_TARGET / target_cov, 1.0)
        sampler = ExactSampler(self.state, target_cov, shared.rng)
        self.answers = Answers(self.state, self.audit, sampler, target_cov, shared.rng)

    @property
    def values(self) -> Array:
        return self.training.constants

    def refresh(self) -> None:
        """Take in the runs that other cases have made."""
        if self.fields.runs_fitted < min(len(self._shared.known), tuning.MOST_FITTED_RUNS):
            self.state.update()

    def move(self, values: Array) -> None:
        self.training.move(values)
        self.fields.follow_move()
        self.state.update()

    def settle(self, part_of_target: float) -> Iterator[None]:
        """Learn and audit until the posterior error is this part of the target, or the surrogate is rejected."""
        self.refresh()
        return learn_and_audit(self.state, self.audit, part_of_target * self._target_cov)

    def with_totals(self, estimate: Estimate, cases: list["Case"]) -> Estimate:
        """The estimate, with the counts of the whole campaign in its details."""
        each = [case.answers.details() for case in cases]
        counts = ("learning_runs", "audit_probes", "audit_checks", "surprises", "tracings")
        totals = {key: sum(details[key] for details in each) for key in counts}
        ruled_out = max(details["hidden_modes_ruled_out"] for details in each)
        totals |= {"rounds": self._shared.rounds, "hidden_modes_ruled_out": ruled_out}
        return replace(estimate, details={**estimate.details, **totals})
