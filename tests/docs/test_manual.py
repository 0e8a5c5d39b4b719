"""The manual's commands and study files do what it says."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
import yaml

import orchestrator
from orchestrator.campaign.loading import open_study

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("sample_models/*/README.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"
ANY_STUDY = {
    "variables": {"x": {"distribution": "normal", "mean": 0, "std": 1}},
    "limit_states": {"g": "3 - x"},
}


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def examples(language):
    return [
        pytest.param(text, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, (kind, text) in enumerate(blocks(page))
        if kind == language and page != TUTORIAL
    ]


@pytest.mark.skipif(shutil.which("ccx") is None, reason="needs CalculiX")
def test_the_tutorial(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = []
    for kind, text in blocks(TUTORIAL):
        if kind == "sh":
            for line in text.splitlines():
                ended = cli(*shlex.split(line)[1:])
                assert ended.code == 0, ended.err
                printed.append(ended.out)
        elif text.startswith("design:"):
            Path("design.yaml").write_text(Path("study.yaml").read_text() + text)
        elif text.startswith("constants:"):
            Path("final.yaml").write_text(re.sub("constants:.*\n", text, Path("study.yaml").read_text()))
        else:
            Path({"text": "arm.inp", "yaml": "study.yaml"}[kind]).write_text(text)
    assert "7.118" in printed[1]
    assert "No problem was found" in printed[1]
    first, second = (json.loads(Path(out, "result.json").read_text()) for out in ("study.results", "second"))
    assert (first["status"], first["target"]["verdict"], first["warnings"]) == ("converged", "not met", [])
    assert first["runs"]["total"] < 60
    # Beam theory gives the sag's dependence on each variable, and so an answer that needs no solver.
    study = yaml.safe_load(Path("study.yaml").read_text())
    del study["model"]
    study["limit_states"] = {"g": "limit - 7.118 * force/500 * 210000/E * 20/side2 * (40/side1)**3"}
    by_hand = orchestrator.run(study, method="importance", target_cov=0.02).beta
    assert [first["beta"], second["beta"], 3.2] == pytest.approx([by_hand] * 3, abs=0.1)

    design = json.loads(Path("design.results", "result.json").read_text())
    depth = design["design"]["values"]["depth"]
    assert printed[-2].startswith(f"depth = {depth} meets beta 3.8.\n")
    assert (depth, design["warnings"]) == (pytest.approx(41.6, abs=0.15), [])
    assert cli("status", "design.yaml").out == printed[-2]
    assert design["runs"]["solved"] < 30
    assert f"after {first['runs']['total']} of an earlier campaign" in printed[-2]
    assert str(depth) in Path("design.results", "design", "job.inp").read_text()
    study["constants"]["depth"] = depth
    assert 3.78 < orchestrator.run(study, method="importance", target_cov=0.02).beta < 3.86

    final = json.loads(Path("final.results", "result.json").read_text())
    assert (final["beta"], final["target"]["verdict"]) == (pytest.approx(3.95, abs=0.05), "met")
    # The solver gets the deck under another name than its template's.
    Path("same.yaml").write_text(Path("study.yaml").read_text().replace("depth: 40", f"depth: {depth}"))
    cli("same.yaml", "--max-runs", "2")
    assert cli("compare", "design.results", "same.results", "--json").json["same_problem"]


@pytest.mark.parametrize("text", examples("yaml"))
def test_each_study_runs_and_each_part_of_one_is_valid(text, tmp_path, monkeypatch):
    part, content = text.partition("\n")[0].removeprefix("# "), yaml.safe_load(text)
    if part == "settings.yaml":
        (tmp_path / part).write_text(text, encoding="utf-8")
        monkeypatch.setenv("ORCHESTRATE_SETTINGS", str(tmp_path / part))
        assert open_study(ANY_STUDY).run.workers == content["run"]["workers"]
    elif "limit_states" in content and "model" not in content:
        (tmp_path / "study.yaml").write_text(text, encoding="utf-8")
        assert orchestrator.run(tmp_path / "study.yaml").status == "converged"
    else:
        if part == "responses":
            content = {"model": {"solver": "calculix", "deck": "any.inp", "responses": content}}
        elif part in ("model", "run"):
            content = {part: content}
        study = open_study({**ANY_STUDY, **content})
        assert (study.model is not None) == ("model" in content)


@pytest.mark.parametrize("text", examples("python"))
def test_each_python_example_runs(text, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(text, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
