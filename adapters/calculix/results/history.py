"""The frames of a job's .dat or .frd files, through all its restarts."""

from collections.abc import Iterator

from orchestrator.solving.adapter import CutOffError

from ..job import Job
from . import dat, frd
from .steps import Steps, converged_times
from .tables import Frame, FrameKind


def frames(job: Job, suffix: str) -> Iterator[Frame]:
    """A restart from an earlier step replaces what the stage before it computed beyond that step."""
    stages = job.stages
    firsts = [min(converged_times(stage.file(".sta")), default=None) for stage in stages[1:]]
    for index, stage in enumerate(stages):
        superseded = min(filter(None, firsts[index:]), default=None)
        for frame in _of_stage(stage, suffix):
            if superseded is None or frame.step is None or frame.step < superseded:
                yield frame


def last_state(job: Job, suffix: str) -> Frame | None:
    """The last increment that the last stage wrote."""
    last = None
    for frame in _of_stage(job, suffix):
        if frame.kind in (FrameKind.STATE, FrameKind.REFERENCE) and not frame.holds_eigenvalues:
            last = frame
    return last


def _of_stage(stage: Job, suffix: str) -> Iterator[Frame]:
    if path := stage.output(suffix):
        yield from (frd if suffix == ".frd" else dat).frames(path, Steps(stage))
        if suffix == ".dat" and dat.is_cut_off(path):
            raise CutOffError(f"{path} is cut off")
