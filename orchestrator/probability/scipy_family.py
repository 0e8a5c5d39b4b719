"""Any continuous distribution of scipy.stats."""

import math
import warnings
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import optimize, special, stats

from orchestrator.probability.families import Array, Family, clip_normal, normal_from_tails
from orchestrator.probability.parameters import (
    ParameterError,
    Parent,
    refuse_unknown,
    stated_moments,
    stated_range,
)
from orchestrator.probability.tail import TAIL_START, Tail, better_tail
from orchestrator.probability.vocabulary import BOUNDS, MOMENTS, OF_ANY, distribution_hint

_CIRCULAR = {"vonmises"}
"""A circular density is periodic, so it is not a distribution on the real line. vonmises_line is one."""


@contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


@dataclass(frozen=True)
class ScipyFamily(Family):
    frozen: Any

    def support(self) -> tuple[float, float]:
        lower, upper = self.frozen.support()
        return float(lower), float(upper)

    def kind(self) -> Hashable:
        return self

    @classmethod
    def stacked(cls, members: Sequence[Self]) -> Self:
        return members[0]

    def from_normal(self, normal: Array) -> Array:
        normal = clip_normal(normal)
        value = np.full(normal.shape, np.nan)
        with _quietly():
            for side, chosen, inverse in (
                (-1, normal < 0, self.frozen.ppf),
                (1, normal >= 0, self.frozen.isf),
            ):
                far = side * normal > TAIL_START
                if far.any() and (tail := self._tails[side]):
                    value[far] = tail.from_normal(side * normal[far])
                    chosen = chosen & ~far
                if chosen.any():
                    value[chosen] = inverse(special.ndtr(-side * normal[chosen]))
                if (overrun := far & ~np.isfinite(value)).any():
                    value[overrun] = inverse(np.finfo(float).epsneg)
        return value

    def to_normal(self, value: Array) -> Array:
        with _quietly():
            normal = normal_from_tails(*np.maximum([self.frozen.cdf(value), self.frozen.sf(value)], 0))
            for side in (-1, 1):
                far = side * normal > TAIL_START
                if far.any() and (tail := self._tails[side]):
                    normal[far] = side * tail.to_normal(value[far])
        return normal

    def log_pdf(self, value: Array) -> Array:
        with _quietly():
            return np.asarray(self.frozen.logpdf(value))

    @cached_property
    def _tails(self) -> dict[int, Tail | None]:
        return {side: better_tail(self.frozen, side) for side in (-1, 1)}


def scipy_parent(name: str, given: Mapping[str, float], *, on_bounds: bool) -> Parent:
    """Make a scipy distribution from its shape parameters, with either `loc` and `scale` or the moments."""
    distribution = _find(name)
    shape_names = (distribution.shapes or "").replace(",", " ").split()
    refuse_unknown(name, given, [*shape_names, "loc", "scale", *MOMENTS, *BOUNDS, *OF_ANY])
    shapes = {key: given[key] for key in shape_names if key in given}
    missing = [key for key in shape_names if key not in given]
    by_moments = any(key in given for key in MOMENTS)
    with _quietly():
        if by_moments and len(missing) == 1 and not on_bounds:
            shapes[missing[0]] = _shape_for(distribution, shapes, missing[0], given)
        elif missing:
            raise ParameterError(
                f"'{name}' needs {' and '.join(map(repr, missing))}, as scipy.stats names them"
            )
        elif by_moments and "loc" in given:
            raise ParameterError("'loc' follows from the mean and the spread. Leave it out", "loc")
        if np.isnan(distribution.support(**shapes)).any():
            raise ParameterError(f"scipy.stats.{name} does not allow {shapes}", shape_names[0])
        loc, scale = _place(distribution, shapes, given, on_bounds and any(key in given for key in BOUNDS))
        frozen = distribution(**shapes, loc=loc, scale=scale)
        mean, variance = frozen.stats("mv")
    return Parent(ScipyFamily(frozen), float(mean), math.sqrt(variance) if variance > 0 else math.inf)


def _find(name: str) -> Any:
    known = {
        key: value
        for key, value in vars(stats).items()
        if isinstance(value, stats.rv_continuous) and key not in _CIRCULAR
    }
    if name not in known:
        hint = distribution_hint(name, known)
        raise ParameterError(f"there is no distribution '{name}'.{hint}", "distribution")
    return known[name]


def _place(
    distribution: Any, shapes: Mapping[str, float], given: Mapping[str, float], on_bounds: bool
) -> tuple[float, float]:
    """The location and the scale."""
    name = distribution.name
    if on_bounds:
        if given.keys() & {"loc", "scale", *MOMENTS}:
            raise ParameterError(f"'lower' and 'upper' place this '{name}' distribution. Give them alone")
        lower, upper = stated_range(name, given)
        return lower, upper - lower
    if not any(key in given for key in MOMENTS):
        if not given.keys() & {"loc", "scale", *shapes}:
            raise ParameterError(f"'{name}' needs 'mean' with 'std' or 'cov', or else 'loc' and 'scale'")
        if given.get("scale", 1.0) <= 0:
            raise ParameterError("'scale' must be above 0", "scale")
        return given.get("loc", 0.0), given.get("scale", 1.0)
    if "scale" in given:
        raise ParameterError("'scale' follows from the mean and the spread. Leave it out", "scale")
    mean, std = stated_moments(name, given)
    unit_mean, unit_variance = distribution.stats(**shapes, moments="mv")
    if not 0 < unit_variance < math.inf:
        raise ParameterError(f"this '{name}' distribution has no finite variance. Give 'loc' and 'scale'")
    scale = std / math.sqrt(unit_variance)
    loc = float(mean - scale * unit_mean)
    # Where the shape was fitted, the distribution starts at `loc` or 0 but for rounding.
    fitted = shapes.keys() - given.keys()
    return (given.get("loc", 0.0) if fitted else loc), scale


def _shape_for(distribution: Any, shapes: Mapping[str, float], key: str, given: Mapping[str, float]) -> float:
    """The one shape that gives these moments to a distribution on the numbers above `loc`."""
    mean, std = stated_moments(distribution.name, given)
    above_start = mean - given.get("loc", 0.0)

    def excess(shape: Any) -> Any:
        unit_mean, unit_variance = distribution.stats(**shapes, **{key: shape}, moments="mv")
        return np.sqrt(unit_variance) / unit_mean - std / above_start

    if above_start > 0 and distribution.support(**shapes, **{key: 2.5}) == (0, math.inf):
        trials = np.geomspace(1e-3, 2e3, 150)
        excesses = excess(trials)
        products = excesses[:-1] * excesses[1:]
        crossings = np.flatnonzero(np.isfinite(products) & (products < 0))
        if len(crossings) == 1:
            return float(optimize.brentq(excess, *trials[crossings[0] :][:2], xtol=1e-15))
    raise ParameterError(f"these moments do not determine '{distribution.name}'. Give its shape '{key}' too")
