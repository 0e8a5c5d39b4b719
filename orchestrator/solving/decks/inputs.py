"""A run's input files. Each is read once, identified by its digest, and copied or linked into run folders."""

import hashlib
import os
import shutil
import stat
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from orchestrator.errors import SolverError
from orchestrator.solving.files import file_digest, replacing

LARGE = 1_000_000
"""Above this many bytes a file is linked into run folders, and not copied."""
_SNAPSHOT_MTIME = 10**9
"""The modification time that a snapshot is given. Any write changes it."""


@dataclass(frozen=True)
class Input:
    """A file's content: in `data`, or if it is large at `source`."""

    digest: str
    data: bytes | None = None
    source: Path | None = None
    executable: bool = False

    @classmethod
    def of(cls, data: bytes, *, executable: bool = False) -> Self:
        return cls(hashlib.sha256(data).hexdigest(), data, executable=executable)

    @classmethod
    def read(cls, path: Path) -> Self:
        facts = path.stat()
        executable = bool(facts.st_mode & stat.S_IXUSR)
        if facts.st_size <= LARGE:
            return cls.of(path.read_bytes(), executable=executable)
        return cls(file_digest(path), source=path, executable=executable)

    def copy_to(self, path: Path) -> None:
        if self.data is None:
            assert self.source is not None
            shutil.copyfile(self.source, path)
        else:
            path.write_bytes(self.data)
        if self.executable:
            path.chmod(0o755)

    @property
    def is_large(self) -> bool:
        return self.data is None or len(self.data) > LARGE


def copy_inputs(inputs: Mapping[str, Input], folder: Path) -> None:
    """Write full copies of the files, with no links into the cache."""
    for name, content in inputs.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        content.copy_to(folder / name)


class Snapshots:
    """One read-only copy of each large input, to which run folders link."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock = threading.Lock()
        self._written_to: set[str] = set()
        self._verified: set[str] = set()

    def stage(
        self, rendered: Mapping[str, Input], fixed: Mapping[str, Input], folder: Path
    ) -> Callable[[], bool]:
        """Fill a run folder. The function returned says whether the linked files are still intact."""
        links = {
            name: content
            for name, content in fixed.items()
            if content.is_large and content.digest not in self._written_to
        }
        copy_inputs({**rendered, **{name: fixed[name] for name in fixed.keys() - links.keys()}}, folder)
        for name, content in links.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            _link(self.take(content), folder / name)

        def are_intact() -> bool:
            altered = {content.digest for name, content in links.items() if _is_altered(folder / name)}
            self._written_to |= altered  # A solver that writes to an input gets its own copy from now on.
            return not altered

        return are_intact

    def holds(self, content: Input) -> bool:
        """A snapshot from an earlier campaign is read once, since a power cut can damage it and keep its time."""
        path = self._folder / content.digest
        if not path.exists() or _is_altered(path):
            return False
        if content.digest not in self._verified and file_digest(path) == content.digest:
            self._verified.add(content.digest)
        return content.digest in self._verified

    def take(self, content: Input) -> Path:
        """The snapshot of a large input, made now if there is no intact one."""
        path = self._folder / content.digest
        with self._lock:
            if self.holds(content):
                return path
            self._folder.mkdir(parents=True, exist_ok=True)
            with replacing(path) as temporary:
                content.copy_to(temporary)
                if content.data is None and file_digest(temporary) != content.digest:
                    raise SolverError(f"{content.source} changed during the campaign. Start the study again.")
                os.utime(temporary, (_SNAPSHOT_MTIME, _SNAPSHOT_MTIME))
                temporary.chmod(0o555 if content.executable else 0o444)
                with suppress(OSError):
                    path.chmod(0o644)  # Windows does not replace a read-only file.
            self._verified.add(content.digest)
        return path


def _is_altered(path: Path) -> bool:
    return path.exists() and path.stat().st_mtime != _SNAPSHOT_MTIME


def _link(snapshot: Path, path: Path) -> None:
    for make_link in (os.link, os.symlink):
        with suppress(OSError):
            return make_link(snapshot, path)
    shutil.copy2(snapshot, path)
