"""The temperatures at which a CalculiX model is free of stress."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..deck.cards import Card, real
from ..deck.model import Model

_MOST_LINES = 100
"""Differing temperatures on more lines than this are a field, which gives no one value to count from."""


class InitialTemperatures:
    def __init__(self, cards: Sequence[Card], model: Model | None) -> None:
        self._cards, self._model = cards, model
        self._found: dict[str, float | None] = {}

    @cached_property
    def rows(self) -> list[tuple[str, float]]:
        """Each node or set with its temperature. A later line overrides an earlier one."""
        cards = (card for card in self._cards if card.keyword == "*INITIALCONDITIONS")
        rows = (row for card in cards if card.parameters.get("TYPE") == "TEMPERATURE" for row in card.rows())
        return [(row[0], real("".join(row[1:2]))) for row in rows]

    @cached_property
    def _is_uniform(self) -> bool:
        return len({temperature for _, temperature in self.rows}) == 1

    def at(self, place: str) -> float | None:
        """The temperature of a node or set, or None if it has several or cannot be told."""
        if self._is_uniform:
            return self.rows[0][1]
        if self._model is None or len(self.rows) > _MOST_LINES:
            return None
        if place not in self._found:
            nodes = self._model.listed_nodes(place)
            temperatures = np.zeros(len(nodes))
            for name, temperature in self.rows:
                temperatures[np.isin(nodes, self._model.listed_nodes(name))] = temperature
            self._found[place] = float(temperatures[0]) if len(set(temperatures)) == 1 else None
        return self._found[place]
