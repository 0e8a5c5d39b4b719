"""Choosing among a run's F06, punch and OP2 files, and checking that a punch file is complete."""

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

from orchestrator.solving.adapter import MissingResponseError, Outputs, Reading
from orchestrator.solving.responses.response import Moment, Response

from ...common.rows import GLOBAL, Query, Row, Source, Unread, cut_off, outputs_for, select
from ..job import Job, find_job
from . import f06, op2, punch
from .summary import last_load_step, summarise

_ENTITIES = {
    **dict.fromkeys(["displacement", "velocity", "acceleration", "reaction", "temperature"], ("node",)),
    **dict.fromkeys(["stress", "strain", "plastic_strain", "force"], ("element",)),
    **dict.fromkeys(["frequency", "buckling_factor", "eigenvalue"], ("mode",)),
    "energy": ("element", GLOBAL),
}


def readings(outputs: Outputs, response: Response) -> Iterator[Reading]:
    if response.mode is not None and _ENTITIES.get(response.result or "", ("mode",)) != ("mode",):
        raise MissingResponseError("mode shapes have an arbitrary scale, and are not read.")
    return select(sources(outputs_for(response, outputs), response), response, _ENTITIES)


def sources(outputs: Outputs, response: Response | None = None) -> list[Source]:
    job = find_job(outputs)
    chosen = [outputs.file] if outputs.file in job.results else job.results
    return [partial(_rows, job, path, response) for path in chosen if path]


def _rows(job: Job, path: Path, response: Response | None, query: Query) -> Iterator[Row | Unread]:
    by_step = response is not None and response.step is not None
    rows: Iterable[Row | Unread]
    if path == job.f06:
        rows = f06.rows(path, query, by_step=by_step)
    elif by_step and summarise(job.f06).steps > 1:
        rows = [Unread(query.result or "", f"the steps in {path.name} (choose with 'at')", leaves_gap=False)]
    elif path == job.op2:
        rows = op2.rows(path, summarise(job.f06), query)
    else:
        rows = punch.rows(path, summarise(job.f06), query)
        rows = _checked_for_end(rows, job, response, query) if response else rows
    return _without_repeats(rows)


def _without_repeats(rows: Iterable[Row | Unread]) -> Iterator[Row | Unread]:
    """A nonlinear run may give an element's stresses in two tables. Keep to the one that comes first."""
    first_kind: dict[tuple[str, int | None], bool] = {}
    for row in rows:
        if isinstance(row, Row) and row.time is not None and row.entity == "element":
            is_repeat = first_kind.setdefault((row.result, row.number), row.is_nonlinear) != row.is_nonlinear
            if is_repeat:
                continue
        yield row


def _checked_for_end(
    rows: Iterable[Row | Unread], job: Job, response: Response, query: Query
) -> Iterator[Row | Unread]:
    """Pass a punch file's rows on, then compare how far they reach with how far the F06 says the run got."""
    last = None
    for row in rows:
        last = row if isinstance(row, Row) and query.matches(row) else last
        yield row
    asked = response.subcase if response.subcase is not None else response.step
    if last is None or job.punch is None or (asked is not None and asked < (last.step or 1)):
        return
    needed = response.at.time if isinstance(response.at, Moment) else None
    if needed is not None and last.time is not None and needed <= last.time * (1 + 1e-6):
        return
    subcase = summarise(job.f06).last_punched_subcase(last.result)
    if asked is None and subcase is not None and (last.step or 1) < subcase:
        raise cut_off(job.punch, f"it stops before subcase {subcase}. If that is meant, give 'subcase'")
    end = last_load_step(job.f06) if last.time is not None and subcase in (None, last.step) else None
    if last.time is not None and end is not None and last.time < end - 1e-3:
        raise cut_off(job.punch, f"it stops at load step {last.time:g}, and the run reached {end:g}")
