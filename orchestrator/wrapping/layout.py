"""The files of a new study, and how their includes find each other and the originals.

A file becomes a template if it holds a parameter or includes a file that does. All others are used where they are.
"""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from orchestrator.errors import InputError
from orchestrator.solving.adapter_for_init import DeckFile, Edit, Surveyor
from orchestrator.solving.decks.deck import find_path
from orchestrator.wrapping.jinja_expressions import placeholder_edits
from orchestrator.wrapping.originals import Original, Originals, Text
from orchestrator.wrapping.templating import Mesh, make_template
from orchestrator.wrapping.variable_choice import Parameter, plain_word

_PLAIN_PATH = re.compile(r"[\w-][\w.-]*(/[\w-][\w.-]*)*", re.ASCII)


@dataclass
class Layout:
    """Paths are relative to the study's folder."""

    templates: dict[str, bytes] = field(default_factory=dict)
    """The templates by path. The root deck's comes first."""
    copies: dict[str, Mesh | Text] = field(default_factory=dict)
    further_files: list[str] = field(default_factory=list)
    include_folders: list[str] = field(default_factory=list)


def lay_out(originals: Originals, surveyor: Surveyor, parameters: Iterable[Parameter], out: Path) -> Layout:
    edits = placeholder_edits(parameters)
    names = _names(_templated(originals, edits), originals.folder)
    layout = Layout()
    for file, name in names.items():
        its_edits = [*edits.get(file, ()), *_include_edits(file, names, originals)]
        layout.templates[f"{name}.j2"], meshes = make_template(file, name, its_edits, surveyor)
        layout.copies |= meshes
    if out != originals.folder and len(names) < len(originals.files):
        _refuse_name_clashes(originals, names, out)
        layout.include_folders.append(path_from(out, originals.folder))
    return layout


def add_further_files(layout: Layout, files: Mapping[str, Path], out: Path) -> None:
    """A file is listed where it is if a run would know it by the right name. Otherwise it is copied."""
    for name, path in files.items():
        known_as = path.relative_to(out).as_posix() if path.is_relative_to(out) else path.name
        if known_as != name:
            layout.copies[name] = Text(path)
        layout.further_files.append(path_from(out, path) if known_as == name else name)


def path_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # They are on different drives.
        return path.as_posix()


def _templated(originals: Originals, edits: Mapping[DeckFile, object]) -> list[Original]:
    root, *included = originals.files.values()
    templated = {root, *(file for file in included if file in edits)}
    while parents := {
        file
        for file in included
        if file not in templated and any(link.target in templated for link in file.links.values())
    }:
        templated |= parents
    return [file for file in originals.files.values() if file in templated]


def _names(files: list[Original], folder: Path) -> dict[Original, str]:
    """Each file's place in a run folder: where it was, unless that is outside the deck's folder or oddly spelt."""
    root, *included = files
    names = {root: root.path.name}
    for number, file in enumerate(included, start=1):
        name = path_from(folder, file.path)
        plain = f"included/{number}_{plain_word(file.path.stem)[:40]}.{plain_word(file.path.suffix) or 'inc'}"
        names[file] = name if _PLAIN_PATH.fullmatch(name) else plain
    return names


def _include_edits(file: Original, names: Mapping[Original, str], originals: Originals) -> Iterable[Edit]:
    for link in file.links.values():
        name = link.include.name
        if link.target in names:
            name = names[link.target]
        elif link.is_beside:
            name = path_from(originals.folder, link.target.path)
        if name != link.include.name:
            text = originals.adapter.include_text(name).replace(b"\n", file.newline)
            yield Edit(link.include.start, link.include.end, text)


def _refuse_name_clashes(originals: Originals, names: Mapping[Original, str], out: Path) -> None:
    """A run seeks includes in the study's folder first, and must not find another file there."""
    for file in originals.files.values():
        for link in file.links.values():
            clash = find_path(out, link.include.name)
            if link.target not in names and clash and not clash.samefile(link.target.path):
                raise InputError(
                    f"{file.path.name} includes '{link.include.name}'. From {out} that would be {clash}, "
                    f"and not {link.target.path}. Give another --out."
                )
