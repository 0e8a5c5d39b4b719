"""OpenTURNS on our black boxes, as methods for benchmarks.methods. It needs: pip install -e ".[compare]"

    python -m benchmarks.methods adis-kriging benchmarks.openturns_rival:directional --merge

Each works in standard normal space, and stops at the same target_cov as ours.
"""

from typing import Any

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
