"""Fits the surrogate to the record, and keeps count of how well it predicts."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from orchestrator.methods.kriging.coordinates import coordinate_choices
from orchestrator.methods.kriging.planes import Plane, clearance, parting_plane
from orchestrator.methods.kriging.process import Fitter, Process
from orchestrator.methods.kriging.surrogate import PLANE_BLUR, Surrogate
from orchestrator.methods.kriging.training_set import FEW_VARIABLES, Mask, Record, Rows
from orchestrator.methods.protocol import Array

_KINK = 0.6
"""This near a traced plane, values may be the hidden mode's, and would bend the fit of the visible ones."""
_EXPLAINED = 2.0
"""A failure is explained if it was predicted to within this many standard deviations."""


class Learner:
    """Decides which runs teach which part of the surrogate."""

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
        # With many variables, runs beyond the radius that holds all the probability are left out of the fit.
        radius = np.sqrt(chdtri(problem.dimension, 1e-14)) + 1
        self._reach = radius if problem.dimension > FEW_VARIABLES else np.inf

    def fit(self, *, trusted: bool) -> Surrogate:
        record = self.record
        valueless = record.valueless
        near = ~record.remote & (np.linalg.norm(record.points, axis=1) <= self._reach)
        planes = tuple(plane for plane in self.planes if not self._is_refuted(plane))
        clearances = clearance(planes, record.points)
        beyond = (clearances <= PLANE_BLUR) & (record.margins <= 0)
        processes = self._fit_processes(near & ~valueless & (clearances > _KINK))
        widening = max(1.0, np.sqrt(self._mean_square_error))
        surrogate = Surrogate(processes, record.problem.margin, widening, planes)
        self.unexplained = np.zeros_like(valueless)
        if (valueless & near & ~beyond).any():
            self._learn_failures(surrogate, np.flatnonzero(valueless & near & ~beyond))
        if trusted:
            return surrogate
        # With many variables a process on verdicts is rougher than planes, so it is the last resort.
        with_verdicts = self.unexplained.any() and (record.problem.dimension <= FEW_VARIABLES or not planes)
        verdicts = self._fit_verdicts(near) if with_verdicts else None
        return replace(surrogate, verdicts=verdicts, trusted=False)

    def refit_planes(self, surrogate: Surrogate) -> None:
        """Move each plane to where it parts the verdicts best, leaving out failures that have another cause."""
        if not self.planes:
            return
        points, failed = self.record.points[-4000:], self.record.margins[-4000:] <= 0
        clearances = np.array([plane.clearance(points) for plane in self.planes])
        by_limit_states = surrogate.margin(surrogate.distances(points)[:, :-1])
        cause = np.vstack([clearances, by_limit_states - 3 * PLANE_BLUR]).argmin(axis=0)
        for index, plane in enumerate(self.planes):
            rows = np.where(failed, cause == index, True) & (clearances[index] < 2)
            if min(failed[rows].sum(), (~failed[rows]).sum()) > points.shape[1]:
                rivals = plane, parting_plane(points[rows], failed[rows])
                errors = [((rival.clearance(points[rows]) <= 0) != failed[rows]).sum() for rival in rivals]
                self.planes[index] = rivals[int(errors[1] < 0.7 * errors[0] - 1)]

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
        actual = surrogate.scaled(values[valued]) * surrogate.slopes
        scores = (actual - means) / stds
        self._surprised |= (np.abs(scores) > 2).any(axis=0)
        rows = np.arange(len(scores))
        expected, found = surrogate.governing(means / stds), surrogate.governing(actual / stds)
        worse = np.where(np.abs(scores[rows, found]) > np.abs(scores[rows, expected]), found, expected)
        for error in np.minimum(np.abs(scores[rows, worse]) * surrogate.widening, 4.0):
            self._mean_square_error += 0.35 * (error**2 - self._mean_square_error)
        return scores[rows, worse], ((actual - means) / surrogate.slopes)[rows, worse]

    def _fit_processes(self, usable: Mask) -> tuple[Process, ...]:
        record = self.record
        if not usable.any():
            usable = np.isfinite(record.values).all(axis=1)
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

    def _learn_failures(self, surrogate: Surrogate, rows: Rows) -> None:
        """A failure that a limit state could account for teaches it; any other is a mode of its own."""
        means, stds = surrogate.predict(self.record.points[rows])
        safety = surrogate.margin(means / stds)
        self.unexplained[rows[safety > _EXPLAINED]] = True
        governing = surrogate.governing(means / stds)
        for index, process in enumerate(surrogate.processes):
            telling = rows[(governing == index) & (safety <= _EXPLAINED) & (safety > -3)]
            if len(telling):
                process.learn_failures(self.record.points[telling[-80:]])

    def _fit_verdicts(self, near: Mask) -> Process:
        rows = np.flatnonzero(self.unexplained | (near & (self.record.margins > 0)))
        rows = rows[_most_useful(len(rows), self.record.problem.dimension)]
        labels = np.where(self.unexplained[rows], -1.0, 1.0)
        return self._verdict_fitter.fit(self.record.points[rows], labels, surprised=False)

    def _is_refuted(self, plane: Plane) -> bool:
        """Whether the mode is too curved for a plane: over a quarter of the runs well beyond it were safe."""
        safe = self.record.margins[plane.clearance(self.record.points) < -2 * PLANE_BLUR] > 0
        return bool(safe.sum() > max(3, len(safe) / 4))


def _most_useful(count: int, dimension: int) -> Rows:
    """A few hundred at most: the first runs, which span the space, and an even spread of the rest."""
    most = max(min(200 + 3 * dimension, 400), dimension + 100)
    if count <= most:
        return np.arange(count)
    first = dimension + 22
    return np.concatenate([np.arange(first), np.linspace(first, count - 1, most - first).astype(int)])
