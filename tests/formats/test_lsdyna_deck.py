import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from orchestrator_adapters.lsdyna import LsDyna

from orchestrator.errors import InputError
from orchestrator.solving.adapter import Include, Launch, SearchFolder

# Each way to write material 1 with a density, a modulus and a Poisson's ratio of 0.3.
MATERIALS = {
    "as it looks": "*MAT_ELASTIC\n         1 {{ rho }}   {{ E }}       0.3",
    "once filled": "*MAT_ELASTIC\n$ comment\n         1{{ rho * 1 }}{{ E * 1 * 1 }}       0.3",
    "sized": "*MAT_ELASTIC\n         1{{ rho | field(10) }}{{ E | field(10) }}       0.3",
    "commas": "*MAT_ELASTIC\n1,{{ rho }},{{ E }},0.3",
    "title": "*MAT_ELASTIC_TITLE\nsteel, E = {{ E }}\n         1 {{ rho }}   {{ E }}       0.3",
    "format": "*MAT_ELASTIC\n         1{{ '%10.3e' | format(rho) }}{{ '%10.4f' | format(E) }}       0.3",
    "macro": '{% import "lsdyna.j2" as dyna %}\n{{ dyna.mat_elastic(1, rho, E) }}',
}


@pytest.fixture(scope="module")
def read_back(tmp_path_factory):
    dynars = pytest.importorskip("dynars")
    path = tmp_path_factory.mktemp("decks") / "deck.k"

    def fields(text, keyword, names):
        """The named fields of the keyword's last use."""
        path.write_text(f"*KEYWORD\n{text}\n*END\n", encoding="latin-1")
        deck = dynars.parse_deck(str(path))
        if keyword == "NODE":
            return [number for name in names.split() for number in deck.table(keyword)[name]]
        return [deck.keywords(keyword)[-1].field(name) for name in names.split()]

    return fields


@pytest.mark.parametrize("style", MATERIALS)
@settings(max_examples=12, derandomize=True, deadline=None)
@given(E=st.floats(1e3, 1e13) | st.integers(1000, 10**12), rho=st.floats(1e-14, 1e5))
def test_dynars_reads_back_every_style(render, read_back, style, E, rho):
    deck = render("lsdyna", MATERIALS[style], E=E, rho=rho)
    digits = 5e-4 if style == "format" else 5e-5
    assert read_back(deck, "MAT_ELASTIC", "mid ro e pr") == pytest.approx([1, rho, E, 0.3], rel=digits, abs=0)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(x=st.floats(-1e6, 1e6).filter(lambda x: abs(x) > 1e-30))
def test_dynars_reads_back_nodes(render, read_back, x):
    lines = ["*NODE", "       1         {{ x }}             2.0{{ -x }}", "2,{{ x }},2.0,-{{ x }}"]
    nodes = read_back(render("lsdyna", "\n".join(lines), x=x), "NODE", "x y z")
    assert nodes == pytest.approx([x, x, 2, 2, -x, -x], rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("template", "card"),
    [
        ("*KEYWORD long=y\n*MAT_ELASTIC\n" + " " * 19 + "1{{ x }}", " " * 19 + "1  0.3333333333333333"),
        ("*MAT_ELASTIC +\n" + " " * 19 + "1{{ x }}", " " * 19 + "1  0.3333333333333333"),
        ("*KEYWORD LONG=Y\n*MAT_ELASTIC -\n         1{{ x }}", "         1.333333333"),
        ("*KEYWORD I10=Y\n*NODE\n         1{{ x }}", "         1.333333333333333"),
        ("*node %\n{{ 7.0 }} {{ x }}", "         7.333333333333333"),
        (
            "*DEFINE_CURVE_TITLE\nload\n         1\n                 0.0{{ 2 }}",
            "0.0".rjust(20) + "2.0".rjust(20),
        ),
        ("*PARAMETER\nR thick   {{ 2 }}   I count   {{ 3.0 }}", "R thick          2.0I count            3"),
        ("*PARAMETER\nrthick,{{ 2 }},icount,{{ 3.0 }}", "rthick,2.0,icount,3"),
        ("*PARAMETER_EXPRESSION\nR half    max(1-{{ -5 }},0)/2", "R half    max(1-(-5.0),0)/2"),
        ("*SECTION_SHELL\n         1\n{{ x }}   &thick", ".333333333&thick"),
        ("*PART\nwall of {{ 2.5 }} mm", "wall of 2.5 mm"),
        ("*CONTACT_AUTOMATIC_SINGLE_SURFACE_ID\n{{ 4 }}   self contact", "         4   self contact"),
        ("*ELEMENT_SHELL_THICKNESS\n       1\n{{ 2 | field(16) }}", "2.0".rjust(16)),
        ("*MAT_ELASTIC\n         1{{ '%10.4f' | format(7.85e-9) }}", "         1   7.85E-9"),
    ],
)
def test_each_format_has_its_widths_and_kinds(render, template, card):
    assert render("lsdyna", template, x=1 / 3).splitlines()[-1] == card


@pytest.mark.parametrize(
    ("template", "words"),
    [
        ("*MAT_ELASTIC\n         1{{ x }}          0.3", "one card as it looks"),
        ("*MAT_ELASTIC\n1 {{ x }} 2.1e5 0.3", "field(10)"),
        ("*MAT_ELASTIC\n1\t{{ x }}", "tabs"),
        ("*NODE\n       1{{ x | field(10) }}2.0", "field(16)"),
        ("*NODE\n{{ x }}", "takes an integer"),
        ("*ELEMENT_SHELL_THICKNESS\n{{ x }}", "vary from card to card"),
    ],
)
def test_what_would_shift_a_column_is_refused(render, template, words):
    with pytest.raises(InputError, match="line 2") as refusal:
        render("lsdyna", template, x=2.5)
    assert words in str(refusal.value)


def test_a_full_comma_line_stays_within_80_columns(render):
    line = render("lsdyna", "*MAT_ADD_EROSION\n1\n" + ",".join(["{{ x }}"] * 8), x=1 / 3).split()[-1]
    assert len(line) <= 80
    assert [float(cell) for cell in line.split(",")] == pytest.approx([1 / 3] * 8, rel=1e-7)


def test_macros_give_the_intended_cards(render, read_back):
    calls = "curve(5, [0, 1], [0, 2.5])", "load_node(9, 3, 5, -40)", "parameter('thick', 2)"
    deck = render(
        "lsdyna", '{% import "lsdyna.j2" as dyna %}\n' + "\n".join(f"{{{{ dyna.{c} }}}}" for c in calls)
    )
    assert read_back(deck, "LOAD_NODE_POINT", "nid dof lcid sf") == [9, 3, 5, -40]
    assert "1.0".rjust(20) + "2.5".rjust(20) in deck.splitlines()
    assert deck.endswith("*PARAMETER\nR thick          2.0")


def test_the_sample_tube_reads_back(cli, read_back, tmp_path, request):
    study = request.config.rootpath / "sample_models/crush_tube/study-lsdyna.yaml"
    assert cli("render", study, "--set", "T=3.987654321", "--set", "M=812.5", "--out", tmp_path).code == 0
    deck = (tmp_path / "tube.k").read_text(encoding="latin-1").removeprefix("*KEYWORD\n")
    assert read_back(deck, "MAT_PLASTIC_KINEMATIC", "ro e sigy etan") == pytest.approx(
        [2.7e-6, 69, 0.175, 0.265]
    )
    assert read_back(deck, "SECTION_SHELL", "elform t4") == pytest.approx([16, 3.987654321])
    assert read_back(deck, "ELEMENT_MASS", "nid mass") == [2041, 812.5]
    assert read_back(deck, "INITIAL_VELOCITY", "vz") == pytest.approx([-9.5])
    across = read_back(deck, "NODE", "x")
    assert (len(across), max(across)) == pytest.approx((2041, 41), abs=0.01)


def test_includes_and_their_folders():
    deck = (
        b"*INCLUDE_PATH\r\n../parts\r\n*include\r\n$ the mesh\r\nmesh one.k  \r\nlong/ +\r\nname.k\r\n"
        b"*INCLUDE_TRANSFORM\nwheel.k\n      1000\n\n*NODE\n1\n*END\n*INCLUDE\nlate.k\n"
    )
    folder, *files = LsDyna().includes(deck)
    assert folder == SearchFolder("../parts")
    assert [include.name for include in files] == ["mesh one.k", "long/name.k", "wheel.k"]
    assert deck[files[1].start : files[1].end] == b"long/ +\r\nname.k"


def test_a_long_include_name_is_wrapped_and_reads_back():
    name = "a long folder name/" * 9 + "mesh.k"
    keyword = b"*INCLUDE\n" + LsDyna().include_text(name)
    assert max(map(len, keyword.splitlines())) <= 80
    assert list(LsDyna().includes(keyword)) == [Include(name, 9, len(keyword))]


def test_command_lines():
    assert LsDyna().command(Launch("dyna", "a.k", 4, ("memory=1g",), ())) == [
        "dyna",
        "i=a.k",
        "ncpu=4",
        "memory=1g",
    ]
    assert LsDyna().command(Launch("dyna", "a.k", 4, (), ("/opt/mpirun", "-np", "4"))) == ["dyna", "i=a.k"]
    assert LsDyna().command(Launch("dyna", "a.k", 4, ("ncpu=-4",), ())) == ["dyna", "i=a.k", "ncpu=-4"]
