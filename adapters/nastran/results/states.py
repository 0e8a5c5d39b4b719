"""Tables as blocks: for each subcase, a row of values for each time and a column for each place."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from orchestrator.solving.adapter import Block
from orchestrator.solving.responses.places import NO_ID, Places

from .tables import CENTRE, STATE, Array, Labels, taken

_WORDS = {
    "fibre": ("surface", ["", "bottom", "top", "middle"]),
    "end": ("end", ["A", "B"]),
    "point": ("point", ["C", "D", "E", "F"]),
    "bond": ("location", ["", "bond to the next ply"]),
}
_IDS = ("superelement", "element", "node", "ply")


def blocks_of(labels: Labels, values: Array) -> Iterator[Block]:
    """Each block is of one subcase. States keep the order in which the file first gives them."""
    places = {name: label for name, label in labels.items() if name not in (*STATE, "system")}
    for subcase in np.unique(labels["subcase"]).tolist():
        rows = np.flatnonzero(labels["subcase"] == subcase)
        times = labels["time"][rows]
        _, first, state = np.unique(times, return_index=True, return_inverse=True)
        state = np.argsort(np.argsort(first))[state]
        rows, times, counts = (
            rows[np.argsort(state, kind="stable")],
            times[np.sort(first)],
            np.bincount(state),
        )
        if (counts == counts[0]).all() and _are_alike(places, rows.reshape(len(times), -1)):
            yield Block(
                values[rows].reshape(len(times), -1),
                _places(taken(places, rows[: counts[0]])),
                times,
                subcase,
            )
            continue
        for time, (start, end) in zip(times, pairwise([0, *np.cumsum(counts)]), strict=True):
            yield Block(
                values[rows[start:end]][None],
                _places(taken(places, rows[start:end])),
                np.array([time]),
                subcase,
            )


def _are_alike(places: Labels, rows: Array) -> bool:
    return len(rows) == 1 or all((label[rows] == label[rows[0]]).all() for label in places.values())


def _places(labels: Labels) -> Places:
    found = {name: labels[name].astype(np.int64) for name in _IDS if name in labels}
    if "corner" in labels:
        found["node"] = np.where(labels["corner"] > CENTRE, labels["corner"], NO_ID).astype(np.int64)
    if "station" in labels:
        stations, index = np.unique(labels["station"], return_inverse=True)
        found["station"] = np.array([f"{station:.3f}" for station in stations])[index]
    return Places(
        found
        | {shown: np.array(words)[labels[name]] for name, (shown, words) in _WORDS.items() if name in labels}
    )


def in_order(blocks: Sequence[Block]) -> list[Block]:
    """By subcase, and by time where the tables of one subcase do not have the same times."""
    ordered: list[Block] = []
    for subcase in sorted({block.step or 0 for block in blocks}):
        own = [block for block in blocks if block.step == subcase]
        times = [np.asarray(block.time) for block in own]
        if len({each.tobytes() for each in times}) > 1 and max(map(len, times)) > 1:
            own = [
                replace(block, values=row[None], time=np.array([time]))
                for block, each in zip(own, times, strict=True)
                for time, row in zip(each, np.asarray(block.values), strict=True)
            ]
            # Under the arc-length method the load may fall again, and then the file's order must stand.
            if all((np.diff(each) > 0).all() for each in times):
                own.sort(key=lambda block: np.nan_to_num(np.ravel(np.asarray(block.time))[0], nan=-np.inf))
        ordered += own
    return ordered


def added_up(blocks: Sequence[Block], *, is_mean: bool) -> list[Block]:
    """One value for each state. Harmonic values must be added with their phases."""
    parts: dict[tuple[int | None, bytes], list[Block]] = {}
    for block in blocks:
        parts.setdefault((block.step, np.asarray(block.time).tobytes()), []).append(block)
    totals = []
    for group in parts.values():
        values = np.hstack([np.asarray(block.values) for block in group])
        totals.append(
            replace(
                group[0], values=values.sum(axis=1) / (values.shape[1] if is_mean else 1), places=Places()
            )
        )
    return totals
