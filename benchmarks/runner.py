"""What the runner itself costs. Run it on an idle machine: python -m benchmarks.runner [NAME ...]"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import yaml

import orchestrator
from orchestrator.campaign.journal import read_history
from orchestrator.campaign.loading import make_model_spec, open_study
from orchestrator.solving.decks.inputs import copy_inputs

TRUSS = Path(__file__).parents[1] / "sample_models" / "truss"
NAP = "{ read total; read nap; } < deck.txt; sleep $nap"
NORMAL = {"distribution": "normal", "mean": 0, "std": 1}


def shell_study(folder: Path, script: str, method: dict[str, object], **model: object) -> dict[str, object]:
    """A model that costs next to nothing: the template does the sum, and the shell only copies it."""
    (folder / "deck.txt.j2").write_text(
        "{{ x + y }}\n{{ 0.09 * (1 + (x * 1e6 + y * 1e5) % 8) }}\n", encoding="ascii"
    )
    return {
        "variables": {"x": NORMAL, "y": NORMAL},
        "model": {
            "solver": "command",
            "command": ["sh", "-c", script],
            "deck": str(folder / "deck.txt.j2"),
            "responses": {"total": {"file": "out.txt", "regex": r"\A(\S+)"}},
            **model,
        },
        "limit_states": {"g": "3 - total"},
        "method": method,
    }


def overhead(folder: Path) -> str:
    """The sample's own decks, and the same in 50 increments for a run that is not quite so short."""
    cases = [(folder / "quick", 300, ""), (folder / "slow", 40, ", DIRECT\n0.02, 1.")]
    return "\n".join(against_bare_loop(*case) for case in cases)


def against_bare_loop(folder: Path, runs: int, increments: str, workers: int = 2) -> str:
    """The truss decks through the runner, against a bare loop of ccx on the same decks, in turns."""
    study = Path(shutil.copytree(TRUSS, folder / "truss")) / "study.yaml"
    deck = study.with_name("truss.inp.j2")
    deck.write_text(deck.read_text("ascii").replace("*STATIC", f"*STATIC{increments}"), "ascii")
    loaded = open_study(study)
    model_spec = make_model_spec(loaded)
    assert model_spec is not None

    def bare(place: Path) -> None:
        environment = {**os.environ, "OMP_NUM_THREADS": "1"}
        subprocess.run(
            ["ccx", "-i", "job"], cwd=place, stdout=subprocess.DEVNULL, env=environment, check=True
        )

    ours, theirs = [], []
    for turn in range(3):
        began = time.perf_counter()
        result = orchestrator.run(study, method="mc", max_runs=runs, workers=workers, seed=turn)
        ours.append(time.perf_counter() - began)
        assert result.out is not None
        assert result.runs.solved == runs
        places = [folder / f"bare{turn}" / str(number) for number in range(runs)]
        for place, entry in zip(
            places, read_history(result.out / "journal.jsonl").entries.values(), strict=True
        ):
            copy_inputs(
                model_spec.deck(dict(zip(loaded.space.names, entry.physical.tolist(), strict=True))).inputs,
                place,
            )
        began = time.perf_counter()
        with ThreadPoolExecutor(workers) as threads:
            list(threads.map(bare, places))
        theirs.append(time.perf_counter() - began)
    began = time.perf_counter()
    replay = orchestrator.run(
        study, method="mc", max_runs=runs, workers=workers, seed=0, out=folder / "replay"
    )
    rate = replay.runs.cached / (time.perf_counter() - began)
    return (
        f"{runs} truss decks, {workers} at a time: {statistics.median(ours):.1f} s against "
        f"{statistics.median(theirs):.1f} s bare, ratio {sum(ours) / sum(theirs):.2f}; replayed at {rate:.0f} runs/s"
    )


def busy(folder: Path, workers: int = 8) -> str:
    """The share of the campaign's whole time that workers spend in runs of 0.09 to 0.81 s."""
    shares = []
    for name, target in (("ds", 0.05), ("fs", 0.002)):
        script = f"{NAP}; echo $nap >> {folder / name}.log; cp deck.txt out.txt"
        study = shell_study(folder, script, {"name": name, "target_cov": target, "max_runs": 2000})
        began = time.perf_counter()
        result = orchestrator.run(study, out=folder / name, cache=folder / name / "cache", workers=workers)
        seconds = time.perf_counter() - began
        slept = sum(map(float, (folder / f"{name}.log").read_text(encoding="ascii").split()))
        shares.append(
            f"{name} {slept / workers / seconds:.1%} ({result.runs.total} runs used, {result.runs.unused} not)"
        )
    return f"{workers} workers busy: {', '.join(shares)}"


def scaling(folder: Path) -> str:
    """Time for each run and peak memory, of a short campaign and a long one, each in a process of its own."""
    lines = []
    for runs in (2000, 20000):
        study = shell_study(
            folder, "cp deck.txt out.txt", {"name": "ds", "target_cov": 1e-4, "max_runs": runs}
        )
        path = folder / f"{runs}.yaml"
        path.write_text(yaml.safe_dump(study), encoding="utf-8")
        command = [path, "--cache", folder / f"cache{runs}", "--workers", "2"]
        (seconds, memory), (replay, _) = measure(command), measure(command)
        lines.append(
            f"{runs:,} runs: {1000 * seconds / runs:.1f} ms a run, {memory / 1e6:.0f} MB; "
            f"replayed at {runs / replay:,.0f} runs/s"
        )
    return "; ".join(lines)


def large_files(folder: Path) -> str:
    """A 200 MB input over 50 runs, and one value from a 500 MB CalculiX output."""
    with (folder / "mesh.dat").open("wb") as mesh:
        for _ in range(200):
            mesh.write(os.urandom(10**6))
    study = shell_study(
        folder, "cp deck.txt out.txt", {"name": "mc", "max_runs": 50}, files=[str(folder / "mesh.dat")]
    )
    before = psutil.Process().io_counters()
    orchestrator.run(study, out=folder / "out", cache=folder / "cache")
    after = psutil.Process().io_counters()
    rows = "".join(f"{node:10d}  1.000000E-03  2.000000E-03  3.000000E-03\n" for node in range(1, 100_001))
    with (folder / "job.dat").open("w", encoding="ascii") as output:
        for step in range(1, 96):
            output.write(f"\n displacements (vx,vy,vz) for set NALL and time  {step / 100:.7E}\n\n{rows}")
    response = "{result: displacement, node: 99999, component: z}"
    seconds, memory = measure(["read", folder / "job.dat", "--solver", "calculix", "--response", response])
    return (
        f"50 runs with a 200 MB input: {(after.read_chars - before.read_chars) / 1e6:.0f} MB read and "
        f"{(after.write_chars - before.write_chars) / 1e6:.0f} MB written in all; one value from "
        f"{(folder / 'job.dat').stat().st_size / 1e6:.0f} MB in {seconds:.0f} s and {memory / 1e6:.0f} MB"
    )


def start_up(folder: Path) -> str:
    return f"orchestrate --help: {statistics.median(measure(['--help'])[0] for _ in range(9)):.2f} s"


def measure(arguments: list[object]) -> tuple[float, int]:
    """A command's seconds and peak memory."""
    command = [sys.executable, "-m", "orchestrator", *map(str, arguments)]
    began, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.01)
    assert process.returncode in (0, 3), command
    return time.perf_counter() - began, peak


if __name__ == "__main__":
    benchmarks = {
        benchmark.__name__: benchmark for benchmark in (start_up, overhead, busy, scaling, large_files)
    }
    for chosen in sys.argv[1:] or benchmarks:
        with tempfile.TemporaryDirectory() as scratch:
            print(benchmarks[chosen](Path(scratch)), flush=True)
