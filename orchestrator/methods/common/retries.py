"""Trying a lost run again a little to one side, since a stray crash seldom recurs nearby.

A sample point may move any way. A point on a ray or a stencil must stay on its line, so those move their own.
"""

import numpy as np

from orchestrator.methods.protocol import Array, Problem, Runs

NUDGE = 0.01
"""This many standard deviations are enough to change a deck, and too little to move a probability."""
MOST_TRIES = 4


def nudged(points: Array, rng: np.random.Generator) -> Array:
    return points + NUDGE * rng.standard_normal(points.shape)


class Retries:
    """Evaluates sample points, and tries the lost ones again until two in three retries are lost too."""

    def __init__(self, problem: Problem, runs: Runs, rng: np.random.Generator) -> None:
        self._margin, self._runs, self._rng = problem.margin, runs, rng.spawn(1)[0]
        self._credit = 3  # It rises by 2 when a retry gives a number, and falls by 1 when one is lost.

    def margins(self, points: Array) -> Array:
        return self._margin(self.values(points))

    def values(self, points: Array) -> Array:
        values = self._runs.evaluate(points).copy()
        margins = self._margin(values)
        for _ in range(MOST_TRIES):
            lost = np.flatnonzero(np.isnan(margins))[: min(2 * self._credit, self._runs.remaining)]
            if self._credit <= 0 or len(lost) == 0:
                break
            values[lost] = self._runs.evaluate(nudged(points[lost], self._rng))
            margins = self._margin(values)
            self._credit += 2 * len(lost) - 3 * int(np.isnan(margins[lost]).sum())
        return values
