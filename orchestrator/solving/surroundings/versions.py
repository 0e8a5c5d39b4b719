"""The states in which a model's surroundings have been, as the cache and the results folder record them.

Runs made in a state that proved to give other answers are told apart by a `revision` in their keys. The first
state has none, so a model that nobody touches keeps its keys.
"""

import os
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path, PurePosixPath
from typing import Self

from orchestrator.solving.files import from_checksummed_line, to_checksummed_line, write_atomically
from orchestrator.solving.surroundings.search import Survey


@dataclass
class Version:
    revision: str = ""
    files: dict[str, str] = field(default_factory=dict)
    """The fingerprints, by the survey's names."""
    needed: list[str] = field(default_factory=list)
    """Those files whose removal would be an edit."""
    written: list[str] = field(default_factory=list)
    """Files that the runs themselves write, such as a shared log."""
    unconfirmed: list[str] = field(default_factory=list)
    """Files that have changed between some of the runs, with no effect that was seen."""
    point: dict[str, float] = field(default_factory=dict)
    """The values of one stored run."""
    journals: list[str] = field(default_factory=list)
    """Where to find more."""
    trusts_journal: bool = True
    """In a results folder, whether its journal's runs of this revision were made in this state."""
    used: float = 0.0

    @classmethod
    def of(cls, survey: Survey, revision: str = "") -> Self:
        version = cls(revision)
        version.adopt(survey)
        return version

    def adopt(self, survey: Survey, *, new_data: bool = True) -> None:
        """Without `new_data`, data files that have appeared are left out, since the runs may have made them."""
        kept = {
            name: found
            for name, found in survey.files.items()
            if new_data or found.is_script or name in self.files
        }
        unseen = {name: digest for name, digest in self.files.items() if os.path.isfile(survey.folder / name)}
        self.files = unseen | {name: found.digest for name, found in kept.items()}
        self.needed = [name for name, found in kept.items() if found.is_named or survey.lists_folders]

    def changes(self, survey: Survey) -> list[str]:
        """The files that were edited, and those added or removed that a script would notice."""
        now = {name: found.digest for name, found in survey.files.items()}
        edited = {name for name in now if self.files.get(name, now[name]) != now[name]}
        gone = {name: _content(name, self.files[name]) for name in self.needed if name not in now}
        new = {name: _content(name, now[name]) for name in now if name not in self.files}
        added = {
            name
            for name, found in survey.files.items()
            if name in new
            and new[name] not in gone.values()
            and found.is_script
            and (found.is_named or survey.lists_folders)
        }
        removed = {
            name
            for name in gone
            if gone[name] not in new.values() and not os.path.isfile(survey.folder / name)
        }
        return sorted((edited | added | removed) - {*self.written})

    def save(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.used = time.time()
        write_atomically(self.path_in(folder), to_checksummed_line(asdict(self)))

    def path_in(self, folder: Path) -> Path:
        return folder / f"{self.revision or 'first'}.json"


def read_versions(*folders: Path) -> list[Version]:
    """The one last used comes first."""

    def readable() -> Iterator[Version]:
        for path in (path for folder in folders for path in folder.glob("*.json")):
            with suppress(OSError, TypeError):
                if record := from_checksummed_line(path.read_bytes()):
                    yield Version(**record)

    return sorted(readable(), key=lambda version: -version.used)


def newer_scripts(survey: Survey, since: float) -> list[str]:
    """Runs of the first release have no record, so for them only the files' times can tell of an edit."""
    return [name for name, found in survey.files.items() if found.is_script and found.state[1] > since * 1e9]


def _content(name: str, digest: str) -> tuple[str, str]:
    """What stays the same when a file is moved."""
    return PurePosixPath(name).name, digest
