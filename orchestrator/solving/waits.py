"""Waiting for a licence or for disk space, until the campaign ends."""

import shutil
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from orchestrator.solving.files import is_disk_full

T = TypeVar("T")

_DISK_POLL = 1.0
_USUAL_RESERVE = 200 * 10**6
_FULL = 256 * 1024


class CampaignEndedError(Exception):
    """The campaign ended while something was waiting or running."""


class Waits:
    """The waits of all a campaign's threads. It reports their reasons, and ends them all with the campaign."""

    def __init__(
        self,
        folders: Sequence[Path] = (),
        *,
        reserve: int | None = None,
        time_limit: float | None = None,
        notify: Callable[[str], None] = lambda notice: None,
    ) -> None:
        self._folders = folders
        self._reserve = reserve
        self._deadline = None if time_limit is None else time.monotonic() + time_limit
        self._notify = notify
        self._ended = threading.Event()
        self._lock = threading.Lock()
        self._reasons: list[str] = []

    @property
    def reasons(self) -> list[str]:
        """Why runs are waiting now."""
        with self._lock:
            return sorted(set(self._reasons))

    @property
    def time_is_up(self) -> bool:
        return self._deadline is not None and time.monotonic() >= self._deadline

    @property
    def seconds_left(self) -> float | None:
        return None if self._deadline is None else self._deadline - time.monotonic()

    def has_ended(self) -> bool:
        return self._ended.is_set() or self.time_is_up

    def end(self) -> None:
        self._ended.set()

    def sleep(self, seconds: float) -> None:
        if self._deadline is not None:
            seconds = min(seconds, max(0.0, self._deadline - time.monotonic()))
        self._ended.wait(seconds)
        if self.has_ended():
            raise CampaignEndedError

    @contextmanager
    def waiting(self, reason: str) -> Iterator[None]:
        with self._lock:
            is_news = reason not in self._reasons
            self._reasons.append(reason)
        try:
            if is_news:
                self._notify(reason)
            yield
        finally:
            with self._lock:
                self._reasons.remove(reason)

    def disk_is_full(self) -> bool:
        """Whether a solver may just have failed to write."""
        return any(_space(folder)[0] < _FULL for folder in self._folders)

    def wait_for_disk(self) -> None:
        for folder in self._folders:
            free, total = _space(folder)
            reserve = min(_USUAL_RESERVE, total // 20) if self._reserve is None else self._reserve
            reserve = max(reserve, _FULL)
            if free < reserve:
                with self.waiting(
                    f"Paused: the disk that holds {folder} has under {reserve / 1e6:,.1f} MB free. "
                    "Free some space, and the campaign goes on by itself."
                ):
                    while _space(folder)[0] < reserve:
                        self.sleep(_DISK_POLL)

    def write(self, action: Callable[[], T]) -> T:
        """Call an action that writes files, and retry it for as long as the disk or the quota is full."""
        while True:
            try:
                return action()
            except OSError as error:
                if not is_disk_full(error):
                    raise
            with self.waiting(
                "Paused: the disk is full. Free some space, and the campaign goes on by itself."
            ):
                self.sleep(5 * _DISK_POLL)


def _space(folder: Path) -> tuple[int, int]:
    """The free and the total bytes of a folder's disk, even if the folder has been deleted."""
    try:
        usage = shutil.disk_usage(folder)
    except FileNotFoundError:
        if folder.parent == folder:
            raise
        return _space(folder.parent)
    return usage.free, usage.total
