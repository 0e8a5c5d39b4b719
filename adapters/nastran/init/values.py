"""Which fields of Nastran's material and property cards scale together."""

from collections.abc import Mapping, Sequence

from orchestrator.solving.adapter_for_init import Kind, Number, Quantity, Survey

from ...common.init import Cell, numbers, value, word
from ...common.quantities import DENSITY, EXPANSION, MODULUS, POISSON, YIELD, Name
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
_SECTIONS = ("PBEAM", "PBARL", "PBEAML", "PCOMP", "PCOMPG", "PBUSH", "PSOLID")
CARDS = (*_FIELDS, *_ELEMENTS, *_SECTIONS, "MATS1", "MATT1", "TABLES1", "TABLEM1")
_UNREAD_MATERIALS = {"MAT3", "MATHE", "MATHP", "MATEP", "MATORT", "MATT2", "MATT8", "MATT9"}
_UNREAD_PROPERTIES = {
    "PBEND",
    "PBCOMP",
    "PBEAM3",
    "PBMSECT",
    "PBRSECT",
    "PCOMPLS",
    "PCOMPS",
    "PPLANE",
    "PWELD",
}
UNREAD = {*_UNREAD_MATERIALS, *_UNREAD_PROPERTIES, "PFAST", "PLPLANE", "CTRIAX6"}
# For each shell: the field of TFLAG, which makes its own thicknesses shares of the property's, and how many it has.
SHELLS = {
    "CQUAD4": (9, 4),
    "CQUADR": (9, 4),
    "CQUAD8": (16, 4),
    "CTRIA3": (9, 3),
    "CTRIAR": (9, 3),
    "CTRIA6": (13, 3),
}
_STRENGTHS = {
    "Xt": (11, "tensile strength along the fibres"),
    "Xc": (12, "compressive strength along the fibres"),
    "Yt": (13, "tensile strength across the fibres"),
    "Yc": (14, "compressive strength across the fibres"),
    "S": (15, "shear strength"),
}
# The fields of a property that name materials. The others have one, in field 1.
_MATERIAL_FIELDS = {
    "PSHELL": (1, 3, 5, 10),
    "CONROD": (3,),
    "PCOMP": range(8, 4000, 4),
    "PCOMPG": range(9, 8000, 8),
}

# How many dimensions each section of the library has.
_DIMENSIONS = {"ROD": 1, "TUBE": 2, "TUBE2": 2, "BAR": 2, "HEXA": 3, "HAT1": 5, "I": 6, "BOX1": 6, "DBOX": 10}
_DIMENSIONS |= dict.fromkeys(["L", "T", "T1", "T2", "H", "I1", "Z", "HAT", "BOX", "CROSS"], 4)
_DIMENSIONS |= dict.fromkeys(["CHAN", "CHAN1", "CHAN2"], 4)


def add_values(survey: Survey, cards: Cards) -> None:
    for card in cards_named(cards, *_FIELDS):
        for name, powers in _FIELDS[card.name].items():
            _add_scaled(_quantity(survey, name, card), card.cells, powers)
    for card in cards_named(cards, *_ELEMENTS):
        (symbol, kind, meaning), powers = _ELEMENTS[card.name]
        size = value(card.cells, next(iter(powers)))
        key = (symbol, f"{card.name} {size}")
        if key not in survey.quantities:
            survey.quantities[key] = Quantity(symbol, card.number, kind, f"{meaning} of {card.label}")
        _add_scaled(survey.quantities[key], card.cells, powers)
    _add_materials(survey, cards)
    _add_sections(survey, cards)
    _add_element_thicknesses(survey, cards)
    _add_strengths(survey, cards)
    if names := sorted({card.name for card in cards_named(cards, CUT_SHORT)} & set(CARDS)):
        survey.notes.append(f"There are too many {', '.join(names)} cards to read them all.")


def cards_named(cards: Cards, *names: str) -> list[BulkCard]:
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
    for card in cards_named(cards, "MAT1"):
        has_modulus, has_shear = (bool(value(card.cells, index)) for index in (1, 2))
        if not has_modulus:
            _quantity(survey, MODULUS, card).meaning = f"shear modulus of {card.label}"
        if not (has_modulus and has_shear):  # Beside both E and G, it is not free to change.
            _quantity(survey, POISSON, card).add(numbers(card.cells, 3))
    tables = {
        (table.name, table.number): table.cells[8:] for table in cards_named(cards, "TABLES1", "TABLEM1")
    }
    for card in cards_named(cards, "MATT1"):
        # A TABLEM1 replaces the material's value. The other tables multiply it.
        for index, name in ((1, MODULUS), (2, MODULUS), (4, DENSITY), (5, EXPANSION)):
            points = tables.get(("TABLEM1", as_id(word(card.cells, index))), [])
            _quantity(survey, name, card).add(cell.number for cell in points[1::2])
    for card in cards_named(cards, "MATS1"):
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
    for card in cards_named(cards, "PCOMP", "PCOMPG"):
        plies = card.cells[9::4] if card.name == "PCOMP" else card.cells[10::8]
        thickness = _quantity(survey, ("ply_thickness", Kind.DIMENSION, "ply thickness"), card)
        thickness.add([*(ply.number for ply in plies), *numbers(card.cells, 1)])
    for card in cards_named(cards, "PBUSH"):
        for row in (row for row in card.rows() if word(row, 1) == "K"):
            _quantity(survey, _SPRING, card).add(numbers(row, *range(2, 8)))
    for card in cards_named(cards, "PBEAM"):
        _add_beam(_quantity(survey, _AREA, card), card)
    for card in cards_named(cards, "PBARL", "PBEAML"):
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


def _add_element_thicknesses(survey: Survey, cards: Cards) -> None:
    """An element's own thicknesses override its property's."""
    overridden: dict[str, Quantity] = {}
    for card in cards_named(cards, *SHELLS):
        flag, count = SHELLS[card.name]
        pid = as_id(word(card.cells, 1)) or card.number
        own = [] if value(card.cells, flag) else numbers(card.cells, *range(10, 10 + count))
        if any(own) and (thickness := survey.quantities.get(("thickness", pid))):
            overridden[pid] = thickness
            thickness.add(own)
    is_cut_short = any(card.name in SHELLS for card in cards_named(cards, CUT_SHORT))
    if overridden and (is_cut_short or any(each.is_too_long for each in overridden.values())):
        for key in [key for key in survey.quantities if key[0] == "thickness"]:
            del survey.quantities[key]
        survey.notes.append(
            "The shells' thicknesses stay as they are. The elements have their own, which override PSHELL's, and "
            "there are too many to scale."
        )
    elif overridden:
        survey.notes.append(
            f"Elements of PSHELL {', '.join(list(overridden)[:10])} have thicknesses of their own, which override "
            "the property's. They keep their ratio to it."
        )


def has_failure_theory(cards: Cards) -> bool:
    return any(word(card.cells, 4) for card in cards_named(cards, "PCOMP", "PCOMPG"))


def _add_strengths(survey: Survey, cards: Cards) -> None:
    for card in cards_named(cards, "MAT8") if has_failure_theory(cards) else ():
        for symbol, (index, meaning) in _STRENGTHS.items():
            _quantity(survey, (symbol, Kind.STRENGTH, meaning), card).add(numbers(card.cells, index))


def disregard_unused_materials(survey: Survey, cards: Cards) -> None:
    names = [
        name for name in (*_FIELDS, *_SECTIONS) if name[0] == "P" and name not in ("PELAS", "PMASS", "PBUSH")
    ]
    users = cards_named(cards, *names, "CONROD")
    used = {
        as_id(word(card.cells, index)) for card in users for index in _MATERIAL_FIELDS.get(card.name, (1,))
    }
    unused = [
        card for card in cards_named(cards, *_FIELDS) if card.name[0] == "M" and card.number not in used
    ]
    if not users or not unused or CUT_SHORT in cards:
        return
    numbers_of_unused = {card.number for card in unused}
    for quantity in survey.quantities.values():
        quantity.matters &= not (quantity.owner in numbers_of_unused and " of MAT" in quantity.meaning)
    labels = ", ".join(card.label for card in unused[:10])
    survey.notes.append(f"No property uses {labels}, so those values would have no effect.")
