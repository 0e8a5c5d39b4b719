"""Solved runs, kept by the content of their inputs.

    runs/ab/<key>/entry.json   a checksummed record: the outcome, what went into the key, responses read so far
    runs/ab/<key>/outputs/     the files that responses are read from
    inputs/<digest>            snapshots of large input files

An entry is built aside and renamed into place, so it is there whole or not at all.
"""

import os
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from orchestrator.errors import InputError
from orchestrator.solving.decks.inputs import Snapshots
from orchestrator.solving.files import (
    file_digest,
    from_checksummed_line,
    remove_tree,
    replace,
    temporary_beside,
    to_checksummed_line,
    write_atomically,
)
from orchestrator.solving.waits import Waits

FORMAT = 1
DEFAULT_FOLDER = ".orchestrate-cache"
_LOCK_POLL = 0.05


@dataclass(frozen=True)
class Entry:
    key: str
    ingredients: Mapping[str, Any]
    """The `key_inputs` of which the key is the digest. The field's name is part of the stored format."""
    outcome: str
    message: str
    warnings: list[str]
    seconds: float
    created: float
    files: Mapping[str, str]
    """The kept outputs' digests, by name."""
    left_out: list[str]
    reader: str
    """A digest of the code that read `values`. If the code has changed, the outputs are read again."""
    values: Mapping[str, Mapping[str, Any]]
    """Responses read so far, by their definitions."""


class DamagedEntryError(Exception):
    """A cache entry exists, but is corrupt or incomplete."""


class Cache:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.snapshots = Snapshots(folder / "inputs")

    def create(self) -> None:
        for name in ("runs", "locks", "incoming"):
            (self.folder / name).mkdir(parents=True, exist_ok=True)

    def path(self, key: str) -> Path:
        return self.folder / "runs" / key[:2] / key

    def stored_keys(self) -> Iterator[str]:
        return (path.name for path in sorted(self.folder.glob("runs/??/" + "?" * 64)))

    def find(self, key: str) -> Entry | None:
        """Raises DamagedEntryError."""
        try:
            record = from_checksummed_line((self.path(key) / "entry.json").read_bytes())
        except OSError:
            if not self.path(key).exists():
                return None
            record = None
        if record is None or record["key"] != key:
            raise DamagedEntryError
        if record.pop("format") > FORMAT:
            raise InputError(
                f"{self.folder} was written by a later version of orchestrate. Upgrade to use it."
            )
        return Entry(**record)

    def outputs(self, entry: Entry) -> Path:
        """The folder of an entry's files, once they are seen to be intact. Raises DamagedEntryError."""
        folder = self.path(entry.key) / "outputs"
        with suppress(OSError):
            if folder.is_dir() and all(
                file_digest(folder / name) == sum for name, sum in entry.files.items()
            ):
                return folder
        raise DamagedEntryError

    def add(self, entry: Entry, run_folder: Path) -> None:
        """Store an entry with its files, in place of any that has its key."""
        incoming = temporary_beside(self.folder / "incoming" / entry.key)
        try:
            (incoming / "outputs").mkdir(parents=True)
            for name in entry.files:
                _link_or_copy(run_folder / name, incoming / "outputs" / name)
            (incoming / "entry.json").write_bytes(_entry_line(entry))
            self.remove(entry.key)
            self.path(entry.key).parent.mkdir(parents=True, exist_ok=True)
            try:
                replace(incoming, self.path(entry.key))
            except OSError:
                if not self.path(entry.key).exists():  # Otherwise another campaign has just stored the same.
                    raise
        finally:
            remove_tree(incoming)

    def update(self, entry: Entry) -> None:
        """Remember further responses. It only saves time, so a cache that cannot be written to is no error."""
        with suppress(OSError):
            write_atomically(self.path(entry.key) / "entry.json", _entry_line(entry))

    def remove(self, key: str) -> None:
        if self.path(key).exists():
            outgoing = temporary_beside(self.folder / "incoming" / key)
            with suppress(FileNotFoundError):
                self.path(key).rename(outgoing)
            remove_tree(outgoing)

    @contextmanager
    def solving(self, key: str, waits: Waits) -> Iterator[None]:
        """Lock this key, so that no other thread or campaign solves the same deck at the same time."""
        lock = FileLock(self.folder / "locks" / key)
        while not lock.is_locked:
            try:
                waits.write(lambda: lock.acquire(blocking=False))
            except Timeout:
                waits.sleep(_LOCK_POLL)
        try:
            yield
        finally:
            with suppress(OSError):
                os.unlink(lock.lock_file)
            lock.release()


def new_entry(key: str, run_folder: Path, kept: tuple[str, ...], **facts: Any) -> Entry:
    return Entry(
        key, created=time.time(), files={name: file_digest(run_folder / name) for name in kept}, **facts
    )


def _entry_line(entry: Entry) -> bytes:
    return to_checksummed_line({"format": FORMAT, **vars(entry)})


def _link_or_copy(source: Path, target: Path) -> None:
    if not target.parent.is_dir():
        target.parent.mkdir(parents=True)
    try:
        os.link(source.resolve() if source.is_symlink() else source, target)
    except OSError:
        shutil.copyfile(source, target)
