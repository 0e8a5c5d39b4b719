"""The response surface of ADIS (Grooteman, section 2.5): one quadratic for each limit state."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from orchestrator.methods.common.sphere import between, outside, radius_outside
from orchestrator.methods.directional.line_search import HORIZON_TAIL, Guess, LineSearch
from orchestrator.methods.directional.quadratic_fit import Quadratic, fit_quadratic
from orchestrator.methods.directional.ray import Ray
from orchestrator.methods.protocol import Array

TRUSTED_MISFIT = 0.05
"""A surface this close to its points may correct a root by its slope, with no second run."""
EARLY_MARGIN = 0.75
"""A root this much nearer than the surface's is no error of fit."""


@dataclass(frozen=True)
class Prediction:
    """What a surface says of some directions."""

    probability: Array
    distance: Array
    """The distance to the first crossing, which is infinite if there is none."""


@dataclass(frozen=True)
class Surface:
    quadratics: tuple[Quadratic, ...]
    margin: Callable[[Array], Array]
    all_roots: bool

    @property
    def misfit(self) -> float:
        return max(quadratic.misfit for quadratic in self.quadratics)

    def values(self, points: Array) -> Array:
        """(m, k), as exact runs give them."""
        return sum(self._parabolas(points), np.zeros(1))

    def predict(self, directions: Array) -> Prediction:
        """Along a ray each quadratic is a parabola, so its line search has a closed form."""
        return self._search(*self._parabolas(directions), directions.shape[1])

    def errors(self, directions: Array, prediction: Prediction) -> Array:
        """The RMS error of each direction's probability, if the surface errs as it does at its points."""
        constant, slope, square = self._parabolas(directions)
        tilt = math.sqrt(3) * np.array([quadratic.slope_error for quadratic in self.quadratics])
        tilted = [
            self._search(constant, slope + sign * tilt, square, directions.shape[1]) for sign in (1, -1)
        ]
        return np.sqrt(sum((each.probability - prediction.probability) ** 2 for each in tilted) / 6)

    def guess(self, direction: Array, distance: float) -> Guess | None:
        """A start for the exact search of a direction whose prediction has this distance."""
        if not math.isfinite(distance):
            return None
        here, beyond = self.margin(self.values(np.outer([distance, distance + 1e-3], direction)))
        slope = float(beyond - here) / 1e-3
        return Guess(distance, slope if slope < 0 and self.misfit <= TRUSTED_MISFIT else None)

    def _parabolas(self, directions: Array) -> tuple[Array, Array, Array]:
        constant = np.array([quadratic.constant for quadratic in self.quadratics])
        slope = directions @ np.array([quadratic.linear for quadratic in self.quadratics]).T
        square = np.column_stack([quadratic.second_order(directions) for quadratic in self.quadratics])
        return constant, slope, square

    def _search(self, constant: Array, slope: Array, square: Array, dimension: int) -> Prediction:
        """The system's sign can change only at a root of one parabola: test it between each two."""
        roots = _positive_roots(constant, slope, square, float(radius_outside(dimension, HORIZON_TAIL)))
        edges = np.column_stack([np.zeros(len(roots)), roots, np.full(len(roots), np.inf)])
        probability, distance = np.zeros(len(roots)), np.full(len(roots), np.inf)
        origin_fails = self.margin(constant) <= 0
        rows = np.arange(len(roots))
        for column in range(edges.shape[1] - 1):
            rows = rows[np.isfinite(edges[rows, column])]
            inner, outer = edges[rows, column], edges[rows, column + 1]
            middle = ((inner + np.minimum(outer, inner + 1e-3)) / 2)[:, None]
            failed = self.margin(constant + middle * (slope[rows] + middle * square[rows])) <= 0
            crossed = (failed != origin_fails) & np.isinf(distance[rows])
            distance[rows[crossed]] = inner[crossed]
            if self.all_roots:
                probability[rows[failed]] += between(dimension, inner[failed], outer[failed])
            else:
                probability[rows[failed]] = outside(dimension, inner[failed])
                rows = rows[~failed]
            if len(rows) == 0:
                break
        return Prediction(probability, distance)


def _positive_roots(constant: Array, slope: Array, square: Array, horizon: float) -> Array:
    """(m, 2k), in rising order, and filled up with infinities."""
    with np.errstate(all="ignore"):
        size = np.maximum(np.abs(constant), np.maximum(np.abs(slope), np.abs(square)))
        constant, slope, square = constant / size, slope / size, square / size
        half = -(slope + np.copysign(np.sqrt(slope**2 - 4 * square * constant), slope)) / 2
        roots = np.hstack([constant / half, half / square])
        return np.sort(np.where((roots > 0) & (roots < horizon), roots, np.inf), axis=1)


class TrainingRays:
    """What the exact searches have shown. Diverged and lost runs have no value, and are left out of the fit."""

    def __init__(self) -> None:
        self.rays = 0
        self._edges: list[Array] = []
        self._contents: list[float] = []
        self._points: list[Array] = []
        self._values: list[Array] = []

    def add(self, rays: Iterable[Ray]) -> None:
        for ray in rays:
            self.rays += 1
            if ray.stretches and ray.stretches[0].inner > 0:
                self._edges.append(ray.stretches[0].inner * ray.direction)
                self._contents.append(ray.probability)
            for probe in ray.probes:
                if probe.values is not None and np.isfinite(probe.values).all():
                    self._points.append(probe.position * ray.direction)
                    self._values.append(probe.values)

    def early_failures(self, surface: Surface, negligible: float) -> tuple[Array, Array]:
        """Where runs failed, diverged or were lost well before this surface fails, and the probability there.

        Even if that is small, it may be the edge of a mode that the surface cannot show.
        """
        edges = np.array(self._edges).reshape(-1, len(surface.quadratics[0].linear))
        radii = np.linalg.norm(edges, axis=1)
        early = radii + EARLY_MARGIN < surface.predict(edges / radii[:, None]).distance
        early &= outside(edges.shape[1], radii) > negligible
        return edges[early], np.array(self._contents)[early]

    def fit(self, search: LineSearch) -> Surface:
        """Fit through the origin's values. Beyond some hundreds of points, an even selection is used."""
        assert search.origin.values is not None
        at_origin = np.nan_to_num(search.origin.values, neginf=-1.0)
        count = len(self._points)
        chosen = np.linspace(0, count - 1, min(count, 400 + 4 * search.dimension)).round().astype(int)
        points = np.array([self._points[index] for index in chosen]).reshape(-1, search.dimension)
        values = np.array([self._values[index] for index in chosen]).reshape(-1, len(at_origin))
        quadratics = (fit_quadratic(points, *pair) for pair in zip(values.T, at_origin, strict=True))
        return Surface(tuple(quadratics), search.margin, search.all_roots)
