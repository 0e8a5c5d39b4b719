"""Designs and curves against known answers: python -m benchmarks.designs --help

Each problem is a black box that gives its margins to 7 digits and counts its calls.
"""

import statistics
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click
import numpy as np
import yaml
from scipy.special import ndtri

import orchestrator
from benchmarks.black_box import BlackBox, choose_problems
from orchestrator.campaign.limit_states import LimitStates
from orchestrator.campaign.loading import open_study

PROBLEMS = yaml.safe_load((Path(__file__).parent / "problems" / "designs.yml").read_text(encoding="utf-8"))
GIRDER_LOADS = {"from": 14, "to": 50, "steps": 9}


class DesignBox:
    """The model of a problem. `study` is the problem as its user would write it, and holds no formula."""

    def __init__(self, problem: Mapping[str, Any]) -> None:
        self.hidden, self.calls = open_study(problem["study"]), 0
        self.study = {
            **problem["study"],
            "limit_states": {name: f"margin_{name}" for name in self.hidden.limit_states},
        }

    def __call__(self, values: Mapping[str, float]) -> dict[str, float]:
        self.calls += 1
        return {
            f"margin_{name}": float(f"{each(values):.7g}") for name, each in self.hidden.limit_states.items()
        }

    def true_beta(self, constants: Mapping[str, float]) -> float:
        """Of the system or the worst limit state, from 2 million samples of a normal density twice as wide."""
        study, rng = self.hidden.with_constants(constants), np.random.default_rng(0)
        points = 2 * rng.standard_normal((2_000_000, len(study.space.names)))
        weights = 2.0 ** points.shape[1] * np.exp(-3 / 8 * (points**2).sum(axis=1))
        values = LimitStates(study)(study.space.to_physical(points), {})
        margins = values if study.design and study.design.for_each else study.system(values)[:, None]
        return float(-ndtri((weights @ (margins <= 0)).max() / len(points)))


def design_row(name: str, seeds: int, *, rival: bool) -> str:
    problem, runs, errors, shortfalls, met, factors = PROBLEMS[name], [], [], [], 0, []
    for seed in range(seeds):
        box = DesignBox(problem)
        result = orchestrator.run(box.study, model=box, seed=seed, workers=1, max_runs=1000).to_dict()
        runs.append(box.calls)
        errors.append(result["design"]["cost"] / problem["exact"] - 1)
        shortfalls.append(box.true_beta(result["design"]["values"]) - result["target"]["beta"])
        met += (result["status"], result["target"]["verdict"]) == ("converged", "met")
        found = result["design_points"][0]["partial_factors"] if "factors" in problem else {}
        factors += [
            abs(found[variable] - printed) for variable, printed in problem.get("factors", {}).items()
        ]
    cells = [name, f"{statistics.median(runs):g}", f"{100 * min(errors):+.2f} to {100 * max(errors):+.2f} %"]
    cells += [f"{min(shortfalls):+.3f}", f"{met}/{seeds}", f"{max(factors):.3f}" if factors else ""]
    if rival:
        from benchmarks.openturns_rival import form_design

        box = DesignBox(problem)
        values, cost = form_design(box)
        shortfall = box.true_beta(values) + ndtri(box.hidden.target_pf)
        cells.append(f"{box.calls:,} runs, {100 * (cost / problem['exact'] - 1):+.2f} %, {shortfall:+.3f}")
    return f"| {' | '.join(cells)} |"


def wave_curve(seeds: int) -> str:
    problem, runs, errors, held = PROBLEMS["wave_run_up"], [], [], []
    for seed in range(seeds):
        box = DesignBox(problem)
        curve = orchestrator.run(box.study, model=box, seed=seed, workers=1).to_dict()["curve"]
        runs.append(box.calls)
        for point, exact in zip(curve, problem["exact"], strict=True):
            errors.append(abs(point["pf"] / exact - 1))
            held.append(point["interval"][0] <= exact <= point["interval"][1])
    return (
        f"wave_run_up: a median of {statistics.median(runs):g} runs, largest error {100 * max(errors):.1f} %, "
        f"{sum(held)} of {len(held)} intervals held"
    )


def girder_curve(seeds: int) -> Iterator[str]:
    """The girder's mean load, swept. Its single campaign is in the set `structures`."""
    (problem,) = choose_problems(["girder"])
    runs = []
    for seed in range(seeds):
        box = BlackBox(problem)
        variables = {**box.study["variables"], "q": {**box.study["variables"]["q"], "mean": "load"}}
        study = {
            **box.study,
            "variables": variables,
            "constants": {"load": 30},
            "sweep": {"load": GIRDER_LOADS},
        }
        result = orchestrator.run(study, model=box, seed=seed, workers=1)
        runs.append(box.calls)
        first, *_, last = result.to_dict()["curve"]
        yield (
            f"girder, seed {seed}: {result.status} in {box.calls} runs, pf {first['pf']:.2g} to {last['pf']:.2g}, "
            f"error at the own load {100 * ((result.pf or 0) / problem.reference_pf - 1):+.1f} %"
        )
    yield f"girder: a median of {statistics.median(runs):g} runs"


@click.command()
@click.argument("names", nargs=-1, type=click.Choice([*PROBLEMS, "girder"]))
@click.option("--seeds", type=click.IntRange(1), default=10, show_default=True)
@click.option(
    "--rival", is_flag=True, help="Also OpenTURNS's FORM inside scipy's SLSQP. Needs the extra 'compare'."
)
def main(names: tuple[str, ...], seeds: int, rival: bool) -> None:
    """Run the problems with these NAMES, or all."""
    names = names or (*PROBLEMS, "girder")
    heads = ["Problem", "Median runs", "Cost over the exact", "Least true beta over the target", "Met"]
    heads += ["Largest error in a factor", *["OpenTURNS FORM in SLSQP"] * rival]
    if designs := [name for name in names if "design" in PROBLEMS.get(name, {}).get("study", {})]:
        click.echo(f"| {' | '.join(heads)} |\n| --- {'| --: ' * (len(heads) - 1)}|")
    for name in designs:
        click.echo(design_row(name, seeds, rival=rival))
    if "wave_run_up" in names:
        click.echo(wave_curve(seeds))
    for line in girder_curve(seeds) if "girder" in names else ():
        click.echo(line)


if __name__ == "__main__":
    main()
