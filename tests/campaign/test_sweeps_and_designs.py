"""Sweeps and designs against closed forms. The margin 200 t - 100 - load has beta = (200 t - 100 - mean) / 10."""

import csv
import json
import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import orchestrator
from benchmarks.designs import PROBLEMS, DesignBox
from orchestrator.campaign.cases import OpenConstants
from orchestrator.campaign.loading import open_study
from orchestrator.methods.kriging.cases import sweep
from orchestrator.methods.protocol import Estimate

LOAD = {"distribution": "normal", "mean": "level", "std": 10}
STUDY = {
    "constants": {"t": 1, "level": 70},
    "variables": {"load": LOAD},
    "limit_states": {"g": "capacity - load"},
}
DESIGN = {**STUDY, "target_beta": 3.5, "design": {"vary": {"t": [0.5, 2]}}}


def beta(t=1, level=70):
    return (200 * t - 100 - level) / 10


class Model:
    def __init__(self):
        self.calls = []

    def __call__(self, values):
        self.calls.append(values)
        return {"capacity": 200 * values["t"] - 100}


def run(study, model=None, **settings):
    return orchestrator.run(study, model=model or Model(), **{"seed": 1, "workers": 1, **settings}).to_dict()


@pytest.mark.parametrize(
    ("name", "values"), [("level", [60, 80, 110]), ("t", {"from": 0.9, "to": 1.05, "steps": 4})]
)
def test_a_sweep_gives_each_value_its_probability(name, values):
    model = Model()
    result = run({**STUDY, "sweep": {name: values}}, model)
    assert (result["status"], result["runs"]["total"]) == ("converged", len(model.calls))
    assert len(model.calls) < 40
    swept = values if isinstance(values, list) else [0.9, 0.95, 1, 1.05]
    assert [point["at"] for point in result["curve"]] == [{name: value} for value in swept]
    for point in result["curve"]:
        assert point["interval"][0] <= ndtr(-beta(**point["at"])) <= point["interval"][1]
    assert result["beta"] == pytest.approx(beta(), abs=0.03)


@pytest.mark.parametrize("method", ["form", "ds", "importance"])
def test_another_method_runs_at_each_value(method):
    result = run({**STUDY, "sweep": {"level": [75, 85]}}, method=method)
    assert [point["beta"] for point in result["curve"]] == pytest.approx([2.5, 1.5], abs=0.12)
    assert result["beta"] == pytest.approx(3, abs=0.12)


@pytest.mark.parametrize("method", ["adis-kriging", "mc"])
@pytest.mark.parametrize("max_runs", [2, 9])
def test_max_runs_bounds_the_whole_sweep(method, max_runs):
    model = Model()
    result = run({**STUDY, "sweep": {"level": [60, 80, 90]}}, model, method=method, max_runs=max_runs)
    assert len(model.calls) <= max_runs
    assert (result["status"], len(result["curve"])) == ("budget", 3)


def test_a_mode_that_the_surrogate_misses_gives_each_value_its_own_campaign():
    def snaps(values):
        return {"capacity": -1000 if values["side"] > 2.4 else 100}

    variables = {"load": LOAD, "side": {"distribution": "normal", "mean": 0, "std": 1}}
    study = {**STUDY, "variables": variables, "sweep": {"level": [70, 80]}}
    result = run(study, snaps, target_cov=0.2, seed=12)
    assert result["status"] == "converged"
    assert any("its own campaign" in warning for warning in result["warnings"])
    for point in result["curve"]:
        exact = 1 - ndtr(2.4) * ndtr(beta(**point["at"]))
        assert abs(math.log(point["pf"] / exact)) < 3 * point["cov"]
        assert point["cov"] <= 0.2


@pytest.mark.parametrize(("name", "bounds", "exact"), [("t", [0.5, 2], 1.025), ("level", [20, 100], 65)])
def test_one_constant_just_meets_the_target_from_either_side(name, bounds, exact):
    result = run({**DESIGN, "design": {"vary": {name: bounds}}})
    assert (result["status"], result["target"]["verdict"], result["warnings"]) == ("converged", "met", [])
    assert result["design"]["values"][name] == pytest.approx(exact, rel=0.01)
    assert 3.5 < beta(**result["design"]["values"]) < 3.56
    assert result["beta"] == pytest.approx(beta(**result["design"]["values"]), abs=0.02)


def test_form_warns_of_a_stress_of_the_wrong_sign():
    study = {
        "variables": {"load": {**LOAD, "mean": 30}},
        "limit_states": {"g": "40 - stress"},
        "method": "form",
    }
    result = run(study, lambda values: {"stress": -values["load"]})
    assert any("negative" in warning for warning in result["warnings"])


def test_a_design_that_cannot_meet_the_target_is_the_safest_and_says_so():
    result = run({**DESIGN, "design": {"vary": {"t": [0.5, 1]}}})
    assert (result["design"]["values"], result["target"]["verdict"]) == ({"t": 1}, "not met")
    assert any("No design within the bounds" in warning for warning in result["warnings"])


def test_a_design_that_breaks_a_constraint_has_not_met_its_target():
    study = {**DESIGN, "variables": {"load": LOAD}, "limit_states": {"g": "200*t - 100 - load"}}
    design = {"vary": {"t": [1.1, 2]}, "subject_to": ["1 - t"]}
    result = orchestrator.run({**study, "design": design}, seed=1).to_dict()
    assert result["interval"][1] < result["target"]["pf"]
    assert result["target"]["verdict"] == "not met"


def test_a_constant_that_reaches_the_deck_with_equal_values_at_both_ends_is_followed():
    fixed = {
        "e": {"distribution": "deterministic", "value": "1 - t**2"},
        "f": {"distribution": "deterministic", "value": "2*e"},
    }
    study = open_study(
        {**STUDY, "variables": {"load": LOAD, **fixed}, "sweep": {"t": [-1, 0, 1]}}, own_model=True
    )
    assert OpenConstants(study).dependents == {"t": {"t", "e", "f"}}


def test_the_whole_audit_moves_to_a_safer_point_once_that_is_seen_to_fail():
    def model(values):
        x = values["x1"]
        return {"room": min(values["t"] - x - 0.01 * max(x, 0) ** 4, 30 * (3.6 - values["x2"]))}

    study = {
        "constants": {"t": 1},
        "variables": {"x": {"distribution": "normal", "mean": 0, "std": 1, "count": 5}},
        "limit_states": {"g": "room"},
        "sweep": {"t": [1, 1.5, 12]},
    }
    safest = run(study, model, max_runs=90)["curve"][-1]
    assert safest["status"] != "converged" or safest["interval"][1] > ndtr(-3.6)


class Settled:
    """Stands for a point of a curve whose own runs are done."""

    def __init__(self, pf, effort):
        estimate = Estimate(pf, 0.05, (0.9 * pf, 1.1 * pf), status="converged")
        self.audit = SimpleNamespace(effort=effort, has_probes=effort == 1)
        self.answers = SimpleNamespace(figures=lambda finished: estimate, explained=lambda found: found)
        self.refresh, self.with_totals = lambda: None, lambda found, cases: found


def finished_curve(*points):
    return sweep._final(dict(enumerate(points)), set(points), 0).curve


def test_a_point_far_safer_than_the_audit_reached_gets_its_upper_bound():
    curve = finished_curve(Settled(1e-2, 0.3), Settled(1e-3, 1), Settled(1e-7, 0.3))
    assert [curve[at].interval[1] for at in range(3)] == pytest.approx([1.1e-2, 1.1e-3, 1.1e-3])


def test_a_point_has_not_converged_if_the_whole_audit_saw_no_failure():
    assert finished_curve(Settled(1e-3, 0.3), Settled(0.0, 1))[0].status != "converged"


def test_a_wide_mode_on_a_weak_axis_is_learnt_for_the_whole_curve():
    def model(values):
        return {"room": min(values["t"] - values["x1"], 20 * (4 - values["x2"]))}

    variables = {"x": {"distribution": "normal", "mean": 0, "std": 1, "count": 2}}
    study = {
        "constants": {"t": 4.6},
        "variables": variables,
        "limit_states": {"g": "room"},
        "sweep": {"t": [4.4, 4.6]},
    }
    for point in run(study, model)["curve"]:
        assert point["interval"][0] <= 1 - ndtr(point["at"]["t"]) * ndtr(4) <= point["interval"][1]


def test_a_design_that_is_safe_at_its_cheapest_bound_stays_there():
    result = run({**DESIGN, "design": {"vary": {"t": [1.1, 2]}, "minimise": "3*t"}})
    assert (result["design"]["values"], result["target"]["verdict"]) == ({"t": 1.1}, "met")
    assert result["design"]["cost"] == pytest.approx(3.3)


def test_a_design_that_collapses_below_some_size_is_found_by_separate_campaigns():
    def collapses(values):
        if values["t"] < 3 + 0.15 * values["y"]:
            raise orchestrator.DivergedError("buckled")
        return {"margin": values["t"] + 1.5 - values["x"]}

    normal = {"distribution": "normal", "mean": 0, "std": 1}
    study = {"constants": {"t": 5}, "variables": {"x": normal, "y": normal}, "limit_states": {"g": "margin"}}
    result = run({**study, "target_beta": 3, "design": {"vary": {"t": [1, 6]}}}, collapses, target_cov=0.3)
    assert result["target"]["verdict"] == "met"
    assert 3.45 < result["design"]["values"]["t"] < 4


def test_a_sweep_whose_formula_has_no_value_at_another_values_runs():
    variables = {"R": {**LOAD, "std": 1}, "x": {**LOAD, "mean": 0, "std": 1}}
    study = {**STUDY, "variables": variables, "limit_states": {"g": "sqrt(R - level + 9) - s"}}
    result = run({**study, "sweep": {"level": [30, 70]}}, lambda values: {"s": values["x"]})
    assert [point["beta"] for point in result["curve"]] == pytest.approx([2.95, 2.95], abs=0.05)


@pytest.mark.parametrize("name", ["column", "youn_choi"])
def test_a_published_design(name):
    box = DesignBox(PROBLEMS[name])
    result = run(box.study, box)
    assert (result["status"], result["target"]["verdict"]) == ("converged", "met")
    assert result["design"]["cost"] == pytest.approx(PROBLEMS[name]["exact"], rel=0.015)
    assert min(result["design"]["subject_to"], default=0) >= 0
    assert box.calls < 80


def test_a_design_with_no_model_gives_the_partial_factors():
    problem = PROBLEMS["partial_factors"]
    result = orchestrator.run(problem["study"], seed=1).to_dict()
    assert result["design"]["values"]["z"] == pytest.approx(problem["exact"], rel=0.01)
    assert result["design_points"][0]["partial_factors"] == pytest.approx(problem["factors"], abs=0.02)


@pytest.fixture
def deck_study(tmp_path):
    (tmp_path / "model.py").write_text(
        "def plate(v):\n    return {'stress': [v['load'] / v['t'], 0.5 * v['load'] / v['t']]}\n"
    )
    study = {
        **STUDY,
        "model": {"solver": "python", "function": "model.py:plate"},
        "limit_states": {"g": "100 - max(stress)"},
        "target_beta": 3.5,
        "method": {"name": "adis-kriging", "batch": 1},
    }

    def write(name, **more):
        (tmp_path / name).write_text(json.dumps({**study, **more}))
        return tmp_path / name

    return write


def test_a_design_learns_from_a_campaign_resumes_and_exports_its_deck(deck_study):
    first = orchestrator.run(deck_study("first.yaml"))
    path = deck_study("design.yaml", design={"vary": {"t": [0.8, 1.6]}})
    result = orchestrator.run(path, learn_from=first.out)
    values = result.to_dict()["design"]["values"]
    assert values["t"] == pytest.approx(1.05, rel=0.01)
    assert result.to_dict()["provenance"]["learned_runs"] == first.runs.total
    (deck,) = (result.out / "design").glob("values.json")
    assert json.loads(deck.read_text()) == {"t": values["t"], "level": 70, "load": 70}
    with (result.out / "runs.csv").open(encoding="utf-8-sig") as table:
        assert len({row["t"] for row in csv.DictReader(table)}) > 2

    again = orchestrator.run(path, learn_from=first.out)
    assert (again.runs.solved, again.pf, again.to_dict()["design"]["values"]) == (0, result.pf, values)
    separate = orchestrator.run(deck_study("check.yaml", constants={**values, "level": 70}))
    assert -ndtri(separate.pf) == pytest.approx(result.beta, abs=0.03)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"sweep": {"load": [1, 2]}}, "not under 'constants'.*mean: level"),
        ({"sweep": {"t": [1], "level": [2]}}, "one constant"),
        ({"sweep": {"t": 3}}, "a list is needed"),
        ({"sweep": {"t": {"from": 1, "to": 2}}}, "'steps'"),
        ({"sweep": {"t": np.arange(60.0).tolist()}}, "1 to 50"),
        ({"design": {"vary": {"t": [1, 2]}}}, "needs a target"),
        ({**DESIGN, "sweep": {"t": [1, 2]}}, "not both"),
        (
            {**DESIGN, "limit_states": {"a": "u", "b": "v"}, "system": "parallel"}
            | {"design": {"vary": {"t": [1, 2]}, "target_for": "each"}},
            "in series",
        ),
        ({**DESIGN, "method": "form"}, "needs the surrogate of the method adis-kriging"),
        ({**DESIGN, "design": {"vary": {"t": [2, 1]}}}, "a lower and a higher bound"),
        ({**DESIGN, "design": {"vary": {"t": [1, 2], "level": [1, 2]}}}, "needs a cost"),
        ({**DESIGN, "design": {"vary": {"t": [1, 2]}, "minimise": "t * load"}}, "'load' is not a constant"),
        ({**DESIGN, "design": {"vary": {"t": [1, 2]}, "subject_to": ["t >= 1"]}}, "0 or more"),
        *(
            (
                {**DESIGN, "constants": {**STUDY["constants"], "a": [1, 2], "b": [1, 2, 3]}}
                | {"design": {"vary": {"t": [1, 2]}, "minimise": cost}},
                message,
            )
            for cost, message in (("t * a", "inside sum"), ("t * sum(a * b)", "unequal lengths"))
        ),
    ],
)
def test_a_mistake_is_named_with_its_cure(more, message):
    with pytest.raises(orchestrator.InputError, match=message):
        run({**STUDY, **more})
