"""The search for the limit state along one direction (Grooteman, section 2.2)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from orchestrator.methods.protocol import Array, Problem, Runs, Search
from orchestrator.methods.ray import Ray, Stretch, Walk
from orchestrator.methods.roots import Line, Probe, parabola_roots, secant_root
from orchestrator.methods.sphere import outside, radius_outside

FIRST_TAIL = math.exp(-8)
"""The paper's first probe is at radius 4. With two variables that leaves this much outside; so do ours."""
BLIND_TAIL = 1e-10
HORIZON_TAIL = 1e-30
"""While the probability is unknown, rays are probed out to the first, and followed to the second."""
PRECISION = 0.02
"""The tolerance of a root, and the part of the probability that may lie beyond a ray's reach."""
SCAN_STEP = 0.35
LOST_EDGE = 0.25
"""How closely the start of a stretch of lost runs is located."""
MOST_STEPS = 6
CHECKED_SHARE = 0.25
"""The share of rays on which one more run tests the belief that the first root is the only one."""


@dataclass(frozen=True)
class Guess:
    """Where a surface puts the root. With a slope, one run close to it is enough."""

    distance: float
    slope: float | None = None


@dataclass(frozen=True)
class LineSearch:
    """How rays are searched. It is frozen, so that a search under way is not changed by later findings."""

    dimension: int
    margin: Callable[[Array], Array]
    """The system's margin, with each limit state in units of its value at the origin."""
    origin: Probe
    precision: float
    all_roots: bool
    stops: tuple[float, ...] = ()
    """The radii probed on a ray that shows no sign of failing. The last is the reach."""
    horizon: float = 0.0
    """How far a falling margin is followed."""

    @classmethod
    def start(
        cls, problem: Problem, runs: Runs, target_cov: float, *, all_roots: bool = False
    ) -> "LineSearch":
        """Spend one run on the origin. If it fails, the first root says nothing, and all are sought."""
        values = runs.evaluate(np.zeros((1, problem.dimension)))[0]
        scales = np.where(np.isfinite(values) & (values != 0), np.abs(values), 1.0)

        def margin(values: Array) -> Array:
            return problem.margin(values / scales)

        origin = Probe(0.0, float(margin(values)), values)
        precision = min(PRECISION, target_cov)
        return cls(problem.dimension, margin, origin, precision, all_roots or not origin.margin > 0).aimed_at(
            0.0
        )

    def aimed_at(self, pf: float) -> "LineSearch":
        """With rays that reach as far as matters for this probability; 0 if it is not yet known."""
        negligible = max(self.precision * min(pf, 0.1), HORIZON_TAIL) if pf > 0 else BLIND_TAIL
        tails = np.array([FIRST_TAIL, negligible, negligible / 30 if pf > 0 else HORIZON_TAIL])
        first, reach, horizon = radius_outside(self.dimension, tails).tolist()
        return replace(self, stops=(first, reach) if reach > first + 1.5 else (reach,), horizon=horizon)

    def out_to(self, radius: float) -> "LineSearch":
        """With rays that are probed at this radius, and only searched if the verdict has changed by then."""
        return replace(self, stops=(radius,), horizon=radius, all_roots=False)

    @property
    def longest(self) -> int:
        """The most runs of one ray. That much is set aside for each ray under way, so it is kept small."""
        return 120 if self.all_roots else 30

    def check_for(self, rng: np.random.Generator) -> float | None:
        """The `check` of the next ray."""
        chosen, where = rng.random(2)
        return float(where) if chosen < CHECKED_SHARE else None

    def along(self, direction: Array, guess: Guess | None = None, check: float | None = None) -> Search[Ray]:
        """Search one direction. `check`, from 0 to 1, places a run that looks for further roots."""
        walk = Walk(
            direction, Line(lambda radius: radius * direction, self.margin), self.origin, self.longest
        )
        if self.all_roots:
            return (yield from self._scan(walk))
        ray = yield from self._first_root(walk, guess)
        if check is None or walk.lost or not walk.remaining:
            return ray
        radius = self._check_radius(ray, check)
        probe = yield from walk.line.probe(radius)
        walk.made.append(probe)
        if probe.lost or probe.failed == ray.fails_at(radius):
            return replace(ray, probes=tuple(walk.made))
        walk.keep(probe)
        revised = yield from walk.resolve(self.precision)
        return replace(revised, overlooked=abs(revised.probability - ray.probability))

    def _first_root(self, walk: Walk, guess: Guess | None) -> Search[Ray]:
        """Step outward until a run fails, then close in on the root."""
        radius: float | None = self.stops[0]
        if guess is not None and guess.distance < self.horizon:
            radius = guess.distance + self.precision
        while radius is not None:
            probe = yield from walk.probe(radius)
            if guess is not None and guess.slope is not None and probe.margin != 0:
                step = probe.margin / guess.slope
                if abs(step) <= 4 * self.precision and len(walk.made) == 1:
                    return walk.ray(Stretch(max(probe.position - step, 0.0), math.inf))
            if probe.lost:
                yield from self._approach_lost(walk)
            radius = None if probe.lost or probe.failed else self._next_radius(walk.known)
        return (yield from walk.resolve(self.precision))

    def _next_radius(self, safe: list[Probe]) -> float | None:
        """Just past where the fit through the last probes is zero, or else the next stop."""
        last = safe[-1]
        stop = next((stop for stop in self.stops if stop > last.position + 0.1), None)
        roots = parabola_roots(*safe[-3:]) if len(safe) > 2 else []
        root = min((root for root in roots if root > last.position), default=secant_root(*safe[-2:]))
        if len(safe) > MOST_STEPS or not last.position < root < (stop or self.horizon):
            return stop
        return root + 0.1 * (root - last.position) + self.precision * 2 ** (len(safe) - 1)

    def _approach_lost(self, walk: Walk) -> Search[None]:
        """Narrow down where the lost runs begin, mostly from the safe side."""
        for _ in range(MOST_STEPS):
            last = walk.known[-1]
            gap = min(walk.lost) - last.position
            if last.failed:
                walk.lost.clear()  # The first root lies before them.
            if last.failed or gap <= LOST_EDGE or len(walk.lost) > 2:
                return
            yield from walk.probe(last.position + gap * (0.4 if last.position else 0.6), retry=False)

    def _scan(self, walk: Walk) -> Search[Ray]:
        """Probe the whole ray in even steps. A failing or safe stretch shorter than one may be missed."""
        radius = float(radius_outside(self.dimension, 1 - self.precision / 20))
        lost_in_a_row = 0
        while radius < self.stops[-1] + SCAN_STEP and lost_in_a_row < 2:
            probe = yield from walk.probe(radius)
            lost_in_a_row = lost_in_a_row + 1 if probe.lost else 0
            radius += SCAN_STEP
        return (yield from walk.resolve(self.precision))

    def _check_radius(self, ray: Ray, check: float) -> float:
        """Behind the root, where the probability lies. On a ray with none, anywhere short of the reach."""
        if ray.stretches:
            tail = outside(self.dimension, ray.stretches[0].inner + 3 * self.precision)
            return float(radius_outside(self.dimension, tail * (1 - check)))
        inner = float(radius_outside(self.dimension, 0.7))
        return inner + check * max(self.stops[-1] - inner, 0.0)
