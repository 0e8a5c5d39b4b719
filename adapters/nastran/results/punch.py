"""Reading a punch file. An element's words are in the order of Nastran's item codes."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from orchestrator.solving.adapter import MissingResponseError

from ...common.numbers import real, reals
from ...common.rows import CENTRE, SCALAR, VECTOR, Query, Row, Unread, cut_off, named
from .elements import NONLINEAR_RESULTS, ElementTable, Family, column_count, eigenvalue_rows
from .summary import Summary

_WIDTH = 18
_DATA_COLUMNS = 72
_RESULTS = {
    "DISPLACEMENTS": "displacement",
    "EIGENVECTOR": "displacement",
    "VELOCITY": "velocity",
    "ACCELERATION": "acceleration",
    "SPCF": "reaction",
    "TEMPERATURE": "temperature",
    "ELEMENT STRESSES": "stress",
    "ELEMENT STRAINS": "strain",
    "ELEMENT FORCES": "force",
}
_SHELL_CORNERS = {64: 4, 70: 3, 75: 3, 82: 4, 144: 4}
_SOLID_CORNERS = {39: 4, 67: 8, 68: 6, 255: 5}
_ELEMENT_TYPES = {
    Family.ROD: (1, 3, 10),
    Family.SPRING: (11, 12, 13, 14),
    Family.BUSH: (102,),
    Family.PANEL: (4,),
    Family.BAR: (34,),
    Family.BAR_STATIONS: (100,),
    Family.BEAM: (2,),
    Family.SHELL: (33, 74, 227, 228, *_SHELL_CORNERS),
    Family.PLY: (95, 96, 97, 98, 232, 233),
    Family.SOLID: tuple(_SOLID_CORNERS),
    Family.NONLINEAR_ROD: (87, 89, 92),
    Family.NONLINEAR_SHELL: (88, 90),
}
_FAMILIES = {code: family for family, codes in _ELEMENT_TYPES.items() for code in codes}
# The words that are margins of safety, counted through one point's stresses.
_MARGINS = {Family.ROD: (1, 3), Family.PANEL: (2,), Family.BAR: (7, 14), Family.BAR_STATIONS: (8,)}
_BEAM_STATIONS = 11
_SOLID_POINT = 21
_SOLID_WORDS = (1, 9, 15, 2, 10, 16, 8)
"""Where a point has xx, yy, zz, xy, yz, zx and the von Mises stress."""


@dataclass
class Block:
    """A table's heading, and how many records have followed it."""

    result: str = ""
    element_type: str = ""
    subcase: int = 1
    time: float | None = None
    sort2_id: int | None = None
    """In SORT2, the node or element. Records then start with the time."""
    domain: str = ""
    """What the table holds, if it does not hold a physical state of the structure."""
    mode: tuple[int, float] | None = None
    records: int = 0

    def take(self, line: str) -> None:
        name, _, value = (part.strip() for part in line[1:_DATA_COLUMNS].partition("="))
        number = re.match(r"\d+", value)
        if known := next((title for title in _RESULTS if name.startswith(title)), None):
            self.result = _RESULTS[known]
            if known == "EIGENVECTOR" or name.removeprefix(known).strip() not in ("", "VECTOR"):
                self.domain = "mode shapes" if known == "EIGENVECTOR" else f"the kind '{name}'"
        elif name.startswith(("REAL-IMAGINARY", "MAGNITUDE-PHASE")):
            self.domain = "complex values"
        elif name in ("EIGENVALUE", "FREQUENCY"):
            if not self.domain.startswith("complex") and (mode := re.search(r"MODE *= *(\d+)", value)):
                self.mode = int(mode[1]), reals(value)[0]
            self.domain = self.domain or ("mode shapes" if name == "EIGENVALUE" else "a frequency response")
        elif name in ("TIME", "LOAD FACTOR", "LOAD STEP"):
            self.time = next(iter(reals(value)), None)
        elif number and name in ("SUBCASE ID", "SUBCOM ID", "SYMCOM ID", "REPCASE ID"):
            self.subcase = int(number[0])
        elif number and name in ("POINT ID", "ELEMENT ID"):
            self.sort2_id = int(number[0])
        elif number and name == "ELEMENT TYPE":
            self.element_type = " ".join(value.split())


def _records(path: Path) -> Iterator[tuple[Block, list[str]]]:
    """Each record's lines."""
    block = Block()
    lines: list[str] = []
    with path.open(encoding="latin-1") as file:
        for line in file:
            if len(line) < _DATA_COLUMNS and not line.endswith("\n") and line.strip():
                raise cut_off(path, "it ends in the middle of a line")
            if line.startswith("-CONT-"):
                lines.append(line)
                continue
            if lines:
                block.records += 1
                yield block, lines
            if line[0] != "$":
                lines = [] if line.isspace() else [line]
            elif line.startswith("$TITLE"):
                block, lines = Block(), []
            else:
                lines = []
                block.take(line)
    if lines:
        block.records += 1
        yield block, lines
    elif block.result and not block.records:
        raise cut_off(path, "it ends in a table's heading")


def rows(path: Path, summary: Summary, query: Query) -> Iterator[Row | Unread]:
    label = "" if query.number is None else str(query.number)
    modes: set[tuple[int, int]] = set()
    blocks: list[Block] = []
    table: ElementTable | Unread | str | None = None
    records = _records(path)
    for block, lines in records:
        if block.records == 1:
            blocks.append(block)
            if block.mode and (block.subcase, block.mode[0]) not in modes:
                mode, eigenvalue = block.mode
                modes.add((block.subcase, mode))
                cycles = math.sqrt(abs(eigenvalue)) / math.tau
                yield from eigenvalue_rows(mode, eigenvalue, cycles, block.subcase, summary.eigen_results)
            table = _table(block, query)
            if isinstance(table, Unread):
                yield table
        is_wanted = label in lines[0][:_WIDTH] or block.sort2_id == query.number
        if is_wanted and isinstance(table, ElementTable | str):
            try:
                yield from _record_rows(block, table, lines)
            except (ValueError, IndexError):
                if next(records, None) is None:
                    raise cut_off(path, "its last record is short") from None
                kind = f"{block.result} {block.element_type}".strip()
                raise MissingResponseError(f"{path.name}: the layout of its {kind} is not known.") from None
    if blocks and query.covers(blocks[-1].result) and _ends_short(blocks, summary):
        raise cut_off(path, "its last table is shorter than the one before")


def _ends_short(blocks: list[Block], summary: Summary) -> bool:
    """A punch file has no end mark, but its last table should be as long as the same one a step before."""
    last = blocks[-1]
    kind = (last.result, last.element_type)
    alike = [block for block in blocks[:-1] if (block.result, block.element_type) == kind]
    # Reactions of zero may be left out.
    if not alike or last.records >= alike[-1].records or last.result == "reaction":
        return False
    requests = {summary.request(last.result, block.subcase) for block in (alike[-1], last)}
    return alike[-1].subcase == last.subcase or (len(requests) == 1 and requests.pop().endswith("=ALL"))


def _table(block: Block, query: Query) -> ElementTable | Unread | str | None:
    """What reads the block: a table of elements, the name of a result at nodes, or nothing."""
    family = _FAMILIES.get(int(block.element_type.partition(" ")[0] or 0))
    nonlinear = family in (Family.NONLINEAR_ROD, Family.NONLINEAR_SHELL)
    if not block.result or not query.covers(*(NONLINEAR_RESULTS if nonlinear else [block.result])):
        return None
    if block.domain:
        return Unread(block.result, f"{block.result} tables of {block.domain}", leaves_gap=False)
    if block.result not in ("stress", "strain", "force"):
        return block.result
    if family is None or not column_count(block.result, family):
        return Unread(block.result, f"a table of {block.result} in elements of type {block.element_type}")
    return ElementTable(block.result, family, block.subcase, "VONM" in block.element_type)


def _record_rows(block: Block, table: ElementTable | str, lines: list[str]) -> Iterator[Row]:
    first, *kind = lines[0][:_WIDTH].split()
    if block.sort2_id is not None and first.isdigit():
        # Statics in SORT2: each record is a subcase.
        sorted_by_place = _record_rows(replace(block, sort2_id=None), table, lines)
        yield from (replace(row, number=block.sort2_id, step=int(first)) for row in sorted_by_place)
        return
    number, time = (int(first), block.time) if block.sort2_id is None else (block.sort2_id, real(first))
    words = [line[start : start + _WIDTH].strip() for line in lines for start in (18, 36, 54)]
    if isinstance(table, ElementTable):
        yield from _element_rows(table, int(block.element_type.split()[0]), number, time, words)
    elif kind == ["G"] and table != "temperature":
        yield Row(table, "node", number, named(VECTOR, _numbers(words, 6)), time, block.subcase)
    else:
        yield Row(table, "node", number, {SCALAR: real(words[0])}, time, block.subcase)


def _numbers(words: list[str], count: int, margins: tuple[int, ...] = ()) -> list[float]:
    """Raises ValueError unless there are exactly `count` numbers."""
    kept = [word for index, word in enumerate(words) if word and index not in margins]
    if len(kept) != count:
        raise ValueError
    return [real(word) for word in kept]


def _groups(words: list[str], size: int) -> list[list[str]]:
    whole = len(words) - len(words) % size
    if not whole or any(words[whole:]):
        raise ValueError
    return list(filter(any, (words[start : start + size] for start in range(0, whole, size))))


def _element_rows(
    table: ElementTable, code: int, element: int, time: float | None, words: list[str]
) -> Iterator[Row]:
    family, is_force = table.family, table.result == "force"
    count = column_count(table.result, family)
    margins = () if is_force else _MARGINS.get(family, ())
    if family is Family.BAR:
        yield from table.bar_rows(element, time, _numbers(words, 8 if is_force else 13, margins))
    elif family is Family.BEAM:
        yield from _beam_rows(table, element, time, words)
    elif family is Family.SOLID:
        yield from _solid_rows(table, code, element, time, words)
    elif family in (Family.SHELL, Family.NONLINEAR_SHELL):
        yield from _shell_rows(table, code, element, time, words)
    elif family is Family.PLY:
        yield from table.rows(element, time, _numbers(words[1:], count + 1), f"ply {int(words[0])}")
    else:
        yield from table.rows(element, time, _numbers(words, count, margins))


def _beam_rows(table: ElementTable, element: int, time: float | None, words: list[str]) -> Iterator[Row]:
    count = column_count(table.result, table.family)
    stations = _groups(words, 9 if table.result == "force" else 10)
    if len(stations) != _BEAM_STATIONS:
        raise ValueError
    for grid, *station in stations:
        # Stations that the property does not ask for are punched as zeros.
        if int(grid) or real(station[0]):
            yield from table.rows(element, time, _numbers(station[:count], count), corner=int(grid) or None)


def _solid_rows(
    table: ElementTable, code: int, element: int, time: float | None, words: list[str]
) -> Iterator[Row]:
    points = _groups(words[3:], _SOLID_POINT)
    if len(points) != 1 + _SOLID_CORNERS[code]:
        raise ValueError
    for index, point in enumerate(points):
        numbers = [real(point[word]) for word in _SOLID_WORDS]
        yield from table.rows(element, time, numbers, corner=int(point[0]) if index else CENTRE)


def _shell_rows(
    table: ElementTable, code: int, element: int, time: float | None, words: list[str]
) -> Iterator[Row]:
    count = column_count(table.result, table.family)
    fibres = [""] if table.result == "force" else ["fibre 1", "fibre 2"]
    size = count * len(fibres)
    points = _groups(words[1:], size + 1) if code in _SHELL_CORNERS else [["", *words]]
    if code in _SHELL_CORNERS and len(points) != 1 + _SHELL_CORNERS[code]:
        raise ValueError
    for index, (grid, *point) in enumerate(points):
        numbers, corner = _numbers(point, size), int(grid) if index else CENTRE
        for start, fibre in zip(range(0, size, count), fibres, strict=True):
            yield from table.rows(element, time, numbers[start : start + count], fibre, corner)
