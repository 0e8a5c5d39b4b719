"""The results that an LS-DYNA deck asks for, and the other files that it reads."""

import os
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path, PureWindowsPath
from typing import Any

from orchestrator.solving.adapter_for_init import DeckFile, Survey
from orchestrator.solving.decks.deck import find_path
from orchestrator.solving.responses.response import Response

from ...common.init import usual_responses
from ..deck.writing import include_text
from .blocks import Block, read_blocks
from .finder import Deck
from .values import Values

_PEAK: dict[str, Any] = {"at": "max"}
_OF_ELEMENTS = ("stress", "plastic_strain")
# For each text output: the keywords, one of which it needs, and its results.
_OUTPUTS = {
    "NODOUT": ("DATABASE_HISTORY_NODE.*", ("displacement", "velocity", "acceleration")),
    "ELOUT": ("DATABASE_HISTORY_(T?SHELL|SOLID).*", _OF_ELEMENTS),
    "RCFORC": ("CONTACT_(?!.*SINGLE_SURFACE).*", ("force",)),
    "SPCFORC": ("BOUNDARY_SPC.*", ("reaction",)),
    "GLSTAT": (".*", ("energy",)),
    "MATSUM": (".*", ("energy",)),
}
_NUMBERED = {
    "section": ("SECFORC", "DATABASE_CROSS_SECTION_.*"),
    "wall": ("RWFORC", "RIGIDWALL_(PLANAR|GEOMETRIC).*"),
}
_BINARY_ONLY = 2
_MOST_LISTED = 5
_NAMES_FILES = re.compile(r"MODULE_LOAD|LOAD_THERMAL_(BINOUT|D3PLOT)|CHEMISTRY_MODEL|.*_FILE")


class LsDynaSurveyor:
    solver = "lsdyna"
    remark = "give 'executable' if it is not on the PATH as ls-dyna"
    suffixes: tuple[str, ...] = (".k", ".key", ".dyn", ".dyna")
    signs = (
        rb"\*(?:KEYWORD|PARAMETER_|INCLUDE[ \t]*\r?\n|END[ \t]*\r?\n"
        rb"|(?:MAT|CONTROL|ELEMENT|SECTION|DATABASE|DEFINE|SET|LOAD|BOUNDARY|INCLUDE)_)"
    )
    card_start = rb"\*"

    def survey(self, deck: DeckFile) -> Survey:
        keywords = Deck(list(read_blocks(deck)))
        survey = Survey()
        Values(survey, keywords).add()
        survey.responses = usual_responses(_written(keywords, survey.notes)) | dict(_forces(keywords))
        if not survey.responses:
            survey.responses = usual_responses([("displacement", _PEAK)])
            survey.missing_request = (
                "The deck writes no result. Add to the template *DATABASE_BINARY_D3PLOT with a time interval, or "
                "*DATABASE_NODOUT with one and *DATABASE_HISTORY_NODE with the nodes to watch."
            )
        _add_further_files(survey, keywords.blocks, deck.path.parent)
        return survey

    def include_statement(self, name: str) -> bytes:
        return b"*INCLUDE\n" + include_text(name) + b"\n"


def _is_written(deck: Deck, output: str) -> bool:
    """Its states come at an interval, or by a curve. d3plot may also be given their number."""
    fields = (0, 1, 3) if output == "BINARY_D3PLOT" else (0, 2)
    return any(deck.setting(f"DATABASE_{output}", field) for field in fields)


def _written(deck: Deck, notes: list[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each result that the deck writes, from the output that covers most of the model first."""
    if deck.setting("CONTROL_IMPLICIT_BUCKLE", 0):
        yield "buckling_factor", {}
    elif deck.setting("CONTROL_IMPLICIT_EIGENVALUE", 0) > 0:
        yield "frequency", {}
        return  # Such a run has no history.
    outputs = [
        output for output, (needs, _) in _OUTPUTS.items() if _is_written(deck, output) and deck.has(needs)
    ]
    if _is_written(deck, "BINARY_D3PLOT"):
        yield "displacement", _PEAK | {"file": "d3plot"} if "NODOUT" in outputs else _PEAK
        if deck.has("ELEMENT_(T?SHELL|SOLID).*"):
            keys = _PEAK | {"file": "d3plot"} if _is_written(deck, "ELOUT") else _PEAK
            yield from ((result, keys) for result in _OF_ELEMENTS)
        notes.append(
            "Results for the whole model come from d3plot, so a peak between two of its states is missed. "
            "To read it: pip install 'fe-orchestrator[d3plot]'"
        )
    elif {"NODOUT", "ELOUT"} & set(outputs):
        notes.append(
            "The responses cover only the nodes and elements under *DATABASE_HISTORY. For the whole model, add "
            "*DATABASE_BINARY_D3PLOT, and 'file: d3plot' to the response."
        )
    for output in outputs:
        keys = _PEAK | {"over": "sum"} if output == "MATSUM" else _PEAK
        yield from ((result, keys) for result in _OUTPUTS[output][1])
    if any(
        deck.setting(f"DATABASE_{output}", 1) == _BINARY_ONLY for output in (*outputs, "SECFORC", "RWFORC")
    ):
        notes.append("Some results go only to binout. To read it: pip install 'fe-orchestrator[binout]'")


def _forces(deck: Deck) -> Iterator[tuple[str, Response]]:
    """The forces in beams, which no stress covers, and those through sections and on walls."""
    is_listed = _is_written(deck, "ELOUT") and deck.has("DATABASE_HISTORY_BEAM.*")
    is_plotted = _is_written(deck, "BINARY_D3PLOT") and deck.has("ELEMENT_BEAM.*")
    if is_listed or is_plotted:
        keys: dict[str, Any] = {"file": "d3plot"} if is_listed and is_plotted else {}
        for component in ("axial", "moment1", "moment2"):
            response = Response(result="force", component=component, over="absmax", at="max", **keys)
            yield f"beam_{component}", response
    for key, (output, pattern) in _NUMBERED.items():
        blocks = [block for block in deck.blocks if re.fullmatch(pattern, block.name)]
        # Those without an id of their own are counted.
        labels = [deck.parameters.label(next(block.cards(), []), 0) * block.headings for block in blocks]
        numbers = [int(label) if label.isdecimal() else count for count, label in enumerate(labels, 1)]
        for number in numbers[:_MOST_LISTED] if _is_written(deck, output) else ():
            keys = {key: number}
            yield f"{key}{number}", Response(result="force", component="magnitude", at="max", **keys)


def _add_further_files(survey: Survey, blocks: Sequence[Block], folder: Path) -> None:
    for block in (block for block in blocks if _NAMES_FILES.fullmatch(block.name)):
        for line in islice(block.lines(), 10):
            name = os.fsdecode(line.text.strip())
            written, path = PureWindowsPath(name), find_path(folder, name)
            if path and path.is_file() and not written.anchor and ".." not in written.parts:
                survey.further_files[written.as_posix()] = path
