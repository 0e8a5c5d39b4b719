"""From what has been learnt to an Estimate that claims no more than that."""

import math
from dataclasses import replace

import numpy as np

from orchestrator.methods.kriging.integration import NEGLIGIBLE, Pool
from orchestrator.methods.kriging.modes import boundary, design_points
from orchestrator.methods.kriging.record import Record
from orchestrator.methods.kriging.surrogate import Surrogate
from orchestrator.methods.modes import thin
from orchestrator.methods.protocol import Estimate
from orchestrator.methods.tally import allow_for_lost_runs

_SPREAD = 2.3
"""Standard deviations to each end of the interval: more than 1.96, since they are estimates themselves."""


def measured(pf: float, cov: float) -> Estimate:
    factor = math.exp(_SPREAD * math.sqrt(math.log1p(min(cov, 1e3) ** 2)))
    return Estimate(min(pf, 1.0), cov, (min(pf, 1.0) / factor, min(pf * factor, 1.0)))


def unproven(pf: float, cov: float, unprobed: float, reason: str) -> Estimate:
    """An estimate that nothing has tested yet. `unprobed` is the probability that a hidden mode could have."""
    if pf < NEGLIGIBLE:
        return Estimate(0.0, None, (0.0, max(unprobed, NEGLIGIBLE)), warnings=(reason,))
    estimate = measured(pf, max(2 * cov, 0.5))
    low, high = estimate.interval or (0.0, 1.0)
    return replace(estimate, interval=(low, min(high + unprobed, 1.0)), warnings=(reason,))


def with_modes(estimate: Estimate, surrogate: Surrogate, pool: Pool, record: Record) -> Estimate:
    if not estimate.pf or not (pool.weights * (pool.safety <= 0)).any():
        return estimate
    return replace(
        estimate,
        design_points=design_points(surrogate, pool, record.problem.limit_states),
        boundary=boundary(surrogate, pool, estimate.pf),
    )


def with_lost_regions(estimate: Estimate, pool: Pool, record: Record, target_cov: float) -> Estimate:
    """Where runs are always lost, the interval's low end counts all as safe and its high end as failed."""
    if not record.lost_regions or estimate.interval is None:
        return estimate
    lost_share = pool.failing[record.is_lost(pool.points)].sum() / max(pool.pf, NEGLIGIBLE)
    lost = record.lost_probability()
    low, high = estimate.interval
    interval = (low * (1 - lost_share), min(high * (1 - lost_share) + lost, 1.0))
    interval = (max(interval[0], 0.0), max(interval[1], high))
    return allow_for_lost_runs(replace(estimate, interval=interval), lost, target_cov)


def diverged_share(pool: Pool, record: Record) -> float:
    """The part of the failure domain where the nearest failed run diverged."""
    failed = record.margins <= 0
    diverged = np.isneginf(record.margins[failed])
    if not diverged.any() or pool.pf <= 0:
        return 0.0
    rows, weights = thin(pool.failing, 500)
    runs = record.points[failed]
    nearest = ((runs**2).sum(axis=1) - 2 * pool.points[rows] @ runs.T).argmin(axis=1)
    return float(np.average(diverged[nearest], weights=weights))
