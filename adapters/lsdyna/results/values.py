"""A response's values at the places that have been chosen."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from orchestrator.errors import InputError
from orchestrator.solving.adapter import Block
from orchestrator.solving.responses.places import Places
from orchestrator.solving.responses.response import Moment, Response

from ...common.scanning import cut_off
from ..deck.model import Model
from ..verdict import Termination
from . import signals
from .components import component
from .meaning import Chosen, Interpreter
from .series import Indices, Series, Source
from .sources import shortfall

HIC = ("hic", "hic15", "hic36")
_VALUES_AT_ONCE = 1 << 19
_MOST_FILTERED = 20_000_000
_DIGITS_NEEDED = 3
_DELETED = (
    "Elements were deleted during a run. They count only until their last state in the output, so a response "
    "may fall when an element fails."
)


@dataclass(frozen=True)
class Values:
    response: Response
    model: Model
    source: Source
    ending: Termination
    interpreter: Interpreter

    def blocks(self, group: Sequence[Chosen]) -> Iterator[Block]:
        """The whole states come first, so that a run which is cut off still gives its last."""
        present = [self._present(chosen) for chosen in group]
        is_held = np.any([flags.any(axis=1) for flags in present], axis=0)
        count, fault = self._whole_states(group[0].series.times, present)
        states = np.flatnonzero(is_held[:count])
        if fault and self._needs_all_states():
            raise cut_off(self.source.path, fault)
        # Under `each`, a deleted element keeps the value of an earlier state.
        needs_earlier = self.response.over == "each" and not all(
            flags[states[-1:]].all() for flags in present
        )
        if self.response.at == "last" and not (needs_earlier or self._needs_all_states()):
            states = states[-1:]
        warnings = list(dict.fromkeys(self.interpreter.warnings(group)))
        if (
            any((flags[: max(count - 1, 0)] & ~flags[1:count]).any() for flags in present)
            and group[0].series.family
        ):
            warnings.append(_DELETED)
        for chosen, flags in zip(group, present, strict=True) if len(states) else ():
            block = self._block(chosen, states, flags[states])
            yield replace(block, warnings=(*warnings, *block.warnings))
        if fault:
            raise cut_off(self.source.path, fault)

    def _needs_all_states(self) -> bool:
        return self.response.filter is not None or is_hic(self.response)

    def _present(self, chosen: Chosen) -> NDArray[np.bool_]:
        flags = chosen.series.present(chosen.columns)
        # A node that is asked for by its number is followed even when its elements are gone.
        return flags | (self.source.kind == "d3plot" and self.response.node is not None)

    def _whole_states(
        self, times: NDArray[np.float64], present: Sequence[NDArray[np.bool_]]
    ) -> tuple[int, str]:
        """How many states are whole and may be needed, and why those are not enough."""
        count, fault, at = len(times), self.source.fault(), self.response.at
        sizes = np.sum([flags[-2:].sum(axis=1) for flags in present], axis=0)
        if self.source.kind == "eigout":
            return count, ""
        if sizes[-1] < sizes[0] and self.source.may_end_within_a_state():
            count, fault = count - 1, f"its last state, at time {times[-1]:g}, holds less than the one before"
        if isinstance(at, Moment) and not self._needs_all_states() and (times[:count] >= at.time).any():
            return int(np.argmax(times >= at.time)) + 1, self.source.fault()
        return count, fault or shortfall(times, self.ending)

    def _block(self, chosen: Chosen, states: Indices, present: NDArray[np.bool_]) -> Block:
        series, response = chosen.series, self.response
        block = Block(
            (), self._places(chosen), series.times[states], meaning=self.interpreter.meaning(series)
        )
        if self._needs_all_states():
            if not present.all():
                raise InputError(
                    "a filter or HIC needs every place in every state. Exclude those that are deleted."
                )
            return self._processed(chosen, states, block)
        parts = np.array_split(states, min(len(states), 1 + present.size // _VALUES_AT_ONCE))
        values = np.concatenate(
            [component(series, response.component, series.read(part, chosen.columns)) for part in parts]
        )
        warnings = tuple(self._doubtful_values(series, values))
        return replace(block, values=np.ma.masked_array(values, ~present), warnings=warnings)

    def _places(self, chosen: Chosen) -> Places:
        series = chosen.series
        places = series.places.take(chosen.columns)
        geometry = self.model.geometry if series.family else None
        if geometry is None or not geometry.shares_ids or series.family not in geometry.families:
            return places
        labels = {**places.labels, "type": np.full(len(places), series.family)}
        return Places(labels, geometry.mesh(series.family).centres(labels["element"]))

    def _doubtful_values(self, series: Series, values: NDArray[np.float64]) -> Iterator[str]:
        plot = self.interpreter.plot
        if self.source.kind == "d3plot" and series.result == "displacement" and plot and plot.size == 4:
            resolution = np.finfo(np.float32).eps * np.abs(self.model.needed_geometry().coordinates).max()
            if 0 < np.abs(values).max() < resolution * 10**_DIGITS_NEEDED:
                yield (
                    f"This displacement has under {_DIGITS_NEEDED} digits, since d3plot holds coordinates in single "
                    "precision. Read it from nodout."
                )
        if (
            series.entity == "contact"
            and not values.any()
            and self.model.keywords.has("CONTACT_.*SINGLE_SURFACE.*")
        ):
            yield "This contact force is zero. A single-surface contact has none: add a *CONTACT_FORCE_TRANSDUCER."

    def _processed(self, chosen: Chosen, states: Indices, block: Block) -> Block:
        """The components are filtered before any magnitude or invariant is taken of them."""
        series, response, keywords = chosen.series, self.response, self.model.keywords
        clock = signals.Clock.of(series.times[states], response, keywords)
        if len(states) * len(chosen.columns) > _MOST_FILTERED:
            raise InputError(f"a filter or HIC takes up to {_MOST_FILTERED:,} values. Name fewer places.")
        values = series.read(states, chosen.columns).astype(np.float64)
        block = replace(block, warnings=clock.warnings)
        if response.filter is not None:
            channel = signals.channel_class(response.filter)
            values = signals.filtered(values.reshape(len(states), -1), clock, channel).reshape(values.shape)
            block = replace(block, meaning=f"{block.meaning}, filtered by CFC {channel}")
        if not is_hic(response):
            return replace(block, values=component(series, response.component, values))
        window = signals.hic_window(response)
        resultants = component(series, "magnitude", values) / signals.gravity(response, clock, keywords)
        meaning = f"over up to {1e3 * window:g} ms of the resultant acceleration, {block.meaning}"
        return replace(
            block, values=signals.head_injury(resultants, clock, window), time=None, meaning=meaning
        )


def is_hic(response: Response) -> bool:
    return response.result in HIC


def positive_roots(series: Series) -> tuple[Series, tuple[str, ...]]:
    """A negative buckling factor belongs to the reversed load, so the modes are counted without those."""
    state, every = np.array([len(series.times) - 1]), np.arange(len(series.places))
    factors = np.where(series.present(every)[-1], series.read(state, every)[0, :, 0], np.nan)
    if not (factors < 0).any():
        return series, ()
    order = np.flatnonzero(factors > 0)[np.argsort(factors[factors > 0])]
    warning = "Negative buckling factors, which belong to the reversed load, were passed over."
    if not len(order):
        order = np.array([np.nanargmin(factors)])
        if factors[order[0]] >= -1:
            raise InputError(
                "all the buckling factors are negative, and too small to show that the load itself is safe. "
                "Ask for more modes on *CONTROL_IMPLICIT_BUCKLE."
            )
        warning = (
            "All the buckling factors of a run are negative. The largest in size was taken, since any positive "
            "one lies beyond it. Ask for more modes on *CONTROL_IMPLICIT_BUCKLE."
        )
    renumbered = replace(
        series,
        places=Places({"mode": np.arange(1, len(order) + 1)}),
        read=lambda states, chosen: np.abs(series.read(states, order[chosen])),
        present=lambda chosen: series.present(order[chosen]),
    )
    return renumbered, (warning,)
