"""`init` on LS-DYNA decks, read back by dynars."""

import pytest

dynars = pytest.importorskip("dynars")


def card(*fields, width=10):
    return "".join(f"{field:>{width}}" for field in fields) + "\n"


def deck(*keywords):
    return f"*KEYWORD\n*DATABASE_GLSTAT\n{card(0.001)}{''.join(keywords)}*END\n"


def read(path, keyword, *fields):
    found = dynars.parse_deck(str(path)).keywords(keyword)
    return [each.field(field) for each in found for field in fields]


def curve(number, *ordinates):
    return f"*DEFINE_CURVE\n{card(number)}" + "".join(
        card(*point, width=20) for point in enumerate(ordinates)
    )


STEEL = (1, "7.8500E-09", "2.10000E05", 0.3, 250.0, 1000.0)


@pytest.mark.parametrize("line", [card(*STEEL), ",".join(map(str, STEEL)) + "\n"])
def test_materials_and_sections(desk, line):
    shell = f"*SECTION_SHELL\n{card(1, 2)}$ t1 ... t4\n{card(1.5, 1.5, 1.5, 1.5)}"
    made = desk.init("a.dat", deck(f"*mat_plastic_kinematic_title\nSteel, mild\n{line}", shell))
    assert made["solver"] == "lsdyna"
    assert made["variables"] == {"fy": 250, "E": 2.1e5, "thickness": 1.5, "density": 7.85e-9}
    fields = ("MAT_PLASTIC_KINEMATIC", "ro", "e", "pr", "sigy", "etan")
    assert read(desk.render(), *fields) == [7.85e-9, 2.1e5, 0.3, 250, 1000]
    changed = desk.render(fy=300, thickness=2)
    assert read(changed, *fields) == [7.85e-9, 2.1e5, 0.3, 300, 1000]
    assert read(changed, "SECTION_SHELL", "t1", "t4") == [2, 2]


def test_the_yield_stress_is_that_of_the_curves_that_replace_it(desk):
    material = f"*MAT_024\n{card(*STEEL[:4])}{card(0, 0, 5)}\n\n"
    table = f"*DEFINE_TABLE\n{card(5)}{card(0.1, width=20)}{card(10.0, width=20)}"
    made = desk.init("a.k", deck(material, table, curve(6, 300.0, 400.0), curve(7, 350.0), curve(8, 9.0)))
    assert made["variables"]["fy"] == 300
    changed = desk.render(fy=600)
    assert read(changed, "DEFINE_CURVE", "o1") == [600, 700, 9]
    assert card(1, 800.0, width=20) in changed.read_text()


@pytest.mark.parametrize("line", [card(1, 3, 8), card(1, 3, 8, 0.0), "1,3,8\n"])
def test_a_blank_scale_factor_is_one(desk, line):
    assert desk.init("a.k", deck(f"*LOAD_NODE_SET\n{line}", curve(8, 9.0)))["variables"] == {"force": 1}
    assert read(desk.render(force=1.25), "LOAD_NODE_SET", "lcid", "sf") == [8, 1.25]


def test_a_field_is_varied_through_its_parameter(desk):
    parameters = f"*PARAMETER\n{card('R young', 7e4, 'R speed', 15.0)}{card('R tend', 0.02, 'I mid', 4)}"
    material = f"*MAT_ELASTIC\n{card('&mid', 2.7e-9, '&young', 0.3)}"
    start = f"*INITIAL_VELOCITY_GENERATION\n{card(1, 2, 0.0, '-&speed')}\n"
    made = desk.init("a.k", deck(parameters, material, start))
    assert made["variables"] == {"speed": 15, "young": 7e4, "density": 2.7e-9}
    assert made["constants"] == {"nu": 0.3, "tend": 0.02}
    changed = desk.render(young=8e4, speed=16).read_text()
    assert card("R young", 8e4, "R speed", 16.0) in changed and start in changed


def test_long_fields_in_an_include_on_the_search_path(desk):
    desk.write(
        "library/steel.k", f"*MAT_ELASTIC\n{card(*STEEL[:4], width=20)}*END\n*MAT_ELASTIC\n{card(2, 1.0)}"
    )
    desk.write("library/mesh.k", "*NODE\n")
    made = desk.init("a.k", "*KEYWORD LONG=Y\n*INCLUDE_PATH\nlibrary\n*INCLUDE\nmesh.k\nsteel.k\n*END\n")
    assert made["variables"] == {"E": 2.1e5, "density": 7.85e-9}
    assert "*DATABASE_NODOUT" in made["warnings"][0]
    folder = desk.render(E=123456.789012).parent / "library"
    assert (folder / "steel.k").read_text().splitlines()[1][40:60].strip() == "123456.789012"
    assert (folder / "mesh.k").exists()


def test_a_large_mesh_leaves_the_template(desk):
    nodes = "*NODE\n" + "".join(f"{node:8}{1.0:16}{2.0:16}{3.0:16}\n" for node in range(1, 20_000))
    desk.init("a.k", deck(f"*MAT_ELASTIC\n{card(*STEEL[:4])}", nodes))
    assert (desk.out / "a.k.j2").stat().st_size < 500
    rendered = desk.render()
    assert {len(column) for column in dynars.parse_deck(str(rendered)).table("NODE").values()} == {19_999}
    assert desk.response == {"result": "energy", "component": "internal", "at": "max"}


def test_a_line_that_cannot_be_filled_is_left_in_place(desk):
    odd = f"*MAT_RIGID\n{card(2, 3e-9)[:-1]}\t\n"
    made = desk.init("a.k", deck(f"*MAT_ELASTIC\n{card(*STEEL[:4])}", odd))
    assert list(made["variables"]) == ["E", "density_1"]
    assert "density of material 2" in made["warnings"][0]
    assert odd in desk.render().read_text()


PART = f"*PART\nblank\n{card(1, 1, 1)}*SECTION_SHELL\n{card(1, 16)}{card(2.0, 2.0, 2.0, 2.0)}"
ELASTIC = f"*MAT_ELASTIC\n{card(*STEEL[:4])}"
SHELL = card(1, 1, 1, 2, 3, 4, width=8)


def notes(made):
    return " ".join(made["warnings"])


@pytest.mark.parametrize(
    ("option", "rest"), [("THICKNESS", ""), ("BETA", ""), ("THICKNESS_OFFSET", card(0.5, width=16))]
)
def test_an_elements_own_thickness_scales_with_its_sections(desk, option, rest):
    element = SHELL + card(*[1.8] * 4, 45.0, width=16) + rest
    made = desk.init("a.k", deck(PART, ELASTIC, f"*ELEMENT_SHELL_{option}\n{element * 2}"))
    assert "own thickness" in notes(made)
    assert desk.render(thickness=1.0).read_text().count(card(*[0.9] * 4, 45.0, width=16) + rest) == 2


def test_too_many_thicknesses_leave_the_section_without_a_variable(desk):
    element = SHELL + card(*[1.8] * 4, width=16)
    made = desk.init("a.k", deck(PART, ELASTIC, f"*ELEMENT_SHELL_THICKNESS\n{element * 2600}"))
    assert "thickness" not in made["variables"] and "has no effect" in notes(made)


def test_plies_scale_together(desk):
    plies = f"*PART_COMPOSITE\nskin\n{card(2, 16)}{card(1, 0.2, 0.0, 0, 1, 0.4, 90.0)}"
    assert desk.init("a.k", deck(plies, ELASTIC))["variables"]["ply"] == 0.2
    assert card(1, 0.1, 0.0, 0, 1, 0.2, 90.0) in desk.render(ply=0.1).read_text()


def test_values_without_effect_are_no_variables(desk):
    spare, static = f"*MAT_ELASTIC\n{card(2, *STEEL[1:4])}", f"*CONTROL_IMPLICIT_GENERAL\n{card(1)}"
    made = desk.init("a.k", deck(PART, ELASTIC, spare, static))
    assert list(made["variables"]) == ["E_1", "thickness"]
    assert "No part uses material 2" in notes(made) and "static" in notes(made)


@pytest.mark.parametrize("order", [1, -1])
def test_unrelated_loads_on_one_ramp_are_kept_apart(desk, order):
    cards = [card(1, 3, 8, 500.0), card(2, 1, 8, 30.0), card(2, 2, 8, 40.0), card(3, 3, 8, -500.0)]
    made = desk.init("a.k", deck("*LOAD_NODE_SET\n", *cards[::order], curve(8, 0.0, 1.0)))
    assert sorted(made["variables"].values()) == [1, 500]
    changed = desk.render(force_set2_curve8=2)
    assert all(line in changed.read_text() for line in (card(2, 2, 8, 80.0), cards[0], cards[3]))


@pytest.mark.parametrize(
    "template",
    [
        lambda heat: f"*LOAD_THERMAL_CONSTANT\n{card(1)}{card(heat)}",
        lambda heat: f"*LOAD_THERMAL_VARIABLE_NODE\n{card(1, heat, 20.0, 8)}",
        lambda heat: f"*BOUNDARY_TEMPERATURE_SET\n{card(1, 0, heat)}",
        lambda heat: f"*LOAD_THERMAL_LOAD_CURVE\n{card(8)}" + curve(8, heat / 4, heat),
    ],
)
def test_temperatures_can_vary(desk, template):
    assert desk.init("a.k", deck(template(400.0)))["variables"] == {"temperature": 400}
    assert template(500.0) in desk.render(temperature=500).read_text()


HISTORY = f"*DATABASE_NODOUT\n{card(0.001)}*DATABASE_HISTORY_NODE\n{card(1)}"


def test_the_response_covers_the_whole_model_and_history(desk):
    beam = f"*ELEMENT_BEAM\n{card(1, 1, 1, 2, width=8)}"
    wall = f"*DATABASE_RWFORC\n{card(0.001)}*RIGIDWALL_PLANAR_ID\n{card(12)}{card(0)}"
    desk.init("a.k", deck(ELASTIC, HISTORY, f"*DATABASE_BINARY_D3PLOT\n{card(0.01)}", beam, wall))
    whole = {"over": "max", "at": "max", "file": "d3plot"}
    assert desk.response == {"result": "displacement", "component": "magnitude", **whole}
    assert all(text in (desk.out / "study.yaml").read_text() for text in ("beam_moment1", "wall: 12"))


def test_a_response_at_a_few_nodes_is_called_so(desk):
    assert "only the nodes" in notes(desk.init("a.k", deck(ELASTIC, HISTORY)))


def test_an_eigenvalue_deck_gets_its_frequency(desk):
    desk.init("a.k", deck(ELASTIC, HISTORY, f"*CONTROL_IMPLICIT_EIGENVALUE\n{card(5)}"))
    assert desk.response == {"result": "frequency", "mode": 1}
