"""The rows of the report's tables on what was found."""

from dataclasses import dataclass
from typing import Any

from orchestrator.report.wording import Document, by_importance, quantity

MAX_MODES = 10
_MAX_VARIABLES = 12
_MAX_MESSAGES = 12
_MAX_MESSAGE_CHARACTERS = 2000
_MIN_SHIFT = 0.1
"""A variable that moves by fewer standard deviations than this is left out of the table of modes."""
_MIN_IMPORTANCE = 0.0005
_CHANGE = 0.1
_DECIMALS = 6
"""A smaller change of beta is round-off, and its derivative is shown as 0."""

_DETAILS = {
    "answer_from": "The answer comes from",
    "rounds": "Rounds of runs, one after another",
    "learning_runs": "Runs chosen to refine the surrogate",
    "audit_probes": "Probes for unknown failure modes",
    "audit_checks": "Checks on the known failure surface",
    "hidden_modes_ruled_out": "Share of possible hidden modes ruled out",
    "surprises": "Checks that contradicted the surrogate",
    "tracings": "Unexpected failures traced to their mode",
    "control": "Control variable",
    "equation_3_error": "Error of the histogram in the integration",
    "several_roots": "Samples with several roots",
    "censored": "Samples with no root",
    "form_pf": "Probability by FORM",
    "surface_pf": "Probability by the response surface alone",
}
_SHOWN_ELSEWHERE = ("resistance", "estimates")
_MAX_ITEMS = 12


def mode_variables(result: Document) -> list[str]:
    """The variables that lie farthest from their means at any design point, the farthest first."""
    modes = result["design_points"][:MAX_MODES]

    def movement(name: str) -> float:
        return max(max(abs(mode["u"][name]), abs(shift(result, mode["x"], name) or 0)) for mode in modes)

    names = sorted(result["variables"], key=movement, reverse=True)
    if len(names) <= _MAX_VARIABLES:
        return names
    return [name for name in names[:_MAX_VARIABLES] if movement(name) >= _MIN_SHIFT] or names[:1]


def shift(result: Document, values: Document, name: str) -> float | None:
    """A value's distance from its variable's mean, in standard deviations, if it has them."""
    mean, std = (result["variables"][name][moment] for moment in ("mean", "std"))
    return None if mean is None or values[name] is None or not std else (values[name] - mean) / std


@dataclass(frozen=True)
class Influence:
    name: str
    importance: float
    by_mean: float | None
    by_std: float | None
    """The derivatives of beta."""
    with_higher_mean: float | None
    with_higher_std: float | None
    """The changes of beta when either rises by a tenth of the standard deviation."""


def influences(result: Document) -> list[Influence]:
    ranked = by_importance(result)
    if len(ranked) > _MAX_VARIABLES:
        ranked = [(name, share) for name, share in ranked[:_MAX_VARIABLES] if share >= _MIN_IMPORTANCE]
    rows = []
    for name, share in ranked:
        derivatives = [result["sensitivities"].get(name, {}).get(moment) for moment in ("mean", "std")]
        std = result["variables"][name]["std"]
        # Adding zero turns the -0.0 of negative round-off into 0.0.
        changes = [
            None if derivative is None or std is None else round(derivative * _CHANGE * std, _DECIMALS) + 0.0
            for derivative in derivatives
        ]
        rows.append(Influence(name, share, *derivatives, *changes))
    return rows


@dataclass(frozen=True)
class RunGroup:
    """Lost or diverged runs that ended with the same message."""

    outcome: str
    message: str
    runs: list[int]
    folder: str | None
    unusual_values: str
    """The folder and the values are the first run's."""


def lost_or_diverged(result: Document) -> list[RunGroup]:
    alike: dict[tuple[str, str], list[Document]] = {}
    for run in result["troubles"]:
        alike.setdefault((run["outcome"], run["message"]), []).append(run)
    groups = [
        RunGroup(
            outcome,
            _shortened(message),
            [run["run"] for run in runs],
            runs[0]["folder"],
            _unusual(result, runs[0]),
        )
        for (outcome, message), runs in alike.items()
    ]
    return [
        group
        for outcome in ("lost", "diverged")
        for group in [each for each in groups if each.outcome == outcome][: _MAX_MESSAGES // 2]
    ]


def _shortened(message: str) -> str:
    """The verdict stands at the start, and the log's last lines at the end."""
    half = _MAX_MESSAGE_CHARACTERS // 2
    return message if len(message) <= 2 * half else f"{message[:half]}\n[…]\n{message[-half:]}"


def _unusual(result: Document, run: Document) -> str:
    names = sorted(run["x"], key=lambda name: -abs(shift(result, run["x"], name) or 0))
    return ", ".join(f"{name} = {as_text(run['x'][name])}" for name in names[:5])


def method_details(result: Document) -> list[tuple[str, str]]:
    return [
        (_DETAILS.get(key, key.replace("_", " ").capitalize()), as_text(value))
        for key, value in result["details"].items()
        if key not in _SHOWN_ELSEWHERE or "control" not in result["details"]
    ]


def as_text(value: Any, digits: int = 4) -> str:
    """Any JSON value on one line, with long lists cut short."""
    if isinstance(value, dict | list):
        keys = (
            [f"{key.replace('_', ' ')}: " for key in value] if isinstance(value, dict) else [""] * len(value)
        )
        items = list(value.values() if isinstance(value, dict) else value)[:_MAX_ITEMS]
        texts = [
            key + (f"[{as_text(item, digits)}]" if isinstance(item, dict | list) else as_text(item, digits))
            for key, item in zip(keys, items, strict=False)
        ]
        return ", ".join(texts) + f", … ({len(value):,} in all)" * (len(value) > _MAX_ITEMS) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value is None else quantity(value, digits) if isinstance(value, float) else str(value)
