"""The interface of an executor, which makes attempts, and the executor for this machine."""

from pathlib import Path
from typing import Protocol

from orchestrator.errors import InputError
from orchestrator.solving.decks.inputs import Snapshots
from orchestrator.solving.execution.attempt import Attempt, Job, attempt
from orchestrator.solving.execution.process import dismiss_watchdog
from orchestrator.solving.settings import RunSettings
from orchestrator.solving.specification import ModelSpec
from orchestrator.solving.waits import Waits


class Executor(Protocol):
    def attempt(self, job: Job, folder: Path) -> Attempt | None:
        """Make one attempt, and leave its kept files in `folder`. Several threads call this at once."""

    def close(self) -> None: ...


def make_executor(
    model_spec: ModelSpec,
    settings: RunSettings,
    snapshots: Snapshots,
    waits: Waits,
    workers: int,
    folder: Path,
) -> Executor:
    if settings.cluster is None:
        return LocalExecutor(snapshots, waits)
    try:
        from orchestrator.solving.execution.cluster import ClusterExecutor
    except ImportError as error:
        raise InputError(
            f"A cluster needs {error.name}: install orchestrate with its 'cluster' extra."
        ) from None
    return ClusterExecutor(model_spec, settings.cluster, snapshots, waits, workers, folder)


class LocalExecutor:
    def __init__(self, snapshots: Snapshots, waits: Waits) -> None:
        self._snapshots = snapshots
        self._waits = waits

    def attempt(self, job: Job, folder: Path) -> Attempt | None:
        return attempt(job, folder, self._snapshots, self._waits.has_ended)

    def close(self) -> None:
        dismiss_watchdog()
