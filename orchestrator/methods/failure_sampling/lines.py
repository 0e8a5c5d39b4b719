"""The probability of failure along one line in the control variable (Eamon and Charumas, step 3).

Positions are the control variable's standard normal value.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

from scipy.special import ndtr, ndtri

from orchestrator.methods.common.roots import (
    MOST_LOST,
    Line,
    Probe,
    Root,
    find_root,
    position_of,
    secant_root,
    slope_between,
)
from orchestrator.methods.protocol import Search

TOLERANCE = 0.01
TRUSTED_SECANT = 0.06
"""How far beyond its last run a secant may place the root of a smooth response."""
FARTHEST = 16.0
"""A smooth response is followed past the reach as far as this, to show the whole resistance."""
LONGEST_STRIDE = 4.0
MOST_STRIDES = 16
MOST_BISECTIONS = 10
LONGEST_SEARCH = MOST_STRIDES + MOST_BISECTIONS


@dataclass(frozen=True)
class Crossing:
    """`side` is 1 if the structure fails above `position`, and -1 if below."""

    position: float
    side: int
    slope: float | None = None
    """The size of the margin's slope. None at a jump, or where it was not measured."""


@dataclass(frozen=True)
class Finding:
    """`low` and `high` count lost runs as safe and as failed. `probability` is NaN if they hide the root."""

    probability: float
    low: float
    high: float
    crossings: tuple[Crossing, ...] = ()
    diverged: float = 0.0

    @property
    def fails_at_low_end(self) -> bool:
        return self.crossings[0].side < 0 if self.crossings else self.probability > 0.5

    @property
    def failing_intervals(self) -> list[tuple[float, float]]:
        edges = [-math.inf, *(crossing.position for crossing in self.crossings), math.inf]
        return list(pairwise(edges))[0 if self.fails_at_low_end else 1 :: 2]


@dataclass(frozen=True)
class Prediction:
    """What earlier lines say of this one's only root. `slope` is None unless the response is smooth."""

    side: int
    position: float
    error: float
    slope: float | None
    cautious: bool = False
    """Whether lost runs have blocked other lines. This one then starts on the safe side, and loses only one."""


def mass(start: float, end: float) -> float:
    """The standard normal probability between two positions, precise in both tails."""
    return float(ndtr(-start) - ndtr(-end) if start > 0 else ndtr(end) - ndtr(start))


def find_only_root(
    line: Line, prediction: Prediction, reach: float, slack: float, chance: float
) -> Search[Finding]:
    """Find a line's only root, starting where it is expected.

    Where the response is not smooth, bisection ends once the bracket holds no more probability than
    `slack`. One run at the random fraction `chance` of that probability then settles it without bias.
    """
    side = prediction.side
    rising = Line(lambda position: line.point_at(side * position), line.margin)
    probes = yield from _bracket(rising, replace(prediction, position=side * prediction.position), reach)
    safe = max((probe for probe in probes if probe.margin > 0), key=position_of, default=None)
    failed = min((probe for probe in probes if probe.failed), key=position_of, default=None)
    if (position := _trusted_secant(probes, prediction.slope)) is not None:
        finding = _beyond(position, diverged=False)
    elif safe is None or failed is None:
        finding = _without_bracket(safe, failed, reach)
    elif prediction.slope or not slack:
        known = [safe, failed, *(probe for probe in probes if probe is not safe and probe is not failed)]
        root = yield from find_root(rising, known, tolerance=TOLERANCE, most_runs=MOST_BISECTIONS)
        finding = _from_root(root)
    else:
        finding = yield from _bisect_and_draw(rising, safe, failed, slack, chance)
    crossings = tuple(Crossing(side * each.position, side) for each in finding.crossings)
    return replace(finding, crossings=crossings)


def _bracket(line: Line, prediction: Prediction, reach: float) -> Search[list[Probe]]:
    """Stride towards the root of a line that fails at its high end, until it is caught or out of reach."""
    probes: list[Probe] = []
    position, stride = prediction.position - prediction.cautious * prediction.error, prediction.error
    most_lost = 1 if prediction.cautious else MOST_LOST
    farthest = FARTHEST if prediction.slope else reach
    while len(probes) < MOST_STRIDES and sum(probe.lost for probe in probes) < most_lost:
        probe = yield from line.probe(min(max(position, -reach), farthest))
        probes.append(probe)
        known = [each for each in probes if not each.lost]
        if probe.lost:
            # Back towards what is known, or else towards the safe side, where solvers have less trouble.
            retreat = min(probe.position, reach) - len(probes) ** 2 / 2
            position = (probe.position + known[-1].position) / 2 if known else retreat
            continue
        if probe.failed != known[0].failed or _trusted_secant(probes, prediction.slope) is not None:
            break
        length = _newton_step(known, prediction.slope) or stride
        length = max(length, stride) if len(known) > 3 else length
        in_sight = probe.position + length < farthest and len(known) < 4
        if probe.position <= -reach if probe.failed else probe.position >= reach and not in_sight:
            break
        position = probe.position + min(length, LONGEST_STRIDE) * (-1 if probe.failed else 1)
        if any(each.lost and abs(each.position - position) < 2 * TOLERANCE for each in probes):
            position -= 4 * TOLERANCE
        stride *= 2
    return probes


def _newton_step(known: list[Probe], usual_slope: float | None) -> float | None:
    """The distance to the root by this line's own slope, or at first by that of other lines."""
    if not usual_slope or not all(math.isfinite(probe.margin) for probe in known[-2:]):
        return None
    slope = usual_slope if len(known) == 1 else slope_between(*known[-2:])
    return max(abs(known[-1].margin) / slope, TOLERANCE) if slope else math.inf


def _trusted_secant(probes: list[Probe], usual_slope: float | None) -> float | None:
    """The root from the last two runs, if it is close by and their slope is like that of other lines."""
    known = [probe for probe in probes if not probe.lost][-2:]
    if not usual_slope or len(known) < 2 or known[0].position == known[1].position:
        return None
    before, last = known
    slope = (before.margin - last.margin) / (last.position - before.position)
    if not 0.5 < slope / usual_slope < 2:
        return None
    root = secant_root(before, last)
    return root if abs(root - last.position) <= TRUSTED_SECANT else None


def _beyond(position: float, diverged: bool) -> Finding:
    probability = mass(position, math.inf)
    return Finding(probability, probability, probability, (Crossing(position, 1),), probability * diverged)


def _from_root(root: Root) -> Finding:
    finding = _beyond(root.position, root.diverged)
    if not root.blocked:
        return finding
    return replace(finding, low=mass(root.failed.position, math.inf), high=mass(root.safe.position, math.inf))


def _without_bracket(safe: Probe | None, failed: Probe | None, reach: float) -> Finding:
    """The line is censored if the search came to the end of the line. Otherwise lost runs have stopped it."""
    if safe and safe.position >= reach:
        return Finding(0.0, 0.0, 0.0)
    if failed and failed.position <= -reach:
        return Finding(1.0, 1.0, 1.0, diverged=float(failed.margin == -math.inf))
    low = mass(failed.position, math.inf) if failed else 0.0
    return Finding(math.nan, low, mass(safe.position, math.inf) if safe else 1.0)


def _bisect_and_draw(line: Line, safe: Probe, failed: Probe, slack: float, chance: float) -> Search[Finding]:
    lost = 0
    for _ in range(MOST_BISECTIONS):
        start, end = safe.position, failed.position
        last = end - start <= 1 and mass(start, end) <= slack
        fraction = (chance + 0.382 * lost) % 1
        position = quantile(start, end, fraction) if last else start + (end - start) * (0.5, 0.3, 0.7)[lost]
        probe = yield from line.probe(position)
        lost += probe.lost
        if lost == MOST_LOST:
            break
        if probe.lost:
            continue
        safe, failed = (safe, probe) if probe.failed else (probe, failed)
        if last:
            settled = _beyond(start if probe.failed else end, failed.margin == -math.inf)
            return replace(settled, crossings=(Crossing((safe.position + failed.position) / 2, 1),))
    middle = (safe.position + failed.position) / 2
    return _from_root(Root(middle, safe, failed, (), blocked=lost == MOST_LOST))


def quantile(start: float, end: float, fraction: float) -> float:
    """The position that has this fraction of the probability between `start` and `end` below it."""
    if start > 0:
        return -quantile(-end, -start, 1 - fraction)
    return float(ndtri(ndtr(start) + fraction * mass(start, end)))
