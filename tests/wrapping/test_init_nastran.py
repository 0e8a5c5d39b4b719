"""`init` on Nastran decks, read back by pyNastran."""

import pytest

bdf = pytest.importorskip("pyNastran.bdf.bdf")

CONTROL = "SOL 101\nCEND\nLOAD = 1\nDISP = ALL\nBEGIN BULK\n"
STEEL = "MAT1    1       2.1+5           .3      7.85-9\n"


def deck(bulk, control=CONTROL):
    return f"{control}{bulk}ENDDATA\n"


def read(path):
    return bdf.read_bdf(str(path), xref=False, validate=False, debug=None)


@pytest.mark.parametrize(
    "card",
    [
        "MAT1    1       206842.7        .3      7.85-9  $ steel\n",
        "MAT1           1206842.7              .3  7.85-9                        +M\n+M      250.\n",
        "mat1\t1\t206842.7\t.3\t7.85-9\n",
        "MAT1,1,206842.7,,.3,7.85-9\n",
        "MAT1, 1, 2.068427E+05, , 0.3, 7.85E-9\n",
        "MAT1*   1               2.068427D+05                    .3\n$ note\n*       7.85-9\n",
        "MAT1*,1,206842.7,,.3\n*,7.85-9\n",
    ],
)
def test_every_field_format(desk, card):
    made = desk.init("a.dat", deck(card))
    assert (made["solver"], made["variables"]) == ("nastran", {"E": 206842.7})
    for values in ({}, {"E": 1234.5, "nu": 0.25, "density": 2e-9}):
        material = read(desk.render(**values)).materials[1]
        assert [material.e, material.nu, material.rho] == (list(values.values()) or [206842.7, 0.3, 7.85e-9])


@pytest.mark.parametrize("rest", [",7.85-9,1.2-5\n,250.", "\n,250.", ",,,,,+A\n+A,250."])
def test_a_long_free_field_keeps_its_digits(desk, rest):
    desk.init("a.bdf", deck(f"MAT1,1,2.0684271E11,,.3{rest}\n"))
    material = read(desk.render()).materials[1]
    assert material.raw_fields() == read(desk.model / "a.bdf").materials[1].raw_fields()
    assert (material.e, material.St) == (2.0684271e11, 250)


def test_the_elastic_constants_stay_consistent(desk):
    made = desk.init("a.bdf", deck("MAT1,1,260.,100.,.3\n"))
    material = read(desk.render(E=520)).materials[1]
    assert (material.e, material.g, material.nu, made["constants"]) == (520, 200, 0.3, {})


def test_a_stress_strain_curve_keeps_its_slope_and_its_yield_point(desk):
    bulk = "MAT1,1,200000.,,.3\nMATS1,1,7,PLASTIC,,1,1,200.\nTABLES1,7\n,0.,0.,.001,200.,.1,300.,ENDT\n"
    desk.init("a.bdf", deck(bulk))
    model = read(desk.render(E=100000, fy=400))
    assert model.MATS1[1].limit1 == 400
    assert (list(model.tables[7].x), list(model.tables[7].y)) == ([0, 0.004, 0.4], [0, 400, 600])


def test_a_temperature_table_follows_its_material(desk):
    desk.init("a.bdf", deck(STEEL + "MATT1,1,7\nTABLEM1,7\n,20.,2.1+5,400.,1.8+5,ENDT\n"))
    assert list(read(desk.render(E=105000)).tables_m[7].y) == [105000, 90000]


def test_sections_keep_their_shape(desk):
    bulk = "PBAR,1,1,2.,3.,5.,7.\n,1.,-1.\nPBARL,2,1,,TUBE\n,10.,9.9\nPSHELL,3,1,1.5,1\nPCOMP,4\n,1,.1,0.,,1,.2,90.\n"
    made = desk.init("a.bdf", deck(STEEL + bulk))
    assert made["variables"] == {"E": 2.1e5, "area": 2, "size": 10, "thickness": 1.5, "ply_thickness": 0.1}
    bar, tube, shell, plies = read(
        desk.render(area=8, size=5, thickness=2, ply_thickness=0.2)
    ).properties.values()
    assert (bar.A, bar.i1, bar.i2, bar.j, bar.c1, bar.c2) == (8, 48, 80, 112, 2, -2)
    assert (list(tube.dim), shell.t, list(plies.thicknesses)) == ([5, 4.95], 2, [0.2, 0.4])


def test_only_applied_loads_vary(desk):
    bulk = (
        "LOAD,1,1.,1.5,2,1.,3\nFORCE,2,1,,1.,0.,-500.,0.\nPLOAD4,3,1,2.\nPLOAD4,3,2,-3.\nFORCE,9,1,,7.,1.\n"
    )
    assert desk.init("a.bdf", deck(bulk))["variables"] == {"force": 500, "pressure": 1}
    loads = read(desk.render(force=600, pressure=2)).loads
    assert list(loads[2][0].xyz) == [0, -600, 0]
    assert [load.pressures[0] for load in loads[3]] == [4, -6]


@pytest.mark.parametrize("is_combined", [True, False])
def test_a_huge_load_set_is_scaled_whole_or_not_at_all(desk, is_combined):
    loads = "".join(f"PLOAD4  {2 if is_combined else 1:<8}{element:<8}2.\n" for element in range(1, 10_100))
    made = desk.init("a.bdf", deck(STEEL + "LOAD,1,1.,1.5,2\n" * is_combined + loads))
    assert made["variables"] == ({"load": 1.5, "E": 2.1e5} if is_combined else {"E": 2.1e5})
    assert bool(made["warnings"]) != is_combined
    assert loads in (desk.out / "a.bdf.j2").read_text()


def test_includes_beside_an_include_and_a_mesh_in_the_root(desk):
    desk.write("my parts/all.bdf", "INCLUDE 'steel.bdf'\ninclude points.bdf\n")
    desk.write("my parts/steel.bdf", STEEL)
    desk.write("my parts/points.bdf", "GRID,1\n")
    padding = f"$ {'-' * 70}\n" * 20
    mesh = "".join(f"GRID*   {node:<16}{'':16}{'1.':16}2.\n*       3.\n{padding}" for node in range(2, 800))
    desk.init("a.bdf", deck(f"INCLUDE 'my parts/\n  all.bdf'\n{mesh}") + "MAT1,2,1.\nINCLUDE 'lost.bdf'\n")
    assert (desk.out / "a.bdf.j2").stat().st_size < 10_000
    texts = [path.read_text() for path in desk.render(E=5).parent.rglob("*.bdf")]
    assert sum(text.count("GRID") for text in texts) == 799
    assert all(text.count("GRID*") == text.count("*       3.") and not text.startswith("*") for text in texts)
    assert [text[16:24].strip() for text in texts if text.startswith("MAT1")] == ["5.0"]


@pytest.mark.parametrize(
    ("old", "new", "expected", "has_note"),
    [
        ("101", "103", {"result": "frequency"}, False),
        ("DISP =", "SUBCASE 1\nSUBCASE 2\n  STRESS(PUNCH) =", {"result": "stress", "at": "max"}, True),
        ("DISP =", "DISPLACEMENT(PLOT) =", {"result": "displacement"}, True),
        ("DISP =", "PARAM,POST,-1\nDISP(PLOT) =", {"result": "displacement"}, False),
        ("101", "106", {"at": "max"}, False),
        ("101", "111", {"at": "max"}, False),
        ("DISP = ALL", "SET 7 = 1\nDISP = 7", {"set": "7"}, True),
    ],
)
def test_the_response_follows_case_control(desk, old, new, expected, has_note):
    made = desk.init("a.bdf", deck(STEEL, CONTROL.replace(old, new)), "--solver", "MYSTRAN")
    assert desk.response.items() >= expected.items()
    assert (made["solver"], bool(made["warnings"])) == ("mystran", has_note)


def test_an_assigned_file_reaches_the_run(desk):
    desk.write("matrices/k.op4", "stiffness")
    desk.init("a.bdf", "ASSIGN INPUTT4='matrices/k.op4', UNIT=11\n" + deck(STEEL))
    assert (desk.render().parent / "matrices/k.op4").read_text() == "stiffness"


@pytest.mark.parametrize(
    ("command", "variables"),
    [("", ["E"]), ("TEMP(LOAD) = 3\nTEMP(INIT) = 4\n", ["temperature_change", "E", "expansion"])],
)
def test_only_a_temperature_that_loads_the_structure_varies(desk, command, variables):
    bulk = "MAT1,1,2.1+5,,.3,,1.2-5\nTEMPD,3,80.,4,20.\nTEMP,3,7,80.\n"
    assert (
        list(desk.init("a.bdf", deck(bulk, CONTROL.replace("DISP", f"{command}DISP")))["variables"])
        == variables
    )
    if command:
        model = read(desk.render(temperature_change=80))
        assert [model.tempds[number].temperature for number in (3, 4)] == [100, 20]
        assert model.loads[3][0].temperatures == {7: 100}


def test_a_temperature_is_counted_from_the_materials_reference(desk):
    bulk = "MAT1,1,2.1+5,,.3,,1.2-5,20.\nTEMPD,3,20.\nTEMP,3,7,80.,8,0.\n"
    desk.init("a.bdf", deck(bulk, CONTROL.replace("DISP", "TEMP(LOAD) = 3\nDISP")))
    model = read(desk.render(temperature_change=2))
    assert (model.tempds[3].temperature, model.loads[3][0].temperatures) == (20, {7: 140, 8: -20})


@pytest.mark.parametrize(("flag", "own"), [("", 0.9), ("1", 1.8)])
def test_an_elements_own_thickness_follows_its_property(desk, flag, own):
    shells = (
        f"CQUAD4,1,1,1,2,3,4,,,+Q\n+Q,,{flag},1.8,1.8,1.8,1.8\nCTRIA3  2       1       1       2       3\n"
    )
    desk.init("a.bdf", deck(f"{STEEL}PSHELL,1,1,2.0,1\n{shells}{'':16}{flag:8}1.8     1.8     1.8\n"))
    model = read(desk.render(thickness=1))
    assert (model.properties[1].t, model.elements[1].T4, model.elements[2].T1) == (1, own, own)


def test_forces_in_different_directions_vary_apart(desk):
    bulk = "FORCE,1,1,,900.,0.,0.,-1.\nFORCE,1,2,,900.,0.,0.,-1.\nFORCE,1,2,,40.,1.,0.,0.\n"
    assert desk.init("a.bdf", deck(bulk))["variables"] == {"force_1_z": 900, "force_1_x": 40}


def test_values_without_effect_do_not_scatter(desk):
    made = desk.init("a.bdf", deck(f"{STEEL}MAT1,2,7.+4,,.3\nMATS1,1,,PLASTIC,0.,1,1,200.\nPSOLID,1,1\n"))
    assert list(made["variables"]) == ["E_1"]
    assert [word in " ".join(made["warnings"]) for word in ("MAT1 2", "SOL 101 is linear")] == [True, True]


def test_a_laminate_is_judged_by_its_failure_index(desk):
    bulk = "MAT8,1,1.4+5,1.+4,.3,5.+3\n,,,,1500.,1200.,50.,200.,70.\nPCOMP,1,,,40.,HILL\n,1,.5,0.,YES\n"
    made = desk.init("a.bdf", deck(bulk, CONTROL.replace("DISP", "STRESS")))
    assert (desk.response["result"], made["variables"]["Yt"]) == ("failure_index", 50)
