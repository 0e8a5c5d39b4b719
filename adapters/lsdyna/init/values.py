"""Which fields of LS-DYNA's materials, sections and loads scale together."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice, takewhile
from typing import NamedTuple

from orchestrator.solving.adapter_for_init import Kind, Number, Quantity, Survey

from ...common.init import Cell, value
from ...common.quantities import DENSITY, FORCE, GRAVITY, MODULUS, POISSON, PRESSURE, YIELD, Name
from ..deck.keywords import PARAMETER
from .blocks import Block, Parameters

Card = list[Cell]
_TANGENT = ("Et", Kind.OTHER, "tangent modulus")
_SHEAR = ("G", Kind.STIFFNESS, "shear modulus")

# Fields are counted from 0 through a material's cards, eight to a card.
_Fields = dict[Name, tuple[int, ...]]
_ELASTIC: _Fields = {DENSITY: (1,), MODULUS: (2,), POISSON: (3,)}
_BILINEAR: _Fields = _ELASTIC | {YIELD: (4,), _TANGENT: (5,)}
_ORTHOTROPIC: _Fields = {DENSITY: (1,), MODULUS: (2, 3, 4, 8, 9, 10)}
_TABULATED = (
    r"PIECEWISE_LINEAR_PLASTICITY(_LOG_INTERPOLATION|_2D)?|MODIFIED_PIECEWISE_LINEAR_PLASTICITY(_RATE)?"
    r"|PLASTICITY_WITH_DAMAGE(_ORTHO)?|024|123|08[12]"
)
_HARDENING_CURVE = 10
_MATERIALS: dict[str, _Fields] = {
    r"ELASTIC|001": _ELASTIC,
    r"PLASTIC_KINEMATIC|003": _BILINEAR,
    _TABULATED: _BILINEAR | {YIELD: (4, *range(24, 32))},
    r"JOHNSON_COOK|015": {DENSITY: (1,), MODULUS: (3, 2), YIELD: (8, 9)},
    r"SIMPLIFIED_JOHNSON_COOK|098": _ELASTIC | {YIELD: (8, 9)},
    r"POWER_LAW_PLASTICITY|018": _ELASTIC | {("K", Kind.STRENGTH, "strength coefficient"): (4,)},
    r"ISOTROPIC_ELASTIC_PLASTIC|012": {DENSITY: (1,), _SHEAR: (2, 5), YIELD: (3,)},
    r"ORTHOTROPIC_ELASTIC|(ENHANCED_)?COMPOSITE_DAMAGE|002|022|05[45]": _ORTHOTROPIC,
    r"RIGID|020|NULL|009": {DENSITY: (1,)},
    r"SPRING_ELASTIC|S01": {("spring", Kind.STIFFNESS, "spring constant"): (1,)},
}


class _Load(NamedTuple):
    """A keyword whose every card scales a curve."""

    name: Name
    curve: int
    factor: int
    has_second_card: Callable[[Card], bool] = lambda card: False


_MOTION = ("imposed", Kind.LOAD, "prescribed motion")
_LOADS = {
    r"LOAD_(NODE_(POINT|SET)|RIGID_BODY)": _Load(FORCE, 2, 3),
    r"LOAD_BEAM_(ELEMENT|SET)": _Load(("line_load", Kind.LOAD, "load on beams"), 2, 3),
    r"LOAD_(SEGMENT_SET|SHELL_(ELEMENT|SET))": _Load(PRESSURE, 1, 2),
    r"LOAD_SEGMENT": _Load(PRESSURE, 0, 1, lambda card: bool(value(card, 7))),
    r"LOAD_BODY_[XYZ]": _Load(GRAVITY, 0, 1),
    r"LOAD_BODY_R[XYZ]": _Load(("spin", Kind.LOAD, "angular speed"), 0, 1),
    r"BOUNDARY_PRESCRIBED_MOTION_(NODE|SET|RIGID(_LOCAL)?)": _Load(
        _MOTION, 3, 4, lambda card: abs(value(card, 1)) > 8 or value(card, 2) == 4
    ),
}
# The cards that hold velocities, and their fields.
_VELOCITIES = {
    "INITIAL_VELOCITY": (slice(1, 2), range(6)),
    "INITIAL_VELOCITY_GENERATION": (slice(0, None, 2), range(2, 6)),
    "INITIAL_VELOCITY_RIGID_BODY": (slice(None), range(1, 7)),
    "INITIAL_VELOCITY_NODE": (slice(None), range(1, 7)),
}
_MOVING_WALL = (("wall_mass", Kind.MASS, "mass"), ("wall_speed", Kind.LOAD, "speed"))


class Values:
    def __init__(self, survey: Survey, blocks: Sequence[Block]) -> None:
        self._survey = survey
        self._blocks = blocks
        self._parameters = Parameters()
        self._numbers, self._label = self._parameters.numbers, self._parameters.label
        self._curves: dict[str, list[int]] = {}
        self._unread: set[str] = set()
        for block in blocks:
            if PARAMETER.fullmatch(block.keyword):
                self._parameters.define(block)
        for index, block in enumerate(blocks):
            if block.name in ("DEFINE_CURVE", "DEFINE_TABLE", "DEFINE_TABLE_2D", "DEFINE_TABLE_3D"):
                self._curves.setdefault(self._label(next(_data(block), []), 0), []).append(index)

    def add(self) -> None:
        for block in self._blocks:
            name = block.name
            if name.startswith("MAT_") and not name.startswith(("MAT_ADD", "MAT_THERMAL")):
                self._add_material(block)
            elif name in ("SECTION_SHELL", "SECTION_BEAM"):
                self._add_sections(block)
            elif name.startswith(("LOAD_", "BOUNDARY_PRESCRIBED_MOTION")) and name != "LOAD_BODY_PARTS":
                self._add_loads(block)
            elif name in _VELOCITIES or re.match("RIGIDWALL_PLANAR.*_MOVING", name):
                self._add_velocities(block)
            elif name in ("ELEMENT_MASS", "ELEMENT_MASS_NODE_SET"):
                mass = self._survey.quantity("mass", "", Kind.MASS, "point mass")
                mass.add(number for card in block.cards() for number in self._numbers(card, 2))
        self._add_parameters()
        self._survey.note_unread(self._unread)

    def _quantity(self, name: Name, owner: str, where: str) -> Quantity:
        symbol, kind, meaning = name
        return self._survey.quantity(symbol, owner, kind, f"{meaning} {where}")

    def _add_material(self, block: Block) -> None:
        pattern = next((pattern for pattern in _MATERIALS if re.fullmatch(pattern, block.name[4:])), None)
        if pattern is None:
            self._unread.add(f"*{block.name}")
            return
        cells = [cell for card in islice(_data(block), 4) for cell in card[:8]]
        material = self._label(cells, 0)
        curve = self._label(cells, _HARDENING_CURVE) if pattern == _TABULATED else ""
        for name, fields in _MATERIALS[pattern].items():
            # A negative value stands for a curve's number.
            found = [number for number in self._numbers(cells, *fields) if number and number.value > 0]
            if curve and name == YIELD:
                found = [*stresses, *found] if (stresses := list(self._ordinates(curve))) else []
                self._unread |= set() if found else {f"curve {curve}"}
            if not (curve and name == _TANGENT):
                self._quantity(name, material, f"of material {material}").add(found)

    def _ordinates(self, curve: str, depth: int = 0) -> Iterator[Number]:
        """A curve's values, or those of all the curves of a table. None if its number is not unique."""
        if len(self._curves.get(curve, ())) != 1 or depth > 2:
            return
        (index,) = self._curves[curve]
        head, *points = _data(self._blocks[index])
        if self._blocks[index].name == "DEFINE_CURVE":
            found = [self._numbers(point, 1)[0] for point in points] + self._numbers(head, 5)
            yield from filter(None, found)
            return
        members = [label for point in points if (label := self._label(point, 1))]
        if not members:  # They follow the table.
            following = takewhile(lambda block: block.name == "DEFINE_CURVE", self._blocks[index + 1 :])
            count = sum(bool(point[0].text) for point in points)
            members = [self._label(next(_data(block), []), 0) for block in islice(following, count)]
        for member in members:
            yield from self._ordinates(member, depth + 1)

    def _add_sections(self, block: Block) -> None:
        cards = block.cards()
        while len(section := list(islice(cards, block.headings + 2))) == block.headings + 2:
            first, second = section[-2:]
            number = self._label(first, 0)
            symbol, kind, powers = self._section_fields(block, first, second)
            quantity = self._quantity((symbol, kind, symbol), number, f"of section {number}")
            for field, power in powers.items():
                if power == 1 or quantity.numbers:
                    quantity.add(self._numbers(second, field), power)
            if block.name == "SECTION_SHELL" and (value(first, 6) or value(first, 1) > 100):
                return  # Cards of other shapes follow.

    def _section_fields(self, block: Block, first: Card, second: Card) -> tuple[str, Kind, dict[int, int]]:
        """The second card's fields, each with the power of the size that it follows. A beam keeps its shape."""
        form = self._label(first, 1)
        if block.name == "SECTION_SHELL":
            return "thickness", Kind.DIMENSION, dict.fromkeys(range(4), 1)
        if second[0].word.startswith("SECTION"):
            return "size", Kind.DIMENSION, dict.fromkeys(range(1, 7), 1)
        if form in ("", "1", "4", "5", "11"):
            return "size", Kind.DIMENSION, dict.fromkeys(range(4), 1)
        if form in ("2", "12", "13"):  # These resultant beams give their moments of area too.
            return "area", Kind.AREA, {0: 1, 4: 1, 1: 2, 2: 2, 3: 2, 5: 2}
        return "area", Kind.AREA, {0: 1} if form == "3" else {}

    def _add_loads(self, block: Block) -> None:
        """The loads that follow one curve share a quantity."""
        load = next((load for pattern, load in _LOADS.items() if re.fullmatch(pattern, block.name)), None)
        if load is None:
            self._unread.add(f"*{block.name}")
            return
        cards = block.cards()
        while len(item := list(islice(cards, block.headings + 1))) > block.headings:
            card = item[-1]
            if load.has_second_card(card):
                next(cards, None)
            if not (curve := self._label(card, load.curve)):
                continue
            quantity = self._quantity(load.name, f"curve{curve}", f"(scale of curve {curve})")
            factor = card[load.factor]
            is_default = not factor.text or factor.value == 0
            quantity.add([factor.holding(1.0) if is_default else self._parameters.number(factor)])
            if quantity.is_too_long:
                return

    def _add_velocities(self, block: Block) -> None:
        if block.name in _VELOCITIES:
            cards, fields = _VELOCITIES[block.name]
            velocity = self._survey.quantity("initial_velocity", "", Kind.LOAD, "initial velocity")
            chosen = islice(_data(block), cards.start, cards.stop, cards.step)
            velocity.add(number for card in chosen for number in self._numbers(card, *fields))
            return
        skipped = 2 + 2 * ("ORTHO" in block.name) + ("FINITE" in block.name)
        wall = str(sum(symbol == "wall_mass" for symbol, _ in self._survey.quantities) + 1)
        for card in islice(_data(block), skipped, skipped + 1):
            for field, name in enumerate(_MOVING_WALL):
                self._quantity(name, wall, f"of moving wall {wall}").add(self._numbers(card, field))

    def _add_parameters(self) -> None:
        """A quantity that is one parameter takes its name. The other real parameters are offered as they are."""
        quantities = list(self._survey.quantities.values())
        used = {number for quantity in quantities for number in quantity.numbers}
        alone = {next(iter(each.numbers)): each for each in reversed(quantities) if len(each.numbers) == 1}
        for name, cells in self._parameters.reals.items():
            for number in filter(None, (cell.number for cell in cells)):
                if number in alone:
                    alone[number].symbol = name.lower() if len(name) > 1 else name
                elif number not in used:
                    own = self._survey.quantity(name.lower(), "parameter", Kind.OTHER, f"parameter {name}")
                    own.add([number])
        if names := ", ".join(sorted(self._parameters.unresolved)[:10]):
            self._survey.notes.append(
                f"Expressions define {names}. To vary those, make variables of the parameters that they use."
            )


def _data(block: Block) -> Iterator[Card]:
    return islice(block.cards(), block.headings, None)
