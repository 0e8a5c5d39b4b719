"""The geometry of a chart. templates/report/chart.svg.j2 draws it.

Matplotlib is not used, because it takes 1.2 s for four bare charts, and a report follows every campaign.
"""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from orchestrator.methods.protocol import Array
from orchestrator.report.wording import power_of_ten, quantity

MARKERS = {
    "safe": "m-2.2 0a2.2 2.2 0 104.4 0a2.2 2.2 0 10-4.4 0",
    "failed": "m-3-3l6 6m0-6l-6 6",
    "diverged": "m0-4l4 7h-8z",
    "lost": "m-3-3h6v6h-6z",
    "design": "m0-7l7 7-7 7-7-7z",
    "stage": "m-2.5 0a2.5 2.5 0 105 0a2.5 2.5 0 10-5 0",
    "test": "m-3 0a3 3 0 106 0a3 3 0 10-6 0",
    "root": "v-8",
}
"""Shapes differ as well as colours, for a print in black and white."""
_MAX_TICKS = 9
_MARKER_GRID = 3
"""Only one marker is drawn in each square of this many pixels."""
_MAX_MARKERS = 3000
_FAR_OUTSIDE = 10


@dataclass(frozen=True)
class Axis:
    title: str
    low: float
    high: float
    logarithmic: bool = False

    @classmethod
    def around(cls, title: str, values: ArrayLike) -> Self:
        low, high = float(np.min(values)), float(np.max(values))
        margin = 0.05 * (high - low) if high - low > 1e-12 * abs(high) else 0.1 * abs(high) or 1.0
        return cls(title, low - margin, high + margin)

    @classmethod
    def decades(cls, title: str, low: float, high: float) -> Self:
        first = max(math.floor(math.log10(low)), -300)
        return cls(title, 10.0**first, 10.0 ** max(math.ceil(math.log10(high)), first + 1), logarithmic=True)

    def fraction(self, values: ArrayLike) -> Array:
        """0 at the low end, and 1 at the high end."""
        scale = (lambda each: np.log10(np.maximum(each, 1e-320))) if self.logarithmic else np.asarray
        with np.errstate(over="ignore"):
            fractions = (scale(values) - scale(self.low)) / (scale(self.high) - scale(self.low))
        return np.clip(fractions, -_FAR_OUTSIDE, _FAR_OUTSIDE)

    def ticks(self) -> list[tuple[float, str]]:
        return self._decade_ticks() if self.logarithmic else self._even_ticks()

    def _even_ticks(self) -> list[tuple[float, str]]:
        least = (self.high - self.low) / _MAX_TICKS
        unit = 10.0 ** math.floor(math.log10(least))
        step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= least)
        digits = max(4, math.ceil(math.log10(max(abs(self.low), abs(self.high)) / step)) + 1)
        counts = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return [(count * step, quantity(count * step, digits)) for count in counts]

    def _decade_ticks(self) -> list[tuple[float, str]]:
        first, last = round(math.log10(self.low)), round(math.log10(self.high))
        exponents = range(first, last + 1, math.ceil((last - first) / _MAX_TICKS))
        ticks = [(10.0**exponent, power_of_ten(exponent)) for exponent in exponents]
        if last - first <= 2:
            ticks += [
                (factor * value, f"{factor}·{label}") for value, label in ticks[:-1] for factor in (2, 5)
            ]
        return ticks


@dataclass(frozen=True)
class Shape:
    style: str
    """Its class in the style sheet."""
    path: str
    legend: str
    sample: str
    """The path that stands for it in the legend, about the origin."""


@dataclass
class Chart:
    """Shapes are given in the axes' units, and drawn in the order given."""

    title: str
    across: Axis
    up: Axis
    width: int = 600
    height: int = 220
    caption: str = ""
    shapes: list[Shape] = field(default_factory=list)
    labels: list[tuple[float, float, str]] = field(default_factory=list)

    def pixels(self, across: ArrayLike, up: ArrayLike) -> Array:
        columns = self.width * self.across.fraction(across), self.height * (1 - self.up.fraction(up))
        return np.stack(np.broadcast_arrays(*columns), axis=-1)

    def holds(self, across: ArrayLike, up: ArrayLike) -> Array:
        pixels = self.pixels(across, up)
        return ((pixels >= 0) & (pixels <= (self.width, self.height))).all(axis=-1)

    def lines(self, style: str, across: ArrayLike, up: ArrayLike, legend: str = "") -> None:
        """One line, or one for each row."""
        self._add(style, _path(self.pixels(across, up), ""), legend, "m-10 0h20")

    def areas(self, style: str, across: ArrayLike, up: ArrayLike, legend: str = "") -> None:
        """One polygon, or one for each row."""
        self._add(style, _path(self.pixels(across, up), "z"), legend, "m-9-5h18v10h-18z")

    def level(self, style: str, value: float, legend: str = "") -> None:
        self.lines(style, [self.across.low, self.across.high], value, legend)

    def markers(self, style: str, across: ArrayLike, up: ArrayLike, legend: str = "") -> None:
        pixels = self.pixels(across, up)[self.holds(across, up)]
        grid = _MARKER_GRID
        while (
            len(kept := np.unique(pixels // grid @ (1, self.width + 1), return_index=True)[1]) > _MAX_MARKERS
        ):
            grid += 1
        path = "".join(f"M{left:.0f} {top:.0f}{MARKERS[style]}" for left, top in pixels[kept].tolist())
        self._add(style, path, legend, MARKERS[style])

    def label(self, across: float, up: float, text: str) -> None:
        if self.holds(across, up):
            left, top = self.pixels(across, up).tolist()
            self.labels.append((round(left), round(top), text))

    def _add(self, style: str, path: str, legend: str, sample: str) -> None:
        if path:
            self.shapes.append(Shape(style, path, legend, sample))


def _path(pixels: Array, ending: str) -> str:
    rows = pixels.reshape(-1, *pixels.shape[-2:]).tolist() if pixels.size else []
    return "".join("M" + " ".join(f"{left:.1f} {top:.1f}" for left, top in row) + ending for row in rows)
