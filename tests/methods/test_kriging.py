"""adis-kriging as a user meets it."""

import math

import numpy as np
import pytest
from scipy.special import ndtr

import orchestrator
from orchestrator import DivergedError
from tests.methods.formulas import details, holds, run, warns

KRIGING = "adis-kriging"
TAIL = float(ndtr(-3))


def assert_right(result, pf, most_runs):
    assert result.status == "converged"
    assert result.pf == pytest.approx(pf, rel=0.25)
    assert result.interval[0] / 1.1 <= pf <= 1.1 * result.interval[1]
    assert result.runs.total <= most_runs


@pytest.mark.parametrize(
    ("formula", "dimension", "pf", "most_runs"),
    [
        ("3 - x1", 1, TAIL, 20),
        ("1e-6 * (2.5 - (x1 + x2)/sqrt(2) + 0.1*(x1 - x2)**2)", 2, 4.207e-3, 30),
        ("1e9 * (6 - x1 - 0.04*x2**2)", 3, 1.373e-9, 45),
        ("x1 - 0.5", 2, float(ndtr(0.5)), 25),
        ("3 - (x1 + x2 + x3 + x4)/2", 30, TAIL, 85),
    ],
)
def test_a_smooth_limit_state_takes_few_runs(formula, dimension, pf, most_runs):
    result = run(KRIGING, formula, dimension)
    assert_right(result, pf, most_runs)
    assert details(result)["answer_from"] == "surrogate"
    assert details(result)["audit_checks"] > 0


def test_each_mode_has_its_design_point_and_share():
    result = run(KRIGING, {"near": "3 - x1", "far": "1e4 * (3.2 + x2)", "idle": "5 + 0*x1"}).to_dict()
    near, far = result["design_points"]
    assert (near["limit_state"], far["limit_state"]) == ("near", "far")
    assert (near["x"]["x1"], far["x"]["x2"]) == pytest.approx((3, -3.2), abs=0.03)
    assert near["share"] == pytest.approx(TAIL / (TAIL + ndtr(-3.2)), abs=0.04)


def test_a_parallel_system_has_its_design_point_in_the_corner():
    result = run(KRIGING, {"first": "2 - x1", "second": "1.5 - x2"}, system="parallel")
    assert_right(result, ndtr(-2) * ndtr(-1.5), 30)
    (corner,) = result.to_dict()["design_points"]
    assert list(corner["x"].values()) == pytest.approx([2, 1.5], abs=0.03)


def test_importance_and_sensitivities_are_those_of_a_plane():
    result = run(KRIGING, "3 - 0.6*x1 + 0.8*x2").to_dict()
    assert result["importance"] == pytest.approx({"x1": 0.36, "x2": 0.64}, abs=0.01)
    assert result["sensitivities"]["x2"] == pytest.approx({"mean": 0.8, "std": -3 * 0.64}, rel=0.12)


def test_a_mode_masked_among_many_variables_is_found():
    result = run(KRIGING, "min(0.2*(3.4 - x1), 9*(3 - (x2 + x3 - x4 + x5)/2))", 12)
    assert_right(result, ndtr(-3.4) + TAIL, 900)
    assert details(result)["answer_from"] == "exact sampling"
    assert warns(result, "found a failure mode that it had missed")


def test_a_verdict_alone_is_enough():
    assert_right(run(KRIGING, "where(x1 + x2 > 3*sqrt(2), 0, 1)", 6), TAIL, 900)


def test_a_verdict_alone_is_enough_when_the_mean_fails():
    result = run(KRIGING, "where(x1 > 1, 1, -1)", 3)
    assert_right(result, ndtr(1), 400)
    assert details(result)["answer_from"] == "exact sampling"


def test_a_model_that_never_fails_gets_an_upper_bound():
    result = run(KRIGING, "5 + 0*x1", 3)
    assert result.status == "unreliable"
    assert result.interval[0] == 0 < result.interval[1] < 1e-8
    assert result.runs.total < 60
    assert warns(result, "No failure was found")


def test_a_model_that_always_fails():
    assert run(KRIGING, "0*x1 - 1").pf == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("max_runs", [1, 5, 10, 60])
def test_a_small_budget_is_used_up_and_gives_an_honest_interval(max_runs):
    result = run({"name": KRIGING, "max_runs": max_runs}, "min(0.2*(3.6 - x1), 9*(2.8 - x2))", 5)
    assert (result.status, result.runs.total) == ("budget", max_runs)
    assert holds(result, ndtr(-3.6) + ndtr(-2.8))


def diverging(where):
    def model(values):
        if where(values):
            raise DivergedError("no equilibrium")
        return {"margin": 3 - values["x1"]}

    return model


def test_runs_that_diverge_beyond_the_limit_do_not_spoil_the_fit():
    result = run(KRIGING, "margin", 3, model=diverging(lambda values: values["x1"] > 3))
    assert_right(result, TAIL, 50)
    assert result.to_dict()["diverged_share"] > 0.9


def test_divergence_as_a_mode_of_its_own():
    result = run(KRIGING, "margin", 5, model=diverging(lambda values: values["x2"] > 3))
    assert_right(result, 2 * TAIL, 700)
    assert result.to_dict()["diverged_share"] == pytest.approx(0.5, abs=0.2)


def crashing(where):
    def model(values):
        if where(values):
            raise RuntimeError("segmentation fault")
        return {"margin": 3 - values["x1"]}

    return model


def test_runs_lost_by_chance_change_nothing():
    result = run(KRIGING, "margin", 3, model=crashing(lambda values: abs(values["x2"]) * 1e6 % 1 > 0.8))
    assert result.runs.lost > 0
    assert_right(result, TAIL, 50)


@pytest.mark.parametrize(
    ("where", "least", "most"),
    [
        (lambda values: values["x1"] > 2.8 and values["x2"] > -1.5, TAIL / 2, TAIL),
        (lambda values: values["x2"] > 2.8, TAIL, TAIL + ndtr(-2.8)),
    ],
    ids=["failing", "safe"],
)
def test_a_region_of_lost_runs_may_hold_anything(where, least, most):
    result = run(KRIGING, "margin", 3, model=crashing(where))
    assert result.status == "unreliable"
    assert holds(result, least) and holds(result, most)
    assert result.runs.lost < min(35, result.runs.total / 2)


def test_batches_cut_the_rounds():
    result = run({"name": KRIGING, "batch": 8}, "3 - x1 - 0.1*x2**2", 10)
    assert_right(result, 2.125e-3, 80)
    assert details(result)["rounds"] <= result.runs.total / 4


def test_a_tighter_target_goes_on_from_the_same_runs():
    def points(target_cov):
        seen = []

        def model(values):
            seen.append(tuple(values.values()))
            return {"margin": 3 - values["x1"] + 0.3 * math.sin(values["x2"])}

        assert run({"name": KRIGING, "target_cov": target_cov}, "margin", model=model).cov <= target_cov
        return seen

    usual = points(0.1)
    assert points(0.02)[: len(usual)] == usual


def test_a_changed_load_costs_a_few_runs_more(tmp_path):
    def model(values):
        return {"stress": values["load"] + sum(values[f"x{number}"] for number in range(1, 17)) / 4}

    def study(load):
        normal = {"distribution": "normal", "std": 1}
        variables = {"load": {**normal, "mean": load}, "x": {**normal, "mean": 0, "count": 16}}
        return {"variables": variables, "limit_states": {"g": "5 - stress"}}

    first = orchestrator.run(study(0), model=model, out=tmp_path / "first", batch=1)
    second = orchestrator.run(study(1), model=model, learn_from=tmp_path / "first", batch=1)
    assert_right(second, ndtr(-4 / np.sqrt(2)), first.runs.total / 2)
