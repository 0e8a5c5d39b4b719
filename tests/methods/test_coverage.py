"""Each method's 95 % interval, as it is reported, against exact answers over many seeds.

Two things are checked. The interval must cover as often as it says, within what chance allows. Its ends must also lie
about two reported coefficients of variation from the estimate, since some intervals are conservative by design, and
would cover these cheap problems at half their width.
"""

from dataclasses import dataclass, field

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import binom, chi2, norm

import orchestrator
from orchestrator.methods import NAMES

WITHOUT_INTERVAL = {"form", "sorm", "response-surface"}
FALSE_ALARM = 2e-4
"""The chance that a true 95 % interval fails one statistical check after its digits have changed."""

GRID, STEP = np.linspace(-8, 8, 400_001, retstep=True)


def expectation(values):
    """Of a function of one standard normal variable, given on GRID."""
    return float(norm.pdf(GRID) @ values * STEP)


@dataclass(frozen=True)
class Problem:
    limit_state: str
    dimension: int
    pf: float


PLANE = Problem("2 - 0.8*x1 - 0.6*x2", 2, ndtr(-2))
NEAR_PLANE = Problem("1 - 0.8*x1 - 0.6*x2", 2, ndtr(-1))
ONE_VARIABLE = Problem("2.5 + x1", 1, ndtr(-2.5))
# A surrogate learns a plane exactly, so these have shapes that it can only approach.
WAVE = Problem("2 + 0.5*sin(2*x2) - x1", 3, expectation(ndtr(-2 - 0.5 * np.sin(2 * GRID))))
# The surrogate smooths this ripple away. At a height of 0.035 its interval covers only 90 seeds of 100.
RIPPLE = Problem("2 + 0.025*sin(50*x1) - x1", 1, expectation(2 + 0.025 * np.sin(50 * GRID) <= GRID))
PASS_OR_FAIL = Problem("where(x1 > 1.5, -1, 1)", 2, ndtr(-1.5))


@dataclass(frozen=True)
class Case:
    method: str
    problem: Problem
    seeds: int
    """As many as a few seconds allow."""
    settings: dict = field(default_factory=dict)
    answer_from: str | None = None

    def run(self, seed):
        normal = {"distribution": "normal", "mean": 0, "std": 1}
        study = {
            "variables": {f"x{number + 1}": normal for number in range(self.problem.dimension)},
            "limit_states": {"g": self.problem.limit_state},
            "method": {"name": self.method, "target_cov": 0.2, "max_runs": 100_000, **self.settings},
        }
        return orchestrator.run(study, seed=seed)


CASES = {
    "adis-kriging-surrogate": Case("adis-kriging", RIPPLE, 40, answer_from="surrogate"),
    "adis-kriging-fall-back": Case("adis-kriging", PASS_OR_FAIL, 24, answer_from="exact sampling"),
    "adis": Case("adis", WAVE, 12),
    "adis-no-safeguard": Case("adis", PLANE, 30, {"safeguard": False}),
    "ds": Case("ds", NEAR_PLANE, 40),
    "fs": Case("fs", PLANE, 12),
    "fs-plain": Case("fs", NEAR_PLANE, 8, {"sampling": "plain"}),
    "mc": Case("mc", NEAR_PLANE, 40),
    "mc-latin": Case("mc", NEAR_PLANE, 8, {"sampling": "latin"}),
    "mc-sobol": Case("mc", NEAR_PLANE, 8, {"sampling": "sobol"}),
    "adaptive": Case("adaptive", PLANE, 50),
    "directional-importance": Case("directional-importance", PLANE, 16),
    "arbis": Case("arbis", PLANE, 50),
    "importance": Case("importance", PLANE, 50),
    "subset": Case("subset", PLANE, 60),
    # With one variable these methods sample nothing, and the interval is the tolerance of the roots.
    **{
        f"{method}-one-variable": Case(method, ONE_VARIABLE, 1)
        for method in ("adis", "ds", "fs", "directional-importance")
    },
}


@pytest.fixture(scope="module", params=CASES)
def sample(request):
    """The exact probability, and each seed's pf, cov, low end and high end."""
    case = CASES[request.param]
    results = [case.run(seed) for seed in range(case.seeds)]
    assert {result.status for result in results} == {"converged"}
    if case.answer_from:
        sources = [result.to_dict()["details"]["answer_from"] for result in results]
        results = [
            result for result, source in zip(results, sources, strict=True) if source == case.answer_from
        ]
        assert len(results) >= 0.75 * case.seeds, "This problem no longer tests the interval that it is for."
    return case.problem.pf, *np.array([(result.pf, result.cov, *result.interval) for result in results]).T


def test_every_method_with_an_interval_has_a_case():
    assert {case.method for case in CASES.values()} == set(NAMES) - WITHOUT_INTERVAL


def test_the_interval_covers_as_often_as_it_says(sample):
    truth, pf, _, low, high = sample
    misses = np.count_nonzero((truth < low) | (truth > high))
    assert misses <= min(binom.isf(FALSE_ALARM, len(pf), 0.05), len(pf) // 2)


def test_the_errors_are_no_larger_than_the_interval_implies(sample):
    """The errors' sizes tell more from a few seeds than a count of misses does."""
    truth, pf, _, low, high = sample
    if len(pf) == 1:
        pytest.skip("the method is not random here, so there is only the one error")
    deviations = norm.isf(0.025) * np.log(truth / pf) / np.log(np.where(truth < pf, low, high) / pf)
    # Weighted samples have heavier tails than the normal, so one far miss must not decide.
    assert np.sum(np.minimum(deviations, 3) ** 2) <= chi2.isf(FALSE_ALARM, len(pf))


def test_each_end_is_about_two_coefficients_of_variation_away(sample):
    _, pf, cov, low, high = sample
    assert 1.7 < np.median(np.log(pf / low) / cov) < 3
    assert 1.7 < np.median(np.log(high / pf) / cov) < 3
