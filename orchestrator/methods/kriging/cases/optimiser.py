"""The cheapest design on the surrogate, at no runs.

A design meets a target probability if that quantile of its margin is positive (Moustapha and Sudret, 2019). The
quantile has a slope even where the probability is 0 or 1. It is read from a fixed sample of the margin's lower
tail, so that it is a smooth function of the design.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import minimize
from scipy.stats import qmc

from orchestrator.errors import InputError
from orchestrator.methods.cases import DesignGoal
from orchestrator.methods.common.design_points import resample
from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.cases.case import Case
from orchestrator.methods.kriging.cases.shared_runs import SharedRuns
from orchestrator.methods.kriging.isotropic_mixture import blend, defensive, fit_mixture
from orchestrator.methods.protocol import Array

_PENALTY = 100.0
"""On a standard deviation of missing margin, against a cost that varies by about one."""
_STEP = 2e-3
_ELITE = 120


class Optimiser:
    def __init__(self, shared: SharedRuns, goal: DesignGoal) -> None:
        self._shared, self._cases, self._goal = shared, shared.cases, goal
        count = len(self._cases.problem(shared.centre).limit_states) if goal.for_each else 1
        self.allowed = np.full(count, tuning.FIRST_AIM * goal.target_pf)
        """The probability that each constraint is held to. It is below the target, by the interval's width."""
        self.slack = np.zeros(count)
        """Each constraint's quantile at the last design, in standard deviations of the margin."""
        self._samples: list[tuple[Array, Array]] = []
        self._tries = qmc.Halton(len(shared.centre), scramble=False).random(tuning.DESIGN_TRIES + 1)[1:]
        self._tries = np.vstack([self._tries, np.zeros(len(shared.centre)), np.ones(len(shared.centre))])

    def aim(self, case: Case) -> None:
        """Draw the tail samples anew, for designs near this case, by the cross-entropy method."""
        self._samples = [self._tail(case, index) for index in range(len(self.allowed))]

    def cheapest(self, case: Case, optimism: float, *, anywhere: bool) -> Array:
        """`optimism` credits each margin with so many of its standard deviations, so that unknown designs get tried."""
        remembered: dict[bytes, Array] = {}

        def slack(unit: Array) -> Array:
            if (key := unit.tobytes()) not in remembered:
                remembered[key] = self.quantiles(case, self._values(unit), optimism)
            return remembered[key]

        cost, limits = self._cost(slack), self._limits()

        def merit(unit: Array) -> float:
            return cost(unit) + _PENALTY * (max(-slack(unit).min(), 0) + 100 * max(-limits(unit).min(), 0))

        here = np.clip((case.values - self._cases.lower) / self._shared.span, 0, 1)
        start = min([here, *(self._tries if anywhere else [])], key=merit)
        # The last variable is the margin that is missing, so that there is an answer even if no design is safe.
        found = minimize(
            lambda x: cost(x[:-1]) + _PENALTY * x[-1],
            np.append(start, max(-slack(start).min(), 0)),
            method="SLSQP",
            bounds=[(0, 1)] * len(start) + [(0, None)],
            constraints=[
                {"type": "ineq", "fun": lambda x: np.append(slack(x[:-1]) + x[-1], limits(x[:-1]) - 1e-7)}
            ],
            options={"maxiter": 25, "ftol": 1e-5, "eps": _STEP},
        ).x[:-1]
        best = min([start, np.clip(np.nan_to_num(found), 0, 1)], key=merit)
        self.slack = slack(best)
        values = self._values(best)
        rounded = self._cases.rounded(values)
        return rounded if (self._goal.constraints(rounded) >= 0).all() else values

    def safest(self, case: Case) -> Array:
        """Of the designs that are tried as starts and keep the constraints, the one with the largest margin."""
        designs = [
            values for values in map(self._values, self._tries) if (self._goal.constraints(values) >= 0).all()
        ]
        return max([case.values, *designs], key=lambda values: self.quantiles(case, values, 0.0).min())

    def _values(self, unit: Array) -> Array:
        return self._cases.lower + np.clip(unit, 0, 1) * (self._cases.upper - self._cases.lower)

    def _cost(self, slack: Callable[[Array], Array]) -> Callable[[Array], float]:
        given = self._goal.cost
        if given is None:
            side = 1.0 if slack(np.ones(1)).min() > slack(np.zeros(1)).min() else -1.0
            return lambda unit: side * float(unit[0])
        scale = float(np.ptp([given(self._values(unit)) for unit in self._tries])) or 1.0
        return lambda unit: given(self._values(unit)) / scale

    def _limits(self) -> Callable[[Array], Array]:
        """The study's own constraints, each of order one. The last entry makes sure that there is one."""
        scales = np.ptp([self._goal.constraints(self._values(unit)) for unit in self._tries], axis=0) + 1e-300
        return lambda unit: np.append(self._goal.constraints(self._values(unit)) / scales, 1.0)

    def quantiles(self, case: Case, values: Array, optimism: float) -> Array:
        found = []
        for index, (points, weights) in enumerate(self._samples):
            try:
                margins = self._margins(case, values, index, optimism, points)
            except InputError:  # A distribution cannot have these constants.
                margins = np.full(len(points), -1e3)
            order = np.argsort(margins)
            running = np.cumsum(weights[order]) - weights[order] / 2 + 1e-300
            logs = (
                np.log(weights[order] / running + 1e-300)
                - (np.log(running / self.allowed[index]) / 0.3) ** 2 / 2
            )
            found.append(np.average(margins[order], weights=np.exp(logs - logs.max())))
        return np.array(found)

    def _margins(self, case: Case, values: Array, index: int, optimism: float, points: Array) -> Array:
        """A constraint's margin at other constants, in about its standard deviations at the case's."""
        problem = self._cases.problem(values)
        physical = problem.space.to_physical(points)
        inputs = self._shared.inputs(physical, values)
        columns = [
            fitted.with_formula(problem.formulas[number], physical, inputs, optimism) / fitted.gradient_norm
            for number, fitted in case.fields.fitted.items()
            if number == index or not self._goal.for_each
        ]
        return columns[0] if self._goal.for_each else problem.margin(np.column_stack(columns))

    def _tail(self, case: Case, index: int) -> tuple[Array, Array]:
        dimension, rng = case.training.problem.dimension, self._shared.rng
        margins_at = partial(self._margins, case, case.values, index, 0.0)
        known, wide = case.state.pool.density, defensive(dimension)
        density = blend([(0.6, known), (0.4, wide)])
        for _ in range(10):
            points, weights = density.draw(tuning.TAIL_POINTS, rng)
            order = np.argsort(margins_at(points))
            count = int(np.searchsorted(np.cumsum(weights[order]), self.allowed[index]))
            if count >= 2 * _ELITE:
                break
            elite = order[: max(count, _ELITE)]
            rows, shares = resample(
                np.minimum(weights[elite], np.quantile(weights[elite], 0.9)) + 1e-300, 500
            )
            density = blend([(0.75, fit_mixture(points[elite[rows]], shares)), (0.15, known), (0.1, wide)])
        return points, weights
