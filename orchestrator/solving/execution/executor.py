"""Where attempts are made."""

from pathlib import Path
from typing import Protocol

from orchestrator.errors import InputError
from orchestrator.solving.decks.inputs import Snapshots
from orchestrator.solving.execution.attempt import Attempt, Job, attempt
from orchestrator.solving.execution.process import dismiss_watchdog
from orchestrator.solving.settings import RunSettings
from orchestrator.solving.specification import Recipe
from orchestrator.solving.waits import Patience


class Executor(Protocol):
    def attempt(self, job: Job, folder: Path) -> Attempt | None:
        """Make one attempt, and leave its kept files in `folder`. Several threads call this at once."""

    def close(self) -> None: ...


def make_executor(
    recipe: Recipe,
    settings: RunSettings,
    snapshots: Snapshots,
    patience: Patience,
    workers: int,
    folder: Path,
) -> Executor:
    if settings.cluster is None:
        return LocalExecutor(snapshots, patience)
    try:
        from orchestrator.solving.execution.cluster import ClusterExecutor
    except ImportError as error:
        raise InputError(
            f"A cluster needs {error.name}: install orchestrate with its 'cluster' extra."
        ) from None
    return ClusterExecutor(recipe, settings.cluster, snapshots, patience, workers, folder)


class LocalExecutor:
    def __init__(self, snapshots: Snapshots, patience: Patience) -> None:
        self._snapshots = snapshots
        self._patience = patience

    def attempt(self, job: Job, folder: Path) -> Attempt | None:
        return attempt(job, folder, self._snapshots, self._patience.has_ended)

    def close(self) -> None:
        dismiss_watchdog()
