"""Stores a finished run as a cache entry, and reads responses from a stored entry."""

import inspect
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import cache
from itertools import takewhile
from pathlib import Path
from typing import Any

from orchestrator.errors import InputError
from orchestrator.solving.adapter import Adapter, CutOffError, MissingResponseError, Outcome
from orchestrator.solving.cache.store import Cache, DamagedEntryError, Entry, new_entry
from orchestrator.solving.execution.attempt import Attempt, Readout, read_all
from orchestrator.solving.files import file_digest, json_digest
from orchestrator.solving.registry import find_adapter
from orchestrator.solving.responses import reading
from orchestrator.solving.responses.reading import Value
from orchestrator.solving.responses.response import Response
from orchestrator.text import tables


class StoredRuns:
    """Reads and writes the cache for the responses of one study."""

    def __init__(self, cache: Cache, solver: str, responses: Mapping[str, Response]) -> None:
        self._cache = cache
        self._solver = solver
        self._responses = responses
        self._definitions = {
            name: response.model_dump_json(exclude_unset=True) for name, response in responses.items()
        }

    def store(self, key: str, key_inputs: Mapping[str, Any], made: Attempt, folder: Path) -> Entry:
        entry = new_entry(
            key,
            folder,
            made.kept,
            ingredients=key_inputs,
            outcome=made.verdict.outcome.value,
            message=made.verdict.message,
            warnings=list(made.verdict.warnings),
            seconds=made.seconds,
            left_out=list(made.left_out),
            reader=_reader(self._solver),
            values=self._by_definition(made.readout),
        )
        self._cache.add(entry, folder)
        return entry

    def read(self, entry: Entry) -> Readout:
        """Read the responses. Raise DamagedEntryError if the entry lacks them but a new run may give them."""
        if entry.outcome != Outcome.OK:
            return Readout()
        is_current = entry.reader == _reader(self._solver)
        values = {
            name: Value(**{**value, "warnings": tuple(value["warnings"])})
            for name, definition in self._definitions.items()
            if (value := entry.values.get(definition))
            and (is_current or not self._has_files_for(entry, name))
        }
        unread = {name: response for name, response in self._responses.items() if name not in values}
        if not unread:
            return Readout(values)
        fresh = read_all(self._solver, self._cache.outputs(entry), unread)
        is_lacking = isinstance(fresh.error, MissingResponseError)
        if isinstance(fresh.error, CutOffError) or (
            is_lacking and not all(self._has_files_for(entry, name) for name in unread)
        ):
            raise DamagedEntryError
        readout = Readout(values | fresh.values, fresh.error)
        remembered = {**(entry.values if is_current else {}), **self._by_definition(readout)}
        self._cache.update(replace(entry, reader=_reader(self._solver), values=remembered))
        return readout

    def _has_files_for(self, entry: Entry, name: str) -> bool:
        response = self._responses[name]
        return (response.file if response.result is None else "*") not in entry.left_out

    def _by_definition(self, readout: Readout) -> dict[str, dict[str, Any]]:
        return {self._definitions[name]: asdict(value) for name, value in readout.values.items()}


def with_cache_folder(error: InputError, cache: Cache, entry: Entry) -> InputError:
    return type(error)(
        f"{error}\nThe run finished and stays cached. Its files are in {cache.path(entry.key)}"
    )


@cache
def _reader(solver: str) -> str:
    return reader_digest(type(find_adapter(solver)))


def reader_digest(adapter: type) -> str:
    """A digest of all the code that may read this adapter's outputs, so that a corrected reader is used."""
    sources = {path for module in (reading, tables) for path in _file(module).parent.rglob("*.py")}
    for source in map(_file, (adapter, *(base for base in adapter.__mro__ if Adapter in base.__mro__[1:]))):
        packages = list(takewhile(lambda folder: (folder / "__init__.py").exists(), source.parents))
        sources.update(packages[-1].rglob("*.py") if packages else [source])
    return json_digest(sorted(map(file_digest, sources)))[:16]


def _file(code: Any) -> Path:
    return Path(inspect.getfile(code))
