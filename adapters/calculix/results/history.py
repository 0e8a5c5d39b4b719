"""The instants of a job's .dat or .frd files, through all its restarts."""

from collections.abc import Iterator

from orchestrator.solving.adapter import CutOffError

from ..job import Job
from . import dat, frd
from .steps import Steps, converged_times
from .tables import Instant, Kind


def instants(job: Job, suffix: str) -> Iterator[Instant]:
    """A restart from an earlier step takes the place of what its forerunner computed beyond that step."""
    stages = job.stages
    firsts = [min(converged_times(stage.file(".sta")), default=None) for stage in stages[1:]]
    for index, stage in enumerate(stages):
        superseded = min(filter(None, firsts[index:]), default=None)
        for instant in _of_stage(stage, suffix):
            if superseded is None or instant.step is None or instant.step < superseded:
                yield instant


def last_state(job: Job, suffix: str) -> Instant | None:
    """The last increment that the last stage wrote."""
    last = None
    for instant in _of_stage(job, suffix):
        if instant.kind in (Kind.STATE, Kind.REFERENCE) and not instant.holds_eigenvalues:
            last = instant
    return last


def _of_stage(stage: Job, suffix: str) -> Iterator[Instant]:
    path = stage.output(suffix)
    if path is None:
        return
    if suffix == ".frd":
        yield from frd.instants(path, Steps(stage))
        return
    yield from dat.instants(path, Steps(stage))
    if dat.is_cut_off(path):
        raise CutOffError(f"{path} is cut off")
