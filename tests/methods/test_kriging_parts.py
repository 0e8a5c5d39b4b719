"""The parts of adis-kriging, each against something that is known exactly."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import ndtr
from scipy.stats import norm

from orchestrator.methods.common.half_spaces import separating_plane
from orchestrator.methods.common.sphere import unit_vectors
from orchestrator.methods.kriging.audit_probes import plan_probes
from orchestrator.methods.kriging.audit_tracing import Tracer
from orchestrator.methods.kriging.coordinates import coordinate_choices
from orchestrator.methods.kriging.failure_surface import boundary
from orchestrator.methods.kriging.fallback import ExactSampler
from orchestrator.methods.kriging.fields.field_state import FieldState
from orchestrator.methods.kriging.integration import refine
from orchestrator.methods.kriging.learning_function import next_points
from orchestrator.methods.kriging.process import Fitter, warped_misfit
from orchestrator.methods.kriging.state import SurrogateState
from orchestrator.methods.kriging.training_set import TrainingSet
from orchestrator.methods.protocol import Observations, Problem
from orchestrator.probability.marginal import Marginal
from orchestrator.probability.space import Space
from orchestrator.surrogate.kernel import NOISE, Kernel


class DirectRuns:
    batch, remaining = 1, 10**6

    def __init__(self, function):
        self.function = function

    def evaluate(self, points):
        return self.function(points)[:, None]

    def explore(self, points):
        return Observations(points, self.evaluate(points))

    observe = explore


def state_of(function, dimension, count, rng):
    runs = DirectRuns(function)
    points = np.vstack([np.zeros(dimension), 1.5 * rng.standard_normal((count, dimension))])
    problem = Problem(Space.standard(dimension), ("g",), lambda values: values[..., 0], runs.explore(points))
    training = TrainingSet(problem, runs, rng)
    return SurrogateState(training, FieldState(training, []), rng)


def plane(points):
    return 3 - points[:, 0]


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_the_likelihoods_gradient_is_its_slope(rng):
    points = 2 * rng.standard_normal((15, 3))
    values = np.sin(points[:, 0]) + points[:, 1] ** 2
    parameters = rng.standard_normal(12)
    parameters[NOISE] = -4
    slopes = approx_fprime(parameters, lambda trial: warped_misfit(points, values, trial)[0], 1e-6)
    assert warped_misfit(points, values, parameters)[1] == pytest.approx(slopes, abs=1e-4)


def test_the_kernels_diagonal_is_that_of_its_matrix(rng):
    kernel, points = Kernel(rng.standard_normal(12)), rng.standard_normal((6, 3))
    assert kernel.diagonal(points) == pytest.approx(kernel(points, points).diagonal())


def test_a_sum_of_skewed_variables_is_fitted_in_physical_space(rng):
    space = Space(list("abcd"), [Marginal("exponential", mean=1)] * 4)
    points, unseen = 1.5 * rng.standard_normal((12, 4)), rng.standard_normal((50, 4))
    fitter = Fitter(coordinate_choices(space), 4)
    process = fitter.fit(points, 12 - space.to_physical(points).sum(axis=1), surprised=False)
    expected = process.warp(12 - space.to_physical(unseen).sum(axis=1))
    assert process.predict(unseen)[0] == pytest.approx(expected, abs=0.02 * expected.std())


def test_a_huge_value_for_safe_does_not_drown_the_others():
    points = np.array([0.0, -4, -2, -1, 1, 2, 2.5, 3.5, 4, 5])[:, None]
    values = np.where(points[:, 0] < -3, 1e30, plane(points))
    process = Fitter([np.asarray], 1).fit(points, values, surprised=False)
    mean, variance = process.predict(points[[5, 8]])
    assert (mean / np.sqrt(variance + process.noise) * [1, -1]).min() > 2


@pytest.mark.parametrize(("dimension", "beta"), [(2, 0.0), (3, 6.0), (25, 3.0)])
def test_integration_gives_a_planes_probability_and_surface(dimension, beta, rng):
    state = state_of(lambda points: beta - points[:, 0], dimension, 2 * dimension + 15, rng)
    pool = refine(state.surrogate, state.pool, 0.01, rng)
    assert pool.pf == pytest.approx(ndtr(-beta), rel=0.05)
    surface = boundary(state.surrogate, pool, pool.pf)
    assert surface.normals.sum(axis=0)[0] == pytest.approx(norm.pdf(beta), rel=0.1)
    assert surface.points[:, 0] == pytest.approx(beta, abs=0.05)


def test_a_batch_does_not_repeat_itself(rng):
    state = state_of(lambda points: plane(points) + np.sin(2 * points[:, 1]), 3, 12, rng)
    batch = next_points(state.surrogate, state.posterior, np.ones(len(state.posterior.points), dtype=bool), 6)
    gaps = np.linalg.norm(batch[:, None] - batch, axis=2)[np.triu_indices(6, 1)]
    assert gaps.min() > 0.3


def test_a_few_probes_meet_nearly_every_hidden_plane_in_30_variables(rng):
    state = state_of(plane, 30, 60, rng)
    while len(points := plan_probes(state, 3.4, 1.0, 4, rng)[0]):
        state.training.explore(points, remote=True)
    probes = state.training.points[state.training.remote]
    assert len(probes) < 40
    normals = unit_vectors(rng.standard_normal((2000, 30)))
    assert ((state.training.points @ normals.T).max(axis=0) > 3.4).mean() > 0.9
    assert np.abs(probes).max() <= 1.25 * 3.4
    assert plane(probes).min() > 0


@pytest.mark.parametrize("beyond", [lambda depth: -8 * depth, lambda depth: -np.inf], ids=["values", "signs"])
def test_a_remote_failure_is_traced_to_its_design_point(beyond, rng):
    normal = unit_vectors(np.arange(10.0))

    def masked(points):
        return np.where(points @ normal > 3, beyond(points @ normal - 3), plane(points))

    state = state_of(plane, 10, 20, rng)
    state.training.runs.function = masked
    traced = Tracer(state.training, state.surrogate, rng).trace(9 * np.eye(10)[9])
    assert traced.normal @ normal > 0.95
    assert traced.distance == pytest.approx(3, abs=0.2)


def test_the_separating_plane_separates_safe_from_failed(rng):
    points = 2 * rng.standard_normal((400, 3))
    found = separating_plane(points, points[:, 1] > 1.5)
    assert (*found.normal, found.distance) == pytest.approx((0, 1, 0, 1.5), abs=0.1)


@pytest.mark.parametrize("true_beta", [2.5, 3.4])
def test_exact_samples_correct_a_wrong_surrogate(true_beta, rng):
    state = state_of(plane, 3, 15, rng)
    state.reject("it is wrong")
    state.update()
    state.training.runs.function = lambda points: true_beta - points[:, 0] * 0.98 - points[:, 1] * 0.199
    sampler = ExactSampler(state, 0.05, rng)
    while not sampler.is_done():
        sampler.sample()
    assert sampler.result()[0] == pytest.approx(ndtr(-true_beta), rel=0.17)
