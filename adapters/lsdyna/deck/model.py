"""What a run's deck says about the model. Each piece is read when it is first needed."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import numpy as np

from orchestrator.errors import InputError

from .cards import Keywords
from .geometry import KEYWORD_NAMES, NO_IDS, Geometry, Ids, concatenated, read_geometry
from .parts import Parts, read_parts
from .sets import Sets

_NO_DECK = "Put the deck, with its includes, beside the outputs."


class Model:
    def __init__(self, deck: Callable[[], Path | None], plotted: Callable[[], Geometry | None]) -> None:
        """`plotted` gives the geometry that d3plot holds, if there is one."""
        self._deck, self._plotted = deck, plotted

    @cached_property
    def keywords(self) -> Keywords:
        return Keywords.of(self._deck())

    @cached_property
    def geometry(self) -> Geometry | None:
        return self._plotted() or read_geometry(self.keywords)

    @cached_property
    def parts(self) -> Parts:
        return read_parts(self.keywords)

    @cached_property
    def sets(self) -> Sets:
        return Sets(self.keywords, self._all_ids)

    def need_deck(self, key: str) -> None:
        if not self.keywords.listed:
            raise InputError(f"'{key}' is looked up in the deck, which was not found. {_NO_DECK}")

    def needed_geometry(self) -> Geometry:
        if self.geometry is None:
            raise InputError(f"these places are looked up in the mesh of the deck or of d3plot. {_NO_DECK}")
        return self.geometry

    def writes_plot(self) -> bool:
        """The states come at an interval, by a curve, or in a given number."""
        return any(self.keywords.setting("DATABASE_BINARY_D3PLOT", 0, index) for index in (0, 1, 3))

    def is_partly_plotted(self) -> bool:
        """Whether the deck limits d3plot to a set of parts."""
        return bool(self.keywords.setting("DATABASE_BINARY_D3PLOT", 0, 4))

    def supports(self) -> Ids:
        """The nodes whose three translations are all fixed."""
        held = [nodes for nodes, _, fixed in self.sets.constraints() if fixed == 3]
        return np.unique(concatenated(held))

    def _all_ids(self, kind: str) -> Ids:
        if kind == "PART":
            return np.array(list(self.parts.by_id), np.int64)
        geometry = self.needed_geometry()
        if kind == "NODE":
            return geometry.nodes
        family = geometry.families.get(KEYWORD_NAMES[kind])
        return family.ids if family else NO_IDS
