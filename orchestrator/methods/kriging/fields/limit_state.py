"""A limit state that is predicted by its formula from Gaussian processes of the responses."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.fields.composition import Composition
from orchestrator.methods.kriging.process import ErrorSource, below_zero, typical_points
from orchestrator.methods.protocol import Array, Formula, Rows
from orchestrator.surrogate.field_process import FieldProcess

Locate = Callable[[Array], tuple[Array, Array]]
"""From points in standard normal space to the variables' values and the model's inputs."""
_MOST_NUMBERS = 1_000_000
"""Points are predicted so many at a time that an array of their values is no larger."""


@dataclass(frozen=True)
class Term:
    """A process for some columns of a response's array."""

    response: str
    columns: Rows
    process: FieldProcess


@dataclass(frozen=True)
class Block:
    """Some elements of one family, or the whole formula as a single element."""

    composition: Composition
    family: int | None
    elements: Rows | None
    terms: tuple[Term, ...]

    def means(self, physical: Array, inputs: Array) -> Array:
        """Each element's value (m, e)."""
        predictions = [term.process.mean(inputs) for term in self.terms]
        return self._apply(physical, self._assembled(predictions, len(inputs)))

    def left_out(self, physical: Array, rows: Rows) -> Array:
        """As `means`, for runs of the fit, each predicted from the others."""
        return self._apply(
            physical, self._assembled([term.process.left_out(rows) for term in self.terms], len(rows))
        )

    def effects(self, physical: Array, inputs: Array) -> tuple[Array, list[Array]]:
        """Each element's value (m, e), and how far one standard deviation of each source moves it."""
        step = tuning.EFFECT_STEP
        predictions = [term.process.predict(inputs, step) for term in self.terms]
        central = self._assembled([mean for mean, _, _ in predictions], len(inputs))
        means, effects = self._apply(physical, central), []
        for source in self.sources:
            name, sides = self.terms[source[0]].response, []
            for side in (1, 2):
                moved = predictions[source[0]][side]
                if len(source) > 1 or not self._is_whole(self.terms[source[0]]):
                    moved = central[name].copy()
                    for index in source:
                        moved[:, self.terms[index].columns] = predictions[index][side]
                sides.append(self._apply(physical, {**central, name: moved}) - means)
            # The formula may have no value on one side.
            size = np.fmax(np.fmax(np.abs(sides[0]), np.abs(sides[1])), 0.0)
            effects.append(np.copysign(size / step, sides[1] - sides[0]))
        return means, effects

    @cached_property
    def sources(self) -> list[list[int]]:
        """The terms that can be moved at once, because no element depends on two of them."""
        members = self.composition.members(self.family)
        together = [[i for i, term in enumerate(self.terms) if term.response == name] for name in members]
        return together + [[i] for i, term in enumerate(self.terms) if term.response not in members]

    def _assembled(self, predictions: Sequence[Array], count: int) -> dict[str, Array]:
        values: dict[str, Array] = {}
        for term, predicted in zip(self.terms, predictions, strict=True):
            if self._is_whole(term):
                values[term.response] = predicted
            else:
                values.setdefault(term.response, np.empty((count, self._width(term))))[:, term.columns] = (
                    predicted
                )
        return values

    def _width(self, term: Term) -> int:
        length = self.composition.lengths[term.response]
        return len(self.elements) if self.elements is not None and length == self.family else length

    def _is_whole(self, term: Term) -> bool:
        """A term's columns are in order, so one that has them all needs no assembling."""
        return len(term.columns) == self._width(term)

    def _apply(self, physical: Array, values: dict[str, Array]) -> Array:
        return self.composition(physical, values, self.family, self.elements)


def _joined(blocks: Sequence[Block]) -> list[Block]:
    """One block for each family, so that the formula is applied once to all its elements."""
    joined: dict[int | None, Block] = {}
    for block in blocks:
        first = joined.setdefault(block.family, block)
        if first is not block and first.elements is not None and block.elements is not None:
            members, offset = block.composition.members(block.family), len(first.elements)
            own = [
                replace(term, columns=term.columns + offset)
                for term in block.terms
                if term.response in members
            ]
            elements = np.concatenate([first.elements, block.elements])
            joined[block.family] = replace(first, elements=elements, terms=(*first.terms, *own))
    return list(joined.values())


class FieldLimitState:
    """The lowest of its blocks' elements. It offers what a Process does.

    Its error at a point is that of the element that is likeliest to fail there, to first order.
    """

    noise = 0.0
    """The noise of the responses is part of the predicted variance."""

    def __init__(self, blocks: Sequence[Block], locate: Locate, dimension: int, unit: float) -> None:
        self._groups, self._blocks = blocks, _joined(blocks)
        self._locate, self._dimension, self._unit = locate, dimension, unit
        self.gradient_norm = float(self.mean(typical_points(dimension)).std()) + 1e-12

    def warp(self, values: Array) -> Array:
        return values / self._unit

    def unwarp(self, warped: Array) -> Array:
        return warped * self._unit

    def mean(self, points: Array, blocks: Sequence[Block] | None = None) -> Array:
        lowest = [
            np.min([block.means(*piece).min(axis=1) for block in blocks or self._blocks], axis=0)
            for piece in self._pieces(*self._locate(points))
        ]
        return np.nan_to_num(np.concatenate(lowest) / self._unit)

    def with_formula(self, formula: Formula, physical: Array, inputs: Array, optimism: float) -> Array:
        """As `mean`, by the formula of other constants, and raised by so many standard deviations."""
        lowest = []
        for block in self._blocks:
            block = replace(block, composition=replace(block.composition, formula=formula))
            found = []
            for piece in self._pieces(physical, inputs):
                means, effects = block.effects(*piece) if optimism else (block.means(*piece), [])
                found.append((means + optimism * np.sqrt(sum(effect**2 for effect in effects))).min(axis=1))
            lowest.append(np.concatenate(found))
        return np.nan_to_num(np.min(lowest, axis=0) / self._unit)

    def left_out(self, points: Array, rows: Rows) -> Array:
        """As `mean`, for the runs of the fit that have these rows and points, each predicted from the others."""
        physical, _ = self._locate(points)
        lowest = [block.left_out(physical, rows).min(axis=1) for block in self._blocks]
        return np.nan_to_num(np.min(lowest, axis=0) / self._unit)

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The mean and the variance. Their ratio is that of the element that is likeliest to fail."""
        means, variances = np.hstack([self._predict(*piece) for piece in self._pieces(*self._locate(points))])
        return means, variances

    def _pieces(self, physical: Array, inputs: Array) -> Iterator[tuple[Array, Array]]:
        width = max(sum(len(term.columns) for term in block.terms) for block in self._blocks)
        step = max(_MOST_NUMBERS // max(width, 1), 500)
        for first in range(0, max(len(inputs), 1), step):
            yield physical[first : first + step], inputs[first : first + step]

    def _predict(self, physical: Array, inputs: Array) -> tuple[Array, Array]:
        lowest, scores, stds = np.full((3, len(inputs)), np.inf)
        for block in self._blocks:
            block_lowest, block_scores, block_stds, _ = self._likeliest(block, physical, inputs)
            lowest = np.minimum(lowest, block_lowest)
            stds, scores = np.where(block_scores < scores, block_stds, stds), np.minimum(scores, block_scores)
        with np.errstate(all="ignore"):
            return lowest, np.where(np.abs(scores) > 1e-9, lowest / scores, stds) ** 2

    def error_sources(self, points: Array) -> list[ErrorSource]:
        """One for each process that bears on any of the points. They are taken to be independent."""
        _, inputs = self._locate(points)
        stds = np.sqrt(self.predict(points)[1])
        sources = []
        for process, shares in self._shares(points):
            covariance = process.covariance(inputs)
            loadings = shares * stds / np.sqrt(np.abs(covariance.diagonal()) + process.noise)
            sources.append(ErrorSource(covariance, process.noise, loadings, shares))
        return sources

    def learn_censored(self, points: Array) -> None:
        """Take in that the limit state is negative here, by an unknown amount."""
        mean, variance = self.predict(points)
        drop, remaining = below_zero(mean / np.sqrt(variance))
        _, inputs = self._locate(points)
        for process, shares in self._shares(points):
            rows = np.abs(shares) > 0.3
            if rows.any():
                process.assume(inputs[rows], -(drop * shares)[rows], remaining[rows])

    @cached_property
    def design_points(self) -> Array:
        """Each block's nearest failures, by a few steps of Hasofer and Lind's iteration from far-out points.

        A structure may have dozens of modes, and subset simulation alone would lose some of them.
        """
        count = max(tuning.MODE_STARTS // len(self._groups) // 2, 1)
        far = 2.5 * np.random.default_rng(0).standard_normal((40 * min(count, 8), self._dimension))
        steps = 0.01 * np.vstack([np.zeros(self._dimension), np.eye(self._dimension)])
        found = []
        for block in self._groups:
            points = far[np.argsort(self.mean(far, [block]))[:count]]
            points = np.vstack([points, -points])
            for _ in range(5):
                values = self.mean((points[:, None] + steps).reshape(-1, self._dimension), [block])
                values = values.reshape(len(points), -1)
                slopes = (values[:, 1:] - values[:, :1]) / 0.01
                squared = np.maximum((slopes**2).sum(axis=1), 1e-24)
                points = slopes * (((slopes * points).sum(axis=1) - values[:, 0]) / squared)[:, None]
                points *= np.minimum(1, 9 / np.maximum(np.linalg.norm(points, axis=1), 1e-9))[:, None]
            found.append(points[np.abs(self.mean(points, [block])) < 0.3 * np.sqrt(squared)])
        return np.vstack(found)

    def _shares(self, points: Array) -> list[tuple[FieldProcess, Array]]:
        """Each process's signed part of the standard deviation at each point."""
        physical, inputs = self._locate(points)
        judged = [self._likeliest(block, physical, inputs) for block in self._blocks]
        governing = np.argmin([scores for _, scores, _, _ in judged], axis=0)
        shares: dict[int, tuple[FieldProcess, Array]] = {}
        for number in np.unique(governing):
            for process, share in judged[number][3]:
                total = shares.setdefault(id(process), (process, np.zeros(len(points))))[1]
                total += share * (governing == number)
        return [(process, share) for process, share in shares.values() if share.any()]

    def _likeliest(
        self, block: Block, physical: Array, inputs: Array
    ) -> tuple[Array, Array, Array, Iterator[tuple[FieldProcess, Array]]]:
        """A block's lowest value, and the score, deviation and sources of the element likeliest to fail."""
        means, effects = block.effects(physical, inputs)
        stds = np.sqrt(sum((effect / self._unit) ** 2 for effect in effects) + np.full(means.shape, 1e-18))
        # Where the formula has no value, a run will be lost. Leaving the sign open sends one there to show it.
        undefined = np.isnan(means)
        means, stds = np.where(undefined, 0.0, means / self._unit), np.where(undefined, 1.0, stds)
        rows, best = np.arange(len(means)), (means / stds).argmin(axis=1)

        def shares() -> Iterator[tuple[FieldProcess, Array]]:
            members = block.composition.members(block.family)
            for source, effect in zip(block.sources, effects, strict=True):
                share = effect[rows, best] / self._unit / stds[rows, best]
                for term in (block.terms[index] for index in source):
                    yield term.process, share * (np.isin(best, term.columns) | (term.response not in members))

        return means.min(axis=1), means[rows, best] / stds[rows, best], stds[rows, best], shares()
