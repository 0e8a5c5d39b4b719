"""adis, ds, directional-importance and arbis, beyond the common harness."""

import math
from contextlib import suppress

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import orchestrator
from benchmarks.black_box import choose_problems
from benchmarks.methods import run_trial
from orchestrator.campaign.scheduler import Scheduler
from orchestrator.methods.directional import adis, ds
from orchestrator.methods.protocol import BudgetSpentError, Problem
from orchestrator.probability.space import Space
from tests.campaign.test_scheduler import Workers

DIRECTIONAL = ["adis", "ds", "directional-importance"]


def trials(method, name, seeds=1, **options):
    (problem,) = choose_problems([name])
    return [run_trial(problem, seed, method=method, **options) for seed in range(seeds)]


def run(method, formula, dimension=2, **overrides):
    variables = {"x": {"distribution": "normal", "mean": 0, "std": 1, "count": dimension}}
    return orchestrator.run(
        {"variables": variables, "limit_states": {"g": formula}, "method": method}, **overrides
    )


@pytest.mark.parametrize("name", ["nlr07", "nlr08"])
def test_spot_checks_find_what_the_printed_algorithm_dismisses(name):
    assert np.mean([trial.error for trial in trials("adis,safeguard=false", name, 2)]) < -0.3
    assert abs(np.mean([trial.error for trial in trials("adis", name, 2)])) < 0.2


def test_the_printed_algorithm_is_right_where_a_quadratic_fits_and_says_that_it_is_unchecked():
    result = run({"name": "adis", "safeguard": False}, "0.1*(x1 - x2)**2 - (x1 + x2)/sqrt(2) + 2.5")
    assert result.status == "converged"
    assert result.pf == pytest.approx(4.207e-3, rel=0.35)
    assert result.runs.total < 100
    assert any("safeguard" in warning for warning in result.warnings)


@pytest.mark.parametrize(("name", "most_runs"), [("plane50", 400), ("nlr09", 100), ("nlr14", 100)])
def test_adis_is_cheap_where_a_quadratic_fits(name, most_runs):
    (trial,) = trials("adis", name)
    assert trial.held
    assert abs(trial.error) < 0.1
    assert trial.runs <= most_runs


@pytest.mark.parametrize(
    ("method", "name", "beta", "tolerance"),
    [("adis", "truss40", 3.311, 0.1), ("adis", "truss55", 1.226, 0.15), ("ds", "truss55", 1.226, 0.15)],
)
def test_the_truss(method, name, beta, tolerance):
    (trial,) = trials(method, name)
    assert trial.answer.status == "converged"
    assert -ndtri(trial.answer.pf) == pytest.approx(beta, abs=tolerance)


def test_adis_names_each_mode_once():
    four = run("adis", "min(3 - abs(x1), 3 - abs(x2))").design_points
    assert [point["beta"] for point in four] == pytest.approx([3] * 4, abs=0.1)
    assert [point["beta"] for point in run("adis", "-0.6 - x1 + 0.05*x2**2").design_points] == pytest.approx(
        [-0.6], abs=0.05
    )


@pytest.mark.parametrize("method", DIRECTIONAL)
def test_a_failure_band_with_safety_behind_it_is_noticed_and_scanned(method):
    result = run(method, "abs(x1 - 1.6) - 0.4", target_cov=0.15)
    assert result.status == "converged"
    assert result.interval[0] / 1.1 < ndtr(2) - ndtr(1.2) < result.interval[1] * 1.1
    assert any("all its roots" in warning for warning in result.warnings)


def test_a_thin_band_that_long_steps_pass_over_is_noticed():
    result = run("ds", "abs(x1 - 2.6) - 0.2", max_runs=3000)
    assert result.interval[0] < ndtr(2.8) - ndtr(2.4) < result.interval[1]
    assert any("all its roots" in warning for warning in result.warnings)


def test_ds_takes_the_first_root_or_all_as_told():
    ring = "(hypot(x) - 1.5) * (hypot(x) - 2) * (6 - hypot(x))"
    assert run({"name": "ds", "roots": "all"}, ring).pf == pytest.approx(
        math.exp(-1.125) - math.exp(-2), rel=0.02
    )
    assert run({"name": "ds", "roots": "first"}, ring).pf < 1e-3


@pytest.mark.parametrize("method", DIRECTIONAL)
def test_one_variable_is_scanned_on_both_sides(method):
    result = run(method, "min(2.5 - x1, abs(x1 + 1.5) - 0.5)", dimension=1)
    assert result.pf == pytest.approx(ndtr(-2.5) + ndtr(2) - ndtr(1), rel=0.005)


def test_rays_reach_a_remote_limit_state():
    assert run("adis", "8 - x1", dimension=3).pf == pytest.approx(ndtr(-8), rel=0.1)


def test_directional_importance_needs_a_fraction_of_the_runs_of_ds():
    (uniform,), (adapted,) = (
        trials(method, "nlr11", max_runs=20_000) for method in ("ds", "directional-importance")
    )
    assert adapted.runs < uniform.runs / 3
    assert abs(adapted.error) < 0.35


def test_arbis_keeps_its_sphere_just_inside_the_nearest_root():
    result = run("arbis", "4 - x1")
    assert 3.8 < result.to_dict()["details"]["sphere_radius"] < 4.05
    assert result.runs.total < 3000


def test_ds_keeps_eight_workers_busy_and_its_digits_do_not_depend_on_them():
    def simulate(workers):
        problem = Problem(Space.standard(3), ("a", "b", "c"), lambda values: values.min(axis=-1))
        submit = workers.submit

        def solve(request):
            submit(request)
            request.values = 2.8 - request.points

        workers.submit = solve
        runs = Scheduler(workers, max_runs=5000, batch=workers.workers)
        with suppress(BudgetSpentError):
            *_, last = ds.solve(problem, ds.DsSettings(), runs, np.random.default_rng(1))
        return last.pf, last.interval, runs.used

    eight = Workers(8, seed=1)
    assert simulate(eight) == simulate(Workers(1, seed=2))
    assert eight.busy / (8 * eight.clock) > 0.9


def test_the_low_forecast_of_adis_is_what_a_plane_takes():
    low, _ = adis.METHOD.typical_runs(25)
    assert run("adis", "3 - (x1 + x2 + x3 + x4)/2", 25).runs.total == pytest.approx(low, rel=0.2)
