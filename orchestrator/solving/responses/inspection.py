"""`orchestrate read`: inspect an existing run, which need not have been made by orchestrate."""

import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from orchestrator.errors import InputError
from orchestrator.solving.adapter import Adapter, CutOffError, Outcome, Outputs
from orchestrator.solving.registry import find_adapter
from orchestrator.solving.responses.reading import Value, as_typed, read_response
from orchestrator.solving.responses.response import Response


def inspect_run(path: Path, solver: str, response: Response | None) -> dict[str, Any]:
    """Return the outcome and the response's value, or without a response a list of what can be read."""
    if not path.exists():
        raise InputError(f"There is no {path}. Name a run folder, or one output file.")
    path = path.absolute()
    adapter = find_adapter(solver)
    outputs = Outputs(path) if path.is_dir() else Outputs(path.parent, path)
    verdict = adapter.verdict(outputs, None)
    outcome, warnings = verdict.outcome, list(verdict.warnings)
    found: dict[str, Any] = {}
    if response is None:
        found["responses"] = list(_listing(adapter, outputs, warnings))
    else:
        try:
            value = read_response(adapter, outputs, response, partial=True)
        except (InputError, CutOffError) as error:
            if outcome in (Outcome.OK, Outcome.UNKNOWN):
                raise
            raise type(error)(f"The run's outcome is {outcome.value}. {verdict.message}\n{error}") from None
        found = _as_data(value)
        warnings += value.warnings
        if outcome is Outcome.OK and (value.is_partial or found["value"] is None):
            outcome = Outcome.LOST
        is_final = outcome is Outcome.DIVERGED and response.result in adapter.collapse_results
        if outcome is not Outcome.OK and not is_final:
            when = "" if value.time is None else f", from time {value.time:g},"
            warnings.append(
                f"The outcome is {outcome.value}, so this value{when} may not be the run's final one."
            )
    return {"outcome": outcome.value, "message": verdict.message, **found, "warnings": warnings}


def _as_data(value: Value) -> dict[str, Any]:
    """For an array, `value` is a list, and `places` says where each of its numbers lies."""
    found = {"time": value.time, "where": dict(value.where), "meaning": value.meaning}
    if value.number is not None or value.field is None:
        return {"value": value.number if math.isfinite(value.number or 0) else None, **found}
    numbers = [float(str(number)) for number in value.field.values]  # Single precision gains no digits.
    return {"value": numbers, **found, "places": list(map(value.field.where, range(len(numbers))))}


def _listing(adapter: Adapter, outputs: Outputs, warnings: list[str]) -> Iterator[dict[str, str]]:
    seen: Counter[str] = Counter()
    try:
        for response, note in adapter.open(outputs).contents():
            name = response.result or "response"
            seen[name] += 1
            yield {"name": f"{name}{seen[name]}", "response": as_typed(response), "note": note}
    except CutOffError as error:
        warnings.append(str(error))
