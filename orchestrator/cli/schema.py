"""orchestrate schema"""

import click

from orchestrator.cli.output import print_json


@click.command()
def schema() -> None:
    """Print the JSON Schema of a study file, for an editor."""
    from orchestrator.methods import NAMES, find_method
    from orchestrator.study.schema import json_schema

    print_json(json_schema({name: find_method(name).settings for name in NAMES}))
