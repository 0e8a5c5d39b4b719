"""A study given as a dict, brought to the plain values that a file would give."""

import math
import numbers
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from orchestrator.errors import InputError
from orchestrator.study import limits
from orchestrator.study.entry import Entry, Mistakes, Plain, Source

_MISSED_NUMBER = re.compile(r"[+-]?(\d{1,20}(\.\d*)?|\.\d+)[eEdD][+-]?\d+")
"""`yaml.safe_load` leaves 2.1e11 as text."""


def read_mapping(mapping: Mapping[Any, Any], name: str, mistakes: Mistakes) -> Entry:
    """Copy the mapping. Raise InputError if it passes the size limits, as a dict that contains itself does."""
    size = 0

    def plain(value: Any, depth: int) -> Any:
        nonlocal size
        size += 1
        if size > limits.VALUES or depth > limits.NESTING:
            raise InputError(
                f"{name} passes the limit of {limits.VALUES:,} values or {limits.NESTING} levels."
            )
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, Mapping):
            return {_key(key, name): plain(inner, depth + 1) for key, inner in value.items()}
        if isinstance(value, list | tuple | range):
            return [plain(inner, depth + 1) for inner in value]
        return _single(value)

    return Entry(plain(mapping, 0), Source(name), mistakes)


def _key(key: Any, name: str) -> str:
    if isinstance(key, bool):
        raise InputError(
            f"{name} has the key {key}, which is what PyYAML makes of no, off, yes and on. "
            "Put that name in quotes, or pass the file's path."
        )
    return str(key)


def _single(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, str):
        return Plain(value) if _MISSED_NUMBER.fullmatch(value) else value
    if isinstance(value, int) and value.bit_length() > 1000:
        return math.inf
    if isinstance(value, numbers.Real) and not isinstance(value, int):
        return float(value)
    return value
