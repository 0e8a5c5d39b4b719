"""Which held rotations count against a hinge, and how little of a large mesh is read to find one."""

import pytest
from orchestrator_adapters.calculix.deck import mesh
from orchestrator_adapters.calculix.deck.supports import hinge_warnings
from orchestrator_adapters.calculix.job import Job

STEP = "*STEP\n*STATIC\n*CLOAD\n7, 2, 1.\n*NODE PRINT, NSET=TOP\nU\n*END STEP\n"
REFERENCES = "*NODE\n9, 0.5, 0.5, 0\n10, 0.5, 0.5, 0\n"
RIGID = f"{REFERENCES}*RIGID BODY, NSET=BASE, REF NODE=9, ROT NODE=10\n"
SURFACE = "*SURFACE, NAME=S\n1, S1\n"
COUPLING = f"{REFERENCES}{SURFACE}*COUPLING, REF NODE=9, SURFACE=S, CONSTRAINT NAME=C\n*KINEMATIC\n1, 3\n"
SHELL = "*ELEMENT, TYPE=S4, ELSET=SKIN\n2, {}\n*SHELL SECTION, ELSET=SKIN, MATERIAL=STEEL\n0.1\n"


def held(cube, supports, more=""):
    return f"{cube.partition('*BOUNDARY')[0]}{more}*BOUNDARY\n{supports}\n{STEP}"


def warnings(folder):
    return list(hinge_warnings(Job(folder, "job").model))


@pytest.mark.parametrize(
    ("supports", "more", "turns"),
    [
        ("1, 1, 3\n2, 1, 3", "", True),
        ("1, 1, 6\n2, 1, 6", "", True),
        ("BASE, 1, 6", "", False),
        ("1, 1, 6\n2, 1, 6", SHELL.format("5, 6, 7, 8"), True),
        ("1, 1, 6\n2, 1, 6", SHELL.format("1, 2, 3, 4"), False),
        ("1, 1, 6\n5, 1, 6", SHELL.format("5, 2, 6").replace("S4", "S3"), False),
        ("9, 1, 6", RIGID, True),
        ("9, 1, 3\n10, 1, 3", RIGID, False),
        ("9, 1, 3", COUPLING, True),
        ("9, 1, 6", COUPLING, False),
    ],
    ids=[
        *("edge", "edge in 1 to 6", "face", "shell elsewhere", "shell on the edge", "shell at one end"),
        *("REF NODE", "ROT NODE", "pinned coupling", "clamped coupling"),
    ],
)
def test_the_warning_comes_where_calculix_lets_a_solid_turn(solve, value, cube, supports, more, turns):
    folder = solve(held(cube, supports, more))
    moved = value(folder, result="displacement", set="TOP", component="magnitude", over="max").number
    assert (moved > 1, len(warnings(folder))) == (turns, turns)


@pytest.mark.parametrize(("supports", "turns"), [("9, 1, 6", True), ("9, 1, 3\n10, 1, 3", False)])
def test_a_reference_node_has_no_rotations_among_shells_either(solve, value, supports, turns):
    nodes = "*NODE\n1, 0, 0, 0\n2, 0, 1, 0\n7, 1, 1, 0\n8, 1, 0, 0\n*NSET, NSET=BASE\n1, 2\n*NSET, NSET=TOP\n7, 8\n"
    steel = "*MATERIAL, NAME=STEEL\n*ELASTIC\n200000., 0.25\n"
    folder = solve(held(nodes + steel, supports, SHELL.format("1, 8, 7, 2") + RIGID))
    moved = value(folder, result="displacement", set="TOP", component="magnitude", over="max").number
    assert (moved > 1, len(warnings(folder))) == (turns, turns)


@pytest.mark.parametrize("form", ["{}, {}, {}, {}\n", "  {}\t, {}, {}, {},\r\n** note\r\n\r\n"])
@pytest.mark.parametrize(
    ("more", "turns"),
    [("", False), ("*NODE\n54321, 5, 0, 0\n", True)],
    ids=["one node off the line", "that node defined again"],
)
def test_few_nodes_of_a_large_mesh_are_parsed(tmp_path, monkeypatch, cube, form, more, turns):
    parsed, parse = [], mesh._node_table
    monkeypatch.setattr(mesh, "_node_table", lambda card: parsed.append(parse(card)) or parsed[-1])
    nodes = "".join(form.format(node, node / 1000, int(node == 54321), 0) for node in range(11, 70_000))
    (tmp_path / "nodes.inp").write_bytes(nodes.rstrip().encode())
    more = f"*NODE\n*INCLUDE, INPUT=nodes.inp\n{more}*NSET, NSET=HELD\n1, 2, 777, 54321, 69999\n"
    (tmp_path / "job.inp").write_text(held(cube, "HELD, 1, 6", more))
    assert len(warnings(tmp_path)) == turns
    assert 5 <= sum(map(len, parsed)) < 1000
