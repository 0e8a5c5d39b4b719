"""The `sweep` and the `design` of a study: the constants that a campaign varies."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from orchestrator.study import limits
from orchestrator.study.arrays import UnequalLengthsError
from orchestrator.study.entry import Entry, nearest
from orchestrator.study.expression import Expression
from orchestrator.study.grammar import ExpressionError
from orchestrator.study.validation import validate
from orchestrator.text.fields import Integer, Number, Text

_SWEEP = "{level: [0, 1, 2, 4]} or {level: {from: 0, to: 4, steps: 9}}"
_DESIGN = "{vary: {t: [8, 20]}, minimise: t}"
DESIGN_KEYS = ("vary", "minimise", "target_for", "subject_to")
_RANGE_KEYS = ("from", "to", "steps")


@dataclass(frozen=True)
class Sweep:
    name: str
    values: tuple[float, ...]

    @property
    def definition(self) -> dict[str, Any]:
        return {self.name: list(self.values)}


@dataclass(frozen=True)
class Design:
    bounds: Mapping[str, tuple[float, float]]
    cost: Expression | None
    for_each: bool
    constraints: tuple[Expression, ...]

    @property
    def definition(self) -> dict[str, Any]:
        return {
            "vary": {name: list(ends) for name, ends in self.bounds.items()},
            "minimise": self.cost and self.cost.normalised,
            "target_for": "each" if self.for_each else "system",
            "subject_to": [each.normalised for each in self.constraints],
        }


def read_sweep(entry: Entry, constants: Mapping[str, Any]) -> Sweep | None:
    swept = entry.block(_SWEEP)
    if not isinstance(entry.value, dict):
        return None
    if len(swept) != 1:
        entry.report(f"a sweep takes one constant with its values, as in {_SWEEP}")
        return None
    ((name, given),) = swept.items()
    if not _is_open(given, name, constants):
        return None
    if isinstance(given.value, dict):
        values = _evenly_spaced(given)
    else:
        values = [validate(item, Number) for item in given.items("[0, 1, 2, 4]")]
    if None in values or (given.given and not isinstance(given.value, list | dict)):
        return None
    if not 1 <= len(set(values)) <= limits.SWEEP_VALUES:
        given.report(f"it needs from 1 to {limits.SWEEP_VALUES} values")
        return None
    return Sweep(name, tuple(dict.fromkeys(map(float, values))))


def read_design(entry: Entry, constants: Mapping[str, Any], has_target: bool) -> Design | None:
    keys = entry.block(_DESIGN)
    if not isinstance(entry.value, dict):
        return None
    before = len(entry.mistakes)
    for key in keys.keys() - {*DESIGN_KEYS, "minimize"}:
        keys[key].report_unknown(DESIGN_KEYS)
    if not has_target:
        entry.report("a design needs a target. Add 'target_beta' or 'target_pf' to the study")
    varied = entry["vary"].block("{t: [8, 20]}")
    if not 1 <= len(varied) <= limits.DESIGN_CONSTANTS:
        entry["vary"].report(f"it needs from 1 to {limits.DESIGN_CONSTANTS} constants, as in {{t: [8, 20]}}")
    bounds = {name: _bounds(given) for name, given in varied.items() if _is_open(given, name, constants)}
    if entry["minimise"].given and entry["minimize"].given:
        entry["minimize"].report("give 'minimise' only once")
    given_cost = entry["minimize"] if entry["minimize"].given else entry["minimise"]
    if not given_cost.given and len(varied) > 1:
        entry.report(f"with several constants it needs a cost, as in minimise: {' * '.join(varied)}")
    target_for = str(validate(entry["target_for"], Text, "system")).strip().lower()
    if target_for not in ("system", "each"):
        entry["target_for"].report("it must be 'system', or 'each' for each limit state")
    listed = entry["subject_to"]
    written = [listed] if isinstance(listed.value, str) else list(listed.items("[b - 4*t]"))
    if len(written) > limits.LIMIT_STATES:
        listed.stop(f"this passes the limit of {limits.LIMIT_STATES:,} formulas")
    cost = _formula(given_cost, constants, bounds) if given_cost.given else None
    for name in sorted(cost.bare_names) if cost else ():
        if isinstance(constants[name], list | tuple):
            given_cost.report(
                f"'{name}' is a list, and the cost must be one number. Put its term inside sum()"
            )
    constraints = tuple(filter(None, (_formula(item, constants, bounds) for item in written)))
    return Design(bounds, cost, target_for == "each", constraints) if len(entry.mistakes) == before else None


def _is_open(entry: Entry, name: str, constants: Mapping[str, Any]) -> bool:
    if name not in constants:
        entry.report(
            f"'{name}' is not under 'constants'.{nearest(name, constants)} To vary a variable's mean, "
            "make that a constant, as in {mean: level}"
        )
    elif isinstance(constants[name], bool) or not isinstance(constants[name], int | float):
        entry.report(f"'{name}' must be a constant that is one number")
    else:
        return True
    return False


def _evenly_spaced(entry: Entry) -> list[Any]:
    for key in entry.value.keys() - {*_RANGE_KEYS}:
        entry[key].report_unknown(_RANGE_KEYS)
    if not all(entry[key].given for key in _RANGE_KEYS):
        entry.report("it needs 'from', 'to' and 'steps', which is the number of values")
        return [None]
    first, last, count = (
        validate(entry["from"], Number),
        validate(entry["to"], Number),
        validate(entry["steps"], Integer),
    )
    if count is not None and not 2 <= count <= limits.SWEEP_VALUES:
        entry["steps"].report(f"it is the number of values, from 2 to {limits.SWEEP_VALUES}")
        count = None
    if None in (first, last, count):
        return [None]
    return [float(f"{value:.12g}") for value in np.linspace(first, last, count)]


def _bounds(entry: Entry) -> tuple[float, float]:
    ends = (
        [validate(item, Number) for item in entry.items("[8, 20]")] if isinstance(entry.value, list) else []
    )
    if None not in ends and (len(ends) != 2 or not ends[0] < ends[1]):
        entry.report("it needs a lower and a higher bound, as in [8, 20]")
    return (float(ends[0]), float(ends[1])) if len(ends) == 2 and None not in ends else (1.0, 2.0)


def _formula(
    entry: Entry, constants: Mapping[str, Any], bounds: Mapping[str, tuple[float, float]]
) -> Expression | None:
    if (text := validate(entry, Text)) is None:
        return None
    try:
        formula = Expression(text, constants)
    except ExpressionError as error:
        is_condition = any(sign in text for sign in "<>")
        entry.report(
            "write a formula that must stay 0 or more: for b >= 4*t, write b - 4*t"
            if is_condition
            else str(error)
        )
        return None
    numbers = {name: value for name, value in constants.items() if not isinstance(value, str)}
    for name in sorted(formula.names - numbers.keys()):
        entry.report(f"'{name}' is not a constant with a number.{nearest(name, numbers)}")
        return None
    if bounds and formula.names.isdisjoint(bounds):
        entry.report("it uses none of the constants under 'vary'")
    for side in (0, 1):
        at_end = {**numbers, **{name: ends[side] for name, ends in bounds.items()}}
        try:
            if math.isnan(formula(at_end)):
                entry.report(f"it has no value at the {('lower', 'higher')[side]} bounds")
        except UnequalLengthsError:
            entry.report("it pairs lists of unequal lengths. Give them the same number of values")
            return None
    return formula
