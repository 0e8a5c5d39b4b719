"""A study at given values of the constants that its sweep or design varies."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from orchestrator.campaign.limit_states import LimitStates
from orchestrator.methods.protocol import Array, Observations, Problem
from orchestrator.study import Study

_DIGITS_OF_RANGE = 4
"""A designed value is rounded to about a ten-thousandth of its range, so that it can be typed again."""


@dataclass(frozen=True, eq=False)
class Case:
    study: Study
    constants: dict[str, Any]
    """The open constants, and those that follow from them. It is empty for an ordinary study."""

    @cached_property
    def limit_states(self) -> LimitStates:
        return LimitStates(self.study)

    def problem(
        self,
        outside: Callable[[], Collection[str]],
        earlier: Observations | None = None,
        one_number_runs: int = 0,
    ) -> Problem:
        study, formulas = self.study, self.limit_states.formulas
        return Problem(
            study.space, tuple(study.limit_states), study.system, earlier, formulas, outside, one_number_runs
        )


class OpenConstants:
    """The constants that a sweep or a design varies, with their ranges."""

    def __init__(self, study: Study) -> None:
        self._study = study
        if study.sweep is not None:
            values = (*study.sweep.values, study.constants[study.sweep.name])
            bounds = {study.sweep.name: (min(values), max(values))}
        else:
            bounds = dict(study.design.bounds) if study.design else {}
        self.names = tuple(bounds)
        self.lower, self.upper = np.array(list(bounds.values()), dtype=float).reshape(-1, 2).T
        self.own = np.array([study.constants[name] for name in self.names], dtype=float)
        self._at = lru_cache(256)(self._make_case)

    def at(self, values: Sequence[float] | Array) -> Case:
        """Raises InputError if a variable cannot have these constants."""
        return self._at(tuple(map(float, values)))

    def rounded(self, values: Array) -> Array:
        """A sweep is run only at its own values, since a template may take no others."""
        sweep = self._study.sweep
        if sweep is not None:
            return np.array([min((*sweep.values, self.own[0]), key=lambda each: abs(each - values[0]))])
        digits = [_DIGITS_OF_RANGE - math.floor(math.log10(span)) for span in self.upper - self.lower]
        return np.clip(
            [round(float(value), count) for value, count in zip(values, digits, strict=True)],
            self.lower,
            self.upper,
        )

    def distances(self, runs: Sequence[Mapping[str, Any]], case: Case) -> Array:
        """How far each run's constants are from the case's, in parts of their ranges."""
        own = case.study.constants
        moved = np.array([[given[name] - own[name] for name in self.names] for given in runs])
        return np.abs(moved / (self.upper - self.lower + 1e-300)).sum(axis=-1)

    def ends(self) -> Iterator[Case]:
        """The cases at each end of each range, with the other constants as near their own values as they may be."""
        for index in range(len(self.names)):
            for end in (self.lower, self.upper):
                yield self.at(
                    np.where(np.arange(len(end)) == index, end, np.clip(self.own, self.lower, self.upper))
                )

    @cached_property
    def dependents(self) -> dict[str, set[str]]:
        """For each open constant, itself and the deterministic variables that follow from it."""
        return {name: self._study.variables.following(name) for name in self.names}

    def _make_case(self, values: tuple[float, ...]) -> Case:
        if not values:
            return Case(self._study, {})
        # A constant that was typed as an integer stays one where it can, so that its deck is the ordinary study's.
        given = {
            name: int(value) if value.is_integer() and isinstance(self._study.constants[name], int) else value
            for name, value in zip(self.names, values, strict=True)
        }
        study = replace(self._study.with_constants(given), sweep=None, design=None)
        following = {
            key: value for key, value in study.constants.items() if value != self._study.constants[key]
        }
        return Case(study, {**given, **following})
