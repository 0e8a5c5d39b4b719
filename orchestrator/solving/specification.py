"""The specification of a model: its program, its decks and its responses. Nothing is solved here."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from orchestrator.errors import InputError
from orchestrator.solving.decks.deck import Deck, DeckMaker
from orchestrator.solving.execution.program import make_program
from orchestrator.solving.files import file_digest
from orchestrator.solving.registry import find_adapter
from orchestrator.solving.responses.reading import refuse_unknown_keys
from orchestrator.solving.responses.response import Response, Returned
from orchestrator.solving.settings import ModelSettings

RESPONSES = "responses.json"
"""Where the `python` adapter leaves what the function returned."""
CHANGED_FILE = "which a command names, changed during the campaign"


class ModelSpec:
    def __init__(
        self,
        settings: ModelSettings,
        folder: Path,
        *,
        constants: Mapping[str, Any],
        groups: Mapping[str, Sequence[str]],
        needed: Sequence[str],
        where: Callable[..., str],
        whole: Collection[str] = (),
    ) -> None:
        """`needed` are the responses that limit states use. `whole` are the variables that are integers."""
        self.settings = settings
        self.program, scripts = make_program(settings, folder, where)
        adapter = find_adapter(settings.solver)
        self.decks = DeckMaker(settings, adapter, folder, scripts, where)
        self.revision = ""
        """It enters the cache key once an edit around the scripts has made the earlier runs stale."""
        self._constants = constants
        self._groups = groups
        self._whole = whole
        self._file_states = {
            path: _size_and_time(path) for path in (*self.program.external_files, *self.program.absent)
        }
        self.responses: dict[str, Response] = {
            name: Returned(file=RESPONSES, key=name) for name in needed
        } | settings.responses
        for name, response in settings.responses.items():
            try:
                refuse_unknown_keys(adapter, response)
            except InputError as error:
                raise InputError(f"{where('model', 'responses', name)}: response '{name}': {error}") from None
        self.reads_collapse = any(self.responses[name].result in adapter.collapse_results for name in needed)
        """Whether a limit state uses a result that a diverged run has, such as the last load that it carried."""

    def deck(self, values: Mapping[str, Any]) -> Deck:
        return self.decks.make({**self._constants, **with_integers(values, self._whole)}, self._groups)

    @cached_property
    def identity(self) -> dict[str, Any]:
        """The program's part of the cache key. A cluster sets it if only its workers have the solver."""
        return self.program.identity()

    @cached_property
    def external_digests(self) -> list[str]:
        return [file_digest(path) for path in self.program.external_files]

    def warnings(self) -> tuple[str, ...]:
        """Warn of files outside the run folder that have changed since they went into the cache key."""
        return tuple(
            f"{path}, {CHANGED_FILE}. If it is an input, list it under 'files' "
            "and use a new --cache. If the runs write it, take it out of the command, or a resume solves all again."
            for path, state in self._file_states.items()
            if _size_and_time(path) != state
        )


def with_integers(values: Mapping[str, Any], whole: Collection[str]) -> dict[str, Any]:
    """Points are arrays of floats, but a count must reach a deck or a function as an integer."""
    return {**values, **{name: int(values[name]) for name in whole if values[name] % 1 == 0}}


def _size_and_time(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_size, path.stat().st_mtime_ns) if os.path.isfile(path) else None
