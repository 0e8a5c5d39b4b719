"""d3plot, and places as the deck names them. The numbers are those of write_with_lasso.py."""

import math
import shutil

import pytest
import yaml
from orchestrator_adapters.lsdyna import LsDyna
from orchestrator_adapters.lsdyna.deck.cards import Keywords
from orchestrator_adapters.lsdyna.deck.geometry import read_geometry

from orchestrator.errors import InputError
from orchestrator.solving.adapter import CutOffError, Outputs
from orchestrator.solving.responses.inspection import inspect_run
from orchestrator.solving.responses.reading import read_response
from orchestrator.solving.responses.response import Response

pytest.importorskip("dynars")


class Run:
    def __init__(self, fixtures, folder, family):
        self.folder = shutil.copytree(fixtures / "lsdyna_plot" / family, folder)
        shutil.copy(fixtures / "lsdyna_plot/model.k", folder)

    def read(self, response, deck=None):
        asked = Response(**yaml.safe_load(f"{{result: {response}}}"))
        return read_response(LsDyna(), Outputs(self.folder, deck=deck), asked)

    def edit(self, old, new):
        text = (self.folder / "model.k").read_text()
        assert old in text
        (self.folder / "model.k").write_text(text.replace(old, new))


@pytest.fixture
def run(fixtures, tmp_path):
    return Run(fixtures, tmp_path / "single", "single")


@pytest.fixture
def layered(fixtures, tmp_path):
    """In double precision, with four layers."""
    return Run(fixtures, tmp_path / "double", "double")


MISES = "stress, component: mises, over: max"
VALUES = [
    ("displacement, node: 105, component: z", -4),
    ("displacement, part: 30, component: z, over: min", -2),
    ("velocity, set: ROOT, component: magnitude, over: max", 0),
    ("velocity, node: [103, 105-106], component: z, over: sum, at: {time: 0.001}", -50),
    # The deleted shell and its loose nodes count only until they go, unless they are named.
    (MISES, 220),
    (f"{MISES}, at: max", 500),
    ("stress, element: 3, component: xx, over: max", 500),
    ("displacement, component: magnitude, over: max", 4),
    ("displacement, node: 108, component: z", -100),
    ("plastic_strain, part: Web, over: max", 0.22),
    ("plastic_strain, part: 30", 0.004),
    ("strain, part: 30, component: max_principal", 0.014),
    ("strain, element: 2, surface: bottom, component: xx", -0.06),
    ("strain, element: 9, surface: top, component: xx", 0.006),
    ("stress, property: Sheet, component: xx, over: min", -180),
    ("stress, material: 2, component: xx, over: min", 2),
    (f"{MISES}, material: s355, exclude: {{part: [10, 40]}}", 60 * math.sqrt(3)),
    (f"{MISES}, set: solid parts", 60 * math.sqrt(3)),
    (f"{MISES}, set: 1", 160),
    (f"{MISES}, set: shell 3, at: max", 500),
    (f"{MISES}, set: 4, at: max", 220),
    (f"{MISES}, exclude: Root", 160),
    (f"{MISES}, element: 2-3", 160),
    ("force, element: 7, component: moment2", 8),
]


@pytest.mark.parametrize(("response", "expected"), VALUES)
def test_values(run, layered, response, expected):
    assert [each.read(response).number for each in (run, layered)] == pytest.approx([expected] * 2, rel=1e-6)


def test_rigid_shells_that_are_left_out_shift_no_others(fixtures, tmp_path):
    run = Run(fixtures, tmp_path / "rigid", "rigid")
    found = run.read(f"{MISES}, at: max")
    assert (found.number, found.where["element"]) == (500, 3)
    assert run.read(MISES).number == pytest.approx(60 * math.sqrt(3))


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.lower().encode("cp1252"),
        lambda text: text.encode("utf-16"),
    ],
)
def test_a_deck_as_people_save_it(run, save):
    (run.folder / "model.k").write_bytes(save((run.folder / "model.k").read_text().replace("Web", "Träger")))
    assert run.read(f"{MISES}, part: Träger, exclude: Root").number == 160


def test_an_extreme_knows_its_place(run):
    found = run.read(MISES)
    where = {"element": 1, "part": 10, "surface": "top", "type": "shell", "position": [0.5, 0.5, 0]}
    assert where.items() <= found.where.items()
    assert all(word in " ".join(found.warnings) for word in ("deleted", "beams", "a support"))
    assert run.read(f"{MISES}, element: 2").warnings == ()


def test_a_deleted_element_keeps_its_place_in_an_array(run):
    found = run.read("stress, part: [10, 20], surface: top, component: xx, over: each")
    assert found.field.values.tolist() == [220, 160, 500]


def test_layers(run, layered):
    assert run.read("stress, element: 2, component: xx, surface: middle").number == 40
    assert layered.read("stress, element: 2, component: xx, ply: 2").number == -80
    # The section has three points, so the file's fourth layer is empty.
    assert layered.read("plastic_strain, part: 10, over: min").number == pytest.approx(0.02)
    layered.edit("1.0         3", "1.0         5")
    with pytest.raises(InputError, match="4 of the 5 integration points of part 10"):
        layered.read(MISES)


@pytest.mark.parametrize(
    ("response", "message"),
    [
        (f"{MISES}, ply: 1", "not for each ply"),
        (f"{MISES}, set: 2", "'shell 2' or 'part 2'"),
        (f"{MISES}, set: Rot", "Root"),
        (f"{MISES}, part: 11", "no elements in part 11"),
        (f"{MISES}, material: 1", r"7 \(a beam\)"),
        (f"{MISES}, element: [1, 4]", "element 4"),
        (f"{MISES}, exclude: [77]", "element 77"),
        (f"{MISES}, wall: 1", "not by 'wall'"),
        ("displacement, node: 101, component: x, ply: 1", "no effect"),
        ("acceleration, node: 101, component: x", "DATABASE_NODOUT"),
    ],
)
def test_refusals(run, response, message):
    with pytest.raises(InputError, match=message):
        run.read(response)


@pytest.mark.parametrize(
    ("material", "response", "word"),
    [
        ("ELASTIC", MISES, "77% of the value"),
        ("CRUSHABLE_FOAM", "plastic_strain, over: max", "another history"),
    ],
)
def test_a_material_that_changes_the_meaning(run, material, response, word):
    assert word not in " ".join(run.read(response).warnings)
    run.edit("PLASTIC_KINEMATIC", material)
    assert word in " ".join(run.read(response).warnings)


def test_parts_need_no_deck_and_any_member_names_the_family(run):
    (run.folder / "model.k").unlink()
    found = inspect_run(run.folder / "d3plot02", "lsdyna", Response(result="plastic_strain", part=30))
    assert (found["outcome"], found["value"]) == ("unknown", pytest.approx(0.004))
    with pytest.raises(InputError, match="Put the deck"):
        run.read(f"{MISES}, set: 1")


def test_every_listed_response_can_be_read(run):
    listed = [response for response, _ in LsDyna().open(Outputs(run.folder)).contents()]
    assert len(listed) == 6
    assert all(read_response(LsDyna(), Outputs(run.folder), response).number > 0 for response in listed)


@pytest.mark.parametrize(
    ("name", "size"), [("d3plot02", None), ("d3plot02", 200), ("d3plot03", 0), ("d3plot", 400)]
)
def test_a_damaged_family_gives_no_number(run, name, size):
    path = run.folder / name
    path.unlink() if size is None else path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(CutOffError):
        run.read(f"{MISES}, at: max")


def test_an_adapted_mesh_is_refused(run):
    shutil.copy(run.folder / "d3plot", run.folder / "d3plotaa")
    with pytest.raises(InputError, match="adapted"):
        run.read(MISES)


def test_another_plot_file_is_not_taken_for_a_log(run, cli):
    whole = (run.folder / "d3plot").read_bytes()
    (run.folder / "intfor").write_bytes(whole[:44] + bytes([4]) + whole[45:])
    assert "intfor is not read" in cli("read", run.folder / "intfor", "--solver", "lsdyna").err


def test_a_partly_printed_set_comes_from_d3plot(run, fixtures):
    nodout = (
        (fixtures / "lsdyna/nodout").read_text().replace("        7 ", "      101 ").replace(" 71 ", "103 ")
    )
    (run.folder / "nodout").write_text(nodout)
    assert run.read("displacement, node: 101, component: z").number == -8
    assert run.read("displacement, set: 1, component: z, over: min").number == 0
    assert "only the nodes" in run.read("displacement, component: z, over: min").warnings[0]
    for path in run.folder.glob("d3plot*"):
        path.unlink()
    with pytest.raises(InputError, match="1 of these 2 nodes, such as 102"):
        run.read("displacement, set: 1, component: z, over: min")


def test_d3plot_does_not_stand_in_for_a_lost_nodout(run):
    run.edit("*END", "*DATABASE_NODOUT\n1e-5\n*DATABASE_HISTORY_NODE\n105\n")
    with pytest.raises(InputError, match="nodout, which is missing"):
        run.read("displacement, node: 105, component: z", deck=run.folder / "model.k")


def test_exclude_hides_no_warning_of_what_else_is_left_out(run, fixtures):
    assert "beams" in " ".join(run.read(f"{MISES}, exclude: {{part: 30}}").warnings)
    assert "beams" not in " ".join(run.read(f"{MISES}, exclude: {{part: 40}}").warnings)
    nodout = (fixtures / "lsdyna/nodout").read_text()
    (run.folder / "nodout").write_text(nodout.replace("        7 ", "      101 ").replace(" 71 ", "103 "))
    asked = "displacement, component: z, over: min, exclude:"
    assert "only the nodes" in run.read(f"{asked} Root").warnings[0]
    assert run.read(f"{asked} [102, 104-116]").warnings == ()
    for path in run.folder.glob("d3plot*"):
        path.unlink()
    assert "*DATABASE_BINARY_D3PLOT" in run.read(f"{asked} Root").warnings[0]


def test_a_parts_velocity_is_not_taken_for_that_of_its_fastest_node(run, fixtures):
    shutil.copy(fixtures / "lsdyna/matsum", run.folder)
    asked = "velocity, component: magnitude, over: max"
    assert "as a whole" in run.read(asked).warnings[0]
    assert run.read(f"{asked}, file: matsum").warnings == ()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Tip\n20,1,2\n", "", "material of part 20 is not known"),
        ("*SECTION_SHELL", "*PART\nSpray\n60,9,2\n*ELEMENT_SPH\n1,60\n*SECTION_SHELL", "SPH"),
    ],
)
def test_a_material_is_refused_if_it_may_have_parts_that_are_not_read(run, old, new, message):
    run.edit(old, new)
    with pytest.raises(InputError, match=message):
        run.read(f"{MISES}, material: 2")


def test_a_number_of_points_that_is_not_known_drops_no_layer(layered):
    asked = "stress, element: 2, component: xx, ply: 3"
    expected = layered.read(asked).number
    layered.edit("1.0         3", "1.0      &nip")
    assert layered.read(asked).number == expected


@pytest.mark.parametrize(
    ("response", "error"),
    [
        (MISES, CutOffError),
        (f"{MISES}, file: d3plot", CutOffError),
        ("velocity, component: z, over: max", CutOffError),
        ("stress, component: misses, over: max", InputError),
        ("force, wall: 1, component: x", InputError),
    ],
)
def test_a_run_without_the_d3plot_that_it_asks_for_is_cut_off(run, fixtures, response, error):
    """That is what makes the cache solve it again, which a mistake in the response must not do."""
    run.edit("*END", "*DATABASE_BINARY_D3PLOT\n1e-3\n")
    shutil.copy(fixtures / "lsdyna/glstat", run.folder)
    for path in run.folder.glob("d3plot*"):
        path.unlink()
    with pytest.raises(error):
        run.read(response, deck=run.folder / "model.k")


def test_the_decks_mesh_is_that_of_d3plot(run):
    plotted = LsDyna().open(Outputs(run.folder)).mesh()
    typed = read_geometry(Keywords.of(run.folder / "model.k")).mesh()
    assert typed.coordinates.tolist() == plotted.coordinates.tolist()
    for ours, theirs in zip(typed.elements, plotted.elements, strict=True):
        assert (ours.ids.tolist(), ours.nodes.tolist()) == (theirs.ids.tolist(), theirs.nodes.tolist())


def test_an_include_shifts_its_ids(run):
    (run.folder / "car.k").write_text("*INCLUDE_TRANSFORM\nmodel.k\n1000,2000,300\n\n\n\n")
    geometry = read_geometry(Keywords.of(run.folder / "car.k"))
    beam = geometry.families["beam"]
    assert (beam.ids.tolist(), beam.parts.tolist(), beam.nodes.tolist()) == ([2007], [340], [[1101, 1109]])
