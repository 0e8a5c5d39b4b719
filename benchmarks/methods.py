"""How many runs each method needs, and how right it is: python -m benchmarks.methods --help"""

import json
import statistics
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field
from functools import partial
from itertools import product
from pkgutil import resolve_name
from typing import Any, TextIO

import click
import numpy as np
import yaml
from scipy.special import ndtri

import orchestrator
from benchmarks.black_box import BlackBox, Problem, choose_problems

FAR_OFF = 0.3


@dataclass(frozen=True)
class Answer:
    """What a method said. A rival tool is a `function(box, seed=, max_runs=, **settings)` that returns one."""

    pf: float | None
    interval: tuple[float, float] | None
    status: str
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Trial:
    """One method on one problem with one seed."""

    problem: Problem
    seed: int
    runs: int
    answer: Answer

    @property
    def error(self) -> float:
        """Relative, in the probability. No answer counts as 0."""
        return (self.answer.pf or 0.0) / self.problem.reference_pf - 1

    @property
    def beta_error(self) -> float:
        beta, reference = ndtri([self.answer.pf or 0.0, self.problem.reference_pf])
        return float(abs(beta / reference - 1))

    @property
    def held(self) -> bool:
        interval = self.answer.interval
        return interval is not None and interval[0] <= self.problem.reference_pf <= interval[1]

    @property
    def silently_wrong(self) -> bool:
        return self.answer.status == "converged" and abs(self.error) > FAR_OFF


def read_method(text: str) -> tuple[str, dict[str, Any]]:
    """'adis,safeguard=false' as a name and its settings."""
    name, *pairs = text.split(",")
    if not all("=" in pair for pair in pairs):
        raise orchestrator.InputError(
            f"Write '{text}' as NAME,SETTING=VALUE,..., as in adis,safeguard=false."
        )
    return name, {key: yaml.safe_load(value) for key, _, value in (pair.partition("=") for pair in pairs)}


def run_trial(
    problem: Problem, seed: int, *, method: str, max_runs: int = 5000, merge: bool = False
) -> Trial:
    name, settings = read_method(method)
    box = BlackBox(problem, merge=merge)
    if ":" in name:
        answer = resolve_name(name)(box, seed=seed, max_runs=max_runs, **settings)
    else:
        study = {**box.study, "method": {"name": name, "max_runs": max_runs, **settings}}
        result = orchestrator.run(study, model=box if box.is_needed else None, seed=seed, workers=1)
        answer = Answer(result.pf, result.interval, result.status, result.to_dict().get("details", {}))
        if not box.is_needed:
            return Trial(problem, seed, result.runs.total, answer)
    return Trial(problem, seed, box.calls, answer)


def table(name: str, groups: Sequence[Sequence[Trial]], details: Sequence[str], beta: bool) -> Iterator[str]:
    """Markdown, with a row for each problem's trials and one for all."""
    published = [group[0].problem.published_calls.get(name, "") for group in groups]
    columns: dict[str, list[Any]] = {
        "Problem": [group[0].problem.name for group in groups] + ["All"],
        "Median runs": _with_sum([statistics.median(trial.runs for trial in group) for group in groups]),
    }
    for key in details:
        columns[f"Median {key}"] = _with_sum(
            [statistics.median(trial.answer.details.get(key, 0) for trial in group) for group in groups]
        )
    if all(isinstance(count, int) for count in published):
        columns["Printed"] = _with_sum(published)
    rows = [*groups, [trial for group in groups for trial in group]]
    errors = [np.array([trial.error for trial in row]) for row in rows]
    columns["RMS error"] = [f"{100 * np.sqrt(np.mean(each**2)):.1f} %" for each in errors]
    columns["Mean error"] = [f"{100 * each.mean():+.1f} %" for each in errors]
    if beta:
        columns["Mean error in beta"] = [
            f"{100 * np.mean([t.beta_error for t in row]):.2f} %" for row in rows
        ]
    columns["Interval held"] = [_held(row) for row in rows]
    columns["Status"] = [_statuses(row) for row in rows]
    columns[f"Converged, over {100 * FAR_OFF:.0f} % off"] = [
        sum(t.silently_wrong for t in row) for row in rows
    ]
    for cells in (columns, ["---"] + ["--:"] * (len(columns) - 1), *zip(*columns.values(), strict=True)):
        yield f"| {' | '.join(map(str, cells))} |"


def _with_sum(counts: Sequence[float]) -> list[str]:
    return [f"{count:,.0f}" for count in (*counts, sum(counts))]


def _held(trials: Sequence[Trial]) -> str:
    if all(trial.answer.interval is None for trial in trials):
        return "no interval"
    return f"{sum(trial.held for trial in trials)}/{len(trials)}"


def _statuses(trials: Sequence[Trial]) -> str:
    counts = Counter(trial.answer.status for trial in trials)
    return ", ".join(f"{count} {status}" for status, count in counts.most_common())


@click.command()
@click.argument("methods", nargs=-1, required=True)
@click.option(
    "-p", "--problems", default="nlr*", show_default=True, help="Sets, names or patterns, with commas."
)
@click.option("--seeds", type=click.IntRange(1), default=20, show_default=True)
@click.option("--first-seed", type=click.IntRange(0), default=0, show_default=True)
@click.option("--max-runs", type=click.IntRange(1), default=5000, show_default=True)
@click.option(
    "--merge", is_flag=True, help="Give each problem as one number, with no formula or field in view."
)
@click.option("--processes", type=click.IntRange(1), default=1, show_default=True)
@click.option(
    "--detail", "details", multiple=True, help="Also the median of this entry of a result's details."
)
@click.option("--beta", is_flag=True, help="Also the mean error in beta.")
@click.option(
    "--log", type=click.File("w", encoding="utf-8"), help="Write each trial here as a line of JSON."
)
def main(
    methods: tuple[str, ...],
    problems: str,
    seeds: int,
    first_seed: int,
    max_runs: int,
    merge: bool,
    processes: int,
    details: tuple[str, ...],
    beta: bool,
    log: TextIO | None,
) -> None:
    """Run METHODS on problems with known answers, and print a table for each.

    A method is a name with any settings, as in adis,safeguard=false. Another tool is module:function.
    """
    try:
        with ExitStack() as stack:
            each = stack.enter_context(ProcessPoolExecutor(processes)).map if processes > 1 else map
            cases = list(product(choose_problems(problems.split(",")), range(first_seed, first_seed + seeds)))
            for method in methods:
                trial = partial(run_trial, method=method, max_runs=max_runs, merge=merge)
                trials = [_logged(done, method, log) for done in each(trial, *zip(*cases, strict=True))]
                groups = [trials[start : start + seeds] for start in range(0, len(trials), seeds)]
                click.echo(
                    "\n".join([f"`{method}`", "", *table(read_method(method)[0], groups, details, beta), ""])
                )
    except orchestrator.OrchestratorError as error:
        raise click.ClickException(str(error)) from None


def _logged(trial: Trial, method: str, log: TextIO | None) -> Trial:
    if log is not None:
        facts = {"method": method, "problem": trial.problem.name, "seed": trial.seed, "runs": trial.runs}
        print(json.dumps({**facts, "error": trial.error, **asdict(trial.answer)}), file=log, flush=True)
    return trial


if __name__ == "__main__":
    main()
