"""Finds and fingerprints the files that a model's scripts may use.

The search starts from the commands, the scripts and `environment`, and goes to every folder that they lead to.
There it takes the files that some script names, and reads those in turn. If a script computes names, it then
takes all the scripts in those folders. Other data never counts.
"""

import fnmatch
import os
import re
import time
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from orchestrator.solving.adapter import LOG
from orchestrator.solving.decks.deck import Deck
from orchestrator.solving.files import file_digest
from orchestrator.solving.specification import ModelSpec
from orchestrator.solving.surroundings import places
from orchestrator.solving.surroundings.clues import Clues, assignments, expanded, paths_in, read_clues
from orchestrator.text.decoding import decode

MOST_ENTRIES = 200_000
MOST_FILES = 5000
MOST_SECONDS = 30
_MOST_BYTES = 500 * 10**6
_LARGEST_HASHED = 20 * 10**6
_LONGEST_TEXT = 10**6
_MOST_UNNAMED_READ = 200
_DEEP = 5
_NAMED_ONLY = -1
_NOT_LEADS = {"PWD", "OLDPWD", "PATH", "SHELL", "_"}


@dataclass(frozen=True)
class Found:
    path: Path
    digest: str
    state: tuple[int, int]
    """Its size and its time of modification."""
    is_script: bool
    is_named: bool


@dataclass(frozen=True)
class Survey:
    folder: Path
    files: dict[str, Found]
    """By their paths, which are relative inside the study's folder, so that it can be moved."""
    lists_folders: bool
    """Whether a script may run whatever it finds in a folder, so that any new script counts."""
    is_complete: bool


def state_of(path: Path) -> tuple[int, int]:
    with suppress(OSError):
        facts = path.stat()
        return facts.st_size, facts.st_mtime_ns
    return -1, -1


def fingerprint(path: Path) -> str:
    state = state_of(path)
    with suppress(OSError):
        return f"{state[0]} {state[1]}" if state[0] > _LARGEST_HASHED else file_digest(path)
    return ""


def survey(spec: ModelSpec, deck: Deck, *, without: Collection[Path]) -> Survey:
    """`deck` is any of the model's decks. `without` are the study file, and the folders that the campaign writes."""
    search = _Search(spec, deck, without)
    with suppress(_LimitError, RecursionError):
        search.run()
    return Survey(search.folder, search.files, search.lists_folders, search.is_complete)


def _text_of(path: Path) -> str:
    if places.may_name_files(path):
        with suppress(OSError), path.open("rb") as file:
            data = file.read(1000)
            return "" if b"\0" in data else decode(data + file.read(_LONGEST_TEXT))
    return ""


class _LimitError(Exception):
    """The search has reached one of its limits."""


class _Search:
    def __init__(self, spec: ModelSpec, deck: Deck, without: Collection[Path]) -> None:
        self._spec, self._deck = spec, deck
        self.folder = spec.program.folder.resolve()
        self.files: dict[str, Found] = {}
        self.lists_folders = self.is_complete = self._computes_names = self._has_python = False
        self._extends_path = False
        self._without = [path.resolve() for path in without]
        self._in_place = spec.program.files_in_place()
        self._seen = {path.resolve() for path in (*self._in_place, *spec.decks.listed.values())}
        """What is in the cache key needs no second look."""
        self._made_in_run = {Path(name).name for name in (*spec.settings.output_files, *deck.rendered, LOG)}
        user = {name: os.environ[name] for name in ("USER", "USERNAME", "USERPROFILE") if name in os.environ}
        self._variables = {"HOME": os.path.expanduser("~"), **user, **spec.settings.environment}
        self._depths: dict[Path, int] = {}
        """The folders reached, each with how far down scripts that nobody names may lie."""
        self._searched: set[Path] = set()
        self._may_be_on_path = cache(self._holds_named_module)
        self._with_data: set[Path] = set()
        self._listings: dict[Path, list[os.DirEntry[str]]] = {}
        self._names: set[str] = set()
        self._names_run: set[str] = set()
        self._patterns: set[str] = set()
        self._is_certain = True
        """This ends when the search goes on to scripts that nobody names."""
        self._entries = self._bytes = 0
        inherited = map(Path, filter(os.path.isabs, os.environ.get("PATH", "").split(os.pathsep)))
        self._path = [folder for folder in inherited if not self._is_excluded(folder.resolve())]
        self._deadline = time.monotonic() + MOST_SECONDS

    def run(self) -> None:
        self._start()
        self._take_named()
        self._is_certain, self._searched = False, set(self._depths)
        if self._extends_path or self._computes_names:
            self._take_all_scripts()
        if self._computes_names:
            # These are only suspects, so their paths are followed one step, and their words not at all.
            for found in [each for each in self.files.values() if not each.is_named][:_MOST_UNNAMED_READ]:
                self._lead_from(_text_of(found.path), 0)
            self._take_all_scripts()
        self.is_complete = True

    def _start(self) -> None:
        program = self._spec.program
        for words in (program.arguments, program.launcher, *program.before, *program.between, *program.after):
            self._follow(read_clues("", "\n".join(words)), None)
        for path in self._in_place:
            if not places.is_out_of_bounds(path.parent.resolve()):
                self._read(path)
        for name, content in self._deck.inputs.items():
            data = content.data or b""
            if len(data) > _LONGEST_TEXT or b"\0" in data[:1000]:
                continue
            if places.has_script_suffix(name) or not Path(name).suffix:
                self._follow(read_clues(name, decode(data)), None)
            elif self._spec.settings.command or self._spec.settings.function or self._in_place[1:]:
                self._lead_from(decode(data))
        for name, value in self._spec.settings.environment.items():
            self._lead_from(value)
            for part in expanded(value, {**os.environ, **self._variables}).split(os.pathsep):
                if part and os.path.exists(self.folder / part):
                    self._lead_to(self.folder / part, _DEEP, data=name not in ("PATH", "PYTHONPATH"))
                    # A variable that no script reads is for a program, whose ways are unknown.
                    self._computes_names |= name not in (*self._names, "PATH", "PYTHONPATH")
        for part in filter(os.path.isabs, os.environ.get("PYTHONPATH", "").split(os.pathsep)):
            if self._has_python:
                self._lead_to(Path(part), 0, data=False)

    def _read(self, path: Path) -> None:
        if text := _text_of(path):
            self._follow(read_clues(path.name if places.is_code(path) else "", text), path)

    def _follow(self, clues: Clues, script: Path | None) -> None:
        """`script` is None for a text that is used in the run folder."""
        names = clues.names()
        self._names |= names
        self._names_run |= clues.names_run()
        self._lead_from(clues.text)
        for name in sorted(
            names.intersection(os.environ) - _NOT_LEADS - self._spec.settings.environment.keys()
        ):
            self._names.update(re.split(r"[\\/]", os.environ[name]))
            for part in filter(os.path.isabs, os.environ[name].split(os.pathsep)):
                self._lead_to(Path(part), _NAMED_ONLY if name == "HOME" else _DEEP, data=False)
        for folder in self._path:
            for entry in self._listing(folder):
                if entry.name in names and os.path.isfile(entry):
                    self._take(Path(entry), is_script=True)
        self._patterns |= clues.patterns()
        self._has_python |= clues.is_python
        self._extends_path |= clues.extends_path
        self._computes_names |= clues.computes_names
        self.lists_folders |= clues.lists_folders and clues.computes_names
        homes = [self.folder] if script is None else [script.parent, script.resolve().parent]
        for home in dict.fromkeys(homes):
            is_open = clues.climbs if script is None else clues.locates_itself or clues.imports_by_name
            if is_open or (script is not None and clues.is_python):
                self._lead_to(home, _DEEP if is_open else _NAMED_ONLY, data=is_open)
            for depth, parent in zip((0, _NAMED_ONLY, _NAMED_ONLY), home.parents, strict=False):
                if clues.climbs:
                    self._lead_to(parent, depth, data=True)
        if clues.climbs:
            self._lead_to(self.folder, _DEEP, data=True)

    def _lead_from(self, text: str, depth: int = _DEEP) -> None:
        """Data that only an inherited variable leads to is the machine's, and not the model's."""
        inherited = {name: value for name, value in os.environ.items() if name not in _NOT_LEADS}
        own = dict.fromkeys([text, expanded(text, self._variables)], True)
        further = [expanded(text, inherited | self._variables | more) for more in ({}, assignments(text))]
        for each, data in (dict.fromkeys(further, False) | own).items():
            for path in paths_in(each):
                self._lead_to(path, depth, data=data)

    def _lead_to(self, path: Path, depth: int, *, data: bool) -> None:
        if os.path.isfile(path):
            is_script = places.is_code(path) or path.name in self._names_run
            if (is_script or (data and self._is_certain)) and not self._is_excluded(path.resolve().parent):
                self._take(path, is_script=is_script)
        elif os.path.isdir(path) and not self._is_excluded(folder := path.resolve()):
            if folder == Path(os.path.expanduser("~")).resolve() != self.folder:
                depth, data = min(depth, 0), False
            elif places.is_shared(folder) and folder != self.folder:
                return
            self._depths[folder] = max(depth, self._depths.get(folder, depth))
            if data:
                self._with_data.add(folder)

    def _is_excluded(self, folder: Path) -> bool:
        """Results may be sent to the study's own folder, which then still counts."""
        is_written = any(
            folder.is_relative_to(path) and not self.folder.is_relative_to(path) for path in self._without
        )
        return (
            is_written
            or places.is_out_of_bounds(folder)
            or (folder != self.folder and places.is_results_folder(folder))
        )

    def _take_named(self) -> None:
        before = None
        while before != (now := (len(self.files), len(self._with_data), dict(self._depths))):
            before = now
            pattern = re.compile("|".join(map(fnmatch.translate, sorted(self._patterns))) or "$^")
            for folder in now[2]:
                for entry in self._listing(folder):
                    name = entry.name
                    is_module = (
                        name.partition(".")[0] in self._names and places.is_code(Path(entry)) and "." in name
                    )
                    if name not in self._made_in_run and (
                        name in self._names or is_module or pattern.match(name)
                    ):
                        self._lead_to(Path(entry), _DEEP, data=folder in self._with_data)

    def _take_all_scripts(self) -> None:
        walked: dict[Path, int] = {}
        while waiting := sorted(self._depths.items() - walked.items()):
            walked.update(waiting)
            for folder, depth in waiting:
                self._take_unnamed(folder, depth)

    def _take_unnamed(self, folder: Path, depth: int) -> None:
        for entry in self._listing(folder) if depth >= 0 else ():
            path = Path(entry)
            if entry.name.startswith(".") or entry.name in self._made_in_run:
                continue
            if os.path.isdir(entry):
                if depth and not self._is_excluded(below := path.resolve()) and not places.is_shared(below):
                    self._depths[below] = max(depth - 1, self._depths.get(below, _NAMED_ONLY))
            elif self._is_suspect(path) and os.path.isfile(entry):
                self._take(path, is_script=True)

    def _is_suspect(self, path: Path) -> bool:
        """Plain imports reach a folder that nobody names only if it holds one of the modules imported."""
        if self._computes_names:
            return places.is_code(path)
        return path.suffix == ".py" and self._may_be_on_path(path.parent)

    def _holds_named_module(self, folder: Path) -> bool:
        return folder not in self._searched and any(
            entry.name.removesuffix(".py") in self._names for entry in self._listing(folder)
        )

    def _listing(self, folder: Path) -> list[os.DirEntry[str]]:
        if folder not in self._listings:
            entries = self._listings[folder] = []
            with suppress(OSError), os.scandir(folder) as listing:
                for entry in listing:
                    entries.append(entry)
                    self._entries += 1
                    self._check_limits()
            entries.sort(key=lambda entry: entry.name)
        return self._listings[folder]

    def _take(self, path: Path, *, is_script: bool) -> None:
        if (real := path.resolve()) in self._seen or real in self._without:
            return
        self._check_limits()
        self._seen.add(real)
        state = state_of(path)
        self._bytes += state[0] * (state[0] <= _LARGEST_HASHED)
        place = path.parent.resolve() / path.name
        name = (place.relative_to(self.folder) if place.is_relative_to(self.folder) else place).as_posix()
        self.files[name] = Found(place, fingerprint(path), state, is_script, self._is_certain)
        if self._is_certain:
            self._read(path)

    def _check_limits(self) -> None:
        is_large = self._entries > MOST_ENTRIES or len(self.files) >= MOST_FILES or self._bytes > _MOST_BYTES
        if is_large or time.monotonic() > self._deadline:
            raise _LimitError
