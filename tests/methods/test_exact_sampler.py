"""The shares of the limit states among the exact samples of adis-kriging."""

from types import SimpleNamespace

import numpy as np

from orchestrator.methods.kriging.fallback import ExactSampler, Stage


def test_lost_runs_that_count_as_failed_do_not_dilute_a_limit_states_share():
    failed_each = np.array([[True, False], [False, True], [False, False], [False, False]])
    failed, weights = np.ones(4, dtype=bool), np.full(4, 1e-3)
    sampler = ExactSampler(SimpleNamespace(training=None), 0.1, None)
    sampler._stages = [
        Stage(np.zeros((4, 1)), weights, failed, ~failed, failed_each, failed, 4e-3, 1e-8, 1e-3)
    ]
    assert [sampler.share_of(index)[0] for index in (0, 1)] == [0.5, 0.5]
