"""Tracing follows one unexpected failure to the plane that best stands for its mode.

A failure far out says little: its mode may come close to the origin elsewhere, or may not matter at all.
So find the boundary on the ray to it, find the boundary's normal there, and try the ray along that normal.
"""

import numpy as np

from orchestrator.methods.common.half_spaces import Plane, separating_plane
from orchestrator.methods.common.roots import first_bracket
from orchestrator.methods.common.sphere import unit_vectors
from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.surrogate import Surrogate
from orchestrator.methods.kriging.training_set import TrainingSet
from orchestrator.methods.protocol import Array


class Tracer:
    """Traces one mode. The origin must be safe."""

    def __init__(self, training: TrainingSet, surrogate: Surrogate, rng: np.random.Generator) -> None:
        self._training, self._surrogate, self._rng = training, surrogate, rng
        self._first = len(training.points)
        self._settled = False

    def trace(self, failure: Array) -> Plane:
        edge = self._edge(failure)
        for _ in range(tuning.MOST_TURNS):
            normal = self._normal_by_values(edge)
            by_values = normal is not None
            if normal is None:
                normal = self._normal_by_signs(edge)
            radius, aligned = np.linalg.norm(edge), normal @ unit_vectors(edge)
            self._settled = bool(aligned > tuning.SETTLED)
            if aligned > (tuning.ALIGNED_BY_VALUES if by_values else tuning.ALIGNED_BY_SIGNS):
                break
            nearer = self._edge_along(normal, edge)
            if nearer is None:
                nearer = self._edge_along(unit_vectors(normal + unit_vectors(edge)), edge)
            if nearer is not None:
                edge = nearer
            if np.linalg.norm(edge) > 0.98 * radius and (by_values or self._settled):
                break
        return Plane(unit_vectors(edge), float(np.linalg.norm(edge)) - tuning.TRACING_TOLERANCE / 3)

    def keeps_away(self, plane: Plane, distance: float) -> bool:
        """Whether the traced mode stays about as far out as its plane, well beyond `distance`.

        It may not if its nearest point was never found, or if it curves round the origin.
        """
        if not self._settled:
            return False
        offsets = self._rng.standard_normal((6, len(plane.normal)))
        along = plane.distance - max(0.4, (plane.distance - distance) / 2)
        points = offsets + np.outer(along - offsets @ plane.normal, plane.normal)
        points = points[self._surrogate.u_function(points) > 0]
        return len(points) == 0 or not (self._margins(points) <= 0).any()

    def _margins(self, points: Array) -> Array:
        _, values = self._training.explore(points, remote=True)
        margins = np.full(len(points), np.nan)
        margins[: len(values)] = self._training.problem.margin(values)
        return margins

    def _edge(self, failure: Array) -> Array:
        """Where the ray to a failed run starts to fail."""
        inner, outer = 0.0, float(np.linalg.norm(failure))
        direction = unit_vectors(failure)
        while outer - inner > max(tuning.TRACING_TOLERANCE, 0.01 * outer):
            radii = np.linspace(inner, outer, min(self._training.runs.batch, 7) + 2)
            margins = self._margins(np.outer(radii[1:-1], direction))
            if np.isnan(margins).all():
                break
            (inner,), (outer,) = first_bracket(radii[None, :], margins[None, :] <= 0)
        return outer * direction

    def _edge_along(self, direction: Array, edge: Array) -> Array | None:
        """The boundary in this direction, if it is nearer than `edge`."""
        radius = float(np.linalg.norm(edge))
        expected = max(float(direction @ edge), 0.2 * radius)
        for trial in sorted({min(factor * expected, radius) for factor in (1.1, 1.6, 2.5)}):
            if self._margins(trial * direction[None, :])[0] <= 0:
                return self._edge(trial * direction)
        return None

    def _normal_by_values(self, edge: Array) -> Array | None:
        """The normal by differences inside the failure domain, if the values there lead back to the boundary."""
        outward = unit_vectors(edge)
        depth = 0.15 * np.linalg.norm(edge) + 0.2
        shallow, deep = self._margins(edge + np.outer([depth, 2 * depth], outward))
        if not (-np.inf < deep < shallow < 0 and 1.4 < deep / shallow < 4):
            return None
        gradient = self._margins(edge + depth * outward + tuning.TRACING_STEP * np.eye(len(edge))) - shallow
        return -unit_vectors(gradient) if np.isfinite(gradient).all() and gradient.any() else None

    def _normal_by_signs(self, edge: Array) -> Array:
        """The normal by logistic regression on all the runs of this tracing, after more of them around `edge`."""
        training, dimension, outward = self._training, len(edge), unit_vectors(edge)
        offsets = self._rng.standard_normal((2 * dimension + 4, dimension))
        offsets -= 0.7 * np.outer(offsets @ outward, outward)
        self._margins(edge + min(1.0, 0.3 * np.sqrt(dimension)) * offsets)
        points, failed = training.points[self._first :], training.margins[self._first :] <= 0
        relevant = ~failed | (self._surrogate.u_function(points) > 0)
        if not failed[relevant].any():
            return outward
        return separating_plane(points[relevant], failed[relevant]).normal
