"""Which fields of Nastran's load and temperature cards scale together."""

import math

from orchestrator.solving.adapter_for_init import Kind, Number, Quantity, Survey

from ...common.init import Cell, numbers, value, word
from ...common.quantities import FORCE, GRAVITY, MOMENT, PRESSURE, Name
from .bulk import BulkCard, as_id
from .values import CUT_SHORT, Cards, cards_named

_HEAT = ("heat", Kind.LOAD, "heat generated")
_FLUX = ("flux", Kind.LOAD, "heat flux")
LOADS: dict[str, tuple[Name, tuple[int, ...]]] = {
    "FORCE": (FORCE, (3,)),
    "MOMENT": (MOMENT, (3,)),
    **dict.fromkeys(["FORCE1", "FORCE2"], (FORCE, (2,))),
    **dict.fromkeys(["MOMENT1", "MOMENT2"], (MOMENT, (2,))),
    **dict.fromkeys(["PLOAD", "PLOAD2"], (PRESSURE, (1,))),
    "PLOAD1": (("line_load", Kind.LOAD, "load on bars"), (5, 7)),
    "PLOAD4": (PRESSURE, (2, 3, 4, 5)),
    **dict.fromkeys(["GRAV", "ACCEL1"], (GRAVITY, (2,))),
    "RFORCE": (("spin", Kind.LOAD, "speed of rotation"), (3,)),
    "SLOAD": (FORCE, (2, 4, 6)),
    "DAREA": (FORCE, (3, 6)),
    "QVOL": (_HEAT, (1,)),
    **dict.fromkeys(["QBDY1", "QBDY3"], (_FLUX, (1,))),
    "QHBDY": (_FLUX, (2,)),
    "SPCD": (("imposed", Kind.LOAD, "prescribed displacement"), (3, 6)),
}
ACCELERATIONS = {"GRAV", "ACCEL1", "ACCEL", "RFORCE"}
_WITH_VECTOR = ("FORCE", "MOMENT", "GRAV", "ACCEL1")
TEMPERATURES = {"TEMP": (2, 4, 6), "TEMPP1": (2, 3, 4, 5), "TEMPRB": tuple(range(2, 16)), "TEMPD": ()}
CARDS = (*LOADS, *TEMPERATURES, "LOAD", "ACCEL")
_MOST_DIRECTIONS = 3
"""Forces in more directions than this are one pattern, such as a pressure that was turned into nodal forces."""


def add_loads(survey: Survey, cards: Cards, selected: set[str] | None) -> None:
    """A set's loads of one kind and direction share a quantity. `selected` are the sets applied, if that is known.

    A set that is too long is scaled where a LOAD card applies it.
    """
    factors: dict[str, list[Cell]] = {}
    for card in cards_named(cards, "LOAD"):
        if selected is None or card.number in selected:
            for factor, member in zip(card.cells[2::2], card.cells[3::2], strict=False):
                factors.setdefault(as_id(member.word), []).append(factor)
    of_set: dict[str, set[Quantity]] = {}
    applied = [
        card
        for card in cards_named(cards, *LOADS)
        if selected is None or card.number in (*selected, *factors)
    ]
    directions: dict[tuple[str, str], set[str]] = {}
    for card in applied:
        directions.setdefault((card.name, card.number), set()).add(_direction(card))
    for card in applied:
        (symbol, kind, meaning), fields = LOADS[card.name]
        along = _direction(card) if 1 < len(directions[card.name, card.number]) <= _MOST_DIRECTIONS else ""
        where = f" along {along}" * bool(along)
        quantity = survey.quantity(
            symbol, f"{card.number} {along}".strip(), kind, f"{meaning}{where} of load set {card.number}"
        )
        quantity.add(_sizes(card, fields))
        of_set.setdefault(card.number, set()).add(quantity)
    cut_short = {card.number for card in cards_named(cards, CUT_SHORT) if card.name in LOADS}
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


def _direction(card: BulkCard) -> str:
    """Opposite forces count as one direction, since they are a couple or are in balance."""
    if card.name not in _WITH_VECTOR:
        return ""
    size = LOADS[card.name][1][0]
    vector = [value(card.cells, size + offset) for offset in (1, 2, 3)]
    largest = max(vector, key=abs) or 1.0
    unit = [round(part / largest, 2) + 0.0 for part in vector]
    along = "xyz"[unit.index(1)] if unit.count(0) == 2 else "({:g}, {:g}, {:g})".format(*unit)
    system = as_id(word(card.cells, size - 1))
    return f"{along} of system {system}" if system else along


def add_temperatures(survey: Survey, cards: Cards, selected: set[str], references: set[str]) -> None:
    """Each set that loads the structure has one quantity. `references` are the sets of stress-free temperatures."""
    found = [
        (card.number, numbers(card.cells, *TEMPERATURES[card.name]))
        for card in cards_named(cards, *TEMPERATURES)
    ]
    for card in cards_named(cards, "TEMPD"):
        found += [(as_id(word(card.cells, index)), numbers(card.cells, index + 1)) for index in (0, 2, 4, 6)]
    cut_short = {card.number for card in cards_named(cards, CUT_SHORT) if card.name in TEMPERATURES}
    offset = None if cut_short & references else _stress_free(cards, found, references)
    origin = "0 and not from the stress-free one" if offset is None else f"the stress-free one of {offset:g}"
    for number, temperatures in (each for each in found if each[0] in selected):
        meaning = f"temperature of set {number}, counted from {origin}"
        quantity = survey.quantity(
            "temperature_change" if offset else "temperature", number, Kind.LOAD, meaning
        )
        quantity.offset = offset or 0.0
        quantity.add(temperatures)
        quantity.is_too_long |= number in cut_short


def _stress_free(
    cards: Cards, found: list[tuple[str, list[Number | None]]], references: set[str]
) -> float | None:
    """The one stress-free temperature of the model, if it has one. Gradients cannot be counted from it."""
    if cards_named(cards, "TEMPP1", "TEMPRB", "PCOMP", "PCOMPG", "MAT2", "MAT8", "MAT9", "MAT11"):
        return None
    if references:
        given = {each.value for number, listed in found if number in references for each in listed if each}
    else:
        given = {value(card.cells, 6) for card in cards_named(cards, "MAT1") if value(card.cells, 5)}
    return given.pop() if len(given) == 1 else None
