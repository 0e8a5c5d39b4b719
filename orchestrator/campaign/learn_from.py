"""--learn-from: reuse the runs of an earlier campaign on the same model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.campaign.cases import OpenConstants
from orchestrator.campaign.folder import CampaignFolder, find_campaign, latest_document
from orchestrator.campaign.journal import Entry, read_history
from orchestrator.campaign.limit_states import LimitStates
from orchestrator.errors import InputError
from orchestrator.methods.protocol import Observations
from orchestrator.solving.adapter import Outcome
from orchestrator.solving.run import Run
from orchestrator.study import Study

_FARTHEST = 12.0
"""Runs beyond this many standard deviations of the new distributions are of no use, and are dropped."""

FindRun = Callable[[Mapping[str, float], Run], Run | None]
"""Gives an earlier run with this study's responses, or None if the run was made on another model."""


def earlier_runs(
    path: Path, study: Study, opened: OpenConstants, fingerprint: str, find_run: FindRun
) -> list[Entry]:
    """The earlier runs, in this study's standard normal space. `fingerprint` is this campaign's `Plan.subject`."""
    folder = find_campaign(path)
    history = read_history(folder.journal)
    if not history.start:
        raise InputError(f"{folder.path} has no journal to learn from.")
    names = history.start["variables"]
    if set(names) != set(study.space.names):
        differing = ", ".join(sorted(set(names) ^ set(study.space.names)))
        raise InputError(f"Cannot learn from {folder.path}: only one of the two studies has {differing}.")
    entries = list(history.earlier.values())
    if not (entries and history.start["subject"] == fingerprint):  # Otherwise it is this campaign, resumed.
        entries += [entry for _, entry in sorted(history.entries.items())]
    stated = _stated_constants(folder) if opened.names else {}
    taken: list[Entry] = []
    for entry in entries:
        if entry.run.outcome is Outcome.LOST:
            continue
        values = dict(zip(names, entry.physical.tolist(), strict=True))
        physical = np.array([values[name] for name in study.space.names])
        # A run that names no constants was made at the earlier study's own, which may differ from this one's.
        case = opened.at([{**study.constants, **stated, **entry.constants}[name] for name in opened.names])
        run = find_run(case.constants | values, entry.run)
        if run is None and not entry.constants:
            raise InputError(
                f"Cannot learn from {folder.path}: its deck or solver differs from this study's, so its runs "
                "say nothing about this model. Leave out --learn-from."
            )
        # A function is given all constants, and has no cache key to show whether they made a difference.
        differs = any(case.study.constants.get(name) != value for name, value in entry.constants.items())
        if run is None or (differs and not run.key) or not _is_possible(case.study, physical):
            continue
        point = case.study.space.to_standard(physical)
        if np.abs(point).max() < _FARTHEST:
            label = (len(taken),)
            taken.append(
                replace(entry, label=label, point=point, physical=physical, run=run, constants=case.constants)
            )
    if not taken:
        raise InputError(
            f"{folder.path} holds no finished run within reach of this study. Leave out --learn-from."
        )
    return taken


def _stated_constants(folder: CampaignFolder) -> dict[str, Any]:
    constants = latest_document(folder)["provenance"]["problem"]["constants"]
    return {name: value for name, value in constants.items() if isinstance(value, int | float)}


def observations(entries: Sequence[Entry], limit_states: LimitStates) -> Observations:
    runs = [entry.run for entry in entries]
    for name in limit_states.responses:
        if any(run.outcome is Outcome.OK and name not in {*run.responses, *run.fields} for run in runs):
            raise InputError(
                f"The earlier campaign's runs hold no response '{name}'. Give the --cache that it used, or "
                "leave out --learn-from."
            )
    values = np.array([limit_states.of_run(entry.physical, entry.run)[1] for entry in entries])
    usable = ~np.isnan(values).any(axis=1)
    runs = list(compress(runs, usable))
    return Observations(np.array([entry.point for entry in entries])[usable], values[usable], runs)


def _is_possible(study: Study, physical: Sequence[float] | np.ndarray) -> bool:
    pairs = zip(study.space.marginals, physical, strict=True)
    return all(marginal.allows(value) for marginal, value in pairs)
