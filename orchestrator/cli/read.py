"""orchestrate read"""

from pathlib import Path

import click

from orchestrator.cli.output import PATH, json_option, print_json, print_text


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
        lines.append(f"value: {found['value']}")
        lines += [f"time: {found['time']}"] if found["time"] is not None else []
    else:
        lines.append("responses:" if found["responses"] else "It holds no results that can be read.")
        lines += [f"  {held['name']}: {held['response']}  # {held['note']}" for held in found["responses"]]
    print_text("\n".join([*lines, *(f"warning: {warning}" for warning in found["warnings"])]))
