"""What a run of a solid model costs beside its solve: our processor time, and room in the cache.

Run it as: python benchmarks/solid_model.py [FOLDER]. It solves a cantilever of 77,924 nodes once with CalculiX,
on one core. With FOLDER, the study and its cache are left there. It needs Linux or macOS.
"""

import itertools
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from orchestrator.campaign.loading import open_study
from orchestrator.campaign.plan import Options, Plan
from orchestrator.solving.files import folder_size
from orchestrator.solving.model import RunFolders
from orchestrator.solving.run import Run
from orchestrator.solving.waits import Waits

ALONG, ACROSS = 160, 21
DECK = """*INCLUDE, INPUT=mesh.inp
*MATERIAL, NAME=STEEL
*ELASTIC
210000, 0.3
*SOLID SECTION, ELSET=EALL, MATERIAL=STEEL
*BOUNDARY
ROOT, 1, 3
*STEP
*STATIC
*CLOAD
TIP, 2, {{ -load / 484 }}
TIP, 3, {{ load / 1500 }}
*NODE FILE
U
*EL FILE
S, E
*END STEP
"""
STUDY = """variables:
  load: {distribution: normal, mean: 2000, cov: 0.1}
model:
  solver: calculix
  deck: beam.inp.j2
  responses:
    peak: {result: stress, component: mises, over: max}
    sag: {result: displacement, set: TIP, component: y, over: absmax}
limit_states: {yielding: 355 - peak, deflection: 5 - sag}
run: {workers: 1}
"""


def mesh_lines() -> Iterator[str]:
    def node(i: int, j: int, k: int) -> int:
        return 1 + (i * (ACROSS + 1) + j) * (ACROSS + 1) + k

    side, cells = range(ACROSS + 1), range(ACROSS)
    yield "*NODE, NSET=NALL"
    for i, j, k in itertools.product(range(ALONG + 1), side, side):
        yield f"{node(i, j, k)}, {i * 301.7 / ALONG:.6f}, {j * 40.3 / ACROSS:.6f}, {k * 29.9 / ACROSS:.6f}"
    yield "*ELEMENT, TYPE=C3D8, ELSET=EALL"
    for number, (i, j, k) in enumerate(itertools.product(range(ALONG), cells, cells), 1):
        corners = [node(i + a, j + b, k + c) for c in (0, 1) for a, b in ((0, 0), (1, 0), (1, 1), (0, 1))]
        yield ", ".join(map(str, [number, *corners]))
    for name, i in (("ROOT", 0), ("TIP", ALONG)):
        yield f"*NSET, NSET={name}"
        yield from (f"{node(i, j, k)}," for j, k in itertools.product(side, side))


def timed_run(folder: Path) -> tuple[Run, float, float]:
    """A run, and the processor time of this process and of the solver, from the template to the cache."""
    plan = Plan(open_study(folder / "study.yaml"), Options())
    plan.cache.create()
    model = plan.open_model(Waits([folder]), RunFolders(folder / "work", folder / "lost", folder / "kept"))
    assert model is not None
    with closing(model):
        ours, before = time.process_time(), os.times()
        run = model.start({"load": 2000.0}).result()
        ours, after = time.process_time() - ours, os.times()
    solver = after.children_user + after.children_system - before.children_user - before.children_system
    return run, ours, solver


def measure(folder: Path) -> None:
    (folder / "mesh.inp").write_text("\n".join(mesh_lines()) + "\n", encoding="ascii")
    (folder / "beam.inp.j2").write_text(DECK, encoding="ascii")
    (folder / "study.yaml").write_text(STUDY, encoding="ascii")
    run, ours, solver = timed_run(folder)
    if not run.responses or not solver:
        sys.exit(run.error_text or f"{folder} holds this run already. Name an empty folder.")
    print(f"{dict(run.responses)}, the peak at {dict(run.where['peak'])}")
    print(f"solver {solver:.1f} s, ours {ours:.2f} s: {ours / solver:.2%}")
    print(f"from the cache: {timed_run(folder)[1]:.3f} s")
    cache = Plan(open_study(folder / "study.yaml"), Options()).cache
    entry = cache.find(run.key)
    assert entry is not None
    cache.unpack(entry, folder / "plain")
    plain = folder_size(folder / "plain")
    packed = folder_size(cache.path(run.key)) + folder_size(cache.folder / "decks")
    print(
        f"outputs {plain / 1e6:.1f} MB, cached with their fields {packed / 1e6:.1f} MB: {packed / plain:.0%}"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        place = Path(sys.argv[1] if len(sys.argv) > 1 else scratch).absolute()
        place.mkdir(exist_ok=True)
        measure(place)
