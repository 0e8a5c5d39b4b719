"""The curve of a sweep: its points, where it crosses the target, and its chart."""

from collections.abc import Callable, Iterator
from itertools import groupby, pairwise

import numpy as np

from orchestrator.report import wording
from orchestrator.report.chart import Axis, Chart
from orchestrator.report.wording import Document, in_full, plain_probability

_DECADES_UNDER = 4
"""The axis ends this far below the target, or below 1e-6, so that a remote point does not flatten the others."""


def swept(result: Document) -> str:
    return str(next(iter(result["curve"][0]["at"])))


def own_value(result: Document) -> str:
    """Where the result's other figures belong, such as 'load = 120'."""
    name = swept(result)
    return wording.values_text({name: result["provenance"]["problem"]["constants"][name]})


def points(result: Document) -> list[Document]:
    """The points in rising order, each with its `value` and its `verdict`."""
    name = swept(result)
    found = [
        {**each, "value": each["at"][name], "verdict": _verdict(result, each)} for each in result["curve"]
    ]
    return sorted(found, key=lambda point: point["value"])


def _verdict(result: Document, point: Document) -> str:
    if not result["target"]:
        return ""
    if point["status"] == "approximate" and point["pf"] is not None:
        return wording.verdict(result, {"interval": [point["pf"]] * 2})
    is_bound = point["status"] == "unreliable" and point["pf"] == 0
    return wording.verdict(result, point) if point["status"] == "converged" or is_bound else wording.UNKNOWN


def sentence(result: Document, beta: str = "beta", write: Callable[[float], str] = plain_probability) -> str:
    found, status = points(result), result["status"]
    if status in wording.UNFINISHED:
        ending = "has not ended yet" if status == "running" else "did not end"
        return f"The sweep of {swept(result)} {ending}, so its curve is not confirmed."
    parts = [*_against_target(result, found, beta)] or [_span(swept(result), found, write)]
    if _is_approximate(found):
        parts.append("The curve is an approximation.")
    if any(point["status"] == "unreliable" and point["pf"] != 0 for point in found):
        parts.append("Some of the curve is unreliable.")
    return " ".join(parts)


def _is_approximate(found: list[Document]) -> bool:
    """The result's own status does not tell, since it is that of the worst point."""
    return any(point["status"] == "approximate" for point in found)


def _span(name: str, found: list[Document], write: Callable[[float], str]) -> str:
    ends = [
        f"{write(point['pf']) if point['pf'] else wording.interval_text(point, write) or 'not known'} "
        f"at {name} = {in_full(point['value'])}"
        for point in (found[:1] + found[1:][-1:])
    ]
    return f"The probability of failure is {wording.listed(ends)}."


def _against_target(result: Document, found: list[Document], beta: str) -> Iterator[str]:
    decided = [point for point in found if point["verdict"] in ("met", "not met")]
    if not decided:
        return
    name, goal = swept(result), wording.target_text(result["target"], beta)
    if met := _values(found, "met"):
        yield f"{name} = {met} {'seems to meet' if _is_approximate(found) else 'meets'} {goal}."
    else:
        yield f"No value of {name} {'meets' if decided == found else 'is confirmed to meet'} {goal}."
    crossings = [
        f"between {in_full(first['value'])} and {in_full(second['value'])}"
        for first, second in pairwise(decided)
        if first["verdict"] != second["verdict"]
    ]
    if crossings:
        yield f"The target is crossed {wording.listed(crossings)}."
    elif met and decided == found:
        yield "The target is not crossed in this range."
    for verdict in ("too close to call", wording.UNKNOWN):
        if values := _values(found, verdict):
            yield f"At {values} it is {verdict}."


def _values(found: list[Document], verdict: str) -> str:
    """The values that have this verdict, with neighbours as a range."""
    groups = [list(group) for key, group in groupby(found, lambda point: point["verdict"]) if key == verdict]
    return wording.listed(
        [" to ".join(in_full(point["value"]) for point in group[:1] + group[1:][-1:]) for group in groups]
    )


def table(result: Document, write: Callable[[float], str], beta: str = "Beta") -> list[list[str]]:
    """The first row holds the heads. A column that would say nothing is left out."""
    has_status = any(point["status"] != "converged" for point in result["curve"])
    rows = [[swept(result), "Probability", "95 % interval", beta, "Target", "Status"]]
    rows += [
        [
            in_full(point["value"]),
            *wording.figure_cells(point, write),
            point["verdict"],
            point["status"].replace("budget", "not converged") * has_status,
        ]
        for point in points(result)
    ]
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    return [list(row) for row in zip(*columns, strict=True)]


def curve_chart(result: Document) -> Chart | None:
    found, target = points(result), result["target"]
    bounded = [point for point in found if wording.interval_text(point, plain_probability)]
    figures = [point["pf"] for point in found if point["pf"]]
    figures += [end for point in bounded for end in point["interval"] if end]
    if not figures:
        return None
    figures += [0.9 * target["pf"], 1.1 * target["pf"]] if target else []
    floor = min(target["pf"] if target else 1, 1e-6, max(figures)) / 10**_DECADES_UNDER
    up = Axis.decades("Probability of failure", max(min(figures), floor), min(max(figures), 1))
    across = Axis.around(swept(result), [point["value"] for point in found])
    chart = Chart(f"The probability of failure against {swept(result)}", across, up, height=300)
    _draw_intervals(chart, found, bounded)
    if target:
        chart.level("target", target["pf"], f"target, {wording.target_text(target, wording.BETA)}")
    for group in _neighbours(found, lambda point: bool(point["pf"])):
        chart.lines("curve", [point["value"] for point in group], [point["pf"] for point in group])
    drawn = [point for point in found if (point["pf"] or 0) >= up.low]
    chart.markers("stage", [point["value"] for point in drawn], [point["pf"] for point in drawn], "estimate")
    chart.caption = "The lines between the values only guide the eye."
    if hidden := len(found) - len(drawn):
        chart.caption += f" Below the scale or without an estimate: {wording.counted(hidden, 'value')}."
    return chart


def _draw_intervals(chart: Chart, found: list[Document], bounded: list[Document]) -> None:
    """A band joins neighbours that have estimates. Any other interval, such as an upper bound, is a bar."""
    groups = _neighbours(found, lambda point: point in bounded and bool(point["pf"]))
    bands = [group for group in groups if len(group) > 1]
    for number, group in enumerate(bands):
        values, low, high = np.array([(point["value"], *point["interval"]) for point in group]).T
        chart.areas("band", [*values, *values[::-1]], [*low, *high[::-1]], "95% interval" * (not number))
    bars = [(each["value"], *each["interval"]) for each in bounded if not any(each in band for band in bands)]
    ends = np.reshape(bars, (-1, 3))
    chart.lines("interval", ends[:, :1], ends[:, 1:], "95% interval at one value")


def _neighbours(found: list[Document], is_drawn: Callable[[Document], bool]) -> list[list[Document]]:
    return [list(group) for drawn, group in groupby(found, is_drawn) if drawn]
