"""The search for the limit state along one direction (Grooteman, section 2.2)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from orchestrator.methods.common.roots import Line, Probe, is_dip, parabola_roots, secant_root
from orchestrator.methods.common.sphere import between, outside, radius_outside
from orchestrator.methods.directional.ray import Ray, Stretch, Walk
from orchestrator.methods.protocol import Array, Problem, Runs, Search

FIRST_TAIL = math.exp(-8)
"""The paper's first probe is at radius 4. With two variables that leaves this much outside; so do ours."""
DEFAULT_TAIL = 1e-10
HORIZON_TAIL = 1e-30
"""While the probability is unknown, rays are probed out to the first, and followed to the second."""
PRECISION = 0.02
"""The tolerance of a root, and the part of the probability that may lie beyond a ray's reach."""
SCAN_STEP = 0.35
LOST_EDGE = 0.25
"""How closely the start of a stretch of lost runs is located."""
MOST_STEPS = 6
NEAR_MISS = 0.15
"""A margin below this part of the origin's may have passed zero between two probes."""


@dataclass(frozen=True)
class RootCheck:
    """One more run on a ray, to test the assumption that its first root is the only one."""

    place: float
    """Uniform from 0 to 1."""
    chance: float
    """The probability with which the ray was chosen for a check."""

    @classmethod
    def draw(cls, chance: float, rng: np.random.Generator) -> "RootCheck | None":
        chosen, place = rng.random(2).tolist()
        return cls(place, chance) if chosen < chance else None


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
    def start(cls, problem: Problem, runs: Runs, target_cov: float, all_roots: bool = False) -> "LineSearch":
        """Spend one run on the origin. If it fails, the first root says nothing, and all are sought."""
        values = runs.evaluate(np.zeros((1, problem.dimension)))[0]
        scales = np.where(np.isfinite(values) & (values != 0), np.abs(values), 1.0)

        def margin(values: Array) -> Array:
            return problem.margin(values / scales)

        origin = Probe(0.0, float(margin(values)), values)
        precision = min(PRECISION, target_cov)
        search = cls(problem.dimension, margin, origin, precision, all_roots or not origin.margin > 0)
        return search.reaching_for(0.0)

    def reaching_for(self, pf: float) -> "LineSearch":
        """A copy whose rays reach as far as matters for this probability, which is 0 if not yet known."""
        if pf <= 0 and self.origin.failed:
            pf = 0.01
        negligible = max(self.precision * min(pf, 0.1), HORIZON_TAIL) if pf > 0 else DEFAULT_TAIL
        tails = np.array([FIRST_TAIL, negligible, negligible / 30 if pf > 0 else HORIZON_TAIL])
        first, reach, horizon = radius_outside(self.dimension, tails).tolist()
        return replace(self, stops=(first, reach) if reach > first + 1.5 else (reach,), horizon=horizon)

    def out_to(self, radius: float) -> "LineSearch":
        """A copy whose rays are probed at this radius, and searched only if the sign has changed by then."""
        return replace(self, stops=(radius,), horizon=radius, all_roots=False)

    @property
    def longest(self) -> int:
        """The most runs of one ray. That much is set aside for each ray under way, so it is kept small."""
        return 120 if self.all_roots else 30

    def along(
        self, direction: Array, guess: Guess | None = None, check: RootCheck | None = None
    ) -> Search[Ray]:
        """Search one direction."""
        line = Line(lambda radius: radius * direction, self.margin)
        walk = Walk(direction, line, self.origin, self.longest)
        if self.all_roots:
            return (yield from self._scan(walk))
        ray = yield from self._first_root(walk, guess)
        if check is None or walk.lost or not walk.remaining:
            return ray
        radius, stands_for = self._place_check(ray, check.place)
        probe = yield from walk.line.probe(radius)
        walk.made.append(probe)
        if probe.lost or probe.failed == ray.fails_at(radius):
            return replace(ray, probes=tuple(walk.made))
        walk.keep(probe)
        revised = yield from walk.resolve(self.precision)
        return replace(revised, overlooked=stands_for / check.chance)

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
        if not walk.lost:
            yield from self._look_for_dip(walk)
        return (yield from walk.resolve(self.precision))

    def _next_radius(self, safe: list[Probe]) -> float | None:
        """The next radius is just past where the fit through the last probes is zero, or else the next stop."""
        last = safe[-1]
        stop = next((stop for stop in self.stops if stop > last.position + 0.1), None)
        roots = parabola_roots(*safe[-3:]) if len(safe) > 2 else []
        root = min((root for root in roots if root > last.position), default=secant_root(*safe[-2:]))
        if len(safe) > MOST_STEPS or not last.position < root < (stop or self.horizon):
            return stop
        return root + 0.1 * (root - last.position) + self.precision * 2 ** (len(safe) - 1)

    def _look_for_dip(self, walk: Walk) -> Search[None]:
        """A margin that is all but spent after one long step may have been below zero on the way."""
        inner, outer = walk.known[:2]
        if walk.known[-1].failed or outer.margin > NEAR_MISS or outer.position < 3 or walk.remaining < 4:
            return
        probe = yield from walk.probe(outer.position - 1.0)
        if not probe.lost and (deepest := _dip(inner, probe, outer)):
            yield from walk.probe(deepest)

    def _approach_lost(self, walk: Walk) -> Search[None]:
        """Narrow down where the lost runs begin, from the safe side: too many losses stop a campaign."""
        for _ in range(MOST_STEPS + 2):
            last = walk.known[-1]
            gap = min(walk.lost) - last.position
            if last.failed:
                walk.lost.clear()  # The first root lies before them.
            if last.failed or gap <= LOST_EDGE or len(walk.lost) > 2:
                return
            yield from walk.probe(last.position + gap * (0.3 if last.position else 0.55), retry=False)

    def _scan(self, walk: Walk) -> Search[Ray]:
        """Probe the whole ray in even steps, and once more wherever the margin dips toward zero."""
        radius = float(radius_outside(self.dimension, 1 - self.precision / 20))
        lost_in_a_row = 0
        while radius < self.stops[-1] + SCAN_STEP and lost_in_a_row < 2:
            probe = yield from walk.probe(radius)
            lost_in_a_row = lost_in_a_row + 1 if probe.lost else 0
            radius += SCAN_STEP
        for three in list(zip(walk.known, walk.known[1:], walk.known[2:], strict=False)):
            if (deepest := _dip(*three)) and walk.remaining > 2:
                yield from walk.probe(deepest)
        return (yield from walk.resolve(self.precision))

    def _place_check(self, ray: Ray, place: float) -> tuple[float, float]:
        """A radius, and the probability that it stands for.

        It lies behind the root, where the probability does. On a ray with none, anywhere short of the reach.
        """
        if ray.stretches:
            tail = float(outside(self.dimension, ray.stretches[0].inner + 3 * self.precision))
            return float(radius_outside(self.dimension, tail * (1 - place))), tail
        inner = float(radius_outside(self.dimension, 0.7))
        span = max(self.stops[-1] - inner, 0.0)
        radius = inner + place * span
        return radius, span * float(between(self.dimension, radius, radius + 0.01)) / 0.01


def _dip(inner: Probe, middle: Probe, outer: Probe) -> float | None:
    """The bottom of a dip. Unlike `line_scan`, this judges by a parabola, since the probes are unevenly spaced."""
    if not is_dip(inner, middle, outer):
        return None
    # The parabola only has to come half-way to zero, since a real dip is often sharper.
    shifted = (Probe(probe.position, probe.margin - middle.margin / 2) for probe in (inner, middle, outer))
    roots = parabola_roots(*shifted)
    return sum(roots) / 2 if len(roots) == 2 else None
