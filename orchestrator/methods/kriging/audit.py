"""The audit: runs that are chosen to prove the surrogate wrong.

Probes (audit_probes.py) look for failure modes that no run has met, and an unexpected failure is traced to
its mode (audit_tracing.py). Checks test the failure surface that the surrogate already has. A surprise is a
run that lies far outside the surrogate's prediction, by enough to matter to the probability.
"""

import math

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr, stdtr

from orchestrator.methods.common.sphere import uniform_directions
from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.audit_probes import are_remote, hidden_distance, plan_probes
from orchestrator.methods.kriging.audit_tracing import Tracer
from orchestrator.methods.kriging.integration import NEGLIGIBLE
from orchestrator.methods.kriging.state import Belief
from orchestrator.methods.protocol import Array


class Audit:
    """Each step runs what is due, and then updates or rejects the surrogate."""

    def __init__(self, belief: Belief, rng: np.random.Generator) -> None:
        self._belief, self._record, self._rng = belief, belief.record, rng
        self._dimension = belief.record.problem.dimension
        self._traced_rows = np.zeros(0, dtype=int)
        self._near_misses: list[float] = []
        self._checked = self._gaps_checked = 0
        self.probes = self.checks = self.surprises = self.tracings = self.modes_found = 0
        self.ruled_out = 0.0
        self.unresolved = False
        """Whether probes were still finding new failures when no more could be traced."""

    def probe(self, pf: float) -> bool:
        """Look for modes that would matter beside `pf`. Gives whether that left the surrogate as it was."""
        distance = hidden_distance(pf)
        sweeps = [tuning.FIRST_SWEEP, distance] if pf < NEGLIGIBLE else [distance]
        before = self.probes
        nothing_found = all(self._sweep(each) for each in sweeps)
        values_to_learn = self.probes > before and not are_remote(self._dimension)
        if values_to_learn or not nothing_found:
            self._belief.update()
        return nothing_found and not values_to_learn

    def check(self) -> bool:
        """Test the known failure surface, the more so the harder it was to learn. Gives whether none was due."""
        belief = self._belief
        due = tuning.CHECKS + self._dimension // 10 + belief.learning_runs // 10 + 2 * self.surprises
        due += 3 * min(len(self._near_misses), 3) + 4 * bool(self._record.valueless.any())
        # Among many variables, no affordable number of runs would narrow the gaps.
        gaps_due = tuning.GAP_CHECKS + belief.learning_runs // 4 + 3 * self.surprises
        gaps_due *= not are_remote(self._dimension)
        points = plan_checks(belief, range(self._checked, due), gaps_due - self._gaps_checked, self._rng)
        if len(points) == 0:
            return True
        self._checked, self._gaps_checked = due, gaps_due
        self.checks += len(points)
        points, values = self._record.explore(points)
        central = self._record.central_margin
        if central <= 0 and (self._record.problem.margin(values) == central).any():
            belief.give_up("failed runs give the same value wherever they are")
        errors, distances = belief.score(points, values)
        steepness = max(math.sqrt(-2 * math.log(np.clip(belief.pool.pf, NEGLIGIBLE, 0.5))), 1.0)
        matters = np.abs(distances) * steepness > tuning.SURPRISE_EFFECT
        if (matters & (np.abs(errors) > tuning.SURPRISE_ERROR)).any():
            self._note_surprise()
        belief.update()
        return False

    def explain_failures(self) -> bool:
        """Trace the runs that failed without a value or a known cause. Gives whether there were none."""
        rows = np.setdiff1d(np.flatnonzero(self._belief.unexplained), self._traced_rows)
        if len(rows) == 0:
            return True
        self._traced_rows = np.append(self._traced_rows, rows)
        self._trace(self._record.points[rows])
        self._belief.update()
        return False

    def _sweep(self, distance: float) -> bool:
        """Probe until no mode is left at this distance, or until a probe shows one."""
        belief, record = self._belief, self._record
        most = min(tuning.PROBES[0] + tuning.PROBES[1] * self._dimension, tuning.MOST_PROBES)
        most *= min(1 + self.tracings + self.surprises + (distance > 6), tuning.MOST_ALLOWANCES)
        while True:
            count = min(max(record.runs.batch, 4), most - self.probes)
            points, self.ruled_out = plan_probes(belief, distance, self._reach(), count, self._rng)
            if len(points) == 0:
                return True
            self.probes += len(points)
            points, values = record.explore(points, remote=are_remote(self._dimension))
            if self._shows_a_mode(points, values):
                return False

    def _reach(self) -> float:
        """Probes are drawn in when the model keeps breaking down far out, in ways that do not matter."""
        false_alarms = self.tracings - self.modes_found + len(self._record.lost_regions)
        return tuning.PROBE_RETREAT ** max(false_alarms - 1, 0)

    def _shows_a_mode(self, points: Array, values: Array) -> bool:
        belief = self._belief
        failed = self._record.problem.margin(values) <= 0
        if belief.distrust is None and are_remote(self._dimension):
            failed[failed] = self._are_glaring(points[failed], values[failed])
        elif belief.distrust is None:
            belief.score(points, values, near_surface=False)
            if (failed & (belief.surrogate.safety(points) > tuning.SURPRISE_ERROR)).any():
                self._note_surprise()
            return bool(failed.any())
        if failed.any():
            self._trace(points[failed])
        return bool(failed.any())

    def _are_glaring(self, points: Array, values: Array) -> Array:
        """Which failures to trace. Every model is a little nonlinear so far out, and that only adds checks."""
        surrogate = self._belief.surrogate
        at_origin = abs(surrogate.distance(np.zeros((1, self._dimension)))[0]) + 1e-12
        errors = (surrogate.distance(points) - surrogate.margin(surrogate.scaled(values))) / at_origin
        self._near_misses += errors[errors <= tuning.GROSS_ERROR].tolist()
        return (errors > tuning.GROSS_ERROR) | (sum(self._near_misses) > tuning.SUMMED_ERROR)

    def _trace(self, failures: Array) -> None:
        """Follow the nearest of these unexpected failures to its mode, and see whether that matters."""
        belief, record = self._belief, self._record
        origin_is_safe = record.central_margin > 0
        if self.tracings >= tuning.MOST_TRACINGS or not origin_is_safe:
            belief.give_up("runs kept failing where it expected none to")
            self.unresolved = origin_is_safe
            return
        self.tracings += 1
        nearest = failures[np.linalg.norm(failures, axis=1).argmin()]
        tracer = Tracer(record, belief.surrogate, self._rng)
        plane = tracer.trace(nearest)
        just_beyond = plane.normal[None, :] * (plane.distance + tuning.TRACING_TOLERANCE)
        if belief.surrogate.distance(just_beyond)[0] <= 0:
            return  # It led to a mode that is already known.
        belief.planes.append(plane)
        matters = ndtr(-plane.distance) > tuning.LEAST_MODE_SHARE * belief.pool.pf
        if matters or not tracer.keeps_away(plane, hidden_distance(belief.pool.pf)):
            self.modes_found += 1
            belief.give_up("the audit found a failure mode that it had missed")

    def _note_surprise(self) -> None:
        self.surprises += 1
        if self.surprises >= tuning.MOST_SURPRISES:
            self._belief.give_up(f"the audit proved it wrong {self.surprises} times")


def plan_checks(belief: Belief, numbers: range, in_gaps: int, rng: np.random.Generator) -> Array:
    """The checks with these numbers, each as far from all other runs as its zone allows.

    They take turns: just outside the failure domain, well inside it, and where the safe sign is least sure. Another
    `in_gaps` go to the widest gaps among the runs, where an enclosed mode could lie.
    """
    record, pool = belief.record, belief.pool
    depths, allowed = pool.depths(), ~record.is_lost(pool.points)
    # Student's tail stands for errors that are now and then far larger than the posterior variance allows.
    inner, outer = tuning.OUTER_ZONE
    least_sure = (depths > outer) * stdtr(3, -pool.safety)
    zones = [(depths > inner) & (depths < outer), depths < tuning.INNER_ZONE, least_sure]
    choices = []
    for number in numbers:
        weights = pool.weights * zones[number % len(zones)] * allowed
        if weights.sum() > 0:
            choices.append(pool.points[rng.choice(len(weights), 12, p=weights / weights.sum())])
    choices += [_inner_points(belief, rng) for _ in range(in_gaps)]
    runs = record.points[-1000:]
    first = len(runs)
    for points in filter(len, choices):
        gaps = cdist(points, runs).min(axis=1)
        runs = np.vstack([runs, points[gaps.argmax()]])
    return runs[first:]


def _inner_points(belief: Belief, rng: np.random.Generator) -> Array:
    radii = hidden_distance(belief.pool.pf) * rng.uniform(0.3, 0.85, (100, 1))
    points = radii * uniform_directions(belief.record.problem.dimension, 100, rng)
    return points[(belief.surrogate.safety(points) > 0) & ~belief.record.is_lost(points)]
