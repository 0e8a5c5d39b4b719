"""A JSON Schema of the study file, with which an editor completes keys and marks mistakes."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema

from orchestrator.probability.parameters import ALSO_IN_SCIPY, COMMON
from orchestrator.solving.settings import ModelSettings, RunSettings

Schema = dict[str, Any]

_NUMERIC = r"^\s*[-+]?\.?[0-9]"
_NUMBER: Schema = {"type": ["number", "string"], "pattern": _NUMERIC}
_TEXT: Schema = {"type": ["string", "number", "boolean"]}


class _AsTyped(GenerateJsonSchema):
    """Widens pydantic's types to what our fields take: to an editor, 15% and 10 min are text."""

    def float_schema(self, schema: Any) -> JsonSchemaValue:
        return super().float_schema(schema) | _NUMBER

    def int_schema(self, schema: Any) -> JsonSchemaValue:
        return super().int_schema(schema) | {"type": ["integer", "string"], "pattern": _NUMERIC}

    def bool_schema(self, schema: Any) -> JsonSchemaValue:
        return {"enum": [True, False, "yes", "no", "on", "off"]}

    def str_schema(self, schema: Any) -> JsonSchemaValue:
        return dict(_TEXT)


def json_schema(methods: Mapping[str, type[BaseModel]]) -> Schema:
    """`methods` gives each method's settings by its name."""
    models: list[type[BaseModel]] = [ModelSettings, RunSettings, *methods.values()]
    found, shared = models_json_schema([(model, "validation") for model in models], schema_generator=_AsTyped)
    references = {model: reference for (model, _), reference in found.items()}
    definitions = shared["$defs"]
    settings = {
        name: definitions[references[model]["$ref"].rpartition("/")[2]] for name, model in methods.items()
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "An orchestrate study",
        "type": "object",
        "required": ["variables", "limit_states"],
        "additionalProperties": False,
        "properties": _problem()
        | {"model": references[ModelSettings], "run": references[RunSettings]}
        | {"method": _method(settings)},
        "$defs": definitions | {"Variable": _variable(), "Subsystem": _subsystem()},
    }


def _problem() -> Schema:
    pair = {"type": "array", "prefixItems": [_TEXT, _TEXT, _NUMBER], "minItems": 3, "maxItems": 3}
    return {
        "name": {**_TEXT, "description": "The title of the report."},
        "seed": {**_NUMBER, "minimum": 0, "default": 0},
        "variables": {
            "description": "The uncertain inputs by name, or the path of a CSV table of them.",
            "type": ["object", "string"],
            "additionalProperties": {"$ref": "#/$defs/Variable"},
        },
        "correlation": {
            "description": "Pearson, as [A1, A2, 0.5].",
            "type": ["array", "null"],
            "items": pair,
        },
        "constants": {
            "description": "Fixed values for decks and limit states.",
            "type": ["object", "null"],
            "additionalProperties": {"type": [*_TEXT["type"], "array"]},
        },
        "limit_states": {
            "description": "Formulas by name. Failure is where the value is <= 0.",
            "type": "object",
            "minProperties": 1,
            "additionalProperties": _TEXT,
        },
        "system": {
            "default": "series",
            "anyOf": [{"enum": ["series", "parallel"]}, {"$ref": "#/$defs/Subsystem"}],
        },
        "target_beta": {**_NUMBER, "description": "The least reliability index that is acceptable."},
        "target_pf": {**_NUMBER, "description": "The largest probability of failure that is acceptable."},
    }


def _variable() -> Schema:
    meanings = {
        "mean": "Of the variable itself, before truncation.",
        "std": "The standard deviation, before truncation.",
        "cov": "std / |mean|, as 0.15 or 15%.",
        "lower": "A bound of uniform and beta. It truncates any other distribution.",
        "upper": "A bound of uniform and beta. It truncates any other distribution.",
        "count": "Makes this many independent variables: A1, A2, ...",
    }
    properties = {key: {**_NUMBER, "description": meaning} for key, meaning in meanings.items()}
    distribution = {
        "anyOf": [{"enum": list(COMMON)}, {"type": "string", "description": "A name in scipy.stats."}]
    }
    without_scipy_names = [name for name in COMMON if name not in ALSO_IN_SCIPY]
    return {
        "type": "object",
        "required": ["distribution"],
        "properties": {"distribution": distribution, **properties},
        "additionalProperties": _NUMBER,
        "if": {"properties": {"distribution": {"enum": without_scipy_names}}},
        "then": {"propertyNames": {"enum": ["distribution", *properties]}},
    }


def _subsystem() -> Schema:
    members = {"type": "array", "minItems": 1, "items": {"anyOf": [_TEXT, {"$ref": "#/$defs/Subsystem"}]}}
    return {
        "type": "object",
        "minProperties": 1,
        "maxProperties": 1,
        "additionalProperties": False,
        "properties": {"series": members, "parallel": members},
    }


def _method(settings: Mapping[str, Schema]) -> Schema:
    blocks = [
        schema | {"title": name, "properties": {"name": {"const": name}, **schema["properties"]}}
        for name, schema in settings.items()
    ]
    return {
        "description": "A method's name, or its name and settings.",
        "anyOf": [{"enum": list(settings)}, *blocks],
    }
