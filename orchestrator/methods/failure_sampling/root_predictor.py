"""What the lines so far say about the next: how many roots to expect, and where."""

from collections import deque
from itertools import pairwise
from statistics import median

import numpy as np

from orchestrator.methods.failure_sampling.lines import Finding, Prediction, mass
from orchestrator.methods.protocol import Array

FINEST_STEP = 0.125
MEMORY = 400
"""How many roots the prediction is fitted to."""
RIDGE = 1.0
"""The first guess at the gradient weighs as much as this many lines."""


class RootPredictor:
    """Predicts a root as a linear function of the other variables, starting from this `gradient`."""

    def __init__(self, gradient: Array) -> None:
        self.step = 1.0
        """The step of the grid that lines are scanned on."""
        self.too_narrow = False
        """Whether intervals that matter are narrower than the finest grid."""
        self._sides: set[int] = set()
        self._margin_slopes: deque[float | None] = deque(maxlen=20)
        self._roots: deque[tuple[Array, float]] = deque(maxlen=MEMORY)
        self._misses = deque([0.7], maxlen=25)
        self._first_gradient = self._gradient = gradient
        self._intercept = 0.0
        self._unfitted = self._lines = self._blocked = 0

    @property
    def several_roots(self) -> bool:
        return len(self._sides) > 1

    @property
    def one_root(self) -> bool:
        """Whether scans have found roots, and all with failure on the same side."""
        return len(self._sides) == 1

    def predict(self, others: Array) -> Prediction:
        slopes = [slope for slope in self._margin_slopes if slope]
        smooth = len(slopes) >= 0.75 * len(self._margin_slopes)
        error = max(1.5 * median(self._misses), 0.25)
        slope, cautious = median(slopes) if smooth else None, self._blocked > 0.03 * self._lines
        return Prediction(min(self._sides), self._root_at(others), error, slope, cautious)

    def weakest(self) -> Array | None:
        """The other variables at the predicted design point."""
        if self.several_roots or not self._roots:
            return None
        return -self._intercept * self._gradient / (1 + self._gradient @ self._gradient)

    def learn_shape(self, scanned: Finding, negligible: float) -> bool:
        """Whether this scan shows that earlier lines may have missed more than `negligible`."""
        had_several, step = self.several_roots, self.step
        self._sides |= {crossing.side for crossing in scanned.crossings}
        self._margin_slopes.extend(crossing.slope for crossing in scanned.crossings)
        intervals = pairwise(crossing.position for crossing in scanned.crossings)
        if any(end - start < step and mass(start, end) > negligible for start, end in intervals):
            self.too_narrow |= step == FINEST_STEP
            self.step = max(step / 2, FINEST_STEP)
        return self.several_roots != had_several or self.step != step

    def learn_root(self, others: Array, finding: Finding) -> None:
        self._lines += 1
        self._blocked += bool(np.isnan(finding.probability))
        if self.several_roots or np.isnan(finding.probability):
            return
        if not finding.crossings:
            self._misses.append(2.0)
            return
        root = finding.crossings[0].position
        if self._roots:
            self._misses.append(abs(root - self._root_at(others)))
        self._roots.append((others, root))
        self._unfitted += 1
        if self._unfitted > len(self._roots) // 8:
            self._refit()

    def _root_at(self, others: Array) -> float:
        return self._intercept + float(self._gradient @ others)

    def _refit(self) -> None:
        """Ridge regression, in which the far roots of strong structures count for less."""
        others, roots = map(np.array, zip(*self._roots, strict=True))
        weights = 1 / (1 + (roots - np.median(roots)) ** 2 / 4)
        centre, level = (np.average(each, axis=0, weights=weights) for each in (others, roots))
        offsets = others - centre
        unexplained = roots - level - offsets @ self._first_gradient
        normal_matrix = (offsets.T * weights) @ offsets + RIDGE * np.eye(len(centre))
        change = np.linalg.solve(normal_matrix, (offsets.T * weights) @ unexplained)
        self._gradient = self._first_gradient + change
        self._intercept = float(level - self._gradient @ centre)
        self._unfitted = 0
