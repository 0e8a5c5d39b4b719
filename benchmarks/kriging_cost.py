"""What adis-kriging costs in rounds, time and memory: python -m benchmarks.kriging_cost [NAME ...]

NAME is rounds, step, profile, campaign, small_field or large_field. Times are processor time on one thread.
"""

import cProfile
import pstats
import statistics
import sys
import time
from collections.abc import Mapping

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

import orchestrator
from benchmarks.black_box import BlackBox, choose_problems
from orchestrator.methods.kriging.adis_kriging import learn
from orchestrator.methods.kriging.fields.field_state import FieldState
from orchestrator.methods.kriging.state import SurrogateState
from orchestrator.methods.kriging.training_set import TrainingSet
from orchestrator.methods.protocol import Array, Observations, Problem
from orchestrator.probability.marginal import Marginal
from orchestrator.probability.space import Space

VARIABLES, POINTS = 40, 300
LOGNORMAL = {"mean": 1.0, "std": 0.2}
"""Variables that are not normal double the search for parameters."""


def margin(physical: Array) -> Array:
    """Two modes in one function, so that the surrogate never settles."""
    half = VARIABLES // 2
    return 23 - np.maximum(physical[..., :half].sum(axis=-1), physical[..., half:].sum(axis=-1))


class DirectRuns:
    """As much of Runs as a learning step uses."""

    batch, remaining = 1, 10**6

    def __init__(self, space: Space) -> None:
        self._space = space

    def explore(self, points: Array) -> Observations:
        return Observations(points, margin(self._space.to_physical(points))[:, None])


def rounds(seeds: int = 20) -> str:
    """The truss: a round fills the workers once."""
    (truss,) = choose_problems(["truss40"])
    lines = ["| Batch | Median runs | Most runs | Median rounds | Most rounds | Largest error in beta |"]
    lines.append("| --: " * 6 + "|")
    for batch in (1, 2, 8):
        box = BlackBox(truss)
        results = [orchestrator.run(box.study, model=box, seed=seed, batch=batch) for seed in range(seeds)]
        runs = [result.runs.total for result in results]
        filled = [result.to_dict()["details"]["rounds"] for result in results]
        error = max(abs((result.beta or 0.0) - 3.311) for result in results)
        cells = batch, statistics.median(runs), max(runs), statistics.median(filled), max(filled)
        lines.append(f"| {' | '.join(f'{cell:g}' for cell in cells)} | {error:.3f} |")
    return "\n".join(lines)


def step(steps: int = 10) -> str:
    """Fit, integrate and choose. The first step searches for every parameter from nothing."""
    space = Space(
        [f"x{index}" for index in range(VARIABLES)], [Marginal("lognormal", **LOGNORMAL)] * VARIABLES
    )
    rng, runs = np.random.default_rng(0), DirectRuns(space)
    earlier = runs.explore(rng.normal(0.3, 1.0, (POINTS, VARIABLES)))
    training = TrainingSet(Problem(space, ("g",), lambda values: values[..., 0], earlier), runs, rng)  # type: ignore[arg-type]
    times = [time.process_time()]
    state = SurrogateState(training, FieldState(training, []), rng)
    for _ in range(steps):
        learn(state)
        times.append(time.process_time())
    first, *later = np.diff(times)
    return f"{VARIABLES} variables, {POINTS} points: first step {first:.2f} s, later ones at most {max(later):.2f} s"


def profile() -> str:
    with cProfile.Profile() as profiler:
        figures = step()
    pstats.Stats(profiler).strip_dirs().sort_stats("cumulative").print_stats(20)
    return f"Under the profiler, {figures}"


def campaign(max_runs: int = 2000) -> str:
    """A whole campaign that spends its budget, with the longest pause between two runs."""
    times = []

    def model(values: Mapping[str, float]) -> dict[str, float]:
        times.append(time.process_time())
        return {"margin": float(margin(np.array(list(values.values()))))}

    study = {
        "variables": {"x": {"distribution": "lognormal", **LOGNORMAL, "count": VARIABLES}},
        "limit_states": {"g": "margin"},
    }
    result = orchestrator.run(study, model=model, max_runs=max_runs, target_cov=0.005, batch=1)
    return (
        f"{VARIABLES} variables, {result.runs.total} runs: {time.process_time() - times[0]:.0f} s in all, "
        f"at most {np.diff(times).max():.1f} s between runs, peak memory {_peak_memory() / 1e6:.0f} MB"
    )


def large_field(places: int = 200_000, max_runs: int = 150) -> str:
    """A strip with 20 zones of thickness under 9 loads, and a strength. Each zone is a rival hot spot."""
    along = np.linspace(0, 1, places)
    influence = np.array([1 + 0.6 * np.sin(np.pi * (number + 1) * along + number) for number in range(9)])
    influence *= (1 + 0.05 * np.cos(40 * np.pi * along + np.pi)) / influence.sum(axis=0)
    zone, times = np.minimum(20 * along, 19).astype(int), []

    def model(values: Mapping[str, float]) -> dict[str, Array]:
        times.append(time.process_time())
        loads, thickness = (
            [values[f"{name}{n + 1}"] for n in range(count)] for name, count in (("P", 9), ("t", 20))
        )
        return {"stress": np.array(loads) @ influence / np.array(thickness)[zone] ** 2}

    variables = {
        "P": {"distribution": "gumbel", "mean": 205, "cov": 0.2, "count": 9},
        "t": {"distribution": "lognormal", "mean": 1, "cov": 0.04, "count": 20},
        "fy": {"distribution": "lognormal", "mean": 355, "cov": 0.06},
    }
    study = {"variables": variables, "limit_states": {"g": "fy - max(stress)"}}
    # The tight target keeps it learning until the runs are used up.
    result = orchestrator.run(study, model=model, max_runs=max_runs, target_cov=0.02, batch=16, workers=1)
    pauses = np.diff(times)
    return (
        f"{places:,} places, 30 variables, {result.runs.total} runs: at most {pauses.max():.1f} s to choose a batch, "
        f"{pauses.sum():.0f} s for all, {time.process_time() - times[-1]:.0f} s for the result and its map, "
        f"peak memory {_peak_memory() / 1e6:.0f} MB"
    )


def small_field() -> str:
    return large_field(20_000)


def _peak_memory() -> int:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


if __name__ == "__main__":
    benchmarks = {
        benchmark.__name__: benchmark
        for benchmark in (rounds, step, profile, campaign, small_field, large_field)
    }
    with threadpool_limits(1):
        for chosen in sys.argv[1:] or benchmarks:
            print(benchmarks[chosen](), flush=True)  # type: ignore[operator]
