"""Several results side by side: whether they agree, and whether they answer the same question."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import combinations, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.report import curve, design, wording
from orchestrator.report.chart import Axis, Chart
from orchestrator.report.source import Source
from orchestrator.report.stated import constants_of_figures, stated_pairs
from orchestrator.report.wording import Document, plain_probability

_FIGURES = (
    "name",
    "method",
    "seed",
    "status",
    "pf",
    "beta",
    "cov",
    "interval",
    "target",
    "runs",
    "warnings",
    "curve",
    "design",
)
_ROW_HEIGHT = 30


@dataclass(frozen=True)
class Pair:
    first: int
    second: int
    """Results are numbered from 1."""
    agree: bool | None
    """It is None if agreement cannot be judged."""
    reason: str


@dataclass(frozen=True)
class Comparison:
    sources: Sequence[Source]
    pairs: list[Pair]
    same_problem: bool
    warnings: list[str]

    @property
    def agree(self) -> bool | None:
        verdicts = {pair.agree for pair in self.pairs}
        return False if False in verdicts else None if None in verdicts else True

    @property
    def headline(self) -> str:
        if self.agree is None:
            return "Whether the results all agree cannot be told."
        verdict = "The results agree." if self.agree else "The results do NOT agree."
        return verdict + " They are NOT of the same problem." * (not self.same_problem)

    @property
    def notes(self) -> list[str]:
        """What the figures of each sweep and each design are for."""
        results = dict(enumerate((source.result for source in self.sources), start=1))
        return [
            f"Result {number} is a design. {design.sentence(result)}"
            if "design" in result
            else f"Result {number} is a sweep, and its figures here are those at {curve.own_value(result)}."
            for number, result in results.items()
            if "design" in result or "curve" in result
        ]

    @property
    def labels(self) -> list[str]:
        """The paths of the results, without their common prefix."""
        paths = [source.path.parts for source in self.sources]
        folders = zip(*(parts[:-1] for parts in paths), strict=False)
        shared = len(list(takewhile(lambda names: len(set(names)) == 1, folders)))
        return [str(Path(*parts[shared:])) for parts in paths]

    def to_dict(self) -> dict[str, Any]:
        return {
            "agree": self.agree,
            "same_problem": self.same_problem,
            "results": [
                {"path": str(source.path)}
                | {key: source.result[key] for key in _FIGURES if key in source.result}
                for source in self.sources
            ],
            "pairs": [asdict(pair) for pair in self.pairs],
            "warnings": self.warnings,
        }


def compare_results(sources: Sequence[Source]) -> Comparison:
    results = dict(enumerate((source.result for source in sources), start=1))
    pairs = [
        Pair(first, second, *_agreement_with_curves(results[first], results[second]))
        for first, second in combinations(results, 2)
    ]
    mismatches = [
        f"Results 1 and {number} are not of the same problem. They differ in: {', '.join(parts)}."
        for number, result in results.items()
        if (parts := _differences(results[1], result))
    ]
    return Comparison(sources, pairs, not mismatches, [*mismatches, *_warnings(results)])


def _agreement_with_curves(first: Document, second: Document) -> tuple[bool | None, str]:
    """Two sweeps must also agree at each value that they share."""
    agree, reason = _agreement(first, second)
    theirs = {wording.values_text(point["at"]): point for point in second.get("curve", ())}
    shared = {
        at: _agreement(point, theirs[at])[0]
        for point in first.get("curve", ())
        if (at := wording.values_text(point["at"])) in theirs
    }
    if apart := [at for at, agrees in shared.items() if agrees is False]:
        return False, f"{reason}; the curves do not agree at {wording.listed(apart)}"
    if agreeing := sum(agrees is True for agrees in shared.values()):
        reason += f"; the curves agree at {agreeing} of {wording.counted(len(shared), 'shared value')}"
    return (None if agree and agreeing < len(shared) else agree), reason


def _agreement(first: Document, second: Document) -> tuple[bool | None, str]:
    """An estimate with no interval is taken as a point."""
    if first["pf"] is None or second["pf"] is None:
        return None, "one has no estimate"
    estimates = sorted([first["pf"], second["pf"]])
    factor = f" (estimates a factor of {estimates[1] / estimates[0]:.3g} apart)" if estimates[0] else ""
    intervals = sum(bool(result["interval"]) for result in (first, second))
    if intervals == 0:
        return None, f"neither has an interval{factor}"
    lows, highs = zip(*(result["interval"] or [result["pf"]] * 2 for result in (first, second)), strict=True)
    agree = max(lows) <= min(highs)
    if intervals == 1:
        side = "inside" if agree else "outside"
        return agree, f"the approximation lies {side} the other's interval{factor}"
    return agree, f"the intervals {'overlap' if agree else 'do not overlap'}{factor}"


def _differences(first: Document, second: Document) -> list[str]:
    # A design records the files of its starting values, so only those that are not rendered can be compared.
    rendered = {name for each in (first, second) for name in (each.get("design") or {}).get("rendered", ())}
    ours, theirs = _problem(first, rendered), _problem(second, rendered)
    return [part for part, content in ours.items() if content != theirs[part]]


def _problem(result: Document, ignored_files: set[str]) -> dict[str, Any]:
    """The problem in a form that does not depend on the order of entries, or on `std` versus `cov`."""
    problem = result["provenance"]["problem"]
    variables = {}
    for stated in problem["variables"]:
        shape = {key: value for key, value in stated.items() if key not in ("mean", "std", "cov")}
        found = result["variables"][stated["name"]]
        figures = shape | {key: found[key] for key in ("mean", "std", "lower", "upper")}
        variables[stated["name"]] = {
            key: f"{value:.9g}" if isinstance(value, float) else value for key, value in figures.items()
        }
    kind, pairs = stated_pairs(problem)
    model, files = result["provenance"]["model"], None
    if isinstance(model, dict):  # Its files are rendered, so they move with the means and the constants too.
        model = dict(model)
        files = {name: digest for name, digest in model.pop("files", {}).items() if name not in ignored_files}
    return {
        "variables": variables,
        "correlation": {frozenset(names): (kind, value) for *names, value in pairs},
        "constants": constants_of_figures(result),
        "limit states": dict(problem["limit_states"]),
        "system": _unordered(problem["system"]) if len(problem["limit_states"]) > 1 else None,
        "model": model,
        "input files at the means": files,
    }


def _unordered(member: str | Document) -> Any:
    if isinstance(member, str):
        return member
    ((kind, members),) = member.items()
    return kind, frozenset(map(_unordered, members))


def _warnings(results: dict[int, Document]) -> Iterator[str]:
    for number, result in results.items():
        if result["status"] not in ("converged", "approximate"):
            yield f"Result {number} has not converged ({result['status']}), so agreement with it shows little."
        elif count := len(result["warnings"]):
            yield f"Result {number} has {wording.counted(count, 'warning')}: see its own report."
    for (first, one), (second, other) in combinations(results.items(), 2):
        if _way(one) == _way(other) and not _differences(one, other):
            yield f"Results {first} and {second} have the same method and seed, so neither checks the other."
    if sum(result["provenance"]["model"] == "function" for result in results.values()) > 1:
        yield "A model that is a Python function is not recorded, so whether it was the same cannot be checked."


def _way(result: Document) -> tuple[Any, ...]:
    """Results that were made in the same way have the same runs."""
    return result["method"], result["seed"], "design" in result, "curve" in result


def comparison_text(comparison: Comparison) -> str:
    rows = [["", "Result", "Method", "Status", "Probability", "95 % interval", "Beta", "Runs"]]
    for number, (label, source) in enumerate(
        zip(comparison.labels, comparison.sources, strict=True), start=1
    ):
        result = source.result
        estimate = wording.estimate_text(result, plain_probability)
        interval = wording.interval_text(result, plain_probability) or "none"
        beta = "" if result["beta"] is None else f"{result['beta']:.3f}"
        runs = f"{result['runs']['total']:,}"
        rows.append([str(number), label, result["method"], result["status"], estimate, interval, beta, runs])
    lines = [*wording.aligned(rows), *comparison.notes, "", comparison.headline]
    lines += [f"  {pair.first} and {pair.second}: {pair.reason}" for pair in comparison.pairs]
    return "\n".join([*lines, *(f"Warning: {warning}" for warning in comparison.warnings)])


def interval_chart(comparison: Comparison) -> Chart | None:
    """A row for each result that has an estimate, the first at the top."""
    results = [source.result for source in comparison.sources]
    rows = {-number: result for number, result in enumerate(results, start=1) if result["pf"] is not None}
    figures = [
        figure for result in rows.values() for figure in (result["pf"], *(result["interval"] or ())) if figure
    ]
    if not figures:
        return None
    across = Axis.decades("Probability of failure", 0.9 * min(figures), max(figures))
    up = Axis("", -len(results) - 0.6, -0.1)
    chart = Chart("Each estimate and its interval", across, up, height=_ROW_HEIGHT * len(results) + 20)
    bounded = {row: result["interval"] for row, result in rows.items() if result["interval"]}
    chart.lines(
        "interval", np.reshape([*bounded.values()], (-1, 2)), np.reshape([*bounded], (-1, 1)), "95% interval"
    )
    chart.markers("stage", [result["pf"] for result in rows.values()], list(rows), "estimate")
    for row, result in rows.items():
        chart.label(across.low, row, f"{-row}: {result['method']}")
    return chart
