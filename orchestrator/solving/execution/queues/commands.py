"""A queue's own commands, which submit, list and cancel jobs."""

import getpass
import os
import re
import shlex
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Any

_SECONDS = 120
_LISTING_SECONDS = 20
_ENDED_STATES = {"slurm": set(), "pbs": {"C", "F"}, "lsf": {"DONE", "EXIT"}, "sge": {"Eqw"}}
"""A job in one of these states is still listed, but will never run."""


class QueueError(RuntimeError):
    """A queue's command failed. The message has what it printed."""


class QueueCommands:
    def __init__(self, queue: str, sample: Any) -> None:
        """`sample` is a job of dask-jobqueue, which knows the commands that submit and cancel."""
        self._queue, self._sample = queue, sample
        self._slurm_cluster: list[str] = []
        if shutil.which(sample.submit_command) is None:
            raise QueueError(f"there is no '{sample.submit_command}' on this machine")

    def submit(self, script: Path) -> str:
        """Return the job's number."""
        command = shlex.split(self._sample.submit_command)
        if getattr(self._sample, "use_stdin", False):
            said = _run(command, script.read_bytes())
        else:
            said = _run([*command, str(script)])
        number = re.search(r"(?i)\bjob <?(\d+)", said) or re.search(self._sample.job_id_regexp, said)
        if number is None:
            raise QueueError(f"'{command[0]}' gave no job number: {said.strip()}")
        if other := re.search(r"on cluster (\S+)", said):
            self._slurm_cluster = ["-M", other[1]]
        return number[1]

    def cancel(self, number: str) -> None:
        with suppress(QueueError):  # The job may have ended already.
            _run([*shlex.split(self._sample.cancel_command), *self._slurm_cluster, number])

    def live_jobs(self) -> dict[str, str]:
        """The queue's line on each of this user's jobs that waits or runs, by the job's number."""
        try:
            command = ["bjobs" if self._queue == "lsf" else "qstat", "-u", getpass.getuser()]
        except (KeyError, OSError):
            raise QueueError("this user has no name") from None
        if self._queue == "slurm":
            command = ["squeue", "-h", "-a", "-o", "%i %T %r", *command[1:], *self._slurm_cluster]
        try:
            said = _run(command, seconds=_LISTING_SECONDS)
        except QueueError as error:
            if "No unfinished job" not in str(error):
                raise
            said = ""
        return {
            number[1]: " ".join(line.split())
            for line in said.splitlines()
            if (number := re.match(r"\s*(\d+)", line)) and _ENDED_STATES[self._queue].isdisjoint(line.split())
        }


def _run(command: list[str], given: bytes = b"", seconds: float = _SECONDS) -> str:
    # A user's SQUEUE_ variables could hide jobs. Ctrl-C must not end a submission before its number is known.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")}
    try:
        ended = subprocess.run(
            command,
            input=given,
            capture_output=True,
            timeout=seconds,
            env=environment,
            start_new_session=True,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise QueueError(f"'{command[0]}' failed: {error}") from None
    if ended.returncode:
        said = (ended.stderr + ended.stdout).decode(errors="replace").strip()
        raise QueueError(f"'{command[0]}' ended with exit code {ended.returncode}: {said}")
    return ended.stdout.decode(errors="replace")
