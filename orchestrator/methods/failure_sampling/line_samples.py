"""The samples of failure sampling: which line to search next, and what is kept from each finished one."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from orchestrator.methods.common.adaptive_density import AdaptiveDensity, Draw
from orchestrator.methods.common.axis_search import AxisSearch
from orchestrator.methods.common.design_points import FailureSample
from orchestrator.methods.common.mixture import Mixture, fit_centres
from orchestrator.methods.common.roots import Line
from orchestrator.methods.common.running_mean import RunningMean
from orchestrator.methods.failure_sampling.line_scan import coarse_scan, scan
from orchestrator.methods.failure_sampling.lines import (
    LONGEST_SEARCH,
    Finding,
    find_only_root,
    mass,
    quantile,
)
from orchestrator.methods.failure_sampling.root_predictor import RootPredictor
from orchestrator.methods.protocol import Array, DesignPoint, Problem, Search

NEGLIGIBLE = 1e-3
"""A line is searched far enough to leave only this part of the probability beyond it."""
SHORTEST_REACH, DEFAULT_REACH, LONGEST_REACH = 3.5, 8.5, 12.0
CHECKED = frozenset(3**power for power in range(1, 20))
"""After this many lines, one is scanned from end to end, to test that one root is all there is."""
FIRST_ROUND = 24


@dataclass(frozen=True)
class SearchedLine:
    """`counted` is false for a line that was scanned only as a check."""

    draw: Draw
    chance: float
    finding: Finding
    scanned: bool
    counted: bool


class Samples:
    """Lines along the control variable, each through one draw of the others."""

    def __init__(
        self, problem: Problem, control: int, on_axes: AxisSearch, *, shifted: bool, scan_all: bool
    ) -> None:
        self._problem, self._control, self._shifted, self._told_to_scan = problem, control, shifted, scan_all
        crossings = on_axes.crossings[: 0 if on_axes.origin_fails else None]
        self._starts = np.delete(crossings, control, axis=1)
        starts = Mixture.around(self._starts, on_axes.masses) if len(crossings) else None
        fit = self._fit if shifted else None
        self.density = AdaptiveDensity(problem.dimension - 1, starts, on_axes.rough_pf, fit, FIRST_ROUND)
        self.predictor = RootPredictor(_first_gradient(on_axes.crossings, control))
        self._failures = FailureSample(problem.dimension)
        self._averaged: dict[RunningMean, list[tuple[float, Finding]]] = {}
        self._drawn = 0

    @property
    def longest(self) -> int:
        """The most runs that one line may now take."""
        return (
            LONGEST_SEARCH
            if self._expects_one_root
            else math.ceil(4 * LONGEST_REACH / self.predictor.step) + 12
        )

    @property
    def reported(self) -> list[tuple[float, Finding]]:
        """The weights and findings behind the estimate."""
        return self._averaged.get(self.density.reported, [])

    def design_points(self) -> tuple[DesignPoint, ...]:
        return self._failures.design_points() if self.density.reported.mean < 0.5 else ()

    def scan_weakest(self) -> Search[SearchedLine]:
        """The line through the nearest failure known, which shows on which side the control fails."""
        others = self._starts[:1] if len(self._starts) else np.zeros((1, self._problem.dimension - 1))
        draw = Draw(others, np.ones(1), self.density.round)
        return self._search(draw, 0.5, scanned=True, counted=False)

    def next_searches(self, rng: np.random.Generator) -> list[Search[SearchedLine]]:
        """The searches of one new line, which now and then is also scanned as a check."""
        draw, chance = self.density.draw(1, rng), rng.uniform(1e-9, 1 - 1e-9)
        searches = [self._search(draw, chance, scanned=not self._expects_one_root, counted=True)]
        self._drawn += 1
        if self._drawn in CHECKED and not self._scans_all:
            searches.append(self._search(draw, chance, scanned=True, counted=False))
        return searches

    def record(self, line: SearchedLine) -> None:
        draw, finding, density = line.draw, line.finding, self.density
        others, weight = draw.points[0], float(draw.weights[0])
        if line.scanned and self.predictor.learn_shape(finding, 0.2 * self._even_share(draw)):
            density.start_again()
        self.predictor.learn_root(others, finding)
        if not line.counted:
            return
        if density.counts(draw):
            density.average.add(finding.probability, weight, finding.low, finding.high, finding.diverged)
            self._averaged.setdefault(density.average, []).append((weight, finding))
        density.learn(draw, np.array([finding.low]), np.array([finding.high - finding.low]))
        if finding.low > 0:
            self._record_failures(line)

    @property
    def _expects_one_root(self) -> bool:
        return self.predictor.one_root and not self._scans_all

    @property
    def _scans_all(self) -> bool:
        return self._told_to_scan or self.predictor.several_roots

    def _record_failures(self, line: SearchedLine) -> None:
        """One point of each failing interval, placed by chance, makes a fair sample of the failure domain."""
        for start, end in line.finding.failing_intervals:
            point = np.insert(line.draw.points[0], self._control, quantile(start, end, line.chance))
            self._failures.add(point, line.draw.weights[0] * mass(start, end))

    def _fit(self, others: Array, weights: Array) -> Mixture:
        """The roots' regression finds the weak side from far fewer lines than their weighted mean does."""
        weakest = self.predictor.weakest()
        priors = np.vstack([*([] if weakest is None else [weakest]), *self._starts[:8]] or [0 * others[0]])
        return fit_centres(others, weights, priors)

    def _search(self, draw: Draw, chance: float, *, scanned: bool, counted: bool) -> Search[SearchedLine]:
        """All that the search takes from earlier lines is fixed now, however late it starts."""
        search = self._scan(draw, chance, counted) if scanned else self._find_only_root(draw, chance)

        def labelled() -> Search[SearchedLine]:
            return SearchedLine(draw, chance, (yield from search), scanned, counted)

        return labelled()

    def _find_only_root(self, draw: Draw, chance: float) -> Search[Finding]:
        slack = self._even_share(draw) if self._shifted else 0.0
        return find_only_root(
            self._line(draw), self.predictor.predict(draw.points[0]), self._reach(draw), slack, chance
        )

    def _scan(self, draw: Draw, chance: float, counted: bool) -> Search[Finding]:
        """The grid is offset by chance, so that no narrow interval is always missed."""
        step, reach = self.predictor.step, self._reach(draw)
        grid = np.arange(-reach - chance * step, reach + step, step)
        if counted and not self._scans_all:
            return coarse_scan(self._line(draw), grid, self.longest, chance)
        return scan(self._line(draw), grid, self.longest)

    def _line(self, draw: Draw) -> Line:
        through = np.insert(draw.points[0], self._control, 0.0)
        along = np.eye(1, len(through), self._control)[0]
        return Line(lambda position: through + position * along, self._problem.margin)

    def _even_share(self, draw: Draw) -> float:
        """The probability with which this line would contribute as much as the average one."""
        return self.density.rough_pf / max(float(draw.weights[0]), 1e-300)

    def _reach(self, draw: Draw) -> float:
        if self.density.rough_pf == 0:
            return DEFAULT_REACH
        beyond = NEGLIGIBLE * self._even_share(draw)
        return min(max(-float(ndtri(min(beyond, 0.5))), SHORTEST_REACH), LONGEST_REACH - 1)


def _first_gradient(crossings: Array, control: int) -> Array:
    """How the root would move with the other variables, if the surface were a plane at the nearest crossing."""
    others = np.delete(crossings, control, axis=1)
    if len(crossings) == 0 or abs(crossings[0, control]) < 0.1 * np.linalg.norm(crossings[0]):
        return np.zeros(others.shape[1])
    return -others[0] / crossings[0, control]
