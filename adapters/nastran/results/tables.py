"""Results as arrays, in the same form whichever file they come from."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from orchestrator.solving.adapter import CutOffError

Array = NDArray[Any]
Labels = Mapping[str, Array]
"""Where and when each row of a table is. Every table has `subcase` and `time`, which is NaN in statics.

The others are `step` (of SOL 400), `superelement`, `node`, `mode`, `element`, and within an element `corner`
(a node's id, or CENTRE), `ply`, `bond`, `fibre`, `end`, `station` and `point`. A file may also give each node's
output `system`.
"""
STATE = ("subcase", "step", "time")
CENTRE = 0
NO_CORNER = -1
SOME_SYSTEM = -1
"""The output system of a node, where a file shows only that not all are the basic one."""
BOTTOM, TOP, MIDDLE = 1, 2, 3
SCALAR = "value"
"""The component of a result that has only one."""
VECTOR = ("x", "y", "z", "rx", "ry", "rz")
STATIC_CODES, TIMED_CODES = (1, 7), (5, 6, 10)
"""The analysis codes of physical states: statics and a preload; a frequency, a time and a load step."""
EIGEN_RESULTS = ("frequency", "buckling_factor", "eigenvalue")
FAILURE_RESULTS = ("failure_index", "strength_ratio")


class Family(Enum):
    """Places whose results have the same columns."""

    NODE = auto()
    MODE = auto()
    MODEL = auto()
    ELEMENT = auto()
    ROD = auto()
    SPRING = auto()
    BUSH = auto()
    FASTENER = auto()
    WELD = auto()
    PANEL = auto()
    BAR = auto()
    BAR_STATIONS = auto()
    BEAM = auto()
    SHELL = auto()
    MEMBRANE = auto()
    PLY = auto()
    SOLID = auto()
    NONLINEAR_ROD = auto()
    NONLINEAR_SPRING = auto()
    NONLINEAR_BUSH = auto()
    NONLINEAR_SHELL = auto()
    NONLINEAR_SOLID = auto()

    @property
    def is_nonlinear(self) -> bool:
        return self.name.startswith("NONLINEAR")


@dataclass(frozen=True, eq=False)
class Table:
    result: str
    family: Family
    labels: Labels
    columns: Mapping[str, Array]
    """The values of each component. They are complex in a frequency response."""

    def __len__(self) -> int:
        return len(self.labels["subcase"])

    @property
    def is_complex(self) -> bool:
        return any(np.iscomplexobj(column) for column in self.columns.values())

    def take(self, rows: Array) -> "Table":
        if rows.dtype == bool and rows.all():
            return self
        return Table(self.result, self.family, taken(self.labels, rows), taken(self.columns, rows))

    def labelled(self, **labels: Array | int) -> "Table":
        spread = {name: np.broadcast_to(label, len(self)) for name, label in labels.items()}
        return replace(self, labels={**self.labels, **spread})

    def without(self, *columns: str) -> "Table":
        return replace(
            self, columns={name: each for name, each in self.columns.items() if name not in columns}
        )


@dataclass(frozen=True)
class Unread:
    """A table of a result that the reader does not understand, and skips."""

    name: str
    leaves_gap: bool = True
    """Whether an answer for the whole model would be incomplete without it. A mode shape leaves no gap."""


@dataclass
class Held:
    """What one file holds of one result."""

    tables: list[Table] = field(default_factory=list)
    unread: list[Unread] = field(default_factory=list)
    cut: CutOffError | None = None
    """Set if the file ends too soon. The tables are then those that are whole."""

    @classmethod
    def of(cls, result: str, found: Iterable[Table | Unread], cut: CutOffError | None = None) -> "Held":
        found = list(found)
        tables = [each for each in found if isinstance(each, Table) and each.result == result]
        return cls(merged(tables), [each for each in dict.fromkeys(found) if isinstance(each, Unread)], cut)


class ResultFile(Protocol):
    path: Path

    def read(self, result: str) -> Held:
        """The caller keeps what it gets, and asks for each result once."""


class LayoutError(Exception):
    """A table does not have the numbers that it should have."""


def unread_elements(result: str, kind: str) -> Unread:
    """The stresses of connectors are not among those that are set against a material's strength."""
    is_connector = result != "force" and any(word in kind for word in ("GAP", "BUSH1D", "WELD"))
    return Unread(f"a table of {result} in {kind} elements", leaves_gap=not is_connector)


def taken(arrays: Labels, rows: Array) -> dict[str, Array]:
    return {name: array[rows] for name, array in arrays.items()}


def named(names: Sequence[str], numbers: Array) -> dict[str, Array]:
    """A matrix's columns by their names. One without a name is dropped, as are those beyond the last."""
    return {name: column for name, column in zip(names, numbers.T, strict=False) if name}


def merged(tables: Iterable[Table]) -> list[Table]:
    """Join the tables that have the same labels and components."""
    alike: dict[tuple[object, ...], list[Table]] = {}
    for table in filter(len, tables):
        key = (table.family, table.is_complex, *sorted(table.labels), *table.columns)
        alike.setdefault(key, []).append(table)
    return [
        replace(
            parts[0],
            labels=_joined([part.labels for part in parts]),
            columns=_joined([part.columns for part in parts]),
        )
        for parts in alike.values()
    ]


def _joined(parts: Sequence[Labels]) -> Labels:
    return (
        parts[0]
        if len(parts) == 1
        else {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    )


def carried(values: Array, is_given: Array) -> Array:
    """Each row's value, or that of the last row before it that gives one."""
    if len(is_given) and not is_given[0]:
        raise LayoutError
    return values[np.maximum.accumulate(np.where(is_given, np.arange(len(values)), 0))]


def from_parts(first: Array, second: Array, *, is_polar: bool) -> Array:
    """Complex numbers from their real and imaginary parts, or from magnitudes and phases in degrees."""
    return first * np.exp(1j * np.radians(second)) if is_polar else first + 1j * second


def looked_up(ids: Array, known: Array, values: Array) -> Array:
    """The value for each id, or 0 for one that is not known."""
    known, first = np.unique(np.append(known, 0), return_index=True)
    rows = np.minimum(np.searchsorted(known, ids), len(known) - 1)
    return np.where(known[rows] == ids, np.append(values, 0)[first[rows]], 0)
