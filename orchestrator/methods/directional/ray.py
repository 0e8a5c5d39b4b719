"""What the probes along one direction say about the probability of failure in it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from orchestrator.methods.common.roots import Line, Probe, find_root, secant_root
from orchestrator.methods.common.sphere import between
from orchestrator.methods.protocol import Array, Search

RETRY_STEP = 0.05
"""A lost run is tried once more this much further out, and that run then speaks for both."""


@dataclass(frozen=True)
class Stretch:
    """A range of radii that fails, or that lost runs leave undecided."""

    inner: float
    outer: float
    failed: bool = True
    """If undecided, the better guess."""
    decided: bool = True
    diverged: bool = False


@dataclass(frozen=True)
class Ray:
    """One direction's exact result."""

    direction: Array
    stretches: tuple[Stretch, ...]
    probes: tuple[Probe, ...]
    """Every run made on it."""
    overlooked: float = 0.0
    """On average over rays, this is the probability that first roots misjudge, as the checks show it."""

    @cached_property
    def probability(self) -> float:
        """One term of Grooteman's eq. 3."""
        return self._content([stretch for stretch in self.stretches if stretch.failed])

    @cached_property
    def low(self) -> float:
        return self._content([stretch for stretch in self.stretches if stretch.failed and stretch.decided])

    @cached_property
    def high(self) -> float:
        return self._content(self.stretches)

    @cached_property
    def diverged(self) -> float:
        return self._content([stretch for stretch in self.stretches if stretch.diverged])

    @cached_property
    def distance(self) -> float:
        """The distance to the first crossing of the limit state, which is infinite if there is none."""
        failing = [stretch for stretch in self.stretches if stretch.failed]
        if not failing or failing[0].inner > 0:
            return failing[0].inner if failing else math.inf
        for stretch, following in pairwise(failing):
            if stretch.outer < following.inner:
                return stretch.outer
        return failing[-1].outer

    def fails_at(self, radius: float) -> bool:
        return any(stretch.failed and stretch.inner <= radius < stretch.outer for stretch in self.stretches)

    def _content(self, stretches: Sequence[Stretch]) -> float:
        dimension = len(self.direction)
        return min(sum((float(between(dimension, each.inner, each.outer)) for each in stretches), 0.0), 1.0)


class Walk:
    """The probes of one ray, as they are made."""

    def __init__(self, direction: Array, line: Line, origin: Probe, most_runs: int) -> None:
        self.direction = direction
        self.line = line
        self.known = [origin]
        """The probes that were not lost, from the origin outward."""
        self.lost: list[float] = []
        """Where lost runs left a gap."""
        self.made: list[Probe] = []
        self._most_runs = most_runs

    @property
    def remaining(self) -> int:
        return self._most_runs - len(self.made)

    def probe(self, radius: float, *, retry: bool = True) -> Search[Probe]:
        probe = yield from self.line.probe(radius)
        self.made.append(probe)
        if probe.lost and retry:
            probe = yield from self.line.probe(radius + RETRY_STEP)
            self.made.append(probe)
        if probe.lost:
            self.lost.append(radius)
        else:
            self.keep(probe)
        return probe

    def keep(self, probe: Probe) -> None:
        by_radius = {each.position: each for each in (*self.known, probe)}
        self.known = [by_radius[radius] for radius in sorted(by_radius)]

    def resolve(self, tolerance: float) -> Search[Ray]:
        """Find the root at every change of sign, and add up what fails."""
        stretches: list[Stretch] = []
        known = self.known
        start, diverged = 0.0, known[0].margin == -math.inf
        for inner, outer in pairwise(known):
            gaps = [Probe(at, math.nan) for at in self.lost if inner.position < at < outer.position]
            if inner.failed == outer.failed:
                if not gaps:
                    continue
                near, far, root, blocked = inner.position, outer.position, outer.position, True
            else:
                probes = [inner, outer, *known, *gaps]
                found = yield from find_root(self.line, probes, tolerance=tolerance, most_runs=self.remaining)
                self.made.extend(found.probes)
                for probe in (found.safe, found.failed):
                    self.keep(probe)
                root, blocked = found.position, found.blocked
                near, far = sorted((found.safe.position, found.failed.position)) if blocked else (root, root)
            if inner.failed:
                stretches.append(Stretch(start, near, diverged=diverged))
            if blocked:
                stretches.append(Stretch(near, root, inner.failed, decided=False))
                stretches.append(Stretch(root, far, outer.failed, decided=False))
            start = far
            diverged = found.diverged if inner.failed != outer.failed else diverged
        return self.ray(*stretches, *self._last_stretches(start, diverged))

    def ray(self, *stretches: Stretch) -> Ray:
        kept = tuple(each for each in stretches if each.outer > each.inner)
        return Ray(self.direction, kept, tuple(self.made))

    def _last_stretches(self, start: float, diverged: bool) -> list[Stretch]:
        """Beyond the last probe its sign holds, unless the runs there were lost."""
        last = self.known[-1]
        cut_short = any(radius > last.position for radius in self.lost)
        if last.failed:
            end = last.position if cut_short else math.inf
            return [Stretch(start, end, diverged=diverged), Stretch(end, math.inf, decided=False)]
        if not cut_short:
            return []
        root = secant_root(self.known[-2], last) if len(self.known) > 1 else math.inf
        root = root if root > last.position else math.inf
        return [Stretch(last.position, root, False, False), Stretch(root, math.inf, True, False)]
