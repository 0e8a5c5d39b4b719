"""Files that the commercial solvers wrote. They are not ours to ship, so these tests skip without them."""

import csv
import re
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[3] / "shared" / "solver-outputs"
pytestmark = pytest.mark.skipif(
    not FOLDER.is_dir(), reason="the public solver outputs are not beside the checkout"
)

AXES = dict(zip(["T1", "T2", "T3", "R1", "R2", "R3"], ["x", "y", "z", "rx", "ry", "rz"], strict=True))


def expected_rows():
    if not FOLDER.is_dir():
        return []
    with (FOLDER / "expected.tsv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def response_for(row):
    kind, _, number = row["entity"].partition(" ")
    word = re.split(r"[ _]", row["component"].removeprefix("glstat/"))[0]
    keys = {
        "global": f"energy, component: {word}",
        "node": f"reaction, node: {number}, component: {word}",
        "force": f"reaction, component: {word}",
        "grid": f"displacement, node: {number}, component: {AXES.get(word)}",
        "CROD": f"stress, element: {number}, component: {word}",
    }[kind]
    if subcase := re.search(r"subcase (\d+)", row["time_or_subcase"]):
        keys += f", subcase: {subcase[1]}"
    if time := re.search(r"(?:t=|load factor )(\S+)", row["time_or_subcase"]):
        keys += f", at: {{time: {time[1]}}}"
    return f"{{result: {keys}}}"


@pytest.mark.parametrize(
    "row", expected_rows(), ids=lambda row: f"{row['file']}-{row['entity']}-{row['component']}"
)
def test_expected_values(cli, row):
    if "binout" in row["file"]:
        pytest.importorskip("dynars")
    solver = row["file"].partition("/")[0]
    ended = cli("read", FOLDER / row["file"], "--solver", solver, "--response", response_for(row), "--json")
    assert ended.json["value"] == pytest.approx(float(row["value"]), rel=1e-9)


def test_outcomes(cli):
    logs = [*FOLDER.glob("nastran/*/*.f06"), *FOLDER.glob("lsdyna/*/messag")]
    found = {log: cli("read", log, "--solver", log.parts[-3], "--json").json["outcome"] for log in logs}
    assert len(found) >= 13
    assert {
        f"{log.parent.name}/{log.name}": outcome for log, outcome in found.items() if outcome != "ok"
    } == {
        "mitrotta/msc2021_sol106_fatal4551.f06": "diverged",
        "pynastran/msc2005_sol106_sbuckl2a.f06": "lost",
        "node997_R14/messag": "lost",
    }


def test_a_hand_edited_nodout_under_another_name(value):
    path = FOLDER / "lsdyna/mlp6/nodout_handedited"
    assert [value("lsdyna", path, f"displacement, node: {node}, component: z") for node in (6, 7, 8)] == [
        -1.5,
        0,
        -1.5,
    ]


@pytest.mark.parametrize(
    "response",
    [
        "reaction, component: z, over: absmax",
        "stress, element: 1, component: mises, over: mean",
        "stress, element: 13, component: xx, over: sum",
        "strain, element: 6, node: 4, component: xy",
        "force, component: moment2, over: sum",
    ],
)
def test_print_and_op2_agree(value, response):
    pytest.importorskip("pyNastran.op2.op2")
    f06 = FOLDER / "nastran/pynastran/nx_sol101_solid_shell_bar.f06"
    assert value("nastran", f06.with_suffix(".op2"), response) == pytest.approx(
        value("nastran", f06, response), rel=1e-5
    )


def test_load_steps_of_an_op2(value):
    pytest.importorskip("pyNastran.op2.op2")
    op2 = FOLDER / "nastran/cofe/msc2012_sol400.op2"
    assert value("nastran", op2, "displacement, node: 2, component: z, at: {time: 0.05}") == pytest.approx(
        6.868916e-4
    )


def test_a_solids_principal_strains_are_the_printed_ones(value):
    f06 = FOLDER / "nastran/pynastran/nx_sol101_solid_shell_bar.f06"
    asked = "strain, element: 4, node: 0, component"
    found = [value("nastran", f06, f"{asked}: {rank}_principal") for rank in ("max", "mid", "min")]
    assert found == pytest.approx([9.632414e-4, -1.922063e-4, -2.907289e-4], rel=1e-5)
