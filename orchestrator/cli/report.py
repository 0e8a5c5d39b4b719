"""orchestrate report"""

from collections.abc import Sequence
from pathlib import Path

import click

from orchestrator.cli.compare import html_option, show_comparison
from orchestrator.cli.output import PATH, json_option, print_json, print_text


@click.command()
@click.argument("paths", type=PATH, nargs=-1, metavar="[PATH]...")
@click.option("--out", type=PATH, metavar="DIR", help="The results folder, as given to run.")
@html_option
@json_option
def report(paths: Sequence[Path], out: Path | None, html: Path | None, as_json: bool) -> None:
    """Make report.html again, also for an unfinished campaign.

    PATH is its study file, its results folder or a result's JSON file. Default: the one campaign in this
    folder. Several are compared, as by 'orchestrate compare'.
    """
    if len(paths) > 1:
        if out is not None:
            raise click.UsageError(
                "--out names one results folder. For a comparison's page, give --html FILE."
            )
        show_comparison(paths, html, as_json)
        return
    from orchestrator.report.page import write_report
    from orchestrator.report.source import open_result
    from orchestrator.report.terminal import summary

    source = open_result(out or (paths[0] if paths else Path()), paths[0] if paths else None)
    page = (html or source.report).absolute()
    write_report(page, source.result, source.folder)
    if as_json:
        print_json({**source.result, "report": str(page)})
    else:
        print_text(summary(source.result, page))
