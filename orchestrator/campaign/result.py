"""A campaign's result: result.json, and the same as an object."""

import copy
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

FORMAT = 1

_EXIT_CODES = {
    "converged": 0,
    "approximate": 0,
    "stopped": 1,
    "budget": 3,
    "unreliable": 3,
    "interrupted": 130,
}


@dataclass(frozen=True)
class RunCounts:
    total: int
    """Every exact evaluation that the method used."""
    solved: int
    """The number of those that were solved in this invocation."""
    cached: int
    diverged: int
    lost: int
    unused: int
    """Runs that were solved in parallel but not used, because the campaign ended first. They stay cached."""


@dataclass(frozen=True, repr=False)
class Result:
    """The answer. `to_dict` gives all of result.json."""

    _document: Mapping[str, Any]
    out: Path | None = field(default=None, compare=False)
    """The folder that holds result.json, runs.csv and report.html, if any were written."""

    @property
    def status(self) -> str:
        return str(self._document["status"])

    @property
    def method(self) -> str:
        return str(self._document["method"])

    @property
    def seed(self) -> int:
        return int(self._document["seed"])

    @property
    def pf(self) -> float | None:
        return self._document["pf"]

    @property
    def beta(self) -> float | None:
        return self._document["beta"]

    @property
    def cov(self) -> float | None:
        return self._document["cov"]

    @property
    def interval(self) -> tuple[float, float] | None:
        interval = self._document["interval"]
        return None if interval is None else (interval[0], interval[1])

    @property
    def runs(self) -> RunCounts:
        return RunCounts(**self._document["runs"])

    @property
    def design_points(self) -> list[dict[str, Any]]:
        return copy.deepcopy(self._document["design_points"])

    @property
    def importance(self) -> dict[str, float]:
        return dict(self._document["importance"])

    @property
    def warnings(self) -> list[str]:
        return list(self._document["warnings"])

    def to_dict(self) -> dict[str, Any]:
        return copy.deepcopy(dict(self._document))

    def __repr__(self) -> str:
        figures = f"pf={self.pf}, interval={self.interval}, runs={self.runs.total}"
        error = f", error={self._document['error']!r}" if "error" in self._document else ""
        return f"Result(status={self.status!r}, {figures}{error})"


def exit_code(status: str) -> int:
    return _EXIT_CODES[status]


def json_safe(value: Any) -> Any:
    """Convert to plain JSON values, with None for a number that is not finite."""
    if isinstance(value, Mapping):
        return {str(key): json_safe(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return json_safe(value.tolist())
    if isinstance(value, list | tuple):
        return [json_safe(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(document: Any) -> str:
    return json.dumps(json_safe(document), indent=1, allow_nan=False) + "\n"
