"""The audit of the variables that hardly matter near their means."""

from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.black_box import choose_problems
from benchmarks.methods import run_trial
from orchestrator.methods.kriging.audit_axes import AxisAudit


def test_an_axis_is_scanned_though_failure_is_so_likely_that_the_scan_is_short():
    training = SimpleNamespace(
        problem=SimpleNamespace(
            space=SimpleNamespace(cholesky=np.eye(2)), margin=lambda values: values[:, 0]
        ),
        points=np.array([[0.0, 0.8]]),
        margins=np.array([1.0]),
        explore=lambda points: (points, np.where(points[:, 1:] > 1, -1.0, 1.0)),
    )
    surrogate = SimpleNamespace(distance=lambda points: np.ones(len(points)))
    audit = AxisAudit(SimpleNamespace(training=training, surrogate=surrogate), pf=0.4)
    audit._scan(np.array([0.0, 0.8]))
    assert 1 < audit.failure[1] < 1.3


@pytest.mark.parametrize("name", ["weak_variable", "weak_3", "weak_amplification"])
def test_a_variable_that_takes_over_far_out_is_not_missed(name):
    (problem,) = choose_problems([name])
    answer = run_trial(problem, 0, method="adis-kriging", max_runs=70).answer
    assert answer.status == "budget"
    assert answer.interval[0] <= problem.reference_pf <= answer.interval[1]


def test_exact_samples_reach_a_thin_band_with_safe_runs_beyond_it():
    (problem,) = choose_problems(["weak_amplification"])
    trial = run_trial(problem, 3, method="adis-kriging", max_runs=400)
    assert trial.held and abs(trial.error) < 0.4


def test_a_wide_mode_on_the_axis_of_one_of_few_variables_is_learnt():
    (problem,) = choose_problems(["rp110"])
    trial = run_trial(problem, 0, method="adis-kriging", max_runs=70)
    assert trial.answer.status == "converged" and trial.held
