"""The limit on a design's moves."""

import numpy as np
import pytest

from orchestrator.methods.kriging.cases.move_limit import MoveLimit


def follow(wish, steps):
    limit, values = MoveLimit(np.array([8.0])), np.array([18.0])
    for _ in range(steps):
        values = limit.apply(values, np.array([wish(values[0])]))
    return values[0]


def test_a_design_that_jumps_from_bound_to_bound_closes_in_on_the_answer():
    assert follow(lambda t: 10.0 if t > 13.7 else 18.0, 12) == pytest.approx(13.7, abs=0.5)


def test_a_design_that_never_turns_back_is_not_held():
    assert follow(lambda t: 10.0, 1) == 10.0
