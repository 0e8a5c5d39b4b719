"""Each sample's model, solved once or twice through the product, and restarts."""

import csv
import json
import runpy
import shutil
from pathlib import Path

import pytest
import yaml
from orchestrator_adapters.calculix import Calculix

import orchestrator
from orchestrator import SolverError
from orchestrator.solving.adapter import Outputs

SAMPLES = Path(__file__).parents[2] / "sample_models"


@pytest.fixture
def run_once(tmp_path):
    """One run of a sample, with some means and constants changed. Gives its row of runs.csv, and its folder."""

    def run_once(sample, study_file="study.yaml", scatter=1e-6, **changes):
        folder = shutil.copytree(SAMPLES / sample, tmp_path / sample)
        study = yaml.safe_load((folder / study_file).read_text(encoding="utf-8"))
        for name, variable in study["variables"].items():
            variable.update(mean=changes.pop(name, variable["mean"]), cov=scatter)
        study["constants"].update(changes)
        study.update(method={"name": "mc", "max_runs": 1}, run={"keep_folders": True})
        (folder / study_file).write_text(yaml.safe_dump(study), encoding="utf-8")
        result = orchestrator.run(folder / study_file, out=tmp_path / "out")
        assert not [warning for warning in result.to_dict()["warnings"] if "CalculiX" in warning]
        with (tmp_path / "out/runs.csv").open(encoding="utf-8-sig", newline="") as file:
            (row,) = csv.DictReader(file)
        return row, next((tmp_path / "out").rglob("solver.log")).parent

    return run_once


def test_the_truss_script_gives_the_elastic_stress(run_once):
    row, _ = run_once("truss", "study-script.yaml", scatter=1e-9)
    assert float(row["stress1"]) == pytest.approx(29.8789, abs=1e-4)


def test_calculix_and_the_script_agree_on_a_truss_that_has_yielded(ccx, run_once):
    row, _ = run_once("truss", scatter=0.05, P=110)
    names = ["P", *(f"{name}{number}" for name in ("A", "fy", "Et") for number in range(1, 11))]
    values = {name: float(row[name]) for name in names}
    solve = runpy.run_path(str(SAMPLES / "truss/truss.py"))["solve"]
    elastic = solve(values | {f"fy{number}": 1e9 for number in range(1, 11)})["stress1"]
    assert float(row["stress1"]) == pytest.approx(solve(values)["stress1"], rel=1e-4)
    assert float(row["stress1"]) != pytest.approx(elastic, rel=0.01)


def test_a_weak_nail_is_withdrawn_by_a_restart_and_its_load_goes_to_the_others(ccx, run_once, states):
    calm = [[4, 4, 4, 4]] * 3
    row, folder = run_once("roof_panel", N=30, wind=[[8, 12, 25, 0], *calm])
    withdrawn = json.loads((folder / "withdrawn.json").read_text(encoding="utf-8"))["withdrawn"]
    assert (float(row["nails_left"]), withdrawn) == (31, {"123": 3, "125": 3.05})

    def tensions(**place):
        found = states(Outputs(folder), result="reaction", component="z", **place)
        return [(round(time, 2), -force) for _, time, forces in found for force in forces]

    # The first stage ran on to 4 s with every nail in place. That part has been superseded.
    times, nail = zip(*tensions(node=123), strict=True)
    assert times == (1, 2, 3, 3.05, 3.1, 4)
    assert nail[2] > 30
    assert nail[3:] == (0, 0, 0)
    # Before and after, the nails carry the uplift on 8 square feet a quarter, less the dead load.
    total = sum(tension for time, tension in tensions(set="TRUSSES") if time == 3)
    assert total == pytest.approx(8 * (25 + 3 * 4) - 32 * 3.5, rel=0.02)
    neighbour = dict(tensions(node=121))
    assert neighbour[3.1] > 1.5 * neighbour[3]


def test_the_tube_starts_to_crush_at_about_its_squash_load(ccx, run_once, value):
    row, folder = run_once("crush_tube", duration=0.3, lengthwise=8)
    peak = 4 * value(folder, result="reaction", set="WALL", component="z", at="max").number
    squash = 0.175 * 4 * 80 * 4
    assert squash < peak < 1.35 * squash
    assert float(row["travel"]) == pytest.approx(-9.5 * 0.3 + squash / 800 * 0.3**2 / 2, rel=2e-3)


def test_a_restart_needs_something_to_start_from(tmp_path):
    assert not Calculix().next_stage(tmp_path)
    (tmp_path / "restart.inp").touch()
    with pytest.raises(SolverError, match=r"\*RESTART, WRITE"):
        Calculix().next_stage(tmp_path)
