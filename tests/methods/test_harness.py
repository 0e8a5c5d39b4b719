"""What every method must do. A new name in methods.NAMES is tested here with no further work."""

import json
import math
from functools import partial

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


def run_study(study, **options):
    """Every result's status must be one that the rest of the result bears out."""
    result = orchestrator.run(study, **options)
    assert result.status in (finished(result.method), "budget", "unreliable")
    if result.status == "converged":
        assert result.cov <= options["target_cov"]
        assert result.interval[0] <= result.pf <= result.interval[1]
    if result.status == "unreliable":
        assert result.warnings
    return result


def run(method, model, *, dimension=2, **overrides):
    study = {"variables": normals(dimension), "limit_states": {"g": "margin"}, "run": {"retries": 0}}
    return run_study(study, model=model, method=method, **{"seed": 1, "target_cov": 0.15, **overrides})


def run_formula(method, variables, limit_states, **overrides):
    study = {"variables": variables, "limit_states": limit_states}
    return run_study(study, method=method, **{"target_cov": 0.1, "max_runs": 100_000, **overrides})


def finished(method):
    return "approximate" if method in APPROXIMATE else "converged"


def until_covered(campaign, truth):
    """The results of `campaign(seed=...)`, up to the first whose interval holds the truth or that has none.

    Of the hundred or so 95 % intervals here, a few must miss. So a miss by less than the interval's own reach
    earns another seed, and three in a row fail. test_coverage.py measures how often they miss.
    """
    results = []
    for seed in (1, 2, 3):
        results.append(result := campaign(seed=seed))
        if result.interval is None or result.interval[0] <= truth <= result.interval[1]:
            return results
        low, high = result.interval
        assert low**2 <= truth * result.pf <= high**2
    pytest.fail(f"{truth} is outside all of {[result.interval for result in results]}")


def assert_precise(result, truth):
    assert result.status == finished(result.method)
    if result.method in APPROXIMATE:
        assert result.interval is None
        assert result.pf == pytest.approx(truth, rel=0.1)
    else:
        assert result.interval[1] < 2.5 * result.interval[0]


def assert_right(campaign, truth):
    results = until_covered(campaign, truth)
    for result in results:
        assert_precise(result, truth)
    return results[-1]


def assert_right_or_unreliable(result, truth):
    if result.status != "unreliable":
        assert_precise(result, truth)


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
    result = assert_right(partial(run_formula, method, variables, {"g": "R - S"}), ndtr(-beta))
    if result.design_points:
        assert result.design_points[0]["beta"] == pytest.approx(beta, abs=0.3)
        assert result.importance["S"] > result.importance["R"]


def test_two_limit_states_in_series(method):
    campaign = partial(run_formula, method, normals(3), {"first": "2.4 - x1", "second": "100 * (2.4 + x2)"})
    assert_right(campaign, 1 - ndtr(2.4) ** 2)


def test_one_variable(method):
    assert_right(partial(run_formula, method, normals(1), {"g": "2.5 + x1"}), ndtr(-2.5))


def test_a_failing_mean(method):
    result = assert_right(
        partial(run_formula, method, normals(2), {"g": "-0.7 - 0.8*x1 - 0.6*x2"}), ndtr(0.7)
    )
    assert result.beta < 0


@pytest.mark.parametrize("scale", [1e-15, 1e15])
def test_limit_states_of_any_scale(method, scale):
    limit_states = {"g": f"{scale} * (2 - 0.8*x1 - 0.6*x2)"}
    assert_right(partial(run_formula, method, normals(2), limit_states, target_cov=0.15), ndtr(-2))


def test_a_model_that_never_fails_gives_an_upper_bound(method):
    result = run(method, Model(lambda x1, x2: 2 + math.tanh(x1 + x2)), max_runs=400)
    assert not result.pf or result.pf < 1e-6
    assert result.status in ("unreliable", "budget")
    if method not in APPROXIMATE:
        assert 0 < result.interval[1] < 0.5
        assert result.warnings


@pytest.mark.parametrize("max_runs", [1, 2, 5, 23])
def test_max_runs_is_never_exceeded(method, max_runs):
    def campaign(seed):
        model = Model(plane)
        result = run(method, model, max_runs=max_runs, workers=3, seed=seed)
        assert result.runs.total <= len(model.points) <= max_runs
        return result

    for result in until_covered(campaign, ndtr(-2)):
        json.dumps(result.to_dict(), allow_nan=False)
        if max_runs <= 2:  # Too few to try each variable once.
            assert result.status == "budget"
        elif result.status != "budget":
            assert_precise(result, ndtr(-2))


def test_seed_and_batch_fix_the_digits(method):
    def figures(**overrides):
        model = Model(plane)
        result = run(method, model, batch=2, max_runs=300, **overrides)
        digits = result.status, result.pf, result.interval, result.runs.total, result.design_points
        return digits, model.points

    first, points = figures(workers=1)
    assert first[3] == len(points)
    assert figures(workers=4)[0] == first
    assert method in APPROXIMATE or figures(seed=2)[1] != points


def test_lost_runs_in_the_failure_region_are_never_dropped(method):
    def margin(x1, x2):
        return crash() if x1 > 2 and x2 > 0.3 else 2 - x1

    for result in until_covered(partial(run, method, Model(margin), max_runs=3000), ndtr(-2)):
        assert_right_or_unreliable(result, ndtr(-2))
        if method not in APPROXIMATE:
            assert result.runs.lost > 0 or result.pf == pytest.approx(ndtr(-2), rel=0.3)
            # Over a third of pf lies where runs are lost. Only a method that can do without them may converge.
            low, high = result.interval
            assert result.status == "unreliable" or high < 1.5 * low


def test_diverged_runs_count_as_failures(method):
    def margin(x1, x2):
        return diverge() if plane(x1, x2) <= 0 else plane(x1, x2)

    if method in APPROXIMATE:
        assert_right_or_unreliable(run(method, Model(margin)), ndtr(-2))
    else:
        result = assert_right(partial(run, method, Model(margin)), ndtr(-2))
        assert result.to_dict()["diverged_share"] > 0.5


def test_a_mode_that_only_diverges_is_found(method):
    if method in APPROXIMATE:
        pytest.skip("it looks only near one design point")
    model = Model(lambda x1, x2: diverge() if x2 > 2 else 2 - x1)
    assert_right(partial(run, method, model), 1 - ndtr(2) ** 2)
