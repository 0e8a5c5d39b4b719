"""Rows of results, whichever file of Nastran or LS-DYNA they come from, and how a response selects from them."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from orchestrator.errors import InputError, did_you_mean
from orchestrator.solving.adapter import CutOffError, MissingResponseError, Outputs, Reading
from orchestrator.solving.responses.response import Response

from .tensors import PRINCIPAL, TENSOR, mises, principal

GLOBAL = ""
"""The entity of a result that belongs to the whole model."""
SCALAR = "value"
"""The component of a result that has only one."""
CENTRE = 0
VECTOR = ("x", "y", "z", "rx", "ry", "rz")

_SYNONYMS = {"xz": "zx", "yx": "xy", "zy": "yz"}
_PLACES = ("element", "node", "part", "contact", "mode")


@dataclass(slots=True)
class Row:
    """The components of one result at one place and time."""

    result: str
    entity: str
    """What `number` identifies: a node, element, part, contact or mode. It is GLOBAL for the whole model."""
    number: int | None
    values: dict[str, float]
    time: float | None = None
    step: int | None = None
    location: str = ""
    """The location within the element, such as 'end A' or 'point 2'."""
    corner: int | None = None
    """The node of the element at which it was found, or CENTRE."""
    is_nonlinear: bool = False
    """Whether it is from one of Nastran's nonlinear tables, which may repeat an ordinary one."""


@dataclass(frozen=True)
class Unread:
    """A table of a result that the reader does not understand, and skips."""

    result: str
    name: str
    leaves_gap: bool = True
    """Whether an answer for the whole model would be incomplete without it. A mode shape leaves no gap."""


@dataclass(frozen=True)
class Query:
    """What a reader is asked for, so that it can skip the rest. It may give more. None matches anything."""

    result: str | None = None
    entity: str | None = None
    number: int | None = None

    def covers(self, *results: str) -> bool:
        return self.result is None or self.result in results

    def matches(self, row: Row) -> bool:
        is_place = self.entity in (None, row.entity) and self.number in (None, row.number)
        return is_place and self.covers(row.result)


Source = Callable[[Query], Iterable[Row | Unread]]


def named(names: Sequence[str], values: Iterable[float]) -> dict[str, float]:
    """Values by their columns' names. A column without a name is dropped, as are values beyond the last."""
    return {name: value for name, value in zip(names, values, strict=False) if name}


def cut_off(path: Path, how: str) -> CutOffError:
    return CutOffError(f"{path.name} is cut off: {how}.")


def outputs_for(response: Response, outputs: Outputs) -> Outputs:
    """The file that a response names, or else all of them."""
    if response.file is None:
        return outputs
    if not (outputs.folder / response.file).is_file():
        raise MissingResponseError(f"the run has no file {response.file}.")
    return Outputs(outputs.folder, outputs.folder / response.file)


def select(
    sources: Sequence[Source], response: Response, entities: Mapping[str, Sequence[str]]
) -> Iterator[Reading]:
    """A response's readings from the first source that has any. `entities` says where each result lies."""
    selector = _Selector(response)
    for query in _queries(response, entities):
        for source in sources:
            try:
                yield from selector.readings(source(query), query)
            except InputError:
                # What an earlier file did hold says more than a later one's being unreadable.
                if not selector.found and source is not sources[0]:
                    selector.explain()
                raise
            if selector.found:
                return
    selector.explain()


def _queries(response: Response, entities: Mapping[str, Sequence[str]]) -> list[Query]:
    result = response.result or ""
    if result not in entities:
        raise MissingResponseError(
            f"'{result}' is not read from this solver.{did_you_mean(result, entities)}"
        )
    if response.set is not None:
        raise MissingResponseError(
            "this solver's outputs do not name sets. Have the deck print the result for that set alone, "
            "leave 'set' out and give 'over'."
        )
    places = [place for place in _PLACES if getattr(response, place) is not None]
    if not places:
        # The whole model's own figure comes first, unless `over` asks for one to be made from many.
        order = sorted(entities[result], key=lambda entity: (entity == GLOBAL) == (response.over is not None))
        return [Query(result, entity) for entity in order]
    if places[0] not in entities[result] or (len(places) > 1 and places != ["element", "node"]):
        allowed = " or ".join(f"'{entity}'" for entity in entities[result] if entity)
        given = " and ".join(map(repr, places))
        raise MissingResponseError(f"{result} is found by {allowed}, not by {given}.")
    return [Query(result, places[0], getattr(response, places[0]))]


@dataclass
class _Selector:
    response: Response
    found: bool = False
    components: dict[str, None] = field(default_factory=dict)
    """The components of rows that were in the right place, but lacked the one asked for."""
    unread: dict[str, None] = field(default_factory=dict)
    other_steps: set[int] = field(default_factory=set)

    def readings(self, rows: Iterable[Row | Unread], query: Query) -> Iterator[Reading]:
        response = self.response
        step = response.subcase if response.subcase is not None else response.step
        corner = response.node if query.entity == "element" else None
        for row in rows:
            if isinstance(row, Unread):
                self._note(row, query)
            elif not query.matches(row) or corner not in (None, row.corner):
                continue
            elif step is not None and row.step is not None and row.step != step:
                self.other_steps.add(row.step)
            elif (value := component_of(row, response.component)) is None:
                self.components.update(dict.fromkeys(components_of(row)))
            else:
                self.found = True
                # An eigenvalue table may not say which subcase it belongs to.
                yield Reading(value, _place(row), row.time, step if row.entity == "mode" else row.step)

    def _note(self, table: Unread, query: Query) -> None:
        if not query.covers(table.result):
            return
        if table.leaves_gap and query.number is None:
            raise MissingResponseError(
                f"the output has {table.name}, which cannot be read, so an answer for the whole model could "
                f"be wrong. Name one {query.entity}, or have the deck print a set that leaves those out."
            )
        self.unread[table.name] = None

    def explain(self) -> None:
        result, component = self.response.result, self.response.component
        if self.components:
            problem = f"has no component '{component}'" if component else "needs a 'component'"
            known = ", ".join(name for name in self.components if name != SCALAR) or "none"
            raise MissingResponseError(f"{result} {problem} there. It has: {known}.")
        if self.other_steps:
            held = ", ".join(map(str, sorted(self.other_steps)))
            raise MissingResponseError(f"that {result} is only in subcase {held}.")
        if self.unread:
            tables = "; ".join(list(self.unread)[:5])
            raise MissingResponseError(f"that {result} was not found. These are not read: {tables}.")


def _place(row: Row) -> str:
    corner = "" if row.corner is None else "centre" if row.corner == CENTRE else f"node {row.corner}"
    entity = f"{row.entity} {row.number}" if row.entity else "the whole model"
    subcase = f"subcase {row.step}" if row.entity == "mode" and row.step else ""
    return ", ".join(filter(None, (entity, corner, row.location, subcase)))


def component_of(row: Row, component: str | None) -> float | None:
    """A printed component, or one that follows from them."""
    values = row.values
    if component is None:
        return next(iter(values.values())) if len(values) == 1 and row.result != "energy" else None
    name = _SYNONYMS.get(component, component)
    if name in values:
        return values[name]
    if name not in components_of(row):
        return None
    if name == "magnitude":
        return math.hypot(values["x"], values["y"], values["z"])
    if name == "xx":
        return values["axial"]
    return _invariant(name, values)


def components_of(row: Row) -> list[str]:
    values = row.values
    derived = ["magnitude"] * ("x" in values and "z" in values)
    if row.result in ("stress", "strain") and values.keys() <= {"axial", "torsion"}:
        derived.append("xx")
    if row.result == "stress" and values.keys() & {"xx", "axial"} and values.keys() & {"xy", "torsion"}:
        derived += ["mises", *(name for name in PRINCIPAL if "zz" in values or name != "mid_principal")]
    return list(dict.fromkeys([*values, *derived]))


def _invariant(name: str, stress: Mapping[str, float]) -> float:
    along_rod = {"xx": stress.get("axial", 0.0), "xy": stress.get("torsion", 0.0)}
    tensor = [stress.get(part, along_rod.get(part, 0.0)) for part in TENSOR]
    if name == "mises":
        return mises(tensor)
    if "zz" in stress:
        return principal(PRINCIPAL.index(name), tensor)
    # A shell has no zx and a beam no yy, so either has two principal values beside its zero.
    xx, yy, _, xy, _, zx = tensor
    radius = math.hypot((xx - yy) / 2, xy, zx)
    return (xx + yy) / 2 + (radius if name == "max_principal" else -radius)
