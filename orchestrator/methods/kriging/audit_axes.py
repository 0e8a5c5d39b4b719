"""The audit of the weak variables: those that hardly matter near their means, and may take over far out.

A normal stiffness or strength in a denominator fails the structure just before it reaches zero, and looks safe
again beyond. Probes step over so thin a band, but the response runs away for some distance before it.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.audit_probes import hidden_distance
from orchestrator.methods.kriging.state import SurrogateState
from orchestrator.methods.protocol import Array


class AxisAudit:
    """Moves all weak variables far out at once, each way. Only if that goes wrong are they taken apart."""

    def __init__(self, state: SurrogateState, pf: float) -> None:
        self._state, self._training, self._space = state, state.training, state.training.problem.space
        self._pf, self._farthest = pf, hidden_distance(pf)
        self._reach = self._farthest - tuning.AXIS_SHORTFALL
        self.failure: Array | None = None
        """A run that failed because of one weak variable."""
        self.has_scanned = False
        """Whether a variable was followed along its axis, which gave runs that the surrogate should learn."""
        self._is_far_from_zero = False

    @property
    def shows_a_wide_mode(self) -> bool:
        """Whether the first trial failed, with no zero near it. Nothing then points to a pole or a thin band."""
        return self.failure is not None and not self.has_scanned and self._is_far_from_zero

    def run(self) -> None:
        if self._training.central_margin <= 0:
            return
        trials = [trial for trial in self._trials() if not self._is_known(trial)]
        for trial, error in zip(trials, self._errors(trials), strict=False):
            if error > 1 and self.failure is None:
                self._narrow(trial, error)

    def _trials(self) -> list[Array]:
        """Each is a normal score for every variable."""
        surrogate, axes = self._state.surrogate, self._space.cholesky
        ends = np.array([[self._end(index, side) for index in range(len(axes))] for side in (1, -1)])
        at_origin = surrogate.origin_distance(len(axes))
        far, near = (
            np.array([surrogate.distance(end[:, None] * axes) for end in each]) / at_origin - 1
            for each in (ends, np.sign(ends))
        )
        # Far out, the surrogate may have learnt from a run beyond a pole, so weakness is judged near the mean.
        changes, is_input = near * self._reach, self._state.fields.inputs
        is_weak = (np.abs(changes) < tuning.WEAK_EFFECT).all(axis=0) & (far > -1).all(axis=0) & is_input
        # Neighbours in effect go opposite ways, so that their ordinary effects cancel.
        slopes = changes[0] - changes[1]
        weak = np.flatnonzero(is_weak)[np.argsort(-np.abs(slopes[is_weak]), kind="stable")]
        sides = (np.arange(len(weak)) + (slopes[weak] < 0)) % 2
        together = np.zeros((2, len(axes)))
        together[:, weak] = ends[[sides, 1 - sides], weak]
        # The others are tried only just short of zero, if the way there lowers the margin and seems safe.
        nears_zero = (np.abs(ends) != self._reach) & (far > -1) & (changes < 0) & ~is_weak & is_input
        alone = [ends[side] * (np.arange(len(axes)) == index) for side, index in np.argwhere(nears_zero)]
        alone.sort(key=lambda scores: np.abs(scores).max())
        return [*(together if len(weak) else ()), *alone[: tuning.MOST_ZERO_TRIALS]]

    def _end(self, index: int, side: int) -> float:
        """How far to move a variable. One that would come near zero stops just short of it."""
        marginal = self._space.marginals[index]
        if marginal.lower < 0 < marginal.upper:
            zero = side * float(marginal.to_normal(np.zeros(1))[0])
            if tuning.NEAREST_ZERO < zero < tuning.LARGEST_COORDINATE * self._farthest:
                return -side * float(ndtri(min(ndtr(-zero) + tuning.BAND_SHARE * self._pf, 0.4)))
        return side * self._reach

    def _narrow(self, scores: Array, error: float) -> None:
        """Halve the moved variables for as long as one half keeps most of the error, and scan the last one."""
        while len(moved := np.flatnonzero(scores)) > 1:
            halves = [scores * np.isin(np.arange(len(scores)), half) for half in np.array_split(moved, 2)]
            errors = self._errors(halves)
            if len(errors) < 2 or errors.max() < max(tuning.OWN_ERROR * error, 1):
                return
            scores, error = halves[errors.argmax()], errors.max()
        self._scan(scores)

    def _scan(self, scores: Array) -> None:
        """Look for a failure along one variable's axis, more finely where the margin changes most."""
        direction = self._point(scores / np.abs(scores).max())
        self._is_far_from_zero = bool(np.abs(scores).max() == self._reach)
        known = {float(np.abs(scores).max()): self._margin_near(self._point(scores))}
        nearest = min(tuning.NEAREST_ZERO, self._farthest / 2)
        radii = np.arange(self._farthest, nearest, -tuning.SCAN_STEP)[: tuning.SCAN_RUNS]
        for _ in range(tuning.SCAN_REFINEMENTS):
            if min(known.values()) <= 0:
                break
            self.has_scanned = True
            _, values = self._training.explore(np.outer(radii, direction))
            known |= dict(
                zip(radii, np.nan_to_num(self._training.problem.margin(values), nan=1e100), strict=False)
            )
            if len(known) < 2:
                break
            tried, margins = np.array(sorted(known.items())).T
            steepest = int(np.abs(np.diff(np.clip(margins, -1e100, 1e100))).argmax())
            radii = np.linspace(tried[steepest], tried[steepest + 1], 4)[1:3]
        failing = [radius for radius, margin in known.items() if margin <= 0]
        if failing and self._state.surrogate.distance(min(failing) * direction[None, :])[0] > 0:
            self.failure = min(failing) * direction

    def _errors(self, trials: list[Array]) -> Array:
        """Run these. Gives how far each was from its prediction, in units of what can be tolerated."""
        if not trials:
            return np.zeros(0)
        surrogate = self._state.surrogate
        points, values = self._training.explore(np.array([self._point(each) for each in trials]), remote=True)
        means, stds = surrogate.predict(points)
        at_origin = np.abs(surrogate.predict(np.zeros((1, points.shape[1])))[0])
        errors = np.abs(surrogate.scaled(values) * surrogate.gradient_norms - means)
        errors = np.minimum(
            errors / np.maximum(tuning.AXIS_ERROR * at_origin, tuning.AXIS_DEVIATIONS * stds), 5
        )
        # A rejected surrogate errs everywhere, so only a failure that it did not expect is news.
        errors = np.nan_to_num(errors).max(axis=1) * surrogate.trusted
        unexpected = (self._training.problem.margin(values) <= 0) & (surrogate.margin(means) > 0)
        return np.where(unexpected, 5.0, errors)

    def _point(self, scores: Array) -> Array:
        """The likeliest point at which the moved variables have these scores, drawn in if correlation resists."""
        moved = np.flatnonzero(scores)
        point = np.linalg.lstsq(self._space.cholesky[moved], scores[moved], rcond=None)[0]
        return point * min(1.0, 1.5 * self._farthest / np.abs(point).max())

    def _is_known(self, scores: Array) -> bool:
        """Whether a run has been there already, or runs are lost there."""
        point = self._point(scores)
        is_usual = (np.abs(scores[scores != 0]) == self._reach).all()
        is_near = np.linalg.norm(self._training.points - point, axis=1).min(initial=np.inf) < tuning.SCAN_STEP
        return bool((is_usual and is_near) or self._training.is_lost(point[None, :])[0])

    def _margin_near(self, point: Array) -> float:
        return float(self._training.margins[np.linalg.norm(self._training.points - point, axis=1).argmin()])
