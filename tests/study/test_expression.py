import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orchestrator.errors import InputError
from orchestrator.study.expression import Expression
from orchestrator.study.system import System

pytestmark = pytest.mark.filterwarnings("error")
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)
VALUES = {"x": 2.0, "y": -3.0, "A": (1.0, 5.0, 3.0), "lambda": 4, "µ": 0.5, "gamma": 3.0}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x**2 + 2**-1 + 2**3**2", 508.5),
        ("7 // x + y % x - 8 / x / x", 2),
        ("2.0D+2 + 2e2 + 010 + 1_000 + .5", 1410.5),
        ("lambda*µ \u2212 gamma(gamma)", 0),
        ("sum(A) + max(A, x) + min(A) + mean(A) + prod(A)", 33),
        ("hypot(y, lambda) + hypot(y)", 8),
        ("log(8, x) + round(2.567, 1) + clip(y, 0, 1) + cos(pi)", 4.6),
        ("where(y > 0, sqrt(y), 7)", 7),
        ("1 if y < 0 < x and not x == 3 else 2", 1),
        ("where((x > 5) | (y != 0), 1, 0) + where(y > 0 and log(y) > 1, 5, 0)", 1),
        ("(x > 0) + (x > 1) - (y > 0)", 2),
        ("-exp(1000*x)", -1e150),
        ("+".join(["x"] * 3000), 6000),
    ],
    ids=lambda value: str(value)[:30],
)
def test_values(text, expected):
    expression = Expression(text)
    assert expression(VALUES) == pytest.approx(expected)
    block = expression(VALUES | {"x": np.full(3, 2.0), "A": (np.ones(3), 5.0, 3.0)})
    assert block.tolist() == pytest.approx([expected] * 3)


@pytest.mark.parametrize(
    "text",
    [
        "sqrt(y)",
        "y**0.5",
        "1/(x - 2)",
        "(x - 2)**y",
        "max(x, log(y))",
        "where(log(y) > 0, 1, 2)",
        "log(y)**0",
    ],
)
def test_nan_where_undefined(text):
    assert np.isnan(Expression(text)(VALUES))
    assert np.isnan(Expression(text)({"x": np.array([2.0]), "y": np.array([-3.0])})).all()


def test_names():
    assert Expression("sum(A) + sin(pi*x)").names == {"A", "x"}
    assert Expression("max(pi, 1)", defined={"pi"})({"pi": 7}) == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *(
            (text, "is a condition")
            for text in ("x < y", "(x <= y)", "x or y", "min(x < 1, y < 1)", "-(x > 1)")
        ),
        ("x^2", r"Write \*\*"),
        ("2,5*x", "decimal comma"),
        ("sqrt(2,5*x)", "decimal comma"),
        ("2x", "operator is missing"),
        ("g = x - y", "margin alone"),
        ("A[1]", "A1, A2"),
        ("15% * x", "fraction"),
        ("x > 1 & y < 2", "in brackets"),
        ("sqr(x)", "Did you mean 'sqrt'"),
        ("np.sqrt(x)", "bare names"),
        ("__import__('os')", "no function"),
        ("(x", "ends too early"),
        ("", "ends too early"),
        ("x - 9**9**9", "limit"),
        ("(" * 100 + "x" + ")" * 100, "limit of 60"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        Expression(text)


PIECES = [
    *"xy12.,()+-*/%<>=&|^[e_ ²",
    "**",
    "min(",
    "where(",
    "log(",
    " if ",
    " else ",
    " not ",
    " or ",
    "9e99",
]


@seeded
@given(st.lists(st.sampled_from(PIECES)).map("".join))
def test_only_our_error_is_raised(text):
    with contextlib.suppress(InputError):
        expression = Expression(text)
        assert not np.isinf(expression(dict.fromkeys(expression.names, -1.5)))


@seeded
@given(
    st.recursive(
        st.sampled_from(["x", "y", "1.5"]),
        lambda inner: st.one_of(
            st.tuples(inner, st.sampled_from(["+", "-", "*", "/", "**", " if x > y else "]), inner).map(
                "".join
            ),
            inner.map("({})".format),
            inner.map("-{}".format),
        ),
        max_leaves=8,
    )
)
def test_precedence_is_pythons(text):
    values = {"x": 0.7, "y": 1.3}
    with contextlib.suppress(ArithmeticError, InputError):
        expected = eval(text, {}, values)
        if isinstance(expected, float) and abs(expected) < 1e100:
            assert math.isclose(Expression(text)(values), expected, rel_tol=1e-9, abs_tol=1e-9)


def test_systems():
    values = np.array([[1, -2, 3], [4, -2, -1], [-np.inf] * 3, [1, np.nan, 3]])
    nested = System({"series": ["a", {"parallel": ["b", "c"]}]}, "abc")
    np.testing.assert_equal(System("series", "abc")(values), [-2, -2, -np.inf, np.nan])
    np.testing.assert_equal(System("parallel", "abc")(values), [3, 4, -np.inf, np.nan])
    np.testing.assert_equal(nested(values), [1, -1, -np.inf, np.nan])
    assert nested(values[0]) == 1
    assert nested(values.reshape(2, 2, 3)).shape == (2, 2)
