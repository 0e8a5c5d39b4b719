"""A job's .dat and .frd through all its restarts, each listed once and each table parsed once."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from orchestrator.solving.adapter import CutOffError

from ..deck.steps import Step
from ..job import Job
from . import dat, frd
from .expansion import Expansion
from .frd_mesh import FrdMesh
from .steps import Steps, converged_times
from .tables import Frame, FrameKind, Rows, Table

SUFFIXES = (".dat", ".frd")
_MOST_BYTES_HELD = 400 * 10**6
"""Beyond this, the tables of a long history are parsed again for each response."""


@dataclass(frozen=True)
class Listing:
    frames: list[Frame]
    """Those whose tables are whole."""
    damage: CutOffError | None


class Files:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.model = job.model
        self._listings: dict[str, Listing] = {}
        self._rows: dict[Table, Rows] = {}
        self._room = _MOST_BYTES_HELD

    def listing(self, suffix: str) -> Listing:
        if suffix not in self._listings:
            frames, damage = [], None
            try:
                for frame in self._frames(suffix):
                    if all(table.is_complete for table in frame.tables):
                        frames.append(frame)
            except CutOffError as error:
                damage = error
            self._listings[suffix] = Listing(frames, damage)
        return self._listings[suffix]

    def _frames(self, suffix: str) -> Iterator[Frame]:
        """A restart from an earlier step replaces what the stage before it computed beyond that step."""
        stages = self.job.stages
        firsts = [min(converged_times(stage.file(".sta")), default=None) for stage in stages[1:]]
        for index, stage in enumerate(stages):
            superseded = min(filter(None, firsts[index:]), default=None)
            for frame in _of_stage(stage, suffix):
                if superseded is None or frame.step is None or frame.step < superseded:
                    yield frame

    def rows(self, table: Table) -> Rows:
        if table in self._rows:
            return self._rows[table]
        rows = table.read()
        self._room -= rows.values.nbytes + 2 * rows.ids.nbytes
        if self._room > 0:
            self._rows[table] = rows
        return rows

    def step(self, number: int | None) -> Step | None:
        steps = self.job.steps
        return steps[number - 1] if number is not None and 0 < number <= len(steps) else None

    @cached_property
    def written_mesh(self) -> FrdMesh | None:
        paths = filter(None, (stage.output(".frd") for stage in self.job.stages))
        return next(filter(None, map(FrdMesh.read, paths)), None)

    @cached_property
    def expansion(self) -> Expansion | None:
        return Expansion(self.model, self.written_mesh) if self.model and self.written_mesh else None

    @cached_property
    def may_remove_elements(self) -> bool:
        """Then a place that the output lacks need not be a fault."""
        return len(self.job.stages) > 1 or bool(self.model and self.model.deck.named("*MODELCHANGE"))


def last_state(stage: Job, suffix: str) -> Frame | None:
    """The last increment that one stage wrote."""
    last = None
    for frame in _of_stage(stage, suffix):
        if frame.kind in (FrameKind.STATE, FrameKind.REFERENCE) and not frame.holds_eigenvalues:
            last = frame
    return last


def _of_stage(stage: Job, suffix: str) -> Iterator[Frame]:
    if path := stage.output(suffix):
        yield from (frd if suffix == ".frd" else dat).frames(path, Steps(stage))
        if suffix == ".dat" and dat.is_cut_off(path):
            raise CutOffError(f"{path} is cut off")
