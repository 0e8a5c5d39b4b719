"""A study, once it is read and found valid."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from orchestrator.probability.space import Space
from orchestrator.solving.settings import ModelSettings, RunSettings
from orchestrator.study.expression import Expression
from orchestrator.study.system import System


@dataclass(frozen=True)
class Study:
    name: str
    seed: int
    path: Path | None
    """None for a study given as a dict."""
    folder: Path
    """What its paths are relative to. Absolute."""
    space: Space
    groups: Mapping[str, tuple[str, ...]]
    """For each variable with a `count`, its members: A -> A1 ... A10."""
    constants: Mapping[str, Any]
    model: ModelSettings | None
    """With the machine's settings filled in."""
    limit_states: Mapping[str, Expression]
    system: System
    method: str
    method_settings: BaseModel
    run: RunSettings
    target_pf: float | None
    """From `target_pf` or `target_beta`."""
    definition: Mapping[str, Any]
    """Variables, correlation, constants, limit states and system as JSON values: equal for equal problems."""
    where: Callable[..., str]
    """File and line of a key, for messages: `where("model", "deck")` is 'study.yaml, line 12'."""
