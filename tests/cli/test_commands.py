"""The commands, as a user types them."""

import csv
import json
import shutil
import subprocess
import sys

import pytest

needs_ccx = pytest.mark.skipif(shutil.which("ccx") is None, reason="needs CalculiX")


@needs_ccx
def test_the_truss_on_real_calculix(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("example", "truss").code == 0
    ended = cli("truss/study.yaml", "--json", "--workers", 2)
    result, out = ended.json, tmp_path / "truss/study.results"
    assert (ended.code, result["status"], result["warnings"]) == (0, "converged", [])
    assert result["beta"] == pytest.approx(3.311, abs=0.05)
    assert result == json.loads((out / "result.json").read_text())
    assert len(list(csv.DictReader((out / "runs.csv").read_text().splitlines()))) == result["runs"]["total"]
    assert (out / "design-points/1/job.inp").exists()
    assert (out / "design-points/1/nearest-run/job.dat").exists()
    assert f"{result['beta']:.3f}" in cli("status", "truss").out


def test_help_loads_no_heavy_library():
    code = (
        "import sys\nfrom orchestrator.cli import main\ntry: main(['--help'])\nfinally: print(*sys.modules)"
    )
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "Exit codes" in printed
    assert not {"numpy", "scipy", "pydantic", "jinja2"} & set(printed.split())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"model": {"command": ["no-such-solver"]}}, "no program 'no-such-solver'"),
        (
            {"model": {"solver": "calculix", "command": None, "executable": "no/ccx"}},
            "ORCHESTRATE_CALCULIX_EXECUTABLE",
        ),
        ({"model": {"deck": "dek.txt.j2"}}, "Did you mean 'deck.txt.j2'"),
        ({"model": {"deck": "typo.j2"}}, "typo.j2, line 1: 'xx'"),
        ({"limit_states": {"g": "2 - totl"}}, "Did you mean 'total'"),
        ({"correlation": [["x", "y", 1.5]]}, "correlation"),
        ({"correlation": [["x", "y", 0.5]], "method": {"name": "fs", "control": "x"}}, "correlated"),
        ({"run": {"cluster": {"address": "127.0.0.1:1"}}}, "'workers'"),
    ],
)
@pytest.mark.parametrize("command", ["run", "check"])
def test_bad_input_gives_one_message_before_any_run(rig, cli, command, change, words):
    (rig.folder / "typo.j2").write_text("{{ xx }}")
    rig.write(**change)
    ended = cli(command, rig.study, "--json")
    assert (ended.code, list(ended.json), rig.starts) == (2, ["error"], [])
    assert words in ended.json["error"]


@pytest.mark.parametrize(
    "arguments", [["nowhere.yaml"], ["run"], ["statu"], ["example", "trus"], ["status", "nowhere"]]
)
def test_a_bad_command_line_is_bad_input(cli, arguments):
    ended = cli(*arguments, "--json")
    assert (ended.code, list(ended.json)) == (2, ["error"])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["chekc"], "Did you mean 'check'?"),
        (["bracket"], "Did you mean 'bracket.yaml'?"),
        (["check"], "orchestrate check --help"),
        (["bracket.inp"], "orchestrate init"),
    ],
)
def test_a_slip_on_the_command_line_is_given_its_cure(cli, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bracket.yaml").touch()
    (tmp_path / "bracket.inp").write_text("*NODE\n1, 0, 0, 0\n")
    ended = cli(*arguments)
    assert ended.code == 2 and words in ended.err


@pytest.mark.parametrize(
    ("margin", "is_warned"), [("9 - total", True), ("9 + total", False), ("9 - abs(total)", False)]
)
def test_check_warns_of_an_upper_limit_on_a_negative_response(rig, cli, margin, is_warned):
    variable = {"distribution": "normal", "mean": -2, "std": 1}
    rig.write(variables={"x": variable, "y": variable}, limit_states={"g": margin})
    warnings = cli("check", rig.study, "--json").json["warnings"]
    assert any("write abs(total)" in warning for warning in warnings) == is_warned


def test_another_mean_is_not_another_model(rig, cli, tmp_path):
    for mean in (0, 1):
        variable = {"distribution": "normal", "mean": mean, "std": 1}
        rig.write(variables={"x": variable, "y": variable}, method="form")
        assert cli(rig.study, "--out", tmp_path / str(mean)).code == 0
    assert (
        "differ in: variables, input files at the means."
        in cli("compare", tmp_path / "0", tmp_path / "1").out
    )


def test_render_writes_the_deck_and_spares_the_originals(rig, cli, tmp_path):
    assert cli("render", rig.study, "--set", "x=2.5D+1", "--out", tmp_path / "deck").code == 0
    assert (tmp_path / "deck/deck.txt").read_text() == "25.0 0.0\n"
    assert "no variable or constant" in cli("render", rig.study, "--set", "z=1", "--out", tmp_path).err
    assert "overwrite" in cli("render", rig.study, "--out", rig.folder).err
    assert rig.starts == []


def test_read_takes_any_programs_file(cli, tmp_path):
    (tmp_path / "out.txt").write_text("tip = 1.5\n")
    response = r"{file: out.txt, regex: 'tip = (\S+)'}"
    found = cli("read", tmp_path, "--solver", "Command", "--response", response, "--json").json
    assert (found["outcome"], found["value"]) == ("unknown", 1.5)


def test_example_does_not_overwrite_an_edited_copy(cli, tmp_path):
    assert [cli("example", "truss", "--out", tmp_path).code for _ in range(2)] == [0, 0]
    (tmp_path / "study.yaml").write_text("mine")
    assert cli("example", "truss", "--out", tmp_path).code == 2
    assert (tmp_path / "study.yaml").read_text() == "mine"


def test_check_shows_the_means_and_the_cost_and_its_runs_are_cached(rig, cli):
    rig.write(method={"name": "ds", "max_runs": 5000})
    found = cli("check", rig.study, "--json").json
    assert (found["responses"], found["limit_states"], found["warnings"]) == ({"total": 0}, {"g": 2.5}, [])
    assert 0 < found["estimate"]["hours"][0] < found["estimate"]["hours"][1]
    assert "No problem was found" in cli("check", rig.study).out
    assert len(rig.starts) == 3
    assert rig.run(max_runs=1).runs.cached == 1
    assert cli("check", rig.study, "--each", "--json").json["effects"]["y"] == pytest.approx({"total": 1})


@pytest.mark.parametrize(
    ("deck", "change", "words"),
    [
        ("{{ x }} 0", {}, "change neither a deck nor a limit state: y"),
        ("{{ x }} {{ '%.0f' % y }}", {}, "stays the same when y moves"),
        (
            "{{ x }} {{ y }} {{ '{:10.4f}'.format(rho) }}",
            {"constants": {"rho": 7.85e-9}},
            "The template names rho",
        ),
        ("{{ x }} {{ y }}", {"limit_states": {"g": "total - 2.5"}}, "fails at the means"),
        ("{{ x }} {{ y }}", {"name": "PLACEHOLDER"}, "still says PLACEHOLDER"),
        (
            "{{ x }} {{ y }}",
            {"model": {"responses": {"total": {"file": "out.txt", "regex": r"steps = (\S+)"}}}},
            "Response 'total' does not move",
        ),
    ],
)
def test_check_names_what_is_wrong(rig, cli, deck, change, words):
    (rig.folder / "deck.txt.j2").write_text(deck)
    rig.write(**change)
    assert words in cli("check", rig.study).out


def test_check_stops_on_a_model_that_does_not_work(rig, cli):
    rig.plan("True: crash")
    ended = cli("check", rig.study)
    assert (ended.code, "segment 7" in ended.err) == (1, True)
