"""What an expression may do. All is in floating point: a condition is 1, 0, or NaN where it is undefined."""

import operator
from collections.abc import Callable
from functools import partial, reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from orchestrator.study.arrays import Elements, reduced, with_element_axis

Operation = Callable[..., Any]


class Function(NamedTuple):
    apply: Operation
    arguments: tuple[int, ...] | None = (1,)
    """The allowed numbers of arguments. None allows any number, and reduces them and their elements to one."""


def _nonzero(divisor: Any) -> Any:
    if isinstance(divisor, float) and divisor:
        return divisor
    return np.where(divisor == 0, np.nan, divisor)[()]


def _divide(division: Operation, dividend: Any, divisor: Any) -> Any:
    return division(dividend, _nonzero(divisor))


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(exponent, float) and exponent > 0:
        return base**exponent
    undefined = np.isnan(base) | np.isnan(exponent) | ((base == 0) & (exponent < 0))
    return np.where(undefined, np.nan, base**exponent)[()]


def compare(symbols: tuple[str, ...], *values: Any) -> Any:
    """A chain: `a < b < c` is `a < b and b < c`."""
    links = (
        np.where(np.isnan(left) | np.isnan(right), np.nan, COMPARISONS[symbol](left, right))[()]
        for symbol, (left, right) in zip(symbols, pairwise(values), strict=True)
    )
    return reduce(both, links)


def where(condition: Any, if_true: Any, if_false: Any) -> Any:
    """The branch that is not chosen may be undefined."""
    return np.where(np.isnan(condition), np.nan, np.where(condition, if_true, if_false))[()]


def negation(condition: Any) -> Any:
    return where(condition, 0.0, 1.0)


def both(first: Any, second: Any) -> Any:
    return where(first, where(second, 1.0, 0.0), 0.0)


def either(first: Any, second: Any) -> Any:
    return where(first, 1.0, where(second, 1.0, 0.0))


def _fold(combine: np.ufunc, of_none: float, *arguments: Any) -> Any:
    """Reduce numbers, groups and arrays to one number. A group's members are taken in their order."""
    members: list[Any] = []
    for given in arguments:
        if isinstance(given, Elements):
            members.append(reduced(combine, given.values, of_none))
        else:
            members += given if isinstance(given, tuple) else [given]
    return reduce(combine, members)


def _mean(*arguments: Any) -> Any:
    count = sum(with_element_axis(given).shape[-1] for given in arguments)
    return _fold(np.add, 0.0, *arguments) / count


def _log(value: Any, base: Any = None) -> Any:
    return np.log(value) if base is None else np.log(value) / _nonzero(np.log(base))


def _round(value: Any, digits: Any = 0.0) -> Any:
    return np.rint(value * 10.0**digits) / 10.0**digits


ARITHMETIC: dict[str, Operation] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": partial(_divide, operator.truediv),
    "//": partial(_divide, operator.floordiv),
    "%": partial(_divide, operator.mod),
    "**": _power,
}
COMPARISONS: dict[str, Operation] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}

_OF_ONE = ("sqrt", "cbrt", "exp", "expm1", "log10", "log2", "log1p", "abs", "sign", "floor", "ceil")
_OF_ANGLES = ("sin", "cos", "tan", "sinh", "cosh", "tanh")

FUNCTIONS: dict[str, Function] = {
    **{name: Function(getattr(np, name)) for name in (*_OF_ONE, *_OF_ANGLES, "degrees", "radians")},
    **{prefix + name: Function(getattr(np, f"arc{name}")) for name in _OF_ANGLES for prefix in ("a", "arc")},
    **{name: Function(getattr(special, name)) for name in ("erf", "erfc", "gamma")},
    "log": Function(_log, (1, 2)),
    "ln": Function(np.log),
    "atan2": Function(np.arctan2, (2,)),
    "arctan2": Function(np.arctan2, (2,)),
    "pow": Function(_power, (2,)),
    "round": Function(_round, (1, 2)),
    "clip": Function(np.clip, (3,)),
    "where": Function(where, (3,)),
    "min": Function(partial(_fold, np.minimum, np.inf), None),
    "max": Function(partial(_fold, np.maximum, -np.inf), None),
    "sum": Function(partial(_fold, np.add, 0.0), None),
    "prod": Function(partial(_fold, np.multiply, 1.0), None),
    "hypot": Function(partial(_fold, np.hypot, 0.0, 0.0), None),
    "mean": Function(_mean, None),
}
