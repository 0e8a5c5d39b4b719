import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orchestrator.text.solver_numbers import fit_real, fortran_float


@pytest.mark.parametrize(
    ("text", "value"), [("2.0D+2", 200), ("4.+1", 40), ("1.5-120", 1.5e-120), (" -.5d0 ", -0.5), ("7", 7)]
)
def test_fortran_float(text, value):
    assert fortran_float(text) == value


@pytest.mark.parametrize("text", ["", "****", "1.5E", "1,5", "1.0 2.0", "D2"])
def test_fortran_float_refuses(text):
    with pytest.raises(ValueError):
        fortran_float(text)


@pytest.mark.parametrize(
    ("value", "width", "exponent", "text"),
    [
        (40, 8, "E", "40.0"),
        (math.pi, 8, "E", "3.141593"),
        (0.123456789, 8, "E", ".1234568"),
        (2.1e11, 8, "E", "2.1E11"),
        (1.5e-7, 8, "", "1.5-7"),
        (1.2345e-10, 8, "", ".12345-9"),
        (9999999.9, 8, "", "1.+7"),
    ],
)
def test_fit_real(value, width, exponent, text):
    assert fit_real(value, width, exponent=exponent) == text


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["E", "D", ""]))
def test_fit_real_reads_back(value, exponent):
    for width, tolerance in ((10, 6e-3), (16, 6e-9), (25, 0)):
        text = fit_real(value, width, exponent=exponent)
        assert len(text) <= width and "." in text
        assert math.isclose(fortran_float(text), value, rel_tol=tolerance)


def test_fit_real_refuses_a_field_too_narrow():
    with pytest.raises(ValueError, match="does not fit"):
        fit_real(-1e-100, 5)
