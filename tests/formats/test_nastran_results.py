import math
import shutil

import pytest
from orchestrator_adapters.nastran import Nastran

from orchestrator.solving.adapter import MissingResponseError, Outputs
from orchestrator.solving.responses.reading import read_response

END = "1      * * * END OF JOB * * *\n"


@pytest.mark.parametrize("suffix", [".f06", ".pch"])
@pytest.mark.parametrize(
    ("run", "response", "expected"),
    [
        ("frame_static", "reaction, component: y, over: sum, subcase: 1", -20),
        ("frame_static", "reaction, component: x, over: sum, subcase: 2", 15),
        ("frame_static", "stress, element: 7, component: axial, subcase: 1", 1307.351),
        ("frame_static", "stress, element: 7, component: xx, over: max, subcase: 1", 2856.481),
        ("frame_static", "stress, element: 7, component: min, over: min, subcase: 1", -241.7791),
        ("frame_static", "force, element: 7, component: axial, subcase: 1", 13.07351),
        ("frame_static", "stress, element: 8, subcase: 1", 2.236476),
        ("frame_transient", "displacement, node: 3, component: x", 5.984984e-3),
        ("frame_transient", "velocity, node: 3, component: x, at: max", 9.729047e-2),
        ("frame_transient", "force, element: 5, component: axial, at: {time: 0.06}", 3.701152),
        ("frame_transient", "stress, element: 5, component: xx, at: {time: 0.02}", 58.74334),
        ("frame_transient", "force, element: 8, at: {time: 0.06}", 0.2501613),
        ("frame_transient", "stress, element: 7, component: max, over: max, at: {time: 0.02}", 31.31763),
        (
            "frame_transient",
            "force, element: 7, component: moment1, over: absmax, at: {time: 0.04}",
            1.256019,
        ),
    ],
)
def test_print_and_punch_of_a_real_solver_agree(value, fixtures, run, suffix, response, expected):
    assert value("nastran", fixtures / "nastran95" / f"{run}{suffix}", response) == pytest.approx(
        expected, rel=2e-6
    )


@pytest.mark.parametrize(
    ("file", "response", "expected"),
    [
        ("nonlinear.f06", "displacement, node: 12, component: magnitude", 10),
        ("nonlinear.f06", "displacement, node: 12, component: y, subcase: 1", -4),
        ("nonlinear.pch", "displacement, node: 12, component: rz, at: {time: 0.5}", 5e-4),
        ("nonlinear.f06", "stress, component: axial, over: sum", 160),
        ("nonlinear.f06", "stress, element: 6, component: mises", math.sqrt(40**2 + 3 * 10**2)),
        ("nonlinear.f06", "plastic_strain, element: 5", 2e-3),
        ("buckling.f06", "buckling_factor, mode: 2", 9),
        ("buckling.f06", "buckling_factor, over: min, subcase: 2", 4),
        ("buckling.f06", "displacement, node: 12, component: x", 0.25),
        ("buckling.f06", "stress, element: 21, component: mises, over: max", 90),
        ("buckling.f06", "stress, element: 21, node: 0, component: max_principal", 50),
        ("buckling.f06", "stress, element: 22, node: 21, component: xx", 500),
        ("buckling.f06", "stress, element: 31, component: mises, over: max", 80),
        ("buckling.f06", "stress, element: 31, node: 0, component: xx, over: mean", 5),
        ("buckling.f06", "force, element: 41, node: 12, component: moment1", -25),
        ("buckling.f06", "displacement, node: 102", 8),
        ("buckling.f06", "stress, node: 12, component: xx, over: min", -80),
        ("buckling.f06", "stress, element: 31, node: 0, surface: top, component: xx", -30),
        ("buckling.f06", "stress, element: 31, node: 0, surface: middle, component: mises", 5),
        ("buckling.f06", "acceleration, node: 12, component: y", math.sqrt(5)),
    ],
)
def test_load_steps_modes_and_elements_of_many_points(value, fixtures, file, response, expected):
    assert value("nastran", fixtures / "written" / file, response) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("response", "words"),
    [
        ("reaction, node: 1, component: x", "reaction tables of mode shapes"),
        ("displacement, node: 12, component: x, subcase: 2", "only in subcase 1"),
        ("displacement, node: 12, component: x, mode: 1", "mode shapes"),
        ("force, element: 51, component: axial", "CBEND"),
        ("force, component: axial, over: max", "CBEND"),
        ("frequency, mode: 1", "buckling_factor, mode: 1"),
        ("stress, element: 31, component: zz", "It has: xx, yy, xy"),
        ("displacement, node: 12, ply: 1", "not found by 'ply'"),
        ("stres, element: 31", "Did you mean 'stress'"),
    ],
)
def test_what_is_not_read_is_refused_by_name(value, fixtures, response, words):
    with pytest.raises(MissingResponseError, match=words):
        value("nastran", fixtures / "written/buckling.f06", response)


def test_release_notes_do_not_set_the_solution(value, fixtures, tmp_path):
    (tmp_path / "a.f06").write_text(
        "     SOL 108 and SOL 111\n" + (fixtures / "written/buckling.f06").read_text()
    )
    assert value("nastran", tmp_path, "buckling_factor, mode: 1") == 4


def test_statics_sorted_by_node(value, tmp_path):
    head = (
        "1\n\n0\n      POINT-ID =      11\n      D I S P L A C E M E N T   V E C T O R\n  SUBCASE  TYPE  T1\n"
    )
    rows = "".join(f"{case:10d}     G   {case / 2:.6E}" + "   0.0" * 5 + "\n" for case in (3, 4))
    (tmp_path / "a.f06").write_text(head + rows + END)
    assert value("nastran", tmp_path, "displacement, node: 11, component: x, subcase: 3") == 1.5


@pytest.mark.parametrize("label", ["10 KN AT THE TIP", "TIME = 5.0", "FREQUENCY = 3.0"])
def test_a_label_is_never_taken_for_data(value, fixtures, tmp_path, label):
    ours = "SUBCASE 9 OF THE REPORT"
    (tmp_path / "a.f06").write_text(
        (fixtures / "written/nonlinear.f06").read_text().replace(ours, label.ljust(len(ours)))
    )
    assert value("nastran", tmp_path, "displacement, node: 12, component: x, subcase: 2, at: {time: 2}") == 6


@pytest.mark.parametrize(
    ("response", "expected"),
    [
        ("frequency, mode: 2", 13.71832),
        ("stress, element: 5, component: yy, at: {time: 0.04}", -7.776388),
        ("stress, element: 6, component: min_principal, at: min", -19.41273),
        ("stress, component: max_principal, over: min, at: {time: 0.02}", 15.38571),
    ],
)
def test_shells_sorted_by_element_and_modes_below_a_boxed_note(value, fixtures, response, expected):
    assert value("nastran", fixtures / "nastran95/plate_transient.f06", response) == expected


def page(case, *lines):
    return "".join(f"{line}\n" for line in ("1", "", f"0{'':100}{case}", *(f"     {line}" for line in lines)))


def modes(cycles, note="", case=""):
    row = f"1  1  1.0E+00  1.0E+00  {cycles:.6E}  1.0E+00  1.0E+00"
    return page(case, "R E A L   E I G E N V A L U E S", note, "MODE  EXTRACTION  EIGENVALUE", row)


BEFORE, AFTER = (f"({when} AUGMENTATION OF RESIDUAL VECTORS)" for when in ("BEFORE", "AFTER"))


@pytest.mark.parametrize(
    "tables",
    [
        [modes(5, BEFORE)],
        [modes(5, BEFORE), modes(900), modes(6, AFTER)],
        [modes(70, BEFORE), modes(5)],
        [modes(70, BEFORE), modes(900), modes(71, AFTER), modes(5)],
        [modes(70, case="SUPERELEMENT 1  SUBCASE 1"), modes(5, case="SUPERELEMENT 0  SUBCASE 2")],
    ],
)
def test_a_frequency_is_the_structures_not_a_parts_or_a_residual_vectors(value, tmp_path, tables):
    (tmp_path / "a.f06").write_text("".join(tables) + END)
    assert value("nastran", tmp_path, "frequency, mode: 1") == 5


def test_a_step_of_sol_400_is_not_taken_for_its_subcase(value, fixtures, tmp_path):
    echo = " SOL 400\n CEND\n      1  SUBCASE 1\n      2  STEP 1\n      3  STEP 2\n"
    title = "D I S P L A C E M E N T   V E C T O R"
    pages = [
        page(f"SUBCASE 1   STEP {n}", f"LOAD STEP = {n}.0", title, f"12 G {n}.5" + " 0.0" * 5) for n in (1, 2)
    ]
    (tmp_path / "a.f06").write_text(echo + "".join(pages) + END)
    shutil.copy(fixtures / "written/nonlinear.pch", tmp_path / "a.pch")
    asked = "displacement, node: 12, component: x"
    found = [value("nastran", tmp_path, f"{asked}, {when}") for when in ("step: 1", "step: 2", "subcase: 1")]
    assert found == [1.5, 2.5, 2.5]
    with pytest.raises(MissingResponseError, match="choose with 'at'"):
        value("nastran", tmp_path / "a.pch", f"{asked}, step: 1")


@pytest.mark.parametrize(
    ("first", "other", "lowest"),
    [("7  -1.0  -3.0E-03", "   1.0  3.0E-03", -3e-3), ("7  0.0  2.0E-03", "   -1.0  -9.0E-01", 2e-3)],
)
def test_a_face_at_minus_one_and_a_curvature_are_told_apart(value, tmp_path, first, other, lowest):
    title = "S T R A I N S   I N   Q U A D R I L A T E R A L   E L E M E N T S"
    heads = "ID.  DISTANCE  NORMAL-X  NORMAL-Y  SHEAR-XY  ANGLE  MAJOR  MINOR  VON MISES"
    (tmp_path / "a.f06").write_text(page("", title, heads, first + " 0.0" * 6, other + " 0.0" * 6) + END)
    assert value("nastran", tmp_path, "strain, element: 7, component: xx, over: min") == lowest


def test_strain_energy_of_an_element_and_of_the_whole(value, tmp_path):
    def energies(case, element):
        return page(
            "SUBCASE 2" if "MODE" in case else case,
            "E L E M E N T   S T R A I N   E N E R G I E S",
            "ELEMENT-TYPE = ROD   * TOTAL ENERGY OF ALL ELEMENTS IN PROBLEM  =  1.000000E+01",
            f"{case}   * TOTAL ENERGY OF ALL ELEMENTS IN SET  -1 =  1.000000E+01",
            f"{element}   {element}.000000E+00   40.0000   2.000000E-01",
        )

    tables = [energies("SUBCASE 1", 4), energies("SUBCASE 1", 5), energies("MODE 1", 9)]
    (tmp_path / "a.f06").write_text("".join(tables) + END)
    places = ("", ", element: 4", ", over: max")
    assert [value("nastran", tmp_path, f"energy, component: internal{place}") for place in places] == [
        10,
        4,
        5,
    ]


def solid_point(node, stress):
    return [node, stress, 1.0, *[0.0] * 5, 99.0, 2.0, 3.0, *[0.0] * 4, 4.0, 5.0, *[0.0] * 4]


def shell_point(node, stress):
    return [node, -0.5, stress, *[0.0] * 6, 0.5, -2 * stress, *[0.0] * 6]


@pytest.mark.parametrize(
    ("kind", "words", "response", "expected"),
    [
        (
            "39  TETRA",
            [0, "GRID", 4, *(w for n in range(5) for w in solid_point(n, 10.0 * n))],
            "xx, node: 3",
            30,
        ),
        ("39  TETRA", [0, "GRID", 4, *solid_point(1, 0.0) * 5], "zx, node: 0", 5),
        (
            "144  QUAD144",
            ["CEN/", *(w for n in (4, 1, 2, 3, 9) for w in shell_point(n, 1.0 * n))],
            "mises, over: max",
            18,
        ),
        ("2  BEAM", [1, 0.0, *[3.0] * 8, *[0, *[0.0] * 9] * 9, 2, 1.0, *[5.0] * 8], "xx, over: mean", 4),
        ("95  QUAD4LC", [2, 7.0, *[0.0] * 8], "xx", 7),
    ],
)
def test_punched_elements_of_many_words(value, tmp_path, kind, words, response, expected):
    rows = [
        "".join(f"{word!s:>18}" for word in words[start : start + 3]) for start in range(0, len(words), 3)
    ]
    record = f"{8:10d}{'':8}" + f"\n{'-CONT-':18}".join(rows)
    (tmp_path / "a.pch").write_text(f"$TITLE   =\n$ELEMENT STRESSES\n$ELEMENT TYPE = {kind}\n{record}\n")
    assert value("nastran", tmp_path, f"stress, element: 8, component: {response}") == pytest.approx(expected)


def test_any_name_and_line_ends(value, fixtures, tmp_path):
    (tmp_path / "saved.txt").write_bytes(
        (fixtures / "written/nonlinear.f06").read_bytes().replace(b"\n", b"\r\n")
    )
    assert value("nastran", tmp_path / "saved.txt", "displacement, node: 12, component: x") == 6


@pytest.mark.parametrize(
    "file", ["written/buckling.f06", "written/nonlinear.f06", "nastran95/frame_transient.pch"]
)
def test_every_listed_response_can_be_read(fixtures, file):
    outputs = Outputs((fixtures / file).parent, fixtures / file)
    listed = [response for response, _ in Nastran().open(outputs).contents()]
    assert len(listed) >= 4
    assert all(math.isfinite(read_response(Nastran(), outputs, response).number) for response in listed)


def test_a_shell_in_plane_strain_keeps_its_third_stress(value, fixtures):
    path = fixtures / "written/plane_strain.f06"
    found = [value("nastran", path, f"stress, element: 7, component: {name}") for name in ("mises", "zz")]
    assert found == pytest.approx([8.660254, 195])


def test_a_mid_plane_strain_says_that_it_lacks_bending(reading, tmp_path):
    title = "S T R A I N S   I N   Q U A D R I L A T E R A L   E L E M E N T S"
    heads = "ID.  CURVATURE  NORMAL-X  NORMAL-Y  SHEAR-XY  ANGLE  MAJOR  MINOR  VON MISES"
    rows = ("7  0.0  2.0E-03" + " 0.0" * 6, "   -1.0  -9.0E-01" + " 0.0" * 6)
    (tmp_path / "a.f06").write_text(page("", title, heads, *rows) + END)
    assert "STRAIN(FIBER)" in reading("nastran", tmp_path, "strain, component: xx").warnings[0]
    assert reading("nastran", tmp_path, "strain, component: xx, surface: middle").warnings == ()


def test_the_lowest_positive_buckling_factor_is_the_first(value, fixtures, tmp_path):
    text = (fixtures / "written/buckling.f06").read_text()
    (tmp_path / "a.f06").write_text(text.replace("1        4.000000E+00", "1       -4.000000E+00"))
    assert [value("nastran", tmp_path, f"{name}, mode: 1") for name in ("buckling_factor", "eigenvalue")] == [
        9,
        -4,
    ]


def test_failure_indices_of_plies_and_bonds(value, tmp_path):
    title = "F A I L U R E   I N D I C E S   F O R   L A Y E R E D   C O M P O S I T E   E L E M E N T S"
    heads = "PLY   FP=FAILURE INDEX FOR PLY    FB=FAILURE INDEX FOR BONDING   FAILURE INDEX FOR ELEMENT"
    rows = [
        "3   TSAI-WU   1     0.2000   -12",
        f"{0.7:72.4f}",
        "          2     0.4000   -1",
        f"{0.7:100.4f}",
    ]
    rows += ["4   TSAI-WU   1     1.5000", f"{1.5:100.4f}     ***"]
    (tmp_path / "a.f06").write_text(page("", title, heads, *rows) + END)
    places = ("over: max", "element: 3, over: max", "element: 3, ply: 1", "component: bond", "ply: 2")
    assert [value("nastran", tmp_path, f"failure_index, {place}") for place in places] == [
        1.5,
        0.7,
        0.2,
        0.7,
        0.4,
    ]


def test_fasteners_have_a_bars_components(value, tmp_path):
    weld = [
        "F O R C E S   I N   W E L D   E L E M E N T S",
        "ELEMENT  BEND-MOMENT END-A",
        "7  1.0 2.0 3.0 4.0 5.0 6.0 7.0 8.0",
    ]
    fast = ["F O R C E S   I N   F A S T E N E R   E L E M E N T S"]
    fast += ["ELEMENT-ID FORCE-X FORCE-Y FORCE-Z MOMENT-X MOMENT-Y MOMENT-Z", "8  7.0 5.0 6.0 8.0 4.0 3.0"]
    (tmp_path / "a.f06").write_text(page("", *weld) + page("", *fast) + END)
    names = ("moment1", "moment2", "shear1", "shear2", "axial", "torque")
    for element in (7, 8):
        asked = f"force, element: {element}, over: max, component"
        assert [value("nastran", tmp_path, f"{asked}: {name}") for name in names] == [3, 4, 5, 6, 7, 8]


def test_a_frequency_response_gives_amplitudes(reading, value, tmp_path):
    def forces(frequency, size):
        title = "C O M P L E X   F O R C E S   O F   S I N G L E   P O I N T   C O N S T R A I N T"
        rows = [
            f"1 G {size} {size}" + " 0.0" * 4,
            "  0.0 90.0" + " 0.0" * 4,
            "2 G 1.0" + " 0.0" * 5,
            "  180.0" + " 0.0" * 5,
        ]
        return page("", f"FREQUENCY = {frequency}", title, "(MAGNITUDE/PHASE)", *rows)

    springs = [
        "ELEMENT-ID = 6",
        "C O M P L E X   F O R C E S   I N   S C A L A R   S P R I N G S",
        "(REAL/IMAGINARY)",
    ]
    springs += ["FREQUENCY  FORCE", "1.0E+01  3.0E+00 /-4.0E+00   2.0E+01  1.0E+00 / 0.0"]
    (tmp_path / "a.f06").write_text(forces(10.0, 5.0) + forces(20.0, 3.0) + page("", *springs) + END)
    assert value("nastran", tmp_path, "force, element: 6, at: {frequency: 10}") == 5
    # Node 1 moves on a circle, and node 2 is in the opposite phase.
    assert value("nastran", tmp_path, "reaction, node: 1, component: magnitude, at: max") == pytest.approx(5)
    assert value("nastran", tmp_path, "reaction, component: x, over: sum, at: max") == pytest.approx(4)
    assert "last frequency" in reading("nastran", tmp_path, "reaction, node: 1, component: y").warnings[0]


@pytest.mark.parametrize(
    "grid",
    [
        "GRID,1,3,2.,90.,1.",
        "grid\t1\t3\t2.\t9.+1\t1.",
        f"GRID*   {'1':16}{'3':16}{'2.':16}9.0D+01\n$ note\n*       1.",
    ],
)
def test_the_deck_gives_positions_and_plane_strain_however_it_is_saved(reading, tmp_path, grid):
    title = "S T R E S S E S   I N   T R I A N G U L A R   E L E M E N T S"
    heads = "ID.  DISTANCE  NORMAL-X  NORMAL-Y  SHEAR-XY  ANGLE  MAJOR  MINOR  VON MISES"
    row = " 100.0 100.0 0.0 0.0 100.0 100.0 100.0"
    (tmp_path / "a.f06").write_text(page("", title, heads, f"7 -0.5{row}", f"   0.5{row}") + END)
    bulk = f"cord2c,3,,0.,0.,0.,0.,0.,1.,+c,\n+c,1.,0.,0.\n{grid}\nGRID,2,,3.,1.,1.\nGRID,3,,0.,0.,1.\n"
    bulk += "CTRIA3,7,1,1,2,3\nPSHELL,1,1,1.,-1\nMAT1,1,1.,,.3\n"
    deck = f"\ufeffSOL 101\nINCLUDE 'ALTERS:a.alt'\ncend\nbegin bulk\n{bulk}enddata\n"
    (tmp_path / "a.dat").write_bytes(deck.replace("\n", "\r\n").encode())
    found = reading("nastran", tmp_path, "stress, material: 1, component: mises, over: max")
    assert (found.number, found.where["position"]) == (pytest.approx(40), [1, 1, 1])
