"""The rows of the report's tables on what was studied, and how to repeat it."""

import re
import shlex
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from orchestrator.report.findings_tables import as_text
from orchestrator.report.stated import stated_pairs
from orchestrator.report.wording import Document, counted, duration, formula_text, runs_text

_STATED_DIGITS = 10
_MAX_ROWS = 40


def variable_rows(result: Document) -> list[dict[str, Any]]:
    """Neighbours such as A1 ... A10 that share a distribution share a row."""

    def kind(stated: Document) -> tuple[str, dict[str, Any]]:
        return re.sub(r"\d+$", "", stated["name"]), {key: stated[key] for key in stated if key != "name"}

    rows = []
    for (_, stated), members in groupby(result["provenance"]["problem"]["variables"], kind):
        names = [member["name"] for member in members]
        del stated["distribution"]
        if "data" in stated:
            stated["data"] = counted(len(stated["data"]), "test")
        rows.append(
            {
                "names": _listed(names),
                "stated": as_text(stated, _STATED_DIGITS),
                "fractiles": {},
                "characteristic": None,
                **result["variables"][names[0]],
            }
        )
    return rows


def _listed(names: list[str]) -> str:
    numbers = [int(number[0]) for name in names if (number := re.search(r"\d+$", name))]
    is_series = len(numbers) > 2 and numbers == list(range(numbers[0], numbers[0] + len(names)))
    return f"{names[0]} … {names[-1]}" if is_series else ", ".join(names)


def problem_rows(result: Document) -> Iterator[tuple[str, str]]:
    problem, model = result["provenance"]["problem"], result["provenance"]["model"]
    yield from ((f"Limit state {name}", formula_text(formula)) for name, formula in problem["limit_states"])
    if len(problem["limit_states"]) > 1:
        yield "System", _system(problem["system"])
    if isinstance(model, dict):
        yield from ((f"Response {name}", as_text(place)) for name, place in model["responses"].items())
    constants = [f"{name} = {as_text(value, _STATED_DIGITS)}" for name, value in problem["constants"].items()]
    kind, correlated = stated_pairs(problem)
    pairs = [f"{first} and {second}: {value:g}" for first, second, value in correlated]
    if constants:
        yield "Constants" + ", before the design" * ("design" in result), _some(constants)
    if len(problem["variables"]) > 1:
        yield (
            "Correlation" + " of ranks (Spearman)" * (kind == "spearman"),
            _some(pairs) or "none: the variables are independent",
        )


def _system(member: str | Document) -> str:
    if isinstance(member, str):
        return member
    ((kind, members),) = member.items()
    return f"{kind}({', '.join(map(_system, members))})"


def _some(items: list[str]) -> str:
    return "; ".join(items[:_MAX_ROWS]) + f"; … ({len(items):,} in all)" * (len(items) > _MAX_ROWS)


def repeat_rows(result: Document) -> Iterator[tuple[str, str]]:
    provenance = result["provenance"]
    settings, model = provenance["settings"], provenance["model"]
    if provenance["study"] and model != "function":
        flags = f"--method {result['method']} --seed {result['seed']} --batch {result['batch']}"
        limits = f"--target-cov {settings['target_cov']} --max-runs {settings['max_runs']}"
        learning = " --learn-from EARLIER_RESULTS" * bool(provenance["learned_runs"])
        yield "Command", f"orchestrate {shlex.quote(provenance['study'])} {flags} {limits}{learning}"
    yield "Method", f"{result['method']}, seed {result['seed']}"
    given = (f"{key}: {as_text(value)}" for key, value in settings.items() if value is not None)
    yield "Settings", ", ".join(given)
    if provenance["learned_runs"]:
        yield "Earlier runs", f"{provenance['learned_runs']:,}, taken over from another campaign"
    yield from _model_rows(model)
    yield "Started", provenance["started"].replace("T", " ").replace("+00:00", " UTC")
    yield "Runs", runs_text(result)
    if model is not None:
        solving = duration(provenance["solver_seconds"])
        yield "Solver time", f"{solving}, with {provenance['workers']} at a time"
    yield "Versions", ", ".join(f"{name} {version}" for name, version in provenance["versions"].items())


def _model_rows(model: Document | str | None) -> Iterator[tuple[str, str]]:
    if model is None or isinstance(model, str):
        text = "a Python function, which is not recorded" if model else "none: the limit states are formulas"
        yield "Model", text
        return
    program = model["program"]
    yield "Solver", " ".join([program["solver"], *program["arguments"]])
    if program["version"]:
        yield "Solver version", as_text(program["version"])
    if model["environment"]:  # Not the values, which may be a licence's keys: a report is passed around.
        yield "Environment set", ", ".join(model["environment"])
    yield "A diverged run", "counts as a failure" if model["on_divergence"] == "failure" else "counts as lost"


def hashes(result: Document) -> list[tuple[str, str]]:
    model = result["provenance"]["model"]
    if not isinstance(model, dict):
        return []
    executable = model["program"]["executable"]
    return [
        *([("Solver executable", executable[0])] if executable and not isinstance(executable, str) else []),
        *model["templates"].items(),
        *model["files"].items(),
        *(("A script", digest) for digest in model["program"]["scripts"]),
        *(("A file outside the run folder", digest) for digest in model["files elsewhere"]),
    ]
