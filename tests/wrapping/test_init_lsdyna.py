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
