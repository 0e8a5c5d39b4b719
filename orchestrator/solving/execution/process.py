"""Running one command, within limits, so that nothing of it outlives the run."""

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
from orchestrator.solving.waits import EndedError

_POLL_SECONDS = 0.1
_APART: dict[str, Any] = {"process_group": 0}
"""So that Ctrl-C reaches the campaign alone, which then ends its solvers in good order.

Not a new session: Linux schedules each of those as a group of its own, which slows short runs by a tenth.
"""
if sys.platform == "win32":
    _APART = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}


@dataclass(frozen=True)
class Limits:
    seconds: float | None = None
    memory: int | None = None
    is_cancelled: Callable[[], bool] = lambda: False


@dataclass(frozen=True)
class Exit:
    code: int | None
    trouble: str = ""
    """Why the command could not start, or was ended."""


class _Guard:
    """This process's watchdog. It is started with the first solver, and stays until it is dismissed."""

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
                    command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, bufsize=0, **_APART
                )
            assert self._process.stdin is not None
            with suppress(OSError):
                self._process.stdin.write(line.encode())

    @contextmanager
    def watching(self) -> Iterator[str]:
        """Gives the mark for one command."""
        with self._lock:
            self._commands += 1
        try:
            self.tell()
            yield f"{self.prefix}.{uuid.uuid4().hex}"
        finally:
            with self._lock:
                self._commands -= 1

    def dismiss(self) -> None:
        """It ends whatever finished solvers left behind, and goes, unless another campaign here needs it."""
        with self._lock:
            if self._process is not None and not self._commands:
                leaving, self._process, self.prefix = self._process, None, uuid.uuid4().hex
                with suppress(subprocess.TimeoutExpired):
                    leaving.communicate(timeout=5)


_guard = _Guard()
dismiss_watchdog = _guard.dismiss


def run_process(command: Sequence[str], folder: Path, environment: Mapping[str, str], limits: Limits) -> Exit:
    """Run to the end in `folder`, adding to its log. Raises EndedError if it is cancelled."""
    with _guard.watching() as mark:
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
                **_APART,
            )
        except (OSError, ValueError) as error:
            return Exit(None, f"{command[0]} could not be started: {getattr(error, 'strerror', error)}.")
    _guard.tell(f"+{process.pid}\n")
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
        _guard.tell(f"-{process.pid}\n")
    if monitor.cancelled:
        raise EndedError
    return Exit(code, monitor.trouble)


class _Monitor(threading.Thread):
    """Ends a process tree that passes its limits."""

    def __init__(self, process_id: int, mark: str, limits: Limits) -> None:
        super().__init__(daemon=True)
        self._process_id, self._mark, self._limits = process_id, mark, limits
        self._began = time.monotonic()
        self.done = threading.Event()
        self.trouble = ""
        self.cancelled = False

    def run(self) -> None:
        while not self.done.wait(_POLL_SECONDS):
            self.cancelled = self._limits.is_cancelled()
            self.trouble = self._limit_passed()
            if self.cancelled or self.trouble:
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
