"""Reading a d3plot family through dynars, which maps the files and reads only the states that are asked for."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from mmap import ACCESS_READ, mmap
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orchestrator.errors import InputError
from orchestrator.solving.responses.places import Places

from ...common.scanning import cut_off
from ...common.tensors import TENSOR
from ..deck.geometry import Geometry
from .binout import import_dynars
from .d3plot_layout import Columns, Layout
from .series import (
    BEAM_FORCES,
    MOTIONS,
    SCALAR,
    SURFACES,
    XYZ,
    Floats,
    Indices,
    Series,
    Source,
)

_BLOCKS = {"solid": "Solid", "thick shell": "ThickShell", "shell": "Shell", "beam": "Beam"}
_END_MARK = -999_999.0
_DEFAULT_LAYERS = 3
"""With this many, a shell's layers are its middle, bottom and top. With any other they are its first points."""


def first_of_family(path: Path) -> Path:
    """The file that holds the geometry, given any file of the family."""
    first = path.with_name(re.sub(r"(?<=\D)\d{2,}$", "", path.name))
    return first if first.is_file() else path


class D3plot(Source):
    kind = "d3plot"

    def __init__(self, path: Path) -> None:
        self.path = path
        self._series: dict[str, list[Series]] = {}

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.path)

    @cached_property
    def _geometry(self) -> tuple[Geometry, NDArray[np.bool_], int]:
        return self.layout.read_geometry()

    @property
    def geometry(self) -> Geometry:
        return self._geometry[0]

    @cached_property
    def _members(self) -> dict[int, Path]:
        found = {0: self.path}
        for path in self.path.parent.iterdir():
            if match := re.fullmatch(rf"{re.escape(self.path.name)}(?:(\d+)|[a-z]{{2}}\d*)", path.name):
                if not match[1]:
                    raise InputError(
                        f"{path.name} shows that the mesh was adapted during the run, and such a d3plot is not "
                        "read. Have the deck write nodout or elout."
                    )
                found[int(match[1])] = path
        return dict(sorted(found.items()))

    @cached_property
    def _file(self) -> Any:
        if self.layout.word["iu"] != 1:
            raise InputError(
                f"{self.path.name} holds no motion, as after a thermal analysis. It is not read."
            )
        dynars = import_dynars(self.path, "d3plot")
        if self._geometry[2] > self.path.stat().st_size:
            raise cut_off(self.path, "its geometry is incomplete")
        try:
            return dynars.D3plot(str(self._members[0]))
        except (RuntimeError, OSError) as error:
            raise cut_off(self.path, f"dynars says '{error}'") from None

    def _block(self, name: str, state: int) -> Floats:
        block = getattr(import_dynars(self.path, "d3plot").StateBlock, name)
        return np.asarray(self._file.block(block, [int(state)])[0])

    @cached_property
    def _times(self) -> NDArray[np.float64]:
        return np.asarray(self._file.times())

    def series(self, result: str) -> Sequence[Series]:
        if result not in self._series:
            found = self._motion(result) if result in MOTIONS else self._of_elements(result)
            self._series[result] = list(found) if len(self._times) else []
        return self._series[result]

    def _motion(self, result: str) -> Iterator[Series]:
        geometry = self.geometry
        # The block that is called displacement holds the current coordinates.
        origin = geometry.coordinates * (result == "displacement")

        def read(states: Indices, nodes: Indices) -> Floats:
            return np.stack([self._block(result.title(), state)[nodes] for state in states]) - origin[nodes]

        if self.layout.word[("iu", "iv", "ia")[MOTIONS.index(result)]]:
            places = Places({"node": geometry.nodes})
            yield Series(
                result, "node", XYZ, self._times, places, read, lambda nodes: self._attached[:, nodes]
            )

    def _of_elements(self, result: str) -> Iterator[Series]:
        for family in self.geometry.families:
            if family == "beam" and result == "force" and self.layout.word["nv1d"] >= len(BEAM_FORCES):
                yield self._of_family(family, result, BEAM_FORCES, Columns(0, 1, 0))
            elif family != "beam" and result != "force" and (columns := self.layout.columns(family, result)):
                yield self._of_family(
                    family, result, SCALAR if result == "plastic_strain" else TENSOR, columns
                )

    def _of_family(self, family: str, result: str, components: tuple[str, ...], columns: Columns) -> Series:
        group, points = self.geometry.families[family], columns.points
        listed = np.flatnonzero(self._geometry[1]) if family == "shell" else np.arange(len(group.ids))
        labels = {
            "element": np.repeat(group.ids[listed], points),
            "part": np.repeat(group.parts[listed], points),
        }
        if "shell" in family and (result == "strain" or points == _DEFAULT_LAYERS):
            labels["surface"] = np.tile(SURFACES[-points:], len(listed))
        elif points > 1 or "shell" in family:
            labels["point"] = np.tile(np.arange(1, points + 1), len(listed))

        def read(states: Indices, chosen: Indices) -> Floats:
            rows, point = np.divmod(chosen[:, None], points)
            words = columns.first + columns.stride * point + np.arange(len(components))
            return np.stack([self._block(_BLOCKS[family], state)[rows, words] for state in states])

        def present(chosen: Indices) -> NDArray[np.bool_]:
            return self._alive[family][:, listed[chosen // points]]

        return Series(result, "element", components, self._times, Places(labels), read, present, family)

    @cached_property
    def _attached(self) -> NDArray[np.bool_]:
        """False for a node whose elements have all been deleted. It flies on, and is no part of the structure."""
        geometry, alive = self.geometry, self._alive
        attached = np.ones((len(self._times), len(geometry.nodes)), bool)
        if all(flags.all() for flags in alive.values()):
            return attached
        mesh = geometry.mesh()
        rows = {name: mesh.rows(family.nodes) for name, family in geometry.families.items()}
        for state, flags in enumerate(attached):
            for is_alive in (False, True):
                for name, nodes in rows.items():
                    flags[nodes[alive[name][state] == is_alive]] = is_alive
        return attached

    @cached_property
    def _alive(self) -> dict[str, NDArray[np.bool_]]:
        layout = self.layout
        counts = [layout.counts[family] for family in _BLOCKS]
        flags = np.ones((len(self._times), sum(counts)), bool)
        for state, (path, offset) in enumerate(self._deletions[0] if layout.marks_deleted_elements else ()):
            flags[state] = np.fromfile(path, f"<f{layout.size}", sum(counts), offset=offset) != 0
        return dict(zip(_BLOCKS, np.split(flags, np.cumsum(counts)[:-1], axis=1), strict=True))

    @cached_property
    def _deletions(self) -> tuple[list[tuple[Path, int]], str]:
        """Where each state's deletion flags lie, and what is amiss with the family, if anything."""
        layout, found = self.layout, list[tuple[Path, int]]()
        length = layout.size * layout.words_before_deletions(int(self._geometry[1].sum()))
        gaps = (count for count, number in enumerate(self._members) if count != number)
        faults = [f"file {count} of its family is missing" for count in gaps]
        for number, path in self._members.items():
            end, is_closed = 0 if number else self._geometry[2], False
            if path.stat().st_size:
                with path.open("rb") as file, mmap(file.fileno(), 0, access=ACCESS_READ) as data:
                    while len(found) < len(self._times) and (start := self._find(data, end, len(found))) >= 0:
                        end = start + length
                        found.append((path, end))
                    is_closed = data.find(np.array(_END_MARK, f"<f{layout.size}").tobytes(), end) >= 0
            if number and not is_closed:
                faults.append(f"{path.name} ends within a state")
        if len(found) < len(self._times):
            raise InputError(f"{self.path.name} has a layout that is not known. Have the deck write elout.")
        return found, next(iter(faults), "")

    def _find(self, data: mmap, start: int, state: int) -> int:
        """Where a state begins, or -1. Data of other lengths, such as an airbag's, may lie between states."""
        size = self.layout.size
        time = np.array(self._times[state], f"<f{size}").tobytes()
        coordinates = self._block("Displacement", state)[:64].astype(f"<f{size}").tobytes()
        lead = size * (1 + self.layout.word["nglbv"])
        found = start + lead - 1
        while (found := data.find(coordinates, found + 1)) >= 0:
            if data[found - lead : found - lead + size] == time:
                return found - lead
        return -1

    def close(self) -> None:
        vars(self).pop("_file", None)

    def fault(self) -> str:
        return self._deletions[1]
