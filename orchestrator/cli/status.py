"""orchestrate status"""

from pathlib import Path

import click

from orchestrator.cli.output import PATH, json_option, print_json, print_text


@click.command()
@click.argument("path", type=PATH, required=False)
@click.option("--out", type=PATH, metavar="DIR", help="The results folder, as given to run.")
@json_option
def status(path: Path | None, out: Path | None, as_json: bool) -> None:
    """Show the progress of a campaign.

    PATH is its study file or its results folder. Default: the one campaign in this folder.
    """
    from orchestrator.campaign.folder import find_campaign, latest_document
    from orchestrator.campaign.study_changes import with_changes
    from orchestrator.report.terminal import summary

    folder = find_campaign(out or path or Path())
    document = with_changes(latest_document(folder), folder, path)
    if as_json:
        print_json(document)
    else:
        print_text(summary(document, folder.path))
