"""A limit state's formula. It is parsed against an allow-list, and never reaches `eval`."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orchestrator.study.arrays import (
    Elements,
    History,
    element_by_element,
    is_array,
    reduced,
    with_element_axis,
)
from orchestrator.study.grammar import Apply, ExpressionError, Parser, Reduced
from orchestrator.study.splitting import Form, splits

_LARGEST = 1e150
"""An overflow is clipped to this, which can still be squared and differs from the -inf of a diverged run."""


class Expression:
    """Raises ExpressionError. `defined` are the study's own names: one of them may be `pi`."""

    def __init__(self, text: str, defined: Collection[str] = ()) -> None:
        parser = Parser(text, defined)
        term = parser.whole()
        if term.is_condition:
            raise ExpressionError(
                "this is a condition, which does not say whether true is safe or failed. Write a margin that "
                "is <= 0 at failure: for a stress that must stay below fy, write fy - stress"
            )
        self.text = text.strip()
        self.normalised = " ".join(parser.tokens)
        self.names = frozenset(str(step) for step in term.steps if isinstance(step, str))
        self.reduced_names = frozenset(str(step) for step in term.steps if isinstance(step, Reduced))
        """Those of `names` that stand inside min, max, sum, prod, mean or hypot."""
        self.warnings, self.joined_names = parser.warnings, frozenset(map(str, parser.joined_names))
        self.bare_names = frozenset(step for step in term.steps if type(step) is str)
        """Those that stand outside them. A name may do both."""
        self.has_kinks = not {"min", "max", "abs"}.isdisjoint(parser.tokens)
        self.steps = term.steps

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"

    def splits(self, forms: Mapping[str, Form]) -> bool:
        """Whether its value is the lowest of those for single elements of these names."""
        return splits(self.steps, forms)

    def __call__(self, values: Mapping[str, Any]) -> NDArray[np.float64]:
        """The value, which is finite or NaN. Of a formula that is still an array, it is the lowest element.

        A name gives a float, an array with one for each point, a tuple of those, or Elements.
        Raises UnequalLengthsError.
        """
        known = {name: _floating(values[name]) for name in self.names}
        has_arrays = any(map(is_array, known.values()))
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if type(step) is Apply:
                    operands = stack[-step.operands :]
                    if has_arrays and not step.reduces and any(map(is_array, operands)):
                        stack[-step.operands :] = [element_by_element(step.operation, operands)]
                    else:
                        stack[-step.operands :] = [step.operation(*operands)]
                elif type(step) is str and isinstance(known[step], History):
                    stack.append(known[step].values[..., -1])
                else:
                    stack.append(known[step] if isinstance(step, str) else step)
        result = reduced(np.minimum, with_element_axis(stack[0]), np.inf) if is_array(stack[0]) else stack[0]
        if np.ndim(result):
            return np.minimum(np.maximum(result, -_LARGEST), _LARGEST)
        shape = next((value.shape for value in values.values() if type(value) is np.ndarray), ())
        return np.full(shape, min(max(result, -_LARGEST), _LARGEST))


def _floating(value: Any) -> Any:
    """Convert to numpy floats, which give NaN where Python's would raise an error or turn complex."""
    if isinstance(value, Elements):
        return value
    if isinstance(value, tuple | list):
        return tuple(map(_floating, value))
    return np.asarray(value, float) if isinstance(value, np.ndarray) else np.float64(value)
