"""Where a line crosses from safe to failed: bracketing, dips between probes, and the root in a bracket.

scipy's root finders call the function themselves, and need a number from every call. This one is a
Search, so that many advance side by side, and it takes diverged and lost runs as they come.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from orchestrator.methods.protocol import Array, Mask, Search

MOST_LOST = 3
"""A bracket is given up after this many lost runs."""
TRUSTED_STEP = 8
"""A root is taken from a fit, with no run to confirm it, up to this many tolerances from a probe."""
position_of = attrgetter("position")


@dataclass(frozen=True)
class Probe:
    """One run on a line. Its margin is -inf if it diverged, and NaN if it was lost."""

    position: float
    margin: float
    values: Array | None = None

    @property
    def failed(self) -> bool:
        return self.margin <= 0

    @property
    def lost(self) -> bool:
        return math.isnan(self.margin)


@dataclass(frozen=True)
class Line:
    """Any path through standard normal space, and the system's margin from its limit states' values."""

    point_at: Callable[[float], Array]
    margin: Callable[[Array], Array]

    def probe(self, position: float) -> Search[Probe]:
        values = yield self.point_at(position)[None, :]
        return Probe(position, float(self.margin(values)[0]), values[0])

    def probe_all(self, positions: Array) -> Search[list[Probe]]:
        margins = self.margin((yield np.array([self.point_at(position) for position in positions])))
        return [Probe(float(at), float(margin)) for at, margin in zip(positions, margins, strict=True)]


@dataclass(frozen=True)
class Root:
    """A crossing, and the nearest probes on either side of it."""

    position: float
    safe: Probe
    failed: Probe
    probes: tuple[Probe, ...]
    """The runs that this search made."""
    blocked: bool = False
    """Lost runs kept the bracket open: the root may be anywhere from `safe` to `failed`."""

    @property
    def diverged(self) -> bool:
        """Whether the failure beyond the root is known only from a diverged run."""
        return self.failed.margin == -math.inf


def first_bracket(marks: Array, beyond: Mask) -> tuple[Array, Array]:
    """One step of multisection: in each row, the two marks on either side of the first crossing.

    `beyond` says which inner marks have crossed. Unlike `find_root`, this runs them side by side and uses
    only their signs.
    """
    rows, first = range(len(marks)), np.pad(beyond, [(0, 0), (0, 1)], constant_values=True).argmax(axis=1)
    return marks[rows, first], marks[rows, first + 1]


def is_dip(left: Probe, centre: Probe, right: Probe) -> bool:
    """Whether three margins have one sign and the middle one is nearest to zero, so that roots may lie between."""
    sizes = [abs(probe.margin) for probe in (left, centre, right)]
    alike = left.failed == centre.failed == right.failed
    return alike and math.isfinite(sum(sizes)) and sizes[1] < min(sizes[0], sizes[2])


def find_root(line: Line, known: Sequence[Probe], *, tolerance: float, most_runs: int) -> Search[Root]:
    """Close in on the root between `known[0]` and `known[1]`, of which one is safe and one failed.

    Any further known probes on the line help the fit. It interpolates where three probes lie on a
    monotone parabola, and bisects elsewhere: on jumps, flats, pass or fail, and next to diverged runs.
    """
    safe, failed = sorted(known[:2], key=lambda probe: probe.failed)
    made: list[Probe] = []
    widths: list[float] = []
    while True:
        probes = [*known, *made]
        low, high = sorted((safe.position, failed.position))
        lost = sorted(probe.position for probe in probes if probe.lost and low < probe.position < high)
        position, error = _interpolate(safe, failed, probes)
        step = min(position - low, high - position)
        if high - low <= 2 * tolerance or (error <= tolerance and step <= TRUSTED_STEP * tolerance):
            return Root(position, safe, failed, tuple(made))
        if len(made) >= most_runs or sum(probe.lost for probe in made) >= MOST_LOST:
            return Root(position, safe, failed, tuple(made), blocked=bool(lost))
        widths.append(high - low)
        if len(widths) > 3 and widths[-1] > widths[-4] / 2:
            position = (low + high) / 2
        position = min(max(position, low + tolerance), high - tolerance)
        probe = yield from line.probe(_step_round(position, lost, low, high, tolerance))
        made.append(probe)
        if not probe.lost:
            safe, failed = (safe, probe) if probe.failed else (probe, failed)


def parabola_roots(first: Probe, second: Probe, third: Probe) -> list[float]:
    """Where the parabola through three probes is zero, in rising order."""
    scale = max(abs(first.margin), abs(second.margin), abs(third.margin)) or 1.0
    near = (second.margin - first.margin) / scale / (second.position - first.position)
    far = (third.margin - first.margin) / scale / (third.position - first.position)
    square = (far - near) / (third.position - second.position)
    slope = near - square * (second.position - first.position)
    value = first.margin / scale
    discriminant = slope * slope - 4 * square * value
    if discriminant < 0:
        return []
    half = -(slope + math.copysign(math.sqrt(discriminant), slope)) / 2
    steps = ([value / half] if half else []) + ([half / square] if square else [])
    return sorted(first.position + step for step in steps)


def secant_root(first: Probe, second: Probe) -> float:
    """Where the straight line through two probes is zero; infinite if it is level."""
    if first.margin == second.margin:
        return math.inf
    fraction = first.margin / (first.margin - second.margin)
    return first.position + (second.position - first.position) * fraction


def _interpolate(safe: Probe, failed: Probe, probes: Sequence[Probe]) -> tuple[float, float]:
    """The best guess at the root, and how far off it may be."""
    middle = (safe.position + failed.position) / 2
    if not (math.isfinite(safe.margin) and math.isfinite(failed.margin)):
        return middle, math.inf
    low, high = sorted((safe.position, failed.position))
    outside = [probe for probe in probes if math.isfinite(probe.margin) and not low <= probe.position <= high]
    if not outside:
        return secant_root(safe, failed), math.inf
    three = (safe, failed, min(outside, key=lambda probe: abs(probe.position - middle)))
    if not _is_monotone(*sorted(three, key=position_of)):
        return middle, math.inf
    root = min(parabola_roots(*three), key=lambda root: abs(root - middle), default=middle)
    root = min(max(root, low), high)
    nearest = sorted(three, key=lambda probe: abs(probe.position - root))
    return root, abs(root - secant_root(nearest[0], nearest[1]))


def _is_monotone(left: Probe, centre: Probe, right: Probe) -> bool:
    """Whether the parabola through these has no turning point between them (after Chandrupatla)."""
    if left.margin == right.margin:
        return False
    along = (centre.position - left.position) / (right.position - left.position)
    rise = (centre.margin - left.margin) / (right.margin - left.margin)
    return 0.9 * along**2 < rise < 1 - 0.9 * (1 - along) ** 2


def _step_round(position: float, lost: list[float], low: float, high: float, tolerance: float) -> float:
    """The position to try: beside a single lost run, and in the wider gap beside several."""
    if not lost or (len(lost) == 1 and abs(position - lost[0]) > tolerance):
        return position
    edge, end = (lost[0], low) if lost[0] - low > high - lost[-1] else (lost[-1], high)
    step = (end - edge) / 2
    return edge + (step if len(lost) > 1 else math.copysign(min(abs(step), 3 * tolerance), step))


def slope_between(first: Probe, second: Probe) -> float:
    """The size of the margin's slope."""
    if first.position == second.position:
        return 0.0
    return abs((first.margin - second.margin) / (first.position - second.position))
