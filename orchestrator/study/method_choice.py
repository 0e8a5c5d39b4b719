"""The `method` of a study, and what the command line or a caller puts in its place."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from pydantic import BaseModel, ValidationError

from orchestrator.study.entry import Entry, nearest
from orchestrator.study.validation import report_errors, validate
from orchestrator.text.fields import Text

SHARED_SETTINGS = ("target_cov", "max_runs", "batch")


@dataclass(frozen=True)
class Methods:
    """What is known of the methods, which this package may not import."""

    names: Sequence[str]
    default: str
    settings: Callable[[str], type[BaseModel]]


def read_method(entry: Entry, overrides: Entry, methods: Methods) -> tuple[str, BaseModel] | None:
    """Return the method's name and settings, or None if there is a mistake."""
    own_name = _read_name(entry, methods, methods.default)
    name = _read_name(overrides["method"], methods, own_name)
    if name is None or own_name is None:
        return None
    if entry.mistakes and not (
        entry.given or any(overrides[key].given for key in ("method", *SHARED_SETTINGS))
    ):
        return None  # There is nothing to check, and the refusal need not wait for the method's imports.
    model = methods.settings(name)
    settings = _settings(entry)
    if name != own_name:
        dropped = [key for key in settings if key not in model.model_fields]
        settings = {
            key: setting
            for key, setting in settings.items()
            if key not in dropped or key not in methods.settings(own_name).model_fields
        }
    settings |= _settings(overrides["method"])
    settings |= {key: overrides[key] for key in SHARED_SETTINGS if overrides[key].given}
    checked = _validate(settings, model, entry if name == own_name else overrides["method"])
    return None if checked is None else (name, checked)


def _read_name(entry: Entry, methods: Methods, default: str | None) -> str | None:
    entry = entry["name"] if isinstance(entry.value, dict) else entry
    if not entry.given:
        return default
    if (typed := validate(entry, Text)) is None:
        return None
    name: str = "-".join(typed.lower().replace("_", " ").split())
    if name not in methods.names:
        entry.report(f"there is no method '{typed}'.{nearest(name, methods.names)}")
        return None
    return name


def _settings(entry: Entry) -> dict[str, Entry]:
    return {key: entry[key] for key in entry.value if key != "name"} if isinstance(entry.value, dict) else {}


def _validate(settings: Mapping[str, Entry], model: type[BaseModel], chosen_at: Entry) -> BaseModel | None:
    """The settings come from several places, and each mistake is reported in its own."""
    values = {
        key: entry.value for key, entry in settings.items() if entry.given or key not in model.model_fields
    }
    try:
        return model.model_validate(values)
    except ValidationError as error:
        for detail in error.errors(include_url=False):
            key = str(detail["loc"][0]) if detail["loc"] else ""
            if detail["type"] == "missing":
                chosen_at.report(f"this method needs '{key}'. In the study, write {{name: ..., {key}: ...}}")
            elif key in values:
                place = settings[key]
                block = Entry({key: place.value}, place.source, place.mistakes, place.keys[:-1])
                report_errors(block, model, [detail])
            else:
                report_errors(chosen_at.holding(values), model, [detail])
        return None
