"""The loads and temperatures of a CalculiX deck."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from orchestrator.errors import first_few
from orchestrator.solving.adapter_for_init import MOST_NUMBERS, Kind, Quantity, Survey

from ...common.init import Cell, numbers, value, word
from ...common.quantities import GRAVITY, MOMENT, PRESSURE, Name
from ..deck.model import Model
from ..deck.steps import Step
from .cards import PlacedCard
from .grouping import Entry, Load, grouped, loads_of_step
from .temperatures import InitialTemperatures

_FORCE = ("force", Kind.LOAD, "point load")
_PRELOAD = ("preload", Kind.LOAD, "bolt preload")
_IMPOSED = ("imposed", Kind.LOAD, "prescribed displacement")
_ROTATION = ("rotation", Kind.LOAD, "prescribed rotation")
_SHORTENING = ("shortening", Kind.LOAD, "bolt shortening")
_SPIN = ("spin_squared", Kind.LOAD, "square of the angular speed")
_TEMPERATURE = ("temperature", Kind.LOAD, "temperature")
_AMBIENT = ("ambient", Kind.LOAD, "ambient temperature")
_GRADIENT = ("gradient", Kind.LOAD, "temperature gradient")
_HEAT = ("heat", Kind.LOAD, "heat input at nodes")
_FLUX = ("heat_flux", Kind.LOAD, "heat flux")
_FILM = ("film", Kind.THERMAL, "film coefficient")
_COLUMNS: dict[str, dict[int, Name]] = {
    "*CLOAD": {2: _FORCE},
    "*DLOAD": {2: PRESSURE},
    "*DSLOAD": {2: PRESSURE},
    "*CFLUX": {2: _HEAT},
    "*DFLUX": {2: _FLUX},
    "*FILM": {2: _AMBIENT, 3: _FILM},
    "*RADIATE": {2: _AMBIENT},
    "*TEMPERATURE": {1: _TEMPERATURE, 2: _GRADIENT, 3: _GRADIENT},
    "*BOUNDARY": {3: _IMPOSED},
}
_ON_A_BOLT = {_FORCE: _PRELOAD, _IMPOSED: _SHORTENING}
_TURNING = {_FORCE: MOMENT, _IMPOSED: _ROTATION}
TEMPERATURES = {name[0] for name in (_TEMPERATURE, _AMBIENT, _GRADIENT)}
HEAT_INPUTS = {_HEAT[0], _FLUX[0]}
_FROM_ELSEWHERE = {"USER", "SUBMODEL", "FILE"}
_FREECAD_SHAPE = re.compile(r"node loads on shape.*|.*: face load|Load on face.*", re.IGNORECASE)
"""FreeCAD writes a constraint's name, and then one such comment for each face or edge that it loads."""


class Loads:
    def __init__(self, survey: Survey, cards: Sequence[PlacedCard], model: Model | None) -> None:
        self._survey, self._cards, self._model = survey, cards, model
        self._is_fluid = any(card.keyword.startswith(("*FLUIDSECTION", "*CFD")) for card in cards)
        self._left: dict[str, None] = {}
        self._initial = InitialTemperatures(cards, model)
        self._is_steady = False
        self.steps: dict[Quantity, set[int]] = {}
        """The steps whose cards give each load."""
        self.on_supports: set[Quantity] = set()
        """The forces that go straight into a support."""

    def read(self, steps: Sequence[Step]) -> None:
        """Loads that stand above the first step count as its own."""
        self._is_steady = all(step.is_thermal and not step.is_mechanical for step in steps) and all(
            "STEADYSTATE" in step.procedure.parameters for step in steps
        )
        blocks: list[list[Load]] = [[]]
        for card in self._cards:
            if card.keyword == "*STEP" and card is not steps[0].cards[0]:
                blocks.append([])
            elif card.keyword in _COLUMNS:
                blocks[-1] += self._blocks(card)
        quantities: dict[Load, Quantity] = {}
        for number, of_step in enumerate(blocks, start=1):
            is_added = bool(steps) and steps[number - 1].is_perturbation
            loads = loads_of_step(of_step, list(reversed(quantities)), is_added=is_added)
            for alike in grouped(loads, lambda load: load.entries[0].name):
                for load, owner in _with_owners(alike, number):
                    quantity = quantities[load] = (
                        quantities[load.earlier]
                        if load.earlier
                        else self._begin(load, owner, number * (len(blocks) > 1))
                    )
                    quantity.add(entry.number for entry in load.entries)
                    self.steps.setdefault(quantity, set()).add(number)
        self._add_notes()
        if len(steps) == 1:
            self.on_supports = {quantity for load, quantity in quantities.items() if self._is_held(load)}

    def _is_held(self, load: Load) -> bool:
        model, axes = self._model, dict(zip("123", "xyz", strict=True))
        if model is None or load.kind[0] != _FORCE or not all(way in axes for _, _, way in load.targets):
            return False
        nodes = ((model.listed_nodes(place), axes[way]) for place, _, way in load.targets)
        return all(len(ids) and np.isin(ids, model.held[axis]).all() for ids, axis in nodes)

    def _begin(self, load: Load, owner: str, step: int) -> Quantity:
        (symbol, kind, meaning), amplitude, offset = load.kind
        place, _, direction = min(load.targets)
        others = len({entry.place for entry in load.entries}) > 1
        where = f" '{load.title}'" if load.title else f" on {place}" + " and others" * others
        if not load.title and direction and len({entry.direction for entry in load.entries}) == 1:
            where += f" in direction {direction}"
        if load.kind[0] == _FORCE and others and (total := _resultant(load)):
            where += f", {total:.4g} in all"
        meaning += where + f" from step {step}" * bool(step) + f", times {amplitude}" * bool(amplitude)
        if offset:
            side = "below" if all(entry.size < 0 for entry in load.entries) else "above"
            symbol += "_drop" if side == "below" else "_rise"
            origin = "lowest given" if self._counts_from_lowest else "initial"
            meaning += f", counted from the {origin} temperature of {offset:g}"
        elif load.kind[0] in (_TEMPERATURE, _AMBIENT):
            meaning += ", counted from 0"
        while (symbol, owner) in self._survey.quantities:
            owner += " "
        quantity = self._survey.quantity(symbol, owner, kind, meaning)
        quantity.offset = offset
        return quantity

    def _add_notes(self) -> None:
        for alike in grouped(self.steps, lambda quantity: (quantity.symbol, min(self.steps[quantity]))):
            if len(alike) > 1:
                self._survey.notes.append(
                    f"These loads scatter independently: {first_few([each.meaning for each in alike], 4)}. If they "
                    "are parts of one load, give them one variable in the template, or a 'correlation'."
                )
        self._survey.notes += self._left

    def _blocks(self, card: PlacedCard) -> Iterator[Load]:
        """The runs of lines between a card's comments, each parted by its kinds of value."""
        if source := _FROM_ELSEWHERE.intersection(card.parameters):
            self._left[
                f"The values of {card.keyword}, {min(source)} come from elsewhere, and do not vary."
            ] = None
            return
        runs: list[tuple[str, list[Entry]]] = [(card.title, [])]
        comment = ""
        for row in card.cells_and_comments():
            if not isinstance(row, str):
                runs[-1][1].extend(self._entries(card, row))
                if len(runs[-1][1]) > MOST_NUMBERS * len(_COLUMNS[card.keyword]):
                    break
            elif not _FREECAD_SHAPE.fullmatch(row):
                comment = row
                runs.append(("", []))
            elif not runs[-1][1]:
                runs[-1] = (comment, [])
        for title, entries in runs:
            for alike in grouped(entries, lambda entry: (entry.name, entry.offset)):
                yield Load(alike, _amplitude(card, alike[0].name), title)

    def _entries(self, card: PlacedCard, row: list[Cell]) -> Iterator[Entry]:
        for column, name, label, direction in self._values(card, row):
            (number,) = numbers(row, column) or [None]
            offset: float | None = 0.0
            if number and name in (_TEMPERATURE, _AMBIENT):
                offset = self._offset(card, word(row, 0) if name == _TEMPERATURE else "")
            if number and offset is not None and number.value != offset:
                yield Entry(name, word(row, 0), label, direction, number, offset)

    def _values(self, card: PlacedCard, row: list[Cell]) -> Iterator[tuple[int, Name, str, str]]:
        """The column, kind, label and direction of each value on a line."""
        label = "" if card.keyword == "*TEMPERATURE" else word(row, 1)
        if "NU" in label or "NP" in label or label == "NEWTON":
            self._left[f"Loads of the type {label} below {card.keyword} are computed, and do not vary."] = (
                None
            )
            return
        for column, name in _COLUMNS[card.keyword].items():
            if name == _IMPOSED and self._is_fluid:
                self._left["A fluid's pressures, flows and temperatures below *BOUNDARY do not vary."] = None
            elif name == _IMPOSED and label in ("0", "11"):
                yield column, _TEMPERATURE, "", ""
            elif name in _TURNING:
                if value(row, column):
                    yield column, self._at_node(name, word(row, 0), label), label, label
            elif label == "GRAV":
                yield (
                    column,
                    GRAVITY,
                    label,
                    "({:g}, {:g}, {:g})".format(*(value(row, at) for at in (3, 4, 5))),
                )
            elif label == "CENTRIF":
                yield column, _SPIN, label, ""
            elif name != _AMBIENT or "FC" not in label:  # Forced convection names a fluid's node here.
                yield column, name, label, str(column - 1) if name == _GRADIENT else ""

    def _at_node(self, name: Name, place: str, freedom: str) -> Name:
        """The freedoms of a bolt's reference node, and of a rigid body's ROT NODE, are no translations."""
        if self._is_among(place, self._bolt_nodes):
            return _ON_A_BOLT[name]
        return (
            _TURNING[name] if freedom in ("4", "5", "6") or self._is_among(place, self._rot_nodes) else name
        )

    def _is_among(self, place: str, nodes: set[str]) -> bool:
        if place in nodes or not nodes or place.isdecimal() or self._model is None:
            return place in nodes
        members = self._model.listed_nodes(place)
        return 0 < len(members) <= len(nodes) and set(map(str, members)) <= nodes

    def _named_nodes(self, keyword: str, key: str) -> set[str]:
        names = {card.parameters.get(key, "") for card in self._cards if card.keyword == keyword} - {""}
        model = self._model
        return names | {str(node) for name in names for node in (model.listed_nodes(name) if model else ())}

    @cached_property
    def _bolt_nodes(self) -> set[str]:
        return self._named_nodes("*PRE-TENSIONSECTION", "NODE")

    @cached_property
    def _rot_nodes(self) -> set[str]:
        return self._named_nodes("*RIGIDBODY", "ROTNODE")

    def _offset(self, card: PlacedCard, place: str) -> float | None:
        """What a temperature is counted from, or None if that differs among its nodes."""
        if "AMPLITUDE" in card.parameters:
            self._left[
                "An amplitude multiplies the whole of a temperature, so that one scales from 0 and not from the "
                "initial temperature. Choose its scatter to suit."
            ] = None
            return 0.0
        if self._counts_from_lowest:
            return self._lowest
        if (start := self._initial.at(place)) is None:
            self._left["Temperatures stay as they are where the initial temperature is not uniform."] = None
        return start

    @property
    def _counts_from_lowest(self) -> bool:
        return self._is_steady or not self._initial.rows

    @cached_property
    def _lowest(self) -> float:
        """Steady heat flows by differences of temperature. A deck with only one temperature counts it from 0."""
        given = {
            value(row, column)
            for card in self._cards
            if card.keyword in _COLUMNS and "AMPLITUDE" not in card.parameters
            for row in islice(card.cells(), MOST_NUMBERS)
            for column, name, _, _ in self._values(card, row)
            if name in (_TEMPERATURE, _AMBIENT)
        }
        return min(given) if len(given) > 1 else 0.0


def _with_owners(alike: list[Load], step: int) -> Iterator[tuple[Load, str]]:
    """Each of a step's loads of one kind, with what tells it from the others in a variable's name."""
    firsts = {load: min(load.targets) for load in alike}
    counts = Counter(place for place, _, _ in firsts.values())
    for load in sorted(alike, key=firsts.__getitem__):
        place, _, direction = firsts[load]
        where = f"{place} {direction}" if counts[place] > 1 else place
        yield load, load.title or (where if len(alike) > 1 else f"step{step}")


def _resultant(load: Load) -> float:
    """The size of the sum of nodal forces, or 0 if they are in balance or some act on sets."""
    if not all(entry.place.isdecimal() for entry in load.entries):
        return 0.0
    components = grouped(load.entries, lambda entry: entry.direction)
    total = math.hypot(*(math.fsum(entry.size for entry in alike) for alike in components))
    return total if total > 1e-3 * max(abs(entry.size) for entry in load.entries) else 0.0


def _amplitude(card: PlacedCard, name: Name) -> str:
    return card.parameters.get("FILMAMPLITUDE" if name == _FILM else "AMPLITUDE", "")
