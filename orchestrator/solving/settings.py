"""The `model` and `run` blocks of a study."""

import posixpath
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from orchestrator.solving.responses.response import Pattern, Response
from orchestrator.text.fields import AnyCase, Bytes, Count, FilePath, Flag, Integer, Seconds, Section, Text

Words = tuple[Text, ...]
CommandLine = Annotated[Words, Field(min_length=1)]


class SolverSettings(Section):
    """How this machine runs a solver. These may also come from the settings file or the environment."""

    executable: FilePath | None = None
    launcher: Words = ()
    """Words before the executable, such as [mpirun, -np, '{cores}']."""
    seats: Count | None = None
    """The most licences to hold at once."""


class ModelSettings(SolverSettings):
    """The model, and what to read from it."""

    solver: Annotated[Text, AnyCase]
    deck: FilePath | None = None
    files: tuple[FilePath, ...] = ()
    """Further inputs. Those that end in .j2 are rendered."""
    include_folders: tuple[FilePath, ...] = ()
    """Folders to be searched for includes as if the deck lay there."""
    command: CommandLine | None = None
    function: Text | None = None
    arguments: Words = ()
    environment: dict[Text, Text] = Field(default_factory=dict)
    before: tuple[CommandLine, ...] = ()
    """Commands to run in the run folder before the solver."""
    between: tuple[CommandLine, ...] = ()
    """Commands to run after each solver stage. They may ask for a restart."""
    after: tuple[CommandLine, ...] = ()
    """Commands to run after the solver's last stage."""
    cores: Count = 1
    timeout: Seconds | None = None
    memory: Bytes | None = None
    """The most memory for one run."""
    on_divergence: Annotated[Literal["failure", "error"], AnyCase] = "failure"
    diverged_if: Pattern | None = None
    """A regular expression. A log that matches it means that the structure collapsed."""
    no_licence_if: Pattern | None = None
    """A regular expression. A log that matches it means that a licence was denied."""
    finished_if: Pattern | None = None
    """A regular expression. A run whose log does not match it is lost."""
    responses: dict[Text, Response] = Field(default_factory=dict)
    """For `solver: python` the function's own dict gives them."""

    @property
    def output_files(self) -> set[str]:
        """The files that responses name. A run must make them itself."""
        return {posixpath.normpath(response.file) for response in self.responses.values() if response.file}

    @model_validator(mode="after")
    def _fits_solver(self) -> Self:
        needed = {"command": "command", "python": "function"}.get(self.solver, "deck")
        if getattr(self, needed) is None:
            raise ValueError(f"solver '{self.solver}' needs '{needed}'")
        for key in {"command", "function"} - {needed}:
            if getattr(self, key) is not None:
                raise ValueError(f"solver '{self.solver}' takes no '{key}'")
        return self


class ClusterSettings(Section):
    """Where Dask workers come from: a running scheduler, or jobs in a queue."""

    address: Text | None = None
    queue: Annotated[Literal["slurm", "pbs", "lsf", "sge"], AnyCase] | None = None
    interface: Text | None = None
    """The network interface on which workers reach this machine, such as ib0."""
    worker_interface: Text | None = None
    """The nodes' own interface to that network, if it has another name there."""
    walltime: Seconds | None = None
    """For each job. Default: the one in `options`, or else 30 minutes."""
    parallel_environment: Text = "smp"
    """The one through which SGE gives a job several cores on one node."""
    memory: Bytes = 4 * 10**9
    """For each job."""
    options: dict[Text, Any] = Field(default_factory=dict)
    """Passed to dask-jobqueue: queue, account, job_script_prologue, ..."""
    tls: dict[Literal["ca", "cert", "key"], FilePath] = Field(default_factory=dict)
    """The files for a scheduler at a tls:// address."""
    scratch: Text | None = None
    """The folder on each worker in which to run. Default: its temporary folder."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.address is None) == (self.queue is None):
            raise ValueError("give either 'address' or 'queue'")
        if self.queue is not None and self.interface is None:
            raise ValueError("give 'interface', the network on which workers reach this machine (ib0, eth0)")
        if self.walltime is not None and "walltime" in self.options:
            raise ValueError("give 'walltime' once: here, or in 'options'")
        return self


class RunSettings(Section):
    """Workers, retries and limits. None of these changes the value of a run."""

    workers: Annotated[Count, Field(le=1024)] | None = None
    """Runs at once. Default: as many as the machine's cores allow."""
    retries: Annotated[Integer, Field(ge=0, le=100)] = 2
    on_error: Annotated[Literal["continue", "stop"], AnyCase] = "continue"
    time_limit: Seconds | None = None
    licence_wait: Seconds = 1.0
    """The first wait after a denied licence. It doubles eight times, up to five minutes."""
    licence_tries: Count | None = None
    """The denials of one run after which the campaign stops. Default: by what the solver says, up to 180."""
    min_free_disk: Bytes | None = None
    """With less than this free, the campaign pauses. Default: 200 MB, or 5 % of a small disk."""
    keep_outputs: Bytes = 50 * 10**6
    """The most output that the cache keeps of one run."""
    keep_folders: Flag = False
    cluster: ClusterSettings | None = None
