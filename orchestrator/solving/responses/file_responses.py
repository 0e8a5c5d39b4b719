"""Responses in any text file: by regular expression, JSON key or table column."""

import json
import re
from enum import IntEnum
from pathlib import Path
from typing import Any

from orchestrator.errors import InputError, did_you_mean
from orchestrator.solving.adapter import LOG, CutOffError, MissingResponseError, Outputs, Reading
from orchestrator.solving.decks.deck import find_path
from orchestrator.solving.responses.response import Moment, Response
from orchestrator.text.decoding import decode
from orchestrator.text.solver_numbers import fortran_float
from orchestrator.text.tables import read_table
from orchestrator.text.typed_numbers import AMBIGUOUS_COMMA

LARGEST_FILE = 200 * 10**6
_TIME_COLUMNS = ("time", "t")


class Ending(IntEnum):
    """How a file ends. Cutting a file off can only lower this value."""

    AT_THE_NUMBER = 0
    IN_MID_LINE = 1
    WHOLE = 2


def read_file(outputs: Outputs, response: Response) -> tuple[list[Reading], Ending]:
    """The numbers in the file's order, and how it ends."""
    path = _find(outputs, response.file or "")
    if path.stat().st_size > LARGEST_FILE:
        raise InputError(
            f"{path.name} is over {LARGEST_FILE // 10**6} MB. Have the model write a summary to read."
        )
    text = decode(path.read_bytes())
    if not text.strip():
        raise CutOffError(f"{path.name} is empty.")
    times, open_ended = None, False
    try:
        if response.regex is not None:
            numbers, open_ended = _matches(text, response.regex)
        elif response.key is not None:
            numbers = _at_key(text, response.key)
        else:
            numbers, times = _column(text, response)
            open_ended = not text[-1].isspace()
    except MissingResponseError as error:
        # A file that stops in mid-line is more likely cut off than wrongly asked.
        whole = response.key is not None or text.endswith("\n")
        raise (MissingResponseError if whole else UnfinishedFileError)(f"{path.name}: {error}") from None
    except CutOffError as error:
        raise CutOffError(f"{path.name}: {error}") from None
    # With `over` the numbers are places at one time. Without it they are a history.
    steps = [None if response.over else index for index in range(1, len(numbers) + 1)]
    readings = [
        Reading(
            number, f"value {index + 1}", times[index] if times else None, None if times else steps[index]
        )
        for index, number in enumerate(numbers)
    ]
    # JSON shows its own end, and a log's last words differ from run to run.
    is_whole = text.endswith("\n") or response.key is not None or path.name == LOG
    return readings, Ending.AT_THE_NUMBER if open_ended else Ending.WHOLE if is_whole else Ending.IN_MID_LINE


class UnfinishedFileError(MissingResponseError):
    """The response is missing from a file that may have been cut off."""


def _find(outputs: Outputs, name: str) -> Path:
    path = find_path(outputs.folder.absolute(), name)
    if path is None or not path.is_file():
        present = sorted(file.name for file in outputs.folder.iterdir())
        raise CutOffError(f"The run wrote no {name}. Its folder holds: {', '.join(present[:20])}.")
    return path


def _matches(text: str, regex: str) -> tuple[list[float], bool]:
    group = min(1, re.compile(regex).groups)
    matches = [match for match in re.finditer(regex, text, re.MULTILINE) if match[group] is not None]
    if not matches:
        ending = "\n".join(f"  {line[:200]}" for line in text.splitlines()[-10:])
        raise MissingResponseError(f"nothing matches '{regex}'. The file ends:\n{ending}")
    numbers = [_matched_number(text, *match.span(group)) for match in matches]
    return numbers, not text[matches[-1].end(group) :].strip("eEdD+-.,")


def _matched_number(text: str, start: int, end: int) -> float:
    """A pattern that starts or stops inside a number, before its exponent say, would give a wrong one."""
    taken, after = text[start:end], text[end : end + 6]
    rest = (
        re.match(r"[eEdD][+-]?\d+|\.\d+|\d+", after) if taken[-1:].isdigit() or taken.endswith(".") else None
    )
    if taken.strip().lstrip("+-").isdigit():
        rest = rest or re.match(r",\d+", after)
    before = text[max(0, start - 30) : start] if re.match(r"[\d.]", taken) else ""
    lead = re.search(r"(?:(?<![^\s=:])-|(?<![\w.])-?\d+\.?\d*(?:[eEdD][+-]?)?)\Z", before)
    if rest or lead:
        whole = (lead[0] if lead else "") + taken + (rest[0] if rest else "")
        raise MissingResponseError(
            f"the pattern takes only '{taken}' of '{whole}'. Use (\\S+) for the number."
        )
    return _number(taken)


def _number(text: str) -> float:
    word = text.strip().rstrip(",;").replace("\u2212", "-")
    if AMBIGUOUS_COMMA.fullmatch(word):
        raise MissingResponseError(
            f"in '{word}' the comma may mark decimals or thousands. Have the model print a point or more digits."
        )
    try:
        return fortran_float(word.replace(",", ".") if "." not in word else word)
    except ValueError:
        if set(word) == {"*"}:
            raise CutOffError("the number overflowed its field.") from None
        raise MissingResponseError(f"'{word[:60]}' is not a number.") from None


def _at_key(text: str, key: str) -> list[float]:
    try:
        found: Any = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise CutOffError(f"this is not whole JSON ({error}).") from None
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
    if not items or any(isinstance(item, dict | list) for item in items):
        raise MissingResponseError(
            f"'{key}' is not a number or a list of numbers, but {json.dumps(found)[:200]}."
        )
    return [
        _number(item) if isinstance(item, str) else float("nan" if item is None else item) for item in items
    ]


def _column(text: str, response: Response) -> tuple[list[float], list[float] | None]:
    column = response.column or ""
    try:
        table = read_table(text, [column])
        numbers = table.numbers(column)
        if not isinstance(response.at, Moment):
            return numbers, None
        clocks = [name for name in table.columns if re.split(r"[\s(\[_]", name.lower())[0] in _TIME_COLUMNS]
        if not clocks:
            raise InputError("'at: {time: ...}' needs a column named time or t.")
        return numbers, table.numbers(clocks[0])
    except InputError as error:
        raise MissingResponseError(str(error)) from None
