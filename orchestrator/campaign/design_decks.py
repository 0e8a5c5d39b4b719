"""The deck of a design, and that at each design point with the outputs of the run that came nearest to it."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.campaign.cases import Case
from orchestrator.campaign.plan import Plan
from orchestrator.campaign.preflight import deck_values
from orchestrator.campaign.run_table import RunTable
from orchestrator.errors import OrchestratorError
from orchestrator.solving.cache.store import DamagedEntryError
from orchestrator.solving.decks.inputs import copy_inputs
from orchestrator.solving.files import remove_tree

_MAX_DESIGN_POINTS = 10


def export_decks(plan: Plan, result: Mapping[str, Any], run_table: RunTable) -> None:
    assert plan.folder is not None
    assert plan.model_spec is not None
    remove_tree(plan.folder.design_points)
    remove_tree(plan.folder.design)
    case = Case(plan.study, {})
    if result.get("design"):
        case = plan.open_constants.at(list(result["design"]["values"].values()))
        _stage(plan, deck_values(case), plan.folder.design)
    design_points, physical = result["design_points"], run_table.physical
    points = case.study.space.to_standard(physical) if run_table.total else None
    # In a sweep or a design, only a run at about the same constants can stand for a design point.
    elsewhere = 100 * plan.open_constants.distances(run_table.constants, case)
    is_cached = np.array([bool(run.key) and not run.folder for run in run_table.runs])
    for number, design_point in enumerate(design_points[:_MAX_DESIGN_POINTS], start=1):
        folder = plan.folder.design_points / str(number)
        _stage(plan, case.constants | design_point["x"], folder)
        if points is not None:
            distances = np.linalg.norm(points - list(design_point["u"].values()), axis=1) + elsewhere
            nearest = int(np.where(is_cached & np.isfinite(distances), distances, np.inf).argmin())
            values = dict(zip(plan.study.space.names, physical[nearest].tolist(), strict=True))
            _restore(
                plan,
                {**run_table.constants[nearest], **values},
                run_table.runs[nearest].key,
                folder / "nearest-run",
            )


def _stage(plan: Plan, values: Mapping[str, float], folder: Path) -> None:
    assert plan.model_spec is not None
    with suppress(OrchestratorError):  # A template may refuse values that no run has had.
        deck = plan.model_spec.deck(values)
        plan.cache.snapshots.stage(deck.rendered, deck.fixed, folder)


def _restore(plan: Plan, values: Mapping[str, float], key: str, folder: Path) -> None:
    assert plan.model_spec is not None
    with suppress(DamagedEntryError):
        if entry := plan.cache.find(key):
            plan.cache.unpack(entry, folder)
            copy_inputs(plan.model_spec.deck(values).rendered, folder)
            (folder / "variables.json").write_text(json.dumps(values, indent=1), encoding="utf-8")
