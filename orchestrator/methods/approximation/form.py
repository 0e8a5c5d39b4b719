"""The first-order reliability method: each way to fail is taken as flat, at its design point."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orchestrator.methods.approximation.first_order import first_order, spot_check
from orchestrator.methods.protocol import Estimate, Method, Problem, Runs, Settings


def solve(problem: Problem, settings: Settings, runs: Runs, rng: np.random.Generator) -> Iterator[Estimate]:
    problem.require_gradients("form")
    estimate, pieces = yield from first_order(problem, runs)
    if estimate.status == "approximate" and pieces:
        estimate = replace(estimate, warnings=(*estimate.warnings, *spot_check(problem, pieces, runs, rng)))
    yield estimate


METHOD = Method(solve, typical_runs=lambda n: (2 * n + 15, 8 * n + 25))
