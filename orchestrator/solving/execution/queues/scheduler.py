"""The Dask scheduler to which a queue's jobs connect. It runs in the campaign's process."""

import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import dask
import distributed
import psutil

from orchestrator.errors import InputError, did_you_mean
from orchestrator.solving.execution.queues.script import UNUSED_HTTP
from orchestrator.solving.files import remove_tree
from orchestrator.solving.settings import ClusterSettings


def listening_options(settings: ClusterSettings) -> dict[str, object]:
    """As in dask-jobqueue, a host or an interface in `scheduler_options` leaves `interface` to the workers."""
    options = dict(settings.options.get("scheduler_options") or {})
    if "host" not in options:
        interface = str(options.setdefault("interface", settings.interface))
        if interface not in (known := psutil.net_if_addrs()):
            raise InputError(
                f"The cluster's interface '{interface}' is not on this machine.{did_you_mean(interface, known)} "
                "If only the nodes have it, give it as 'worker_interface', and this machine's as 'interface'."
            )
    return options


class Scheduler:
    def __init__(self, settings: ClusterSettings, parent: Path, resources: ExitStack) -> None:
        """Its keys go in a new folder in `parent`, which the jobs can read and other users cannot."""
        parent.mkdir(parents=True, exist_ok=True)
        self.shared = Path(tempfile.mkdtemp(prefix="keys-", dir=parent))
        resources.callback(remove_tree, self.shared)
        self.security = self._new_keys()
        options = {
            "protocol": "tls://",
            "security": self.security,
            **listening_options(settings),
            "dashboard": False,
            "dashboard_address": UNUSED_HTTP,
        }
        with dask.config.set({"distributed.scheduler.http.routes": []}):
            self.cluster: Any = distributed.SpecCluster(
                scheduler={"cls": distributed.Scheduler, "options": options},
                security=self.security,
                silence_logs=settings.options.get("silence_logs", "critical"),
            )
        resources.callback(self.cluster.close)
        assert self.cluster.scheduler is not None
        self._scheduler = self.cluster.scheduler
        self.address: str = self._scheduler.contact_address or self._scheduler.address

    def worker_addresses(self) -> dict[str, str]:
        """The address of each connected worker, by its name."""
        return dict(self._scheduler.aliases.copy())

    def close_worker(self, address: str) -> None:
        self.cluster.loop.add_callback(self._scheduler.close_worker, address)

    def _new_keys(self) -> distributed.Security:
        made = distributed.Security.temporary()
        files = {}
        for kind, text in (("cert", made.tls_ca_file), ("key", made.tls_worker_key)):
            (self.shared / kind).write_text(text, encoding="ascii")
            for role in ("client", "scheduler", "worker"):
                files[f"tls_{role}_{kind}"] = str(self.shared / kind)
        return distributed.Security(require_encryption=True, tls_ca_file=str(self.shared / "cert"), **files)
