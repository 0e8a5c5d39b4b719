"""Kriging in the place of Grooteman's response surface (his section 2.5), with an audit and a fall-back.

The parts are in kriging/. docs/adis-kriging.md has the reasons and the measurements.
"""

from collections.abc import Iterator

import numpy as np

from orchestrator.methods.kriging.answer import Answers, no_answer
from orchestrator.methods.kriging.audit import Audit
from orchestrator.methods.kriging.fallback import Sampler
from orchestrator.methods.kriging.learning_function import next_points, starting_points
from orchestrator.methods.kriging.state import Belief
from orchestrator.methods.kriging.training_set import Record
from orchestrator.methods.protocol import BudgetSpentError, Estimate, Method, Problem, Runs, Settings

USUAL_TARGET = Settings().target_cov

SURROGATE_GOAL = 0.5
SAMPLING_GOAL = 0.9
"""Parts of target_cov. Both errors are estimates, and stopping as soon as one looks small favours luck."""


def solve(problem: Problem, settings: Settings, runs: Runs, rng: np.random.Generator) -> Iterator[Estimate]:
    """Learn the limit states and audit them. If they cannot be trusted, sample exactly instead."""
    record = Record(problem, runs, rng)
    start = starting_points(problem.dimension, rng)
    if len(record.points) < len(start):
        record.explore(start)
    if len(record.points) < (len(start) if runs.remaining == 0 else 1):
        yield no_answer(record)
        return

    belief = Belief(record, rng)
    audit = Audit(belief, rng)
    sampler = Sampler(belief, SAMPLING_GOAL * settings.target_cov, rng)
    answers = Answers(belief, audit, sampler, settings.target_cov, rng)
    try:
        for _ in steps(belief, audit, sampler, settings.target_cov):
            yield answers.so_far()
    except BudgetSpentError:
        yield answers.final(finished=False)
    else:
        yield answers.final(finished=True)


def steps(belief: Belief, audit: Audit, sampler: Sampler, target_cov: float) -> Iterator[None]:
    """Pauses after every round. A tight target passes through the usual one, and so reuses its runs."""
    for target in sorted({max(target_cov, USUAL_TARGET), target_cov}, reverse=True):
        yield from learn_and_audit(belief, audit, SURROGATE_GOAL * target)
    if belief.distrust is not None:
        yield from fall_back(belief, audit, sampler)


def learn_and_audit(belief: Belief, audit: Audit, goal: float) -> Iterator[None]:
    """Until the surrogate is sure enough and the audit has nothing left to try, or trust in it is lost."""
    while belief.distrust is None:
        yield
        if not audit.explain_failures():
            continue
        if belief.doubt.cov > goal and learn(belief):
            continue
        if belief.distrust is None and audit.probe(belief.pool.pf) and audit.check():
            return


def learn(belief: Belief) -> bool:
    """Run the points that most reduce the doubt about the probability. Gives whether there were any."""
    record, doubt = belief.record, belief.doubt
    allowed = ~record.is_lost(doubt.points)
    if doubt.weights[allowed].sum() < 0.2 * doubt.weights.sum():
        return False
    if belief.learning_runs >= min(50 + 3 * record.problem.dimension + 2 * record.runs.batch, 250):
        belief.give_up(f"it had not settled after {belief.learning_runs} runs chosen to teach it")
        return False
    # A batch much larger than what is known is mostly wasted. Late on, one run hardly changes the fit.
    count = max(min(record.runs.batch, max(len(record.points) // 2, 2)), belief.learning_runs // 12)
    points, values = record.explore(next_points(belief.surrogate, doubt, allowed, count))
    belief.learning_runs += len(points)
    belief.score(points, values)
    belief.update()
    return True


def fall_back(belief: Belief, audit: Audit, sampler: Sampler) -> Iterator[None]:
    """Take stages of exact samples, aimed by the surrogate, and go on probing as the probability settles."""
    belief.update()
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
        if not (sampler.aims_well() or sampler.has_converged()):
            belief.refit_planes()
            belief.update()


METHOD = Method(solve, typical_runs=lambda n: (12 + 2 * n, 500 + 10 * n), learns_from_earlier=True)
