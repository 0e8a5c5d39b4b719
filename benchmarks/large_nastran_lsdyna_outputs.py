"""The processor time and peak memory of `orchestrate read` on large Nastran and LS-DYNA outputs.

Run it as: python benchmarks/large_nastran_lsdyna_outputs.py [MEGABYTES]. It needs Linux.
"""

import itertools
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

NODES = range(100_001, 110_001)
RESPONSE = "{result: displacement, node: 104321, component: x}"


def f06_states() -> Iterator[str]:
    rows = [f"{node:14d}      G  {'   1.234567E-03' * 6}\n" for node in NODES]
    pages = ["".join(rows[start : start + 50]) for start in range(0, len(rows), 50)]
    for time in itertools.count():
        heading = f"1 PAGE\n\n0\n      TIME = {time:.6E}\n      D I S P L A C E M E N T   V E C T O R\n\n POINT ID.\n"
        yield heading + heading.join(pages)


def punch_states() -> Iterator[str]:
    numbers = "      1.234567E-03" * 3 + "       1\n"
    rows = "".join(f"{node:10d}       G{numbers}{'-CONT-':18}{numbers}" for node in NODES)
    for time in itertools.count():
        yield f"$TITLE   =\n$DISPLACEMENTS\n$REAL OUTPUT\n$TIME = {time:.6E}\n{rows}"


def nodout_states() -> Iterator[str]:
    rows = "".join(f"{node:9d} {'-1.23457E-03' * 12}\n" for node in NODES)
    for time in itertools.count():
        yield f" n o d a l   p r i n t   o u t ( at time {time:.7E} )\n\n nodal point  x-disp\n{rows}"


def measure(path: Path, solver: str, states: Iterator[str], megabytes: int) -> None:
    with path.open("w", encoding="ascii") as file:
        while file.tell() < megabytes * 1e6:
            file.write(next(states))
    command = ["-m", "orchestrator", "read", str(path), "--solver", solver, "--response", RESPONSE, "--json"]
    with subprocess.Popen([sys.executable, *command], stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        found = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    seconds = usage.ru_utime + usage.ru_stime
    print(
        f"{path.name:8} {megabytes} MB: {seconds:4.1f} s, {usage.ru_maxrss / 1e3:.0f} MB, value {found['value']}"
    )
    path.unlink()


if __name__ == "__main__":
    size = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    with tempfile.TemporaryDirectory() as folder:
        measure(Path(folder, "job.f06"), "nastran", f06_states(), size)
        measure(Path(folder, "job.pch"), "nastran", punch_states(), size)
        measure(Path(folder, "nodout"), "lsdyna", nodout_states(), size)
