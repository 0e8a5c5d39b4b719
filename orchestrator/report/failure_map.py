"""The picture of the model, coloured by each place's probability of failure, with its hot spots numbered."""

import base64
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orchestrator.campaign.model_map import PF, ModelMap
from orchestrator.methods.protocol import Array
from orchestrator.report.raster import Planes, nearest_triangles, png
from orchestrator.report.surface import Surface, surface_of
from orchestrator.report.views import View, choose_views, on_surface
from orchestrator.report.wording import TIMES, Document, power_of_ten

MAX_HOT_SPOTS = 12
_LEAST_MARKED_SHARE = 0.005
_WIDTH, _MOST_HEIGHT, _MARGIN = 800, 480, 44
"""In the page's pixels."""
_SHARPNESS = 1.5
"""The picture's pixels to one of the page's."""
_COLOURS = ("#ffffff", "#c3ccd6", "#fff3a0", "#fdc944", "#f78c1e", "#dd4430", "#a01a5c", "#4d0f6e")
"""For no response, for less than the scale, and then the bands. They darken steadily, so no hue is needed."""
_BANDS = len(_COLOURS) - 2
_SHADES = 32
_DARKEST = 0.3
_CREASE = math.cos(math.radians(40))
_LIGHT = np.array([-0.3, -0.5, -0.81])
_LEADER = 34
_MESH_LINES_FROM = 60
"""Element edges are drawn where a face has at least this many pixels on average."""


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
    pictures: list[Picture]
    bands: list[tuple[str, str]]
    """Each colour, with the probability at which it ends. The first is for all that is less than the scale."""
    has_blanks: bool
    """Whether any part is drawn at which no response lies."""


def failure_map_figure(result: Document, found: ModelMap | None) -> FailureMapFigure | None:
    if found is None:
        return None
    highest = max(np.nanmax(each[PF]) for each in (found.at_nodes, found.at_elements) if each)
    surface = surface_of(found)
    if not highest > 0 or not (len(surface.triangles) or len(surface.lines)):
        return None
    lowest = math.ceil(2 * math.log10(highest)) - _BANDS
    spots = {
        number: spot
        for number, spot in enumerate(result.get("hot_spots", [])[:MAX_HOT_SPOTS], start=1)
        if "position" in spot["where"] and spot["share"] >= _LEAST_MARKED_SHARE
    }
    positions = on_surface(surface, np.array([spot["where"]["position"] for spot in spots.values()]))
    views = choose_views(surface, positions, np.array([spot["share"] for spot in spots.values()]))
    is_seen = np.logical_or.reduce([view.sees for view in views])
    pictures = []
    for view in views:
        marked = np.flatnonzero(view.sees | (~is_seen & (view is views[0])))
        markers = [(list(spots)[index], positions[index], not is_seen[index]) for index in marked]
        pictures.append(_picture(surface, view, lowest, markers))
    bands = [(colour, _half_decade(lowest + band)) for band, colour in enumerate(_COLOURS[1:])]
    has_blanks = any(np.isnan(pf).all(axis=1).any() for pf in (surface.triangle_pf, surface.line_pf))
    return FailureMapFigure(pictures, bands, has_blanks)


def _half_decade(halves: int) -> str:
    return f"3{TIMES}" * (halves % 2) + power_of_ten(halves // 2)


def _picture(surface: Surface, view: View, lowest: int, spots: list[tuple[int, Array, bool]]) -> Picture:
    """`lowest` is where the scale starts, in half decades."""
    corners, lines = (surface.points @ view.axes.T)[surface.triangles], surface.lines @ view.axes.T
    drawn = np.vstack([corners.reshape(-1, 3), lines.reshape(-1, 3)])
    low, high = (np.array([end(column) for column in drawn.T]) for end in (np.min, np.max))
    room = np.array([_WIDTH, _MOST_HEIGHT]) - 2 * _MARGIN
    scale = 1 / (float(((high - low)[:2] / room).max()) or 1.0)
    height = round((high - low)[1] * scale) + 2 * _MARGIN
    shift = np.array([_WIDTH / 2, height / 2, 0]) - scale * (low + high) / 2
    ribbons, ribbon_pf = _ribbons(lines * scale + shift, surface.line_pf)
    pixels = _pixels(
        np.concatenate([corners * scale + shift, ribbons]) * _SHARPNESS,
        _levels(np.concatenate([surface.triangle_pf, ribbon_pf]), lowest),
        np.concatenate([surface.faces, -1 - np.arange(len(ribbons)) // 2]),
        round(height * _SHARPNESS),
    )
    anchors = [(position @ view.axes.T * scale + shift)[:2] for _, position, _ in spots]
    markers = [
        Marker(
            number, (round(at[0], 1), round(at[1], 1)), (round(label[0], 1), round(label[1], 1)), is_hidden
        )
        for (number, _, is_hidden), at, label in zip(spots, anchors, _labels(anchors, pixels), strict=True)
    ]
    axes = [(name, x, y) for name, (x, y, _) in zip("xyz", view.axes.T.tolist(), strict=True) if x or y]
    return Picture(_WIDTH, height, base64.b64encode(png(pixels, _palette())).decode(), markers, axes)


def _levels(pf: Array, lowest: int) -> Array:
    """Values whose whole parts are rows of the colours. Between corners, the logarithm varies linearly."""
    levels = 2 * np.log10(np.fmax(pf, 10 ** ((lowest - 1) / 2))) - lowest + 2
    is_blank = np.isnan(pf[:, 0]) & np.isnan(pf[:, 1]) & np.isnan(pf[:, 2])
    return np.where(is_blank[:, None], 0.5, np.maximum(levels, 1.001))


def _ribbons(lines: Array, pf: Array) -> tuple[Array, Array]:
    """Each line as two triangles that face the viewer, a little in front of any shell that it stiffens."""
    half = float(np.clip(40 / math.sqrt(len(lines) + 1), 1.5, 4))
    along = (lines[:, 1] - lines[:, 0]) * (1, 1, 0) + (1e-9, 0, 0)
    along *= half / np.linalg.norm(along, axis=1, keepdims=True)
    across = along[:, [1, 0, 2]] * (1, -1, 0)
    quads = np.stack(
        [lines[:, end] + side * across for end, side in ((0, -1), (0, 1), (1, 1), (1, -1))], axis=1
    )
    # Where bars cross in one plane, the likelier to fail lies on top.
    order = np.argsort(np.argsort(np.nan_to_num(pf, nan=-1).max(axis=1), kind="stable"))
    quads[:, :, 2] -= half + order[:, None] / (len(lines) + 1)
    split = [(0, 1, 2), (0, 2, 3)]
    return quads[:, split].reshape(-1, 3, 3), pf[:, [0, 0, 1, 1]][:, split].reshape(-1, 3)


def _pixels(corners: Array, levels: Array, faces: NDArray[np.integer], height: int) -> NDArray[np.uint8]:
    """Rows of the palette. Outlines are drawn where the depth jumps or the surface creases."""
    x, y, depth = np.ascontiguousarray(corners.T)
    shown = nearest_triangles(x, y, depth, round(_WIDTH * _SHARPNESS), height)
    slopes = Planes.through(x, y, depth)
    normals = np.column_stack([slopes.by_x, slopes.by_y, -np.ones(len(corners))])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    lit = np.where(faces < 0, 1, 0.45 + 0.58 * (normals @ _LIGHT)).clip(0.3, 1)
    rows, columns = np.nonzero(shown >= 0)
    triangles = shown[rows, columns]
    colours, shades = np.zeros(shown.shape, np.uint8), np.ones(shown.shape, np.float32)
    colours[rows, columns] = Planes.through(x, y, levels.T).at(triangles, columns, rows).clip(0, _BANDS + 1)
    shades[rows, columns] = lit[triangles]
    has_mesh_lines = len(triangles) > _MESH_LINES_FROM * (faces.max() + 1) / 2
    for down, right in ((0, 1), (1, 0)):
        before, after = shown[: height - down, : shown.shape[1] - right], shown[down:, right:]
        rows, columns = np.nonzero(before != after)
        one, other = before[rows, columns], after[rows, columns]
        jumps = np.abs(slopes.at(one, columns, rows) - slopes.at(other, columns, rows)) > 4
        creases = np.abs(np.einsum("ij,ij->i", normals[one], normals[other])) < _CREASE
        is_edge = faces[one] != faces[other]
        is_outline = (
            (one < 0) | (other < 0) | (is_edge & (jumps | creases | (faces[one] < 0) | (faces[other] < 0)))
        )
        shades[rows, columns] *= np.where(is_outline, 0, np.where(is_edge & has_mesh_lines, 0.8, 1))
    return colours * np.uint8(_SHADES) + np.rint(shades * (_SHADES - 1)).astype(np.uint8)


def _palette() -> NDArray[np.uint8]:
    colours = np.array([list(bytes.fromhex(colour[1:])) for colour in _COLOURS])
    shades = np.linspace(_DARKEST, 1, _SHADES)
    return np.rint(colours[:, None] * shades[:, None]).astype(np.uint8).reshape(-1, 3)


def _labels(anchors: list[Array], pixels: NDArray[np.uint8]) -> list[Array]:
    """Each number goes beside its hot spot, where it covers the least colour and no other number."""
    angles = np.radians(np.arange(-60, 300, 30))
    offsets = _LEADER * np.column_stack([np.cos(angles), np.sin(angles)])
    cost_of = np.select([np.arange(256) == _SHADES - 1, np.arange(256) < 2 * _SHADES], [0, 1], 4)
    placed: list[Array] = []
    for anchor in anchors:
        costs = []
        for label in anchor + offsets:
            column, row = np.rint(label * _SHARPNESS).astype(int)
            covered = cost_of[pixels[max(row - 14, 0) : row + 15, max(column - 14, 0) : column + 15]].mean()
            distances = np.linalg.norm(np.array([*anchors, *placed]) - label, axis=1)
            costs.append(covered + np.maximum(_LEADER - 4 - distances, 0).sum())
        placed.append(anchor + offsets[int(np.argmin(costs))])
    return placed
