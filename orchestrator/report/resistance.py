"""Failure sampling's resistance against its control variable."""

import numpy as np

from orchestrator.report.chart import Axis, Chart
from orchestrator.report.stated import stated_marginal
from orchestrator.report.wording import Document

_REACH = 2.6
"""The chart always shows the control variable to this many standard deviations on each side."""


def resistance_chart(result: Document) -> Chart | None:
    details = result["details"]
    roots = np.array(details.get("resistance", {}).get("values", ()), float)
    if len(roots) == 0:
        return None
    name = details["control"]
    control = stated_marginal(result, name)
    likely = control.from_normal(np.linspace(-_REACH, _REACH, 81))
    across = Axis.around(name, [*likely, *roots])
    values = np.sort([*likely, *np.linspace(across.low, across.high, 100)])
    density = np.nan_to_num(control.pdf(values), posinf=0.0)
    edges = np.linspace(across.low, across.high, int(np.clip(2 * len(roots) ** 0.5, 15, 60)))
    bars = np.histogram(roots, edges, weights=details["resistance"]["weights"])[0] / np.diff(edges)
    # A density may be infinite at a bound, and must not flatten the rest.
    top = 1.1 * max(min(density.max(), 3 * np.quantile(control.pdf(likely), 0.8)), bars.max())
    chart = Chart(f"Resistance against {name}", across, Axis("Probability density", 0, float(top) or 1.0))
    chart.areas(
        "band", np.repeat(edges, 2), [0, *np.repeat(bars, 2), 0], f"resistance, in the units of {name}"
    )
    chart.lines("curve", values, density, f"{name}, the control variable")
    chart.markers("root", roots, 0, "one sample's resistance")
    return chart
