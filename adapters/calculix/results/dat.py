"""The .dat file: what the PRINT cards ask for, frequencies and buckling factors."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from orchestrator.text.solver_numbers import fortran_float

from ...common.scanning import Span, tail
from . import dat_rows
from .steps import Steps
from .tables import Frame, FrameKind, Per, Table

_WITHIN_STATISTICS = rb"total (?:normal |shear )?surface force|center of gravity and|moment about|area,"
_HEADING = re.compile(rb"\n *+(?=[A-Za-z(])(?!NaN|Inf|%s)([^\r\n]*+)\r?(?=\n)" % _WITHIN_STATISTICS)
_TITLE = re.compile(r" *(?:\(|for ?set |for time|for all |(?<=surface) set )")
_SET = re.compile(r"set (\S+) +and time")
_TIME = re.compile(r"time *(-?\d*\.\d+E?[-+]\d+) *$")
_MARKER = re.compile(r"(STEP|INCREMENT|EIGENVALUENUMBER|PARTICIPATIONFACTORSFORFREQUENCY)(\d[-+.\dE]*)")
_TABLES = {
    "displacements": ("displacement", Per.NODE, 3),
    "velocities": ("velocity", Per.NODE, 3),
    "accelerations": ("acceleration", Per.NODE, 3),
    "forces": ("reaction", Per.NODE, 3),
    "total force": ("reaction", Per.SET, 3),
    "temperatures": ("temperature", Per.NODE, 1),
    "static temperatures": ("temperature", Per.NODE, 1),
    "stresses": ("stress", Per.POINT, 6),
    "strains": ("strain", Per.POINT, 6),
    "mechanical strains": ("mechanical_strain", Per.POINT, 6),
    "equivalent plastic strain": ("plastic_strain", Per.POINT, 1),
    "internal energy": ("internal energy", Per.ELEMENT, 1),
    "total internal energy": ("internal energy", Per.SET, 1),
    "kinetic energy": ("kinetic energy", Per.ELEMENT, 1),
    "total kinetic energy": ("kinetic energy", Per.SET, 1),
    "contact stress": ("contact_pressure", Per.NODE, 1),
    "statistics for surface": ("section", Per.SET, 0),
}


def is_cut_off(path: Path) -> bool:
    """Whether the file ends within a line, or below a heading. A .dat has no closing mark."""
    end = tail(path, 512)
    last_line = end.rstrip().rpartition(b"\n")[2].decode("latin-1")
    has_no_rows = _TIME.search(last_line) is not None and _TITLE.split(last_line.strip())[0] in _TABLES
    return end[-1:] not in (b"", b"\n") or (has_no_rows and "elem" not in last_line)


def frames(path: Path, steps: Steps) -> Iterator[Frame]:
    """The file's frames in order. Only headings are read here."""
    previous_time = None
    for block in _with_reference_states(_Grouper().blocks(path)):
        step = block.step or _step_of(block, steps)
        time = block.time if block.kind in (FrameKind.STATE, FrameKind.HARMONIC) else None
        if time is not None and block.kind is FrameKind.STATE:
            # Increments may be closer than seven digits show. They must still be told apart.
            if previous_time is not None and time <= previous_time <= time + 1e-9 * abs(time):
                time = math.nextafter(previous_time, math.inf)
            previous_time = time
        yield Frame(block.tables, block.kind, time, step, block.mode)


@dataclass
class _Block:
    """A frame, with only what the file itself says about it."""

    kind: FrameKind = FrameKind.STATE
    time: float | None = None
    step: int | None = None
    mode: int | None = None
    eigenvalues: str = ""
    """For a table of eigenvalues, their kind: Frequency, Buckling, Cyclic or Complex."""
    tables: list[Table] = field(default_factory=list)
    headings: Counter[str] = field(default_factory=Counter)


def _step_of(block: _Block, steps: Steps) -> int | None:
    if block.eigenvalues == "Cyclic":  # A step prints a table for each nodal diameter.
        return steps.only("Frequency")
    if block.eigenvalues:
        return steps.next_of(block.eigenvalues)
    if block.kind is FrameKind.REFERENCE:
        return steps.coming("Buckling")
    if block.kind is FrameKind.SHAPE:
        return steps.current
    if block.time is None or block.kind is FrameKind.COMPLEX_SHAPE:
        return None
    return steps.at_frequency(block.time) if block.kind is FrameKind.HARMONIC else steps.at_time(block.time)


def _with_reference_states(blocks: Iterator[_Block]) -> Iterator[_Block]:
    """A *BUCKLE step that prints its modes has printed its reference state before its factors."""
    recent: list[_Block] = []
    for block in blocks:
        if len(recent) == 2:
            state, factors = recent
            if state.time is not None and not state.mode and factors.eigenvalues == "Buckling" and block.mode:
                state.kind = FrameKind.REFERENCE
            yield recent.pop(0)
        recent.append(block)
    yield from recent


class _Grouper:
    """Gathers tables into frames. Only what precedes a mode shape's table tells it from any other."""

    def __init__(self) -> None:
        self._block = _Block()
        self._step: int | None = None
        self._eigenvalues = ""
        """The kind of eigenvalue table whose column headings are being passed."""
        self._shapes_are_complex = False
        self._tables_of_a_mode: int | None = None

    def blocks(self, path: Path) -> Iterator[_Block]:
        for heading, body, complete in _sections(path):
            block = self._block
            if time := _TIME.search(heading):
                self._add_table(heading[: time.start()], fortran_float(time[1]), heading, body, complete)
            else:
                self._add_title(heading.replace(" ", ""), body, complete)
            if block is not self._block and block.headings:
                yield block
        if self._block.headings:
            yield self._block

    def _add_table(self, name: str, time: float, heading: str, body: Span, complete: bool) -> None:
        if name.startswith("statistics for slave"):  # CF, CFN and CFS all print this same heading.
            return
        if not self._belongs(name, time):
            self._block = _Block(step=self._step)
        self._block.time = time
        self._block.headings[name] += 1
        if layout := _TABLES.get(_TITLE.split(heading)[0]):
            quantity, per, columns = layout
            per = Per.FACE if "element+face" in heading else per
            named = _SET.search(heading)
            read = partial(dat_rows.rows, body, per, 6 if "ndof" in heading else columns)
            if quantity == "section":
                read = partial(dat_rows.statistics, body)
            is_second = self._block.headings[name] == 2
            count = partial(dat_rows.count, body)
            table = Table(quantity, per, read, named[1] if named else None, complete, is_second, count)
            self._block.tables.append(table)

    def _belongs(self, name: str, time: float) -> bool:
        block = self._block
        if block.eigenvalues or (block.time is not None and not math.isclose(time, block.time, rel_tol=1e-7)):
            return False
        if block.mode and self._tables_of_a_mode:
            # The step after the last mode may print at the very same time.
            return block.headings.total() < self._tables_of_a_mode
        return block.headings[name] < (
            2 if block.kind in (FrameKind.HARMONIC, FrameKind.COMPLEX_SHAPE) else 1
        )

    def _add_title(self, title: str, body: Span, complete: bool) -> None:
        if marker := _MARKER.match(title):
            self._start(marker[1], marker[2])
        elif title in ("EIGENVALUEOUTPUT", "BUCKLINGFACTOROUTPUT"):
            self._eigenvalues = "Buckling" if title.startswith("B") else "Complex"
        elif self._eigenvalues and "MODENO" in title:
            if "EIGENVALUE" in title:
                self._eigenvalues = "Cyclic" if title.startswith("NODAL") else "Frequency"
        elif self._eigenvalues and (title == "FACTOR" or "(RAD/TIME)" in title):
            self._add_eigenvalues(body, complete)

    def _start(self, marker: str, number: str) -> None:
        if marker == "STEP":
            self._step = int(number)
        if marker == "EIGENVALUENUMBER":
            self._tables_of_a_mode = self._block.headings.total() if self._block.mode else None
            kind = FrameKind.COMPLEX_SHAPE if self._shapes_are_complex else FrameKind.SHAPE
            self._block = _Block(kind, step=self._step, mode=int(number))
        elif marker == "PARTICIPATIONFACTORSFORFREQUENCY":
            self._block = _Block(FrameKind.HARMONIC, float(f"{fortran_float(number):.6E}"), self._step)
        else:
            self._block = _Block(step=self._step)

    def _add_eigenvalues(self, body: Span, complete: bool) -> None:
        kind, self._eigenvalues = self._eigenvalues, ""
        quantity = "buckling_factor" if kind == "Buckling" else "frequency"
        column = {"Buckling": 0, "Complex": 1}.get(kind, 2)
        table = Table(quantity, Per.MODE, partial(dat_rows.modes, body, column), is_complete=complete)
        self._block = _Block(step=self._step, eigenvalues=kind, tables=[table], headings=Counter([quantity]))
        self._shapes_are_complex = kind in ("Cyclic", "Complex")


def _sections(path: Path) -> Iterator[tuple[str, Span, bool]]:
    """Each heading, the numbers below it, and whether those are known to be complete."""
    heading, start = None, 0
    for offset, piece in Span(path).pieces():
        for match in _HEADING.finditer(b"\n" + piece):
            if heading is not None:
                yield heading, Span(path, start, offset + match.start()), True
            heading, start = match[1].decode("latin-1"), offset + match.end()
    if heading is not None:
        yield heading, Span(path, start), not is_cut_off(path)
