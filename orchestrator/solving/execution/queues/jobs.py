"""Keeps a number of jobs in the queue, replaces those that end, and lends each to one run at a time.

dask-jobqueue's own scaling will not do: it never notices a job that ends before its worker connects, and it
gives a task to a job however little of its walltime is left.
"""

import math
import threading
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from orchestrator.errors import SolverError
from orchestrator.solving.execution.log import file_tail
from orchestrator.solving.execution.queues.commands import QueueCommands, QueueError
from orchestrator.solving.execution.queues.scheduler import Scheduler
from orchestrator.solving.execution.queues.script import JobFiles, JobScripts

_POLL_SECONDS = 0.25
_LISTING_SECONDS = 15.0
"""The queue is asked this often, and only while a job has yet to connect."""
_PAUSE_SECONDS = 60.0
"""The wait before the next try, when the queue refuses jobs or they keep failing."""
_REFUSAL_SECONDS = 3600.0
_SPARE_FAILURES = 2
_MOST_ROUNDS = 3
_NEW_SHARE = 0.9
_TAIL_LINES = 12


@dataclass(eq=False)
class QueueJob:
    """Its times are on this machine's monotonic clock."""

    number: str
    files: JobFiles
    walltime: float
    submitted: float = field(default_factory=time.monotonic)
    began: float | None = None
    address: str | None = None
    """Its worker's address, once that has connected."""
    left_at_first: float = math.inf
    times_unlisted: int = 0
    runs: int = 0
    is_busy: bool = False
    is_spent: bool = False
    has_ended: bool = False

    @property
    def age(self) -> float:
        return 0.0 if self.began is None else time.monotonic() - self.began

    @property
    def time_left(self) -> float:
        return self.walltime - self.age

    @property
    def is_new(self) -> bool:
        """Whether another job would give a run hardly any more time."""
        return self.runs == 0 and self.time_left >= _NEW_SHARE * self.left_at_first

    def log_tail(self) -> str:
        parts = []
        for path in self.files.log_files:
            with suppress(OSError):
                lines = [line[:300] for line in file_tail(path).splitlines() if line]
                if lines:
                    parts += [f"{path} ends:", *(f"  {line}" for line in lines[-_TAIL_LINES:])]
        place = f" in {self.files.logs}" if self.files.logs else ""
        return "\n".join(parts) or f"Job {self.number} left an empty log, or none{place}."


class JobPool:
    def __init__(self, scripts: JobScripts, scheduler: Scheduler, size: int, logs: Path | None) -> None:
        self._scripts, self._scheduler, self._size, self._logs = scripts, scheduler, size, logs
        self._commands = QueueCommands(scripts.queue, scripts.sample)
        self._names = map(f"orchestrate-{uuid.uuid4().hex[:6]}-{{}}".format, count(1))
        self._jobs: list[QueueJob] = []
        self._changed = threading.Condition()
        self._closing = threading.Event()
        self._failure: Exception | None = None
        self._failures_in_a_row = 0
        self._paused_until: list[float] = []
        """A time for each place that is left empty for now."""
        self._last_connected: float | None = None
        self._listed_at = time.monotonic()
        self.news = ""
        """The queue's latest word on a job that has not connected."""
        self._thread = threading.Thread(target=self._maintain, name="jobs", daemon=True)
        self._thread.start()

    def take(self, needed: float, patience: float) -> QueueJob | None:
        """An idle job with `needed` seconds left, or else a new one. Those with too little are replaced."""
        with self._changed:
            if self._failure is not None:
                raise self._failure
            idle = [job for job in self._jobs if job.address and not (job.is_busy or job.is_spent)]
            for job in idle:
                job.is_spent = job.time_left < needed and not job.is_new
            best = min((job for job in idle if not job.is_spent), key=lambda job: job.age, default=None)
            if best is None:
                self._changed.wait(patience)
            else:
                best.is_busy = True
            return best

    def give_back(self, job: QueueJob) -> None:
        with self._changed:
            job.is_busy = False
            self._changed.notify()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        for job in list(self._jobs):
            self._end(job)

    def _maintain(self) -> None:
        try:
            while not self._closing.is_set():
                self._ask_the_queue()
                addresses = self._scheduler.worker_addresses()
                for job in list(self._jobs):
                    self._follow(job, addresses.get(job.files.name))
                self._fill()
                self._closing.wait(_POLL_SECONDS)
        except Exception as error:  # It is raised in the threads that wait for a job.
            self._failure = error

    def _fill(self) -> None:
        now = time.monotonic()
        self._paused_until = [until for until in self._paused_until if until > now]
        while (empty := self._size - len(self._jobs) - len(self._paused_until)) > 0:
            if self._closing.is_set() or time.monotonic() > now + 1:  # The other jobs need attention too.
                return
            try:
                self._submit()
            except (QueueError, OSError) as error:
                last = self._last_connected
                if last is None or (now - last > _REFUSAL_SECONDS and not self._jobs):
                    raise SolverError(self._refusal(error)) from None
                self.news = f"The queue refuses new jobs: {error}"
                self._paused_until += [now + _PAUSE_SECONDS] * empty

    def _refusal(self, error: Exception) -> str:
        hint = ""
        if "parallel environment" in str(error):
            hint = "\nName one that 'qconf -spl' lists as the cluster's 'parallel_environment'."
        return f"Dask could not use the {self._scripts.queue} queue: {error}{hint}"

    def _submit(self) -> None:
        files = JobFiles(next(self._names), self._scheduler.shared, self._logs)
        if self._logs is not None:
            self._logs.mkdir(parents=True, exist_ok=True)
        files.script.write_text(self._scripts.script(self._scheduler.address, files), encoding="utf-8")
        job = QueueJob(self._commands.submit(files.script), files, self._scripts.walltime.seconds)
        with self._changed:
            self._jobs.append(job)

    def _ask_the_queue(self) -> None:
        waiting = [job for job in self._jobs if job.address is None]
        if not waiting or time.monotonic() < self._listed_at + _LISTING_SECONDS:
            return
        try:
            listed = self._commands.live_jobs()
        except QueueError as error:
            self.news = f"The queue cannot be asked whether it still holds the jobs: {error}"
        else:
            for job in waiting:
                job.times_unlisted = 0 if job.number in listed else job.times_unlisted + 1
            line = next((listed[job.number] for job in waiting if job.number in listed), None)
            self.news = f"The queue says: {line}" if line else ""
        self._listed_at = time.monotonic()

    def _follow(self, job: QueueJob, address: str | None) -> None:
        now = time.monotonic()
        if job.address is not None:
            self._last_connected = now
            if job.is_spent or address != job.address:
                self._end(job)
            return
        if job.began is None:
            with suppress(
                OSError
            ):  # The disk's clock may be wrong, so the time is kept within what is known.
                job.began = max(job.submitted, now - max(0, time.time() - job.files.began.stat().st_mtime))
        if address is not None:
            with self._changed:
                job.began = job.began or now
                job.address, job.left_at_first = address, job.time_left
                self._last_connected, self._failures_in_a_row = now, 0
                self._changed.notify()
        elif job.files.ended.exists() or job.times_unlisted > 1 or job.time_left < -_PAUSE_SECONDS:
            self._end(job)
            self._count_failure(job)

    def _count_failure(self, job: QueueJob) -> None:
        """One bad node can fail many jobs, so the campaign goes on while another job may yet connect."""
        self._failures_in_a_row += 1
        rounds = self._failures_in_a_row // (self._size + _SPARE_FAILURES)
        if not rounds:
            return
        # Jobs that start at different times overlap for ever, even if each of them fails.
        is_hopeless = rounds >= _MOST_ROUNDS and all(other.address is None for other in self._jobs)
        if is_hopeless or all(other.began is None for other in self._jobs):
            raise SolverError(
                f"{self._failures_in_a_row} jobs in a row ended before their workers connected. Check the "
                "cluster's job_script_prologue and interface, and that the nodes can see this Python and "
                f"{self._scheduler.shared.parent}.\n{job.log_tail()}"
            )
        self._paused_until.append(time.monotonic() + _PAUSE_SECONDS)

    def _end(self, job: QueueJob) -> None:
        with self._changed:
            self._jobs.remove(job)
            job.has_ended = True
        self._commands.cancel(job.number)
        if job.address is not None:
            self._scheduler.close_worker(job.address)
