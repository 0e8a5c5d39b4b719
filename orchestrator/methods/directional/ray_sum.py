"""What the directional methods share: the sum over rays, and the cases that need no sampling."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from orchestrator.methods.common.design_points import FailureSample
from orchestrator.methods.common.intervals import allow_for_lost_runs
from orchestrator.methods.common.running_mean import RunningMean, without_failure
from orchestrator.methods.common.sphere import outside
from orchestrator.methods.directional.line_search import LineSearch
from orchestrator.methods.directional.ray import Ray
from orchestrator.methods.protocol import DesignPoint, Estimate, Runs

MOST_OVERLOOKED = 0.15
"""When checks show first roots to misjudge this share of the probability, every root is sought."""
MOST_WITHOUT_FAILURE = 20_000
"""After this many directions without one failure, the hundred hits of an estimate are out of reach."""

SEVERAL_ROOTS = (
    "Some directions fail and then become safe again, so each was scanned for all its roots. "
    "A failing stretch much shorter than a third of a standard deviation may have been missed."
)


def root_weight(probability: Any) -> Any:
    """A root's weight for the design points. Where a ray mostly fails, it is the safe part that it bounds."""
    return np.minimum(probability, 1 - probability)


class FurtherRoots:
    """What the checks for further roots have shown."""

    def __init__(self) -> None:
        self._total = self._misjudged = 0.0
        self._sightings = 0

    def add(self, probability: float, overlooked: float) -> None:
        """One ray's figures, both weighted."""
        self._total += probability
        self._misjudged += overlooked
        self._sightings += overlooked > 0

    @property
    def share(self) -> float:
        """The probability that first roots misjudge, over what they find."""
        return self._misjudged / self._total if self._total > 0 else 0.0

    @property
    def is_suspect(self) -> bool:
        return self.share > MOST_OVERLOOKED

    @property
    def misleads(self) -> bool:
        return self.is_suspect and self._sightings >= 2

    def calls_for_scans(self, settled: bool) -> bool:
        """Scanning costs ten times the runs, so before the estimate has settled only a gross error counts."""
        return self.misleads and (settled or (self.share > 1 and self._sightings >= 3))

    @property
    def check_chance(self) -> float:
        """The share of further rays to check."""
        return 1.0 if self.is_suspect else 0.25

    def allow_for(self, estimate: Estimate) -> Estimate:
        """The estimate with an interval that covers this error too."""
        if estimate.interval is None or self.share == 0:
            return estimate
        low, high = estimate.interval
        estimate = replace(estimate, interval=(low / (1 + self.share), min(high * (1 + self.share), 1.0)))
        if not self.misleads:
            return estimate
        return estimate.not_converged(
            "Some directions fail and then become safe again, and this estimate takes only their first root. "
            "Raise max_runs, or use the method subset or mc."
        )


class RayMean(RunningMean):
    """Grooteman's eqs. 3 and 4; with weights, Shayanfar's eq. 5."""

    def __init__(self, dimension: int) -> None:
        super().__init__(ceiling=1.0)
        self.roots = FailureSample(dimension)
        self.overlooked = FurtherRoots()

    def add_ray(self, ray: Ray, weight: float = 1.0) -> None:
        probability = ray.probability
        self.add(probability, weight=weight, low=ray.low, high=ray.high, diverged=ray.diverged)
        self.overlooked.add(weight * probability, weight * ray.overlooked)
        if probability > 0 and np.isfinite(ray.distance):
            self.roots.add(ray.distance * ray.direction, weight * root_weight(probability))

    def needs_all_roots(self, target_cov: float) -> bool:
        return self.overlooked.calls_for_scans(settled=self.hits >= 50 or self.has_reached(target_cov))

    @property
    def never_fails(self) -> bool:
        return self.count >= MOST_WITHOUT_FAILURE and self.mean == 0

    def is_finished(self, target_cov: float) -> bool:
        return self.never_fails or (self.has_reached(target_cov) and not self.overlooked.is_suspect)

    def progress(self, target_cov: float) -> Estimate:
        """The estimate while sampling goes on."""
        estimate = self.estimate(target_cov, status="budget", details={"directions": self.count})
        return self.overlooked.allow_for(estimate)

    def result(self, target_cov: float, warnings: tuple[str, ...] = ()) -> Estimate:
        details, modes = {"directions": self.count}, self.roots.design_points()
        estimate = self.estimate(target_cov, design_points=modes, warnings=warnings, details=details)
        if self.never_fails:
            return without_failure(estimate, f"in {self.count:,} directions")
        return self.overlooked.allow_for(estimate)


Simulation = Callable[[LineSearch], Generator[Estimate, None, RayMean]]


def solve_by_rays(
    simulate: Simulation, search: LineSearch, runs: Runs, target_cov: float
) -> Iterator[Estimate]:
    """A simulation's estimates. If first roots prove misleading, it starts again and scans every ray."""
    if needs_no_sampling(search):
        yield from solve_without_sampling(search, runs, target_cov)
        return
    average = yield from simulate(search)
    yield average.result(target_cov)
    if average.needs_all_roots(target_cov):
        average = yield from simulate(replace(search, all_roots=True))
        if average.count:
            yield average.result(target_cov, (SEVERAL_ROOTS,))


def needs_no_sampling(search: LineSearch) -> bool:
    return search.origin.lost or search.dimension == 1


def solve_without_sampling(search: LineSearch, runs: Runs, target_cov: float) -> Iterator[Estimate]:
    """One variable has two directions: scan both. And with the origin lost, no ray has a start."""
    if search.origin.lost:
        warning = "The run with every variable at its median was lost, and every line search starts from it."
        yield Estimate(None, status="unreliable", warnings=(warning,))
        return
    search = replace(search, all_roots=True, precision=1e-3).reaching_for(1e-12)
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
