"""`check`, `run` and `render` on the ranges of a sweep or a design, and `check` on responses that rest at zero."""

import json
import re
import shutil

import pytest

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
DESIGN = {"target_beta": 3, "design": {"vary": {"t": [-2, 4]}}}


def write(rig, deck, constants=(), **keys):
    (rig.folder / "deck.txt.j2").write_text(deck)
    rig.write(**{"constants": {"t": 1.0, **dict(constants)}, "method": "adis-kriging", **keys})


def test_check_runs_the_ends_and_allows_for_the_search(rig, cli):
    write(rig, "{{ x - t }} {{ y }}")
    (single, _) = cli("check", rig.study, "--json").json["estimate"]["runs"]
    write(rig, "{{ x - t }} {{ y }}", {"t": -3.0}, **DESIGN)
    found = cli("check", rig.study, "--json").json
    assert [(end["at"], end["responses"], end["limit_states"]) for end in found["ends"]] == [
        ({"t": -2}, {"total": 2}, {"g": 0.5}),
        ({"t": 4}, {"total": -4}, {"g": 6.5}),
    ]
    # It fails at the means of its starting value, which is what a design is there to mend.
    assert (found["limit_states"], found["warnings"]) == ({"g": -0.5}, [])
    assert found["estimate"]["runs"][0] == 2 * single


def test_another_method_costs_a_campaign_for_each_value(rig, cli):
    write(rig, "{{ x - t }} {{ y }}", method="form")
    (single, _) = cli("check", rig.study, "--json").json["estimate"]["runs"]
    write(rig, "{{ x - t }} {{ y }}", method="form", sweep={"t": [0, 2, 3]})
    assert cli("check", rig.study, "--json").json["estimate"]["runs"][0] == 4 * single


def test_check_says_what_happened_at_each_end(rig, cli):
    write(rig, "{{ x + t }} {{ y }}", sweep={"t": [-5, 5]}, run={"retries": 0})
    rig.plan("x > 4: collapse", "x < -4: crash")
    printed = cli("check", rig.study).out
    assert "t = 5   the run diverged, which counts as a failure" in printed
    assert "the run at t = -5 was lost. Narrow the range" in printed
    assert printed.count("Warning:") == 1


@pytest.mark.parametrize(
    ("deck", "keys", "words"),
    [
        ("{{ x }} {{ y }}", DESIGN, "t changes no deck, distribution, limit state or cost"),
        (
            "{{ x }} {{ y }} {{ '%d' % (t / 100) }}",
            DESIGN,
            "The template names t, yet the deck does not change",
        ),
        ("{{ x + t | round }} {{ y }}", DESIGN, "stays the same when t moves by 1% of its range"),
        ("{{ x + 1 }} {{ y }} {{ t }}", DESIGN, "no response changes between the ends of the range of t"),
        ("{{ x }} {{ y }}", {**DESIGN, "limit_states": {"g": "t + 2 - total"}}, None),
        ("{{ x }} {{ y }}", {**DESIGN, "design": {"vary": {"t": [1, 2]}, "minimise": "t"}}, None),
        ("{{ x }} {{ y }}", {**DESIGN, "variables": {"x": {**NORMAL, "mean": "t"}, "y": NORMAL}}, None),
        ("{{ x + (1 if t > 2 else 0) }} {{ y }}", {"sweep": {"t": [1, 3]}}, None),
        ("{{ t * (x + 1) }} {{ t * y }}", {"constants": {"t": 0.0}, "sweep": {"t": [0, 1]}}, None),
    ],
)
def test_a_constant_that_changes_nothing_is_named_once_and_no_other(rig, cli, deck, keys, words):
    write(rig, deck, **keys)
    warnings = cli("check", rig.study, "--json").json["warnings"]
    assert [words in warning for warning in warnings] == ([True] if words else [])


@pytest.mark.parametrize("command", ["run", "check"])
@pytest.mark.parametrize(
    ("deck", "keys", "words"),
    [
        (
            "{{ x }} {{ y }}",
            {**DESIGN, "variables": {"x": {**NORMAL, "std": "t"}, "y": NORMAL}},
            "a variable is invalid at t = -2. Narrow its bounds.",
        ),
        (
            "{{ x / t }} {{ y }}",
            {"sweep": {"t": [-1, 0, 1]}},
            "the deck cannot be made at t = 0. Leave that value out",
        ),
    ],
)
def test_an_invalid_range_is_refused_before_any_solve(rig, cli, command, deck, keys, words):
    write(rig, deck, **keys)
    ended = cli(command, rig.study)
    assert (ended.code, rig.starts) == (2, [])
    assert words in ended.err
    assert "study.yaml, line" in ended.err.partition(words)[0]


def test_render_moves_a_mean_with_its_constant(rig, cli, tmp_path):
    write(rig, "{{ x }} {{ y }} {{ t }}", variables={name: {**NORMAL, "mean": "2*t"} for name in "xy"})
    assert cli("render", rig.study, "--set", "y=1", "--set", "t=3", "--out", tmp_path / "deck").code == 0
    assert [float(word) for word in (tmp_path / "deck" / "deck.txt").read_text().split()] == [6, 1, 3]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("PEEQ", "is flat there.*total strain"),
        ("contact_force", "is flat there.*the gap"),
        ("damage", "is flat there.*drives it"),
        ("sag", "does not move.*Check its place"),
    ],
)
def test_a_response_that_is_rightly_zero_is_not_called_misplaced(rig, cli, name, words):
    responses = {name: {"file": "out.txt", "regex": r"total = (\S+)"}}
    write(rig, "0 0 {{ x }} {{ y }}", model={"responses": responses}, limit_states={"g": f"1 - {name}"})
    (warning,) = cli("check", rig.study, "--json").json["warnings"]
    assert re.search(words, warning)


@pytest.mark.skipif(shutil.which("ccx") is None, reason="needs CalculiX")
def test_an_elastic_rod_with_a_limit_on_plastic_strain_gets_one_warning(rig, cli):
    corners = [f"{x}, {y}, {z}" for x in (0, 10) for y, z in ((0, 0), (10, 0), (10, 10), (0, 10))]
    deck = [
        *("*NODE", *(f"{number}, {corner}" for number, corner in enumerate(corners, start=1))),
        *("*ELEMENT, TYPE=C3D8, ELSET=ROD", "1, 1, 2, 3, 4, 5, 6, 7, 8", "*NSET, NSET=TIP", "5, 6, 7, 8"),
        *("*MATERIAL, NAME=STEEL", "*ELASTIC", "210000., 0.3", "*PLASTIC", "{{ 355 + y }}, 0.", "500., 0.2"),
        *(
            "*SOLID SECTION, ELSET=ROD, MATERIAL=STEEL",
            "*BOUNDARY",
            "1, 1, 3",
            "2, 1",
            "2, 3",
            "3, 1",
            "4, 1",
        ),
        *(
            "*STEP",
            "*STATIC",
            "*CLOAD",
            "TIP, 1, {{ 5000 + x }}",
            "*EL PRINT, ELSET=ROD",
            "PEEQ",
            "*END STEP\n",
        ),
    ]
    (rig.folder / "rod.inp.j2").write_text("\n".join(deck))
    study = {
        "variables": {"x": NORMAL, "y": NORMAL},
        "model": {"solver": "calculix", "deck": "rod.inp.j2"},
        "limit_states": {"g": "0.02 - p"},
    }
    study["model"]["responses"] = {"p": {"result": "plastic_strain", "over": "max"}}
    rig.study.write_text(json.dumps(study))
    (warning,) = cli("check", rig.study, "--json").json["warnings"]
    assert re.search("is flat there.*Set the limit on 'stress'", warning)
