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

from orchestrator.methods.common.design_points import find_design_points, resample
from orchestrator.methods.common.intervals import allow_for_lost_runs
from orchestrator.methods.common.running_mean import without_failure
from orchestrator.methods.directional.correction import Check, Correction
from orchestrator.methods.directional.direction_mixture import DirectionMixture, fit_directions
from orchestrator.methods.directional.line_search import LineSearch, RootCheck
from orchestrator.methods.directional.quadratic_surface import Surface, TrainingRays
from orchestrator.methods.directional.ray_sum import FurtherRoots, root_weight
from orchestrator.methods.protocol import Array, Estimate, Runs

POOL = 4096
SMALLEST_ROUND = 8
FEWEST_CHECKS = 24
FEWEST_HITS = 8
ROUGH_MISFIT = 0.1
"""A response that fits a quadratic worse than this is more often checked for further roots."""
MOST_WITHOUT_FAILURE = 2000
"""After this many checks without one failure, there is nothing to learn from."""


class Pool:
    """Many weighted directions, and what the surface says of them."""

    def __init__(
        self, surface: Surface, mixture: DirectionMixture, size: int, rng: np.random.Generator
    ) -> None:
        self.surface = surface
        self.directions = mixture.draw(size, rng)
        self.weights = 1 / (size * mixture.density(self.directions))
        self.prediction = surface.predict(self.directions)
        self.contributions = self.weights * self.prediction.probability
        self.pf = float(self.contributions.sum())
        self.variance = size * float(self.contributions.var())

    def roots(self, count: int) -> tuple[Array, Array]:
        """A weighted sample of the surface's limit state."""
        crossing = np.isfinite(self.prediction.distance)
        weights = np.where(crossing, self.weights * root_weight(self.prediction.probability), 0.0)
        if not weights.any():
            return self.directions[:0], weights[:0]
        # Thinning by the square root keeps the lesser roots, from which a mixture can find its way.
        kept, shares = resample(np.sqrt(weights), count)
        return self.directions[kept] * self.prediction.distance[kept, None], shares * np.sqrt(weights[kept])

    def next_mixture(self) -> DirectionMixture:
        return fit_directions(*self.roots(400), self.pf, uniform_share=0.3)


@dataclass(frozen=True)
class Agreement:
    """How well a surface accounts for the roots that the checks have found."""

    roots: Array
    found: Array
    """The weighted probability behind each root."""
    prediction: Array

    @classmethod
    def of(cls, surface: Surface, checks: list[Check], dimension: int) -> "Agreement":
        directions = np.array([check.ray.direction for check in checks]).reshape(-1, dimension)
        distances = np.nan_to_num([check.ray.distance for check in checks], posinf=0.0)
        weights = np.array([check.weight for check in checks])
        found = weights * [check.ray.probability for check in checks]
        return cls(directions * distances[:, None], found, weights * surface.predict(directions).probability)

    @property
    def unexplained(self) -> float:
        """The share of the exact probability by which the surface is wrong, either way."""
        if not self.found.any():
            return 0.0
        return min(float(np.abs(self.found - self.prediction).sum() / self.found.sum()), 1.0)

    @property
    def coefficient(self) -> float:
        """The factor on the surface, from 0 to 1, that would have left the least scatter."""
        if not self.found.any() or (size := self.prediction.max()) == 0:
            return 1.0
        spread = (self.prediction - self.prediction.mean()) / size
        with np.errstate(over="ignore"):
            return float(np.clip(spread @ self.found / size / max(spread @ spread, 1e-300), 0.0, 1.0))


class SpotChecks:
    """Rounds of checks, each on the surface as the rounds before have left it."""

    def __init__(
        self, search: LineSearch, training: TrainingRays, runs: Runs, rng: np.random.Generator
    ) -> None:
        self._search, self._training, self._runs, self._rng = search, training, runs, rng
        self._checks: list[Check] = []
        self._overlooked = FurtherRoots()
        surface = training.fit(search)
        self._agreement = Agreement.of(surface, [], search.dimension)
        self._near_roots, self._near_share, self._failed_early = (
            DirectionMixture(search.dimension),
            0.0,
            False,
        )
        self._pool = Pool(surface, self._near_roots, POOL, rng)
        for _ in range(1 + search.dimension // 10):
            self._pool = Pool(surface, self._pool.next_mixture(), POOL, rng)
        self.needs_all_roots = False

    def run(self, target_cov: float) -> Iterator[Estimate]:
        """Yields an estimate after each round. It ends early if first roots prove misleading."""
        pf = self._pool.pf
        chances, needed = self._plan(pf)
        while True:
            self._check_round(chances, pf)
            correction = self._correction()
            self._learn(correction.pf)
            pf = min(self._pool.pf or 1.0, correction.pf)
            chances, needed = self._plan(max(self._pool.pf, correction.pf))
            enough = len(self._checks) >= needed and correction.hits >= FEWEST_HITS
            reached = enough and correction.cov <= target_cov
            self.needs_all_roots = self._overlooked.calls_for_scans(reached or correction.hits >= 100)
            reached &= not self._overlooked.is_suspect
            estimate = self._estimate(correction, reached, target_cov)
            never_fails = len(self._checks) >= MOST_WITHOUT_FAILURE and not correction.hits
            yield (
                without_failure(estimate, f"in {correction.count:,} directions") if never_fails else estimate
            )
            if reached or never_fails or self.needs_all_roots:
                return

    def with_design_points(self, estimate: Estimate) -> Estimate:
        """Design points come from the surface if it explains the exact roots, since it has many more."""
        agreement = self._agreement
        exact = (agreement.roots, agreement.found * agreement.roots.any(axis=1))
        sample = self._pool.roots(2000) if agreement.unexplained < 0.25 else exact
        return replace(estimate, design_points=find_design_points(*sample)) if estimate.pf else estimate

    def _plan(self, pf: float) -> tuple[Array, float]:
        """Each direction's chance of a check, and the fewest checks that this surface calls for."""
        pool, coefficient, dimension = self._pool, self._agreement.coefficient, self._search.dimension
        errors = pool.weights * pool.surface.errors(pool.directions, pool.prediction)
        error_share = coefficient * min(2 * errors.sum() / pf, 0.5) if pf else 0.5
        targets = [
            (pool.weights, 0.3),  # anywhere, the dismissed directions above all
            (pool.contributions, 0.3 * coefficient),  # inside the beta-sphere
            (errors, error_share),  # where a small error of the surface would matter
            (pool.weights * self._near_roots.density(pool.directions), self._near_share),
        ]
        chances = np.sum(
            [share * (target / target.sum()) for target, share in targets if target.sum() > 0], axis=0
        )
        chances /= chances.sum()
        # The checks' own scatter shows a rare, large error only once it has been drawn. So their number
        # must also suit the errors that the surface is known to make.
        known = math.inf
        if pf > 1e-100 and not self._failed_early:
            known = float(np.sum((errors / pf) ** 2 / chances))
        return chances, min(max(known / 0.1**2, 18 + 2 * dimension, FEWEST_CHECKS), 40 + 20 * dimension)

    def _check_round(self, chances: Array, pf: float) -> None:
        pool, rng, search = self._pool, self._rng, self._search.reaching_for(pf)
        count = max(SMALLEST_ROUND, self._runs.batch, len(self._checks) // 7)
        count = min(count, max(5 * self._runs.remaining // search.longest, 1))
        chosen = _spread_draw(pool.directions, chances, count, rng)
        check_chance = max(self._overlooked.check_chance, 0.5 * (pool.surface.misfit > ROUGH_MISFIT))
        directions = pool.directions[chosen]
        guesses = map(pool.surface.guess, directions, pool.prediction.distance[chosen])
        source = list(
            map(search.along, directions, guesses, [RootCheck.draw(check_chance, rng) for _ in chosen])
        )
        rays = list(self._runs.searches(source, longest=search.longest))
        self._training.add(rays)
        weights = pool.weights[chosen] / chances[chosen]
        coefficient = self._agreement.coefficient
        from_surface = coefficient * (pool.pf - weights * pool.prediction.probability[chosen])
        for ray, weight, part in zip(rays, weights.tolist(), from_surface.tolist(), strict=True):
            self._checks.append(Check(ray, weight, part, coefficient**2 * pool.variance * count))
            self._overlooked.add(weight * ray.probability, weight * ray.overlooked)

    def _correction(self) -> Correction:
        """The first half may date from a much poorer surface. The second is unbiased by itself."""
        checks = self._checks
        halves = [checks, checks[len(checks) // 2 :]] if len(checks) >= 2 * FEWEST_CHECKS else [checks]
        return min(map(Correction, halves), key=lambda correction: correction.cov)

    def _learn(self, pf: float) -> None:
        """Refit the surface, and aim the next round also at the failures that it still does not explain."""
        dimension = self._search.dimension
        surface = self._training.fit(self._search)
        self._agreement = agreement = Agreement.of(surface, self._checks, dimension)
        missed = np.abs(agreement.found - agreement.coefficient * agreement.prediction) * (
            agreement.found > 0
        )
        self._near_roots = fit_directions(agreement.roots, missed, pf, uniform_share=0.1)
        self._near_share = 1.5 * agreement.unexplained
        edges, contents = self._training.early_failures(surface, self._search.precision * pf)
        self._failed_early = len(edges) > 0
        if contents.any() and self._near_share < 0.5:
            self._near_roots = fit_directions(edges, contents, pf, uniform_share=0.1).joined(self._near_roots)
            self._near_share = 0.5
        mixture = self._pool.next_mixture()
        if self._near_share > 0.1:
            mixture = mixture.joined(self._near_roots)
        size = max(POOL, min(40 * len(self._checks), 2_000_000 // dimension))
        self._pool = Pool(surface, mixture, size, self._rng)

    def _estimate(self, correction: Correction, reached: bool, target_cov: float) -> Estimate:
        estimate = Estimate(
            pf=correction.pf,
            cov=correction.cov if correction.hits else None,
            interval=correction.interval(),
            status="converged" if reached else "budget",
            diverged_share=correction.diverged_share,
            details={
                "directions": self._training.rays,
                "spot_checks": len(self._checks),
                "surface_pf": self._pool.pf,
                "surface_misfit": self._pool.surface.misfit,
            },
        )
        estimate = allow_for_lost_runs(estimate, correction.high - correction.low, target_cov)
        return self._overlooked.allow_for(estimate)


def _spread_draw(directions: Array, chances: Array, count: int, rng: np.random.Generator) -> Array:
    """Systematic sampling round a random great circle: each keeps its chance, and the draws do not bunch."""
    order = np.argsort(np.arctan2(*(directions @ rng.standard_normal((directions.shape[1], 2))).T.copy()))
    marks = (np.arange(count) + rng.random()) / count
    return order[np.minimum(np.searchsorted(np.cumsum(chances[order]), marks), len(order) - 1)]
