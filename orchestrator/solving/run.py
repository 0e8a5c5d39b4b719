"""The result of one model evaluation, and the interface of a model."""

from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, Protocol

from orchestrator.solving.adapter import Outcome
from orchestrator.solving.responses.field import Field


@dataclass(frozen=True, slots=True)
class Run:
    """The result for one set of values: ok with responses, diverged, or lost."""

    outcome: Outcome
    responses: Mapping[str, float] = field(default_factory=dict)
    message: str = ""
    warnings: tuple[str, ...] = ()
    seconds: float = 0.0
    """The solver's time, even if the run now comes from the cache."""
    key: str = ""
    """Its key in the cache. A model in this process has none."""
    folder: str = ""
    """Where a lost run's files are kept."""
    fields: Mapping[str, Field] = field(default_factory=dict)
    """The arrays behind the responses. One that has no reduction is the response itself, and is not among
    `responses`; or it is a list from `solver: python`, whose last value is there."""
    where: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """Where each response's number lies, if that is known, as `read --json` gives it."""

    @property
    def ending(self) -> str:
        """How a run that is not ok ended, in words that follow "the run"."""
        return "was lost" if self.outcome is Outcome.LOST else "diverged"

    @property
    def error_text(self) -> str:
        """What went wrong, and where to look."""
        return f"{self.message}\nIts files are in {self.folder}" if self.folder else self.message


class Model(Protocol):
    """Turns values into runs, several at once."""

    def start(self, values: Mapping[str, float]) -> Future[Run]:
        """Begin a run. The future is done at once if the answer is already known."""

    def was_solved(self, run: Run) -> bool:
        """Whether this process solved the run, and did not take it from the cache."""

    def close(self) -> None:
        """End the runs that are under way."""


def completed_future(run: Run) -> Future[Run]:
    """Wrap a run that is already known in a finished future."""
    future: Future[Run] = Future()
    future.set_result(run)
    return future
