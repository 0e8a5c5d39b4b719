"""Active-learning Kriging with importance sampling. Despite its released name, it samples no directions.

A Gaussian process (Rasmussen and Williams, 2006) stands for each limit state, and runs are added where its
sign is uncertain, as in AK-MCS (Echard, Gayton and Lemaire, 2011). As in AK-IS (Echard et al., 2013), its
probability comes from importance sampling, here around the failures that subset simulation finds (Au and
Beck, 2001). The learning function approximates stepwise uncertainty reduction (Bect et al., 2012). If the
surrogate is rejected, exact samples correct it, much as in Dubourg, Sudret and Deheeger (2013). The audit
is this project's own heuristic. docs/theory.md has the theory and the bibliography.

1. training_set.py asks for the runs, and state.py fits the surrogate (surrogate.py, process.py) to them.
2. integration.py gives the surrogate's probability, and the posterior error of that.
3. learning_function.py chooses the next runs, until that error is small.
4. audit.py tries to prove the surrogate wrong. If it succeeds, fallback.py samples the model itself.
5. answer.py gives the interval and the status. tuning.py holds the tuned numbers of every step.
"""

from collections.abc import Iterator

import numpy as np

from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.answer import Answers, no_answer
from orchestrator.methods.kriging.audit import Audit
from orchestrator.methods.kriging.fallback import ExactSampler
from orchestrator.methods.kriging.learning_function import next_points, starting_points
from orchestrator.methods.kriging.state import SurrogateState
from orchestrator.methods.kriging.training_set import TrainingSet
from orchestrator.methods.protocol import BudgetSpentError, Estimate, Method, Problem, Runs, Settings

USUAL_TARGET = Settings().target_cov


def solve(problem: Problem, settings: Settings, runs: Runs, rng: np.random.Generator) -> Iterator[Estimate]:
    """Learn the limit states and audit them. If they cannot be trusted, sample exactly instead."""
    training = TrainingSet(problem, runs, rng)
    start = starting_points(problem.dimension, rng)
    if len(training.points) < len(start):
        training.explore(start)
    if len(training.points) < (len(start) if runs.remaining == 0 else 1):
        yield no_answer(training)
        return

    state = SurrogateState(training, rng)
    audit = Audit(state, rng)
    sampler = ExactSampler(state, tuning.SAMPLING_GOAL * settings.target_cov, rng)
    answers = Answers(state, audit, sampler, settings.target_cov, rng)
    try:
        for _ in steps(state, audit, sampler, settings.target_cov):
            yield answers.so_far()
    except BudgetSpentError:
        yield answers.final(finished=False)
    else:
        yield answers.final(finished=True)


def steps(state: SurrogateState, audit: Audit, sampler: ExactSampler, target_cov: float) -> Iterator[None]:
    """Pauses after every round. A tight target passes through the usual one, and so reuses its runs."""
    for target in sorted({max(target_cov, USUAL_TARGET), target_cov}, reverse=True):
        yield from learn_and_audit(state, audit, tuning.SURROGATE_GOAL * target)
    if state.rejection is not None:
        yield from fall_back(state, audit, sampler)


def learn_and_audit(state: SurrogateState, audit: Audit, goal: float) -> Iterator[None]:
    """Go on until the surrogate is rejected, or meets the goal with nothing left for the audit to try."""
    while state.rejection is None:
        yield
        if not audit.explain_failures():
            continue
        if state.posterior.cov > goal and learn(state):
            continue
        if state.rejection is None and audit.probe(state.pool.pf) and audit.check():
            return


def learn(state: SurrogateState) -> bool:
    """Run the points that most reduce the variance of the probability. Gives whether there were any."""
    training, posterior = state.training, state.posterior
    allowed = ~training.is_lost(posterior.points)
    if posterior.weights[allowed].sum() < tuning.LEAST_REACHABLE * posterior.weights.sum():
        return False
    most = np.dot(tuning.LEARNING_RUNS, (1, training.problem.dimension, training.runs.batch))
    if state.learning_runs >= min(most, tuning.MOST_LEARNING_RUNS):
        state.reject(f"it had not settled after {state.learning_runs} learning runs")
        return False
    # A batch much larger than what is known is mostly wasted. Late on, one run hardly changes the fit.
    late = state.learning_runs // tuning.RUNS_PER_EXTRA_POINT
    count = max(min(training.runs.batch, max(len(training.points) // 2, 2)), late)
    points, values = training.explore(next_points(state.surrogate, posterior, allowed, count))
    state.learning_runs += len(points)
    state.score(points, values)
    state.update()
    return True


def fall_back(state: SurrogateState, audit: Audit, sampler: ExactSampler) -> Iterator[None]:
    """Take stages of exact samples, guided by the surrogate, and go on probing as the probability settles."""
    state.update()
    while True:
        modes_found = audit.modes_found
        while not audit.probe(sampler.best_pf()):
            yield
        if audit.modes_found > modes_found:
            sampler.start_again()
        if sampler.is_done():
            return
        sampler.sample()
        yield
        if not (sampler.predicts_well() or sampler.has_converged()):
            state.refit_planes()
            state.update()


METHOD = Method(solve, typical_runs=lambda n: (12 + 2 * n, 500 + 10 * n), learns_from_earlier=True)
