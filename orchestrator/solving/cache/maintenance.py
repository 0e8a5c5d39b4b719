"""Cache maintenance: describe, verify, prune and explain. All are safe while a campaign is running."""

import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from orchestrator.errors import InputError
from orchestrator.solving.cache.compression import decompress_file
from orchestrator.solving.cache.store import Cache, DamagedEntryError, Entry
from orchestrator.solving.files import file_digest, folder_size, remove_tree

_ABANDONED_SECONDS = 24 * 3600


def describe(cache: Cache) -> dict[str, Any]:
    entries = [_entry(cache, key) for key in cache.stored_keys()]
    return {
        "folder": str(cache.folder),
        "entries": len(entries),
        "bytes": folder_size(cache.folder),
        "solver_seconds": sum(entry.seconds for entry in entries if entry),
    }


def verify(cache: Cache) -> dict[str, Any]:
    """Check every file against its digest. What is damaged is removed."""
    keys = list(cache.stored_keys())
    damaged = [key for key in keys if not _is_intact(cache, key)]
    for key in damaged:
        cache.remove(key)
    for snapshot in _snapshots(cache):
        if file_digest(snapshot) != snapshot.name:
            _unlink(snapshot)
    for path in cache.folder.glob("decks/*.zst"):
        with suppress(OSError):
            if decompress_file(path, None) == path.stem:
                continue
        _unlink(path)
    return {"entries": len(keys), "damaged": damaged}


def prune(cache: Cache, *, older_than: float | None, max_size: int | None) -> dict[str, Any]:
    """Remove the oldest entries until both limits hold, and in any case what is damaged or left over."""
    before, now = folder_size(cache.folder), time.time()
    entries = {key: _entry(cache, key) for key in cache.stored_keys()}
    kept: list[Entry] = []
    room = max_size
    decks = {path.stem: path.stat().st_size for path in cache.folder.glob("decks/*.zst")}
    counted: set[str] = set()
    for entry in sorted(filter(None, entries.values()), key=lambda entry: -entry.created):
        digests = set(entry.ingredients["files"].values()) - counted
        counted |= digests
        size = folder_size(cache.path(entry.key)) + sum(decks.get(digest, 0) for digest in digests)
        room = None if room is None else room - size
        if (older_than is not None and now - entry.created > older_than) or (room is not None and room < 0):
            break
        kept.append(entry)
    removed = entries.keys() - {entry.key for entry in kept}
    for key in removed:
        cache.remove(key)
    needed = {digest for entry in kept for digest in entry.ingredients["files"].values()}
    for snapshot in _snapshots(cache):
        if snapshot.name not in needed and snapshot.stat().st_nlink == 1:
            _unlink(snapshot)
    for path in cache.folder.glob("decks/*.zst"):
        if path.stem not in needed:
            _unlink(path)
    for leftover in cache.folder.glob("incoming/*"):
        with suppress(OSError):
            if now - leftover.stat().st_mtime > _ABANDONED_SECONDS:
                remove_tree(leftover)
    return {"removed": len(removed), "entries": len(kept), "bytes_freed": before - folder_size(cache.folder)}


def explain(cache: Cache, start_of_key: str) -> dict[str, Any]:
    keys = [key for key in cache.stored_keys() if key.startswith(start_of_key.lower())]
    if len(keys) != 1:
        count = f"{len(keys)} keys start" if keys else "No key starts"
        raise InputError(f"{count} with '{start_of_key}' in {cache.folder}. runs.csv has each run's key.")
    entry = _entry(cache, keys[0])
    if entry is None:
        raise InputError(f"Entry {keys[0]} is damaged. It will be solved again when a study needs it.")
    return {**asdict(entry), "folder": str(cache.path(entry.key))}


def _entry(cache: Cache, key: str) -> Entry | None:
    with suppress(DamagedEntryError):
        return cache.find(key)
    return None


def _is_intact(cache: Cache, key: str) -> bool:
    with suppress(DamagedEntryError):
        entry = cache.find(key)
        if entry is not None:
            cache.unpack(entry, None)
        return True
    return False


def _snapshots(cache: Cache) -> list[Path]:
    return list(cache.folder.glob("inputs/" + "?" * 64))


def _unlink(snapshot: Path) -> None:
    with suppress(OSError):
        snapshot.chmod(0o644)
        snapshot.unlink()
