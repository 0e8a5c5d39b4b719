"""What a Nastran output leaves out of a response: places, element types, times and whole files."""

import shutil
import struct

import pytest
from orchestrator_adapters.nastran import Nastran

from orchestrator.solving.adapter import CutOffError, MissingResponseError, Outputs
from orchestrator.solving.responses.reading import read_response
from orchestrator.solving.responses.response import Response

SHELLS = (
    "S T R E S S E S   I N   Q U A D R I L A T E R A L   E L E M E N T S",
    "ID.  DISTANCE  NORMAL-X  NORMAL-Y  SHEAR-XY  ANGLE  MAJOR  MINOR  VON MISES",
    "7 -0.5" + " 10.0" * 7,
    "   0.5" + " 10.0" * 7,
)
PLIES = (
    "S T R E S S E S   I N   L A Y E R E D   C O M P O S I T E   E L E M E N T S",
    "ID ID NORMAL-1 NORMAL-2 SHEAR-12 SHEAR XZ-MAT ANGLE MAJOR MINOR",
    "9 1" + " 90.0" * 9,
)
PLASTIC_RODS = (
    "N O N L I N E A R   S T R E S S E S   I N   R O D   E L E M E N T S",
    "ELEMENT-ID AXIAL STRESS EQUIVALENT TOTAL STRAIN",
    "1 50.0 50.0 0.2 0.1 0.0 0.0",
)
ENERGIES = ("E L E M E N T   S T R A I N   E N E R G I E S", "ELEMENT-ID ENERGY", "1 0.1 40.0 0.2")
RODS = "CROD,1,5,1,2\nCROD,2,5,2,3"


@pytest.fixture
def written(tmp_path, reading):
    """Reads a response from an F06 with these tables, beside a deck with these commands and cards."""

    def read(response, tables, commands="", cards=""):
        pages = ("1\n\n0\n" + "".join(f"     {line}\n" for line in table) for table in tables)
        (tmp_path / "a.f06").write_text("".join(pages) + "1      * * * END OF JOB * * *\n")
        (tmp_path / "a.bdf").write_text(f"SOL 101\nCEND\n{commands}\nBEGIN BULK\n{cards}\n")
        return reading("nastran", tmp_path, response)

    return read


def test_a_set_for_plots_does_not_replace_that_of_case_control(written):
    rods = ("S T R E S S E S   I N   R O D   E L E M E N T S", "ID. AXIAL", "1 10.0 0.0", "2 99.0 0.0")
    commands = "SET 1 = 1\nSUBCASE 1\nSTRESS = ALL\nOUTPUT(POST)\nSET 1 = ALL"
    asked = "stress, component: axial, set: 1, subcase: 1, over: max"
    assert written(asked, [rods], commands, RODS).number == 10


@pytest.mark.parametrize("component", ["yy", "xy", "mises"])
def test_a_group_whose_triangles_are_not_written_is_refused(written, component):
    asked = f"stress, component: {component}, property: 5, over: max"
    with pytest.raises(MissingResponseError, match="CTRIA3 8"):
        written(asked, [SHELLS], "SET 1 = 7\nSTRESS = 1", "CQUAD4,7,5,1,2,3,4\nCTRIA3,8,5,1,2,3")


@pytest.mark.parametrize(
    ("result", "table", "command"),
    [
        ("plastic_strain", PLASTIC_RODS, "STRESS"),
        ("plastic_strain", PLASTIC_RODS, "NLSTRESS"),
        ("energy, component: internal", ENERGIES, "ESE"),
    ],
)
def test_a_result_that_not_every_element_has_is_checked_against_its_request(written, result, table, command):
    asked = f"{result}, property: 5, over: max"
    found = written(asked, [table], f"{command} = ALL", RODS)
    assert (found.number, found.warnings) == (0.1, ())
    with pytest.raises(MissingResponseError, match="CROD 2"):
        written(asked, [table], f"SET 1 = 1\n{command} = 1", RODS)


def test_a_surface_says_that_it_leaves_laminates_out(written):
    asked, cards = "stress, component: xx, surface: top, over: max", "CQUAD4,7,5,1,2,3,4\nCQUAD4,9,6,1,2,3,4"
    assert "laminated elements 9" in written(asked, [SHELLS, PLIES], cards=cards).warnings[0]
    assert written(f"{asked}, exclude: 9", [SHELLS, PLIES], cards=cards).warnings == ()


def test_an_excluded_id_must_be_in_the_deck(written):
    with pytest.raises(MissingResponseError, match="no element 22"):
        written("plastic_strain, over: max, exclude: 22", [PLASTIC_RODS], cards=RODS)


def test_every_listed_corner_must_be_written(value, fixtures):
    with pytest.raises(MissingResponseError, match="at node 999"):
        value(
            "nastran", fixtures / "written/buckling.f06", "stress, node: [12, 999], component: xx, over: min"
        )


def test_a_beam_that_goes_on_with_a_station_has_no_recovery_points(written):
    beams = ("S T R E S S E S   I N   B E A M   E L E M E N T S", "SXC SXD SXE SXF S-MAX S-MIN")
    beams += ("1", "1 0.0" + " 5.0" * 6)
    found = written("stress, component: max", [beams], cards="CBEAM,1,5,1,2\nPBEAM,5,1,1.,2.,2.\n,YESA,1.,3.")
    assert "no stress recovery points" in found.warnings[0]


def test_a_structure_that_has_buckled_under_its_preload_has_no_frequency(written):
    modes = ("R E A L   E I G E N V A L U E S", "MODE  EXTRACTION  EIGENVALUE")
    modes += ("1 1 -3947.8 62.8 10.0 1.0 1.0", "2 2 15791.4 125.7 20.0 1.0 1.0")
    first, second = (written(f"eigenvalue, mode: {mode}", [modes]) for mode in (1, 2))
    assert (first.number, second.number) == (-3947.8, 15791.4)
    first, second = (written(f"frequency, mode: {mode}", [modes]) for mode in (1, 2))
    assert (first.number, "buckled" in first.warnings[0], second.number, second.warnings) == (0, True, 20, ())


@pytest.mark.parametrize("steps", ["TSTEP,1,8,.02,1", "TSTEP,1,4,.02,1\n,,10,.01", "TSTEPNL,1,16,.01,2"])
def test_a_transient_that_ends_early_is_cut_off(value, fixtures, tmp_path, steps):
    shutil.copy(fixtures / "nastran95/frame_transient.f06", tmp_path / "a.f06")
    text = (tmp_path / "a.f06").read_text(encoding="latin-1")
    (tmp_path / "a.f06").write_text(text.replace("SOL 9,0", "SOL 109"), encoding="latin-1")
    deck = (fixtures / "nastran95/frame_transient.bdf").read_text().replace("SOL 9,0", "SOL 109")
    asked = "velocity, node: 3, component: x, at:"
    (tmp_path / "a.bdf").write_text(deck)
    peak = value("nastran", tmp_path, f"{asked} max")
    early = value("nastran", tmp_path, f"{asked} {{time: 0.04}}")
    assert peak == pytest.approx(9.729047e-2)
    (tmp_path / "a.bdf").write_text(deck.replace("TSTEP,1,4,.02,1", steps))
    with pytest.raises(CutOffError, match=r"last state is at time 0\.08"):
        value("nastran", tmp_path, f"{asked} max")
    assert value("nastran", tmp_path, f"{asked} {{time: 0.04}}") == early


@pytest.mark.parametrize("file", [None, "a.h5"])
def test_a_run_without_the_hdf5_file_that_it_asks_for_is_cut_off(tmp_path, file):
    (tmp_path / "a.f06").write_text("1      * * * END OF JOB * * *\n")
    (tmp_path / "a.bdf").write_text("SOL 101\nCEND\nSTRESS(PLOT) = ALL\nBEGIN BULK\nMDLPRM,HDF5,1\n")
    asked = Response(result="stress", component="mises", over="max", file=file)
    with pytest.raises(CutOffError, match="HDF5 file, which is missing"):
        read_response(Nastran(), Outputs(tmp_path, deck=tmp_path / "a.bdf"), asked)


def op2_of_rods(*types):
    """Element n is of the n-th type, and has an axial stress of 10 n."""

    def words(*numbers):
        return struct.pack(f"<{len(numbers)}i", *numbers)

    def record(data):
        return words(len(data)) + data + words(len(data))

    def marks(*numbers):
        return b"".join(record(words(number)) for number in numbers)

    def block(data):
        return marks(len(data) // 4) + record(data)

    text = block(words(1, 1, 20)) + block(b"NASTRAN FORT TAPE ID CODE - ") + block(b"NX8.5   ") + marks(-1, 0)
    text += block(b"OES1X1  ") + marks(-1) + block(words(102, 0, 0, 0, 512, 0, 0))
    parts = [b"OES1    " + words(1, 1, 20, 0, 1)]
    for element, code in enumerate(types, start=1):
        parts.append(words(12, 5, code, 1, 0, 0, 0, 1, 1, 5, *[0] * 40) + b" " * 384)
        parts.append(struct.pack("<i4f", 10 * element + 2, 10.0 * element, 0, 0, 0))
    text += b"".join(marks(-count, 1, 0) + block(part) for count, part in enumerate(parts, start=2))
    return text + marks(-2 - len(parts), 1, 0, 0, 0)


def test_an_element_type_that_pynastran_skips_is_refused(value, tmp_path):
    pytest.importorskip("pyNastran.op2.op2")
    path, asked = tmp_path / "a.op2", "stress, component: axial"
    path.write_bytes(op2_of_rods(1, 10))
    assert value("nastran", path, f"{asked}, over: max") == 20
    path.write_bytes(op2_of_rods(1, 346))
    assert value("nastran", path, f"{asked}, element: 1") == 10
    with pytest.raises(MissingResponseError, match="type 346"):
        value("nastran", path, f"{asked}, over: max")


def test_a_fluids_grid_points_need_no_axes(written):
    nodes = ("D I S P L A C E M E N T   V E C T O R", "POINT ID.", "1 G 0.5" + " 0.0" * 5, "2 S 900.0")
    found = written("displacement, component: x, over: max", [nodes], cards="GRID,1\nGRID,2,,1.,0.,0.,-1")
    assert (found.number, found.warnings) == (0.5, ())


def test_an_hdf5_file_of_another_layout_is_named(cli, tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["NASTRAN/RESULT/DOMAINS"] = [1, 2]
    ended = cli("read", tmp_path / "a.h5", "--solver", "nastran")
    assert "layout that is not known" in ended.out + ended.err
