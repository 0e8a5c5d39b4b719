"""Slips that change the answer are warned of by `run` and `check`, and the verdict and status are true."""

import json
import re
from itertools import count

import pytest
import yaml

import orchestrator

FY = "lognormal, mean: 350, cov: 7%"
STRESS = "lognormal, mean: 250, cov: 10%"


def study(resistance=FY, load=STRESS, formula="R - S"):
    variables = f"{{R: {{distribution: {resistance}}}, S: {{distribution: {load}}}}}"
    return yaml.safe_load(f"variables: {variables}\nlimit_states: {{g: '{formula}'}}\ntarget_beta: 3.8")


@pytest.fixture
def warned(cli, tmp_path):
    """The warnings of `check`, which `run` must give too."""

    def warned(stated):
        (tmp_path / "s.json").write_text(json.dumps(stated))
        warnings = cli("check", tmp_path / "s.json", "--json").json["warnings"]
        result = cli(tmp_path / "s.json", "--method", "mc", "--max-runs", 200, "--json").json
        assert result["runs"]["total"] > 0
        assert [each for each in result["warnings"] if "max_runs" not in each] == warnings
        return " ".join(warnings)

    return warned


@pytest.mark.parametrize(
    ("stated", "warning"),
    [
        (study("lognormal, mean: 350, cov: 5"), "cov of R is 5, which means 500%"),
        (study("normal, mean: 350, cov: 1"), "cov of R is 1,"),
        (study("lognormal, median: 350, cov: 2"), "cov of R is 2,"),
        (study("lognormal, mu: 50, sigma: 3"), "R has a mean of"),
        (study(load="gumbel, mean: -200, cov: 0.2", formula="R + S"), "S is negative, and its long tail"),
        (study(load="gev, loc: -200, scale: 20, xi: 0.1", formula="R - abs(S)"), "S is negative"),
        (study(load="normal, mean: -200, std: 20, largest_of: 50", formula="R + S"), "S is negative"),
        (study(load="gumbel_min, mean: 200, cov: 0.2"), "S acts as a load"),
        (study(f"{FY}, largest_of: 50"), "R acts as a resistance"),
        (study(load="triang, c: 0.5, lower: 0, upper: 300"), "S lies between 0 and 1: bounds cut"),
        (study(load="arcsine, loc: 0, lower: 0.2, upper: 300"), "S lies between 0.2 and 1"),
        (study(load="exponential, mean: 100, lower: 50"), "bounds of S cut off 39%"),
        (study("normal, mean: 350, std: 50, lower: 330, upper: 370"), "bounds of R cut off 69%"),
        (study("truncnorm, a: 300, b: 400, loc: 350, scale: 0.1"), "R lies between 380 and 390, because"),
        (
            study("discrete, values: [200, 400], probabilities: [0.0001, 0.999]"),
            "R fall short of 1 by 0.0009",
        ),
        (study(load="gumbel, data: [200, 250, 230]"), "S takes its moments from only 3 tests"),
        (study(f"normal, data: {[*range(340, 360), 3550]}"), "tests of R do not fit"),
        (study(formula="S/R"), "'g' cannot reach zero, so"),
        (study(formula="max(abs(S)/R, (S/300)**2)"), "'g' cannot reach zero, so"),
        (study(load="normal, mean: 250, cov: 20%", formula="S/R"), "'g' cannot reach zero unless"),
        (study("normal, mean: 350, std: 20", "normal, mean: 250, std: 20", "R + S"), "'g' cannot reach zero"),
        (study(formula="S - R"), "'g' fails at the means"),
    ],
)
def test_a_slip_is_warned_of(warned, stated, warning):
    assert warning in warned(stated)


@pytest.mark.parametrize(
    "stated",
    [
        study(),
        study(formula="1 - S/R"),
        study(formula="log(R/S)"),
        study(formula="max(0, R - S)"),
        study(formula="where(S > R, 0, R)"),
        study(formula="R - floor(S)"),
        study(load="lognormal, mean: 50, cov: 150%"),
        study(load="exponential, mean: 50, cov: 1"),
        study(load="gumbel, mean: -5, std: 2", formula="R/100 - S"),
        study("gumbel_min, mean: 350, cov: 7%", "gumbel, mean: 100, cov: 20%, largest_of: 50"),
        study("normal, mean: 350, std: 30, lower: 320", "normal, mean: 0, std: 80, lower: 0"),
        study("truncnorm, a: -2, b: 2, loc: 350, scale: 20"),
        study("discrete, values: [300, 350, 400], probabilities: [0.333, 0.333, 0.333]"),
        study("binomial, n: 3, p: 0.7", formula="R*S"),
        study(load="beta, a: 2, b: 3, lower: 100, upper: 400"),
    ],
)
def test_a_sound_study_is_not(warned, stated):
    assert warned(stated) == ""


@pytest.mark.parametrize(
    ("heading", "cell", "is_dropped"),
    [
        ("min", "35 kN", True),
        ("bounds", "35-45", True),
        ("truncation", ">35", True),
        ("truncated", "at zero", True),
        ("valid", "35 to 45", True),
        ("largest_of", "50 years", True),
        ("largest_of", "years", True),
        ("description", "35 kN", False),
        ("mode", "bending", False),
        ("origin", "2019 site survey", False),
        ("measured", "2024-01-05", False),
        ("clause", "3.2.1", False),
    ],
)
def test_a_dropped_column_is_named(warned, tmp_path, heading, cell, is_dropped):
    (tmp_path / "v.csv").write_text(f"name,distribution,mean,std,{heading}\nP,normal,40,4,{cell}\n")
    warning = warned({"variables": "v.csv", "constants": {"years": 50}, "limit_states": {"g": "P - 30"}})
    assert (
        f"column '{heading}' is ignored, and with it '{cell}' for P" in warning if is_dropped else not warning
    )


@pytest.mark.parametrize("heading", ["COV (%)", "COV (percent)", "cov in %", "cov_pct", "CoV [per cent]"])
def test_a_column_in_percent(tmp_path, heading):
    (tmp_path / "v.csv").write_text(f"name,distribution,mean,{heading}\nfy,lognormal,350,5\nS,normal,250,4\n")
    result = orchestrator.run(
        {"variables": tmp_path / "v.csv", "limit_states": {"g": "fy - S"}}, method="form"
    )
    assert (result.pf, result.warnings) == (pytest.approx(4.2e-8, rel=0.02), [])


@pytest.mark.parametrize(
    ("formula", "warning", "verdict"),
    [
        ("stress/R", "'g' cannot reach zero", "too close to call"),
        ("stress/355", "'g' cannot reach zero", "too close to call"),
        ("R - sag", "'sag' is negative, and adds to the margin of 'g'", "too close to call"),
        ("1 - unloaded", "'g' does not move", "too close to call"),
        ("0.02 - peeq", "'peeq' was zero in every run, as is usual", "too close to call"),
        ("stress - R", "'g' fails at the means", "not met"),
        ("10*R - stress", None, "met"),
        ("margin/R", None, "met"),
    ],
)
def test_a_slip_in_a_limit_state_of_a_model(formula, warning, verdict):
    def model(values):
        return {
            "stress": values["S"],
            "sag": -values["S"],
            "unloaded": 0,
            "peeq": 0,
            "margin": 1e4 - values["S"],
        }

    stated = study(formula=formula) | {"target_beta": 2}
    result = orchestrator.run(stated, model, method="mc", max_runs=300, workers=1)
    slips = [each for each in result.warnings if "max_runs" not in each]
    assert [warning in each for each in slips] == [True] * bool(warning)
    assert result.to_dict()["target"]["verdict"] == verdict


@pytest.mark.parametrize(
    ("stated", "warning"),
    [
        (study(load="gumbel_min, mean: 200, cov: 0.2"), "S acts as a load"),
        (study(f"{FY}, largest_of: 50", "normal, mean: 350, std: 15"), "R acts as a resistance"),
        (study("gumbel_min, mean: 350, cov: 7%", "gumbel, mean: 100, cov: 20%, largest_of: 50"), None),
    ],
)
def test_the_design_point_of_a_model_shows_a_tail_on_the_wrong_side(stated, warning):
    stated = stated | {"limit_states": {"g": "margin"}}
    result = orchestrator.run(stated, lambda x: {"margin": x["R"] - x["S"]}, method="form", workers=1)
    slips = [each for each in result.warnings if "acts as" in each]
    assert [warning in each for each in slips] == [True] * bool(warning)


def test_a_limit_state_that_moves_only_in_a_late_run_is_not_in_doubt():
    calls = count()
    stated = study(formula="1 - peeq") | {"target_beta": 2}
    result = orchestrator.run(
        stated, lambda _: {"peeq": 0.1 * (next(calls) == 250)}, method="mc", max_runs=300, workers=1
    )
    assert result.to_dict()["target"]["verdict"] == "met"


def test_an_upper_bound_meets_a_target_unless_the_limit_state_is_in_doubt():
    safe = orchestrator.run(study("normal, mean: 16.3, std: 1", "normal, mean: 5, std: 1")).to_dict()
    assert safe["interval"][1] < 1e-9
    assert safe["target"]["verdict"] == "met"
    ratio = orchestrator.run(study(formula="S/R"), method="mc", max_runs=50_000).to_dict()
    assert ratio["interval"][1] < ratio["target"]["pf"]
    assert (ratio["target"]["verdict"], "in doubt" in ratio["target"]["reason"]) == (
        "too close to call",
        True,
    )


@pytest.mark.parametrize("method", ["fs", "ds", "adis", "directional-importance", "subset"])
def test_a_method_that_gives_up_does_not_blame_the_budget(method):
    stated = {"variables": {"S": {"distribution": "normal", "mean": 0, "std": 1}}}
    result = orchestrator.run(stated | {"limit_states": {"g": "2 + tanh(S)"}}, method=method)
    (warning,) = result.warnings
    assert (result.status, result.pf) == ("unreliable", 0)
    assert "only an upper bound" in warning


def test_a_budget_that_ends_early_says_why():
    result = orchestrator.run(study(), method="form", max_runs=2)
    assert result.status == "budget"
    assert re.search(r"did not finish within max_runs \(2\). After \d, its next step", result.warnings[0])
