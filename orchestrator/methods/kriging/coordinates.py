"""The coordinates in which a limit state may be simple.

A product of lognormal variables is simple in standard normal space, and a sum of them in physical space.
Each limit state is fitted in both, and keeps whichever explains its runs better.
"""

from collections.abc import Callable

import numpy as np

from orchestrator.methods.protocol import Array
from orchestrator.probability.space import Space

Coordinates = Callable[[Array], Array]

_STEP = 0.01
_GRID = np.arange(-1000, 1001) * _STEP


def coordinate_choices(space: Space) -> tuple[Coordinates, ...]:
    """Standard normal coordinates, and physical ones where those differ."""
    physical = PhysicalCoordinates(space)
    return (np.asarray,) if physical.are_standard() else (np.asarray, physical)


class PhysicalValues:
    """The variables' values at points in standard normal space.

    They are read from a table, since some distributions take far longer to invert than the surrogate to predict.
    """

    def __init__(self, space: Space) -> None:
        self._cholesky = space.cholesky
        table = np.array([marginal.from_normal(_GRID) for marginal in space.marginals])
        below, self.medians, above = table[:, np.searchsorted(_GRID, [-1.505, -0.005, 1.495])].T
        # A discrete variable may keep one value over the whole of that range.
        widest = np.ptp(table[:, np.searchsorted(_GRID, [-8, 8])], axis=1)
        self.ranges = np.where(above > below, above - below, np.where(widest > 0, widest, 1.0))
        """About three standard deviations of each."""
        self._table = self._tabulated(table)
        self._discrete = [
            (space.names.index(name), space.marginals[space.names.index(name)]) for name in space.discrete
        ]
        self._rows = np.arange(len(table)) * len(_GRID)

    def _tabulated(self, table: Array) -> Array:
        return np.clip(np.nan_to_num(table), -1e100, 1e100)

    def __call__(self, points: Array) -> Array:
        values = self._interpolated(points)
        for column, marginal in self._discrete:  # A formula may ask for exactly one of its values.
            values[:, column] = marginal.from_normal(points @ self._cholesky[column])
        return values

    def _interpolated(self, points: Array) -> Array:
        position = (points @ self._cholesky.T - _GRID[0]) / _STEP
        cell = np.clip(position.astype(np.intp), 0, len(_GRID) - 2)
        left = self._table.take(cell + self._rows)
        return left + (position - cell) * (self._table.take(cell + self._rows + 1) - left)


class PhysicalCoordinates(PhysicalValues):
    """Each variable less its median, in units of its spread."""

    def _tabulated(self, table: Array) -> Array:
        return np.clip(np.nan_to_num(3 * (table - self.medians[:, None]) / self.ranges[:, None]), -1e3, 1e3)

    def __call__(self, points: Array) -> Array:
        return self._interpolated(points)

    def are_standard(self) -> bool:
        """Whether the variables are independent and, within three standard deviations, normal."""
        points = np.outer([-3.0, -1.0, 3.0], np.ones(len(self._rows)))
        return bool(np.allclose(self(points), points, atol=0.05))
