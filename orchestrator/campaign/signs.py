"""Finds slips of sign: a structure that fails at its means, and a tail or a response that points the wrong way."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from orchestrator.campaign.limit_states import LimitStates
from orchestrator.methods.protocol import Array
from orchestrator.solving.run import Run
from orchestrator.study import Study

_OF_MAXIMA = ("gumbel", "gumbel_r", "gev", "genextreme")
_OF_MINIMA = ("gumbel_min", "gumbel_l")


def formula_warnings(study: Study, means: Mapping[str, float], *, has_model: bool) -> Iterator[str]:
    """What the formulas show with no run. The limit states that need a model are left out."""
    scope = {**study.constants, **means}
    scope |= {name: tuple(means[member] for member in members) for name, members in study.groups.items()}
    central = _margins(study, scope)
    yield from failing_at_the_means(name for name, margin in central.items() if margin <= 0)
    for variable in study.variables.uncertain:
        first = variable.members[0]
        marginal = study.space.marginals[study.space.names.index(first)]
        is_largest = marginal.parameters.get("largest_of", 1) > 1
        side = (
            1 if is_largest or variable.distribution in _OF_MAXIMA else -(variable.distribution in _OF_MINIMA)
        )
        below, above = marginal.from_normal([-1.0, 1.0]).tolist() if side else (0.0, 0.0)
        if not (is_largest or side < 0 or above < 0):
            continue
        raised = dict.fromkeys(variable.members, above)
        raised = {variable.name: tuple(raised.values())} | raised
        changes = [margin - central[name] for name, margin in _margins(study, scope | raised).items()]
        harms = any(side * change < 0 for change in changes)
        helps = not has_model and not harms and any(side * change > 0 for change in changes)
        place = variable.entry.source.where(*variable.entry.keys)
        if side > 0 and above < 0 and not harms and (helps or has_model):
            yield (
                f"{place}: {variable.name} is negative, and its long tail points towards zero. For a load whose "
                "size has that tail, give a positive mean, and put the minus sign in the deck or the limit state."
            )
        elif side < 0 < below and helps:
            yield (
                f"{place}: {variable.name} acts as a load, and the long tail of '{variable.distribution}' points "
                "towards zero. For the largest of many loads, write 'distribution: gumbel'."
            )
        elif is_largest and helps:
            yield f"{place}: {variable.name} acts as a resistance, and 'largest_of' takes the strongest of its draws."


def _margins(study: Study, scope: Mapping[str, Any]) -> dict[str, float]:
    formulas = {
        name: formula for name, formula in study.limit_states.items() if formula.names <= scope.keys()
    }
    try:
        return {name: float(formula(scope)) for name, formula in formulas.items()}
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
