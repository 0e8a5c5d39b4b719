"""What is believed of the whole system, given the runs so far."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from orchestrator.methods.kriging.coordinates import coordinate_choices
from orchestrator.methods.kriging.planes import Plane, clearance
from orchestrator.methods.kriging.process import Fitter, Process
from orchestrator.methods.kriging.record import Mask, Record
from orchestrator.methods.protocol import Array

MOST_POINTS = 320
"""No process is fitted to more runs than this."""
_PLANE_BLUR = 0.1
_EXPLAINED = 2.0
"""A failure is explained if it was predicted to within this many standard deviations."""


@dataclass(frozen=True)
class Surrogate:
    """One process for each limit state, in series with the failures that those do not explain."""

    processes: tuple[Process, ...]
    margin: Callable[[Array], Array]
    widening: float = 1.0
    """On every standard deviation, from the errors of recent predictions."""
    planes: tuple[Plane, ...] = ()
    verdicts: Process | None = None
    """Fitted to +1 for safe runs and -1 for failed ones that nothing else explains."""

    @property
    def noises(self) -> Array:
        return np.array([process.noise for process in self.processes])

    def predict(self, points: Array) -> tuple[Array, Array]:
        """Each limit state's mean and standard deviation (m, k), noise included."""
        means, variances = np.array([process.predict(points) for process in self.processes]).transpose(
            1, 2, 0
        )
        return means, np.sqrt(self.widening**2 * variances + self.noises)

    def safety(self, points: Array) -> Array:
        """The system's margin in standard deviations: it fails with a probability of about Phi(-safety)."""
        means, stds = self.predict(points)
        return np.minimum(self.margin(means / stds), self.other_safety(points))

    def other_safety(self, points: Array) -> Array:
        """As `safety`, for the planes and verdicts alone."""
        safety = clearance(self.planes, points) / _PLANE_BLUR
        if self.verdicts is None:
            return safety
        mean, variance = self.verdicts.predict(points)
        return np.minimum(safety, mean / np.sqrt(variance + self.verdicts.noise))

    def distances(self, points: Array, errors: Array | float = 0.0) -> Array:
        """Roughly how far each part is from failing (m, k + 1), if it errs by so many standard deviations.

        The last column is for the planes and verdicts.
        """
        means, stds = self.predict(points)
        slopes = np.array([process.slope for process in self.processes])
        other = clearance(self.planes, points)
        if self.verdicts is not None:
            other = np.minimum(other, 3 * self.verdicts.predict(points)[0])
        return np.column_stack([(means + stds * np.reshape(errors, (-1, 1))) / slopes, other])

    def combine(self, distances: Array) -> Array:
        """The system's distance from its parts'."""
        return np.minimum(self.margin(distances[..., :-1]), distances[..., -1])

    def governing(self, scores: Array) -> Array:
        """The limit state that decides each row of `scores`."""
        return np.abs(scores - self.margin(scores)[:, None]).argmin(axis=1)


class Learner:
    """Keeps a surrogate up to date with a record, and keeps count of how well it predicts."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self.planes: list[Plane] = []
        """The hidden modes that the audit has traced."""
        self.unexplained: Mask = np.empty(0, dtype=bool)
        """The failed runs without a value that neither the limit states nor the planes account for."""
        problem = record.problem
        choices = coordinate_choices(problem.space)
        self._fitters = [Fitter(choices, problem.dimension) for _ in problem.limit_states]
        self._verdict_fitter = Fitter(choices[:1], problem.dimension)
        self._surprised = np.zeros(len(self._fitters), dtype=bool)
        self._mean_square_error = 1.0
        self._reach = np.sqrt(chdtri(problem.dimension, 1e-14)) + 1

    def fit(self, *, with_verdicts: bool = False) -> Surrogate:
        record = self.record
        valueless = record.valueless
        near = ~record.remote & (np.linalg.norm(record.points, axis=1) <= self._reach)
        planes = tuple(plane for plane in self.planes if not self._is_refuted(plane))
        beyond = (clearance(planes, record.points) <= _PLANE_BLUR) & (record.margins <= 0)
        processes = self._fit_processes(near & ~valueless & ~beyond)
        widening = max(1.0, np.sqrt(self._mean_square_error))
        surrogate = Surrogate(processes, record.problem.margin, widening, planes)
        self.unexplained = np.zeros_like(valueless)
        if (valueless & near & ~beyond).any():
            self._learn_failures(surrogate, np.flatnonzero(valueless & near & ~beyond))
        verdicts = self._fit_verdicts(near) if with_verdicts and self.unexplained.any() else None
        return Surrogate(processes, record.problem.margin, widening, planes, verdicts)

    def notice(self, surrogate: Surrogate, points: Array, values: Array) -> None:
        """Runs far from the failure surface may call for new parameters, but say little of the errors on it."""
        before = self._mean_square_error
        self.score(surrogate, points, values)
        self._mean_square_error = before

    def score(self, surrogate: Surrogate, points: Array, values: Array) -> tuple[Array, Array]:
        """Judge the predictions of runs that `surrogate` had not seen.

        Gives the governing limit state's error, in standard deviations and as a rough distance.
        """
        valued = np.isfinite(values).all(axis=1)
        means, stds = surrogate.predict(points[valued])
        columns = zip(surrogate.processes, values[valued].T, strict=True)
        actual = np.column_stack([process.warp(column) for process, column in columns])
        scores = (actual - means) / stds
        self._surprised |= (np.abs(scores) > 2).any(axis=0)
        rows = np.arange(len(scores))
        expected, found = surrogate.governing(means / stds), surrogate.governing(actual / stds)
        worse = np.where(np.abs(scores[rows, found]) > np.abs(scores[rows, expected]), found, expected)
        for error in np.minimum(np.abs(scores[rows, worse]) * surrogate.widening, 4.0):
            self._mean_square_error += 0.35 * (error**2 - self._mean_square_error)
        slopes = np.array([process.slope for process in surrogate.processes])
        return scores[rows, worse], ((actual - means) / slopes)[rows, worse]

    def _fit_processes(self, usable: Mask) -> tuple[Process, ...]:
        record = self.record
        points, values = record.points[usable], record.values[usable]
        if len(points) == 0:
            points, values = np.zeros((1, record.problem.dimension)), -np.ones((1, len(self._fitters)))
        kept = _most_useful(len(points), record.problem.dimension)
        processes = tuple(
            fitter.fit(points[kept], column, surprised=surprised)
            for fitter, column, surprised in zip(self._fitters, values[kept].T, self._surprised, strict=True)
        )
        self._surprised[:] = False
        return processes

    def _learn_failures(self, surrogate: Surrogate, rows: Array) -> None:
        """A failure that a limit state could account for teaches it; any other is a mode of its own."""
        means, stds = surrogate.predict(self.record.points[rows])
        safety = surrogate.margin(means / stds)
        self.unexplained[rows[safety > _EXPLAINED]] = True
        governing = surrogate.governing(means / stds)
        for index, process in enumerate(surrogate.processes):
            telling = rows[(governing == index) & (safety <= _EXPLAINED) & (safety > -3)]
            if len(telling):
                process.learn_failures(self.record.points[telling[-MOST_POINTS // 4 :]])

    def _fit_verdicts(self, near: Mask) -> Process:
        rows = np.flatnonzero(self.unexplained | (near & (self.record.margins > 0)))
        rows = rows[_most_useful(len(rows), self.record.problem.dimension)]
        labels = np.where(self.unexplained[rows], -1.0, 1.0)
        return self._verdict_fitter.fit(self.record.points[rows], labels, surprised=False)

    def _is_refuted(self, plane: Plane) -> bool:
        """Whether the mode is too curved for a plane: over a quarter of the runs well beyond it were safe."""
        safe = self.record.margins[plane.clearance(self.record.points) < -2 * _PLANE_BLUR] > 0
        return bool(safe.sum() > max(3, len(safe) / 4))


def _most_useful(count: int, dimension: int) -> Array:
    """The first runs, which span the space, and an even spread of the rest."""
    if count <= MOST_POINTS:
        return np.arange(count)
    first = min(dimension + 22, MOST_POINTS // 2)
    return np.concatenate([np.arange(first), np.linspace(first, count - 1, MOST_POINTS - first).astype(int)])
