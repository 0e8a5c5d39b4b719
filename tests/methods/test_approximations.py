"""form, sorm and response-surface, where their answers are known in closed form."""

import math

import pytest
from scipy.special import ndtr

from orchestrator.errors import DivergedError
from tests.methods.formulas import details, run, warns

RING = "3 + x1 - (" + " + ".join(f"x{number}**2" for number in range(2, 11)) + ")/6"


@pytest.mark.parametrize("scale", [1e-100, 1.0, 1e100])
@pytest.mark.parametrize("beta", [-2.0, 0.0, 3.0, 12.0])
def test_form_is_exact_on_a_plane(beta, scale):
    result = run("form", f"{scale}*({beta} - 0.6*x1 + 0.8*x2)")
    assert (result.status, result.interval) == ("approximate", None)
    assert ["at the means" in warning for warning in result.warnings] == [True] * (beta <= 0)
    assert result.beta == pytest.approx(beta, abs=1e-6)


@pytest.mark.parametrize("method", ["form", "sorm", "response-surface"])
@pytest.mark.parametrize(
    ("system", "pf"),
    [
        ("series", 1 - ndtr(1) * ndtr(2) * ndtr(2.5)),
        ("parallel", ndtr(-1) * ndtr(-2) * ndtr(-2.5)),
        ({"series": [{"parallel": ["a", "b"]}, "c"]}, 1 - (1 - ndtr(-1) * ndtr(-2)) * ndtr(2.5)),
        ({"parallel": [{"series": ["a", "b"]}, "c"]}, (1 - ndtr(1) * ndtr(2)) * ndtr(-2.5)),
    ],
)
def test_systems_of_planes(method, system, pf):
    result = run(method, {"a": "1 - x1", "b": "1e6*(2 - x2)", "c": "1e-6*(2.5 + x3)"}, 3, system=system)
    assert result.status == "approximate"
    assert result.pf == pytest.approx(pf, rel=0.1 if method == "response-surface" else 0.02)


def test_a_series_system_whose_origin_fails():
    result = run("form", {"a": "-1 - x1", "b": "0.5 - x2"}, system="series")
    assert result.pf == pytest.approx(1 - ndtr(-1) * ndtr(0.5), rel=0.005)


def test_six_digit_output():
    def printed(values):
        stress = 100 * math.exp(0.03 * values["x1"] + 0.04 * values["x2"])
        return {"stress": float(f"{stress:.5e}")}

    for method in ("form", "sorm"):
        result = run(method, f"{100 * math.exp(0.15)} - stress", model=printed)
        assert (result.status, len(result.warnings)) == ("approximate", 0)
        assert result.beta == pytest.approx(3, abs=0.005)


def test_form_converges_where_the_plain_iteration_oscillates():
    result = run("form", "(10 + 5*x1)**4 + 2*(10 + 5*x2)**4 - 20")
    assert result.status == "approximate"
    assert result.beta == pytest.approx(2.3655, abs=0.005)


def test_form_steps_back_from_a_diverged_run():
    def softening(values):
        if values["x1"] > 3.5:
            raise DivergedError
        return {"y": math.exp(3) - math.exp(values["x1"])}

    assert run("form", "y", model=softening).beta == pytest.approx(3, abs=0.005)


@pytest.mark.parametrize("method", ["form", "sorm", "response-surface"])
def test_pass_or_fail_gives_no_number(method):
    result = run(method, "where(x1 > 3, -1, 1)")
    assert result.status == "unreliable"
    assert not result.pf


def test_form_and_sorm_say_that_a_ring_is_beyond_them():
    first = run("form", RING, 10)
    assert first.beta == pytest.approx(3, abs=0.01)
    assert warns(first, "far too low")
    assert run("sorm", RING, 10).status == "unreliable"


def test_form_notices_a_mirrored_mode():
    assert warns(run("form", "3 - abs(x1)"), "another part of the failure surface")


def test_sorm_is_breitungs_formula():
    result = run("sorm", "3 - x3 + 0.05*(x1 + x2)**2 - 0.01*(x1 - x2)**2", 3)
    assert details(result)["curvatures"][0] == pytest.approx([-0.04, 0.2], abs=0.003)
    assert result.pf == pytest.approx(ndtr(-3) / math.sqrt(1.6 * 0.88), rel=0.01)


def test_the_response_surface_is_exact_on_a_quadratic_and_doubts_a_quartic():
    exact = run("response-surface", RING, 10)
    assert exact.pf == pytest.approx(0.11115, rel=0.05)
    assert not exact.warnings
    assert warns(run("response-surface", "3 - x1 - 0.02*x1**4 + 0.1*x2**4"), "does not fit")
