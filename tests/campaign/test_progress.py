"""What a campaign says while it runs, and how it counts its time."""

import re
from types import SimpleNamespace

import pytest

from orchestrator.campaign import driver
from orchestrator.campaign.loading import open_study
from orchestrator.campaign.plan import Options, Plan
from orchestrator.cli import run
from orchestrator.report.live import progress_line

STUDY = {
    "variables": {"x": {"distribution": "normal", "mean": 0, "std": 1}},
    "limit_states": {"g": "1 - x"},
}


@pytest.mark.parametrize(
    ("method", "precision"),
    [("adis-kriging", r"provisional after \d+ learning and \d+ audit runs"), ("mc", r"cov 0\.1\d")],
)
def test_the_progress_line_gives_a_cov_only_where_it_measures_the_progress(monkeypatch, method, precision):
    monkeypatch.setattr(driver, "_PROGRESS_SECONDS", 0)
    seen = []
    observer = SimpleNamespace(progress=seen.append, notice=print)
    driver.run_campaign(Plan(open_study(STUDY, method=method), Options()), observer, None)
    assert re.search(rf"beta [\d.]+, {precision}, roughly", progress_line(seen[-1]))


@pytest.mark.parametrize(("start_up", "left"), [(2, 98), (30, 95)])
def test_the_start_up_counts_against_the_time_limit_up_to_a_twentieth(
    cli, tmp_path, monkeypatch, start_up, left
):
    limits, real = [], driver.Waits
    monkeypatch.setattr(run, "time", SimpleNamespace(monotonic=iter([7, 7 + start_up]).__next__))
    monkeypatch.setattr(
        driver, "Waits", lambda *given, **keys: limits.append(keys["time_limit"]) or real(*given, **keys)
    )
    (tmp_path / "study.yaml").write_text(str(STUDY))
    assert cli(tmp_path / "study.yaml", "--method", "form", "--for", "100s").code == 0
    assert limits[0] == left
