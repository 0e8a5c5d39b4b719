"""The map between the physical variables x and independent standard normal ones u."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orchestrator.probability.families import Array, Family
from orchestrator.probability.marginal import Marginal
from orchestrator.probability.nataf import Coefficient, normal_correlation


class Space:
    """Named variables, with the `correlation` matrix of their physical values, Pearson's or Spearman's.

    The correlated normal variables are z = u @ cholesky.T, and x[i] follows from z[i] by its marginal.
    Raises CorrelationError for a matrix that these variables cannot have.
    """

    def __init__(
        self,
        names: Sequence[str],
        marginals: Sequence[Marginal],
        correlation: ArrayLike | None = None,
        kind: Coefficient = "pearson",
    ) -> None:
        self.names = tuple(names)
        self.marginals = tuple(marginals)
        if len(self.marginals) != len(self.names):
            raise ValueError("each name needs one marginal")
        self.cholesky = np.eye(len(self.names))
        if correlation is not None:
            stated = np.asarray(correlation, float)
            self.cholesky = np.linalg.cholesky(normal_correlation(self.names, self.marginals, stated, kind))
        linked = self.cholesky != 0
        self._correlated = np.flatnonzero(linked.sum(axis=0) + linked.sum(axis=1) > 2)
        self._mixing = self.cholesky[np.ix_(self._correlated, self._correlated)]
        self._families = _by_family(self.marginals)

    @classmethod
    def standard(cls, dimension: int) -> Self:
        """Independent standard normal variables x1, x2, ..."""
        names = [f"x{number + 1}" for number in range(dimension)]
        return cls(names, [Marginal("normal", mean=0, std=1)] * dimension)

    @property
    def discrete(self) -> tuple[str, ...]:
        """The names of the discrete variables. Along those a limit state has steps, and no gradient."""
        return tuple(name for name, each in zip(self.names, self.marginals, strict=True) if each.is_discrete)

    def is_independent(self, index: int) -> bool:
        """Whether x[index] depends on u[index] alone, and no other variable depends on u[index]."""
        return range(len(self.names))[index] not in self._correlated

    def to_physical(self, standard: ArrayLike) -> Array:
        """Map points (..., n). A point gives the same bits alone as in a block, so that its cache key is the same."""
        normal = self._points(standard)
        if self._correlated.size:
            # Not `@`: BLAS adds in an order that depends on the number of rows.
            mixed = np.einsum("...k,jk->...j", normal.take(self._correlated, axis=-1), self._mixing)
            normal = normal.copy()
            normal[..., self._correlated] = mixed
        if len(self._families) == 1:
            return self._families[0][1].from_normal(normal)
        physical = np.empty(normal.shape)
        for columns, family in self._families:
            physical[..., columns] = family.from_normal(normal.take(columns, axis=-1))
        return physical

    def to_standard(self, physical: ArrayLike) -> Array:
        """The inverse of `to_physical`. A value outside its variable's range gives no finite number."""
        values = self._points(physical)
        normal = np.empty(values.shape)
        for index, marginal in enumerate(self.marginals):
            normal[..., index] = marginal.to_normal(values[..., index])
        if self._correlated.size:
            with np.errstate(invalid="ignore"):
                normal[..., self._correlated] = normal[..., self._correlated] @ np.linalg.inv(self._mixing).T
        return normal

    def _points(self, points: ArrayLike) -> Array:
        array = np.ascontiguousarray(points, float)
        if array.shape[-1] != len(self.names):
            raise ValueError(f"points of shape {array.shape} do not fit {len(self.names)} variables")
        return array


def _by_family(marginals: Sequence[Marginal]) -> list[tuple[NDArray[np.intp], Family]]:
    """Group the columns by family, so that each group is mapped in one call."""
    kinds: dict[Hashable, list[int]] = defaultdict(list)
    for index, marginal in enumerate(marginals):
        kinds[marginal.family.kind()].append(index)
    return [
        (np.array(columns), marginals[columns[0]].family.stacked([marginals[i].family for i in columns]))
        for columns in kinds.values()
    ]
