"""Finds slips of sign: a structure that fails at its means, and a tail or a response that points the wrong way."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from orchestrator.campaign.limit_states import LimitStates
from orchestrator.methods.protocol import Array, Estimate
from orchestrator.probability.marginal import Marginal
from orchestrator.solving.run import Run
from orchestrator.study import Study
from orchestrator.study.variables import Variable

_OF_MAXIMA = ("gumbel", "gumbel_r", "gev", "genextreme")
_OF_MINIMA = ("gumbel_min", "gumbel_l")
_CLEAR_COSINE = 0.2
"""A variable with a smaller direction cosine may owe its sign to noise."""


def formula_warnings(study: Study, means: Mapping[str, float], *, has_model: bool) -> Iterator[str]:
    """What the formulas show with no run. The limit states that need a model are left out."""
    marginals = dict(zip(study.space.names, study.space.marginals, strict=True))
    tailed = [each for each in study.variables.uncertain if _long_side(each)]
    # The first point is the means, and each further one raises one of those variables.
    points = {name: np.full(1 + len(tailed), mean) for name, mean in means.items()}
    for index, variable in enumerate(tailed, start=1):
        for member in variable.members:
            points[member][index] = marginals[member].shifted(1.0)
    margins = _margins(study, points)
    yield from failing_at_the_means(name for name, margin in margins.items() if margin[0] <= 0)
    for index, variable in enumerate(tailed, start=1):
        effects = [_long_side(variable) * (margin[index] - margin[0]) for margin in margins.values()]
        if any(effect < 0 for effect in effects):
            continue
        is_harmless = not has_model and any(effect > 0 for effect in effects)
        if slip := _wrong_tail(variable, marginals[variable.members[0]], is_harmless, has_model):
            yield f"{variable.entry.source.where(*variable.entry.keys)}: {variable.name} {slip}"


def tails_away_from_failure(study: Study, estimate: Estimate) -> Iterator[str]:
    """With a model, only the design points show whether a variable is a load or a resistance."""
    space, tailed = study.space, [each for each in study.variables.uncertain if _long_side(each)]
    if not (tailed and estimate.design_points and 0 < (estimate.pf or 0) < 0.5):
        return
    directions = np.linalg.solve(
        space.cholesky.T, np.array([mode.point for mode in estimate.design_points]).T
    )
    cosines = directions / np.maximum(np.linalg.norm(directions, axis=0), 1e-12)
    for variable in tailed:
        rows = [space.names.index(member) for member in variable.members]
        along = _long_side(variable) * cosines[rows]
        is_harmless = along.min() < -_CLEAR_COSINE and along.max() < _CLEAR_COSINE
        if is_harmless and (slip := _wrong_tail(variable, space.marginals[rows[0]], True, True)):
            yield f"{variable.entry.source.where(*variable.entry.keys)}: {variable.name} {slip}"


def _long_side(variable: Variable) -> int:
    """1 for a distribution of maxima, -1 for one of minima, and 0 for any other."""
    if variable.parameters.get("largest_of", 1) != 1 or variable.distribution in _OF_MAXIMA:
        return 1
    return -1 if variable.distribution in _OF_MINIMA else 0


def _wrong_tail(variable: Variable, marginal: Marginal, is_harmless: bool, has_model: bool) -> str | None:
    """`is_harmless` says that the long tail is known to lead away from failure."""
    below, above = marginal.from_normal([-1.0, 1.0]).tolist()
    if _long_side(variable) > 0 > above and (is_harmless or has_model):
        return (
            "is negative, and its long tail points towards zero. For a load whose size has that tail, "
            "give a positive mean, and put the minus sign in the deck or the limit state."
        )
    if is_harmless and _long_side(variable) < 0 < below:
        return (
            f"acts as a load, and the long tail of '{variable.distribution}' points towards zero. "
            "For the largest of many loads, write 'distribution: gumbel'."
        )
    if is_harmless and marginal.parameters.get("largest_of", 1) > 1:
        return "acts as a resistance, and 'largest_of' takes the strongest of its draws."
    return None


def _margins(study: Study, points: Mapping[str, Array]) -> dict[str, Array]:
    scope: dict[str, Any] = {**study.constants, **points}
    scope |= {name: tuple(points[member] for member in members) for name, members in study.groups.items()}
    formulas = {
        name: formula for name, formula in study.limit_states.items() if formula.names <= scope.keys()
    }
    try:
        return {name: formula(scope) for name, formula in formulas.items()}
    except ValueError:  # Arrays of unequal lengths, which the first evaluation reports with its place.
        return {}


def failing_at_the_means(limit_states: Iterable[str]) -> Iterator[str]:
    for name in limit_states:
        yield (
            f"Limit state '{name}' fails at the means. It must be positive where the structure is safe: "
            "check its sign and its units."
        )


def negative_responses(study: Study, physical: Array, run: Run) -> Iterator[str]:
    """`limit - sag` never fails if the solver counts sag as negative."""
    limit_states = LimitStates(study)
    if not {*run.responses, *run.fields}.issuperset(
        limit_states.responses
    ):  # The table of runs keeps no arrays.
        return
    values = limit_states.of_run(physical, run)[1]
    for name, response in run.responses.items():
        if not response < 0:
            continue
        mirrored = limit_states.of_run(physical, replace(run, responses={**run.responses, name: -response}))[
            1
        ]
        if np.any(mirrored > values):  # Another limit state guards the other side.
            continue
        for limit_state, margin, of_size in zip(study.limit_states, values, mirrored, strict=True):
            if 0 < of_size < margin:
                yield (
                    f"Response '{name}' is negative, and adds to the margin of '{limit_state}'. "
                    f"If the limit is on its size, write abs({name})."
                )
