"""Results of real CalculiX runs, against hand solutions."""

import math
import shutil
from contextlib import suppress

import pytest
from orchestrator_adapters.calculix import Calculix

from orchestrator import InputError
from orchestrator.solving.adapter import LOG, CutOffError, MissingResponseError, Outcome, Outputs
from orchestrator.solving.responses.reading import read_response
from orchestrator.solving.responses.response import Response

PRINTS = (
    "*NODE PRINT, NSET=TOP\nU\n*NODE PRINT, NSET=NALL\nU\n*NODE PRINT, NSET=BASE, TOTALS=YES\nRF\n"
    "*EL PRINT, ELSET=EALL, TOTALS=YES\nS, E, ELSE\n"
)
FILES = "*NODE FILE\nU, RF\n*EL FILE\nS, E\n"


def pulled(force, requests="", procedure="*STEP\n*STATIC"):
    return f"{procedure}\n*CLOAD\nTOP, 3, {force}\n{requests}*END STEP\n"


def read(folder, **keys):
    return read_response(Calculix(), Outputs(folder), Response(**keys)).number


@pytest.fixture(scope="module")
def two_pulls(cube, solve):
    return solve(cube + pulled(100.0, PRINTS + FILES) + pulled(-50.0))


@pytest.fixture(scope="module")
def procedures(cube, solve):
    """Mode shapes among true displacements. Step 3 ends at the very time that step 2's shapes carry."""
    return solve(
        cube
        + pulled(100.0, "*NODE PRINT, NSET=TOP\nU\n*NODE FILE\nU\n")
        + "*STEP\n*FREQUENCY\n2\n*END STEP\n"
        + pulled(25.0, "*NODE PRINT, NSET=NALL\nU\n")
        + pulled(-1.0, procedure="*STEP\n*BUCKLE\n2")
        + "*STEP\n*FREQUENCY, STORAGE=YES\n1\n*END STEP\n"
        + pulled(9.0, procedure="*STEP\n*STEADY STATE DYNAMICS\n1e5, 2e5, 2")
    )


@pytest.mark.parametrize("file", ["job.dat", "job.frd"])
@pytest.mark.parametrize(
    ("keys", "value"),
    [
        ({"result": "displacement", "node": 7, "component": "z"}, -1e-3),
        ({"result": "displacement", "node": 7, "component": "x", "step": 1}, -5e-4),
        ({"result": "displacement", "node": 7, "component": "z", "at": "max"}, 2e-3),
        ({"result": "displacement", "node": 7, "component": "z", "over": "sum", "at": {"time": 1}}, 2e-3),
        (
            {"result": "displacement", "set": "top", "component": "magnitude", "over": "max"},
            1e-3 * 1.125**0.5,
        ),
        ({"result": "reaction", "set": "BASE", "component": "z", "over": "sum"}, 200),
        ({"result": "force", "node": 3, "component": "z", "subcase": 1}, -100),
        ({"result": "reaction", "component": "z", "over": "sum"}, 200),
        ({"result": "displacement", "component": "z", "over": "sum"}, -4e-3),
        ({"result": "displacement", "node": [1, "5-7"], "component": "z", "over": "sum"}, -3e-3),
        ({"result": "displacement", "element": 1, "exclude": "BASE", "component": "z"}, -1e-3),
        ({"result": "stress", "material": "steel", "component": "zz", "over": "max"}, -200),
        ({"result": "stress", "component": "mises", "over": "max"}, 200),
        ({"result": "stress", "component": "min_principal", "over": "mean"}, -200),
        ({"result": "strain", "component": "max_principal", "over": "min"}, 2.5e-4),
        ({"result": "strain", "component": "mises", "over": "max"}, 1.25e-3 / 1.5),
    ],
)
def test_both_files_give_the_hand_solution(two_pulls, file, keys, value):
    assert read(two_pulls, file=file, **keys) == pytest.approx(value, rel=1e-4)


def test_totals_are_read_without_over(two_pulls):
    assert read(two_pulls, result="reaction", set="BASE", component="z") == pytest.approx(200)
    assert read(two_pulls, result="energy", set="EALL", component="internal", step=1) == pytest.approx(0.4)
    assert read(two_pulls, result="energy", element=1, component="internal") == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"result": "displacment"}, "Did you mean 'displacement'"),
        ({"result": "stress", "element": 1}, "needs a component"),
        ({"result": "stress", "element": 2, "component": "xx"}, "no usable stress for element 2"),
        ({"result": "stress", "element": 1, "component": "axial"}, "trusses and beams"),
        ({"result": "displacement", "node": 7, "component": "rx"}, "rotations"),
        ({"result": "displacement", "node": 7, "component": "x", "step": 3}, "step 3"),
        ({"result": "displacement", "set": "TOP", "component": "x"}, "over"),
        ({"result": "stress", "set": "EAL", "component": "xx"}, "no set 'EAL'. Did you mean 'EALL'"),
        ({"result": "stress", "material": "STEAL", "component": "xx"}, "Did you mean 'STEEL'"),
        ({"result": "stress", "ply": 1, "component": "xx"}, "COMPOSITE"),
        ({"result": "displacement", "node": [7, 70], "component": "x"}, "for node 70"),
        ({"result": "displacement", "node": 7, "component": "x", "surface": "top"}, "takes no 'surface'"),
        ({"result": "velocity", "node": 7, "component": "x"}, r"needs V below \*NODE PRINT"),
    ],
)
def test_a_response_without_one_answer_is_refused(two_pulls, keys, words):
    with pytest.raises(InputError, match=words):
        read(two_pulls, **keys)


@pytest.mark.parametrize("cards", ["*EL PRINT, ELSET=EALL\nS\n", "*EL FILE\nS\n", "*ELEMENT OUTPUT\nS\n"])
def test_shear_components_keep_their_names_in_text_and_binary(cube, solve, cards):
    model = cube[: cube.index("*BOUNDARY")] + "*BOUNDARY\nBASE, 1, 3\nTOP, 3, 3\n"
    step = f"*STEP\n*STATIC\n*BOUNDARY\nTOP, 1, 1, 0.001\nTOP, 2, 2, 0.002\n{cards}*END STEP\n"
    folder = solve(model + step)
    assert Calculix().verdict(Outputs(folder), 0).outcome is Outcome.OK
    stresses = [read(folder, result="stress", component=name, over="mean") for name in ("zx", "yz", "mises")]
    assert stresses == pytest.approx([80, 160, 80 * 15**0.5], rel=1e-4)


def test_a_slanted_bar_has_its_axial_stress_strain_and_force(solve):
    folder = solve(
        "*NODE, NSET=NALL\n1, 0, 0, 0\n2, 3, 4, 0\n3, 6, 0, 0\n*ELEMENT, TYPE=T3D2, ELSET=BARS\n1, 1, 2\n2, 2, 3\n"
        "*MATERIAL, NAME=M\n*ELASTIC\n1000., 0.3\n*SOLID SECTION, ELSET=BARS, MATERIAL=M\n0.25\n"
        "*BOUNDARY\n1, 1, 2\n3, 1, 2\nNALL, 3, 3\n"
        "*STEP\n*STATIC\n*CLOAD\n2, 2, -8.\n*EL PRINT, ELSET=BARS\nS, E\n*END STEP\n"
    )
    values = [
        read(folder, result=name, element=2, component="axial") for name in ("force", "stress", "strain")
    ]
    assert values == pytest.approx([-5, -20, -0.02], rel=1e-5)


@pytest.mark.parametrize("file", ["job.dat", "job.frd"])
def test_plastic_strain_temperature_and_motion(cube, solve, file):
    plastic = cube.replace("*DENSITY", "*PLASTIC\n300., 0.\n10300., 1.\n*EXPANSION\n0.\n*DENSITY")
    requests = "*TEMPERATURE\nNALL, 35.\n*NODE PRINT, NSET=TOP\nNT\n*EL PRINT, ELSET=EALL\nPEEQ\n"
    start = "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 20.\n"
    folder = solve(plastic + start + pulled(100.0, requests + "*NODE FILE\nNT\n*EL FILE\nPEEQ\n"))
    assert read(folder, file=file, result="plastic_strain", over="max") == pytest.approx(0.01, rel=1e-3)
    assert read(folder, file=file, result="temperature", node=7) == 35

    folder = solve(
        cube.replace("BASE, 3, 3\n", "")
        + "*INITIAL CONDITIONS, TYPE=VELOCITY\nNALL, 3, 500.\n*STEP\n*DYNAMIC, DIRECT\n1e-6, 2e-6\n"
        + "*NODE PRINT, NSET=TOP\nV\n*NODE FILE\nV\n*EL PRINT, ELSET=EALL, TOTALS=ONLY\nELKE\n*END STEP\n"
    )
    assert read(folder, file=file, result="velocity", node=7, component="z") == pytest.approx(500)
    assert read(folder, result="energy", component="kinetic") == pytest.approx(8e-9 * 500**2 / 2)


@pytest.mark.parametrize("file", ["job.dat", "job.frd"])
def test_only_true_displacements_are_displacements(procedures, states, file):
    found = states(Outputs(procedures), result="displacement", node=7, component="z", file=file)
    lifts = [(step, lift) for step, _, (lift,) in found]
    assert lifts == [(1, pytest.approx(2e-3)), (3, pytest.approx(5e-4))]


def test_eigenvalues_and_shapes_agree_between_the_files(procedures):
    for keys in (
        {"result": "frequency", "mode": 2, "step": 2},
        {"result": "buckling_factor", "mode": 2},
        {"result": "displacement", "mode": 2, "step": 2, "node": 7, "component": "z"},
    ):
        values = [read(procedures, file=file, **keys) for file in ("job.dat", "job.frd")]
        assert values[0] == pytest.approx(values[1], rel=1e-5)
    assert read(procedures, result="displacement", node=7, component="z", step=4) == pytest.approx(-2e-5)


def test_an_oscillator_has_its_frequency_in_cycles_and_no_displacement(solve):
    oscillators = "".join(
        f"*NODE, NSET=NALL\n{node}, {node}, 0, 0\n*ELEMENT, TYPE=SPRING1, ELSET=K{node}\n{node}, {node}\n"
        f"*ELEMENT, TYPE=MASS, ELSET=MASSES\n{10 + node}, {node}\n*SPRING, ELSET=K{node}\n1\n{900.0 * node}\n"
        for node in range(1, 9)
    )
    step = "*STEP\n*FREQUENCY\n1\n*NODE PRINT, NSET=NALL\nU\n*END STEP\n"
    folder = solve(oscillators + "*MASS, ELSET=MASSES\n4.\n*BOUNDARY\nNALL, 2, 3\n" + step)
    assert read(folder, result="frequency", mode=1) == pytest.approx(15 / (2 * math.pi))
    with pytest.raises(MissingResponseError, match="holds mode shapes"):
        read(folder, result="displacement", node=1, component="x")


@pytest.mark.parametrize("run", ["two_pulls", "procedures"])
def test_all_that_is_listed_can_be_read_from_the_files_that_the_cache_keeps(run, request, tmp_path):
    folder = request.getfixturevalue(run)
    for path in (*Calculix().result_files(folder), folder / LOG, folder / "job.inp"):
        shutil.copy(path, tmp_path)
    responses = [response for response, _ in Calculix().open(Outputs(folder)).contents()]
    assert len(responses) >= 6
    for response in responses:
        kept, whole = (read_response(Calculix(), Outputs(place), response) for place in (tmp_path, folder))
        assert kept == whole


def test_steps_are_not_guessed_from_a_lone_dat(two_pulls, tmp_path):
    shutil.copy(two_pulls / "job.dat", tmp_path)
    assert read(tmp_path, result="displacement", node=7, component="z") == -1e-3
    with pytest.raises(MissingResponseError, match="does not show which results are step 1's"):
        read(tmp_path, result="displacement", node=7, component="z", step=1)


@pytest.mark.parametrize(
    ("file", "requests", "steps"),
    [
        ("job.dat", "*NODE PRINT, NSET=BASE, TOTALS=ONLY\nRF\n*NODE PRINT, NSET=TOP\nU\n", 1),
        ("job.dat", "*NODE PRINT, NSET=TOP\nU\n*NODE PRINT, NSET=BASE, TOTALS=ONLY\nRF\n", 2),
        ("job.frd", "*NODE FILE, NSET=TOP\nU\n", 2),
        ("job.frd", "*NODE OUTPUT, NSET=TOP\nU\n", 2),
    ],
)
def test_a_file_cut_anywhere_is_never_ok_with_a_wrong_value(cube, solve, states, file, requests, steps):
    folder = solve(cube + pulled(100.0, requests) + pulled(-50.0) * (steps - 1))
    keys = {"result": "displacement", "set": "TOP", "component": "magnitude", "over": "mean"}
    whole, right = (folder / file).read_bytes(), read(folder, **keys)
    true_states = list(states(Outputs(folder), **keys, file=file))
    assert Calculix().verdict(Outputs(folder), 0).outcome is Outcome.OK
    for length in range(max(0, whole.find(b"1PSTEP") - 20), len(whole), 3):
        (folder / file).write_bytes(whole[:length])
        if Calculix().verdict(Outputs(folder), 0).outcome is Outcome.OK:
            assert read(folder, **keys) == right, length
        given = []
        with suppress(CutOffError, MissingResponseError):
            given.extend(states(Outputs(folder), **keys, file=file))
        assert given == true_states[: len(given)], length
