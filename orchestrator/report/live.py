"""Progress on standard error: one line that updates in a terminal, and plain log lines elsewhere."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from orchestrator.campaign.plan import Plan
from orchestrator.campaign.progress import Observer, Progress
from orchestrator.report.wording import duration, listed
from orchestrator.text.printable import printable

_SHORTEST_GAP, _LONGEST_GAP = 2.0, 300.0


@contextmanager
def watching(plan: Plan) -> Iterator[Observer]:
    workers = f", {plan.workers} at a time" if plan.model_spec else ""
    varied = listed(plan.open_constants.names)
    task = varied and f"a {'sweep' if plan.study.sweep else 'design'} of {varied} by "
    opening = f"{plan.study.name}: {task}{plan.study.method}, at most {plan.max_runs:,} runs{workers}"
    with showing(opening) as observer:
        yield observer


@contextmanager
def showing(opening: str) -> Iterator[Observer]:
    if not sys.stderr.isatty():
        yield LogLines(opening)
        return
    line = LiveLine(opening)
    with line.status:
        yield line


def progress_line(progress: Progress) -> str:
    parts = [f"{progress.done:,} runs done", f"{progress.running} running"]
    if progress.pf:
        parts.append(f"pf {progress.pf:.2e}")
        parts += [] if progress.beta is None else [f"beta {progress.beta:.2f}"]
        if progress.provisional:
            parts.append(progress.provisional)
        elif progress.cov is not None:
            parts.append(f"cov {progress.cov:.2f}")
    if progress.waiting:
        parts.append("held up")
    elif progress.seconds_left is not None:
        parts.append(f"roughly {duration(progress.seconds_left)} left")
    return ", ".join(parts)


class LogLines:
    """Writes progress as log lines, at intervals that grow as the campaign goes on."""

    def __init__(self, opening: str) -> None:
        self._opening: str | None = opening
        self._due = _SHORTEST_GAP

    def progress(self, progress: Progress) -> None:
        if self._opening is not None:
            self.notice(self._opening)
            self._opening = None
        if progress.seconds >= self._due:
            self._due = progress.seconds + min(max(_SHORTEST_GAP, progress.seconds / 5), _LONGEST_GAP)
            self.notice(progress_line(progress))

    def notice(self, text: str) -> None:
        with suppress(OSError):  # A closed pipe or a full log disk must not end the campaign.
            print(time.strftime("%H:%M:%S"), printable(text), file=sys.stderr, flush=True)


class LiveLine:
    def __init__(self, opening: str) -> None:
        from rich.console import Console

        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        self.status = self._console.status("Starting")
        self.notice(opening)

    def progress(self, progress: Progress) -> None:
        self.status.update(progress_line(progress))

    def notice(self, text: str) -> None:
        self._console.print(printable(text))
