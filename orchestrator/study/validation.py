"""Validates an entry against a pydantic type, and rewords pydantic's errors with their file and line."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, get_args, get_origin

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from orchestrator.errors import did_you_mean
from orchestrator.study.entry import Entry

_adapter = cache(TypeAdapter)

_WORDING = {
    "value_error": "{error}",
    "missing": "it is needed, and missing",
    "greater_than": "it must be above {gt}",
    "greater_than_equal": "it must be at least {ge}",
    "less_than": "it must be below {lt}",
    "less_than_equal": "it must be at most {le}",
    "too_short": "it must not be empty",
    "tuple_type": "a list is needed here, as in [first, second]",
    "list_type": "a list is needed here, as in [first, second]",
    "dict_type": "keys are needed here, as in {{key: value}}",
    "model_type": "keys are needed here, as in {{key: value}}",
}


def validate(entry: Entry, kind: Any, default: Any = None) -> Any:
    """Return the entry's value as this type. If it is missing, or invalid and reported, return the default."""
    if not entry.given:
        return default
    try:
        return _adapter(kind).validate_python(entry.value)
    except ValidationError as error:
        report_errors(entry, kind, error.errors(include_url=False))
        return default


def report_errors(entry: Entry, kind: Any, errors: Sequence[ErrorDetails]) -> None:
    """A union gives an error for each of its branches. Only the branch that was meant is reported."""
    places = [_locate(entry, detail) for detail in errors]
    enclosing = {place.keys[:length] for place in places for length in range(len(place.keys))}
    reported = set()
    for place, detail in zip(places, errors, strict=True):
        if place.keys in enclosing or place.keys in reported:
            continue
        reported.add(place.keys)
        if detail["type"] == "extra_forbidden":
            place.report_unknown(_keys_at(kind, place.keys[len(entry.keys) : -1]))
        else:
            place.report(_wording(detail))


def without_empty_keys(entry: Entry, model: type[BaseModel]) -> Entry:
    """A known key with nothing after it is as good as left out."""
    if not isinstance(entry.value, dict):
        return entry
    items = entry.value.items()
    return entry.holding({k: v for k, v in items if v is not None or k not in model.model_fields})


def _locate(entry: Entry, detail: ErrorDetails) -> Entry:
    """Follow an error's location, which also names the branches of unions."""
    for step in detail["loc"]:
        in_block = isinstance(entry.value, dict) and step in entry.value
        in_list = isinstance(entry.value, list) and isinstance(step, int) and step < len(entry.value)
        if in_block or in_list:
            entry = entry[step]
    return entry[str(detail["loc"][-1])] if detail["type"] == "missing" else entry


def _wording(detail: ErrorDetails) -> str:
    context = detail.get("ctx", {})
    if detail["type"] == "literal_error":
        choices = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        typed = str(detail["input"])[:100]
        hint = did_you_mean(typed, choices)
        return f"'{typed}' is not {context['expected']}.{hint if hint.endswith('?') else ''}"
    return _WORDING[detail["type"]].format(**context) if detail["type"] in _WORDING else detail["msg"]


def _keys_at(kind: Any, keys: Sequence[str | int]) -> list[str]:
    """The keys that a type allows in the block at this path."""
    return [name for model in _models_at(kind, keys) for name in model.model_fields]


def _models_at(kind: Any, keys: Sequence[str | int]) -> Iterator[type[BaseModel]]:
    if get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel):
        if not keys:
            yield kind
        elif keys[0] in kind.model_fields:
            yield from _models_at(kind.model_fields[str(keys[0])].annotation, keys[1:])
    else:
        for inner in get_args(kind):
            yield from _models_at(inner, keys[1:] if get_origin(kind) in (dict, tuple, list) else keys)
