"""What dynars does not give of a d3plot: the meaning of its blocks, its beams and thick shells, and deletions.

The names of the control words are those of the LS-DYNA Database Manual.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orchestrator.errors import InputError

from ...common.scanning import cut_off, head
from ..deck.geometry import CORNERS, FAMILIES, Family, Geometry
from ..job import d3plot_word_size

_WORDS = {
    "ndim": 15,
    "numnp": 16,
    "nglbv": 18,
    "it": 19,
    "iu": 20,
    "iv": 21,
    "ia": 22,
    "nel8": 23,
    "nv3d": 27,
    "nel2": 28,
    "nv1d": 30,
    "nel4": 31,
    "nv2d": 33,
    "neiph": 34,
    "neips": 35,
    "maxint": 36,
    "nmsph": 37,
    "narbs": 39,
    "nelt": 40,
    "nv3dt": 42,
    "ioshl1": 43,
    "ioshl2": 44,
    "ioshl3": 45,
    "ioshl4": 46,
    "ialemat": 47,
    "nmmat": 51,
    "npefg": 54,
    "idtdt": 56,
    "extra": 57,
    "nt3d": 65,
}
_CONTROL_WORDS = 64
_WRITTEN, _ONLY_FOR_SOLIDS = 1000, 999
_FEMZIP = 76_893_465
_RIGID = 20
_MOST_PARTS = 10_000_000
_ELEMENT_DELETION = -10_000
_RECORD_WORDS = dict(zip(FAMILIES, (9, 9, 6, 5), strict=True))


class Columns(NamedTuple):
    """Where a result lies among an element's words."""

    first: int
    points: int
    stride: int


class Layout:
    def __init__(self, path: Path) -> None:
        self.path = path
        start = head(path)
        self.size = d3plot_word_size(start)
        if not self.size:
            raise InputError(f"{path.name} is not a plain d3plot. If it is compressed, unpack it first.")
        if len(start) < _CONTROL_WORDS * self.size:
            raise cut_off(path, "its control data are incomplete")
        words = np.frombuffer(start.ljust(4096, b"\0"), f"<i{self.size}").tolist()
        if words[11] % 1000 != 1:
            raise InputError(f"{path.name} is not read. Of LS-DYNA's plot files, only d3plot is.")
        self.word = {name: words[index] for name, index in _WORDS.items()}
        self.word["nt3d"] *= self.word["extra"] > 1
        if self.word["nmmat"] == _FEMZIP:
            raise InputError(f"{path.name} is compressed by FEMZIP. Unpack it with an 'after' command.")
        # dynars ends the whole process on a count that it cannot allocate.
        room = path.stat().st_size // self.size + _MOST_PARTS
        for name, number in self.word.items():
            if abs(number) > room or (number < 0 and name not in ("nel8", "maxint")):
                raise cut_off(
                    path, f"its control word {name.upper()} is {number}, which the file cannot hold"
                )
        counts = (abs(self.word["nel8"]), self.word["nelt"], self.word["nel2"], self.word["nel4"])
        self.counts = dict(zip(FAMILIES, counts, strict=True))
        maxint = self.word["maxint"]
        self.marks_deleted_elements = maxint <= _ELEMENT_DELETION
        self.layers = abs(maxint - _ELEMENT_DELETION * self.marks_deleted_elements)

    def columns(self, family: str, result: str) -> Columns | None:
        """None if the file does not hold that result for that family."""
        word = self.word
        flags = (_WRITTEN, _ONLY_FOR_SOLIDS) if family == "solid" else (_WRITTEN,)
        stresses, plastic = 6 * (word["ioshl1"] in flags), int(word["ioshl2"] in flags)
        stride = stresses + plastic + word["neiph" if family == "solid" else "neips"]
        points = self.layers
        if family == "solid":
            points = 8 if word["nv3d"] >= 8 * max(stride, 1) else 1
            stride = word["nv3d"] // points
        if result != "strain":
            is_held = stresses if result == "stress" else plastic
            return (
                Columns(0 if result == "stress" else stresses, points, stride) if is_held and points else None
            )
        if not self._has_strains():
            return None
        if family == "solid":
            # The tensors of plastic and thermal strain share the last words, in an order that is disputed.
            is_plain = word["neiph"] >= 6 and word["idtdt"] // 100 % 100 == 0
            return Columns(stresses + plastic + word["neiph"] - 6, points, stride) if is_plain else None
        others = 8 * (word["ioshl3"] == _WRITTEN) + 3 * (word["ioshl4"] == _WRITTEN)
        return Columns(points * stride + others * (family == "shell"), 2, 6)

    def _has_strains(self) -> bool:
        word = self.word
        if word["idtdt"] >= 100:
            return bool(word["idtdt"] // 10_000 % 10)
        layers = self.layers * (
            6 * (word["ioshl1"] == _WRITTEN) + (word["ioshl2"] == _WRITTEN) + word["neips"]
        )
        others = 8 * (word["ioshl3"] == _WRITTEN) + 4 * (word["ioshl4"] == _WRITTEN)
        return bool((word["nv2d"] - others if word["nv2d"] else word["nv3dt"]) - layers > 1)

    def words_before_deletions(self, shells: int) -> int:
        """In a state, given the number of shells that have values."""
        word, counts = self.word, self.counts
        thermal = (0, 1, 4, 6)[word["it"] % 10 % 4] + (word["it"] // 10 % 10 == 1)
        thermal += (word["idtdt"] % 10 == 1) + 6 * (word["idtdt"] // 10 % 10 == 1)
        nodal = thermal + 3 * sum(word[name] != 0 for name in ("iu", "iv", "ia"))
        solids = counts["solid"] * (word["nv3d"] + word["nt3d"]) + counts["thick shell"] * word["nv3dt"]
        others = counts["beam"] * word["nv1d"] + shells * word["nv2d"]
        return int(1 + word["nglbv"] + nodal * word["numnp"] + solids + others)

    def read_geometry(self) -> tuple[Geometry, NDArray[np.bool_], int]:
        """The model, which of its shells have values, and the byte at which the geometry ends."""
        word = self.word
        reader = _Reader(self.path, self.size, _CONTROL_WORDS + word["extra"])
        types = reader.take(int(reader.take(2)[1])) if word["ndim"] in (5, 7) else np.zeros(0, np.int64)
        reader.take(word["ialemat"])
        if word["nmsph"] > 0:
            reader.take(int(reader.take(1)[0]) - 1)
        if word["npefg"] > 0:
            variables = int(reader.take(5 if word["npefg"] // 1000 == 4 else 4)[[0, 1, 3]].sum())
            reader.take(9 * variables)
        coordinates = reader.take(3 * word["numnp"], "f").reshape(-1, 3)
        records = {}
        for family, count in self.counts.items():
            records[family] = reader.take(count * _RECORD_WORDS[family]).reshape(count, _RECORD_WORDS[family])
            reader.take(2 * count * (family == "solid" and word["nel8"] < 0))
        end = (reader.position + word["narbs"]) * self.size
        ids = self._user_ids(reader, max(int(rows[:, -1].max(initial=0)) for rows in records.values()))
        families = {
            family: Family(
                ids[family], ids["part"][rows[:, -1] - 1], ids["node"][rows[:, : CORNERS[family]] - 1]
            )
            for family, rows in records.items()
            if len(rows)
        }
        has_values = ~np.isin(records["shell"][:, -1] - 1, np.flatnonzero(types == _RIGID))
        return Geometry(ids["node"], coordinates, families), has_values, end

    def _user_ids(self, reader: "_Reader", parts: int) -> dict[str, NDArray[np.int64]]:
        if parts > _MOST_PARTS:
            raise cut_off(self.path, "its elements are garbled")
        counts = {"node": self.word["numnp"]}
        counts |= {family: self.counts[family] for family in ("solid", "beam", "shell", "thick shell")}
        ids = {name: np.arange(1, count + 1) for name, count in (counts | {"part": parts}).items()}
        if self.word["narbs"]:
            if reader.take(10)[0] < 0:
                counts["part"] = int(reader.take(6)[3])
            ids |= {name: reader.take(count) for name, count in counts.items()}
        return {name: found.astype(np.int64) for name, found in ids.items()}


class _Reader:
    def __init__(self, path: Path, size: int, position: int) -> None:
        self._path, self._size, self.position = path, size, position

    def take(self, count: int, kind: str = "i") -> NDArray:
        if count < 0 or (self.position + count) * self._size > self._path.stat().st_size:
            raise cut_off(self._path, "its geometry is incomplete")
        words = np.fromfile(self._path, f"<{kind}{self._size}", count, offset=self.position * self._size)
        self.position += count
        return words.astype(np.int64 if kind == "i" else np.float64)
