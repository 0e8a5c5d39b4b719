"""The functions that a template may call. They are those of a limit state."""

import math
from collections.abc import Callable
from statistics import fmean
from typing import Any


def _of_any_number(function: Callable[[list[Any]], Any]) -> Callable[..., Any]:
    """Like `max`, it takes a list or several values."""
    return lambda *given: function(
        [item for each in given for item in (each if isinstance(each, list) else [each])]
    )


def _round(value: float, digits: int | None = None) -> float:
    return round(value) if digits is None else round(value, int(digits))


ALWAYS_DEFINED: dict[str, Any] = {
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "atan")},
    **{name: getattr(math, name) for name in ("asin", "acos", "atan2", "radians", "degrees", "pi")},
    **{function.__name__: function for function in (abs, min, max, sum)},
}
DEFINED_IF_CALLED: dict[str, Any] = {
    **{name: getattr(math, name) for name in ("floor", "ceil", "cbrt", "pow", "expm1", "log2", "log1p")},
    **{name: getattr(math, name) for name in ("sinh", "cosh", "tanh", "asinh", "acosh", "atanh")},
    **{
        f"arc{name}": getattr(math, f"a{name}")
        for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")
    },
    **{name: getattr(math, name) for name in ("erf", "erfc", "gamma")},
    "ln": math.log,
    "round": _round,
    "sign": lambda value: (value > 0) - (value < 0),
    "clip": lambda value, low, high: min(max(value, low), high),
    "where": lambda condition, if_true, if_false: if_true if condition else if_false,
    "prod": _of_any_number(math.prod),
    "mean": _of_any_number(fmean),
    "hypot": _of_any_number(lambda values: math.hypot(*values)),
}
"""A template that does not call one of these may use its name as an optional constant: `gamma | default(1)`."""
