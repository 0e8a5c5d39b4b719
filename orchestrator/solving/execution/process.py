"""Runs one command within limits of time and memory, and leaves none of its processes behind."""

import atexit
import os
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from orchestrator.solving.adapter import LOG
from orchestrator.solving.execution import watchdog
from orchestrator.solving.waits import CampaignEndedError

_POLL_SECONDS = 0.1
_OWN_GROUP: dict[str, Any] = {"process_group": 0}
"""Solvers get their own process group, so that Ctrl-C reaches only the campaign, which then ends them.

A new session would do too, but Linux schedules each session separately, which slows short runs by a tenth.
"""
if sys.platform == "win32":
    _OWN_GROUP = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}


@dataclass(frozen=True)
class Limits:
    seconds: float | None = None
    memory: int | None = None
    is_cancelled: Callable[[], bool] = lambda: False


@dataclass(frozen=True)
class Exit:
    code: int | None
    error: str = ""
    """Why the command could not start, or was ended."""


class _WatchdogClient:
    """Talks to the watchdog process, which starts with the first solver and stays until it is dismissed."""

    def __init__(self) -> None:
        self._begin()
        atexit.register(self.dismiss)
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._leave_parent)

    def _begin(self) -> None:
        self.prefix = uuid.uuid4().hex
        self._lock = threading.Lock()
        self._commands = 0
        self._process: subprocess.Popen[bytes] | None = None

    def _leave_parent(self) -> None:
        """A forked child must neither keep its parent's watchdog waiting, nor end its parent's solvers."""
        if self._process is not None and self._process.stdin is not None:
            self._process.stdin.close()
        self._begin()

    def tell(self, line: str = "") -> None:
        with self._lock:
            if self._process is None or self._process.poll() is not None:
                command = [sys.executable, "-P", watchdog.__file__, self.prefix]
                quiet = subprocess.DEVNULL
                self._process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, bufsize=0, **_OWN_GROUP
                )
            assert self._process.stdin is not None
            with suppress(OSError):
                self._process.stdin.write(line.encode())

    @contextmanager
    def watching(self) -> Iterator[str]:
        """Yield the mark by which the watchdog recognises the processes of one command."""
        with self._lock:
            self._commands += 1
        try:
            self.tell()
            yield f"{self.prefix}.{uuid.uuid4().hex}"
        finally:
            with self._lock:
                self._commands -= 1

    def dismiss(self) -> None:
        """Let the watchdog end any left-over processes and exit, unless another campaign still needs it."""
        with self._lock:
            if self._process is not None and not self._commands:
                leaving, self._process, self.prefix = self._process, None, uuid.uuid4().hex
                with suppress(subprocess.TimeoutExpired):
                    leaving.communicate(timeout=5)


_watchdog = _WatchdogClient()
dismiss_watchdog = _watchdog.dismiss


def run_process(command: Sequence[str], folder: Path, environment: Mapping[str, str], limits: Limits) -> Exit:
    """Run to the end in `folder`, adding to its log. Raises CampaignEndedError if it is cancelled."""
    with _watchdog.watching() as mark:
        return _run_marked(command, folder, environment, limits, mark)


def _run_marked(
    command: Sequence[str], folder: Path, environment: Mapping[str, str], limits: Limits, mark: str
) -> Exit:
    with (folder / LOG).open("ab") as log:
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env={**os.environ, "PWD": str(folder), **environment, watchdog.MARK: mark},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                **_OWN_GROUP,
            )
        except (OSError, ValueError) as error:
            return Exit(None, f"{command[0]} could not be started: {getattr(error, 'strerror', error)}.")
    _watchdog.tell(f"+{process.pid}\n")
    monitor = _Monitor(process.pid, mark, limits)
    monitor.start()
    try:
        code = process.wait()  # With no timeout here: that would poll, and add to every short run.
        while sys.platform == "win32" and code == 0 and watchdog.marked(mark):
            time.sleep(_POLL_SECONDS)  # Some launchers there return before their solver does.
    finally:
        monitor.done.set()
        monitor.join()
        if process.returncode != 0:
            watchdog.end_all([process.pid] if process.returncode is None else [], mark)
        watchdog.end_group(process.pid)
        _watchdog.tell(f"-{process.pid}\n")
    if monitor.cancelled:
        raise CampaignEndedError
    return Exit(code, monitor.error)


class _Monitor(threading.Thread):
    """Ends a process tree that passes its limits."""

    def __init__(self, process_id: int, mark: str, limits: Limits) -> None:
        super().__init__(daemon=True)
        self._process_id, self._mark, self._limits = process_id, mark, limits
        self._began = time.monotonic()
        self.done = threading.Event()
        self.error = ""
        self.cancelled = False

    def run(self) -> None:
        while not self.done.wait(_POLL_SECONDS):
            self.cancelled = self._limits.is_cancelled()
            self.error = self._limit_passed()
            if self.cancelled or self.error:
                watchdog.end_all([self._process_id], self._mark)
                return

    def _limit_passed(self) -> str:
        limits = self._limits
        if limits.seconds is not None and time.monotonic() - self._began > limits.seconds:
            return "The run timed out. If it only needs longer, raise the model's 'timeout'."
        if limits.memory is not None and self._memory() > limits.memory:
            return f"The run used over {limits.memory / 1e6:,.0f} MB. If it needs that, raise the model's 'memory'."
        return ""

    def _memory(self) -> int:
        total = 0
        for process in watchdog.tree(self._process_id):
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total
