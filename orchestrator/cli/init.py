"""orchestrate init"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from orchestrator.cli.output import PATH, json_option, print_json, print_text

if TYPE_CHECKING:
    from orchestrator.wrapping.wrap import Wrapped


@click.command()
@click.argument("deck", type=PATH)
@click.option("--out", type=PATH, metavar="DIR", help="The folder to write to. Default: the deck's own.")
@click.option("--solver", metavar="NAME", help="The deck's solver. Default: told from its content.")
@json_option
def init(deck: Path, out: Path | None, solver: str | None, as_json: bool) -> None:
    """Make a template and a first study from an existing deck."""
    from orchestrator.wrapping.wrap import wrap

    wrapped = wrap(deck, out, solver)
    if as_json:
        print_json(_document(wrapped))
    else:
        print_text(_summary(wrapped))


def _document(wrapped: "Wrapped") -> dict[str, Any]:
    survey, parameters = wrapped.survey, wrapped.parameters
    return {
        "solver": wrapped.solver,
        "study": str(wrapped.study),
        "files": [str(file) for file in wrapped.files],
        "variables": {each.name: each.value for each in parameters if each.cov is not None},
        "constants": {each.name: each.value for each in parameters if each.cov is None},
        "warnings": [*filter(None, [survey.missing_request]), *survey.notes],
    }


def _summary(wrapped: "Wrapped") -> str:
    document = _document(wrapped)
    width = max(map(len, document["variables"]), default=0)
    study = f'"{wrapped.study}"' if " " in str(wrapped.study) else wrapped.study
    lines = [f"Solver: {wrapped.solver}", *["Variables, at the deck's values:"] * bool(width)]
    lines += [
        f"  {each.name:{width}}  {each.value:<10g}  {each.meaning}"
        for each in wrapped.parameters
        if each.cov is not None
    ]
    if document["constants"]:
        lines.append(f"Constants: {', '.join(document['constants'])}")
    lines += [f"Note: {note}" for note in document["warnings"]]
    lines += [f"Wrote {file}" for file in wrapped.files]
    lines.append(f"Next: confirm the lines marked PLACEHOLDER in the study, then: orchestrate check {study}")
    return "\n".join(lines)
