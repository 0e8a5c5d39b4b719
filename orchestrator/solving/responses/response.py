"""What a study asks to have read from a run."""

import re
from pathlib import PureWindowsPath
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from orchestrator.solving.responses.selection import Exclusion, Ids, IdsOrNames, Selection, as_exclusion
from orchestrator.text.fields import AnyCase, FilePath, Integer, Number, Section, Text


def _compiles(pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise ValueError(f"this is no regular expression: {error}") from None
    return pattern


Pattern = Annotated[Text, AfterValidator(_compiles)]


class Moment(Section):
    """A given time. It may be written `frequency` in a sweep of frequencies."""

    time: Number

    @model_validator(mode="before")
    @classmethod
    def _as_frequency(cls, given: object) -> object:
        if isinstance(given, dict) and given.keys() == {"frequency"}:
            return {"time": given["frequency"]}
        return given


class Response(Section):
    """A number or an array: a solver's `result`, or a `regex`, `key` or `column` of a `file`."""

    result: Annotated[Text, AnyCase] | None = None
    """displacement, velocity, acceleration, reaction, stress, strain, force, energy, frequency, ..."""
    node: Ids | None = None
    element: Ids | None = None
    """An id, a range such as 100-180, or a list of those."""
    set: Text | None = None
    material: IdsOrNames | None = None
    property: IdsOrNames | None = None
    part: IdsOrNames | None = None
    exclude: Annotated[Exclusion | None, BeforeValidator(as_exclusion)] = None
    """Sets, ids and ranges to leave out, or a block such as {node: [1, 2], material: GLUE}."""
    ply: Ids | None = None
    surface: Annotated[Text, AnyCase] | None = None
    """A shell's top, middle or bottom."""
    contact: IdsOrNames | None = None
    section: IdsOrNames | None = None
    wall: IdsOrNames | None = None
    filter: Annotated[Text, AnyCase] | None = None
    """An SAE J211 channel class, such as cfc60."""
    window: Annotated[Number, Field(gt=0)] | None = None
    """The longest interval of the head injury criterion, in milliseconds."""
    time_unit: Annotated[Literal["s", "ms", "us"], AnyCase] | None = None
    """The deck's unit of time, for a filter or the head injury criterion."""
    gravity: Annotated[Number, Field(gt=0)] | None = None
    """The acceleration of gravity in the deck's units, for the head injury criterion."""
    mode: Annotated[Integer, Field(ge=1)] | None = None
    component: Annotated[Text, AnyCase] | None = None
    """x y z rx ry rz magnitude; xx yy zz xy yz zx mises axial; internal kinetic"""
    subcase: Integer | None = None
    step: Integer | None = None
    at: Annotated[Literal["last", "max", "min", "absmax", "each"], AnyCase] | Moment = "last"
    over: Annotated[Literal["max", "min", "absmax", "mean", "sum", "each"], AnyCase] | None = None
    """How to make one number of several places or integration points. `each` keeps them as an array."""
    file: FilePath | None = None
    """A file in the run folder. Beside `result`, it chooses among the solver's own outputs."""
    regex: Pattern | None = None
    key: Text | None = None
    column: Text | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = [kind for kind in ("result", "regex", "key", "column") if getattr(self, kind) is not None]
        if len(kinds) != 1:
            raise ValueError("give either 'result', or 'file' with one of 'regex', 'key' and 'column'")
        if self.result is None and self.file is None:
            raise ValueError(f"'{kinds[0]}' needs 'file', the output to read it from")
        name = PureWindowsPath(self.file or "")
        if name.anchor or ".." in name.parts:
            raise ValueError(
                "'file' must lie in the run's own folder, or runs would read each other's output"
            )
        return self

    def selection(self, key: str) -> Selection | None:
        """What a key such as `node` or `material` lists, if it is given."""
        typed = getattr(self, key)
        return None if typed is None else Selection.of(typed)

    def excluded(self) -> dict[str, Selection]:
        """What `exclude` lists, by its kind: set, node, element, material, property, part or id."""
        kinds = () if self.exclude is None else self.exclude
        return {kind: Selection.of(typed) for kind, typed in kinds if typed is not None}

    def is_array(self) -> bool:
        return "each" in (self.over, self.at)


class Returned(Response):
    """What a Python function returns under a name that the study does not declare. It may be an array."""
