"""Sample points whose runs were lost, tried again a little to one side."""

import numpy as np

from orchestrator.methods.protocol import Array, Problem, Runs

NUDGE = 0.01
"""In standard deviations: enough to change a deck, and too little to move a probability."""
MOST_TRIES = 4


class SecondTries:
    """A stray crash does not recur nearby. Once two in three second tries are lost too, no more are paid for."""

    def __init__(self, problem: Problem, runs: Runs, rng: np.random.Generator) -> None:
        self._margin, self._runs, self._rng = problem.margin, runs, rng.spawn(1)[0]
        self._credit = (
            3  # Rises by 2 with each second try that gives a number, and falls by 1 with a lost one.
        )

    def margins(self, points: Array) -> Array:
        margins = self._margin(self._runs.evaluate(points))
        for _ in range(MOST_TRIES):
            lost = np.flatnonzero(np.isnan(margins))[: min(2 * self._credit, self._runs.remaining)]
            if self._credit <= 0 or len(lost) == 0:
                break
            beside = points[lost] + NUDGE * self._rng.standard_normal(points[lost].shape)
            margins[lost] = self._margin(self._runs.evaluate(beside))
            self._credit += 2 * len(lost) - 3 * int(np.isnan(margins[lost]).sum())
        return margins
