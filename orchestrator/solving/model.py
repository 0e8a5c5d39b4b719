"""A solver as a model: each run comes from the cache, or is solved, with retries, and stored."""

import uuid
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

from orchestrator.errors import InputError, SolverError, first_few
from orchestrator.solving import files
from orchestrator.solving.adapter import CutOffError, MissingResponseError, Outcome, Verdict
from orchestrator.solving.cache.key import cache_key, key_inputs
from orchestrator.solving.cache.store import Cache, DamagedEntryError, Entry
from orchestrator.solving.cache.stored_runs import StoredRuns, with_cache_folder
from orchestrator.solving.cut_offs import CutOffDetector
from orchestrator.solving.decks.deck import Deck
from orchestrator.solving.execution.attempt import Attempt, Job, Readout
from orchestrator.solving.execution.executor import Executor
from orchestrator.solving.files import json_digest, remove_tree
from orchestrator.solving.licence import Licences
from orchestrator.solving.run import Run, completed_future
from orchestrator.solving.settings import RunSettings
from orchestrator.solving.specification import ModelSpec
from orchestrator.solving.surroundings.watch import Watch
from orchestrator.solving.waits import Waits

_VALUES_SHOWN = 12
_FULL_DISK_TRIES = 4
_UNREAD_COLLAPSE = (
    "A run that collapsed lacks one of the responses, so it counts as diverged whatever load it carried. Its "
    "message names the response."
)


@dataclass(frozen=True)
class RunFolders:
    working: Path
    lost: Path
    kept: Path
    lock: Path | None = None

    def check(self) -> None:
        """The lock goes with the results folder, so another campaign could now start in the same place."""
        if self.lock is not None and not self.lock.exists():
            raise SolverError(
                f"The results folder {self.lock.parent} was deleted or moved during the campaign. The finished "
                "runs are in the cache: repeat the command to go on from them."
            )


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
        memory: int | None = None,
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
        self._cut_offs = CutOffDetector()
        self._solved: set[str] = set()
        self._cache_was_deleted = False
        self._memory = memory
        self.write = waits.write
        self.watch: Watch | None = None
        self.extra_runs = 0
        """The runs that were solved only to be compared."""
        self.licences = Licences(settings, cache)
        self.runs_by_key: Mapping[str, Run] = {}
        """The journal's runs by cache key. They stand in for entries that the cache no longer has."""
        self._has_arrays = any(response.is_array() for response in model_spec.responses.values())
        """The journal holds no arrays, so it cannot stand in for a run that has some."""

    def start(self, values: Mapping[str, float]) -> Future[Run]:
        self.check_for_cut_off_runs()
        try:
            deck = self._model_spec.deck(values)
        except InputError as error:  # The deck at the means has been made, so the fault lies with this point.
            return completed_future(Run(Outcome.LOST, message=self._without_deck(values, error)))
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
            self._memory,
        )
        return self._threads.submit(self._solve, job, key, inputs, values)

    def _without_deck(self, values: Mapping[str, float], error: InputError) -> str:
        named = self._model_spec.decks.templates.names
        names = sorted(values, key=lambda name: name not in named)
        listed = first_few([f"{name} = {values[name]:.6g}" for name in names], _VALUES_SHOWN)
        return (
            f"No deck could be made for {listed}. {str(error).rstrip('.')}. If a variable cannot take such a "
            "value, bound it with 'lower' or 'upper'."
        )

    def _find_run(self, key: str, deck: Deck) -> Run | None:
        """The run with this key from the cache or the journal, or None if it has to be solved."""
        with suppress(DamagedEntryError):
            entry = self._cache.find(key)
            if entry is None:
                is_outdated = self.watch is not None and not self.watch.version.trusts_journal
                return None if self._has_arrays or is_outdated else self.runs_by_key.get(key)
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

    def recall(self, values: Mapping[str, float], from_journal: Run | None) -> Run | None:
        """The stored run at this point, if there is one. Nothing is solved, and later runs are not judged by it."""
        with suppress(InputError):
            deck = self._model_spec.deck(values)
            key = cache_key(key_inputs(self._model_spec, deck))
            run, self._cut_offs = self._find_run(key, deck), CutOffDetector()
            return run or (
                from_journal if from_journal and from_journal.key == key and from_journal.responses else None
            )
        return None

    def check_for_cut_off_runs(self) -> None:
        """Raise EarlierCutOffError if a later run has shown that earlier outputs were cut off."""
        self._cut_offs.check()

    def was_solved(self, run: Run) -> bool:
        return run.key in self._solved or not run.key

    def warnings(self) -> list[str]:
        """What has happened around the runs, and bears on the whole campaign."""
        found = self.watch.warnings() if self.watch else []
        if self._cache_was_deleted:
            found.append(
                f"The cache {self._cache.folder} was deleted during the campaign, and has been made again. The "
                "result stands, but the outputs of the earlier runs are gone."
            )
        if self.licences.denial and self._waits.time_is_up:
            found.append(f"The campaign was still waiting for a licence: {self.licences.denial}")
        return found

    def close(self) -> None:
        self._waits.end()
        self._threads.shutdown(cancel_futures=True)
        self._executor.close()

    def _run_of(self, entry: Entry, readout: Readout) -> Run:
        outcome, message, warnings = Outcome(entry.outcome), entry.message, tuple(entry.warnings)
        if outcome is Outcome.OK:
            if isinstance(readout.error, InputError):
                raise with_cache_folder(readout.error, self._cache, entry)
            self._cut_offs.learn(readout)
            self.licences.note_finished(entry.key)
        elif readout.values and readout.error is None:
            outcome, message = Outcome.OK, ""  # The study asks what the run carried before it collapsed.
        elif isinstance(readout.error, MissingResponseError | CutOffError):
            message, warnings = f"{readout.error}\n{message}", (*warnings, _UNREAD_COLLAPSE)
        elif (
            readout.error is not None
        ):  # A mistake in the study must not count as a failure of the structure.
            raise with_cache_folder(readout.error, self._cache, entry)
        values = {name: readout.values[name] for name in self._model_spec.responses if outcome is Outcome.OK}
        fields = {name: value.field.with_shared_places() for name, value in values.items() if value.field}
        self._has_arrays |= any(field.reduction is None for field in fields.values())
        return Run(
            outcome,
            {name: value.number for name, value in values.items() if value.number is not None},
            message,
            (*warnings, *(text for value in values.values() for text in value.warnings)),
            entry.seconds,
            entry.key,
            folder=str(self._cache.path(entry.key) / "outputs") if outcome is Outcome.LOST else "",
            fields=fields,
            where={name: value.where for name, value in values.items() if value.where},
        )

    def _solve(self, job: Job, key: str, inputs: Mapping[str, Any], values: Mapping[str, float]) -> Run:
        self._restore_cache()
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
                if (watch := self.watch) is not None:
                    self._waits.write(lambda: watch.check(values))
                warnings = made.verdict.warnings + self._model_spec.warnings()
                made = replace(made, verdict=replace(made.verdict, warnings=warnings))
                entry = self._store(lambda: self._stored.store(key, inputs, made, folder, job.deck))
                if self._settings.keep_folders:
                    self._keep(folder, self._folders.kept / key[:12])
                return self._run_of(entry, made.readout)
            except OSError:
                self._folders.check()
                raise
            finally:
                remove_tree(folder)

    def _store(self, store: Callable[[], Entry]) -> Entry:
        self._restore_cache()
        with suppress(FileNotFoundError):  # The cache may be deleted at this very moment.
            return self._waits.write(store)
        self._restore_cache()
        return self._waits.write(store)

    def _restore_cache(self) -> None:
        if not self._cache.exists():
            self._cache_was_deleted = True
            self._waits.write(self._cache.create)

    def _attempt_with_retries(self, job: Job, folder: Path) -> Attempt:
        for _ in range(self._settings.retries + 1):
            made = self._attempt_with_licence(job, folder)
            if made.verdict.outcome is Outcome.OK and (fault := self._cut_offs.fault(made.readout)):
                made = replace(made, verdict=Verdict(Outcome.LOST, fault))
            if made.verdict.outcome is not Outcome.LOST and not made.may_be_cut_off:
                break
        return made

    def _attempt_with_licence(self, job: Job, folder: Path) -> Attempt:
        with ExitStack() as notices:
            for denials in count(1):
                made = self._attempt_with_disk_space(job, folder)
                message = made.verdict.message
                if made.verdict.outcome is not Outcome.NO_LICENCE:
                    break
                if self.licences.is_banner(message, folder):
                    tail = message.partition("\n")[2]
                    return replace(made, verdict=Verdict(Outcome.LOST, f"The run ended in an error.\n{tail}"))
                pause = self.licences.wait_after(denials, message)
                reason = message.partition("\n")[0]
                notices.enter_context(self._waits.waiting(f"Waiting for a licence: {reason}"))
                self._waits.sleep(pause)
        if made.verdict.outcome is not Outcome.LOST:
            self.licences.note_granted()
        return made

    def _attempt_with_disk_space(self, job: Job, folder: Path) -> Attempt:
        """A run that met a full disk says nothing about the model, however it ended."""

        def in_new_folder() -> Attempt | None:
            remove_tree(folder)
            self._waits.wait_for_disk()
            self._folders.check()
            folder.mkdir(parents=True)
            made = self._executor.attempt(job, folder)
            self._folders.check()
            return made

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
