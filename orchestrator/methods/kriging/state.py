"""The surrogate of the moment: its fit to the training set, its probability, and how well it has predicted."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from orchestrator.methods.common.half_spaces import Plane, clearance, separating_plane
from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.coordinates import coordinate_choices
from orchestrator.methods.kriging.fields.field_state import FieldState
from orchestrator.methods.kriging.integration import integrate, posterior_error
from orchestrator.methods.kriging.process import Fitter, Process
from orchestrator.methods.kriging.surrogate import Surrogate
from orchestrator.methods.kriging.training_set import TrainingSet
from orchestrator.methods.protocol import Array, Mask, Rows


class SurrogateState:
    """Everything that follows from the training set. Call `update` after adding runs to that."""

    def __init__(self, training: TrainingSet, fields: FieldState, rng: np.random.Generator) -> None:
        self.training, self._rng, self.learning_runs = training, rng, 0
        self.rejection: str | None = None
        """Why the surrogate may no longer give the answer."""
        self.is_only_rough = False
        """Whether it was rejected for its own error alone, and no run has proved it wrong."""
        self.planes: list[Plane] = []
        """The hidden modes that the audit has traced."""
        self.bands: list[Plane] = []
        """Those of the planes that may fail only in a thin band. Safe runs beyond them neither move nor refute them."""
        self.unexplained: Mask = np.empty(0, dtype=bool)
        """The failed runs without a value that neither the limit states nor the planes account for."""
        problem = training.problem
        choices = coordinate_choices(problem.space)
        self._fitters = [Fitter(choices, problem.dimension) for _ in problem.limit_states]
        self._classifier_fitter = Fitter(choices[:1], problem.dimension)
        self._surprised = np.zeros(len(self._fitters), dtype=bool)
        self._mean_square_error = 1.0
        # With many variables, runs beyond the radius that holds all the probability are left out of the fit.
        radius = np.sqrt(chdtri(problem.dimension, 1e-14)) + 1
        self._reach = radius if problem.dimension > tuning.FEW_VARIABLES else np.inf
        self.fields = fields
        self.surrogate = self._fit(np.empty((0, problem.dimension)))
        self.pool = integrate(self.surrogate, problem.dimension, None, rng)
        self.posterior = posterior_error(self.surrogate, self.pool, rng)

    def update(self) -> None:
        self.surrogate = self._fit(self.pool.near_failure(tuning.NEAR_POINTS * bool(self.fields.learners)))
        self.pool = integrate(self.surrogate, self.training.problem.dimension, self.pool, self._rng)
        if self.rejection is None:
            self.posterior = posterior_error(self.surrogate, self.pool, self._rng)

    @property
    def has_fitted_all(self) -> bool:
        """Whether the fields have seen every run, so that fitting them again would only take time."""
        return self.fields.are_learnt and self._fitted_as == self._what_is_fitted()

    def _what_is_fitted(self) -> tuple[int, int, str | None]:
        return len(self.training.points), len(self.planes), self.rejection

    def reject(self, reason: str, *, is_only_rough: bool = False) -> None:
        self.is_only_rough = is_only_rough and self.rejection is None
        self.rejection = self.rejection or reason

    def _fit(self, near_failure: Array) -> Surrogate:
        training, self._fitted_as = self.training, self._what_is_fitted()
        censored = training.censored
        near = ~training.remote & (np.linalg.norm(training.points, axis=1) <= self._reach)
        planes = tuple(plane for plane in self.planes if plane in self.bands or not self._is_refuted(plane))
        clearances = clearance(planes, training.points)
        beyond = (clearances <= tuning.PLANE_STD) & (training.margins <= 0)
        usable = ~censored & (clearances > tuning.KINK_WIDTH)
        by_number = self._fit_processes(near & usable) if self.fields.needs_rivals else ()
        processes = tuple(self.fields.fit(by_number, usable, ~near, near_failure, self._surprised))
        self._surprised[:] = False
        std_factor = max(1.0, np.sqrt(self._mean_square_error))
        surrogate = Surrogate(processes, training.problem.margin, std_factor, planes)
        self.unexplained = np.zeros_like(censored)
        if (censored & near & ~beyond).any():
            self._learn_censored(surrogate, np.flatnonzero(censored & near & ~beyond))
        if self.rejection is None:
            return surrogate
        # With many variables a process fitted to signs is rougher than planes, so it is the last resort.
        suits = training.problem.dimension <= tuning.FEW_VARIABLES or not planes
        classifier = self._fit_classifier(near) if suits and self.unexplained.any() else None
        return replace(surrogate, classifier=classifier, trusted=False)

    def refit_planes(self) -> None:
        """Move each plane to where it best separates safe from failed, leaving out failures with another cause."""
        if not self.planes:
            return
        points, failed = self.training.points[-4000:], self.training.margins[-4000:] <= 0
        clearances = np.array([plane.clearance(points) for plane in self.planes])
        by_limit_states = self.surrogate.margin(self.surrogate.distances(points)[:, :-1])
        cause = np.vstack([clearances, by_limit_states - 3 * tuning.PLANE_STD]).argmin(axis=0)
        for index, plane in enumerate(self.planes):
            rows = np.where(failed, cause == index, True) & (clearances[index] < 2)
            if plane not in self.bands and min(failed[rows].sum(), (~failed[rows]).sum()) > points.shape[1]:
                rivals = plane, separating_plane(points[rows], failed[rows])
                errors = [((rival.clearance(points[rows]) <= 0) != failed[rows]).sum() for rival in rivals]
                self.planes[index] = rivals[int(errors[1] < 0.7 * errors[0] - 1)]

    def score(self, points: Array, values: Array, *, near_surface: bool = True) -> tuple[Array, Array]:
        """The errors of the surrogate's predictions of new runs, in standard deviations and as rough distances.

        Errors far from the failure surface may call for new parameters, but do not widen the variance.
        """
        surrogate, valued = self.surrogate, np.isfinite(values).all(axis=1)
        means, stds = surrogate.predict(points[valued])
        actual = surrogate.scaled(values[valued]) * surrogate.gradient_norms
        scores = (actual - means) / stds
        self._surprised |= (np.abs(scores) > tuning.REFIT_ERROR).any(axis=0)
        rows = np.arange(len(scores))
        expected, found = surrogate.governing(means / stds), surrogate.governing(actual / stds)
        worse = np.where(np.abs(scores[rows, found]) > np.abs(scores[rows, expected]), found, expected)
        if near_surface:
            self.fields.compare(points[valued], values[valued])
            for error in np.minimum(np.abs(scores[rows, worse]) * surrogate.std_factor, tuning.LARGEST_ERROR):
                self._mean_square_error += tuning.ERROR_MEMORY * (error**2 - self._mean_square_error)
        return scores[rows, worse], ((actual - means) / surrogate.gradient_norms)[rows, worse]

    def _fit_processes(self, usable: Mask) -> tuple[Process, ...]:
        training = self.training
        if not usable.any():
            usable = np.isfinite(training.values).all(axis=1)
        points, values = training.points[usable], training.values[usable]
        if len(points) == 0:
            points, values = np.zeros((1, training.problem.dimension)), -np.ones((1, len(self._fitters)))
        kept = _most_useful(len(points), training.problem.dimension)
        return tuple(
            fitter.fit(points[kept], column, surprised=surprised)
            for fitter, column, surprised in zip(self._fitters, values[kept].T, self._surprised, strict=True)
        )

    def _learn_censored(self, surrogate: Surrogate, rows: Rows) -> None:
        """A failure that a limit state could account for is fitted to it. Any other is a mode of its own."""
        means, stds = surrogate.predict(self.training.points[rows])
        u_values = surrogate.margin(means / stds)
        least, most = tuning.EXPLAINED_U
        self.unexplained[rows[u_values > most]] = True
        governing = surrogate.governing(means / stds)
        for index, process in enumerate(surrogate.processes):
            relevant = rows[(governing == index) & (u_values <= most) & (u_values > least)]
            if len(relevant):
                process.learn_censored(self.training.points[relevant[-tuning.MOST_CENSORED_RUNS :]])

    def _fit_classifier(self, near: Mask) -> Process:
        rows = np.flatnonzero(self.unexplained | (near & (self.training.margins > 0)))
        rows = rows[_most_useful(len(rows), self.training.problem.dimension)]
        labels = np.where(self.unexplained[rows], -1.0, 1.0)
        return self._classifier_fitter.fit(self.training.points[rows], labels, surprised=False)

    def _is_refuted(self, plane: Plane) -> bool:
        """Whether the mode is too curved for a plane: over a quarter of the runs well beyond it were safe."""
        safe = self.training.margins[plane.clearance(self.training.points) < -2 * tuning.PLANE_STD] > 0
        return bool(safe.sum() > max(3, len(safe) / 4))


def _most_useful(count: int, dimension: int) -> Rows:
    """The runs to fit: the first ones, which span the space, and an even spread of the rest."""
    base, for_each = tuning.FITTED_RUNS
    most = max(min(base + for_each * dimension, tuning.MOST_FITTED_RUNS), dimension + 100)
    if count <= most:
        return np.arange(count)
    first = dimension + 22
    return np.concatenate([np.arange(first), np.linspace(first, count - 1, most - first).astype(int)])
