"""The runs and the limit state in standard normal space."""

import math
from collections.abc import Callable

import numpy as np

from orchestrator.methods.protocol import Array
from orchestrator.report import failure_surface
from orchestrator.report.chart import Axis, Chart
from orchestrator.report.findings_tables import MAX_MODES
from orchestrator.report.samples import KINDS, Samples, design_points, towards_failure, viewing_plane
from orchestrator.report.wording import BETA, MINUS, Document, counted

_SIDE = 400
_MAX_REACH = 8.5
"""The axes reach at most this many standard deviations, or far runs would squeeze the part that matters."""
_IN_PLANE = 0.98
"""The least cosine between a design point and the plane for its tangent to be drawn."""
_TANGENT = 2.5


def space_charts(result: Document, samples: Samples) -> list[Chart]:
    modes, names = design_points(result)[:MAX_MODES], list(result["variables"])
    charts = []
    if len(names) > 1 and (len(modes) > 0 or (samples.kinds != "lost").any()):
        charts.append(_plane_chart(result, samples, modes))
    if len(names) != 2 and np.isfinite(samples.margins).sum() > 1:
        charts.append(_margin_chart(samples, modes, names))
    return charts


def _plane_chart(result: Document, samples: Samples, modes: Array) -> Chart:
    names, plane = list(result["variables"]), viewing_plane(samples, modes)
    runs, marks = samples.points @ plane.T, modes @ plane.T
    most_runs = np.quantile(np.append(np.abs(runs).max(axis=1), 0), 0.98)
    reach = 0.4 + max(4, min(most_runs, _MAX_REACH), 1.3 * np.abs(marks).max(initial=0))
    across, up = (Axis(_direction_title(row, names), -reach, reach) for row in plane)
    chart = Chart("The runs in standard normal space", across, up, _SIDE, _SIDE)
    notes = [] if len(names) == 2 else [_projection_note(len(names), has_modes=len(modes) > 0)]
    # The result does not hold the value of a deterministic variable that followed a designed constant.
    is_known = not result.get("design") or samples.varied <= result["design"]["values"].keys()
    if is_known and (margin := failure_surface.formula_margin(result)):
        _draw_formula(chart, margin, plane)
        cut = ", where it cuts this plane" * (len(names) > 2)
        drawn = f"The limit state is drawn from the study's formulas{cut}."
        notes.append(drawn if chart.shapes else "No part of this chart is in the failure domain.")
    else:
        if len(names) == 2:
            _draw_interpolation(chart, samples)
        _draw_tangents(chart, modes, marks)
    if result["beta"]:
        turn, radius = np.linspace(0, 2 * math.pi, 91), abs(result["beta"])
        chart.lines(
            "guide", radius * np.cos(turn), radius * np.sin(turn), f"distance |{BETA}| = {radius:.2f}"
        )
    _draw_runs(chart, runs[:, 0], runs[:, 1], samples)
    _draw_modes(chart, marks[:, 0], marks[:, 1])
    if outside := int((~chart.holds(runs[:, 0], runs[:, 1])).sum()):
        notes.append(f"Outside the chart: {counted(outside, 'run')}.")
    chart.caption = " ".join(notes)
    return chart


def _projection_note(dimension: int, *, has_modes: bool) -> str:
    first = "at mode 1" if has_modes else "the way the limit state falls"
    return (
        f"The {dimension} variables are projected on a plane whose horizontal axis points {first}; each axis "
        "is a blend of standard normal variables. A run may lie far off this plane, and so appear on the wrong "
        "side of the limit state."
    )


def _direction_title(direction: Array, names: list[str]) -> str:
    """Its largest terms, such as '0.82 fy - 0.51 P + ...'."""
    order = np.argsort(-np.abs(direction), kind="stable")
    if direction[order[0]] > 0.9999:
        return f"{names[order[0]]}, in standard normal units"
    terms = [
        f"{MINUS if direction[index] < 0 else '+'} {abs(direction[index]):.2f} {names[index]}"
        for index in order
    ]
    count = next(count for count in (3, 2, 1) if count == 1 or len("".join(terms[:count])) < 45)
    return " ".join(terms[:count]).removeprefix("+ ") + " + …" * (count < len(terms))


def _draw_formula(chart: Chart, margin: Callable[[Array], Array], plane: Array) -> None:
    size = 161 if plane.shape[1] <= 5 else 61
    grid = np.linspace(chart.across.low, chart.across.high, size)
    nodes = np.stack(np.meshgrid(grid, grid), axis=-1).reshape(-1, 2)
    margins = margin(nodes @ plane)
    chart.areas(
        "failing", *failure_surface.failed_strips(margins.reshape(size, size), grid), "failure domain"
    )
    ends = failure_surface.zero_segments(nodes, margins, failure_surface.grid_triangles(size))
    chart.lines("limit", ends[..., 0], ends[..., 1], "limit state")


def _draw_interpolation(chart: Chart, samples: Samples) -> None:
    valued = samples.kinds != "lost"
    triangles = failure_surface.run_triangles(samples.points[valued])
    ends = failure_surface.zero_segments(samples.points[valued], samples.margins[valued], triangles)
    chart.lines("limit", ends[..., 0], ends[..., 1], "limit state, interpolated between runs")


def _draw_tangents(chart: Chart, modes: Array, marks: Array) -> None:
    radii = np.linalg.norm(marks, axis=1)
    drawn = radii > _IN_PLANE * np.linalg.norm(modes, axis=1)
    along = _TANGENT * marks[drawn, ::-1] * (1, -1) / radii[drawn, None]
    ends = np.stack([marks[drawn] - along, marks[drawn] + along], axis=1)
    chart.lines("tangent", ends[..., 0], ends[..., 1], "limit state, as a tangent")


def _draw_runs(chart: Chart, across: Array, up: Array, samples: Samples) -> None:
    for kind, legend in KINDS.items():
        chosen = (samples.kinds == kind) & np.isfinite(up)
        chart.markers(kind, across[chosen], up[chosen], f"{legend} ({chosen.sum():,})")


def _draw_modes(chart: Chart, across: Array, up: Array) -> None:
    chart.markers("design", across, up, "design point of a mode")
    for number, place in enumerate(zip(across, up, strict=True), start=1):
        chart.label(*place, str(number))


def _margin_chart(samples: Samples, modes: Array, names: list[str]) -> Chart:
    direction = np.ones(1) if len(names) == 1 else towards_failure(samples, modes)
    distances = samples.points @ direction
    marks = modes[: None if len(names) == 1 else 1] @ direction
    margins = np.clip(samples.margins, -1e150, 1e150)
    chart = Chart(
        "The limit state's value at each run",
        Axis.around(_direction_title(direction, names), [0, *distances, *marks]),
        Axis.around("Value of the limit state", [0, *_without_outliers(margins[np.isfinite(margins)])]),
    )
    chart.level("limit", 0, "failure at or below 0")
    _draw_runs(chart, distances, margins, samples)
    _draw_modes(chart, marks, np.zeros(len(marks)))
    chart.caption = "The limit state's value at each run; with several limit states, the system's."
    if len(names) > 1:
        chart.caption += (
            " The horizontal axis is the same. A narrow band means that this direction explains failure."
        )
    if hidden := int((~chart.holds(distances, margins)).sum()):
        chart.caption += f" Off the scale or without a value: {counted(hidden, 'run')}."
    return chart


def _without_outliers(margins: Array) -> Array:
    """One run far into collapse must not flatten all the others."""
    return margins[np.abs(margins) <= 10 * np.quantile(np.abs(margins), 0.8)]
