"""The deck at each design point, with the outputs of the run that came nearest to it."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.campaign.plan import Plan
from orchestrator.campaign.run_table import RunTable
from orchestrator.errors import OrchestratorError
from orchestrator.methods.protocol import Array
from orchestrator.solving.cache.store import DamagedEntryError
from orchestrator.solving.decks.inputs import copy_inputs
from orchestrator.solving.files import remove_tree

_MAX_DESIGN_POINTS = 10


def export_design_points(plan: Plan, design_points: Sequence[Mapping[str, Any]], run_table: RunTable) -> None:
    assert plan.folder is not None
    assert plan.model_spec is not None
    remove_tree(plan.folder.design_points)
    physical = run_table.physical
    points = plan.study.space.to_standard(physical) if run_table.total else None
    is_cached = np.array([bool(run.key) and not run.folder for run in run_table.runs])
    for number, design_point in enumerate(design_points[:_MAX_DESIGN_POINTS], start=1):
        folder = plan.folder.design_points / str(number)
        with suppress(OrchestratorError):  # A template may refuse values that no run has had.
            deck = plan.model_spec.deck(design_point["x"])
            plan.cache.snapshots.stage(deck.rendered, deck.fixed, folder)
        if points is not None:
            distances = np.linalg.norm(points - list(design_point["u"].values()), axis=1)
            nearest = int(np.where(is_cached, distances, np.inf).argmin())
            _restore(plan, physical[nearest], run_table.runs[nearest].key, folder / "nearest-run")


def _restore(plan: Plan, physical: Array, key: str, folder: Path) -> None:
    assert plan.model_spec is not None
    values = dict(zip(plan.study.space.names, physical.tolist(), strict=True))
    with suppress(DamagedEntryError):
        if entry := plan.cache.find(key):
            plan.cache.unpack(entry, folder)
            copy_inputs(plan.model_spec.deck(values).rendered, folder)
            (folder / "variables.json").write_text(json.dumps(values, indent=1), encoding="utf-8")
