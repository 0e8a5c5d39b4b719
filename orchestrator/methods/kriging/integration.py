"""The surrogate's probability of failure, and how far that can be from the truth.

Points on the surrogate are free. Importance sampling measures the probability, and sample paths of the
processes give its error.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr, ndtr

from orchestrator.methods.common.design_points import resample
from orchestrator.methods.common.mixture import effective_size
from orchestrator.methods.common.subset_simulation import reach_failure
from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.fields.limit_state import FieldLimitState
from orchestrator.methods.kriging.isotropic_mixture import (
    IsotropicMixture,
    around,
    beyond,
    blend,
    defensive,
    fit_mixture,
)
from orchestrator.methods.kriging.process import ErrorSource, Process
from orchestrator.methods.kriging.surrogate import Surrogate
from orchestrator.methods.protocol import Array, Mask

NEGLIGIBLE = 1e-15
"""A smaller probability counts as none."""
_MOST_NUMBERS = 8_000_000


@dataclass(frozen=True)
class Pool:
    """Independent weighted points that stand for the whole space, most of them near failure."""

    points: Array
    weights: Array
    u_values: Array
    density: IsotropicMixture

    @property
    def failing(self) -> Array:
        """Each point's part of the probability, as the surrogate expects it."""
        return self.weights * ndtr(-self.u_values)

    @property
    def failing_at_mean(self) -> Array:
        """As `failing`, if the surrogate's mean were the truth."""
        return self.weights * (self.u_values <= 0)

    @property
    def pf(self) -> float:
        return float(self.failing.sum())

    @property
    def cov(self) -> float:
        """The coefficient of variation of this integration alone."""
        return float(np.std(self.failing / self.pf) * math.sqrt(len(self.weights))) if self.pf > 0 else 0.0

    def near_failure(self, count: int) -> Array:
        """About so many points that stand for the failure domain and the layer outside it."""
        weights = self.weights * (self.depths() < 3) if count else self.weights[:0]
        return self.points[resample(weights, count)[0]] if weights.any() else self.points[:0]

    def depths(self) -> Array:
        """The probability of all points that are less safe than each, in units of the failure domain's."""
        order = np.argsort(self.u_values)
        running = np.empty(len(order))
        running[order] = np.cumsum(self.weights[order])
        return running / max(self.failing_at_mean.sum(), 0.01 * self.pf, 1e-300)


@dataclass(frozen=True)
class PosteriorError:
    """Points whose sign is uncertain, and the error that the posterior variance gives the probability."""

    points: Array
    weights: Array
    scores: Array
    """Each limit state's mean over its standard deviation (m, k)."""
    sources: list[tuple[int, ErrorSource]]
    """The posterior covariances behind each limit state whose sign is uncertain at any of the points."""
    cov: float
    """The relative error of the probability."""


def draw_pool(surrogate: Surrogate, density: IsotropicMixture, count: int, rng: np.random.Generator) -> Pool:
    """A pool of `count` points, or as many as memory allows."""
    density = _with_field_modes(surrogate, density)
    numbers_a_point = density.centres.shape[1] + 3 * len(surrogate.processes) + len(density.shares)
    points, weights = density.draw(min(count, max(_MOST_NUMBERS // numbers_a_point, tuning.POOL_SIZE)), rng)
    return Pool(points, weights, surrogate.u_function(points), density)


def _with_field_modes(surrogate: Surrogate, density: IsotropicMixture) -> IsotropicMixture:
    """A fitted mixture has too few components for a structure's many modes, so each gets one of its own."""
    modes = surrogate.field_modes
    if modes is None:
        return density
    modes = modes[~np.triu(cdist(modes, modes) < 0.5, 1).any(axis=0)]
    radii = np.maximum(np.linalg.norm(modes, axis=1), 1e-9)
    shares = np.exp(0.7 * (log_ndtr(-radii) - log_ndtr(-radii.min())))
    kept = np.argsort(-shares)[: min(2 * tuning.MOST_GROUPS, (shares > 1e-3).sum())]
    centres = modes[kept] * (1 + 0.25 / np.maximum(radii[kept, None], 1))
    own = IsotropicMixture(centres, np.ones(len(kept)), shares[kept] / shares[kept].sum())
    return blend([(1.0, density), (tuning.MODE_SHARE, own)])


def integrate(surrogate: Surrogate, dimension: int, last: Pool | None, rng: np.random.Generator) -> Pool:
    """A small pool, good to about 5 %. It also looks where the `last` one found failure."""
    new_share, defensive_share, last_share = tuning.FIRST_SHARES
    parts = [(defensive_share, defensive(dimension))]
    # Fields are slow to predict and give their own design points, so subset simulation is needed only now and then.
    knows_modes = (
        all(isinstance(each, FieldLimitState) for each in surrogate.processes) and not surrogate.planes
    )
    if not knows_modes or last is None or last.pf <= 0 or rng.random() < tuning.SUBSET_CHANCE:
        parts.insert(0, (new_share, _locate_failure(surrogate, dimension, rng)))
    else:
        last_share += new_share
    if last is not None and last.pf > 0:
        parts.append((last_share, _fitted(last)))
    pool = draw_pool(surrogate, blend(parts), tuning.POOL_SIZE, rng)
    for _ in range(3):
        if pool.cov < tuning.POOL_COV:
            break
        pool = draw_pool(surrogate, refit(pool), tuning.POOL_SIZE, rng)
    return pool


def refine(surrogate: Surrogate, pool: Pool, cov: float, rng: np.random.Generator) -> Pool:
    """A pool that is large enough for this error. A larger one may turn up a mode that calls for another."""
    for _ in range(4):
        if pool.pf < NEGLIGIBLE:
            break
        wanted = min(1.2 * (pool.cov / cov) ** 2 * len(pool.weights), 30 / cov**2)
        pool = draw_pool(surrogate, refit(pool), max(int(wanted), tuning.POOL_SIZE), rng)
        if pool.cov < 1.5 * cov:
            break
    return pool


def refit(pool: Pool) -> IsotropicMixture:
    """A density nearer to the pool's failure domain."""
    if pool.pf <= 0:
        return pool.density
    new, wide, last = tuning.REFIT_SHARES
    return blend([(new, _fitted(pool)), (last, pool.density), (wide, defensive(pool.points.shape[1]))])


def _fitted(pool: Pool) -> IsotropicMixture:
    """Where few points carry the probability, their weights are capped to keep the fit steady."""
    failing = pool.failing
    if effective_size(failing) < 100:
        failing = np.minimum(failing, np.sort(failing)[-30] or failing.max())
    rows, weights = resample(failing / failing.max(), 1000)
    return fit_mixture(pool.points[rows], weights)


def posterior_error(surrogate: Surrogate, pool: Pool, rng: np.random.Generator) -> PosteriorError:
    """Draw sample paths through the uncertain points, and see how the probability varies among them."""
    chance = ndtr(-pool.u_values)
    indicator_std = np.sqrt(chance * (1 - chance)) + 1e-12 * chance + 1e-300
    rows, shares = resample(pool.weights * indicator_std + 1e-300, tuning.PATH_POINTS)
    points, weights = pool.points[rows], shares / indicator_std[rows]
    means, stds = surrogate.predict(points)
    scores = means / stds
    paths = np.repeat(scores[None], tuning.PATHS, axis=0)
    sources = []
    for index in np.flatnonzero(_is_uncertain(surrogate, scores)):
        covariance = np.zeros((len(points), len(points)))
        for source in surrogate.processes[index].error_sources(points):
            source = source._replace(covariance=surrogate.std_factor**2 * source.covariance)
            sources.append((int(index), source))
            covariance += source.covariance * np.outer(source.loadings, source.loadings)
        correlation = covariance / np.outer(stds[:, index], stds[:, index])
        paths[:, :, index] += _correlated_normals(correlation, rng)
    changes = ((surrogate.margin(paths) <= 0) - ndtr(-surrogate.margin(scores))) @ weights
    pf = max(pool.pf, NEGLIGIBLE)
    # Uncertainty that lies all on one side moves the expected probability away from the posterior mean's.
    bias = weights @ ((surrogate.margin(scores) <= 0) - ndtr(-surrogate.margin(scores)))
    cov = math.sqrt(np.mean((changes / pf) ** 2) + (bias / pf / 2) ** 2)
    return PosteriorError(points, weights, scores, sources, cov)


def _is_uncertain(surrogate: Surrogate, scores: Array) -> Mask:
    uncertain = (np.abs(scores) < 3).any(axis=0)
    uncertain[surrogate.governing(scores)] = True
    return uncertain


def _correlated_normals(correlation: Array, rng: np.random.Generator) -> Array:
    """Draws of unit variance. What the matrix's diagonal leaves of that is noise."""
    matrix, jitter = correlation.copy(), 1e-6
    while True:
        np.fill_diagonal(matrix, 1 + jitter)
        try:
            factor = np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            jitter *= 30
        else:
            return rng.standard_normal((tuning.PATHS, len(matrix))) @ factor.T / math.sqrt(1 + jitter)


def _locate_failure(surrogate: Surrogate, dimension: int, rng: np.random.Generator) -> IsotropicMixture:
    """A density over every failure mode of the surrogate, found by subset simulation.

    A mode that falls slowly at first can die out on the way down. With few variables, wide sampling finds it
    again. With many, each limit state that can fail the system alone gets a simulation of its own.
    """

    def search(process: Process | FieldLimitState | None, most_levels: int) -> tuple[Array, int]:
        def margins_at(points: Array) -> Array:  # The last variable is the surrogate's own error.
            inputs, errors = points[:, :-1], points[:, -1]
            return process.mean(inputs) if process else surrogate.distance(inputs, errors)

        found, levels = reach_failure(margins_at, dimension + 1, *tuning.CHAINS_AND_STEPS, most_levels, rng)
        return found[:, :-1].copy(), levels

    cloud, levels = search(None, tuning.MOST_LEVELS)
    parts = [(1.0, fit_mixture(cloud, np.ones(len(cloud))))]
    if surrogate.planes:
        parts.append((tuning.TRACED_SHARE, beyond(surrogate.planes)))
    count = len(surrogate.processes)
    if dimension > tuning.FEW_VARIABLES and count + len(surrogate.planes) > 1:
        for index in np.flatnonzero(surrogate.margin(1 - 2 * np.eye(count)) <= 0):
            if isinstance(surrogate.processes[index], FieldLimitState):
                continue
            cloud, own_levels = search(surrogate.processes[index], levels + tuning.EXTRA_LEVELS)
            if own_levels < levels + tuning.EXTRA_LEVELS:
                parts.append((tuning.OWN_SHARE / math.sqrt(count), around(cloud.mean(axis=0, keepdims=True))))
    return blend(parts)
