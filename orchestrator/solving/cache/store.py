"""Solved runs, kept by the content of their inputs.

    runs/ab/<key>/entry.json   a checksummed record: the outcome, what went into the key, responses read so far
    runs/ab/<key>/outputs/     the files that responses are read from, the larger ones as NAME.zst
    runs/ab/<key>/fields-*     the arrays of the responses read so far
    inputs/<digest>            snapshots of large input files
    decks/<digest>.zst         the other files of a solver's deck
    surroundings/<model>/      fingerprints of the files around a model's scripts

Format 1 has no compressed files, arrays, decks or fingerprints.

An entry is built aside and renamed into place, so it is there whole or not at all.
"""

import hashlib
import os
import shutil
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from orchestrator.errors import InputError
from orchestrator.solving.cache import compression
from orchestrator.solving.decks.inputs import Input, Snapshots
from orchestrator.solving.files import (
    file_digest,
    from_checksummed_line,
    is_disk_full,
    remove_tree,
    replace,
    temporary_beside,
    to_checksummed_line,
    write_atomically,
)
from orchestrator.solving.waits import Waits

FORMAT = 2
DEFAULT_FOLDER = ".orchestrate-cache"
_PARTS = ("runs", "locks", "incoming")
_LOCK_POLL = 0.05
_LARGEST_PLAIN = 32_000
"""Smaller files are kept as they are, so that any editor opens them."""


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
    compressed: Sequence[str] = ()
    """Those of `files` that are kept as NAME.zst. Their digests are those of their content."""
    deck: str = ""
    """The root deck's name, if the cache holds the deck."""


class DamagedEntryError(Exception):
    """A cache entry exists, but is corrupt or incomplete."""


class Cache:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.snapshots = Snapshots(folder / "inputs")
        self.surroundings = folder / "surroundings"

    def create(self) -> None:
        for name in _PARTS:
            (self.folder / name).mkdir(parents=True, exist_ok=True)

    def exists(self) -> bool:
        return all((self.folder / name).is_dir() for name in _PARTS)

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

    def unpack(self, entry: Entry, folder: Path | None) -> None:
        """Check an entry's files, and copy them to `folder` if there is one. Raises DamagedEntryError."""
        outputs = self.path(entry.key) / "outputs"
        if not outputs.is_dir():
            raise DamagedEntryError
        for name, digest in entry.files.items():
            is_packed = name in entry.compressed
            source = outputs / (name + compression.SUFFIX * is_packed)
            if not _restore(source, is_packed, digest, None if folder is None else folder / name):
                raise DamagedEntryError

    def add_deck(self, inputs: Mapping[str, Input]) -> None:
        """Keep a run's input files. Those that runs have in common are kept once."""
        for content in inputs.values():
            path = self._deck_file(content.digest)
            if content.data is not None and not path.exists() and not self.snapshots.holds(content):
                path.parent.mkdir(exist_ok=True)
                write_atomically(path, compression.compress(content.data))

    def unpack_deck(self, entry: Entry, folder: Path) -> bool:
        """Add the run's input files to its unpacked outputs. The answer says whether all were there."""
        return all(
            (folder / name).exists()
            or _restore(self._deck_file(digest), True, digest, folder / name)
            or _restore(self.folder / "inputs" / digest, False, digest, folder / name)
            for name, digest in entry.ingredients["files"].items()
        )

    def _deck_file(self, digest: str) -> Path:
        return self.folder / "decks" / f"{digest}{compression.SUFFIX}"

    def arrays(self, entry: Entry, name: str) -> bytes | None:
        """The content of one of an entry's files of arrays, unless it is missing or damaged."""
        with suppress(OSError):
            data = compression.decompress((self.path(entry.key) / name).read_bytes())
            return data if arrays_name(data) == name else None
        return None

    def add(self, entry: Entry, run_folder: Path, arrays: bytes) -> None:
        """Store an entry with its files, in place of any that has its key."""
        incoming = temporary_beside(self.folder / "incoming" / entry.key)
        try:
            (incoming / "outputs").mkdir(parents=True)
            for name in entry.files:
                target = incoming / "outputs" / name
                if not target.parent.is_dir():
                    target.parent.mkdir(parents=True)
                if name in entry.compressed:
                    compression.compress_file(run_folder / name, Path(f"{target}{compression.SUFFIX}"))
                else:
                    _link_or_copy(run_folder / name, target)
            if arrays:
                (incoming / arrays_name(arrays)).write_bytes(compression.compress(arrays))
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

    def update(self, entry: Entry, arrays: bytes) -> None:
        """Remember further responses. It only saves time, so a cache that cannot be written to is no error."""
        folder = self.path(entry.key)
        in_use = {record["field"]["file"] for record in entry.values.values() if record.get("field")}
        with suppress(OSError):
            if arrays:
                write_atomically(folder / arrays_name(arrays), compression.compress(arrays))
            write_atomically(folder / "entry.json", _entry_line(entry))
            for path in folder.glob("fields-*"):
                if path.name not in in_use:
                    path.unlink()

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
    files = {name: file_digest(run_folder / name) for name in kept}
    large = [name for name in kept if (run_folder / name).stat().st_size > _LARGEST_PLAIN]
    compressed = [name for name in large if name + compression.SUFFIX not in files]
    return Entry(key, created=time.time(), files=files, compressed=compressed, **facts)


def arrays_name(arrays: bytes) -> str:
    """Named by its content, a file of arrays is never confused with one that another campaign writes."""
    return f"fields-{hashlib.sha256(arrays).hexdigest()[:16]}{compression.SUFFIX}"


def _restore(source: Path, is_packed: bool, digest: str, target: Path | None) -> bool:
    """Whether a kept file is intact. If it is, it is copied to `target`."""
    try:
        if target is not None:
            target.parent.mkdir(parents=True, exist_ok=True)
        if is_packed:
            is_intact = compression.decompress_file(source, target) == digest
        elif (is_intact := file_digest(source) == digest) and target is not None:
            shutil.copyfile(source, target)
    except OSError as error:
        if is_disk_full(error):
            raise
        is_intact = False
    if target is not None and not is_intact:
        target.unlink(missing_ok=True)
    return is_intact


def _entry_line(entry: Entry) -> bytes:
    return to_checksummed_line({"format": FORMAT, **vars(entry)})


def _link_or_copy(source: Path, target: Path) -> None:
    try:
        os.link(source.resolve() if source.is_symlink() else source, target)
    except OSError:
        shutil.copyfile(source, target)
