"""Whether a formula is the lowest of its values for single elements, as `fy - max(abs(stress))` is.

This is read from the formula's form, since the runs made so far may never have met the branch that differs.
A factor or a divisor is taken to be positive. The method checks that on its runs.
"""

from collections.abc import Mapping, Sequence
from enum import Enum, auto

from orchestrator.study.grammar import Apply, Step

_RISING = ("sqrt", "cbrt", "exp", "expm1", "ln", "log10", "log2", "log1p", "tanh", "degrees", "radians")


class Form(Enum):
    WHOLE = auto()
    """It does not depend on the arrays that are split."""
    ELEMENTS = auto()
    LOWEST = auto()
    """It is the lowest of what it would be for each element alone."""
    HIGHEST = auto()
    MIXED = auto()


_OPPOSITE = {Form.LOWEST: Form.HIGHEST, Form.HIGHEST: Form.LOWEST}


def splits(steps: Sequence[Step], forms: Mapping[str, Form]) -> bool:
    """`forms` has the names that are split."""
    stack: list[tuple[Form, bool]] = []  # Each entry also says whether it is a negative number.
    for step in steps:
        if isinstance(step, Apply):
            stack[-step.operands :] = [(_applied(step, stack[-step.operands :]), False)]
        else:
            stack.append(
                (forms.get(step, Form.WHOLE), False)
                if isinstance(step, str)
                else (Form.WHOLE, bool(step < 0))
            )
    return stack[0][0] in (Form.ELEMENTS, Form.LOWEST)


def _applied(step: Apply, operands: Sequence[tuple[Form, bool]]) -> Form:
    split = [(place, form) for place, (form, _) in enumerate(operands) if form is not Form.WHOLE]
    forms = {form for _, form in split}
    if not split or Form.MIXED in forms:
        return Form.MIXED if split else Form.WHOLE
    if step.name in ("min", "max"):
        own = Form.LOWEST if step.name == "min" else Form.HIGHEST
        if forms <= {own, Form.ELEMENTS}:
            return own
        return split[0][1] if len(split) == 1 else Form.MIXED
    if forms == {Form.ELEMENTS}:
        return Form.MIXED if step.reduces else Form.ELEMENTS
    if len(split) > 1:
        return Form.MIXED
    (place, form), is_negative = split[0], any(is_negative for _, is_negative in operands)
    if step.name in ("+", *_RISING) or (step.name == "log" and len(operands) == 1):
        return form
    falls = {
        "-": place == len(operands) - 1,
        "*": is_negative,
        "/": is_negative != (place == 1),
        **({"**": is_negative, "pow": is_negative} if place == 0 else {}),
    }
    if step.name not in falls:
        return Form.MIXED
    return _OPPOSITE[form] if falls[step.name] else form
