"""What `orchestrate check` found, as plain text."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from orchestrator.report.wording import aligned, duration, fit_text, values_text
from orchestrator.solving.responses.places import in_words
from orchestrator.text.printable import size_in_words


def check_summary(found: Mapping[str, Any]) -> str:
    return "\n".join(_lines(found))


def _lines(found: Mapping[str, Any]) -> Iterator[str]:
    width = max(map(len, [*found["variables"], *found["responses"], *found["limit_states"]])) + 2
    yield found["name"]
    yield from _variables(found["variables"], width)
    places = {name: in_words(where) for name, where in found["where"].items()}
    for title, values, notes in (
        ("Responses", found["responses"], places),
        ("Limit states", found["limit_states"], {}),
    ):
        if values:
            yield f"\n{title} at the means"
            for name, value in values.items():
                yield f"  {name:<{width}}{_number(value):<14}{notes.get(name, '')}".rstrip()
    if found["effects"] and found["responses"]:
        yield "\nChange for one standard deviation more"
        for name, effects in found["effects"].items():
            yield f"  {name:<{width}}" + ", ".join(
                f"{response} {change:+.4g}" for response, change in effects.items()
            )
    yield from _ends(found["ends"])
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


def _ends(ends: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    if ends:
        yield "\nAt the ends of the ranges, with the variables at their means"
        rows = [[values_text(end["at"]), _outcome(end)] for end in ends]
        yield from (f"  {line}" for line in aligned(rows))


def _outcome(end: Mapping[str, Any]) -> str:
    margins = end["limit_states"]
    if end["outcome"] != "ok":
        return (
            "the run was lost" if end["outcome"] == "lost" else "the run diverged, which counts as a failure"
        )
    responses = [f"{name} {_number(value)}" for name, value in end["responses"].items()]
    states = [f"{name} {_number(value)}{' (fails)' * (value <= 0)}" for name, value in margins.items()]
    return "; ".join(filter(None, [", ".join(responses), "margin of " + ", ".join(states)]))


def _variables(variables: Mapping[str, Any], width: int) -> Iterator[str]:
    yield "\nVariables, after any truncation"
    for name, variable in variables.items():
        moments = f"mean {_number(variable['mean']):<12}std {_number(variable['std']):<12}"
        notes = [f"largest of {variable['largest_of']:g}"] if "largest_of" in variable else []
        if variable["characteristic"] is not None:
            notes.append(f"characteristic {_number(variable['characteristic'])}")
        yield f"  {name:<{width}}{variable['distribution']:<13}{moments}{', '.join(notes)}".rstrip()
    width = max(width, len("Fractiles"))
    yield f"\n{'Fractiles':<{width + 2}}" + _columns(next(iter(variables.values()))["fractiles"])
    for name, variable in variables.items():
        yield f"  {name:<{width}}" + _columns(map(_number, variable["fractiles"].values()))
    shown = None
    for name, variable in variables.items():
        if (fit := variable.get("fit")) and fit != shown:  # The members of a group share their tests.
            yield "\n" + textwrap.fill(f"The fit of {name}: {fit_text(fit)}", 100)
            for label, key in (("rank", "ranks"), ("tested", "tested"), ("fitted", "fitted")):
                yield f"  {label:<{width}}" + _columns(map(_number, fit[key]))
            shown = fit


def _columns(cells: Iterable[str]) -> str:
    return "".join(f"{cell:<13}" for cell in cells).rstrip()


def _number(value: float | None) -> str:
    return "none" if value is None else f"{value:.6g}"
