"""The results that an LS-DYNA deck asks for, and the other files that it reads."""

import os
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path, PureWindowsPath
from typing import Any

from orchestrator.solving.adapter_for_init import DeckFile, Survey
from orchestrator.solving.decks.deck import find_path

from ...common.init import usual_responses, value
from ..deck.writing import include_text
from .blocks import Block, read_blocks
from .values import Values

_PEAK: dict[str, Any] = {"at": "max"}
# For each text output: the history keywords, one of which it needs, and its results.
_OUTPUTS: dict[str, tuple[tuple[str, ...], dict[str, dict[str, Any]]]] = {
    "NODOUT": (("NODE",), {"displacement": _PEAK, "velocity": _PEAK, "acceleration": _PEAK}),
    "ELOUT": (("SHELL", "SOLID", "TSHELL"), {"stress": _PEAK, "plastic_strain": {}}),
    "RCFORC": ((), {"force": _PEAK}),
    "SPCFORC": ((), {"reaction": _PEAK}),
    "GLSTAT": ((), {"energy": _PEAK}),
    "MATSUM": ((), {"energy": _PEAK | {"over": "sum"}}),
}
_NEEDS = {"RCFORC": "CONTACT_", "SPCFORC": "BOUNDARY_SPC"}
_BINARY_ONLY = 2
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
        blocks = list(read_blocks(deck))
        survey = Survey()
        Values(survey, blocks).add()
        survey.responses = usual_responses(_written(blocks, survey.notes))
        if not survey.responses:
            survey.responses = usual_responses([("displacement", _PEAK)])
            survey.missing_request = (
                "The deck writes no result that can be read (d3plot is not). Add to the template *DATABASE_NODOUT "
                "with a time interval, and *DATABASE_HISTORY_NODE with the nodes to watch."
            )
        _add_further_files(survey, blocks, deck.path.parent)
        return survey

    def include_statement(self, name: str) -> bytes:
        return b"*INCLUDE\n" + include_text(name) + b"\n"


def _written(blocks: Sequence[Block], notes: list[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    by_name = {block.name: block for block in blocks}

    def has(*beginnings: str) -> bool:
        return any(name.startswith(beginnings) for name in by_name)

    is_binary = False
    for output, (histories, results) in _OUTPUTS.items():
        block = by_name.get(f"DATABASE_{output}")
        card = next(block.cards(), []) if block else []
        has_interval = bool(card) and ((card[0].value != 0 and bool(card[0].text)) or bool(value(card, 2)))
        needs = [f"DATABASE_HISTORY_{history}" for history in histories] or [_NEEDS.get(output, "")]
        if has_interval and has(*needs):
            is_binary |= value(card, 1) == _BINARY_ONLY
            yield from results.items()
    if is_binary:
        notes.append("Some results go only to binout. To read it: pip install 'fe-orchestrator[binout]'")


def _add_further_files(survey: Survey, blocks: Sequence[Block], folder: Path) -> None:
    for block in (block for block in blocks if _NAMES_FILES.fullmatch(block.name)):
        for line in islice(block.lines(), 10):
            name = os.fsdecode(line.text.strip())
            written, path = PureWindowsPath(name), find_path(folder, name)
            if path and path.is_file() and not written.anchor and ".." not in written.parts:
                survey.further_files[written.as_posix()] = path
