"""Evaluates the study's limit states from the variables and the responses of a run."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from orchestrator.errors import InputError
from orchestrator.methods.protocol import Array, Rows
from orchestrator.solving.adapter import Outcome
from orchestrator.solving.run import Run
from orchestrator.study import Study
from orchestrator.study.arrays import Elements, History, UnequalLengthsError
from orchestrator.study.splitting import Form


class LimitState:
    """One formula with the study's variables and constants. It is a method's `Formula`."""

    def __init__(self, study: Study, name: str) -> None:
        self._study, self._name, self._expression = study, name, study.limit_states[name]
        used = self._expression.names
        column = {variable: index for index, variable in enumerate(study.space.names)}
        self._columns = {variable: column[variable] for variable in used & column.keys()}
        self._groups = {
            group: [column[each] for each in study.groups[group]] for group in used & {*study.groups}
        }
        self._constants = {constant: study.constants[constant] for constant in used & {*study.constants}}
        self._lists = {key: value for key, value in self._constants.items() if isinstance(value, list)}
        self.responses = sorted(used - {*self._columns, *self._groups, *self._constants})
        self.lengths = frozenset(map(len, [*self._groups.values(), *self._lists.values()]))
        has_more = self._columns or self.lengths or self._expression.has_kinks
        self.is_plain = len(self.responses) == 1 and not has_more
        model = study.model
        is_python = model is not None and model.solver.lower() == "python"
        self._histories = set(self.responses) - set(model.responses) if model and is_python else set()
        self.last_values = self._histories - self._expression.reduced_names
        """Responses that stand only for their last value, if they are lists."""
        self._only_reduced = self._expression.reduced_names - self._expression.bare_names
        self.may_use_lists = bool(self._histories & self._expression.reduced_names)

    def at(self, columns: Array, responses: Mapping[str, Any]) -> Array:
        """`columns` has a row for each variable. A response that is a numpy array is one run's."""
        scope = {
            **responses,
            **self._constants,
            **{name: columns[row] for name, row in self._columns.items()},
        }
        scope.update({name: tuple(columns[rows]) for name, rows in self._groups.items()})
        for name in self.responses:
            if isinstance(scope[name], np.ndarray) and scope[name].ndim:
                scope[name] = self._array(name, scope[name].astype(float))
        return self._evaluate(scope)

    def __call__(
        self,
        physical: Array,
        numbers: Mapping[str, Array],
        arrays: Mapping[str, Array],
        cuts: Mapping[int, Rows],
    ) -> Array:
        scope = {
            **numbers,
            **self._constants,
            **{name: physical[:, [row]] for name, row in self._columns.items()},
        }
        scope.update({name: self._array(name, values) for name, values in arrays.items()})
        whole = {name: physical[:, rows] for name, rows in self._groups.items()}
        for name, values in (
            whole | {name: np.array([each], float) for name, each in self._lists.items()}
        ).items():
            cut = cuts.get(values.shape[1])
            if cut is not None and len(cut):
                scope[name] = Elements(values[:, cut, None])
            else:
                scope[name] = Elements(values[:, None, slice(None) if cut is None else cut])
        return self._evaluate(scope)

    def splits(self, reductions: Mapping[str, str | None], lengths: Collection[int]) -> bool:
        if any(
            kind is None and name in self._histories - self._only_reduced for name, kind in reductions.items()
        ):
            return False
        whole = {**self._groups, **self._lists}
        forms = {name: Form.ELEMENTS for name, members in whole.items() if len(members) in lengths}
        by_reduction = {None: Form.ELEMENTS, "min": Form.LOWEST}
        return self._expression.splits(
            forms | {name: by_reduction.get(kind, Form.HIGHEST) for name, kind in reductions.items()}
        )

    def warnings(self, run: Run) -> Iterator[str]:
        """The first release gave a list's last value everywhere, and max(a, b) may have been written for that."""
        for name in sorted(self._histories & self._expression.joined_names & run.fields.keys()):
            if len(run.fields[name].values) > 1:
                yield (
                    f"'{name}' is a list, and '{self._name}' reduces all its values together with other arguments. "
                    "If only the last is meant, have the function return that number."
                )

    def _array(self, name: str, values: Array) -> Elements:
        return History(values) if name in self._histories else Elements(values)

    def _evaluate(self, scope: Mapping[str, Any]) -> Array:
        try:
            return self._expression(scope)
        except UnequalLengthsError as error:
            raise InputError(
                f"{self._study.where('limit_states', self._name)}: '{self._name}' cannot be worked out, because "
                f"{error}. Read both at the same places, or reduce one with max(), min() or sum()."
            ) from None


class LimitStates:
    def __init__(self, study: Study) -> None:
        self._study = study
        self._names = tuple(study.limit_states)
        self.formulas = tuple(LimitState(study, name) for name in self._names)
        self.used_names = frozenset().union(*(state.names for state in study.limit_states.values()))
        self.responses = sorted({name for formula in self.formulas for name in formula.responses})
        """The names in the formulas that are not variables or constants, and so must come from the model."""
        self._divergence_fails = study.model is None or study.model.on_divergence == "failure"

    def __len__(self) -> int:
        return len(self._names)

    def __call__(self, physical: Array, responses: Mapping[str, Any]) -> Array:
        """The values (..., k) at physical points (..., n). A response is a number or a flat numpy array."""
        columns = physical.T.copy()  # Of strided columns, numpy 1.26 does not always round alike.
        values = np.empty((*physical.shape[:-1], len(self)))
        for index, formula in enumerate(self.formulas):
            values[..., index] = formula.at(columns, responses)
        return values

    def of_run(self, physical: Array, run: Run) -> tuple[Run, Array]:
        """Return the run, marked as lost if it gives no usable value, and the values of its limit states."""
        if run.outcome is Outcome.OK:
            values = self(physical, numbers_and_arrays(run))
            if np.isfinite(values).all():
                warnings = [text for formula in self.formulas if run.fields for text in formula.warnings(run)]
                return (replace(run, warnings=(*run.warnings, *warnings)) if warnings else run), values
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


def numbers_and_arrays(run: Run) -> dict[str, Any]:
    """A run's responses as the formulas see them."""
    arrays = {name: field.values for name, field in run.fields.items() if field.reduction is None}
    return {**run.responses, **arrays}
