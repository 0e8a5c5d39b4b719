"""The response that `init` offers for a CalculiX deck gives the worst value of the model and its history."""

import math
import subprocess

import pytest
from orchestrator_adapters.calculix import Calculix

from orchestrator.solving.adapter import LOG, Outputs
from orchestrator.solving.responses.reading import read_response
from orchestrator.solving.responses.response import Response

MATERIAL = (
    "*MATERIAL, NAME=STEEL\n*ELASTIC\n210000., 0.\n*DENSITY\n7.85e-9\n"
    "*CONDUCTIVITY\n50.\n*SPECIFIC HEAT\n4.6e8\n"
)
# A bar of 100 x 10 x 10.
FREE = (
    "*NODE, NSET=NALL\n"
    + "".join(
        f"{4 * at + corner}, {25 * at}, {y}, {z}\n"
        for at in range(5)
        for corner, (y, z) in enumerate([(0, 0), (10, 0), (10, 10), (0, 10)], start=1)
    )
    + "*ELEMENT, TYPE=C3D8I, ELSET=EALL\n"
    + "".join(f"{at + 1}, {', '.join(str(4 * at + node) for node in range(1, 9))}\n" for at in range(4))
    + f"*NSET, NSET=FIX\n1, 2, 3, 4\n*NSET, NSET=TIP\n17, 18, 19, 20\n*ELSET, ELSET=END\n4\n{MATERIAL}"
    "*SOLID SECTION, ELSET=EALL, MATERIAL=STEEL\n"
)
BAR = f"{FREE}*BOUNDARY\nFIX, 1, 3\n*AMPLITUDE, NAME=PULSE\n0., 0., 0.5, 1., 1., 0.\n"
STRETCH = 21000 * 100 / (210000 * 100)
# A cantilever of 1000 x 30 x 15.
BEAM = (
    "*NODE, NSET=NALL\n"
    + "".join(f"{node + 1}, {node * 50}, 0, 0\n" for node in range(21))
    + "*ELEMENT, TYPE=B32R, ELSET=EALL\n"
    + "".join(f"{node // 2 + 1}, {node}, {node + 1}, {node + 2}\n" for node in range(1, 21, 2))
    + f"*ELSET, ELSET=END\n10\n{MATERIAL}*BEAM SECTION, ELSET=EALL, MATERIAL=STEEL, SECTION=RECT\n30., 15.\n"
    "0., 0., 1.\n*BOUNDARY\n1, 1, 6\n"
)
EULER = math.pi**2 * 210000 * 30 * 15**3 / 12 / 2000**2


def step(cards, procedure="*STATIC", keys=""):
    return f"*STEP{keys}\n{procedure}\n{cards}\n*END STEP\n"


def buckle(times, keys=""):
    return step(f"*CLOAD\n21, 1, {-times * EULER:.2f}", "*BUCKLE\n2", keys)


def offered(desk, deck):
    """The offered response at the means, solved as a study would."""
    ccx = Calculix().find_executable() or pytest.skip("CalculiX is not installed")
    desk.init("model.inp", deck)
    folder, response = desk.render().parent, Response(**desk.response)
    with (folder / LOG).open("wb") as log:
        subprocess.run([ccx, "-i", "job"], cwd=folder, stdout=log, check=True)
    if check := Calculix().second_deck(folder, [response]):
        subprocess.run([ccx, "-i", check.removesuffix(".inp")], cwd=folder, capture_output=True, check=True)
    return read_response(Calculix(), Outputs(folder), response)


PULL = "*CLOAD, AMPLITUDE=PULSE\nTIP, 1, 5250.\n*NODE FILE\nU"
HEAT = "*DFLUX, AMPLITUDE=PULSE\nEALL, BF, {}\n*NODE FILE\nNT".format
BOLT = (
    "*NODE, NSET=NALL\n99, 0, 0, 0\n*SURFACE, NAME=CUT\n2, S2\n"
    "*PRE-TENSION SECTION, SURFACE=CUT, NODE=99\n1., 0., 0.\n"
)
VALUES = {
    "a load cycle": (BAR + step(PULL, "*STATIC, DIRECT\n0.25, 1.", ", NLGEOM"), STRETCH),
    "a pulse of heat": (
        f"{FREE}*AMPLITUDE, NAME=PULSE\n0., 1., 0.5, 1., 0.501, -1., 1., -1.\n"
        "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 20.\n"
        + step(HEAT(7.85 * 46), "*HEAT TRANSFER, DIRECT\n0.125, 1."),
        70,
    ),
    "a bolt": (
        f"{BAR}{BOLT}*BOUNDARY\nTIP, 1, 3\n" + step("*CLOAD\n99, 1, 21000.\n*NODE PRINT, NSET=NALL\nU"),
        STRETCH / 2,
    ),
    "a beam, printed in part": (
        BEAM + step("*CLOAD\n21, 3, 100.\n*EL PRINT, ELSET=END\nS\n*EL FILE\nS"),
        100 * 1000 * 6 / (15 * 30**2),
    ),
    "sets printed in turn": (
        BAR + step("*CLOAD\nTIP, 1, 5250.\n*NODE PRINT, NSET=FIX\nU\n*NODE PRINT, NSET=TIP\nU"),
        STRETCH,
    ),
    "an overloaded column": (BEAM + buckle(2.3), 1 / 2.3),
    "two buckling cases": (BEAM + buckle(0.4) + buckle(0.1), 2.5),
}


@pytest.mark.parametrize(("deck", "expected"), VALUES.values(), ids=VALUES)
def test_the_response_is_the_worst_value(desk, deck, expected):
    assert offered(desk, deck).number == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("times", [1.2, 5])
def test_a_column_that_its_preload_has_buckled_fails(desk, times):
    preload = step(f"*CLOAD\n21, 1, {-times * EULER:.2f}")
    assert offered(desk, BEAM + preload + buckle(0.2, ", PERTURBATION")).number < 1


@pytest.mark.parametrize("modes", ["8, 10., 1.E6", "8"])
def test_a_free_body_gives_its_first_elastic_mode(desk, modes):
    slender = 22.37 / (2 * math.pi) * math.sqrt(210000 * 10**2 / 12 / 7.85e-9) / 100**2
    assert offered(desk, FREE + step("", f"*FREQUENCY\n{modes}")).number == pytest.approx(slender, rel=0.1)


GAPS = {
    "a set": (BAR + step("*EL PRINT, ELSET=END\nS"), {"set": "END"}, "only for set END"),
    "a set in the .frd": (BAR + step("*NODE FILE, NSET=TIP\nU"), {"set": "TIP"}, "only for set TIP"),
    "a step": (BAR + step("") + step("*NODE FILE\nU"), {"at": "max"}, "Step 1 writes no displacement"),
    "increments": (BAR + step("*NODE FILE, FREQUENCY=9\nU", "*DYNAMIC"), {"at": "max"}, "only some of its"),
    "bending": (
        BEAM + step("*NODE FILE, OUTPUT=2D\nU\n*EL FILE\nS"),
        {"result": "displacement"},
        "OUTPUT=3D",
    ),
    "one point": (BEAM.replace("B32R", "B31R") + buckle(0.1), {"mode": 1}, "one integration point"),
    "a sweep": (
        BAR
        + step("", "*FREQUENCY, STORAGE=YES\n3")
        + step("*NODE FILE\nU", "*STEADY STATE DYNAMICS\n1., 9."),
        {"result": "displacement", "step": 2, "at": "max"},
        "",
    ),
    "a prescribed motion": (
        BAR + step("*BOUNDARY\nTIP, 1, 1, 0.1\n*NODE FILE\nU\n*EL FILE\nS"),
        {"result": "stress"},
        "",
    ),
    "only a bolt's node": (
        f"{BAR}{BOLT}*NSET, NSET=PRE\n99\n" + step("*NODE PRINT, NSET=PRE\nU"),
        {"result": "displacement"},
        "writes no result",
    ),
    "a long label": (BAR + step("*CONTACT FILE\nCDISP, CSTRESS"), {"result": "contact_pressure"}, ""),
    "nothing": (BAR + step("*NODE PRINT, NSET=TIP\nU\n*EL FILE\nS"), {"result": "stress"}, ""),
}


@pytest.mark.parametrize(("deck", "keys", "words"), GAPS.values(), ids=GAPS)
def test_what_the_response_leaves_out_is_said(desk, deck, keys, words):
    warnings = " ".join(desk.init("model.inp", deck)["warnings"])
    assert desk.response.items() >= keys.items()
    assert words in warnings and bool(words) == bool(warnings)
