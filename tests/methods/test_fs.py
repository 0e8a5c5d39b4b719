from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.special import ndtr
from scipy.stats import norm

import orchestrator
from orchestrator.errors import DivergedError, InputError
from orchestrator.methods.common.roots import Line
from orchestrator.methods.failure_sampling.lambda_fit import GeneralisedLambda, fit_lambda
from orchestrator.methods.failure_sampling.lines import Prediction, find_only_root
from sample_models.truss import truss
from tests.methods.formulas import details, run, warns

PLANE = "3 - 0.8*x1 - 0.6*x2"
PF = ndtr(-3)


@pytest.mark.parametrize(("mean_load", "beta", "tolerance"), [(40, 3.311, 0.1), (55, 1.226, 0.15)])
def test_the_truss_with_no_control_named(mean_load, beta, tolerance):
    study = yaml.safe_load(Path(truss.__file__).with_name("study-script.yaml").read_text(encoding="utf-8"))
    del study["model"]
    study["variables"]["P"]["mean"] = mean_load
    result = orchestrator.run(study, model=truss.solve, method="fs")
    assert result.status == "converged"
    assert result.beta == pytest.approx(beta, abs=tolerance)
    assert result.runs.total < 600
    assert details(result)["control"] == "fy1"


@pytest.mark.parametrize(
    ("control", "dimension", "words"),
    [("x1", 3, "independent one .x3"), ("X3", 3, "Did you mean 'x3'"), (None, 2, "every variable")],
)
def test_a_control_that_cannot_serve_is_refused_before_any_run(control, dimension, words):
    calls = []
    with pytest.raises(InputError, match=words):
        run(
            {"name": "fs", "control": control},
            "y",
            dimension,
            model=calls.append,
            correlation=[["x1", "x2", 0.5]],
        )
    assert not calls


def test_the_default_control_is_the_strongest_independent_variable():
    result = run("fs", "4 - x1 - 0.1*x2 - 0.2*x3 - 0.5*x4", 4, correlation=[["x1", "x2", 0.5]])
    assert details(result)["control"] == "x4"


@pytest.mark.parametrize("sign", ["-", "+"])
def test_three_estimates_agree_for_a_load_or_a_resistance(sign):
    method = {"name": "fs", "control": "x1", "sampling": "plain", "target_cov": 0.01, "max_runs": 1200}
    result = run(method, f"2 {sign} 0.8*x1 - 0.6*x2")
    found = details(result)
    for estimate in found["estimates"].values():
        assert estimate["beta"] == pytest.approx(2, abs=0.08)
    assert found["estimates"]["expectation"]["pf"] == result.pf
    assert abs(found["equation_3_error"]) < 0.1 * result.pf
    assert np.average(found["resistance"]["values"], weights=found["resistance"]["weights"]) == pytest.approx(
        2.5 if sign == "-" else -2.5, abs=0.1
    )
    assert result.runs.total < 2.3 * found["samples"]


def test_failing_intervals_on_both_sides_are_added():
    result = run({"name": "fs", "control": "x1"}, "3 - abs(0.96*x1 + 0.28*x2)")
    assert result.pf == pytest.approx(2 * PF, rel=0.25)
    assert details(result)["estimates"]["integration"]["pf"] == pytest.approx(result.pf, rel=0.1)
    assert "No fit exists" in details(result)["estimates"]["gld"]["note"]


def test_a_failing_band_narrower_than_the_grid_is_found():
    result = run({"name": "fs", "control": "x1"}, "(0.96*x1 + 0.28*x2 - 2)**2 - 0.3**2")
    assert result.pf == pytest.approx(ndtr(-1.7) - ndtr(-2.3), rel=0.2)


def test_censored_samples_count():
    result = run({"name": "fs", "control": "x1", "target_cov": 0.05}, "where(abs(x2) > 1.5, -x2, 2 - x1)")
    assert result.pf == pytest.approx(ndtr(-1.5) + (1 - 2 * ndtr(-1.5)) * ndtr(-2), rel=0.15)
    assert min(details(result)["censored"].values()) > 0


@pytest.mark.parametrize(("safe", "failed"), [(1, -1), (1, 0), (1e-9, -1e9)])
def test_pass_or_fail(safe, failed):
    result = run("fs", f"where({PLANE} > 0, {safe}, {failed})")
    assert result.status == "converged"
    assert result.pf == pytest.approx(PF, rel=0.3)
    assert result.runs.total < 900


@pytest.mark.parametrize("root", [2.1, 2.9, 3.45])
def test_a_coarse_bracket_is_settled_without_bias(root):
    line = Line(lambda position: np.array([position]), lambda values: values[..., 0])
    found = []
    for chance in (np.arange(400) + 0.5) / 400:
        search = find_only_root(line, Prediction(1, 2.5, 0.5, None), 6.0, 1.0, chance)
        points = next(search)
        with pytest.raises(StopIteration) as end:
            while True:
                points = search.send(np.where(points > root, -1.0, 1.0))
        found.append(end.value.value.probability)
    assert np.mean(found) == pytest.approx(ndtr(-root), rel=0.02)


def test_failure_by_divergence_alone():
    def collapses(values):
        if 0.8 * values["x1"] + 0.6 * values["x2"] > 3:
            raise DivergedError
        return {"y": 10 - values["x1"]}

    result = run("fs", "y", model=collapses)
    assert result.pf == pytest.approx(PF, rel=0.3)
    assert warns(result, "diverge")


def test_roots_for_the_report_are_few_and_keep_their_weight():
    method = {"name": "fs", "sampling": "plain", "target_cov": 1e-4, "max_runs": 4400}
    found = details(run(method, PLANE))
    assert found["samples"] > 2000 == len(found["resistance"]["values"])
    assert sum(found["resistance"]["weights"]) == pytest.approx(1, abs=0.01)


def test_the_lambda_fit_of_a_normal_sample_is_the_known_one():
    fitted = fit_lambda(norm.ppf((np.arange(100_000) + 0.5) / 100_000), np.ones(100_000))
    assert (1 / fitted.scale, fitted.left, fitted.right) == pytest.approx((0.1975, 0.1349, 0.1349), abs=0.002)


def test_the_lambda_fit_recovers_heavy_tails_and_refuses_two_humps():
    normal = np.linspace(-8, 8, 4001)
    values = GeneralisedLambda(5.0, -10.0, -0.03, -0.08).from_normal(normal)
    assert fit_lambda(values, norm.pdf(normal)).from_normal(normal[1000:3000]) == pytest.approx(
        values[1000:3000], abs=0.02
    )
    assert fit_lambda(np.repeat([0.0, 1.0], 50), np.ones(100)) is None


def test_a_budget_that_runs_out_gives_the_same_digits_on_any_workers():
    def figures(workers):
        method = {"name": "fs", "batch": 4, "target_cov": 0.01, "max_runs": 350}
        result = run(method, "y", model=passes, run={"workers": workers})
        return result.pf, result.runs.total, details(result)["samples"]

    def passes(values):
        return {"y": np.sign(3 - 0.8 * values["x1"] - 0.6 * values["x2"])}

    alone = figures(1)
    assert alone == figures(4)
    assert alone[0] == pytest.approx(PF, rel=0.5)
