"""A limit on each move of a design, since the surrogate is reliable only near the designs that have had runs."""

import numpy as np

from orchestrator.methods.kriging import tuning
from orchestrator.methods.protocol import Array


class MoveLimit:
    """It halves when the design turns back, and grows by half while it holds back moves in one direction."""

    def __init__(self, span: Array) -> None:
        self._span, self._last, self._longest = span, np.zeros(len(span)), 1.0
        self.has_turned = self.has_held = False
        """Of the last move."""

    def apply(self, start: Array, wanted: Array) -> Array:
        """The design to go to."""
        step = (wanted - start) / self._span
        size = float(np.abs(step).max())
        self.has_turned = bool(size > tuning.AUDIT_REACH and step @ self._last < 0)
        if self.has_turned:
            self._longest = max(float(np.abs(self._last).max()) / 2, tuning.LEAST_MOVE_LIMIT)
        elif self.has_held:
            self._longest *= 1.5
        self.has_held = size > self._longest
        if self.has_held:
            step *= self._longest / size
        if size > tuning.SMALL_MOVE:
            self._last = step
        return start + step * self._span
