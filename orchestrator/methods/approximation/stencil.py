"""A quadratic through the fewest points that fix it: a centre, two on each axis and one for each pair."""

from dataclasses import dataclass

import numpy as np

from orchestrator.methods.protocol import Array, Runs

BESIDE = 0.99
"""A lost run is tried once more at this part of its offset."""


@dataclass(frozen=True)
class Expansion:
    """Values (k,), gradients (k, m) and Hessians (k, m, m). A term is NaN if one of its runs gave no number."""

    values: Array
    gradients: Array
    hessians: Array

    def at(self, offsets: Array) -> Array:
        quadratic = [((offsets @ hessian) * offsets).sum(axis=1) for hessian in self.hessians]
        return self.values + offsets @ self.gradients.T + np.column_stack(quadratic) / 2


def stencil_size(axes: int, *, with_mixed: bool) -> int:
    return 1 + 2 * axes + with_mixed * axes * (axes - 1) // 2


def expand(runs: Runs, centre: Array, axes: Array, step: float, *, with_mixed: bool) -> Expansion:
    """Expand along the rows of `axes`. Without `with_mixed`, the mixed terms are taken as zero."""
    count = len(axes)
    first, second = np.triu_indices(count if with_mixed else 0, 1)
    offsets = step * np.vstack([np.zeros_like(centre), axes, -axes, axes[first] + axes[second]])
    values = runs.evaluate(centre + offsets)
    lost = np.isnan(values).all(axis=1) & offsets.any(axis=1)
    values[~np.isfinite(values)] = np.nan
    if 0 < lost.sum() <= runs.remaining:
        values[lost] = values[0] + (runs.evaluate(centre + BESIDE * offsets[lost]) - values[0]) / BESIDE
        values[~np.isfinite(values)] = np.nan
    ahead, behind, paired = np.split((values[1:] - values[0]).T, [count, 2 * count], axis=1)
    hessians = np.zeros((values.shape[1], count, count))
    hessians[:, range(count), range(count)] = ahead + behind
    hessians[:, first, second] = hessians[:, second, first] = paired - ahead[:, first] - ahead[:, second]
    return Expansion(values[0], (ahead - behind) / (2 * step), hessians / step**2)
