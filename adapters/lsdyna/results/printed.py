"""Where the lines of a text output lie. Only those that a response needs are turned into numbers."""

import re
from array import array
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from orchestrator.solving.responses.places import Places
from orchestrator.text.decoding import decode

from ...common.numbers import reals
from ...common.scanning import cut_off
from .series import Floats, Indices, Series, arranged, standing

_USUAL_NUMBER = re.compile(rb"[ +-]\d\.\d+E[+-]\d\d(?!\d)")
_BYTES_AT_ONCE = 1 << 22


@dataclass(frozen=True)
class Table:
    """One kind of line."""

    entity: str
    results: tuple[tuple[str, tuple[str, ...], int], ...]
    """Each result, with its components and the index of the first of them among the line's numbers."""
    labels: tuple[str, ...] = ()
    """What tells its lines apart, beside the entity."""
    family: str = ""
    is_local: bool = False


@dataclass
class _Lines:
    states: array = field(default_factory=lambda: array("q"))
    starts: array = field(default_factory=lambda: array("q"))
    ends: array = field(default_factory=lambda: array("q"))
    keys: array = field(default_factory=lambda: array("q"))


class Printed:
    """A reader tells it the time of each state, and then where that state's lines are."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.times: list[float] = []
        self.titles: dict[str, int] = {}
        self._lines: dict[Table, _Lines] = {}
        self._last_lines: dict[int, tuple[Table, tuple[int, ...]]] = {}

    def begin(self, time: float) -> None:
        if not self.times or time != self.times[-1]:
            self.times.append(time)

    def add(self, table: Table, span: tuple[int, int], *key: int) -> None:
        if self.times:
            lines = self._lines.get(table) or self._lines.setdefault(table, _Lines())
            lines.states.append(len(self.times) - 1)
            lines.starts.append(span[0])
            lines.ends.append(span[1])
            lines.keys.extend(key)
            self._last_lines[len(self.times) - 1] = table, key

    def add_many(self, table: Table, starts: NDArray[np.int64], length: int, ids: NDArray[np.int64]) -> None:
        if self.times:
            lines = self._lines.setdefault(table, _Lines())
            lines.states.frombytes(np.full(len(ids), len(self.times) - 1, np.int64).tobytes())
            lines.starts.frombytes(starts.tobytes())
            lines.ends.frombytes((starts + length).tobytes())
            lines.keys.frombytes(ids.tobytes())
            self._last_lines[len(self.times) - 1] = table, (int(ids[-1]),)

    def may_end_within_a_state(self) -> bool:
        """A last state that ends with the same line as the one before is whole."""
        last = len(self.times) - 1
        return self._broken_line is not None or self._last_lines.get(last) != self._last_lines.get(last - 1)

    def series(self) -> Iterator[Series]:
        for table, lines in self._lines.items():
            count = len(lines.starts) - (table == self._broken_line)
            if count:
                names = (table.entity, *table.labels) if table.entity else ()
                keys = np.asarray(lines.keys).reshape(len(lines.starts), len(names))[:count]
                labels = dict(zip(names, keys.T, strict=True))
                yield from self._series(
                    table, *arranged(len(self.times), np.asarray(lines.states)[:count], labels)
                )

    def _series(self, table: Table, places: Places, records: NDArray[np.int32]) -> Iterator[Series]:
        starts, ends = np.asarray(self._lines[table].starts), np.asarray(self._lines[table].ends)
        printed = len(reals(self._text(starts[0], ends[0])))
        is_kept = standing(self.times)
        times, records = np.array(self.times)[is_kept], records[is_kept]
        for result, components, first in table.results:
            columns = range(first, first + len(components))

            def read(states: Indices, chosen: Indices, columns: range = columns) -> Floats:
                lines = records[np.ix_(states, chosen)]
                values = np.zeros((*lines.shape, len(columns)))
                held = lines[lines >= 0]
                values[lines >= 0] = _numbers(self.path, starts[held], ends[held], columns)
                return values

            if columns.stop <= printed:
                yield Series(
                    *(result, table.entity, components, times, places, read),
                    present=lambda chosen: records[:, chosen] >= 0,
                    family=table.family,
                    is_local=table.is_local,
                    titles=self.titles,
                )

    @cached_property
    def _broken_line(self) -> Table | None:
        """The table whose last line the end of the file has cut short."""
        size = self.path.stat().st_size
        for table, lines in self._lines.items():
            if lines.ends[-1] == size:
                first, last = (self._text(lines.starts[index], lines.ends[index]) for index in (0, -1))
                is_whole = len(reals(last)) >= len(reals(first)) and re.search(
                    r"\dE[+-]\d\d\s*$|=\s*\d+\s*$", last
                )
                return None if is_whole else table
        return None

    def _text(self, start: int, end: int) -> str:
        with self.path.open("rb") as file:
            file.seek(start)
            return file.read(end - start).decode("latin-1")


def _numbers(path: Path, starts: NDArray[np.int64], ends: NDArray[np.int64], columns: range) -> Floats:
    """Some of the numbers of many lines."""
    values = np.empty((len(starts), len(columns)))
    for length in np.unique(ends - starts).tolist():
        rows = np.flatnonzero(ends - starts == length)
        for part in np.array_split(rows, 1 + len(rows) * length // _BYTES_AT_ONCE):
            lines = sliding_window_view(np.memmap(path, np.uint8, "r"), length)[starts[part]]
            is_regular, regular = _regular(lines, columns)
            values[part[is_regular]] = regular
            for row, line in zip(part[~is_regular], lines[~is_regular], strict=True):
                text = line.tobytes().decode("latin-1")
                if len(numbers := reals(text)) < columns.stop:
                    raise cut_off(path, f"the line '{' '.join(text.split())[:60]}' is short")
                values[row] = numbers[columns.start : columns.stop]
    return values


def _regular(lines: NDArray[np.uint8], columns: range) -> tuple[NDArray[np.bool_], ArrayLike]:
    """Which lines have their numbers in the same columns as the first, and those numbers."""
    first = lines[0].tobytes()
    spans = [match.span() for match in _USUAL_NUMBER.finditer(first)]
    if len(spans) < columns.stop or len(spans) != len(reals(first.decode("latin-1"))):
        return np.zeros(len(lines), bool), np.zeros((0, len(columns)))
    is_regular = np.isin(lines[:, [start for start, _ in spans]], list(b" +-")).all(axis=1)
    is_regular &= (lines[:, [start + 2 for start, _ in spans]] == ord(".")).all(axis=1)
    is_regular &= (lines[:, [end - 4 for _, end in spans]] == ord("E")).all(axis=1)
    cells = [np.ascontiguousarray(lines[is_regular, slice(*spans[column])]) for column in columns]
    return is_regular, np.hstack([cell.view(f"S{cell.shape[1]}").astype(float) for cell in cells])


def legend(text: bytes) -> Mapping[str, int]:
    """The id of each title that the head of a file lists."""
    entries = text.partition(b"{BEGIN LEGEND}")[2].partition(b"{END LEGEND}")[0]
    found = re.findall(rb"(?m)^ *(\d+) +([^\s\0][^\0\n]*)", entries)
    return {decode(title).strip(): int(number) for number, title in found}
