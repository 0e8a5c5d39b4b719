"""The runs of all cases, and the first ones, which span the range of the constants."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from orchestrator.methods.cases import Cases, KnownRun
from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.coordinates import PhysicalValues
from orchestrator.methods.kriging.learning_function import starting_points
from orchestrator.methods.kriging.training_set import TrainingSet
from orchestrator.methods.protocol import Array, Observations, Responses
from orchestrator.surrogate.field_process import Design
from orchestrator.surrogate.fields import FieldSurrogate
from orchestrator.surrogate.scales import InputRange


class SharedRuns:
    def __init__(self, cases: Cases, centre: Array, rng: np.random.Generator) -> None:
        self.cases, self.centre, self.rng = cases, centre, rng
        self.span = np.where(cases.upper > cases.lower, cases.upper - cases.lower, 1.0)
        self.known = list(cases.earlier)
        self.surrogates: dict[int, FieldSurrogate] = defaultdict(FieldSurrogate)
        """One for each limit state. The hyperparameters that one case finds serve all."""
        self.rounds = 0
        self._problem = cases.problem(centre)
        usual, *ends = (
            PhysicalValues(cases.problem(each).space) for each in (centre, cases.lower, cases.upper)
        )
        spread = np.hypot(usual.ranges / 3, (ends[1].medians - ends[0].medians) / 4)
        self._centre, self._spread = np.append(usual.medians, centre), np.append(spread, self.span / 4)

    def start(self) -> None:
        """Move each variable alone, then each constant alone, and then all together at a few random places."""
        cases, rng, count = self.cases, self.rng, len(self.centre)
        axes = starting_points(self._problem.inputs(), rng)
        if len(self.known) < len(axes):
            CaseTraining(self, self.centre).explore(axes)
        inset = tuning.START_INSET * (cases.upper - cases.lower)
        lower, upper, varied = cases.lower + inset, cases.upper - inset, 0
        for index in range(count):
            ends = [np.where(np.arange(count) == index, end, self.centre) for end in (lower, upper)]
            if cases.in_model()[index] or cases.problem(ends[0]).space is not cases.problem(ends[1]).space:
                varied += 1
                for values in ends:
                    self._run_unless_known(cases.rounded(values), axes[:1])
        for _ in range(varied + 1 if varied else 0):
            values = cases.rounded(rng.uniform(lower, upper))
            self._run_unless_known(values, 1.5 * rng.standard_normal(axes[:1].shape))

    def inputs(self, physical: Array, constants: Array) -> Array:
        """What the model is given."""
        joined = np.hstack([physical, np.broadcast_to(constants, (len(physical), len(self.centre)))])
        return joined[:, self._columns()]

    def data(self, focus: Array | None) -> tuple[Design, Array, list[Responses]]:
        """The runs to fit. Those made far from the constants `focus` count as remote."""
        most = tuning.MOST_FITTED_RUNS
        known = self.known if len(self.known) <= most else self.known[: most // 2] + self.known[-most // 2 :]
        physical, constants = (
            np.array([run.physical for run in known]),
            np.array([run.constants for run in known]),
        )
        remote = np.array([run.is_remote for run in known])
        if focus is not None:
            far = (np.abs(constants - focus) / self.span).max(axis=1) > tuning.NEAR_DESIGN
            remote |= far & ((~far).sum() >= tuning.FEWEST_NEAR_RUNS)
        usual = InputRange(self._centre[self._columns()], self._spread[self._columns()])
        return (
            Design(self.inputs(physical, constants), remote, usual),
            physical,
            [run.responses for run in known],
        )

    def _columns(self) -> Array:
        return np.append(self._problem.inputs(), self.cases.in_model())

    def _run_unless_known(self, values: Array, points: Array) -> None:
        if not any(np.abs((run.constants - values) / self.span).max() < 0.05 for run in self.known):
            CaseTraining(self, values).explore(points)


class CaseTraining(TrainingSet):
    """The runs that were made for one case, which its audit goes by. Each is also added to the shared ones."""

    def __init__(self, shared: SharedRuns, values: Array) -> None:
        super().__init__(shared.cases.problem(values), shared.cases.runs(values), shared.rng)
        self._shared, self.constants = shared, values
        self.predicted_central_margin = 1.0

    @property
    def central_margin(self) -> float:
        """A case need not have a run at its origin."""
        return self.predicted_central_margin

    def move(self, values: Array) -> None:
        """Go on at slightly different constants, for which the audit so far still holds."""
        cases = self._shared.cases
        self.problem, self.runs, self.constants = cases.problem(values), cases.runs(values), values
        self.first_comparable = len(self.points)

    def fit_in_full(self, row: int) -> None:
        super().fit_in_full(row)
        own = [id(responses) for responses in self.responses[row : row + 1]]
        self._shared.known = [
            replace(run, is_remote=False) if id(run.responses) in own else run for run in self._shared.known
        ]

    def _keep(self, seen: Observations, remote: bool) -> None:
        super()._keep(seen, remote)
        self._shared.rounds += -(-len(seen.points) // self.runs.batch)
        physical = self.problem.space.to_physical(seen.points)
        for row in np.flatnonzero(np.isfinite(seen.values).all(axis=1)):
            self._shared.known.append(KnownRun(self.constants, physical[row], seen.runs[row], remote))
