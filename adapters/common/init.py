"""What `orchestrate init` needs for every solver: a card's fields, common quantities and default responses."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from orchestrator.solving.adapter_for_init import DeckFile, DeckLine, Edit, Number
from orchestrator.solving.responses.response import Response
from orchestrator.text.decoding import decode
from orchestrator.text.solver_numbers import fortran_float

from .numbers import is_number

_USUAL: dict[str, dict[str, Any]] = {
    "buckling_factor": {"mode": 1},
    "frequency": {"mode": 1},
    "displacement": {"component": "magnitude", "over": "max"},
    "stress": {"component": "mises", "over": "max"},
    "temperature": {"over": "max"},
    "plastic_strain": {"over": "max"},
    "strain": {"component": "mises", "over": "max"},
    "contact_pressure": {"over": "max"},
    "reaction": {"component": "magnitude", "over": "max"},
    "force": {"component": "magnitude", "over": "max"},
    "velocity": {"component": "magnitude", "over": "max"},
    "acceleration": {"component": "magnitude", "over": "max"},
    "energy": {"component": "internal"},
}


class Cell(NamedTuple):
    """One field of a card."""

    file: DeckFile
    start: int
    end: int
    text: bytes
    """The field's content, without the blanks around it."""
    width: int | None = None
    edits: tuple[Edit, ...] = ()

    @property
    def word(self) -> str:
        return (self.text.decode() if self.text.isascii() else decode(self.text)).upper()

    @property
    def value(self) -> float | None:
        real = fortran_float(text) if is_number(text := self.word) else math.nan
        return real if math.isfinite(real) else None

    @property
    def number(self) -> Number | None:
        return None if (value := self.value) is None else self.holding(value)

    def holding(self, value: float) -> Number:
        return Number(self.file, self.start, self.end, value, self.width, self.edits)


def separated_cells(file: DeckFile, line: DeckLine) -> list[Cell]:
    """The fields between a line's commas."""
    cells, start = [], line.start
    for text in line.text.split(b","):
        first = start + len(text) - len(text.lstrip())
        cells.append(Cell(file, first, first + len(text.strip()), text.strip()))
        start += len(text) + 1
    return cells


def numbers(cells: Sequence[Cell], *indices: int) -> list[Number | None]:
    return [cells[index].number for index in indices if index < len(cells)]


def word(cells: Sequence[Cell], index: int) -> str:
    return cells[index].word if index < len(cells) else ""


def value(cells: Sequence[Cell], index: int) -> float:
    """The value is 0 for a field that is blank, missing or not a number."""
    return (cells[index].value or 0.0) if index < len(cells) else 0.0


def usual_responses(results: Iterable[tuple[str, dict[str, Any]]]) -> dict[str, Response]:
    """The worst value of each result, with the given keys added. The likeliest limits come first."""
    keys = dict(reversed(list(results)))
    return {
        name: Response(result=name, **usual | keys[name]) for name, usual in _USUAL.items() if name in keys
    }
