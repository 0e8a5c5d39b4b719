"""The log of a run: its last lines, and what a study's patterns find in it."""

import re
from pathlib import Path

from orchestrator.solving.adapter import LOG, Adapter, Outputs
from orchestrator.text.decoding import decode

_TAIL_LINES, _TAIL_BYTES = 12, 4000
_BLOCK = 16 * 2**20


def in_log(folder: Path, pattern: str | None) -> str | None:
    if pattern is None or not (folder / LOG).is_file():
        return None
    with (folder / LOG).open("rb") as file:
        while block := file.read(_BLOCK) + file.readline(_BLOCK):
            if found := re.search(pattern, decode(block), re.MULTILINE):
                return found[0] or pattern
    return None


def collapse_in_log(adapter: Adapter, outputs: Outputs, diverged_if: str | None) -> str | None:
    """What the study's pattern finds, unless the adapter knows it to be harmless."""
    found = in_log(outputs.folder, diverged_if)
    return None if found and adapter.overrule_divergence(outputs, diverged_if or "", found) else found


def file_tail(path: Path, size: int = _TAIL_BYTES) -> str:
    with path.open("rb") as file:
        file.seek(max(0, file.seek(0, 2) - size))
        return file.read().decode(errors="replace")


def log_tail(folder: Path, size: int = _TAIL_BYTES) -> str:
    return file_tail(folder / LOG, size) if (folder / LOG).is_file() else ""


def with_log_tail(message: str, folder: Path) -> str:
    lines = [line.rstrip()[:200] for line in log_tail(folder).splitlines() if line.strip()][-_TAIL_LINES:]
    return "\n".join([message, "The log ends:", *(f"  {line}" for line in lines)]) if lines else message
