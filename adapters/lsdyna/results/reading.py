"""Choosing among a run's outputs, gathering their rows into states, and checking that they reach the end."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from orchestrator.solving.adapter import Outputs, Reading
from orchestrator.solving.responses.response import Moment, Response

from ...common.rows import GLOBAL, Query, Row, Source, cut_off, outputs_for, select
from ..job import BINOUT, binouts_of_one_job, find_logs, kind_of, result_files
from ..verdict import TIME_ROUNDING, Termination, read_termination
from . import binout
from .text_outputs import READERS, Item

# The results of each file, and the kind of place that each belongs to.
_RESULTS = {
    "nodout": {"displacement": ["node"], "velocity": ["node"], "acceleration": ["node"]},
    "elout": {result: ["element"] for result in ("stress", "strain", "plastic_strain", "force")},
    "glstat": {"energy": [GLOBAL], "velocity": [GLOBAL]},
    "matsum": {"energy": ["part"], "velocity": ["part"]},
    "rcforc": {"force": ["contact"]},
    "spcforc": {"reaction": ["node", GLOBAL]},
    "eigout": {result: ["mode"] for result in ("frequency", "buckling_factor", "eigenvalue")},
}
_ENTITIES = {
    result: [entity for held in _RESULTS.values() for entity in held.get(result, ())]
    for results in _RESULTS.values()
    for result in results
}


def readings(outputs: Outputs, response: Response) -> Iterator[Reading]:
    outputs = outputs_for(response, outputs)
    needed = response.at.time if isinstance(response.at, Moment) else None
    ending = read_termination(find_logs(outputs.folder, outputs.file))
    return select(sources(outputs, _Extent(ending, needed)), response, _ENTITIES)


@dataclass(frozen=True)
class _Extent:
    """The time that an output has to reach in order to be complete."""

    ending: Termination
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


def sources(outputs: Outputs, extent: _Extent | None = None) -> list[Source]:
    """Text files come first, since they need no extra package."""
    files = result_files(outputs.folder)
    binouts, named = files.get(BINOUT, []), None
    if outputs.file and (kind := kind_of(outputs.file)):
        files, named = {kind: [outputs.file]}, outputs.file
    texts = {kind: files[kind][0] for kind in _RESULTS if kind in files}
    found = [(kind, path, partial(READERS[kind], path)) for kind, path in texts.items()]
    if BINOUT in files:
        read = partial(_binout_items, binouts, named)
        found += [(kind, files[BINOUT][0], partial(read, kind)) for kind in binout.READERS]
    return [
        partial(_rows, kind, path, read, extent or _Extent(Termination(), None)) for kind, path, read in found
    ]


def _binout_items(binouts: list[Path], named: Path | None, kind: str, query: Query) -> Iterator[Item]:
    return binout.items(binouts_of_one_job(binouts, named), kind, query)


def _rows(
    kind: str, path: Path, read: Callable[[Query], Iterable[Item]], extent: _Extent, query: Query
) -> Iterator[Row]:
    if query.result is not None and query.entity not in _RESULTS[kind].get(query.result, ()):
        return
    times: list[float] = []
    waiting: list[Row] = []
    size_before = size = 0
    # A state waits for the next one, so that the last can be checked before any of it is given.
    for time, rows in _states(read(query), query):
        yield from waiting
        if times and extent.is_met(times[-1]) and query.result:
            return
        times.append(time)
        waiting, size_before, size = rows, size, sum(len(row.values) for row in rows)
    if size < size_before:
        raise cut_off(path, f"its last state, at time {times[-1]:g}, holds less than the one before")
    yield from waiting
    if kind != "eigout":
        extent.check(path, times)


def _states(items: Iterable[Item], query: Query) -> Iterator[tuple[float, list[Row]]]:
    """The rows of each time. A place's rows are merged, since a file may list its rotations separately."""
    time = None
    rows: dict[tuple[str, str, int | None, str], Row] = {}
    for item in items:
        if not isinstance(item, Row):
            if time is not None and item != time:
                yield time, list(rows.values())
                rows = {}
            time = item
        elif time is not None and query.matches(item):
            item.time = time
            key = (item.result, item.entity, item.number, item.location)
            rows.setdefault(key, item).values.update(item.values)
    if time is not None:
        yield time, list(rows.values())
