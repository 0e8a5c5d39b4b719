"""report.html, and the page that compares results. Each is one file that needs no other."""

import os
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2

from orchestrator.campaign.folder import CampaignFolder
from orchestrator.campaign.vtu import read_vtu
from orchestrator.report import conclusion, curve, design, findings_tables, places, provenance_tables, wording
from orchestrator.report.comparison import Comparison, interval_chart
from orchestrator.report.convergence import convergence_chart
from orchestrator.report.failure_map import MAX_HOT_SPOTS, failure_map_figure
from orchestrator.report.fit import fit_charts
from orchestrator.report.resistance import resistance_chart
from orchestrator.report.samples import read_samples
from orchestrator.report.space_charts import space_charts
from orchestrator.report.wording import Document
from orchestrator.solving.files import write_atomically
from orchestrator.text.printable import printable


def write_report(path: Path, result: Document, folder: CampaignFolder | None) -> None:
    """Without a folder, or without its journal, the page lacks the runs and the links to decks."""
    samples = read_samples(result, folder.journal if folder else None)
    # While a status file exists, the map belongs to an earlier result.
    model_map = read_vtu(folder.failure_map) if folder and not folder.status.exists() else None
    decks = _deck_links(path, folder)
    _write(
        path,
        "report.html.j2",
        result=result,
        failure_map=failure_map_figure(result, model_map),
        most_hot_spots=MAX_HOT_SPOTS,
        convergence=convergence_chart(result),
        resistance=resistance_chart(result),
        fits=fit_charts(result),
        space=space_charts(result, samples),
        drawn_runs=len(samples.points),
        runs_elsewhere=samples.elsewhere,
        design_deck=decks.pop(0, None),
        decks=decks,
    )


def write_comparison(path: Path, comparison: Comparison) -> None:
    _write(path, "comparison.html.j2", comparison=comparison, chart=interval_chart(comparison))


def _deck_links(page: Path, folder: CampaignFolder | None) -> dict[int, str]:
    """Links to each mode's deck, and as 0 to the design's. With a status file, they are an earlier result's."""
    if folder is None or folder.status.exists() or page.absolute().drive != folder.path.absolute().drive:
        return {}
    decks = {number: folder.design_points / str(number) for number in range(1, findings_tables.MAX_MODES + 1)}
    return {
        number: quote(os.fsencode(Path(os.path.relpath(deck, page.parent)).as_posix())) + "/"
        for number, deck in {0: folder.design, **decks}.items()
        if deck.is_dir()
    }


def _write(path: Path, template: str, **content: Any) -> None:
    page = printable(_environment().get_template(template).render(content))
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, page)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(str(resources.files("orchestrator_templates") / "report")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        wording=wording,
        conclusion=conclusion,
        curve=curve,
        design=design,
        tables=findings_tables,
        places=places,
        provenance=provenance_tables,
    )
    environment.filters.update(
        probability=wording.typeset_probability,
        percent=wording.percent,
        counted=wording.counted,
        text=findings_tables.as_text,
    )
    return environment
