"""The baseline of Eamon and Charumas's tables: one full quadratic about the medians, then sampling on it."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from orchestrator.methods.approximation.first_order import ADVICE
from orchestrator.methods.approximation.stencil import Expansion, expand, stencil_size
from orchestrator.methods.common.design_points import find_design_points
from orchestrator.methods.common.mixture import Mixture, Normal, fit_centres
from orchestrator.methods.common.subset_simulation import SMALLEST_PROBABILITY, descend
from orchestrator.methods.protocol import Array, Estimate, Method, Problem, Runs, Settings

STEP = 2.0
"""The step of the experimental design, in standard deviations."""
LEVEL_SIZE = 2000
SURFACE_SAMPLES = 60_000
CHECKS = 8
LARGEST_MISS = 0.15
"""At beta = 3, a surface that is this many standard deviations out of place errs by a factor of 1.6."""


def solve(problem: Problem, settings: Settings, runs: Runs, rng: np.random.Generator) -> Iterator[Estimate]:
    problem.require_gradients("response-surface")
    dimension = problem.dimension
    with_mixed = stencil_size(dimension, with_mixed=True) <= runs.remaining
    fitted = expand(runs, np.zeros(dimension), np.eye(dimension), STEP, with_mixed=with_mixed)
    terms = fitted.values, fitted.gradients, fitted.hessians
    surface = Expansion(*map(np.nan_to_num, terms))
    warnings = [] if with_mixed else ["max_runs left no room for the mixed terms, which were taken as zero."]
    points, weights = _failures(lambda points: problem.margin(surface.at(points)), dimension, rng)
    pf = min(float(weights.sum()), 1.0)
    unreliable = Estimate(None, status="unreliable", warnings=tuple(warnings))
    if any(np.isnan(term).any() for term in terms):
        warning = "Lost or diverged runs left terms of the quadratic unknown. They were taken as zero."
        yield unreliable.warned(f"{warning} {ADVICE}", pf=pf or None)
        return
    if pf == 0:
        warning = "The quadratic does not fail anywhere, which does not show that the model cannot."
        yield unreliable.warned(f"{warning} {ADVICE}")
        return
    estimate = Estimate(pf, design_points=find_design_points(points, weights) if pf < 0.5 else ())
    yield estimate
    checked = points[rng.choice(len(points), min(CHECKS, runs.remaining), p=weights / weights.sum())]
    if len(checked) == 0:
        warnings.append(f"No runs were left to check the quadratic. {ADVICE}")
    elif not _fits(problem, surface, checked, margins := problem.margin(runs.evaluate(checked))):
        if (margins > 0).all():
            warning = f"The quadratic gives {pf:.2g}, but the model failed at none of its failure points."
            yield unreliable.warned(f"{warning} {ADVICE}")
            return
        warning = "The quadratic does not fit the model where it fails, so it may be far off."
        warnings.append(f"{warning} {ADVICE}")
    limit_states = _each_alone(problem, surface, rng)
    yield replace(estimate, status="approximate", warnings=tuple(warnings), limit_states=limit_states)


def _each_alone(problem: Problem, surface: Expansion, rng: np.random.Generator) -> dict[str, Estimate]:
    """A quadratic that fails nowhere gives 0 with no interval, which counts as no estimate."""

    def alone(index: int) -> Estimate:
        own = Expansion(surface.values[[index]], surface.gradients[[index]], surface.hessians[[index]])
        _, weights = _failures(lambda points: own.at(points)[:, 0], problem.dimension, rng)
        return Estimate(min(float(weights.sum()), 1.0))

    names = problem.limit_states
    return {name: alone(index) for index, name in enumerate(names) if len(names) > 1}


def _failures(
    margins_at: Callable[[Array], Array], dimension: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Failure points of the surface, whose weights add up to its probability to about 1 %.

    Subset simulation finds the failure domain, and importance sampling measures it.
    """
    *_, level = descend(margins_at, LEVEL_SIZE, dimension, rng)
    found = level.points[level.margins <= 0]
    if len(found) == 0 or level.probability < SMALLEST_PROBABILITY:
        return found[:0], np.zeros(0)
    density = Mixture.blend([(1.0, Normal(np.zeros(dimension)))])
    if level.probability < 1:
        seeds = found[:: max(len(found) // 500, 1)]
        fitted_density = fit_centres(seeds, np.ones(len(seeds)), np.zeros((1, dimension)))
        wide = Normal(np.zeros(dimension), float(np.sqrt(np.mean(found**2))))
        density = Mixture.blend([(0.7, fitted_density), (0.3, wide)])
    points = density.draw(SURFACE_SAMPLES, rng)
    points = points[margins_at(points) <= 0]
    return points, density.weights(points) / SURFACE_SAMPLES


def _fits(problem: Problem, surface: Expansion, points: Array, margins: Array) -> bool:
    """Whether the surface's errors at these points, turned into distances by its slope, are mostly small."""
    expected = problem.margin(surface.at(points))
    nudges = 1e-3 * np.eye(problem.dimension)
    rises = np.array([problem.margin(surface.at(point + nudges)) for point in points]) - expected[:, None]
    gradients = np.hypot.reduce(rises, axis=1, initial=0.0) / 1e-3
    return bool(np.mean(np.abs(margins - expected) <= LARGEST_MISS * gradients) >= 0.75)


METHOD = Method(solve, typical_runs=lambda n: (size := stencil_size(n, with_mixed=True), size + CHECKS))
