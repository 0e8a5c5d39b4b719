"""Calls on the workers of a Dask scheduler."""

import asyncio
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError, wait
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from typing import Any

from distributed import Client, Future, KilledWorker, Security

from orchestrator.errors import SolverError
from orchestrator.solving.settings import ClusterSettings
from orchestrator.solving.waits import CampaignEndedError, Waits

POLL_SECONDS = 0.25
QUIET_POLLS = 80
"""After this many polls with no worker, the user is told."""
_CONNECT_SECONDS = 20


class WorkerDiedError(Exception):
    """The worker that had a call went away before it answered."""


class RunEndedError(SolverError):
    """No worker lived long enough to finish a run."""


class Connection:
    """It connects at the first call, so that a replay from the cache needs no cluster."""

    def __init__(self, place: str, connect: Callable[[ExitStack], Client]) -> None:
        self._place, self._connect = place, connect
        self._lock = threading.Lock()
        self._resources = ExitStack()
        self._client: Client | None = None
        self._failure: Exception | None = None

    @staticmethod
    def client_of(target: Any, security: Security | None) -> Client:
        warnings.filterwarnings("ignore", "Sending large graph", UserWarning)
        return Client(target, security=security, timeout=_CONNECT_SECONDS, set_as_default=False)

    def client(self) -> Client:
        with self._lock:
            if self._failure is None and self._client is None:
                try:
                    self._client = self._connect(self._resources)
                    self._resources.callback(self._client.close)
                except (OSError, RuntimeError, TypeError, ValueError) as error:
                    self._failure = error
            if self._client is None:
                raise SolverError(f"Dask could not use {self._place}: {self._failure}")
            return self._client

    def close(self) -> None:
        self._resources.close()


def result_of(client: Client, future: Future, waits: Waits, check: Callable[[], None]) -> Any:
    """Wait for a result. `check` is called at each poll, and may raise an error to end the wait."""

    async def fetch() -> Any:
        try:
            return await client.gather(future, asynchronous=True)
        except KilledWorker:
            raise WorkerDiedError from None
        except CancelledError:
            raise SolverError("The Dask scheduler was lost. Repeat the command to go on.") from None

    # Polling with result(timeout) will not do: Dask fails on a result that comes just as the time ends.
    loop: Any = client.loop
    fetching = asyncio.run_coroutine_threadsafe(fetch(), loop.asyncio_loop)
    try:
        while not wait([fetching], POLL_SECONDS).done:
            if waits.has_ended():
                raise CampaignEndedError
            check()
        return fetching.result()
    finally:
        future.release()  # This ends the fetch too. To cancel that would make Dask print a traceback.


class SchedulerWorkers:
    """The workers of a scheduler that someone else runs. Dask itself repeats a dead worker's call."""

    def __init__(self, settings: ClusterSettings, waits: Waits, study_folder: Path) -> None:
        self._settings, self._waits, self._study_folder = settings, waits, study_folder
        self._connection = Connection(str(settings.address), self._connect)

    def call(self, run: object, function: Callable[..., Any], *arguments: Any) -> Any:
        client, polls = self._connection.client(), count(1)
        with ExitStack() as notices:

            def note_workers() -> None:
                if next(polls) % QUIET_POLLS:
                    return
                if client.status != "running" or client.nthreads():
                    notices.close()
                else:
                    notices.enter_context(self._waits.waiting("Waiting for the cluster's workers."))

            try:
                future = client.submit(function, *arguments, pure=False)
                return result_of(client, future, self._waits, note_workers)
            except WorkerDiedError:
                raise RunEndedError(
                    "Each worker that took this run died. It may need more memory, or a longer walltime."
                ) from None

    def close(self) -> None:
        self._connection.close()

    def _connect(self, _resources: ExitStack) -> Client:
        security = None
        if self._settings.tls:
            files = {name: str(self._study_folder / path) for name, path in self._settings.tls.items()}
            security = Security(
                tls_ca_file=files.get("ca"),
                tls_client_cert=files.get("cert"),
                tls_client_key=files.get("key"),
                require_encryption=True,
            )
        return Connection.client_of(self._settings.address, security)
