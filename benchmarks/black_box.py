"""The problems in benchmarks/problems, each as a black box that counts its calls.

Every YAML file there is a set. An entry has a `study` and a `reference_pf`. If its limit states use
responses, `model: module:function` gives them. With `show_formulas`, the method sees the study's formulas,
and only the model is hidden. `published_calls` are a paper's counts, by method.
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
from orchestrator.methods.protocol import Array
from orchestrator.study.arrays import Elements

FOLDER = Path(__file__).parent / "problems"


@dataclass(frozen=True)
class Problem:
    name: str
    study: Mapping[str, Any]
    reference_pf: float
    model: str | None = None
    published_calls: Mapping[str, Any] = field(default_factory=dict)
    show_formulas: bool = False


def read_sets() -> dict[str, list[Problem]]:
    return {
        path.stem: [
            Problem(
                name,
                entry["study"],
                float(entry["reference_pf"]),
                entry.get("model"),
                entry.get("published_calls", {}),
                entry.get("show_formulas", False),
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
    """A model that gives its results to 7 digits, as a solver would print them.

    `study` is the problem as a user of this model would write it. The results are the limit states, and the study
    holds no formula, unless the problem shows its formulas: then they are the responses, which may be arrays.
    `merge` makes any problem one number, for tools that take only one.
    """

    def __init__(self, problem: Problem, *, merge: bool = False) -> None:
        hidden = open_study(problem.study, own_model=problem.model is not None, method="mc")
        self.space = hidden.space
        self.calls = 0
        self._model: Callable[[dict[str, Any]], Mapping[str, Any]] = (
            resolve_name(problem.model) if problem.model else lambda values: {}
        )
        self._limit_states = LimitStates(hidden)
        self._system = hidden.system
        self._merge = merge
        self._shows_formulas = problem.show_formulas and not merge
        self.is_needed = problem.model is not None or not self._shows_formulas
        """False where the study's formulas are the whole problem."""
        self._responses = {name: f"margin_{name}" for name in (["system"] if merge else hidden.limit_states)}
        shown = ("variables", "correlation", "constants") + (() if merge else ("system",))
        self.study = {key: problem.study[key] for key in shown if key in problem.study}
        self.study["limit_states"] = dict(
            problem.study["limit_states"] if self._shows_formulas else self._responses
        )

    def __call__(self, values: Mapping[str, float]) -> dict[str, Any]:
        self.calls += 1
        if self._shows_formulas:
            return {name: _printed(response) for name, response in self._model(dict(values)).items()}
        return dict(zip(self._responses.values(), self._printed_margins(values), strict=True))

    def margin_at(self, point: Sequence[float]) -> float:
        """One call, at a point in standard normal space. Failure is where the result is <= 0."""
        self.calls += 1
        physical = self.space.to_physical(np.asarray(point, dtype=float))
        margins = self._printed_margins(dict(zip(self.space.names, physical.tolist(), strict=True)))
        return margins[0] if self._merge else float(self._system(margins))

    def exact_margins(self, points: Array) -> Array:
        """The system's margin at many points in standard normal space, uncounted. The model must take arrays."""
        physical = self.space.to_physical(points)
        return self._system(self._margins(physical, dict(zip(self.space.names, physical.T, strict=True))))

    def _printed_margins(self, values: Mapping[str, float]) -> list[float]:
        margins = self._margins(np.array([values[name] for name in self.space.names]), dict(values))
        return [_printed(margin) for margin in ([self._system(margins)] if self._merge else margins)]

    def _margins(self, physical: Array, values: dict[str, Any]) -> Array:
        responses = {
            name: Elements(np.asarray(response)) if np.ndim(response) == physical.ndim else response
            for name, response in self._model(values).items()
        }
        return self._limit_states(physical, responses)


def _printed(value: Any) -> Any:
    if np.ndim(value):
        return np.array([float(f"{each:.7g}") for each in np.ravel(value).tolist()])
    return float(f"{value:.7g}")
