"""The files that a command names, and the local modules that a Python script imports."""

import ast
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from orchestrator.solving.deck import find_path

_SCRIPT_SUFFIXES = {
    ".py",
    ".sh",
    ".bash",
    ".bat",
    ".cmd",
    ".ps1",
    ".pl",
    ".rb",
    ".jl",
    ".m",
    ".r",
    ".tcl",
    ".js",
}


@dataclass
class NamedFiles:
    """Sorts the files that commands name into those that a run folder gets, and those used where they lie."""

    folder: Path
    made_in_run: frozenset[str]
    """Rendered decks and outputs. A file of that name beside the study is a left-over."""
    staged: dict[str, Path] = field(default_factory=dict)
    elsewhere: list[Path] = field(default_factory=list)

    def argument(self, word: str) -> str:
        """Take note of a word of a command, and give it as the run folder needs it."""
        option, equals, name = word.rpartition("=")
        path = find_path(self.folder, name) if name and name not in self.made_in_run else None
        if path is None or not path.is_file():
            return word
        files = [path, *local_modules(path)]
        if os.path.isabs(name) or not all(file.is_relative_to(self.folder) for file in files):
            self.elsewhere += files
            return f"{option}{equals}{path}"
        self.staged.update({file.relative_to(self.folder).as_posix(): file for file in files})
        return f"{option}{equals}{path.relative_to(self.folder).as_posix()}"


def is_script(path: Path) -> bool:
    if path.suffix.lower() in _SCRIPT_SUFFIXES:
        return True
    with path.open("rb") as file:
        return file.read(2) == b"#!"


def local_modules(script: Path) -> list[Path]:
    """What a Python script imports from its own folder, at any depth. Nothing is run to find out."""
    found, unread = {script}, [script] if script.suffix == ".py" else []
    while unread:
        fresh = set(_imported(unread.pop(), script.parent)) - found
        found |= fresh
        unread += fresh
    return sorted(found - {script})


def _imported(module: Path, root: Path) -> Iterator[Path]:
    try:
        tree = ast.parse(module.read_bytes())
    except (SyntaxError, ValueError):
        return  # The run will report it.
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from _files_of(root, alias.name.split("."))
        elif isinstance(node, ast.ImportFrom):
            base = module.parents[min(node.level, len(module.parents)) - 1] if node.level else root
            for alias in node.names:
                yield from _files_of(base, [*filter(None, (node.module or "").split(".")), alias.name])


def _files_of(base: Path, dotted: Iterable[str]) -> Iterator[Path]:
    for part in dotted:
        base = base / part
        yield from (path for path in (base / "__init__.py", base.with_name(f"{part}.py")) if path.is_file())
