"""Kriging in the place of Grooteman's response surface (his section 2.5), with an audit and a fall-back.

1. Start: the origin and a few points around it.
2. Learn: fit a Gaussian process to each limit state, integrate on it, and run the points that most reduce
   the variance of the probability, until that is small.
3. Audit: probe for hidden failure modes and check the known ones. After a surprise, learn again.
4. Fall back: if the surrogate keeps being wrong, use it only to aim exact samples.

The parts are in kriging/, and docs/adis-kriging.md has the reasons and the measurements.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from orchestrator.methods.kriging import answer
from orchestrator.methods.kriging.audit import Audit, check_points
from orchestrator.methods.kriging.choice import next_points, starting_points
from orchestrator.methods.kriging.fallback import Sampler
from orchestrator.methods.kriging.integration import NEGLIGIBLE, integrate, refine, weigh_doubt
from orchestrator.methods.kriging.record import Record
from orchestrator.methods.kriging.surrogate import MOST_POINTS, Learner
from orchestrator.methods.kriging.tracing import Tracer
from orchestrator.methods.protocol import (
    Array,
    BudgetSpentError,
    Estimate,
    Method,
    Problem,
    Runs,
    Settings,
)

SURROGATE_GOAL = 0.5
SAMPLING_GOAL = 0.8
"""Parts of target_cov. Both errors are estimates, and stopping as soon as one looks small favours luck."""
MOST_SURPRISES = 3
MOST_TRACINGS = 12


def solve(problem: Problem, settings: Settings, runs: Runs, rng: np.random.Generator) -> Iterator[Estimate]:
    record = Record(problem, runs, rng)
    yield Estimate(
        None, interval=(0.0, 1.0), warnings=("The budget ended before every variable had been tried.",)
    )
    start = starting_points(problem.dimension, rng)
    if len(record.points) < len(start):
        record.explore(start)
    if len(record.points) < len(start) and runs.remaining < 1:
        return
    inquiry = Inquiry(record, settings.target_cov, rng)
    try:
        while inquiry.distrust is None:
            yield from inquiry.learn()
            if inquiry.distrust is None and inquiry.passes_audit():
                break
        if inquiry.distrust is not None:
            yield from inquiry.fall_back()
    except BudgetSpentError:
        yield inquiry.conclusion(finished=False)
    else:
        yield inquiry.conclusion(finished=True)


class Inquiry:
    """One campaign's state, and its steps in the order of the algorithm."""

    def __init__(self, record: Record, target_cov: float, rng: np.random.Generator) -> None:
        self.record, self.target_cov, self.rng = record, target_cov, rng
        self.dimension = record.problem.dimension
        self.learner, self.audit, self.sampler = Learner(record), Audit(record, rng), Sampler(record, rng)
        self.distrust: str | None = None
        """Why the surrogate is no longer believed."""
        self.learning_runs = self.checks = self.surprises = self.tracings = 0
        self.traced = np.zeros(0, dtype=int)
        self.update()

    def update(self) -> None:
        """Fit the surrogate to all runs, and integrate on it."""
        self.surrogate = self.learner.fit(with_verdicts=self.distrust is not None)
        self.pool = integrate(self.surrogate, self.dimension, self.rng)
        self.doubt = weigh_doubt(self.surrogate, self.pool, self.rng)

    def learn(self) -> Iterator[Estimate]:
        record = self.record
        while self.distrust is None:
            yield self.estimate()
            unexplained = np.setdiff1d(np.flatnonzero(self.learner.unexplained), self.traced)
            if len(unexplained):
                self.traced = np.append(self.traced, unexplained)
                self.trace(record.points[unexplained])
                continue
            allowed = ~record.is_lost(self.doubt.points)
            if (
                self.doubt.cov <= SURROGATE_GOAL * self.target_cov
                or self.doubt.weights[allowed].sum() < 0.2 * self.doubt.weights.sum()
            ):
                return
            if self.learning_runs >= min(50 + 3 * self.dimension + 2 * record.runs.batch, MOST_POINTS):
                self.distrust = f"it had not settled after {self.learning_runs} runs chosen to teach it"
                return
            known = len(record.points)
            count = max(min(record.runs.batch, max(known // 2, 2)), self.learning_runs // 12)
            self.learning_runs += count
            self.run(next_points(self.surrogate, self.doubt, allowed, count))
            self.update()

    def passes_audit(self) -> bool:
        """Whether the surrogate came through every probe and check, and is still as sure as it was."""
        if not self.probe():
            return False
        count = 2 + self.learning_runs // 10 + 2 * self.surprises + 4 * bool(self.record.valueless.any())
        if self.pool.pf >= NEGLIGIBLE and self.checks < count:
            points = check_points(self.pool, self.record, count - self.checks, self.rng)
            self.checks = count
            errors, distances = self.run(points) if len(points) else (np.zeros(0), np.zeros(0))
            steepness = max(math.sqrt(-2 * math.log(min(self.pool.pf, 0.5))), 1.0)
            if ((np.abs(errors) > 3) & (np.abs(distances) * steepness > self.target_cov)).any():
                self.note_surprise()
            self.update()
            return False
        return True

    def probe(self) -> bool:
        """Look for hidden modes. True if there was nowhere left to look."""
        record, audit, clean = self.record, self.audit, True
        while audit.probes < audit.most_probes * (1 + min(self.tracings + self.surprises, 3)):
            count = min(max(record.runs.batch, 4), audit.most_probes)
            points = audit.next_probes(self.surrogate, self.best_pf(), count)
            if len(points) == 0:
                break
            clean = False
            audit.probes += len(points)
            points, values = record.explore(points, remote=audit.remote)
            failed = record.problem.margin(values) <= 0
            if failed.any() and (audit.remote or self.distrust is not None):
                self.trace(points[failed])
                return False
            if not audit.remote:
                before = self.surrogate
                self.learner.notice(before, points, values)
                if (failed & (before.safety(points) > 3)).any():
                    self.note_surprise()
                if failed.any():
                    break
        if not clean and not audit.remote:
            self.update()
        return clean

    def trace(self, failures: Array) -> None:
        """Follow the nearest of these unexpected failures to its mode, and see whether that matters."""
        self.tracings += 1
        origin_is_safe = self.record.margins[np.linalg.norm(self.record.points, axis=1).argmin()] > 0
        if self.tracings > MOST_TRACINGS or not origin_is_safe:
            self.distrust = self.distrust or "runs kept failing where it expected none to"
        else:
            nearest = failures[np.linalg.norm(failures, axis=1).argmin()]
            plane = Tracer(self.record, self.surrogate, self.rng).trace(nearest)
            tip = plane.normal[None, :] * (plane.distance + 0.02)
            if self.surrogate.combine(self.surrogate.distances(tip))[0] > 0:
                self.learner.planes.append(plane)
                if ndtr(-plane.distance) > 0.1 * self.target_cov * self.best_pf():
                    self.distrust = self.distrust or "the audit found a failure mode that it had missed"
                    self.sampler.start_again()
        self.update()

    def note_surprise(self) -> None:
        self.surprises += 1
        if self.surprises >= MOST_SURPRISES:
            self.distrust = self.distrust or f"the audit proved it wrong {self.surprises} times"

    def fall_back(self) -> Iterator[Estimate]:
        goal = SAMPLING_GOAL * self.target_cov
        self.update()
        while True:
            while not self.probe():
                yield self.estimate()
            if self.sampler.has_reached(goal) or self.sampler.samples > 60 / goal**2:
                return
            centres = np.array([plane.normal * (plane.distance + 0.2) for plane in self.learner.planes])
            self.sampler.sample(self.surrogate, self.pool, centres, goal)
            yield self.estimate()
            self.update()

    def run(self, points: Array) -> tuple[Array, Array]:
        return self.learner.score(self.surrogate, *self.record.explore(points))

    def best_pf(self) -> float:
        if self.sampler.samples and self.sampler.result()[0] > 0:
            return self.sampler.result()[0]
        return float(self.pool.weights[self.pool.safety <= 0].sum())

    def estimate(self) -> Estimate:
        """The answer if the budget ended now."""
        pf, cov = self.pool.pf, self.doubt.cov
        reason = "The budget ended before the surrogate had passed its audit, so the interval is a wide one."
        if self.sampler.samples:
            pf, variance = self.sampler.result()
            if pf > 0:
                return replace(answer.measured(pf, math.sqrt(variance) / pf), details=self.details())
        return replace(
            answer.unproven(pf, cov, self.audit.unprobed_probability(), reason), details=self.details()
        )

    def conclusion(self, *, finished: bool) -> Estimate:
        estimate = self.estimate()
        pool = refine(self.surrogate, self.pool, 0.15 * self.target_cov, self.rng)
        if finished and self.distrust is None and pool.pf >= NEGLIGIBLE:
            cov = math.sqrt(self.doubt.cov**2 + pool.cov**2 + (0.2 * self.target_cov) ** 2)
            estimate = replace(answer.measured(pool.pf, cov), details=self.details())
        if finished:
            reached = estimate.cov is not None and estimate.cov <= self.target_cov
            estimate = replace(estimate, status="converged" if reached else "unreliable")
        estimate = replace(estimate, diverged_share=answer.diverged_share(pool, self.record))
        estimate = answer.with_modes(estimate, self.surrogate, pool, self.record)
        return answer.with_lost_regions(estimate, pool, self.record, self.target_cov)

    def details(self) -> dict[str, object]:
        return {
            "answer_from": "exact sampling" if self.sampler.samples else "surrogate",
            "rounds": self.record.rounds,
            "learning_runs": self.learning_runs,
            "audit_probes": self.audit.probes,
            "audit_checks": self.checks,
            "hidden_modes_ruled_out": round(self.audit.ruled_out, 3),
            "surprises": self.surprises,
            "tracings": self.tracings,
            "exact_samples": self.sampler.samples,
        }


METHOD = Method(
    solve, typical_runs=lambda dimension: (10 + 2 * dimension, 300 + 10 * dimension), learns_from_earlier=True
)
