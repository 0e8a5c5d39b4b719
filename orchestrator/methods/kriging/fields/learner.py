"""Fits one limit state through its responses, for as long as that predicts better than its one number does."""

from collections.abc import Sequence

import numpy as np

from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.fields.composition import ARRAY, NUMBER, Composition
from orchestrator.methods.kriging.fields.limit_state import Block, FieldLimitState, Locate, Term
from orchestrator.methods.kriging.fields.screening import LARGE, Group, Screening
from orchestrator.methods.protocol import Array, Field, Formula, Responses, Rows
from orchestrator.surrogate.field_process import Design
from orchestrator.surrogate.fields import FieldSurrogate, group_places


class UnsuitableFieldError(Exception):
    """The limit state has to be learnt as one number. The message says why, or is empty if nothing is lost."""


class FieldLearner:
    def __init__(
        self, formula: Formula, locate: Locate, surrogate: FieldSurrogate, *, allows_no_response: bool = False
    ) -> None:
        self.formula, self._locate, self._surrogate = formula, locate, surrogate
        self._allows_no_response = allows_no_response
        self.views: dict[str, Field | None] = {}
        """For each response, an example of the field that is learnt, or None if its number is."""
        self.changing: list[str] = []
        """The responses that have fields, but not the same one in every run."""
        self.screenings: list[tuple[Screening, list[Group]]] = []
        self._composition: Composition | None = None
        self._composition_layout: object = None
        self._splits, self._fits = True, 0
        self._governing: dict[int, dict[int, tuple[int, float]]] = {}
        """For each run that has been looked at, each family's lowest element and its value."""
        self._error_ratios: list[float] = []

    def fit(
        self,
        design: Design,
        physical: Array,
        runs: Sequence[Responses],
        near_failure: Array,
        *,
        surprised: bool,
    ) -> FieldLimitState:
        """`physical` are the variables' values in `runs`. Raises UnsuitableFieldError."""
        composition = self._compose(design, physical, runs, coarsest=False)
        if not self._splits and sum(composition.lengths.values()) > tuning.MOST_UNSPLIT_VALUES:
            composition = self._compose(design, physical, runs, coarsest=True)
        if not (self._splits or composition.lengths or self._allows_no_response):
            raise UnsuitableFieldError
        if not self._splits and (count := sum(composition.lengths.values())) > tuning.MOST_UNSPLIT_VALUES:
            raise UnsuitableFieldError(f"its formula needs every one of {count:,} values")
        if self._splits:
            blocks = self._split_blocks(composition, runs, near_failure, surprised)
        else:
            self.screenings = []
            blocks = [Block(composition, None, None, self._whole_terms(composition, None, surprised))]
        central = near_failure.shape[1]
        sizes = [abs(value) for value in map(self._lowest, runs) if np.isfinite(value)][: central + 2]
        unit = float(np.median(sizes or [1.0])) or 1.0
        return FieldLimitState(blocks, self._locate, central, unit)

    def compare(self, own_errors: Array, rival_errors: Array) -> None:
        """Note how well the fields and the one number predicted new runs. Raises UnsuitableFieldError."""
        ratios = np.log((np.abs(own_errors) + 1e-4) / (np.abs(rival_errors) + 1e-4))
        self._error_ratios += np.clip(ratios, -2, 2).tolist()
        recent = self._error_ratios[-2 * tuning.FEWEST_COMPARISONS :]
        if len(recent) >= tuning.FEWEST_COMPARISONS and np.mean(recent) > np.log(tuning.WORSE_BY):
            has_fields = any(view is not None for view in self.views.values())
            raise UnsuitableFieldError("its one number proved easier to predict than its field" * has_fields)

    def _compose(
        self, design: Design, physical: Array, runs: Sequence[Responses], *, coarsest: bool
    ) -> Composition:
        """Choose the finest view of each response that all runs have, and see whether the formula splits."""
        reduced = [name for name, view in self.views.items() if view is None or view.reduction]
        numbers = {*self.formula.last_values, *(reduced if coarsest else ())}
        columns = {name: _common_view(name, runs, name in numbers) for name in self.formula.responses}
        self.views = {name: view for name, (view, _) in columns.items()}
        self.changing = [
            name
            for name, view in self.views.items()
            if view is None and name not in numbers and any(name in run.fields for run in runs)
        ]
        outputs = {name: arrays for name, (_, arrays) in columns.items()}
        kinds = {
            name: NUMBER if view is None else view.reduction or ARRAY for name, view in self.views.items()
        }
        composition = Composition(self.formula, kinds, {name: len(each[0]) for name, each in outputs.items()})
        self._surrogate.set_runs(design, outputs)
        if composition != self._composition:
            self._composition, self._splits = composition, composition.may_split
            self._governing = {}
            if self._composition_layout != (composition.kinds, composition.lengths):
                self._composition_layout, self.screenings = (composition.kinds, composition.lengths), []
        for row, run in enumerate(runs):
            if id(run) not in self._governing:
                values = {
                    name: np.asarray(arrays[row], dtype=float)[None, :] for name, arrays in outputs.items()
                }
                lowest = composition.lowest_elements(physical[[row]], values)
                self._splits &= len(lowest) > 1
                self._governing[id(run)] = lowest
        return composition

    def _lowest(self, run: Responses) -> float:
        return self._governing[id(run)][0][1]

    def _split_blocks(
        self, composition: Composition, runs: Sequence[Responses], near_failure: Array, surprised: bool
    ) -> list[Block]:
        shared = self._whole_terms(composition, composition.families[0], surprised)
        before = {screening.family: groups for screening, groups in self.screenings}
        threshold = tuning.NEAR_FAILURE * max(next(filter(np.isfinite, map(self._lowest, runs)), 0), 0)
        self.screenings, self._fits = [], self._fits + 1
        for family in composition.families:
            lowest = [self._governing[id(run)][family] for run in runs]
            governed = np.array([place for place, value in lowest if value <= threshold], dtype=np.intp)
            screening = Screening(composition, family, self._surrogate, shared, self._locate)
            groups = None
            if family > LARGE and family in before and len(near_failure) and self._fits % 2:
                groups = screening.with_new_actives(near_failure, governed, before[family])
            self.screenings.append(
                (screening, groups or screening.groups(near_failure, governed, before.get(family, ())))
            )
        return [
            screening.block(group.leader, group.active, surprised=surprised)
            for screening, groups in self.screenings
            for group in groups
        ]

    def _whole_terms(self, composition: Composition, family: int | None, surprised: bool) -> tuple[Term, ...]:
        terms = []
        for name in composition.shared(family):
            groups: list[Rows] = group_places(
                self._surrogate.values(name, slice(None)), tuning.GROUP_SIMILARITY, tuning.MOST_GROUPS
            )
            for places in groups:
                tuned = self._surrogate.tuned(name, places, int(places[0]), surprised=surprised)
                terms += [Term(name, places[columns], process) for columns, process in tuned]
            left = np.setdiff1d(np.arange(composition.lengths[name]), np.concatenate(groups))
            if len(left):
                terms.append(Term(name, left, self._surrogate.rough(name, left)))
        return tuple(terms)


def _common_view(name: str, runs: Sequence[Responses], as_number: bool) -> tuple[Field | None, list[Array]]:
    """The finest field that has the same layout in every run, or else None; and its values in each run."""
    fields = [run.fields.get(name) for run in runs]
    has_number = all(name in run.responses for run in runs)
    view = None if as_number and has_number else fields[0]
    while view is not None:
        found = [_view_like(view, field) for field in fields]
        if all(each is not None for each in found):
            return view, [each.values for each in found if each is not None]
        view = view.coarser
    is_array = any(field is not None and field.reduction is None for field in fields)
    if not has_number or (is_array and not as_number):
        raise UnsuitableFieldError(f"the places of '{name}' change from run to run")
    return None, [np.array([run.responses[name]]) for run in runs]


def _view_like(example: Field, field: Field | None) -> Field | None:
    while field is not None and (field.layout, len(field.values)) != (example.layout, len(example.values)):
        field = field.coarser
    return field
