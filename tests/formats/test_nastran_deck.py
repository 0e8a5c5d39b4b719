import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from orchestrator_adapters.nastran import Mystran, Nastran
from orchestrator_adapters.nastran.deck.control import read_set

from orchestrator.errors import InputError
from orchestrator.solving.adapter import Launch

# Each way to write MAT1 1 with E, no G, a Poisson's ratio of 0.3 and a density.
MATERIALS = {
    "as it looks": "MAT1    1       {{ E }}         0.3     {{ rho }}",
    "once filled": "MAT1    1       {{ E * 1 }}        .3000000{{ rho }}",
    "long name": "MAT1    1       {{ E * 1 * 1 * 1 }}        0.3     {{ rho }}",
    "numbers replaced": "MAT1           1  {{ E }}             0.3 {{ rho }}",
    "sized": "MAT1    1       {{ E | field(8) }}        0.3     {{ rho | field(8) }}",
    "large": "MAT1*   1               {{ E }}                         0.3\n*       {{ rho }}",
    "free": "MAT1,1,{{ E }},,0.3,{{ rho }}",
    "large free": "MAT1*,1,{{ E }},,0.3\n*,{{ rho }}",
    "tabs": "MAT1\t1\t{{ E }}\t\t0.3\t{{ rho }}",
    "lower case, comment": "mat1    1       {{ E }}         0.3     {{ rho }} $ was {{ E }}, once",
    "format": 'MAT1    1       {{ "%8.3f" | format(E) }}        0.3     {{ "%8.2e" | format(rho) }}',
    "macro": '{% import "nastran.j2" as nas %}\n{{ nas.mat1(1, E, rho=rho) }}',
}


def read_back(text):
    bdf = pytest.importorskip("pyNastran.bdf.bdf")
    model = bdf.BDF(debug=None)
    model.read_bdf(io.StringIO(text + "\n"), punch=True, xref=False, validate=False)
    return model


@pytest.mark.parametrize("style", MATERIALS)
@settings(max_examples=12, derandomize=True, deadline=None)
@given(E=st.floats(1e3, 1e13) | st.integers(1000, 10**12), rho=st.floats(1e-14, 1e5))
def test_pynastran_reads_back_every_style(render, style, E, rho):
    material = read_back(render("nastran", MATERIALS[style], E=E, rho=rho)).materials[1]
    digits = {"format": 5e-3, "large": 1e-10, "large free": 1e-10, "macro": 1e-10}.get(style, 5e-4)
    assert (material.e, material.nu, material.rho) == pytest.approx((E, 0.3, rho), rel=digits, abs=0)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    numbers=st.lists(st.sampled_from(["", "1.", ".3", "2.1+5", "7.85-9", "0.33333"]), min_size=6, max_size=6),
    names=st.lists(
        st.sampled_from([None, "{{x}}", "{{ x }}", "{{ x * 1 }}", "{{ x * 1 * 1 * 1 }}"]),
        min_size=6,
        max_size=6,
    ),
    align=st.sampled_from([str.ljust, str.rjust]),
    whole_field=st.booleans(),
)
def test_a_placeholder_typed_over_a_number_lands_in_its_field_or_is_refused(
    render, numbers, names, align, whole_field
):
    line, expected = "MAT1    " + align("1", 8), []
    for number, name in zip(numbers, names, strict=True):
        field = align(number, 8)
        line += field if not (name and number) else name if whole_field else field.replace(number, name)
        expected.append("-1.23457" if name and number else number)
    try:
        card = render("nastran", line, x=-1.234567).ljust(80)
    except InputError as error:
        assert "field(8)" in str(error)
    else:
        assert [card[start : start + 8].strip() for start in range(16, 80, 8)] == [*expected, "", ""]


@pytest.mark.parametrize(
    ("template", "card"),
    [
        ("MAT1,{{ 2 / 2 }},{{ 29000 }}", "MAT1,1,29000.0"),
        ("MAT1,1,{{ '%d' | format(29000) }}", "MAT1,1,29000.0"),
        ("PSHELL,1,1,{{ 2 }},{{ 1.0 }},,1\n,{{ 1 }},,{{ 3.0 }}", "PSHELL,1,1,2.0,1,,1\n,1.0,,3"),
        ("TABLED1,1\n,{{ 0 }},{{ 5 }},ENDT", "TABLED1,1\n,0.0,5.0,ENDT"),
        ("PARAM,WTMASS,{{ 1 }}", "PARAM,WTMASS,1.0"),
        ("CBAR,1,1,1,2,{{ 3 }}\nCBAR,1,1,1,2,{{ 3.0 }}", "CBAR,1,1,1,2,3\nCBAR,1,1,1,2,3.0"),
        ("FORCE,1,1,,-{{ -4 }}", "FORCE,1,1,,4.0"),
        ("FORCE   1       1               -{{ 4 }}", "FORCE   1       1                   -4.0"),
        ("MAT1,1,{{ '%.4f' | format(7.85e-9) }}", "MAT1,1,7.85E-9"),
        ("PBARL   1       1               {{ s }} \r\n", "PBARL   1       1               BAR\r\n"),
        ("LOAD = {{ 2 }}\nTITLE = a, {{ 0.5 }}\nBEGIN BULK", "LOAD = 2\nTITLE = a, 0.5\nBEGIN BULK"),
        ("DEQATN  1       F(X)=X-{{ -2 }}", "DEQATN  1       F(X)=X-(-2.0)"),
    ],
)
def test_reals_and_integers_are_kept_apart(render, template, card):
    assert render("nastran", template, s="BAR") == card


@pytest.mark.parametrize(
    ("template", "words"),
    [
        ("MAT1    1       {{x}}        0.3", "one card as it looks"),
        ("MAT1    1       {{ x * 10 }}    0.3", "one card as it looks"),
        ("MAT1\t1\t{{ x | field(8) }}\t0.3", "in place of the tabs"),
        ("MAT1    1       {{ x | field(16) }}", "within one data field"),
        ("MAT1    1          {{ x | field(8) }}", "within one data field"),
        ("MAT1    1       {{ x }}.0", "field(8)"),
        ("MAT1    1       1{{ x }}", "field(8)"),
        ("MAT1    {{ '%8d%8.3f' | format(1, 29000.0) }}        0.3", "field(8)"),
        ("MAT1,1,{{ x }}+6", "inside the braces"),
        ("{{ 'MAT1,1,' ~ x / 3 }}", "a placeholder of its own"),
        ("GRID,{{ x }}", "takes an integer"),
        ("GRID,{{ 123456789 }}", "longer than its 8 columns"),
        ("MAT1,1,,,,,,,,{{ x }}", "cannot hold a value"),
    ],
)
def test_what_would_shift_a_column_is_refused_with_its_line(render, template, words):
    with pytest.raises(InputError, match="line 2") as refusal:
        render("nastran", "$ steel\n" + template, x=2.5)
    assert words in str(refusal.value)


def test_a_full_free_field_line_stays_within_80_columns(render):
    line = render(
        "nastran", "TABLED1,1,,,,,,,,+TABLE1\n+TABLE1" + ",{{ x }}" * 8 + ",+TABLE2", x=1 / 3
    ).split()[1]
    assert len(line) <= 80
    assert [float(cell) for cell in line.split(",")[1:9]] == pytest.approx([1 / 3] * 8, rel=1e-5)


def test_macros_give_the_intended_cards(render):
    calls = """grid(1, 1, 2.5, fixed=456); crod(1, 2, 1, 3); celas2(2, 100, 1, 3); conm2(3, 1, 4); prod(2, 1, 3);
        mats1(1, 200, 5, 40); pbar(3, 1, 1, 2, 3); pshell(4, 1, 2); force(1, 1, y=-4); moment(1, 1, z=2);
        grav(2, z=-9.81); pload4(3, 7, 6); spc1(1, 123, range(1, 12)); tabled1(1, [0, 1, 2], [5, 6, 7])"""
    cards = "\n".join(f"{{{{ nas.{call.strip()} }}}}" for call in calls.split(";"))
    model = read_back(render("nastran", '{% import "nastran.j2" as nas %}\n' + cards))
    assert (model.nodes[1].xyz.tolist(), model.nodes[1].ps) == ([1, 2.5, 0], "456")
    assert (model.elements[1].nodes, model.elements[2].k, model.masses[3].mass) == ([1, 3], 100, 4)
    assert (model.properties[2].A, model.properties[3].i2, model.properties[4].t) == (3, 3, 2)
    assert (model.MATS1[1].h, model.MATS1[1].limit1) == (50, 5)
    assert [load.scaled_vector.tolist() for load in model.loads[1]] == [[0, -4, 0], [0, 0, 2]]
    assert (model.loads[2][0].N[2], model.loads[3][0].pressures[0]) == (-9.81, 6)
    assert (model.spcs[1][0].nodes, model.tables_d[1].y.tolist()) == (list(range(1, 12)), [5, 6, 7])


def test_includes_in_every_spelling():
    deck = (
        b"include mesh.bdf $ bare\r\n$INCLUDE 'no.bdf'\n  INCLUDE 'parts/left \r\n    /rib one.bdf'\n"
        b'INCLUDE "c.dat"\nINCLUDED,1\nENDDATA\nINCLUDE late.bdf\n'
    )
    found = list(Nastran().includes(deck))
    assert [(include.name, include.beside) for include in found] == [
        ("mesh.bdf", True),
        ("parts/left/rib one.bdf", False),
        ("c.dat", True),
    ]
    assert deck[found[2].start : found[2].end] == b'"c.dat"'


def test_a_long_include_name_is_wrapped_and_reads_back():
    name = "a long folder name/" * 9 + "mesh.bdf"
    statement = b"INCLUDE " + Nastran().include_text(name)
    assert max(map(len, statement.splitlines())) <= 72
    assert [include.name for include in Nastran().includes(statement)] == [name]


def test_command_lines(monkeypatch):
    monkeypatch.setattr("sys.platform", "linux")
    launch = Launch("nastran", "wing.bdf", 4, ("SCR=no", "mem=2gb"), ())
    assert (
        " ".join(Nastran().command(launch)) == "nastran wing.bdf bat=no old=no news=no smp=4 SCR=no mem=2gb"
    )
    monkeypatch.setattr("sys.platform", "win32")
    assert Nastran().command(Launch("n", "a.bdf", 1, (), ())) == [
        "n",
        "a.bdf",
        "scr=yes",
        "old=no",
        "news=no",
    ]
    assert Mystran().command(Launch("m", "a.bdf", 2, (), ())) == ["m", "a.bdf"]
    assert Nastran().deck_name("my wing=2.txt") == "my_wing_2.txt.bdf"


@pytest.mark.parametrize(
    ("text", "members"),
    [
        ("1 THRU 6 EXCEPT 2 4 THRU 5 8", [1, 3, 6, 8]),
        ("2 THRU 8 BY 3 1", [1, 2, 5, 8]),
        ("1.5 2.5", None),
        ("1 THRU 3 6 THRU 8 EXCEPT 7 2 4", [1, 2, 3, 4, 6, 8]),
        ("1 THRU 7 BY 2 EXCEPT 3", [1, 5, 7]),
    ],
)
def test_the_members_of_a_set(text, members):
    found = read_set(text.split())
    assert (found and np.flatnonzero(found.contains(np.arange(10))).tolist()) == members
