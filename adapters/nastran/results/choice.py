"""Which nodes or elements a response names, directly or through the deck's sets, properties and materials."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from orchestrator.errors import did_you_mean
from orchestrator.solving.adapter import MissingResponseError
from orchestrator.solving.responses.response import Response
from orchestrator.solving.responses.selection import Selection

from ..deck.control import AT_NODES, REQUESTS
from ..deck.model import Model
from .run import Run
from .tables import Array, Table

_Test = Callable[[Array], Array]
_MOST_NAMED = 10
_OTHER = {"node": "element", "element": "node"}


@dataclass
class Choice:
    """A place is chosen if every key of the response names it, and `exclude` does not."""

    entity: str
    """'node' or 'element': where the result lies."""
    listed: Selection | None = None
    """What the key of that same name lists."""
    corners: Selection | None = None
    groups: list[_Test] = field(default_factory=list)
    excluded: list[_Test] = field(default_factory=list)
    ranges: list[tuple[int, int]] = field(default_factory=list)
    """The ranges of ids that the response or its set spells out."""
    ply_materials: list[Callable[[Array, Array], Array]] = field(default_factory=list)
    """Tests of an element and its ply."""

    @property
    def is_whole(self) -> bool:
        return not (self.listed or self.groups or self.corners)

    @property
    def is_spelt_out(self) -> bool:
        """Whether each place is named by its own id."""
        return self.listed is not None and all(first == last for first, last in self.listed.ranges)

    def contains(self, ids: Array) -> Array:
        kept = np.ones(len(ids), bool) if self.listed is None else self.listed.contains(ids)
        for test in self.groups:
            kept &= test(ids)
        for test in self.excluded:
            kept &= ~test(ids)
        return kept

    def rows(self, table: Table) -> Array:
        kept = self.contains(table.labels[self.entity])
        if self.corners:
            kept &= "corner" in table.labels and self.corners.contains(table.labels["corner"])
        for test in self.ply_materials if "ply" in table.labels else ():
            kept &= test(table.labels["element"], table.labels["ply"])
        return kept


def choose(response: Response, run: Run) -> Choice:
    entity = "node" if response.result in AT_NODES else "element"
    choice = Choice(entity, response.selection(entity))
    choice.ranges += choice.listed.ranges if choice.listed else ()
    finder = _Finder(run, entity, response.subcase if response.subcase is not None else response.step)
    if entity == "element":
        choice.corners = response.selection("node")
    elif elements := response.selection("element"):
        choice.groups.append(finder.test("element", elements))
    if response.set is not None:
        sets = Selection.of(int(response.set) if response.set.isdecimal() else response.set)
        choice.groups.append(finder.test("set", sets))
        choice.ranges += [
            each for kind, members in finder.sets(sets) if kind == entity for each in members.ranges
        ]
    for kind in ("material", "property", "part"):
        if selection := response.selection(kind):
            choice.groups.append(finder.test(kind, selection))
    if materials := response.selection("material"):
        choice.ply_materials.append(finder.of_plies(materials, is_wanted=True))
    for kind, selection in response.excluded().items():
        if kind == "material" and entity == "element":
            # A laminate keeps its plies of other materials.
            choice.ply_materials.append(finder.of_plies(selection, is_wanted=False))
        choice.excluded.append(finder.test(entity if kind == "id" else kind, selection, is_excluded=True))
    return choice


@dataclass
class _Finder:
    run: Run
    entity: str
    subcase: int | None

    def test(self, kind: str, selection: Selection, *, is_excluded: bool = False) -> _Test:
        if kind == "set":
            tests = [self._of_set(*each) for each in self.sets(selection)]
            return lambda ids: np.logical_or.reduce([test(ids) for test in tests])
        if kind == self.entity:
            model = self.run.model
            if is_excluded and model and kind == "element" and not model.has_other_elements:
                self._existing(kind, selection, model.element_ids())
            elif is_excluded and model and kind == "node" and not model.bulk.names & {"SPOINT", "EPOINT"}:
                self._existing(kind, selection, model.grids.ids)
            return selection.contains
        model = self.run.model_for(f"choosing {self.entity}s by {kind}")
        if kind == "node":
            nodes = self._existing(kind, selection, model.grids.ids)
            found = model.elements_at(nodes)
        else:
            found = self._elements(model, kind, selection, is_excluded)
            found = model.nodes_of(found) if self.entity == "node" else found
        return lambda ids: np.isin(ids, found)

    def _of_set(self, kind: str, members: Selection) -> _Test:
        """Nastran passes over the ids of a set that are not in the model."""
        if kind == _OTHER[self.entity] and (model := self.run.model):
            held = model.grids.ids if kind == "node" else model.element_ids()
            found = (model.elements_at if kind == "node" else model.nodes_of)(held[members.contains(held)])
            return lambda ids: np.isin(ids, found)
        return self.test(kind, members)

    def _elements(self, model: Model, kind: str, selection: Selection, is_excluded: bool) -> Array:
        if kind == "element":
            return self._existing(kind, selection, model.element_ids())
        if kind != "material":
            # A pre-processor's part becomes a property in a Nastran deck.
            used = np.setdiff1d(model.properties_of(model.element_ids()), [0])
            return model.with_property(self._existing("property", selection, used).tolist())
        materials = self._existing(kind, selection, np.array(model.used_materials(), int)).tolist()
        mixed = [pid for pid, each in model.laminates.items() if set(each.plies.values()) - set(materials)]
        kept = mixed if is_excluded and self.entity == "element" else []
        return np.setdiff1d(model.with_material(materials), model.with_property(kept))

    def _existing(self, kind: str, selection: Selection, held: Array) -> Array:
        """Those of the deck's ids that are listed or named. One that the deck lacks is refused."""
        selection = self._by_id(kind, selection)
        if missing := selection.missing(held):
            known = f" It has {some(np.unique(held).tolist())}." if len(held) and kind not in _OTHER else ""
            used = "" if kind in (*_OTHER, "set") else " that an element uses"
            raise MissingResponseError(f"the deck has no {kind} {some(missing)}{used}.{known}")
        return held[selection.contains(held)]

    def _by_id(self, kind: str, selection: Selection) -> Selection:
        names = self.run.model.names if self.run.model else {}
        ranges = list(selection.ranges)
        for name in selection.names:
            if (kind, name.upper()) not in names:
                hint = did_you_mean(name.upper(), [known for each, known in names if each == kind])
                raise MissingResponseError(
                    f"the deck's comments name no {kind} '{name}'. Give its number.{hint}"
                )
            ranges += [(number, number) for number in names[kind, name.upper()]]
        return Selection(tuple(ranges))

    def of_plies(self, materials: Selection, *, is_wanted: bool) -> Callable[[Array, Array], Array]:
        model, materials = self.run.model_for("choosing by material"), self._by_id("material", materials)
        keys = [
            pid << 32 | ply
            for pid, laminate in model.laminates.items()
            for ply, is_listed in zip(
                laminate.plies, materials.contains(list(laminate.plies.values())), strict=True
            )
            if is_listed
        ]
        return lambda elements, plies: np.isin(model.properties_of(elements) << 32 | plies, keys) == is_wanted

    def sets(self, selection: Selection) -> list[tuple[str, Selection]]:
        """For each set, whether it lists nodes or elements, and which."""
        in_bulk = self.run.model.bulk_sets() if self.run.model else {}
        numbers = np.array([*self.run.control.sets, *in_bulk], int)
        found = []
        for number in np.unique(self._existing("set", selection, numbers)).tolist():
            kind, members = (
                ("", self._in_case_control(number)) if number in self.run.control.sets else in_bulk[number]
            )
            if members is None or kind not in ("", "GRID", "ELEM", "PROP"):
                raise MissingResponseError(f"set {number} is no list of nodes, elements or properties.")
            found.append(
                (
                    {"GRID": "node", "ELEM": "element", "PROP": "property"}.get(kind)
                    or self._kind(number, members),
                    members,
                )
            )
        return found

    def _in_case_control(self, number: int) -> Selection:
        definitions = self.run.control.sets[number]
        if self.subcase is not None and (own := definitions.get(self.subcase, definitions.get(0))):
            return own
        if len(set(definitions.values())) > 1:
            raise MissingResponseError(f"set {number} differs from one subcase to another. Give 'subcase'.")
        return next(iter(definitions.values()))

    def _kind(self, number: int, members: Selection) -> str:
        """A SET does not say what its ids are. Its use in case control does, or else the ids that the deck has."""
        users = [result for result in REQUESTS.values() if str(number) in self.run.control.values(result)]
        kinds = {"node" if result in AT_NODES else "element" for result in users}
        if not kinds and (model := self.run.model):
            held = {"node": model.grids.ids, "element": model.element_ids()}
            kinds = {kind for kind, ids in held.items() if not members.missing(ids)}
        return kinds.pop() if len(kinds) == 1 else self.entity


def some(items: Sequence[object]) -> str:
    return ", ".join(map(str, items[:_MOST_NAMED])) + ", ..." * (len(items) > _MOST_NAMED)
