"""Reading a Nastran deck's statements, to find its cards, its case control and its other files."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path, PureWindowsPath

from orchestrator.solving.adapter_for_init import MOST_NUMBERS, DeckFile, DeckLine, Kind, Survey
from orchestrator.solving.decks.deck import find_path
from orchestrator.text.decoding import decode

from ..deck.control import (
    BUCKLING,
    FREQUENCY_RESPONSE,
    LINEAR_STATIC,
    MODES,
    REQUESTS,
    STATIC,
    Control,
    read_control,
)
from . import loads, values
from .bulk import BulkCard, as_id, read_card
from .responses import add_responses

_CONTROL_WORDS = [
    *REQUESTS,
    "DLOAD",
    "METH",
    "SOL",
    "SUBC",
    "STEP",
    "ASSIGN",
    "CEND",
    "BEGIN",
    "ENDDATA",
    "INCLUDE",
]
_CARDS = {*values.CARDS, *loads.CARDS}
_BINARY_OUTPUT = r"PARAM\*?[ \t,]+POST[ \t,]+-[1-5]|POST[ \t]|HDF5OUT|MDLPRM[^\n]*HDF5"
# Only a shell with a real on a continuation line can have thicknesses of its own.
_THICK_SHELL = r"C(?:QUAD|TRIA)[^\n]*+(?:\n[+*, \t$][^\n.]*+)++\."
_WANTED = (
    rb"[ \t]*+(?:%s)"
    % "|".join([*_CONTROL_WORDS, *sorted(_CARDS), *values.UNREAD, _BINARY_OUTPUT, _THICK_SHELL]).encode()
)
_NAME = re.compile(r"\s*([A-Z][A-Z0-9]*)")
_SET_OF_LOAD = re.compile(rb"[^,]{0,8},([^,]*)|.{0,7}\*.*?(\d+)|[^\t]{0,7}\t([^\t]{0,8})|.{8}(.{0,8})")
_ASSIGNED = re.compile(r"\s*ASSIGN\s+(?:INPUT\w*|MASTER|RESTART)\s*=\s*'([^']+)'", re.IGNORECASE)


class NastranSurveyor:
    solver = "nastran"
    remark = "MSC or Simcenter. For a linear model, mystran runs the same deck for free"
    suffixes: tuple[str, ...] = (".bdf", ".nas", ".dat", ".blk", ".fem")
    signs = (
        rb" {0,7}(?:CEND\b|BEGIN +BULK|SOL[ \t]+\w|ENDDATA|INCLUDE[ \t]+\S|(?:GRID|MAT1|PSHELL)[*, \t]+\d)"
    )
    card_start = rb"[A-Z]"

    def survey(self, deck: DeckFile) -> Survey:
        contents = _Contents()
        contents.read(deck)
        survey, cards, control = Survey(), contents.cards, read_control(contents.control_lines)
        values.add_values(survey, cards)
        loads.add_loads(survey, cards, _load_sets(control))
        heating, references = (
            set(map(as_id, control.values(key))) for key in ("TEMP", "reference temperature")
        )
        loads.add_temperatures(survey, cards, heating, references)
        _disregard_what_has_no_effect(survey, contents, control)
        survey.note_unread(contents.unread)
        if not control.solution:
            survey.notes.append(
                "There is no SOL statement. If this file is only an include, name the root deck."
            )
        add_responses(survey, control, cards, has_binary_output=contents.has_binary_output)
        _add_assigned_files(survey, contents.assigned, deck.path.parent)
        return survey

    def include_statement(self, name: str) -> bytes:
        return f"INCLUDE '{name}'\n".encode()


@dataclass
class _Contents:
    """The control statements and the bulk data cards that matter here."""

    cards: dict[str, list[BulkCard]] = field(default_factory=lambda: defaultdict(list))
    unread: set[str] = field(default_factory=set)
    control_lines: list[str] = field(default_factory=list)
    has_binary_output: bool = False
    assigned: list[str] = field(default_factory=list)
    _counts: Counter[tuple[str, object]] = field(default_factory=Counter)
    _section: str = ""
    """The last of CEND, BEGIN and ENDDATA that has been passed."""

    def read(self, file: DeckFile) -> None:
        for line in file.find(_WANTED):
            text = line.text.partition(b"$")[0].decode("latin-1").upper()
            name = match[1] if (match := _NAME.match(text)) else ""
            if name == "INCLUDE":
                for included in file.follow(line.start, _end_of_include(file, line)):
                    self.read(included)
            elif name in ("CEND", "BEGIN", "ENDDATA"):
                file.pin(line)
                self._section = name
                self.control_lines.append(name)
            elif assigned := _ASSIGNED.match(decode(line.text)) if name == "ASSIGN" else None:
                self.assigned.append(assigned[1])
            elif re.match(rf"\s*(?:{_BINARY_OUTPUT})", text):
                self.has_binary_output = True
            elif name == "SOL" or self._section == "CEND":
                self.control_lines.append(text)
            elif not text.startswith((" " * 8, "\t")):
                self._read_bulk(file, name, line)
            if self._section == "ENDDATA":
                return

    def _read_bulk(self, file: DeckFile, name: str, line: DeckLine) -> None:
        if name in values.UNREAD:
            self.unread.add(name)
        elif name in _CARDS or name in values.SHELLS:
            is_load = name in (*loads.LOADS, *loads.TEMPERATURES) and (match := _SET_OF_LOAD.match(line.text))
            group = (name, match[match.lastindex or 0].strip() if is_load and match else None)
            self._counts[group] += 1
            # One more than a quantity can hold is enough to show that there are too many.
            if self._counts[group] <= MOST_NUMBERS + 1:
                self.cards[name].append(read_card(file, name, line.start))
            elif self._counts[group] == MOST_NUMBERS + 2:
                self.cards[values.CUT_SHORT].append(read_card(file, name, line.start))


def _load_sets(control: Control) -> set[str] | None:
    """The load sets that case control selects, or None if any may be used, as by a dynamic load."""
    if control.values("DLOA") or not control.values("LOAD") | control.values("TEMP"):
        return None
    return {as_id(number) for number in control.values("LOAD")}


def _disregard_what_has_no_effect(survey: Survey, contents: _Contents, control: Control) -> None:
    cards = contents.cards
    if control.solution in STATIC and not cards.keys() & loads.ACCELERATIONS:
        survey.disregard(Kind.MASS)
    is_heated = control.values("TEMP") if control.solution else cards.keys() & loads.TEMPERATURES.keys()
    if not is_heated and "MAT4" not in cards:
        survey.disregard(Kind.THERMAL)
    if "MATS1" in cards and control.solution in (
        *LINEAR_STATIC,
        *MODES,
        *BUCKLING,
        *FREQUENCY_RESPONSE,
        "109",
        "112",
    ):
        for quantity in survey.quantities.values():
            quantity.matters &= quantity.symbol != "fy"
        survey.notes.append(
            f"SOL {control.solution} is linear, so the yield stress on MATS1 has no effect on its results. To let "
            "it scatter, set a stress against it in the limit state."
        )
    if not contents.unread:
        values.disregard_unused_materials(survey, cards)


def _end_of_include(file: DeckFile, first: DeckLine) -> int:
    """A name in quotes may run over several lines."""
    quote = re.match(rb"\s*\w+[ \t,]*(['\"])", first.text)
    if quote is None:
        return first.end
    quotes = 0
    for line in islice(file.lines(first.start), 100):
        if (quotes := quotes + line.text.count(quote[1])) > 1:
            return line.end
    return first.end


def _add_assigned_files(survey: Survey, names: list[str], folder: Path) -> None:
    for name in names:
        written = PureWindowsPath(name)
        path = find_path(folder, name)
        if path and not written.anchor and ".." not in written.parts:
            survey.further_files[written.as_posix()] = path
        else:
            survey.notes.append(
                f"The deck assigns '{name}', which is missing or lies outside its folder. List the file under "
                "'files', and give its bare name in the template."
            )
