"""orchestrate read"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from orchestrator.cli.output import PATH, json_option, print_json, print_text

_MOST_SHOWN = 20


@click.command()
@click.argument("path", type=PATH)
@click.option("--solver", required=True, help="calculix, nastran, mystran, lsdyna or command.")
@click.option("--response", help="As in a study: '{result: displacement, node: 5, component: z}'.")
@json_option
def read(path: Path, solver: str, response: str | None, as_json: bool) -> None:
    """Read a response from a run, or list what the run holds.

    PATH is a run folder or one output file.
    """
    from orchestrator.solving.responses.inspection import inspect_run
    from orchestrator.study.response_option import load_response

    found = inspect_run(path, solver, None if response is None else load_response(response))
    if as_json:
        return print_json(found)
    lines = [f"outcome: {found['outcome']}", *filter(None, [found["message"]])]
    if response is not None:
        lines += _value_lines(found)
    else:
        lines.append("responses:" if found["responses"] else "It holds no results that can be read.")
        lines += [f"  {held['name']}: {held['response']}  # {held['note']}" for held in found["responses"]]
    print_text("\n".join([*lines, *(f"warning: {warning}" for warning in found["warnings"])]))


def _value_lines(found: dict[str, Any]) -> Iterator[str]:
    from orchestrator.solving.responses.places import in_words

    if "places" in found:
        count = len(found["value"])
        yield f"values: {count:,}, from {min(found['value']):g} to {max(found['value']):g}"
        for number, place in zip(found["value"][:_MOST_SHOWN], found["places"], strict=False):
            yield f"  {number}  {in_words(place)}"
        if count > _MOST_SHOWN:
            yield "  ... (--json gives them all)"
    else:
        yield f"value: {found['value']}"
    if place := {name: label for name, label in found["where"].items() if name != "time"}:
        yield f"where: {in_words(place)}"
    if found["time"] is not None:
        yield f"time: {found['time']}"
    if found["meaning"]:
        yield f"meaning: {found['meaning']}"
