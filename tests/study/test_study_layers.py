"""Overrides, the environment, the study and the user's settings."""

import pytest

from orchestrator.errors import InputError

BARE = """\
variables: {x: {distribution: normal, mean: 1, std: 1}}
limit_states: {g: 3 - x}
"""
STUDY = BARE + "method: {name: fs, control: x, pilot: 5, target_cov: 0.2, max_runs: 99}\n"
MODEL = BARE + "model: {solver: calculix, deck: a.inp}\n"


def test_another_method_keeps_the_settings_that_it_has(load):
    shared = {"target_cov": 0.2, "max_runs": 99, "batch": None}
    assert load(STUDY, method="MC").method_settings.model_dump() == shared
    assert load(STUDY, method="adis").method_settings.model_dump() == shared | {"pilot": 5}
    assert load(STUDY, method={"pilot": 7}, max_runs=3).method_settings.model_dump() == (
        shared | {"pilot": 7, "max_runs": 3, "control": "x"}
    )
    assert load(BARE, method={"name": "fs", "control": "x"}, seed=None).method == "fs"


def test_another_method_does_not_hide_a_misspelt_setting(load):
    with pytest.raises(InputError, match=r"line 3: .*Did you mean 'target_cov'"):
        load(STUDY.replace("target_cov", "target_cv"), method="mc")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"seed": -1}, "seed: it must be at least 0"),
        ({"max_runs": 0}, "max_runs: it must be at least 1"),
        ({"workers": "two"}, "workers: 'two' is not a number"),
        ({"time_limit": "soon"}, "time_limit: 'soon' is not a duration"),
        ({"method": "adsi"}, "method: there is no method"),
        ({"method": "fs"}, "method: this method needs 'control'"),
        ({"method": {"name": "mc", "pilot": 1}}, "method.pilot: unknown key"),
        ({"sed": 1}, "sed: unknown key. Did you mean 'seed'"),
    ],
)
def test_a_mistake_in_the_overrides_is_named_as_such(load, overrides, message):
    with pytest.raises(InputError, match=f"^the overrides: {message}"):
        load(BARE, **overrides)


def test_which_layer_wins(load, tmp_path, monkeypatch):
    (tmp_path / "settings.yaml").write_text(
        "solvers: {CalculiX: {executable: bin/ccx, seats: 1}}\nrun: {workers: 1, retries: 7}",
        encoding="utf-8",
    )
    study = load(MODEL)
    assert (study.model.executable, study.model.seats) == ((tmp_path / "bin/ccx").as_posix(), 1)
    assert study.run.workers == 1

    text = MODEL.replace("a.inp", "a.inp, seats: 2") + "run: {workers: 2}"
    study = load(text)
    assert (study.model.seats, study.run.workers, study.run.retries) == (2, 2, 7)

    monkeypatch.setenv("ORCHESTRATE_WORKERS", "3")
    monkeypatch.setenv("ORCHESTRATE_CALCULIX_SEATS", "3")
    monkeypatch.setenv("ORCHESTRATE_CALCULIX_EXECUTABLE", '"C:\\Program Files\\ccx.exe"')
    monkeypatch.setenv("ORCHESTRATE_CALCULIX_LAUNCHER", '"C:\\My MPI\\mpiexec" -np {cores}')
    study = load(text)
    assert (study.model.seats, study.run.workers) == (3, 3)
    assert study.model.executable == "C:/Program Files/ccx.exe"
    assert study.model.launcher == ("C:\\My MPI\\mpiexec", "-np", "{cores}")
    assert load(text, workers=4).run.workers == 4


def test_a_cluster_from_the_settings(load, tmp_path):
    (tmp_path / "settings.yaml").write_text(
        "run: {cluster: {queue: slurm, interface: lo, options: {walltime: 1:30:00, job_cpu: 4, nanny: False}}}",
        encoding="utf-8",
    )
    assert load(MODEL).run.cluster.options == {"walltime": "1:30:00", "job_cpu": 4, "nanny": False}
    assert load(MODEL + "run: {cluster: null}").run.cluster is None


def test_mistakes_outside_the_study_name_their_place(load, tmp_path, monkeypatch):
    (tmp_path / "settings.yaml").write_text("solvers:\n  calculix: {executible: ccx}", encoding="utf-8")
    monkeypatch.setenv("ORCHESTRATE_WORKERS", "many")
    with pytest.raises(InputError, match=r"(?s)settings\.yaml, line 2: .*'executable'.*ORCHESTRATE_WORKERS"):
        load(MODEL)
    monkeypatch.setenv("ORCHESTRATE_SETTINGS", "absent.yaml")
    with pytest.raises(InputError, match=r"ORCHESTRATE_SETTINGS names absent\.yaml"):
        load(MODEL)
