"""What only the deck can tell about results: the members of a set, the area of a bar, the model's size."""

from collections.abc import Iterator
from contextlib import suppress

from orchestrator.text.solver_numbers import fortran_float

from .cards import Card, Deck

_FIELDS_ON_A_LINE = 16


def members(deck: Deck, name: str, *, of_nodes: bool) -> list[int]:
    """The nodes or the elements of a set, in the deck's order. It is empty if there is no such set."""
    key, definition = ("NSET", "*NODE") if of_nodes else ("ELSET", "*ELEMENT")
    cards = deck.named(definition, f"*{key}")

    def collect(name: str, before: int) -> Iterator[int]:
        for index, card in enumerate(cards[:before]):
            if card.parameters.get(key) != name:
                continue
            if card.keyword == definition:
                yield from _defined(card)
            elif "GENERATE" in card.parameters:
                yield from _generated(card)
            else:
                for entry in (entry for row in card.rows() for entry in row if entry):
                    yield from [int(entry)] if entry.isdecimal() else collect(entry, index)

    return list(collect(name.upper().replace(" ", ""), len(cards)))


def _defined(card: Card) -> Iterator[int]:
    """The numbers that a *NODE or *ELEMENT card defines. The longest elements run over several lines."""
    nodes, lacking = _node_count(card), 0
    for row in card.rows():
        if lacking <= 0 and row[0].isdecimal():
            yield int(row[0])
            lacking = 1 + nodes
        lacking -= min(len(row) - (not row[-1]), _FIELDS_ON_A_LINE)


def _node_count(card: Card) -> int:
    """A solid's type names its number of nodes, as in C3D10. No other element runs over several lines."""
    name = card.parameters.get("TYPE", "")
    return int("".join(filter(str.isdecimal, name[3:])) or 0) if name.startswith("C3D") else 0


def _generated(card: Card) -> Iterator[int]:
    for row in card.rows():
        with suppress(ValueError):
            first, last, *stride = (int(entry) for entry in row if entry)
            yield from range(first, last + 1, stride[0] if stride else 1)


def elements_of_type(deck: Deck, *prefixes: str) -> set[int]:
    cards = (card for card in deck.named("*ELEMENT") if card.parameters.get("TYPE", "").startswith(prefixes))
    return {element for card in cards for element in _defined(card)}


def truss_areas(deck: Deck) -> dict[int, float]:
    """The cross-section of each truss element."""
    trusses = elements_of_type(deck, "T3D", "T2D")
    areas = {}
    for section in deck.named("*SOLIDSECTION"):
        if (row := next(section.rows(), None)) and row[0]:
            elements = members(deck, section.parameters.get("ELSET", ""), of_nodes=False)
            areas.update(dict.fromkeys(trusses.intersection(elements), fortran_float(row[0][:20])))
    return areas


def size_up_to(deck: Deck, enough: float) -> float:
    """The largest coordinate of any node. The search ends at one that is large enough."""
    size = 0.0
    for row in (row for card in deck.named("*NODE") for row in card.rows()):
        with suppress(ValueError):
            size = max([size, *(abs(fortran_float(entry[:20])) for entry in row[1:4] if entry)])
        if size >= enough:
            break
    return size
