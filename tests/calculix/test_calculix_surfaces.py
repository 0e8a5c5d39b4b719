"""A shell's or beam's stress is that of its surface, in the axes that the deck sets, whichever file holds it."""

import math

import pytest
from orchestrator_adapters.calculix import Calculix
from orchestrator_adapters.calculix.deck.supports import hinge_warnings
from orchestrator_adapters.calculix.job import Job

from orchestrator import InputError
from orchestrator.solving.adapter import Outputs
from orchestrator.solving.responses.places import in_words

PRINT, FILE, BINARY = "*EL PRINT, ELSET=ALL\nS\n", "*EL FILE\nS\n", "*ELEMENT OUTPUT\nS\n"
FLAT = "*NODE FILE, OUTPUT=2D\nU\n*EL FILE\nS\n"
PEAK = {"result": "stress", "component": "mises", "over": "max"}
STEEL = "*MATERIAL, NAME=STEEL\n*ELASTIC\n210000., 0.\n"
PLAIN = "*SHELL SECTION, ELSET=ALL, MATERIAL=STEEL\n2.\n"
LAMINATE = (
    "*ORIENTATION, NAME=O0\n1, 0, 0, 0, 1, 0\n*ORIENTATION, NAME=O90\n1, 0, 0, 0, 1, 0\n3, 90.\n"
    "*MATERIAL, NAME=SOFT\n*ELASTIC\n70000., 0.\n"
    "*SHELL SECTION, ELSET=ALL, COMPOSITE\n0.5,, STEEL, O0\n1.,, SOFT, O90\n0.5,, STEEL, O0\n"
)
CORNERS = {"S3": [(0, 2, 8), (0, 8, 6)], "S4": [(0, 2, 8, 6)], "S6": [(0, 2, 8, 1, 5, 4), (0, 8, 6, 4, 7, 3)]}
CORNERS["S8"] = [(0, 2, 8, 6, 1, 5, 7, 3)]


def strip(kind, requests, section=PLAIN, motion="TIP, 5, 5, 0.1", upright=False):
    """100 x 10 x 2 mm. Turning its tip by 0.1 strains its faces by 0.001, which is 210 MPa."""
    rows = [
        [3 * (2 * cell + at % 3) + at // 3 + 1 for at in corners]
        for cell in range(4)
        for corners in CORNERS[kind[:2]]
    ]
    used = sorted({node for row in rows for node in row})
    form = "{}, {}, 0, {}\n" if upright else "{}, {}, {}, 0\n"
    return (
        "*NODE, NSET=NALL\n"
        + "".join(form.format(node, 12.5 * ((node - 1) // 3), 5 * ((node - 1) % 3)) for node in used)
        + f"*ELEMENT, TYPE={kind}, ELSET=ALL\n"
        + "".join(f"{number}, {str(row)[1:-1]}\n" for number, row in enumerate(rows, start=1))
        + f"*NSET, NSET=ROOT\n{str([node for node in used if node < 4])[1:-1]}\n"
        + f"*NSET, NSET=TIP\n{str([node for node in used if node > 24])[1:-1]}\n"
        + f"{STEEL}{section}*BOUNDARY\nROOT, 1, 6\n*STEP\n*STATIC\n*BOUNDARY\n{motion}\n{requests}*END STEP\n"
    )


def beam(kind, shape, sizes, requests, loads="41, 6, 1000."):
    rows = [(n, n + 1, n + 2) if kind.startswith("B32") else (n, n + 2) for n in range(1, 41, 2)]
    return (
        "*NODE, NSET=NALL\n"
        + "".join(f"{node}, {5 * (node - 1)}, 0, 0\n" for node in range(1, 42))
        + f"*ELEMENT, TYPE={kind}, ELSET=ALL\n"
        + "".join(f"{number}, {str(row)[1:-1]}\n" for number, row in enumerate(rows, start=1))
        + f"{STEEL}*BEAM SECTION, ELSET=ALL, MATERIAL=STEEL, SECTION={shape}\n{sizes}\n0, 0, 1\n"
        + f"*BOUNDARY\n1, 1, 6\n*STEP\n*STATIC\n*CLOAD\n{loads}\n{requests}*END STEP\n"
    )


@pytest.mark.parametrize("requests", [PRINT, FILE, BINARY, PRINT + FLAT])
@pytest.mark.parametrize("kind", ["S4", "S6", "S8", "S8R"])
def test_a_shell_has_its_surface_stress_whatever_names_the_place(solve, value, kind, requests):
    folder = solve(strip(kind, requests))
    for place in ({}, {"set": "ALL"}, {"element": 2}, {"material": "steel"}, {"set": "TIP"}, {"node": 13}):
        assert value(folder, **PEAK, **place).number == pytest.approx(210, rel=5e-3), place
    faces = [
        value(folder, result="stress", component="xx", over="mean", surface=surface).number
        for surface in ("top", "middle", "bottom")
    ]
    assert faces == pytest.approx([210, 0, -210], abs=0.5)


@pytest.mark.parametrize("kind", ["S3", "S4", "S6", "S8", "S8R"])
def test_extrapolation_agrees_with_that_of_calculix(solve, value, kind):
    folder = solve(strip(kind, PRINT + FILE, motion="TIP, 3, 3, 1.\nTIP, 1, 1, 0.01"))
    printed, filed = (
        value(folder, result="stress", component="xx", over="max", node=3, file=file).number
        for file in ("job.dat", "job.frd")
    )
    assert printed == pytest.approx(filed, rel=1e-3)


@pytest.mark.parametrize(
    ("kind", "requests", "words"),
    [("S8R", FLAT, "OUTPUT=3D"), ("S4R", PRINT, "one integration point"), ("S4R", FILE, "S4 or S8R")],
)
def test_a_mean_through_the_thickness_is_refused_unless_nothing_bends(solve, value, kind, requests, words):
    requests += "*NODE PRINT, NSET=NALL\nU\n"
    bent = solve(strip(kind, requests, motion="TIP, 3, 3, 1.\nTIP, 1, 1, 0.1"))
    with pytest.raises(InputError, match=words):
        value(bent, **PEAK)
    assert value(
        bent, result="stress", component="xx", over="mean", surface="middle"
    ).number == pytest.approx(210, 1e-3)
    pulled = value(solve(strip(kind, requests, motion="TIP, 1, 1, 0.1")), **PEAK, element=2)
    assert (pulled.number, pulled.warnings) == (pytest.approx(210, rel=1e-3), ())


@pytest.mark.parametrize("requests", [PRINT, FILE])
@pytest.mark.parametrize(
    ("kind", "shape", "sizes", "modulus"),
    [
        ("B31", "RECT", "4., 6.", 4 * 6**2 / 6),
        ("B32", "RECT", "4., 6.", 4 * 6**2 / 6),
        ("B32R", "RECT", "4., 6.", 4 * 6**2 / 6),
        ("B32", "CIRC", "10., 10.", math.pi * 10**3 / 32),
        ("B32R", "CIRC", "10., 10.", math.pi * 10**3 / 32),
        ("B32R", "PIPE", "5., 1.", math.pi * (5**4 - 4**4) / 20),
        ("B32R", "BOX", "10., 8., 0.5, 0.5, 0.5, 0.5", (10 * 8**3 - 9 * 7**3) / 48),
    ],
)
def test_a_beam_has_the_stress_of_its_outer_fibre(solve, value, requests, kind, shape, sizes, modulus):
    is_round = shape in ("CIRC", "PIPE")
    for loads in ["41, 6, 1000."] + ["41, 5, 600.\n41, 6, 800."] * is_round:
        folder = solve(beam(kind, shape, sizes, requests, loads))
        assert value(folder, **PEAK, element=10).number == pytest.approx(1000 / modulus, rel=0.03)


def test_section_forces_are_forces_and_not_stresses(solve, value):
    loads = "41, 1, 7.\n41, 2, 3.\n41, 3, 10.\n41, 4, 50."
    folder = solve(beam("B32R", "RECT", "10., 5.", "*EL FILE, OUTPUT=2D, SECTION FORCES\nS\n", loads))
    expected = {"axial": 7, "shear1": 10, "shear2": 3, "torque": 50, "moment1": 300, "moment2": 1000}
    found = {name: abs(value(folder, result="force", component=name, node=21).number) for name in expected}
    assert found == pytest.approx(expected, rel=2e-3)
    with pytest.raises(InputError, match="SECTION FORCES"):
        value(folder, **PEAK)


def test_a_round_bars_moment_comes_with_a_warning(solve, value):
    folder = solve(beam("B32R", "CIRC", "10., 10.", "*EL FILE, OUTPUT=2D, SECTION FORCES\nS\n", "41, 3, 10."))
    moment, shear = (value(folder, result="force", component=name, node=21) for name in ("moment2", "shear1"))
    assert abs(moment.number) == pytest.approx(1100, rel=0.01) and "10 % too high" in moment.warnings[0]
    assert abs(shear.number) == pytest.approx(10, rel=0.01) and not shear.warnings


@pytest.mark.parametrize("requests", [PRINT, FILE, PRINT + FILE, "*EL FILE, GLOBAL=NO\nS\n"])
@pytest.mark.parametrize("kind", ["S6", "S8R"])
def test_plies_have_their_own_stress_in_their_own_axes(solve, value, kind, requests):
    folder = solve(strip(kind, requests, LAMINATE))

    def stress(component, over="max", **place):
        return value(folder, result="stress", component=component, over=over, **place).number

    assert stress("xx", ply=3) == pytest.approx(210, rel=5e-3)
    assert [stress("xx", over, ply=1, element=2) for over in ("min", "max")] == pytest.approx(
        [-210, -105], rel=5e-3
    )
    for place in (
        {},
        {"set": "ALL"},
        {"ply": 2},
        {"material": "SOFT"},
        {"exclude": {"material": "STEEL"}, "ply": "1-2"},
    ):
        assert stress("yy", **place) == pytest.approx(35, rel=0.01), place
    assert value(folder, **PEAK, material="SOFT").where["ply"] == 2
    with pytest.raises(InputError, match="from 1 to 3"):
        stress("xx", ply=4)


def test_a_laminate_with_2d_output_still_has_its_plies(solve, value):
    folder = solve(strip("S8R", FLAT, LAMINATE))
    assert value(folder, **PEAK).number == pytest.approx(210, rel=5e-3)


def test_the_axes_of_a_tilted_shell_do_not_depend_on_the_place_key(solve, value):
    motion = "TIP, 1, 1, 0.\nNALL, 2, 2\n3, 3, 3\n27, 3, 3, 0.1"
    folder = solve(strip("S4", PRINT + FILE, motion=motion, upright=True))
    whole, named = (
        value(folder, result="stress", component="xy", over="absmax", **key) for key in ({}, {"set": "ALL"})
    )
    assert whole.number == named.number > 1
    assert any("each shell's own axes" in warning for warning in whole.warnings)


def test_the_nodes_of_a_shell_keep_the_decks_numbers_in_the_frd(solve, value):
    requests = "*NODE FILE\nU, RF\n*NODE PRINT, NSET=NALL\nU, RF\n"
    folder = solve(strip("S8R", requests, motion="TIP, 3, 3, 1."))
    for keys in (
        {"result": "displacement", "node": 13, "component": "z"},
        {"result": "displacement", "set": "ALL", "component": "z", "over": "mean"},
        {"result": "reaction", "node": 2, "component": "z"},
        {"result": "reaction", "set": "ROOT", "component": "z", "over": "sum"},
    ):
        printed, filed = (value(folder, **keys, file=file).number for file in ("job.dat", "job.frd"))
        assert filed == pytest.approx(printed, rel=1e-3)


def test_a_set_of_solid_and_shell_nodes_keeps_both(solve, value):
    block = (
        "*NODE\n"
        + "".join(f"{101 + n}, {n & 1}, {20 + (n >> 1 & 1)}, {n >> 2}\n" for n in range(8))
        + "*ELEMENT, TYPE=C3D8, ELSET=BLOCK\n50, 101, 102, 104, 103, 105, 106, 108, 107\n"
        "*NSET, NSET=FOOT\n101, 102, 103, 104\n*NSET, NSET=BOTH\nROOT, FOOT\n"
        "*SOLID SECTION, ELSET=BLOCK, MATERIAL=STEEL\n*BOUNDARY\nFOOT, 1, 3\n"
    )
    folder = solve(strip("S4", FILE, PLAIN + block))
    found = value(folder, **PEAK, set="BOTH")
    assert (found.number, found.where["position"][0]) == (pytest.approx(210, rel=1e-3), 0)
    assert value(folder, **PEAK, set="BLOCK").number == 0
    assert value(folder, **PEAK, exclude="ALL").number == 0


@pytest.mark.parametrize("requests", [PRINT, FILE])
def test_a_cantilevers_root_is_real_and_a_point_support_is_warned_of(solve, value, requests):
    root = value(solve(strip("S8R", requests, motion="TIP, 3, 3, 1.")), **PEAK)
    assert (root.number, root.warnings) == (pytest.approx(63, rel=0.01), ())
    assert "at a support" in root.meaning
    pulled = strip("S8R", requests, motion="TIP, 1, 1, 0.1\nTIP, 2, 2")
    folder = solve(pulled.replace("ROOT, 1, 6", "1, 1, 2\n3, 1, 1\nNALL, 3, 3"))
    assert "at a support" in value(folder, **PEAK).warnings[0]
    assert value(folder, **PEAK, exclude="ROOT").where["position"][0] > 0


def test_shells_may_be_there_when_the_deck_is_not(solve, value):
    for requests in (PRINT, FLAT):
        folder = solve(strip("S8R", requests))
        (folder / "job.inp").unlink()
        assert "Put the deck beside" in value(folder, **PEAK).warnings[0]


@pytest.mark.parametrize("kind", ["S4", "S6", "S8"])
def test_a_node_that_calculix_made_names_the_decks_node_and_its_surface(solve, value, kind):
    folder = solve(strip(kind, FILE + "*NODE FILE\nU\n", motion="27, 3, 3, 1."))
    for over, surface in (("max", "bottom"), ("min", "top")):
        keys = {"result": "stress", "component": "xx", "over": over}
        found = value(folder, **keys)
        made, node = found.where["node"], found.where["deck_node"]
        assert (made > 27, found.where["surface"]) == (True, surface)
        assert value(folder, **keys, node=node, surface=surface).number == found.number
        assert f"node {made}, from the deck's node {node}, surface {surface}, at" in in_words(found.where)
        with pytest.raises(InputError, match=f"Name the deck's node {node}"):
            value(folder, **keys, node=made, surface="middle")
    assert value(folder, result="displacement", component="z", over="max").where["deck_node"] == 27


@pytest.mark.parametrize("kind", ["S6", "S8"])
def test_a_surface_has_its_midside_nodes(solve, value, kind):
    folder = solve(strip(kind, FILE, motion="27, 3, 3, 1."))
    faces = [value(folder, **PEAK, node=2, surface=surface).number for surface in ("top", "bottom")]
    assert max(faces) == value(folder, **PEAK, node=2).number


def test_the_displacement_of_one_point_elements_has_a_warning_if_they_bend(solve, value):
    def warnings(kind, motion):
        folder = solve(strip(kind, "*NODE FILE\nU\n", motion=motion))
        return value(folder, result="displacement", component="magnitude", over="max").warnings

    assert "S4R elements" in warnings("S4R", "TIP, 3, 3, 1.")[0]
    assert warnings("S4R", "TIP, 1, 1, 0.1") == warnings("S4", "TIP, 3, 3, 1.") == ()


@pytest.mark.parametrize(
    ("deck", "supports", "axis"),
    [
        (strip("S8", FILE, motion=""), "ROOT, 1, 3", "(0, 1, 0)"),
        (strip("S8", FILE, motion="", upright=True), "ROOT, 1, 4", "(0, 0, 1)"),
        (strip("S8", FILE, motion=""), "NALL, 3, 3\n1, 1, 2", "(0, 0, 1)"),
        (strip("S8", FILE, motion=""), "1, 1, 3\n27, 1, 3", "(1, 0.1, 0)"),
        (strip("S8", FILE, motion=""), "ROOT, 1, 3\n2, 5", None),
        (strip("S8", FILE, motion=""), "ROOT, 1, 3\n27, 3", None),
        (beam("B32", "RECT", "4., 6.", FILE).replace("1, 1, 6", "ROOT, 1, 6"), "1, 1, 3\n41, 2, 3", None),
    ],
    ids=["edge", "upright edge", "pin", "diagonal", "clamp", "prop", "straight bar"],
)
def test_supports_that_form_a_hinge_have_a_warning(tmp_path, deck, supports, axis):
    (tmp_path / "job.inp").write_text(deck.replace("ROOT, 1, 6", supports))
    found = list(hinge_warnings(Job.find(Outputs(tmp_path, deck=tmp_path / "job.inp")).model))
    assert [f"axis along {axis}" in warning for warning in found] == [True] * bool(axis)


def test_a_run_on_a_hinge_that_no_load_drives_has_the_warning(solve):
    folder = solve(strip("S8", FILE, motion="TIP, 1, 1, 0.1").replace("ROOT, 1, 6", "ROOT, 1, 3"))
    assert any("free to turn" in warning for warning in Calculix().verdict(Outputs(folder), 0).warnings)
