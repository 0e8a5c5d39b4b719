"""A JSON Schema of the study file, with which an editor completes keys and marks mistakes."""

from collections.abc import Mapping
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema

from orchestrator.probability.nataf import Coefficient
from orchestrator.probability.vocabulary import FORMS
from orchestrator.solving.settings import ModelSettings, RunSettings
from orchestrator.study.parameters import allowed_keys

Schema = dict[str, Any]

_NUMERIC = r"^\s*[-+]?\.?[0-9]"
_NUMBER: Schema = {"type": ["number", "string"], "pattern": _NUMERIC}
_TEXT: Schema = {"type": ["string", "number", "boolean"]}
_PARAMETER: Schema = {"type": ["number", "string"]}
"""A number, or a formula of constants."""
_MEANINGS = {
    "mean": "Of the variable itself, before truncation and largest_of.",
    "std": "The standard deviation, before truncation and largest_of.",
    "cov": "std / |mean|, as 0.15 or 15%.",
    "lower": "A bound of uniform, beta and triangular. It truncates any other distribution.",
    "upper": "A bound of uniform, beta and triangular. It truncates any other distribution.",
    "count": "Makes this many independent variables: A1, A2, ...",
    "characteristic": "The characteristic value. With fractile, it stands in place of the mean.",
    "fractile": "The probability below the characteristic value, as 5%.",
    "largest_of": "Makes the variable the largest of this many independent draws.",
    "data": "Test results: the path of a table, or a list.",
    "column": "The heading of the test results in that table.",
    "mu": "The mean of a lognormal variable's logarithm.",
    "sigma": "The standard deviation of a lognormal variable's logarithm.",
    "median": "The median of a lognormal variable.",
    "mode": "The most likely value of a triangular variable.",
    "loc": "The location.",
    "scale": "The scale.",
    "xi": "The shape of gev, which is positive for a heavy tail.",
    "values": "The values of a discrete variable.",
    "probabilities": "The probability of each value. They add up to 1.",
    "n": "The number of trials of a binomial variable.",
    "p": "The probability of success in each trial.",
    "value": "The value of a deterministic variable.",
}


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
    return {
        "name": {**_TEXT, "description": "The title of the report."},
        "seed": {**_NUMBER, "minimum": 0, "default": 0},
        "variables": {
            "description": "The uncertain inputs by name, or the path of a CSV or .xlsx table of them.",
            "type": ["object", "string"],
            "additionalProperties": {"$ref": "#/$defs/Variable"},
        },
        "correlation": _correlation(),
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
        **_open_constants(),
    }


def _open_constants() -> Schema:
    numbers = {"type": "array", "items": _NUMBER, "minItems": 1}
    ends = dict.fromkeys(("from", "to", "steps"), _NUMBER)
    evenly = {"type": "object", "properties": ends, "required": list(ends), "additionalProperties": False}
    return {
        "sweep": {
            "description": "One constant, with the values at which the probability is wanted.",
            "type": "object",
            "maxProperties": 1,
            "additionalProperties": {"anyOf": [numbers, evenly]},
        },
        "design": {
            "description": "The constants to choose, so that the target is met at the least cost.",
            "type": "object",
            "required": ["vary"],
            "additionalProperties": False,
            "properties": {
                "vary": {"type": "object", "additionalProperties": {**numbers, "minItems": 2, "maxItems": 2}},
                **dict.fromkeys(("minimise", "minimize"), _TEXT),
                "target_for": {"enum": ["system", "each"], "default": "system"},
                "subject_to": {"anyOf": [_TEXT, {"type": "array", "items": _TEXT}]},
            },
        },
    }


def _correlation() -> Schema:
    pair = {"type": "array", "prefixItems": [_TEXT, _TEXT, _NUMBER], "minItems": 3, "maxItems": 3}
    matrix = {"type": ["string", "array"], "items": {"type": "array", "items": _NUMBER}}
    return {
        "description": "Pairs with Pearson's coefficient, as [A1, A2, 0.5], or a kind with pairs or a matrix.",
        "type": ["array", "object", "null"],
        "items": pair,
        "additionalProperties": False,
        "properties": {
            "kind": {"enum": list(get_args(Coefficient)), "default": "pearson"},
            "pairs": {"type": "array", "items": pair},
            "matrix": {
                **matrix,
                "description": "The path of a table, or rows in the order of the variables.",
            },
        },
    }


def _variable() -> Schema:
    numbers = {"type": "array", "items": _PARAMETER}
    types = {"data": {**numbers, "type": ["string", "array"]}, "column": _TEXT, "count": _NUMBER}
    types |= {"values": numbers, "probabilities": numbers}
    properties = {key: {**types.get(key, _PARAMETER), "description": text} for key, text in _MEANINGS.items()}
    distribution = {
        "anyOf": [{"enum": list(FORMS)}, {"type": "string", "description": "A name in scipy.stats."}]
    }
    return {
        "type": "object",
        "required": ["distribution"],
        "properties": {"distribution": distribution, **properties},
        "additionalProperties": _PARAMETER,
        "allOf": [
            {
                "if": {"properties": {"distribution": {"const": name}}},
                "then": {"propertyNames": {"enum": allowed_keys(name)}},
            }
            for name in FORMS
        ],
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
