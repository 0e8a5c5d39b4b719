"""The values that a CalculiX deck holds, and which of them scale together."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

from orchestrator.solving.adapter_for_init import DeckFile, Kind, Number, Quantity, Survey

from ...common.init import Cell, numbers, separated_cells, word
from ...common.quantities import DENSITY, EXPANSION, GRAVITY, MODULUS, POISSON, PRESSURE, YIELD
from ..deck.cards import Card, includes, squeeze
from ..deck.writing import REAL_WIDTH
from .outputs import add_further_files, add_responses

_KEYWORD_LINE = rb"[ \t]*\*(?![ \t]*\*)"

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
_Load = tuple[str, Kind, str, int]
"""A symbol, a kind, a meaning, and the column of the value."""
_LOADS: dict[str, _Load] = {
    "*CLOAD": ("force", Kind.LOAD, "point load", 2),
    "*DLOAD": (*PRESSURE, 2),
    "*DSLOAD": (*PRESSURE, 2),
    "*CFLUX": ("heat", Kind.LOAD, "heat input at nodes", 2),
    "*DFLUX": ("heat_flux", Kind.LOAD, "heat flux", 2),
    "*FILM": ("film", Kind.THERMAL, "film coefficient", 3),
    "*BOUNDARY": ("imposed", Kind.LOAD, "prescribed displacement", 3),
}
_BODY_LOADS: dict[str, _Load] = {
    "GRAV": (*GRAVITY, 2),
    "CENTRIF": ("spin_squared", Kind.LOAD, "square of the angular speed", 2),
}
_USES_MASS = ("*DYNAMIC", "*FREQUENCY", "*MODALDYNAMIC", "*STEADYSTATEDYNAMICS", "*FLUIDSECTION", "*CFD")
_UNREAD = ("*HYPERELASTIC", "*HYPERFOAM", "*USERMATERIAL", "*CREEP", "*TEMPERATURE", "*RADIATE")


class CalculixSurveyor:
    solver = "calculix"
    remark = ""
    suffixes: tuple[str, ...] = (".inp",)
    signs = (
        rb"[ \t]*\*(?:(?:NODE|ELEMENT|MATERIAL|INCLUDE|[NE]L?SET|RESTART)[ \t]*,"
        rb"|(?:HEADING|STEP|END ?STEP|ELASTIC|BOUNDARY|NSET)\b)"
    )
    card_start = _KEYWORD_LINE

    def survey(self, deck: DeckFile) -> Survey:
        cards: list[_PlacedCard] = []
        _read_cards(deck, cards)
        survey = _Reader(cards).read()
        add_responses(survey, cards)
        add_further_files(survey, cards, deck.path)
        return survey

    def include_statement(self, name: str) -> bytes:
        return f"*INCLUDE, INPUT={name}\n".encode()


@dataclass
class _PlacedCard(Card):
    """A card that knows where in the user's files its data lines are."""

    places: list[tuple[DeckFile, int]] = field(default_factory=list)

    def cells(self) -> Iterator[list[Cell]]:
        for file, start in self.places:
            for line in file.lines(start):
                text = line.text.translate(None, b" \t")
                if text.startswith(b"*") and not text.startswith(b"**"):
                    break
                if text and not text.startswith(b"**"):
                    yield [_as_read(cell) for cell in separated_cells(file, line)]

    def rows(self) -> Iterator[list[str]]:
        return ([cell.word for cell in row] for row in self.cells())


def _as_read(cell: Cell) -> Cell:
    """A number that CalculiX cuts short and misreads stays as it is, so that every run warns of it."""
    whole = cell._replace(text=cell.text.translate(None, b" \t"))
    if len(whole.text) <= REAL_WIDTH or whole.value is None:
        return whole
    cut = whole._replace(text=whole.text[:REAL_WIDTH])
    return cut if math.isclose(cut.value or 0, whole.value, rel_tol=1e-6) else whole._replace(text=b"?")


def _read_cards(file: DeckFile, cards: list[_PlacedCard]) -> None:
    """Data lines belong to the last card, whichever file that was in."""
    if cards:
        cards[-1].places.append((file, 0))
    for line in file.find(_KEYWORD_LINE):
        text = squeeze(line.text)
        if text.startswith("*INCLUDE"):
            for included in file.follow(line.start, line.end):
                _read_cards(included, cards)
        else:
            cards.append(_PlacedCard(text, text.partition(",")[0]))
            if any(includes(line.text)):
                list(file.follow(line.start, line.end))
        if cards:
            cards[-1].places.append((file, line.end))


class _Reader:
    def __init__(self, cards: list[_PlacedCard]) -> None:
        self._cards = cards
        self._survey = Survey()
        self._keywords = {card.keyword for card in cards}
        elements = [card.parameters for card in cards if card.keyword == "*ELEMENT"]
        self._types = {(element.get("ELSET", ""), element.get("TYPE", "")) for element in elements}
        self._material, self._step = "", 0
        self._loaded: dict[tuple[str, str, str], Quantity] = {}
        self._of_material: dict[Quantity, str] = {}
        self._used_materials = {card.parameters.get("MATERIAL", "") for card in cards}

    def read(self) -> Survey:
        for card in self._cards:
            self._read_card(card)
        survey = self._survey
        for quantity, material in self._of_material.items():
            quantity.matters = material in self._used_materials
        is_accelerated = any(symbol in ("gravity", "spin_squared") for symbol, _ in survey.quantities)
        if not is_accelerated and self._keywords.isdisjoint(_USES_MASS):
            survey.disregard(Kind.MASS)
        survey.note_unread(self._keywords.intersection(_UNREAD))
        if not self._keywords.isdisjoint(("*PART", "*ASSEMBLY", "*INSTANCE")):
            survey.notes.append("This looks like an Abaqus deck. CalculiX knows no parts or assemblies.")
        return survey

    def _read_card(self, card: _PlacedCard) -> None:
        keyword = card.keyword
        if keyword in ("*MATERIAL", "*CHANGEMATERIAL", "*SURFACEINTERACTION"):
            self._material = card.parameters.get("NAME", "")
        elif keyword == "*STEP":
            self._step += 1
        elif keyword in _LOADS:
            self._read_loads(card)
        elif keyword.endswith(("SECTION", "THICKNESS")) and "NODALTHICKNESS" not in card.parameters:
            self._read_section(card)
        elif keyword in ("*SPRING", "*DASHPOT", "*MASS", "*FRICTION", "*INITIALCONDITIONS"):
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

    def _read_elastic(self, card: _PlacedCard) -> None:
        lines = _STIFFNESSES.get(card.parameters.get("TYPE", "")[:5])
        if lines is None:
            self._material_value(*MODULUS).add(_columns(card, 0))
            self._material_value(*POISSON).add(_columns(card, 1))
            return
        stiffness = self._material_value("E", Kind.STIFFNESS, "first elastic constant")
        for index, row in enumerate(card.cells()):
            stiffness.add(numbers(row, *lines[index % len(lines)]))

    def _read_section(self, card: _PlacedCard) -> None:
        elements = card.parameters.get("ELSET", "")
        rows = list(islice(card.cells(), 2))

        def dimension(symbol: str, kind: Kind = Kind.DIMENSION, meaning: str = "") -> Quantity:
            meaning = meaning or f"{symbol} of {elements or 'the shells'}"
            return self._survey.quantity(symbol, elements, kind, meaning)

        if "COMPOSITE" in card.parameters:
            dimension("ply_thickness").add(_columns(card, 0))
            self._used_materials |= {word(row, 2) for row in card.cells()}
        elif card.keyword == "*NODALTHICKNESS":
            dimension("thickness").add(_columns(card, 1, 2))
        elif card.keyword in ("*SHELLSECTION", "*MEMBRANESECTION") and rows:
            dimension("thickness").add(numbers(rows[0], 0))
        elif card.keyword.startswith("*BEAM") and rows:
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

    def _read_discrete(self, card: _PlacedCard) -> None:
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
        elif card.parameters.get("TYPE") == "VELOCITY":
            quantity("initial_velocity", "", Kind.LOAD, "initial velocity").add(_columns(card, 2))

    def _read_loads(self, card: _PlacedCard) -> None:
        """A step's loads of one kind share a quantity, which a later step joins if it loads the same place."""
        if not {"USER", "SUBMODEL"}.isdisjoint(card.parameters):
            return
        of_card: dict[str, Quantity] = {}
        for row in card.cells():
            if (load := self._load_of(card, row)) is None:
                continue
            symbol, kind, meaning, column = load
            if not (found := [number for number in numbers(row, column) if number and number.value]):
                continue
            place = (symbol, word(row, 0), word(row, 1))
            if symbol not in of_card:
                of_card[symbol] = self._loaded.get(place) or self._new_load(symbol, kind, meaning)
            quantity = self._loaded[place] = of_card[symbol]
            quantity.add(found)
            if quantity.is_too_long:
                return

    def _new_load(self, symbol: str, kind: Kind, meaning: str) -> Quantity:
        step = max(self._step, 1)
        has_steps = sum(card.keyword == "*STEP" for card in self._cards) > 1
        return self._survey.quantity(symbol, f"step{step}", kind, meaning + f" from step {step}" * has_steps)

    def _load_of(self, card: _PlacedCard, row: list[Cell]) -> _Load | None:
        label = word(row, 1)
        if card.keyword == "*BOUNDARY":
            is_fluid = not self._keywords.isdisjoint(("*FLUIDSECTION", "*FLUIDSECTIONS", "*CFD"))
            if label in ("0", "11") or is_fluid:
                return None  # Temperatures and absolute pressures do not scale.
        elif label in _BODY_LOADS:
            return _BODY_LOADS[label]
        elif "NU" in label or "NP" in label or label == "NEWTON":
            return None
        return _LOADS[card.keyword]


def _side_meanings(elements: str, rows: list[list[Cell]]) -> dict[str, str]:
    """Which side is the depth depends on the load, so each is told by the direction on the card's second line."""
    direction = ", ".join(f"{cell.value or 0:g}" for cell in rows[1][:3]) if rows[1:] else "0, 0, -1"
    return {
        "side1": f"side of {elements} along the direction ({direction})",
        "side2": f"side of {elements} across the direction ({direction})",
    }


def _columns(card: _PlacedCard, *columns: int) -> Iterator[Number | None]:
    return chain.from_iterable(numbers(row, *columns) for row in card.cells())
