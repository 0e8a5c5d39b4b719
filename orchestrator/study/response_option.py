"""A part of a study that is typed on the command line."""

from orchestrator.solving.responses.response import Response
from orchestrator.study.entry import Mistakes, Source
from orchestrator.study.validation import validate
from orchestrator.study.yaml_file import parse_yaml


def load_response(text: str) -> Response:
    """From `{result: displacement, node: 5}`, with or without the braces. Raises InputError."""
    text = text.strip()
    if text.startswith("'{") and text.endswith("}'"):  # cmd.exe passes single quotes on.
        text = text[1:-1]
    mistakes = Mistakes()
    entry = parse_yaml(text if text.startswith("{") else f"{{{text}}}", Source("--response"), mistakes)
    entry.source.lines.clear()
    response: Response = validate(entry, Response)
    if mistakes:
        raise mistakes.error()
    return response
