"""Test results against the distribution that was fitted to them."""

import numpy as np
from scipy.special import ndtri

from orchestrator.probability.goodness import plotting_positions
from orchestrator.report.chart import Axis, Chart
from orchestrator.report.stated import stated_marginal
from orchestrator.report.wording import Document, fit_text

_MAX_CHARTS = 12
_REACH = 2.33
"""The curve is drawn at least from the 1 % fractile to the 99 % one, unless those lie far beyond the tests."""


def fit_charts(result: Document) -> list[Chart]:
    """One for each variable with `data`. The members of a group share theirs."""
    groups = result["provenance"].get("groups", {})
    group_of = {member: group for group, members in groups.items() for member in members}
    fitted = {group_of.get(name, name): name for name, each in result["variables"].items() if each.get("fit")}
    return [_chart(result, title, name) for title, name in list(fitted.items())[:_MAX_CHARTS]]


def _chart(result: Document, title: str, name: str) -> Chart:
    marginal = stated_marginal(result, name).one_draw()
    tests = np.sort(marginal.parameters["data"])
    scores = ndtri(plotting_positions(len(tests)))
    normal = np.linspace(-1, 1, 101) * max(_REACH, scores[-1] + 0.2)
    curve, width = marginal.from_normal(normal), tests[-1] - tests[0]
    across = Axis.around(title, [*tests, *np.clip(curve, tests[0] - width, tests[-1] + width)])
    up = Axis.around("Standard normal score", normal)
    caption = (
        f"{title}: {fit_text(result['variables'][name]['fit'])} "
        "The tests should lie along the curve. A score of -1.64 is the 5% fractile."
    )
    chart = Chart(f"The tests of {title} against its distribution", across, up, caption=caption)
    chart.lines("curve", curve, normal, f"{marginal.distribution}, for one further test")
    chart.markers("test", tests, scores, "a test, at its rank")
    return chart
