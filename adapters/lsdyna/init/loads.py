"""Which of a deck's loads, temperatures and velocities scale together."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from orchestrator.solving.adapter_for_init import Kind, Number, Survey

from ...common.init import value
from ...common.quantities import FORCE, GRAVITY, PRESSURE, Name
from .blocks import Block
from .finder import Card, Deck, Finder


class _Load(NamedTuple):
    """A keyword whose every card scales a curve."""

    name: Name
    curve: int
    factor: int
    direction: int | None = None
    has_second_card: Callable[[Card], bool] = lambda card: False


_MOTION = ("imposed", Kind.LOAD, "prescribed motion")
_TEMPERATURE = ("temperature", Kind.THERMAL, "temperature")
_LOADS = {
    r"LOAD_(NODE(_POINT|_SET)?|RIGID_BODY)": _Load(FORCE, 2, 3, 1),
    r"LOAD_BEAM_(ELEMENT|SET)": _Load(("line_load", Kind.LOAD, "load on beams"), 2, 3, 1),
    r"LOAD_(SEGMENT_SET|SHELL_(ELEMENT|SET))": _Load(PRESSURE, 1, 2),
    r"LOAD_SEGMENT": _Load(PRESSURE, 0, 1, None, lambda card: bool(value(card, 7))),
    r"LOAD_BODY_[XYZ]": _Load(GRAVITY, 0, 1),
    r"LOAD_BODY_R[XYZ]": _Load(("spin", Kind.LOAD, "angular speed"), 0, 1),
    r"BOUNDARY_PRESCRIBED_MOTION_(NODE|SET|RIGID(_LOCAL)?)": _Load(
        _MOTION, 3, 4, 1, lambda card: abs(value(card, 1)) > 8 or value(card, 2) == 4
    ),
    r"BOUNDARY_TEMPERATURE_(NODE|SET)": _Load(_TEMPERATURE, 1, 2),
}
# The cards that hold temperatures, and their fields.
_TEMPERATURES = {
    "LOAD_THERMAL_CONSTANT": (slice(1, None, 2), 0),
    "LOAD_THERMAL_CONSTANT_NODE": (slice(None), 1),
    "LOAD_THERMAL_VARIABLE": (slice(1, None, 2), 0),
    "LOAD_THERMAL_VARIABLE_NODE": (slice(None), 1),
}
# The cards that hold velocities, and their fields.
_VELOCITIES = {
    "INITIAL_VELOCITY": (slice(1, 2), range(6)),
    "INITIAL_VELOCITY_GENERATION": (slice(0, None, 2), range(2, 6)),
    "INITIAL_VELOCITY_RIGID_BODY": (slice(None), range(1, 7)),
    "INITIAL_VELOCITY_NODE": (slice(None), range(1, 7)),
}
_MOVING_WALL = (("wall_mass", Kind.MASS, "mass"), ("wall_speed", Kind.LOAD, "speed"))
_MOST_SEPARATE_LOADS = 4
"""More nodes, elements or segments than this carry one load that is spread over them."""

_Entries = list[tuple[str, Number | None]]
"""The direction and the factor of each card that loads one place."""


class Loads(Finder):
    def __init__(self, survey: Survey, deck: Deck) -> None:
        super().__init__(survey, deck)
        self._places: dict[tuple[Name, str], dict[str, _Entries]] = {}
        """For each kind of load and each curve, its entries by their place."""

    def take(self, block: Block) -> None:
        name = block.name
        if load := next((load for pattern, load in _LOADS.items() if re.fullmatch(pattern, name)), None):
            self._take_cards(block, load)
        elif name in _TEMPERATURES:
            cards, field = _TEMPERATURES[name]
            chosen = islice(block.data(), cards.start, cards.stop, cards.step)
            where = "(scale of its curve)" if "VARIABLE" in name else "above the stress-free state"
            quantity = self._quantity(_TEMPERATURE, name.split("_")[2].lower(), where)
            quantity.add(number for card in chosen for number in self._numbers(card, field))
        elif name in _VELOCITIES or re.match("RIGIDWALL_PLANAR.*_MOVING", name):
            self._add_velocities(block)
        elif re.match(
            "LOAD_(?!BODY_PARTS|THERMAL_LOAD_CURVE)|BOUNDARY_(PRESCRIBED|CONVECTION|FLUX|RADIATION)", name
        ):
            self._deck.unread.add(f"*{name}")

    def _take_cards(self, block: Block, load: _Load) -> None:
        for card in _load_cards(block, load):
            curve, factor = self._label(card, load.curve), card[load.factor]
            if not (curve or (load.name == _TEMPERATURE and factor.value != 0)):
                continue
            is_default = not factor.text or factor.value == 0
            number = factor.holding(1.0) if is_default else self._deck.parameters.number(factor)
            direction = "" if load.direction is None else self._label(card, load.direction)
            places = self._places.setdefault((load.name, curve), {})
            places.setdefault(self._place(block, card), []).append((direction, number))

    def _place(self, block: Block, card: Card) -> str:
        words = block.name.lower().split("_")
        if words[1] == "body":
            return f"along {words[2][-1]}"
        if words[-1] == "segment":
            return "on segments"
        kind = "part" if "rigid" in words else words[-1].replace("point", "node")
        return f"on {kind} {self._label(card, 0)}"

    def finish(self) -> None:
        """One ramp often drives loads that have nothing else in common. Only those that are alike share a quantity."""
        for (name, curve), places in self._places.items():
            kinds = Counter(place.split()[1] for place in places)
            groups: dict[object, list[str]] = {}
            for place, entries in places.items():
                kind = place.split()[1]
                is_spread = kind in ("node", "element") and kinds[kind] > _MOST_SEPARATE_LOADS
                sizes = {
                    (way, abs(number.value) if number and not is_spread else 0) for way, number in entries
                }
                groups.setdefault((kind, frozenset(sizes)), []).append(place)
            if len(groups) > 1 and curve:
                self._survey.notes.append(
                    f"Curve {curve} drives {len(groups)} loads that differ, and each has its own variable. If they "
                    "are parts of one load, give them one variable in the template."
                )
            for members in groups.values():
                where = members[0] + " and others" * (len(members) > 1) + " " if len(groups) > 1 else ""
                owner = "".join(members[0].split()[1:]) + "_" if where else ""
                scale = f"(scale of curve {curve})" if curve else ""
                quantity = self._quantity(name, f"{owner}curve{curve}" if curve else owner, where + scale)
                quantity.add(number for place in members for _, number in places[place])
        self._add_temperature_curves()

    def _add_temperature_curves(self) -> None:
        """*LOAD_THERMAL_LOAD_CURVE has no factor, so its curve is scaled, unless that would scale other loads too."""
        for block in (block for block in self._deck.blocks if block.name == "LOAD_THERMAL_LOAD_CURVE"):
            curve = self._label(next(block.data(), []), 0)
            numbers = sorted(self._deck.ordinates(curve), key=lambda number: -abs(number.value))
            if numbers and all(curve != other for _, other in self._places):
                self._quantity(_TEMPERATURE, f"curve{curve}", f"of curve {curve}, at its peak").add(numbers)
            else:
                self._deck.unread.add(f"*{block.name}")

    def _add_velocities(self, block: Block) -> None:
        if block.name in _VELOCITIES:
            cards, fields = _VELOCITIES[block.name]
            velocity = self._survey.quantity("initial_velocity", "", Kind.LOAD, "initial velocity")
            chosen = islice(block.data(), cards.start, cards.stop, cards.step)
            velocity.add(number for card in chosen for number in self._numbers(card, *fields))
            return
        skipped = 2 + 2 * ("ORTHO" in block.name) + ("FINITE" in block.name)
        wall = str(sum(symbol == "wall_mass" for symbol, _ in self._survey.quantities) + 1)
        for card in islice(block.data(), skipped, skipped + 1):
            for field, name in enumerate(_MOVING_WALL):
                self._quantity(name, wall, f"of moving wall {wall}").add(self._numbers(card, field))


def _load_cards(block: Block, load: _Load) -> Iterator[Card]:
    cards = block.cards()
    while len(item := list(islice(cards, block.headings + 1))) > block.headings:
        if load.has_second_card(item[-1]):
            next(cards, None)
        if len(item[-1]) > load.factor:
            yield item[-1]
