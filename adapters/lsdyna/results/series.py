"""What every LS-DYNA output is read into: one result at fixed places, through the states of a run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orchestrator.solving.responses.places import Places

Indices = NDArray[np.intp]
Floats = NDArray[np.floating]

GLOBAL = ""
"""The entity of a result that belongs to the whole model."""
SCALAR = ("value",)
XYZ, ROTATIONS = ("x", "y", "z"), ("rx", "ry", "rz")
MOTIONS = ("displacement", "velocity", "acceleration")
BEAM_FORCES = ("axial", "shear1", "shear2", "moment1", "moment2", "torque")
BEAM_STRESSES = ("xx", "xy", "zx")
# For each component of energy, the name in glstat and in binout, where it has underscores.
ENERGIES = {
    "kinetic": "kinetic energy",
    "internal": "internal energy",
    "total": "total energy",
    "hourglass": "hourglass energy",
    "sliding": "sliding interface energy",
    "spring": "spring and damper energy",
    "damping": "system damping energy",
    "external": "external work",
    "eroded_kinetic": "eroded kinetic energy",
    "eroded_internal": "eroded internal energy",
}
SURFACES = np.array(["middle", "bottom", "top"])


@dataclass(frozen=True, eq=False)
class Series:
    result: str
    entity: str
    """The label that identifies its places: node, element, part, contact, section, wall or mode. Or GLOBAL."""
    components: tuple[str, ...]
    times: NDArray[np.float64]
    places: Places
    read: Callable[[Indices, Indices], Floats]
    """The values in some states at some places, with the components on the last axis."""
    present: Callable[[Indices], NDArray[np.bool_]]
    """For some places, whether each state has a value there."""
    family: str = ""
    """The kind of its elements."""
    is_local: bool = False
    """Whether the components are in each element's own axes."""
    titles: Mapping[str, int] = field(default_factory=dict)


class Source(Protocol):
    """One output. It is parsed when first asked, and once."""

    path: Path
    kind: str

    def series(self, result: str) -> Sequence[Series]: ...

    def may_end_within_a_state(self) -> bool:
        """Whether a place that only the last state lacks may have been cut off, rather than deleted."""
        return False

    def fault(self) -> str:
        """What is amiss, if states before the last have been lost."""
        return ""

    def close(self) -> None:
        """Let go of any mapped file, which Windows would not allow to be moved. It is opened again if needed."""
        return None


def standing(times: ArrayLike) -> NDArray[np.bool_]:
    """False for the states after which the clock went back, as it does after dynamic relaxation or a restart."""
    later = np.minimum.accumulate(np.append(times, np.inf)[::-1])[::-1]
    return np.less(times, later[1:])


def arranged(
    count: int, states: ArrayLike, labels: Mapping[str, NDArray[Any]]
) -> tuple[Places, NDArray[np.int32]]:
    """Sort records by their places, which makes the order the same in every run.

    Gives the places, and the number of the record for each of `count` states and each place, or -1.
    Of two records for one state and place, the later stands.
    """
    states = np.asarray(states)
    columns, known = np.zeros(len(states), np.intp), np.zeros(1)
    for index, label in enumerate(labels.values()):
        keys = columns * (label.max() + 1) + label if index else label
        known = np.unique(keys)
        columns = np.searchsorted(known, keys)
    records = np.full((count, len(known)), -1, np.int32)
    records[states, columns] = np.arange(len(states), dtype=np.int32)
    examples = records.max(axis=0)
    found = {name: label[examples] for name, label in labels.items()}
    if "surface" in found:
        found["surface"] = SURFACES[found["surface"]]
    if "entry" in found and (found["entry"] == 1).all():
        del found["entry"]
    return Places(found), records
