"""The probability of each limit state by itself, at no further runs.

The runs were chosen for the system, so a limit state that adds little to it gets a wide interval.
"""

import math
from dataclasses import replace

import numpy as np

from orchestrator.methods.common.intervals import lognormal_interval
from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.fallback import ExactSampler
from orchestrator.methods.kriging.integration import NEGLIGIBLE, integrate, posterior_error, refine
from orchestrator.methods.kriging.state import SurrogateState
from orchestrator.methods.protocol import Estimate

_POOL_COV = 0.03


def each_limit_state(
    state: SurrogateState, sampler: ExactSampler, system: Estimate, rng: np.random.Generator
) -> dict[str, Estimate]:
    """Exact samples tell only of the limit states that fail the system by themselves. The others are left out."""
    problem = state.training.problem
    count = len(problem.limit_states)
    if count == 1 or not system.pf or system.cov is None or system.interval is None:
        return {}
    in_series, found = problem.margin(1 - 2 * np.eye(count)) <= 0, {}
    for index, name in enumerate(problem.limit_states):
        if state.rejection is None:
            pf, cov = _by_surrogate(state, index, rng)
        elif in_series[index] and sampler.result() is not None:
            share, cov = sampler.share_of(index)
            pf = share * system.pf
        else:
            continue
        cov = math.hypot(cov, system.cov)
        low, high = lognormal_interval(min(pf, 1.0), cov, tuning.INTERVAL_WIDTH)
        # The audit sought only modes that matter to the system, so this much may be hidden in any limit state.
        high = min(high + tuning.LEAST_MODE_SHARE * system.pf, 1.0)
        if in_series[index]:
            pf, high = min(pf, system.pf), min(high, system.interval[1])
        found[name] = Estimate(
            pf, cov, (min(low, pf) if cov < 1 else 0.0, high if pf else max(high, cov * system.pf))
        )
    return found


def _by_surrogate(state: SurrogateState, index: int, rng: np.random.Generator) -> tuple[float, float]:
    """The probability and its coefficient of variation."""
    processes = (state.surrogate.processes[index],)
    alone = replace(state.surrogate, processes=processes, margin=lambda values: values[..., 0], planes=())
    pool = refine(alone, integrate(alone, state.training.problem.dimension, None, rng), _POOL_COV, rng)
    if pool.pf < NEGLIGIBLE:
        return 0.0, 0.0
    return min(pool.pf, 1.0), math.hypot(
        tuning.POSTERIOR_FACTOR * posterior_error(alone, pool, rng).cov, pool.cov
    )
