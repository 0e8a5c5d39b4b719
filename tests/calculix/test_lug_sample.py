"""The lug sample, against hand estimates and against the reading that its reference rests on."""

import csv

import numpy as np
import pytest
import yaml

import orchestrator
from benchmarks.lug_reference import LOADS, MISES, SAMPLE, solve


def read_study():
    return yaml.safe_load((SAMPLE / "study.yaml").read_text(encoding="utf-8"))


def mises_of(values):
    _, positions, stresses = solve(values)
    return positions, np.sqrt((stresses @ MISES * stresses).sum(axis=1))


def test_at_the_means_the_outer_hole_has_the_stress_of_a_hand_estimate(ccx):
    means = {name: variable["mean"] for name, variable in read_study()["variables"].items()}
    positions, mises = mises_of({**means, "t": 12})
    # Heywood's factor on the net section. Bending out of the plane adds a tenth, with a factor of about 1.6.
    width, diameter, arm = 50, 20, 49
    pulled = (2 + (1 - diameter / width) ** 3) * means["pull"] / ((width - diameter) * 12)
    bent = 1.6 * 6 * means["side"] * arm / ((width - diameter) * 12**2)
    assert mises.max() == pytest.approx(pulled + bent, rel=0.06)
    assert np.abs(positions[mises.argmax(), :2]) == pytest.approx([113, 10])


def test_a_run_of_a_thicker_lug_gives_the_peak_that_the_reference_reads(ccx, tmp_path):
    study = read_study()
    study["model"]["deck"] = str(SAMPLE / study["model"]["deck"])
    study.update(constants={"t": 14.5}, method={"name": "mc", "max_runs": 1})
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(study), encoding="utf-8")
    orchestrator.run(tmp_path / "study.yaml", out=tmp_path / "out")
    with (tmp_path / "out/runs.csv").open(encoding="utf-8-sig", newline="") as file:
        (row,) = csv.DictReader(file)
    positions, mises = mises_of({**{name: float(row[name]) for name in LOADS}, "t": 14.5})
    assert np.ptp(positions[:, 2]) == 14.5
    assert float(row["peak"]) == pytest.approx(mises.max(), rel=1e-4)
