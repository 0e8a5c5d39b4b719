"""Finds limit states that cannot reach zero, such as a utilisation written in the place of a margin."""

import re
from collections.abc import Callable

from orchestrator.probability.marginal import Marginal
from orchestrator.study import Study
from orchestrator.study.expression import Expression
from orchestrator.study.formula_range import POSITIVE, TINY, Range, formula_range

_USUAL = 3.0
"""A variable that keeps its sign within this many standard deviations is a quantity with one sign."""
_NEARLY_ZERO = 1e-100
_NEVER_NEGATIVE = ("mises", "tresca", "magnitude", "absmax")
_MARGIN = re.compile(r"margin|reserve|gap|clear|^(g|z|ms|mos|ls|lsf)[\d_]*$", re.IGNORECASE)
_DEMAND = re.compile(r"stress|strain|mises|sigma|disp|defl|sag|drift", re.IGNORECASE)
_UTILISATION = re.compile(r"utili|usage|unity|failure_index|safety_factor|damage", re.IGNORECASE)
_CURE = (
    "Failure is where a limit state is 0 or less: for a utilisation such as stress/fy, write 1 - stress/fy."
)


def unreachable_limit_states(study: Study) -> list[str]:
    """A warning for each. A result that rests on one of them cannot meet a target."""
    possible = _ranges(study, _support)
    usual = _ranges(study, lambda marginal: Range(*marginal.from_normal([-_USUAL, _USUAL]).tolist()))
    discrete = {
        *study.space.discrete,
        *(name for name, of in study.groups.items() if of[0] in study.space.discrete),
    }
    sizes = {
        name: POSITIVE for name in (study.model.responses if study.model else ()) if _is_size(study, name)
    }
    warnings = []
    for name, formula in study.limit_states.items():
        place = f"{study.where('limit_states', name)}: limit state '{name}'"
        least = _NEARLY_ZERO if formula.names & discrete else 0.0  # A discrete variable can hit 0 exactly.
        if formula_range(formula, possible | sizes).low > least:
            warnings.append(f"{place} cannot reach zero, so it never fails. {_CURE}")
        elif not formula.names & discrete and _needs_a_change_of_sign(study, formula, usual):
            warnings.append(f"{place} cannot reach zero unless one of its quantities changes sign. {_CURE}")
    return warnings


def _support(marginal: Marginal) -> Range:
    return Range(marginal.lower if marginal.is_discrete else marginal.lower or TINY, marginal.upper)


def _ranges(study: Study, of_variable: Callable[[Marginal], Range]) -> dict[str, Range]:
    found = {marginal: of_variable(marginal) for marginal in set(study.space.marginals)}
    ranges = {name: found[each] for name, each in zip(study.space.names, study.space.marginals, strict=True)}
    ranges |= {name: ranges[members[0]] for name, members in study.groups.items()}
    for name, value in study.constants.items():
        items = value if isinstance(value, list) else [value]
        if items and all(isinstance(item, int | float) for item in items):
            ranges[name] = Range(min(items), max(items))
    return ranges


def _is_size(study: Study, name: str) -> bool:
    assert study.model is not None
    response = study.model.responses[name]
    return any(
        str(choice).lower() in _NEVER_NEGATIVE for choice in (response.component, response.over, response.at)
    )


def _needs_a_change_of_sign(study: Study, formula: Expression, usual: dict[str, Range]) -> bool:
    """Whether it weighs no resistance against a load, but only multiplies, divides or adds them."""
    responses, is_ratio = formula.names - usual.keys(), "/" in formula.normalised
    if responses:
        low = formula_range(formula, usual | dict.fromkeys(responses, POSITIVE)).low
        return 0 < low < _NEARLY_ZERO and _is_no_margin(study, formula, responses)
    variables = formula.names - study.constants.keys()
    signs = {
        name: POSITIVE if usual[name].low > 0 else Range(-POSITIVE.high, -TINY)
        for name in variables
        if usual[name].low * usual[name].high > 0
    }
    constants = {name: usual[name] for name in formula.names - variables}
    return (len(variables) > 1 or is_ratio) and formula_range(formula, constants | signs).low > 0


def _is_no_margin(study: Study, formula: Expression, responses: frozenset[str]) -> bool:
    """A model may return the margin itself, and the formula only scale it. Only names can tell which it is."""
    stated = study.model.responses if study.model else {}
    words = [*responses, *(str(stated[name].result) for name in responses if name in stated)]
    if any(map(_MARGIN.search, words)):
        return False
    divides = "/" in formula.normalised
    by_name = divides and (len(formula.names) > 1 or any(map(_DEMAND.search, words)))
    return by_name or any(map(_UTILISATION.search, words))
