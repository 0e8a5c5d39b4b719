"""Zstandard files, which the `zstd` command and 7-Zip open too."""

import hashlib
from contextlib import nullcontext
from pathlib import Path

import zstandard

SUFFIX = ".zst"
_LEVEL = 1
"""On solvers' columns of digits, higher levels take several times as long and save little."""
_BLOCK = 2**20


class CorruptError(OSError):
    """A compressed file cannot be unpacked."""


def compress(data: bytes | bytearray) -> bytes:
    return zstandard.ZstdCompressor(_LEVEL, write_checksum=True).compress(data)


def decompress(data: bytes) -> bytes:
    try:
        return zstandard.ZstdDecompressor().decompress(data)
    except zstandard.ZstdError as error:
        raise CorruptError(str(error)) from None


def compress_file(source: Path, target: Path) -> None:
    with source.open("rb") as plain, target.open("wb") as packed:
        zstandard.ZstdCompressor(_LEVEL).copy_stream(plain, packed)


def decompress_file(source: Path, target: Path | None) -> str:
    """Write the content to `target`, if there is one, and return its SHA-256."""
    digest = hashlib.sha256()
    try:
        with (
            source.open("rb") as packed,
            zstandard.ZstdDecompressor().stream_reader(packed) as plain,
            nullcontext() if target is None else target.open("wb") as copy,
        ):
            while block := plain.read(_BLOCK):
                digest.update(block)
                if copy is not None:
                    copy.write(block)
    except zstandard.ZstdError as error:
        raise CorruptError(str(error)) from None
    return digest.hexdigest()
