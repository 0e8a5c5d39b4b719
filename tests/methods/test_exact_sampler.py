"""The shares of the limit states among the exact samples of adis-kriging, when some runs are lost."""

from types import SimpleNamespace

import numpy as np
import pytest

from orchestrator.methods.kriging.fallback import ExactSampler, Stage

FIRST, SECOND, LOST = [True, False], [False, True], [False, False]


def shares(*kinds):
    failed_each = np.repeat(kinds, 200, axis=0)
    failed, weights = np.ones(len(failed_each), dtype=bool), np.full(len(failed_each), 1e-3)
    sampler = ExactSampler(SimpleNamespace(training=None), 0.1, None)
    sampler._stages = [
        Stage(weights[:, None], weights, failed, ~failed, failed_each, failed, 1e-3, 1e-8, 1e-3)
    ]
    return sampler.share_of(0), sampler.share_of(1)


def test_runs_that_are_lost_at_random_do_not_dilute_the_shares():
    assert [share for share, _ in shares(FIRST, SECOND, LOST)] == pytest.approx([0.5, 0.5])


def test_the_errors_allow_for_a_mode_whose_runs_are_all_lost():
    (share, bound), (_, cov) = shares(SECOND, LOST)
    assert share == 0
    assert min(bound, cov) >= 0.5
