"""A result in a few lines of plain text."""

import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from orchestrator.campaign.findings import reliability_index

_WIDTH = 100
_LABEL = 16
_MOST_VARIABLES = 5
_STATUS = {
    "converged": "converged",
    "approximate": "approximate: this method gives no interval, so check it with another",
    "budget": "budget: NOT converged",
    "unreliable": "UNRELIABLE: see the warnings",
    "stopped": "STOPPED before its end",
    "interrupted": "interrupted: not converged",
    "running": "running",
}


def summary(result: Mapping[str, Any], folder: Path | None) -> str:
    rows = [*_answer(result), *_effort(result), *_causes(result)]
    rows += [("Warning", warning) for warning in result["warnings"] if warning != result.get("error")]
    lines = [
        textwrap.fill(text, _WIDTH, initial_indent=f"  {label:<{_LABEL - 2}}", subsequent_indent=" " * _LABEL)
        for label, text in rows
    ]
    lines += [] if folder is None else [f"  {'Files':<{_LABEL - 2}}{folder}"]
    return "\n".join([f"{result['name']} ({result['method']}, seed {result['seed']})", *lines])


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def _answer(result: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    yield "Status", _STATUS[result["status"]]
    pf, interval = result["pf"], result["interval"]
    if not pf:
        bound = (
            f"no failure seen; below {interval[1]:.2e} at 95 %" if interval and pf == 0 else "no estimate yet"
        )
        yield "Probability", bound
    else:
        within = f"  (95 %: {interval[0]:.2e} to {interval[1]:.2e})" if interval else ""
        yield (
            "Probability",
            f"{pf:.2e}{within}" + ("" if result["cov"] is None else f", cov {result['cov']:.2g}"),
        )
    if result["beta"] is not None:
        ends = [reliability_index(end) for end in reversed(interval or [None])]
        within = "" if None in ends else f"  (95 %: {ends[0]:.2f} to {ends[1]:.2f})"
        yield "Beta", f"{result['beta']:.3f}{within}"
    if target := result["target"]:
        yield "Target", f"beta {target['beta']:.3g} (pf {target['pf']:.2e}): {target['verdict']}"


def _effort(result: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    runs, progress = result["runs"], result.get("progress")
    if progress:
        yield (
            "Runs",
            f"{progress['done']:,} done, {progress['running']} running, in {duration(progress['seconds'])}",
        )
        left = progress["seconds_left"]
        yield "Time left", "not known yet" if left is None else f"roughly {duration(left)}"
        yield from (("Held up", reason) for reason in progress["waiting"])
        return
    kinds = [f"{runs[kind]:,} {kind}" for kind in ("solved", "cached", "diverged", "lost") if runs[kind]]
    counts = f" ({', '.join(kinds)})" if kinds else ""
    unused = f", and {runs['unused']} solved but not needed" if runs["unused"] else ""
    yield "Runs", f"{runs['total']:,}{counts}{unused}, in {duration(result['provenance']['seconds'])}"


def _causes(result: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    ranked = sorted(result["importance"].items(), key=lambda pair: -pair[1])[:_MOST_VARIABLES]
    ranked = [(name, share) for name, share in ranked if share >= 0.01]
    if ranked:
        yield "Importance", ", ".join(f"{name} {share:.0%}" for name, share in ranked)
    for number, mode in enumerate(result["design_points"][:3], start=1):
        names = sorted(mode["u"], key=lambda name: -abs(mode["u"][name]))[: len(ranked) or _MOST_VARIABLES]
        share = (
            ""
            if mode["share"] is None or len(result["design_points"]) == 1
            else f", {mode['share']:.0%} of pf"
        )
        values = ", ".join(f"{name} = {mode['x'][name]:.4g}" for name in names)
        yield f"Mode {number}", f"{values} (beta {mode['beta']:.2f}{share})"
