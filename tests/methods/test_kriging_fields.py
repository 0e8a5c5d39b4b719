"""adis-kriging on models that give arrays, against probabilities that are known exactly."""

from contextlib import suppress

import numpy as np
import pytest
from scipy.special import ndtr

import orchestrator
from orchestrator import DivergedError
from orchestrator.methods.kriging.audit_steps import has_steps, usual_value_of_steps
from orchestrator.methods.kriging.fields import limit_state
from orchestrator.methods.kriging.training_set import TrainingSet
from tests.methods.formulas import details, warns

GRID, WEIGHTS = np.polynomial.hermite_e.hermegauss(80)
WEIGHTS = WEIGHTS / WEIGHTS.sum()


def normal(mean=0, **more):
    return {"distribution": "normal", "mean": mean, "std": 1, **more}


def run(formulas, model, count=3, *, more=None, **settings):
    """`model` takes the array of the variables x."""
    study = {"variables": {"x": normal(count=count), **(more or {})}, "limit_states": formulas}
    if isinstance(formulas, str):
        study["limit_states"] = {"g": formulas}

    def call(values):
        return model(np.array([values[f"x{number + 1}"] for number in range(count)]))

    return orchestrator.run(study, model=call, **{"seed": 1, "workers": 1, "max_runs": 600, **settings})


def assert_right(result, pf, most_runs):
    assert result.status == "converged"
    assert result.interval[0] <= pf <= result.interval[1]
    assert result.runs.total <= most_runs


def test_rival_places_of_either_sign_cost_few_runs():
    result = run("fy - max(abs(out))", lambda x: {"out": 2 * x}, 6, more={"fy": normal(8)})
    assert_right(result, 1 - WEIGHTS @ (1 - 2 * ndtr(-(8 + GRID) / 2)) ** 6, 60)
    assert (details(result)["learnt_places"], result.warnings) == (6, [])


def test_a_limit_state_that_is_an_array_fails_where_any_element_does():
    result = run("R - out", lambda x: {"out": list(x)}, more={"R": normal(4.5, count=3)})
    assert_right(result, 1 - ndtr(4.5 / np.sqrt(2)) ** 3, 45)


def test_a_small_hot_spot_is_not_lost_beside_a_crowd_of_like_places():
    crowd = np.linspace(0.97, 1, 3000)
    result = run("3.2 - max(out)", lambda x: {"out": np.append(crowd * x[0], 0.96 * x[1])}, 2)
    assert_right(result, 1 - ndtr(3.2) * ndtr(3.2 / 0.96), 30)


def test_predicting_in_pieces_changes_nothing(monkeypatch):
    arguments = "3.2 - max(out)", lambda x: {"out": x[:2]}, 2
    whole = run(*arguments)
    monkeypatch.setattr(limit_state, "_MOST_NUMBERS", 1)
    assert run(*arguments).pf == pytest.approx(whole.pf, rel=1e-6)


def test_two_fields_of_different_lengths_in_one_formula():
    result = run("3.2 - max(a, b)", lambda x: {"a": x[:2], "b": -x}, 3)
    assert_right(result, 1 - (1 - 2 * ndtr(-3.2)) ** 2 * ndtr(3.2), 35)


def test_a_formula_that_needs_all_its_places_at_once():
    result = run("4 - max(out) + min(out)", lambda x: {"out": x}, 2)
    assert_right(result, 2 * ndtr(-4 / np.sqrt(2)), 30)


def test_a_branch_that_sums_the_places_is_not_lost():
    result = run("min(3.5 - max(out), 50*(7.6 - sum(out)))", lambda x: {"out": x}, 6)
    assert result.pf == pytest.approx(2.28e-3, rel=0.1)  # From 3 million samples.


def test_a_discrete_variable_in_the_formula_keeps_its_exact_values():
    count = {"distribution": "discrete", "values": [0, 1, 2], "probabilities": [0.5, 0.4999, 0.0001]}
    formula = "where(k == 0, 3.3, where(k == 1, 3.2, 0)) - s"
    result = run(formula, lambda x: {"s": x[0]}, 1, more={"k": count})
    assert result.pf == pytest.approx(0.5 * ndtr(-3.3) + 0.4999 * ndtr(-3.2) + 0.00005, rel=0.1)


def test_an_array_that_hardly_ever_fails_still_gives_a_result():
    assert run("5.6 - max(out)", lambda x: {"out": x}, 2).pf == pytest.approx(2 * ndtr(-5.6), rel=0.1)


def test_the_least_of_a_group_is_exact_without_a_model():
    study = {"variables": {"R": normal(10.5, count=10), "S": normal(5)}, "limit_states": {"g": "min(R) - S"}}
    assert orchestrator.run(study, seed=1).pf == pytest.approx(1 - WEIGHTS @ ndtr(5.5 - GRID) ** 10, rel=0.05)


def test_places_that_change_from_run_to_run_fall_back_to_one_number():
    result = run("3 - max(out)", lambda x: {"out": x[0] - np.arange(3 + (x[1] > 0))}, 2)
    assert_right(result, ndtr(-3), 30)
    assert warns(result, "change from run to run")


def test_a_field_that_will_not_be_learnt_falls_back_to_one_number():
    def shuffled(x):
        return {"out": np.roll(x[0] + 0.4 * np.sin(2 * x[1]) - np.arange(4), int(1e4 * x[1]))}

    result = run("3 - max(out)", shuffled, 2)
    assert_right(result, WEIGHTS @ ndtr(-3 + 0.4 * np.sin(2 * GRID)), 80)
    assert warns(result, "easier to predict")


def test_a_jump_that_the_field_hides_is_found():
    def snaps(x):
        return {"out": x[:2] + 9 * (x[2:].sum() / 2 > 2.7)}

    result = run("3.1 - max(out)", snaps, 6)
    assert result.interval[0] <= 1 - ndtr(3.1) ** 2 * ndtr(2.7) <= result.interval[1]
    assert warns(result, "not trusted")


@pytest.mark.parametrize(
    ("formula", "more", "seed"), [("capacity - load", None, 10), ("min(capacity) - load", 150, 28)]
)
def test_a_jump_beside_a_flat_response_is_not_smoothed_into_more_failure(formula, more, seed):
    def model(values):
        capacity = -1000 if values["side"] > 2.4 else 100
        return {"capacity": [capacity, more] if more else capacity}

    study = {
        "variables": {"load": {**normal(70), "std": 10}, "side": normal()},
        "limit_states": {"g": formula},
    }
    result = orchestrator.run(study, model=model, seed=seed, workers=1, target_cov=0.2)
    assert (result.status, details(result)["answer_from"]) == ("converged", "exact sampling")
    assert result.pf == pytest.approx(1 - ndtr(2.4) * ndtr(3), rel=0.28)


@pytest.mark.parametrize(
    ("formulas", "usual", "other", "system", "is_decisive"),
    [
        (["capacity - load"], 110, 90, "series", True),
        (["capacity - load"], 90, 110, "series", True),
        (["capacity - load"], 110, 109.999, "series", False),
        (["capacities - load"], 110, 90, "series", True),
        (["capacity - load - max(history)"], 110, 90, "series", True),
        (["capacity - load", "1000 - load"], 110, 90, "parallel", False),
    ],
    ids=["weaker", "stronger", "slight", "in an array", "beside a changing array", "redundant"],
)
def test_a_step_counts_if_it_decides_a_run(formulas, usual, other, system, is_decisive):
    def model(values):
        capacity = other if values["side"] > 0.8 else usual
        history = [0.0] * (2 + int(values["load"]) % 3)
        return {"capacity": capacity, "capacities": [capacity, 200], "history": history}

    study = {
        "variables": {"load": {**normal(100), "std": 10}, "side": normal()},
        "limit_states": {f"g{number}": formula for number, formula in enumerate(formulas)},
        "system": system,
    }
    found = []

    def look(training, points):
        explore(training, np.random.default_rng(0).standard_normal((40, 2)))
        found.append(has_steps(training))
        raise KeyboardInterrupt

    explore = TrainingSet.explore
    with pytest.MonkeyPatch.context() as patch, suppress(KeyboardInterrupt):
        patch.setattr(TrainingSet, "explore", look)
        orchestrator.run(study, model=model, seed=0, workers=1)
    assert found == [is_decisive]


def test_a_step_that_fails_no_run_does_not_reject_the_surrogate():
    result = run("3 - out - contact", lambda x: {"out": x[0], "contact": 1e-4 * (x[0] > 2.5)})
    assert_right(result, ndtr(-3), 50)


@pytest.mark.parametrize(
    ("response", "usual"),
    [
        (lambda x, count: np.floor(x / 2 + 0.5), 0),
        (lambda x, count: 5.0 + (x == x.max()), 5),
        (lambda x, count: 7.0 + (count == 6) * (x > 0), 7),
        (lambda x, count: 10.0 * count, None),
        (lambda x, count: np.maximum(x - 0.7, 0), None),
        (lambda x, count: np.round(x, 2), None),
        (lambda x, count: 0 * x, None),
    ],
    ids=["steps", "one run", "beside a count", "a count", "a ramp", "rounded", "constant"],
)
def test_a_step_function_is_told_from_other_responses_that_repeat(response, usual):
    rng = np.random.default_rng(0)
    x, count = rng.standard_normal(40), rng.integers(6, 9, 40)
    assert usual_value_of_steps(np.column_stack([x, count]), response(x, count), x > 1.1) == usual


def test_runs_that_diverge_just_before_the_limit_move_it():
    def collapses(x):
        if x[0] > 3.05:
            raise DivergedError("no equilibrium")
        return {"out": x[:2]}

    result = run("3.1 - max(out)", collapses, 2)
    assert result.status == "converged"
    assert result.pf == pytest.approx(1 - ndtr(3.05) * ndtr(3.1), rel=0.15)


def test_a_tighter_target_spends_runs_before_it_narrows_the_interval():
    results = [run("3 - out", lambda x: {"out": x[0]}, target_cov=cov) for cov in (0.3, 0.1, 0.02)]
    loose, usual, tight = ((result.runs.total, result.cov) for result in results)
    assert loose[0] == usual[0]
    assert loose[1] > usual[1], "A loose target may stop learning sooner, so it keeps a wider allowance."
    assert tight[0] > usual[0] + 10 and tight[1] < 0.02
