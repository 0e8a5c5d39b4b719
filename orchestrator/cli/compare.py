"""orchestrate compare"""

from collections.abc import Sequence
from pathlib import Path

import click

from orchestrator.cli.output import PATH, json_option, print_json, print_text


def _page_path(_context: click.Context, _option: click.Parameter, path: Path | None) -> Path | None:
    """`--html A B C`, with the file forgotten, must not write over the result A."""
    if path is not None and (path.suffix.lower() not in (".html", ".htm") or path.is_dir()):
        raise click.BadParameter(f"give the name of a file that ends in .html, not {path}.")
    return path


html_option = click.option(
    "--html", type=PATH, metavar="FILE", callback=_page_path, help="Write the page to this file."
)


@click.command()
@click.argument("paths", type=PATH, nargs=-1, metavar="A B ...")
@html_option
@json_option
def compare(paths: Sequence[Path], html: Path | None, as_json: bool) -> None:
    """Put results side by side, and say whether they agree.

    Each is a results folder, a study file or a result's JSON file.
    """
    if len(paths) < 2:
        raise click.UsageError("Name at least two results to compare.")
    show_comparison(paths, html, as_json)


def show_comparison(paths: Sequence[Path], html: Path | None, as_json: bool) -> None:
    from orchestrator.report.comparison import compare_results, comparison_text
    from orchestrator.report.page import write_comparison
    from orchestrator.report.source import open_result

    comparison = compare_results([open_result(path) for path in paths])
    if html is not None:
        write_comparison(html, comparison)
    if as_json:
        print_json(comparison.to_dict())
    else:
        print_text(comparison_text(comparison) + (f"\nPage: {html.absolute()}" if html else ""))
