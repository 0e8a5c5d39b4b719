"""Ordinary mishaps that must not end a campaign, or must end it in plain words. The models are shell lines."""

import json
import shutil
import sys

import pytest
import yaml
from orchestrator_adapters.common.licences import program_denial
from scipy.special import ndtr

import orchestrator
from orchestrator.campaign.loading import make_model_spec, open_study
from orchestrator.campaign.preflight import study_warnings
from orchestrator.solving.decks.template import Templates
from orchestrator.solving.registry import find_adapter
from tests.rig import digits

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs sh")

P = {"distribution": "normal", "mean": 10, "std": 1}
ECHO = """awk '{print "y =", $1}' in.txt"""
ABOVE = "awk '{exit !($1 > %s)}' in.txt"
FIRST_SAMPLE = ABOVE % 11
"""With seed 0, this holds for the first sample of mc."""


@pytest.fixture
def write(tmp_path):
    def study(script, deck="{{ P }}\n", model=(), **keys):
        (tmp_path / "run.sh").write_text(f"cat in.txt >> '{tmp_path}/starts'\n{script}\n")
        (tmp_path / "in.txt.j2").write_text(deck)
        responses = {"y": {"file": "solver.log", "regex": r"y = (\S+)"}}
        command = {"solver": "command", "command": ["sh", "run.sh"], "deck": "in.txt.j2"}
        stated = {
            "variables": {"P": P},
            "limit_states": {"g": "13 - y"},
            "method": {"name": "mc", "max_runs": 20},
            "run": {"workers": 1, "retries": 0, "licence_wait": 0.001},
            "model": {**command, "responses": responses, **dict(model)},
        }
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(stated | keys))
        return tmp_path / "study.yaml"

    return study


def starts(study):
    return [float(line.split()[0]) for line in study.with_name("starts").read_text().splitlines()]


def test_a_template_error_loses_one_run_and_names_the_values(write):
    study = write(ECHO, "{{ P }} {{ sqrt(P - 8.8) }}\n", method={"name": "mc", "max_runs": 30})
    result = orchestrator.run(study)
    troubles = result.to_dict()["troubles"]
    assert (result.runs.total, result.runs.cached) == (30, 0)
    assert result.runs.lost == len(troubles) == 30 - len(starts(study)) > 0
    for trouble in troubles:
        assert trouble["x"]["P"] < 8.8
        assert f"P = {trouble['x']['P']:.6g}. in.txt.j2, line 1" in trouble["message"]
    assert digits(orchestrator.run(study)) == digits(result)


def test_the_default_method_gets_past_a_template_error(write):
    variables = {"P": P, "A": {"distribution": "normal", "mean": 1, "std": 0.35}}
    script = """awk '{printf "y = %.12g\\n", $1 / $2}' in.txt"""
    keys = {"variables": variables, "limit_states": {"g": "16 - y"}, "method": {"max_runs": 40}}
    result = orchestrator.run(write(script, "{{ P }} {{ sqrt(A) }}\n", **keys), method="adis-kriging")
    assert result.runs.lost > 0
    assert result.interval[0] < 0.0458 < result.interval[1]  # P(A < (P / 16)^2), by quadrature


def test_a_template_error_at_the_means_is_the_studys_mistake(write):
    with pytest.raises(orchestrator.InputError, match="line 1"):
        orchestrator.run(write(ECHO, "{{ sqrt(-P) }}"))


def test_a_placeholder_that_an_import_sets_keeps_its_value(tmp_path):
    (tmp_path / "set.j2").write_text("{% set x %}{{ 7 }}{% endset %}")
    (tmp_path / "deck.j2").write_text("{% import 'set.j2' as m %}{{ v }} {{ m.x }}")
    templates = Templates(find_adapter("command"), tmp_path)
    assert [templates.render(tmp_path / "deck.j2", {"v": v}) for v in (1, 2)] == [b"1 7", b"2 7"]


@pytest.mark.parametrize(
    ("fault", "outcome"),
    [("echo COLLAPSE", "diverged"), ("exit 1", "lost"), ("exit", "lost"), ("echo gave up && exit", "lost")],
)
def test_a_bad_first_sample_leads_to_one_try_at_the_means(write, fault, outcome):
    study = write(f"{FIRST_SAMPLE} && {fault}\n{ECHO}", model={"diverged_if": "COLLAPSE"})
    result = orchestrator.run(study)
    made = starts(study)
    assert (made[0] > 11, made[1], len(set(made))) == (True, 10, 20)
    assert (result.status, result.runs.total, result.runs.unused) == ("budget", 19, 1)
    assert getattr(result.runs, outcome) == len({value for value in made if value > 11})
    assert digits(orchestrator.run(study, workers=3)) == digits(result)
    assert starts(study).count(10) == 1


def test_a_model_that_fails_at_the_means_too_stops(write):
    study = write("echo COLLAPSE", model={"diverged_if": "COLLAPSE"})
    assert "and the run at the means diverged" in orchestrator.run(study).to_dict()["error"]
    assert len(starts(study)) == 2


def test_a_function_whose_first_sample_collapses_keeps_within_max_runs():
    calls = []

    def model(values):
        calls.append(values["P"])
        if values["P"] > 11:
            raise orchestrator.DivergedError
        return {"y": values["P"]}

    study = {"variables": {"P": P}, "limit_states": {"g": "13 - y"}}
    result = orchestrator.run(study, model, method="mc", max_runs=300, target_cov=0.01, workers=1)
    assert (calls[1], len(calls)) == (10, 300)
    assert result.interval[0] < ndtr(-1) < result.interval[1]


def test_a_formula_may_be_undefined_at_its_first_sample():
    study = {"variables": {"P": P}, "limit_states": {"g": "sqrt(11 - P) - 0.5"}}
    assert orchestrator.run(study, method="mc", max_runs=20).runs.total == 20


@pytest.mark.parametrize(
    ("banner", "code"),
    [
        ("FooSolve 4.2   License in use: academic, 1 seat", 139),
        ("FooSolve 4.2   License in use: academic, 1 seat", 1),
        ("GPU licence not available at $$, using the processor", 1),
        ("License checkout failed on server a; echo License acquired", 1),
    ],
)
def test_a_licence_banner_is_no_denial(write, banner, code):
    study = write(f"echo {banner}\n{ABOVE % 11} && exit {code}\n{ECHO}", seed=1)
    result = orchestrator.run(study)
    assert (result.runs.total, len(starts(study))) == (20, 20)
    assert result.runs.lost == sum(value > 11 for value in starts(study)) > 0


def test_a_denial_beside_a_banner_is_waited_for(write, tmp_path):
    denial = f"[ $(wc -l < '{tmp_path}/starts') = 3 ] && echo All licenses are in use && exit 1"
    study = write(f"echo GPU licence not available\n{denial}\n{ECHO}")
    assert (orchestrator.run(study).runs.lost, len(starts(study))) == (0, 21)


@pytest.mark.parametrize(
    "line",
    ["All 5 licences in use", "license is in use", "Licence already in use by ann", "ERROR: license in use."],
)
def test_a_licence_in_use_is_a_denial(line):
    assert program_denial(f"start\n{line}\n") == line


@pytest.mark.parametrize(("command", "tries"), [("run", 24), ("check", 5)])
def test_a_licence_that_never_comes_ends_in_a_message(write, cli, command, tries):
    study = write("echo No licenses available; exit 1", run={"workers": 1, "licence_wait": 1e-5})
    ended = cli(command, study, "--json")
    assert (ended.code, len(starts(study))) == (1, tries)
    assert f"no licence in {tries} tries" in ended.json["error"]
    assert "No licenses available" in ended.json["error"]


def test_a_time_limit_that_ends_the_wait_names_the_licence(write):
    study = write("echo No licenses available; exit 1", run={"workers": 1})
    assert "still waiting for a licence" in " ".join(orchestrator.run(study, time_limit=1.5).warnings)


def stand_in(tmp_path, solver, script, **run):
    (tmp_path / "solver").write_text(f"#!/bin/sh\n{script}\n")
    (tmp_path / "solver").chmod(0o755)
    deck, text, response = {
        "lsdyna": ("a.k.j2", "*KEYWORD\n*PARAMETER\nR v,{{ P }}\n*END\n", ("energy", "internal")),
        "nastran": ("a.bdf.j2", "SOL 101\nCEND\nBEGIN BULK\nPARAM,V,{{ P }}\nENDDATA\n", ("stress", "axial")),
    }[solver]
    (tmp_path / deck).write_text(text)
    responses = {"y": dict(zip(("result", "component"), response, strict=True))}
    model = {"solver": solver, "executable": "./solver", "deck": deck, "responses": responses}
    return {"variables": {"P": P}, "model": model, "limit_states": {"g": "13 - y"}, "run": run}


@pytest.mark.parametrize("command", ["run", "check"])
def test_a_licence_that_is_not_set_up_is_not_waited_for(tmp_path, cli, command):
    script = (
        "echo ' Error Environment variable LSTC_FILE not set!'; echo ' *** Error 70022 (OTH+22)'; exit 12"
    )
    (tmp_path / "s.json").write_text(
        json.dumps(stand_in(tmp_path, "lsdyna", script, workers=1, licence_wait=0.01))
    )
    ended = cli(command, tmp_path / "s.json")
    assert ended.code == 1
    assert "no licence in 3 tries" in ended.err
    assert "LSTC_FILE not set" in ended.err


@pytest.mark.parametrize(
    ("workers", "memory", "expected"), [(1, None, 4915), (4, None, 1228), (4, 2**30, 819)]
)
def test_nastran_gets_its_share_of_memory(tmp_path, cli, monkeypatch, workers, memory, expected):
    monkeypatch.setattr("orchestrator.campaign.workers._machine_memory", lambda: 10 * 2**30)
    study = stand_in(tmp_path, "nastran", 'echo "$@"; exit 1', workers=workers, retries=0)
    study["model"] |= {"memory": memory} if memory else {}
    (tmp_path / "s.json").write_text(json.dumps(study))
    assert f"mem={expected}mb" in cli("check", tmp_path / "s.json", "--json").json["error"]


def test_each_mpi_rank_gets_its_share_of_threads(write, cli, tmp_path):
    (tmp_path / "mpirun").write_text('#!/bin/sh\nshift 2; exec "$@"\n')
    (tmp_path / "mpirun").chmod(0o755)
    study = write("echo y = $OMP_NUM_THREADS", model={"cores": 8, "launcher": ["./mpirun", "-np", "4"]})
    assert cli("check", study, "--json").json["responses"] == {"y": 2}


def test_check_warns_of_a_walltime_shorter_than_the_timeout(write):
    pytest.importorskip("dask_jobqueue")
    run = {"workers": 1, "cluster": {"queue": "slurm", "interface": "lo", "walltime": "10 min"}}
    study = open_study(write(ECHO, model={"timeout": "1 h"}, run=run))
    (warning,) = study_warnings(study, make_model_spec(study))
    assert "00:10:00, which is too short" in warning


def deleting(tmp_path, name):
    return f"{ECHO}\n[ $(wc -l < '{tmp_path}/starts') != 5 ] || rm -r '{tmp_path}/{name}'"


def test_a_cache_that_is_deleted_during_a_campaign_is_made_again(write, tmp_path):
    study = write(deleting(tmp_path, ".orchestrate-cache"))
    result = orchestrator.run(study)
    assert (result.runs.total, result.runs.lost, len(starts(study))) == (20, 0, 20)
    assert "was deleted during the campaign, and has been made again" in " ".join(result.warnings)


def test_a_results_folder_that_is_deleted_stops_the_campaign_and_loses_one_run(write, tmp_path, cli):
    study = write(deleting(tmp_path, "study.results"))
    ended = cli(study, "--json")
    assert (ended.code, ended.json["status"]) == (1, "stopped")
    assert "was deleted or moved during the campaign" in ended.json["error"]
    runs = orchestrator.run(study).runs
    assert (runs.cached, runs.solved, runs.lost) == (4, 16, 0)


def test_a_cache_that_was_deleted_before_a_resume_is_mentioned(write, tmp_path, caplog):
    study = write(ECHO)
    orchestrator.run(study)
    assert "no cache" not in caplog.text
    shutil.rmtree(tmp_path / ".orchestrate-cache")
    assert orchestrator.run(study).runs.solved == 0
    assert "There is no cache" in caplog.text
