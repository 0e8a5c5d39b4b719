import numpy as np
import pytest

import orchestrator
from orchestrator.study.arrays import Elements, History
from orchestrator.study.expression import Expression
from orchestrator.study.splitting import Form

VALUES = {
    "a": Elements(np.array([1.0, -5.0, 3.0])),
    "history": History(np.array([1.0, -7.0, 2.0])),
    "group": (2.0, 2.0, 4.0),
    "x": 10.0,
}


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("x - max(abs(a))", 5),
        ("x - a", 7),
        ("group - abs(a)", -3),
        ("sum(a * group)", 4),
        ("mean(a, x)", 2.25),
        ("prod(a)", -15),
        ("hypot(a, 1)", 6),
        ("min(a, group, -6)", -6),
        ("a - mean(a)", -5 + 1 / 3),
        ("where(a > 0, a, x)", 1),
        ("x - history", 8),
        ("x - abs(history)", 8),
        ("max(abs(history)) - history", 5),
    ],
)
def test_a_formula_works_element_by_element(formula, expected):
    assert Expression(formula)(VALUES) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formula", "splits"),
    [
        ("x - max(abs(a))", True),
        ("x - a*b", True),
        ("1 - peak/x", True),
        ("x/peak - 1", True),
        ("x - sqrt(max(a, b, 0))**3", True),
        ("min(abs(a - x)) - 1", True),
        ("min(x - peak, 5 + min(a), x)", True),
        ("x + -2*peak", True),
        ("max(x - peak, 0) - 1", True),
        ("x + peak", False),
        ("x - min(a)", False),
        ("x - max(a) - max(b)", False),
        ("x - abs(peak)", False),
        ("x - max(a) + a", False),
        ("min(3 - max(a), 7 - sum(a))", False),
        ("min(3 - max(a), where(peak > 2, 1, 5))", False),
        ("x - hypot(a, 1)", False),
    ],
)
def test_whether_a_formula_is_the_lowest_of_its_elements(formula, splits):
    forms = {"a": Form.ELEMENTS, "b": Form.ELEMENTS, "peak": Form.HIGHEST}
    assert Expression(formula).splits(forms) is splits


def test_a_history_that_is_reduced_with_other_arguments_is_warned_of(tmp_path):
    (tmp_path / "model.py").write_text("def path(v):\n    return {'u': [v['x'] / 2, v['x']]}\n")
    study = {
        "variables": {"x": {"distribution": "normal", "mean": 1, "std": 1}},
        "model": {"solver": "python", "function": f"{tmp_path / 'model.py'}:path"},
        "limit_states": {"g": "4 - hypot(u, 0)"},
    }
    result = orchestrator.run(study, method="mc", max_runs=1, out=tmp_path / "out", cache=tmp_path / "cache")
    assert any("'u' is a list" in warning for warning in result.warnings)


def test_one_undefined_element_leaves_the_formula_undefined():
    assert np.isnan(Expression("sqrt(a)")(VALUES))


def test_arrays_of_different_lengths_are_refused_with_the_cure():
    normal = {"distribution": "normal", "mean": 5, "std": 1}
    study = {"variables": {"R": {**normal, "count": 3}}, "limit_states": {"g": "R - out"}}
    with pytest.raises(orchestrator.InputError, match=r"'g'.*2 values with one of 3.*max\(\)"):
        orchestrator.run(study, model=lambda values: {"out": [1, 2]})


@pytest.mark.parametrize("method", ["mc", "ds", "adis", "subset", "form"])
def test_other_methods_take_arrays_too(method):
    normal = {"distribution": "normal", "mean": 0, "std": 1, "count": 2}
    study = {"variables": {"x": normal}, "limit_states": {"g": "1.5 - out"}}
    result = orchestrator.run(study, model=lambda v: {"out": [v["x1"], 0.2 * v["x2"]]}, method=method, seed=1)
    assert result.pf == pytest.approx(0.0668, rel=0.3)
