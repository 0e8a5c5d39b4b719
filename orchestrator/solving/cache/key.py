"""The cache key of a run. A change here makes users pay again for every run that they have stored.

The program's part of it is `Program.identity`, in execution/program.py.
"""

from typing import Any

from orchestrator.solving.decks.deck import Deck
from orchestrator.solving.files import json_digest
from orchestrator.solving.settings import ModelSettings
from orchestrator.solving.specification import ModelSpec

_RULES = ("diverged_if", "finished_if")


def key_inputs(model_spec: ModelSpec, deck: Deck) -> dict[str, Any]:
    """Everything that can change a run's outputs or its outcome. Leaving one out would give false hits."""
    return {
        "program": model_spec.identity,
        "environment": model_spec.settings.environment,
        "rules": key_rules(model_spec.settings),
        "files": {name: content.digest for name, content in deck.inputs.items()},
        "files elsewhere": model_spec.external_digests,
        **({"surroundings": model_spec.revision} if model_spec.revision else {}),
    }


def key_rules(settings: ModelSettings) -> dict[str, str]:
    return {rule: pattern for rule in _RULES if (pattern := getattr(settings, rule))}


def cache_key(inputs: dict[str, Any]) -> str:
    return json_digest(inputs)
