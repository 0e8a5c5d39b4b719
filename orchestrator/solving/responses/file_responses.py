"""Responses in any text file: by regular expression, JSON key or table column."""

import json
import re
from enum import IntEnum
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orchestrator.errors import InputError, did_you_mean
from orchestrator.solving.adapter import LOG, CutOffError, MissingResponseError, Outputs
from orchestrator.solving.decks.deck import find_path
from orchestrator.solving.responses import patterns
from orchestrator.solving.responses.history import Span
from orchestrator.solving.responses.places import NO_ID, Places
from orchestrator.solving.responses.response import Moment, Response, Returned
from orchestrator.text.decoding import decode
from orchestrator.text.tables import Table, read_table

LARGEST_FILE = 200 * 10**6
_TIME_COLUMNS = ("time", "t")


class Ending(IntEnum):
    """How a file ends. Cutting a file off can only lower this value."""

    AT_THE_NUMBER = 0
    IN_MID_LINE = 1
    WHOLE = 2


class UnfinishedFileError(MissingResponseError):
    """The response is missing from a file that may have been cut off."""


class TextFiles:
    """A run's text files. Each is parsed once, however many responses it holds."""

    def __init__(self, outputs: Outputs) -> None:
        self._outputs = outputs
        self._opened: dict[str, _TextFile] = {}

    def read(self, response: Response) -> tuple[list[Span], Ending, bool]:
        """The numbers in the file's order, how it ends, and whether they are a list in JSON."""
        name = response.file or ""
        if name not in self._opened:
            self._opened[name] = _TextFile(_find(self._outputs, name))
        file = self._opened[name]
        text, times, open_ended, is_list = file.text, None, False, False
        try:
            if response.regex is not None:
                numbers, open_ended = patterns.matches(text, response.regex)
            elif response.key is not None:
                numbers, is_list = _at_key(file.json, response.key, isinstance(response, Returned))
            else:
                numbers, times = file.column(response.column or "", isinstance(response.at, Moment))
                open_ended = not text[-1].isspace()
        except MissingResponseError as error:
            # A file that stops in mid-line is more likely cut off than wrongly asked.
            whole = response.key is not None or text.endswith("\n")
            raise (MissingResponseError if whole else UnfinishedFileError)(f"{file.name}: {error}") from None
        except CutOffError as error:
            raise CutOffError(f"{file.name}: {error}") from None
        # JSON shows its own end, and a log's last words differ from run to run.
        is_whole = text.endswith("\n") or response.key is not None or file.name == LOG
        ending = Ending.AT_THE_NUMBER if open_ended else Ending.WHOLE if is_whole else Ending.IN_MID_LINE
        return _spans(numbers, times, response), ending, is_list


class _TextFile:
    def __init__(self, path: Path) -> None:
        self.name = path.name
        if path.stat().st_size > LARGEST_FILE:
            # One run may flood its log, and that must not end the campaign.
            raise CutOffError(
                f"{path.name} is over {LARGEST_FILE // 10**6} MB. Have the model write a summary to read."
            )
        self.text = decode(path.read_bytes())
        if not self.text or self.text.isspace():
            raise CutOffError(f"{path.name} is empty.")
        self._table: Table | None = None

    @cached_property
    def json(self) -> Any:
        try:
            return json.loads(self.text, parse_int=float)
        except (ValueError, RecursionError) as error:
            raise CutOffError(f"this is not whole JSON ({error}).") from None

    def column(self, name: str, is_timed: bool) -> tuple[list[float], list[float] | None]:
        try:
            if self._table is None or not self._table.serves(name):
                self._table = read_table(self.text, [name])
            numbers = self._table.numbers(name)
            return numbers, self._table.numbers(_clock(self._table)) if is_timed else None
        except InputError as error:
            raise MissingResponseError(str(error)) from None


def _clock(table: Table) -> str:
    for name in table.columns:
        if re.split(r"[\s(\[_]", name.lower())[0] in _TIME_COLUMNS:
            return name
    raise InputError("'at: {time: ...}' needs a column named time or t.")


def _spans(numbers: list[float], times: list[float] | None, response: Response) -> list[Span]:
    """With `over` the numbers are places at one time. Without it they are a history."""
    values, count = np.array(numbers), np.arange(1, len(numbers) + 1)
    if times is not None:
        rows: dict[float, list[float]] = {}
        for time, number in zip(times, numbers, strict=True):
            rows.setdefault(time, []).append(number)
        if len(rows) == len(numbers):
            return [Span(values[:, None], Places(), np.array(times), np.full(len(values), NO_ID))]
        return [_state(np.array(row), time) for time, row in rows.items()]
    if response.over:
        return [_state(values, np.nan)]
    return [Span(values[:, None], Places(), np.full(len(values), np.nan), count)]


def _state(values: NDArray[np.float64], time: float) -> Span:
    places = Places({"item": np.arange(1, len(values) + 1)})
    return Span(values[None], places, np.array([time]), np.array([NO_ID]))


def _find(outputs: Outputs, name: str) -> Path:
    path = find_path(outputs.folder.absolute(), name)
    if path is None or not path.is_file():
        present = sorted(file.name for file in outputs.folder.iterdir())
        raise CutOffError(f"The run wrote no {name}. Its folder holds: {', '.join(present[:20])}.")
    return path


def _at_key(found: Any, key: str, may_be_nested: bool) -> tuple[list[float], bool]:
    for part in [key] if isinstance(found, dict) and key in found else key.split("."):
        if isinstance(found, list) and re.fullmatch(r"-?\d+", part) and -len(found) <= int(part) < len(found):
            found = found[int(part)]
        elif isinstance(found, dict) and part in found:
            found = found[part]
        else:
            raise MissingResponseError(
                f"there is no '{key}'.{did_you_mean(part, found if isinstance(found, dict) else ())}"
            )
    items = found if isinstance(found, list) else [found]
    while may_be_nested and any(isinstance(item, list) for item in items):
        items = [inner for item in items for inner in (item if isinstance(item, list) else [item])]
    if not items or any(isinstance(item, dict | list) for item in items):
        raise MissingResponseError(
            f"'{key}' is not a number or a list of numbers, but {json.dumps(found)[:200]}."
        )
    numbers = [
        patterns.number(item) if isinstance(item, str) else float("nan" if item is None else item)
        for item in items
    ]
    return numbers, isinstance(found, list)
