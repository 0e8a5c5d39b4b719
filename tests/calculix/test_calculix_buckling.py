"""The first buckling factor is the lowest positive one, even where CalculiX skips it."""

import csv
import math
import re
import subprocess

import pytest
from orchestrator_adapters.calculix import Calculix

from orchestrator.solving.adapter import CutOffError, Outputs
from orchestrator.solving.responses.reading import read_response
from orchestrator.solving.responses.response import Response

COLUMN = (
    "*NODE, NSET=NALL\n"
    + "".join(f"{node + 1}, {node * 1000 / 24}, 0, 0\n" for node in range(25))
    + "*ELEMENT, TYPE=B32R, ELSET=EALL\n"
    + "".join(f"{node // 2 + 1}, {node}, {node + 1}, {node + 2}\n" for node in range(1, 25, 2))
    + "*MATERIAL, NAME=STEEL\n*ELASTIC\n210000., 0.\n"
    "*BEAM SECTION, ELSET=EALL, MATERIAL=STEEL, SECTION=RECT\n30., 15.\n0., 0., 1.\n"
    "*BOUNDARY\n1, 1, 6\n"
)
EULER = math.pi**2 * 210000 * 30 * 15**3 / 12 / 2000**2
STRAIN = EULER / (210000 * 30 * 15)
FIRST = Response(result="buckling_factor", mode=1)


def buckled(load, modes=1, step="*STEP"):
    return f"{COLUMN}{step}\n*BUCKLE\n{modes}\n{load}\n*NODE FILE\nU\n*END STEP\n"


def pushed(times):
    return f"*CLOAD\n25, 1, {-times * EULER:.3f}"


PRELOAD = f"*STEP\n*STATIC\n{pushed(0.5)}\n*END STEP\n*STEP, PERTURBATION"
CASES = {
    "safe": (buckled(pushed(0.4)), 2.5),
    "twice the Euler load": (buckled(pushed(2.05)), 1 / 2.05),
    "three modes": (buckled(pushed(2.7), modes=3), 1 / 2.7),
    "many skipped": (buckled(pushed(40)), 1 / 40),
    "preloaded": (buckled(pushed(2), step=PRELOAD), 0.25),
    "shortened": (buckled(f"*BOUNDARY\n25, 1, 1, {-3000 * STRAIN:.8f}"), 1 / 3),
}


@pytest.mark.parametrize(("deck", "factor"), CASES.values(), ids=CASES)
def test_a_second_solve_finds_a_skipped_factor(ccx, solve, value, deck, factor):
    folder = solve(deck)
    assert "skips buckling factors" in value(folder, result="buckling_factor", mode=1).warnings[0]
    with pytest.raises(CutOffError, match="cannot be ruled out"):
        read_response(Calculix(), Outputs(folder, deck=folder / "job.inp"), FIRST)
    name = Calculix().second_deck(folder, [FIRST])
    subprocess.run([ccx, "-i", name.removesuffix(".inp")], cwd=folder, capture_output=True, check=True)
    found = value(folder, result="buckling_factor", mode=1)
    assert (found.number, found.warnings) == (pytest.approx(factor, rel=0.01), ())


@pytest.mark.parametrize(("times", "factor"), [(0.01, 100), (-5, 1e9)])
def test_a_small_load_or_a_pull_needs_no_second_solve(solve, value, times, factor):
    folder = solve(buckled(pushed(times)))
    assert Calculix().second_deck(folder, [FIRST]) is None
    for file in ("job.dat", "job.frd"):
        found = value(folder, result="buckling_factor", mode=1, file=file)
        assert (found.number, found.warnings) == (pytest.approx(factor, rel=0.01), ())


def test_a_study_of_an_overloaded_column_fails(campaign, tmp_path):
    campaign(
        buckled("*CLOAD\n25, 1, {{ -100 * P }}"), responses={"lift": {"result": "buckling_factor", "mode": 1}}
    )
    with next(tmp_path.rglob("runs.csv")).open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["lift"]) * 100 * float(row["P"]) for row in rows] == pytest.approx(
        [EULER] * 2, rel=0.01
    )


@pytest.mark.parametrize(("result", "step"), [("buckling_factor", "*BUCKLE"), ("frequency", "*FREQUENCY")])
def test_elements_with_one_point_give_a_warning(solve, value, result, step):
    deck = buckled(pushed(0.001)).replace("*BUCKLE", step).replace("*ELASTIC", "*DENSITY\n8e-9\n*ELASTIC")
    elements = "".join(f"{node}, {node}, {node + 1}\n" for node in range(1, 25))
    for name, is_warned in [("B31", False), ("B31R", True)]:
        linear = re.sub(r"B32R, ELSET=EALL\n[^*]*", f"{name}, ELSET=EALL\n{elements}", deck)
        warnings = value(solve(linear), result=result, mode=1).warnings
        assert any("one integration point" in warning for warning in warnings) == is_warned
