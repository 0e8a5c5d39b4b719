"""The reference probability of a problem, by importance sampling: python -m benchmarks.references --help

The density is a mixture of unit normals, fitted to failures by cross-entropy. A fifth of the samples come from
the variables' own density, so no weight exceeds 5, and a region that the mixture lacks still counts in full.
"""

from collections.abc import Callable
from dataclasses import dataclass

import click
import numpy as np
from scipy.special import logsumexp, softmax

from benchmarks.black_box import BlackBox, Problem, choose_problems
from benchmarks.structures.mechanics import Array

BLOCK, CENTRES, DEFENSIVE = 2000, 24, 0.2


@dataclass(frozen=True)
class Mixture:
    centres: Array
    shares: Array

    def log_ratios(self, points: Array) -> Array:
        """Of each part's density to the standard normal one."""
        return points @ self.centres.T - (self.centres**2).sum(axis=1) / 2 + np.log(self.shares)

    def failures(self, margin: Callable[[Array], Array], rng: np.random.Generator) -> tuple[Array, Array]:
        """The points that fail in a block of samples, and their weights."""
        points = rng.choice(self.centres, BLOCK, p=self.shares)
        points += rng.standard_normal(points.shape)
        failed = points[margin(points) <= 0]
        return failed, np.exp(-logsumexp(self.log_ratios(failed), axis=1))


def fit_mixture(points: Array, weights: Array, rng: np.random.Generator) -> Mixture:
    mixture = Mixture(rng.choice(points, CENTRES), np.full(CENTRES, 1 / CENTRES))
    for _ in range(20):
        owned = softmax(mixture.log_ratios(points), axis=1) * weights[:, None] / weights.sum() + 1e-12
        mixture = Mixture(owned.T @ points / owned.sum(axis=0)[:, None], owned.sum(axis=0) / owned.sum())
    shares = np.r_[DEFENSIVE, (1 - DEFENSIVE) * (mixture.shares + 1 / CENTRES) / 2]
    return Mixture(np.vstack([np.zeros(points.shape[1]), mixture.centres]), shares / shares.sum())


def sample_pf(
    margin: Callable[[Array], Array], dimension: int, target_cov: float, seed: int = 0
) -> tuple[float, float, int]:
    """The probability that `margin` is <= 0 in standard normal space, its c.o.v., and the samples that count."""
    rng = np.random.default_rng(seed)
    wide = 1.6 * rng.standard_normal((8, BLOCK, dimension))
    points = np.vstack([block[margin(block) <= 0] for block in wide])
    mixture = fit_mixture(points, np.ones(len(points)), rng)
    for _ in range(2):
        found, weights = zip(*(mixture.failures(margin, rng) for _ in range(6)), strict=True)
        mixture = fit_mixture(np.vstack(found), np.concatenate(weights), rng)
    count, total, squares = 0, 0.0, 0.0
    while count < 10 * BLOCK or squares / total**2 - 1 / count > target_cov**2:
        _, weight = mixture.failures(margin, rng)
        count, total, squares = count + BLOCK, total + weight.sum(), squares + (weight**2).sum()
    return total / count, float(np.sqrt(squares / total**2 - 1 / count)), count


def reference_pf(problem: Problem, target_cov: float, seed: int = 0) -> tuple[float, float, int]:
    box = BlackBox(problem)
    return sample_pf(box.exact_margins, len(box.space.names), target_cov, seed)


@click.command()
@click.argument("problems", nargs=-1, required=True)
@click.option("--cov", type=click.FloatRange(0, min_open=True), default=0.005, show_default=True)
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
def main(problems: tuple[str, ...], cov: float, seed: int) -> None:
    """Sample PROBLEMS, which are formulas or structures, and print each result beside its stored reference."""
    for problem in choose_problems(problems):
        pf, reached, count = reference_pf(problem, cov, seed)
        click.echo(
            f"{problem.name}: {pf:.3e}, c.o.v. {reached:.2%}, {count:,} samples; stored {problem.reference_pf:.3e}"
        )


if __name__ == "__main__":
    main()
