"""Which limit states are learnt through their responses, and what is said of those that cannot be."""

from collections.abc import Sequence

import numpy as np

from orchestrator.methods.kriging.coordinates import PhysicalValues
from orchestrator.methods.kriging.fields.learner import FieldLearner, UnsuitableFieldError
from orchestrator.methods.kriging.fields.limit_state import FieldLimitState
from orchestrator.methods.kriging.process import Process
from orchestrator.methods.kriging.training_set import TrainingSet
from orchestrator.methods.protocol import Array, Formula, Mask, Problem, Responses, Rows
from orchestrator.surrogate.field_process import Design
from orchestrator.surrogate.fields import FieldSurrogate
from orchestrator.surrogate.scales import InputRange


def learnable(problem: Problem, run: Responses | None = None) -> list[int]:
    """The limit states that are more than a smooth function of one number, by their formulas and by this run."""
    fields = {} if run is None else run.fields

    def gains(formula: Formula) -> bool:
        if not formula.is_plain:
            return bool(formula.responses or formula.lengths)
        return formula.responses[0] in fields.keys() - formula.last_values

    return [index for index, formula in enumerate(problem.formulas) if gains(formula)]


class FieldState:
    needs_rivals = True
    """Whether each limit state is also to be fitted as one number."""

    def __init__(self, training: TrainingSet, limit_states: Sequence[int]) -> None:
        self._training, problem = training, training.problem
        self._physical = PhysicalValues(problem.space)
        self.inputs = problem.inputs()
        """The variables that the model is given, as far as that is known."""
        self.learners = {
            index: FieldLearner(problem.formulas[index], self.locate, FieldSurrogate())
            for index in limit_states
        }
        self.fitted: dict[int, FieldLimitState] = {}
        self._runs: list[Responses] = []
        self._given_up: list[str] = []
        self._rivals: tuple[Process, ...] = ()

    @property
    def are_learnt(self) -> bool:
        """Whether the last fit predicts any limit state from its responses."""
        return bool(self.fitted)

    @property
    def runs_fitted(self) -> int:
        return len(self._runs)

    @property
    def places(self) -> int:
        """How many values of fields are learnt."""
        views = {name: view for learner in self.learners.values() for name, view in learner.views.items()}
        return sum(len(view.values) for view in views.values() if view is not None)

    @property
    def warnings(self) -> list[str]:
        changing = {name for learner in self.learners.values() for name in learner.changing}
        return self._given_up + [
            f"The response '{name}' was learnt as one number, which takes more runs, because its places "
            "change from run to run, or an earlier run's output was not kept."
            for name in sorted(changing)
        ]

    def locate(self, points: Array) -> tuple[Array, Array]:
        physical = self._physical(points)
        return physical, physical[:, self.inputs]

    def fit(
        self, processes: tuple[Process, ...], usable: Mask, remote: Mask, near_failure: Array, surprised: Mask
    ) -> Sequence[Process | FieldLimitState]:
        """Put a limit state's formula on its responses in the place of its process, wherever that can be done."""
        training, self._rivals, self.fitted = self._training, processes, {}
        rows = np.flatnonzero(usable[: len(training.responses)])
        if not self.learners or len(rows) < 3:
            return processes
        self.inputs = training.problem.inputs()
        physical = training.problem.space.to_physical(training.points[rows])
        usual = InputRange(self._physical.medians[self.inputs], self._physical.ranges[self.inputs] / 3)
        design = Design(physical[:, self.inputs], remote[rows], usual)
        runs = self._runs = [training.responses[row] for row in rows]
        for index, learner in list(self.learners.items()):
            try:
                self.fitted[index] = learner.fit(
                    design, physical, runs, near_failure, surprised=bool(surprised[index])
                )
            except UnsuitableFieldError as reason:
                self._give_up(index, str(reason))
        return [self.fitted.get(index, process) for index, process in enumerate(processes)]

    def covers(self, values: Array) -> Mask:
        """Whether each run has values, and fails no limit state that is learnt as one number."""
        by_number = np.delete(values, list(self.fitted), axis=1)
        has_room = len(self._training.responses) == len(self._training.points)
        return np.isfinite(values).all(axis=1) & (by_number > 0).all(axis=1) & (self.are_learnt and has_room)

    def left_out(self, rows: Rows) -> tuple[Rows, Array]:
        """Those of these runs that were fitted, and their values as the fields predict them from the others."""
        training, fitted_rows = self._training, {id(run): row for row, run in enumerate(self._runs)}
        in_fit = np.array([fitted_rows.get(id(training.responses[row]), -1) for row in rows], dtype=np.intp)
        rows, in_fit = rows[in_fit >= 0], in_fit[in_fit >= 0]
        values = training.values[rows]
        for index, fitted in self.fitted.items():
            values[:, index] = fitted.unwarp(fitted.left_out(training.points[rows], in_fit))
        return rows, values

    def compare(self, points: Array, values: Array) -> None:
        """Judge each limit state's two predictions by new runs, which neither has seen."""
        for index, process in enumerate(self._rivals):
            if index in self.learners and (fitted := self.fitted.get(index)):
                actual = process.warp(values[:, index])
                own, rival = process.warp(fitted.unwarp(fitted.mean(points))), process.predict(points)[0]
                try:
                    unit = process.gradient_norm
                    self.learners[index].compare((own - actual) / unit, (rival - actual) / unit)
                except UnsuitableFieldError as reason:
                    self._give_up(index, str(reason))

    def _give_up(self, index: int, reason: str) -> None:
        del self.learners[index]
        if reason:
            name = self._training.problem.limit_states[index]
            self._given_up.append(
                f"The limit state '{name}' was learnt as one number, which may take more runs, because {reason}."
            )
