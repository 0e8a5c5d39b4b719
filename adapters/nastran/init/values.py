"""Which fields of Nastran's material, property and load cards scale together."""

import math
from collections.abc import Mapping, Sequence

from orchestrator.solving.adapter_for_init import Kind, Number, Quantity, Survey

from ...common.init import Cell, numbers, value, word
from ...common.quantities import DENSITY, EXPANSION, FORCE, GRAVITY, MODULUS, POISSON, PRESSURE, YIELD, Name
from .bulk import BulkCard, as_id

Cards = Mapping[str, Sequence[BulkCard]]
CUT_SHORT = "cut short"
"""The key for one example of each card type or load set that has too many cards to read."""

_CONSTANTS = ("E", Kind.STIFFNESS, "first elastic constant")
_THICKNESS = ("thickness", Kind.DIMENSION, "thickness")
_AREA = ("area", Kind.AREA, "area")
_SPRING = ("spring", Kind.STIFFNESS, "stiffness")

_Powers = Mapping[int, float]
"""Fields, counted from 0 after the card's name, each with the power of the quantity that it follows."""


def _linear(*fields: int) -> _Powers:
    return dict.fromkeys(fields, 1)


# A section keeps its shape as its area changes: moments go with the square, and distances with the root.
_FIELDS: dict[str, dict[Name, _Powers]] = {
    "MAT1": {MODULUS: _linear(1, 2), DENSITY: _linear(4), EXPANSION: _linear(5)},
    "MAT2": {_CONSTANTS: _linear(*range(1, 7)), DENSITY: _linear(7)},
    "MAT4": {("conductivity", Kind.THERMAL, "conductivity"): _linear(1)},
    "MAT8": {_CONSTANTS: _linear(1, 2, 4, 5, 6), DENSITY: _linear(7)},
    "MAT9": {_CONSTANTS: _linear(*range(1, 22)), DENSITY: _linear(22)},
    "MAT11": {_CONSTANTS: _linear(1, 2, 3, 7, 8, 9), DENSITY: _linear(10)},
    "PSHELL": {_THICKNESS: _linear(2, 8, 9)},
    "PSHEAR": {_THICKNESS: _linear(2)},
    "PROD": {_AREA: {2: 1, 3: 2, 4: 0.5}},
    "PBAR": {_AREA: {2: 1, 3: 2, 4: 2, 5: 2, 18: 2} | dict.fromkeys(range(8, 16), 0.5)},
    "PTUBE": {("diameter", Kind.DIMENSION, "diameter"): _linear(2, 3, 5)},
    "PELAS": {_SPRING: _linear(1, 5)},
    "PMASS": {("mass", Kind.MASS, "mass"): _linear(1, 3, 5, 7)},
}
# Elements that carry their own value. Those with equal values share a quantity.
_ELEMENTS: dict[str, tuple[Name, _Powers]] = {
    "CONROD": (_AREA, {4: 1, 5: 2, 6: 0.5}),
    "CELAS2": (_SPRING, _linear(1)),
    "CONM2": (("mass", Kind.MASS, "mass"), _linear(3, *range(8, 14))),
}
_MOMENT = ("moment", Kind.LOAD, "moment")
LOADS: dict[str, tuple[Name, tuple[int, ...]]] = {
    "FORCE": (FORCE, (3,)),
    "MOMENT": (_MOMENT, (3,)),
    **dict.fromkeys(["FORCE1", "FORCE2"], (FORCE, (2,))),
    **dict.fromkeys(["MOMENT1", "MOMENT2"], (_MOMENT, (2,))),
    **dict.fromkeys(["PLOAD", "PLOAD2"], (PRESSURE, (1,))),
    "PLOAD1": (("line_load", Kind.LOAD, "load on bars"), (5, 7)),
    "PLOAD4": (PRESSURE, (2, 3, 4, 5)),
    **dict.fromkeys(["GRAV", "ACCEL1"], (GRAVITY, (2,))),
    "RFORCE": (("spin", Kind.LOAD, "speed of rotation"), (3,)),
    "SLOAD": (FORCE, (2, 4, 6)),
    "DAREA": (FORCE, (3, 6)),
    "SPCD": (("imposed", Kind.LOAD, "prescribed displacement"), (3, 6)),
}
ACCELERATIONS = {"GRAV", "ACCEL1", "ACCEL", "RFORCE"}
_WITH_VECTOR = ("FORCE", "MOMENT", "GRAV", "ACCEL1")
_SECTIONS = ("PBEAM", "PBARL", "PBEAML", "PCOMP", "PCOMPG", "PBUSH", "PSOLID")
CARDS = (*_FIELDS, *_ELEMENTS, *LOADS, *_SECTIONS, "MATS1", "MATT1", "LOAD", "ACCEL", "TABLES1", "TABLEM1")
TEMPERATURES = {"TEMP", "TEMPD", "TEMPP1", "TEMPRB"}
_UNREAD_MATERIALS = {"MAT3", "MATHE", "MATHP", "MATEP", "MATORT", "MATT2", "MATT8", "MATT9"}
UNREAD = {*_UNREAD_MATERIALS, "PBEND", "PBCOMP", *TEMPERATURES}

# How many dimensions each section of the library has.
_DIMENSIONS = {"ROD": 1, "TUBE": 2, "TUBE2": 2, "BAR": 2, "HEXA": 3, "HAT1": 5, "I": 6, "BOX1": 6, "DBOX": 10}
_DIMENSIONS |= dict.fromkeys(["L", "T", "T1", "T2", "H", "I1", "Z", "HAT", "BOX", "CROSS"], 4)
_DIMENSIONS |= dict.fromkeys(["CHAN", "CHAN1", "CHAN2"], 4)


def add_values(survey: Survey, cards: Cards, load_sets: set[str] | None) -> None:
    """`load_sets` are those that the deck applies, if that is known."""
    for card in _named(cards, *_FIELDS):
        for name, powers in _FIELDS[card.name].items():
            _add_scaled(_quantity(survey, name, card), card.cells, powers)
    for card in _named(cards, *_ELEMENTS):
        (symbol, kind, meaning), powers = _ELEMENTS[card.name]
        size = value(card.cells, next(iter(powers)))
        key = (symbol, f"{card.name} {size}")
        if key not in survey.quantities:
            survey.quantities[key] = Quantity(symbol, card.number, kind, f"{meaning} of {card.label}")
        _add_scaled(survey.quantities[key], card.cells, powers)
    _add_materials(survey, cards)
    _add_sections(survey, cards)
    _add_loads(survey, cards, load_sets)
    if names := sorted({card.name for card in _named(cards, CUT_SHORT)} - LOADS.keys()):
        survey.notes.append(f"There are too many {', '.join(names)} cards to read them all.")


def _named(cards: Cards, *names: str) -> list[BulkCard]:
    return [card for name in names for card in cards.get(name, ())]


def _quantity(survey: Survey, name: Name, card: BulkCard, label: str = "") -> Quantity:
    symbol, kind, meaning = name
    return survey.quantity(symbol, card.number, kind, f"{meaning} of {label or card.label}")


def _add_scaled(quantity: Quantity, cells: Sequence[Cell], powers: _Powers) -> None:
    """A field with another power is added only after one that holds the quantity itself."""
    for index, power in powers.items():
        if power == 1 or quantity.numbers:
            quantity.add(numbers(cells, index), power)


def _add_materials(survey: Survey, cards: Cards) -> None:
    for card in _named(cards, "MAT1"):
        has_modulus, has_shear = (bool(value(card.cells, index)) for index in (1, 2))
        if not has_modulus:
            _quantity(survey, MODULUS, card).meaning = f"shear modulus of {card.label}"
        if not (has_modulus and has_shear):  # Beside both E and G, it is not free to change.
            _quantity(survey, POISSON, card).add(numbers(card.cells, 3))
    tables = {(table.name, table.number): table.cells[8:] for table in _named(cards, "TABLES1", "TABLEM1")}
    for card in _named(cards, "MATT1"):
        # A TABLEM1 replaces the material's value. The other tables multiply it.
        for index, name in ((1, MODULUS), (2, MODULUS), (4, DENSITY), (5, EXPANSION)):
            points = tables.get(("TABLEM1", as_id(word(card.cells, index))), [])
            _quantity(survey, name, card).add(cell.number for cell in points[1::2])
    for card in _named(cards, "MATS1"):
        _add_plasticity(survey, card, tables.get(("TABLES1", as_id(word(card.cells, 1))), []))


def _add_plasticity(survey: Survey, card: BulkCard, points: list[Cell]) -> None:
    """A curve of stress against total strain must still leave the origin with slope E, and bend at the yield."""
    strains, stresses = ([cell.number for cell in points[start::2]] for start in (0, 1))
    if not value(points, 0) and value(points, 1):
        strains = []  # It starts at the yield stress, so these are plastic strains.
    strength = _quantity(survey, YIELD, card)
    strength.add([*numbers(card.cells, 6), *stresses, *strains])
    if (modulus := survey.quantities.get(("E", card.number))) and modulus.numbers:
        modulus.add(strains, -1)
    _quantity(survey, ("hardening", Kind.OTHER, "hardening slope"), card).add(numbers(card.cells, 3))


def _add_sections(survey: Survey, cards: Cards) -> None:
    for card in _named(cards, "PCOMP", "PCOMPG"):
        plies = card.cells[9::4] if card.name == "PCOMP" else card.cells[10::8]
        thickness = _quantity(survey, ("ply_thickness", Kind.DIMENSION, "ply thickness"), card)
        thickness.add([*(ply.number for ply in plies), *numbers(card.cells, 1)])
    for card in _named(cards, "PBUSH"):
        for row in (row for row in card.rows() if word(row, 1) == "K"):
            _quantity(survey, _SPRING, card).add(numbers(row, *range(2, 8)))
    for card in _named(cards, "PBEAM"):
        _add_beam(_quantity(survey, _AREA, card), card)
    for card in _named(cards, "PBARL", "PBEAML"):
        _add_library_section(survey, card)


def _add_beam(area: Quantity, card: BulkCard) -> None:
    """End A and each station have a row of properties, which a row of stress points may follow."""
    has_points = False
    for index, row in enumerate(card.rows()):
        output = word(row, 0)
        if index == 0 or output in ("YES", "YESA", "NO"):
            _add_scaled(area, row, {2: 1, 3: 2, 4: 2, 5: 2, 6: 2})
            has_points = index == 0 or output == "YES"
        elif has_points:
            _add_scaled(area, row, dict.fromkeys(range(8), 0.5))
            has_points = False


def _add_library_section(survey: Survey, card: BulkCard) -> None:
    """Only a solid rectangle's sides can change apart. Any other section could turn inside out."""
    shape = word(card.cells, 3)
    count = _DIMENSIONS.get(shape, 0)
    starts = [8]
    if card.name == "PBEAML":  # After each station's dimensions come NSM, and the next one's SO and X/XB.
        starts = list(range(8, len(card.cells), count + 3))
    for dimension in range(count):
        symbol = ("width", "height")[dimension] if shape == "BAR" else "size"
        side = f"side along element axis {'zy'[dimension % 2]}"
        meaning = side if shape == "BAR" else f"first dimension of the {shape} section"
        found: list[Number | None] = numbers(card.cells, *(start + dimension for start in starts))
        _quantity(survey, (symbol, Kind.DIMENSION, meaning), card).add(found)


def _add_loads(survey: Survey, cards: Cards, selected: set[str] | None) -> None:
    """A set's loads of one kind share a quantity. A set that is too long is scaled where a LOAD card applies it."""
    factors: dict[str, list[Cell]] = {}
    for card in _named(cards, "LOAD"):
        if selected is None or card.number in selected:
            for factor, member in zip(card.cells[2::2], card.cells[3::2], strict=False):
                factors.setdefault(as_id(member.word), []).append(factor)
    of_set: dict[str, set[Quantity]] = {}
    for card in _named(cards, *LOADS):
        if selected is None or card.number in selected or card.number in factors:
            name, fields = LOADS[card.name]
            quantity = _quantity(survey, name, card, f"load set {card.number}")
            quantity.add(_sizes(card, fields))
            of_set.setdefault(card.number, set()).add(quantity)
    cut_short = {card.number for card in _named(cards, CUT_SHORT) if card.name in LOADS}
    for number, quantities in of_set.items():
        if number in cut_short or any(quantity.is_too_long for quantity in quantities):
            is_combined = number in factors and number not in (selected or ())
            for quantity in quantities:
                quantity.numbers.clear()
                quantity.is_too_long = not is_combined
            if is_combined:
                scale = survey.quantity("load", number, Kind.LOAD, f"LOAD card's factor on set {number}")
                scale.add(factor.number for factor in factors[number])


def _sizes(card: BulkCard, fields: tuple[int, ...]) -> list[Number | None]:
    """Some programs write a size of 1, and the load itself as its direction."""
    if card.name in _WITH_VECTOR and value(card.cells, fields[0]) == 1:
        direction = range(fields[0] + 1, fields[0] + 4)
        if abs(math.hypot(*(value(card.cells, index) for index in direction)) - 1) > 0.01:
            return numbers(card.cells, *direction)
    return numbers(card.cells, *fields)
