"""The pictures of the model, coloured by each place's probability of failure, with its hot spots numbered."""

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orchestrator.campaign.model_map import LINES, PF, ModelMap
from orchestrator.methods.protocol import Array
from orchestrator.report import painting
from orchestrator.report.surface import Surface, surface_of
from orchestrator.report.views import Target, Viewer, overviews
from orchestrator.report.wording import TIMES, Document, power_of_ten
from orchestrator.solving.responses.mesh import Mesh

MAX_HOT_SPOTS = 12
_LEAST_MARKED_SHARE = 0.005
_WIDTH, _MOST_HEIGHT, _MARGIN, _LEADER = 800, 480, 44, 32
_CLOSE_UP = (256, 170)
"""These are in the page's pixels."""
_MOST_CLOSE_UPS = 6
_CLOSE_UPS_BELOW = 0.03
"""Close-ups are added where less than this part of the surface lies on the colour scale."""


@dataclass(frozen=True)
class Marker:
    number: int
    at: tuple[float, float]
    label: tuple[float, float]
    is_hidden: bool


@dataclass(frozen=True)
class Picture:
    width: int
    height: int
    image: str
    """A PNG in base64."""
    markers: list[Marker]
    axes: list[tuple[str, float, float]]
    """Each global axis that is not seen end on, with its direction in the picture."""


@dataclass(frozen=True)
class FailureMapFigure:
    overviews: list[Picture]
    close_ups: list[Picture]
    bands: list[tuple[str, str]]
    """Each colour, with the probability at which it ends. The first is for all that is less than the scale."""
    has_blanks: bool
    """Whether any part is drawn at which no response lies."""


@dataclass(frozen=True)
class _Spot:
    number: int
    target: Target
    is_hidden: bool = False


def failure_map_figure(result: Document, found: ModelMap | None) -> FailureMapFigure | None:
    if found is None:
        return None
    highest = max(np.nanmax(each[PF]) for each in (found.at_nodes, found.at_elements) if each)
    surface = surface_of(found)
    if not highest > 0 or not (len(surface.triangles) or len(surface.lines)):
        return None
    lowest = math.ceil(2 * math.log10(highest)) - painting.BANDS
    listed = {
        number: spot
        for number, spot in enumerate(result.get("hot_spots", [])[:MAX_HOT_SPOTS], start=1)
        if "position" in spot["where"] and spot["share"] >= _LEAST_MARKED_SHARE
    }
    viewer, camera = Viewer(surface), _Camera(surface, lowest)
    targets = [_target(viewer, found.mesh, spot["where"]) for spot in listed.values()]
    views = viewer.views(targets)
    first, *second = overviews(views, np.array([spot["share"] for spot in listed.values()]))
    is_seen = np.logical_or.reduce([view.sees for view in (first, *second)])
    spots = list(map(_Spot, listed, targets, (~is_seen).tolist()))
    close_ups = []
    is_small = viewer.part_above(10 ** (lowest / 2)) < _CLOSE_UPS_BELOW
    for row, spot in enumerate(spots[:_MOST_CLOSE_UPS] if is_small else ()):
        best = max([first, *second, *views], key=lambda view: round(view.visible[row], 1))
        if best.sees[row]:
            close_ups.append(camera.close_up(best.axes, _Spot(spot.number, spot.target)))
    width = _WIDTH * 11 // 20 if close_ups and second else _WIDTH  # The two then stand side by side.
    pictures = [
        camera.overview(view.axes, [spots[row] for row in np.flatnonzero(marked)], width)
        for view, marked in ((first, first.sees | ~is_seen), *((each, each.sees) for each in second))
    ]
    bands = [(colour, _half_decade(lowest + band)) for band, colour in enumerate(painting.COLOURS[1:])]
    has_blanks = any(np.isnan(pf.T).all(axis=0).any() for pf in (surface.triangle_pf, surface.line_pf))
    return FailureMapFigure(pictures, close_ups, bands, has_blanks)


def _half_decade(halves: int) -> str:
    return f"3{TIMES}" * (halves % 2) + power_of_ten(halves // 2)


def _target(viewer: Viewer, mesh: Mesh, where: Document) -> Target:
    position = np.array(where["position"], float)
    for group in (each for each in mesh.elements if each.shape in LINES):
        if np.isin(where.get("node", -1), group.nodes):
            return viewer.target(position, is_on_line=True)
        for ends in mesh.positions(group.nodes[group.ids == where.get("element", -1), :2]):
            if np.linalg.norm(ends.mean(axis=0) - position) <= np.linalg.norm(ends[1] - ends[0]) / 2:
                # Braces cross at their middles, where a mark could mean either.
                return viewer.target(np.array([0.7, 0.3]) @ ends, is_on_line=True)
    return viewer.target(position, is_on_line=False)


@dataclass(frozen=True)
class _Camera:
    surface: Surface
    lowest: int
    """Where the colour scale starts, in half decades."""

    def overview(self, axes: Array, spots: Sequence[_Spot], most_width: int) -> Picture:
        points = self.surface.points
        is_used = np.bincount(self.surface.triangles.ravel(), minlength=len(points)) > 0
        drawn = axes @ np.vstack([points[is_used], self.surface.lines.reshape(-1, 3)]).T
        extents = np.ptp(drawn, axis=1)
        scale = 1 / (float((extents[:2] / (np.array([most_width, _MOST_HEIGHT]) - 2 * _MARGIN)).max()) or 1.0)
        width, height = (round(extent * scale) + 2 * _MARGIN for extent in extents[:2])
        return self._picture(axes, (drawn.min(axis=1) + extents / 2) @ axes, scale, (width, height), spots)

    def close_up(self, axes: Array, spot: _Spot) -> Picture:
        return self._picture(
            axes, spot.target.point, _CLOSE_UP[1] / 2 / spot.target.radius, _CLOSE_UP, [spot]
        )

    def _picture(
        self, axes: Array, centre: Array, scale: float, size: tuple[int, int], spots: Sequence[_Spot]
    ) -> Picture:
        def projected(points: Array) -> Array:
            return np.asarray((points - centre) @ (scale * axes.T) + (size[0] / 2, size[1] / 2, 0))

        surface = self.surface
        pixels = painting.paint(
            surface, projected(surface.points), projected(surface.lines), self.lowest, size
        )
        anchors = [projected(spot.target.point)[:2] for spot in spots]
        markers = [
            Marker(spot.number, _pair(at), _pair(label), spot.is_hidden)
            for spot, at, label in zip(spots, anchors, _labels(anchors, pixels), strict=True)
        ]
        arrows = [(name, x, y) for name, (x, y, _) in zip("xyz", axes.T.tolist(), strict=True) if x or y]
        return Picture(*size, base64.b64encode(painting.as_png(pixels)).decode(), markers, arrows)


def _pair(point: Array) -> tuple[float, float]:
    return round(float(point[0]), 1), round(float(point[1]), 1)


def _labels(anchors: list[Array], pixels: painting.Pixels) -> list[Array]:
    """Each number goes beside its hot spot, where it covers the least colour and no other number."""
    angles = np.radians(np.arange(-60, 300, 30))
    offsets = _LEADER * np.column_stack([np.cos(angles), np.sin(angles)])
    placed: list[Array] = []
    for anchor in anchors:
        costs = []
        for label in anchor + offsets:
            column, row = np.rint(label * painting.SHARPNESS).astype(int)
            covered = pixels[max(row - 14, 0) : row + 15, max(column - 14, 0) : column + 15]
            crowding = np.maximum(
                _LEADER - 4 - np.linalg.norm(np.array([*anchors, *placed]) - label, axis=1), 0
            )
            costs.append(
                painting.is_drawn(covered).mean() + 3 * painting.is_coloured(covered).mean() + crowding.sum()
            )
        placed.append(anchor + offsets[int(np.argmin(costs))])
    return placed
