"""A job's walltime: each queue's way to write it, and how much of it a run needs."""

import math
import re
from dataclasses import dataclass

_DIRECTIVES = {
    "slurm": r"(?:\s-t\s*|\s--time[=\s]\s*)",
    "pbs": r"\bwalltime=",
    "sge": r"\b[hs]_rt=",
    "lsf": r"\s-W\s+",
}
_USABLE = 0.9
"""A job spends some of its walltime on starting, so a run can count on this share only."""
_SPREAD = 1.5
"""The next run may take this many times as long as the longest so far."""
_LONGEST_MARGIN = 30.0


@dataclass(frozen=True)
class Walltime:
    seconds: float
    """This is infinite if the job states no limit."""
    is_default: bool = False

    def __str__(self) -> str:
        if math.isinf(self.seconds):
            return "the queue's own walltime"
        return f"{'the default' if self.is_default else 'a'} walltime of {clock(self.seconds)}"

    @property
    def margin(self) -> float:
        """Time for a run's files to go out and come back, and for the clocks to differ."""
        return min(_LONGEST_MARGIN, self.seconds / 20)

    def holds(self, timeout: float) -> bool:
        return timeout <= _USABLE * self.seconds

    def needed(self, timeout: float | None, longest_run: float) -> float:
        """The time that a job must have left to begin a run."""
        is_bound = timeout is not None and self.holds(timeout)
        return self.margin + (timeout if timeout and is_bound else _SPREAD * longest_run)

    def warnings(self, timeout: float | None) -> tuple[str, ...]:
        if timeout is None or self.holds(timeout):
            return ()
        return (
            f"The cluster's jobs have {self}, which is too short for the model's 'timeout' of "
            f"{clock(timeout)}: the queue may end a run first. Raise the cluster's 'walltime' to a few times "
            "the timeout, or lower the timeout.",
        )


def clock(seconds: float) -> str:
    minutes, rest = divmod(math.ceil(seconds), 60)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{rest:02d}"


def write_walltime(queue: str, seconds: float) -> str:
    """LSF takes hours and minutes only."""
    return clock(60 * math.ceil(seconds / 60))[:-3] if queue == "lsf" else clock(seconds)


def stated_walltime(queue: str, directive: str) -> str | None:
    """The walltime in one line of a job's header, as it is written there."""
    found = re.search(_DIRECTIVES[queue] + r"""["']?([^\s,"'/]+)""", directive)
    return found[1] if found else None


def read_walltime(queue: str, text: str) -> float:
    """The seconds that this queue takes the text for. Zero, and words such as UNLIMITED, set no limit."""
    found = re.fullmatch(r"(?:(\d+)-)?(\d*(?::\d*){0,3})(?:\.\d+)?", text)
    if found is None:
        return math.inf
    parts = [int(part or 0) for part in found[2].split(":")]
    if found[1] is not None:
        parts = [int(found[1]), *parts, 0, 0][:4]
    elif (queue, len(parts)) in (("slurm", 1), ("lsf", 1), ("lsf", 2)):
        parts.append(0)  # These end in minutes.
    return sum(part * unit for part, unit in zip(parts[::-1], (1, 60, 3600, 86400), strict=False)) or math.inf
