"""The deck at each design point, with the outputs of the run that came nearest to it."""

import json
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.campaign.plan import Plan
from orchestrator.campaign.run_table import Ledger
from orchestrator.errors import OrchestratorError
from orchestrator.methods.protocol import Array
from orchestrator.solving.cache.store import DamagedEntryError
from orchestrator.solving.decks.inputs import copy_inputs
from orchestrator.solving.files import remove_tree

_MOST_DESIGN_POINTS = 10


def export_design_points(plan: Plan, design_points: Sequence[Mapping[str, Any]], ledger: Ledger) -> None:
    assert plan.folder is not None
    assert plan.recipe is not None
    remove_tree(plan.folder.design_points)
    physical = ledger.physical
    points = plan.study.space.to_standard(physical) if ledger.total else None
    is_cached = np.array([not run.folder for run in ledger.runs])
    for number, design_point in enumerate(design_points[:_MOST_DESIGN_POINTS], start=1):
        folder = plan.folder.design_points / str(number)
        with suppress(OrchestratorError):  # A template may refuse values that no run has had.
            deck = plan.recipe.deck(design_point["x"])
            plan.cache.snapshots.stage(deck.rendered, deck.fixed, folder)
        if points is not None:
            distances = np.linalg.norm(points - list(design_point["u"].values()), axis=1)
            nearest = int(np.where(is_cached, distances, np.inf).argmin())
            _restore(plan, physical[nearest], ledger.runs[nearest].key, folder / "nearest-run")


def _restore(plan: Plan, physical: Array, key: str, folder: Path) -> None:
    assert plan.recipe is not None
    values = dict(zip(plan.study.space.names, physical.tolist(), strict=True))
    with suppress(DamagedEntryError):
        if entry := plan.cache.find(key):
            shutil.copytree(plan.cache.outputs(entry), folder, dirs_exist_ok=True)
            copy_inputs(plan.recipe.deck(values).rendered, folder)
            (folder / "variables.json").write_text(json.dumps(values, indent=1), encoding="utf-8")
