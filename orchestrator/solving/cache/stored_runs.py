"""Stores a finished run as a cache entry, and recalls it. Corrected code judges and reads it again."""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from itertools import takewhile
from pathlib import Path
from typing import Any

from orchestrator.errors import InputError
from orchestrator.solving.adapter import LOG, Adapter, CutOffError, Outcome, Outputs
from orchestrator.solving.cache.arrays import Packer, unpack
from orchestrator.solving.cache.store import Cache, DamagedEntryError, Entry, arrays_name, new_entry
from orchestrator.solving.cache.unpacking import unpacked
from orchestrator.solving.decks.deck import Deck
from orchestrator.solving.execution.attempt import Attempt, Readout, read_all
from orchestrator.solving.execution.log import collapse_in_log, in_log, with_log_tail
from orchestrator.solving.files import file_digest, json_digest
from orchestrator.solving.registry import find_adapter
from orchestrator.solving.responses import reading
from orchestrator.solving.responses.reading import Value
from orchestrator.solving.responses.response import Response, Returned
from orchestrator.solving.specification import CHANGED_FILE, ModelSpec
from orchestrator.text import tables

_RETURNED = " returned"
_READ_BY_EARLIER_CODE = (
    "Some runs were read by an earlier version of orchestrate, and their outputs were too large to keep for reading "
    "again. If this version reads a response differently, old and new values are mixed. To rule that out, use a "
    "new --cache and --out, and raise 'keep_outputs'."
)


class StoredRuns:
    """Reads and writes the cache for the responses of one study."""

    def __init__(self, cache: Cache, model_spec: ModelSpec) -> None:
        self._cache = cache
        self._settings = model_spec.settings
        self._solver = model_spec.settings.solver
        self._responses = model_spec.responses
        self._reads_collapse = model_spec.reads_collapse
        self._deck_name = model_spec.decks.name
        self._reads_deck = bool(find_adapter(self._solver).response_keys)
        self._definitions = {name: _definition(response) for name, response in self._responses.items()}

    def store(
        self, key: str, key_inputs: Mapping[str, Any], made: Attempt, folder: Path, deck: Deck
    ) -> Entry:
        values, arrays = self._records(made.readout.values)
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
            values=values,
            deck=self._deck_name if self._reads_deck else "",
        )
        if self._reads_deck:
            self._cache.add_deck(deck.inputs)
        self._cache.add(entry, folder, arrays)
        return entry

    def read(self, entry: Entry, deck: Deck) -> tuple[Entry, Readout]:
        """The entry as it is now judged, and its responses.

        Raises DamagedEntryError if the entry lacks them but a new run may give them.
        """
        is_current = entry.reader == _reader(self._solver)
        if is_current and entry.outcome == Outcome.LOST:
            raise DamagedEntryError  # It has been reported as lost, and is now tried again as lost runs are.
        if not is_current:
            entry = replace(entry, values=self._lasting(entry))
        values = self._recall(entry)
        is_whole = not self._has_responses(entry) or len(values) == len(self._responses)
        if is_whole and (is_current or not self._can_judge(entry)):
            return entry, Readout(values if self._has_responses(entry) else {})
        with unpacked(self._cache, entry, deck if self._reads_deck else None, self._deck_name) as outputs:
            if not is_current and self._can_judge(entry):
                entry = self._judged(entry, outputs)
            is_read = self._has_responses(entry)
            unread = {name: each for name, each in self._responses.items() if is_read and name not in values}
            fresh = read_all(self._solver, outputs, unread)
        lacks_files = not all(self._has_files_for(entry, self._responses[name]) for name in unread)
        is_cut_off = isinstance(fresh.error, CutOffError) and entry.outcome == Outcome.OK
        if is_cut_off or (fresh.error and lacks_files):
            raise DamagedEntryError
        records, arrays = self._records(fresh.values)
        entry = replace(entry, reader=_reader(self._solver), values={**entry.values, **records})
        self._cache.update(entry, arrays)
        return entry, Readout(values | fresh.values if is_read else {}, fresh.error)

    def _has_responses(self, entry: Entry) -> bool:
        return entry.outcome == Outcome.OK or (entry.outcome == Outcome.DIVERGED and self._reads_collapse)

    def _lasting(self, entry: Entry) -> dict[str, Mapping[str, Any]]:
        """What earlier code has read stands only where the files to read it again were left out."""
        records: dict[str, Mapping[str, Any]] = {}
        for definition, record in entry.values.items():
            response = Response.model_validate_json(definition.removesuffix(_RETURNED))
            if not self._has_files_for(entry, response):
                warnings = [*record["warnings"], *[_READ_BY_EARLIER_CODE] * (response.result is not None)]
                records[definition] = {**record, "warnings": list(dict.fromkeys(warnings))}
        return records

    def _recall(self, entry: Entry) -> dict[str, Value]:
        values, files = {}, cache(lambda name: self._cache.arrays(entry, name))
        for name, definition in self._definitions.items():
            has_files = self._has_files_for(entry, self._responses[name])
            record = entry.values.get(definition)
            if record is None and not has_files:
                record = entry.values.get(definition.removesuffix(_RETURNED))
            if record is None:
                continue
            field = None
            if packed := record.get("field"):
                if (data := files(packed["file"])) is not None:
                    field = unpack(packed, data)
                elif has_files or packed["reduction"] is None:
                    continue
            values[name] = Value(**{**record, "warnings": tuple(record["warnings"]), "field": field})
        return values

    def _can_judge(self, entry: Entry) -> bool:
        """A command is judged by its exit code alone."""
        return self._reads_deck and not {"*", LOG}.intersection(entry.left_out)

    def _judged(self, entry: Entry, outputs: Outputs) -> Entry:
        settings = self._settings
        adapter = find_adapter(self._solver)
        if entry.outcome == Outcome.DIVERGED and collapse_in_log(adapter, outputs, settings.diverged_if):
            return entry
        verdict = adapter.verdict(outputs, None)
        if verdict.outcome in (Outcome.UNKNOWN, Outcome.NO_LICENCE):
            return entry
        if verdict.outcome != entry.outcome:
            # Later commands may have altered the files, or were never run.
            is_unfinished = settings.finished_if and not in_log(outputs.folder, settings.finished_if)
            if settings.between or settings.after or (verdict.outcome is Outcome.OK and is_unfinished):
                raise DamagedEntryError
        # Only the last stage is judged again, so the warnings of earlier ones stay.
        lasting = [text for text in entry.warnings if settings.between or CHANGED_FILE in text]
        return replace(
            entry,
            outcome=verdict.outcome.value,
            message="" if verdict.outcome is Outcome.OK else with_log_tail(verdict.message, outputs.folder),
            warnings=list(dict.fromkeys([*verdict.warnings, *lasting])),
        )

    @staticmethod
    def _has_files_for(entry: Entry, response: Response) -> bool:
        if response.result is not None:
            return "*" not in entry.left_out
        return (response.file or "").lower() not in map(str.lower, entry.left_out)

    def _records(self, values: Mapping[str, Value]) -> tuple[dict[str, Mapping[str, Any]], bytes]:
        """The values by their definitions, and the arrays to which they refer."""
        packer = Packer()
        fields = {name: packer.add(value.field) for name, value in values.items() if value.field}
        arrays = bytes(packer.data)
        file = {"file": arrays_name(arrays)}
        return {
            self._definitions[name]: {**vars(value), "field": fields[name] | file if value.field else None}
            for name, value in values.items()
        }, arrays


def _definition(response: Response) -> str:
    return response.model_dump_json(exclude_unset=True) + _RETURNED * isinstance(response, Returned)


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
