"""Contact pressures, section and bolt forces, harmonic amplitudes and collapse loads, against hand solutions."""

import math

import pytest

from orchestrator import InputError

UPPER = "*ELEMENT, TYPE=C3D8, ELSET=EALL\n2, {}, 9, 10, 11, 12\n*NSET, NSET=END\n9, 10, 11, 12\n"
END = "*NODE, NSET=NALL\n9, 0, 0, 2\n10, 1, 0, 2\n11, 1, 1, 2\n12, 0, 1, 2\n"


def column(cube):
    return cube.replace("0.25", "0.") + END + UPPER.format("5, 6, 7, 8") + "*SURFACE, NAME=CUT\n1, S2\n"


def stacked(cube, kind):
    foot = "*NODE, NSET=FOOT\n15, 0, 0, 1\n16, 1, 0, 1\n17, 1, 1, 1\n18, 0, 1, 1\n"
    pair = (
        "*SURFACE, NAME=SEAT\n1, S2\n*SURFACE, NAME=SOLE\n2, S1\n*SURFACE INTERACTION, NAME=HARD\n"
        "*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR\n1e5, 1e-6\n"
        f"*CONTACT PAIR, INTERACTION=HARD, TYPE={kind}\nSOLE, SEAT\n*BOUNDARY\nEND, 1, 2\nFOOT, 1, 2\nTOP, 1, 2\n"
    )
    return cube.replace("0.25", "0.") + END + foot + UPPER.format("15, 16, 17, 18") + pair


def test_a_mean_contact_pressure_is_not_the_mean_of_the_peaks(cube, solve, value):
    tilt = "*BOUNDARY\nTOP, 3, 3\n15, 3, 3, -5e-4\n18, 3, 3, -5e-4\n16, 3, 3, -15e-4\n17, 3, 3, -15e-4\n"
    step = f"*STEP\n*STATIC\n{tilt}*CONTACT PRINT\nCSTR\n*END STEP\n"
    folder = solve(stacked(cube, "SURFACE TO SURFACE") + step)
    mean, peak = (value(folder, result="contact_pressure", over=over).number for over in ("mean", "max"))
    assert mean == pytest.approx(100, rel=0.02) and peak > 120


@pytest.mark.parametrize("requests", ["*CONTACT PRINT\nCSTR\n", "*CONTACT FILE\nCSTR\n"])
@pytest.mark.parametrize("kind", ["NODE TO SURFACE", "SURFACE TO SURFACE"])
def test_contact_pressure_is_the_load_over_the_area_and_zero_once_open(cube, solve, value, kind, requests):
    steps = "".join(
        f"*STEP\n*STATIC\n*BOUNDARY\nEND, 3, 3, {lift}\n{requests}*END STEP\n" for lift in (-0.002, 0.1)
    )
    folder = solve(stacked(cube, kind) + steps)
    for place in ({}, {"contact": "sole"}, {"contact": "SEAT"}, {"contact": 1}, {"element": 2}):
        found = value(folder, result="contact_pressure", over="max", at="max", **place)
        assert found.number == pytest.approx(0.002 / (2 / 200000 + 1 / 1e5), rel=5e-3)
    closed, opened = (
        value(folder, result="contact_pressure", over="each", step=step).field for step in (1, 2)
    )
    assert closed.layout == opened.layout
    assert not opened.values.any()
    with pytest.raises(InputError, match="Did you mean 'SEAT'"):
        value(folder, result="contact_pressure", contact="SEET")


def test_a_section_has_the_loads_beyond_it(cube, solve, value):
    loads = "9, 3, 106.\n12, 3, 106.\n10, 3, 94.\n11, 3, 94.\n"
    step = f"*STEP\n*STATIC\n*CLOAD\n{loads}*SECTION PRINT, SURFACE=CUT, NAME=S\nSOF\n*END STEP\n"
    folder = solve(column(cube).replace("C3D8,", "C3D8I,") + step)
    expected = {"z": 400, "axial": 400, "magnitude": 400, "shear": 0, "torque": 0, "bending": 12, "ry": 12}
    found = {name: value(folder, result="force", section="cut", component=name).number for name in expected}
    assert found == pytest.approx(expected, abs=0.05)
    with pytest.raises(InputError, match=r"(?s)for section CUTT.*section: CUT,"):
        value(folder, result="force", section="CUTT", component="axial")


@pytest.mark.parametrize("normal", ["", "0, 0, 1\n"])
@pytest.mark.parametrize("requests", ["*NODE PRINT, NSET=NALL\nU, RF\n", "*NODE FILE\nU, RF\n"])
def test_a_bolt_has_its_preload_and_then_its_share_of_the_load(cube, solve, value, requests, normal):
    bolt = f"*NODE, NSET=NALL\n99, 0, 0, 0\n*PRE-TENSION SECTION, SURFACE=CUT, NODE=99\n{normal}*BOUNDARY\nEND, 1, 3\n"
    tighten = f"*STEP\n*STATIC\n*CLOAD\n99, 1, 200.\n{requests}*END STEP\n"
    stretch = "*STEP\n*STATIC\n*BOUNDARY, FIXED\n99, 1, 1\n*BOUNDARY\nEND, 3, 3, 0.001\n*END STEP\n"
    folder = solve(column(cube) + bolt + tighten + stretch)
    reactions = [{"result": "reaction", "node": node, "component": "x"} for node in (99, "99-100")]
    for keys in ({}, {"node": 99}, {"section": "CUT"}, *reactions):
        forces = [value(folder, **{"result": "bolt_force"} | keys, step=step).number for step in (1, 2)]
        assert forces == pytest.approx([200, 300], rel=1e-4)
    # The reference node's displacement is the bolt's shortening, which is twice any real one.
    largest = value(folder, result="displacement", set="NALL", component="magnitude", over="max", step=1)
    assert largest.number == pytest.approx(1e-3, rel=1e-4)


@pytest.mark.parametrize("requests", ["*NODE PRINT, NSET=NALL\nRF\n", "*NODE FILE\nRF\n"])
def test_a_bolt_of_beams_has_its_preload(solve, value, requests):
    folder = solve(
        "*NODE, NSET=NALL\n1, 0, 0, 0\n2, 0, 10, 0\n3, 0, 20, 0\n4, 0, 30, 0\n9, 0, 0, 0\n"
        "*ELEMENT, TYPE=B31, ELSET=BOLT\n1, 1, 2\n2, 2, 3\n3, 3, 4\n*MATERIAL, NAME=M\n*ELASTIC\n200000., 0.\n"
        "*BEAM SECTION, ELSET=BOLT, MATERIAL=M, SECTION=RECT\n2., 2.\n0, 0, 1\n"
        "*PRE-TENSION SECTION, ELEMENT=2, NODE=9\n*BOUNDARY\n1, 1, 6\n4, 1, 6\n"
        f"*STEP\n*STATIC\n*CLOAD\n9, 1, 70.\n{requests}*END STEP\n"
    )
    assert value(folder, result="bolt_force").number == pytest.approx(70, rel=1e-4)


def test_bars_that_meet_at_an_angle_are_not_averaged(solve, value):
    truss = (
        "*NODE, NSET=NALL\n1, 0, 0, 0\n2, 3, 4, 0\n3, 6, 0, 0\n*ELEMENT, TYPE=T3D2, ELSET=BARS\n1, 1, 2\n2, 2, 3\n"
        "*MATERIAL, NAME=M\n*ELASTIC\n1000., 0.3\n*SOLID SECTION, ELSET=BARS, MATERIAL=M\n0.25\n"
        "*BOUNDARY\n1, 1, 2\n3, 1, 2\nNALL, 3, 3\n*STEP\n*STATIC\n*CLOAD\n2, 2, -8.\n2, 1, 3.\n*EL FILE\nS\n*END STEP\n"
    )
    with pytest.raises(InputError, match="meet at a joint"):
        value(solve(truss), result="stress", component="mises", over="max")
    folder = solve(truss.replace("*EL FILE", "*EL FILE, OUTPUT=3D"))
    assert value(folder, result="force", component="axial", element=2).number == pytest.approx(-7.5, rel=1e-3)


@pytest.mark.parametrize("file", ["job.dat", "job.frd"])
def test_harmonic_amplitudes_are_those_of_a_damped_oscillator(cube, solve, value, file):
    # The eigensolver needs more freedoms than the cube's four, so some stiff oscillators stand beside it.
    spare = "".join(
        f"*NODE, NSET=NALL\n{node}, {node}, 0, 0\n*ELEMENT, TYPE=SPRING1, ELSET=K{node}\n{node}, {node}\n"
        f"*ELEMENT, TYPE=MASS, ELSET=MASSES\n{10 + node}, {node}\n*SPRING, ELSET=K{node}\n3\n{node}.e6\n"
        for node in range(20, 28)
    )
    held = cube.replace("0.25", "0.") + spare + "*MASS, ELSET=MASSES\n1e-9\n*BOUNDARY\nNALL, 1, 2\n"
    requests = "*NODE PRINT, NSET=TOP\nU\n*EL PRINT, ELSET=EALL\nS\n*NODE FILE\nU\n*EL FILE\nS\n"
    folder = solve(
        held + "*STEP\n*FREQUENCY, STORAGE=YES\n1\n*END STEP\n*STEP\n*STEADY STATE DYNAMICS\n1e6, 2e6, 3\n"
        f"*MODAL DAMPING\n1, 1, 0.05\n*CLOAD\nTOP, 3, 100.\n{requests}*END STEP\n"
    )
    ratio = 1e6 / value(folder, result="frequency", mode=1).number
    lift = {"result": "displacement", "node": 7, "file": file}
    expected = 2e-3 / math.hypot(1 - ratio**2, 0.1 * ratio)
    assert value(folder, **lift, component="z", at={"frequency": 1e6}).number == pytest.approx(
        expected, rel=1e-4
    )
    assert value(folder, **lift, component="magnitude", at="max", step=2).number == pytest.approx(
        0.02, rel=1e-4
    )
    for component in ("zz", "mises", "max_principal"):
        peak = value(folder, result="stress", component=component, over="max", at="max", file=file)
        assert peak.number == pytest.approx(4000, rel=1e-3)
    with pytest.raises(InputError, match="at: max"):
        value(folder, **lift, component="z")


def crushed(cube, force):
    """The cube yields at a force of 250 / 4 on each node, and hardens no further than 260."""
    plastic = cube.replace("*DENSITY", "*PLASTIC\n250., 0.\n260., 0.001\n100., 1.\n*DENSITY")
    requests = "*NODE PRINT, NSET=TOP\nU\n*NODE FILE\nRF\n"
    return (
        plastic
        + f"*STEP, INC=200\n*STATIC\n0.02, 2., 1e-3, 0.02\n*CLOAD\nTOP, 3, {force}\n{requests}*END STEP\n"
    )


def test_a_collapse_gives_the_last_load_that_was_carried(cube, solve, value):
    folder = solve(crushed(cube, 100.0))
    carried = value(folder, result="load_factor")
    assert (carried.number, carried.warnings) == (pytest.approx(0.65, rel=0.02), ())
    reaction = value(folder, result="reaction", set="BASE", component="z", over="sum")
    assert reaction.number == pytest.approx(-400 * carried.number, rel=1e-3)
    survived = value(solve(crushed(cube, 50.0)), result="load_factor")
    assert survived.number == 1
    assert "Raise the load" in survived.warnings[0]


def test_the_attempt_that_failed_is_not_read(cube, solve, value):
    folder = solve(crushed(cube, 100.0).replace("INC=200", "INC=200, NLGEOM"))
    assert "best solution" in (folder / "solver.log").read_text(encoding="ascii")
    last = value(folder, result="reaction", node=1, component="z")
    assert last.time == pytest.approx(value(folder, result="load_factor").time, rel=1e-5)


def test_a_study_of_the_collapse_load_takes_collapsed_runs_as_results(cube, campaign):
    result = campaign(crushed(cube, "{{ P }}"), responses={"lift": {"result": "load_factor"}}).to_dict()
    assert (result["runs"]["diverged"], result["runs"]["lost"], result["pf"]) == (0, 0, 0)


@pytest.mark.parametrize("requests", ["*CONTACT PRINT\nCSTR\n", "*CONTACT FILE\nCSTR\n"])
def test_contact_between_plane_elements_is_never_read_as_zero(solve, value, requests):
    deck = (
        "*NODE, NSET=NALL\n1, 0, 0\n2, 1, 0\n3, 1, 1\n4, 0, 1\n5, 0, 1\n6, 1, 1\n7, 1, 2\n8, 0, 2\n"
        "*ELEMENT, TYPE=CPE4, ELSET=ALL\n1, 1, 2, 3, 4\n2, 5, 6, 7, 8\n*MATERIAL, NAME=M\n*ELASTIC\n200000., 0.\n"
        "*SOLID SECTION, ELSET=ALL, MATERIAL=M\n1.\n*SURFACE, NAME=SEAT\n1, S3\n*SURFACE, NAME=SOLE\n2, S1\n"
        "*SURFACE INTERACTION, NAME=HARD\n*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR\n1e5, 1e-6\n"
        "*CONTACT PAIR, INTERACTION=HARD, TYPE=NODE TO SURFACE\nSOLE, SEAT\n*BOUNDARY\nNALL, 1, 1\n1, 2, 2\n2, 2, 2\n"
        f"*STEP\n*STATIC\n*BOUNDARY\n7, 2, 2, -0.002\n8, 2, 2, -0.002\n*NODE FILE\nU\n{requests}*END STEP\n"
    )
    with pytest.raises(InputError, match="OUTPUT=3D"):
        value(solve(deck), result="contact_pressure", over="max")
    expanded = solve(deck.replace("*NODE FILE", "*NODE FILE, OUTPUT=3D"))
    assert value(expanded, result="contact_pressure", over="max").number == pytest.approx(100, rel=0.01)


def test_the_last_state_of_a_periodic_sweep_is_not_taken_unasked(cube, solve, value):
    folder = solve(
        column(cube)
        + "*AMPLITUDE, NAME=SAW\n0, 0, 0.5, 1, 1, 0\n*STEP\n*FREQUENCY, STORAGE=YES\n2\n*END STEP\n"
        "*STEP\n*STEADY STATE DYNAMICS, HARMONIC=NO\n10., 20., 2,, 2, 0., 1.\n*CLOAD, AMPLITUDE=SAW\nEND, 1, 1.\n"
        "*NODE PRINT, NSET=END\nU\n*END STEP\n"
    )
    sway = {"result": "displacement", "set": "END", "component": "x", "over": "absmax"}
    with pytest.raises(InputError, match="sweep of frequencies"):
        value(folder, **sway)
    assert value(folder, **sway, at="absmax").number > 0
