"""What a method is given, and what it gives back.

A method is a generator function, `solve(problem, settings, runs, rng)`. Each Estimate that it yields
is the answer if the campaign were to end there, and the last one is the result.

Points are rows in standard normal space. Their values are rows with one column for each limit state,
and failure is where `problem.margin(values) <= 0`. Two kinds of row carry no number:

- all -inf: the run diverged. The structure failed, by an unknown amount.
- all NaN: the run was lost. Unless another point tells the same thing, the interval's low end must
  count it as safe and its high end as failed.

A resumed campaign replays its method, so the points must follow from the problem, the settings and
`rng` alone. As far as can be, `target_cov` and `max_runs` should decide only where that sequence ends:
a campaign with a tighter target then goes on from the runs already made.
"""

from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, Protocol, TypeVar

import numpy as np
import pydantic
from numpy.typing import NDArray

from orchestrator.errors import InputError, first_few
from orchestrator.probability.space import Space
from orchestrator.text.fields import Integer, Number, Section

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]
T = TypeVar("T")

Search = Generator[Array, Array, T]
"""Yields points (m, n), is sent their values (m, k), and returns its finding. It changes no shared state."""

Status = Literal["converged", "approximate", "budget", "unreliable"]


class Settings(Section):
    """What every method takes. A method with further settings extends this."""

    target_cov: Annotated[Number, pydantic.Field(gt=0, le=1)] = 0.1
    """Stop when the probability's coefficient of variation is this small."""
    max_runs: Annotated[Integer, pydantic.Field(ge=1)] | None = None
    """The most limit-state evaluations. Default: 5,000 with a model, 10 million without."""
    batch: Annotated[Integer, pydantic.Field(ge=1, le=1024)] | None = None
    """How many runs a learning method plans at once. Default: the workers when the campaign starts."""


class Field(Protocol):
    """A response as an array, with a value for each place or state."""

    @property
    def values(self) -> NDArray[np.floating]: ...

    @property
    def reduction(self) -> Literal["max", "min", "absmax"] | None:
        """What makes the response of the values. With None, the response is the array."""

    @property
    def layout(self) -> str:
        """Equal in two runs if each value stands for the same place and state in both."""

    @property
    def coarser(self) -> "Field | None":
        """The same response from fewer values."""


class Responses(Protocol):
    """What one run gave. A response may be a number, a field, or a number with the field behind it."""

    @property
    def responses(self) -> Mapping[str, float]: ...

    @property
    def fields(self) -> Mapping[str, Field]: ...


class Formula(Protocol):
    """A limit state as the study writes it. It is known exactly, unlike the responses that it uses."""

    @property
    def responses(self) -> Sequence[str]: ...

    @property
    def lengths(self) -> frozenset[int]:
        """Of the groups of variables and the lists of constants that it uses."""

    @property
    def last_values(self) -> Collection[str]:
        """The responses of which it uses only the number, whatever array lies behind that."""

    @property
    def is_plain(self) -> bool:
        """Whether it is a smooth function of one response and no variable, and so as easy to learn as that."""

    def splits(self, reductions: Mapping[str, str | None], lengths: Collection[int]) -> bool:
        """Whether, by its form, it is the lowest of its values for single elements.

        The elements are those of the fields with these reductions, and of groups and lists of these lengths.
        """

    def __call__(
        self,
        physical: Array,
        numbers: Mapping[str, Array],
        arrays: Mapping[str, Array],
        cuts: Mapping[int, Rows],
    ) -> Array:
        """The values (m, e) at physical points (m, n), from responses (m, e) and (m, e, length).

        Any e may be 1. Groups and lists of a length in `cuts` are cut to those e elements, each taken alone.
        """


@dataclass(frozen=True)
class Observations:
    """Points and their values."""

    points: Array
    values: Array
    runs: Sequence[Responses] = ()
    """One for each point, or none at all."""


@dataclass(frozen=True)
class Problem:
    """All that a method knows before it asks for a run."""

    space: Space
    limit_states: tuple[str, ...]
    margin: Callable[[Array], Array]
    """The system's value (...,) from its limit states' (..., k), by nested min and max. NaN stays NaN."""
    earlier: Observations | None = None
    """An earlier campaign's runs, in this problem's space and with its limit states. They cost nothing."""
    formulas: Sequence[Formula] = ()
    """One for each limit state, or none at all."""
    outside: Callable[[], Collection[str]] = tuple
    """Gives the variables that the model has not been given in any run so far."""
    one_number_runs: int = 0
    """The runs that a version which knew no fields made for this campaign. A replay has to ask for the same."""

    @property
    def dimension(self) -> int:
        return len(self.space.names)

    def require_gradients(self, method: str) -> None:
        """Raise InputError if a variable is discrete."""
        if discrete := self.space.discrete:
            raise InputError(
                f"method: {method} needs a limit state that is smooth in every variable, and cannot take a discrete "
                f"one ({first_few(discrete, 5)}). Use adis-kriging, adaptive or mc."
            )

    def inputs(self) -> Mask:
        """Whether each variable is an input of the model. If none is, all count."""
        inputs = np.isin(self.space.names, list(self.outside()), invert=True)
        return inputs if inputs.any() else ~inputs


class BudgetSpentError(Exception):
    """The next runs would exceed max_runs. A method may let it pass: its last estimate then stands."""


class Runs(Protocol):
    """Exact evaluations. A request that does not fit in the budget raises BudgetSpentError."""

    @property
    def batch(self) -> int:
        """How many runs to plan at once. It is the same on every resume."""

    @property
    def used(self) -> int:
        """The evaluations whose results the method has received."""

    @property
    def remaining(self) -> int:
        """max_runs less `used`."""

    def evaluate(self, points: Array) -> Array:
        """The values at exactly these points, solved side by side."""

    def observe(self, points: Array) -> Observations:
        """As `evaluate`, with each run's responses."""

    def explore(self, points: Array) -> Observations:
        """As `observe`, for points that are chosen only to learn from.

        A replay puts the journal's points in their place, so that other rounding cannot make it pay
        again. Use the points that come back.
        """

    def searches(
        self, source: Iterable[Search[T]], *, longest: int, window: int | None = None
    ) -> Iterator[T]:
        """Advance independent searches side by side, and give their findings in the source's order.

        No search may use more than `longest` runs, unless it asks only once. Search i is taken from the
        source just after the caller has dealt with finding i - `window`, whatever the timing, so a source
        may learn from findings. With no `window` the source is read at any time: it must then depend on
        no finding, and have a random generator of its own (`rng.spawn`).

        With a `window` above 1, the budget ends up to a tenth early: that margin keeps the workers busy.

        Leave the loop early only when no further run will be asked for, and ask for none inside it. To go
        on to another phase, let the source end and take the findings that are still on their way.
        """


@dataclass(frozen=True)
class DesignPoint:
    """The most likely point of one failure mode."""

    point: Array
    share: float | None = None
    """This mode's part of the probability, where the method can tell."""
    limit_state: str | None = None


@dataclass(frozen=True)
class Boundary:
    """The failure surface as a weighted sample, from which importance and sensitivities follow.

    `normals[i]` points into the failure domain. Its length is the standard normal density integrated
    over the piece of surface that `points[i]` stands for. For a plane, one row would be the design point
    and pdf(beta) times its unit normal.
    """

    points: Array
    normals: Array


@dataclass(frozen=True)
class FailureMap:
    """Where in a field the structure fails. Each array has a value for each of the field's."""

    limit_state: str
    response: str
    field: Field
    """From one of the runs. It tells which places the values belong to."""
    pf: Array
    """The probability that the structure fails, and that this place alone would fail the limit state."""
    shares: Array
    """The part of the structure's probability of failure in which this place is the worst of all."""


@dataclass(frozen=True)
class Estimate:
    """The answer so far. Its status is `budget` until the method can claim better."""

    pf: float | None
    """None while nothing can be said. When no failure was seen it is 0, with an upper bound in `interval`."""
    cov: float | None = None
    interval: tuple[float, float] | None = None
    """At 95 %, over every error that the method knows of, lost runs included."""
    status: Status = "budget"
    design_points: tuple[DesignPoint, ...] = ()
    boundary: Boundary | None = None
    """Without it, importance and sensitivities are first-order, from the design points."""
    diverged_share: float = 0.0
    """The part of `pf` that rests on diverged runs."""
    warnings: tuple[str, ...] = ()
    """Whole sentences for the engineer. An `unreliable` estimate says why here."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """The method's own figures, as plain JSON values."""
    limit_states: Mapping[str, "Estimate"] = field(default_factory=dict)
    """The probability and the interval of each limit state alone, where the method can tell."""
    maps: tuple[FailureMap, ...] = ()
    curve: Mapping[float, "Estimate"] = field(default_factory=dict)
    """For a sweep, the estimate at each value."""
    constants: Array | None = None
    """For a design, the values that this estimate is of."""

    def warned(self, warning: str, **changes: Any) -> "Estimate":
        """A copy with one more warning, and with any other fields changed."""
        return replace(self, warnings=(*self.warnings, warning), **changes)

    def not_converged(self, warning: str) -> "Estimate":
        """As `warned`, for a fault that turns the status `converged` into `unreliable`."""
        return self.warned(warning, status="unreliable" if self.status == "converged" else self.status)


@dataclass(frozen=True)
class Method:
    """A method, as its module offers it under the name METHOD."""

    solve: Callable[[Problem, Any, Runs, np.random.Generator], Iterator[Estimate]]
    settings: type[Settings] = Settings
    typical_runs: Callable[[int], tuple[int, int]] = lambda dimension: (100, 5000)
    """A low and a high count of runs for this many variables, near beta = 3 and at the default target."""
    learns_from_earlier: bool = False
    """Whether it uses `Problem.earlier`."""
