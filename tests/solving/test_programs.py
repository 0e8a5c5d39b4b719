"""Python models, stages, and the identity of a real solver."""

import shutil
import sys

import pytest

import orchestrator
from orchestrator import InputError

VARIABLES = {"x": {"distribution": "normal", "mean": 1, "std": 1}}
needs_ccx = pytest.mark.skipif(
    shutil.which("ccx") is None or sys.platform == "win32", reason="needs ccx and sh"
)


def run_python(tmp_path, monkeypatch, source, function="model.py:solve", **overrides):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(source)
    model = {"solver": "python", "function": function}
    study = {"variables": VARIABLES, "constants": {"limit": 4}, "model": model, "limit_states": {"g": "room"}}
    return orchestrator.run(study, **{"method": "form", **overrides})


def test_a_python_model_and_its_local_modules(tmp_path, monkeypatch):
    source = "from factors import K\ndef solve(v):\n    return {'room': v['limit'] - K * v['x']}\n"
    for factor, beta in ((1, 3), (2, 1)):
        (tmp_path / "factors.py").write_text(f"K = {factor}\n")
        assert run_python(tmp_path, monkeypatch, source).beta == pytest.approx(beta, abs=1e-3)


def test_a_python_models_troubles_reach_the_user(tmp_path, monkeypatch):
    assert "ZeroDivisionError" in run_python(tmp_path, monkeypatch, "def solve(v): 1 / 0").warnings[0]
    source = "from orchestrator import DivergedError\ndef solve(v): raise DivergedError('snapped')"
    assert "diverged" in run_python(tmp_path, monkeypatch, source).warnings[0]
    with pytest.raises(InputError, match="Did you mean 'rooms'"):
        run_python(tmp_path, monkeypatch, "def solve(v): return {'rooms': 1}")
    with pytest.raises(InputError, match=r"model\.py:name"):
        run_python(tmp_path, monkeypatch, "", "nowhere.py:solve")


def test_stages_before_and_after_are_cached_as_one_run(rig):
    (rig.folder / "pre.py").write_text("open('deck.txt', 'w').write('3 4')")
    (rig.folder / "post.py").write_text(
        "open('post.json', 'w').write('{\"t\": %s}' % open('out.txt').read().split()[5])"
    )
    stages = {"before": [["python", "-S", "pre.py"]], "after": [["python", "-S", "post.py"]]}
    rig.write(
        model={**stages, "responses": {"total": {"file": "post.json", "key": "t"}}},
        limit_states={"g": "6.9 - total"},
    )
    assert [rig.run(method="mc", max_runs=3).pf for _ in range(2)] == [1, 1]
    assert len(rig.starts) == 3
    (rig.folder / "post.py").write_text("raise SystemExit('no plot today')")
    assert "no plot today" in rig.run().warnings[0]


def test_finished_if_loses_a_run_that_does_not_say_so(rig):
    rig.write(model={"finished_if": "ALL DONE"})
    assert "does not match finished_if" in rig.run().warnings[0]


@pytest.fixture
def truss(tmp_path, cli):
    cli("example", "truss", "--out", tmp_path / "truss")
    return tmp_path / "truss"


def solved(truss):
    return orchestrator.run(truss / "study.yaml", method="mc", max_runs=2).runs.solved


@needs_ccx
def test_one_byte_of_a_nested_include_makes_it_solve_again(truss):
    deck = truss / "truss.inp.j2"
    deck.write_text("*INCLUDE, INPUT=parts/a.inp\n" + deck.read_text())
    (truss / "parts").mkdir()
    (truss / "parts/a.inp").write_text("*INCLUDE, INPUT=parts/b.inp\n")
    (truss / "parts/b.inp").write_text("** one\n")
    assert [solved(truss), solved(truss)] == [2, 0]
    (truss / "parts/b.inp").write_text("** One\n")
    assert solved(truss) == 2


@needs_ccx
def test_the_solver_is_known_by_its_content_even_behind_a_script(truss, tmp_path, monkeypatch):
    assert solved(truss) == 2
    copy = tmp_path / "my-ccx"
    shutil.copy(shutil.which("ccx"), copy)
    monkeypatch.setenv("ORCHESTRATE_CALCULIX_EXECUTABLE", str(copy))
    assert solved(truss) == 0
    wrapper = tmp_path / "wrapper"
    wrapper.write_text(f'#!/bin/sh\nexec {copy} "$@"\n')
    wrapper.chmod(0o755)
    for executable in (copy, wrapper):
        monkeypatch.setenv("ORCHESTRATE_CALCULIX_EXECUTABLE", str(executable))
        solved(truss)
        copy.write_bytes(copy.read_bytes() + b"\0")
        assert solved(truss) == 2
    result = orchestrator.run(truss / "study.yaml", method="mc", max_runs=2).to_dict()
    assert "Version" in result["provenance"]["model"]["program"]["version"]
