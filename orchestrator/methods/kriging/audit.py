"""Runs that are chosen to prove the surrogate wrong.

Probes look for a failure mode that no run has met. The audit imagines many such modes, each large enough
to matter: a half-space or a paraboloid, facing any way or along a few variables. A safe run rules out
those that would have made it fail, and each probe is placed to rule out as many as it can.

Checks test the failure surface that the surrogate does know, at random places just outside it and inside it.
"""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from orchestrator.methods.kriging.integration import Pool
from orchestrator.methods.kriging.planes import unit_vectors
from orchestrator.methods.kriging.record import Record
from orchestrator.methods.kriging.surrogate import Surrogate
from orchestrator.methods.protocol import Array

HIDDEN_SHARE = 0.3
"""The modes that are looked for would each add this much to the probability."""
FARTHEST = 6.5
"""No mode is looked for beyond this reliability index."""
_MODES, _CANDIDATES = 1200, 500
_ENOUGH = 0.96
_WORTH_A_RUN = 0.012


def hidden_distance(pf: float) -> float:
    """The reliability index of a mode that would matter."""
    return float(np.clip(-ndtri(HIDDEN_SHARE * min(pf, 1.0)), 1.0, FARTHEST))


class Audit:
    """The imagined modes, and the candidates for probes. They stay the same for a whole campaign."""

    def __init__(self, record: Record, rng: np.random.Generator) -> None:
        self._record = record
        dimension = record.problem.dimension
        self._normals = _directions(_MODES, dimension, rng)
        # A curved mode has little width left where probes go when there are many variables.
        self._bends = rng.random(_MODES) * (rng.random(_MODES) < 0.5) * 1.5 / max(dimension - 1, 1) ** 2
        self._candidates = _candidates(dimension, rng)
        self.probes = 0
        self.ruled_out = 0.0
        """The share of the imagined modes that the runs had ruled out, when last counted."""
        self.most_probes = min(8 + 3 * dimension, 32)
        self.remote = dimension > 4
        """Whether probes lie so far beyond the probability that their values would only mislead the fit."""

    def next_probes(self, surrogate: Surrogate, pf: float, count: int) -> Array:
        """Up to `count` probes; none when few modes are left, or no probe would meet them."""
        record, distance = self._record, hidden_distance(pf)
        unknown = surrogate.safety(1.1 * distance * self._normals) > 0
        unknown &= ~record.is_lost(distance * self._normals)
        total = max(unknown.sum(), _MODES / 4)
        left = unknown & ~self._meets(record.points[record.margins > 0], distance).any(axis=0)
        self.ruled_out = float(1 - left.sum() / total)
        candidates = self._believed_safe(surrogate, distance * self._candidates)
        meets = self._meets(candidates, distance)[:, left]
        chosen: list[int] = []
        while len(candidates) and len(chosen) < count and meets.shape[1] > (1 - _ENOUGH) * total:
            best = int(meets.sum(axis=1).argmax())
            if meets[best].sum() < _WORTH_A_RUN * total:
                break
            chosen.append(best)
            meets = meets[:, ~meets[best]]
        return candidates[chosen]

    def unprobed_probability(self) -> float:
        """The probability of a flat mode that the safe runs would have missed one time in ten."""
        safe = self._record.points[self._record.margins > 0]
        reaches = (safe @ self._normals.T).max(axis=0, initial=-np.inf)
        return float(ndtr(-max(np.quantile(np.maximum(reaches, -9), 0.1), -9)))

    def _meets(self, points: Array, distance: float) -> Array:
        """Whether each point (rows) would fail in each mode (columns)."""
        along = points @ self._normals.T
        across = (points**2).sum(axis=1)[:, None] - along**2
        # Bending costs a mode probability, so it must be nearer to matter as much.
        loss = (points.shape[1] - 1) / 2 * np.log1p(self._bends)
        nearer = np.sqrt(np.maximum(distance**2 - 2 * loss, 0.5))
        return along - self._bends / (2 * distance) * across >= nearer

    def _believed_safe(self, surrogate: Surrogate, points: Array) -> Array:
        """Those where a failure would be news. Far out, that takes a margin well above the surrogate's errors."""
        points = points[~self._record.is_lost(points)]
        if not self.remote:
            return points[surrogate.safety(points) > 0.5]
        margins = surrogate.combine(surrogate.distances(np.vstack([np.zeros(points.shape[1]), points])))
        return points[margins[1:] > 0.3 * abs(margins[0])]


def check_points(pool: Pool, record: Record, count: int, rng: np.random.Generator) -> Array:
    """Random points, two just outside the failure domain for each one well inside it."""
    depths, allowed = pool.depths(), ~record.is_lost(pool.points)
    outside, inside = (depths > 1.03) & (depths < 1.3) & allowed, (depths < 0.6) & allowed
    rows = []
    for number in range(count):
        weights = pool.weights * (inside if number % 3 == 1 else outside)
        if weights.sum() > 0:
            rows.append(rng.choice(len(weights), p=weights / weights.sum()))
    return pool.points[np.unique(np.array(rows, dtype=int))]


def _directions(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """Half of them involve every variable, and the rest about three."""
    vectors = rng.standard_normal((count, dimension))
    ranks = rng.random((count // 2, dimension)).argsort(axis=1)
    vectors[: count // 2] *= ranks < rng.integers(1, 6, (count // 2, 1)) + (dimension < 4) * rng.integers(
        0, 3, (count // 2, 1)
    )
    return unit_vectors(vectors)


def _candidates(dimension: int, rng: np.random.Generator) -> Array:
    """For a mode at distance 1. No variable goes far beyond that, so that the deck stays a sensible one.

    A direction's share of a point falls as the root of the number of variables, so the radius grows with it.
    """
    radius = max(1.3, 0.85 * math.sqrt(dimension))
    vectors = rng.standard_normal((_CANDIDATES // 2, dimension))
    points = np.clip(radius * unit_vectors(vectors) * rng.uniform(0.9, 1.25, (len(vectors), 1)), -1.25, 1.25)
    return np.vstack([points, -points])
