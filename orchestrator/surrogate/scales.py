"""The scales of inputs and outputs in which a structural response may be nearly linear.

A stress is linear in the loads, its logarithm is linear in those of the dimensions, and the square of a von
Mises stress is quadratic in the loads. The marginal likelihood of the runs chooses among them.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_FAR_FROM_ZERO = 2.5
"""An input has a logarithm if its centre is this many spreads from zero."""
_EXTRAPOLATION = 0.5
_LEAST_RATIO = 0.1
"""Below this part of the centre the logarithm goes on as a straight line, so that every value has one."""


@dataclass(frozen=True)
class InputRange:
    """Where the inputs usually lie. It sets their units, and bounds nothing."""

    centre: Array
    spread: Array

    def coordinates(self, inputs: Array, *, logarithmic: bool) -> Array:
        linear = (inputs - self.centre) / self.spread
        if logarithmic:
            columns = np.flatnonzero(np.abs(self.centre) > _FAR_FROM_ZERO * self.spread)
            ratio = inputs[:, columns] / self.centre[columns]
            logarithm = np.log(np.maximum(ratio, _LEAST_RATIO)) + np.minimum(ratio / _LEAST_RATIO - 1, 0)
            linear[:, columns] = logarithm * (self.centre / self.spread)[columns]
        return linear


@dataclass(frozen=True)
class Scale:
    """A power of the output (0 stands for its logarithm), over the inputs or their logarithms."""

    power: int
    logarithmic_inputs: bool

    def suits(self, values: Array) -> NDArray[np.bool_]:
        """For each column of `values`. Any power but the first needs values of one sign."""
        if self.power == 1:
            return np.ones(values.shape[1], dtype=bool)
        lowest, highest = values.min(axis=0), values.max(axis=0)
        if self.power == 2:
            return (lowest >= 0) & (highest > 0)
        return (lowest > 1e-3 * np.abs(highest)) | (highest < -1e-3 * np.abs(lowest))

    def forward(self, ratios: Array) -> Array:
        """Of values over a typical one."""
        return np.log(ratios) if self.power == 0 else ratios**self.power

    def backward(self, scaled: Array, highest: Array) -> Array:
        """Well above the `highest` value seen, the exponential goes on as a straight line, so as not to run away."""
        if self.power == 0:
            edge = highest + _EXTRAPOLATION
            return np.exp(np.minimum(scaled, edge)) * (1 + np.maximum(scaled - edge, 0))
        return scaled if self.power == 1 else np.sqrt(np.maximum(scaled, 0))

    def log_jacobian(self, ratios: Array) -> float:
        """What makes the likelihoods in different scales comparable."""
        if self.power == 1:
            return 0.0
        floored = np.maximum(ratios, 0.01)
        return float(np.log(max(self.power, 1) * floored ** (self.power - 1)).sum())


PLAIN = Scale(1, False)
SCALES = (PLAIN, Scale(0, False), Scale(0, True), Scale(2, False), Scale(1, True))
