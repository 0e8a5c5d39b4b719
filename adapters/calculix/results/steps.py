"""Which step a frame of a .dat belongs to. Up to version 2.20 the file does not say."""

import re
from bisect import bisect_left
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from orchestrator.text.solver_numbers import fortran_float

from ...common.scanning import Span
from ..deck.steps import HARMONIC
from ..job import Job

_STA_ROW = re.compile(rb"(?m)^ *(\d+) +\d+ +\d+(U?) +\d+ +(\S+) +(\S+) +(\S+) *\r?$")
_LOGGED_STEP = re.compile(rb" STEP +(\d+)\s*\n|(Frequency|Buckling|Dynamic) analysis was selected")
_PROCEDURES = {
    "*FREQUENCY": "Frequency",
    "*BUCKLE": "Buckling",
    "*MODALDYNAMIC": "Dynamic",
    HARMONIC: "Harmonic",
}
STA_PRECISION = 6e-6
"""The .sta has six digits."""


class Increment(NamedTuple):
    """One attempt at an increment, as the .sta lists it."""

    step: int
    has_converged: bool
    total_time: float
    step_time: float
    size: float


def increments(sta: Path) -> list[Increment]:
    rows = _STA_ROW.findall(sta.read_bytes()) if sta.is_file() else []
    return [
        Increment(int(step), not failed, *(fortran_float(time.decode("latin-1")) for time in times))
        for step, failed, *times in rows
    ]


def converged_times(sta: Path) -> dict[int, list[float]]:
    """For each static or directly integrated step, the total time of every increment that converged."""
    times: dict[int, list[float]] = {}
    for increment in increments(sta):
        if increment.has_converged:
            times.setdefault(increment.step, []).append(increment.total_time)
    return times


def _logged_procedures(log: Path) -> dict[int, str]:
    procedures, step = {}, 0
    for _, piece in Span(log).pieces():
        for number, procedure in _LOGGED_STEP.findall(piece):
            step = int(number or step)
            procedures[step] = procedure.decode()
    return procedures


class Steps:
    """Numbers the steps of a .dat in order, from the job's .sta and its log or deck. None means unknown."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._times = converged_times(job.file(".sta"))
        self.current: int | None = None
        """The step of the last table of eigenvalues."""
        self._step = 0
        self._increments_passed = 0
        self._frequency = 0.0

    def has_failed(self, step: int | None, increment: int) -> bool:
        """Whether the .sta shows that this increment was tried, and did not converge."""
        return step == self._last_failed_step and increment > len(self._times.get(step or 0, ()))

    @cached_property
    def _last_failed_step(self) -> int:
        last = increments(self._job.file(".sta"))[-1:]
        return last[0].step if last and not last[0].has_converged else -1

    def at_frequency(self, frequency: float) -> int | None:
        """A step of steady-state dynamics sweeps upwards, so a lower frequency begins the next."""
        is_next = self._procedures.get(self._step) != "Harmonic" or frequency < self._frequency
        self._frequency = frequency
        return self.next_of("Harmonic") if is_next else self._step

    def at_time(self, time: float) -> int | None:
        margin = STA_PRECISION * abs(time)
        for step, times in self._times.items():
            if step < self._step:
                continue
            index = bisect_left(times, time - margin, self._increments_passed if step == self._step else 0)
            if index < len(times) and times[index] <= time + margin:
                self._step, self._increments_passed = step, index + 1
                return step
        if len(self._procedures) == 1:
            return next(iter(self._procedures))
        # Modal dynamics leaves no trace in the .sta, so two such steps in a row cannot be told apart.
        modal = [step for step in self._of("Dynamic", self._step) if step not in self._times]
        modal = modal or self._of("Harmonic", self._step)  # With HARMONIC=NO, it prints times.
        if not modal or modal[0] + 1 in modal:
            return None
        self._step = modal[0]
        return self._step

    def coming(self, procedure: str) -> int | None:
        """The next 'Frequency', 'Buckling' or 'Harmonic' step."""
        return next(iter(self._of(procedure, self._step + 1)), None)

    def next_of(self, procedure: str) -> int | None:
        """Move on to the next step of this procedure."""
        self.current = self.coming(procedure)
        if self.current is not None:
            self._step, self._increments_passed = self.current, 0
        return self.current

    def only(self, procedure: str) -> int | None:
        """The step of this procedure, if there is just one."""
        steps = self._of(procedure, 0)
        return steps[0] if len(steps) == 1 else None

    def _of(self, procedure: str, first: int) -> list[int]:
        return [step for step, name in self._procedures.items() if name == procedure and step >= first]

    @cached_property
    def _procedures(self) -> dict[int, str]:
        job = self._job
        logged = _logged_procedures(job.log) if job.log else {}
        typed = {step.number: _PROCEDURES.get(step.procedure.keyword, "") for step in job.steps}
        # The log has no word for steady-state dynamics.
        return (
            logged | {step: name for step, name in typed.items() if name == "Harmonic"} if logged else typed
        )
