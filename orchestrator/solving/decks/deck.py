"""All the files of one run: the rendered deck, its includes at any depth, and the listed files."""

import json
import mmap
import posixpath
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path, PureWindowsPath
from typing import Any

from orchestrator.errors import InputError, did_you_mean
from orchestrator.solving.adapter import LOG, Adapter, Include, SearchFolder
from orchestrator.solving.decks.inputs import Input
from orchestrator.solving.decks.template import Templates
from orchestrator.solving.settings import ModelSettings
from orchestrator.text.decoding import marked_encoding, without_byte_order_mark

VALUES = "values.json"
"""The file in which a Python function, or a model with no template, receives its values."""
_DEEPEST_INCLUDE = 50

References = Sequence[Include | SearchFolder]
Edits = tuple[tuple[int, int, bytes], ...]


@dataclass
class Deck:
    """A run's inputs, by their paths in the run folder."""

    rendered: dict[str, Input] = field(default_factory=dict)
    fixed: dict[str, Input] = field(default_factory=dict)

    @property
    def inputs(self) -> dict[str, Input]:
        return self.rendered | self.fixed


@dataclass
class _Walk:
    values: Mapping[str, Any]
    deck: Deck = field(default_factory=Deck)
    sources: dict[str, Path] = field(default_factory=dict)
    search_folders: tuple[str, ...] = ()


class DeckMaker:
    """Makes the deck for any values. Plain files are read only once, so later edits do not affect a campaign."""

    def __init__(
        self,
        settings: ModelSettings,
        adapter: Adapter,
        folder: Path,
        scripts: Mapping[str, Path],
        where: Callable[..., str],
    ) -> None:
        self._adapter = adapter
        self._study_folder = folder
        self._makes_own_inputs = bool(settings.before)
        self._root = None if settings.deck is None else _named(folder, settings.deck, where("model", "deck"))
        home = folder if self._root is None else self._root.parent
        self._homes = (home, *(folder / name for name in settings.include_folders))
        self.name = VALUES if self._root is None else adapter.deck_name(self._root.name.removesuffix(".j2"))
        self._root_has_placeholders = self._root is not None and _has_placeholders(self._root)
        self.templates = Templates(adapter, home)
        self.listed = dict(scripts)
        for index, name in enumerate(settings.files):
            path = _named(folder, name, where("model", "files", index), folders_too=True)
            base = next((base for base in (home, folder) if path.is_relative_to(base)), path.parent)
            for file in _files_in(path) if path.is_dir() else [path]:
                staged = file.relative_to(base).as_posix()
                if file == path or staged not in {*settings.output_files, LOG}:  # Skip old outputs.
                    self.listed[staged.removesuffix(".j2")] = file
        has_template = self._root is not None or any(map(_is_template, self.listed.values()))
        self.gives_all_values = settings.function is not None or not has_template
        self._read = cache(Input.read)
        self._scan = cache(self._scan_once)
        self._edited = cache(self._edit_once)
        self._locate = cache(self._locate_once)

    def make(self, values: Mapping[str, Any], groups: Mapping[str, Sequence[str]]) -> Deck:
        lists = {name: [values[member] for member in members] for name, members in groups.items()}
        walk = _Walk({**lists, **values})
        if self._root is not None:
            self._add(walk, self._root, self.name, ())
        if self.gives_all_values:
            walk.deck.rendered[VALUES] = Input.of(json.dumps(values).encode())
        for name, path in self.listed.items():
            if name in walk.sources:
                continue
            if _is_template(path):
                walk.deck.rendered[name] = Input.of(self.templates.render(path, walk.values))
            else:
                walk.deck.fixed[name] = self._read(path)
        return walk.deck

    def would_overwrite(self, deck: Deck, folder: Path) -> bool:
        """Whether writing the deck to this folder could harm the files that it is made from."""
        homes = {home.resolve() for home in (*self._homes, self._study_folder)}
        return folder.resolve() in homes and any((folder / name).exists() for name in deck.inputs)

    def _add(self, walk: _Walk, source: Path, name: str, parents: tuple[Path, ...]) -> None:
        refuse_endless_includes(parents, source)
        if name in walk.sources:
            return
        walk.sources[name] = source
        if _is_template(source) or (not parents and self._root_has_placeholders):
            data = self.templates.render(source, walk.values)
            edits = self._follow(walk, list(self._adapter.includes(data)), name, (*parents, source))
            walk.deck.rendered[name] = Input.of(_apply(data, edits))
        else:
            edits = self._follow(walk, self._scan(source)[1], name, (*parents, source))
            walk.deck.fixed[name] = self._edited(source, edits)

    def _follow(self, walk: _Walk, references: References, name: str, parents: tuple[Path, ...]) -> Edits:
        """Add the files that one file includes. The edits point its statements to where they are staged."""
        edits = []
        for reference in references:
            if isinstance(reference, SearchFolder):
                walk.search_folders += (reference.name,)
                continue
            found = self._locate(reference.name, reference.beside, parents[-1], name, walk.search_folders)
            if found is None:
                continue
            source, staged = found
            if staged is None or staged == LOG or walk.sources.get(staged, source) != source:
                staged = _new_name(walk, source)
                edits.append((reference.start, reference.end, self._adapter.include_text(staged)))
            self._add(walk, source, staged, parents)
        return tuple(edits)

    def _locate_once(
        self, written: str, beside: bool, including: Path, staged: str, search_folders: tuple[str, ...]
    ) -> tuple[Path, str | None] | None:
        """Find an included file, and its path in the run folder if the solver can find it there as written."""
        places: list[tuple[Path, str | None]] = (
            [(including.parent, posixpath.dirname(staged))] if beside else []
        )
        places += [(home, "") for home in self._homes]
        for folder in search_folders:
            in_run = folder if _stays_inside(folder) else None
            places += [(home / folder.replace("\\", "/"), in_run) for home in self._homes]
        for folder_here, in_run in (*places, (including.parent, None)):
            name = None
            if in_run is not None and _stays_inside(written):
                name = posixpath.normpath(posixpath.join(in_run, written))
            if name is not None and name in self.listed:
                return self.listed[name], name
            if source := self._file_or_template(folder_here, written):
                return source, name
        if self._makes_own_inputs:
            return None
        raise InputError(
            f"{including.name} includes '{written}', which is not in {self._homes[0]}. Correct the path, or "
            "give its folder under 'include_folders'."
        )

    def _file_or_template(self, folder: Path, written: str) -> Path | None:
        plain, template = find_path(folder, written), find_path(folder, written + ".j2")
        if template is None:
            return plain if plain is not None and plain.is_file() else None
        if plain is not None and template not in self.listed.values():
            raise InputError(
                f"There are both {plain} and {template.name}. List the template under the model's 'files' to "
                "have it rendered, or remove the one that is not meant."
            )
        return template

    def _scan_once(self, source: Path) -> tuple[Input, References]:
        with source.open("rb") as file:
            if marked_encoding(file.read(4)):
                content = Input.of(without_byte_order_mark(source.read_bytes()))
            else:
                content = self._read(source)
            if content.data is not None:
                return content, list(self._adapter.includes(content.data))
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
                return content, list(self._adapter.includes(data))

    def _edit_once(self, source: Path, edits: Edits) -> Input:
        content = self._scan(source)[0]
        return Input.of(_apply(content.data or source.read_bytes(), edits)) if edits else content


def refuse_endless_includes(parents: Sequence[Path], included: Path) -> None:
    if included in parents or len(parents) > _DEEPEST_INCLUDE:
        chain = " > ".join(path.name for path in (*parents[-5:], included))
        raise InputError(f"Includes go round in a circle, or over {_DEEPEST_INCLUDE} deep: {chain}.")


def find_path(folder: Path, written: str) -> Path | None:
    """Find a path that may have been typed on Windows: with backslashes, and in any letter case."""
    path = folder / written.replace("\\", "/")
    try:
        if not path.exists():
            found = Path(path.anchor)
            for part in path.parts[1:]:
                found = found / part if (found / part).exists() else _ignoring_case(found, part)
            path = found
    except (OSError, ValueError):
        return None
    return path.resolve() if ".." in path.parts else path


def _ignoring_case(folder: Path, name: str) -> Path:
    """Raise ValueError unless exactly one entry of the folder has this name."""
    (path,) = (path for path in folder.iterdir() if path.name.casefold() == name.casefold())
    return path


def _named(folder: Path, written: str, where: str, *, folders_too: bool = False) -> Path:
    path = find_path(folder, written)
    if path is None or not (folders_too or path.is_file()):
        sought = folder / written
        beside = [path.name for path in sought.parent.iterdir()] if sought.parent.is_dir() else []
        raise InputError(f"{where}: there is no file {sought}.{did_you_mean(sought.name, beside)}")
    return path


def _files_in(folder: Path) -> Iterator[Path]:
    """List all files, following links. Hidden folders (such as the cache) and results folders are skipped."""
    for path in sorted(folder.iterdir()):
        is_passed_over = path.name.startswith((".", "__pycache__")) or path.suffix == ".results"
        if path.is_file():
            yield path
        elif path.is_dir() and not is_passed_over and not folder.resolve().is_relative_to(path.resolve()):
            yield from _files_in(path)


def _is_template(path: Path) -> bool:
    return path.suffix == ".j2"


def _has_placeholders(path: Path) -> bool:
    """The root deck is a template whatever its name."""
    if not path.stat().st_size:
        return False
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        return any(data.find(brace) >= 0 for brace in (b"{{", b"{\0{"))


def _stays_inside(written: str) -> bool:
    """Whether a path leads, on any system, to a place inside the folder that it starts from."""
    return not ("\\" in written or PureWindowsPath(written).anchor or ".." in written.split("/"))


def _new_name(walk: _Walk, source: Path) -> str:
    for name, known in walk.sources.items():
        if known == source and name.startswith("linked/"):
            return name
    plain = re.sub(r"[^\w.-]", "_", source.name.removesuffix(".j2"), flags=re.ASCII)
    return f"linked/{len(walk.sources)}/{plain[-40:]}"


def _apply(data: bytes, edits: Edits) -> bytes:
    for start, end, text in reversed(edits):
        data = data[:start] + text + data[end:]
    return data
