import math

import numpy as np
import pytest

from orchestrator.probability.marginal import Marginal
from orchestrator.probability.nataf import CorrelationError
from orchestrator.probability.space import Space

NORMAL = Marginal("normal", mean=1, std=2)
LOGNORMAL = Marginal("lognormal", mean=1, cov=1)
UNIFORM = Marginal("uniform", lower=0, upper=1)
MIXED = [
    NORMAL,
    LOGNORMAL,
    UNIFORM,
    Marginal("gumbel", mean=3, cov=0.2),
    Marginal("weibull", mean=3, cov=0.5),
    Marginal("exponential", mean=2),
    Marginal("gamma", mean=3, cov=0.3),
    Marginal("beta", mean=3, std=0.5, lower=0, upper=5),
    Marginal("normal", mean=1, std=2, lower=0),
    Marginal("normal", mean=3, std=1, upper=4),
    Marginal("lognormal", mean=5, cov=0.1),
    Marginal("logistic", mean=0, std=1),
]


def pair(first, second, correlation):
    return Space("ab", [first, second], [[1, correlation], [correlation, 1]])


@pytest.fixture(scope="module")
def mixed():
    correlation = np.full((12, 12), 0.3)
    correlation[3] = correlation[:, 3] = 0
    np.fill_diagonal(correlation, 1)
    return Space("abcdefghijkl", MIXED, correlation), correlation


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (NORMAL, NORMAL, 0.6),
        (UNIFORM, UNIFORM, 2 * math.sin(math.pi * 0.6 / 6)),
        (NORMAL, UNIFORM, 0.6 * math.sqrt(math.pi / 3)),
        (LOGNORMAL, LOGNORMAL, math.log(1.6) / math.log(2)),
        (NORMAL, LOGNORMAL, 0.6 / math.sqrt(math.log(2))),
    ],
)
def test_nataf_against_closed_forms(first, second, expected):
    assert pair(first, second, 0.6).cholesky[1, 0] == pytest.approx(expected, abs=1e-10)


def test_samples_have_the_physical_correlation(mixed):
    space, correlation = mixed
    physical = space.to_physical(np.random.default_rng(0).standard_normal((30_000, 12)))
    assert np.corrcoef(physical.T) == pytest.approx(correlation, abs=0.03)


def test_a_point_has_the_same_bits_alone_and_in_a_block(mixed):
    space, _ = mixed
    points = 3 * np.random.default_rng(1).standard_normal((1001, 12))
    block = space.to_physical(points)
    assert np.array_equal([space.to_physical(point) for point in points[::10]], block[::10])
    assert np.array_equal(space.to_physical(np.asfortranarray(points)), block)
    assert np.array_equal(space.to_physical(points.reshape(7, 143, 12)).reshape(-1, 12), block)


def test_round_trip(mixed):
    space, _ = mixed
    points = np.random.default_rng(2).standard_normal((50, 12))
    assert space.to_standard(space.to_physical(points)) == pytest.approx(points, abs=1e-8)
    assert space.to_physical(np.empty((0, 12))).shape == (0, 12)


def test_independence(mixed):
    space, _ = mixed
    assert [index for index in range(12) if space.is_independent(index)] == [3]


def test_an_unattainable_pair_is_given_its_range():
    with pytest.raises(CorrelationError, match=r"a and b .* only -0\.500 to 1\.000"):
        pair(LOGNORMAL, LOGNORMAL, -0.6)


@pytest.mark.parametrize(
    ("marginal", "correlation", "fault"), [(NORMAL, -0.6, "contradict"), (LOGNORMAL, -0.4, "are too strong")]
)
def test_an_impossible_matrix_names_its_variables(marginal, correlation, fault):
    matrix = np.eye(4)
    matrix[1:, 1:] = np.where(np.eye(3), 1, correlation)
    with pytest.raises(CorrelationError, match=f"among b, c, d {fault}"):
        Space("abcd", [marginal] * 4, matrix)
