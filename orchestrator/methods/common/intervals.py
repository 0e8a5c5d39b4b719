"""The 95 % intervals, one for each kind of estimate: a count, a weighted mean, or a value with an error."""

import math

from scipy.special import betaincinv, gammaincinv

from orchestrator.methods.protocol import Estimate

FEW_HITS = 5
"""Fewer effective hits than this say nothing of how large the next contribution may be."""


def unseen_share(count: int) -> float:
    """The one-sided 95 % bound on the probability of an event that none of `count` samples has shown."""
    return 1 - 0.05 ** (1 / count)


def binomial_interval(failed: int, lost: int, count: int) -> tuple[float, float]:
    """Clopper and Pearson's interval for a count. Lost runs are safe at its low end and failed at its high."""
    most = failed + lost
    if most == 0:
        return 0.0, unseen_share(count)
    lower = betaincinv(failed, count - failed + 1, 0.025) if failed else 0.0
    upper = betaincinv(most + 1, count - most, 0.975) if most < count else 1.0
    return float(lower), float(upper)


def gamma_quantile(mean: float, variance: float, level: float, step: float = 0.0) -> float:
    """A quantile of the gamma distribution with these moments, after one more contribution of size `step`.

    A mean of rare positive contributions is skewed like this. With the largest contribution as the step
    of the upper end, it gives Fay and Feuer's interval, which for equal hits is Poisson's exact one.
    """
    mean, variance = mean + step, variance + step**2
    if mean <= 0 or variance <= (1e-9 * mean) ** 2:
        return max(mean, 0.0)
    scale = variance / mean
    return float(gammaincinv(mean / scale, level)) * scale


def lognormal_interval(pf: float, cov: float, width: float) -> tuple[float, float]:
    """The interval that reaches `width` standard deviations of the logarithm to each side of `pf`."""
    factor = math.exp(width * math.sqrt(math.log1p(min(cov, 1e3) ** 2)))
    return pf / factor, min(pf * factor, 1.0)


def allow_for_lost_runs(estimate: Estimate, lost_gap: float, target_cov: float) -> Estimate:
    """Withdraw `converged` where lost runs leave more open than the sampling error that was asked for."""
    if estimate.pf is None or lost_gap <= 2 * target_cov * estimate.pf:
        return estimate
    return estimate.not_converged(
        f"Lost runs leave {lost_gap:.2g} of probability undecided, which more sampling cannot settle. "
        "The interval counts them as safe at its low end and as failed at its high end. "
        "Find out why they were lost, and run the study again."
    )
