"""A result in a few lines of plain text."""

import textwrap
from collections.abc import Iterator
from pathlib import Path

from orchestrator.campaign.folder import CampaignFolder
from orchestrator.report import curve, design, places, wording
from orchestrator.report.wording import Document, duration, plain_probability

_WIDTH = 100
_LABEL = 16
_MAX_VARIABLES = 5
_MAX_MODES = 3


def summary(result: Document, folder: Path | None) -> str:
    # A design for each limit state has listed them already, with their verdicts.
    unlisted = {**result, "limit_states": {}} if design.is_for_each(result) else result
    rows = [*_answer(result), *_effort(result), *places.terminal_rows(unlisted), *_causes(result)]
    rows += [("Warning", warning) for warning in result["warnings"] if warning != result.get("error")]
    lines = [
        textwrap.fill(text, _WIDTH, initial_indent=f"  {label:<{_LABEL - 2}}", subsequent_indent=" " * _LABEL)
        for label, text in rows
    ]
    # Until a campaign has written its result, a deck in the folder is an earlier result's.
    if (
        folder
        and result.get("design")
        and "progress" not in result
        and CampaignFolder(folder).design.is_dir()
    ):
        lines.append(f"  {'Its deck':<{_LABEL - 2}}{CampaignFolder(folder).design}")
    lines += [] if folder is None else [f"  {'Files':<{_LABEL - 2}}{folder}"]
    title = f"{result['name']} ({result['method']}, seed {result['seed']})"
    at = f", at {curve.own_value(result)}" if "curve" in result else ""
    return "\n".join([*_opening(result), title + at, *lines])


def _opening(result: Document) -> Iterator[str]:
    """The answer of a sweep or a design. It is one line however long, so that no value is broken."""
    table = []
    if "curve" in result:
        yield from (curve.sentence(result), "")
        table = curve.table(result, plain_probability)
    elif "design" in result:
        yield from (design.sentence(result), "")
    if states := design.limit_states(result):
        table = [["Limit state", "Probability", "95 % interval", "Beta", "Target"]]
        table += [
            [each["name"], *wording.figure_cells(each, plain_probability), each["verdict"]] for each in states
        ]
    if table:
        yield from (f"  {line}" for line in wording.aligned(table))
        yield ""


def _answer(result: Document) -> Iterator[tuple[str, str]]:
    yield "Status", wording.status_text(result)
    if result.get("design"):
        yield from design.rows(result)
    estimate = wording.estimate_text(result, plain_probability)
    whole = ", for all limit states together" * design.is_for_each(result)
    cov = f", cov {result['cov']:.2g}" if result["pf"] and result["cov"] is not None else ""
    yield "Probability", estimate + _within(wording.interval_text(result, plain_probability)) + cov + whole
    if result["beta"] is not None:
        yield "Beta", f"{result['beta']:.3f}{_within(wording.beta_interval_text(result))}"
    if target := result["target"]:
        reason = f", since {target['reason']}" if target.get("reason") else ""
        each = " for each limit state" * design.is_for_each(result)
        yield (
            "Target",
            f"beta {target['beta']:.3g} (pf {target['pf']:.2e}){each}: {target['verdict']}{reason}",
        )


def _within(interval: str) -> str:
    return interval and f"  (95 %: {interval})"


def _effort(result: Document) -> Iterator[tuple[str, str]]:
    yield "Runs", wording.runs_text(result)
    if progress := result.get("progress"):
        left = progress["seconds_left"]
        yield "Time left", "not known yet" if left is None else f"roughly {duration(left)}"
        yield from (("Held up", reason) for reason in progress["waiting"])


def _causes(result: Document) -> Iterator[tuple[str, str]]:
    ranked = wording.by_importance(result)[:_MAX_VARIABLES]
    ranked = [(name, share) for name, share in ranked if share >= 0.01]
    if ranked:
        yield "Importance", ", ".join(f"{name} {share:.0%}" for name, share in ranked)
    for number, mode in enumerate(result["design_points"][:_MAX_MODES], start=1):
        names = sorted(mode["u"], key=lambda name: -abs(mode["u"][name]))[: len(ranked) or _MAX_VARIABLES]
        share = (
            ""
            if mode["share"] is None or len(result["design_points"]) == 1
            else f", {mode['share']:.0%} of pf"
        )
        values = ", ".join(f"{name} = {mode['x'][name]:.4g}" for name in names)
        yield f"Mode {number}", f"{values} (beta {mode['beta']:.2f}{share})"
        factors = [(name, factor) for name, factor in mode.get("partial_factors", {}).items() if factor]
        if factors:
            factors.sort(key=lambda pair: -abs(mode["u"][pair[0]]))
            yield (
                "",
                "partial factors "
                + ", ".join(f"{name} {factor:.2f}" for name, factor in factors[:_MAX_VARIABLES]),
            )
    if further := result["design_points"][_MAX_MODES:]:
        yield "", f"and {wording.counted(len(further), 'further mode')}, in the report"
