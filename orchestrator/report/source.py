"""Opens the saved result that the user named on the command line."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from orchestrator.campaign.folder import (
    CampaignFolder,
    default_out,
    find_campaign,
    latest_document,
    read_document,
)
from orchestrator.campaign.study_changes import with_changes
from orchestrator.errors import InputError
from orchestrator.report.wording import STATUS, Document

_KEYS = (
    *("name", "method", "seed", "batch", "pf", "beta", "cov", "interval", "target", "design_points"),
    *("importance", "sensitivities", "diverged_share", "warnings", "details", "convergence", "troubles"),
    *("variables", "provenance"),
)


@dataclass(frozen=True)
class Source:
    result: Document
    path: Path
    """Its results folder, or the file if it lies alone."""
    folder: CampaignFolder | None

    @property
    def report(self) -> Path:
        return self.folder.report if self.folder else self.path.with_suffix(".html")


def open_result(path: Path, study: Path | None = None) -> Source:
    """Open any path that `status` accepts, or a result file that was saved under another name."""
    source = _saved_result(path)
    if source is None:
        folder = find_campaign(path)
        source = Source(latest_document(folder), folder.path, folder)
    lacking = [key for key in _KEYS if key not in source.result]
    if lacking or source.result["status"] not in STATUS:
        fault = f"it has no '{lacking[0]}'" if lacking else "its status is unknown"
        raise InputError(f"The result at {path} is damaged: {fault}. Run its study again.")
    if source.folder is None:
        return source
    return replace(source, result=with_changes(dict(source.result), source.folder, study or path))


def _saved_result(path: Path) -> Source | None:
    if path.suffix.lower() != ".json" or path.name in ("result.json", "status.json") or not path.is_file():
        return None
    if not default_out(path).is_dir():
        return Source(read_document(path), path.absolute(), None)
    with suppress(InputError):  # It is then a study, written as JSON.
        return Source(read_document(path), path.absolute(), None)
    return None
