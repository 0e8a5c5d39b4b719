"""Designs and curves against known answers: python -m benchmarks.designs --help

Each problem is a black box that gives its margins to 7 digits and counts its calls.
"""

import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np
import yaml
from scipy.special import ndtri

import orchestrator
from benchmarks.black_box import BlackBox, Problem, choose_problems
from benchmarks.references import reference_pf
from orchestrator.campaign.limit_states import LimitStates
from orchestrator.campaign.loading import open_study

PROBLEMS = yaml.safe_load((Path(__file__).parent / "problems" / "designs.yml").read_text(encoding="utf-8"))
GIRDER_LOADS = np.linspace(14, 50, 9).tolist()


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


def curve_row(name: str, make_box: Callable[[], Any], exact: Sequence[float], seeds: int) -> str:
    runs, errors, held, converged = [], [], [], 0
    for seed in range(seeds):
        box = make_box()
        result = orchestrator.run(box.study, model=box, seed=seed, workers=1)
        runs.append(box.calls)
        converged += result.status == "converged"
        for point, pf in zip(result.to_dict()["curve"], exact, strict=True):
            errors.append(abs(point["pf"] / pf - 1))
            held.append(point["interval"][0] <= pf <= point["interval"][1])
    cells = [name, f"{min(exact):.2g} to {max(exact):.2g}", f"{statistics.median(runs):g}"]
    cells += [f"{100 * max(errors):.1f} %", f"{sum(held)}/{len(held)}", f"{converged}/{seeds}"]
    return f"| {' | '.join(cells)} |"


def girder_at(load: float) -> Problem:
    """The girder of the set `structures`, with its mean load as a constant."""
    (problem,) = choose_problems(["girder"])
    variables = {**problem.study["variables"], "q": {**problem.study["variables"]["q"], "mean": "load"}}
    return replace(problem, study={**problem.study, "variables": variables, "constants": {"load": load}})


def swept_girder() -> BlackBox:
    box = BlackBox(girder_at(GIRDER_LOADS[len(GIRDER_LOADS) // 2]))
    box.study["sweep"] = {"load": GIRDER_LOADS}
    return box


def echo_heads(heads: Sequence[str]) -> None:
    click.echo(f"\n| {' | '.join(heads)} |\n| --- {'| --: ' * (len(heads) - 1)}|")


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
        echo_heads(heads)
    for name in designs:
        click.echo(design_row(name, seeds, rival=rival))
    if len(designs) < len(names):
        echo_heads(["Curve", "Probability", "Median runs", "Largest error", "Interval held", "Converged"])
    if "wave_run_up" in names:
        wave = PROBLEMS["wave_run_up"]
        click.echo(curve_row("wave_run_up", lambda: DesignBox(wave), wave["exact"], seeds))
    if "girder" in names:
        exact = [reference_pf(girder_at(load), 0.01)[0] for load in GIRDER_LOADS]
        click.echo(curve_row("girder", swept_girder, exact, seeds))


if __name__ == "__main__":
    main()
