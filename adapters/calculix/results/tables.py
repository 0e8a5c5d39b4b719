"""What the .dat and the .frd have in common: frames, each a set of tables for one increment or mode."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum

from ..arrays import Floats, Ints, Mask


class Per(Enum):
    """What a table has a row for."""

    NODE = "node"
    ELEMENT = "element"
    POINT = "integration point"
    FACE = "face"
    SET = "set"
    MODE = "mode"


class FrameKind(Enum):
    """What the numbers of a frame mean."""

    STATE = "state"
    """The structure under its loads, or its eigenvalues."""
    HARMONIC = "real and imaginary parts of a steady-state response"
    REFERENCE = "response to a *BUCKLE step's reference load"
    SHAPE = "mode shape"
    COMPLEX_SHAPE = "cyclic or complex mode shape"


@dataclass(frozen=True, eq=False)
class Rows:
    ids: Ints
    """The number of each row's node, element or mode."""
    details: Ints
    """What tells the rows of one id apart: the integration point, face or nodal diameter. Otherwise -1."""
    values: Floats
    """Tensors are in the order xx, yy, zz, xy, yz, zx."""
    is_local: Mask
    """The rows that a .dat marks as given in local axes."""


@dataclass(frozen=True, eq=False)
class Table:
    """One result in one frame. Its rows stay in the file until they are asked for."""

    quantity: str
    """A key of `quantities.QUANTITIES`."""
    per: Per
    read: Callable[[], Rows]
    set: str | None = None
    is_complete: bool = True
    is_imaginary: bool = False
    count: Callable[[int], int] | None = None
    """For a table of the .dat: the number of rows that one node or element has."""


@dataclass
class Frame:
    """The tables of one increment, one frequency, one mode, or one eigenvalue solution."""

    tables: list[Table] = field(default_factory=list)
    kind: FrameKind = FrameKind.STATE
    time: float | None = None
    step: int | None = None
    mode: int | None = None

    @property
    def holds_eigenvalues(self) -> bool:
        return any(table.per is Per.MODE for table in self.tables)

    def of(self, quantity: str, *, imaginary: bool = False) -> list[Table]:
        return [
            table for table in self.tables if (table.quantity, table.is_imaginary) == (quantity, imaginary)
        ]
