"""What the directional methods share: the sum over rays, and the cases that need no sampling."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orchestrator.methods.line_search import CHECKED_SHARE, LineSearch
from orchestrator.methods.modes import FailureSample
from orchestrator.methods.protocol import DesignPoint, Estimate, Runs
from orchestrator.methods.ray import Ray
from orchestrator.methods.sphere import outside
from orchestrator.methods.tally import Tally, allow_for_lost_runs

MOST_OVERLOOKED = 0.1
"""When checks show first roots to misjudge this share of the probability, every root is sought."""
MOST_BLIND = 20_000
"""After this many directions without one failure, the hundred hits of an estimate are out of reach."""

SEVERAL_ROOTS = (
    "Some directions fail and then become safe again, so each was scanned for all its roots. "
    "A failing stretch shorter than a third of a standard deviation may have been missed."
)


class RayTally(Tally):
    """Grooteman's eqs. 3 and 4; with weights, Shayanfar's eq. 5."""

    def __init__(self, dimension: int) -> None:
        super().__init__(ceiling=1.0)
        self.surface = FailureSample(dimension)
        self._overlooked = 0.0

    def add_ray(self, ray: Ray, weight: float = 1.0) -> None:
        probability = ray.probability
        self.add(probability, weight=weight, low=ray.low, high=ray.high, diverged=ray.diverged)
        self._overlooked += weight * ray.overlooked
        if probability > 0 and np.isfinite(ray.distance):
            self.surface.add(ray.distance * ray.direction, weight * probability)

    @property
    def needs_all_roots(self) -> bool:
        return first_roots_mislead(self._overlooked, self.mean * self.count)

    @property
    def is_hopeless(self) -> bool:
        return self.count >= MOST_BLIND and self.mean == 0

    def progress(self, target_cov: float) -> Estimate:
        """The estimate while sampling goes on."""
        return self.estimate(target_cov, status="budget", details={"directions": self.count})

    def result(self, target_cov: float, warnings: tuple[str, ...] = ()) -> Estimate:
        estimate = self.estimate(
            target_cov,
            design_points=self.surface.design_points(),
            warnings=warnings,
            details={"directions": self.count},
        )
        if self.needs_all_roots:
            return doubting_first_roots(estimate)
        return without_failure(estimate, f"in {self.count:,} directions") if self.is_hopeless else estimate


def first_roots_mislead(overlooked: float, total: float) -> bool:
    """From the weighted sums, over all rays, of `overlooked` and of `probability`."""
    return overlooked / CHECKED_SHARE > MOST_OVERLOOKED * total


def doubting_first_roots(estimate: Estimate) -> Estimate:
    warning = (
        "Some directions fail and then become safe again, and this estimate takes only their first root. "
        "Its interval does not cover that error. Raise max_runs, or use the method subset or mc."
    )
    return replace(estimate, status="unreliable", warnings=(*estimate.warnings, warning))


def without_failure(estimate: Estimate, where: str) -> Estimate:
    """The result of a search that was given up with runs to spare."""
    warning = (
        f"No run failed {where}, so there is only an upper bound. Check the limit states' sign and units."
    )
    return replace(estimate, status="unreliable", warnings=(*estimate.warnings, warning))


def needs_no_sampling(search: LineSearch) -> bool:
    return search.origin.lost or search.dimension == 1


def solve_without_sampling(search: LineSearch, runs: Runs, target_cov: float) -> Iterator[Estimate]:
    """One variable has two directions: scan both. And with the origin lost, no ray has a start."""
    if search.origin.lost:
        warning = "The run with every variable at its median was lost, and every line search starts from it."
        yield Estimate(None, status="unreliable", warnings=(warning,))
        return
    search = replace(search, all_roots=True, precision=1e-3).aimed_at(1e-12)
    both = (search.along(np.array([sign])) for sign in (1.0, -1.0))
    rays = list(runs.searches(both, longest=search.longest))
    pf, low, high, diverged = np.mean([(ray.probability, ray.low, ray.high, ray.diverged) for ray in rays], 0)
    reach = search.stops[-1]
    error = search.precision * reach  # A tail changes by about its radius for each unit that a root moves.
    estimate = Estimate(
        pf=float(pf),
        cov=error / 2 if pf > 0 else None,
        interval=(float(low * (1 - error)), min(float(high * (1 + error) + outside(1, reach)), 1.0)),
        status="converged",
        design_points=tuple(
            DesignPoint(ray.distance * ray.direction, float(ray.probability / (2 * pf)))
            for ray in sorted(rays, key=lambda ray: ray.distance)
            if ray.probability > 0 and np.isfinite(ray.distance)
        ),
        diverged_share=float(diverged / pf) if pf > 0 else 0.0,
        details={"directions": 2},
    )
    estimate = allow_for_lost_runs(estimate, float(high - low), target_cov)
    yield estimate if pf > 0 else without_failure(estimate, f"within {reach:.1f} standard deviations")
