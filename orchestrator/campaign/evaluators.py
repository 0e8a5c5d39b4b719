"""Evaluates the points that a method asks for, either by formula or by running the model."""

import heapq
import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue

import numpy as np

from orchestrator.campaign.cases import Case
from orchestrator.campaign.first_run import FirstRun, is_defined_at_means
from orchestrator.campaign.journal import Entry, History, Journal, Label
from orchestrator.campaign.limit_states import LimitStates
from orchestrator.campaign.request import Request
from orchestrator.campaign.run_table import RunTable
from orchestrator.errors import SolverError
from orchestrator.solving.adapter import MissingResponseError, Outcome
from orchestrator.solving.run import Model, Run, completed_future
from orchestrator.study import Study

_ROUNDING = 1e-5
"""A point within this many standard deviations of the journal's differs from it only by rounding."""
_RECENT_RUNS = 40
_JOURNALLED_FORMULA_ROWS = 5000
_TICK_SECONDS = 0.25


@dataclass(frozen=True)
class EvaluationContext:
    """The parts of a campaign that an evaluator reads and writes."""

    study: Study
    limit_states: LimitStates
    journal: Journal
    history: History
    goal: str
    tick: Callable[[], None]
    """The evaluator calls this often. It shows progress, and raises an exception at the time limit."""

    def case_of(self, request: Request) -> "Case | EvaluationContext":
        """What has the study and the limit states that hold for this request."""
        return request.case or self

    def entry(self, request: Request, row: int, run: Run) -> Entry:
        margin = float(self.study.system(request.values[row]))
        finite = margin if math.isfinite(margin) else None
        return Entry(
            (*request.label, row),
            request.points[row],
            request.physical[row],
            finite,
            run,
            self.goal,
            request.constants,
        )


class FormulaEvaluator:
    """Evaluates limit states that need no model. A whole request is one array operation."""

    workers = 1
    running = 0

    def __init__(self, context: EvaluationContext) -> None:
        self._context = context
        self.run_table = RunTable(tuple(context.study.limit_states), None)
        self.finished = 0

    def submit(self, request: Request) -> None:
        context = self._context
        context.tick()
        request.physical = context.case_of(request).study.space.to_physical(request.points)
        request.values = context.case_of(request).limit_states(request.physical, {})
        if not np.isfinite(request.values).all():
            self._lose_undefined(request)
        request.missing = 0
        self.finished += len(request.points)

    def _lose_undefined(self, request: Request) -> None:
        rows = np.flatnonzero(~np.isfinite(request.values).all(axis=1))
        lost = Run(Outcome.LOST, message=self._context.limit_states.undefined(request.values[rows[0]]))
        study, is_first = self._context.study, self.finished == 0 and rows[0] == 0
        if study.run.on_error == "stop" or (
            is_first and not is_defined_at_means(study, self._context.limit_states)
        ):
            raise SolverError(lost.message)
        request.runs = dict.fromkeys(rows.tolist(), lost)
        request.values[rows] = np.nan

    def count_unused(self) -> int:
        return 0

    def has_room(self) -> bool:
        return False

    def wait(self) -> None:
        raise RuntimeError("a formula is never waited for")

    def use(self, request: Request) -> None:
        context = self._context
        if context.journal.is_kept:
            for row in range(min(len(request.points), _JOURNALLED_FORMULA_ROWS - self.run_table.total)):
                context.journal.add(context.entry(request, row, request.runs.get(row, Run(Outcome.OK))))
        self.run_table.add(request)


class ModelEvaluator:
    """Sends points to the model in the method's order, and stops the campaign if most runs are lost."""

    def __init__(self, context: EvaluationContext, model: Model, workers: int, first_run: FirstRun) -> None:
        self._first_run = first_run
        self._context = context
        self._model = model
        self._queued: list[tuple[Label, Request]] = []
        self._running: dict[Future[Run], tuple[Label, Request]] = {}
        self._ended: SimpleQueue[Future[Run]] = SimpleQueue()
        self._first: Label | None = None
        self._recently_lost: deque[bool] = deque(maxlen=_RECENT_RUNS)
        self._any_ok = False
        self._lost = 0
        self.workers = workers
        self.run_table = RunTable(tuple(context.study.limit_states), model.was_solved)
        self.finished = 0
        self._unused: dict[Label, Run] = {}
        """Runs that have finished, but that the method has not yet received."""

    @property
    def running(self) -> int:
        return len(self._running)

    def count_unused(self) -> int:
        """Count the runs that were solved but not used. Call this after the model is closed."""
        ended = [future for future in self._running if future.done() and not future.cancelled()]
        late = [future.result() for future in ended if future.exception() is None]
        return sum(map(self._model.was_solved, [*self._unused.values(), *late]))

    def submit(self, request: Request) -> None:
        request.physical = self._context.case_of(request).study.space.to_physical(request.points)
        request.values = np.empty((len(request.points), len(self._context.limit_states)))
        for row in range(len(request.points)):
            heapq.heappush(self._queued, ((*request.label, row), request))
        self._dispatch()

    def has_room(self) -> bool:
        return not self._queued and self.running < self.workers

    def wait(self) -> None:
        self._context.tick()
        with suppress(Empty):
            self._collect(self._ended.get(timeout=_TICK_SECONDS))
            self._dispatch()

    def use(self, request: Request) -> None:
        for row in request.runs:
            del self._unused[(*request.label, row)]
        self.run_table.add(request)

    def _dispatch(self) -> None:
        while self._queued and self.running < self.workers:
            self._context.tick()
            label, request = heapq.heappop(self._queued)
            self._first = self._first or label
            future = self._start(label, request)
            self._running[future] = (label, request)
            if future.done():
                self._collect(future)
            else:
                future.add_done_callback(self._ended.put)

    def _start(self, label: Label, request: Request) -> Future[Run]:
        """Start a run. If the journal holds this point, use its exact coordinates, so that the cache is hit."""
        context, row = self._context, label[-1]
        entry = context.history.entries.get(label)
        if (
            entry is not None
            and entry.constants == request.constants
            and (
                (request.movable and entry.goal == context.goal)
                or np.abs(entry.point - request.points[row]).max() <= _ROUNDING
            )
        ):
            request.points[row], request.physical[row] = entry.point, entry.physical
            if entry.run.outcome is Outcome.LOST and label not in context.history.losses_to_retry:
                return completed_future(entry.run)
        return self._first_run.start(
            request.constants
            | dict(zip(context.study.space.names, request.physical[row].tolist(), strict=True))
        )

    def _collect(self, future: Future[Run]) -> None:
        label, request = self._running.pop(future)
        try:
            run = future.result()
        except MissingResponseError:
            # Let the other runs finish. If one of them holds the response, this output was only cut off.
            is_alone = not self._running
            self._finish_running()
            if not (self._any_ok or self._first_run.runs):
                if is_alone:
                    self._first_run.try_means(request, label[-1])
                raise
            heapq.heappush(self._queued, (label, request))
        else:
            self._record(label, request, run)

    def _finish_running(self) -> None:
        lacking = []
        while self._running:
            self._context.tick()
            with suppress(Empty):
                future = self._ended.get(timeout=_TICK_SECONDS)
                label, request = self._running.pop(future)
                try:
                    self._record(label, request, future.result())
                except MissingResponseError:
                    lacking.append((label, request))
        for waiting in lacking:
            heapq.heappush(self._queued, waiting)

    def _record(self, label: Label, request: Request, solved: Run) -> None:
        context, row = self._context, label[-1]
        run, request.values[row] = context.case_of(request).limit_states.of_run(request.physical[row], solved)
        if context.journal.is_kept and not self._is_journalled(label, solved):
            context.journal.add(context.entry(request, row, solved))
        request.runs[row] = self._unused[label] = run
        request.missing -= 1
        self.finished += 1
        self._any_ok |= solved.outcome is Outcome.OK
        self._recently_lost.append(run.outcome is Outcome.LOST)
        self._lost += run.outcome is Outcome.LOST
        if run.outcome is not Outcome.OK:
            self._stop_if_model_is_broken(run)
        if label == self._first:
            self._first_run.judge(request, row, run)

    def _is_journalled(self, label: Label, run: Run) -> bool:
        history = self._context.history
        entry = history.entries.get(label)
        if entry is None or entry.goal != self._context.goal or label in history.losses_to_retry:
            return False
        return all(getattr(entry.run, name) == getattr(run, name) for name in ("key", "outcome", "responses"))

    def _stop_if_model_is_broken(self, run: Run) -> None:
        lost = run.outcome is Outcome.LOST
        if lost and self._context.study.run.on_error == "stop":
            reason = "A run was lost, and the study says 'on_error: stop'."
        elif 2 * sum(self._recently_lost) > _RECENT_RUNS and self._lost > self.running:
            # Crashes end first. Among many workers, they say little until they outnumber the runs under way.
            reason = f"More than half of the last {_RECENT_RUNS} runs were lost."
        else:
            return
        raise SolverError(f"{reason}\n{run.error_text}")
