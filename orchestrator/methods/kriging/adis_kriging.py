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
from contextlib import suppress

import numpy as np

from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.answer import USUAL_TARGET, Answers, no_answer
from orchestrator.methods.kriging.audit import Audit
from orchestrator.methods.kriging.fallback import ExactSampler
from orchestrator.methods.kriging.fields.field_state import FieldState, learnable
from orchestrator.methods.kriging.learning_function import next_points, starting_points
from orchestrator.methods.kriging.state import SurrogateState
from orchestrator.methods.kriging.training_set import ReplayEndedError, TrainingSet
from orchestrator.methods.protocol import BudgetSpentError, Estimate, Method, Problem, Runs, Settings


def solve(problem: Problem, settings: Settings, runs: Runs, rng: np.random.Generator) -> Iterator[Estimate]:
    """Learn the limit states and audit them. If they cannot be trusted, sample exactly instead."""
    training = TrainingSet(problem, runs, rng)
    starts_afresh = bool(learnable(problem)) and not problem.one_number_runs
    start = starting_points(problem.inputs() | (not starts_afresh), rng)
    if len(training.points) < len(start):
        training.explore(start)
    if len(training.points) < (len(start) if runs.remaining == 0 else 1):
        yield no_answer(training, len(start))
        return
    by_fields = learnable(problem, next((run for run in training.responses if run.fields), None))
    if by_fields and problem.one_number_runs:
        # A campaign that an earlier version began is replayed as that went, so that every paid run is used.
        training.replay_ends_at = problem.one_number_runs
        with suppress(ReplayEndedError):
            yield from _campaign(training, [], settings.target_cov, rng)
            return
    yield from _campaign(training, by_fields, settings.target_cov, rng)


def _campaign(
    training: TrainingSet, by_fields: list[int], target_cov: float, rng: np.random.Generator
) -> Iterator[Estimate]:
    state = SurrogateState(training, FieldState(training, by_fields), rng)
    audit = Audit(state, rng)
    sampler = ExactSampler(state, tuning.SAMPLING_GOAL * target_cov, rng)
    answers = Answers(state, audit, sampler, target_cov, rng)
    try:
        for _ in steps(state, audit, sampler, target_cov):
            yield answers.so_far()
    except BudgetSpentError:
        yield answers.final(finished=False)
    else:
        yield answers.final(finished=True)


def steps(state: SurrogateState, audit: Audit, sampler: ExactSampler, target_cov: float) -> Iterator[None]:
    """Pauses after every round. A tight target passes through the usual one, and so reuses its runs."""
    for target in sorted({max(target_cov, USUAL_TARGET), target_cov}, reverse=True):
        yield from learn_and_audit(state, audit, tuning.SURROGATE_GOAL * target)
    if target_cov < USUAL_TARGET:
        # The interval allows for what the audit leaves open, so a narrower one takes a longer audit.
        audit.thoroughness = USUAL_TARGET / target_cov
        yield from learn_and_audit(state, audit, tuning.SURROGATE_GOAL * target_cov)
    if state.rejection is not None:
        yield from fall_back(state, audit, sampler)


def learn_and_audit(state: SurrogateState, audit: Audit, goal: float) -> Iterator[None]:
    """Go on until the surrogate is rejected, or meets the goal with nothing left for the audit to try."""
    while state.rejection is None:
        yield
        if not audit.explain_failures():
            continue
        is_early = (
            state.fields.are_learnt and not audit.probes and goal < state.posterior.cov < tuning.EARLY_PROBES
        )
        if is_early and not audit.probe(state.pool.pf):
            continue
        if state.posterior.cov > goal and learn(state):
            continue
        # The weak variables come first, because their runs count as probes too.
        if state.rejection is not None or not audit.try_weak_variables(state.pool.pf):
            continue
        if audit.probe(state.pool.pf) and audit.check():
            return


def learn(state: SurrogateState) -> bool:
    """Run the points that most reduce the variance of the probability. Gives whether there were any."""
    training, posterior = state.training, state.posterior
    allowed = ~training.is_lost(posterior.points)
    if posterior.weights[allowed].sum() < tuning.LEAST_REACHABLE * posterior.weights.sum():
        return False
    most = np.dot(tuning.LEARNING_RUNS, (1, training.problem.dimension, training.runs.batch))
    if state.learning_runs >= min(most, tuning.MOST_LEARNING_RUNS):
        state.reject(f"it had not settled after {state.learning_runs} learning runs", is_only_rough=True)
        return False
    # A batch much larger than what is known is mostly wasted. Late on, one run hardly changes the fit.
    late = state.learning_runs // tuning.RUNS_PER_EXTRA_POINT
    known = max(len(training.points), state.fields.runs_fitted)
    if state.fields.are_learnt:
        late = max(late, len(training.points) // tuning.FIELD_RUNS_PER_POINT)
    count = max(min(training.runs.batch, max(known // 2, 2)), late)
    points, values = training.explore(next_points(state.surrogate, posterior, allowed, count))
    state.learning_runs += len(points)
    state.score(points, values)
    state.update()
    return True


def fall_back(state: SurrogateState, audit: Audit, sampler: ExactSampler) -> Iterator[None]:
    """Take stages of exact samples, guided by the surrogate, and go on probing as the probability settles."""
    if not any(run.fields for run in state.training.responses):
        # With no fields to gain from, a fresh start after a replay would only waste its samples.
        state.training.replay_ends_at = None
    state.update()
    while True:
        modes_found = audit.modes_found
        while not (audit.try_weak_variables(sampler.best_pf()) and audit.probe(sampler.best_pf())):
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
