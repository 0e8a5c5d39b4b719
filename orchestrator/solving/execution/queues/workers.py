"""Runs in a queue's jobs. A run begins only where there is time for it, and is made again if its job ends."""

import math
import os
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from typing import Any

from distributed import Client

from orchestrator.solving.execution.dask_workers import (
    POLL_SECONDS,
    QUIET_POLLS,
    Connection,
    RunEndedError,
    WorkerDiedError,
    result_of,
)
from orchestrator.solving.execution.queues.jobs import JobPool, QueueJob
from orchestrator.solving.execution.queues.scheduler import Scheduler, listening_options
from orchestrator.solving.execution.queues.script import JobScripts
from orchestrator.solving.execution.queues.walltime import clock
from orchestrator.solving.execution.remote import WorkerReply
from orchestrator.solving.settings import ClusterSettings, ModelSettings
from orchestrator.solving.waits import CampaignEndedError, Waits

_MOST_STARTS = 4


class QueueWorkers:
    def __init__(
        self, settings: ClusterSettings, model: ModelSettings, waits: Waits, size: int, folder: Path
    ) -> None:
        """`folder` takes the keys, and its parent the jobs' logs."""
        listening_options(settings)
        self._settings, self._waits, self._size, self._timeout = settings, waits, size, model.timeout
        self._scripts = JobScripts(settings, model)
        self._walltime = self._scripts.walltime
        self._shared = _expanded(settings.options.get("shared_temp_directory")) or folder
        self._logs = _expanded(settings.options.get("log_directory", folder.parent / "cluster-logs"))
        self._connection = Connection(f"the {settings.queue} queue", self._start)
        self._longest_run = 0.0
        self._jobs_ended: Counter[object] = Counter()
        self._too_long: dict[object, str] = {}

    def call(self, run: object, function: Callable[..., Any], *arguments: Any) -> Any:
        """`run` stays the same through a run's retries, so that what cannot succeed is not tried again."""
        client = self._connection.client()
        needs_new_job = False
        while run not in self._too_long:
            job = self._wait_for_job(needs_new_job)
            was_new, began = job.is_new, time.monotonic()
            try:
                return self._call_in(job, client, function, *arguments)
            except WorkerDiedError:
                job.is_spent = True
            finally:
                self._pool.give_back(job)
            lasted = clock(time.monotonic() - began)
            self._jobs_ended[run] += 1
            is_at_walltime = job.time_left <= self._walltime.margin
            needs_new_job |= is_at_walltime
            if is_at_walltime and was_new:
                self._too_long[run] = (
                    f"The run had a whole job, with {self._walltime}, and had not finished after {lasted}. "
                    "Raise the cluster's 'walltime'."
                )
            elif self._jobs_ended[run] >= _MOST_STARTS:
                raise RunEndedError(
                    f"{self._jobs_ended[run]} jobs ended during this run, the last when it was {clock(job.age)} "
                    f"old. They asked for {self._walltime}. The run may need more of the cluster's 'walltime' "
                    f"or 'memory', or the queue may allow less than was asked.\n{job.log_tail()}"
                )
        raise RunEndedError(self._too_long[run])

    def close(self) -> None:
        self._connection.close()

    def _call_in(self, job: QueueJob, client: Client, function: Callable[..., Any], *arguments: Any) -> Any:
        def check() -> None:
            if job.has_ended:
                raise WorkerDiedError

        future = client.submit(function, *arguments, pure=False, workers=[job.address])
        reply = result_of(client, future, self._waits, check)
        if isinstance(reply, WorkerReply) and reply.attempt is not None:
            job.runs += 1
            self._longest_run = max(self._longest_run, reply.attempt.seconds)
        return reply

    def _wait_for_job(self, needs_new_job: bool) -> QueueJob:
        shown = ""
        with ExitStack() as notices:
            for polls in count(1):
                if self._waits.has_ended():
                    break
                needed = (
                    math.inf if needs_new_job else self._walltime.needed(self._timeout, self._longest_run)
                )
                if job := self._pool.take(needed, POLL_SECONDS):
                    return job
                if polls % QUIET_POLLS == 0 and shown != (notice := self._notice()):
                    shown = notice
                    notices.close()
                    notices.enter_context(self._waits.waiting(notice))
        raise CampaignEndedError

    def _notice(self) -> str:
        logs = f" Their logs go to {self._logs}." if self._logs else ""
        asked = f"Waiting for the cluster's workers, which ask for {self._walltime}."
        return f"{asked}{logs} {self._pool.news}".rstrip()

    def _start(self, resources: ExitStack) -> Client:
        scheduler = Scheduler(self._settings, self._shared, resources)
        self._pool = JobPool(self._scripts, scheduler, self._size, self._logs)
        resources.callback(self._pool.close)
        return Connection.client_of(scheduler.cluster, scheduler.security)


def _expanded(folder: str | Path | None) -> Path | None:
    """A folder from `options` may hold ~ and variables. One that orchestrate chose is taken as it is."""
    if isinstance(folder, str):
        return Path(os.path.expanduser(os.path.expandvars(folder))).absolute()
    return folder
