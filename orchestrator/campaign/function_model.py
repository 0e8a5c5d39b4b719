"""A Python function, called in this process, as the model."""

import math
import time
import traceback
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from orchestrator.errors import DivergedError, InputError, did_you_mean
from orchestrator.solving.adapter import Outcome
from orchestrator.solving.responses.field import Field
from orchestrator.solving.run import Run, completed_future
from orchestrator.solving.specification import with_integers

Function = Callable[[dict[str, Any]], Mapping[str, Any]]


class FunctionModel:
    """There is no way to tell whether a function has changed, so its runs are never cached or replayed."""

    def __init__(
        self,
        function: Function,
        responses: Sequence[str],
        constants: Mapping[str, Any],
        *,
        workers: int,
        retries: int,
        whole: Collection[str] = (),
    ) -> None:
        self._function = function
        self._responses = responses
        self._constants = constants
        self._retries = retries
        self._whole = whole
        self._threads = ThreadPoolExecutor(workers) if workers > 1 else None

    def start(self, values: Mapping[str, float]) -> Future[Run]:
        return (
            self._threads.submit(self._call, values)
            if self._threads
            else completed_future(self._call(values))
        )

    def was_solved(self, run: Run) -> bool:
        return True

    def close(self) -> None:
        if self._threads:
            self._threads.shutdown(wait=False, cancel_futures=True)

    def _call(self, values: Mapping[str, float]) -> Run:
        for _ in range(self._retries + 1):
            began = time.perf_counter()
            try:
                answer = self._function({**self._constants, **with_integers(values, self._whole)})
            except DivergedError as collapse:
                return Run(Outcome.DIVERGED, message=str(collapse), seconds=time.perf_counter() - began)
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)[-1]
                where = f"{place.filename}, line {place.lineno}"
                if place.filename == __file__:
                    where = "the model is called with one argument, a dict of values"
                message = f"{type(error).__name__}: {error} ({where})"
            else:
                return self._run_from(answer, time.perf_counter() - began)
        return Run(Outcome.LOST, message=message)

    def _run_from(self, answer: Any, seconds: float) -> Run:
        if not isinstance(answer, Mapping):
            raise InputError(
                f"The model returned {type(answer).__name__}. Return a dict of responses by name."
            )
        responses, fields = {}, {}
        for name, value in answer.items():
            try:
                if (
                    name in self._responses
                    and isinstance(value, list | tuple | np.ndarray)
                    and np.ndim(value)
                ):
                    fields[name] = _as_field(value)
                else:
                    is_number = value is not None and not isinstance(value, complex)
                    responses[str(name)] = float(value) if is_number else math.nan
            except (TypeError, ValueError):
                if name in self._responses:
                    raise InputError(
                        f"The model returned {type(value).__name__} for '{name}'. Return a number, or a list "
                        "or an array of numbers."
                    ) from None
        for name in self._responses:
            if name in fields:
                if not (fields[name].values.size and np.isfinite(fields[name].values).all()):
                    message = f"The model returned an array for '{name}' that is empty or not all finite."
                    return Run(Outcome.LOST, message=message)
            elif name not in responses:
                raise InputError(
                    f"A limit state uses '{name}', which is no variable or constant, and the model returned "
                    f"no number of that name.{did_you_mean(name, responses)}"
                )
            elif not math.isfinite(responses[name]):
                return Run(Outcome.LOST, message=f"The model returned {answer.get(name)} for '{name}'.")
        finite = {name: value for name, value in responses.items() if math.isfinite(value)}
        return Run(Outcome.OK, finite, seconds=seconds, fields=fields)


def _as_field(value: Any) -> Field:
    """A flat copy, since a model may fill the same array again in its next call."""
    if np.iscomplexobj(value):
        raise TypeError
    return Field(np.array(value, dtype=float).ravel(), layout=str(np.shape(value)))
