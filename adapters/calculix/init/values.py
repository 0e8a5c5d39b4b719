"""The materials and sections of a CalculiX deck, and which of their values scale together."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice

from orchestrator.solving.adapter_for_init import DeckFile, Kind, Number, Quantity, Survey

from ...common.init import Cell, numbers, word
from ...common.quantities import DENSITY, EXPANSION, MODULUS, POISSON, YIELD
from ..deck.cards import Deck
from ..deck.steps import steps_of
from .cards import KEYWORD_LINE, PlacedCard, model_of, read_cards
from .earlier_jobs import add_further_files
from .effects import disregard_what_has_no_effect
from .loads import Loads
from .outputs import add_responses

# The symbol, kind and meaning of a material's card, and the column that holds its value.
_MATERIAL_VALUES = {
    "*DENSITY": (*DENSITY, 0),
    "*PLASTIC": (*YIELD, 0),
    "*CYCLICHARDENING": (*YIELD, 0),
    "*DEFORMATIONPLASTICITY": (*YIELD, 2),
    "*EXPANSION": (*EXPANSION, 0),
    "*CONDUCTIVITY": ("conductivity", Kind.THERMAL, "conductivity", 0),
    "*SPECIFICHEAT": ("specific_heat", Kind.OTHER, "specific heat", 0),
    "*FLUIDCONSTANTS": ("viscosity", Kind.THERMAL, "viscosity", 1),
}
# For each type of *ELASTIC, the columns that hold stiffnesses on each line of one temperature.
_STIFFNESSES: dict[str, list[Sequence[int]]] = {
    "ORTHO": [range(8), range(1)],
    "ANISO": [range(8), range(8), range(5)],
    "ENGIN": [(0, 1, 2, 6, 7), range(1)],
}
_DIRECTIONS = {"ORTHO": 3, "ANISO": 6}
_BEAM_DIMENSIONS: dict[str, dict[str, Sequence[int]]] = {
    "RECT": {"side1": (0,), "side2": (1,)},
    "CIRC": {"diameter": (0, 1)},
    "PIPE": {"radius": (0,), "wall": (1,)},
    "BOX": {"side1": (0,), "side2": (1,), "wall": (2, 3, 4, 5)},
}
_UNREAD = (
    *("*HYPERELASTIC", "*HYPERFOAM", "*USERMATERIAL", "*CREEP", "*MOHRCOULOMB", "*GAP", "*FLUIDSECTION"),
    *("*DAMPING", "*MODALDAMPING", "*BASEMOTION", "*USERSECTION", "*ELECTRICALCONDUCTIVITY"),
)


class CalculixSurveyor:
    solver = "calculix"
    remark = ""
    suffixes: tuple[str, ...] = (".inp",)
    signs = (
        rb"[ \t]*\*(?:(?:NODE|ELEMENT|MATERIAL|INCLUDE|[NE]L?SET|RESTART)[ \t]*,"
        rb"|(?:HEADING|STEP|END ?STEP|ELASTIC|BOUNDARY|NSET)\b)"
    )
    card_start = KEYWORD_LINE

    def survey(self, deck: DeckFile) -> Survey:
        cards: list[PlacedCard] = []
        read_cards(deck, cards)
        whole, model = Deck(list(cards), []), model_of(cards)
        survey, steps = _Reader(cards).read(), list(steps_of(whole))
        loads = Loads(survey, cards, model)
        loads.read(steps)
        add_responses(survey, whole, steps, model)
        disregard_what_has_no_effect(survey, whole, steps, loads)
        add_further_files(survey, cards, deck.path)
        return survey

    def include_statement(self, name: str) -> bytes:
        return f"*INCLUDE, INPUT={name}\n".encode()


class _Reader:
    def __init__(self, cards: list[PlacedCard]) -> None:
        self._cards = cards
        self._survey = Survey()
        self._keywords = {card.keyword for card in cards}
        elements = [card.parameters for card in cards if card.keyword == "*ELEMENT"]
        self._types = {(element.get("ELSET", ""), element.get("TYPE", "")) for element in elements}
        self._material = ""
        self._of_material: dict[Quantity, str] = {}
        self._used_materials = {card.parameters.get("MATERIAL", "") for card in cards}

    def read(self) -> Survey:
        for card in self._cards:
            self._read_card(card)
        survey = self._survey
        for quantity, material in self._of_material.items():
            quantity.matters = material in self._used_materials
        survey.note_unread(self._keywords.intersection(_UNREAD))
        if not self._keywords.isdisjoint(("*PART", "*ASSEMBLY", "*INSTANCE")):
            survey.notes.append("This looks like an Abaqus deck. CalculiX knows no parts or assemblies.")
        return survey

    def _read_card(self, card: PlacedCard) -> None:
        keyword = card.keyword
        if keyword in ("*MATERIAL", "*CHANGEMATERIAL", "*SURFACEINTERACTION"):
            self._material = card.parameters.get("NAME", "")
        elif keyword.endswith(("SECTION", "THICKNESS")) and "NODALTHICKNESS" not in card.parameters:
            self._read_section(card)
        elif keyword in (
            "*SPRING",
            "*DASHPOT",
            "*MASS",
            "*FRICTION",
            "*GAPCONDUCTANCE",
            "*INITIALCONDITIONS",
        ):
            self._read_discrete(card)
        if keyword in ("*ELASTIC", "*DEFORMATIONPLASTICITY"):
            self._read_elastic(card)
        if keyword in _MATERIAL_VALUES:
            symbol, kind, meaning, column = _MATERIAL_VALUES[keyword]
            columns = range(column, column + _DIRECTIONS.get(card.parameters.get("TYPE", "")[:5], 1))
            self._material_value(symbol, kind, meaning).add(_columns(card, *columns))

    def _material_value(self, symbol: str, kind: Kind, meaning: str) -> Quantity:
        quantity = self._survey.quantity(symbol, self._material, kind, f"{meaning} of {self._material}")
        self._of_material[quantity] = self._material
        return quantity

    def _read_elastic(self, card: PlacedCard) -> None:
        lines = _STIFFNESSES.get(card.parameters.get("TYPE", "")[:5])
        if lines is None:
            self._material_value(*MODULUS).add(_columns(card, 0))
            self._material_value(*POISSON).add(_columns(card, 1))
            return
        stiffness = self._material_value("E", Kind.STIFFNESS, "first elastic constant")
        for index, row in enumerate(card.cells()):
            stiffness.add(numbers(row, *lines[index % len(lines)]))

    def _read_section(self, card: PlacedCard) -> None:
        elements = card.parameters.get("ELSET", "")
        rows = list(islice(card.cells(), 2))

        def dimension(symbol: str, kind: Kind = Kind.DIMENSION, meaning: str = "") -> Quantity:
            meaning = meaning or f"{symbol.replace('_', ' ')} of {elements or 'the shells'}"
            return self._survey.quantity(symbol, elements, kind, meaning)

        if "COMPOSITE" in card.parameters:
            dimension("ply_thickness").add(_columns(card, 0))
            self._used_materials |= {word(row, 2) for row in card.cells()}
        elif card.keyword == "*NODALTHICKNESS":
            thickness = dimension("thickness")
            thickness.add(_columns(card, 1, 2))
            thickness.matters = any("NODALTHICKNESS" in other.parameters for other in self._cards)
        elif card.keyword in ("*SHELLSECTION", "*MEMBRANESECTION") and rows:
            dimension("thickness").add(numbers(rows[0], 0))
        elif card.keyword.startswith("*BEAM") and rows:
            if card.parameters.get("SECTION", "")[:4] not in _BEAM_DIMENSIONS:
                self._survey.note_unread([f"the section of {elements}"])
            for symbol, columns in _BEAM_DIMENSIONS.get(card.parameters.get("SECTION", "")[:4], {}).items():
                meaning = _side_meanings(elements, rows).get(symbol, "")
                dimension(symbol, meaning=meaning).add(numbers(rows[0], *columns))
        elif card.keyword == "*SOLIDSECTION" and rows:
            # Solid elements ignore this line.
            types = {kind for name, kind in self._types if name == elements}
            types = types or {kind for _, kind in self._types}
            if any(kind.startswith("T") for kind in types):
                dimension("area", Kind.AREA).add(numbers(rows[0], 0))
            elif any(kind.startswith("CP") for kind in types):
                dimension("thickness").add(numbers(rows[0], 0))

    def _read_discrete(self, card: PlacedCard) -> None:
        owner, quantity = card.parameters.get("ELSET", self._material), self._survey.quantity
        if card.keyword in ("*SPRING", "*DASHPOT"):
            kind = Kind.STIFFNESS if card.keyword == "*SPRING" else Kind.OTHER
            size = "force" if "NONLINEAR" in card.parameters else "constant"
            symbol = card.keyword[1:].lower()
            rows = (row for row in card.cells() if b"." in row[0].text)  # The others give directions.
            quantity(symbol, owner, kind, f"{symbol} {size} of {owner}").add(row[0].number for row in rows)
        elif card.keyword == "*MASS":
            quantity("mass", owner, Kind.MASS, f"point mass of {owner}").add(_columns(card, 0))
        elif card.keyword == "*FRICTION":
            quantity("friction", owner, Kind.OTHER, f"friction coefficient of {owner}").add(_columns(card, 0))
        elif card.keyword == "*GAPCONDUCTANCE":
            meaning = f"conductance across the contact {owner}"
            quantity("gap_conductance", owner, Kind.THERMAL, meaning).add(_columns(card, 0))
        elif card.parameters.get("TYPE") == "VELOCITY":
            quantity("initial_velocity", "", Kind.LOAD, "initial velocity").add(_columns(card, 2))


def _side_meanings(elements: str, rows: list[list[Cell]]) -> dict[str, str]:
    """Which side is the depth depends on the load, so each is told by the direction on the card's second line."""
    direction = ", ".join(f"{cell.value or 0:g}" for cell in rows[1][:3]) if rows[1:] else "0, 0, -1"
    return {
        "side1": f"side of {elements} along the direction ({direction})",
        "side2": f"side of {elements} across the direction ({direction})",
    }


def _columns(card: PlacedCard, *columns: int) -> Iterator[Number | None]:
    return chain.from_iterable(numbers(row, *columns) for row in card.cells())
