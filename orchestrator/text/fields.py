"""The pydantic types of a study file's settings. They accept values as people type them."""

import math
import numbers
import os
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from orchestrator.text.typed_numbers import parse_bytes, parse_integer, parse_number, parse_seconds

SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Section(BaseModel):
    """A block of a study file. It is frozen, and an unknown key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True, defer_build=True)


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _text(value: Any, expected: str = "text") -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str | numbers.Real | os.PathLike):
        return str(value)
    if value is None:
        raise ValueError(f"it has no value; {expected} is needed")
    found = "a block of keys" if isinstance(value, dict) else f"a {type(value).__name__}"
    hint = ". Text that holds braces, brackets or ': ' needs quotes" * (expected == "text")
    raise ValueError(f"{expected} is needed, not {found}{hint}")


def _read_by(parse: Callable[[str], float]) -> BeforeValidator:
    """A number goes through its text too, so that it meets the same checks."""

    def read(value: Any) -> float:
        if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
            if not math.isfinite(value):
                raise ValueError(f"a finite number is needed, not {value}")
            value = float(value)
        return parse(_text(value, "a number"))

    return BeforeValidator(read)


def _flag(value: Any) -> bool:
    word = _text(value, "true or false").strip().lower()
    if word not in (*SWITCHES, "0", "1"):
        raise ValueError(f"'{word}' is neither true nor false")
    return SWITCHES.get(word, word == "1")


def _path(value: Any) -> str:
    path = _text(value).strip()
    if not path or min(path) < " ":
        raise ValueError(f"{path!r} is not a path. Write a path that has backslashes in single quotes")
    return path.replace("\\", "/")


AnyCase = BeforeValidator(_lower)
Number = Annotated[float, _read_by(parse_number)]
Integer = Annotated[int, _read_by(parse_integer)]
Count = Annotated[Integer, Field(ge=1)]
Flag = Annotated[bool, BeforeValidator(_flag)]
Text = Annotated[str, BeforeValidator(lambda value: _text(value))]
FilePath = Annotated[str, BeforeValidator(_path)]
"""A path with forward slashes, which every system accepts."""
Seconds = Annotated[float, Field(gt=0), _read_by(parse_seconds)]
Bytes = Annotated[int, Field(ge=0), _read_by(parse_bytes)]
