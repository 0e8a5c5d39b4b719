"""Writing and removing files so that a crash or a full disk leaves nothing half done."""

import errno
import hashlib
import json
import os
import shutil
import stat
import time
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any


def is_disk_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT)


def temporary_beside(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex[:12]}.tmp")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary file that then replaces `path`, so that readers never see a part of the content."""
    temporary = temporary_beside(path)
    try:
        yield temporary
        replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes | str) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)


def replace(source: Path, target: Path) -> None:
    """Call os.replace, and retry: Windows refuses while a reader has the target open."""
    for _ in range(20):
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(0.05)
    os.replace(source, target)


def remove_tree(folder: Path) -> None:
    """Remove a folder if it is there. Windows refuses read-only files, and those that a dying solver holds."""
    for pause in (0, 0.1, 0.5, 2, 0):
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.is_dir():
            return
        for path in folder.rglob("*"):
            with suppress(OSError):
                if not path.is_symlink():
                    path.chmod(path.stat().st_mode | stat.S_IWRITE)
        time.sleep(pause)


def folder_size(folder: Path) -> int:
    size = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(OSError):
                size += Path(parent, name).stat().st_size
    return size


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def json_digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def to_checksummed_line(record: dict[str, Any]) -> bytes:
    """Encode a record as one line of JSON that carries its own checksum."""
    body = json.dumps(record, separators=(",", ":")).encode()
    return b'{"crc":"%08x","record":%s}\n' % (zlib.crc32(body), body)


def from_checksummed_line(line: bytes) -> dict[str, Any] | None:
    """Decode such a line, or return None if it is incomplete or damaged."""
    head, _, rest = line.rstrip().partition(b',"record":')
    body = rest[:-1]
    if not body or head != b'{"crc":"%08x"' % zlib.crc32(body):
        return None
    record: dict[str, Any] = json.loads(body)
    return record
