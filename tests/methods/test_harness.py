"""What every method must do. A new name in methods.NAMES is tested here with no further work."""

import json
import math

import pytest
from scipy.special import ndtr

import orchestrator
from orchestrator.methods import NAMES

APPROXIMATE = {"form", "sorm", "response-surface"}
"""They give no interval, and say so by their status."""

pytestmark = pytest.mark.parametrize("method", NAMES)


class Model:
    """Counts its calls. `margin` takes the variables x1, x2, ... as its arguments."""

    def __init__(self, margin):
        self.margin, self.points = margin, []

    def __call__(self, values):
        point = [values[name] for name in sorted(values)]
        self.points.append(point)
        return {"margin": self.margin(*point)}


def normals(count):
    return {f"x{number + 1}": {"distribution": "normal", "mean": 0, "std": 1} for number in range(count)}


def run(method, model, *, dimension=2, **overrides):
    study = {"variables": normals(dimension), "limit_states": {"g": "margin"}, "run": {"retries": 0}}
    overrides = {"seed": 1, "target_cov": 0.15, **overrides}
    return orchestrator.run(study, model=model, method=method, **overrides)


def run_formula(method, variables, limit_states, **overrides):
    study = {"variables": variables, "limit_states": limit_states}
    return orchestrator.run(study, method=method, **{"seed": 1, "max_runs": 100_000, **overrides})


def assert_holds(result, truth):
    """With a little slack: a 95 % interval must be allowed its narrow misses."""
    low, high = result.interval
    assert low / 1.2 <= truth <= high * 1.2


def assert_right(result, truth):
    if result.method in APPROXIMATE:
        assert (result.status, result.interval) == ("approximate", None)
        assert result.pf == pytest.approx(truth, rel=0.1)
    else:
        assert result.status == "converged"
        assert_holds(result, truth)
        assert result.interval[1] < 2.5 * result.interval[0]
        assert result.interval[0] <= result.pf <= result.interval[1]


def plane(x1, x2):
    return 2 - 0.8 * x1 - 0.6 * x2


def crash():
    raise RuntimeError("the solver crashed")


def diverge():
    raise orchestrator.DivergedError("no equilibrium")


def test_lognormal_resistance_and_load(method):
    variables = {
        "R": {"distribution": "lognormal", "mean": 200, "cov": 0.1},
        "S": {"distribution": "lognormal", "mean": 115, "cov": 0.2},
    }
    beta = math.log(200 / 115 * math.sqrt(1.04 / 1.01)) / math.sqrt(math.log(1.01 * 1.04))
    result = run_formula(method, variables, {"g": "R - S"})
    assert_right(result, ndtr(-beta))
    if result.design_points:
        assert result.design_points[0]["beta"] == pytest.approx(beta, abs=0.3)
        assert result.importance["S"] > result.importance["R"]


def test_two_limit_states_in_series(method):
    result = run_formula(method, normals(3), {"first": "2.4 - x1", "second": "100 * (2.4 + x2)"})
    assert_right(result, 1 - ndtr(2.4) ** 2)


def test_one_variable(method):
    assert_right(run_formula(method, normals(1), {"g": "2.5 + x1"}), ndtr(-2.5))


def test_a_failing_mean(method):
    result = run_formula(method, normals(2), {"g": "-0.7 - 0.8*x1 - 0.6*x2"})
    assert_right(result, ndtr(0.7))
    assert result.beta < 0


@pytest.mark.parametrize("scale", [1e-15, 1e15])
def test_limit_states_of_any_scale(method, scale):
    result = run_formula(method, normals(2), {"g": f"{scale} * (2 - 0.8*x1 - 0.6*x2)"}, target_cov=0.15)
    assert_right(result, ndtr(-2))


def test_a_model_that_never_fails_gives_an_upper_bound(method):
    result = run(method, Model(lambda x1, x2: 2 + math.tanh(x1 + x2)), max_runs=400)
    assert not result.pf or result.pf < 1e-6
    if method in APPROXIMATE:
        assert result.status in ("unreliable", "budget")
    else:
        assert 0 < result.interval[1] < 0.5
        assert result.warnings


@pytest.mark.parametrize("max_runs", [1, 2, 5, 23])
def test_max_runs_is_never_exceeded(method, max_runs):
    model = Model(plane)
    result = run(method, model, max_runs=max_runs, workers=3)
    assert result.runs.total <= len(model.points) <= max_runs
    json.dumps(result.to_dict(), allow_nan=False)
    if result.status != "budget":
        assert_right(result, ndtr(-2))
    elif result.interval:
        assert_holds(result, ndtr(-2))


def test_seed_and_batch_fix_the_digits(method):
    def figures(**overrides):
        model = Model(plane)
        result = run(method, model, batch=2, max_runs=300, **overrides)
        return (result.pf, result.interval, result.runs.total, result.design_points), model.points

    first, points = figures(workers=1)
    assert first[2] == len(points)
    assert figures(workers=4)[0] == first
    assert method in APPROXIMATE or figures(seed=2)[1] != points


def test_lost_runs_in_the_failure_region_are_never_dropped(method):
    def margin(x1, x2):
        return crash() if x1 > 2 and x2 > 0.3 else 2 - x1

    result = run(method, Model(margin), max_runs=3000)
    if method in APPROXIMATE:
        assert result.status != "approximate" or result.pf == pytest.approx(ndtr(-2), rel=0.1)
    else:
        assert_holds(result, ndtr(-2))
        assert result.runs.lost > 0 or result.pf == pytest.approx(ndtr(-2), rel=0.3)


def test_diverged_runs_count_as_failures(method):
    def margin(x1, x2):
        return diverge() if plane(x1, x2) <= 0 else plane(x1, x2)

    result = run(method, Model(margin))
    if method in APPROXIMATE:
        assert result.status != "approximate" or result.pf == pytest.approx(ndtr(-2), rel=0.1)
    else:
        assert_right(result, ndtr(-2))
        assert result.to_dict()["diverged_share"] > 0.5


def test_a_mode_that_only_diverges_is_found(method):
    if method in APPROXIMATE:
        pytest.skip("it looks only near one design point")
    result = run(method, Model(lambda x1, x2: diverge() if x2 > 2 else 2 - x1))
    assert_holds(result, 1 - ndtr(2) ** 2)
