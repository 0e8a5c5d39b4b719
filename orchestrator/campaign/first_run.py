"""A first run that is lost or collapses may be an unlucky sample. A run at the means tells whether the model works."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait

import numpy as np

from orchestrator.campaign.limit_states import LimitStates
from orchestrator.campaign.preflight import mean_point, mean_values
from orchestrator.campaign.request import Request
from orchestrator.errors import SolverError
from orchestrator.solving.adapter import MissingResponseError, Outcome
from orchestrator.solving.run import Model, Run
from orchestrator.study import Study

_TICK_SECONDS = 0.25


class MeansTriedError(Exception):
    """The model works at the means. That took one of max_runs, so the method has to start again with one fewer."""


class FirstRun:
    """Starts a model's runs, and holds on to the earliest, so that a method that starts again repeats none."""

    def __init__(self, study: Study, model: Model | None, max_runs: int, tick: Callable[[], None]) -> None:
        self._study, self._model, self._max_runs, self._tick = study, model, max_runs, tick
        self._held: dict[tuple[float, ...], Future[Run]] = {}
        self._is_judged = False
        self.runs = 0
        """The runs spent at the means."""
        self.solved = 0

    def start(self, values: Mapping[str, float]) -> Future[Run]:
        assert self._model is not None
        point = tuple(values.values())
        if not self._is_judged:
            try:
                self._held[point] = self._model.start(values)
            except MissingResponseError as error:  # A cached run is judged as it was when it was solved.
                if point in self._held:
                    raise
                self._held[point] = Future()
                self._held[point].set_exception(error)
            return self._held[point]
        held = self._held.pop(point, None)
        return self._model.start(values) if held is None or (held.done() and held.exception()) else held

    def judge(self, request: Request, row: int, run: Run) -> None:
        """Raises SolverError unless the first run, or else one at the means, ends well."""
        if run.outcome is Outcome.OK and not self.runs:
            self._held.clear()
        elif not self.runs:
            central = self.try_means(request, row)
            also = "" if central is None else f", and the run at the means {central.ending}"
            reason = f"The first run {run.ending}{also}, so the model may not work at all."
            raise SolverError(f"{reason}\n{(central or run).error_text}")
        self._is_judged = True

    def try_means(self, request: Request, row: int) -> Run | None:
        """Raises MeansTriedError if the run ends well. There is none if the row is at the centre itself."""
        assert self._model is not None
        means, centre = mean_values(self._study), mean_point(self._study)
        medians = self._study.space.to_physical(np.zeros((1, len(means))))[0]
        is_central = any(np.allclose(request.physical[row], each, 1e-12, 0) for each in (centre, medians))
        if self._max_runs < 2 or (is_central and request.constants.items() <= self._study.constants.items()):
            return None
        future = self._model.start(means)
        while wait([future], _TICK_SECONDS).not_done:
            self._tick()
        run = LimitStates(self._study).of_run(centre, future.result())[0]
        self.runs, self.solved, self._is_judged = 1, int(self._model.was_solved(run)), True
        if run.outcome is Outcome.OK:
            raise MeansTriedError
        return run


def is_defined_at_means(study: Study, limit_states: LimitStates) -> bool:
    """The same test for a study with no model, where it costs nothing."""
    return bool(np.isfinite(limit_states(mean_point(study), {})).all())
