"""The audit of responses that move in steps, such as counts and flags.

A smooth fit turns a step into a ramp and misplaces its edge. Every check on the flat part agrees with that fit.
"""

from collections.abc import Sequence

import numpy as np

from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.training_set import TrainingSet
from orchestrator.methods.protocol import Array, Formula, Mask, Responses


def has_steps(training: TrainingSet) -> bool:
    """Whether any run failed only because a response had stepped away from its usual value."""
    first = training.first_comparable
    rows = first + np.flatnonzero(np.isfinite(training.values[first : len(training.responses)]).all(axis=1))
    runs = [training.responses[row] for row in rows]
    physical = training.problem.space.to_physical(training.points[rows])
    values, margin = training.values[rows], training.problem.margin
    without_steps = values.copy()
    for index, formula in enumerate(training.problem.formulas if runs else ()):
        flattened = _without_steps(formula, physical, runs, values[:, index] <= 0)
        if flattened is not None:
            without_steps[:, index] = flattened
    return bool(((margin(values) <= 0) & (margin(without_steps) > 0)).any())


def _without_steps(
    formula: Formula, physical: Array, runs: Sequence[Responses], failed: Mask
) -> Array | None:
    """The limit state at each run, with its stepped responses held at their usual values. None if it has none."""
    numbers, arrays = {}, {}
    for name in formula.responses:
        fields = [run.fields[name] for run in runs if name in run.fields]
        if name in formula.last_values or all(field.reduction for field in fields):
            numbers[name] = np.array([[run.responses.get(name, np.nan)] for run in runs])
            continue
        lengths = {len(field.values) for field in fields}
        if len(fields) < len(runs) or len(lengths) > 1 or max(lengths) > tuning.MOST_STEPPED_VALUES:
            return None
        arrays[name] = np.array([[field.values] for field in fields], dtype=float)
    stepped = False
    for table in (*numbers.values(), *(array[:, 0] for array in arrays.values())):
        for column in table.T:
            if (usual := usual_value_of_steps(physical, column, failed)) is not None:
                column[:], stepped = usual, True
    return formula(physical, numbers, arrays, {}).min(axis=1) if stepped else None


def usual_value_of_steps(variables: Array, response: Array, failed: Mask) -> float | None:
    """The commonest value of a response that takes only a few, unless a ramp or a discrete variable explains that."""
    most = len(response) / tuning.RUNS_A_STEP
    levels, counts = np.unique(response, return_counts=True)
    if not 1 < len(levels) <= most or not np.isfinite(levels).all():
        return None
    usual = float(levels[counts.argmax()])
    # On a ramp, such as plastic strain, no other value repeats, and there are safe runs part of the way up.
    if (counts > 1).sum() == 1 and not failed[response != usual].all():
        return None
    discrete = [column for column in variables.T if len(np.unique(column)) <= most]
    settings = set(zip(np.zeros(len(response)), *discrete, strict=True))
    return usual if len(set(zip(response, *discrete, strict=True))) > len(settings) else None
