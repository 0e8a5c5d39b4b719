"""The samples of failure sampling: which line to search next, and what each finished one teaches."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from orchestrator.methods.fs_guide import Guide
from orchestrator.methods.fs_lines import LONGEST_FOLLOW, Finding, follow
from orchestrator.methods.fs_scan import scan
from orchestrator.methods.learning import Draw, Learning
from orchestrator.methods.mixture import Mixture, fit_centres
from orchestrator.methods.modes import FailureSample
from orchestrator.methods.protocol import Array, DesignPoint, Problem, Search
from orchestrator.methods.roots import Line
from orchestrator.methods.survey import Survey

NEGLIGIBLE = 1e-3
"""A line is searched far enough to leave only this part of the probability beyond it."""
SHORTEST_REACH, BLIND_REACH, LONGEST_REACH = 3.5, 8.5, 12.0
CHECKED = frozenset(3**power for power in range(1, 20))
"""After this many lines, one is scanned from end to end, to test that one root is all there is."""
FIRST_ROUND = 16


@dataclass(frozen=True)
class SearchedLine:
    """`counted` is false for a line that was scanned only as a check."""

    draw: Draw
    finding: Finding
    scanned: bool
    counted: bool


class Samples:
    """Lines along the control variable, each through one draw of the others."""

    def __init__(
        self, problem: Problem, control: int, first_look: Survey, *, shifted: bool, scan_all: bool
    ) -> None:
        self._problem, self._control, self._shifted, self._scan_all = problem, control, shifted, scan_all
        crossings = first_look.crossings[: 0 if first_look.origin_fails else None]
        self._starts = np.delete(crossings, control, axis=1)
        starts = Mixture.around(self._starts, first_look.masses) if len(crossings) else None
        fit = self._fit if shifted else None
        self.learning = Learning(problem.dimension - 1, starts, first_look.rough_pf, fit, FIRST_ROUND)
        self.guide = Guide(_first_slopes(first_look.crossings, control))
        self._roots = FailureSample(problem.dimension)
        self._tallied: dict[object, list[tuple[float, Finding]]] = {}
        self._drawn = 0

    @property
    def longest(self) -> int:
        """The most runs that one line may now take."""
        return LONGEST_FOLLOW if self._follows else math.ceil(4 * LONGEST_REACH / self.guide.step) + 12

    @property
    def shown(self) -> list[tuple[float, Finding]]:
        """The weights and findings behind the estimate."""
        return self._tallied.get(self.learning.shown, [])

    def design_points(self) -> tuple[DesignPoint, ...]:
        return self._roots.design_points() if self.learning.shown.mean < 0.5 else ()

    def scan_weakest(self) -> Search[SearchedLine]:
        """The line through the nearest failure known, which shows on which side the control fails."""
        others = self._starts[:1] if len(self._starts) else np.zeros((1, self._problem.dimension - 1))
        draw = Draw(others, np.ones(1), self.learning.round)
        return _labelled(self._scan(draw, 0.5), draw, scanned=True, counted=False)

    def searches(self, rng: np.random.Generator) -> Iterator[Search[SearchedLine]]:
        """Ends when `longest` changes."""
        longest = self.longest
        while self.longest == longest:
            draw, chance = self.learning.draw(1, rng), rng.random()
            self._drawn += 1
            if not self._follows:
                yield _labelled(self._scan(draw, chance), draw, scanned=True, counted=True)
                continue
            searches = [_labelled(self._follow(draw, chance), draw, scanned=False, counted=True)]
            if self._drawn in CHECKED:
                searches.append(_labelled(self._scan(draw, chance), draw, scanned=True, counted=False))
            yield from searches

    def record(self, line: SearchedLine) -> None:
        draw, finding, learning = line.draw, line.finding, self.learning
        others, weight = draw.points[0], float(draw.weights[0])
        if line.scanned and self.guide.learn_shape(finding, 0.2 * learning.rough_pf / max(weight, 1e-300)):
            learning.start_again()
        self.guide.learn_root(others, finding)
        if not line.counted:
            return
        if learning.counts(draw):
            learning.tally.add(
                finding.probability,
                weight=weight,
                low=finding.low,
                high=finding.high,
                diverged=finding.diverged,
            )
            self._tallied.setdefault(learning.tally, []).append((weight, finding))
        learning.learn(draw, np.array([finding.low]), np.array([finding.high - finding.low]))
        if finding.low > 0:
            self._record_roots(others, weight * finding.low, finding)

    @property
    def _follows(self) -> bool:
        return self.guide.one_root and not self._scan_all

    def _record_roots(self, others: Array, contribution: float, finding: Finding) -> None:
        """A line that mostly fails owes that to the other variables, so it stands at the control's median."""
        positions = np.array(
            [crossing.position for crossing in finding.crossings] if finding.low < 0.5 else [0.0]
        )
        shares = np.exp(-(positions**2) / 2)
        points = np.insert(np.tile(others, (len(positions), 1)), self._control, positions, axis=1)
        self._roots.add(points, contribution * shares / shares.sum())

    def _fit(self, others: Array, weights: Array) -> Mixture:
        """The roots' regression finds the weak side from far fewer lines than their weighted mean does."""
        weakest = self.guide.weakest()
        priors = np.vstack([*([] if weakest is None else [weakest]), *self._starts[:8]] or [0 * others[0]])
        return fit_centres(others, weights, priors)

    def _follow(self, draw: Draw, chance: float) -> Search[Finding]:
        slack = self.learning.rough_pf / max(float(draw.weights[0]), 1e-300) if self._shifted else 0.0
        return follow(self._line(draw), self.guide.forecast(draw.points[0]), self._reach(draw), slack, chance)

    def _scan(self, draw: Draw, chance: float) -> Search[Finding]:
        """The grid is offset by chance, so that no narrow interval is always missed."""
        step, reach = self.guide.step, self._reach(draw)
        grid = np.arange(-reach - chance * step, reach + step, step)
        return scan(self._line(draw), grid, self.longest)

    def _line(self, draw: Draw) -> Line:
        through = np.insert(draw.points[0], self._control, 0.0)
        along = np.eye(1, len(through), self._control)[0]
        return Line(lambda position: through + position * along, self._problem.margin)

    def _reach(self, draw: Draw) -> float:
        if self.learning.rough_pf == 0:
            return BLIND_REACH
        beyond = NEGLIGIBLE * self.learning.rough_pf / max(float(draw.weights[0]), 1e-300)
        return min(max(-float(ndtri(min(beyond, 0.5))), SHORTEST_REACH), LONGEST_REACH - 1)


def _labelled(search: Search[Finding], draw: Draw, *, scanned: bool, counted: bool) -> Search[SearchedLine]:
    return SearchedLine(draw, (yield from search), scanned, counted)


def _first_slopes(crossings: Array, control: int) -> Array:
    """How the root would move with the other variables, if the surface were a plane at the nearest crossing."""
    others = np.delete(crossings, control, axis=1)
    if len(crossings) == 0 or abs(crossings[0, control]) < 0.1 * np.linalg.norm(crossings[0]):
        return np.zeros(others.shape[1])
    return -others[0] / crossings[0, control]
