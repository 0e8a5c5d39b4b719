"""The kinds of variable beyond the eight common ones, against scipy and closed forms."""

import math

import numpy as np
import pytest
from scipy import special, stats

from orchestrator.probability.marginal import Marginal
from orchestrator.probability.nataf import CorrelationError
from orchestrator.probability.space import Space

NORMALS = np.linspace(-8, 8, 65)
TESTS = np.array([9.1, 10.4, 9.8, 11.0, 8.7, 10.1])
WIDER = math.sqrt(1 + 1 / 6)
GUMBEL_SCALE = 2 * math.sqrt(6) / math.pi
GUMBEL_SHIFT = np.euler_gamma * GUMBEL_SCALE


def quantiles(frozen, normals):
    return np.where(normals < 0, frozen.ppf(special.ndtr(normals)), frozen.isf(special.ndtr(-normals)))


CONTINUOUS = [
    ("gumbel_min", {"mean": 10, "std": 2}, stats.gumbel_l(10 + GUMBEL_SHIFT, GUMBEL_SCALE)),
    ("gev", {"loc": 4, "scale": 0.5, "xi": 0.1}, stats.genextreme(-0.1, 4, 0.5)),
    ("gev", {"loc": 4, "scale": 0.5, "xi": -0.2}, stats.genextreme(0.2, 4, 0.5)),
    ("gev", {"loc": 4, "scale": 0.5, "xi": 0}, stats.gumbel_r(4, 0.5)),
    ("lognormal", {"mu": 1, "sigma": 0.3}, stats.lognorm(0.3, scale=math.e)),
    ("lognormal", {"median": 10, "cov": 0.5}, stats.lognorm(math.sqrt(math.log(1.25)), scale=10)),
    ("normal", {"data": TESTS}, stats.t(5, TESTS.mean(), TESTS.std(ddof=1) * WIDER)),
    ("gumbel", {"data": [8 - 2**0.5, 8 + 2**0.5]}, stats.gumbel_r(8 - GUMBEL_SHIFT, GUMBEL_SCALE)),
    (
        "gumbel",
        {"mean": 8, "std": 2, "largest_of": 50},
        stats.gumbel_r(8 - GUMBEL_SHIFT + GUMBEL_SCALE * math.log(50), GUMBEL_SCALE),
    ),
    (
        "gev",
        {"loc": 0, "scale": 1, "xi": 0.2, "largest_of": 1e9},
        stats.genextreme(-0.2, (1e9**0.2 - 1) / 0.2, 1e9**0.2),
    ),
]


@pytest.mark.parametrize(("name", "parameters", "frozen"), CONTINUOUS)
def test_a_continuous_kind_agrees_with_scipy(name, parameters, frozen):
    marginal = Marginal(name, **parameters)
    values = quantiles(frozen, NORMALS)
    assert marginal.from_normal(NORMALS) == pytest.approx(values, rel=1e-8)
    assert marginal.to_normal(values) == pytest.approx(NORMALS, abs=1e-7)
    assert marginal.pdf(values) == pytest.approx(frozen.pdf(values), rel=1e-7, abs=0)
    assert (marginal.mean, marginal.std) == pytest.approx((frozen.mean(), frozen.std()), rel=1e-8)


@pytest.mark.parametrize(("name", "parameters", "_"), CONTINUOUS)
def test_a_kind_maps_alike_in_a_space_and_can_be_moved(name, parameters, _):
    marginal = Marginal(name, **parameters)
    points = np.column_stack([NORMALS, -NORMALS])
    assert (Space("ab", [marginal] * 2).to_physical(points) == marginal.from_normal(points)).all()
    draw = marginal.one_draw()
    moved = draw.moved(mean_by=0.1, std_by=0.2)
    assert (moved.mean, moved.std) == pytest.approx((draw.mean + 0.1, draw.std + 0.2))


@pytest.mark.parametrize("mode", [0, 3, 4])
def test_a_triangular_variable_keeps_its_digits_beside_a_bound(mode):
    marginal, frozen = Marginal("triangular", lower=0, mode=mode, upper=4), stats.triang(mode / 4, 0, 4)
    inner = NORMALS[np.abs(NORMALS) < 5]
    assert marginal.from_normal(inner) == pytest.approx(quantiles(frozen, inner), rel=1e-8)
    assert marginal.to_normal(marginal.from_normal(inner)) == pytest.approx(inner, abs=1e-7)
    assert marginal.pdf([0.5, 3.5]) == pytest.approx(frozen.pdf([0.5, 3.5]))
    assert (marginal.mean, marginal.std) == pytest.approx((frozen.mean(), frozen.std()))
    tail = special.ndtr(-8)
    assert marginal.from_normal(-8) == pytest.approx(math.sqrt(tail * 4 * mode) or 2 * tail, rel=1e-9, abs=0)


def test_lognormal_data_give_students_distribution_of_the_logarithms():
    marginal, logs = Marginal("lognormal", data=TESTS), np.log(TESTS)
    student = stats.t(5, logs.mean(), logs.std(ddof=1) * WIDER)
    normals = NORMALS[np.abs(NORMALS) < 8]
    assert np.log(marginal.from_normal(normals)) == pytest.approx(quantiles(student, normals), rel=1e-8)
    assert marginal.to_normal(marginal.from_normal(normals)) == pytest.approx(normals, abs=1e-7)
    assert marginal.pdf(9) == pytest.approx(student.pdf(math.log(9)) / 9)
    assert marginal.typical == pytest.approx(math.exp(logs.mean()))
    assert np.isfinite(Marginal("lognormal", data=[1, 2]).from_normal([-40, 40])).all()


def test_the_largest_of_truncated_draws():
    marginal = Marginal("normal", mean=0, std=1, lower=-1, largest_of=50)
    draw = stats.truncnorm(-1, np.inf)
    values = marginal.from_normal(NORMALS)
    assert 50 * np.log1p(-draw.sf(values)) == pytest.approx(special.log_ndtr(NORMALS), rel=1e-8, abs=0)


@pytest.mark.parametrize("spread", [{"cov": 0.07}, {"std": 25}, {"std": 25, "lower": 265}])
@pytest.mark.parametrize("name", ["normal", "lognormal", "gumbel", "gumbel_min", "weibull", "gamma"])
@pytest.mark.parametrize("fractile", [0.05, 0.98])
def test_a_characteristic_value_stands_in_place_of_the_mean(name, spread, fractile):
    marginal = Marginal(name, characteristic=355, fractile=fractile, **spread)
    assert marginal.fractile(fractile) == pytest.approx(355, rel=1e-10)
    assert marginal.parent.std == pytest.approx(spread.get("std") or 0.07 * marginal.parent.mean)
    assert marginal.moved(mean_by=1).parent.mean == pytest.approx(marginal.parent.mean + 1)


def test_a_characteristic_value_is_a_fractile_of_one_draw():
    annual = Marginal("gumbel", mean=1, cov=0.2, fractile=0.98, largest_of=50)
    assert annual.characteristic == pytest.approx(1.5185, abs=1e-4)
    stated = Marginal("gumbel", characteristic=annual.characteristic, fractile=0.98, cov=0.2, largest_of=50)
    assert stated.mean == pytest.approx(annual.mean)


@pytest.mark.parametrize(
    ("name", "parameters", "frozen"),
    [
        ("poisson", {"mean": 9}, stats.poisson(9)),
        ("poisson", {"mean": 1e-3}, stats.poisson(1e-3)),
        ("poisson", {"mean": 1e4}, stats.poisson(1e4)),
        ("binomial", {"n": 200, "p": 0.3}, stats.binom(200, 0.3)),
        ("discrete", {"values": [1, 0], "probabilities": [0.3, 0.7]}, stats.bernoulli(0.3)),
        ("binomial", {"n": 1, "p": 0.01, "largest_of": 50}, stats.bernoulli(1 - 0.99**50)),
    ],
)
def test_a_discrete_kind_agrees_with_scipy(name, parameters, frozen):
    marginal = Marginal(name, **parameters)
    values = marginal.from_normal(NORMALS)
    low, high = NORMALS < 0, NORMALS >= 0
    assert (frozen.cdf(values - 1) < special.ndtr(NORMALS))[low].all()
    assert (frozen.cdf(values) >= special.ndtr(NORMALS))[low].all()
    assert (frozen.sf(values - 1) > special.ndtr(-NORMALS))[high].all()
    assert (frozen.sf(values) <= special.ndtr(-NORMALS))[high].all()
    assert (marginal.from_normal(marginal.to_normal(values)) == values).all()
    assert (marginal.mean, marginal.std) == pytest.approx((frozen.mean(), frozen.std()))
    assert marginal.allows(values[0])
    assert not marginal.allows(0.5)


BOLTS = Marginal("discrete", values=[6, 7, 8], probabilities=[0.1, 0.3, 0.6])
HEAVY = Marginal("genpareto", c=0.6, loc=2, scale=0.1)


@pytest.mark.parametrize(
    ("kind", "first", "second"),
    [
        ("spearman", Marginal("normal", mean=10, std=1), HEAVY),
        ("spearman", BOLTS, HEAVY),
        ("spearman", BOLTS, Marginal("poisson", mean=2)),
        ("pearson", BOLTS, Marginal("poisson", mean=2)),
        ("pearson", BOLTS, Marginal("triangular", lower=0, mode=1, upper=5)),
    ],
)
def test_samples_have_the_stated_correlation(kind, first, second):
    space = Space("ab", [first, second], [[1, 0.6], [0.6, 1]], kind)
    samples = space.to_physical(np.random.default_rng(0).standard_normal((100_000, 2)))
    assert getattr(stats, f"{kind}r")(*samples.T)[0] == pytest.approx(0.6, abs=0.006)


def test_a_variable_with_no_variance_is_told_of_spearmans_coefficient():
    with pytest.raises(CorrelationError, match="kind: spearman"):
        Space("ab", [BOLTS, HEAVY], [[1, 0.3], [0.3, 1]])
