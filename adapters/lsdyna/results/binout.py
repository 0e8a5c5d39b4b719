"""Reading binout through dynars. Its branches hold what the text files of the same names do."""

import glob
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orchestrator.errors import InputError

from ...common.scanning import cut_off
from ...common.tensors import TENSOR
from .series import (
    BEAM_FORCES,
    BEAM_STRESSES,
    ENERGIES,
    GLOBAL,
    MOTIONS,
    ROTATIONS,
    SCALAR,
    XYZ,
    Floats,
    Indices,
    Series,
    Source,
    arranged,
    standing,
)

_LEGEND_WIDTH = 80


def import_dynars(path: Path, extra: str) -> Any:
    try:
        import dynars
    except ImportError:
        raise InputError(
            f"Reading {path.name} needs dynars: pip install 'fe-orchestrator[{extra}]'"
        ) from None
    return dynars


class _State:
    """One folder of a branch."""

    def __init__(self, file: Callable[[], Any], folder: list[str], metadata: Mapping[str, Any]) -> None:
        self._file, self._folder, self.metadata = file, folder, metadata
        self.channels = set(file().channels(folder))
        self.time = float(self.read("time")[0])

    def read(self, channel: str) -> NDArray[Any]:
        """A channel of the state, or else of the branch's metadata. One that neither has is empty."""
        if channel in self.channels:
            return np.atleast_1d(self._file().read([*self._folder, channel]))
        return np.asarray(self.metadata.get(channel, np.zeros(0, dtype=int)))


_Labels = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class _Layout:
    """The channels of one result in one branch."""

    branch: str
    result: str
    entity: str
    channels: Mapping[str, str]
    labels: Callable[[_State], _Labels] | None = None
    """The places of a state's values, if they are not just its `ids`."""
    family: str = ""


def _named(components: Sequence[str], pattern: str, names: Sequence[str] = ()) -> dict[str, str]:
    return {each: pattern.format(name) for each, name in zip(components, names or components, strict=True)}


def _points(state: _State) -> _Labels:
    elements, counts = state.read("ids"), state.read("nip")
    if len(counts) != len(elements):
        counts = np.ones(len(elements), dtype=int)
    ids = np.repeat(elements, counts)
    return {"element": ids, "point": np.arange(len(ids)) - np.repeat(np.cumsum(counts) - counts, counts) + 1}


def _surface(number: int) -> Callable[[_State], _Labels]:
    return lambda state: {"element": state.read("ids"), "surface": np.full(len(state.read("ids")), number)}


def _entries(channel: str) -> Callable[[_State], _Labels]:
    def labels(state: _State) -> _Labels:
        nodes = state.read(channel)
        order = np.argsort(nodes, kind="stable")
        entries = np.empty(len(nodes), int)
        entries[order] = np.arange(len(nodes)) - np.searchsorted(nodes[order], nodes[order]) + 1
        return {"node": nodes, "entry": entries}

    return labels


def _first_sides(state: _State) -> _Labels:
    return {"contact": np.where(state.read("side") == 0, state.read("ids"), -1)}


def _walls(state: _State) -> _Labels:
    """`ids` only counts the walls. Their own numbers, which rwforc prints, are in `setid`."""
    own = state.read("setid")
    is_usable = len(own) and own.min() > 0 and len(np.unique(own)) == len(own)
    return {"wall": own if is_usable else state.read("ids")}


def _layouts() -> Iterator[_Layout]:
    forces, moments = _named(XYZ, "{}_force"), _named(ROTATIONS, "{}_moment", XYZ)
    for result in MOTIONS:
        for axes in (XYZ, ROTATIONS):
            yield _Layout("nodout", result, "node", _named(axes, "{}_" + result))
    for component, name in (ENERGIES | {"ratio": "energy ratio"}).items():
        yield _Layout("glstat", "energy", GLOBAL, {component: name.replace(" ", "_")})
        yield _Layout("matsum", "energy", "part", {component: name.replace(" ", "_")})
    yield _Layout("glstat", "velocity", GLOBAL, _named(XYZ, "global_{}_velocity"))
    yield _Layout("matsum", "velocity", "part", _named(XYZ, "{}_rbvelocity"))
    for channels, ids in ((forces, "force_ids"), (moments, "moment_ids")):
        yield _Layout("rcforc", "force", "contact", channels, _first_sides)
        yield _Layout("secforc", "force", "section", channels)
        yield _Layout("spcforc", "reaction", "node", channels, _entries(ids))
    yield _Layout("spcforc", "reaction", GLOBAL, _named(XYZ, "{}_resultant"))
    yield _Layout("rwforc/forces", "force", "wall", {"normal": "normal_force"} | forces, _walls)
    resultants = ("axial", "shear_s", "shear_t", "moment_s", "moment_t", "torsion")
    yield _Layout("elout/beam", "force", "element", _named(BEAM_FORCES, "{}", resultants), None, "beam")
    for family in ("solid", "thick shell", "beam", "shell"):
        branch = f"elout/{family.replace(' ', '')}"
        stresses = _named(BEAM_STRESSES, "sigma_{}", ("11", "12", "31")) if family == "beam" else {}
        plastic = {"beam": "plastic_eps", "shell": "plastic_strain"}.get(family, "yield")
        yield _Layout(branch, "stress", "element", stresses or _named(TENSOR, "sig_{}"), _points, family)
        yield _Layout(branch, "plastic_strain", "element", {SCALAR[0]: plastic}, _points, family)
        for prefix, labels in (("", None), ("lower_", _surface(1)), ("upper_", _surface(2))):
            yield _Layout(branch, "strain", "element", _named(TENSOR, prefix + "eps_{}"), labels, family)


_LAYOUTS = tuple(_layouts())
KINDS = tuple(dict.fromkeys(layout.branch.partition("/")[0] for layout in _LAYOUTS))


class Binouts:
    """The binouts of one job, among which MPP spreads the branches."""

    def __init__(self, paths: Callable[[], Sequence[Path]]) -> None:
        self._paths = paths
        self.states = cache(self._states)

    @cached_property
    def _files(self) -> list[Any]:
        paths = self._paths()
        dynars = import_dynars(paths[0], "binout")
        # dynars itself follows a file into its continuations, binout%001 and so on.
        return [dynars.Binout(glob.escape(str(path))) for path in paths if "%" not in path.name]

    def _file(self, index: int) -> Any:
        return self._files[index]

    def close(self) -> None:
        vars(self).pop("_files", None)

    def _states(self, branch: str) -> list[_State]:
        folder, states = branch.split("/"), list[_State]()
        for index, file in enumerate(self._files):
            if all(name in file.channels(folder[:depth]) for depth, name in enumerate(folder)):
                names = file.channels(folder)
                shared = file.channels([*folder, "metadata"]) if "metadata" in names else []
                metadata = {name: np.atleast_1d(file.read([*folder, "metadata", name])) for name in shared}
                numbered = sorted((int(name[1:]), name) for name in names if re.fullmatch(r"d\d+", name))
                own = [_State(partial(self._file, index), [*folder, name], metadata) for _, name in numbered]
                states += compress(own, standing([state.time for state in own]))
        return states


class Branch(Source):
    def __init__(self, path: Path, kind: str, binouts: Binouts) -> None:
        self.path, self.kind, self._binouts = path, kind, binouts
        self._series: dict[str, list[Series]] = {}

    def series(self, result: str) -> Sequence[Series]:
        if result not in self._series:
            layouts = [
                each for each in _LAYOUTS if each.result == result and each.branch.startswith(self.kind)
            ]
            with self._faults_named():
                times = np.unique(
                    [state.time for each in layouts for state in self._binouts.states(each.branch)]
                )
                self._series[result] = [found for layout in layouts if (found := self._gather(layout, times))]
        return self._series[result]

    def close(self) -> None:
        self._binouts.close()

    def may_end_within_a_state(self) -> bool:
        """Only elements are deleted, and their branches have a state even when none of them is left."""
        branches = {layout.branch for layout in _LAYOUTS if layout.branch.startswith(self.kind)}
        ends = {
            max(state.time for state in states) for states in map(self._binouts.states, branches) if states
        }
        return self.kind != "elout" or len(ends) > 1

    @contextmanager
    def _faults_named(self) -> Iterator[None]:
        try:
            yield
        except (RuntimeError, OSError, KeyError, IndexError) as error:
            raise cut_off(self.path, f"dynars says '{error}'") from None

    def _gather(self, layout: _Layout, times: NDArray[np.float64]) -> Series | None:
        states = self._binouts.states(layout.branch)
        written = set().union(*(state.channels for state in states))
        components = tuple(name for name, channel in layout.channels.items() if channel in written)
        channels = [layout.channels[name] for name in components]
        rows, labels, values = [], [], []
        for state in (state for state in states if channels and state.channels.issuperset(channels)):
            found = layout.labels(state) if layout.labels else {layout.entity: state.read("ids")}
            ids = found[layout.entity] if layout.entity else np.ones(1)
            columns = [state.read(channel) for channel in channels]
            if any(len(column) != len(ids) for column in columns):
                problem = f"{layout.branch} in {self.path.name} has not one {layout.result} for each place"
                raise InputError(f"{problem}, so its layout is not known. Have the deck write the text file.")
            labels.append({name: label[ids >= 0] for name, label in found.items() if name})
            values.append(np.stack(columns, axis=1)[ids >= 0])
            rows.append(np.full(len(values[-1]), np.searchsorted(times, state.time)))
        if not sum(map(len, values)):
            return None
        joined = {
            name: np.concatenate([each[name] for each in labels]).astype(np.int64) for name in labels[0]
        }
        places, records = arranged(len(times), np.concatenate(rows), joined)
        numbers = np.concatenate(values)

        def read(states: Indices, chosen: Indices) -> Floats:
            return numbers[records[np.ix_(states, chosen)]]

        metadata = states[0].metadata
        is_local = layout.family not in ("", "solid") and "global" not in _text(metadata.get("system"))
        return Series(
            *(layout.result, layout.entity, components, times, places, read),
            present=lambda chosen: records[:, chosen] >= 0,
            family=layout.family,
            is_local=is_local,
            titles=_titles(metadata),
        )


def _text(characters: NDArray[Any] | None) -> str:
    return "" if characters is None else characters.astype(np.uint8).tobytes().decode("latin-1")


def _titles(metadata: Mapping[str, Any]) -> dict[str, int]:
    text, ids = _text(metadata.get("legend")), metadata.get("legend_ids", ())
    titles = (
        text[start : start + _LEGEND_WIDTH].strip("\0 ") for start in range(0, len(text), _LEGEND_WIDTH)
    )
    return {title: int(number) for title, number in zip(titles, ids, strict=False) if title}
