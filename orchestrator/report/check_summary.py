"""What `orchestrate check` found, as plain text."""

from collections.abc import Iterator, Mapping
from typing import Any

from orchestrator.report.wording import duration
from orchestrator.text.printable import size_in_words


def check_summary(found: Mapping[str, Any]) -> str:
    return "\n".join(_lines(found))


def _lines(found: Mapping[str, Any]) -> Iterator[str]:
    width = max(map(len, [*found["variables"], *found["responses"], *found["limit_states"]])) + 2
    yield f"{found['name']}\n\nVariables, after any truncation"
    for name, variable in found["variables"].items():
        moments = f"mean {_number(variable['mean']):<12}std {_number(variable['std'])}"
        yield f"  {name:<{width}}{variable['distribution']:<13}{moments}"
    for title, values in (("Responses", found["responses"]), ("Limit states", found["limit_states"])):
        if values:
            yield f"\n{title} at the means"
            yield from (f"  {name:<{width}}{_number(value)}" for name, value in values.items())
    if found["effects"] and found["responses"]:
        yield "\nChange for one standard deviation more"
        for name, effects in found["effects"].items():
            yield f"  {name:<{width}}" + ", ".join(
                f"{response} {change:+.4g}" for response, change in effects.items()
            )
    cost = found["estimate"]
    yield f"\nA rough estimate for {found['method']}, if beta is near 3"
    yield "  {:,} to {:,} runs".format(*cost["runs"])
    if cost["seconds_per_run"]:
        low, high = (duration(3600 * hours) for hours in cost["hours"])
        each = duration(cost["seconds_per_run"])
        yield f"  {low} to {high} of solving, at {each} a run and {cost['workers']} at a time"
        yield "  {} to {} of disk for the cache".format(*map(size_in_words, cost["disk_bytes"]))
    yield ""
    yield from (f"Warning: {warning}" for warning in found["warnings"])
    yield (
        "Look into the warnings before you start the campaign."
        if found["warnings"]
        else "No problem was found."
    )


def _number(value: float | None) -> str:
    return "none" if value is None else f"{value:.6g}"
