"""What an earlier release stored goes on working. fixtures/README.md says how it was made."""

import csv
import hashlib
import json
import math
import shutil
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest

import orchestrator

FIXTURES = Path(__file__).with_name("fixtures")


def exact_beta(strength):
    """The stress is a lognormal load over a lognormal area."""
    return math.log(strength / 115 * math.sqrt(1.04 / 1.01)) / math.sqrt(math.log(1.01 * 1.04))


class Stored:
    """A copy of a stored campaign, beside the study that made it."""

    def __init__(self, archive, scratch):
        _, self.solver, self.method = archive.name.removesuffix(".tar.xz").split("_")
        self.folder = shutil.copytree(FIXTURES / "models" / self.solver, scratch / "stored")
        with tarfile.open(archive) as packed:
            packed.extraction_filter = getattr(tarfile, "data_filter", None)  # New in Python 3.11.4.
            packed.extractall(self.folder)
        self.study, self.out = self.folder / "study.yaml", self.folder / "study.results"
        self.cache, self.start_marks = self.folder / ".orchestrate-cache", scratch / "starts"
        self.start_marks.mkdir()
        self.paid = {entry.name for entry in self.cache.glob("runs/*/*")}
        self.journal = (self.out / "journal.jsonl").read_bytes()
        result = self.out / "result.json"
        self.result = json.loads(result.read_bytes()) if result.exists() else None

    @property
    def starts(self):
        return len(list(self.start_marks.iterdir()))

    def run(self, **options):
        return orchestrator.run(self.study, **{"method": self.method, **options})

    def edit(self, old, new):
        text = self.study.read_text()
        assert old in text
        self.study.write_text(text.replace(old, new))

    def need_solver(self):
        if self.solver == "calculix" and shutil.which("ccx") is None:
            pytest.skip("needs CalculiX")

    def rows(self):
        with (self.out / "runs.csv").open(encoding="utf-8-sig", newline="") as table:
            return list(csv.DictReader(table))

    def used_keys(self):
        return {row["key"] for row in self.rows()}

    def points(self):
        return [(float(row["load"]), float(row["area"])) for row in self.rows()]

    def assert_paid_only_for_other_digits(self, earlier):
        """Another processor may round a point's last digit differently, which makes another deck."""
        points = self.points()
        assert np.array(points) == pytest.approx(np.array(earlier[: len(points)]), rel=1e-9)
        assert self.starts <= len(set(points) - set(earlier)) < len(points)


@pytest.fixture
def stored(request, tmp_path, monkeypatch):
    campaign = Stored(request.param, tmp_path)
    monkeypatch.setenv("SOLVER_STARTS", str(campaign.start_marks))
    monkeypatch.setenv("REAL_CCX", shutil.which("ccx") or "ccx")
    return campaign


def campaigns(pattern):
    archives = sorted(FIXTURES.glob(f"format*/{pattern}.tar.xz"))
    assert archives, pattern
    names = [f"{path.parent.name}-{path.name.removesuffix('.tar.xz')}" for path in archives]
    return pytest.mark.parametrize("stored", archives, ids=names, indirect=True)


@campaigns("finished_*")
def test_a_finished_result_opens(stored, cli):
    status = cli("status", stored.out, "--json").json
    for key in ("status", "pf", "interval", "runs", "design_points"):
        assert status[key] == stored.result[key]
    assert cli("report", stored.out).code == 0
    page = (stored.out / "report.html").read_text(encoding="utf-8")
    assert stored.result["name"] in page
    assert f"{stored.result['beta']:.2f}" in page


@campaigns("finished_*")
def test_a_finished_result_compares_with_a_new_one(stored, cli):
    new, page = stored.folder / "new", stored.folder / "comparison.html"
    variables = {
        "load": {"distribution": "lognormal", "mean": 115, "cov": 0.2},
        "area": {"distribution": "lognormal", "mean": 1, "cov": 0.1},
    }
    study = {"variables": variables, "limit_states": {"yielding": "200 - load / area"}}
    result = orchestrator.run(study, method="importance", seed=1, out=new)
    comparison = cli("compare", stored.out, new, "--json").json
    assert [row["pf"] for row in comparison["results"]] == [stored.result["pf"], result.pf]
    assert comparison["agree"]
    assert cli("compare", stored.out, new, "--html", page).code == 0
    assert stored.result["name"] in page.read_text(encoding="utf-8")


@campaigns("*")
def test_the_cache_opens_whole(stored, cli):
    checked = cli("cache", "verify", stored.cache, "--json").json
    assert (checked["entries"], checked["damaged"]) == (len(stored.paid), [])
    assert cli("cache", "info", stored.cache, "--json").json["entries"] == len(stored.paid)
    key = min(stored.paid)
    explained = cli("cache", "explain", key, stored.cache, "--json").json
    assert (explained["key"], explained["ingredients"]["program"]["solver"]) == (key, stored.solver)


@campaigns("finished_*")
@pytest.mark.parametrize("kept", ["both", "journal"])
def test_repeating_a_finished_campaign_starts_no_solver(stored, kept):
    if kept == "journal":
        shutil.rmtree(stored.cache)
    result = stored.run()
    assert (stored.starts, result.runs.solved) == (0, 0)
    assert (result.status, result.runs.cached) == (stored.result["status"], stored.result["runs"]["total"])
    assert result.pf == pytest.approx(stored.result["pf"], rel=0.01)
    assert not (stored.out / "earlier").exists()
    assert any("earlier version" in warning for warning in result.warnings) == (kept == "journal")


@campaigns("finished_*")
def test_a_new_campaign_takes_the_same_runs_from_the_cache(stored):
    """Without its journal, nothing tells the default method to ask for the points of an earlier version."""
    stored.need_solver()
    earlier = stored.points()
    shutil.rmtree(stored.out)
    result = stored.run()
    assert result.pf == pytest.approx(stored.result["pf"], rel=0.1)
    assert result.runs.cached >= len(stored.used_keys() & stored.paid) > 0
    if stored.method != "adis-kriging":
        stored.assert_paid_only_for_other_digits(earlier)


@campaigns("finished_calculix_*")
def test_a_new_response_is_read_from_the_stored_outputs(stored):
    stored.edit("set: BAR, component: xx, over: max", "element: 2, component: mises, over: mean")
    earlier = stored.points()
    stored.run(max_runs=4)
    stored.assert_paid_only_for_other_digits(earlier)
    rows = stored.rows()
    stresses = [float(row["load"]) / float(row["area"]) for row in rows]
    assert rows
    assert [float(row["peak"]) for row in rows] == pytest.approx(stresses, rel=1e-5)


@campaigns("finished_*")
def test_a_changed_study_learns_from_a_finished_campaign(stored):
    stored.need_solver()
    stored.edit("strength - peak", "0.95 * strength - peak")
    result = stored.run(method="adis-kriging", learn_from=stored.out, out=stored.folder / "weaker")
    assert result.to_dict()["provenance"]["learned_runs"] >= len(stored.paid)
    assert result.status == "converged"
    assert result.beta == pytest.approx(exact_beta(190), abs=0.05)
    assert stored.starts < len(stored.paid)


@campaigns("killed_*")
def test_a_killed_campaign_opens(stored, cli):
    status = cli("status", stored.out, "--json").json
    assert (status["status"], status["method"]) == ("interrupted", stored.method)
    assert cli("report", stored.out).code == 0
    assert status["name"] in (stored.out / "report.html").read_text(encoding="utf-8")


@campaigns("killed_*")
def test_a_killed_campaign_resumes_with_every_run_that_was_paid_for(stored):
    stored.need_solver()
    result = stored.run()
    assert result.status == "converged"
    assert result.beta == pytest.approx(exact_beta(200), abs=0.1)
    used = stored.used_keys()
    assert len(stored.paid) >= 10
    assert stored.paid < used
    assert len(used - stored.paid) <= stored.starts <= len(used - stored.paid) + result.runs.unused
    # A campaign that started over could still find its runs in the cache, but it would set the journal aside.
    assert not (stored.out / "earlier").exists()
    assert (stored.out / "journal.jsonl").read_bytes().startswith(stored.journal)


@campaigns("finished_python_*")
def test_a_real_executable_enters_the_key_as_its_stand_in_did(stored, cli):
    """The stored solvers are scripts. This shows that a binary is still known by its bytes, and no more."""

    def program(key):
        return cli("cache", "explain", key, stored.cache, "--json").json["ingredients"]["program"]

    before = program(min(stored.paid))
    stored.edit("  executable: interpreter.py\n", "")
    stored.run(method="mc", max_runs=1)
    (key,) = stored.used_keys()
    digest = hashlib.sha256(Path(sys.executable).read_bytes()).hexdigest()
    assert program(key) == {**before, "executable": [digest]}
