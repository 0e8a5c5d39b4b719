"""A model's decks and their cache keys, before anything is run."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from orchestrator.solving.decks.deck import Deck, DeckMaker
from orchestrator.solving.execution.program import make_program
from orchestrator.solving.files import file_digest
from orchestrator.solving.registry import find_adapter
from orchestrator.solving.responses.response import Response
from orchestrator.solving.settings import ModelSettings

RESPONSES = "responses.json"
"""Where the `python` adapter leaves what the function returned."""
_RULES = ("diverged_if", "finished_if")


class Recipe:
    def __init__(
        self,
        settings: ModelSettings,
        folder: Path,
        *,
        constants: Mapping[str, Any],
        groups: Mapping[str, Sequence[str]],
        needed: Sequence[str],
        where: Callable[..., str],
    ) -> None:
        """`needed` are the responses that limit states use."""
        self.settings = settings
        self.program, scripts = make_program(settings, folder, where)
        self.decks = DeckMaker(settings, find_adapter(settings.solver), folder, scripts, where)
        self._constants = constants
        self._groups = groups
        self._states = {path: _state(path) for path in (*self.program.elsewhere, *self.program.absent)}
        self.responses = {name: Response(file=RESPONSES, key=name) for name in needed} | settings.responses

    def deck(self, values: Mapping[str, Any]) -> Deck:
        return self.decks.make({**self._constants, **values}, self._groups)

    @cached_property
    def identity(self) -> dict[str, Any]:
        """A cluster may set this, where only its workers have the solver."""
        return self.program.identity()

    @cached_property
    def _data_elsewhere(self) -> list[str]:
        return [file_digest(path) for path in self.program.elsewhere]

    def doubts(self) -> tuple[str, ...]:
        """Of files outside the run folder that are no longer as the cache key has them."""
        return tuple(
            f"{path}, which a command names, changed during the campaign. If it is an input, list it under 'files' "
            "and use a new --cache. If the runs write it, take it out of the command, or a resume solves all again."
            for path, state in self._states.items()
            if _state(path) != state
        )

    def ingredients(self, deck: Deck) -> dict[str, Any]:
        """All that can change a run's outputs or its verdict. The cache key is the digest of this."""
        return {
            "program": self.identity,
            "environment": self.settings.environment,
            "rules": {rule: pattern for rule in _RULES if (pattern := getattr(self.settings, rule))},
            "files": {name: content.digest for name, content in deck.inputs.items()},
            "files elsewhere": self._data_elsewhere,
        }


def _state(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_size, path.stat().st_mtime_ns) if os.path.isfile(path) else None
