"""What a study asks to have read from a run."""

import re
from pathlib import PureWindowsPath
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from orchestrator.text.fields import AnyCase, FilePath, Integer, Number, Section, Text


def _compiles(pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise ValueError(f"this is no regular expression: {error}") from None
    return pattern


Pattern = Annotated[Text, AfterValidator(_compiles)]


class Moment(Section):
    """A given time, or a given load factor in a nonlinear static analysis."""

    time: Number


class Response(Section):
    """One number: a solver's `result`, or a `regex`, `key` or `column` of a `file`."""

    result: Annotated[Text, AnyCase] | None = None
    """displacement, velocity, acceleration, reaction, stress, strain, force, energy, frequency, ..."""
    node: Integer | None = None
    element: Integer | None = None
    set: Text | None = None
    part: Integer | None = None
    contact: Integer | None = None
    mode: Annotated[Integer, Field(ge=1)] | None = None
    component: Annotated[Text, AnyCase] | None = None
    """x y z rx ry rz magnitude; xx yy zz xy yz zx mises axial; internal kinetic"""
    subcase: Integer | None = None
    step: Integer | None = None
    at: Annotated[Literal["last", "max", "min", "absmax"], AnyCase] | Moment = "last"
    over: Annotated[Literal["max", "min", "absmax", "mean", "sum"], AnyCase] | None = None
    """How to make one number of several places or integration points."""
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
        if None not in (self.step, self.subcase) and self.step != self.subcase:
            raise ValueError("give 'step' or 'subcase', not both; a load step is 'at: {time: ...}'")
        name = PureWindowsPath(self.file or "")
        if name.anchor or ".." in name.parts:
            raise ValueError(
                "'file' must lie in the run's own folder, or runs would read each other's output"
            )
        return self
