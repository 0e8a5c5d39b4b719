"""What an adapter provides. It knows one solver's formats, starts no process, and keeps no state."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from mmap import mmap
from pathlib import Path
from typing import Any, Protocol

from numpy.typing import ArrayLike

from orchestrator.errors import InputError, SolverError
from orchestrator.solving.responses.mesh import Mesh
from orchestrator.solving.responses.places import Places
from orchestrator.solving.responses.response import Response

LOG = "solver.log"
"""Where a run folder holds the solver's standard output and error."""


class Outcome(StrEnum):
    OK = "ok"
    DIVERGED = "diverged"
    NO_LICENCE = "no licence"
    LOST = "lost"
    UNKNOWN = "unknown"
    """There is no log to judge by."""


@dataclass(frozen=True)
class Verdict:
    """How a run ended."""

    outcome: Outcome
    message: str = ""
    """The solver's own words for what went wrong."""
    warnings: tuple[str, ...] = ()
    """Warnings about a finished run, such as ignored cards. The same cause must give the same text in every run."""


@dataclass(frozen=True)
class Outputs:
    """A run's files: a whole folder, or the one `file` in it that a user named (its log may lie beside it)."""

    folder: Path
    file: Path | None = None
    deck: Path | None = None
    """The root deck, with its includes where the solver found them. It is None for a run made elsewhere,
    whose deck may or may not lie in the folder."""


@dataclass(frozen=True, eq=False)
class Block:
    """A result's values at some places, in one state or in several states of one step."""

    values: ArrayLike
    """One value for each place, or a row of them for each time. Mask those that a place does not have."""
    places: Places = field(default_factory=Places)
    time: ArrayLike | None = None
    """The time, load factor or frequency, or one for each row."""
    step: int | None = None
    """The step or subcase."""
    meaning: str = ""
    """What the numbers are, such as 'extrapolated to the nodes and averaged, in global axes'."""
    warnings: tuple[str, ...] = ()
    """They are given if the response uses this block. The same cause must give the same text in every run."""


class MissingResponseError(InputError):
    """The outputs are complete but do not hold the response, or the request has no single answer."""


class CutOffError(SolverError):
    """An output file ends before it should, or is garbled."""


@dataclass(frozen=True)
class FixedWidth:
    """A value that a template has sized itself, with `{{ x | field(8) }}` or `{{ n | integer(8) }}`."""

    value: float | int
    """A float from `field`, an int from `integer`."""
    width: int


@dataclass(slots=True)  # Not frozen, which would make a deck's thousands of them much slower to build.
class Placeholder:
    """One `{{ ... }}` of a template, evaluated but not yet written."""

    value: float | int | str | FixedWidth
    """Numbers are finite. Variables are floats, and a constant is an int if it was typed as one."""
    width: int
    """The characters that it takes in the template, braces included."""
    where: str
    """File and line, for messages."""


@dataclass(frozen=True)
class Include:
    """A deck's reference to another file."""

    name: str
    start: int
    end: int
    """The bytes that `Adapter.include_text` replaces, where the file has to be staged under another name."""
    beside: bool = False
    """Whether the solver looks beside the including file before it looks in the root deck's folder."""


@dataclass(frozen=True)
class SearchFolder:
    """A further folder in which the solver seeks includes."""

    name: str


@dataclass(frozen=True)
class Launch:
    """What this machine and the study contribute to a command line. It follows any launcher."""

    executable: str
    deck: str
    cores: int
    arguments: tuple[str, ...]
    launcher: tuple[str, ...]
    """The adapter does not add this to the command. Under a launcher such as mpirun, it sets no core count."""
    memory: int | None = None
    """The bytes that this run may use, if that is known. It is no part of the cache key."""


class Results(Protocol):
    """One run's outputs, opened once for all its responses. It parses a file when first needed, and once."""

    def blocks(self, response: Response) -> Iterable[Block]:
        """Every number of the response's result, component and places, with states in the order of the run.

        Blocks of the same step and time are one state. The caller chooses among steps and times, and applies
        `over`. Raises MissingResponseError for a request that has no right answer. A number that may be
        incomplete is never given: raise CutOffError on reaching it.
        """

    def contents(self) -> Iterable[tuple[Response, str]]:
        """For each kind of result held, a response that reads one, and a note on its other choices."""
        return ()

    def mesh(self) -> Mesh | None:
        """The model, with the ids that places have, if the outputs or the deck hold it."""
        return None

    def supports(self) -> ArrayLike:
        """The nodes that are held, other than by a plane of symmetry."""
        return ()

    def point_loads(self) -> ArrayLike:
        """The nodes that carry a concentrated load."""
        return ()


class _NoResults(Results):
    """Those of a program whose responses all come from text files."""

    def blocks(self, response: Response) -> Iterable[Block]:
        return ()


class Adapter(Protocol):
    """One solver's formats. Inherit from it to get the defaults."""

    title: str
    """The solver's name in messages."""
    how_to_get: str = ""
    """A sentence for a user who lacks the solver."""
    version_arguments: tuple[str, ...] | None = None
    """The arguments that make the executable print its version and exit, if there are any."""
    response_keys: Collection[str] = ("node", "element", "set", "part", "contact", "mode", "subcase", "step")
    """The keys that it honours beside `result`, `component`, `at`, `over` and `file`. Others are refused."""
    collapse_results: Collection[str] = ()
    """The results that a diverged run still has. To a limit state that uses one, such a run is an answer."""

    def find_executable(self) -> str | None:
        """The solver on this machine, where no setting names it."""

    def deck_name(self, template: str) -> str:
        """The root deck's name in a run folder, given its template's name less `.j2`."""

    def write_deck(self, pieces: Sequence[str | Placeholder]) -> str:
        """Join a rendered template, writing each value so that the solver reads it back right.

        Literal text has one character for each byte (Latin-1), so that columns can be counted, and keeps
        its line ends. Raises InputError for a value that cannot be fitted.
        """

    def filters(self) -> Mapping[str, Callable[..., Any]]:
        """Jinja filters beyond `field` and `integer`."""
        return {}

    def includes(self, deck: bytes | mmap) -> Iterable[Include | SearchFolder]:
        """The references in one file of a deck, in order. The file may be very large."""
        return ()

    def include_text(self, name: str) -> bytes:
        """What to put in an Include's place so that it names this path, relative to the root deck."""
        return name.encode()

    def command(self, launch: Launch) -> list[str]:
        """The command line, to be run in the run folder."""

    def environment(self, cores: int) -> Mapping[str, str]:
        """Environment variables to set in addition to OMP_NUM_THREADS."""
        return {}

    def verdict(self, outputs: Outputs, exit_code: int | None) -> Verdict:
        """Judge a run by its log and its outputs. There is no exit code for a run made elsewhere."""

    def overrule_divergence(self, outputs: Outputs, pattern: str, found: str) -> bool:
        """Whether all that the study's `diverged_if` matches in the log is known to be no collapse."""
        return False

    def next_stage(self, folder: Path) -> bool:
        """Called after a successful stage. If a restart is due, prepare the folder for it and return True."""
        return False

    def second_deck(self, folder: Path, responses: Iterable[Response]) -> str | None:
        """Called after the last stage. If these responses need a further solve, write its deck and name it.

        Its log is named as the deck, with `.log`. Its files are judged when they are read.
        """
        return None

    def result_files(self, folder: Path) -> Iterable[Path]:
        """The files that results are read from, and the run is judged by, most useful first.

        The cache keeps them. It has the deck anyway.
        """
        return ()

    def open(self, outputs: Outputs) -> Results:
        """The run's results. Nothing is read until it is asked for."""
        return _NoResults()
