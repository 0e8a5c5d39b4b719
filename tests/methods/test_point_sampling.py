"""mc, adaptive, importance and subset."""

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import binomtest

from orchestrator.methods.common.intervals import binomial_interval
from orchestrator.methods.common.mixture import Mixture, Normal
from tests.methods.formulas import holds, run, warns


@pytest.mark.parametrize("sampling", ["plain", "latin", "sobol"])
def test_mc_stops_soon_after_its_target_whatever_the_batch(sampling):
    one, many = (run({"name": "mc", "sampling": sampling, "batch": batch}, "2 - x1") for batch in (1, 16))
    assert (one.pf, one.runs.total) == (many.pf, many.runs.total)
    assert one.pf == pytest.approx(ndtr(-2), rel=0.3)
    assert 0.097 < one.cov <= 0.1


def test_mc_spends_its_budget_exactly_and_bounds_what_it_never_saw():
    result = run({"name": "mc", "max_runs": 2999}, "9 - x1")
    assert (result.status, result.runs.total) == ("budget", 2999)
    assert result.interval == pytest.approx((0, 1e-3), rel=0.01)


def test_the_binomial_interval_counts_lost_runs_both_ways():
    expected = binomtest(7, 500).proportion_ci().low, binomtest(10, 500).proportion_ci().high
    assert binomial_interval(7, 3, 500) == pytest.approx(expected)


def test_a_mixtures_weights_recover_the_standard_normal():
    turned = np.array([[0.6, -0.8], [0.8, 0.6]])
    density = Mixture.blend(
        [(3, Normal(np.array([2.0, 1.0]), np.array([0.4, 1.5]), turned)), (1, Normal(np.zeros(2), 1.5))]
    )
    points = density.draw(100_000, np.random.default_rng(1))
    weights = density.weights(points)
    assert weights.mean() == pytest.approx(1, abs=0.02)
    assert np.mean(weights * (points[:, 0] > 2)) == pytest.approx(ndtr(-2), rel=0.03)


def test_adaptive_uses_nothing_but_safe_or_failed():
    graded, bare = (run("adaptive", g) for g in ("4 - max(x1, x2)", "where(max(x1, x2) >= 4, 0, 1)"))
    assert graded.pf == bare.pf == pytest.approx(2 * ndtr(-4), rel=0.3)
    assert len(graded.to_dict()["design_points"]) == 2


@pytest.mark.parametrize("method", ["adaptive", "importance"])
def test_a_failure_domain_that_no_axis_meets(method):
    result = run(method, "where(min(x1, x2) > 2, -1, 1)")
    assert result.status == "converged"
    assert result.pf == pytest.approx(ndtr(-2) ** 2, rel=0.3)


def test_importance_samples_the_mode_that_the_search_missed():
    result = run("importance", "3.5 - abs(0.6*x1 + 0.8*x2)")
    assert result.pf == pytest.approx(2 * ndtr(-3.5), rel=0.3)


@pytest.mark.parametrize("method", ["fs", "mc", "adaptive", "importance", "subset"])
def test_the_interval_holds_where_part_of_the_failure_domain_is_always_lost(method):
    def crashes(values):
        margin = 1.8 - values["x1"]
        return {"y": np.nan if margin < 0 and values["x2"] > 0.5 else margin}

    result = run({"name": method, "target_cov": 0.08, "max_runs": 4000}, "y", model=crashes)
    assert result.status != "stopped"
    assert holds(result, ndtr(-1.8))


@pytest.mark.parametrize("method", ["fs", "adaptive", "importance", "subset"])
def test_stray_lost_runs_are_made_up_for(method):
    def flaky(values):
        lost = np.sin(1e6 * values["x1"] + 3e6 * values["x2"]) > 0.988
        return {"y": np.nan if lost else 3 - 0.8 * values["x1"] - 0.6 * values["x2"]}

    result = run({"name": method, "max_runs": 3000}, "y", model=flaky)
    assert result.runs.lost > 0
    assert ndtr(-3) / 4 < result.interval[0] < result.interval[1] < 4 * ndtr(-3)


def test_subsets_cov_is_the_scatter_between_seeds():
    results = [run({"name": "subset", "max_runs": 3000}, "3 - x1", seed=seed) for seed in range(30)]
    scatter = np.std([result.pf for result in results]) / ndtr(-3)
    assert np.mean([result.cov for result in results]) == pytest.approx(scatter, rel=0.4)
    assert sum(holds(result, ndtr(-3)) for result in results) >= 25


def test_subset_says_when_the_margin_has_led_it_astray():
    result = run({"name": "subset", "max_runs": 5000}, "min(5.5 - x2, where(x1 > 4.2, -1, 9))")
    assert result.status == "unreliable"
    assert warns(result, "no chain has gone")
    assert holds(result, ndtr(-4.2))
