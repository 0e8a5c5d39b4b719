"""The .dat file: what *NODE PRINT and *EL PRINT ask for, frequencies and buckling factors."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from orchestrator.solving.adapter import CutOffError
from orchestrator.text.solver_numbers import fortran_float

from ...common.scanning import Span, tail
from .steps import Steps
from .tables import Frame, FrameKind, Per, Row, Table

_HEADING = re.compile(rb"\n *+(?!NaN|Inf)([A-Za-z(][^\r\n]*+)\r?(?=\n)")
_TITLE = re.compile(r" *(?:\(|for ?set |for time|for all )")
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
    "equivalent plastic strain": ("plastic_strain", Per.POINT, 1),
    "internal energy": ("internal energy", Per.ELEMENT, 1),
    "total internal energy": ("internal energy", Per.SET, 1),
    "kinetic energy": ("kinetic energy", Per.ELEMENT, 1),
    "total kinetic energy": ("kinetic energy", Per.SET, 1),
}
_NUMBERS_BEFORE_VALUES = {Per.SET: 0, Per.NODE: 1, Per.ELEMENT: 1, Per.POINT: 2}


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
        time = block.time if block.kind is FrameKind.STATE else None
        if time is not None:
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
    return steps.at_time(block.time) if block.kind is FrameKind.STATE and block.time is not None else None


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
        if not self._belongs(name, time):
            self._block = _Block(step=self._step)
        self._block.time = time
        self._block.headings[name] += 1
        if layout := _TABLES.get(_TITLE.split(heading)[0]):
            quantity, per, columns = layout
            named = _SET.search(heading)
            read = partial(_rows, body, per, columns, "ndof" in heading)
            self._block.tables.append(Table(quantity, per, read, named[1] if named else None, complete))

    def _belongs(self, name: str, time: float) -> bool:
        block = self._block
        if block.eigenvalues or (block.time is not None and not math.isclose(time, block.time, rel_tol=1e-7)):
            return False
        if block.mode and self._tables_of_a_mode:
            # The step after the last mode may print at the very same time.
            return block.headings.total() < self._tables_of_a_mode
        return block.headings[name] < (2 if block.kind is FrameKind.COMPLEX else 1)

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
            kind = FrameKind.COMPLEX if self._shapes_are_complex else FrameKind.SHAPE
            self._block = _Block(kind, step=self._step, mode=int(number))
        elif marker == "PARTICIPATIONFACTORSFORFREQUENCY":
            self._block = _Block(FrameKind.COMPLEX, float(f"{fortran_float(number):.6E}"), self._step)
        else:
            self._block = _Block(step=self._step)

    def _add_eigenvalues(self, body: Span, complete: bool) -> None:
        kind, self._eigenvalues = self._eigenvalues, ""
        quantity = "buckling_factor" if kind == "Buckling" else "frequency"
        column = {"Buckling": 0, "Complex": 1}.get(kind, 2)
        table = Table(quantity, Per.MODE, partial(_mode_rows, body, column), is_complete=complete)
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


def _rows(body: Span, per: Per, columns: int, all_dofs: bool, number: int | None) -> Iterator[Row]:
    first = _NUMBERS_BEFORE_VALUES[per]
    for line in body.lines() if number is None else body.lines_with(b" %d " % number):
        fields = line.split()
        try:
            if not fields or (number is not None and int(fields[0]) != number):
                continue
            values = _floats(fields[first:] if all_dofs else fields[first : first + columns], columns)
            if per is Per.POINT and columns == 6:
                values = (*values[:4], values[5], values[4])
            point = f", point {int(fields[1])}" if first == 2 else ""
            yield Row(int(fields[0]) if first else 0, point, values)
        except (ValueError, IndexError):
            raise _garbled(body, line) from None


def _mode_rows(body: Span, column: int, number: int | None) -> Iterator[Row]:
    for line in filter(bytes.strip, body.lines()):
        fields = line.split()
        try:
            diameter = f", nodal diameter {int(fields.pop(0))}" if fields[1].isdigit() else ""
            if number in (None, int(fields[0])):
                yield Row(int(fields[0]), diameter, _floats([fields[1 + column]], 1))
        except (ValueError, IndexError):
            raise _garbled(body, line) from None


def _floats(fields: list[bytes], fewest: int) -> tuple[float, ...]:
    if len(fields) < fewest:
        raise IndexError
    try:
        return tuple(map(float, fields))
    except ValueError:
        return tuple(fortran_float(text.decode("latin-1")) for text in fields)


def _garbled(body: Span, line: bytes) -> CutOffError:
    text = line[:100].decode("latin-1").strip()
    return CutOffError(f"{body.path} has a line that cannot be read: {text!r}")
