"""What each queue is asked for. Nothing is submitted here."""

import math
import shlex
import subprocess
import sys
from contextlib import nullcontext
from itertools import pairwise
from unittest.mock import Mock

import pytest

from orchestrator.errors import InputError
from orchestrator.solving.execution.launcher import mpi_ranks, threads_per_rank
from orchestrator.solving.settings import ClusterSettings, ModelSettings

pytest.importorskip("distributed")

from orchestrator.solving.execution.queues.scheduler import listening_options
from orchestrator.solving.execution.queues.script import JobFiles, JobScripts

QUEUES = ["slurm", "pbs", "lsf", "sge"]
MPI = ["mpirun", "-np", "{cores}"]


def model(**keys):
    return ModelSettings(solver="calculix", deck="a.inp", **keys)


def scripts(queue, model_keys=(), **keys):
    return JobScripts(ClusterSettings(queue=queue, interface="lo", **keys), model(**dict(model_keys)))


def script(made, folder):
    return made.script("tls://127.0.0.1:1", JobFiles("job", folder, folder))


def requests(made, folder):
    return [line.partition(" ")[2] for line in script(made, folder).splitlines()[1:] if line.startswith("#")]


@pytest.mark.parametrize("queue", QUEUES)
@pytest.mark.parametrize(
    "name",
    ["My Models", "a $HOME b", "it's", 'a "b"', "R&D;x", "$(touch hit)`touch hit`", "50%j #1, a:b\\c", "é*"],
)
def test_paths_reach_the_worker_and_the_queue_whole(queue, name, tmp_path):
    folder = tmp_path / name
    folder.mkdir()
    python = folder / "python"
    python.write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    python.chmod(0o755)
    made = scripts(queue, options={"python": str(python), "local_directory": "$SCRATCH/my runs"})
    environment = {"SCRATCH": "/a b", "PATH": "/usr/bin:/bin"}
    ended = subprocess.run(
        ["bash", "-c", script(made, folder)], capture_output=True, text=True, cwd=tmp_path, env=environment
    )
    words = (ended.stdout or (folder / "job.log").read_text()).splitlines()
    after = dict(pairwise(words))
    assert after["--tls-ca-file"] == after["--tls-cert"] == str(folder / "cert")
    assert after["--tls-key"] == str(folder / "key")
    assert after["--local-directory"] == "/a b/my runs"
    assert (folder / "job.began").exists()
    assert (folder / "job.ended").exists()
    assert list(tmp_path.iterdir()) == [folder]
    logs = [shlex.split(line)[1:] for line in requests(made, folder) if line[:2] in ("-o", "-e")]
    if logs == [["/dev/null"]] * 2:
        assert name != "My Models"
        assert (folder / "job.log").exists()
    else:
        assert logs == [[str(folder / "job.out")]] * 2


@pytest.mark.parametrize(
    ("queue", "launcher", "options", "wanted", "unwanted"),
    [
        ("sge", [], {}, ["-pe smp 16", "-l mem_free=4096M"], []),
        ("sge", [], {"job_extra_directives": ["-pe mpi 32"]}, ["-l mem_free=2048M"], ["-pe smp 16"]),
        ("sge", [], {"resource_spec": "m_mem_free=4G"}, ["-pe smp 16"], ["-l mem_free=4096M"]),
        ("slurm", [], {}, ["-n 1", "--cpus-per-task=16", "--mem=64G"], []),
        ("slurm", MPI, {}, ["-N 1", "-n 16", "--cpus-per-task=1"], ["-n 1", "--cpus-per-task=16"]),
        ("slurm", ["mpiexec", "-n", "4"], {}, ["-n 4", "--cpus-per-task=4"], ["-n 1"]),
        ("slurm", MPI, {"job_extra_directives": ["--ntasks=8"]}, ["--ntasks=8"], ["-n 16"]),
        ("pbs", MPI, {}, ["-l select=1:ncpus=16:mpiprocs=16:ompthreads=1:mem=64GB"], []),
        ("pbs", MPI, {"resource_spec": "select=1:ncpus=8:mem=1GB"}, ["-l select=1:ncpus=8:mem=1GB"], []),
        ("lsf", MPI, {}, ["-n 16", '-R "span[hosts=1]"'], []),
    ],
)
def test_a_job_asks_for_its_cores_and_memory(queue, launcher, options, wanted, unwanted, tmp_path):
    made = scripts(queue, {"cores": 16, "launcher": launcher}, memory=64 * 2**30, options=options)
    asked = set(requests(made, tmp_path))
    assert asked >= set(wanted)
    assert asked.isdisjoint(unwanted)


@pytest.mark.parametrize(
    ("launcher", "ranks"),
    [
        ("", 1),
        ("singularity exec solver.sif", 1),
        ("mpirun -np {cores}", 8),
        ("/opt/mpi/bin/mpiexec.hydra", 8),
        ("env A=1 mpirun --bind-to core -n 2", 2),
        ("srun --ntasks={cores}", 8),
        ("srun --mpi=pmix", 8),
        ("srun", 1),
        ("srun -n1 -c {cores}", 1),
    ],
)
def test_ranks_and_their_threads_fill_the_cores(launcher, ranks):
    settings = model(cores=8, launcher=launcher.split())
    assert (mpi_ranks(settings), threads_per_rank(settings)) == (ranks, 8 // ranks)


@pytest.mark.parametrize(
    ("queue", "options", "seconds"),
    [
        *((queue, {}, 1800) for queue in QUEUES),
        *((queue, {"walltime": text}, 28800) for queue in QUEUES for text in ("8h", "08:00:00")),
        ("slurm", {"walltime": 90}, 5400),
        ("slurm", {"walltime": "10:30"}, 630),
        ("slurm", {"walltime": "1-12"}, 129600),
        ("slurm", {"walltime": "1-0:30"}, 88200),
        ("slurm", {"walltime": "UNLIMITED"}, math.inf),
        ("slurm", {"job_directives_skip": ["-t "]}, math.inf),
        ("slurm", {"job_extra_directives": ["--time=2:00:00", "--time-min=5"]}, 7200),
        ("pbs", {"walltime": 90}, 90),
        ("pbs", {"resource_spec": "nodes=1,walltime=2:00:00"}, 7200),
        ("sge", {"job_extra_directives": ["-l h_rt=7200"]}, 7200),
        ("lsf", {"walltime": "10:30"}, 37800),
        ("lsf", {"job_extra_directives": ["-W 120"]}, 7200),
    ],
)
def test_a_walltime_is_read_as_its_queue_reads_it(queue, options, seconds):
    walltime = scripts(queue, options=options).walltime
    assert (walltime.seconds, walltime.is_default) == (seconds, not options)


def test_a_walltime_is_written_as_each_queue_wants_it(tmp_path):
    wanted = ["-t 36:00:00", "-l walltime=36:00:00", "-W 36:00", "-l h_rt=36:00:00"]
    for queue, request in zip(QUEUES, wanted, strict=True):
        assert request in requests(scripts(queue, walltime=36 * 3600), tmp_path)


def test_a_run_needs_its_timeout_or_else_more_than_runs_have_taken():
    walltime = scripts("slurm", walltime=3600).walltime
    assert (walltime.needed(600, 100), walltime.warnings(600)) == (630, ())
    assert walltime.needed(None, 100) == walltime.needed(7200, 100) == 180
    assert "01:00:00, which is too short for the model's 'timeout' of 02:00:00" in walltime.warnings(7200)[0]


@pytest.mark.parametrize(
    ("keys", "listening"),
    [
        ({"interface": "lo", "worker_interface": "ib0"}, {"interface": "lo"}),
        ({"interface": "ib0", "options": {"scheduler_options": {"interface": "lo"}}}, {"interface": "lo"}),
        (
            {"interface": "ib0", "options": {"scheduler_options": {"host": "127.0.0.1"}}},
            {"host": "127.0.0.1"},
        ),
    ],
)
@pytest.mark.skipif(sys.platform != "linux", reason="names Linux's loopback interface")
def test_workers_may_use_an_interface_that_this_machine_lacks(keys, listening, tmp_path):
    settings = ClusterSettings(queue="slurm", **keys)
    assert listening_options(settings) == listening
    assert "--interface ib0" in script(JobScripts(settings, model()), tmp_path)


def test_an_unknown_option_is_named():
    with pytest.raises(InputError, match="'partition'"):
        scripts("slurm", options={"partition": "short"})


@pytest.mark.parametrize("address", [None, "tls://worker"])
def test_failing_jobs_that_overlap_stop_the_campaign_unless_one_has_connected(monkeypatch, tmp_path, address):
    from orchestrator.errors import SolverError
    from orchestrator.solving.execution.queues import jobs

    monkeypatch.setattr(jobs, "QueueCommands", Mock())
    monkeypatch.setattr(jobs.JobPool, "_maintain", lambda _: None)
    pool = jobs.JobPool(Mock(), Mock(), 2, None)
    files = jobs.JobFiles("job", tmp_path, None)
    pool._jobs.append(jobs.QueueJob("1", files, 1800, began=1.0, address=address))
    stops = pytest.raises(SolverError, match="12 jobs in a row") if address is None else nullcontext()
    with stops:
        for _ in range(20):
            pool._count_failure(jobs.QueueJob("2", files, 1800))
    assert pool._paused_until
