"""How many runs to make at once."""

import os
from contextlib import suppress
from pathlib import Path

import psutil

from orchestrator.errors import InputError
from orchestrator.study import Study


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
