"""Decides, before a campaign's first run, whether the stored runs still stand after edits around the scripts."""

import math
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import wait
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.campaign.folder import CampaignFolder, find_campaign
from orchestrator.campaign.journal import Entry, read_history, records
from orchestrator.campaign.plan import Plan
from orchestrator.campaign.preflight import mean_values
from orchestrator.errors import InputError, SolverError, first_few
from orchestrator.solving.adapter import Outcome
from orchestrator.solving.cache.store import DamagedEntryError
from orchestrator.solving.files import json_digest
from orchestrator.solving.model import SolverModel
from orchestrator.solving.run import Run
from orchestrator.solving.surroundings.places import has_script_suffix
from orchestrator.solving.surroundings.search import survey
from orchestrator.solving.surroundings.versions import Version, newer_scripts, read_versions
from orchestrator.solving.surroundings.watch import CONFIRM, Watch
from orchestrator.solving.waits import CampaignEndedError

_TOLERANCE = 1e-7
"""A solver with several threads may not repeat its last digits."""
_POINTS_TRIED = 10
_JOURNALS_KEPT = 5


def check_stored_runs(
    plan: Plan, model: SolverModel, notice: Callable[[str], None], *, is_trial: bool = False
) -> list[str]:
    """Set the revision in the model's keys, and have it watch its surroundings. Call it before `plan.subject` is used.

    A trial, such as `check`, leaves the results folder alone. The answer is a warning if runs were given up.
    """
    return _Check(plan, model, notice).run(is_trial)


class _Check:
    def __init__(self, plan: Plan, model: SolverModel, notice: Callable[[str], None]) -> None:
        assert plan.model_spec is not None
        assert plan.folder is not None
        self._plan, self._model, self._notice = plan, model, notice
        self._spec, self._results = plan.model_spec, plan.folder
        deck = plan.deck_at_means
        ours = [plan.cache.folder, plan.folder.path, *filter(None, [plan.study.path])]
        self._survey = survey(self._spec, deck, without=ours)
        self._scripts = {name: each.digest for name, each in deck.fixed.items() if has_script_suffix(name)}
        self._program = {
            "program": self._spec.identity,
            "environment": self._spec.settings.environment,
            "files elsewhere": self._spec.external_digests,
        }
        name = json_digest([self._program, self._scripts])[:24]  # Studies that can share a run share this.
        self._in_cache, self._in_results = plan.cache.surroundings / name, plan.folder.surroundings / name
        self._own = {version.revision: version for version in read_versions(self._in_results)}

    def run(self, is_trial: bool) -> list[str]:
        versions = self._versions()
        version = next((each for each in versions if not each.changes(self._survey)), None)
        changed: list[str] = []
        if version is not None:
            version.adopt(self._survey, new_data=False)
        elif versions:
            version = versions[0]
            changed = version.changes(self._survey)
        else:
            version = Version.of(self._survey)
            changed = self._changed_without_record()
        watch = self._model.watch = Watch(self._survey, version)
        self._spec.revision = version.revision
        warnings = self._compare(watch, changed) if changed else []
        journals = [str(self._results.journal), *watch.version.journals]
        watch.version.journals = list(dict.fromkeys(journals))[:_JOURNALS_KEPT]
        watch.folders = [self._in_cache] if is_trial else [self._in_cache, self._in_results]
        watch.confirmation = None if is_trial else self._results.path / CONFIRM
        self._model.write(watch.save)
        return warnings

    def _versions(self) -> list[Version]:
        """The cache's records, and those of the results folder, whose journal can stand in for the cache."""
        versions = {version.revision: version for version in read_versions(self._in_cache)}
        latest = read_versions(*self._results.surroundings.glob("*"))[:1]
        for version in versions.values():
            version.trusts_journal = True
        for revision, own in self._own.items():
            version = versions.setdefault(revision, own)
            differing = {
                name for name, digest in own.files.items() if version.files.get(name, digest) != digest
            }
            version.trusts_journal = own.trusts_journal and differing <= {
                *version.unconfirmed,
                *version.written,
            }
            if latest == [own] and not (self._results.path / CONFIRM).exists():
                version.unconfirmed = [
                    name for name in version.unconfirmed if name in differing or name not in own.unconfirmed
                ]
        return sorted(versions.values(), key=lambda version: -version.used)

    def _changed_without_record(self) -> list[str]:
        if not newer_scripts(self._survey, 0):
            return []
        times, cache, wanted = [], self._plan.cache, json_digest(self._program)
        for key in cache.stored_keys():
            with suppress(DamagedEntryError):
                if (entry := cache.find(key)) is not None:
                    inputs: Mapping[str, Any] = entry.ingredients
                    is_same = json_digest({name: inputs.get(name) for name in self._program}) == wanted
                    if is_same and self._scripts.items() <= inputs["files"].items():
                        times.append(entry.created - entry.seconds)
        if not (times or self._results.surroundings.exists()):
            times = [next(records(self._results.journal), {}).get("time", math.inf)]
        return newer_scripts(self._survey, min(times, default=math.inf))

    def _compare(self, watch: Watch, changed: list[str]) -> list[str]:
        old, names = watch.version, first_few(changed, 5)
        stored = self._stored_run(old)
        watch.version = Version.of(
            self._survey, json_digest([old.revision, old.used, changed, Version.of(self._survey).files])[:16]
        )
        watch.version.written = list(old.written)
        self._spec.revision = watch.version.revision
        if stored is None:
            return [f"{names} changed, and no earlier run can be compared, so none is used."] * bool(
                old.point
            )
        self._notice(f"{names} changed since the runs were stored. One of them is solved again, to compare.")
        again = self._solve(stored[0])
        if difference := _difference(stored[1], again):
            return [
                f"{names} changed, and a run that was solved again {difference}. The earlier runs are not used."
            ]
        self._plan.cache.remove(again.key)
        written = [
            name for name in changed if watch.has_seen_change(name) and not self._survey.files[name].is_script
        ]
        old.written = sorted({*watch.version.written, *written})
        old.unconfirmed = sorted({*old.unconfirmed, *watch.version.unconfirmed, *changed} - {*old.written})
        old.adopt(self._survey, new_data=False)
        watch.version, self._spec.revision = old, old.revision
        self._model.extra_runs += 1
        return []

    def _solve(self, values: Mapping[str, float]) -> Run:
        future = self._model.start(values)
        while wait([future], 0.25).not_done:  # On Windows, a wait with no limit would not see Ctrl-C.
            pass
        try:
            return future.result()
        except CampaignEndedError:
            raise SolverError(
                "The time ran out in the run that was to be compared. Repeat the command."
            ) from None

    def _stored_run(self, version: Version) -> tuple[Mapping[str, float], Run] | None:
        for values, from_journal in self._points(version):
            if values.keys() >= {*self._plan.study.space.names}:
                run = self._model.recall(values, from_journal)
                if run is not None and run.outcome is Outcome.OK:
                    return values, run
        return None

    def _points(self, version: Version) -> Iterator[tuple[Mapping[str, float], Run | None]]:
        folders = [self._results, *(CampaignFolder(Path(path).parent) for path in version.journals)]
        if self._plan.options.learn_from is not None:
            folders.append(find_campaign(self._plan.options.learn_from))
        folders += map(
            CampaignFolder, sorted(self._results.path.glob("earlier/*"), reverse=True)[:_JOURNALS_KEPT]
        )
        for folder in dict.fromkeys(folders):
            with suppress(OSError, InputError):
                history = read_history(folder.journal)
                entries = [
                    each
                    for each in (*history.entries.values(), *history.earlier.values())
                    if each.margin is not None
                ]
                for entry in sorted(entries, key=_telling_first)[:_POINTS_TRIED]:
                    values = dict(zip(history.start["variables"], entry.physical.tolist(), strict=False))
                    yield {**entry.constants, **values}, entry.run if version.trusts_journal else None
        yield version.point, None
        yield mean_values(self._plan.study), None


def _telling_first(entry: Entry) -> tuple[bool, bool, float]:
    """An edit matters where the structure starts to fail, and may not show while a variable is at its centre."""
    margin = entry.margin or 0.0
    return not entry.point.any(), margin > 0, abs(margin) if entry.point.all() else 2 * abs(margin)


def _difference(old: Run, new: Run) -> str:
    if new.outcome is not Outcome.OK:
        return new.ending
    for name, value in old.responses.items():
        if not math.isclose(new.responses.get(name, value), value, rel_tol=_TOLERANCE):
            return f"gave {name} = {new.responses[name]:.9g} in place of {value:.9g}"
    for name in old.fields.keys() & new.fields.keys():
        before, after = (np.asarray(run.fields[name].values, float) for run in (old, new))
        scale = _TOLERANCE * np.nanmax(np.abs(before), initial=0)
        if before.shape != after.shape or not np.allclose(before, after, 0, scale, equal_nan=True):
            return f"gave other values of {name}"
    return ""
