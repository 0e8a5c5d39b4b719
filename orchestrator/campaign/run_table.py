"""The runs that the method used, in the method's own order."""

from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from orchestrator.campaign.request import Request
from orchestrator.methods.protocol import Array
from orchestrator.solving.adapter import Outcome
from orchestrator.solving.run import Run

MAX_FORMULA_ROWS = 100_000
"""A study with no model may use millions of points. Only this many are listed in runs.csv."""
_MAX_MESSAGES = 50
_FORMULA = Run(Outcome.OK)


@dataclass(frozen=True)
class Row:
    physical: Array
    values: Array
    run: Run


class RunTable:
    def __init__(self, limit_states: Sequence[str], was_solved: Callable[[Run], bool] | None) -> None:
        """`was_solved` is None for a study with no model."""
        self._was_solved = was_solved
        self.has_model = was_solved is not None
        self.limit_states = limit_states
        self.responses: dict[str, None] = {}
        """The names of all responses that the runs have given, as an ordered set."""
        self._solved_keys: set[str] = set()
        self.runs: list[Run] = []
        self.constants: list[Mapping[str, Any]] = []
        """For each listed run, those that a sweep or a design had set."""
        self._numbers = array("d")
        """The variables and limit states of all listed runs. A separate array for each would triple the memory."""
        self.total = self.solved = self.cached = 0
        self.seconds = 0.0
        self.outcomes: Counter[Outcome] = Counter()
        self.warnings: Counter[str] = Counter()
        self.lost_or_diverged: list[tuple[int, Row]] = []
        """The first lost runs and the first diverged ones, with their numbers."""

    def add(self, request: Request) -> None:
        for row, run in sorted(request.runs.items()):
            self.seconds += run.seconds
            self.outcomes[run.outcome] += 1
            self.responses.update(dict.fromkeys(run.responses))
            if run.warnings:
                self.warnings.update(run.warnings)
            if run.outcome is not Outcome.OK and self.outcomes[run.outcome] <= _MAX_MESSAGES:
                self.lost_or_diverged.append(
                    (self.total + row + 1, Row(request.physical[row], request.values[row], run))
                )
            if self._was_solved is not None:
                self._count_solved(run, self._was_solved(run))
        listed = len(request.points) if self.has_model else max(0, MAX_FORMULA_ROWS - self.total)
        numbers = np.hstack([request.physical[:listed], request.values[:listed]])
        self._numbers.frombytes(numbers.tobytes())
        self.runs += (_without_fields(request.runs.get(row, _FORMULA)) for row in range(len(numbers)))
        self.constants += [request.constants] * len(numbers)
        self.total += len(request.points)

    def _count_solved(self, run: Run, solved: bool) -> None:
        """If several runs have the same deck, only the first counts as solved."""
        if solved and run.key not in self._solved_keys:
            self.solved += 1
            if run.key and run.outcome is not Outcome.LOST:
                self._solved_keys.add(run.key)
        else:
            self.cached += 1

    @property
    def physical(self) -> Array:
        return self._table()[:, : -len(self.limit_states)]

    def rows(self) -> Iterator[Row]:
        states = len(self.limit_states)
        for numbers, run in zip(self._table(), self.runs, strict=True):
            yield Row(numbers[:-states], numbers[-states:], run)

    def _table(self) -> Array:
        return np.array(self._numbers).reshape(len(self.runs), -1 if self.runs else 0)


def _without_fields(run: Run) -> Run:
    """Thousands of runs with their fields would not fit in memory."""
    return replace(run, fields={}) if run.fields else run
