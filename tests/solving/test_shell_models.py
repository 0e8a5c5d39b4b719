"""What a command reaches, and what it leaves. The models are shell lines, which cost next to nothing."""

import os
import sys
from contextlib import suppress

import psutil
import pytest

import orchestrator
from orchestrator.solving.decks.inputs import LARGE, Input, Snapshots
from orchestrator.solving.execution.imports import local_modules
from tests.rig import wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs sh")

WRITE = "echo r = 1 >out"


@pytest.fixture
def check(tmp_path, cli):
    """Checks a study of these files and model keys. `@` stands for the study's folder."""
    folder = tmp_path / "load=2"
    folder.mkdir()

    def run(model, files=()):
        study = (
            "variables: {x: {distribution: normal, mean: 1, std: 1}}\nlimit_states: {g: 5 - r}\n"
            f"model: {{{model}}}\nrun: {{workers: 1, retries: 0}}\n"
        )
        if "function" not in model:
            study = study.replace(
                "model: {", "model: {solver: command, responses: {r: {file: out, regex: 'r = (\\S+)'}}, "
            )
        for name, text in {"study.yaml": study, **dict(files)}.items():
            (folder / name).write_text(text.replace("@", str(folder)))
        for script in folder.glob("run*"):
            script.chmod(0o755)
        return cli("check", folder / "study.yaml", "--json").json

    return run


@pytest.mark.parametrize(
    ("model", "wrapper"),
    [
        ("command: [./run]", '#!/bin/sh\nsh "$(dirname "$0")/model.sh"'),
        ("command: [sh, run]", "sh '@/model.sh'"),
        ("command: [sh, -c, 'sh \"@/model.sh\"']", ""),
        ("command: [sh, '@/model.sh']", ""),
        ("command: ['true'], launcher: [sh, model.sh]", ""),
    ],
)
def test_a_changed_script_is_no_cache_hit_however_it_is_reached(check, model, wrapper):
    for value in (1, 22):
        assert check(model, {"run": wrapper, "model.sh": f"echo r = {value} >out"})["responses"] == {
            "r": value
        }


@pytest.mark.parametrize(
    "source",
    [
        "sys.path.insert(0, '@/lib'); import span",
        "sys.path.append(os.path.join(os.path.dirname(__file__), '..', 'load=2', 'lib')); from span import K",
        "importlib.import_module('lib.span')",
    ],
)
def test_a_module_is_found_off_the_scripts_own_folder(tmp_path, source):
    module = tmp_path / "load=2/lib/span.py"
    module.parent.mkdir(parents=True)
    module.touch()
    script = tmp_path / "load=2/beam.py"
    script.write_text(source.replace("@", str(script.parent)))
    assert [path.resolve() for path in local_modules(script)] == [module.resolve()]


def test_a_module_run_with_m_is_staged(check):
    files = {"beam.py": "import span\nopen('out', 'w').write(span.TEXT)", "span.py": "TEXT = 'r = 3'"}
    assert check("command: [python, -S, -m, beam]", files)["responses"] == {"r": 3}


def test_a_function_may_have_templates(check):
    files = {"f.py": "def f(v): return {'r': v['x'] + float(open('k').read())}", "k.j2": "{{ 2 * x }}"}
    assert check("solver: python, function: 'f.py:f', files: [k.j2]", files)["responses"] == {"r": 3}


@pytest.mark.parametrize("model", ["command: ['true', ./out]", "command: ['true'], files: [.]"])
def test_an_output_left_beside_the_study_is_not_taken_for_the_runs(check, model):
    assert "wrote no out" in check(model, {"out": "r = 9\n"})["error"]


def test_a_named_file_that_changes_is_reported(check):
    found = check("command: [sh, model.sh, '@/tally']", {"model.sh": f'{WRITE}; echo >>"$1"'})
    assert any("tally, which a command names, changed" in warning for warning in found["warnings"])


@pytest.mark.parametrize(
    ("line", "rule"),
    [
        (r"printf 'done\r\n'", "finished_if: '^done$'"),
        (r"printf 'termin\351\n'", r"finished_if: 'termin\u00e9'"),
        ("rm solver.log", "diverged_if: collapse"),
    ],
)
def test_a_log_is_searched_as_text(check, line, rule):
    assert check(f"command: [sh, model.sh], {rule}", {"model.sh": f"{WRITE}; {line}"})["responses"] == {
        "r": 1
    }


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("command: [./model.sh]", "chmod +x"),
        ("command: ['true'], environment: {a=b: c}", "could not be started"),
    ],
)
def test_a_command_that_cannot_start_says_why(check, model, words):
    assert words in check(model, {"model.sh": WRITE})["error"]


def test_a_history_that_is_cut_between_numbers_is_solved_again(check):
    script = r"printf 'r = 1\nr ' >out; test -e '@/seen' && echo = 2 >>out; touch '@/seen'"
    assert check("command: [sh, model.sh]", {"model.sh": script})["responses"] == {"r": 2}


def test_no_process_outlives_a_campaign_in_a_notebook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stray = "import subprocess as s; print('r =', s.Popen(['sleep', '60'], start_new_session=True).pid)"
    responses = {"r": {"file": "solver.log", "regex": r"r = (\S+)"}}
    study = {
        "variables": {"x": {"distribution": "normal", "mean": 1, "std": 1}},
        "model": {"solver": "command", "command": ["python", "-S", "-c", stray], "responses": responses},
        "limit_states": {"g": "r"},
    }
    orchestrator.run(study, method="mc", max_runs=1)
    (log,) = tmp_path.glob(".orchestrate-cache/runs/*/*/outputs/solver.log")
    with suppress(psutil.NoSuchProcess):
        sleeper = psutil.Process(int(log.read_text().split()[-1]))
        wait_until(lambda: sleeper.status() == psutil.STATUS_ZOMBIE, 10)
    assert not [child for child in psutil.Process().children() if "watchdog.py" in " ".join(child.cmdline())]


def test_a_snapshot_that_is_damaged_and_keeps_its_time_is_taken_again(tmp_path):
    mesh = Input.of(b"1" * (LARGE + 1))
    path = Snapshots(tmp_path).take(mesh)
    facts = path.stat()
    path.chmod(0o644)
    path.write_bytes(b"\0" * facts.st_size)
    os.utime(path, (facts.st_atime, facts.st_mtime))
    assert Snapshots(tmp_path).take(mesh).read_bytes() == mesh.data
