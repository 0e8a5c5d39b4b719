"""Whole studies with the inputs that engineers have, against exact answers."""

import json
import sys

import numpy as np
import pytest
import yaml
from scipy import integrate, special, stats

import orchestrator
from orchestrator import methods

LOAD = "{distribution: normal, mean: 5, std: 1}"
BOLTS = "{distribution: discrete, values: [8, 10], probabilities: [0.2, 0.8]}"
SMOOTH_ONLY = ("form", "sorm", "response-surface")
TESTS = [9.1, 10.4, 9.8, 11.0, 8.7, 10.1]
COUNTS = np.arange(60)


def study(resistance, load=LOAD, more=""):
    return yaml.safe_load(f"variables: {{R: {resistance}, S: {load}}}\nlimit_states: {{g: R - S}}\n{more}")


def black_box(stated, **overrides):
    stated = {**stated, "limit_states": {"g": "margin"}}
    return orchestrator.run(stated, lambda x: {"margin": x["R"] - x["S"]}, workers=1, **overrides)


def exact(resistance, load):
    return integrate.quad(lambda value: resistance.cdf(value) * load.pdf(value), -5, 40, points=[5, 10])[0]


def normal(mean):
    return f"{{distribution: normal, mean: {mean}, std: 1}}"


@pytest.mark.parametrize(
    ("stated", "pf"),
    [
        (study("{distribution: gumbel_min, mean: 10, std: 1}"), 2.08e-3),
        (
            study("{distribution: lognormal, median: 10, cov: 0.5}"),
            exact(stats.lognorm(np.log(1.25) ** 0.5, scale=10), stats.norm(5)),
        ),
        (
            study("{distribution: gamma, a: 20, loc: 0, scale: 0.5}"),
            exact(stats.gamma(20, 0, 0.5), stats.norm(5)),
        ),
        (
            study("{distribution: lognormal, mu: 2.3, sigma: 0.1}"),
            exact(stats.lognorm(0.1, 0, 9.974), stats.norm(5)),
        ),
        (study("{distribution: deterministic, value: 9}"), special.ndtr(-4)),
        (
            study(normal(12), "{distribution: gev, xi: 0.1, loc: 4, scale: 0.5}"),
            exact(stats.norm(12), stats.genextreme(-0.1, 4, 0.5)),
        ),
        (study("{distribution: poisson, mean: 9}"), stats.poisson(9).pmf(COUNTS) @ special.ndtr(5 - COUNTS)),
        (
            study(f"{{distribution: normal, data: {TESTS}}}"),
            exact(stats.t(5, np.mean(TESTS), np.std(TESTS, ddof=1) * (7 / 6) ** 0.5), stats.norm(5)),
        ),
        (study(normal(10), more="correlation: {matrix: [[1, 0.3], [0.3, 1]]}"), special.ndtr(-5 / 1.4**0.5)),
    ],
    ids=["gumbel_min", "median", "gamma", "mu", "fixed", "gev", "poisson", "data", "matrix"],
)
def test_a_study_gives_its_exact_answer(stated, pf):
    result = orchestrator.run(stated, method="adaptive", target_cov=0.02)
    assert (result.status, result.warnings) == ("converged", [])
    assert result.pf == pytest.approx(pf, rel=0.06)


def test_a_load_with_no_variance_is_correlated_by_its_ranks():
    pareto, rho = stats.genpareto(0.6, 2, 0.1), 2 * np.sin(np.pi * 0.3 / 6)

    def failing(normal):
        shortfall = pareto.isf(special.ndtr(-normal)) - 10 - rho * normal
        return stats.norm.pdf(normal) * special.ndtr(shortfall / (1 - rho**2) ** 0.5)

    more = "correlation: {kind: spearman, pairs: [[R, S, 0.3]]}"
    stated = study(normal(10), "{distribution: genpareto, c: 0.6, loc: 2, scale: 0.1}", more)
    result = orchestrator.run(stated, method="adaptive", target_cov=0.02)
    assert result.pf == pytest.approx(integrate.quad(failing, 0, 8, points=[3])[0], rel=0.06)


def test_the_largest_load_of_fifty_years_takes_few_runs():
    resistance = "{distribution: normal, mean: 27, std: 1.5}"
    result = black_box(study(resistance, "{distribution: gumbel, mean: 8, std: 2, largest_of: 50}"))
    assert (result.status, result.warnings) == ("converged", [])
    assert result.runs.total < 50
    assert result.interval[0] < 2.278e-4 < result.interval[1]


@pytest.mark.parametrize("method", [name for name in methods.NAMES if name not in SMOOTH_ONLY])
def test_a_method_takes_a_discrete_variable(method):
    result = orchestrator.run(study(BOLTS), method=method)
    assert result.status == "converged"
    assert result.pf == pytest.approx(0.2 * special.ndtr(-3) + 0.8 * special.ndtr(-5), rel=0.3)


@pytest.mark.parametrize("method", [*SMOOTH_ONLY, {"name": "fs", "control": "R"}])
def test_a_method_that_needs_a_continuous_variable_says_what_to_use(method):
    with pytest.raises(orchestrator.InputError, match=r"discrete.*(Use adis-kriging|Choose S)"):
        orchestrator.run(study(BOLTS), method=method)


def test_a_function_gets_a_count_as_an_integer():
    seen = set()

    def model(values):
        seen.add((type(values["R"]), type(values["S"])))
        return {}

    stated = study(BOLTS, "{distribution: discrete, values: [4.0, 9.0], probabilities: [0.5, 0.5]}")
    assert orchestrator.run(stated, model, method="mc", workers=1).pf == pytest.approx(0.1, rel=0.3)
    assert seen == {(int, float)}


def test_a_deck_gets_a_count_as_an_integer_and_may_round(cli, tmp_path):
    deck = (
        "{% for _ in range(R) %}x{% endfor %} {{ R }} {{ floor(S) }} {{ ceil(S) }} {{ gamma | default(2) }}"
    )
    (tmp_path / "d.txt.j2").write_text(deck)
    stated = study(BOLTS, "{distribution: uniform, lower: 3, upper: 8}")
    responses = {"a": {"file": "solver.log", "regex": r"(\d+)"}}
    command = [sys.executable, "-S", "-c", "print(len(open('d.txt').read()))"]
    stated["model"] = {"solver": "command", "command": command, "deck": "d.txt.j2", "responses": responses}
    (tmp_path / "s.json").write_text(json.dumps(stated))
    assert cli("render", tmp_path / "s.json", "--out", tmp_path / "deck").code == 0
    assert (tmp_path / "deck" / "d.txt").read_text() == "xxxxxxxxxx 10 5 6 2"
    assert not [
        each for each in cli("check", tmp_path / "s.json", "--json").json["warnings"] if "R" in each.split()
    ]


def test_sorensens_partial_factors(cli, tmp_path):
    (tmp_path / "s.yaml").write_text("""
variables:
  R: {distribution: lognormal, mean: 1, std: 0.15, fractile: 5%}
  G: {distribution: normal, mean: 2, std: 0.2, fractile: 50%}
  Q: {distribution: gumbel, mean: 3, std: 0.6, fractile: 98%}
limit_states: {g: 12.747*R - G - Q}
method: form
""")
    (mode,) = cli(tmp_path / "s.yaml", "--json").json["design_points"]
    assert mode["partial_factors"] == pytest.approx({"R": 1.145, "G": 1.040, "Q": 1.434}, abs=0.005)
    assert mode["roles"] == {"R": "resistance", "G": "load", "Q": "load"}
    assert "= 1.43" in (tmp_path / "s.results" / "report.html").read_text(encoding="utf-8")


def test_check_and_the_report_show_fractiles_and_the_fit(cli, tmp_path):
    (tmp_path / "tests.csv").write_text("\n".join(map(str, ["R", *TESTS])))
    (tmp_path / "s.json").write_text(json.dumps(study("{distribution: normal, data: tests.csv}")))
    low = stats.t(5, np.mean(TESTS), np.std(TESTS, ddof=1) * (7 / 6) ** 0.5).ppf(0.05)
    printed = cli("check", tmp_path / "s.json").out
    assert f"{low:.6g}" in printed
    assert "The fit of R: 6 tests, with a mean of 9.85" in printed
    assert cli(tmp_path / "s.json", "--method", "fs").code == 0
    page = (tmp_path / "s.results" / "report.html").read_text(encoding="utf-8")
    assert f">{low:.4g}<" in page
    assert "The tests of R against its distribution" in page
