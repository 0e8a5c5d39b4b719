"""What runs on a Dask worker. It needs no disk in common with the campaign."""

import tempfile
import threading
import time
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from distributed import Reschedule, Status, get_worker
from distributed.worker import thread_state

from orchestrator.errors import SolverError
from orchestrator.solving.adapter import Outcome
from orchestrator.solving.decks.inputs import Snapshots
from orchestrator.solving.execution.attempt import Attempt, Job, attempt
from orchestrator.solving.files import remove_tree
from orchestrator.solving.waits import CampaignEndedError
from orchestrator.version import VERSION

_lock = threading.Lock()
_GRACE_SECONDS = 1.0


@dataclass(frozen=True)
class WorkerReply:
    """What a worker sends back."""

    attempt: Attempt | None = None
    files: dict[str, bytes] = field(default_factory=dict)
    needs: frozenset[str] = frozenset()
    """Large inputs that it has to be sent before it can start, by name."""


def attempt_here(job: Job, scratch: str | None, version: str) -> WorkerReply:
    if version != VERSION:
        raise SolverError(f"A worker has orchestrate {VERSION}. Install {version} there too.")
    worker, task = get_worker(), thread_state.key
    with _lock:
        snapshots = _snapshots(worker.local_directory)
    needs = frozenset(
        name
        for name, content in job.deck.fixed.items()
        if content.source is not None and not snapshots.holds(content) and not content.source.is_file()
    )
    if needs:
        return WorkerReply(needs=needs)

    def is_cancelled() -> bool:
        """Dask cannot stop a task, whether it was cancelled or its campaign has died. It only marks it."""
        state = worker.state.tasks.get(task)
        return state is None or state.state == "cancelled" or worker.status in (Status.closing, Status.closed)

    # A folder for each attempt: Dask repeats a dead worker's task unasked.
    folder = Path(tempfile.mkdtemp(prefix="run-", dir=scratch or worker.local_directory))
    try:
        made = attempt(job, folder, snapshots, is_cancelled)
        if made is not None and (made.verdict.outcome is not Outcome.OK or made.readout.error):
            # A queue that ends a job may signal the solver first. That is no crash, and no collapse.
            time.sleep(_GRACE_SECONDS)
            if is_cancelled():
                raise Reschedule
        return WorkerReply(made, {name: (folder / name).read_bytes() for name in (made.kept if made else ())})
    except CampaignEndedError:  # It may be only this worker that is ending.
        raise Reschedule from None
    finally:
        remove_tree(folder)


@cache
def _snapshots(worker_folder: str) -> Snapshots:
    return Snapshots(Path(worker_folder, "inputs"))
