"""orchestrator.run, and what a result says."""

import json
import math

import numpy as np
import pytest

import orchestrator

STUDY = {
    "variables": {
        "R": {"distribution": "normal", "mean": 200, "std": 20},
        "S": {"distribution": "normal", "mean": 120, "std": 15},
    },
    "limit_states": {"g": "R - S"},
}
BY_MODEL = {**STUDY, "limit_states": {"g": "margin"}}


def test_a_dict_study_writes_no_file_and_gives_strict_json(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = orchestrator.run(STUDY, method="form")
    assert (result.status, result.interval) == ("approximate", None)
    assert result.beta == pytest.approx(3.2, abs=1e-3)
    assert result.design_points[0]["x"] == pytest.approx({"R": 148.8, "S": 148.8}, abs=0.1)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False)) == result.to_dict()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("method", ["form", "adis-kriging"])
@pytest.mark.parametrize("rho", [0.0, 0.5])
def test_sensitivities_match_the_closed_form(method, rho):
    result = orchestrator.run({**STUDY, "correlation": [["R", "S", rho]]}, method=method).to_dict()
    spread = math.sqrt(400 + 225 - 2 * rho * 300)
    exact = {
        "R": {"mean": 1 / spread, "std": -80 * (20 - rho * 15) / spread**3},
        "S": {"mean": -1 / spread, "std": -80 * (15 - rho * 20) / spread**3},
    }
    for name, slopes in exact.items():
        assert result["sensitivities"][name] == pytest.approx(slopes, rel=0.1)
    assert result["importance"] == pytest.approx({"R": 0.64, "S": 0.36}, abs=0.02)


def test_sensitivities_keep_their_sign_when_the_mean_fails():
    result = orchestrator.run({**STUDY, "limit_states": {"g": "R - S - 100"}}, method="form").to_dict()
    assert result["beta"] == pytest.approx(-0.8, abs=1e-3)
    assert result["sensitivities"]["R"]["mean"] == pytest.approx(1 / 25, rel=0.01)


def test_a_function_is_called_once_for_each_run_and_never_replayed(tmp_path):
    calls = []

    def model(values):
        calls.append(values)
        return {"margin": np.float32(values["R"] - values["S"] - shift), "label": "ignored"}

    betas = []
    for shift in (0, 25):  # noqa: B007
        calls.clear()
        result = orchestrator.run(BY_MODEL, model, tmp_path, method="form")
        assert len(calls) == result.runs.total == result.runs.solved
        betas.append(result.beta)
    assert betas == pytest.approx([3.2, 2.2], abs=0.01)
    assert {"result.json", "runs.csv", "report.html"} <= {path.name for path in tmp_path.iterdir()}


def test_a_function_of_the_wrong_form_is_told_the_right_one():
    assert "one argument, a dict" in orchestrator.run(BY_MODEL, lambda load, strength: {}).warnings[0]
    with pytest.raises(orchestrator.InputError, match="dict for 'margin'"):
        orchestrator.run(BY_MODEL, lambda values: {"margin": {"value": 1}})


def test_a_function_can_say_that_the_structure_collapsed():
    def model(values):
        if values["R"] < values["S"]:
            raise orchestrator.DivergedError
        return {"margin": values["R"] - values["S"]}

    result = orchestrator.run(BY_MODEL, model, method="ds")
    assert result.beta == pytest.approx(3.2, abs=0.15)
    assert result.to_dict()["diverged_share"] > 0.5


@pytest.mark.parametrize("nothing", [None, (-1) ** 0.5, np.complex128(1j)])
def test_a_function_that_gives_no_real_number_loses_that_run(nothing):
    answers = iter([1.0, nothing, 1.0])
    result = orchestrator.run(BY_MODEL, lambda values: {"margin": next(answers)}, method="mc", max_runs=3)
    assert (result.runs.total, result.runs.lost) == (3, 1)


def test_a_function_that_fails_at_once_stops_with_its_error():
    result = orchestrator.run(BY_MODEL, lambda values: values["Q"], method="ds")
    assert (result.status, result.pf) == ("stopped", None)
    assert "KeyError: 'Q'" in repr(result).replace("\\", "")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"model": lambda values: {"margins": 1.0}}, "Did you mean 'margins'"),
        ({"model": lambda values: 1.0}, "Return a dict"),
        ({"model": 3}, "must be a function"),
        ({"maxruns": 3}, "Did you mean 'max_runs'"),
    ],
)
def test_mistakes_in_the_call_are_named(arguments, words):
    with pytest.raises(orchestrator.InputError, match=words):
        orchestrator.run(BY_MODEL, **arguments)


@pytest.mark.parametrize(("beta", "verdict"), [(2.5, "met"), (3.2, "too close to call"), (3.8, "not met")])
def test_a_target_is_answered_from_the_whole_interval(beta, verdict):
    result = orchestrator.run({**STUDY, "target_beta": beta}, method="ds", seed=1)
    assert result.to_dict()["target"]["verdict"] == verdict


def test_no_failure_seen_gives_an_upper_bound():
    result = orchestrator.run({**STUDY, "limit_states": {"g": "R + 1000"}}, method="mc", max_runs=1000)
    assert (result.status, result.beta, result.interval[0]) == ("budget", None, 0)
    assert 0.002 < result.interval[1] < 0.005


def test_a_limit_state_with_no_value_is_a_lost_run_and_not_a_safe_one():
    result = orchestrator.run(
        {**STUDY, "limit_states": {"g": "sqrt(R - S - 20)"}}, method="mc", max_runs=5000
    )
    assert result.runs.lost > 0
    assert any("no finite value" in warning for warning in result.warnings)
    assert result.interval[1] > 0.0082
