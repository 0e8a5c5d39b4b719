"""Bounds on a formula's value, by interval arithmetic. They may be too wide, and are never too narrow."""

import math
import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np

from orchestrator.study.expression import Expression
from orchestrator.study.grammar import Apply
from orchestrator.study.operations import ARITHMETIC, FUNCTIONS

TINY = 1e-300
"""The low end of a quantity that comes as close to 0 as one likes, but has no probability of being 0."""


class Range(NamedTuple):
    low: float
    high: float


ANY = Range(-math.inf, math.inf)
POSITIVE = Range(TINY, math.inf)


def formula_range(expression: Expression, ranges: Mapping[str, Range]) -> Range:
    """`ranges` bounds each name, or each element of an array. A name that it lacks may have any value."""
    stack: list[Range] = []
    with np.errstate(all="ignore"):
        for step in expression.steps:
            if isinstance(step, Apply):
                rule = _RULES.get(step.operation)
                found = rule(*stack[-step.operands :]) if rule else ANY
                stack[-step.operands :] = [found if found.low <= found.high else ANY]
            else:
                stack.append(
                    ranges.get(step, ANY) if isinstance(step, str) else Range(float(step), float(step))
                )
    return stack[0]


def _add(first: Range, second: Range) -> Range:
    return Range(first.low + second.low, first.high + second.high)


def _negative(of: Range) -> Range:
    return Range(-of.high, -of.low)


def _multiply(first: Range, second: Range) -> Range:
    corners = [one * other if one and other else 0.0 for one in first for other in second]
    is_positive = min(first.low, second.low) > 0 or max(first.high, second.high) < 0
    return Range(max(min(corners), TINY) if is_positive else min(corners), max(corners))


def _divide(dividend: Range, divisor: Range) -> Range:
    if divisor.high < 0:
        return _divide(_negative(dividend), _negative(divisor))
    if divisor.low <= 0:
        return ANY
    return _multiply(dividend, Range(max(1 / divisor.high, TINY), 1 / divisor.low))


def _size(of: Range) -> Range:
    least = TINY if of.low < 0 < of.high else min(abs(of.low), abs(of.high))
    return Range(least, max(abs(of.low), abs(of.high)))


def _power(base: Range, exponent: Range) -> Range:
    if exponent.low == exponent.high and exponent.low % 2 == 0:
        base = _size(base)
    if base.low <= 0:
        return ANY
    corners = [float(np.float64(one) ** other) for one in base for other in exponent]
    return Range(max(min(corners), TINY), max(*corners, TINY))


def _root(of: Range) -> Range:
    """The root of a negative number is no value at all."""
    return Range(TINY if of.low < 0 else math.sqrt(of.low), math.sqrt(max(of.high, 0)))


def _sum(*terms: Range) -> Range:
    """A term may be an array of any length."""
    total = reduce(_add, terms)
    return Range(
        total.low if all(term.low >= 0 for term in terms) else -math.inf,
        total.high if all(term.high <= 0 for term in terms) else math.inf,
    )


def _either(*choices: Range) -> Range:
    return Range(min(each.low for each in choices), max(each.high for each in choices))


_OF_FUNCTIONS: dict[str, Callable[..., Range]] = {
    "abs": _size,
    "sqrt": _root,
    "pow": _power,
    "exp": lambda of: Range(max(np.exp(of.low), TINY), max(np.exp(of.high), TINY)),
    "min": lambda *of: Range(min(each.low for each in of), min(each.high for each in of)),
    "max": lambda *of: Range(max(each.low for each in of), max(each.high for each in of)),
    "sum": _sum,
    "prod": lambda *of: POSITIVE if all(each.low > 0 for each in of) else ANY,
    "mean": _either,
    "hypot": lambda *of: Range(max(_size(each).low for each in of), math.inf),
    "where": lambda _, *of: _either(*of),
    "sin": lambda _: Range(-1, 1),
    "cos": lambda _: Range(-1, 1),
}
_RULES: dict[Callable[..., object], Callable[..., Range]] = {
    operator.neg: _negative,
    ARITHMETIC["+"]: _add,
    ARITHMETIC["-"]: lambda first, second: _add(first, _negative(second)),
    ARITHMETIC["*"]: _multiply,
    ARITHMETIC["/"]: _divide,
    ARITHMETIC["**"]: _power,
    **{FUNCTIONS[name].apply: rule for name, rule in _OF_FUNCTIONS.items()},
}
