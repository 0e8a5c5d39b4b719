"""Where the margin passes through zero in a plane: from the study's formulas, or between its runs."""

from collections.abc import Callable

import numpy as np

from orchestrator.campaign.limit_states import LimitStates
from orchestrator.campaign.loading import open_study
from orchestrator.errors import InputError
from orchestrator.methods.protocol import Array
from orchestrator.report.stated import constants_of_figures
from orchestrator.report.wording import Document


def formula_margin(result: Document) -> Callable[[Array], Array] | None:
    """The margin at points in standard normal space, for a study that needs no model."""
    if result["provenance"]["model"] is not None:
        return None
    problem = result["provenance"]["problem"]
    variables = _as_in_a_study(problem["variables"], result["provenance"].get("groups", {}))
    definition = {**problem, "variables": variables, "limit_states": dict(problem["limit_states"])}
    definition["constants"] = constants_of_figures(result)
    try:
        study = open_study(definition, method=result["method"])
    except InputError:  # A mistake in this machine's settings file is no reason to go without a report.
        return None
    limit_states = LimitStates(study)
    return lambda points: study.system(limit_states(study.space.to_physical(points), {}))


def _as_in_a_study(variables: list[Document], groups: Document) -> dict[str, Document]:
    """A1 ... A10 become one A with a count again, since a formula may say sum(A)."""
    group_of = {member: group for group, members in groups.items() for member in members}
    entries: dict[str, Document] = {}
    for stated in map(dict, variables):
        name = stated.pop("name")
        group = group_of.get(name)
        entries[group or name] = stated | ({"count": len(groups[group])} if group else {})
    return entries


def grid_triangles(size: int) -> Array:
    """The corners of the triangles that cover a square grid, as indices into its flattened nodes."""
    corners = np.arange(size * size).reshape(size, size)[:-1, :-1].reshape(-1, 1)
    return np.vstack([corners + np.array([0, 1, size]), corners + np.array([1, size, size + 1])])


def run_triangles(points: Array) -> Array:
    from scipy.spatial import Delaunay, QhullError  # Slow to import, and needed only for two variables.

    try:
        triangles: Array = Delaunay(points).simplices
    except (QhullError, ValueError):  # Fewer than three runs, or all in a line.
        return np.empty((0, 3), int)
    return triangles


def zero_segments(points: Array, margins: Array, triangles: Array) -> Array:
    """The ends (m, 2, 2) of the zero line in each triangle that it crosses, by linear interpolation."""
    triangles = triangles[np.isfinite(margins[triangles]).all(axis=1)]
    starts, ends = triangles, np.roll(triangles, 1, axis=1)
    crossed = (margins[starts] <= 0) != (margins[ends] <= 0)
    starts, ends = starts[crossed], ends[crossed]
    shares = margins[starts] / (margins[starts] - margins[ends])
    return (points[starts] + shares[:, None] * (points[ends] - points[starts])).reshape(-1, 2, 2)


def failed_strips(margins: Array, grid: Array) -> tuple[Array, Array]:
    """The corners, across and up, of rectangles that cover the failed nodes of each row of a square grid."""
    rows, columns = np.nonzero(np.diff(margins <= 0, axis=1, prepend=False, append=False))
    step = grid[1] - grid[0]
    edges = np.append(grid, grid[-1] + step) - step / 2
    left, right = edges[columns[::2]], edges[columns[1::2]]
    bottom, top = edges[rows[::2]], edges[rows[::2] + 1]
    return np.column_stack([left, right, right, left]), np.column_stack([bottom, bottom, top, top])
