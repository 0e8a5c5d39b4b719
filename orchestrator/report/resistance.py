"""Failure sampling's resistance against its control variable."""

import numpy as np

from orchestrator.probability.marginal import Marginal
from orchestrator.report.chart import Axis, Chart
from orchestrator.report.wording import Document

_REACH = 3.5
"""Of the control variable's curve, in standard normal units."""


def resistance_chart(result: Document) -> Chart | None:
    details = result["details"]
    roots = np.array(details.get("resistance", {}).get("values", ()), float)
    if len(roots) == 0:
        return None
    name = details["control"]
    control = _marginal(result, name)
    values = control.from_normal(np.linspace(-_REACH, _REACH, 141))
    density = np.nan_to_num(control.pdf(values), posinf=0.0)
    across = Axis.around(name, [*values, *roots])
    edges = np.linspace(across.low, across.high, int(np.clip(3 * len(roots) ** 0.5, 20, 60)))
    weights = np.array(details["resistance"]["weights"]) / details["samples"]
    bars = np.histogram(roots, edges, weights=weights)[0] / np.diff(edges)
    # A density may be infinite at a bound, and must not flatten the rest.
    top = 1.1 * max(min(density.max(), 3 * density[len(density) // 2]), bars.max())
    chart = Chart(f"Resistance against {name}", across, Axis("Probability density", 0, top or 1.0))
    chart.areas(
        "band", np.repeat(edges, 2), [0, *np.repeat(bars, 2), 0], f"resistance, in the units of {name}"
    )
    chart.lines("curve", values, density, f"{name}, the control variable")
    chart.markers("root", roots, 0, "one sample's resistance")
    return chart


def _marginal(result: Document, name: str) -> Marginal:
    stated = next(dict(each) for each in result["provenance"]["problem"]["variables"] if each["name"] == name)
    del stated["name"]
    return Marginal(stated.pop("distribution"), **stated)
