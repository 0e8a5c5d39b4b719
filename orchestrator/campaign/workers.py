"""How many runs to make at once, and how much memory each may use."""

import os
from contextlib import suppress
from pathlib import Path

import psutil

from orchestrator.errors import InputError
from orchestrator.study import Study

_MEMORY_FOR_RUNS = 0.6
"""The share of the machine's memory that the runs divide. A solver needs the rest as a cache for its scratch files."""


def count_workers(study: Study) -> int:
    workers = study.run.workers
    if study.model is None:
        return workers or 1
    if workers is None and study.run.cluster is not None:
        raise InputError(
            f"{study.where('run', 'cluster')}: on a cluster, say how many runs to make at once: 'workers'."
        )
    workers = workers or max(1, usable_cores() // study.model.cores)
    return min(workers, study.model.seats or workers)


def memory_share(study: Study, workers: int) -> int | None:
    """The bytes for one run. Nothing is known of the workers of a scheduler that is already running."""
    cluster = study.run.cluster
    if study.model is not None and study.model.memory:
        return study.model.memory
    if cluster is not None:
        return cluster.memory if cluster.queue and "memory" not in cluster.options else None
    return int(_MEMORY_FOR_RUNS * _machine_memory() / workers)


def _machine_memory() -> int:
    total: int = psutil.virtual_memory().total
    with suppress(OSError, ValueError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text(encoding="ascii")))
    return total


def usable_cores() -> int:
    """The cores that this process may use. Hyper-threads add little to a solver, except on a small machine."""
    logical = os.cpu_count() or 1
    limits = [max(psutil.cpu_count(logical=False) or logical, min(2, logical))]
    if hasattr(os, "sched_getaffinity"):
        limits.append(len(os.sched_getaffinity(0)))
    with suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text(encoding="ascii").split()
        limits.append(int(quota) // int(period))
    return max(1, min(limits))
