"""What the .dat and the .frd have in common: frames, each a set of tables for one increment or mode.

Unlike the rows of `common.rows`, which are streamed, a table can be skipped or searched without being parsed.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from orchestrator.solving.adapter import CutOffError


class Per(Enum):
    """What a table has a row for."""

    NODE = "node"
    ELEMENT = "element"
    POINT = "integration point"
    SET = "set"
    MODE = "mode"


class FrameKind(Enum):
    """What the numbers of a frame mean."""

    STATE = "state"
    """The structure under its loads, or its eigenvalues."""
    SHAPE = "mode shape"
    REFERENCE = "response to a *BUCKLE step's reference load"
    COMPLEX = "real and imaginary parts"


class Row(NamedTuple):
    number: int
    """The number of the node, element or mode."""
    detail: str
    """What tells rows of one number apart: ', point 2'."""
    values: tuple[float, ...]
    """Tensors are in the order xx, yy, zz, xy, yz, zx."""


@dataclass(frozen=True, slots=True)
class Table:
    """One result in one frame. Its rows stay in the file until they are asked for."""

    quantity: str
    """A key of `quantities.QUANTITIES`."""
    per: Per
    read: Callable[[int | None], Iterator[Row]]
    set: str | None = None
    is_complete: bool = True

    def rows(self, number: int | None = None) -> Iterator[Row]:
        """All rows, or those of one node, element or mode."""
        if not self.is_complete:
            raise CutOffError(f"the output is cut off in a table of {self.quantity}")
        return self.read(number)


@dataclass
class Frame:
    """The tables of one increment, one mode, or one eigenvalue solution."""

    tables: list[Table]
    kind: FrameKind = FrameKind.STATE
    time: float | None = None
    step: int | None = None
    mode: int | None = None

    @property
    def holds_eigenvalues(self) -> bool:
        return any(table.per is Per.MODE for table in self.tables)
