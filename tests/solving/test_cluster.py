"""The same study on Dask workers and through Slurm. Everything listens on loopback only."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
import yaml

import orchestrator
from tests.rig import Rig, digits, wait_until

distributed = pytest.importorskip("distributed")

SLURM = Path(__file__).parents[3] / "shared" / "slurm" / "run.sh"
FEW = {"method": "mc", "max_runs": 6}
needs_ccx = pytest.mark.skipif(shutil.which("ccx") is None, reason="needs CalculiX")
needs_slurm = pytest.mark.skipif(
    not (SLURM.exists() and shutil.which("slurmd") and os.geteuid() == 0), reason="needs the one-node Slurm"
)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=tmp_path_factory.mktemp("workers"),
    ) as started:
        yield started


@pytest.fixture
def on_dask(rig, cluster):
    def write(**model):
        run = {"workers": 2, "retries": 0, "cluster": {"address": cluster.scheduler_address}}
        rig.write(model={"environment": {"SCRIPTED_DESK": str(rig.desk)}, **model}, run=run)

    write()
    return write


def test_a_killed_worker_changes_no_digit_and_takes_its_solver_along(rig, on_dask, tmp_path):
    rig.plan("start == 3: hang")
    with ThreadPoolExecutor(1) as thread:
        remote = thread.submit(rig.run, max_runs=30, batch=2)
        wait_until(lambda: (rig.desk / "children").exists() or remote.done())
        hung = int((rig.desk / "starts").read_text().splitlines()[2].split()[0])
        worker = psutil.Process(hung).parent()
        assert worker in psutil.Process().children(recursive=True)
        worker.kill()
    wait_until(lambda: not rig.survivors(), 20)
    rig.write()
    local = rig.run(max_runs=30, batch=2, out=tmp_path / "local", cache=tmp_path / "cache")
    assert digits(remote.result()) == digits(local)
    assert remote.result().runs.lost == 0


def test_ending_the_campaign_ends_the_solvers_on_the_workers(rig, on_dask):
    rig.plan("True: hang")
    campaign = rig.launch()
    try:
        wait_until((rig.desk / "children").exists)
    finally:
        campaign.kill()
        campaign.communicate()
    wait_until(lambda: not rig.survivors(), 30)
    assert len(rig.starts) <= 2


def test_a_lost_runs_folder_comes_home(rig, on_dask):
    rig.plan("True: crash")
    assert "segment 7" in rig.run(**FEW).warnings[0]
    assert "segment 7" in next(rig.out.glob("lost-runs/*/solver.log")).read_text()


def test_a_large_input_reaches_workers_that_cannot_see_the_disk(rig, on_dask, monkeypatch):
    from orchestrator.solving.execution.dask_workers import SchedulerWorkers

    real, whole = SchedulerWorkers.call, []

    def with_unseen_paths(workers, run, function, job, *arguments):
        mesh = job.deck.fixed["mesh.dat"]
        whole.append(mesh.data is not None)
        job.deck.fixed["mesh.dat"] = replace(mesh, source=mesh.source and Path("/not/mounted/here"))
        return real(workers, run, function, job, *arguments)

    monkeypatch.setattr(SchedulerWorkers, "call", with_unseen_paths)
    (rig.folder / "mesh.dat").write_text("m" * 2_000_000)
    on_dask(files=["mesh.dat"], before=[["python", "-S", "-c", "assert len(open('mesh.dat').read()) == 2e6"]])
    result = rig.run(**FEW)
    assert (result.runs.solved, result.runs.lost) == (6, 0)
    assert 1 <= sum(whole) < 6


def test_a_replay_needs_no_cluster_and_an_unknown_interface_is_named(rig):
    rig.run(**FEW)
    interface = next(iter(psutil.net_if_addrs()))
    rig.write(run={"workers": 2, "cluster": {"queue": "pbs", "interface": interface}})
    assert rig.run(**FEW).runs.cached == 6
    rig.write(run={"workers": 2, "cluster": {"queue": "pbs", "interface": "nowhere0"}})
    with pytest.raises(orchestrator.InputError, match="not on this machine"):
        rig.run(**FEW)


def kill_a_worker(cluster, cache):
    wait_until(lambda: len(list(cache.glob("runs/*/*"))) > 10)
    psutil.Process(cluster.workers[0].pid).kill()


@needs_ccx
@needs_slurm
def test_the_truss_has_the_same_digits_locally_on_dask_and_through_slurm(cli, cluster, tmp_path):
    cli("example", "truss", "--out", tmp_path)
    study = yaml.safe_load((tmp_path / "study.yaml").read_text())

    def flags(place, settings):
        (tmp_path / f"{place}.yaml").write_text(yaml.safe_dump({**study, "run": settings}, sort_keys=False))
        return [tmp_path / f"{place}.yaml", "--batch", "2", "--cache", tmp_path / f"{place}-cache", "--json"]

    local = cli(*flags("local", {"workers": 3})).json
    with ThreadPoolExecutor(1) as thread:
        killing = thread.submit(kill_a_worker, cluster, tmp_path / "dask-cache")
        dask = cli(*flags("dask", {"workers": 2, "cluster": {"address": cluster.scheduler_address}})).json
    killing.result()
    queue = {"workers": 2, "cluster": {"queue": "slurm", "interface": "lo", "memory": "1 GB"}}
    command = ["bash", SLURM, sys.executable, "-m", "orchestrator", *flags("slurm", queue), "--for", "4min"]
    slurm = json.loads(subprocess.run(command, stdout=subprocess.PIPE, cwd=tmp_path, check=True).stdout)
    assert local["status"] == "converged"
    assert digits(local) == digits(dask) == digits(slurm)
    assert local["runs"] == dask["runs"] == slurm["runs"]
    logs = "".join(path.read_text() for path in (tmp_path / "slurm.results" / "cluster-logs").iterdir())
    assert "tls://127.0.0.1" in logs
    assert "tcp://" not in logs
    assert not list(tmp_path.rglob("keys-*"))


@needs_slurm
def test_jobs_that_end_in_mid_campaign_change_no_digit_whatever_the_folder_is_called(tmp_path, monkeypatch):
    rig = Rig(tmp_path / "R&D's $HOME (2)")
    monkeypatch.setenv("SCRIPTED_DESK", str(rig.desk))
    local = rig.run(batch=2, max_runs=30, out=tmp_path / "local", cache=tmp_path / "cache")
    before = len(rig.starts)
    ending = "os.system('scancel $SLURM_JOB_ID') == 0"
    rig.plan(f"start - {before} in (3, 10, 17) and {ending}: sleep 60")
    queue = {"queue": "slurm", "interface": "lo", "memory": "1 GB", "walltime": "10 min"}
    rig.write(run={"workers": 2, "retries": 0, "cluster": queue})
    flags = ["--batch", "2", "--max-runs", "30", "--for", "4min", "--json"]
    command = ["bash", SLURM, sys.executable, "-m", "orchestrator", rig.study, *flags]
    ended = subprocess.run(command, capture_output=True, text=True, cwd=rig.folder)
    assert "Traceback" not in ended.stderr
    slurm = json.loads(ended.stdout)
    assert digits(slurm) == digits(local)
    assert slurm["runs"]["lost"] == 0
    assert len(rig.starts) >= before + slurm["runs"]["total"] + 3
    assert sum("CANCELLED" in path.read_text() for path in rig.out.glob("cluster-logs/*.out")) >= 3
