"""The audit: runs that are chosen to prove the surrogate wrong.

Probes (audit_probes.py) look for failure modes that no run has met, and an unexpected failure is traced to
its mode (audit_tracing.py). Weak variables are tried far out (audit_axes.py). Checks test the failure surface
that the surrogate already has, and a response that moves in steps rejects it (audit_steps.py). A surprise is a
run that lies far outside the surrogate's prediction, by enough to matter to the probability.
"""

import math

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr, stdtr

from orchestrator.methods.common.half_spaces import Plane
from orchestrator.methods.common.sphere import uniform_directions
from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.audit_axes import AxisAudit
from orchestrator.methods.kriging.audit_probes import are_remote, hidden_distance, plan_probes
from orchestrator.methods.kriging.audit_steps import has_steps
from orchestrator.methods.kriging.audit_tracing import Tracer
from orchestrator.methods.kriging.integration import NEGLIGIBLE
from orchestrator.methods.kriging.state import SurrogateState
from orchestrator.methods.protocol import Array, Mask

_JUMPS = "a response seems to jump near the failure surface"


class Audit:
    """Each step runs what is due, and then updates or rejects the surrogate."""

    def __init__(self, state: SurrogateState, rng: np.random.Generator) -> None:
        self._state, self._training, self._rng = state, state.training, rng
        self._dimension = state.training.problem.dimension
        self._traced_rows = np.zeros(0, dtype=int)
        self._remote_errors: list[float] = []
        self._deferred_rows = np.zeros(0, dtype=np.intp)
        """Failed remote probes that the fields may explain once they have learnt from all the others."""
        self._unexplained_probes = 0
        self._checked = self._gaps_checked = 0
        self.probes = self.axis_runs = self.checks = self.surprises = self.tracings = self.modes_found = 0
        self.ruled_out = 0.0
        self.thoroughness = 1.0
        """For a tight target, the factor by which there are more checks, and smaller modes are sought."""
        self.effort, self.has_probes = 1.0, True
        """The points of a curve share one audit, so that all but one take only a part of the usual runs."""
        self._axes_are_due = True
        self.unresolved = False
        """Whether probes were still finding new failures when no more could be traced."""

    def probe(self, pf: float) -> bool:
        """Look for modes that would matter beside `pf`. Gives whether that left the surrogate as it was."""
        if not self.has_probes:
            return True
        distance = hidden_distance(pf / self.thoroughness)
        sweeps = [tuning.FIRST_SWEEP, distance] if pf < NEGLIGIBLE else [distance]
        before = self.probes
        nothing_found = all(self._sweep(each) for each in sweeps)
        values_to_learn = self.probes > before and (
            self._state.fields.are_learnt or not are_remote(self._dimension)
        )
        if (values_to_learn or not nothing_found) and not self._state.has_fitted_all:
            self._state.update()
        if values_to_learn and self._state.fields.are_learnt and len(self._deferred_rows):
            self._review_deferred()
        return nothing_found and not values_to_learn

    def check(self) -> bool:
        """Test the known failure surface, the more so the harder it was to learn. Gives whether it stands."""
        state = self._state
        unexplained = min(len(self._remote_errors) + self._unexplained_probes, tuning.MOST_COUNTED_ERRORS)
        due = tuning.CHECKS + self._dimension // tuning.VARIABLES_A_CHECK
        due += state.learning_runs // tuning.RUNS_A_CHECK
        extra = tuning.FIRST_EXTRA_CHECKS if self._training.problem.one_number_runs else tuning.EXTRA_CHECKS
        due += int(np.dot(extra, (self.surprises, unexplained, bool(self._training.censored.any()))))
        if state.fields.are_learnt and self.has_probes:
            # A field can seem known from its first runs and probes, none of which lies near the failure surface.
            # The inner points of a curve have no probes, and lie between two that have made such runs.
            least = min(int(state.fields.inputs.sum()) + tuning.SURFACE_RUNS, tuning.MOST_SURFACE_RUNS)
            due = max(due, least - state.learning_runs)
        due = max(math.ceil(due * self.thoroughness * self.effort), tuning.CHECKS)
        # Among many variables, no affordable number of runs would narrow the gaps.
        gaps_due = tuning.GAP_CHECKS + state.learning_runs // tuning.RUNS_A_GAP_CHECK
        gaps_due += tuning.EXTRA_GAP_CHECKS * self.surprises
        gaps_due = int(gaps_due * self.effort) * (not are_remote(self._dimension))
        points = plan_checks(state, range(self._checked, due), gaps_due - self._gaps_checked, self._rng)
        if len(points) == 0:
            if not self._is_replayed() and has_steps(self._training):
                state.reject(_JUMPS)
            return state.rejection is None
        self._checked, self._gaps_checked = due, gaps_due
        self.checks += len(points)
        points, values = self._training.explore(points)
        central = self._training.central_margin
        if central <= 0 and (self._training.problem.margin(values) == central).any():
            state.reject("failed runs give the same value wherever they are")
        errors, distances = state.score(points, values)
        steepness = max(math.sqrt(-2 * math.log(np.clip(state.pool.pf, NEGLIGIBLE, 0.5))), 1.0)
        matters = np.abs(distances) * steepness > tuning.SURPRISE_EFFECT
        surprising = matters & (np.abs(errors) > tuning.SURPRISE_ERROR)
        if surprising.any():
            self._note_surprise()
            # A smooth fit of a response that jumps misplaces the edge, and is sure of it.
            gross = tuning.GROSS_ERROR * max(self._origin_distance(), 1.0) if central > 0 else math.inf
            if np.abs(distances[surprising]).max() > gross and not self._is_replayed():
                state.reject(_JUMPS)
        state.update()
        return False

    def try_weak_variables(self, pf: float) -> bool:
        """Once, and not while an earlier version's campaign is replayed. Gives whether nothing was found."""
        training = self._training
        if not self._axes_are_due or self.effort < 1 or self._is_replayed():
            return True
        self._axes_are_due = False
        before, axes = training.runs.used, AxisAudit(self._state, pf)
        axes.run()
        self.axis_runs += training.runs.used - before
        if axes.failure is not None and axes.shows_a_wide_mode and self._can_learn_a_mode():
            training.fit_in_full(int(cdist([axes.failure], training.points).argmin()))
            self._axes_are_due = True
            self._note_surprise()
        elif axes.failure is not None:
            # The axis leads straight to the mode. Tracing would step across a thin one and lose it.
            distance = float(np.linalg.norm(axes.failure))
            self._state.planes.append(Plane(axes.failure / distance, distance - tuning.SCAN_STEP / 2))
            if not axes.shows_a_wide_mode:
                self._state.bands.append(self._state.planes[-1])
            self.modes_found += 1
            space = training.problem.space
            index = int(np.abs(space.cholesky @ axes.failure).argmax())
            name, value = space.names[index], space.to_physical(axes.failure)[index]
            self._state.reject(
                f"'{name}' alone fails the structure at {value:.3g}, though it matters little near its mean "
                "(if it cannot be so far out, give it 'lower' or 'upper')"
            )
        elif not axes.has_scanned:
            return True
        self._state.update()
        return False

    def explain_failures(self) -> bool:
        """Trace the runs that failed without a value or a known cause. Gives whether there were none."""
        rows = np.setdiff1d(np.flatnonzero(self._state.unexplained), self._traced_rows)
        if len(rows) == 0:
            return True
        self._traced_rows = np.append(self._traced_rows, rows)
        self._trace(self._training.points[rows])
        self._state.update()
        return False

    def _can_judge_failures(self) -> bool:
        """A surrogate that is only too rough for the answer still tells a new mode from a small error."""
        state = self._state
        return state.rejection is None or (state.is_only_rough and not self._is_replayed())

    def _can_learn_a_mode(self) -> bool:
        return self._state.rejection is None and not are_remote(self._dimension)

    def _is_replayed(self) -> bool:
        """Whether the runs so far are those that an earlier version made."""
        return 0 < self._training.runs.used <= self._training.problem.one_number_runs

    def _sweep(self, distance: float) -> bool:
        """Probe until no mode is left at this distance, or until a probe shows one."""
        state, training = self._state, self._training
        most = min(tuning.PROBES[0] + tuning.PROBES[1] * self._dimension, tuning.MOST_PROBES)
        allowances = (
            1 + self.tracings + self.surprises + (distance > tuning.VERY_FAR) + (self.thoroughness > 1)
        )
        most = math.ceil(most * self.effort) * min(allowances, tuning.MOST_ALLOWANCES)
        while True:
            count = min(max(training.runs.batch, 4), most - self.probes)
            points, self.ruled_out = plan_probes(state, distance, self._reach(), count, self._rng)
            if len(points) == 0:
                return True
            self.probes += len(points)
            points, values = training.explore(points, remote=are_remote(self._dimension))
            deferred = len(self._deferred_rows)
            if self._shows_a_mode(points, values):
                return False
            if len(self._deferred_rows) > deferred:
                state.update()  # A failed probe rules out nothing, so let it teach where the next ones are safe.

    def _reach(self) -> float:
        """Probes are drawn in when the model keeps breaking down far out, in ways that do not matter."""
        false_alarms = self.tracings - self.modes_found + len(self._training.lost_regions)
        return tuning.PROBE_RETREAT ** max(false_alarms - 1, 0)

    def _shows_a_mode(self, points: Array, values: Array) -> bool:
        state = self._state
        failed = self._training.problem.margin(values) <= 0
        if self._can_judge_failures() and are_remote(self._dimension):
            deferred = failed & state.fields.covers(values)
            if deferred.any():
                rows = cdist(points[deferred], self._training.points).argmin(axis=1)
                self._deferred_rows = np.append(self._deferred_rows, rows)
            failed &= ~deferred
            failed[failed] = self._are_gross_errors(points[failed], values[failed])
        elif state.rejection is None:
            state.score(points, values, near_surface=False)
            if (failed & (state.surrogate.u_function(points) > tuning.SURPRISE_ERROR)).any():
                self._note_surprise()
            return bool(failed.any())
        if failed.any():
            self._trace(points[failed])
        return bool(failed.any())

    def _are_gross_errors(self, points: Array, values: Array) -> Mask:
        """Which failures to trace. Every model is a little nonlinear so far out, and that only adds checks."""
        errors = self._relative(self._state.surrogate.distance(points), values)
        self._remote_errors += errors[errors <= tuning.GROSS_ERROR].tolist()
        return (errors > tuning.GROSS_ERROR) | (sum(self._remote_errors) > tuning.SUMMED_ERROR)

    def _review_deferred(self) -> None:
        """A field that only bends far out is predicted there by the other probes, and one that jumps is not."""
        state, training = self._state, self._training
        rows, predicted = state.fields.left_out(self._deferred_rows)
        distances = state.surrogate.margin(state.surrogate.scaled(predicted))
        errors = self._relative(distances, training.values[rows]) * (distances > 0)
        self._unexplained_probes = int((errors > tuning.FIELD_ERROR).sum())
        gross = errors > tuning.GROSS_ERROR
        if errors[errors > tuning.FIELD_ERROR].sum() > tuning.SUMMED_ERROR and not gross.any():
            gross = errors == errors.max()
        if gross.any() and self._can_judge_failures():
            self._deferred_rows = np.setdiff1d(self._deferred_rows, rows[errors > tuning.FIELD_ERROR])
            self._trace(training.points[rows[gross]])
            state.update()

    def _relative(self, distances: Array, values: Array) -> Array:
        """How much less safe runs were than predicted, as a part of the margin at the origin."""
        surrogate = self._state.surrogate
        return (distances - surrogate.margin(surrogate.scaled(values))) / self._origin_distance()

    def _origin_distance(self) -> float:
        return abs(self._state.surrogate.origin_distance(self._dimension)) + 1e-12

    def _trace(self, failures: Array) -> None:
        """Follow the nearest of these unexpected failures to its mode, and see whether that matters."""
        state, training = self._state, self._training
        origin_is_safe = training.central_margin > 0
        if self.tracings >= tuning.MOST_TRACINGS or not origin_is_safe:
            state.reject("runs kept failing where it expected none to")
            self.unresolved = origin_is_safe
            return
        self.tracings += 1
        nearest = failures[np.linalg.norm(failures, axis=1).argmin()]
        tracer = Tracer(training, state.surrogate, self._rng)
        plane = tracer.trace(nearest)
        just_beyond = plane.normal[None, :] * (plane.distance + tuning.TRACING_TOLERANCE)
        if state.surrogate.distance(just_beyond)[0] <= 0:
            return  # It led to a mode that is already known.
        state.planes.append(plane)
        matters = ndtr(-plane.distance) > tuning.LEAST_MODE_SHARE * state.pool.pf
        if matters or not tracer.keeps_away(plane, hidden_distance(state.pool.pf)):
            self.modes_found += 1
            state.reject("the audit found a failure mode that it had missed")

    def _note_surprise(self) -> None:
        self.surprises += 1
        if self.surprises >= tuning.MOST_SURPRISES:
            self._state.reject(f"the audit proved it wrong {self.surprises} times")


def plan_checks(state: SurrogateState, numbers: range, in_gaps: int, rng: np.random.Generator) -> Array:
    """The checks with these numbers, each as far from all other runs as its zone allows.

    They take turns: just outside the failure domain, well inside it, and where the safe sign is least sure. Another
    `in_gaps` go to the widest gaps among the runs, where an enclosed mode could lie.
    """
    training, pool = state.training, state.pool
    depths, allowed = pool.depths(), ~training.is_lost(pool.points)
    # Student's tail stands for errors that are now and then far larger than the posterior variance allows.
    inner, outer = tuning.OUTER_ZONE
    least_sure = (depths > outer) * stdtr(3, -pool.u_values)
    zones = [(depths > inner) & (depths < outer), depths < tuning.INNER_ZONE, least_sure]
    choices = []
    for number in numbers:
        weights = pool.weights * zones[number % len(zones)] * allowed
        if weights.sum() > 0:
            choices.append(pool.points[rng.choice(len(weights), 12, p=weights / weights.sum())])
    choices += [_inner_points(state, rng) for _ in range(in_gaps)]
    runs = training.points[-1000:]
    first = len(runs)
    for points in filter(len, choices):
        gaps = cdist(points, runs).min(axis=1, initial=np.inf)
        runs = np.vstack([runs, points[gaps.argmax()]])
    return runs[first:]


def _inner_points(state: SurrogateState, rng: np.random.Generator) -> Array:
    radii = hidden_distance(state.pool.pf) * rng.uniform(0.3, 0.85, (100, 1))
    points = radii * uniform_directions(state.training.problem.dimension, 100, rng)
    return points[(state.surrogate.u_function(points) > 0) & ~state.training.is_lost(points)]
