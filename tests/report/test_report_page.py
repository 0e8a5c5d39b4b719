import csv
import json
import re
import shutil
from pathlib import Path

import pytest

from orchestrator.campaign.folder import CampaignFolder
from orchestrator.methods import NAMES
from orchestrator.report import publish, wording
from orchestrator.report.findings_tables import influences


def result_of(out):
    return json.loads((out / "result.json").read_text(encoding="utf-8"))


def typeset(pf):
    return " ".join(wording.typeset_probability(pf).split())


@pytest.mark.parametrize(
    ("pf", "text"),
    [(4.476e-4, "4.48 x 10⁻⁴"), (9.996e-4, "1.00 x 10⁻³"), (0.25, "0.250"), (0.99998, "1 - 2.00 x 10⁻⁵")],
)
def test_a_probability_is_typeset_to_three_digits(pf, text):
    assert typeset(pf).replace(wording.TIMES, "x").replace(wording.MINUS, "-") == text


@pytest.mark.parametrize("method", NAMES)
def test_every_method_opens_with_its_answer(campaign, read_page, method):
    out = campaign("2 - (x1 + x2 + x3) / sqrt(3)", 3, method={"name": method, "target_cov": 0.3})
    result, page = result_of(out), read_page(out / "report.html")
    opening = page.text[: page.text.index("Can it be trusted?")]
    assert all(typeset(figure) in opening for figure in [result["pf"], *(result["interval"] or [])])
    assert {"space", "problem", "repeat"} <= set(page.sections)
    assert ("modes" in page.sections) == bool(result["design_points"])
    assert ("resistance" in page.sections) == (method == "fs")
    assert "troubles" not in page.sections
    assert page.has_only_numbers()


@pytest.mark.parametrize(
    ("formula", "count", "method", "said", "left_out"),
    [
        ("9 - x1", 2, {"name": "mc", "max_runs": 300}, "No failure was seen so far. The prob", "modes"),
        ("3 - x1", 2, {"name": "form", "max_runs": 1}, "There is no estimate", "convergence"),
        ("3 - abs(x1)", 1, "ds", "about 1 in 370", "troubles"),
        ("-1 - x1", 2, "form", "at which it just survives", "troubles"),
        ("-1 + 0 * x1", 3, {"name": "mc", "max_runs": 200}, "Failure is more likely than not", "importance"),
        ("3 - x1", 100, "form", "Not listed: 99 variables", "troubles"),
        ("3e-200 - 1e-200 * x1", 3, {"name": "mc", "max_runs": 50}, "Value of the limit state", "modes"),
    ],
)
def test_unusual_results_have_a_sound_page(campaign, read_page, formula, count, method, said, left_out):
    page = read_page(campaign(formula, count, method=method) / "report.html")
    assert said in page.text
    assert left_out not in page.sections
    assert page.has_only_numbers()


@pytest.mark.parametrize("status", wording.STATUS)
@pytest.mark.parametrize("warnings", [[], ["Mind the gap."]])
def test_only_a_converged_result_without_warnings_is_trusted(cli, altered, read_page, status, warnings):
    saved = altered(status=status, warnings=warnings, interval=[1e-3, 2e-3], cov=0.1)
    assert cli("report", saved).code == 0
    text = read_page(saved.with_suffix(".html")).text
    assert ("Can it be trusted? Yes." in text) == (status == "converged" and not warnings)
    assert ("Warning: Mind the gap." in text) == bool(warnings)


def test_design_points_and_sensitivities_are_in_the_users_units(campaign, read_page):
    variables = {
        "R": {"distribution": "normal", "mean": 300, "std": 30},
        "S": {"distribution": "normal", "mean": 150, "std": 40},
    }
    text = read_page(campaign("R - S", variables=variables) / "report.html").text
    assert "S 150 246 (+2.4) R 300 246 (-1.8) β of this mode 3.00" in text
    assert "S 64.0% -0.080 -0.192 -0.02 -0.048 R 36.0% +0.060 -0.108 +0.02 -0.036" in text


def test_the_target_is_answered(troubled, read_page):
    assert "Target: not met. The target is β = 3," in read_page(troubled / "report.html").text


def test_details_of_any_shape_are_shown(cli, altered, read_page):
    saved = altered(details={"new_idea": {"kept": True, "sizes": list(range(500))}})
    cli("report", saved)
    assert "New idea kept: yes, sizes: [0, 1, 2," in read_page(saved.with_suffix(".html")).text


def test_lost_and_diverged_runs_are_told_with_their_messages(troubled, read_page):
    runs, text = result_of(troubled)["runs"], read_page(troubled / "report.html").text
    assert f"Lost: {runs['lost']} runs." in text
    assert f"run lost ({runs['lost']})" in text
    assert f"run diverged ({runs['diverged']})" in text
    assert re.search(r"Diverged: runs \d+, [^=]+ =1\+1", text)


def test_markup_stays_text_in_the_page_and_the_terminal(cli, troubled, read_page, markup):
    shown = markup.replace("\x1b", "\\x1b")
    page = read_page(troubled / "report.html")
    assert page.text.count(shown) >= 4
    assert not {"script", "img"} & {tag for tag, _ in page.elements}
    assert "\x1b" not in page.source
    for command in (["status", troubled], ["report", troubled]):
        output = cli(*command).out
        assert shown in output
        assert "\x1b" not in output


def test_a_leading_equals_sign_stays_text_in_the_table(troubled):
    with (troubled / "runs.csv").open(encoding="utf-8-sig", newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert "'=SUM(A1) <b>" in cells
    assert any(cell.startswith("'=1+1") for cell in cells)
    assert not any(cell.startswith("=") for cell in cells)


def test_a_solvers_report_links_its_decks_and_keeps_its_environment_private(cli, rig, read_page, tmp_path):
    rig.write(model={"environment": {"LICENCE_KEY": "swordfish"}}, method="form")
    digest = rig.run().to_dict()["provenance"]["model"]["templates"]["deck.txt.j2"]
    elsewhere = tmp_path / "post" / "page.html"
    assert cli("report", rig.study, "--html", elsewhere).code == 0
    page = read_page(rig.out / "report.html")
    assert page.values("a", "href") == ["design-points/1/"]
    assert read_page(elsewhere).values("a", "href") == ["../the%20%C3%A9tude/study.results/design-points/1/"]
    assert digest in page.text
    assert "LICENCE_KEY" in page.text
    assert "swordfish" not in page.source

    command = re.search(r"orchestrate study.yaml (.*?) Method", page.text)[1].split()
    assert cli(rig.study, *command, "--json").json["runs"]["solved"] == 0


def test_the_command_makes_the_same_page_again(cli, campaign, monkeypatch):
    out = campaign()
    page = (out / "report.html").read_bytes()
    monkeypatch.chdir(out)
    for arguments in ([], [out], ["--out", out], [out / "result.json"]):
        (out / "report.html").unlink()
        assert cli("report", *arguments, "--json").json["report"] == str(out / "report.html")
        assert (out / "report.html").read_bytes() == page


def test_a_result_whose_journal_is_gone_still_has_a_report(cli, campaign, read_page, tmp_path):
    shutil.copy(campaign() / "result.json", tmp_path)
    assert cli("report", tmp_path).code == 0
    page = read_page(tmp_path / "report.html")
    assert "No run is shown" in page.text
    assert "modes" in page.sections


def test_a_running_campaign_and_a_killed_one_have_reports(cli, campaign, read_page):
    folder = CampaignFolder(campaign(method={"name": "mc", "max_runs": 500}, formula="1 - x1"))
    progress = {"done": 9, "running": 1, "seconds": 5, "seconds_left": 600, "waiting": ["no licence"]}
    folder.status.write_text(json.dumps(result_of(folder.path) | {"status": "running", "progress": progress}))
    with folder.journal.open("ab") as journal:
        journal.write(b'{"crc":"torn')
    with folder.claim():
        assert cli("report", folder.path).code == 0
    assert "roughly 10 min to go. It was held up: no licence" in read_page(folder.report).text
    assert cli("report", folder.path).code == 0
    assert "Its process ended without writing a result" in read_page(folder.report).text


@pytest.mark.parametrize("content", ["", "[]", '{"format": 1, "status": "converged", "runs": {}}'])
def test_a_damaged_result_is_named(cli, tmp_path, content):
    (tmp_path / "result.json").write_text(content)
    ended = cli("report", tmp_path)
    assert ended.code == 2
    assert "damaged" in ended.err


def test_a_failure_to_draw_costs_neither_the_result_nor_the_exit_code(cli, tmp_path, monkeypatch, caplog):
    study = tmp_path / "study.yaml"
    study.write_text("variables: {x: {distribution: normal, mean: 0, std: 1}}\nlimit_states: {g: 3 - x}\n")
    assert cli(study, "--method", "form").code == 0
    monkeypatch.setattr(publish, "write_report", lambda *_: 1 / 0)
    ended = cli(study, "--method", "form", "--json")
    assert (ended.code, ended.json["beta"]) == (0, pytest.approx(3))
    assert "report.html could not be made" in caplog.text
    assert not (tmp_path / "study.results" / "report.html").exists()


def test_the_manual_names_every_key_of_the_result(troubled):
    manual = (Path(__file__).parents[2] / "docs" / "results.md").read_text(encoding="utf-8")
    result = result_of(troubled)
    parts = [result[key] for key in ("runs", "target", "provenance")]
    parts += [result[key][0] for key in ("design_points", "troubles", "convergence")]
    assert [key for part in (result, *parts) for key in part if f"`{key}`" not in manual] == []


def test_a_derivative_that_is_round_off_changes_beta_by_nothing():
    result = {
        "importance": {"E": 0.0},
        "sensitivities": {"E": {"mean": 8e-13, "std": -2e-9}},
        "variables": {"E": {"std": 7e5}},
    }
    (row,) = influences(result)
    assert (row.with_higher_mean, row.with_higher_std) == (0, pytest.approx(-1.4e-4))


def test_negative_round_off_has_no_sign():
    result = {
        "importance": {"E": 0.0},
        "sensitivities": {"E": {"mean": -8e-13, "std": -1e-15}},
        "variables": {"E": {"std": 7e5}},
    }
    (row,) = influences(result)
    assert (str(row.with_higher_mean), str(row.with_higher_std)) == ("0.0", "0.0")
