"""What the commands share: their output and their common options."""

import json
from pathlib import Path
from typing import Any

import click

from orchestrator.text.printable import printable

PATH = click.Path(path_type=Path)

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON document, and nothing else."
)
cache_option = click.option(
    "--cache", type=PATH, help="The cache folder. Default: .orchestrate-cache beside the study."
)
workers_option = click.option(
    "--workers", type=int, help="Runs at once. Default: as many as the cores allow."
)


def print_json(document: Any) -> None:
    click.echo(json.dumps(document, indent=1, allow_nan=False))


def print_text(text: str) -> None:
    click.echo(printable(text))


def print_error(message: str) -> None:
    click.echo(f"error: {printable(message)}", err=True)
