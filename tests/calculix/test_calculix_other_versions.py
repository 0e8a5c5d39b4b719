"""Outputs as other versions and builds write them."""

import gzip
import re
from collections import namedtuple
from pathlib import Path

import numpy as np
import pytest
from orchestrator_adapters.calculix import Calculix

from orchestrator.solving.adapter import MissingResponseError, Outputs
from orchestrator.solving.responses.response import Response

REFERENCES = Path("/usr/share/doc/calculix-ccx-test/examples/test")
Reading = namedtuple("Reading", "value place time step")


def readings(path, **keys):
    blocks = Calculix().open(Outputs(path.parent, path)).blocks(Response(**keys, at="each"))
    return [
        Reading(value, block.places.where(index), block.time, block.step)
        for block in blocks
        for index, value in enumerate(block.values)
    ]


def test_later_versions_number_their_steps_and_windows_ends_lines_its_way(tmp_path):
    table = "\n displacements (vx,vy,vz) for set N1 and time  0.1000000E+01\n\n        10 {} L\n"
    text = "".join(
        f"\n{'S T E P':>31}{step:8}\n\n\n{'INCREMENT':>41}     1\n\n" + table.format(row)
        for step, row in ((2, " 1.500000-120  0.000000E+00  0.000000E+00"), (5, "-2.500000E+00 0. 0."))
    )
    (tmp_path / "wing.dat").write_bytes(text.replace("\n", "\r\n").encode())
    found = readings(tmp_path / "wing.dat", result="displacement", node=10, component="x")
    assert [(reading.step, reading.value) for reading in found] == [(2, 1.5e-120), (5, -2.5)]


def test_three_digit_exponents_that_overflow_their_frd_fields(cube, solve):
    folder = solve(cube + "*STEP\n*STATIC\n*CLOAD\nTOP, 3, 100.\n*NODE FILE\nU\n*END STEP\n")
    text = (folder / "job.frd").read_text(encoding="ascii")
    rows = re.sub(r"(?m)^ -1.*", lambda row: re.sub(r" ?(\d\.\d{5}E[-+])(\d\d)", r"\g<1>0\2", row[0]), text)
    (folder / "job.frd").write_bytes(rows.replace("\n", "\r\n").encode())
    found = [readings(folder / "job.frd", result="displacement", node=7, component=axis) for axis in "xyz"]
    assert [reading.value for (reading,) in found] == [-5e-4, -5e-4, 2e-3]


@pytest.fixture
def reference(tmp_path):
    """An output of version 2.11, from Debian's calculix-ccx-test."""

    def reference(name):
        if not REFERENCES.is_dir():
            pytest.skip("calculix-ccx-test is not installed")
        plain, packed = REFERENCES / f"{name}.ref", REFERENCES / f"{name}.ref.gz"
        (tmp_path / name).write_bytes(
            plain.read_bytes() if plain.exists() else gzip.decompress(packed.read_bytes())
        )
        return tmp_path / name

    return reference


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("achtelp", {"result": "stress", "component": "mises"}),
        ("beamb", {"result": "buckling_factor"}),
        ("beamf", {"result": "frequency"}),
        ("beamdy1", {"result": "displacement", "component": "magnitude"}),
        ("spring3", {"result": "displacement", "component": "magnitude", "mode": 1}),
    ],
)
def test_an_old_reference_output_reads_as_a_fresh_run_does(reference, solve, name, keys):
    old = readings(reference(f"{name}.dat"), **keys)
    plain, packed = REFERENCES / f"{name}.inp", REFERENCES / f"{name}.inp.gz"
    deck = plain.read_bytes() if plain.exists() else gzip.decompress(packed.read_bytes())
    folder = solve(deck.decode("latin-1"))
    (folder / "job.inp").unlink()
    new = readings(folder / "job.dat", **keys)
    assert [(each.place, each.time) for each in old] == [(each.place, each.time) for each in new]
    assert [each.value for each in old] == pytest.approx([each.value for each in new], rel=1e-3, abs=1e-9)


def test_old_mode_shapes_are_not_states(reference):
    with pytest.raises(MissingResponseError, match="mode shapes"):
        readings(reference("aircolumn.dat"), result="temperature")


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("tail", ["", " L"])
def test_a_long_table_is_read_to_the_last_digit(tmp_path, tail, line_end):
    random = np.random.default_rng(0)
    numbers = random.normal(size=(3000, 3)) * 10.0 ** random.integers(-15, 15, (3000, 3))
    rows = [f"{node:10}" + "".join(f"{x:14.6E}" for x in row) for node, row in enumerate(numbers, start=1)]
    rows[7] = f"{8:10}{'1.500000-120':>14}{rows[7][24:]}"
    text = "\n displacements (vx,vy,vz) for set N and time  0.1000000E+01\n\n" + "".join(
        f"{row}{tail}\n" for row in rows
    )
    (tmp_path / "a.dat").write_bytes(text.replace("\n", line_end).encode())
    found = readings(tmp_path / "a.dat", result="displacement", component="x")
    typed = [float(row[10:24].replace("-120", "e-120")) for row in rows]
    assert [each.value for each in found] == pytest.approx(typed, rel=1e-15, abs=0)
