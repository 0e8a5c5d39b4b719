"""Finding a response among a job's tables."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import groupby
from statistics import fmean

from orchestrator.solving.adapter import MissingResponseError, Outputs, Reading
from orchestrator.solving.responses.response import Response

from ..deck import mesh
from ..deck.cards import Deck
from ..job import Job
from . import history
from .quantities import QUANTITIES, interpret
from .tables import Frame, FrameKind, Per, Row, Table

_BARS = ("T3D", "T2D", "B2", "B3")


def readings(outputs: Outputs, response: Response) -> Iterator[Reading]:
    """Read from the .dat, which has seven digits, if it holds the response, and otherwise from the .frd."""
    if response.file is not None:
        outputs = Outputs(outputs.folder, outputs.folder / response.file)
    search = _Search(Job.find(outputs), response)
    # With no place named the whole model is meant, and a .dat seldom prints all of it.
    suffixes = (".frd", ".dat") if search.is_whole_model else (".dat", ".frd")
    for kind in (FrameKind.SHAPE,) if search.wants_shape else (FrameKind.STATE, FrameKind.REFERENCE):
        for suffix in suffixes:
            found = False
            for reading in search.readings(suffix, kind):
                found = True
                yield reading
            if found:
                return
    raise MissingResponseError(search.why_missing())


class _Search:
    def __init__(self, job: Job, response: Response) -> None:
        self._job = job
        self._response = response
        self._quantity, self._component = interpret(response)
        self._step = response.step if response.step is not None else response.subcase
        self._set = response.set.upper().replace(" ", "") if response.set else None
        self._skipped: set[FrameKind] = set()
        self._met_unknown_step = False
        is_eigenvalue = self._quantity in ("frequency", "buckling_factor")
        self.wants_shape = response.mode is not None and not is_eigenvalue
        self.is_whole_model = (
            not is_eigenvalue and (response.node, response.element, self._set) == (None,) * 3
        )
        self._check_place(is_eigenvalue)

    def _check_place(self, is_eigenvalue: bool) -> None:
        keys = ("node", "element", "set", "part", "contact")
        places = [key for key in keys if getattr(self._response, key) is not None]
        if {"part", "contact"}.intersection(places):
            raise MissingResponseError("CalculiX has no numbered parts or contacts. Name a 'set'.")
        if is_eigenvalue and places:
            raise MissingResponseError(f"{self._quantity} takes a 'mode', and no '{places[0]}'.")
        if {"node", "element"} <= set(places):
            raise MissingResponseError("Give either 'node' or 'element'.")

    def readings(self, suffix: str, kind: FrameKind) -> Iterator[Reading]:
        for frame in history.frames(self._job, suffix):
            tables = [table for table in frame.tables if table.quantity == self._quantity]
            if not tables or (kind is FrameKind.SHAPE and frame.mode != self._response.mode):
                continue
            if frame.kind is not kind:
                self._skipped.add(frame.kind)
                continue
            if self._step in (None, frame.step):
                yield from self._of_frame(frame, self._chosen(tables))
            self._met_unknown_step |= self._step is not None and frame.step is None

    def _of_frame(self, frame: Frame, tables: list[Table]) -> Iterator[Reading]:
        seen: set[Row] = set()
        for table in tables:
            number = self._number(table)
            for row in self._rows(table, number):
                if number is not None and len(tables) > 1:  # Sets may overlap.
                    if row in seen:
                        continue
                    seen.add(row)
                yield Reading(self._value(row), _place(table, row), frame.time, frame.step)

    def _chosen(self, tables: list[Table]) -> list[Table]:
        """Of one frame's tables, those that hold the place, with nothing counted twice in a sum."""
        if self._set:
            tables = [table for table in tables if table.set in (self._set, None)]
        if self._response.node is not None:
            return [table for table in tables if table.per is Per.NODE]
        if self._response.element is not None:
            return [table for table in tables if table.per in (Per.ELEMENT, Per.POINT)]
        totals = [table for table in tables if table.per is Per.SET and self._takes_totals]
        tables = totals or [table for table in tables if table.per is not Per.SET]
        sets = {table.set: table for table in tables}
        if self._response.over not in ("sum", "mean"):
            return tables
        if len(sets) > 1:
            names = ", ".join(map(str, sets))
            raise MissingResponseError(f"{self._quantity} is printed for sets that may overlap: {names}.")
        return list(sets.values())

    @property
    def _takes_totals(self) -> bool:
        """The magnitude of a total is not the sum of magnitudes."""
        over = self._response.over
        return over is None or (over == "sum" and self._response.component != "magnitude")

    def _number(self, table: Table) -> int | None:
        if table.per is Per.MODE:
            return self._response.mode
        return self._response.node if table.per is Per.NODE else self._response.element

    def _rows(self, table: Table, number: int | None) -> Iterable[Row]:
        rows: Iterable[Row] = table.rows(number)
        if self._set and table.set is None:
            rows = (row for row in rows if row.number in self._nodes_of_set)
        if self._response.component == "axial":
            rows = filter(self._is_bar(table), _averaged_over_points(rows))
        return rows

    def _is_bar(self, table: Table) -> Callable[[Row], bool]:
        if self._response.result == "force":
            return lambda row: table.per is Per.POINT and row.number in self._areas
        return lambda row: table.per is Per.NODE or self._bars is None or row.number in self._bars

    def _value(self, row: Row) -> float:
        value = self._component(row.values)
        is_bar_force = self._response.result == "force" and self._response.component == "axial"
        return value * self._areas[row.number] if is_bar_force else value

    @cached_property
    def _nodes_of_set(self) -> set[int]:
        deck = self._deck(f"the members of set {self._set}", "Print the set with *NODE PRINT or *EL PRINT.")
        return set(mesh.members(deck, self._set or "", of_nodes=True))

    @cached_property
    def _areas(self) -> dict[int, float]:
        deck = self._deck("a bar's area", "Read its stress, and multiply in the limit state.")
        return mesh.truss_areas(deck)

    @cached_property
    def _bars(self) -> set[int] | None:
        return mesh.elements_of_type(self._job.model, *_BARS) if self._job.model else None

    def _deck(self, purpose: str, cure: str) -> Deck:
        if self._job.model is None:
            raise MissingResponseError(f"Only the deck tells {purpose}, and it is not at hand. {cure}")
        return self._job.model

    def why_missing(self) -> str:
        response = self._response
        keys = ("node", "element", "set", "mode", "step", "subcase")
        place = ", ".join(f"{key} {value}" for key in keys if (value := getattr(response, key)) is not None)
        problem = f"The output holds no {self._quantity}{f' for {place}' * bool(place)}."
        if self._met_unknown_step:
            return (
                f"The output does not show which results are step {self._step}'s. Choose by "
                "'at: {time: ...}', or put the job's .sta file and its deck or log beside it."
            )
        if FrameKind.COMPLEX in self._skipped:
            return f"{problem} Complex results (steady-state dynamics, cyclic symmetry) are not read."
        if FrameKind.SHAPE in self._skipped and not self.wants_shape:
            return f"{problem} It holds mode shapes, whose size is arbitrary: give 'mode' to read one."
        if response.component == "axial":
            kinds = "truss elements" if response.result == "force" else "trusses and beams"
            problem += f" 'axial' is for {kinds}."
        return f"{problem} The deck needs {QUANTITIES[self._quantity].request}."


def _averaged_over_points(rows: Iterable[Row]) -> Iterator[Row]:
    """One row for each bar: the mean over its section is free of bending."""
    for number, points in groupby(rows, key=lambda row: row.number):
        yield Row(number, "", tuple(map(fmean, zip(*(row.values for row in points), strict=True))))


def _place(table: Table, row: Row) -> str:
    if table.per is Per.SET:
        return f"total of set {table.set}"
    return f"{'element' if table.per is Per.POINT else table.per.value} {row.number}{row.detail}"
