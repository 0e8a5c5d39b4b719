"""The surrogate of fields, with no distribution and no limit state in sight."""

import numpy as np
import pytest

from orchestrator.surrogate.field_process import Design, FieldProcess, HyperparameterSearch
from orchestrator.surrogate.fields import FieldSurrogate, group_places
from orchestrator.surrogate.scales import InputRange, Scale


@pytest.fixture
def rng():
    return np.random.default_rng(3)


def design_of(inputs, centre, spread):
    usual = InputRange(np.full(inputs.shape[1], centre), np.full(inputs.shape[1], spread))
    return Design(inputs, np.zeros(len(inputs), dtype=bool), usual)


def fitted(design, values):
    best = HyperparameterSearch(design.inputs.shape[1]).update(design, values[:, None], surprised=False)
    return best, FieldProcess(design, values[:, None], best)


def test_a_power_law_is_learnt_in_logarithms(rng):
    def stress(inputs):
        return -inputs[:, 0] / inputs[:, 1] ** 2 / inputs[:, 2]

    inputs, unseen = np.exp(0.25 * rng.standard_normal((2, 14, 3)))
    best, process = fitted(design_of(inputs, 1.0, 0.25), stress(inputs))
    assert best.scale == Scale(power=0, logarithmic_inputs=True)
    assert process.mean(unseen)[:, 0] == pytest.approx(stress(unseen), rel=1e-3)


def test_a_von_mises_stress_is_learnt_by_its_square(rng):
    def mises(inputs):
        return np.hypot(inputs[:, 0] + inputs[:, 1], np.sqrt(3) * inputs[:, 1])

    inputs, unseen = 2 * rng.standard_normal((2, 16, 2))
    best, process = fitted(design_of(inputs, 0.0, 1.0), mises(inputs))
    assert best.scale.power == 2
    assert process.mean(unseen)[:, 0] == pytest.approx(mises(unseen), abs=0.05)


def test_each_place_gets_the_inputs_that_it_depends_on(rng):
    def field(inputs):
        return np.sin(inputs)

    inputs, unseen = rng.standard_normal((2, 30, 8))
    surrogate = FieldSurrogate()
    surrogate.set_runs(design_of(inputs, 0.0, 1.0), {"out": list(field(inputs))})
    ((_, own),) = surrogate.tuned("out", np.array([5]), 5)
    errors = [
        np.std(each.mean(unseen)[:, 0] - field(unseen)[:, 5]) for each in (own, surrogate.rough("out", [5]))
    ]
    assert errors[0] < errors[1] / 5


def test_a_left_out_run_is_predicted_as_by_a_fit_without_it(rng):
    inputs = rng.standard_normal((12, 2))
    values = np.sin(inputs[:, 0]) + inputs[:, 1]
    best, process = fitted(design_of(inputs, 0.0, 1.0), values)
    without = FieldProcess(design_of(inputs[1:], 0.0, 1.0), values[1:, None], best)
    assert process.left_out(np.array([0])) == pytest.approx(without.mean(inputs[:1]), abs=2e-3)


def test_places_that_move_together_are_grouped(rng):
    first, second = rng.standard_normal((2, 40))
    groups = group_places(np.column_stack([first, second, 3 * first + 1, -first]), 0.95, 2)
    assert [group.tolist() for group in groups] == [[0, 2], [1]]
