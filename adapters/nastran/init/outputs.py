"""Reading a Nastran deck's statements, to find its cards, the results that it asks for and its other files."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path, PureWindowsPath
from typing import Any

from orchestrator.solving.adapter_for_init import MOST_NUMBERS, DeckFile, DeckLine, Kind, Survey
from orchestrator.solving.decks.deck import find_path
from orchestrator.text.decoding import decode

from ...common.init import usual_responses
from ..deck.control import BUCKLING, COMPLEX, MODES, REQUESTS, STATIC, TRANSIENT
from . import values
from .bulk import BulkCard, as_id, read_card

_REQUESTS = REQUESTS | {"VECT": "displacement", "THER": "temperature"}
_CONTROL_WORDS = [*_REQUESTS, "LOAD", "DLOAD", "SOL", "SUBC", "ASSIGN", "CEND", "BEGIN", "ENDDATA", "INCLUDE"]
_WANTED = rb"[ \t]*+(?:%s)" % "|".join([*_CONTROL_WORDS, *values.CARDS, *values.UNREAD]).encode()
_NAME = re.compile(r"\s*([A-Z][A-Z0-9]*)")
_COMMAND = re.compile(r"\s*[A-Z]+\s*(?:\((.*)\))?\s*=\s*(\w+)")
_SET_OF_LOAD = re.compile(rb"[^,]{0,8},([^,]*)|.{0,7}\*.*?(\d+)|[^\t]{0,7}\t([^\t]{0,8})|.{8}(.{0,8})")
_ASSIGNED = re.compile(r"\s*ASSIGN\s+(?:INPUT\w*|MASTER|RESTART)\s*=\s*'([^']+)'", re.IGNORECASE)
_EIGENVALUES = dict.fromkeys(MODES, "frequency") | dict.fromkeys(BUCKLING, "buckling_factor")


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
        survey = Survey()
        values.add_values(survey, contents.cards, contents.load_sets())
        if contents.solution in STATIC and not contents.cards.keys() & values.ACCELERATIONS:
            survey.disregard(Kind.MASS)
        if contents.unread.isdisjoint(values.TEMPERATURES) and "MAT4" not in contents.cards:
            survey.disregard(Kind.THERMAL)
        survey.note_unread(contents.unread)
        if not contents.solution:
            survey.notes.append(
                "There is no SOL statement. If this file is only an include, name the root deck."
            )
        _add_responses(survey, contents)
        _add_assigned_files(survey, contents.assigned, deck.path.parent)
        return survey

    def include_statement(self, name: str) -> bytes:
        return f"INCLUDE '{name}'\n".encode()


@dataclass
class _Contents:
    """The control statements and the bulk data cards that matter here."""

    cards: dict[str, list[BulkCard]] = field(default_factory=lambda: defaultdict(list))
    unread: set[str] = field(default_factory=set)
    solution: str = ""
    subcases: int = 0
    requests: dict[str, str] = field(default_factory=dict)
    """For each result that is asked for, the options in its brackets."""
    selected: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    assigned: list[str] = field(default_factory=list)
    _counts: Counter[tuple[str, object]] = field(default_factory=Counter)
    _has_ended: bool = False

    def read(self, file: DeckFile) -> None:
        for line in file.find(_WANTED):
            text = line.text.partition(b"$")[0].decode("latin-1").upper()
            name = match[1] if (match := _NAME.match(text)) else ""
            if name == "INCLUDE":
                for included in file.follow(line.start, _end_of_include(file, line)):
                    self.read(included)
            elif name in ("CEND", "BEGIN", "ENDDATA"):
                file.pin(line)
                self._has_ended = name == "ENDDATA"
            elif assigned := _ASSIGNED.match(decode(line.text)) if name == "ASSIGN" else None:
                self.assigned.append(assigned[1])
            elif not self._read_control(name, text) and not text.startswith((" " * 8, "\t")):
                self._read_bulk(file, name, line)
            if self._has_ended:
                return

    def _read_control(self, name: str, text: str) -> bool:
        if name == "SOL":
            self.solution = "".join(re.findall(r"\w+", text)[1:2])
        elif name.startswith("SUBC"):
            self.subcases += 1
        elif "=" in text and (command := _COMMAND.match(text)):
            if name[:4] in _REQUESTS and command[2] != "NONE":
                self.requests[_REQUESTS[name[:4]]] = command[1] or ""
            self.selected[name].add(as_id(command[2]))
        else:
            return False
        return True

    def _read_bulk(self, file: DeckFile, name: str, line: DeckLine) -> None:
        if name in values.UNREAD:
            self.unread.add(name)
        elif name in values.CARDS:
            is_load = name in values.LOADS and (match := _SET_OF_LOAD.match(line.text))
            group = (name, match[match.lastindex or 0].strip() if is_load and match else None)
            self._counts[group] += 1
            # One more than a quantity can hold is enough to show that there are too many.
            if self._counts[group] <= MOST_NUMBERS + 1:
                self.cards[name].append(read_card(file, name, line.start))
            elif self._counts[group] == MOST_NUMBERS + 2:
                self.cards[values.CUT_SHORT].append(read_card(file, name, line.start))

    def load_sets(self) -> set[str] | None:
        """The load sets that case control selects, or None if any may be used, as by a dynamic load."""
        if not self.selected["LOAD"] or self.selected["DLOAD"] or self.selected["LOADSET"]:
            return None
        return self.selected["LOAD"]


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


def _add_responses(survey: Survey, contents: _Contents) -> None:
    solution = contents.solution
    if solution in _EIGENVALUES:
        survey.responses = usual_responses([(_EIGENVALUES[solution], {})])
        return
    when: dict[str, Any] = {"at": "max"} if solution in TRANSIENT or contents.subcases > 1 else {}
    survey.responses = usual_responses(
        (result, when | (_stress_component(contents.cards) if result == "stress" else {}))
        for result, options in contents.requests.items()
        if "PLOT" not in options or "PRINT" in options or "PUNCH" in options
    )
    if solution in COMPLEX:
        survey.missing_request = (
            f"SOL {solution} gives complex results, which are not read. "
            "Use a {file: ..., regex: ...} response."
        )
    elif not survey.responses:
        survey.missing_request = (
            "The deck prints no result that can be read. In the template's case control, above the first "
            "subcase, put DISPLACEMENT(PRINT) = ALL in place of any other request for displacements."
        )
    survey.responses = survey.responses or usual_responses([("displacement", when)])


def _stress_component(cards: Collection[str]) -> dict[str, Any]:
    """Only shells and solids print a von Mises stress."""
    if any(name in cards for name in ("PSHELL", "PSOLID", "PCOMP", "PCOMPG")):
        return {}
    bends = any(name.startswith(("PBAR", "PBEAM")) for name in cards)
    return {"component": "max"} if bends else {"component": "axial", "over": "absmax"}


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
