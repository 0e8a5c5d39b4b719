"""Campaigns with a solver that misbehaves."""

import csv
import errno
import shutil
import signal
import sys
from pathlib import Path

import pytest

from orchestrator.solving import waits
from tests.rig import TRUE_PF, digits, wait_until

FEW = {"method": "mc", "max_runs": 12}
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")


def test_faults_in_one_start_of_five_change_no_digit(rig, tmp_path):
    clean = rig.run(out=tmp_path / "clean", cache=tmp_path / "clean cache")
    already = len(rig.starts)
    rig.write(model={"timeout": 2}, run={"workers": 4, "retries": 6, "licence_wait": 0.01})
    kinds = ["crash", "cut number", "licence", "cut line", "nan"]
    rig.plan(
        f"start == {already + 7}: hang", *(f"start % 25 == {5 * n}: {kind}" for n, kind in enumerate(kinds))
    )
    result = rig.run()
    assert digits(result) == digits(clean)
    assert result.interval[0] < TRUE_PF < result.interval[1]
    assert (result.runs.solved, result.runs.cached, result.runs.lost) == (result.runs.total, 0, 0)
    assert len(list(csv.DictReader((rig.out / "runs.csv").read_text().splitlines()))) == result.runs.total
    assert len(rig.starts) - already > 1.2 * result.runs.total
    assert (rig.desk / "children").exists()
    assert rig.survivors() == []
    assert not (rig.out / "runs-in-progress").exists()


@pytest.mark.parametrize("fault", ["cut number", "cut line"])
def test_a_first_run_that_is_cut_off_is_found_out_by_the_others(rig, tmp_path, fault):
    rig.run(out=tmp_path / "clean", cache=tmp_path / "clean cache", **FEW)
    rig.plan(f"start == {len(rig.starts) + 1}: {fault}")
    assert rig.run(**FEW).runs.lost == 0

    def totals(out):
        return [row["total"] for row in csv.DictReader((out / "runs.csv").read_text().splitlines())]

    assert totals(rig.out) == totals(tmp_path / "clean")


def test_a_model_that_never_works_stops_with_its_own_words(rig, cli):
    rig.plan("True: crash")
    ended = cli(rig.study, "--json")
    assert (ended.code, ended.json["status"], ended.json["pf"]) == (1, "stopped", None)
    assert "segment 7 is out of order" in ended.json["error"]
    assert "segment 7 is out of order" in ended.err
    assert len(rig.starts) <= 15
    assert list((rig.out / "lost-runs").glob("*/deck.txt"))
    rig.plan()
    assert rig.run(**FEW).runs.lost == 0


def test_a_first_run_that_diverges_stops_the_campaign(rig):
    rig.plan("True: collapse")
    assert "first run diverged" in rig.run().to_dict()["error"]


def test_a_solver_that_breaks_midway_stops_the_campaign_and_is_tried_again_later(rig):
    rig.write(run={"workers": 2, "retries": 0})
    rig.plan("start > 10: crash")
    stopped = rig.run(method="mc", max_runs=60)
    assert stopped.status == "stopped"
    assert "More than half" in stopped.warnings[0]
    assert len(rig.starts) < 40
    rig.plan()
    resumed = rig.run(method="mc", max_runs=60)
    assert (resumed.runs.cached, resumed.runs.solved, resumed.runs.lost) == (10, 50, 0)


def test_on_error_stop(rig):
    rig.write(run={"workers": 1, "retries": 0, "on_error": "stop"})
    rig.plan("start == 3: crash")
    assert rig.run(**FEW).status == "stopped"
    assert len(rig.starts) == 3


def test_runs_that_are_always_lost_in_part_of_the_failure_region_widen_the_interval(rig):
    rig.write(run={"workers": 2, "retries": 0})
    rig.plan("x + y > 2.3 and x > y: crash")
    result = rig.run(max_runs=100)
    assert result.runs.lost > 0
    assert result.interval[0] < TRUE_PF < result.interval[1]
    assert any("were lost" in warning for warning in result.warnings)


@pytest.mark.parametrize(("rule", "outcome"), [("failure", "diverged"), ("error", "lost")])
def test_diverged_runs_are_cached_and_count_as_the_study_says(rig, rule, outcome):
    rig.write(model={"on_divergence": rule})
    rig.plan("start > 2 and x > 0.3: collapse")
    result = rig.run(**FEW)
    assert getattr(result.runs, outcome) == result.runs.diverged + result.runs.lost > 0
    assert any("rests on runs that diverged" in warning for warning in result.warnings) == (rule == "failure")
    assert rig.run(**FEW).runs.solved == 0
    assert len(rig.starts) == 12


def test_a_denied_licence_uses_no_retry(rig, caplog):
    rig.write(run={"workers": 1, "retries": 0, "licence_wait": 0.01})
    rig.plan("start <= 4: licence")
    result = rig.run(**FEW)
    assert (result.runs.lost, len(rig.starts)) == (0, 16)
    assert caplog.text.count("Waiting for a licence") == 1


def test_seats_cap_the_workers(rig):
    rig.write(model={"seats": 1}, run={"workers": 8})
    assert rig.run(method="mc", max_runs=2).to_dict()["provenance"]["workers"] == 1


def test_a_run_over_its_memory_is_ended(rig):
    rig.write(model={"memory": "100 MB"}, run={"workers": 1, "retries": 0})
    rig.plan("True: greedy")
    assert "used over 100 MB" in rig.run().warnings[0]


def test_the_time_limit_ends_the_solvers_and_the_same_command_goes_on(rig, cli):
    rig.plan("start > 3: hang")
    ended = cli(rig.study, "--for", "3s", "--json", "--method", "mc", "--max-runs", 12)
    assert (ended.code, ended.json["status"]) == (3, "budget")
    assert "time ran out" in ended.json["warnings"][0]
    assert rig.survivors() == []
    rig.plan()
    assert rig.run(**FEW).runs.total == 12


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_no_solver_outlives_the_campaign(rig, cli, name):
    rig.plan("start > 6: hang")
    campaign = rig.launch()
    try:
        wait_until((rig.desk / "children").exists)
        wait_until(lambda: cli("status", rig.study, "--json").json.get("progress", {}).get("done"))
        running = cli("status", rig.study)
        assert "running" in running.out
        assert "Time left" in running.out
        second = cli(rig.study)
        assert (second.code, "already running" in second.err) == (2, True)
    finally:
        campaign.send_signal(getattr(signal, name))
        campaign.communicate()
    wait_until(lambda: not rig.survivors(), 20)
    assert cli("status", rig.out, "--json").json["status"] == "interrupted"
    if name != "SIGKILL":
        assert campaign.returncode == 130
        assert (rig.out / "result.json").exists()


def test_a_nearly_full_disk_pauses_the_campaign(rig, monkeypatch, caplog):
    real, looks = shutil.disk_usage, []

    def tight(path):
        looks.append(path)
        return real(path)._replace(free=10**6) if 10 < len(looks) < 30 else real(path)

    monkeypatch.setattr(shutil, "disk_usage", tight)
    monkeypatch.setattr(waits, "_DISK_POLL", 0.001)
    result = rig.run(**FEW)
    assert (result.runs.solved, result.runs.lost, len(rig.starts)) == (12, 0, 12)
    assert "Free some space" in caplog.text


def test_a_write_that_meets_a_full_disk_is_made_again(rig, monkeypatch):
    real, writes = Path.write_bytes, []

    def failing(path, data):
        writes.append(path)
        if len(writes) % 3 == 0:
            real(path, data[: len(data) // 2])
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(path, data)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", failing)
        patch.setattr(waits, "_DISK_POLL", 0.001)
        result = rig.run(**FEW)
    assert (result.runs.solved, result.runs.lost, len(rig.starts)) == (12, 0, 12)
    assert digits(rig.run(out=rig.folder / "again", **FEW)) == digits(result)
    assert len(rig.starts) == 12
