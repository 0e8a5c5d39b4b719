"""The levels of subset simulation (Au and Beck, 2001), in two forms that share one Markov chain.

`descend` estimates a probability from dear runs, so it keeps each point's ancestor and counts lost runs.
`reach_failure` only looks for failing points of a cheap function, so it keeps nothing but the last level.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from orchestrator.methods.protocol import Array, Mask, Rows

CHAIN_LENGTH = 10
"""So each level has a tenth of the probability of the one before."""
SMALLEST_PROBABILITY = 1e-18
BEST_ACCEPTANCE = 0.44
Margins = Callable[[Array], Array]


@dataclass(frozen=True)
class Level:
    """A sample of the points whose margin is below some threshold, an event of this `probability`."""

    points: Array
    margins: Array
    ancestors: Rows
    probability: float
    lost: Array
    """For each first-level point, the probability that its descendants' lost runs leave open."""
    stride: float = 0.6

    def contributions(self, chosen: Mask) -> Array:
        """For each first-level point, a value whose mean estimates the probability of the chosen points."""
        count = len(self.lost)
        descendants = np.bincount(self.ancestors[chosen], minlength=count)
        return descendants * self.probability * count / len(self.points)


def descend(margins_at: Margins, size: int, dimension: int, rng: np.random.Generator) -> Iterator[Level]:
    """One pass, level by level. It ends when a tenth of a level fails, or no point is nearer to failing."""
    points = rng.standard_normal((size, dimension))
    margins = margins_at(points)
    level = Level(points, margins, np.arange(size), 1.0, np.isnan(margins).astype(float))
    while True:
        yield level
        ordered = np.sort(np.nan_to_num(level.margins, nan=np.inf, posinf=np.inf))
        threshold = ordered[min(max(size // CHAIN_LENGTH, 1), len(ordered) - 1)]
        seeds = level.margins < threshold
        if not (level.margins[seeds] > 0).any() or level.probability < SMALLEST_PROBABILITY:
            return
        level = _next_level(level, seeds, threshold, margins_at, rng)


def _next_level(
    level: Level, seeds: Mask, threshold: float, margins_at: Margins, rng: np.random.Generator
) -> Level:
    """Grow a chain from each seed, and tune the stride on the way (after Papaioannou and others, 2015)."""
    # Ties can leave only a few seeds. Each then starts several chains, so that none grows long.
    copies = max(len(level.lost) // (CHAIN_LENGTH * int(seeds.sum())), 1)
    chosen = np.repeat(np.flatnonzero(seeds), copies)
    points, margins, ancestors = [level.points[chosen]], [level.margins[chosen]], level.ancestors[chosen]
    stride, accepted, lost = level.stride, 0, np.zeros(len(chosen))
    spreads = np.clip(points[0].std(axis=0), 0.02, 1.0) if seeds.sum() >= 10 else 1.0
    for step in range(1, CHAIN_LENGTH):
        proposed = _propose(points[-1], np.minimum(stride * spreads, 1.0), rng)
        found = margins_at(proposed)
        inside = found < threshold
        points.append(np.where(inside[:, None], proposed, points[-1]))
        margins.append(np.where(inside, found, margins[-1]))
        accepted, lost = accepted + int(inside.sum()), lost + np.isnan(found)
        stride = min(stride * float(np.exp((inside.mean() - BEST_ACCEPTANCE) / np.sqrt(step))), 3.0)
    probability = level.probability * float(seeds.mean())
    # Chains cannot enter where runs are lost. Their tries there, against the moves made, measure its size.
    count = len(level.lost)
    lost = level.lost + np.bincount(ancestors, lost, count) * count * probability / max(accepted, 1)
    ancestors = np.tile(ancestors, CHAIN_LENGTH)
    return Level(np.vstack(points), np.concatenate(margins), ancestors, probability, lost, stride)


def reach_failure(
    margins_at: Margins, dimension: int, chains: int, steps: int, most_levels: int, rng: np.random.Generator
) -> tuple[Array, int]:
    """Failing points, and the number of levels that they took. Each level keeps one point in `steps`."""
    points = rng.standard_normal((chains * steps, dimension))
    margins, stride = margins_at(points), 0.7
    for levels in range(most_levels):
        seeds = np.argsort(margins)[:chains]
        threshold = margins[seeds[-1]]
        if threshold <= 0:
            return points[margins <= 0], levels
        heads, at_heads = points[seeds], margins[seeds]
        for first in range(0, len(points), chains):
            proposed = _propose(heads, stride, rng)
            found = margins_at(proposed)
            inside = found <= threshold
            heads[inside], at_heads[inside] = proposed[inside], found[inside]
            points[first : first + chains], margins[first : first + chains] = heads, at_heads
            stride = min(stride * math.exp(inside.mean() - 0.4), 0.95)
    return points, most_levels


def _propose(points: Array, strides: Array | float, rng: np.random.Generator) -> Array:
    """A move that keeps the standard normal density, so that only the level's threshold can refuse it."""
    return np.sqrt(1 - strides**2) * points + strides * rng.standard_normal(points.shape)
