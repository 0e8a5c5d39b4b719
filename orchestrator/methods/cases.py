"""What a method is given for a sweep or a design: one reliability problem for each value of some constants."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from orchestrator.methods.protocol import Array, Mask, Problem, Responses, Runs


@dataclass(frozen=True)
class KnownRun:
    """A run in physical terms, in which it is of use to every case."""

    constants: Array
    physical: Array
    responses: Responses
    is_remote: bool = False


class Cases(Protocol):
    """A case is the study with given values of the open constants. All cases share one budget."""

    lower: Array
    upper: Array
    own: Array
    """The values that the study itself gives them."""
    earlier: Sequence[KnownRun]

    def problem(self, values: Array) -> Problem: ...

    def runs(self, values: Array) -> Runs: ...

    def rounded(self, values: Array) -> Array:
        """The nearest values at which to make runs."""

    def in_model(self) -> Mask:
        """Whether each constant is given to the model, and not only to a distribution or a formula."""


@dataclass(frozen=True)
class DesignGoal:
    target_pf: float
    for_each: bool
    """Whether each limit state has to meet the target, or only the system."""
    cost: Callable[[Array], float] | None
    """Without one there is a single constant, which is to meet the target just."""
    constraints: Callable[[Array], Array]
    """Values that must be 0 or more."""
