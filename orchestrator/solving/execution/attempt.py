"""One attempt at a run, on any machine: write the inputs, solve, judge the outcome and read the responses."""

import math
import posixpath
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path

from orchestrator.errors import InputError, SolverError
from orchestrator.solving.adapter import LOG, CutOffError, Include, Outcome, Outputs, Verdict
from orchestrator.solving.decks.deck import Deck
from orchestrator.solving.decks.inputs import Snapshots
from orchestrator.solving.execution.launcher import threads_per_rank
from orchestrator.solving.execution.log import collapse_in_log, in_log, with_log_tail
from orchestrator.solving.execution.process import Exit, Limits, run_process
from orchestrator.solving.execution.program import Program
from orchestrator.solving.files import file_digest, json_digest, temporary_beside
from orchestrator.solving.registry import find_adapter
from orchestrator.solving.responses.file_responses import UnfinishedFileError
from orchestrator.solving.responses.reading import RunReader, Value
from orchestrator.solving.responses.response import Response
from orchestrator.solving.settings import ModelSettings, Words

MAX_STAGES = 200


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
    reads_collapse: bool = False
    """Whether the responses are read from a diverged run too."""
    memory: int | None = None
    """The run's share of memory, for a solver that has to be told."""

    def outputs(self, folder: Path) -> Outputs:
        return Outputs(folder, deck=folder / self.deck_name)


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
        return self.verdict.outcome is Outcome.OK and isinstance(self.readout.error, UnfinishedFileError)


def attempt(job: Job, folder: Path, snapshots: Snapshots, is_cancelled: Callable[[], bool]) -> Attempt | None:
    """Solve in an empty folder. None means that the solver wrote to a shared input, and must start again."""
    _check_program(job)
    are_intact = snapshots.stage(job.deck.rendered, job.deck.fixed, folder)
    began = time.monotonic()
    verdict = _Stages(job, folder, began, is_cancelled).run()
    seconds = time.monotonic() - began
    _check_program(job)  # A run that met an edit must not be stored under the key of the unedited program.
    if not are_intact():
        return None
    readout = Readout()
    if verdict.outcome is Outcome.OK or (verdict.outcome is Outcome.DIVERGED and job.reads_collapse):
        readout = read_all(job.settings.solver, job.outputs(folder), job.responses)
        if isinstance(readout.error, CutOffError) and verdict.outcome is Outcome.OK:
            verdict = Verdict(Outcome.LOST, str(readout.error))
    if verdict.outcome is not Outcome.OK:
        verdict = replace(verdict, message=with_log_tail(verdict.message, folder))
    return Attempt(verdict, seconds, readout, *_files_to_keep(job, folder))


def _check_program(job: Job) -> None:
    if json_digest(job.program.identity()) != job.identity:
        raise SolverError(
            "The solver, or a script that it runs, is not the one that this campaign began with: it has been "
            "changed, or a worker has another. Make them the same, and start the study again."
        )


def read_all(solver: str, outputs: Outputs, responses: Mapping[str, Response]) -> Readout:
    reader = RunReader(find_adapter(solver), outputs)
    values = {}
    for name, response in responses.items():
        try:
            values[name] = reader.read(response)
        except (InputError, CutOffError) as error:
            return Readout(values, type(error)(f"Response '{name}': {error}"))
        except (ValueError, IndexError) as error:
            return Readout(values, CutOffError(f"Response '{name}': the output is garbled ({error})."))
        if not math.isfinite(values[name].number or 0):
            return Readout({}, CutOffError(f"Response '{name}' is {values[name].number}."))
    return Readout(values)


class _Stages:
    """The commands of one run. They share its log and its timeout."""

    def __init__(self, job: Job, folder: Path, began: float, is_cancelled: Callable[[], bool]) -> None:
        self._job, self._folder, self._began, self._is_cancelled = job, folder, began, is_cancelled
        self._adapter = find_adapter(job.settings.solver)
        cores, threads = job.settings.cores, threads_per_rank(job.settings)
        self._environment = {
            **{f"{library}_NUM_THREADS": str(threads) for library in ("OMP", "MKL", "OPENBLAS")},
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
                failure = self._solve_second_deck() or self._run_all(program.after)
                return failure or Verdict(Outcome.OK, warnings=tuple(warnings))
            self._set_log_aside(f"stage{stage}.log")
        return Verdict(Outcome.LOST, f"The run asked for more than {MAX_STAGES} restarts.")

    def _solve(self) -> Verdict:
        settings, outputs = self._job.settings, self._job.outputs(self._folder)
        ended = self._run(
            self._job.program.solver_command(self._job.deck_name, settings.cores, self._job.memory)
        )
        if ended.error:
            return Verdict(Outcome.LOST, ended.error)
        if denial := in_log(self._folder, settings.no_licence_if):
            return Verdict(Outcome.NO_LICENCE, denial)
        if collapse := collapse_in_log(self._adapter, outputs, settings.diverged_if):
            return Verdict(Outcome.DIVERGED, collapse)
        verdict = self._adapter.verdict(outputs, ended.code)
        if verdict.outcome is Outcome.UNKNOWN:
            return Verdict(Outcome.LOST, verdict.message or "The solver left no log.")
        if (
            verdict.outcome is Outcome.OK
            and settings.finished_if
            and not in_log(self._folder, settings.finished_if)
        ):
            return Verdict(Outcome.LOST, f"The log does not match finished_if, '{settings.finished_if}'.")
        return verdict

    def _solve_second_deck(self) -> Verdict | None:
        job, log = self._job, self._folder / LOG
        name = self._adapter.second_deck(self._folder, job.responses.values())
        if name is None:
            return None
        first_log = log.replace(temporary_beside(log))
        ended = self._run(job.program.solver_command(name, job.settings.cores, job.memory))
        denial = in_log(self._folder, job.settings.no_licence_if)
        self._set_log_aside(f"{Path(name).stem}.log")
        first_log.replace(log)
        if ended.error:
            return Verdict(Outcome.LOST, ended.error)
        return Verdict(Outcome.NO_LICENCE, denial) if denial else None

    def _run_all(self, commands: Sequence[Words]) -> Verdict | None:
        """Run the commands in order, and return a verdict on the first that fails."""
        for words in commands:
            ended = self._run(self._job.program.command(words))
            if ended.error or ended.code:
                outcome = (
                    Outcome.NO_LICENCE
                    if in_log(self._folder, self._job.settings.no_licence_if)
                    else Outcome.LOST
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
    if results and (job.program.before or job.program.between):
        yield [name for name in _deck_files(job, made) if _is_new(job, name, made[name])], "*"
    yield from ((list(parts), "*") for _, parts in groupby(results, lambda name: name.rstrip("0123456789")))
    others = made.keys() - job.deck.rendered.keys() - job.deck.fixed.keys()
    for name in sorted(others, key=lambda name: (name != LOG, made[name].stat().st_size, name)):
        is_scratch = "__pycache__" in name or (
            results and name != LOG and made[name].suffix not in _TEXT_SUFFIXES
        )
        yield [name], None if is_scratch else ""


def _deck_files(job: Job, made: Mapping[str, Path]) -> list[str]:
    """The decks of all stages, and whatever they include, such as a mesh that an earlier command wrote."""
    adapter = find_adapter(job.settings.solver)
    names = sorted(name for name in made if Path(name).suffix == Path(job.deck_name).suffix)
    for name in names:
        includes = [
            each.name for each in adapter.includes(made[name].read_bytes()) if isinstance(each, Include)
        ]
        for include in includes:
            for home in ("", posixpath.dirname(name)):
                found = posixpath.normpath(posixpath.join(home, include))
                if found in made and found not in names:
                    names.append(found)
    return names


def _is_new(job: Job, name: str, path: Path) -> bool:
    given = job.deck.inputs.get(name)
    return given is None or file_digest(path) != given.digest


_TEXT_SUFFIXES = (".txt", ".csv", ".json", ".out")
