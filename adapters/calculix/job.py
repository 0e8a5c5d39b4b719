"""The files of a CalculiX job, and of the stages before its restarts."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count, takewhile
from pathlib import Path

from orchestrator.errors import InputError, SolverError
from orchestrator.solving.adapter import LOG, Outputs

from ..common.scanning import head
from .deck.cards import Deck
from .deck.model import Model
from .deck.steps import Step, steps_of

NAME = "job"
BUCKLING_CHECK = "buckling_check"
"""The name of a second job, which buckles the model under a smaller load."""
RESTART_DECK = "restart.inp"
_STAGE_FILES = (".inp", ".dat", ".frd", ".sta", ".cvg")
_LOG_SUFFIXES = (".log", ".out", ".txt", ".stdout")


@dataclass(frozen=True)
class Job:
    folder: Path
    name: str
    only: Path | None = None
    """The one output file to read, if the user named one."""

    @classmethod
    def find(cls, outputs: Outputs) -> "Job":
        """The job that a user means. One that was run by hand may have any name."""
        file = outputs.file
        if file is not None and not _is_log(file) and file.suffix.lower() not in (".inp", ".sta", ".cvg"):
            return cls(file.parent, file.stem, only=file)
        if file is not None and file.with_suffix(".dat").exists():
            return cls(file.parent, file.stem)
        if (outputs.folder / f"{NAME}.dat").exists():
            return cls(outputs.folder, NAME)
        names = sorted({path.stem for path in outputs.folder.glob("*") if path.suffix in (".dat", ".frd")})
        if len(names) > 1 and file is None and not (outputs.folder / LOG).exists():
            raise InputError(f"{outputs.folder} holds several jobs ({', '.join(names[:5])}). Name one file.")
        return cls(outputs.folder, names[0] if len(names) == 1 else NAME)

    def file(self, suffix: str) -> Path:
        return self.folder / f"{self.name}{suffix}"

    @cached_property
    def deck(self) -> Deck | None:
        return Deck.read(self.file(".inp"))

    @cached_property
    def log(self) -> Path | None:
        """Our own log or, for a job run by hand, standard output as someone saved it."""
        if (self.folder / LOG).exists():
            is_set_aside = self.name != NAME and self.file(".log").exists()
            return self.file(".log") if is_set_aside else self.folder / LOG
        logs = [path for path in sorted(self.folder.glob("*")) if _is_log(path)]
        if named := [path for path in logs if path.stem == self.name]:
            return named[0]
        is_alone = all(path.stem == self.name for path in self.folder.glob("*.dat"))
        return logs[0] if len(logs) == 1 and is_alone else None

    @cached_property
    def stages(self) -> list["Job"]:
        """The stages that were set aside, in order, and then this one."""
        if self.name != NAME or self.only:
            return [self]
        earlier = (Job(self.folder, f"stage{number}") for number in count(1))
        return [*takewhile(lambda stage: stage.file(".dat").exists(), earlier), self]

    @cached_property
    def model(self) -> Model | None:
        """What the first stage's deck defines. A restart's own deck has no mesh."""
        deck = self.stages[0].deck
        return None if deck is None or deck.is_restart else Model(deck)

    @cached_property
    def steps(self) -> list[Step]:
        """The job's steps, if its deck is at hand and holds them all."""
        deck = self.deck
        return [] if deck is None or deck.is_restart or len(self.stages) > 1 else list(steps_of(deck))

    def output(self, suffix: str) -> Path | None:
        """The .dat or the .frd, if it is there and is to be read."""
        if self.only is None:
            return self.file(suffix) if self.file(suffix).is_file() else None
        is_frd = self.only.suffix.lower() == ".frd" or head(self.only, 64).lstrip().startswith(b"1C")
        return self.only if is_frd == (suffix == ".frd") and self.only.is_file() else None


def _is_log(path: Path) -> bool:
    is_candidate = path.suffix.lower() in _LOG_SUFFIXES or path.name == "log"
    return path.name == LOG or (
        is_candidate and path.is_file() and b"CalculiX Version" in head(path, 1 << 16)
    )


def result_files(folder: Path) -> Iterator[Path]:
    """The .sta tells the steps of a .dat apart, and spooles.out shows a singular matrix."""
    job = Job(folder, NAME)
    outputs = [stage.file(suffix) for suffix in (".sta", ".dat", ".frd") for stage in job.stages]
    logs = [*(stage.file(".log") for stage in job.stages[:-1]), folder / "spooles.out"]
    return filter(Path.is_file, [folder / f"{BUCKLING_CHECK}.dat", *outputs, *logs])


def next_stage(folder: Path) -> bool:
    """If the folder holds restart.inp, make it the job, to start from what the last stage saved."""
    if not (folder / RESTART_DECK).exists():
        return False
    job = Job(folder, NAME)
    if job.file(".rout").exists():
        job.file(".rout").replace(job.file(".rin"))
    elif not job.file(".rin").exists():
        raise SolverError(f"{RESTART_DECK} asks for a restart, but nothing was saved. Add *RESTART, WRITE.")
    aside = Job(folder, f"stage{len(job.stages)}")
    for suffix in _STAGE_FILES:
        if job.file(suffix).exists():
            job.file(suffix).replace(aside.file(suffix))
    (folder / RESTART_DECK).replace(job.file(".inp"))
    return True
