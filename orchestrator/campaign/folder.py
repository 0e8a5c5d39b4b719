"""The results folder: the paths of its files, its lock, and the archive of earlier results."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from orchestrator.campaign import result
from orchestrator.campaign.journal import History, read_history, records
from orchestrator.errors import InputError
from orchestrator.solving.files import remove_tree
from orchestrator.solving.model import RunFolders

NO_CACHE = (
    "There is no cache at {}, so a new one is made. The journal stands in for the runs of an unchanged study, "
    "but not for their outputs and fields. If the cache has moved, give its place with --cache."
)
UNREAD_AGAIN = (
    "The journal's values were read by an earlier version, and cannot be read again without the cache. Some results, "
    "such as a shell's stress, have since been corrected. To solve the runs again, give a new --out."
)
_LOCK_TIMEOUT = 1.0
"""In seconds. `orchestrate status` holds the lock for a moment, and must not make a campaign fail."""


def default_out(study: Path | None) -> Path:
    return Path.cwd() / "study.results" if study is None else study.absolute().with_suffix(".results")


@dataclass(frozen=True)
class CampaignFolder:
    path: Path

    @property
    def result(self) -> Path:
        return self.path / "result.json"

    @property
    def table(self) -> Path:
        return self.path / "runs.csv"

    @property
    def report(self) -> Path:
        return self.path / "report.html"

    @property
    def failure_map(self) -> Path:
        return self.path / "failure-map.vtu"

    @property
    def journal(self) -> Path:
        return self.path / "journal.jsonl"

    @property
    def status(self) -> Path:
        """The result so far. It is there only while the campaign runs, or after it was killed."""
        return self.path / "status.json"

    @property
    def surroundings(self) -> Path:
        """As in the cache, for the runs of the journal."""
        return self.path / ".surroundings"

    @property
    def study_note(self) -> Path:
        return self.path / ".study.json"

    @property
    def design_points(self) -> Path:
        return self.path / "design-points"

    @property
    def design(self) -> Path:
        """The deck of the design that was found, with the variables at their means."""
        return self.path / "design"

    @property
    def runs(self) -> RunFolders:
        return RunFolders(
            *(self.path / name for name in ("runs-in-progress", "lost-runs", "kept-runs", ".lock"))
        )

    @contextmanager
    def claim(self) -> Iterator[None]:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock = FileLock(self.path / ".lock").acquire(_LOCK_TIMEOUT)
        except Timeout:
            raise InputError(
                f"Another process is already running a campaign in {self.path}. Follow it with "
                "'orchestrate status', or give this one another --out."
            ) from None
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            raise InputError(
                f"Results cannot go in {self.path}: {error.strerror}. Give another --out."
            ) from None
        with lock:
            remove_tree(self.runs.working)
            try:
                yield
            finally:
                remove_tree(self.runs.working)

    def restore(self) -> list[str]:
        """Make the folder again if it was deleted during the campaign, and return a warning of that."""
        if self.journal.exists():
            return []
        self.path.mkdir(parents=True, exist_ok=True)
        return [f"The results folder {self.path} was deleted during the campaign, and its journal with it."]

    def is_running(self) -> bool:
        try:
            with FileLock(self.path / ".lock").acquire(blocking=False):
                return False
        except Timeout:
            return True
        except OSError:
            return False

    def open(self, fingerprint: str, revision: str, batch: int | None) -> History:
        """Return the history to resume from. Files that another study left are first moved to earlier/."""

        def is_ours(start: dict[str, Any]) -> bool:
            return start.get("fingerprint") == fingerprint and batch in (None, start["batch"])

        history = read_history(self.journal)
        if is_ours(history.start):
            if history.start["revision"] != revision:
                self.set_result_aside()
            return history
        self.set_result_aside(self.status, self.runs.lost, self.runs.kept, self.journal)
        for journal in sorted(self.path.glob("earlier/*/journal.jsonl"), reverse=True):
            if is_ours(next(records(journal), {})):
                shutil.copyfile(journal, self.journal)
                break
        return read_history(self.journal)

    def set_result_aside(self, *further: Path) -> None:
        present = [
            path
            for path in (
                self.result,
                self.table,
                self.report,
                self.failure_map,
                self.design_points,
                self.design,
                *further,
            )
            if path.exists()
        ]
        if present:
            places = (self.path / "earlier" / f"{number:03d}" for number in count(1))
            place = next(place for place in places if not place.exists())
            place.mkdir(parents=True)
            for path in present:
                path.rename(place / path.name)


def find_campaign(path: Path) -> CampaignFolder:
    """Find the results folder from a study file, from itself, from a file in it, or from its parent."""
    if path.is_dir():
        folders = [path] if _holds_campaign(path) else sorted(filter(_holds_campaign, path.glob("*.results")))
    else:
        is_ours = path.name in ("result.json", "status.json", "journal.jsonl", "report.html")
        folders = list(filter(_holds_campaign, [path.parent if is_ours else default_out(path)]))
    if len(folders) > 1:
        raise InputError(
            f"{path.absolute()} holds several campaigns. Name one: {', '.join(map(str, folders))}."
        )
    if not folders:
        raise InputError(
            f"There is no campaign at {path.absolute()}. Name its study file, or the folder given to --out."
        )
    return CampaignFolder(folders[0].absolute())


def _holds_campaign(folder: Path) -> bool:
    return any((folder / name).is_file() for name in ("result.json", "status.json"))


def read_document(path: Path) -> dict[str, Any]:
    """Read a result.json or a status.json."""
    try:
        document: dict[str, Any] = json.loads(path.read_bytes())
        is_later = document["format"] > result.FORMAT
        document["status"], document["runs"]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is no result of orchestrate, or is damaged. Run its study again.") from None
    if is_later:
        raise InputError(f"{path} was written by a later version of orchestrate. Upgrade to read it.")
    return document


def latest_document(folder: CampaignFolder) -> dict[str, Any]:
    """The result, or for an unfinished campaign the result so far, with the status running or interrupted."""
    try:
        document = read_document(folder.status)
    except FileNotFoundError:
        return read_document(folder.result)
    return document if folder.is_running() else {**document, "status": "interrupted", "progress": None}
