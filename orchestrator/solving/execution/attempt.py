"""One attempt at a run, on any machine: write the inputs, solve, judge the outcome and read the responses."""

import math
import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path

from orchestrator.errors import InputError, SolverError
from orchestrator.solving.adapter import LOG, CutOffError, Outcome, Outputs, Verdict
from orchestrator.solving.decks.deck import Deck
from orchestrator.solving.decks.inputs import Snapshots
from orchestrator.solving.execution.process import Exit, Limits, run_process
from orchestrator.solving.execution.program import Program
from orchestrator.solving.files import json_digest
from orchestrator.solving.registry import find_adapter
from orchestrator.solving.responses.file_responses import UnfinishedFileError
from orchestrator.solving.responses.reading import Value, read_response
from orchestrator.solving.responses.response import Response
from orchestrator.solving.settings import ModelSettings, Words
from orchestrator.text.decoding import decode

MAX_STAGES = 200
_TAIL_LINES = 12
_LOG_BLOCK = 16 * 2**20


@dataclass(frozen=True)
class Job:
    """Everything that a worker needs to make one run."""

    settings: ModelSettings
    program: Program
    identity: str
    """A digest of the program's identity, as the cache key has it."""
    deck_name: str
    deck: Deck
    responses: Mapping[str, Response]
    keep_bytes: int


@dataclass(frozen=True)
class Readout:
    """The responses of a finished solve."""

    values: dict[str, Value] = field(default_factory=dict)
    error: InputError | CutOffError | None = None


@dataclass(frozen=True)
class Attempt:
    verdict: Verdict
    seconds: float = 0.0
    readout: Readout = field(default_factory=Readout)
    kept: tuple[str, ...] = ()
    """The files for the cache to keep."""
    left_out: tuple[str, ...] = ()
    """The files that were too large to keep. '*' stands for any of the solver's own result files."""

    @property
    def may_be_cut_off(self) -> bool:
        return isinstance(self.readout.error, UnfinishedFileError)


def attempt(job: Job, folder: Path, snapshots: Snapshots, is_cancelled: Callable[[], bool]) -> Attempt | None:
    """Solve in an empty folder. None means that the solver wrote to a shared input, and must start again."""
    if json_digest(job.program.identity()) != job.identity:
        raise SolverError(
            "The solver, or a script that it runs, is not the one that this campaign began with: it has been "
            "changed, or a worker has another. Make them the same, and start the study again."
        )
    are_intact = snapshots.stage(job.deck.rendered, job.deck.fixed, folder)
    began = time.monotonic()
    verdict = _Stages(job, folder, began, is_cancelled).run()
    seconds = time.monotonic() - began
    if not are_intact():
        return None
    readout = Readout()
    if verdict.outcome is Outcome.OK:
        readout = read_all(job.settings.solver, folder, job.responses)
        if isinstance(readout.error, CutOffError):
            verdict = Verdict(Outcome.LOST, str(readout.error))
    if verdict.outcome is not Outcome.OK:
        verdict = replace(verdict, message=_with_tail(verdict.message, folder))
    return Attempt(verdict, seconds, readout, *_files_to_keep(job, folder))


def read_all(solver: str, folder: Path, responses: Mapping[str, Response]) -> Readout:
    values = {}
    for name, response in responses.items():
        try:
            values[name] = read_response(find_adapter(solver), Outputs(folder), response)
        except (InputError, CutOffError) as error:
            return Readout(values, type(error)(f"Response '{name}': {error}"))
        except (ValueError, IndexError) as error:
            return Readout(values, CutOffError(f"Response '{name}': the output is garbled ({error})."))
        if not math.isfinite(values[name].number):
            return Readout({}, CutOffError(f"Response '{name}' is {values[name].number}."))
    return Readout(values)


class _Stages:
    """The commands of one run. They share its log and its timeout."""

    def __init__(self, job: Job, folder: Path, began: float, is_cancelled: Callable[[], bool]) -> None:
        self._job, self._folder, self._began, self._is_cancelled = job, folder, began, is_cancelled
        self._adapter = find_adapter(job.settings.solver)
        cores = job.settings.cores
        self._environment = {
            **{f"{library}_NUM_THREADS": str(cores) for library in ("OMP", "MKL", "OPENBLAS")},
            **self._adapter.environment(cores),
            **job.settings.environment,
        }

    def run(self) -> Verdict:
        program = self._job.program
        warnings: dict[str, None] = {}
        if failure := self._run_all(program.before):
            return failure
        for stage in range(1, MAX_STAGES + 1):
            verdict = self._solve()
            if verdict.outcome is not Outcome.OK:
                return verdict
            warnings.update(dict.fromkeys(verdict.warnings))
            if failure := self._run_all(program.between):
                return failure
            if not self._adapter.next_stage(self._folder):
                return self._run_all(program.after) or Verdict(Outcome.OK, warnings=tuple(warnings))
            self._set_log_aside(f"stage{stage}.log")
        return Verdict(Outcome.LOST, f"The run asked for more than {MAX_STAGES} restarts.")

    def _solve(self) -> Verdict:
        settings = self._job.settings
        ended = self._run(self._job.program.solver_command(self._job.deck_name, settings.cores))
        if ended.error:
            return Verdict(Outcome.LOST, ended.error)
        if denial := self._in_log(settings.no_licence_if):
            return Verdict(Outcome.NO_LICENCE, denial)
        if collapse := self._in_log(settings.diverged_if):
            return Verdict(Outcome.DIVERGED, collapse)
        verdict = self._adapter.verdict(
            Outputs(self._folder, deck=self._folder / self._job.deck_name), ended.code
        )
        if verdict.outcome is Outcome.UNKNOWN:
            return Verdict(Outcome.LOST, verdict.message or "The solver left no log.")
        if verdict.outcome is Outcome.OK and settings.finished_if and not self._in_log(settings.finished_if):
            return Verdict(Outcome.LOST, f"The log does not match finished_if, '{settings.finished_if}'.")
        return verdict

    def _run_all(self, commands: Sequence[Words]) -> Verdict | None:
        """Run the commands in order, and return a verdict on the first that fails."""
        for words in commands:
            ended = self._run(self._job.program.command(words))
            if ended.error or ended.code:
                outcome = (
                    Outcome.NO_LICENCE if self._in_log(self._job.settings.no_licence_if) else Outcome.LOST
                )
                return Verdict(
                    outcome, ended.error or f"'{' '.join(words)}' ended with exit code {ended.code}."
                )
        if commands and commands is self._job.program.before:
            self._set_log_aside("before.log")
        return None

    def _run(self, command: Sequence[str]) -> Exit:
        timeout = self._job.settings.timeout
        seconds = None if timeout is None else timeout - (time.monotonic() - self._began)
        limits = Limits(seconds, self._job.settings.memory, self._is_cancelled)
        return run_process(command, self._folder, self._environment, limits)

    def _set_log_aside(self, name: str) -> None:
        """Rename the log, so that the next stage is judged by its own output only."""
        if (self._folder / LOG).exists():
            (self._folder / LOG).replace(self._folder / name)

    def _in_log(self, pattern: str | None) -> str | None:
        if pattern is None or not (self._folder / LOG).is_file():
            return None
        with (self._folder / LOG).open("rb") as file:
            while block := file.read(_LOG_BLOCK) + file.readline(_LOG_BLOCK):
                if found := re.search(pattern, decode(block), re.MULTILINE):
                    return found[0] or pattern
        return None


def log_tail(folder: Path, size: int = 4000) -> str:
    if not (folder / LOG).is_file():
        return ""
    with (folder / LOG).open("rb") as file:
        file.seek(max(0, file.seek(0, 2) - size))
        return file.read().decode(errors="replace")


def _with_tail(message: str, folder: Path) -> str:
    lines = [line.rstrip()[:200] for line in log_tail(folder).splitlines() if line.strip()][-_TAIL_LINES:]
    return "\n".join([message, "The log ends:", *(f"  {line}" for line in lines)]) if lines else message


def _files_to_keep(job: Job, folder: Path) -> tuple[tuple[str, ...], tuple[str, ...]]:
    kept: dict[str, None] = {}
    left_out: set[str] = set()
    room = job.keep_bytes
    for group, label in _by_usefulness(job, folder):
        names = [name for name in group if name not in kept]
        size = sum((folder / name).stat().st_size for name in names)
        if label is not None and size <= room:
            kept.update(dict.fromkeys(names))
            room -= size
        else:
            left_out.update([label] if label == "*" else names)
    return tuple(kept), tuple(sorted(left_out))


def _by_usefulness(job: Job, folder: Path) -> Iterator[tuple[list[str], str | None]]:
    """Groups of files that are of use only together, each with '*' if it is a solver's result.

    None marks a large scratch file of a solver whose results are known.
    """
    made = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    named = {response.file.lower() for response in job.responses.values() if response.file}
    yield from (([name], "") for name in made if name.lower() in named)
    results = [
        path.relative_to(folder).as_posix() for path in find_adapter(job.settings.solver).result_files(folder)
    ]
    yield from ((list(parts), "*") for _, parts in groupby(results, lambda name: name.rstrip("0123456789")))
    others = made.keys() - job.deck.rendered.keys() - job.deck.fixed.keys()
    for name in sorted(others, key=lambda name: (name != LOG, made[name].stat().st_size, name)):
        is_scratch = "__pycache__" in name or (
            results and name != LOG and made[name].suffix not in _TEXT_SUFFIXES
        )
        yield [name], None if is_scratch else ""


_TEXT_SUFFIXES = (".txt", ".csv", ".json", ".out")
