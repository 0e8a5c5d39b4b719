"""The surrogate of the whole system, which joins the limit states' Gaussian processes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from orchestrator.methods.common.half_spaces import Plane, clearance
from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.fields.limit_state import FieldLimitState
from orchestrator.methods.kriging.process import Process
from orchestrator.methods.protocol import Array, Rows

_SHARP = 1e-3


@dataclass(frozen=True)
class Surrogate:
    """One process for each limit state, in series with the failures that those do not explain."""

    processes: tuple[Process | FieldLimitState, ...]
    margin: Callable[[Array], Array]
    std_factor: float = 1.0
    """A factor on every standard deviation, from the errors of recent predictions."""
    planes: tuple[Plane, ...] = ()
    classifier: Process | None = None
    """A process fitted to +1 for safe runs and -1 for failed ones that nothing else explains."""
    trusted: bool = True
    """If not, its standard deviations only rank the points, and its failure domain has a sharp edge."""

    @property
    def gradient_norms(self) -> Array:
        return np.array([process.gradient_norm for process in self.processes])

    @property
    def field_modes(self) -> Array | None:
        """The design points of the limit states that are predicted from responses, if there are any."""
        found = [each.design_points for each in self.processes if isinstance(each, FieldLimitState)]
        return np.vstack(found) if sum(map(len, found)) else None

    def scaled(self, values: Array) -> Array:
        """Limit states' values in the units of `distances`."""
        columns = zip(self.processes, values.T, strict=True)
        return np.column_stack([process.warp(column) for process, column in columns]) / self.gradient_norms

    def predict(self, points: Array) -> tuple[Array, Array]:
        """Each limit state's mean and standard deviation (m, k), noise included."""
        means, variances = np.array([each.predict(points) for each in self.processes]).transpose(1, 2, 0)
        return means, np.sqrt(self.std_factor**2 * variances + [each.noise for each in self.processes])

    def u_function(self, points: Array) -> Array:
        """The U function of AK-MCS with its sign: the system fails with a probability of about Phi(-U)."""
        means, stds = self.predict(points)
        u_values = np.minimum(self.margin(means / stds), self._other_u(points))
        return u_values if self.trusted else u_values / _SHARP

    def _other_u(self, points: Array) -> Array:
        """As `u_function`, for the planes and the classifier alone."""
        u_values = clearance(self.planes, points) / tuning.PLANE_STD
        if self.classifier is None:
            return u_values
        mean, variance = self.classifier.predict(points)
        return np.minimum(u_values, mean / np.sqrt(variance + self.classifier.noise))

    def distances(self, points: Array, errors: Array | None = None) -> Array:
        """Roughly how far each part is from failing (m, k + 1), if it errs by so many standard deviations.

        The last column is for the planes and the classifier.
        """
        if errors is None or not self.trusted:
            shifted = np.array([each.mean(points) for each in self.processes]).T
        else:
            means, stds = self.predict(points)
            shifted = means + stds * errors[:, None]
        other = clearance(self.planes, points)
        if self.classifier is not None:
            other = np.minimum(other, 3 * self.classifier.mean(points))
        return np.column_stack([shifted / self.gradient_norms, other])

    def distance(self, points: Array, errors: Array | None = None) -> Array:
        """Roughly how far the system is from failing, in standard deviations of the variables."""
        return self.combine(self.distances(points, errors))

    def origin_distance(self, dimension: int) -> float:
        """The `distance` of the medians."""
        return float(self.distance(np.zeros((1, dimension)))[0])

    def combine(self, distances: Array) -> Array:
        """The system's distance from its parts'."""
        return np.minimum(self.margin(distances[..., :-1]), distances[..., -1])

    def governing(self, scores: Array) -> Rows:
        """The limit state that decides each row of `scores`."""
        return np.abs(scores - self.margin(scores)[:, None]).argmin(axis=1)
