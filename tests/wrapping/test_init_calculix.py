"""`init` on CalculiX decks, and what it does for every solver: files, includes and encodings."""

import re
import shutil

import pytest

MESH = """*NODE, NSET=ALL
1, 0., 0., 0.
2, 1000., 0., 0.
*ELEMENT, TYPE=T3D2, ELSET=BAR
1, 1, 2
"""
MATERIAL = """*MATERIAL, NAME=Steel
*ELASTIC
210000., .3
*DENSITY
7.85e-9
"""
REST = """*SOLID SECTION, ELSET=BAR, MATERIAL=Steel
50.
*BOUNDARY
1, 1, 3
2, 2, 3
*STEP
*STATIC
*CLOAD
2, 1, -10500.
*NODE PRINT, NSET=ALL
U
*END STEP
"""
BAR = MESH + MATERIAL + REST
VARIABLES = {"force": 10500, "E": 210000, "area": 50}


def flattened(deck):
    text = deck.read_text("latin-1")
    return re.sub(r"(?m)^\*INCLUDE, INPUT=(.*)\n", lambda match: _included(deck, match[1]), text)


def _included(root, name):
    text = (root.parent / name).read_text("latin-1")
    return re.sub(r"(?m)^\*INCLUDE, INPUT=(.*)\n", lambda match: _included(root, match[1]), text)


def fields(text):
    def read(field):
        try:
            return float(field)
        except ValueError:
            return field.strip()

    return [[read(field) for field in line.split(",")] for line in text.splitlines()]


def rows_below(keyword, deck):
    return fields(re.search(rf"(?m)^\{keyword}.*\n([^*]*)", flattened(deck))[1])


def test_a_deck_comes_back_at_the_means_and_is_left_alone(desk):
    made = desk.init("bar.inp", BAR)
    assert (made["solver"], made["variables"]) == ("calculix", VARIABLES)
    assert (
        made["constants"]
        == {"density": 7.85e-9, "nu": 0.3}
        == dict(list(desk.study["constants"].items())[:2])
    )
    assert fields(flattened(desk.render())) == fields(BAR)
    assert [path.read_text() for path in desk.model.iterdir()] == [BAR]


def test_each_variable_changes_its_own_field(desk):
    desk.init("bar.inp", BAR)
    expected = BAR.replace("-10500.", "-7").replace("210000.", "8").replace("\n50.", "\n9")
    assert fields(flattened(desk.render(force=7, E=8, area=9))) == fields(expected)


def test_exactly_the_guesses_are_marked(desk):
    desk.init("bar.inp", BAR)
    lines = (desk.out / "study.yaml").read_text().splitlines()
    assert [line.split(":")[0].strip() for line in lines if "placeholder" in line.lower()] == [
        *VARIABLES,
        "limit",
    ]


@pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX")
def test_the_study_runs_once_the_limit_is_named(desk):
    desk.init("bar.inp", BAR)
    study = desk.out / "study.yaml"
    study.write_text(study.read_text().replace("limit: 1.0", "limit: 1.4"))
    result = desk.cli(study, "--method", "form", "--json").json
    # The bar shortens by FL/EA = 1, a product of lognormals whose logarithm is N(-0.00373, 0.1115).
    assert result["beta"] == pytest.approx(3.05, abs=0.02)
    assert any("PLACEHOLDER" in warning for warning in result["warnings"])


def test_tables_scale_as_a_whole(desk):
    tables = "210000., .3, 20.\n190000., .3, 300.\n*PLASTIC\n235., 0.\n236., .01\n360., .2"
    made = desk.init("bar.inp", BAR.replace("210000., .3", tables))
    assert made["variables"] == VARIABLES | {"fy": 235}
    deck = desk.render(E=105000, fy=470)
    assert rows_below("*ELASTIC", deck) == [[105000, 0.3, 20], [95000, 0.3, 300]]
    assert rows_below("*PLASTIC", deck) == [[470, 0], [472, 0.01], [720, 0.2]]


def test_many_loads_have_one_factor_through_all_steps(desk):
    loads = "".join(f"{node}, 1, {node - 3}.1\n" for node in range(1, 500)) + "9, 2, 0.\n"
    second = "*STEP\n*STATIC\n*CLOAD\n1, 1, 8.\n*DLOAD\nBAR, GRAV, 9810., 0., 0., -1.\n*END STEP\n"
    deck = BAR.replace("2, 1, -10500.\n", loads) + second
    made = desk.init("bar.inp", deck)
    assert made["variables"] == VARIABLES | {"force": 1, "gravity": 9810, "density": 7.85e-9}
    assert fields(flattened(desk.render())) == fields(deck)
    doubled = desk.render(force=2)
    assert rows_below("*CLOAD", doubled) == [[node, way, 2 * load] for node, way, load in fields(loads)]
    assert "1, 1, 16\n" in doubled.read_text()


def test_many_sections_do_not_crowd_out_the_load(desk):
    shells = "".join(f"*SHELL SECTION, ELSET=S{n}, MATERIAL=Steel\n{n}.5\n" for n in range(100))
    deck = MESH + MATERIAL + shells + REST
    made = desk.init("bar.inp", deck)
    assert len(made["variables"]) == 12 and made["variables"].items() >= {
        *VARIABLES.items(),
        ("thickness_s0", 0.5),
    }
    assert any("stay in the deck" in warning for warning in made["warnings"])
    assert fields(flattened(desk.render())) == fields(deck)


@pytest.mark.parametrize(
    ("encoding", "newline"), [("latin-1", "\r\n"), ("utf-8-sig", "\n"), ("utf-16", "\r\n"), ("utf-8", "\n")]
)
def test_encodings_and_braces_come_through(desk, encoding, newline):
    comment = "** Träger {{ a }} {% b {# c {{{ {%}"
    deck = f"{comment}\n{BAR}".replace("Steel", "Stähl #1").replace("\n", newline)
    assert desk.init("mon modèle.dat", deck.encode(encoding))["variables"] == VARIABLES
    rendered = desk.render().read_bytes()
    assert rendered.startswith((comment + newline).encode("latin-1" if encoding == "latin-1" else "utf-8"))
    assert rendered.count(newline.encode()) == deck.count(newline)


@pytest.mark.parametrize("place", ["parts", "../library", "absolute"])
@pytest.mark.parametrize("beside", [False, True])
def test_values_are_found_in_nested_includes(desk, place, beside):
    place = (desk.root / "elsewhere").as_posix() if place == "absolute" else place
    desk.out = desk.model if beside else desk.out
    desk.model.mkdir()
    desk.write(f"{place}/mesh.inp", MESH)
    desk.write(f"{place}/all.inp", f"*INCLUDE, INPUT={place}/mesh.inp\n*INCLUDE, INPUT={place}/steel.inp\n")
    desk.write(f"{place}/steel.inp", MATERIAL)
    desk.write("loads.inp", "2, 1, -10500.\n")
    root = f"*INCLUDE, INPUT={place}/all.inp\n" + REST.replace("2, 1, -10500.", "*INCLUDE, INPUT=loads.inp")
    made = desk.init("bar.inp", root)
    assert made["variables"] == VARIABLES
    assert not any("mesh" in file.rpartition("/")[2] for file in made["files"])
    expected = BAR.replace("210000.", "5").replace("-10500.", "-6")
    assert fields(flattened(desk.render(E=5, force=6))) == fields(expected)


def test_a_large_mesh_leaves_the_template(desk):
    nodes = "*NODE\n" + "".join(
        f"{node}, 1.000000000, 2.000000000, 3.000000000\n" for node in range(3, 30_000)
    )
    deck = MESH + nodes + MATERIAL + REST
    desk.init("bar.inp", deck)
    template = (desk.out / "bar.inp.j2").read_text()
    assert len(template) < 1000 and "*MATERIAL" in template
    assert fields(flattened(desk.render())) == fields(deck)


def test_nothing_is_overwritten(desk):
    deck = desk.write("bar.inp", BAR)
    assert desk.cli("init", deck).code == desk.cli("init", deck).code == 0
    study = desk.model / "study.yaml"
    study.write_text("edited")
    (desk.model / "bar.inp.j2").unlink()
    ended = desk.cli("init", deck)
    assert ended.code == 2 and "--out" in ended.err
    assert study.read_text() == "edited" and not (desk.model / "bar.inp.j2").exists()


def test_an_include_is_not_shadowed_by_a_file_of_the_same_name(desk):
    desk.write("mesh.inp", MESH)
    desk.out.mkdir(parents=True)
    (desk.out / "mesh.inp").write_text("*NODE\n")
    ended = desk.cli(
        "init", desk.write("bar.inp", f"*INCLUDE, INPUT=mesh.inp\n{MATERIAL}{REST}"), "--out", desk.out
    )
    assert ended.code == 2 and "mesh.inp" in ended.err


@pytest.mark.parametrize(
    ("content", "flags", "words"),
    [
        ("", [], "is empty"),
        ("displacements (vx,vy,vz)\n 1 0.0\n", [], "--solver"),
        (BAR.encode("utf-16-le"), [], "byte-order mark"),
        (BAR.replace("\n", "\r"), [], "carriage return"),
        ("*INCLUDE, INPUT=lost.inp\n", [], "includes 'lost.inp'"),
        ("*INCLUDE, INPUT=bar.inp\n", [], "circle"),
        (BAR, ["--solver", "python"], "calculix"),
        (BAR, ["--solver", "calculx"], "Did you mean 'calculix'"),
    ],
)
def test_bad_input_is_named(desk, content, flags, words):
    ended = desk.cli("init", desk.write("bar.inp", content), "--out", desk.out, *flags)
    assert ended.code == 2 and words in ended.err
    assert not desk.out.exists()


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("*NODE PRINT, NSET=ALL\nU", "*EL PRINT, ELSET=BAR\nS", {"result": "stress", "over": "max"}),
        ("*STATIC", "*DYNAMIC", {"result": "displacement", "at": "max"}),
        ("*END STEP", "*END STEP\n*STEP\n*STATIC\n*CLOAD\n2, 1, 0.\n*END STEP", {"at": "max"}),
        ("*STATIC", "*FREQUENCY\n3", {"result": "frequency", "mode": 1}),
        ("*STATIC", "*HEAT TRANSFER, FREQUENCY\n3", {"result": "frequency", "mode": 1}),
        ("*STATIC", "*FREQUENCY\n3\n*SELECT CYCLIC SYMMETRY MODES", {"mode": 1, "over": "min"}),
    ],
)
def test_the_response_is_one_that_the_deck_writes(desk, old, new, expected):
    assert not desk.init("bar.inp", BAR.replace(old, new))["warnings"]
    assert desk.response.items() >= expected.items()
    (limit_state,) = desk.study["limit_states"].values()
    assert limit_state.endswith("- limit") == ("mode" in expected)


def test_a_deck_that_prints_nothing_is_told_what_to_add(desk):
    (warning,) = desk.init("bar.inp", BAR.replace("*NODE PRINT, NSET=ALL\nU\n", ""))["warnings"]
    assert "*NODE FILE" in warning


def test_a_restart_gets_its_saved_state(desk):
    desk.write("second.rin", b"\0saved")
    made = desk.init("second.inp", "*RESTART, READ\n*STEP\n*STATIC\n*NODE FILE\nU\n*END STEP\n")
    assert (desk.render().parent / "job.rin").read_bytes() == b"\0saved"
    assert not made["variables"] and list(desk.study["variables"]) == ["limit"]


@pytest.mark.parametrize(("typed", "mean"), [("1.00000000000000E+000", 1), ("1.00000000000000E+003", None)])
def test_a_long_number_is_taken_only_if_calculix_reads_it_right(desk, typed, mean):
    assert desk.init("bar.inp", BAR.replace("-10500.", typed))["variables"].get("force") == mean


@pytest.mark.parametrize(("line", "direction"), [("0., 1.D0, 0.\n", "(0, 1, 0)"), ("", "(0, 0, -1)")])
def test_a_beams_sides_are_told_by_their_direction(desk, line, direction):
    section = f"*BEAM SECTION, ELSET=BAR, MATERIAL=Steel, SECTION=RECT\n40., 20.\n{line}"
    deck = BAR.replace("T3D2", "B31").replace("*SOLID SECTION, ELSET=BAR, MATERIAL=Steel\n50.\n", section)
    variables = desk.init("beam.inp", deck)["variables"]
    assert (variables["side1"], variables["side2"]) == (40, 20)
    assert f"along the direction {direction}\n  side1:" in (desk.out / "study.yaml").read_text()
