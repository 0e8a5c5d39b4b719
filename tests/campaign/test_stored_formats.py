"""What an earlier release stored goes on working. The fixtures are never made again."""

import json
import shutil
from pathlib import Path

import pytest

import orchestrator
from orchestrator.solving.execution.program import Program

FIXTURES = sorted(Path(__file__).with_name("fixtures").glob("format*"))
pytestmark = pytest.mark.skipif(shutil.which("cp") is None, reason="the stored study's solver is cp")


@pytest.fixture(params=FIXTURES, ids=lambda path: path.name)
def stored(request, tmp_path, monkeypatch):
    """A copy, on a machine whose solver is the one that made it."""
    folder = shutil.copytree(request.param, tmp_path / "stored")
    result = json.loads((folder / "results" / "result.json").read_text())
    solver = tuple(result["provenance"]["model"]["program"]["executable"])
    monkeypatch.setattr(Program, "_contents", lambda program, executable: solver)
    return folder, result


@pytest.mark.parametrize(("out", "cache"), [("results", "empty cache"), ("new results", "cache")])
def test_the_journal_and_the_cache_each_still_spare_every_run(stored, out, cache):
    folder, before = stored
    result = orchestrator.run(folder / "study.yaml", out=folder / out, cache=folder / cache)
    assert (result.pf, result.runs.solved, result.runs.cached) == (before["pf"], 0, 3)


def test_the_result_still_opens(stored, cli):
    folder, before = stored
    assert cli("status", folder / "results", "--json").json["pf"] == before["pf"]
    assert cli("report", folder / "results").code == 0
    assert before["name"] in (folder / "results" / "report.html").read_text(encoding="utf-8")
