"""Evaluates the study's limit states from the variables and the responses of a run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from orchestrator.methods.protocol import Array
from orchestrator.solving.adapter import Outcome
from orchestrator.solving.run import Run
from orchestrator.study import Study


class LimitStates:
    def __init__(self, study: Study) -> None:
        self._study = study
        self._names = tuple(study.limit_states)
        self.used_names = frozenset().union(*(state.names for state in study.limit_states.values()))
        column = {name: index for index, name in enumerate(study.space.names)}
        self._columns = {name: index for name, index in column.items() if name in self.used_names}
        self._groups = {
            name: [column[member] for member in members]
            for name, members in study.groups.items()
            if name in self.used_names
        }
        self.responses = sorted(self.used_names - {*column, *study.groups, *study.constants})
        """The names in the formulas that are not variables or constants, and so must come from the model."""
        self._divergence_fails = study.model is None or study.model.on_divergence == "failure"

    def __len__(self) -> int:
        return len(self._names)

    def __call__(self, physical: Array, responses: Mapping[str, float]) -> Array:
        """The values (..., k) at physical points (..., n)."""
        columns = physical.T.copy()  # Of strided columns, numpy 1.26 does not always round alike.
        scope: dict[str, Any] = {**responses, **self._study.constants}
        scope.update({name: columns[index] for name, index in self._columns.items()})
        scope.update({name: tuple(columns[members]) for name, members in self._groups.items()})
        values = np.empty((*physical.shape[:-1], len(self)))
        for index, state in enumerate(self._study.limit_states.values()):
            values[..., index] = state(scope)
        return values

    def of_run(self, physical: Array, run: Run) -> tuple[Run, Array]:
        """Return the run, marked as lost if it gives no usable value, and the values of its limit states."""
        if run.outcome is Outcome.OK:
            values = self(physical, run.responses)
            if np.isfinite(values).all():
                return run, values
            run = replace(run, outcome=Outcome.LOST, message=self.undefined(values))
        elif run.outcome is Outcome.DIVERGED:
            if self._divergence_fails:
                return run, np.full(len(self), -np.inf)
            run = replace(
                run, outcome=Outcome.LOST, message=f"Diverged (on_divergence: error). {run.message}"
            )
        return run, np.full(len(self), np.nan)

    def undefined(self, values: Array) -> str:
        name = self._names[int(np.argmin(np.isfinite(values)))]
        return (
            f"{self._study.where('limit_states', name)}: '{name}' has no finite value here. Look for a "
            "division by zero, or the root or logarithm of a negative number; 'lower' bounds a variable."
        )
