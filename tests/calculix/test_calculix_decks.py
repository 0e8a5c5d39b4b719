"""Writing values into a deck, finding its includes, and finding the solver."""

import math
import os
import re

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from orchestrator_adapters.calculix import Calculix

from orchestrator import InputError
from orchestrator.solving.adapter import FixedWidth, Outputs, Placeholder
from orchestrator.solving.decks.template import Templates
from orchestrator.solving.responses.reading import read_response
from orchestrator.solving.responses.response import Response
from orchestrator.text.solver_numbers import fortran_float

AWKWARD = 1.234567890123456e-05


def written(template, *values):
    """The template with each @ taken for a placeholder."""
    first, *rest = template.split("@")
    pieces = [first]
    for value, text in zip(values, rest, strict=True):
        pieces += [Placeholder(value, 7, "deck, line 3"), text]
    return Calculix().write_deck(pieces)


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["", "-", "+"]), st.booleans())
@example(AWKWARD, "", False)
@example(-1.7976931348623157e308, "-", True)
def test_every_float_is_read_back_from_the_first_20_characters(value, sign, as_text):
    field = written(f"*CLOAD\n1, 2, {sign}@\n", repr(value) if as_text else value).split(",")[2].strip()
    assert len(field) <= 20
    assert math.isclose(fortran_float(field), -value if sign == "-" else value, rel_tol=1e-12, abs_tol=1e-320)


@pytest.mark.parametrize(
    ("template", "values", "deck"),
    [
        ("*CLOAD\n@, @, @\n", (7.0, 2, 40.5), "*CLOAD\n7, 2, 40.5\n"),
        ("*CLOAD\n1, 2, -@\r\n", (-3.5,), "*CLOAD\n1, 2, 3.5\r\n"),
        ("*ELASTIC\n@E3, @.\n", (210.5, 0.3), "*ELASTIC\n210500, 0.3\n"),
        ("*ELASTIC\n@e-3, 1.E@, @\n", (1e-7, 5, 2.1e11), "*ELASTIC\n1.E-10, 1.E5, 210000000000.0\n"),
        ("*STEP, INC=@, NLGEOM\n", (200.0,), "*STEP, INC=200, NLGEOM\n"),
        (
            "*AMPLITUDE, NAME=A@, SHIFTX=@\n",
            (2.0, -AWKWARD),
            "*AMPLITUDE, NAME=A2, SHIFTX=-1.23456789012346E-5\n",
        ),
        ("*DLOAD\nSIDE@, P@, @\n", (1, 2.0, "1.5"), "*DLOAD\nSIDE1, P2, 1.5\n"),
        ("*PLASTIC\n@\n", (f"1.5, {AWKWARD}",), "*PLASTIC\n1.5, 1.234567890123456E-5\n"),
        ("*NODE\n@,@\n", (FixedWidth(7, 4), FixedWidth(1 / 3, 8)), "*NODE\n   7,.3333333\n"),
        (
            "** \xe9 = @, 2*@\n*HEADING\n@-@\n",
            (AWKWARD, 1.5, 1.5, 2.5),
            f"** \xe9 = {AWKWARD}, 2*1.5\n*HEADING\n1.5-2.5\n",
        ),
        ("*SPRING, ELSET=A\n\n@\n", (5,), "*SPRING, ELSET=A\n\n5.0\n"),
        ("*Spring, ELSET=A\n@\n*STEP\n", (4.0,), "*Spring, ELSET=A\n4.0\n*STEP\n"),
        ("*SPRING, ELSET=A\n@, @\n@\n", (3.0, 3, 1000), "*SPRING, ELSET=A\n3, 3\n1000.0\n"),
    ],
)
def test_a_value_is_written_to_suit_its_place(template, values, deck):
    assert written(template, *values) == deck


@pytest.mark.parametrize(
    ("template", "values", "words"),
    [
        ("1, 2, @ @\n", (1.0, 2.0), "not one number"),
        ("1, 2, 2*@\n", (1.5,), "not one number"),
        ("1, 2, @-1\n", (15.0,), "not one number"),
        ("1, 2, @0\n", (1.5,), "not one number"),
        ("1, 2, @ ** load\n", (AWKWARD,), "not one number"),
        ("@," * 17, (1.5,) * 17, "16 fields"),
        ("** @" + "x" * 1400, (1.5,), "1318 characters"),
        ("@\n", (FixedWidth(123456, 4),), "does not fit"),
    ],
)
def test_what_would_be_misread_is_refused_with_its_place(template, values, words):
    with pytest.raises(InputError, match=f"deck, line 3: .*{words}"):
        written("*CLOAD\n" + template, *values)


def test_calculix_itself_reads_awkward_values_back(cube, solve, states):
    values = [-AWKWARD * 1e-110, AWKWARD, -7.0, -123456789.123456789, 5e9, 1e22 / 3]
    steps = "".join(
        "*STEP\n*STATIC\n*BOUNDARY\n@, 3, 3, @\n*NODE PRINT, NSET=TOP\nU\n*END STEP\n" for _ in values
    )
    folder = solve(written(cube + steps, *(entry for value in values for entry in (7.0, value))))
    lifts = states(Outputs(folder), result="displacement", node=7, component="z")
    assert [lift for _, _, (lift,) in lifts] == pytest.approx(values, rel=1e-6, abs=0)


def test_the_macros_make_a_deck_that_gives_the_hand_solution(cube, solve, tmp_path):
    (tmp_path / "deck.j2").write_text(
        '{% import "calculix.j2" as ccx %}\n'
        + cube[: cube.index("*MATERIAL")]
        + '{{ ccx.material("STEEL", 2e5, 0.3, density=8e-9, yield_stress=250, tangent_modulus=2e4) }}\n'
        + '{{ ccx.solid_section("EALL", "STEEL") }}\n'
        + "*NODE\n9, 3, 0, 0\n10, 4, 0, 0\n11, 5, 0, 0\n*ELEMENT, TYPE=SPRING1, ELSET=GROUND\n2, 9\n"
        + "*ELEMENT, TYPE=SPRINGA, ELSET=LINK\n3, 10, 11\n"
        + '{{ ccx.spring("GROUND", 4, directions=[3]) }}\n{{ ccx.spring("LINK", 2) }}\n'
        + '{{ ccx.amplitude("HALF", [(0, 0), (1, 0.5)]) }}\n'
        + cube[cube.index("*BOUNDARY") :]
        + "9, 1, 2\n10, 1, 3\n11, 2, 3\n*STEP\n*STATIC\n"
        + '{{ ccx.pressure("EALL", -700, face=2, amplitude="HALF") }}\n'
        + "{{ ccx.force(9, 3, small) }}\n{{ ccx.force(11, 1, 0.02) }}\n*NODE PRINT, NSET=ALL\nU\n*END STEP\n",
        encoding="utf-8",
    )
    deck = Templates(Calculix(), tmp_path).render(tmp_path / "deck.j2", {"small": AWKWARD}).decode()
    folder = solve(deck.replace("*STEP", "*NSET, NSET=ALL\n7, 9, 11\n*STEP", 1))

    def moved(node, component):
        response = Response(result="displacement", node=node, component=component)
        return read_response(Calculix(), Outputs(folder), response).number

    assert moved(7, "z") == pytest.approx(250 / 2e5 + 100 / 2e4, rel=1e-3)
    assert (moved(9, "z"), moved(11, "x")) == pytest.approx((AWKWARD / 4, 0.01), rel=1e-5)


def test_includes_are_named_as_calculix_resolves_them():
    deck = (
        b'*INCLUDE, INPUT=mesh/Part.inp\r\n  * include,input = "my loads.inp"\n** *INCLUDE, INPUT=old.inp\n'
        b"*SUBMODEL, TYPE=NODE, INPUT=global.frd, GLOBAL ELSET=A\n*HEADING\nsee *INCLUDE, INPUT=no\n"
        b"*Include, input=last.inp"
    )
    found = [(include.name, deck[include.start : include.end]) for include in Calculix().includes(deck)]
    assert found == [
        ("mesh/Part.inp", b"mesh/Part.inp"),
        ("myloads.inp", b'"my loads.inp"'),
        ("global.frd", b"global.frd"),
        ("last.inp", b"last.inp"),
    ]


def test_nested_includes_are_sought_from_the_root_and_a_changed_byte_solves_again(cube, campaign, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/outer.inp").write_text("*INCLUDE, INPUT=parts/cube.inp\n", encoding="ascii")
    (tmp_path / "parts/cube.inp").write_text(cube, encoding="ascii")
    template = (
        "*INCLUDE, INPUT=parts/outer.inp\n*STEP\n*STATIC\n*CLOAD\nTOP, 3, {{ P }}\n*NODE FILE\nU\n*END STEP\n"
    )
    assert [campaign(template).runs.solved for _ in range(2)] == [2, 0]
    (tmp_path / "parts/cube.inp").write_text(re.sub("0.25", "0.26", cube), encoding="ascii")
    assert campaign(template).runs.solved == 2


@pytest.mark.parametrize(
    ("names", "chosen"),
    [
        (["ccx_2.9", "ccx_2.21", "ccx_2.22.tar"], "ccx_2.21"),
        (["ccx_2.21", "ccx_static"], "ccx_static"),
        ([], None),
    ],
)
def test_the_solver_is_found_under_its_other_names(tmp_path, monkeypatch, names, chosen):
    suffix = ".exe" if os.name == "nt" else ""
    for name in names:
        (tmp_path / f"{name}{suffix}").touch(mode=0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert Calculix().find_executable() == (chosen and str(tmp_path / f"{chosen}{suffix}"))
