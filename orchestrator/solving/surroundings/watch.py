"""Watches a model's surroundings while its runs are made, and tells their own writing from an edit."""

import hashlib
import threading
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from orchestrator.errors import SolverError, first_few
from orchestrator.solving.files import write_atomically
from orchestrator.solving.surroundings.search import MOST_FILES, Found, Survey, fingerprint, state_of
from orchestrator.solving.surroundings.versions import Version

CONFIRM = "unconfirmed-edits.txt"
_LOG_SUFFIXES = (".log", ".err", ".out")
"""Only some of the runs may write to such a file."""


class Watch:
    def __init__(self, survey: Survey, version: Version) -> None:
        self.survey, self.version = survey, version
        self.folders: Sequence[Path] = ()
        """Where the version is recorded."""
        self.confirmation: Path | None = None
        """A list of the unconfirmed edits, which the user deletes to accept them."""
        self._states = {name: (found.state, found.digest) for name, found in survey.files.items()}
        self._changes: Counter[str] = Counter()
        self._quiet: set[str] = set()
        """The files that a run has left alone."""
        self._untouched: set[str] = set()
        """Those of them that it has not even written again. They are inputs, whatever happens to them later."""
        self._lock = threading.Lock()

    def has_seen_change(self, name: str) -> bool:
        return name in self._changes

    def check(self, values: Mapping[str, float]) -> None:
        """Call this before a run is stored. It raises SolverError if the run may have met an edited script."""
        with self._lock:
            version, has_changed = self.version, False
            for name, found in self.survey.files.items():
                if name not in version.written:
                    has_changed |= self._look_at(name, found)
            if (
                has_changed
                or not version.point
                or not all(version.path_in(each).exists() for each in self.folders)
            ):
                version.point = version.point or dict(values)
                self.save()

    def save(self) -> None:
        if self.confirmation is not None and self.version.unconfirmed:
            write_atomically(self.confirmation, "".join(f"{name}\n" for name in self.version.unconfirmed))
        for folder in self.folders:
            self.version.save(folder)
        if self.confirmation is not None and not self.version.unconfirmed:
            self.confirmation.unlink(missing_ok=True)

    def warnings(self) -> list[str]:
        found = []
        if names := self.version.unconfirmed:
            accept = f" If the change cannot matter, delete {CONFIRM} in the results folder." * bool(
                self.confirmation
            )
            found.append(
                f"{first_few(names, 5)} changed after some of the runs were made, and the model may use it. No run was "
                "seen to differ, so they are still used, but an edit that acts only at some points would be missed. "
                f"To solve them all again, give a new --cache and --out.{accept}"
            )
        if not self.survey.is_complete:
            found.append(
                f"The model's scripts lead to too many files to watch them all for edits (the limit is {MOST_FILES:,} "
                "scripts). After an edit, give a new --cache and --out."
            )
        return found

    def _look_at(self, name: str, found: Found) -> bool:
        known_state, known = self._states[name]
        state = state_of(found.path)
        digest = known if state == known_state else fingerprint(found.path)
        if digest != known and found.is_script and found.is_named and name in self._quiet:
            raise SolverError(
                f"{found.path}, which the model uses, was changed during the campaign. The runs that were under "
                "way are not kept. Repeat the command, with the edit or without it."
            )
        self._states[name] = state, digest
        if digest == known:
            if name not in self._changes:
                self._quiet.add(name)
                if state == known_state and found.path.suffix.lower() not in _LOG_SUFFIXES:
                    self._untouched.add(name)
            return False
        self._changes[name] += 1
        is_repeated = self._changes[name] > 1 and not (found.is_script and name in self._quiet)
        version = self.version
        version.unconfirmed = [other for other in version.unconfirmed if other != name]
        is_output = name not in self._untouched and (
            is_repeated or (not found.is_script and _has_grown(found))
        )
        (version.written if is_output else version.unconfirmed).append(name)
        return True


def _has_grown(found: Found) -> bool:
    """Whether the file still starts with all that it held, as a log does."""
    if " " in found.digest:  # It is too large to have been read.
        return state_of(found.path)[0] > found.state[0]
    with suppress(OSError), found.path.open("rb") as file:
        return hashlib.sha256(file.read(found.state[0])).hexdigest() == found.digest
    return False
