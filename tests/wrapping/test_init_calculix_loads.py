"""Which of a CalculiX deck's loads and temperatures `init` joins, keeps apart, or finds to have no effect."""

import re

import pytest

MODEL = (
    "*NODE, NSET=ALL\n"
    + "".join(f"{node}, {100 * node}., 0., 0.\n" for node in range(1, 14))
    + "*ELEMENT, TYPE=B31, ELSET=BAR\n"
    + "".join(f"{node}, {node}, {node + 1}\n" for node in range(1, 13))
    + "*NODE\n99, 0., 0., 0.\n*NSET, NSET=BOLT\n99\n*NSET, NSET=TIP\n13\n*NSET, NSET=MID\n6, 7\n"
    "*MATERIAL, NAME=STEEL\n*ELASTIC\n210000., .3\n*DENSITY\n7.85e-9\n*EXPANSION\n1.2e-5\n"
    "*CONDUCTIVITY\n50.\n*SPECIFIC HEAT\n4.6e8\n*PLASTIC\n355., 0.\n"
    "*BEAM SECTION, ELSET=BAR, MATERIAL=STEEL, SECTION=CIRC\n10., 10.\n"
    "*PRE-TENSION SECTION, ELEMENT=3, NODE=99\n*BOUNDARY\n1, 1, 6\n"
)
INITIAL = "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nALL, 20.\n"


def step(cards, procedure="*STATIC", keys=""):
    return f"*STEP{keys}\n{procedure}\n{cards}\n*NODE FILE\nU, NT\n*END STEP\n"


def spread(direction, nodes=range(2, 8)):
    return "\n".join(f"{node}, {direction}, {node}.5" for node in nodes)


def sharing(desk, steps):
    """A letter for each line of the steps that varies. Lines that share a variable have the same one."""
    names = desk.init("bar.inp", MODEL + steps)["variables"]
    text = (desk.out / "bar.inp.j2").read_text().partition("*STEP")[2]
    used = [
        word for word in re.findall(r"\w+", " ".join(re.findall(r"\{\{(.*?)\}\}", text))) if word in names
    ]
    return "".join("abcdefgh"[list(dict.fromkeys(used)).index(name)] for name in used)


DEAD = step("*CLOAD\n9, 3, -100.")
FREECAD = "*CLOAD\n** Wind\n** node loads on shape: Box:Edge1\n2, 3, 1.\n** node loads on shape: Box:Edge2\n3, 3, 7."
GROUPS = {
    "a preload and a service load": (step("*CLOAD\n99, 1, 20000.\nTIP, 1, 20000."), "ab"),
    "a preload on a set": (step("*CLOAD\nBOLT, 1, 5.\nTIP, 1, 5."), "ab"),
    "a new load first": (DEAD + step("*CLOAD, OP=NEW\n13, 2, 30.\n9, 3, -100."), "aba"),
    "a new load last": (DEAD + step("*CLOAD, OP=NEW\n9, 3, -100.\n13, 2, 30."), "aab"),
    "a load that grows": (DEAD + step("*CLOAD\n13, 2, 30.\n9, 3, -150."), "aba"),
    "a perturbation": (DEAD + step("*CLOAD\n9, 3, -1.", "*BUCKLE\n1", ", PERTURBATION"), "ab"),
    "a pattern stated again": (
        step(f"*CLOAD\n{spread(3)}") + step(f"*CLOAD, OP=NEW\n13, 3, 9.\n{spread(3)}"),
        "aaaaaabaaaaaa",
    ),
    "two cards on one node": (step("*CLOAD\n13, 3, 5.\n*CLOAD\n13, 3, 8.") * 2, "abab"),
    "a force and a moment": (step("*CLOAD\n13, 3, 5.\n13, 5, 5."), "ab"),
    "an oblique force": (step("*CLOAD\n13, 2, 5.\n13, 3, 8."), "aa"),
    "equal forces": (step("*CLOAD\n12, 3, 5.\n13, 3, 5.\nMID, 3, 7."), "aab"),
    "an edge's nodal shares": (step("*CLOAD\n11, 3, 1.6667\n12, 3, 6.6667\n13, 3, 1.6667"), "aaa"),
    "a couple": (step("*CLOAD\n12, 3, 5.\n*CLOAD\n13, 3, -5."), "aa"),
    "two patterns": (step(f"*CLOAD\n{spread(3)}\n{spread(2, range(8, 14))}"), "aaaaaabbbbbb"),
    "a card for each node": (step("*CLOAD\n" + spread(3).replace("\n", "\n*CLOAD\n")), "aaaaaa"),
    "an amplitude for each node": (
        step("\n".join(f"*CLOAD, AMPLITUDE=A{node}\n{node}, 3, 1" for node in range(2, 8))),
        "aaaaaa",
    ),
    "two amplitudes": (step("*DLOAD, AMPLITUDE=A\n1, P1, 5.\n*DLOAD, AMPLITUDE=B\n2, P1, 5."), "ab"),
    "pressures": (step("*DLOAD\n1, P1, 5.\nBAR, P2, 2.\n*DLOAD\n2, P1, 5."), "aba"),
    "gravity and braking": (step("*DLOAD\nBAR, GRAV, 9810., 0, 0, -1\nBAR, GRAV, 3000., 1, 0, 0"), "ab"),
    "FreeCAD's names": (step(f"{FREECAD}\n** Snow\n** node loads on shape: Box:Edge3\n4, 3, 1."), "aab"),
    "PrePoMax's names": (
        step("** Name: Snow\n*Cload\n12, 3, 5.\n13, 2, 8.") + step("** Name: Wind\n*Cload\n13, 2, 8."),
        "aab",
    ),
}


@pytest.mark.parametrize(("steps", "letters"), GROUPS.values(), ids=GROUPS)
def test_only_the_parts_of_one_load_share_a_variable(desk, steps, letters):
    assert sharing(desk, steps) == letters


def test_a_preload_is_named_and_parted_loads_are_pointed_out(desk):
    made = desk.init("bar.inp", MODEL + step("*CLOAD\n99, 1, 20000.\n*CLOAD\nTIP, 3, 5.\nMID, 2, 7."))
    assert made["variables"].items() >= {("preload", 20000), ("force_tip", 5), ("force_mid", 7)}
    assert "scatter independently" in made["warnings"][0]


STEADY = "*HEAT TRANSFER, STEADY STATE"
TEMPERATURES = {
    "a rise": (INITIAL + step("*TEMPERATURE\nALL, 20.\nTIP, 120."), "temperature_rise", 100, [20, 220]),
    "a drop to zero": (INITIAL + step("*TEMPERATURE\nTIP, 0."), "temperature_drop", 20, [-20]),
    "a field": (
        INITIAL + step("*TEMPERATURE\n1, 10.\n2, 20.1\n3, 30.\n4, 40.\n5, 50."),
        "temperature_rise",
        1,
        [0, 20.2, 40, 60, 80],
    ),
    "its own start": (f"{INITIAL}TIP, 80.\n" + step("*TEMPERATURE\nTIP, 90."), "temperature_rise", 10, [100]),
    "a held one": (
        INITIAL + step("*BOUNDARY\n13, 11, 11, 70.", "*HEAT TRANSFER"),
        "temperature_rise",
        50,
        [120],
    ),
    "steady flow": (
        step("*BOUNDARY\n2, 11, , 300.\n13, 11, , 350.", STEADY),
        "temperature_rise",
        50,
        [300, 400],
    ),
    "an amplitude": (INITIAL + step("*TEMPERATURE, AMPLITUDE=A\nTIP, 1."), "temperature", 1, [2]),
}


@pytest.mark.parametrize(("steps", "name", "mean", "doubled"), TEMPERATURES.values(), ids=TEMPERATURES)
def test_a_temperature_is_counted_from_where_it_is_no_load(desk, steps, name, mean, doubled):
    def temperatures(text):
        return [float(number) for number in re.findall(r", (-?[\d.]+)\n", text.partition("*STEP")[2])]

    assert desk.init("bar.inp", MODEL + steps)["variables"][name] == mean
    assert temperatures(desk.render().read_text()) == temperatures(steps)
    assert temperatures(desk.render(**{name: 2 * mean}).read_text()) == pytest.approx(doubled)


BUCKLE = "*CLOAD\n13, 1, -10.", "*BUCKLE\n1"
EFFECTS = {
    "statics": (DEAD, "force fy E", ""),
    "heating": (step("*CFLUX\n13, 11, 5.", "*HEAT TRANSFER"), "heat density conductivity", "yield stress"),
    "steady heat": (
        step("*CFLUX\n13, 11, 5.\n*CLOAD\n9, 3, 1.", STEADY),
        "heat conductivity",
        "point load on 9",
    ),
    "a dropped preload": (DEAD + step(*BUCKLE), "force_step2 E", "only with *STEP, PERTURBATION"),
    "a preload": (DEAD + step(*BUCKLE, ", PERTURBATION"), "force_step1 force_step2 fy E", "real loads"),
    "modes": (DEAD + step("", "*FREQUENCY\n3"), "E density", "no effect on the frequency"),
    "a held node": (step("*CLOAD\n1, 3, 5.\n13, 3, 8."), "force_13 fy E", "straight into its support"),
}


@pytest.mark.parametrize(("steps", "variables", "words"), EFFECTS.values(), ids=EFFECTS)
def test_only_what_has_an_effect_scatters(desk, steps, variables, words):
    made = desk.init("bar.inp", MODEL + steps)
    assert set(made["variables"]) == {*variables.split(), "diameter"}
    assert words in " ".join(made["warnings"])
    assert "thermal expansion of STEEL; it has no effect here" in (desk.out / "study.yaml").read_text()
