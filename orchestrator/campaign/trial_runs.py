"""`orchestrate check`: run the model at the means, move the variables, and estimate the campaign's cost."""

import re
import shutil
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, suppress
from typing import Any, NoReturn

import numpy as np

from orchestrator.campaign import findings, trial_ends
from orchestrator.campaign.flat_responses import flat_kind, flat_limit_state
from orchestrator.campaign.folder import CampaignFolder
from orchestrator.campaign.limit_states import numbers_and_arrays
from orchestrator.campaign.plan import Plan
from orchestrator.campaign.preflight import mean_point, mean_values, shifted, study_warnings
from orchestrator.campaign.progress import CURVE_OR_DESIGN, Observer, Progress
from orchestrator.campaign.request import Request
from orchestrator.campaign.result import json_safe
from orchestrator.campaign.scheduler import Scheduler
from orchestrator.campaign.signs import failing_at_the_means, negative_responses
from orchestrator.campaign.stale_runs import check_stored_runs
from orchestrator.errors import SolverError
from orchestrator.methods import DEFAULT
from orchestrator.methods.protocol import Array, BudgetSpentError
from orchestrator.solving.adapter import Outcome
from orchestrator.solving.cut_offs import EarlierCutOffError
from orchestrator.solving.files import folder_size, remove_tree
from orchestrator.solving.licence import TRIES_IN_CHECK
from orchestrator.solving.model import SolverModel
from orchestrator.solving.run import Model, Run
from orchestrator.solving.waits import Waits

_LOW_TIMEOUT = 3
"""A timeout below this multiple of the run time at the means will lose the slower runs."""


def check_study(plan: Plan, observer: Observer, *, each: bool) -> dict[str, Any]:
    """With `each` every variable is moved alone, at a run each. Otherwise all move together, in two runs."""
    study = plan.study
    warnings = study_warnings(study, plan.model_spec, thorough=True)
    _try_method(plan)
    means = mean_values(study)
    moves = {name: shifted(study, name, 1.0) for name in means} if each else _joint_moves(plan)
    central, *others = _solve(
        plan, observer, [means, *moves.values(), *trial_ends.end_points(plan)], warnings
    )
    moved, ends = others[: len(moves)], trial_ends.read_ends(plan, others[len(moves) :])
    values = _limit_states(plan, means, central)
    warnings += dict.fromkeys(warning for run in (central, *moved) for warning in run.warnings)
    warnings += _movement_warnings(plan, central, values, moves, moved, ends)
    warnings += trial_ends.end_warnings(plan, central, values, ends)
    warnings += negative_responses(study, mean_point(study), central)
    cost = _cost(plan, central)
    warnings += _cost_warnings(plan, central, cost)
    report: dict[str, Any] = json_safe(
        {
            "name": study.name,
            "method": study.method,
            "variables": findings.variables(study),
            "responses": central.responses,
            "where": central.where,
            "limit_states": dict(zip(study.limit_states, values.tolist(), strict=True)),
            "effects": _effects(central, moves, moved) if each else {},
            "ends": trial_ends.described(plan, ends),
            "estimate": cost,
            "warnings": list(dict.fromkeys(warnings)),
        }
    )
    return report


class _NoRuns:
    workers = 1

    def submit(self, request: Request) -> NoReturn:
        raise BudgetSpentError

    def has_room(self) -> bool:
        return False

    def wait(self) -> None: ...

    def use(self, request: Request) -> None: ...


def _try_method(plan: Plan) -> None:
    """A method refuses settings that do not suit the problem before it asks for a run."""
    runs = Scheduler(_NoRuns(), max_runs=plan.max_runs, batch=1)
    with suppress(BudgetSpentError):
        next(plan.method.solve(plan.problem(), plan.settings, runs, np.random.default_rng(0)), None)


def _joint_moves(plan: Plan) -> dict[str, dict[str, float]]:
    """Move all variables at once, by uneven steps, so that the effects of two variables cannot cancel."""
    space = plan.study.space
    generator = np.random.default_rng(0)
    steps = generator.uniform(0.5, 1.0, len(space.names)) * generator.choice([-1, 1], len(space.names))
    return {
        f"all variables ({label})": {
            name: marginal.shifted(sign * step)
            for name, marginal, step in zip(space.names, space.marginals, steps, strict=True)
        }
        for label, sign in (("one way", 1), ("the other way", -1))
    }


def _solve(
    plan: Plan, observer: Observer, points: Sequence[Mapping[str, float]], warnings: list[str]
) -> list[Run]:
    """What bears on all the runs is added to `warnings`."""
    if plan.model_spec is None:
        return [Run(Outcome.OK) for _ in points]
    assert plan.folder is not None
    plan.cache.create()
    folder = CampaignFolder(plan.folder.path / "check")
    waits = Waits(
        [folder.path, plan.cache.folder], reserve=plan.study.run.min_free_disk, notify=observer.notice
    )
    with folder.claim():
        model = plan.open_model(waits, folder.runs)
        assert isinstance(model, SolverModel)
        model.licences.most_tries = TRIES_IN_CHECK
        with closing(model):
            warnings += check_stored_runs(plan, model, observer.notice, is_trial=True)
            runs = _means_first(model, points, observer, waits)
            warnings += model.warnings()
    if not any(run.folder for run in runs) and not plan.study.run.keep_folders:
        remove_tree(folder.path)
        with suppress(OSError):
            plan.folder.path.rmdir()
    return runs


def _means_first(
    model: SolverModel, points: Sequence[Mapping[str, float]], observer: Observer, waits: Waits
) -> list[Run]:
    while True:
        with suppress(EarlierCutOffError):
            (central,) = _finish(model, points[:1], observer, waits)
            if central.outcome is not Outcome.OK:
                raise SolverError(f"The run at the means {central.ending}.\n{central.error_text}")
            moved = _finish(model, points[1:], observer, waits)
            model.check_for_cut_off_runs()
            return [central, *moved]


def _finish(
    model: Model, points: Sequence[Mapping[str, float]], observer: Observer, waits: Waits
) -> list[Run]:
    began = time.monotonic()
    futures = [model.start(values) for values in points]
    unfinished: set[Future[Run]] = set(futures)
    while unfinished := wait(unfinished, 0.25, FIRST_COMPLETED).not_done:
        done, running = len(futures) - len(unfinished), sum(future.running() for future in unfinished)
        observer.progress(
            Progress(done, running, None, None, None, time.monotonic() - began, None, waits.reasons)
        )
    return [future.result() for future in futures]


def _limit_states(plan: Plan, values: Mapping[str, float], run: Run) -> Array:
    return plan.limit_states.of_run(np.array(list(values.values())), run)[1]


def _movement_warnings(
    plan: Plan,
    central: Run,
    values: Array,
    moves: Mapping[str, Mapping[str, float]],
    moved: Sequence[Run],
    ends: Sequence[trial_ends.End],
) -> Iterator[str]:
    if not np.isfinite(values).all():
        yield plan.limit_states.undefined(
            plan.limit_states(mean_point(plan.study), numbers_and_arrays(central))
        )
    # A sweep or a design may well start from a structure that is too weak.
    safest = np.fmax.reduce([values, *(end.margins for end in ends)])
    yield from failing_at_the_means(
        name for name, value in zip(plan.study.limit_states, safest, strict=True) if value <= 0
    )
    good = {}
    for name, run in zip(moves, moved, strict=True):
        if run.outcome is Outcome.OK:
            good[name] = run
        else:
            yield f"The run that moved {name} by up to a standard deviation ended as {run.outcome}. {run.error_text}"
    if not good:
        return
    still = [
        name
        for name, value in central.responses.items()
        if all(run.responses[name] == value for run in good.values())
    ]
    for name in still:
        yield from _still_response(plan, name, central, ends)
    others = np.array([_limit_states(plan, moves[name], run) for name, run in good.items()])
    for name, is_still in zip(plan.study.limit_states, (others == values).all(axis=0), strict=True):
        if is_still and not plan.study.limit_states[name].names & set(still):
            yield f"Limit state '{name}' does not move when the variables do."


def _still_response(plan: Plan, name: str, central: Run, ends: Sequence[trial_ends.End]) -> Iterator[str]:
    """A plastic strain or a contact force is rightly zero in a safe structure, but it shows no way to failure."""
    is_zero = central.responses[name] == 0
    kind = flat_kind(plan.study, name) if is_zero else None
    if kind is None:
        if is_zero and any(end.run.responses.get(name) for end in ends):  # A swept load may start at 0.
            return
        hint = " If it is rightly zero until failure is near, use a response that changes from the start."
        yield (
            f"Response '{name}' does not move when the variables do. Check its place and component, and the "
            f"template.{hint * is_zero}"
        )
        return
    users = [state for state, formula in plan.study.limit_states.items() if name in formula.names]
    is_told = any("flat" in warning and re.search(kind, warning) for warning in central.warnings)
    if users and not is_told:
        yield (
            f"Response '{name}' is zero near the means, as is usual in a safe structure. "
            + flat_limit_state(users[0], kind)
        )


def _effects(central: Run, moves: Mapping[str, Any], moved: Sequence[Run]) -> dict[str, dict[str, float]]:
    """The change in each response when one variable rises by a standard deviation."""
    return {
        variable: {name: run.responses[name] - value for name, value in central.responses.items()}
        for variable, run in zip(moves, moved, strict=True)
        if run.outcome is Outcome.OK
    }


def _cost(plan: Plan, central: Run) -> dict[str, Any]:
    scale = max(1.0, (0.1 / plan.settings.target_cov) ** 2)
    low, high = plan.method.typical_runs(len(plan.study.space.names))
    campaigns = _campaigns(plan)
    runs = [min(low * campaigns, plan.max_runs), min(round(high * scale * campaigns), plan.max_runs)]
    entry_bytes = folder_size(plan.cache.path(central.key)) if central.key else 0
    return {
        "runs": runs,
        "workers": plan.workers,
        "seconds_per_run": central.seconds,
        "hours": [count * central.seconds / plan.workers / 3600 for count in runs],
        "disk_bytes": [count * entry_bytes for count in runs],
    }


def _campaigns(plan: Plan) -> int:
    """The number of ordinary campaigns that this one costs."""
    if plan.study.sweep is None:
        return CURVE_OR_DESIGN if plan.study.design else 1
    values = len({*plan.study.sweep.values, *plan.open_constants.own})
    return min(values, CURVE_OR_DESIGN) if plan.study.method == DEFAULT else values


def _cost_warnings(plan: Plan, central: Run, cost: Mapping[str, Any]) -> Iterator[str]:
    if plan.model_spec is None:
        return
    timeout = plan.model_spec.settings.timeout
    if timeout is not None and timeout < _LOW_TIMEOUT * central.seconds:
        yield f"The timeout is under {_LOW_TIMEOUT} times the run at the means. Runs near failure often take longer."
    if cost["disk_bytes"][1] > shutil.disk_usage(plan.cache.folder).free:
        yield "The cache may outgrow the free disk space. Ask the solver for less output, or lower 'keep_outputs'."
    if cost["runs"][0] >= plan.max_runs:
        yield f"{plan.study.method} will probably need more than max_runs ({plan.max_runs:,})."
