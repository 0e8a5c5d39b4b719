"""The safeguard of ADIS: exact searches, in directions drawn with known chances, correct the surface.

Each round draws thousands of directions and sums them on the surface, which is free. A few of them are
then searched exactly, the dismissed ones among them. Each search gives an estimate of its own,

    the surface's sum + (exact - surface) * the direction's weight / its chance of being drawn,

which is unbiased however wrong the surface is, because the surface was fitted before the draw. Their mean
is the result, and their scatter its error. A good surface makes them agree, and so needs few.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from orchestrator.methods.directional import doubting_first_roots, first_roots_mislead, without_failure
from orchestrator.methods.line_search import LineSearch
from orchestrator.methods.modes import find_design_points, thin
from orchestrator.methods.protocol import Array, DesignPoint, Estimate, Runs
from orchestrator.methods.quadratic_surface import Evidence, Surface
from orchestrator.methods.ray import Ray
from orchestrator.methods.sphere import Mixture, fit_mixture
from orchestrator.methods.tally import allow_for_lost_runs, gamma_quantile

POOL = 4096
SMALLEST_ROUND = 8
FEWEST_CHECKS = 24
FEWEST_HITS = 8
MOST_BLIND = 2000
"""After this many checks without one failure, there is nothing to learn from."""


class Pool:
    """Many weighted directions, and what the surface says of them."""

    def __init__(self, surface: Surface, mixture: Mixture, size: int, rng: np.random.Generator) -> None:
        self.surface = surface
        self.directions = mixture.draw(size, rng)
        self.weights = 1 / (size * mixture.density(self.directions))
        self.forecast = surface.forecast(self.directions)
        self.contributions = self.weights * self.forecast.probability
        self.pf = float(self.contributions.sum())
        self.variance = size * float(self.contributions.var())

    def roots(self, count: int) -> tuple[Array, Array]:
        """A weighted sample of the surface's limit state."""
        weights = np.where(np.isfinite(self.forecast.distance), self.contributions, 0.0)
        if not weights.any():
            return self.directions[:0], weights[:0]
        # Thinning by the square root keeps the lesser roots, from which a mixture can find its way.
        kept, shares = thin(np.sqrt(weights), count)
        return self.directions[kept] * self.forecast.distance[kept, None], shares * np.sqrt(weights[kept])

    def next_mixture(self) -> Mixture:
        return fit_mixture(*self.roots(400), self.pf, uniform_share=0.3)


@dataclass(frozen=True)
class Check:
    """One exact search, and what was known when its direction was drawn."""

    direction: Array
    distance: float
    weight: float
    exact: tuple[float, float, float]
    """The ray's probability, and its low and high values."""
    diverged: float
    overlooked: float
    forecast: float
    surface_pf: float
    pool_variance: float
    """The variance of `surface_pf`, times the number of checks that share it."""


class Correction:
    """The estimate from some checks."""

    def __init__(self, checks: list[Check]) -> None:
        self.checks = checks
        self.count = count = len(checks)
        weights = np.array([check.weight for check in checks])
        exact = np.array([check.exact for check in checks])
        base = np.array([check.surface_pf - check.weight * check.forecast for check in checks])
        estimates = base[:, None] + weights[:, None] * exact
        self.found = weights * exact[:, 0]
        self.hits = int(np.count_nonzero(self.found))
        means = estimates.mean(axis=0)
        if means[0] <= 0 or not self.hits:  # The surface only misleads: do without it.
            estimates = weights[:, None] * exact
            means = estimates.mean(axis=0)
        self.pf, self.low, self.high = np.clip(means, 0.0, 1.0).tolist()
        pools = sum(check.pool_variance for check in checks) / count**2
        # The last term: however well the checks agree, the next one might be off by its own size.
        self.variances = estimates.var(axis=0) / max(count - 1, 1) + pools + (means / count) ** 2
        self.cov = math.sqrt(self.variances[0]) / self.pf if self.pf > 0 else math.inf

    @property
    def needs_all_roots(self) -> bool:
        overlooked = sum(check.weight * check.overlooked for check in self.checks)
        return first_roots_mislead(overlooked, max(float(self.found.sum()), self.pf * self.count))

    def interval(self) -> tuple[float, float]:
        """Skewed upward, and widened as Student's is for the few checks behind the variance."""
        if not self.hits:
            unseen = (1 - 0.05 ** (1 / self.count)) * float(
                np.median([check.weight for check in self.checks])
            )
            return 0.0, min(
                max(unseen, 3 / self.count, gamma_quantile(self.high, self.variances[2], 0.975)), 1.0
            )
        _, low_variance, high_variance = self.variances * (1 + 6 / self.count)
        shift = high_variance / self.high
        upper = gamma_quantile(self.high + shift, high_variance + shift**2, 0.975)
        return min(gamma_quantile(self.low, low_variance, 0.025), self.pf), min(upper, 1.0)


class SpotChecks:
    """Rounds of checks, each on the surface as the rounds before have left it."""

    def __init__(self, search: LineSearch, evidence: Evidence, runs: Runs, rng: np.random.Generator) -> None:
        self._search, self._evidence, self._runs, self._rng = search, evidence, runs, rng
        self._checks: list[Check] = []
        self._surprises = Mixture(search.dimension)
        self._unexplained = 0.0
        surface = evidence.fit(search)
        self._pool = Pool(surface, Mixture(search.dimension), POOL, rng)
        for _ in range(1 + search.dimension // 10):
            self._pool = Pool(surface, self._pool.next_mixture(), POOL, rng)
        self.correction: Correction | None = None

    def run(self, target_cov: float) -> Iterator[Estimate]:
        """Yields an estimate after each round. It ends early if first roots prove misleading."""
        while True:
            chances, needed = self._plan()
            if correction := self.correction:
                enough = correction.count >= FEWEST_CHECKS and len(self._checks) >= needed
                reached = enough and correction.hits >= FEWEST_HITS and correction.cov <= target_cov
                estimate = self._estimate(correction, reached, target_cov)
                if correction.needs_all_roots and (reached or correction.hits >= 100):
                    yield doubting_first_roots(estimate)
                    return
                if len(self._checks) >= MOST_BLIND and not correction.hits:
                    yield without_failure(estimate, f"in {correction.count:,} directions")
                    return
                yield estimate
                if reached:
                    return
            self._check_round(chances)

    def _plan(self) -> tuple[Array, float]:
        """Each direction's chance of a check, and how many checks the surface's own misfit calls for."""
        pool = self._pool
        doubt = pool.weights * pool.surface.doubt(pool.directions, pool.forecast)
        pf = max(pool.pf, self.correction.pf if self.correction else 0.0)
        aims = [
            (pool.weights, 0.3),  # anywhere, the dismissed directions above all
            (pool.contributions, 0.3),  # inside the beta-sphere
            (doubt, min(2 * doubt.sum() / pf, 0.5) if pf else 0.5),  # where a small error would matter
            (pool.weights * self._surprises.density(pool.directions), min(2 * self._unexplained, 1.0)),
        ]
        chances = sum(share * aim / aim.sum() for aim, share in aims if aim.sum() > 0)
        chances = chances / np.sum(chances)
        expected_variance = float(np.sum((doubt / pf) ** 2 / chances)) if pf > 1e-100 else math.inf
        return chances, min(expected_variance / 0.1**2, 40 + 20 * self._search.dimension)

    def _check_round(self, chances: Array) -> None:
        pool, rng = self._pool, self._rng
        count = max(SMALLEST_ROUND, self._runs.batch, len(self._checks) // 7)
        count = min(count, max(self._runs.remaining // 6, 1))
        chosen = _spread_draw(pool.directions, chances, count, rng)
        pf = min(pool.pf or 1.0, self.correction.pf) if self.correction else pool.pf
        search = self._search.aimed_at(pf)
        source = [
            search.along(
                pool.directions[index],
                pool.surface.guess(pool.directions[index], float(pool.forecast.distance[index])),
                search.check_for(rng),
            )
            for index in chosen
        ]
        rays = list(self._runs.searches(source, longest=search.longest))
        self._checks += [
            self._record(ray, index, chances, count) for ray, index in zip(rays, chosen, strict=True)
        ]
        self._evidence.add(rays)
        self._learn()

    def _record(self, ray: Ray, index: int, chances: Array, count: int) -> Check:
        pool = self._pool
        return Check(
            direction=ray.direction.copy(),
            distance=ray.distance,
            weight=float(pool.weights[index] / chances[index]),
            exact=(ray.probability, ray.low, ray.high),
            diverged=ray.diverged,
            overlooked=ray.overlooked,
            forecast=float(pool.forecast.probability[index]),
            surface_pf=pool.pf,
            pool_variance=pool.variance * count,
        )

    def _learn(self) -> None:
        """Refit the surface, and aim the next round also at the failures that it still does not explain."""
        checks = self._checks
        # The first half may date from a much poorer surface. The second is unbiased by itself.
        halves = [checks, checks[len(checks) // 2 :]] if len(checks) >= 2 * FEWEST_CHECKS else [checks]
        self.correction = min(map(Correction, halves), key=lambda correction: correction.cov)
        surface = self._evidence.fit(self._search)
        points, found, forecast = self._exact_roots(surface)
        excess = np.maximum(found - forecast, 0.0)
        self._unexplained = float(excess.sum() / found.sum()) if found.any() else 0.0
        self._surprises = fit_mixture(points, excess, self.correction.pf, uniform_share=0.1)
        mixture = self._pool.next_mixture()
        if self._unexplained > 0.05:
            mixture = mixture.joined(self._surprises)
        size = min(max(POOL, 40 * len(checks)), max(POOL, 2_000_000 // self._search.dimension))
        self._pool = Pool(surface, mixture, size, self._rng)

    def _exact_roots(self, surface: Surface) -> tuple[Array, Array, Array]:
        """The checks' roots, with their weighted probabilities: exact, and by this surface."""
        hits = [check for check in self._checks if check.exact[0] > 0 and math.isfinite(check.distance)]
        directions = np.array([check.direction for check in hits]).reshape(-1, self._search.dimension)
        distances, weights, exact = (
            np.array([(c.distance, c.weight, c.exact[0]) for c in hits]).reshape(-1, 3).T
        )
        return (
            directions * distances[:, None],
            weights * exact,
            weights * surface.forecast(directions).probability,
        )

    def _design_points(self) -> tuple[DesignPoint, ...]:
        """From the surface, where it explains the exact roots: it has many more."""
        if self._unexplained < 0.15:
            return find_design_points(*self._pool.roots(2000))
        return find_design_points(*self._exact_roots(self._pool.surface)[:2])

    def _estimate(self, correction: Correction, reached: bool, target_cov: float) -> Estimate:
        diverged = sum(check.weight * check.diverged for check in correction.checks)
        estimate = Estimate(
            pf=correction.pf,
            cov=correction.cov if correction.hits else None,
            interval=correction.interval(),
            status="converged" if reached else "budget",
            diverged_share=min(diverged / float(correction.found.sum()), 1.0) if correction.hits else 0.0,
            details={
                "directions": self._evidence.rays,
                "spot_checks": len(self._checks),
                "surface_pf": self._pool.pf,
                "surface_misfit": self._pool.surface.misfit,
            },
        )
        return allow_for_lost_runs(estimate, correction.high - correction.low, target_cov)

    def with_design_points(self, estimate: Estimate) -> Estimate:
        return replace(estimate, design_points=self._design_points()) if estimate.pf else estimate


def _spread_draw(directions: Array, chances: Array, count: int, rng: np.random.Generator) -> Array:
    """Systematic sampling round a random great circle: each keeps its chance, and the draws do not bunch."""
    order = np.argsort(np.arctan2(*(directions @ rng.standard_normal((directions.shape[1], 2))).T))
    marks = (np.arange(count) + rng.random()) / count
    return order[np.minimum(np.searchsorted(np.cumsum(chances[order]), marks), len(order) - 1)]
