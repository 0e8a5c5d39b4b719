"""Ends a campaign's solvers when the campaign dies, even by SIGKILL. This file is also run as a script.

Every solver carries a mark in its environment, which its children inherit even if they leave its process
group. The script is told process ids on its standard input, and acts when that pipe closes.
"""

import os
import signal
import sys
from contextlib import suppress

import psutil

MARK = "ORCHESTRATE_RUN"


def marked(prefix: str) -> list[psutil.Process]:
    """The running processes whose mark starts with this prefix."""
    found = []
    for process_id in psutil.pids():
        with suppress(psutil.Error, OSError):
            process = psutil.Process(process_id)
            if process.environ().get(MARK, "").startswith(prefix):
                found.append(process)
    return found


def tree(process_id: int) -> list[psutil.Process]:
    with suppress(psutil.Error):
        root = psutil.Process(process_id)
        return [root, *root.children(recursive=True)]
    return []


def end_group(leader: int) -> None:
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def end_all(leaders: list[int], prefix: str) -> None:
    """End these solvers with their descendants, and whatever else bears the mark."""
    victims = [process for leader in leaders for process in tree(leader)]
    for leader in leaders:
        end_group(leader)
    for _ in range(10):  # A dying process may just have started another.
        for process in victims:
            with suppress(psutil.Error):
                process.kill()
        victims = marked(prefix)
        if not victims:
            return


def _watch(prefix: str) -> None:
    leaders: set[int] = set()
    for line in sys.stdin:
        (leaders.add if line[0] == "+" else leaders.discard)(int(line[1:]))
    end_all(list(leaders), prefix)


if __name__ == "__main__":
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    _watch(sys.argv[1])
