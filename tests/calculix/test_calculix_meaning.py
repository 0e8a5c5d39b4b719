"""Steps, axes, sets and nodes whose numbers are in the file, but are not what the response means."""

import math

import pytest
from orchestrator_adapters.calculix import Calculix

from orchestrator import InputError
from orchestrator.solving.adapter import Outcome, Outputs

LIFT = {"result": "displacement", "node": 7, "component": "z"}
PEAK = {"result": "stress", "component": "mises", "over": "max"}
QUARTER_TURN = "0, 1, 0, -1, 0, 0\n"


def pulled(force, requests="", procedure="*STATIC"):
    return f"*STEP\n{procedure}\n*CLOAD\nTOP, 3, {force}\n{requests}*END STEP\n"


def stacked(cube, material="STEEL"):
    """A second cube on the first."""
    upper = (
        "*NODE, NSET=NALL\n9, 0, 0, 2\n10, 1, 0, 2\n11, 1, 1, 2\n12, 0, 1, 2\n"
        "*ELEMENT, TYPE=C3D8, ELSET=UPPER\n2, 5, 6, 7, 8, 9, 10, 11, 12\n*ELSET, ELSET=BOTH\nEALL, UPPER\n"
        f"*MATERIAL, NAME=SOFT\n*ELASTIC\n20000., 0.25\n*SOLID SECTION, ELSET=UPPER, MATERIAL={material}\n"
    )
    return cube + upper


def test_a_step_that_the_dat_lacks_comes_from_the_frd(cube, solve, value):
    first = pulled(10.0, "*NODE PRINT, NSET=TOP\nU\n*NODE FILE\nU\n")
    folder = solve(cube + first + pulled(100.0, "*NODE PRINT, NSET=BASE\nRF\n"))
    for when in ({}, {"at": "max"}, {"at": {"time": 2}}, {"step": 2}):
        found = value(folder, **LIFT, **when)
        assert (found.number, found.warnings) == (pytest.approx(2e-3), ())


@pytest.mark.parametrize("later", ["*NODE PRINT, NSET=BASE\nU\n", "*NODE PRINT, NSET=TOP, FREQUENCY=0\nU\n"])
def test_a_step_that_both_files_lack_is_named(cube, solve, value, later):
    folder = solve(cube + pulled(10.0, "*NODE PRINT, NSET=TOP\nU\n") + pulled(100.0, later))
    for when in ({}, {"at": "max"}):
        assert value(folder, **LIFT, **when).warnings[0].startswith("Step 2 does not give this displacement")
    assert value(folder, **LIFT, step=1).warnings == ()


def test_a_peak_between_the_written_increments_is_warned_of(cube, solve, value):
    step = pulled(100.0, "*NODE PRINT, NSET=TOP, FREQUENCY=100\nU\n", "*DYNAMIC, DIRECT\n1e-7, 2e-6")
    assert "peak may lie between" in value(solve(cube + step), **LIFT, at="max").warnings[0]


def test_a_perturbation_step_lacks_the_load_before_it(cube, solve, value):
    further = pulled(10.0).replace("*STEP", "*STEP, PERTURBATION", 1)
    folder = solve(cube + pulled(100.0, "*EL PRINT, ELSET=EALL\nS\n") + further)
    found = value(folder, **PEAK)
    assert found.number == pytest.approx(40, rel=0.01)
    assert "PERTURBATION" in found.warnings[0]
    assert value(folder, **PEAK, step=2).warnings == ()


def test_the_last_procedure_of_a_step_counts(cube, solve):
    folder = solve(cube + "*STEP\n*STATIC\n*FREQUENCY\n2\n*NODE PRINT, NSET=TOP\nU\n*END STEP\n")
    assert Calculix().verdict(Outputs(folder), 0).outcome is Outcome.OK


def test_a_missing_mode_is_explained(cube, solve, value):
    free = stacked(cube[: cube.index("*BOUNDARY")]).replace("C3D8,", "C3D8I,")
    folder = solve(free + "*STEP\n*FREQUENCY\n8, 1000., 1e9\n*END STEP\n")
    with pytest.raises(InputError, match=r"modes [78] to 8\. The lower bound"):
        value(folder, result="frequency", mode=1)
    folder = solve(free + "*STEP\n*FREQUENCY\n8\n*END STEP\n")
    assert "rigid-body" in value(folder, result="frequency", mode=1).warnings[0]
    assert value(folder, result="frequency", mode=8).warnings == ()


def test_no_plastic_strain_is_no_mistake(cube, solve, value):
    plastic = cube.replace("*DENSITY", "*PLASTIC\n900., 0.\n*DENSITY")
    folder = solve(plastic + pulled(100.0, "*EL PRINT, ELSET=EALL\nPEEQ\n"))
    assert Calculix().verdict(Outputs(folder), 0).warnings == ()
    found = value(folder, result="plastic_strain", over="max")
    assert found.number == 0
    assert "flat" in found.warnings[0]


@pytest.mark.parametrize("requests", ["*EL PRINT, ELSET=EALL\nS\n", "*NODE FILE, NSET=BASE\nU\n"])
def test_a_set_that_is_only_partly_written_is_refused(cube, solve, value, requests):
    folder = solve(stacked(cube) + pulled(100.0, requests))
    keys = (
        {**PEAK, "set": "BOTH"}
        if "PRINT" in requests
        else {**LIFT, "node": None, "set": "NALL", "over": "max"}
    )
    with pytest.raises(InputError, match=r"only for .*, and not for (element 2|node 5)"):
        value(folder, **keys)
    assert "written only for" in value(folder, **keys | {"set": None}).warnings[0]


@pytest.mark.parametrize("totals", ["", ", TOTALS=ONLY"])
def test_a_sum_of_reactions_that_lacks_a_support_is_warned_of(cube, solve, value, totals):
    for name, force, warnings in (("LEFT", -200, 1), ("BASE", -400, 0)):
        step = pulled(100.0, f"*NODE PRINT, NSET={name}{totals}\nRF\n")
        folder = solve(f"{cube}*NSET, NSET=LEFT\n1, 4\n{step}")
        found = value(folder, result="reaction", component="z", over="sum")
        assert (found.number, len(found.warnings)) == (pytest.approx(force), warnings)


def test_a_set_is_put_together_from_the_sets_that_were_printed(cube, solve, value):
    requests = "*EL PRINT, ELSET=EALL\nS\n*EL PRINT, ELSET=UPPER\nS\n"
    folder = solve(stacked(cube) + pulled(100.0, requests))
    assert value(folder, result="stress", component="zz", over="mean", set="BOTH").number == pytest.approx(
        200
    )
    assert value(folder, **PEAK, element="1-2", exclude=2).where["element"] == 1
    for exclusion in ("EALL", "BASE", 1, {"node": 2}):
        assert value(folder, **PEAK, exclude=exclusion).where["element"] == 2


def test_averaging_across_materials_is_warned_of(cube, solve, value):
    for material, count in (("STEEL", 0), ("SOFT", 1)):
        folder = solve(stacked(cube, material) + pulled(100.0, "*EL FILE\nS\n"))
        assert sum("two materials" in text for text in value(folder, **PEAK, set="UPPER").warnings) == count


def test_a_solid_in_bending_warns_that_its_integration_points_fall_short(cube, solve, value):
    couple = "*STEP\n*STATIC\n*CLOAD\n9, 3, 1.\n12, 3, 1.\n10, 3, -1.\n11, 3, -1.\n"
    bent = stacked(cube).replace("C3D8,", "C3D8I,") + couple
    folder = solve(bent + "*EL PRINT, ELSET=EALL\nS\n*EL FILE\nS\n*END STEP\n")
    assert "solid in bending" in value(folder, **PEAK, set="EALL").warnings[0]
    assert value(folder, **PEAK, set="EALL", file="job.frd").number == pytest.approx(12, rel=1e-3)


def test_an_orientation_gives_the_same_axes_with_and_without_a_place(cube, solve, value):
    turned = cube.replace(
        "*SOLID SECTION,", "*ORIENTATION, NAME=UP\n0, 0, 1, 1, 0, 0\n*SOLID SECTION, ORIENTATION=UP,"
    )
    along = {"result": "stress", "component": "xx", "over": "max"}
    folder = solve(turned + pulled(100.0, "*EL PRINT, ELSET=EALL\nS\n*EL FILE\nS\n"))
    assert [value(folder, **along, **key).number for key in ({}, {"set": "EALL"})] == pytest.approx(
        [400, 400]
    )
    for parameter, stress, warns in (("", 0, True), (", GLOBAL=YES", 0, False), (", GLOBAL=NO", 400, False)):
        found = value(solve(turned + pulled(100.0, f"*EL FILE{parameter}\nS\n")), **along, element=1)
        assert (found.number, bool(found.warnings)) == (pytest.approx(stress, abs=0.1), warns)


def test_reactions_in_different_axes_are_added_in_the_global_ones(cube, solve, value):
    model = cube[: cube.index("*BOUNDARY")] + f"*NSET, NSET=ONE\n2\n*TRANSFORM, NSET=ONE\n{QUARTER_TURN}"
    step = (
        "*BOUNDARY\nBASE, 1, 3\n*STEP\n*STATIC\n*CLOAD\nTOP, 1, 10.\n*NODE PRINT, NSET=BASE\nRF\n*END STEP\n"
    )
    folder = solve(model + step)
    assert value(folder, result="reaction", set="BASE", component="x", over="sum").number == pytest.approx(
        -40
    )
    assert value(folder, result="reaction", node=2, component="y").number == pytest.approx(10)


def test_a_rigid_bodys_rotation_is_no_displacement_and_its_reaction_needs_the_dat(cube, solve, value):
    rigid = (
        "*NODE, NSET=NALL\n20, 0.5, 0.5, 1\n21, 0, 0, 0\n*RIGID BODY, NSET=TOP, REF NODE=20, ROT NODE=21\n"
    )
    step = "*STEP\n*STATIC\n*BOUNDARY\n20, 1, 2\n20, 3, 3, 1e-4\n21, 1, 2\n21, 3, 3, 0.01\n"
    folder = solve(cube + rigid + step + "*NODE PRINT, NSET=NALL\nU\n*NODE FILE\nRF\n*END STEP\n")
    assert value(folder, **LIFT | {"node": None}, set="NALL", over="max").number < 0.002
    assert value(folder, **LIFT | {"node": 21}).number == 0.01
    with pytest.raises(InputError, match="none at reference nodes"):
        value(folder, result="reaction", node=20, component="z")


@pytest.mark.parametrize("output", ["", ", OUTPUT=3D"])
def test_an_axisymmetric_reaction_is_that_of_the_whole_circle(solve, value, output):
    folder = solve(
        "*NODE, NSET=NALL\n1, 1, 0\n2, 2, 0\n3, 2, 1\n4, 1, 1\n*ELEMENT, TYPE=CAX4, ELSET=RING\n1, 1, 2, 3, 4\n"
        "*NSET, NSET=BASE\n1, 2\n*MATERIAL, NAME=M\n*ELASTIC\n1000., 0.\n*SOLID SECTION, ELSET=RING, MATERIAL=M\n"
        "*BOUNDARY\nBASE, 2, 2\n*STEP\n*STATIC\n*DLOAD\n1, P3, 1.\n"
        f"*NODE PRINT, NSET=BASE, TOTALS=YES\nRF\n*NODE FILE{output}\nRF\n*END STEP\n"
    )
    for keys in ({}, {"over": "sum", "file": "job.frd"}, {"over": "sum", "exclude": 3}):
        found = value(folder, result="reaction", set="BASE", component="y", **keys)
        assert found.number == pytest.approx(3 * math.pi, rel=1e-3)


def test_a_corrected_set_is_read_from_the_cached_runs_of_a_large_deck(cube, campaign, tmp_path):
    (tmp_path / "padding.inp").write_text(f"** {'mesh ' * 20}\n" * 60000, encoding="ascii")
    template = "*INCLUDE, INPUT=padding.inp\n" + cube + pulled("{{ P }}", "*EL FILE\nS\n")
    with pytest.raises(InputError, match="Did you mean 'BASE'"):
        campaign(template, responses={"lift": {**PEAK, "set": "BAS"}})
    result = campaign(template, responses={"lift": {**PEAK, "set": "BASE"}}).to_dict()
    assert (result["pf"], result["runs"]["cached"]) == (1, 1)


def test_a_deck_as_people_type_it_has_the_same_places(cube, solve, value):
    typed = (stacked(cube) + pulled(100.0, "*EL FILE\nS\n")).lower()
    for tidy, untidy in (
        ("1, 0, 0, 0\n", "1\n** the origin\n\n"),
        ("2, 1, 0, 0\n", "\t2, 1.d0\n"),
        ("9, 0, 0, 2\n", "9, 0., 0., 2.,\n"),
        ("2, 5, 6, 7, 8, 9,", "2, 5, 6, 7, 8,\n  9,"),
        ("eall, upper\n", "1, upper,\n"),
    ):
        assert tidy in typed
        typed = typed.replace(tidy, untidy, 1)
    folder = solve(typed.replace("\n", "\r\n"))
    found = value(folder, result="stress", component="zz", over="max", set="Both", exclude="upper")
    assert (found.number, found.where["position"][2]) == (pytest.approx(400, rel=0.2), 0)


def test_a_networks_open_end_is_no_missing_node(solve, value):
    deck = (
        "*NODE, NSET=NALL\n"
        + "".join(f"{node}, {node}, 0, 0\n" for node in range(1, 6))
        + "*ELEMENT, TYPE=D, ELSET=ENDS\n1, 0, 1, 2\n3, 4, 5, 0\n*ELEMENT, TYPE=D, ELSET=HOLE\n2, 2, 3, 4\n"
        "*MATERIAL, NAME=AIR\n*FLUID CONSTANTS\n1005., 1.8e-5, 300.\n*SPECIFIC GAS CONSTANT\n287.\n"
        "*FLUID SECTION, ELSET=ENDS, TYPE=INOUT, MATERIAL=AIR\n"
        "*FLUID SECTION, ELSET=HOLE, TYPE=ORIFICE CD1, MATERIAL=AIR\n1e-4, 0.01, 0.01\n"
        "*PHYSICAL CONSTANTS, ABSOLUTE ZERO=0.\n*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 300.\n"
        "*STEP\n*HEAT TRANSFER, STEADY STATE\n*BOUNDARY\n2, 0, 0, 350.\n2, 2, 2, 1.2e5\n4, 2, 2, 1e5\n"
        "*NODE PRINT, NSET=NALL\nNT\n*END STEP\n"
    )
    found = value(solve(deck), result="temperature", over="max")
    assert (found.number, found.warnings) == (pytest.approx(350), ())
