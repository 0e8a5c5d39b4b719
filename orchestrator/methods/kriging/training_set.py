"""The runs made so far, and the one place where more are asked for."""

import math
from itertools import compress

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from orchestrator.methods.common.half_spaces import Plane, clearance
from orchestrator.methods.common.retries import nudged
from orchestrator.methods.common.sphere import unit_vectors
from orchestrator.methods.kriging import tuning
from orchestrator.methods.protocol import (
    Array,
    BudgetSpentError,
    Mask,
    Observations,
    Problem,
    Responses,
    Runs,
)

_LARGEST = 1e100


class ReplayEndedError(Exception):
    """The runs of a version that knew no fields have all been asked for. From here, fields can be learnt."""


class TrainingSet:
    """Every run that was not lost, an earlier campaign's included, and the regions where all are lost."""

    def __init__(self, problem: Problem, runs: Runs, rng: np.random.Generator) -> None:
        self.problem, self.runs, self._rng = problem, runs, rng
        self.points: Array = np.empty((0, problem.dimension))
        self.values: Array = np.empty((0, len(problem.limit_states)))
        self.remote: Mask = np.empty(0, dtype=bool)
        """Runs so far out that only their sign is used."""
        self.responses: list[Responses] = []
        """What the first runs gave. Later ones would not be fitted, and their fields can be large."""
        self.first_comparable = 0
        """Runs before this one were made with slightly different constants."""
        self.replay_ends_at: int | None = None
        """Once so many runs are used, asking for another raises ReplayEndedError."""
        self.lost_regions: list[Plane] = []
        self.lost_points: list[Array] = []
        """One in each of those regions."""
        self.rounds = 0
        """How many times the workers were filled."""
        self._recovered = 0
        if problem.earlier is not None:
            self._keep(problem.earlier, remote=False)

    @property
    def margins(self) -> Array:
        return self.problem.margin(self.values)

    @property
    def censored(self) -> Mask:
        """Failed runs that do not tell by how much: they diverged, or gave a value that stands for "failed"."""
        margins = self.margins
        _, which, counts = np.unique(margins, return_inverse=True, return_counts=True)
        stands_for_failed = (counts[which] >= 2) & (margins <= 0) & (margins[:1] > 0)
        return np.isneginf(self.values).any(axis=1) | stands_for_failed

    @property
    def central_margin(self) -> float:
        """The margin at the origin, or as near it as any run is."""
        return float(self.margins[np.linalg.norm(self.points, axis=1).argmin()])

    def is_lost(self, points: Array) -> Mask:
        return clearance(self.lost_regions, points) <= 0

    def may_be_lost(self, points: Array) -> Mask:
        """As `is_lost`, and also wherever a lost run is not much farther than the nearest other."""
        to_lost = cdist(points, self.lost_points[-1000:]).min(axis=1)
        to_known = cdist(points, self.points[-1000:]).min(axis=1)
        return self.is_lost(points) | (to_lost < 1.5 * to_known)

    def lost_probability(self) -> float:
        """About this much lies where runs are lost."""
        return min(sum(float(ndtr(-region.distance)) for region in self.lost_regions), 1.0)

    def lost_share(self) -> float:
        """The share of the runs that were lost by chance, and not for where they lay."""
        return self._recovered / (self._recovered + len(self.points) + 1)

    def explore(self, points: Array, *, remote: bool = False) -> tuple[Array, Array]:
        """Run as many of the points as the budget allows. Gives those that were run, and their values."""
        if self.runs.remaining < 1:
            raise BudgetSpentError
        self._check_replay()
        seen = self._explore(points[: self.runs.remaining])
        return seen.points, self._keep_or_retry(seen, remote)

    def evaluate(self, points: Array) -> Array:
        """The values at exactly these points, which must fit in the budget."""
        self._check_replay()
        self.rounds += math.ceil(len(points) / self.runs.batch)
        return self._keep_or_retry(self.runs.observe(points), remote=False)

    def fit_in_full(self, row: int) -> None:
        """Let this run no longer count as remote."""
        self.remote[row] = False

    def _check_replay(self) -> None:
        if self.replay_ends_at is not None and self.runs.used >= self.replay_ends_at:
            self.replay_ends_at = None
            raise ReplayEndedError

    def _explore(self, points: Array) -> Observations:
        self.rounds += math.ceil(len(points) / self.runs.batch)
        return self.runs.explore(points)

    def _keep_or_retry(self, seen: Observations, remote: bool) -> Array:
        """Keep the runs. A lost one is tried again nearby; if that never helps, its region is given up."""
        points, values = seen.points, _bounded(seen.values)
        self._keep(seen, remote)
        lost = np.flatnonzero(np.isnan(values).any(axis=1))
        for row in lost[np.argsort(np.linalg.norm(points[lost], axis=1))]:
            if not self.is_lost(points[[row]])[0]:
                values[row] = self._try_again(points[row], remote)
        return values

    def _try_again(self, point: Array, remote: bool) -> Array:
        values = np.full(self.values.shape[1], np.nan)
        for attempt in range(1, self._most_attempts()):
            if self.runs.remaining < 1:
                return values
            seen = self._explore(nudged(point[None, :], self._rng))
            if not np.isnan(seen.values).any():
                self._recovered += attempt
                self._keep(seen, remote)
                return seen.values[0]
        self.lost_points.append(point)
        self.lost_regions.append(self._edge_of_loss(point))
        return values

    def _most_attempts(self) -> int:
        """How many losses in one place are too many to be chance."""
        if self.lost_regions and not self._recovered:
            return 1
        rate = (self._recovered + 0.2) / (self._recovered + len(self.points) + 1)
        needed = math.ceil(math.log(tuning.CHANCE_OF_LOSSES) / math.log(rate))
        return min(max(needed, 2 if self.lost_regions else 5), tuning.MOST_ATTEMPTS)

    def _edge_of_loss(self, point: Array) -> Plane:
        """The plane across the ray to `point`, at the last place on it where a run is not lost."""
        normal = unit_vectors(point)
        inner, outer = 0.0, float(np.linalg.norm(point))
        # Outward, not by bisection, so that at most one of these runs is lost.
        for radius in outer * np.array(tuning.EDGE_STEPS)[: self.runs.remaining]:
            seen = self._explore(radius * normal[None, :])
            if np.isnan(seen.values).any():
                break
            self._keep(seen, remote=True)
            inner = radius
        return Plane(normal, inner)

    def _keep(self, seen: Observations, remote: bool) -> None:
        known = ~np.isnan(seen.values).any(axis=1) & np.isfinite(seen.points).all(axis=1)
        room = tuning.MOST_FITTED_RUNS + self.problem.dimension - len(self.responses)
        self.responses += list(compress(seen.runs, known))[:room]
        self.points = np.vstack([self.points, seen.points[known]])
        self.values = np.vstack([self.values, _bounded(seen.values[known])])
        self.remote = np.concatenate([self.remote, np.full(known.sum(), remote)])


def _bounded(values: Array) -> Array:
    """The values, cut to a size that can be squared. A diverged run stays -inf."""
    return np.where(np.isneginf(values), values, np.clip(values, -_LARGEST, _LARGEST))
