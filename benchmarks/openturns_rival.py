"""OpenTURNS on our black boxes, as methods for benchmarks.methods. It needs: pip install -e ".[compare]"

    python -m benchmarks.methods adis-kriging benchmarks.openturns_rival:directional --merge

Each works in standard normal space, and stops at the same target_cov as ours.
"""

import sys
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtri

from benchmarks.black_box import BlackBox
from benchmarks.methods import Answer
from orchestrator.errors import InputError

try:
    import openturns as ot
except ImportError:
    raise InputError('OpenTURNS is not installed. Install it with: pip install -e ".[compare]"') from None


def directional(box: BlackBox, *, seed: int, max_runs: int, target_cov: float = 0.1) -> Answer:
    """Directional sampling, with its cheapest search for roots."""
    algorithm = ot.DirectionalSampling(_failure(box, seed), ot.RiskyAndFast(), ot.RandomDirection())
    return _simulate(algorithm, box, max_runs, target_cov)


def form_importance(box: BlackBox, *, seed: int, max_runs: int, target_cov: float = 0.1) -> Answer:
    """FORM with Cobyla, which needs no gradient, and then importance sampling around its design point."""
    event = _failure(box, seed)
    solver = ot.Cobyla()
    solver.setMaximumCallsNumber(min(max_runs, 1000))
    solver.setCheckStatus(False)
    solver.setMaximumConstraintError(1e-2)  # Rounded output cannot meet the default.
    solver.setStartingPoint([0.0] * len(box.space.names))
    form = ot.FORM(solver, event)
    try:
        form.run()
    except (RuntimeError, TypeError):
        return Answer(None, None, "no design point")
    return _simulate(ot.PostAnalyticalImportanceSampling(form.getResult()), box, max_runs, target_cov)


def _failure(box: BlackBox, seed: int) -> Any:
    ot.Log.Show(ot.Log.NONE)
    ot.RandomGenerator.SetSeed(seed)
    dimension = len(box.space.names)
    margin = ot.PythonFunction(dimension, 1, lambda point: [box.margin_at(point)])
    output = ot.CompositeRandomVector(margin, ot.RandomVector(ot.Normal(dimension)))
    return ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0)


def _simulate(algorithm: Any, box: BlackBox, max_runs: int, target_cov: float) -> Answer:
    algorithm.setBlockSize(25)  # Or it may stop on two samples that happen to agree.
    algorithm.setMaximumOuterSampling(max_runs)
    algorithm.setMaximumCoefficientOfVariation(target_cov)

    def budget_is_spent() -> bool:  # Not a lambda: OpenTURNS keeps no reference to its callback.
        return box.calls >= max_runs

    algorithm.setStopCallback(budget_is_spent)
    algorithm.run()
    result = algorithm.getResult()
    pf, half = result.getProbabilityEstimate(), result.getConfidenceLength(0.95) / 2
    reached = 0 <= result.getCoefficientOfVariation() <= target_cov
    return Answer(pf, (max(pf - half, 0.0), pf + half), "converged" if reached else "budget")


def form_design(box: Any) -> tuple[dict[str, float], float]:
    """The usual double loop on a DesignBox: FORM for each limit state, inside scipy's SLSQP.

    FORM uses Abdo and Rackwitz's search with forward differences, from its last design point. One call gives
    all the margins, and a repeated call is not counted. Gives the design and its cost.
    """
    ot.Log.Show(ot.Log.NONE)
    study = box.hidden
    goal, names, dimension = study.design, list(study.design.bounds), len(study.space.names)
    lower, upper = np.array(list(goal.bounds.values())).T
    starts = {name: [0.0] * dimension for name in study.limit_states}

    def constants(unit: Sequence[float]) -> dict[str, float]:
        return dict(zip(names, (lower + np.array(unit) * (upper - lower)).tolist(), strict=True))

    @cache
    def margins(unit: tuple[float, ...], point: tuple[float, ...]) -> dict[str, float]:
        space = study.with_constants(constants(unit)).space
        return box(
            {
                **study.constants,
                **constants(unit),
                **dict(zip(space.names, space.to_physical(point), strict=True)),
            }
        )

    @cache
    def beta(unit: tuple[float, ...], name: str) -> float:
        scale = abs(margins(unit, (0.0,) * dimension)[f"margin_{name}"]) or 1.0
        margin = ot.PythonFunction(
            dimension, 1, lambda point: [margins(unit, tuple(point))[f"margin_{name}"] / scale]
        )
        margin.setGradient(ot.NonCenteredFiniteDifferenceGradient(1e-2, margin.getEvaluation()))
        output = ot.CompositeRandomVector(margin, ot.RandomVector(ot.Normal(dimension)))
        solver = ot.AbdoRackwitz()
        solver.setMaximumIterationNumber(20)
        solver.setMaximumAbsoluteError(1e-2)
        solver.setMaximumConstraintError(1e-3)
        solver.setMaximumResidualError(1e-2)
        solver.setCheckStatus(False)
        solver.setStartingPoint(starts[name])
        form = ot.FORM(solver, ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0))
        try:
            form.run()
            starts[name] = list(form.getResult().getStandardSpaceDesignPoint())
        except (RuntimeError, TypeError):
            print(
                f"FORM failed for {name} at {constants(unit)}, so its last design point stands.",
                file=sys.stderr,
            )
        is_safe = margins(unit, (0.0,) * dimension)[f"margin_{name}"] > 0
        return float(np.linalg.norm(starts[name])) * (1 if is_safe else -1)

    def slack(unit: Sequence[float]) -> list[float]:
        reliability = [beta(tuple(unit), name) + ndtri(study.target_pf) for name in study.limit_states]
        return reliability + [
            float(each({**study.constants, **constants(unit)})) for each in goal.constraints
        ]

    def cost(unit: Sequence[float]) -> float:
        return float(goal.cost({**study.constants, **constants(unit)}))

    start = (np.array([study.constants[name] for name in names]) - lower) / (upper - lower)
    found = minimize(
        lambda unit: cost(unit) / cost(start),
        start,
        method="SLSQP",
        bounds=[(0, 1)] * len(names),
        constraints={"type": "ineq", "fun": slack},
        options={"eps": 5e-3, "ftol": 1e-3, "maxiter": 30},
    )
    if not found.success:
        print(f"SLSQP did not converge: {found.message}", file=sys.stderr)
    return constants(found.x), cost(found.x)
