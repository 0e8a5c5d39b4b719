"""The append-only record of a campaign: one checksummed line of JSON for each event.

`start` opens each invocation, and `end` closes one that ran to an end. `run` is an evaluation, written
when it finishes, and `earlier` is one taken over with --learn-from. A damaged line is skipped.
"""

import os
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from orchestrator.errors import InputError
from orchestrator.methods.protocol import Array
from orchestrator.solving.adapter import Outcome
from orchestrator.solving.files import from_checksummed_line, to_checksummed_line
from orchestrator.solving.run import Run
from orchestrator.solving.waits import Waits

FORMAT = 1
_SYNC_SECONDS = 1.0

Label = tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Entry:
    """One evaluation."""

    label: Label
    point: Array
    physical: Array
    margin: float | None
    """The value of the system's limit state. It is None for a run that was lost or diverged."""
    run: Run
    goal: str = ""
    """The `Plan.goal` of the invocation that made this run."""
    constants: Mapping[str, Any] = field(default_factory=dict)
    """Those that a sweep or a design had set."""

    def to_record(self, event: str) -> dict[str, Any]:
        run = self.run
        return {
            "event": event,
            "label": self.label,
            "goal": self.goal,
            "u": self.point.tolist(),
            "x": self.physical.tolist(),
            "margin": self.margin,
            "outcome": run.outcome.value,
            "responses": dict(run.responses),
            "message": run.message,
            "warnings": run.warnings,
            "seconds": round(run.seconds, 4),
            "key": run.key,
            "folder": run.folder,
            **({"constants": dict(self.constants)} if self.constants else {}),
        }

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        run = Run(
            Outcome(record["outcome"]),
            record["responses"],
            record["message"],
            tuple(record["warnings"]),
            record["seconds"],
            record["key"],
            record["folder"],
        )
        point, physical = np.array(record["u"]), np.array(record["x"])
        return cls(
            tuple(record["label"]),
            point,
            physical,
            record["margin"],
            run,
            record["goal"],
            record.get("constants", {}),
        )


@dataclass
class History:
    """What a journal holds."""

    start: dict[str, Any] = field(default_factory=dict)
    """The start record of the latest invocation. It is empty for a new campaign."""
    entries: dict[Label, Entry] = field(default_factory=dict)
    earlier: dict[Label, Entry] = field(default_factory=dict)
    losses_to_retry: set[Label] = field(default_factory=set)
    """Lost runs of a campaign that ran to an end. Repeating the command tries them again."""
    runs_by_key: dict[str, Run] = field(default_factory=dict)
    """Every run that was not lost, by its cache key."""

    one_number_runs: int = 0
    """The runs made before the first invocation that learnt fields."""

    def mark_losses_for_retry(self) -> None:
        self.losses_to_retry = {
            label for label, entry in self.entries.items() if entry.run.outcome is Outcome.LOST
        }


def records(path: Path) -> Iterator[dict[str, Any]]:
    if not path.is_file():
        return
    with path.open("rb") as file:
        for record in filter(None, map(from_checksummed_line, file)):
            if record.get("format", FORMAT) > FORMAT:
                raise InputError(f"{path} was written by a later version of orchestrate. Upgrade to read it.")
            yield record


def read_history(path: Path) -> History:
    history, knows_fields = History(), False
    for record in records(path):
        if record["event"] == "start":
            history.start = record
            knows_fields |= record.get("fields", False)
        elif record["event"] == "end":
            history.mark_losses_for_retry()
        else:
            entry = Entry.from_record(record)
            (history.earlier if record["event"] == "earlier" else history.entries)[entry.label] = entry
            if not knows_fields:
                history.one_number_runs = len(history.entries)
            history.losses_to_retry.discard(entry.label)
            if entry.run.key and entry.run.outcome is not Outcome.LOST:
                history.runs_by_key[entry.run.key] = entry.run
    return history


def _ends_in_mid_line(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - 1))
        return file.read(1) not in (b"", b"\n")


class Journal:
    """Appends to a journal. Without a path it writes nothing."""

    def __init__(self, path: Path | None, waits: Waits) -> None:
        self._file = None if path is None else path.open("ab", buffering=0)
        self._waits = waits
        self._synced = time.monotonic()
        self._may_be_torn = path is not None and _ends_in_mid_line(path)

    @property
    def is_kept(self) -> bool:
        return self._file is not None

    def start(self, **facts: Any) -> None:
        self._append({"event": "start", "format": FORMAT, "fields": True, **facts})

    def add(self, entry: Entry, event: str = "run") -> None:
        self._append(entry.to_record(event))

    def end(self, status: str) -> None:
        self._append({"event": "end", "status": status})

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def _append(self, record: dict[str, Any]) -> None:
        if self._file is not None:
            line = to_checksummed_line(record)
            self._waits.write(lambda: self._write(line))

    def _write(self, line: bytes) -> None:
        assert self._file is not None
        rest = b"\n" + line if self._may_be_torn else line
        self._may_be_torn = True
        while rest:
            rest = rest[self._file.write(rest) :]
        self._may_be_torn = False
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()
