"""Which step a frame of a .dat belongs to. Up to version 2.20 the file does not say."""

import re
from array import array
from bisect import bisect_left
from collections import defaultdict
from functools import cached_property
from pathlib import Path

from ...common.scanning import Span
from ..deck.cards import Deck
from ..job import Job

_STA_ROW = re.compile(rb" *(\d+) +\d+ +\d+ +\d+ +(\S+) +\S+ +\S+\s*")
_LOGGED_STEP = re.compile(rb" STEP +(\d+)\s*\n|(Frequency|Buckling|Dynamic) analysis was selected")
_PROCEDURES = {"*FREQUENCY": "Frequency", "*BUCKLE": "Buckling", "*MODALDYNAMIC": "Dynamic"}
STA_PRECISION = 6e-6
"""The .sta has six digits."""


def converged_times(sta: Path) -> dict[int, "array[float]"]:
    """For each static or directly integrated step, the total time of every increment that converged."""
    times: dict[int, array[float]] = defaultdict(lambda: array("d"))
    if sta.is_file():
        for row in filter(None, map(_STA_ROW.fullmatch, Span(sta).lines())):
            times[int(row[1])].append(float(row[2]))
    return dict(times)


def _logged_procedures(log: Path) -> dict[int, str]:
    procedures, step = {}, 0
    for _, piece in Span(log).pieces():
        for number, procedure in _LOGGED_STEP.findall(piece):
            step = int(number or step)
            procedures[step] = procedure.decode()
    return procedures


def _deck_procedures(deck: Deck) -> dict[int, str]:
    return {
        number: "".join(_PROCEDURES.get(card.keyword, "") for card in step)
        for number, step in enumerate(deck.steps, start=1)
    }


class Steps:
    """Numbers the steps of a .dat in order, from the job's .sta and its log or deck. None means unknown."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._times = converged_times(job.file(".sta"))
        self.current: int | None = None
        """The step of the last table of eigenvalues."""
        self._step = 0
        self._increments_passed = 0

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
        if not modal or modal[0] + 1 in modal:
            return None
        self._step = modal[0]
        return self._step

    def coming(self, procedure: str) -> int | None:
        """The next 'Frequency' or 'Buckling' step."""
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
        return logged or (_deck_procedures(job.deck) if job.deck and not job.deck.is_restart else {})
