"""Draws triangles with a depth buffer, and writes the pixels as a PNG."""

import struct
import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orchestrator.methods.protocol import Array, Rows

_DEPTH_LEVELS = 2**24
_PIXELS_AT_ONCE = 4_000_000
_EMPTY = np.iinfo(np.int64).max


@dataclass(frozen=True)
class Planes:
    """For each triangle, a quantity that varies linearly across the picture."""

    at_origin: Array
    by_x: Array
    by_y: Array

    @classmethod
    def through(cls, x: Array, y: Array, values: Array) -> "Planes":
        """Each argument has a row for each of the three corners."""
        (x1, x2), (y1, y2), (v1, v2) = (each[1:] - each[0] for each in (x, y, values))
        area = x1 * y2 - x2 * y1
        area[np.abs(area) < 1e-12] = np.inf
        by_x, by_y = (v1 * y2 - v2 * y1) / area, (v2 * x1 - v1 * x2) / area
        return cls(values[0] - by_x * x[0] - by_y * y[0], by_x, by_y)

    def at(self, triangles: Rows, x: NDArray[np.number], y: NDArray[np.number]) -> Array:
        return np.asarray(self.at_origin[triangles] + self.by_x[triangles] * x + self.by_y[triangles] * y)


def nearest_triangles(x: Array, y: Array, depth: Array, width: int, height: int) -> NDArray[np.int64]:
    """The triangle that each pixel shows, or -1. The arguments have a row for each of the three corners."""
    if not depth.size:
        return np.full((height, width), -1)
    planes = Planes.through(x, y, (depth - depth.min()) * (_DEPTH_LEVELS / (np.ptp(depth) or 1)))
    top, bottom = np.ceil([y.min(axis=0), y.max(axis=0)]).clip(0, height).astype(np.intp)
    # The depth fills the high bits and the triangle the low ones, so one minimum finds both.
    buffer = np.full(width * height, _EMPTY)
    boxes = np.cumsum((bottom - top) * (x.max(axis=0) - x.min(axis=0) + 1)) // _PIXELS_AT_ONCE
    for piece in np.split(np.arange(len(top)), np.flatnonzero(np.diff(boxes)) + 1):
        owners, rows = _ranges(top[piece], bottom[piece])
        triangles = piece[owners]
        left, right = _crossings(x[:, triangles], y[:, triangles], rows).clip(0, width).astype(np.intp)
        owners, columns = _ranges(left, right)
        triangles, rows = triangles[owners], rows[owners]
        levels = planes.at(triangles, columns, rows).clip(0, _DEPTH_LEVELS).astype(np.int64)
        np.minimum.at(buffer, rows * width + columns, levels << 32 | triangles)
    return np.where(buffer == _EMPTY, -1, buffer & (2**32 - 1)).reshape(height, width)


def _ranges(starts: Rows, ends: Rows) -> tuple[Rows, Rows]:
    """For every whole number in each range: the range's index, and the number."""
    counts = np.maximum(ends - starts, 0)
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (starts + counts - np.cumsum(counts))[owners]


def _crossings(x: Array, y: Array, rows: Rows) -> Array:
    """The first pixel inside each triangle on its row, and the first beyond it."""
    left, right = np.full(len(rows), np.inf), np.full(len(rows), -np.inf)
    for one, other in ((0, 1), (1, 2), (2, 0)):
        crosses = (y[one] <= rows) != (y[other] <= rows)
        rise = np.where(crosses, y[other] - y[one], np.nan)
        at = x[one] + (rows - y[one]) / rise * (x[other] - x[one])
        left, right = np.fmin(left, at), np.fmax(right, at)
    return np.ceil(np.array([left, right]) - 1e-6)


def png(pixels: NDArray[np.uint8], palette: NDArray[np.uint8]) -> bytes:
    """`pixels` are rows of `palette`, which has red, green and blue for at most 256 colours."""

    def chunk(kind: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    height, width = pixels.shape
    chunks = (
        chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 3, 0, 0, 0)),
        chunk(b"PLTE", palette.tobytes()),
        chunk(b"IDAT", zlib.compress(np.pad(pixels, ((0, 0), (1, 0))).tobytes())),
        chunk(b"IEND", b""),
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunks)
