"""Attempts on Dask workers: those of a running scheduler, or jobs that we put in a queue."""

import shutil
import signal
import tempfile
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import dask
import psutil
from distributed import Client, Future, KilledWorker, Security

from orchestrator.errors import InputError, SolverError, did_you_mean
from orchestrator.solving.adapter import Outcome, Verdict
from orchestrator.solving.decks.deck import Deck
from orchestrator.solving.decks.inputs import Input, Snapshots, copy_inputs
from orchestrator.solving.execution.attempt import Attempt, Job
from orchestrator.solving.execution.remote import WorkerReply, attempt_here
from orchestrator.solving.files import remove_tree
from orchestrator.solving.settings import ClusterSettings
from orchestrator.solving.specification import ModelSpec
from orchestrator.solving.waits import CampaignEndedError, Waits
from orchestrator.version import VERSION

_POLL_SECONDS = 0.25
_QUIET_POLLS = 80
"""After this many polls with no worker, the user is told."""
_CONNECT_SECONDS = 20
_FETCH_SECONDS = 120
_UNUSED_HTTP = "127.0.0.1:0"
"""Dask opens an HTTP port even with no dashboard, by default on every interface."""


class ClusterExecutor:
    """It connects with the first attempt, so that a replay from the cache needs no cluster."""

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
        self._settings, self._snapshots, self._waits = settings, snapshots, waits
        self._workers, self._cores, self._folder = workers, model_spec.settings.cores, folder
        self._study_folder = model_spec.program.folder
        self._lock = threading.Lock()
        self._resources = ExitStack()
        self._client: Client | None = None
        self._failure: Exception | None = None
        if settings.queue and settings.interface not in (known := psutil.net_if_addrs()):
            hint = did_you_mean(settings.interface or "", known)
            raise InputError(f"The cluster's interface '{settings.interface}' is not on this machine.{hint}")
        self._queue_kind: Any = settings.queue and _queue_kind(settings.queue)
        try:
            model_spec.program.identity()
        except InputError:
            with ExitStack() as on_error:
                on_error.callback(self.close)
                model_spec.identity = self._call(model_spec.program.identity)
                on_error.pop_all()

    def attempt(self, job: Job, folder: Path) -> Attempt | None:
        try:
            reply = self._send(job, frozenset())
            sent: frozenset[str] = frozenset()
            while reply.needs:
                sent |= reply.needs
                reply = self._send(job, sent)
        except KilledWorker:
            return Attempt(
                Verdict(Outcome.LOST, "Each worker that took this run died. It may need more memory.")
            )
        copy_inputs(job.deck.rendered | {name: Input("", data) for name, data in reply.files.items()}, folder)
        return reply.attempt

    def close(self) -> None:
        self._resources.close()

    def _send(self, job: Job, with_content: frozenset[str]) -> WorkerReply:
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
        reply: WorkerReply = self._call(
            attempt_here, replace(job, deck=deck), self._settings.scratch, VERSION
        )
        return reply

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        client = self._connect()
        slot = {"solver": 1} if self._settings.queue else None
        future = client.submit(function, *arguments, pure=False, resources=slot)
        try:
            return self._result(client, future)
        except CancelledError:
            raise SolverError("The Dask scheduler was lost. Repeat the command to go on.") from None
        finally:
            future.release()

    def _result(self, client: Client, future: Future) -> Any:
        # Polling with result(timeout) will not do: Dask fails on a result that comes just as the time ends.
        ended = threading.Event()
        future.add_done_callback(lambda _: ended.set())
        with ExitStack() as notices:
            for polls in count(1):
                if ended.wait(_POLL_SECONDS):
                    break
                if self._waits.has_ended():
                    raise CampaignEndedError
                if polls % _QUIET_POLLS == 0:
                    self._note_workers(client, notices)
        while not self._waits.has_ended():  # Its worker may yet die before the result is fetched.
            with suppress(TimeoutError):
                return future.result(timeout=_FETCH_SECONDS)
        raise CampaignEndedError

    def _note_workers(self, client: Client, notices: ExitStack) -> None:
        if client.status != "running" or client.nthreads():
            notices.close()
        else:
            logs = f" Their logs go to {self._logs}." if self._settings.queue else ""
            notices.enter_context(self._waits.waiting(f"Waiting for the cluster's workers.{logs}"))

    @property
    def _logs(self) -> Path:
        return self._folder.parent / "cluster-logs"

    def _connect(self) -> Client:
        with self._lock:
            if self._failure is None and self._client is None:
                try:
                    self._client = self._open_client()
                except (OSError, RuntimeError, TypeError, ValueError) as error:
                    self._failure = error
            if self._client is None:
                place = self._settings.address or f"the {self._settings.queue} queue"
                raise SolverError(f"Dask could not use {place}: {self._failure}")
            return self._client

    def _open_client(self) -> Client:
        warnings.filterwarnings("ignore", "Sending large graph", UserWarning)
        settings = self._settings
        target, security = settings.address, None
        if settings.queue:
            target = self._resources.enter_context(self._start_jobs())
        elif settings.tls:
            files = {name: str(self._study_folder / path) for name, path in settings.tls.items()}
            security = Security(
                tls_ca_file=files.get("ca"),
                tls_client_cert=files.get("cert"),
                tls_client_key=files.get("key"),
                require_encryption=True,
            )
        client = Client(target, security=security, timeout=_CONNECT_SECONDS, set_as_default=False)
        self._resources.callback(client.close)
        return client

    def _new_keys(self, shared: Path) -> Security:
        """Keys for this cluster alone, in a folder that the jobs can read and other users cannot."""
        shared.expanduser().mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix="keys-", dir=shared.expanduser()))
        self._resources.callback(remove_tree, folder)
        made = Security.temporary()
        files = {}
        for kind, text in (("cert", made.tls_ca_file), ("key", made.tls_worker_key)):
            (folder / kind).write_text(text, encoding="ascii")
            files.update(
                {f"tls_{role}_{kind}": str(folder / kind) for role in ("client", "scheduler", "worker")}
            )
        return Security(require_encryption=True, tls_ca_file=str(folder / "cert"), **files)

    def _start_jobs(self) -> Any:
        """A job for each worker, which makes one run at a time. Jobs that end are replaced."""
        settings = self._settings
        options = dict(settings.options)
        arguments = ["--resources", "solver=1", "--no-dashboard", "--dashboard-address", _UNUSED_HTTP]
        arguments += options.pop("worker_extra_args", [])
        options = {
            "cores": self._cores,
            "memory": settings.memory,
            "job_name": "orchestrate",
            "log_directory": str(self._logs),
            **options,
        }
        scheduler = {
            **options.pop("scheduler_options", {}),
            "dashboard": False,
            "dashboard_address": _UNUSED_HTTP,
        }
        kind = self._queue_kind
        if shutil.which(kind.job_cls.submit_command) is None:
            raise RuntimeError(f"there is no '{kind.job_cls.submit_command}' on this machine")
        with dask.config.set({"distributed.scheduler.http.routes": []}):
            cluster = kind(
                processes=1,
                security=self._new_keys(Path(options.pop("shared_temp_directory", self._folder))),
                interface=settings.interface,
                worker_extra_args=arguments,
                scheduler_options=scheduler,
                **options,
            )
        try:
            cluster.scale(self._workers)
            cluster.sync(cluster._correct_state)  # Otherwise a job that the queue refuses is only logged.
            cluster.adapt(minimum=self._workers, maximum=self._workers)
        except BaseException:
            with suppress(Exception):
                cluster.close()
            raise
        return cluster


def _queue_kind(queue: str) -> Any:
    """Importing dask-jobqueue takes over Ctrl-C, so the handler is put back."""
    handler = signal.getsignal(signal.SIGINT)
    try:
        import dask_jobqueue
    except ImportError:
        raise InputError(
            "A queue needs dask-jobqueue: install orchestrate with its 'cluster' extra."
        ) from None
    if signal.getsignal(signal.SIGINT) is not handler:
        signal.signal(signal.SIGINT, handler)
    return getattr(dask_jobqueue, f"{queue.upper()}Cluster")
