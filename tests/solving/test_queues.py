"""Jobs that fail, end and run out of time, in a stand-in queue on this machine. Dask is on loopback only."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

from tests.rig import digits, wait_until

pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the stand-in queue needs Linux")

FEW = {"method": "mc", "max_runs": 3, "time_limit": 120}
SUBMIT = """n=$(( $(ls "$QUEUE" | grep -c '^job.*sh$') + 1 )); cat "${1:-/dev/stdin}" > "$QUEUE/job$n.sh"
if [ "$n" -gt "${VANISH:-0}" ]; then
  JOB=$n timeout "${WALL:-100}" bash "$QUEUE/job$n.sh" > /dev/null 2>&1 < /dev/null &
  echo $! > "$QUEUE/pid$n"
fi
echo "Job <$n> is submitted"
"""
CANCEL = 'p=$(cat "$QUEUE/pid$1") && grep -qa "$QUEUE/job$1.sh" "/proc/$p/cmdline" && kill "$p"'
LIST = 'for f in "$QUEUE"/pid*; do [ -e "$f" ] && echo "${f##*pid} RUNNING"; done; true'


@pytest.fixture
def queue(rig, tmp_path, monkeypatch):
    folder = tmp_path / "queue"
    folder.mkdir()
    for names, text in (
        ("sbatch qsub bsub", SUBMIT),
        ("scancel qdel bkill", CANCEL),
        ("squeue qstat bjobs", LIST),
    ):
        for name in names.split():
            (folder / name).write_text(f"#!/bin/bash\n{text}\n")
            (folder / name).chmod(0o755)
    monkeypatch.setenv("QUEUE", str(folder))
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    yield folder
    # A real queue follows SIGTERM with SIGKILL, and a worker with no nanny can hang after the first.
    for process in psutil.process_iter(["cmdline"]):
        words = process.info["cmdline"] or []
        if "distributed.cli.dask_worker" in words and any(word.startswith(f"{tmp_path}/") for word in words):
            with suppress(psutil.NoSuchProcess):
                process.kill()


def write(rig, *prologue, model=(), retries=0, **keys):
    options = {"job_script_prologue": list(prologue), "nanny": False}
    cluster = {"queue": "slurm", "interface": "lo", "options": options, **keys}
    rig.write(model=model, run={"workers": 1, "retries": retries, "cluster": cluster})


def jobs(queue):
    return len(list(queue.glob("job*.sh")))


@pytest.mark.parametrize("kind", ["slurm", "pbs", "lsf"])
def test_jobs_that_never_connect_stop_the_campaign_with_their_log(rig, queue, cli, kind):
    write(rig, "echo no module named calculix >&2", "exit 1", queue=kind)
    ended = cli(rig.study, "--for", "60s", "--json")
    assert (ended.code, jobs(queue)) == (1, 3)
    assert "3 jobs in a row ended before their workers connected" in ended.json["error"]
    assert "no module named calculix" in ended.json["error"]


def test_a_job_that_vanishes_and_one_that_fails_are_replaced(rig, queue, monkeypatch):
    monkeypatch.setattr("orchestrator.solving.execution.queues.jobs._LISTING_SECONDS", 0.1)
    monkeypatch.setenv("VANISH", "1")
    write(rig, '[ "$JOB" = 2 ] && exit 1', queue="sge")
    result = rig.run(**FEW)
    assert (result.runs.solved, result.runs.lost, jobs(queue)) == (3, 0, 3)


def test_a_job_that_the_queue_refuses_stops_the_campaign_with_the_reason(rig, queue, cli):
    (queue / "sbatch").write_text("#!/bin/sh\necho invalid partition >&2; exit 1\n")
    write(rig, model={"timeout": "2h"})
    ended = cli(rig.study)
    assert ended.code == 1
    assert "invalid partition" in ended.out + ended.err
    assert "default walltime of 00:30:00, which is too short" in " ".join((ended.out + ended.err).split())


@pytest.mark.parametrize("model", [{"timeout": 900}, {}], ids=["timeout", "earlier runs"])
def test_no_run_begins_in_a_job_with_too_little_time_left(rig, queue, monkeypatch, model):
    from orchestrator.solving.execution.queues.jobs import QueueJob

    # Each run ages its job by half of what it had to spare, so that the third run finds too little.
    spare = 1000 - 30 - model.get("timeout", 0)
    monkeypatch.setattr(QueueJob, "age", property(lambda job: job.runs * spare / 2 + 0.001 * (job.runs > 0)))
    write(rig, model=model, walltime=1000)
    result = rig.run(**FEW)
    assert (result.runs.solved, len(rig.starts), jobs(queue)) == (3, 3, 2)


def test_a_run_that_outlasts_a_whole_job_is_started_once_and_names_the_walltime(rig, queue, monkeypatch):
    from orchestrator.solving.execution.queues.jobs import QueueJob

    monkeypatch.setattr(QueueJob, "age", property(lambda job: 1800 * job.has_ended))
    end_job = ["bash", "-c", 'echo >> "$QUEUE/starts"; scancel "$JOB"; sleep 60']
    write(rig, model={"before": [end_job]}, retries=2, walltime="30 min")
    result = rig.run(**FEW | {"max_runs": 1})
    assert "a walltime of 00:30:00" in str(result.to_dict())
    assert (queue / "starts").read_text() == "\n"


def test_a_solver_that_the_queue_ends_before_its_worker_has_not_collapsed(rig, queue, tmp_path):
    local = rig.run(**FEW, out=tmp_path / "local", cache=tmp_path / "cache")
    end_job = 'env -u ORCHESTRATE_RUN setsid sh -c "(sleep 0.2; scancel 1) &"'
    rig.plan(f"os.environ['JOB'] == '1' and os.system({end_job!r}) == 0: collapse")
    write(rig)
    assert digits(rig.run(**FEW)) == digits(local)
    assert len(rig.starts) == 3 + 4
    wait_until(lambda: not rig.survivors(), 20)


def test_a_waiting_job_is_left_in_the_queue_and_its_reason_is_shown(rig, queue, monkeypatch, caplog):
    monkeypatch.setattr("orchestrator.solving.execution.queues.jobs._LISTING_SECONDS", 0.1)
    monkeypatch.setattr("orchestrator.solving.execution.queues.workers.QUIET_POLLS", 1)
    monkeypatch.setenv("VANISH", "9")
    (queue / "squeue").write_text('#!/bin/sh\necho >> "$QUEUE/asked"; echo 1 PENDING PartitionTimeLimit\n')
    write(rig)
    pytest.importorskip("dask_jobqueue")  # It sets a signal handler, which only the main thread may do.
    with ThreadPoolExecutor(1) as thread:
        campaign = thread.submit(rig.run, **FEW)
        wait_until(lambda: "1 PENDING PartitionTimeLimit" in caplog.text)
        wait_until(lambda: len((queue / "asked").read_text()) > 3)
        assert jobs(queue) == 1
        (queue / "squeue").write_text("#!/bin/sh\n")
    assert "3 jobs in a row ended" in campaign.result().to_dict()["error"]
