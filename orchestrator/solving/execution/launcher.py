"""How an MPI launcher shares a run's cores between ranks and threads."""

import re

from orchestrator.solving.settings import ModelSettings

_MPI = re.compile(r"(?:^|[/\\])(mpirun|mpiexec|orterun|aprun|srun)(?:[._-][\w.-]*)?$", re.IGNORECASE)
_RANKS = re.compile(r"(?:^| )(?:--?np|--?n|--ntasks)[ =]?(\d+|\{cores\})(?= |$)")


def mpi_ranks(model: ModelSettings) -> int:
    """The number of solver processes in one run, which is 1 without an MPI launcher."""
    words = (*model.launcher, *(model.command or ()))
    for index, word in enumerate(words):
        if launcher := _MPI.search(word):
            arguments = " ".join(words[index + 1 :])
            if stated := _RANKS.search(arguments):
                return model.cores if stated[1] == "{cores}" else max(1, min(int(stated[1]), model.cores))
            # A bare srun also starts threaded solvers, and would start a copy for each task of the job.
            return 1 if launcher[1] == "srun" and "--mpi" not in arguments else model.cores
    return 1


def threads_per_rank(model: ModelSettings) -> int:
    return model.cores // mpi_ranks(model)
