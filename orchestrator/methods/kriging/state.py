"""The surrogate of the moment, with its probability and the doubt about that."""

import numpy as np

from orchestrator.methods.kriging.fitting import Learner
from orchestrator.methods.kriging.integration import integrate, weigh_doubt
from orchestrator.methods.kriging.training_set import Record


class Belief:
    """What follows from the record. Call `update` after adding runs to it."""

    def __init__(self, record: Record, rng: np.random.Generator) -> None:
        self.record, self._rng = record, rng
        self.learner = Learner(record)
        self.distrust: str | None = None
        """Why the surrogate may no longer give the answer."""
        self.learning_runs = 0
        self.surrogate = self.learner.fit(trusted=True)
        self.pool = integrate(self.surrogate, record.problem.dimension, None, rng)
        self.doubt = weigh_doubt(self.surrogate, self.pool, rng)

    def update(self) -> None:
        self.surrogate = self.learner.fit(trusted=self.distrust is None)
        self.pool = integrate(self.surrogate, self.record.problem.dimension, self.pool, self._rng)
        if self.distrust is None:
            self.doubt = weigh_doubt(self.surrogate, self.pool, self._rng)

    def give_up(self, reason: str) -> None:
        self.distrust = self.distrust or reason
