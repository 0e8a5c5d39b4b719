"""The estimate and its interval against the runs spent."""

import numpy as np

from orchestrator.report.chart import Axis, Chart
from orchestrator.report.wording import Document, interval_text, plain_probability

_MAX_FACTOR, _MAX_EARLY_FACTOR = 1000, 5
"""The axis reaches at most these factors from the last estimate, so that early outliers do not flatten it."""
_FIRST_SHARE = 0.02
"""Estimates from this first fraction of the runs do not set the scale."""
_FEW_STAGES = 15
"""Up to this many intervals are drawn as bars, since a band would suggest a trend between them."""


def convergence_chart(result: Document) -> Chart | None:
    stages = [
        stage for stage in result["convergence"] if stage["pf"] or interval_text(stage, plain_probability)
    ]
    if len(stages) < 2:
        return None
    runs = Axis("Runs", 0, max(8, 1.03 * stages[-1]["runs"]))
    chart = Chart("The estimate against the runs spent", runs, _probability_axis(stages, result["target"]))
    if "design" in result:
        chart.caption = (
            "Each estimate is for the design that was being tried at that stage, and not for the last."
        )
    is_sparse = len(stages) <= _FEW_STAGES
    if bounded := [(stage["runs"], *stage["interval"]) for stage in stages if stage["interval"]]:
        counts, low, high = np.array(bounded).T
        if is_sparse:
            chart.lines("interval", counts[:, None], np.column_stack([low, high]), "95% interval")
        else:
            chart.areas("band", [*counts, *counts[::-1]], [*low, *high[::-1]], "95% interval")
    if result["target"]:
        chart.level("target", result["target"]["pf"], "target")
    if estimated := [(stage["runs"], stage["pf"]) for stage in stages if stage["pf"]]:
        counts, estimates = np.array(estimated).T
        chart.lines("guide" if is_sparse else "curve", counts, estimates)
        chart.markers("stage", counts, estimates, "estimate")
    return chart


def _probability_axis(stages: list[Document], target: Document | None) -> Axis:
    later = [stage for stage in stages if stage["runs"] >= _FIRST_SHARE * stages[-1]["runs"]]
    figures = [stage["pf"] or stage["interval"][1] for stage in later]
    figures += [end for end in stages[-1]["interval"] or () if end]
    early_ends = [end for stage in later for end in stage["interval"] or () if end]
    last = stages[-1]["pf"] or stages[-1]["interval"][1]
    shown = np.clip(figures, last / _MAX_FACTOR, last * _MAX_FACTOR).tolist()
    shown += np.clip(early_ends, last / _MAX_EARLY_FACTOR, last * _MAX_EARLY_FACTOR).tolist()
    shown += [0.9 * target["pf"], 1.1 * target["pf"]] if target else []
    return Axis.decades("Probability of failure", min(shown), min(max(shown), 1))
