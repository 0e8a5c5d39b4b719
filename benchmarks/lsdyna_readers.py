"""Compares what orchestrate reads from LS-DYNA's binary outputs with what lasso-python reads.

Run it as: python benchmarks/lsdyna_readers.py FOLDER. It takes every d3plot and binout below that folder.
lasso-python has pins that clash with our extras, so install it in an environment of its own.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from lasso.dyna import Binout, D3plot
from orchestrator_adapters.lsdyna import LsDyna

from orchestrator.errors import OrchestratorError
from orchestrator.solving.adapter import Outputs
from orchestrator.solving.responses.response import Response

TENSOR = ("xx", "yy", "zz", "xy", "yz", "zx")
Case = tuple[dict, np.ndarray]


def plotted(path: Path) -> Iterator[Case]:
    """Responses, each with the values that lasso-python has for it: a row for each state."""
    arrays = D3plot(str(path)).arrays
    for result in ("displacement", "velocity", "acceleration"):
        if (values := arrays.get(f"node_{result}")) is not None:
            values = values - arrays["node_coordinates"].astype(float) * (result == "displacement")
            yield from (
                ({"result": result, "component": "xyz"[axis]}, values[..., axis]) for axis in range(3)
            )
    names = {"stress": "stress", "strain": "strain", "plastic_strain": "effective_plastic_strain"}
    for result, name in names.items():
        held = [
            arrays[key]
            for kind in ("solid", "tshell", "shell")
            if (key := f"element_{kind}_{name}") in arrays
        ]
        components = (None,) if result == "plastic_strain" else TENSOR
        for index, component in enumerate(components if held else ()):
            parts = [each.reshape(len(each), -1, len(components))[..., index] for each in held]
            yield {"result": result, "component": component}, np.hstack(parts)
    if "element_beam_axial_force" in arrays:
        yield {"result": "force", "component": "axial"}, arrays["element_beam_axial_force"]
        yield {"result": "force", "component": "moment2"}, arrays["element_beam_bending_moment"][..., 1]


def binary(path: Path) -> Iterator[Case]:
    binout = Binout(str(path))
    if "rwforc" in binout.read():
        for name in ("normal", "x", "y", "z"):
            values = binout.read("rwforc", "forces", f"{name}_force")
            yield {"result": "force", "wall": "1-99999999", "component": name}, values
    if "nodout" in binout.read():
        order = np.argsort(binout.read("nodout", "ids"))
        for name in ("x", "z", "ry"):
            yield (
                {"result": "acceleration", "component": name},
                binout.read("nodout", f"{name}_acceleration")[:, order],
            )


def compare(path: Path) -> str:
    results, count, worst = LsDyna().open(Outputs(path.parent, path)), 0, 0.0
    for keys, theirs in (plotted if path.name == "d3plot" else binary)(path):
        blocks = results.blocks(Response(**keys, over="each", at="each"))
        ours = np.ma.hstack([next(blocks).values, *(block.values for block in _whole(blocks))])
        count += ours.count()
        worst = max(worst, abs(ours - theirs.reshape(ours.shape)).max() / (abs(theirs).max() or 1))
    return f"{count} values, largest relative difference {worst:.1e}"


def _whole(blocks: Iterator) -> Iterator:
    """A family with a file missing gives its states, and then says so."""
    try:
        yield from blocks
    except OrchestratorError:
        return


if __name__ == "__main__":
    for found in sorted([*Path(sys.argv[1]).rglob("d3plot"), *Path(sys.argv[1]).rglob("binout")]):
        try:
            print(f"{found}: {compare(found)}")
        except OrchestratorError as error:
            print(f"{found}: refused. {error}")
