"""A solver as a model: each run comes from the cache, or is solved, with retries, and stored."""

import threading
import uuid
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from orchestrator.errors import InputError
from orchestrator.solving import files
from orchestrator.solving.adapter import Outcome, Verdict
from orchestrator.solving.cache.key import cache_key, key_inputs
from orchestrator.solving.cache.store import Cache, DamagedEntryError, Entry
from orchestrator.solving.cache.stored_runs import StoredRuns, with_cache_folder
from orchestrator.solving.decks.deck import Deck
from orchestrator.solving.execution.attempt import Attempt, Job, Readout
from orchestrator.solving.execution.executor import Executor
from orchestrator.solving.files import json_digest, remove_tree
from orchestrator.solving.responses.reduction import AmbiguousResponseError
from orchestrator.solving.run import Run, completed_future
from orchestrator.solving.settings import RunSettings
from orchestrator.solving.specification import ModelSpec
from orchestrator.solving.waits import Waits

_LONGEST_LICENCE_WAIT = 300.0
_FULL_DISK_TRIES = 4


@dataclass(frozen=True)
class RunFolders:
    working: Path
    lost: Path
    kept: Path


class EarlierCutOffError(Exception):
    """Outputs that were accepted earlier have turned out to be cut off. The method has to start again."""


class _CutOffDetector:
    """Detects cut-off outputs by comparing each run with the model's other runs.

    A script's output has no end mark. But once one run has held every response, a run that lacks one was
    cut off. Likewise, once one run has ended a file with a line end, every run must.
    """

    def __init__(self) -> None:
        self.holds_responses = False
        self._endings: dict[str, int] = {}
        self._took_cut_off = False
        self._lock = threading.Lock()

    def fault(self, readout: Readout) -> str | None:
        is_refused = isinstance(readout.error, InputError) and not isinstance(
            readout.error, AmbiguousResponseError
        )
        if is_refused and self.holds_responses:
            return f"Other runs held every response, and this one does not. {readout.error}"
        for name, value in readout.values.items():
            if value.ending < self._endings.get(name, value.ending):
                return (
                    f"The file of response '{name}' stops in mid-line, unlike in other runs: it is cut off."
                )
        return None

    def learn(self, readout: Readout) -> None:
        self.holds_responses = True
        with self._lock:
            for name, value in readout.values.items():
                usual = self._endings.get(name, value.ending)
                self._took_cut_off |= value.ending != usual
                self._endings[name] = max(usual, value.ending)

    def check(self) -> None:
        with self._lock:
            if self._took_cut_off:
                self._took_cut_off = False
                raise EarlierCutOffError


class SolverModel:
    def __init__(
        self,
        model_spec: ModelSpec,
        settings: RunSettings,
        *,
        cache: Cache,
        executor: Executor,
        folders: RunFolders,
        waits: Waits,
        workers: int,
    ) -> None:
        self._model_spec = model_spec
        self._settings = settings
        self._cache = cache
        self._stored = StoredRuns(cache, model_spec)
        self._executor = executor
        self._folders = folders
        self._waits = waits
        self._threads = ThreadPoolExecutor(workers, "run")
        self._identity = json_digest(model_spec.identity)
        self._cut_offs = _CutOffDetector()
        self._solved: set[str] = set()
        self.runs_by_key: Mapping[str, Run] = {}
        """The journal's runs by cache key. They stand in for entries that the cache no longer has."""
        self._has_arrays = any(response.is_array() for response in model_spec.responses.values())
        """The journal holds no arrays, so it cannot stand in for a run that has some."""

    def start(self, values: Mapping[str, float]) -> Future[Run]:
        self.check_for_cut_off_runs()
        deck = self._model_spec.deck(values)
        inputs = key_inputs(self._model_spec, deck)
        key = cache_key(inputs)
        if run := self._find_run(key, deck):
            return completed_future(run)
        spec, keep = self._model_spec, self._settings.keep_outputs
        job = Job(
            spec.settings,
            spec.program,
            self._identity,
            spec.decks.name,
            deck,
            spec.responses,
            keep,
            spec.reads_collapse,
        )
        return self._threads.submit(self._solve, job, key, inputs)

    def _find_run(self, key: str, deck: Deck) -> Run | None:
        """The run with this key from the cache or the journal, or None if it has to be solved."""
        with suppress(DamagedEntryError):
            entry = self._cache.find(key)
            if entry is None:
                return None if self._has_arrays else self.runs_by_key.get(key)
            found = entry
            entry, readout = self._waits.write(lambda: self._stored.read(found, deck))
            if entry.outcome != Outcome.OK or self._cut_offs.fault(readout) is None:
                return self._run_of(entry, readout)
        return None

    def find_earlier(self, values: Mapping[str, float], run: Run) -> Run | None:
        """Another campaign's run, with this study's responses. None if it had another deck or solver."""
        deck = self._model_spec.deck(values)
        if cache_key(key_inputs(self._model_spec, deck)) != run.key:
            return None
        return self._find_run(run.key, deck) or replace(run, responses={})

    def check_for_cut_off_runs(self) -> None:
        """Raise EarlierCutOffError if a later run has shown that earlier outputs were cut off."""
        self._cut_offs.check()

    def was_solved(self, run: Run) -> bool:
        return run.key in self._solved

    def close(self) -> None:
        self._waits.end()
        self._threads.shutdown(cancel_futures=True)
        self._executor.close()

    def _run_of(self, entry: Entry, readout: Readout) -> Run:
        outcome, message = Outcome(entry.outcome), entry.message
        if outcome is Outcome.OK:
            if isinstance(readout.error, InputError):
                raise with_cache_folder(readout.error, self._cache, entry)
            self._cut_offs.learn(readout)
        elif readout.values and readout.error is None:
            outcome, message = Outcome.OK, ""  # The study asks what the run carried before it collapsed.
        values = {name: readout.values[name] for name in self._model_spec.responses if outcome is Outcome.OK}
        fields = {name: value.field.with_shared_places() for name, value in values.items() if value.field}
        self._has_arrays |= any(field.reduction is None for field in fields.values())
        return Run(
            outcome,
            {name: value.number for name, value in values.items() if value.number is not None},
            message,
            (*entry.warnings, *(text for value in values.values() for text in value.warnings)),
            entry.seconds,
            entry.key,
            folder=str(self._cache.path(entry.key) / "outputs") if outcome is Outcome.LOST else "",
            fields=fields,
            where={name: value.where for name, value in values.items() if value.where},
        )

    def _solve(self, job: Job, key: str, inputs: Mapping[str, Any]) -> Run:
        with self._cache.solving(key, self._waits):
            if run := self._find_run(key, job.deck):
                return run
            folder = self._folders.working / uuid.uuid4().hex[:12]
            try:
                made = self._attempt_with_retries(job, folder)
                self._solved.add(key)
                if made.verdict.outcome is Outcome.LOST:
                    kept = self._keep(folder, self._folders.lost / key[:12])
                    return Run(
                        Outcome.LOST, message=made.verdict.message, seconds=made.seconds, key=key, folder=kept
                    )
                warnings = made.verdict.warnings + self._model_spec.warnings()
                made = replace(made, verdict=replace(made.verdict, warnings=warnings))
                entry = self._waits.write(lambda: self._stored.store(key, inputs, made, folder, job.deck))
                if self._settings.keep_folders:
                    self._keep(folder, self._folders.kept / key[:12])
                return self._run_of(entry, made.readout)
            finally:
                remove_tree(folder)

    def _attempt_with_retries(self, job: Job, folder: Path) -> Attempt:
        for _ in range(self._settings.retries + 1):
            made = self._attempt_with_licence(job, folder)
            if made.verdict.outcome is Outcome.OK and (fault := self._cut_offs.fault(made.readout)):
                made = replace(made, verdict=Verdict(Outcome.LOST, fault))
            if made.verdict.outcome is not Outcome.LOST and not made.may_be_cut_off:
                break
        return made

    def _attempt_with_licence(self, job: Job, folder: Path) -> Attempt:
        pause = self._settings.licence_wait
        with ExitStack() as notices:
            while (made := self._attempt_with_disk_space(job, folder)).verdict.outcome is Outcome.NO_LICENCE:
                reason = made.verdict.message.partition("\n")[0]
                notices.enter_context(self._waits.waiting(f"Waiting for a licence: {reason}"))
                self._waits.sleep(pause)
                pause = min(2 * pause, _LONGEST_LICENCE_WAIT)
        return made

    def _attempt_with_disk_space(self, job: Job, folder: Path) -> Attempt:
        """A run that met a full disk says nothing about the model, however it ended."""

        def in_new_folder() -> Attempt | None:
            remove_tree(folder)
            self._waits.wait_for_disk()
            folder.mkdir(parents=True)
            return self._executor.attempt(job, folder)

        for _ in range(_FULL_DISK_TRIES):
            made = self._waits.write(in_new_folder)
            if made is not None and not self._waits.disk_is_full():
                return made
        remove_tree(folder)
        folder.mkdir()
        return Attempt(
            Verdict(Outcome.LOST, "The run fills the disk each time. Ask for less output, or move --out.")
        )

    def _keep(self, folder: Path, place: Path) -> str:
        remove_tree(place)
        self._waits.write(lambda: place.parent.mkdir(parents=True, exist_ok=True))
        files.replace(folder, place)
        return str(place)
