"""The Jinja expression that stands for each number. At the means it gives that very number."""

from collections import defaultdict
from collections.abc import Iterable

from orchestrator.solving.adapter_for_init import DeckFile, Edit, Number
from orchestrator.wrapping.variable_choice import Parameter

Factor = tuple[Parameter, float]
"""A parameter, and the power of it that a number is proportional to."""


def placeholder_edits(parameters: Iterable[Parameter]) -> dict[DeckFile, set[Edit]]:
    factors: dict[Number, list[Factor]] = defaultdict(list)
    for parameter in parameters:
        for number, power in parameter.quantity.numbers.items():
            factors[number].append((parameter, power))
    edits: dict[DeckFile, set[Edit]] = defaultdict(set)
    for number, its_factors in factors.items():
        edits[number.file] |= {
            Edit(number.start, number.end, _placeholder(number, its_factors)),
            *number.edits,
        }
    return dict(edits)


def _placeholder(number: Number, factors: list[Factor]) -> bytes:
    (parameter, power), *others = factors
    if parameter.quantity.offset:
        expression = _from_offset(number, parameter)
    elif not others and power == 1 and not parameter.is_factor and abs(number.value) == parameter.value:
        expression = "-" * (number.value < 0) + parameter.name
    else:
        expression = " ".join([repr(number.value), *(_scaling(*factor) for factor in factors)])
    if number.width is not None:
        expression = (
            f"{expression if expression.isidentifier() else f'({expression})'} | field({number.width})"
        )
    return f"{{{{ {expression} }}}}".encode()


def _from_offset(number: Number, parameter: Parameter) -> str:
    """The plain sum is used where round-off lets it give the deck's number."""
    offset, size = parameter.quantity.offset, parameter.size_of(number)
    sign = "-" if size < 0 else "+"
    scaled = f"{abs(size)!r} {_scaling(parameter, 1)}"
    change = parameter.name if abs(size) == parameter.value and not parameter.is_factor else scaled
    if offset + size == number.value:
        return f"{offset!r} {sign} {change}"
    return f"{number.value!r} {sign} ({change} - {abs(size)!r})"


def _scaling(parameter: Parameter, power: float) -> str:
    """The ratio is taken first, so that it is exactly 1 at the mean."""
    ratio = parameter.name if parameter.value == 1 else f"({parameter.name} / {parameter.value!r})"
    return f"{'*' if power > 0 else '/'} {ratio}" + f" ** {abs(power):g}" * (abs(power) != 1)
