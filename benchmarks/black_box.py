"""The problems in benchmarks/problems, each as a black box that counts its calls.

Every YAML file there is a set. An entry has a `study` and a `reference_pf`. If its limit states use
responses, `model: module:function` gives them. `published_calls` are a paper's counts, by method.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np
import yaml

from orchestrator.campaign.limit_states import LimitStates
from orchestrator.campaign.loading import open_study
from orchestrator.errors import InputError, did_you_mean

FOLDER = Path(__file__).parent / "problems"


@dataclass(frozen=True)
class Problem:
    name: str
    study: Mapping[str, Any]
    reference_pf: float
    model: str | None = None
    published_calls: Mapping[str, Any] = field(default_factory=dict)


def read_sets() -> dict[str, list[Problem]]:
    return {
        path.stem: [
            Problem(
                name,
                entry["study"],
                float(entry["reference_pf"]),
                entry.get("model"),
                entry.get("published_calls", {}),
            )
            for name, entry in yaml.safe_load(path.read_text(encoding="utf-8")).items()
        ]
        for path in sorted(FOLDER.glob("*.yaml"))
    }


def choose_problems(patterns: Sequence[str]) -> list[Problem]:
    """By set, by name, or by a pattern such as nlr*."""
    sets = read_sets()
    known = {problem.name: problem for problems in sets.values() for problem in problems}
    chosen: dict[str, Problem] = {}
    for pattern in patterns:
        matches = sets.get(pattern) or [known[name] for name in known if fnmatchcase(name, pattern)]
        if not matches:
            raise InputError(
                f"No problem or set is called '{pattern}'.{did_you_mean(pattern, [*sets, *known])}"
            )
        chosen.update({problem.name: problem for problem in matches})
    return list(chosen.values())


class BlackBox:
    """A model that gives a problem's limit states to 7 digits, as a solver would print them.

    `merge` makes a system one function, for tools that take only one. `study` is the problem as a user of
    this model would write it: it holds no formula.
    """

    def __init__(self, problem: Problem, *, merge: bool = False) -> None:
        hidden = open_study(problem.study, own_model=problem.model is not None, method="mc")
        self.space = hidden.space
        self.calls = 0
        self._model: Callable[[dict[str, float]], Mapping[str, float]] = (
            resolve_name(problem.model) if problem.model else lambda values: {}
        )
        self._limit_states = LimitStates(hidden)
        self._system = hidden.system
        self._merge = merge
        self._responses = {name: f"margin_{name}" for name in (["system"] if merge else hidden.limit_states)}
        shown = ("variables", "correlation", "constants") + (() if merge else ("system",))
        self.study = {key: problem.study[key] for key in shown if key in problem.study}
        self.study["limit_states"] = dict(self._responses)

    def __call__(self, values: Mapping[str, float]) -> dict[str, float]:
        self.calls += 1
        physical = np.array([values[name] for name in self.space.names])
        margins = self._limit_states(physical, self._model(dict(values)))
        margins = [self._system(margins)] if self._merge else margins
        return {
            name: float(f"{margin:.7g}")
            for name, margin in zip(self._responses.values(), margins, strict=True)
        }

    def margin_at(self, point: Sequence[float]) -> float:
        """One call, at a point in standard normal space. Failure is where the result is <= 0."""
        physical = self.space.to_physical(np.asarray(point, dtype=float))
        margins = list(self(dict(zip(self.space.names, physical.tolist(), strict=True))).values())
        return margins[0] if self._merge else float(self._system(margins))
