"""Runs that are chosen to prove the surrogate wrong.

Probes look for failure modes that no run has met. Checks test the failure surface that the surrogate knows.
"""

import math

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr, stdtr

from orchestrator.methods.common.sphere import uniform_directions
from orchestrator.methods.kriging.audit_probes import are_remote, hidden_distance, plan_probes
from orchestrator.methods.kriging.audit_tracing import Tracer
from orchestrator.methods.kriging.integration import NEGLIGIBLE
from orchestrator.methods.kriging.state import Belief
from orchestrator.methods.protocol import Array

MOST_SURPRISES = 3
MOST_TRACINGS = 12
_FIRST_SWEEP = 4.0
"""With no failure in sight, probes look this far before they go farther."""
_GLARING, _MOST_BENDING = 1.6, 2.7
"""A remote failure is traced if its prediction was out by so many times the margin at the origin: alone, or
together with the other near misses."""
_TELLING_ERROR = 0.1
"""An unlikely value is a surprise if the same error everywhere would change the probability by this much."""
_TELLING_SHARE = 0.02
"""A traced mode that adds less than this to the probability does not discredit the surrogate."""


class Audit:
    """Each step runs what is due, and updates the belief or withdraws trust from it."""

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
        """Look for modes that would matter beside `pf`. Gives whether that left the belief as it was."""
        distance = hidden_distance(pf)
        sweeps = [_FIRST_SWEEP, distance] if pf < NEGLIGIBLE else [distance]
        before = self.probes
        nothing_found = all(self._sweep(each) for each in sweeps)
        values_to_learn = self.probes > before and not are_remote(self._dimension)
        if values_to_learn or not nothing_found:
            self._belief.update()
        return nothing_found and not values_to_learn

    def check(self) -> bool:
        """Test the known failure surface, the more so the harder it was to learn. Gives whether none was due."""
        belief = self._belief
        due = 3 + self._dimension // 10 + belief.learning_runs // 10 + 2 * self.surprises
        due += 3 * min(len(self._near_misses), 3) + 4 * bool(self._record.valueless.any())
        # Among many variables, no affordable number of runs would narrow the gaps.
        gaps_due = 0 if are_remote(self._dimension) else 2 + belief.learning_runs // 4 + 3 * self.surprises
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
        if ((np.abs(errors) > 3) & (np.abs(distances) * steepness > _TELLING_ERROR)).any():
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
        most = min(10 + 3 * self._dimension, 36) * min(1 + self.tracings + self.surprises + (distance > 6), 5)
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
        return 0.8 ** max(false_alarms - 1, 0)

    def _shows_a_mode(self, points: Array, values: Array) -> bool:
        belief = self._belief
        failed = self._record.problem.margin(values) <= 0
        if belief.distrust is None and are_remote(self._dimension):
            failed[failed] = self._are_glaring(points[failed], values[failed])
        elif belief.distrust is None:
            belief.score(points, values, near_surface=False)
            if (failed & (belief.surrogate.safety(points) > 3)).any():
                self._note_surprise()
            return bool(failed.any())
        if failed.any():
            self._trace(points[failed])
        return bool(failed.any())

    def _are_glaring(self, points: Array, values: Array) -> Array:
        """Every real model bends a little so far out. That calls for more checks, but tracing is dear."""
        surrogate = self._belief.surrogate
        at_origin = abs(surrogate.distance(np.zeros((1, self._dimension)))[0]) + 1e-12
        errors = (surrogate.distance(points) - surrogate.margin(surrogate.scaled(values))) / at_origin
        self._near_misses += errors[errors <= _GLARING].tolist()
        return (errors > _GLARING) | (sum(self._near_misses) > _MOST_BENDING)

    def _trace(self, failures: Array) -> None:
        """Follow the nearest of these unexpected failures to its mode, and see whether that matters."""
        belief, record = self._belief, self._record
        origin_is_safe = record.central_margin > 0
        if self.tracings >= MOST_TRACINGS or not origin_is_safe:
            belief.give_up("runs kept failing where it expected none to")
            self.unresolved = origin_is_safe
            return
        self.tracings += 1
        nearest = failures[np.linalg.norm(failures, axis=1).argmin()]
        tracer = Tracer(record, belief.surrogate, self._rng)
        plane = tracer.trace(nearest)
        if belief.surrogate.distance(plane.normal[None, :] * (plane.distance + 0.04))[0] <= 0:
            return  # It led to a mode that is already known.
        belief.planes.append(plane)
        matters = ndtr(-plane.distance) > _TELLING_SHARE * belief.pool.pf
        if matters or not tracer.keeps_away(plane, hidden_distance(belief.pool.pf)):
            self.modes_found += 1
            belief.give_up("the audit found a failure mode that it had missed")

    def _note_surprise(self) -> None:
        self.surprises += 1
        if self.surprises >= MOST_SURPRISES:
            self._belief.give_up(f"the audit proved it wrong {self.surprises} times")


def plan_checks(belief: Belief, numbers: range, in_gaps: int, rng: np.random.Generator) -> Array:
    """The checks with these numbers, each as far from all other runs as its zone allows.

    They take turns: just outside the failure domain, well inside it, and where safety is least sure. Another
    `in_gaps` go to the widest gaps among the runs, where an enclosed mode could lie.
    """
    record, pool = belief.record, belief.pool
    depths, allowed = pool.depths(), ~record.is_lost(pool.points)
    # Student's tail stands for errors that are now and then far larger than the surrogate thinks.
    least_sure = (depths > 1.3) * stdtr(3, -pool.safety)
    zones = [(depths > 1.03) & (depths < 1.3), depths < 0.6, least_sure]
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
