"""The share of its load that a static step carried before it collapsed."""

from collections.abc import Iterator

import numpy as np

from orchestrator.errors import InputError
from orchestrator.solving.adapter import Block, MissingResponseError
from orchestrator.solving.responses.response import Response

from .files import Files
from .steps import STA_PRECISION, increments

_COARSE = 0.02
"""The increment that failed, as a share of the load carried, above which the collapse load is in doubt."""


def blocks(files: Files, response: Response) -> Iterator[Block]:
    job = files.job
    steps = [step for step in job.steps if step.procedure.keyword == "*STATIC"]
    if not job.steps:
        raise MissingResponseError(
            "'load_factor' needs the deck beside the output, and a job with no restart."
        )
    number = response.step or response.subcase
    step = next((step for step in reversed(steps) if number in (None, step.number)), None)
    if step is None:
        raise InputError("'load_factor' needs a *STATIC step.")
    if step.has_amplitudes:
        raise InputError(
            f"Step {step.number}'s loads follow an *AMPLITUDE, so its time is no load factor. Let them rise with "
            "the step, or read the reactions."
        )
    attempts = [each for each in increments(job.file(".sta")) if each.step == step.number]
    carried = [each for each in attempts if each.has_converged]
    if not carried:
        raise MissingResponseError(f"No increment of step {step.number} converged.")
    warnings = []
    if carried[-1].step_time >= step.period * (1 - STA_PRECISION):
        warnings.append(
            "The step carried its whole load, so 'load_factor' is 1 and the collapse load is higher. Raise the load."
        )
    elif attempts[-1].size > _COARSE * carried[-1].step_time:
        warnings.append(
            "The collapse load may be over 2 % above 'load_factor', since the last increment was that large. "
            "Lower the smallest and the largest increment below *STATIC."
        )
    yield Block(
        np.array([[each.step_time / step.period] for each in carried]),
        time=[each.total_time for each in carried],
        step=step.number,
        meaning="the share of the step's load that was carried",
        warnings=tuple(warnings),
    )
