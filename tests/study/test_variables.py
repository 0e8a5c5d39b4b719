"""Variables and correlations as engineers state them, and what is said of other spellings."""

import jsonschema
import pytest
import yaml

from orchestrator.errors import InputError, did_you_mean
from orchestrator.study.schema import json_schema

EVERY_KIND = """
variables:
  fy: {distribution: lognormal, characteristic: 355, fractile: 5%, cov: 7%}
  fc: {distribution: lognormal, data: cores.csv, column: strength}
  wind: {distribution: gumbel, mean: 1, cov: 0.2, largest_of: 50}
  r: {distribution: lognormal, mu: 1, sigma: 0.3}
  gap: {distribution: triangular, lower: 2, mode: 5, upper: 6}
  bolts: {distribution: discrete, values: [6, 7, 8], probabilities: [0.01, 0.09, 0.9]}
  plate: {distribution: normal, mean: web, cov: 3%}
  web: {distribution: deterministic, value: t/2}
  low: {distribution: gumbel_min, mean: 10, std: 1}
  wave: {distribution: gev, loc: 4, scale: 0.5, xi: 0.1}
  storms: {distribution: poisson, mean: 9}
  cracked: {distribution: binomial, n: 8, p: 5%}
correlation: {kind: spearman, pairs: [[fy, fc, 0.6], [plate, r, 0.2]]}
constants: {t: 20, b: 3}
limit_states: {g: fy*plate - b*web*wind}
"""


@pytest.fixture
def every_kind(load, tmp_path):
    (tmp_path / "cores.csv").write_text("core,strength\nA,31\nB,34.5\nC,29\n")
    return load(EVERY_KIND)


def one(variable):
    other = "S: {distribution: normal, mean: 5, std: 1}"
    return f"variables: {{R: {{distribution: {variable}}}, {other}}}\nconstants: {{t: 2}}\nlimit_states: {{g: R - S}}"


def test_the_definition_holds_the_tests_and_reads_as_a_study_again(load, every_kind):
    definition = every_kind.definition
    assert definition["variables"][1] == {"name": "fc", "distribution": "lognormal", "data": [31, 34.5, 29]}
    variables = {
        each["name"]: {key: each[key] for key in each if key != "name"} for each in definition["variables"]
    }
    again = {**definition, "variables": variables, "limit_states": dict(definition["limit_states"])}
    assert load(again).definition == definition


def test_the_schema_takes_every_kind(methods):
    validator = jsonschema.Draft202012Validator(json_schema(methods))
    assert validator.is_valid(yaml.safe_load(EVERY_KIND))
    assert not validator.is_valid(yaml.safe_load(one("poisson, mu: 9")))


def test_other_constants_give_other_variables(every_kind):
    plate = every_kind.space.names.index("plate")
    assert every_kind.constants_in_variables == {"t", "web"}
    assert every_kind.with_constants({"b": 4}).space is every_kind.space
    thicker = every_kind.with_constants({"b": 4}).with_constants({"t": 30})
    assert thicker.constants == thicker.definition["constants"] == {"t": 30, "b": 4, "web": 15}
    assert (thicker.space.marginals[plate].mean, thicker.space.marginals[plate].std) == pytest.approx(
        (15, 0.45)
    )
    assert (thicker.space.cholesky == every_kind.space.cholesky).all()
    assert every_kind.with_constants({"web": 7}).space.marginals[plate].mean == 7
    assert every_kind.space.marginals[plate].mean == 10
    with pytest.raises(InputError, match=r"With t = 0: study.yaml, line 9: variables.plate.cov: .*mean of 0"):
        every_kind.with_constants({"t": 0})
    with pytest.raises(InputError, match="'fy' is not a constant"):
        every_kind.with_constants({"fy": 1})


def test_a_deterministic_variable_is_a_constant(load):
    study = load(one("deterministic, value: 9, count: 2"))
    assert study.space.names == ("S",)
    assert study.constants == {"t": 2, "R": [9, 9], "R1": 9, "R2": 9}
    assert isinstance(study.constants["R1"], int)


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        ("poisson, mu: 9", "'poisson' takes 'mean'"),
        ("deterministic, mean: 9", "'deterministic' takes 'value'"),
        ("constant, value: 9", "Write 'deterministic', with 'value'"),
        ("normal, mean: 9, std: 0", "'distribution: deterministic' with 'value'"),
        ("empirical, data: tests.csv", "'normal' or 'lognormal' with 'data'"),
        ("lognormal, mean: 0.4*S, cov: 0.2", "'S' is a variable, .* formula of constants only"),
        ("lognormal, lambda: 2.3, zeta: 0.1", "'mu' and 'sigma'"),
        ("lognormal, mu: 2.3, cov: 0.1", "'mu' and 'sigma'; or 'median' and 'cov'"),
        ("lognormal, mu: 350, sigma: 25", "describe the logarithm"),
        ("gamma, shape: 20, loc: 0", "Its shape is 'a'"),
        ("gev, c: 0.1, loc: 4, scale: 1", "minus scipy's 'c'"),
        ("genextreme, xi: 0.1, loc: 4, scale: 1", "minus the usual xi"),
        ("gumbel_max, mean: 1, std: 1", "Write 'gumbel'"),
        ("normal, mean: 9, std: 1, min: 0", "Did you mean 'lower'"),
        ("lognormal, characteristic: 355, cov: 7%", "fractile: 5%"),
        ("lognormal, characteristic: 355, fractile: 5, cov: 7%", "as in 5% or 0.05"),
        ("lognormal, characteristic: 355, fractile: 5%, mean: 400, cov: 7%", "in place of the mean"),
        ("normal, characteristic: 355, fractile: 5%, cov: 70%", "no mean puts the fractile"),
        ("normal, data: [1, 2, 3], mean: 2", "Leave 'mean' out"),
        ("lognormal, data: [1, 2, 0]", "a test result is 0"),
        ("normal, data: [3]", "at least two"),
        ("discrete, values: [1, 2], probabilities: [20, 80]", "add up to 100.*20%"),
        ("discrete, values: [1, 2, 3], probabilities: [0.5, 0.5]", "3 values and 2 probabilities"),
        ("binomial, n: 2.5, p: 0.1", "whole number"),
        ("triangular, lower: 1, mode: 5, upper: 3", "between 'lower' and 'upper'"),
        ("gumbel, mean: 1, std: 1, largest_of: 0", "number of draws"),
        ("normal, mean: tt, std: 1", "'tt' is not a number or a constant. Did you mean 't'"),
        ("normal, mean: 1/(t - 2), std: 1", "no finite value"),
        ("normal, mean: 2.1+5, std: 1", "For a power of ten write 2.1e"),
        ("normal, mean: 35 kN, std: 1", "no unit"),
        ("normal, mean: 35, cov: 5*t", "10 means 1000%"),
        ("deterministic, value: 2*R", "has no value yet"),
    ],
)
def test_a_refusal_names_the_supported_form(load, variable, message):
    with pytest.raises(InputError, match=message):
        load(one(variable))


@pytest.mark.parametrize(
    "variable",
    [
        "normal, median: 10, std: 1",
        "gamma, shape: 20, loc: 0",
        "weibull_min, shape: 2, scale: 3",
        "normal, mean: 1, var: 2",
        "t, mode: 1, df: 3",
        "loggumbel, mean: 1, std: 1",
        "gumbel_x, mean: 1, std: 1",
        "logweibull, mean: 1, std: 1",
    ],
)
def test_no_hint_names_another_quantity(load, variable):
    with pytest.raises(InputError) as refusal:
        load(one(variable))
    assert "Did you mean" not in str(refusal.value)


@pytest.mark.parametrize(
    ("typed", "known"),
    [("min_principal", "max_principal"), ("stress", "strain"), ("A11", "A1"), ("cot", "cos"), ("S_y", "S_x")],
)
def test_a_name_that_differs_in_meaning_is_only_listed(typed, known):
    assert did_you_mean(typed, [known]) == f" Known: {known}."


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        ("[[1, 0.3], [0.3, 1]]", "matrix: FILE"),
        ("rho.csv", "matrix: FILE"),
        ("{kind: kendall, pairs: [[R, S, 0.3]]}", "not 'pearson' or 'spearman'"),
        ("{kind: spearman}", "one of 'pairs'"),
        ("{matrix: [[1, 0.3], [0.2, 1]]}", "not symmetric"),
        ("{matrix: [[1, 0.3]]}", "2 rows of 2 numbers"),
    ],
)
def test_a_refusal_names_the_supported_correlation(load, correlation, message):
    with pytest.raises(InputError, match=message):
        load(f"{one('normal, mean: 10, std: 1')}\ncorrelation: {correlation}")


@pytest.mark.parametrize(
    ("name", "formula", "is_refused"),
    [
        ("d", "2d+1", True),
        ("e", "2e+1", True),
        ("D", "0.5D-2", True),
        ("d1", "2d1", True),
        ("x", "2d+1", False),
        ("E", "2e+1", False),
        ("E", "2.1E+05", False),
        ("e", "1e-3", False),
    ],
)
def test_a_number_that_could_be_a_product_is_refused(load, name, formula, is_refused):
    study = {"variables": {name: {"distribution": "normal", "mean": 1, "std": 1}}}
    study["limit_states"] = {"g": f"{formula} - {name}"}
    if is_refused and name[0] in "eE":
        assert f"a product with '{name}'" in load(study).warnings[0]
    elif is_refused:
        with pytest.raises(InputError, match=f"a product with '{name}'"):
            load(study)
    else:
        assert load(study).limit_states["g"]({name: 0.0}) == float(formula.replace("d", "e"))


@pytest.mark.parametrize("mean", ["2d+1", "t + 2d+1"])
def test_a_parameter_that_could_be_a_product_with_a_constant_is_refused(load, mean):
    study = one(f"normal, mean: {mean}, std: 1")
    assert load(study).space.marginals[0].mean >= 20
    with pytest.raises(InputError, match=r"R.mean: .*Write 2\*d \+ 1"):
        load(study.replace("{t: 2}", "{t: 2, d: 3}"))
