import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from orchestrator.errors import InputError
from orchestrator.probability.marginal import Marginal

SIGMA = math.sqrt(math.log(1.25))
EULER = np.euler_gamma

# Each with the same distribution in scipy's terms, worked out by hand.
KNOWN = [
    (Marginal("normal", mean=-40, cov=0.1), stats.norm(-40, 4)),
    (Marginal("lognormal", mean=2, std=1), stats.lognorm(SIGMA, scale=2 / math.sqrt(1.25))),
    (Marginal("gumbel", mean=3 + 2 * EULER, std=2 * math.pi / math.sqrt(6)), stats.gumbel_r(3, 2)),
    (Marginal("weibull", mean=math.sqrt(math.pi), std=math.sqrt(4 - math.pi)), stats.weibull_min(2, scale=2)),
    (Marginal("gamma", mean=12, std=6), stats.gamma(4, scale=3)),
    (Marginal("beta", mean=4, std=2, lower=0, upper=10), stats.beta(2, 3, scale=10)),
    (Marginal("uniform", lower=0, upper=3), stats.uniform(0, 3)),
    (Marginal("uniform", mean=1.5, std=math.sqrt(0.75)), stats.uniform(0, 3)),
    (Marginal("exponential", mean=2), stats.expon(scale=2)),
    (Marginal("normal", mean=1, std=2, lower=0), stats.truncnorm(-0.5, np.inf, 1, 2)),
    (Marginal("normal", mean=0, std=1, lower=9, upper=10), stats.truncnorm(9, 10)),
    (Marginal("exponential", mean=2, upper=6), stats.truncexpon(3, scale=2)),
    (Marginal("exponential", mean=2, lower=5), stats.expon(5, 2)),
    (Marginal("weibull_min", c=2, scale=2), stats.weibull_min(2, scale=2)),
    (Marginal("gamma", a=4, scale=3), stats.gamma(4, scale=3)),
    (Marginal("beta", a=2, b=3, lower=0, upper=10), stats.beta(2, 3, scale=10)),
    (Marginal("logistic", mean=5, std=math.pi), stats.logistic(5, math.sqrt(3))),
    (Marginal("t", df=4, mean=1, std=math.sqrt(2)), stats.t(4, loc=1)),
    (Marginal("lognorm", mean=2, std=1), stats.lognorm(SIGMA, scale=2 / math.sqrt(1.25))),
]
MARGINALS = [marginal for marginal, _ in KNOWN]


@pytest.mark.parametrize(("marginal", "reference"), KNOWN, ids=map(repr, MARGINALS))
def test_agrees_with_scipy(marginal, reference):
    normal = np.linspace(-4, 4, 9)
    values = reference.ppf(special.ndtr(normal))
    assert marginal.from_normal(normal) == pytest.approx(values, rel=1e-8, abs=1e-12)
    assert marginal.to_normal(values) == pytest.approx(normal, abs=1e-7)
    assert marginal.pdf(values) == pytest.approx(reference.pdf(values), rel=1e-8)
    assert (marginal.mean, marginal.std) == pytest.approx((reference.mean(), reference.std()), rel=1e-7)
    assert (marginal.lower, marginal.upper) == pytest.approx(reference.support(), abs=1e-12)


@pytest.mark.parametrize("marginal", MARGINALS, ids=repr)
def test_tails_are_finite_monotone_and_exact(marginal):
    normal = np.linspace(-37, 37, 149)
    values = marginal.from_normal(normal)
    assert np.isfinite(values).all()
    assert (np.diff(values) >= 0).all()
    assert marginal.lower <= values[0] and values[-1] <= marginal.upper
    # Next to a bound other than 0, a float cannot tell the values apart.
    distinct = np.minimum(values - marginal.lower, marginal.upper - values) > 1e-7 * np.abs(values)
    assert marginal.to_normal(values)[distinct] == pytest.approx(normal[distinct], abs=1e-5)


@pytest.mark.parametrize("normal", [8.0, 12.0, 30.0])
def test_far_tails_against_closed_forms(normal):
    tail = special.ndtr(-normal)
    exponential = Marginal("exponential", mean=2)
    assert exponential.from_normal(normal) == pytest.approx(-2 * math.log(tail), rel=1e-13)
    assert exponential.from_normal(-normal) / (2 * tail) == pytest.approx(1, rel=1e-12)
    half_normal = Marginal("normal", mean=0, std=1, lower=0)
    assert half_normal.from_normal(-normal) / (tail * math.sqrt(math.pi / 2)) == pytest.approx(1, rel=1e-12)
    # scipy gives this one's upper tail as 1 - cdf. With k = s it is exactly 1 / (1 + x^3).
    assert Marginal("mielke", k=3, s=3).from_normal(normal) == pytest.approx(tail ** (-1 / 3), rel=1e-6)


@pytest.mark.parametrize("name", ["normal", "lognormal", "gumbel", "weibull", "gamma"])
@pytest.mark.parametrize("bounds", [{"lower": 1e-9}, {"lower": 0, "upper": 1e9}, {"lower": 14}, {"upper": 7}])
def test_any_bounds_leave_the_map_finite_and_monotone(name, bounds):
    marginal = Marginal(name, mean=10, std=1, **bounds)
    values = marginal.from_normal(np.linspace(-40, 40, 321))
    assert np.isfinite(values).all() and (np.diff(values) >= 0).all()
    assert marginal.to_normal(marginal.from_normal([-4, 0, 4])) == pytest.approx([-4, 0, 4], abs=1e-7)


def test_moments_after_truncation():
    marginal = Marginal("gumbel", mean=10, std=3, lower=8, upper=20)
    mass, first, second = (integrate.quad(lambda x, k=k: x**k * marginal.pdf(x), 8, 20)[0] for k in range(3))
    assert marginal.cut_off > 0
    assert (1, marginal.mean, marginal.std) == pytest.approx((mass, first, math.sqrt(second - first**2)))
    assert Marginal("lognormal", mean=1, std=1, lower=0).cut_off == 0
    assert Marginal("cauchy", loc=0, scale=1, lower=0).std == math.inf


@pytest.mark.parametrize("cov", [1e-9, 1e-4, 0.1, 3])
def test_weibull_has_the_stated_moments(cov):
    nodes, weights = np.polynomial.hermite_e.hermegauss(100)
    values = Marginal("weibull", mean=1, cov=cov).from_normal(nodes)
    assert math.sqrt(np.average((values - 1) ** 2, weights=weights)) / cov == pytest.approx(1, rel=1e-5)


def test_outside_the_support():
    marginal = Marginal("lognormal", mean=1, std=1, upper=3)
    assert marginal.to_normal([-1, 0, 3, 4]).tolist() == [-np.inf, -np.inf, np.inf, np.inf]
    assert marginal.pdf([-1, 0, 4, np.inf]).tolist() == [0, 0, 0, 0]


@pytest.mark.parametrize("marginal", [m for m in MARGINALS if m.distribution != "exponential"], ids=repr)
def test_moved_shifts_the_stated_moments(marginal):
    moved = marginal.moved(mean_by=0.01, std_by=0.02)
    assert moved.distribution == marginal.distribution
    if marginal.cut_off:
        assert (moved.lower, moved.upper) == (marginal.lower, marginal.upper)
        assert moved.parameters["std"] == pytest.approx(marginal.parameters["std"] + 0.02)
    else:
        assert (moved.mean, moved.std) == pytest.approx((marginal.mean + 0.01, marginal.std + 0.02))


def test_moved_is_none_where_the_moment_is_not_free():
    assert Marginal("exponential", mean=2).moved(mean_by=1).std == 3
    assert Marginal("exponential", mean=2).moved(std_by=0.1) is None
    assert Marginal("cauchy", loc=0, scale=1).moved(mean_by=1) is None
    assert Marginal("normal", mean=0, std=1).moved(std_by=-1) is None


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("normal", {"mean": 1}, "needs 'mean', and 'std' or 'cov'"),
        ("normal", {"mean": 1, "std": 1, "cov": 1}, "not both"),
        ("normal", {"mean": 1, "std": 0}, "constants"),
        ("normal", {"mean": 0, "cov": 0.1}, "mean of 0"),
        ("normal", {"mean": 1, "std": 0.1, "lower": 100}, "same units"),
        ("normal", {"mean": 1, "std": 1, "lower": 2, "upper": 1}, "below 'upper'"),
        ("lognormal", {"mean": -1, "std": 1}, "mean above 0"),
        ("exponential", {"mean": 1, "std": 2}, "equals its mean"),
        ("uniform", {"mean": 1, "std": 1, "lower": 0}, "either"),
        ("beta", {"mean": 0.5, "std": 0.6, "lower": 0, "upper": 1}, "below 0.5"),
        ("weibull", {"shape": 2, "scale": 1}, "weibull_min"),
        ("gaussian", {}, "Write 'normal'"),
        ("poisson", {"mu": 1}, "'poisson' takes 'mean'"),
        ("rayleigh", {}, "needs 'mean'"),
        ("triang", {"mean": 1, "std": 1}, "Give its shape 'c'"),
        ("triang", {"c": 2}, "does not allow"),
        ("cauchy", {"mean": 1, "std": 1}, "no finite variance"),
    ],
)
def test_refusals(name, parameters, message):
    with pytest.raises(InputError, match=message):
        Marginal(name, **parameters)
