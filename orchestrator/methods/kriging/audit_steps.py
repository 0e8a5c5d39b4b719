"""The audit of responses that move in steps, such as counts and flags.

A smooth fit turns a step into a ramp and misplaces its edge. Every check on the flat part agrees with that fit.
"""

from collections.abc import Sequence

import numpy as np

from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.training_set import TrainingSet
from orchestrator.methods.protocol import Array, Formula, Mask, Responses


def has_steps(training: TrainingSet) -> bool:
    """Whether any run failed, or was safe, only because a response had stepped away from its usual value."""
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
    return bool(((margin(values) <= 0) != (margin(without_steps) <= 0)).any())


def _without_steps(
    formula: Formula, physical: Array, runs: Sequence[Responses], failed: Mask
) -> Array | None:
    """The limit state at each run, with its stepped responses held at their usual values. None if it has none."""
    held: dict[str, Array] = {}
    for name in formula.responses:
        each = [_given(formula, run, name) for run in runs]
        if len({values.shape for values in each}) > 1 or each[0].size > tuning.MOST_STEPPED_VALUES:
            continue
        table = np.array(each, dtype=float)
        for column in table.reshape(len(runs), -1).T:
            if (usual := usual_value_of_steps(physical, column, failed)) is not None:
                column[:], held[name] = usual, table
    if not held:
        return None
    margins = []
    for row, run in enumerate(runs):  # One at a time, since an array's length may change from run to run.
        given = {name: _given(formula, run, name) for name in formula.responses}
        given |= {name: table[row] for name, table in held.items()}
        numbers = {name: values.reshape(1, 1) for name, values in given.items() if not values.ndim}
        arrays = {name: values.reshape(1, 1, -1) for name, values in given.items() if values.ndim}
        margins.append(formula(physical[[row]], numbers, arrays, {}).min())
    return np.array(margins)


def _given(formula: Formula, run: Responses, name: str) -> Array:
    """A response as the formula takes it: an array, or a number."""
    field = run.fields.get(name)
    if field is None or field.reduction or name in formula.last_values:
        return np.asarray(run.responses.get(name, np.nan))
    return np.asarray(field.values)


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
