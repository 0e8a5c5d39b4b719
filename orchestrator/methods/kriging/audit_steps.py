"""The audit of responses that move in steps, such as counts and flags.

A smooth fit turns a step into a ramp and misplaces its edge. Every check on the flat part agrees with that fit.
"""

import numpy as np

from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.training_set import TrainingSet
from orchestrator.methods.protocol import Array, Mask


def has_steps(training: TrainingSet) -> bool:
    """Whether any limit state fails on a step of one of its responses."""
    rows = slice(training.first_comparable, len(training.responses))
    runs, physical = training.responses[rows], training.problem.space.to_physical(training.points[rows])
    return any(
        fails_on_a_step(physical, np.array([run.responses.get(name, np.nan) for run in runs]), margins <= 0)
        for formula, margins in zip(training.problem.formulas, training.values[rows].T, strict=False)
        for name in formula.responses
    )


def fails_on_a_step(variables: Array, response: Array, failed: Mask) -> bool:
    """Whether the response has few values, a run failed off its usual one, and no discrete variable explains that."""
    known = np.isfinite(response)
    variables, response, failed = variables[known], response[known], failed[known]
    most = len(response) / tuning.RUNS_A_STEP
    levels, counts = np.unique(response, return_counts=True)
    if not 1 < len(levels) <= most or not (failed & (response != levels[counts.argmax()])).any():
        return False
    discrete = [column for column in variables.T if len(np.unique(column)) <= most]
    settings = set(zip(np.zeros(len(response)), *discrete, strict=True))
    return len(set(zip(response, *discrete, strict=True))) > len(settings)
