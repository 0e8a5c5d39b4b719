"""The files that a command names, and the programs that its scripts name."""

import os
import posixpath
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from orchestrator.solving.decks.deck import find_path
from orchestrator.solving.execution.imports import local_modules, module_files
from orchestrator.text.decoding import decode

_SHELL_SUFFIXES = {".sh", ".bash", ".bat", ".cmd", ".ps1"}
_SCRIPT_SUFFIXES = {*_SHELL_SUFFIXES, ".py", ".pl", ".rb", ".jl", ".m", ".r", ".tcl", ".js"}
_BINARY_STARTS = (b"\x7fELF", b"MZ\x90", b"MZP\0", b"MZx\0", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")
"""How executables begin on Linux, Windows and macOS. Permissions are no guide: on Windows any file may run."""
_LONGEST_SCRIPT = 10**6
_WORDS = (r"""[^\s"'`=;,|&()<>\[\]]+""", r'"([^"\n]+)"', r"'([^'\n]+)'")
_VARIABLE = re.compile(r"^(?:\$\{[^}]*\}|\$\w+|%~dp0|%\w+%)")


@dataclass
class NamedFiles:
    """Sorts the files that commands name into those copied to each run folder and those used in place."""

    folder: Path
    made_in_run: frozenset[str]
    """Rendered decks and outputs. A file of that name beside the study is a left-over."""
    search_path: Sequence[Path]
    """The study's PYTHONPATH."""
    staged: dict[str, Path] = field(default_factory=dict)
    external_files: list[Path] = field(default_factory=list)
    absent: list[Path] = field(default_factory=list)
    """Absolute paths at which there is nothing yet."""

    def arguments(self, words: Sequence[str]) -> tuple[str, ...]:
        """Record the files that a command's words name, and return the words as they apply in the run folder."""
        for flag, module in pairwise(words):
            if flag == "-m":
                roots = (self.folder, *self.search_path)
                for file in module_files(roots, [*module.split("."), "__main__"]):
                    self._stage([file, *local_modules(file, roots)])
        return tuple(map(self.argument, words))

    def argument(self, word: str) -> str:
        for name in dict.fromkeys([word, word.partition("=")[2], word.rpartition("=")[2]]):
            if path := self._file(name):
                return word.removesuffix(name) + self._take(path, in_place=os.path.isabs(name))
            if os.path.isabs(name) and not os.path.exists(name):
                self.absent.append(Path(name))
        self._use_in_place(_programs_in(word, None))  # The word may be a whole shell command.
        return word

    def launcher_word(self, word: str) -> str:
        """Record a launcher's programs, which are used in place. Its data files, such as host lists, are ignored."""
        path = self._file(word)
        return self._take(path, in_place=True) if path and is_program(path) else word

    def _file(self, name: str) -> Path | None:
        is_made = posixpath.normpath(name.replace("\\", "/")) in self.made_in_run
        path = None if is_made or not name else find_path(self.folder, name)
        return path if path is not None and path.is_file() else None

    def _take(self, path: Path, *, in_place: bool) -> str:
        files = [path, *local_modules(path, self.search_path)]
        if in_place or not all(file.is_relative_to(self.folder) for file in files):
            self._use_in_place(files)
            return str(path)
        self._stage(files)
        return path.relative_to(self.folder).as_posix()

    def _stage(self, files: Sequence[Path]) -> None:
        for file in files:
            if file.is_relative_to(self.folder):
                self.staged[file.relative_to(self.folder).as_posix()] = file
                self._use_in_place(_programs_in(_script_text(file).removeprefix("#!/"), None))
            else:
                self._use_in_place([file])

    def _use_in_place(self, files: Iterable[Path]) -> None:
        for file in files:
            if file not in self.external_files:
                self.external_files += [file, *dependencies_of(file)]


def is_script(path: Path) -> bool:
    return path.suffix.lower() in _SCRIPT_SUFFIXES or _starts_with(path, (b"#!",))


def is_program(path: Path) -> bool:
    return os.path.isfile(path) and (is_script(path) or _starts_with(path, _BINARY_STARTS))


def _starts_with(path: Path, starts: tuple[bytes, ...]) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(4).startswith(starts)
    return False


def _script_text(path: Path) -> str:
    """A file with no suffix may be a script too, as in `sh run`."""
    if not is_script(path) and (path.suffix or is_program(path)):
        return ""
    with path.open("rb") as file:
        return decode(file.read(_LONGEST_SCRIPT))


def dependencies_of(script: Path) -> list[Path]:
    """All that a script imports or names, recursively. A wrapper's own digest would miss a replaced solver."""
    found = [script]
    for file in found:
        named = [*local_modules(file), *_programs_in(_script_text(file), file.parent)]
        found += [path for path in dict.fromkeys(named) if path not in found]
    return found[1:]


def _programs_in(text: str, home: Path | None) -> Iterator[Path]:
    """The programs that a text names by an absolute path, or that it may reach from its own folder, `home`."""
    for word in dict.fromkeys(word for pattern in _WORDS for word in re.findall(pattern, text)):
        name = _VARIABLE.sub("", word).replace("\\", "/")
        paths = [Path(word)] if os.path.isabs(word) else []
        if home is not None and (
            name != word or "/" in name or Path(name).suffix.lower() in _SCRIPT_SUFFIXES
        ):
            paths.append(home / name.lstrip("/"))
        yield from (path.resolve() for path in paths if is_program(path))
