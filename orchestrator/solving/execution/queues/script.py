"""The script of one job. dask-jobqueue writes it, and this adds the requests and the quotes that it leaves out."""

import math
import os
import re
import shlex
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask

from orchestrator.errors import InputError
from orchestrator.solving.execution.launcher import mpi_ranks
from orchestrator.solving.execution.queues.walltime import (
    Walltime,
    read_walltime,
    stated_walltime,
    write_walltime,
)
from orchestrator.solving.settings import ClusterSettings, ModelSettings
from orchestrator.text.typed_numbers import parse_seconds

UNUSED_HTTP = "127.0.0.1:0"
"""Dask opens an HTTP port even with no dashboard, by default on every interface."""
_PREFIXES = {"slurm": "#SBATCH", "pbs": "#PBS", "lsf": "#BSUB", "sge": "#$"}
_NOT_FOR_JOBS = (
    *("scheduler_options", "shared_temp_directory", "silence_logs", "log_directory"),
    *("name", "n_workers", "protocol", "asynchronous"),
)
_DEFAULT_SECONDS = 1800
_TASKS = re.compile(r"\s(-[nc]|--ntasks|--cpus-per-task)")


@dataclass(frozen=True)
class JobFiles:
    """The files by which a job tells of itself before its worker has connected."""

    name: str
    shared: Path
    logs: Path | None

    @property
    def script(self) -> Path:
        return self.shared / f"{self.name}.sh"

    @property
    def began(self) -> Path:
        return self.shared / f"{self.name}.began"

    @property
    def ended(self) -> Path:
        return self.shared / f"{self.name}.ended"

    @property
    def log_files(self) -> tuple[Path, ...]:
        """The script's output, and then the queue's own."""
        return tuple(self.logs / f"{self.name}.{kind}" for kind in ("log", "out")) if self.logs else ()


class JobScripts:
    def __init__(self, settings: ClusterSettings, model: ModelSettings) -> None:
        assert settings.queue is not None
        self.queue, self._settings, self._ranks = settings.queue, settings, mpi_ranks(model)
        self._job_class = _job_class(self.queue)
        self._options = {
            "cores": model.cores,
            "memory": settings.memory,
            "job_name": "orchestrate",
            "interface": settings.worker_interface or settings.interface,
            **{key: value for key, value in settings.options.items() if key not in _NOT_FOR_JOBS},
        }
        self._config = f"jobqueue.{self._options.get('config_name', self.queue)}"
        self._set_walltime()
        self._quote_paths()
        try:
            self.sample = self._job("tls://scheduler", "sample", ())
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"dask-jobqueue does not take the cluster's 'options': {error}") from None
        self._requests = self._with_cores_and_memory(self._with_one_walltime(self.sample.job_header))
        stated = [text for line in self._requests if (text := stated_walltime(self.queue, line))]
        seconds = min((read_walltime(self.queue, text) for text in stated), default=math.inf)
        self.walltime = Walltime(seconds, seconds == _DEFAULT_SECONDS and "walltime" not in self._options)

    def script(self, address: str, files: JobFiles) -> str:
        keys = {"ca-file": "cert", "cert": "cert", "key": "key"}
        tls = [f"--tls-{flag} {_quoted(files.shared / name)}" for flag, name in keys.items()]
        job = self._job(address, files.name, tls)
        logging, redirection = self._logging(files)
        header = [*self._directives(logging), *self._requests]
        # The C shell has no trap, but it goes on without one.
        marks = [
            f"touch {_quoted(files.began)}",
            f"trap {shlex.quote('touch ' + _quoted(files.ended))} EXIT",
        ]
        job.job_header = "\n".join([*header, "", *redirection, *marks])
        return str(job.job_script())

    def _job(self, address: str, name: str, arguments: Sequence[str]) -> Any:
        extra = ["--no-dashboard", "--dashboard-address", UNUSED_HTTP, *arguments]
        options = self._options | {"worker_extra_args": extra + self._options.get("worker_extra_args", [])}
        with dask.config.set({f"{self._config}.log-directory": None}):
            return self._job_class(address, name=name, processes=1, protocol="tls://", **options)

    def _option(self, name: str) -> Any:
        """An option from the study, or else from Dask's own configuration."""
        return self._options.get(name) or dask.config.get(f"{self._config}.{name.replace('_', '-')}", None)

    def _set_walltime(self) -> None:
        seconds, text = self._settings.walltime, str(self._options.get("walltime"))
        if re.search(r"\d\s*[a-zA-Z]|:.*:" if self.queue == "lsf" else r"\d\s*[a-zA-Z]", text):
            with suppress(ValueError):  # The queue would not take this spelling, but its meaning is plain.
                seconds = parse_seconds(text)
        if seconds is not None:
            self._options["walltime"] = write_walltime(self.queue, seconds)

    def _quote_paths(self) -> None:
        """`python` may be a whole command, and `local_directory` may hold a variable such as $TMPDIR."""
        python = self._option("python") or sys.executable
        self._options["python"] = shlex.quote(python) if os.path.isfile(python) else python
        folder = str(self._option("local_directory") or "")
        if folder and folder[0] not in "\"'" and not re.search(r"\$\(|`|\\", folder):
            pieces = re.split(r"(^~[\w-]*/?|\$\w+|\$\{[^}]*\})", folder)
            self._options["local_directory"] = "".join(
                shlex.quote(piece) if index % 2 == 0 else piece if piece[0] == "~" else f'"{piece}"'
                for index, piece in enumerate(pieces)
                if piece
            )

    def _directives(self, requests: Sequence[str]) -> list[str]:
        lines = [f"{_PREFIXES[self.queue]} {request}" for request in requests]
        return [line for line in lines if not any(skip in line for skip in self.sample.job_directives_skip)]

    def _with_one_walltime(self, header: str) -> list[str]:
        """dask-jobqueue adds its walltime even where the user's own directives state one."""
        lines = header.splitlines()
        timed = [line for line in lines if stated_walltime(self.queue, line)]
        added = [line for line in timed if re.fullmatch(r"\S+ (-t |-W |-l walltime=|-l h_rt=)[^\s,]+", line)]
        if len(timed) > 1 and added:
            default = str(self._option("walltime"))
            lines.remove(next((line for line in added if line.endswith(default)), added[0]))
        return lines

    def _with_cores_and_memory(self, lines: list[str]) -> list[str]:
        """What the user's own directives ask for is left as it is."""
        cores, ranks = self.sample.worker_cores, self._ranks
        own = " ".join(["", *self.sample.job_extra_directives, self._option("resource_spec") or ""])
        threads = max(1, cores // ranks)
        if self.queue == "sge":
            slots = re.search(r"\s-pe\s+\S+\s+(\d+)?", own)
            if slots is None and cores > 1:
                lines += self._directives([f"-pe {self._settings.parallel_environment} {cores}"])
            if not re.search(r"(mem|mem_free|virtual_free|rss|h_data|mfree)\w*=", own):
                per_slot = self.sample.worker_memory / int((slots and slots[1]) or cores)
                lines += self._directives([f"-l mem_free={math.ceil(per_slot / 2**20)}M"])
        elif ranks > 1 and self.queue == "pbs" and not self._option("resource_spec"):
            more = f":mpiprocs={ranks}:ompthreads={threads}"
            lines = [re.sub(r"^#PBS -l select=1:ncpus=\d+(?=:mem)", rf"\g<0>{more}", line) for line in lines]
        elif ranks > 1 and self.queue == "slurm" and not (self._option("job_cpu") or _TASKS.search(own)):
            lines = [line for line in lines if not re.match(r"#SBATCH (-n 1$|--cpus-per-task)", line)]
            nodes = [] if re.search(r"\s(-N|--nodes)", own) else ["-N 1"]
            lines += self._directives([*nodes, f"-n {ranks}", f"--cpus-per-task={threads}"])
        return lines

    def _logging(self, files: JobFiles) -> tuple[list[str], list[str]]:
        """The directives and the shell lines that send a job's output to its logs.

        The script redirects its own output, because PBS delivers a log only some time after the job's end,
        and because a directive cannot hold every path.
        """
        if files.logs is None:
            return [], []
        own, queues = files.log_files
        path = _in_directive(self.queue, str(queues))
        directives = [f"{flag} {path or '/dev/null'}" for flag in ("-o", "-e")]
        if self.queue == "sge" and path is None:
            directives.append("-S /bin/bash")
        elif self.queue == "sge" or "csh" in self.sample.shebang:
            return directives, []  # SGE may ignore the first line and use the C shell, whose syntax differs.
        return directives, [f"test -w {_quoted(files.logs)} && exec >> {_quoted(own)} 2>&1"]


def _quoted(path: Path) -> str:
    return shlex.quote(str(path))


def _in_directive(queue: str, path: str) -> str | None:
    """The path as a directive takes it. None if the queue gives one of its characters a meaning of its own."""
    if re.fullmatch(r"[\w@+./-]+", path):
        return path
    if queue == "slurm" and not re.search(r"[\\\n%]", path):
        return shlex.quote(path)
    return f'"{path}"' if re.fullmatch(r"[\w@+./ -]+", path) else None


def _job_class(queue: str) -> Any:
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
    return getattr(dask_jobqueue, f"{queue.upper()}Cluster").job_cls
