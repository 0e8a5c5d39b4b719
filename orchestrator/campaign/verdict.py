"""The verdict on a target, and the warnings about a limit state that the runs of a campaign raise."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from orchestrator.campaign.findings import reliability_index
from orchestrator.campaign.flat_responses import flat_kind, flat_limit_state
from orchestrator.campaign.run_table import Row, RunTable
from orchestrator.campaign.signs import failing_at_the_means, negative_responses
from orchestrator.solving.adapter import Outcome
from orchestrator.study import Study

SUSPECT = "a limit state is in doubt: see the warnings"
INSIDE = "the target lies inside the interval"
"""These are two of the reasons for which a verdict is open."""
BREAKS_CONSTRAINT = "the design breaks `subject_to`"
_FINISHED = ("converged", "approximate", "budget", "unreliable")
_NEGLIGIBLE = 1e-7
"""Below this probability, a response that only adds to a margin is taken for a slip of sign."""
_NEAR_THE_MEANS = 0.3
"""In standard deviations, for each variable."""
_FEWEST_TO_JUDGE = 10
_MOST_INSPECTED = 200


def target(
    study: Study, interval: list[float] | None, status: str, *, is_suspect: bool, is_allowed: bool
) -> dict[str, Any] | None:
    """`suspect` is recorded whatever the verdict, since it also bears on the other points of a curve."""
    if study.target_pf is None:
        return None
    verdict, reason = judge(study.target_pf, interval, status, is_suspect=is_suspect)
    if verdict == "met" and not is_allowed:
        verdict, reason = "not met", BREAKS_CONSTRAINT
    found = {"pf": study.target_pf, "beta": reliability_index(study.target_pf)}
    return {**found, "verdict": verdict, "reason": reason, **({"suspect": True} if is_suspect else {})}


def judge(
    target_pf: float, interval: Sequence[float] | None, status: str, *, is_suspect: bool
) -> tuple[str, str | None]:
    """The verdict, and the reason if it is open. A limit state that may be mistaken cannot meet a target."""
    if not interval:
        reason = "there is no interval to judge it by"
    elif status not in _FINISHED:
        reason = "the campaign has not finished"
    elif interval[0] > target_pf:
        return "not met", None
    elif is_suspect:
        reason = SUSPECT
    elif interval[1] <= target_pf:
        return "met", None
    else:
        reason = INSIDE
    return "too close to call", reason


def failing_means(study: Study, run_table: RunTable, pf: float | None) -> list[str]:
    """No run is spent on the means. The run nearest to them speaks for them, if it is close or most runs fail."""
    rows = _first_rows(run_table)
    if not rows:
        return []
    row, distance = _nearest_the_means(study, rows)
    failing = row.values <= 0
    if distance > _NEAR_THE_MEANS:
        failing = (np.median([row.values for row in rows], axis=0) <= 0) & ((pf or 0) > 0.5)
    return list(
        failing_at_the_means(name for name, fails in zip(study.limit_states, failing, strict=True) if fails)
    )


def suspect_limit_states(study: Study, run_table: RunTable, pf: float | None) -> list[str]:
    """Reasons other than a safe structure for which next to nothing has failed."""
    if (pf or 0) > _NEGLIGIBLE or not (rows := _first_rows(run_table)):
        return []
    row, _ = _nearest_the_means(study, rows)
    warnings = list(negative_responses(study, row.physical, row.run))
    is_varied = len(np.unique([each.physical for each in rows], axis=0)) >= _FEWEST_TO_JUDGE
    finished = (each for each in run_table.rows() if each.run.outcome is Outcome.OK)
    if is_varied and all((each.values == row.values).all() for each in finished):
        warnings += [_does_not_move(study, name, row) for name in study.limit_states]
    return warnings


def _does_not_move(study: Study, limit_state: str, row: Row) -> str:
    for name in sorted(study.limit_states[limit_state].names):
        if row.run.responses.get(name) == 0 and (kind := flat_kind(study, name)):
            zero = f"Response '{name}' was zero in every run, as is usual in a safe structure."
            return f"{zero} {flat_limit_state(limit_state, kind)}"
    return f"Limit state '{limit_state}' does not move when the variables do. Check its responses, and the template."


def _first_rows(run_table: RunTable) -> list[Row]:
    """A study with no model has its formulas inspected before it starts."""
    rows = run_table.rows() if run_table.has_model else ()
    return [
        row for row, _ in zip(rows, range(_MOST_INSPECTED), strict=False) if row.run.outcome is Outcome.OK
    ]


def _nearest_the_means(study: Study, rows: list[Row]) -> tuple[Row, float]:
    """The distance is from the medians, where most methods start."""
    marginals, physical = study.space.marginals, np.array([row.physical for row in rows])
    shifts = [
        each.to_normal(column) - each.to_normal(each.from_normal(0.0))
        for each, column in zip(marginals, physical.T, strict=True)
    ]
    distances = np.abs(shifts).max(axis=0)
    return rows[int(distances.argmin())], float(distances.min())
