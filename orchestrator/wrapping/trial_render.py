"""Rendering a template before it is handed over, so that the study works as it stands."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from orchestrator.errors import InputError
from orchestrator.solving.adapter import Adapter
from orchestrator.solving.decks.template import Templates
from orchestrator.wrapping.layout import Layout
from orchestrator.wrapping.variable_choice import Parameter

_NUMBERS_TRIED = 200
"""Only this many numbers of each parameter are tried, since Jinja takes a millisecond to compile each."""


def renderable(
    parameters: list[Parameter], arrange: Callable[[Sequence[Parameter]], Layout], adapter: Adapter
) -> tuple[list[Parameter], list[str]]:
    """Drop the parameters whose cards the adapter refuses to fill. Return the rest, with notes on those."""

    def renders(tried: Sequence[Parameter]) -> bool:
        samples = [_shortened(parameter) for parameter in tried]
        return _renders(arrange(samples), {sample.name: sample.value for sample in samples}, adapter)

    if renders(parameters):
        return parameters, []
    kept: list[Parameter] = []
    notes = []
    for parameter in parameters:
        if renders([*kept, parameter]):
            kept.append(parameter)
        else:
            notes.append(f"Left in place, as its card cannot be filled safely: {parameter.quantity.meaning}.")
    return kept, notes


def _shortened(parameter: Parameter) -> Parameter:
    numbers = dict(islice(parameter.quantity.numbers.items(), _NUMBERS_TRIED))
    return replace(parameter, quantity=replace(parameter.quantity, numbers=numbers))


def _renders(layout: Layout, means: dict[str, float], adapter: Adapter) -> bool:
    with TemporaryDirectory() as folder:
        trial = Path(folder, "trial.j2")
        for template in layout.templates.values():
            trial.write_bytes(template)
            try:
                Templates(adapter, trial.parent).render(trial, means)
            except InputError:
                return False
    return True
