"""The answer of adis-kriging: its interval, status and warnings, from the surrogate or from exact samples."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from orchestrator.methods.common.design_points import resample
from orchestrator.methods.common.intervals import allow_for_lost_runs, lognormal_interval
from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.audit import Audit
from orchestrator.methods.kriging.audit_probes import most_lost_probability, unprobed_probability
from orchestrator.methods.kriging.failure_surface import boundary, design_points
from orchestrator.methods.kriging.fallback import ExactSampler
from orchestrator.methods.kriging.fields.places import failure_maps
from orchestrator.methods.kriging.integration import NEGLIGIBLE, Pool, refine
from orchestrator.methods.kriging.limit_state_answers import each_limit_state
from orchestrator.methods.kriging.state import SurrogateState
from orchestrator.methods.kriging.training_set import TrainingSet
from orchestrator.methods.protocol import Estimate, Settings

USUAL_TARGET = Settings().target_cov
NO_FAILURE = (
    "No failure was found, so there is only an upper bound. It holds for any failure mode that "
    "reaches outward as a plane does, but not for a small enclosed region."
)


def no_answer(training: TrainingSet, first_runs: int) -> Estimate:
    """The answer when the first runs have given too little to fit a surrogate to."""
    if training.runs.remaining > 0:
        return Estimate(None, None, (0.0, 1.0), "unreliable", warnings=("Every run was lost.",))
    warning = f"It takes {first_runs} runs to try each variable once. Raise max_runs."
    return Estimate(None, None, (0.0, 1.0), warnings=(warning,))


class Answers:
    """Reads the state of a campaign. Only `so_far` draws no random numbers."""

    def __init__(
        self,
        state: SurrogateState,
        audit: Audit,
        sampler: ExactSampler,
        target_cov: float,
        rng: np.random.Generator,
    ) -> None:
        self._state, self._audit, self._sampler = state, audit, sampler
        self._training, self._target_cov, self._rng = state.training, target_cov, rng
        self._pool = state.pool

    def so_far(self) -> Estimate:
        return self._completed(self._unfinished(), self._state.pool)

    def final(self, *, finished: bool) -> Estimate:
        """Unless `finished`, the budget has run out."""
        return self.explained(self.figures(finished=finished))

    def figures(self, *, finished: bool, of_each: bool = False) -> Estimate:
        """The probability from a large pool. `of_each` adds that of each limit state."""
        state = self._state
        # A loose target gets the usual pool.
        goal = tuning.FINAL_POOL_GOAL * min(self._target_cov, USUAL_TARGET)
        self._pool = refine(state.surrogate, state.pool, goal, self._rng)
        estimate = self._completed(self._finished(self._pool) if finished else self._unfinished(), self._pool)
        return self._with_each(estimate) if of_each else estimate

    def explained(self, estimate: Estimate) -> Estimate:
        """The last `figures`, with the design points, the failure surface and the map."""
        state, pool = self._state, self._pool
        if estimate.pf and pool.failing_at_mean.any() and (pool.u_values > 0).any():
            names = self._training.problem.limit_states
            estimate = replace(
                estimate,
                design_points=design_points(state.surrogate, pool, names),
                boundary=boundary(state.surrogate, pool, estimate.pf),
                maps=tuple(failure_maps(state.fields, state.surrogate, pool, names, estimate.pf)),
            )
        return estimate if estimate.limit_states else self._with_each(estimate)

    def _with_each(self, estimate: Estimate) -> Estimate:
        return replace(
            estimate, limit_states=each_limit_state(self._state, self._sampler, estimate, self._rng)
        )

    def _unfinished(self) -> Estimate:
        sampled = self._sampler.result()
        if sampled is not None:
            warning = f"The exact samples have reached a coefficient of variation of only {sampled[1]:.2g}."
            return _measured(*sampled).warned(warning)
        pf, unprobed = self._state.pool.pf, unprobed_probability(self._training)
        warning = (
            "The surrogate has not yet passed its audit. The interval is widened for that, "
            "and for a failure mode that the runs so far could have missed."
        )
        if pf < NEGLIGIBLE:
            return Estimate(0.0, None, (0.0, unprobed), warnings=(warning,))
        vague = self._state.rejection is not None or self._state.posterior.cov > tuning.VAGUE_ABOVE
        least_cov = tuning.VAGUE_COV if vague else tuning.UNAUDITED_COV
        estimate = _measured(pf, max(2 * self._state.posterior.cov, least_cov))
        low, high = estimate.interval or (0.0, 1.0)
        interval = (0.0 if vague or not self._audit.checks else low, min(high + unprobed, 1.0))
        # A large posterior variance inflates the expected probability, so give that of the posterior mean.
        likeliest = min(float(self._state.pool.failing_at_mean.sum()) or pf, interval[1])
        return replace(estimate, pf=max(likeliest, interval[0]), interval=interval, warnings=(warning,))

    def _finished(self, pool: Pool) -> Estimate:
        if self._state.rejection is not None:
            estimate = self._unfinished()
            if self._sampler.has_converged():
                return self._judged(replace(estimate, warnings=()))
            return estimate.warned("More samples seem unlikely to help.", status="unreliable")
        if pool.pf < NEGLIGIBLE:
            bound = unprobed_probability(self._training)
            return Estimate(0.0, None, (0.0, bound), "unreliable", warnings=(NO_FAILURE,))
        # A finite audit leaves some error open, and more if it has met surprises.
        untested = self._target_cov * tuning.AUDIT_ALLOWANCE * (1 + self._audit.surprises / 2)
        cov = math.hypot(tuning.POSTERIOR_FACTOR * self._state.posterior.cov, pool.cov, untested)
        estimate = _measured(pool.pf, cov)
        if cov <= self._target_cov:
            return self._judged(estimate)
        warning = f"The surrogate's probability has a coefficient of variation of {cov:.2g}"
        return estimate.warned(f"{warning}, and cannot do better.", status="unreliable")

    def _judged(self, estimate: Estimate) -> Estimate:
        """An estimate that has met its target is `converged`, with a warning if the audit fell short."""
        if self._audit.ruled_out < tuning.WELL_PROBED and self._audit.effort == 1:
            estimate = estimate.warned(
                f"The audit could rule out only {self._audit.ruled_out:.0%} of the hidden failure modes "
                f"that would add {tuning.HIDDEN_SHARE:.0%} to the probability."
            )
        return replace(estimate, status="converged")

    def _completed(self, estimate: Estimate, pool: Pool) -> Estimate:
        if self._state.rejection is not None:
            estimate = estimate.warned(
                f"The surrogate was not trusted, because {self._state.rejection}. It only guided exact samples. "
                "Design points, importance and sensitivities still come from it, and are rough."
            )
        estimate = replace(estimate, warnings=(*estimate.warnings, *self._state.fields.warnings))
        if self._audit.unresolved:
            estimate = _unresolved(estimate)
        estimate = replace(estimate, diverged_share=self._diverged_share(pool), details=self.details())
        return self._allow_for_lost_regions(estimate, pool)

    def _allow_for_lost_regions(self, estimate: Estimate, pool: Pool) -> Estimate:
        """Where runs are always lost, the interval's low end counts all as safe and its high end as failed."""
        if not self._training.lost_regions or estimate.interval is None:
            return estimate
        rows, weights = resample(pool.failing + 1e-300, 500)
        elsewhere = float(np.average(~self._training.may_be_lost(pool.points[rows]), weights=weights))
        lost, (low, high) = most_lost_probability(self._training), estimate.interval
        interval = (low * elsewhere, min(max(high * elsewhere + lost, high), 1.0))
        warning = "Runs were always lost in some places, where no more were tried or could be probed."
        estimate = estimate.warned(warning, interval=interval)
        return allow_for_lost_runs(estimate, self._training.lost_probability(), self._target_cov)

    def _diverged_share(self, pool: Pool) -> float:
        """Without exact samples, this is the part of the failure domain whose nearest failed run diverged."""
        margins = self._training.margins
        if not np.isneginf(margins).any() or pool.pf <= 0:
            return 0.0
        if self._sampler.result() is not None:
            return self._sampler.diverged_share()
        rows, weights = resample(pool.failing, 500)
        runs = self._training.points[margins <= 0]
        nearest = cdist(pool.points[rows], runs).argmin(axis=1)
        return float(np.average(np.isneginf(margins[margins <= 0])[nearest], weights=weights))

    def details(self) -> dict[str, Any]:
        audit = self._audit
        return {
            "answer_from": "surrogate" if self._sampler.result() is None else "exact sampling",
            "learnt_places": self._state.fields.places,
            "rounds": self._training.rounds,
            "learning_runs": self._state.learning_runs,
            "audit_probes": audit.probes + audit.axis_runs,
            "audit_checks": audit.checks,
            "hidden_modes_ruled_out": round(audit.ruled_out, 3),
            "surprises": audit.surprises,
            "tracings": audit.tracings,
            "exact_samples": self._sampler.samples,
        }


def _measured(pf: float, cov: float) -> Estimate:
    return Estimate(min(pf, 1.0), cov, lognormal_interval(min(pf, 1.0), cov, tuning.INTERVAL_WIDTH))


def _unresolved(estimate: Estimate) -> Estimate:
    low, high = estimate.interval or (0.0, 1.0)
    return replace(estimate, interval=(low / 3, min(3 * high, 1.0))).not_converged(
        "Probes kept failing in places that no known mode explains, so the samples may be poorly placed. "
        "The interval is widened threefold. Check the result with the method ds or subset."
    )
