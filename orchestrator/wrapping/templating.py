"""One original file as a template, with any large mesh in it moved to files of its own."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import PurePosixPath

from orchestrator.solving.adapter_for_init import Edit, Surveyor
from orchestrator.solving.decks.inputs import LARGE
from orchestrator.wrapping.originals import Original
from orchestrator.wrapping.variable_choice import plain_word

_SMALLEST_MESH = 32_000
_MARGIN = 2_000
"""Cards this near to what stays in the template stay too: they are the ones that a user looks for."""
_JINJA_OPENING = re.compile(rb"\{+[{%#]")


@dataclass(frozen=True)
class Mesh:
    """A stretch of an original that holds nothing to vary."""

    source: Original
    start: int
    end: int

    def pieces(self) -> Iterator[bytes]:
        yield self.source.preamble
        yield from self.source.pieces(self.start, self.end)


def make_template(
    file: Original, name: str, edits: Iterable[Edit], surveyor: Surveyor
) -> tuple[bytes, dict[str, Mesh]]:
    """The template for a file that a run knows by this name, and the meshes that it now includes."""
    edits = list(edits)
    path = PurePosixPath(name)
    meshes = {
        str(
            path.with_name(f"{plain_word(path.stem)[:40]}_mesh{number}.{plain_word(path.suffix) or 'inc'}")
        ): mesh
        for number, mesh in enumerate(_meshes(file, edits, surveyor.card_start), start=1)
    }
    for mesh_name, mesh in meshes.items():
        statement = surveyor.include_statement(mesh_name).replace(b"\n", file.newline)
        edits.append(Edit(mesh.start, mesh.end, statement))
    return b"".join(_edited(file, edits)), meshes


def _edited(file: Original, edits: list[Edit]) -> Iterator[bytes]:
    """An insertion comes before what starts at the same place. An edit that lies within another is dropped."""
    done = 0
    for edit in sorted(
        edits, key=lambda edit: (edit.start, edit.end > edit.start, -edit.end, b"{{" in edit.text)
    ):
        if edit.start >= done:
            yield from map(_escaped, file.pieces(done, edit.start))
            yield edit.text
            done = edit.end
    yield from map(_escaped, file.pieces(done))


def _escaped(text: bytes) -> bytes:
    return _JINJA_OPENING.sub(rb"{% raw %}\g<0>{% endraw %}", text)


def _meshes(file: Original, edits: list[Edit], card_start: bytes) -> Iterator[Mesh]:
    if file.size <= LARGE:
        return
    kept = sorted({(0, 0), *file.pinned, *((edit.start, edit.end) for edit in edits), (file.size, file.size)})
    for (_, after), (before, _) in pairwise(kept):
        if before - after < _SMALLEST_MESH:
            continue
        first = next(file.find(card_start, after, before), None)
        if first is None:
            continue
        last = _last_card(file, card_start, first.start, before)
        start = _last_card(file, card_start, first.start, first.start + _MARGIN)
        end = next((line.start for line in file.find(card_start, max(start, last - _MARGIN), last)), last)
        if end - start >= _SMALLEST_MESH:
            yield Mesh(file, start, end)


def _last_card(file: Original, card_start: bytes, first: int, position: int) -> int:
    """Where the card begins that holds this position. The file's end counts as a beginning."""
    if position >= file.size:
        return file.size
    end = next(file.lines(position)).end
    for start in range(position - _SMALLEST_MESH, first - _SMALLEST_MESH, -_SMALLEST_MESH):
        if starts := [line.start for line in file.find(card_start, max(start, first), end)]:
            return starts[-1]
        end = next(file.lines(max(start, first))).end
    return first
