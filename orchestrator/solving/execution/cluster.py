"""Attempts on Dask workers: those of a running scheduler, or jobs that we put in a queue."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from orchestrator.errors import InputError
from orchestrator.solving.adapter import Outcome, Verdict
from orchestrator.solving.decks.deck import Deck
from orchestrator.solving.decks.inputs import Input, Snapshots, copy_inputs
from orchestrator.solving.execution.attempt import Attempt, Job
from orchestrator.solving.execution.dask_workers import RunEndedError, SchedulerWorkers
from orchestrator.solving.execution.queues.workers import QueueWorkers
from orchestrator.solving.execution.remote import WorkerReply, attempt_here
from orchestrator.solving.settings import ClusterSettings
from orchestrator.solving.specification import ModelSpec
from orchestrator.solving.waits import Waits
from orchestrator.version import VERSION


class ClusterExecutor:
    def __init__(
        self,
        model_spec: ModelSpec,
        settings: ClusterSettings,
        snapshots: Snapshots,
        waits: Waits,
        workers: int,
        folder: Path,
    ) -> None:
        """`folder` takes a queue's keys, and its parent the jobs' logs."""
        self._settings, self._snapshots = settings, snapshots
        self._workers = (
            QueueWorkers(settings, model_spec.settings, waits, workers, folder)
            if settings.queue
            else SchedulerWorkers(settings, waits, model_spec.program.folder)
        )
        try:
            model_spec.program.identity()
        except InputError:
            with ExitStack() as on_error:
                on_error.callback(self.close)
                model_spec.identity = self._workers.call(folder, model_spec.program.identity)
                on_error.pop_all()

    def attempt(self, job: Job, folder: Path) -> Attempt | None:
        try:
            reply = self._send(job, folder, frozenset())
            sent: frozenset[str] = frozenset()
            while reply.needs:
                sent |= reply.needs
                reply = self._send(job, folder, sent)
        except RunEndedError as error:
            return Attempt(Verdict(Outcome.LOST, str(error)))
        copy_inputs(job.deck.rendered | {name: Input("", data) for name, data in reply.files.items()}, folder)
        return reply.attempt

    def close(self) -> None:
        self._workers.close()

    def _send(self, job: Job, folder: Path, with_content: frozenset[str]) -> WorkerReply:
        """A large input goes as the path of its snapshot, and whole only to a worker that cannot see that."""

        def for_sending(name: str, content: Input) -> Input:
            if not content.is_large:
                return content
            path = self._snapshots.take(content)
            whole = name in with_content
            return replace(content, data=path.read_bytes() if whole else None, source=None if whole else path)

        deck = Deck(
            job.deck.rendered, {name: for_sending(name, item) for name, item in job.deck.fixed.items()}
        )
        reply: WorkerReply = self._workers.call(
            folder, attempt_here, replace(job, deck=deck), self._settings.scratch, VERSION
        )
        return reply
