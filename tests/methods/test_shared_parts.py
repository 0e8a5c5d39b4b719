"""The tally, the root finder, the modes, the sphere and the quadratic fit."""

import math

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import chi2, truncnorm

from orchestrator.methods.common.design_points import FailureSample, find_design_points
from orchestrator.methods.common.roots import Line, Probe, find_root
from orchestrator.methods.common.running_mean import RunningMean
from orchestrator.methods.directional.direction_mixture import DirectionMixture, VonMisesFisher
from orchestrator.methods.directional.quadratic_fit import fit_quadratic


def test_equal_hits_give_the_poisson_interval():
    average = RunningMean()
    average.add_margins(np.where(np.arange(100_000) < 7, -1.0, 1.0))
    assert np.array(average.interval()) * 100_000 == pytest.approx(
        chi2.ppf([0.025, 0.975], [14, 16]) / 2, rel=1e-3
    )


def test_the_interval_holds_for_skewed_contributions():
    rng = np.random.default_rng(1)
    held = 0
    for _ in range(400):
        average = RunningMean()
        average.add_block(rng.random(300) ** 19)
        low, high = average.interval()
        held += low <= 1 / 20 <= high
    assert held >= 376


def test_no_failure_gives_an_upper_bound():
    average = RunningMean()
    average.add_block(np.zeros(1000))
    estimate = average.estimate(0.1)
    assert (estimate.pf, estimate.cov, estimate.status) == (0, None, "budget")
    assert estimate.interval == pytest.approx((0, 0.003), rel=0.01)


def test_a_handful_of_hits_neither_stops_sampling_nor_bounds_the_next():
    average = RunningMean()
    average.add_block(np.r_[np.full(4, 1e-6), np.zeros(96)])
    assert not average.has_reached(1.0)
    assert average.interval()[1] > 0.02


def test_lost_runs_widen_the_interval_and_withdraw_convergence():
    margins = np.r_[np.full(200, -np.inf), np.full(200, -1.0), np.full(400, np.nan), np.ones(9200)]
    block, singly = RunningMean(), RunningMean()
    block.add_margins(margins)
    for margin in margins:
        singly.add(
            math.nan if math.isnan(margin) else float(margin <= 0), diverged=float(margin == -math.inf)
        )
    estimate = block.estimate(0.1)
    assert estimate == singly.estimate(0.1)
    assert estimate.interval[0] < 0.04 < 0.08 < estimate.interval[1]
    assert (estimate.status, estimate.diverged_share) == ("unreliable", 0.5)


def root_of(margin):
    line = Line(lambda position: np.array([position]), lambda values: values[..., 0])
    search = find_root(line, [Probe(0, margin(0)), Probe(5, margin(5))], tolerance=0.01, most_runs=20)
    try:
        point = next(search)
        while True:
            point = search.send(np.array([[margin(point[0, 0])]]))
    except StopIteration as end:
        return end.value


@pytest.mark.parametrize(
    ("margin", "most_runs"),
    [
        (lambda t: 3.1 - t, 1),
        (lambda t: 1e-200 * (3.1**2 - t**2), 2),
        (lambda t: t - 3.1, 1),
        (lambda t: math.exp(15.5) - math.exp(5 * t), 10),
        (lambda t: float(t < 3.1), 10),
        (lambda t: 1e-3 if t < 3.1 else -1e3, 10),
        (lambda t: 5 - t / 2 if t < 3.1 else -20.0, 10),
        (lambda t: max(3.1 - t, -1e-3), 10),
        (lambda t: 4 - t if t < 3.1 else -math.inf, 8),
    ],
)
def test_the_root_is_found_on_any_kind_of_response(margin, most_runs):
    root = root_of(margin)
    assert root.position == pytest.approx(3.1, abs=0.02)
    assert len(root.probes) <= most_runs
    assert root.diverged == (margin(5) == -math.inf)


def test_a_lost_point_is_stepped_round_and_a_lost_stretch_is_reported():
    stepped = root_of(lambda t: math.nan if abs(t - 3.1) < 1e-3 else 3.1 - t)
    assert (stepped.position, stepped.blocked) == (pytest.approx(3.1), False)
    blocked = root_of(lambda t: math.nan if 2 < t < 4 else 3.1 - t)
    assert blocked.blocked
    assert blocked.safe.position <= 2 < 4 <= blocked.failed.position


def beyond(axis, beta, count, dimension, rng):
    points = rng.standard_normal((count, dimension))
    points[:, axis] = truncnorm.rvs(beta, np.inf, size=count, random_state=rng)
    return points


@pytest.mark.parametrize("dimension", [2, 30])
def test_each_mode_gets_one_design_point_and_its_share(dimension):
    rng = np.random.default_rng(1)
    points = np.vstack([beyond(0, 3.0, 300, dimension, rng), beyond(1, 3.3, 300, dimension, rng)])
    first, second = find_design_points(points, np.repeat(ndtr([-3.0, -3.3]), 300))
    assert (first.point[0], second.point[1]) == pytest.approx((3.0, 3.3), abs=0.2)
    assert first.share == pytest.approx(0.736, abs=0.02)


def test_a_failure_sample_stays_small_and_keeps_its_weight():
    sample = FailureSample(2, capacity=100)
    for point in np.random.default_rng(1).standard_normal((1000, 2)):
        sample.add(point, 0.5)
    assert len(sample.points) <= 100
    assert sample.weights.sum() == pytest.approx(500)


@pytest.mark.parametrize(("dimension", "concentration"), [(2, 300.0), (3, 5.0), (50, 25.0), (600, 2.0)])
def test_a_mixture_draws_from_its_own_density(dimension, concentration):
    mixture = DirectionMixture(dimension, (VonMisesFisher(np.eye(dimension)[0], concentration),), (0.6,))
    directions = mixture.draw(5000, np.random.default_rng(1))
    weights = 1 / mixture.density(directions)
    assert np.linalg.norm(directions, axis=1) == pytest.approx(1)
    assert (weights.mean(), np.mean(weights * (directions[:, 0] > 0))) == pytest.approx((1, 0.5), abs=0.05)


def test_the_fit_finds_active_cross_terms_long_before_a_full_fit_is_possible():
    def margin(points):
        return 3 - points.sum(axis=1) / 4 + 0.3 * points[:, 2] * points[:, 7] + 0.1 * points[:, 4] ** 2

    points, others = np.random.default_rng(1).standard_normal((2, 60, 20))
    fit = fit_quadratic(points, margin(points), 3.0)
    assert fit.constant + others @ fit.linear + fit.second_order(others) == pytest.approx(margin(others))
    assert fit.misfit < 1e-6
