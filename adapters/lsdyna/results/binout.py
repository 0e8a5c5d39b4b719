"""Reading binout through dynars, one state at a time. Its branches hold what the text files do."""

import glob
import heapq
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.errors import InputError

from ...common.rows import GLOBAL, SCALAR, VECTOR, Query, Row, cut_off
from ...common.tensors import TENSOR
from .text_outputs import BEAM_FORCES, ENERGIES, MOTIONS, Item

_ENERGIES = {component: name.replace(" ", "_") for component, name in ENERGIES.items()}
_FORCES = dict(zip(VECTOR, [f"{axis}_{kind}" for kind in ("force", "moment") for axis in "xyz"], strict=True))
_RESULTANTS = ("axial", "shear_s", "shear_t", "moment_s", "moment_t", "torsion")
_BEAM_FORCES = dict(zip(BEAM_FORCES, _RESULTANTS, strict=True))
_BEAM_STRESSES = {"xx": "sigma_11", "xy": "sigma_12", "zx": "sigma_31", "axial": "sigma_11"}
_FAMILIES = {"solid": "solid", "shell": "shell", "thickshell": "thick shell", "beam": "beam"}
_Arrays = Mapping[str, Any]


class _State:
    """One folder of a branch."""

    def __init__(self, file: Any, branch: list[str], name: str, metadata: _Arrays, query: Query) -> None:
        self._file, self._query = file, query
        self.branch = branch
        self._own = {channel: [*branch, name, channel] for channel in file.channels([*branch, name])}
        self._metadata = metadata
        self.time = float(self.read("time")[0])

    def read(self, channel: str) -> Any:
        """A channel of the state, or else of the branch's metadata. One that neither has is empty."""
        if channel in self._own:
            return np.atleast_1d(self._file.read(self._own[channel]))
        return self._metadata.get(channel, np.zeros(0, dtype=int))

    def rows(
        self,
        result: str,
        entity: str,
        channels: Mapping[str, str],
        ids: Any,
        location: Callable[[int], str] = lambda _: "",
    ) -> Iterator[Row]:
        query = self._query
        if not query.covers(result) or query.entity not in (None, entity):
            return
        columns = {name: self.read(channel) for name, channel in channels.items() if channel in self._own}
        columns = {name: column for name, column in columns.items() if len(column) == len(ids)}
        chosen = range(len(ids)) if query.number is None else np.flatnonzero(ids == query.number).tolist()
        for index in chosen if columns else ():
            values = {name: float(column[index]) for name, column in columns.items()}
            yield Row(result, entity, int(ids[index]) if entity else None, values, location=location(index))


def _nodout(state: _State) -> Iterator[Row]:
    nodes = state.read("ids")
    for result in MOTIONS:
        yield from state.rows(result, "node", {axis: f"{axis}_{result}" for axis in VECTOR}, nodes)


def _glstat(state: _State) -> Iterator[Row]:
    yield from state.rows("energy", GLOBAL, _ENERGIES | {"ratio": "energy_ratio"}, [0])
    yield from state.rows("velocity", GLOBAL, {axis: f"global_{axis}_velocity" for axis in "xyz"}, [0])


def _matsum(state: _State) -> Iterator[Row]:
    parts = state.read("ids")
    yield from state.rows("energy", "part", _ENERGIES, parts)
    yield from state.rows("velocity", "part", {axis: f"{axis}_rbvelocity" for axis in "xyz"}, parts)


def _rcforc(state: _State) -> Iterator[Row]:
    sides = state.read("side")
    rows = state.rows("force", "contact", _FORCES, state.read("ids"), lambda index: "B" * int(sides[index]))
    return (row for row in rows if not row.location)


def _supports(state: _State, axes: Sequence[str], ids: str) -> Iterator[Row]:
    seen: Counter[int | None] = Counter()
    for row in state.rows("reaction", "node", {axis: _FORCES[axis] for axis in axes}, state.read(ids)):
        seen[row.number] += 1
        row.location = f"entry {seen[row.number]}"
        yield row


def _spcforc(state: _State) -> Iterator[Row]:
    yield from _supports(state, VECTOR[:3], "force_ids")
    yield from _supports(state, VECTOR[3:], "moment_ids")
    yield from state.rows("reaction", GLOBAL, {axis: f"{axis}_resultant" for axis in "xyz"}, [0])


def _elout(state: _State) -> Iterator[Row]:
    family, elements, counts = _FAMILIES[state.branch[-1]], state.read("ids"), state.read("nip")
    if len(counts) != len(elements):
        counts = np.ones(len(elements), dtype=int)
    ids = np.repeat(elements, counts)
    points = np.arange(len(ids)) - np.repeat(np.cumsum(counts) - counts, counts) + 1

    def location(index: int) -> str:
        return f"{family} point {points[index]}"

    stresses = _BEAM_STRESSES if family == "beam" else {name: f"sig_{name}" for name in TENSOR}
    plastic = {"beam": "plastic_eps", "shell": "plastic_strain"}.get(family, "yield")
    yield from state.rows("stress", "element", stresses, ids, location)
    yield from state.rows("plastic_strain", "element", {SCALAR: plastic}, ids, location)
    yield from state.rows("force", "element", _BEAM_FORCES, elements, lambda _: family)
    for prefix, point in (("", "1"), ("lower_", "lower"), ("upper_", "upper")):
        strains = {name: f"{prefix}eps_{name}" for name in TENSOR}
        for row in state.rows("strain", "element", strains, elements):
            row.location = f"{family} point {point}"
            yield row


READERS = {
    "nodout": _nodout,
    "elout": _elout,
    "glstat": _glstat,
    "matsum": _matsum,
    "rcforc": _rcforc,
    "spcforc": _spcforc,
}


def items(paths: Sequence[Path], kind: str, query: Query) -> Iterator[Item]:
    """One branch of a run's binouts, in order of time, as the text file of that name would give it."""
    try:
        import dynars
    except ImportError:
        cure = "pip install 'fe-orchestrator[binout]'"
        raise InputError(f"Reading {paths[0].name} needs dynars: {cure}") from None
    try:
        # dynars itself follows a file into its continuations, binout%001 and so on.
        files = [dynars.Binout(glob.escape(str(path))) for path in paths if "%" not in path.name]
        branches = [_states(file, branch, query) for file in files for branch in _branches(file, kind)]
        for state in heapq.merge(*branches, key=lambda state: state.time):
            yield state.time
            yield from READERS[kind](state)
    except (RuntimeError, OSError, KeyError, IndexError) as error:
        raise cut_off(paths[0], f"dynars says '{error}'") from None


def _branches(file: Any, kind: str) -> list[list[str]]:
    if kind not in file.channels([]):
        return []
    if kind == "elout":
        return [[kind, family] for family in file.channels([kind]) if family in _FAMILIES]
    return [[kind]]


def _states(file: Any, branch: list[str], query: Query) -> Iterator[_State]:
    folders = file.channels(branch)
    shared = file.channels([*branch, "metadata"]) if "metadata" in folders else []
    metadata = {channel: np.atleast_1d(file.read([*branch, "metadata", channel])) for channel in shared}
    names = sorted((name for name in folders if re.fullmatch(r"d\d+", name)), key=lambda name: int(name[1:]))
    return (_State(file, branch, name, metadata, query) for name in names)
