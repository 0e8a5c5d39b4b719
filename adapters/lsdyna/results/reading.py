"""Choosing among a run's outputs, gathering their rows into states, and checking that they reach the end."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from orchestrator.solving.adapter import Outputs, Reading
from orchestrator.solving.responses.response import Moment, Response

from ...common.rows import WHOLE, Row, Source, Want, cut_off, outputs_for, pick
from ..job import BINOUT, binouts_of_one_job, kind_of, logs, result_files
from ..verdict import TIME_ROUNDING, Ending, read_ending
from . import binout
from .text_outputs import READERS, Item

# The results of each file, and the kind of place that each belongs to.
_HOLDS = {
    "nodout": {"displacement": ["node"], "velocity": ["node"], "acceleration": ["node"]},
    "elout": {result: ["element"] for result in ("stress", "strain", "plastic_strain", "force")},
    "glstat": {"energy": [WHOLE], "velocity": [WHOLE]},
    "matsum": {"energy": ["part"], "velocity": ["part"]},
    "rcforc": {"force": ["contact"]},
    "spcforc": {"reaction": ["node", WHOLE]},
    "eigout": {result: ["mode"] for result in ("frequency", "buckling_factor", "eigenvalue")},
}
_OWNERS = {
    result: [owner for held in _HOLDS.values() for owner in held.get(result, ())]
    for results in _HOLDS.values()
    for result in results
}


def readings(outputs: Outputs, response: Response) -> Iterator[Reading]:
    outputs = outputs_for(response, outputs)
    needed = response.at.time if isinstance(response.at, Moment) else None
    ending = read_ending(logs(outputs.folder, outputs.file))
    return pick(sources(outputs, _Reach(ending, needed)), response, _OWNERS)


@dataclass(frozen=True)
class _Reach:
    """How far in time an output has to go."""

    ending: Ending
    needed: float | None
    """The one time that is asked for, if it is not the whole history."""

    def check(self, path: Path, times: list[float]) -> None:
        """These files have no end mark. One is cut off if another state was due before the run ended."""
        ending = self.ending
        end = ending.time if ending.time is not None else ending.planned_time
        if not ending.is_normal or end is None or not times or self.is_met(times[-1]):
            return
        gap = end - times[-1]
        # An explicit run's clock has moved on by a cycle since its last state.
        if gap <= TIME_ROUNDING * end + (0 if ending.is_implicit else 1.5 * ending.cycle_time):
            return
        if len(times) > 1:
            interval = max((times[-1] - times[0]) / (len(times) - 1), 0.9 * (times[-1] - times[-2]))
            if gap < interval - 5e-6 * end:
                return
        raise cut_off(path, f"its last state is at time {times[-1]:g}, and the run ended at {end:g}")

    def is_met(self, time: float) -> bool:
        return self.needed is not None and time >= self.needed


def sources(outputs: Outputs, reach: _Reach | None = None) -> list[Source]:
    """Text files first, since they need no extra package."""
    files = result_files(outputs.folder)
    binouts, named = files.get(BINOUT, []), None
    if outputs.file and (kind := kind_of(outputs.file)):
        files, named = {kind: [outputs.file]}, outputs.file
    found = [
        (kind, files[kind][0], partial(READERS[kind], files[kind][0])) for kind in _HOLDS if kind in files
    ]
    if BINOUT in files:
        read = partial(_binout_items, binouts, named)
        found += [(kind, files[BINOUT][0], partial(read, kind)) for kind in binout.READERS]
    return [partial(_rows, kind, path, read, reach or _Reach(Ending(), None)) for kind, path, read in found]


def _binout_items(binouts: list[Path], named: Path | None, kind: str, want: Want) -> Iterator[Item]:
    return binout.items(binouts_of_one_job(binouts, named), kind, want)


def _rows(
    kind: str, path: Path, read: Callable[[Want], Iterable[Item]], reach: _Reach, want: Want
) -> Iterator[Row]:
    if want.result is not None and want.owner not in _HOLDS[kind].get(want.result, ()):
        return
    times: list[float] = []
    waiting: list[Row] = []
    size_before = size = 0
    # A state waits for the next one, so that the last can be checked before any of it is given.
    for time, rows in _states(read(want), want):
        yield from waiting
        if times and reach.is_met(times[-1]) and want.result:
            return
        times.append(time)
        waiting, size_before, size = rows, size, sum(len(row.values) for row in rows)
    if size < size_before:
        raise cut_off(path, f"its last state, at time {times[-1]:g}, holds less than the one before")
    yield from waiting
    if kind != "eigout":
        reach.check(path, times)


def _states(items: Iterable[Item], want: Want) -> Iterator[tuple[float, list[Row]]]:
    """The wanted rows of each time. A place's rows are merged, since its rotations, say, come apart."""
    time = None
    rows: dict[tuple[str, str, int | None, str], Row] = {}
    for item in items:
        if not isinstance(item, Row):
            if time is not None and item != time:
                yield time, list(rows.values())
                rows = {}
            time = item
        elif time is not None and want.admits(item):
            item.time = time
            rows.setdefault((item.result, item.owner, item.number, item.spot), item).values.update(
                item.values
            )
    if time is not None:
        yield time, list(rows.values())
