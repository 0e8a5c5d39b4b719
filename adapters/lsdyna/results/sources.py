"""A run's outputs, in the order in which they are tried, and whether each reaches the end of the run."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from orchestrator.solving.adapter import Outputs

from ..job import BINOUT, D3PLOT, kind_of, of_one_job, result_files
from ..verdict import TIME_ROUNDING, Termination
from . import binout
from .d3plot import D3plot, first_of_family
from .series import GLOBAL, MOTIONS, Source
from .text_outputs import READERS, TextOutput

_OF_NODES = dict.fromkeys(MOTIONS, ("node",))
_OF_ELEMENTS = dict.fromkeys(("stress", "strain", "plastic_strain", "force"), ("element",))
RESULTS: dict[str, dict[str, tuple[str, ...]]] = {
    "nodout": {**_OF_NODES},
    "elout": {**_OF_ELEMENTS},
    "glstat": {"energy": (GLOBAL,), "velocity": (GLOBAL,)},
    "matsum": {"energy": ("part",), "velocity": ("part",)},
    "rcforc": {"force": ("contact",)},
    "secforc": {"force": ("section",)},
    "rwforc": {"force": ("wall",)},
    "spcforc": {"reaction": ("node", GLOBAL)},
    "eigout": dict.fromkeys(("frequency", "buckling_factor", "eigenvalue"), ("mode",)),
    "d3plot": {**_OF_NODES, **_OF_ELEMENTS},
}
"""The results of each output, and the entities that each belongs to."""


def find_sources(outputs: Outputs) -> list[Source]:
    """Text files come first, since they need no extra package. d3plot comes last, since it has fewest states."""
    files = result_files(outputs.folder)
    binouts, named = files.get(BINOUT, []), None
    if outputs.file and (kind := kind_of(outputs.file)):
        files, named = {kind: [outputs.file]}, outputs.file
    found: list[Source] = [TextOutput(files[kind][0], kind) for kind in READERS if kind in files]
    if BINOUT in files:
        family = binout.Binouts(partial(of_one_job, binouts, named))
        found += [binout.Branch(files[BINOUT][0], kind, family) for kind in binout.KINDS]
    return found + [D3plot(path) for path in sorted(set(map(first_of_family, files.get(D3PLOT, ()))))]


def shortfall(times: NDArray[np.float64], ending: Termination) -> str:
    """The outputs have no end mark. One is cut off if another state was due before the run ended."""
    end = ending.time if ending.time is not None else ending.planned_time
    if not ending.is_normal or end is None:
        return ""
    gap = end - times[-1]
    # An explicit run's clock has moved on by a cycle since its last state.
    if gap <= TIME_ROUNDING * end + (0 if ending.is_implicit else 1.5 * ending.cycle_time):
        return ""
    if len(times) > 1:
        interval = max((times[-1] - times[0]) / (len(times) - 1), 0.9 * (times[-1] - times[-2]))
        if gap < interval - 5e-6 * end:
            return ""
    return f"its last state is at time {times[-1]:g}, and the run ended at {end:g}"
