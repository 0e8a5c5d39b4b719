"""An edit to a script that a model uses is noticed, and a model that nobody touched is left in peace."""

import os
import shutil
import sys
from pathlib import Path

import pytest
import yaml

import orchestrator
from orchestrator.solving.surroundings import places, search

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs sh")

SCALE = """awk '{printf "y = %.12g\\n", 1.0*$1}' in.txt\n"""
PRINT = "\nprint('y =', K * float(open('in.txt').read()))\n"
SH, PYTHON = ["sh", "run.sh"], ["python", "-SB", "@/model.py"]


class Model:
    """A study beside a home folder. In its files, `@` stands for the study's folder and `^` for the home."""

    def __init__(self, root):
        self.folder, self.home = root / "a study", root / "home"
        self.study, self.out = self.folder / "study.yaml", self.folder / "study.results"

    def placed(self, text):
        return text.replace("@", str(self.folder)).replace("^", str(self.home))

    def write(self, files):
        for name, text in files.items():
            path = self.folder / self.placed(name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(self.placed(text))
            path.chmod(0o755)

    def state(self, command, files, **model):
        responses = {"y": {"file": "solver.log", "regex": r"y = (\S+)"}}
        count = ["sh", "-c", "echo >> '^/starts'"]
        model = {"solver": "command", "command": command, "before": [count], "deck": "in.txt.j2", **model}
        study = {
            "variables": {"P": {"distribution": "normal", "mean": 10, "std": 1}},
            "limit_states": {"g": "13 - y"},
            "method": "form",
            "run": {"workers": 1, "retries": 0},
            "model": {**model, "responses": responses},
        }
        text = yaml.safe_dump(study, default_style='"', width=999).replace('!!int "', '"')
        self.write({"study.yaml": text, "in.txt.j2": "{{ P }}\n", "^/starts": "", **files})

    def edit(self, name, old="1.0", new="1.1"):
        path = self.folder / self.placed(name)
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def run(self, **options):
        """The result, and the number of solver starts that it took."""
        before = (self.home / "starts").stat().st_size
        result = orchestrator.run(self.study, **options)
        return result, (self.home / "starts").stat().st_size - before


@pytest.fixture
def model(tmp_path, monkeypatch):
    made = Model(tmp_path)
    monkeypatch.setattr(search, "MOST_SECONDS", 10)
    monkeypatch.setenv("HOME", str(made.home))
    monkeypatch.setenv("SITE", str(made.home / "site"))
    monkeypatch.setenv("PATH", f"{made.home / 'bin'}{os.pathsep}{os.environ['PATH']}")
    return made


@pytest.fixture
def simple(model):
    model.state(SH, {"run.sh": "sh ~/tools/a.sh", "^/tools/a.sh": SCALE})
    assert model.run()[0].beta == pytest.approx(3)
    return model


EDITED = 13 / 1.1 - 10
SHELL_WAYS = [
    ("sh ~/tools/a.sh", "^/tools/a.sh"),
    ('sh "$HOME/my tools/a.sh"', "^/my tools/a.sh"),
    ("TOOLS=^/tools\nsh $TOOLS/a.sh", "^/tools/a.sh"),
    ("n=1; sh ${HOME}/tools/step$n.sh", "^/tools/step1.sh"),
    ("v=2; d=v$v; f=a; sh ~/tools/$d/$f.sh", "^/tools/v2/a.sh"),
    ('for f in ~/steps/*; do sh "$f"; done', "^/steps/a.sh"),
    (". $SITE/common", "^/site/common"),
    ("post", "^/bin/post"),
    ("sh ../../../post/a.sh", "post/a.sh"),
]
PYTHON_WAYS = [
    ("import sys; LIB = '^/l'; sys.path.insert(0, LIB); from m import K", "^/l/m.py"),
    ("import sys; sys.path += ['^/l']; from m import K", "^/l/m.py"),
    ("import os, sys; sys.path.append(os.path.expanduser('~/l')); from m import K", "^/l/m.py"),
    ("import os, site; site.addsitedir(os.environ['SITE']); from p.m import K", "^/site/p/m.py"),
    ("import sys; sys.path.append('^/l/v' + str(2)); from m import K", "^/l/v2/m.py"),
    ("import importlib; K = importlib.import_module('steel' + str(355)).K", "steel355.py"),
    ("import pathlib; exec((pathlib.Path.home() / 'l' / ('m%d.py' % 2)).read_text())", "^/l/m2.py"),
    ("import os; n = 2; K = float(open(f'{os.path.dirname(__file__)}/k{n}.txt').read()[4:])", "k2.txt"),
]


@pytest.mark.parametrize(
    ("command", "files", "keys"),
    [
        *((SH, {"run.sh": line, name: SCALE}, {}) for line, name in SHELL_WAYS),
        *((PYTHON, {"model.py": line + PRINT, name: "K = 1.0"}, {}) for line, name in PYTHON_WAYS),
        (
            ["./model.py"],
            {"model.py": f"#!{sys.executable} -SB\nfrom m import K{PRINT}", "^/l/m.py": "K = 1.0"},
            {"environment": {"PYTHONPATH": "^/l"}},
        ),
        (SH, {"run.sh": 'sh "$T/$N"', "^/t/b.sh": SCALE}, {"environment": {"T": "^/t", "N": "b.sh"}}),
        (["sh", "-c", "sh ~/a.sh"], {"^/a.sh": SCALE}, {}),
    ],
    ids=lambda value: [*value][-1] if isinstance(value, dict) and value else "",
)
def test_an_edit_is_noticed_however_the_file_is_reached(model, command, files, keys):
    model.state(command, files, **keys)
    first, _ = model.run()
    assert (first.beta, first.warnings) == (pytest.approx(3), [])
    model.write({"notes.txt": "new", "^/tools/loads.csv": "1"})
    again, starts = model.run()
    assert (starts, again.warnings) == (0, [])
    model.edit([*files][-1])
    edited, _ = model.run()
    assert edited.beta == pytest.approx(EDITED)
    assert "The earlier runs are not used" in edited.warnings[0]


def test_an_edit_that_is_taken_back_costs_nothing(simple):
    simple.edit("^/tools/a.sh")
    simple.run()
    assert simple.run()[1] == 0
    simple.edit("^/tools/a.sh", "1.1", "1.0")
    result, starts = simple.run()
    assert (result.beta, starts, result.warnings) == (pytest.approx(3), 0, [])


@pytest.mark.parametrize("gone", [".orchestrate-cache", "study.results"])
def test_neither_the_journal_nor_the_cache_alone_gives_a_stale_answer(simple, gone):
    shutil.rmtree(simple.folder / gone)
    simple.edit("^/tools/a.sh")
    assert simple.run()[0].beta == pytest.approx(EDITED)


def test_a_journal_is_not_trusted_beside_a_cache_of_other_scripts(simple, tmp_path):
    simple.edit("^/tools/a.sh")
    simple.run(cache=tmp_path / "c", out=tmp_path / "o", max_runs=1, method="mc")
    for _ in range(2):
        assert simple.run(cache=tmp_path / "c")[0].beta == pytest.approx(EDITED)


def test_check_and_learn_from_use_no_stale_run(simple, cli, tmp_path):
    simple.edit("^/tools/a.sh")
    assert cli("check", simple.study, "--json").json["responses"] == {"y": 11}
    with pytest.raises(orchestrator.InputError, match="Cannot learn"):
        simple.run(method="adis-kriging", learn_from=simple.out, out=tmp_path / "o")


def test_an_edit_that_acts_only_near_failure_is_noticed(simple):
    simple.edit("^/tools/a.sh", "1.0*$1", "($1 > 12.5 ? 1.1 : 1)*$1")
    assert "The earlier runs are not used" in simple.run()[0].warnings[0]


def test_an_edit_with_no_effect_costs_one_run_and_is_warned_of_until_it_is_accepted(simple):
    simple.edit("^/tools/a.sh", "awk", "true; awk")
    for extra in (1, 0):
        result, starts = simple.run()
        assert (starts, result.runs.unused, result.runs.solved) == (extra, extra, 0)
        assert "a.sh changed after some of the runs" in result.warnings[0]
    (simple.out / "unconfirmed-edits.txt").unlink()
    for _ in range(2):
        result, starts = simple.run()
        assert (starts, result.warnings) == (0, [])


def test_unrelated_files_logs_and_a_move_cost_nothing(model, tmp_path):
    wrapper = '#!/bin/sh\necho $$ > ~/last.txt\nsh "$(dirname "$0")/scale.sh"'
    files = {"plot.py": "1.0", "tests.csv": "1.0", "in.txt": "1.0", "^/last.txt": ""}
    model.state(["./run"], {"run": wrapper, "scale.sh": SCALE, **files})
    assert model.run()[0].warnings == []
    model.write(dict.fromkeys([*files, "new.py", "^/starts"], "2"))
    model.edit("study.yaml", '"method"', '# a remark\n"method"')
    model.folder = model.folder.rename(tmp_path / "moved")
    model.study = model.folder / "study.yaml"
    result, starts = model.run()
    assert (starts, result.warnings) == (0, [])


@pytest.mark.parametrize("is_edited", [False, True])
def test_runs_that_have_no_fingerprint_are_judged_by_the_files_times(simple, is_edited):
    shutil.rmtree(simple.folder / ".orchestrate-cache" / "surroundings")
    shutil.rmtree(simple.out / ".surroundings")
    if is_edited:
        simple.edit("^/tools/a.sh")
    result, starts = simple.run()
    assert (result.beta, starts > 0) == (pytest.approx(EDITED if is_edited else 3), is_edited)


@pytest.mark.parametrize(
    ("after", "name"), [(["./post.sh"], "post.sh"), (["sh", "-c", "~/post.sh"], "^/post.sh")]
)
def test_a_run_that_met_an_edit_is_not_stored(model, after, name):
    spoil = '[ $(wc -l < ~/starts) != 3 ] || sed -i.old s/1.0/1000/ "$(cat ~/which.txt)"'
    files = {
        "run.sh": spoil,
        name: f"#!/bin/sh\n{SCALE}",
        "^/which.txt": str(model.folder / model.placed(name)),
    }
    model.state(SH, files, after=[after])
    assert model.run(method="mc", max_runs=6)[0].status == "stopped"
    model.edit(name, "1000", "1.0")
    result, starts = model.run(method="mc", max_runs=6)
    assert (result.pf, starts) == (0, 4)


def test_a_table_that_is_extended_in_mid_campaign_is_not_taken_for_a_log(model):
    script = "read k < ~/t/k.csv\n" + SCALE.replace("1.0", "'$k'")
    model.state(SH, {"run.sh": script, "^/t/k.csv": "1.0\n"})
    model.edit("study.yaml", "echo >>", "[ $(wc -l < ~/starts) != 2 ] || echo 2 >> ~/t/k.csv; echo >>")
    result, _ = model.run(method="mc", max_runs=5)
    assert any("k.csv changed after some of the runs" in each for each in result.warnings)
    model.edit("^/t/k.csv")
    assert model.run()[0].beta == pytest.approx(EDITED)


@pytest.mark.parametrize(
    ("folder", "is_searched"),
    [
        ("/share/projects/wing", True),
        ("/library/scripts", True),
        ("/run/media/me/disk", True),
        ("/usr/share/tools", False),
        ("/lib64", False),
        ("/run/lock", False),
    ],
)
def test_only_the_systems_own_folders_are_left_out(folder, is_searched):
    assert places.is_out_of_bounds(Path(folder)) is not is_searched


def test_a_search_that_reaches_its_limit_says_so(model, monkeypatch):
    monkeypatch.setattr(search, "MOST_FILES", 3)
    model.state(SH, {"run.sh": "n=1; sh ~/t/$n.sh", **{f"^/t/{n}.sh": SCALE for n in range(9)}})
    assert "too many files" in model.run()[0].warnings[0]


@pytest.mark.parametrize(
    ("name", "old", "new", "named"),
    [
        ("study.yaml", '"10"', '"13"', "(variables)"),
        ("study.yaml", '"form"', '"sorm"', "(method)"),
        ("study.yaml", '"form"', "[", "cannot be read"),
        ("in.txt.j2", "P", "2 * P", "(in.txt.j2)"),
        ("run.sh", "sh ", "sh -e ", "(run.sh)"),
        ("^/tools/a.sh", "1.0", "1.1", "tools/a.sh)"),
    ],
)
def test_status_and_report_say_that_the_study_has_changed(simple, cli, name, old, new, named):
    simple.edit("study.yaml", '"workers": "1"', '"workers": "2"')
    assert cli("status", simple.study, "--json").json["warnings"] == []
    simple.edit(name, old, new)
    for command, path in (("status", simple.out), ("report", simple.study)):
        (warning,) = cli(command, path, "--json").json["warnings"]
        assert named in warning
    assert "changed since this result" in (simple.out / "report.html").read_text(encoding="utf-8")


def test_a_flag_is_no_change_and_a_study_is_found_from_results_elsewhere(simple, cli, tmp_path):
    simple.run(method="mc", seed=3, max_runs=2, out=tmp_path / "o")
    assert "changed" not in cli("status", tmp_path / "o").out
    simple.edit("study.yaml", "13 - y", "14 - y")
    assert "(limit_states)" in cli("status", tmp_path / "o", "--json").json["warnings"][0]
