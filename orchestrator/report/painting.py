"""Colours and shades the surface of a model, as it is seen from one direction."""

import math

import numpy as np
from numpy.typing import NDArray

from orchestrator.methods.protocol import Array
from orchestrator.report.raster import Planes, nearest_triangles, png
from orchestrator.report.surface import Surface

Pixels = NDArray[np.uint8]
"""Each is a colour's number times _SHADES, plus its shade."""

COLOURS = ("#ffffff", "#d3dbe4", "#fff3a0", "#fdc944", "#f78c1e", "#dd4430", "#a01a5c", "#4d0f6e")
"""For no response, for less than the scale, and then the bands. They darken steadily, so no hue is needed."""
BANDS = len(COLOURS) - 2
SHARPNESS = 1.5
"""The image's pixels to one of the page's."""
_SHADES = 32
_DARKEST = 0.3
_BAND_SHADING = 0.3
"""The bands take only this part of the shading, so that they can still be read against the scale."""
_CREASE = math.cos(math.radians(40))
_DEPTH_JUMP = 4
_LIGHT = np.array([-0.2, -0.35, -0.915])
_MESH_LINES_FROM = 30
"""Element edges are drawn where a face has at least this many pixels on average."""


def paint(surface: Surface, points: Array, lines: Array, lowest: int, size: tuple[int, int]) -> Pixels:
    """`points` and `lines` are the surface's, in the page's pixels. The scale starts at `lowest` half decades."""
    is_beyond = np.column_stack([points[:, :2] < 0, points[:, :2] > size]) @ np.array([1, 2, 4, 8], np.uint8)
    kept = np.flatnonzero(np.bitwise_and.reduce(is_beyond[surface.triangles.T]) == 0)
    ribbons, ribbon_pf = _ribbons(lines, surface.line_pf)
    corners = np.concatenate([points.T[:, surface.triangles[kept].T], ribbons.T], axis=2) * SHARPNESS
    faces = np.concatenate([surface.faces[kept], -1 - np.arange(len(ribbons)) // 2])
    shown = nearest_triangles(*corners, *(round(length * SHARPNESS) for length in size))
    # From here on, only the triangles that some pixel shows are worked on.
    is_shown = np.bincount(shown.ravel() + 1, minlength=len(faces) + 1)[1:] > 0
    shown = np.append(np.cumsum(is_shown) - 1, -1)[shown]
    pf = np.concatenate([surface.triangle_pf[kept], ribbon_pf])[is_shown]
    return _pixels(shown, corners[:, :, is_shown], _levels(pf, lowest), faces[is_shown])


def is_coloured(pixels: Pixels) -> NDArray[np.bool_]:
    return pixels >= 2 * _SHADES


def is_drawn(pixels: Pixels) -> NDArray[np.bool_]:
    return np.asarray(pixels != _SHADES - 1)


def as_png(pixels: Pixels) -> bytes:
    colours = np.array([list(bytes.fromhex(colour[1:])) for colour in COLOURS])
    shades = np.linspace(_DARKEST, 1, _SHADES)
    return png(pixels, np.rint(colours[:, None] * shades[:, None]).astype(np.uint8).reshape(-1, 3))


def _levels(pf: Array, lowest: int) -> Array:
    """Values whose whole parts are numbers of colours. Between corners, the logarithm varies linearly."""
    levels = 2 * np.log10(np.fmax(pf, 10 ** ((lowest - 1) / 2))) - lowest + 2
    return np.where(np.isnan(pf).all(axis=1)[:, None], 0.5, np.maximum(levels, 1.001))


def _ribbons(lines: Array, pf: Array) -> tuple[Array, Array]:
    """Each line as two triangles that face the viewer, a little in front of any shell that it stiffens."""
    half = float(np.clip(40 / math.sqrt(len(lines) + 1), 1.5, 4))
    along = (lines[:, 1] - lines[:, 0]) * (1, 1, 0) + (1e-9, 0, 0)
    across = along[:, [1, 0, 2]] * (half, -half, 0) / np.linalg.norm(along, axis=1, keepdims=True)
    quads = np.stack(
        [lines[:, end] + side * across for end, side in ((0, -1), (0, 1), (1, 1), (1, -1))], axis=1
    )
    # Where bars cross in one plane, the likelier to fail lies on top.
    order = np.argsort(np.argsort(np.nan_to_num(pf, nan=-1).max(axis=1), kind="stable"))
    quads[:, :, 2] -= half + order[:, None] / (len(lines) + 1)
    split = [(0, 1, 2), (0, 2, 3)]
    return quads[:, split].reshape(-1, 3, 3), pf[:, [0, 0, 1, 1]][:, split].reshape(-1, 3)


def _pixels(shown: NDArray[np.int64], corners: Array, levels: Array, faces: NDArray[np.integer]) -> Pixels:
    """Outlines are drawn where the depth jumps or the surface creases. Lines have negative `faces`."""
    (x, y, depth), (height, width) = corners, shown.shape
    slopes = Planes.through(x, y, depth)
    normals = np.column_stack([slopes.by_x, slopes.by_y, -np.ones(len(faces))])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    shadow = np.where(faces < 0, 0, 0.5 - 0.52 * (normals @ _LIGHT)).clip(0, 0.6)
    rows, columns = np.nonzero(shown >= 0)
    triangles = shown[rows, columns]
    colours, shades = np.zeros(shown.shape, np.uint8), np.ones(shown.shape, np.float32)
    bands = Planes.through(x, y, levels.T).at(triangles, columns, rows).clip(0, BANDS + 1)
    colours[rows, columns] = bands
    shades[rows, columns] = 1 - shadow[triangles] * np.where(bands < 2, 1, _BAND_SHADING)
    has_mesh_lines = len(triangles) > _MESH_LINES_FROM * len(np.unique(faces))
    faces_shown = np.append(faces, np.iinfo(np.int32).min).astype(np.int32)[shown]
    for down, right in ((0, 1), (1, 0)):
        rows, columns = np.nonzero(
            faces_shown[: height - down, : width - right] != faces_shown[down:, right:]
        )
        one, other = shown[rows, columns], shown[rows + down, columns + right]
        jumps = np.abs(slopes.at(one, columns, rows) - slopes.at(other, columns, rows)) > _DEPTH_JUMP
        creases = np.abs(np.einsum("ij,ij->i", normals[one], normals[other])) < _CREASE
        ends = (faces_shown[rows, columns] < 0) | (faces_shown[rows + down, columns + right] < 0)
        shades[rows, columns] *= np.where(ends | jumps | creases, 0, 0.8 if has_mesh_lines else 1)
    return colours * np.uint8(_SHADES) + np.rint(shades * (_SHADES - 1)).astype(np.uint8)
