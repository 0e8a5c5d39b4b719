"""Runs a campaign: passes the method's points to the model, keeps the journal, and writes the result."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from orchestrator.campaign import findings, sweeps_and_designs
from orchestrator.campaign.design_decks import export_decks
from orchestrator.campaign.evaluators import EvaluationContext, FormulaEvaluator, ModelEvaluator
from orchestrator.campaign.first_run import FirstRun, MeansTriedError
from orchestrator.campaign.folder import NO_CACHE, UNREAD_AGAIN, CampaignFolder, read_document
from orchestrator.campaign.hot_spots import failure_places
from orchestrator.campaign.journal import Entry, History, Journal
from orchestrator.campaign.learn_from import earlier_runs, observations
from orchestrator.campaign.overtime import OvertimeError, limited
from orchestrator.campaign.plan import Plan
from orchestrator.campaign.preflight import study_warnings
from orchestrator.campaign.progress import Observer, Progress, provisional, runs_left
from orchestrator.campaign.result import Result, to_json
from orchestrator.campaign.result_json import CampaignState, document
from orchestrator.campaign.run_table import RunTable
from orchestrator.campaign.scheduler import Scheduler
from orchestrator.campaign.stale_runs import check_stored_runs
from orchestrator.campaign.study_changes import note_study
from orchestrator.campaign.vtu import write_vtu
from orchestrator.errors import InputError, SolverError
from orchestrator.methods import DEFAULT
from orchestrator.methods.protocol import BudgetSpentError, Estimate
from orchestrator.solving.cut_offs import EarlierCutOffError
from orchestrator.solving.files import json_digest, write_atomically
from orchestrator.solving.model import SolverModel
from orchestrator.solving.run import Model
from orchestrator.solving.waits import CampaignEndedError, Waits

Publish = Callable[[CampaignFolder, dict[str, Any], RunTable], None]
"""A function that writes runs.csv and report.html beside result.json."""

_PROGRESS_SECONDS = 0.25
_STATUS_SECONDS = 1.0


def run_campaign(plan: Plan, observer: Observer, publish: Publish, start_up: float = 0.0) -> Result:
    """Run or resume a campaign. An interrupt or a solver error gives a result too; bad input raises InputError.

    `start_up` is the seconds that have passed already. They count against the time limit, up to a twentieth of it.
    """
    warnings = study_warnings(plan.study, plan.model_spec)
    folder = plan.folder
    disks = ([folder.path] if folder else []) + ([plan.cache.folder] if plan.model_spec else [])
    settings = plan.study.run
    limit = settings.time_limit and settings.time_limit - min(start_up, settings.time_limit / 20)
    waits = Waits(disks, reserve=settings.min_free_disk, time_limit=limit, notify=observer.notice)
    with ExitStack() as stack:
        if plan.model_spec is not None:
            if folder is not None and folder.journal.exists() and not plan.cache.folder.exists():
                observer.notice(NO_CACHE.format(plan.cache.folder))
            waits.write(plan.cache.create)
        if folder is not None:
            stack.enter_context(folder.claim())
        model = plan.open_model(waits, folder.runs if folder else None)
        if model is not None:
            stack.enter_context(closing(model))
        if isinstance(model, SolverModel):
            warnings += check_stored_runs(plan, model, observer.notice)
        for warning in warnings:
            observer.notice(warning)
        driver = stack.enter_context(closing(_Driver(plan, model, waits, observer, warnings)))
        if folder is not None:
            note_study(plan.study, folder)
        return driver.run(publish)


class _Driver:
    def __init__(
        self, plan: Plan, model: Model | None, waits: Waits, observer: Observer, warnings: list[str]
    ) -> None:
        self._plan, self._model, self._waits, self._observer = plan, model, waits, observer
        self._earlier = self._learn()
        self._fingerprint = json_digest([plan.subject, [entry.physical.tolist() for entry in self._earlier]])
        folder = plan.folder
        self._history = (
            History()
            if folder is None
            else folder.open(self._fingerprint, plan.revision, plan.settings.batch)
        )
        batch = plan.settings.batch or self._history.start.get("batch") or plan.workers
        self._state = CampaignState(batch=batch, learned=len(self._earlier), warnings=warnings)
        self._journal = Journal(folder.journal if folder else None, waits)
        self._first_run = FirstRun(plan.study, model, plan.max_runs, self._tick)
        self._evaluator = self._new_evaluator()
        self._next_progress = self._next_status = 0.0
        self._timed_out = False
        # Of a list, the journal holds only the last value.
        if isinstance(model, SolverModel) and not any(
            each.may_use_lists for each in plan.limit_states.formulas
        ):
            model.runs_by_key = self._history.runs_by_key
            first = next(iter(model.runs_by_key), None)
            if self._history.one_number_runs and first and not plan.cache.path(first).exists():
                warnings.append(UNREAD_AGAIN)

    def close(self) -> None:
        self._journal.close()

    def run(self, publish: Publish) -> Result:
        state = self._state
        fault: Exception | None = None
        try:
            self._open_journal()
            # With one thread, the result does not depend on the number of cores.
            with threadpool_limits(1), limited(self._waits.seconds_left, self._plan.study.run.time_limit):
                self._follow_method()
        except KeyboardInterrupt:
            state.status = "interrupted"
        except (CampaignEndedError, OvertimeError):
            self._timed_out = True
        except InputError:
            if self._plan.folder is not None and not self._evaluator.finished:
                self._plan.folder.status.unlink(missing_ok=True)
            raise
        except (SolverError, OSError) as error:
            state.status, state.error = "stopped", str(error)
        except Exception as error:
            state.status, state.error, fault = "stopped", f"A fault in orchestrate itself: {error!r}", error
        if self._timed_out:
            state.status, state.out_of_time = "budget", True
        if self._model is not None:
            self._model.close()
        result = self._conclude(publish)
        if fault is not None:
            raise fault
        return result

    def _learn(self) -> list[Entry]:
        plan, model = self._plan, self._model
        if plan.options.learn_from is None:
            return []
        find_run = (
            model.find_earlier if isinstance(model, SolverModel) else lambda _, run: None if run.key else run
        )
        return earlier_runs(plan.options.learn_from, plan.study, plan.open_constants, plan.subject, find_run)

    def _open_journal(self) -> None:
        plan, history = self._plan, self._history
        if history.start and history.start["limits"] != plan.limits:
            self._journal.end("limits changed")
            history.mark_losses_for_retry()
        self._journal.start(
            fingerprint=self._fingerprint,
            subject=plan.subject,
            revision=plan.revision,
            batch=self._state.batch,
            limits=plan.limits,
            variables=plan.study.space.names,
            time=time.time(),
        )
        for entry in self._earlier:
            if entry.label not in history.earlier:
                self._journal.add(entry, "earlier")

    def _new_evaluator(self) -> FormulaEvaluator | ModelEvaluator:
        plan = self._plan
        context = EvaluationContext(
            plan.study, plan.limit_states, self._journal, self._history, plan.goal, self._tick
        )
        return (
            FormulaEvaluator(context)
            if self._model is None
            else ModelEvaluator(context, self._model, plan.workers, self._first_run)
        )

    def _follow_method(self) -> None:
        plan, state = self._plan, self._state
        while True:
            runs = Scheduler(
                self._evaluator, max_runs=plan.max_runs - self._first_run.runs, batch=state.batch
            )
            try:
                with suppress(BudgetSpentError):
                    for estimate in self._estimates(runs, np.random.default_rng(plan.study.seed)):
                        state.note(estimate, self._evaluator.run_table.total)
                if isinstance(self._model, SolverModel):
                    self._model.check_for_cut_off_runs()
                return
            except MeansTriedError:
                self._evaluator = self._new_evaluator()
            except EarlierCutOffError:
                self._observer.notice(
                    "Some earlier outputs turn out to be cut off. Those runs are solved again."
                )
                state.estimate, state.convergence = Estimate(None), []
                self._evaluator = self._new_evaluator()

    def _estimates(self, runs: Scheduler, rng: np.random.Generator) -> Iterator[Estimate]:
        plan = self._plan
        if plan.open_constants.names:
            return sweeps_and_designs.estimates(plan, runs, self._earlier, rng)
        earlier = observations(self._earlier, plan.limit_states) if self._earlier else None
        return plan.method.solve(
            plan.problem(earlier, self._history.one_number_runs), plan.settings, runs, rng
        )

    def _tick(self) -> None:
        if self._waits.time_is_up:
            self._timed_out = True
            raise BudgetSpentError
        now = time.monotonic()
        if now < self._next_progress:
            return
        self._next_progress = now + _PROGRESS_SECONDS
        progress = self._progress()
        self._observer.progress(progress)
        if self._plan.folder is not None and now >= self._next_status:
            so_far = document(
                self._plan, replace(self._state, status="running"), self._evaluator.run_table, 0
            )
            with suppress(OSError):
                write_atomically(self._plan.folder.status, to_json({**so_far, "progress": asdict(progress)}))
            self._next_status = now + max(_STATUS_SECONDS, 50 * (time.monotonic() - now))

    def _progress(self) -> Progress:
        plan, evaluator, estimate = self._plan, self._evaluator, self._state.estimate
        seconds, left = self._state.seconds, None
        if evaluator.finished:
            count = runs_left(
                estimate,
                done=evaluator.finished,
                target_cov=plan.settings.target_cov,
                max_runs=plan.max_runs,
                typical=plan.method.typical_runs(len(plan.study.space.names)),
                is_default=plan.study.method == DEFAULT,
            )
            solving = evaluator.run_table.seconds / max(1, evaluator.run_table.total) / plan.workers
            left = count * max(solving, seconds / evaluator.finished)
            if plan.study.run.time_limit is not None:
                left = min(left, plan.study.run.time_limit - seconds)
        figures = findings.figures(estimate)
        pf, beta, cov = figures["pf"], figures["beta"], figures["cov"]
        done, running, waiting = evaluator.finished, evaluator.running, self._waits.reasons
        return Progress(done, running, pf, beta, cov, seconds, left, waiting, provisional(estimate))

    def _conclude(self, publish: Publish) -> Result:
        plan, state, run_table = self._plan, self._state, self._evaluator.run_table
        folder = plan.folder
        state.warnings += folder.restore() if folder else []
        unused = self._evaluator.count_unused() + self._first_run.solved
        if isinstance(self._model, SolverModel):
            state.warnings += self._model.warnings()
            unused += self._model.extra_runs
        final = document(plan, state, run_table, unused)
        places = failure_places(plan, state.estimate, run_table, final.get("design"))
        final |= {"hot_spots": places.hot_spots, "extremes": places.extremes}
        if folder is None:
            return Result(final)
        is_cut_short = state.status == "interrupted" or state.out_of_time
        if (is_cut_short or state.error) and _holds_finished_result(folder):
            folder.set_result_aside()
        # The campaign's own Waits ended with its runs. A finished result is worth waiting for disk space.
        write = Waits(time_limit=0 if is_cut_short else None, notify=self._observer.notice).write
        try:
            write(lambda: write_atomically(folder.result, to_json(final)))
            folder.status.unlink(missing_ok=True)
            if not is_cut_short:
                with suppress(CampaignEndedError):
                    self._journal.end(final["status"])
            if plan.model_spec is not None:
                write(lambda: export_decks(plan, final, run_table))
            write(lambda: write_vtu(folder.failure_map, places.model_map))
            write(lambda: publish(folder, final, run_table))
        except CampaignEndedError:
            self._observer.notice("The disk is full, so not all results were written. The runs are kept.")
        return Result(final, folder.path)


def _holds_finished_result(folder: CampaignFolder) -> bool:
    with suppress(OSError, InputError):
        return read_document(folder.result)["status"] in ("converged", "approximate", "unreliable")
    return False
