"""A limit state's formula. It is parsed against an allow-list, and never reaches `eval`."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orchestrator.study.grammar import Apply, ExpressionError, Parser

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
        self.names = frozenset(step for step in term.steps if isinstance(step, str))
        self.single_names = frozenset(parser.single_names)
        """Those of `names` that cannot be a group or a list."""
        self._steps = term.steps

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"

    def __call__(self, values: Mapping[str, Any]) -> NDArray[np.float64]:
        """The value, which is finite or NaN. A name gives a float, an (m,) array, or a tuple of those."""
        known = {name: _floating(values[name]) for name in self.names}
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self._steps:
                if type(step) is Apply:
                    stack[-step.operands :] = [step.operation(*stack[-step.operands :])]
                else:
                    stack.append(known[step] if type(step) is str else step)
        result = stack[0]
        if np.ndim(result):
            return np.minimum(np.maximum(result, -_LARGEST), _LARGEST)
        shape = next((value.shape for value in values.values() if type(value) is np.ndarray), ())
        return np.full(shape, min(max(result, -_LARGEST), _LARGEST))


def _floating(value: Any) -> Any:
    """Convert to numpy floats, which give NaN where Python's would raise an error or turn complex."""
    if isinstance(value, tuple | list):
        return tuple(map(_floating, value))
    return np.asarray(value, float) if isinstance(value, np.ndarray) else np.float64(value)
