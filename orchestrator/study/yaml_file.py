"""A YAML file as an Entry: plain values, the line of each key, and limits on size."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, NoReturn

import yaml

from orchestrator.errors import InputError
from orchestrator.study import limits
from orchestrator.study.entry import Entry, Keys, Mistakes, Source, nearest
from orchestrator.study.scalars import hide_backslashes, plain_value, scalar_text
from orchestrator.text.decoding import decode

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_PASTED_BLANKS = str.maketrans("\u00a0\u202f\u2009\u2028\u2029\x85\f", " " * 7, "\u200b")
_BLANK_OR_FENCE = re.compile(r"^(?:[ \t]+|```\w*)$", re.MULTILINE)
_TOO_DEEP = f"this is nested deeper than the limit of {limits.NESTING} levels"
_CONTROL = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_HARMLESS_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{tag}" for tag in ("str", "int", "float", "bool", "map", "seq")
}


def read_text(path: Path) -> str:
    """A study's file, or one that it names."""
    data = _first_bytes(path, limits.FILE_BYTES)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(
            f"{path} is a workbook or a document. Save it as plain text (for a table, as CSV or as .xlsx)."
        )
    return decode(_within_limit(data, path, limits.FILE_BYTES))


def read_bytes(path: Path, most: int) -> bytes:
    return _within_limit(_first_bytes(path, most), path, most)


def _within_limit(data: bytes, path: Path, most: int) -> bytes:
    if len(data) > most:
        raise InputError(f"{path} is larger than the limit of {most:,} bytes.")
    return data


def _first_bytes(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(most + 1)
    except FileNotFoundError:
        beside = [
            other.name for other in path.parent.glob("*.*") if other.suffix.lower() == path.suffix.lower()
        ]
        raise InputError(f"{path}: there is no such file.{nearest(path.name, beside)}") from None
    except (OSError, ValueError) as error:
        reason = "it is a folder" if isinstance(error, OSError) and path.is_dir() else error
        raise InputError(f"{path} cannot be read: {reason}.") from None


def read_yaml(path: Path, mistakes: Mistakes) -> Entry:
    return parse_yaml(read_text(path), Source(str(path)), mistakes)


def parse_yaml(text: str, source: Source, mistakes: Mistakes) -> Entry:
    """Fills in the source's lines. Raises InputError where the text cannot be read further."""
    text = _BLANK_OR_FENCE.sub("", text.translate(_PASTED_BLANKS))
    reader = _Reader(iter(yaml.parse(hide_backslashes(text), _LOADER)), source, mistakes)
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        reader.stop(line, f"the character {control[0]!r} has no place in text. Is this the right file?")
    try:
        return Entry(reader.document(), source, mistakes)
    except yaml.MarkedYAMLError as error:
        for line, message in _syntax_mistakes(error, text.split("\n")):
            mistakes.add(source.name, line, message)
        raise mistakes.error() from None


def _syntax_mistakes(error: yaml.MarkedYAMLError, lines: list[str]) -> Iterator[tuple[int, str]]:
    found, opened = (
        min(mark.line, len(lines) - 1) if mark else 0 for mark in (error.problem_mark, error.context_mark)
    )
    context, problem = error.context or "", error.problem or ""
    tabbed = [number for number, line in enumerate(lines, 1) if re.match(r" *\t\s*[^#\s]", line)]
    if "\t" in lines[found] or "tab" in problem:
        for number in tabbed or [found + 1]:
            yield number, "there is a tab, which YAML does not allow. Indent with spaces"
    elif "depth" in problem:
        yield found + 1, _TOO_DEEP
    elif "flow" in context or "quoted" in context:
        message = (
            f"a bracket or quote that opens here is not closed ({problem} in line {found + 1}). "
            "Put a value that holds brackets, colons or backslashes in single quotes"
        )
        yield opened + 1, message
    elif "simple key" in context:
        yield opened + 1, "a key needs a colon and a space after it"
    else:
        message = (
            f"this is not valid YAML ({problem}). Check the indentation and the space after each colon, "
            "here and in the line above. Put a value that holds ': ' in single quotes"
        )
        yield found + 1, message


@dataclass
class _Anchored:
    value: Any
    size: int
    depth: int


class _Reader:
    """Builds values from PyYAML's events. Its own loader keeps no lines, and has no limits."""

    def __init__(self, events: Iterator[Any], source: Source, mistakes: Mistakes) -> None:
        self._events, self._source, self._mistakes = events, source, mistakes
        self._anchors: dict[str, _Anchored] = {}
        self._size = 0
        self._deepest = 0

    def stop(self, line: int, message: str) -> NoReturn:
        self._mistakes.add(self._source.name, line, message)
        raise self._mistakes.error()

    def document(self) -> Any:
        value = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                earlier, following = value, self._value(event, ())
                if earlier is not None and following is not None:
                    self.stop(_line(event), "a second document starts here. Remove the '---' above it")
                value = earlier if following is None else following
        return value

    def _value(self, event: Any, keys: Keys) -> Any:
        self._source.lines.setdefault(keys, _line(event))
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, len(keys))
        if event.tag not in _HARMLESS_TAGS:
            self.stop(
                _line(event), f"the tag '{event.tag}' is not supported. Text that starts with ! needs quotes"
            )
        size_before, deepest_before, self._deepest = self._size, self._deepest, 0
        self._count(event, 1 + len(getattr(event, "value", "")) // limits.CHARACTERS_A_VALUE, len(keys))
        if isinstance(event, yaml.ScalarEvent):
            text = scalar_text(event.value, event.style)
            value = text if event.style or (event.tag or "").endswith("str") else plain_value(text)
        else:
            value = self._block(keys) if isinstance(event, yaml.MappingStartEvent) else self._list(keys)
        if event.anchor:
            self._anchors[event.anchor] = _Anchored(
                value, self._size - size_before, self._deepest - len(keys)
            )
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self._anchors:
            self.stop(_line(event), f"the alias *{event.anchor} has no complete &{event.anchor} before it")
        anchored = self._anchors[event.anchor]
        self._count(event, anchored.size, depth + anchored.depth)
        return anchored.value

    def _count(self, event: Any, size: int, depth: int) -> None:
        self._size += size
        self._deepest = max(self._deepest, depth)
        if self._size > limits.VALUES:
            self.stop(
                _line(event), f"with aliases written out, this passes the limit of {limits.VALUES:,} values"
            )
        if depth > limits.NESTING:
            self.stop(_line(event), _TOO_DEEP)

    def _list(self, keys: Keys) -> list[Any]:
        values: list[Any] = []
        events = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            events.append(event)
            values.append(self._value(event, (*keys, len(values))))
        # In [1,5, 2,5] some commas part the items and some do not. In [1,5,2,5] all must.
        split = [_split_number(*pair) for pair in pairwise(events)]
        if any(split) and not any(map(all, pairwise(split))) and not all(map(_touch, events, events[1:])):
            first, second = events[split.index(True) :][:2]
            message = f"'{first.value},{second.value}' looks like a decimal comma. Write a point, or ', '"
            self._mistakes.add(self._source.name, _line(first), message)
        return values

    def _block(self, keys: Keys) -> dict[str, Any]:
        block: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        key = ""
        previous: Any = None
        while not isinstance(key_event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(key_event, yaml.ScalarEvent):
                self.stop(_line(key_event), "a key must be a name. Text that holds {{ braces }} needs quotes")
            event, text = next(self._events), scalar_text(key_event.value, key_event.style)
            if key in block and _continues(block[key], previous, key_event, event):
                self._count(key_event, 1 + len(str(block[key])) // limits.CHARACTERS_A_VALUE, 0)
                before = block[key] if isinstance(block[key], str) else previous.value
                block[key] = plain_value(f"{before},{' ' * (not _touch(previous, key_event))}{text}")
                previous = key_event
                continue
            key, previous = text, event
            if key == "<<":
                inherited = self._merged(event, keys) | inherited
            elif key in block:
                first = self._source.line((*keys, key))
                message = f"'{key}' is given twice, here and in line {first}. Keep one"
                self._mistakes.add(self._source.name, _line(key_event), message)
                self._value(event, (*keys, f"{key} again"))
                previous = None
            else:
                self._source.lines[(*keys, key)] = _line(key_event)
                block[key] = self._value(event, (*keys, key))
        return inherited | block

    def _merged(self, event: Any, keys: Keys) -> dict[str, Any]:
        value = self._value(event, (*keys, "<<"))
        blocks = value if isinstance(value, list) else [value]
        if not all(isinstance(block, dict) for block in blocks):
            self.stop(_line(event), "'<<' merges keys, so it needs the alias of a block of keys")
        return {key: inner for block in reversed(blocks) for key, inner in block.items()}


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _is_plain(event: Any) -> bool:
    return isinstance(event, yaml.ScalarEvent) and not event.style


def _touch(first: Any, second: Any) -> bool:
    """Whether a comma alone lies between two values."""
    end, start = first.end_mark, second.start_mark
    return (end.line, end.column + 1) == (start.line, start.column)


def _split_number(first: Any, second: Any) -> bool:
    if not (_is_plain(first) and _is_plain(second) and _touch(first, second)):
        return False
    return bool(re.fullmatch(r"[+-]?\d+,\d+([eEdD][+-]?\d+| ?%)?", f"{first.value},{second.value}"))


def _continues(value: Any, previous: Any, key: Any, following: Any) -> bool:
    """Whether a comma cut a value short within braces, as in {std: 30,5} and {g: min(a, b)}."""
    if not all(map(_is_plain, (previous, key, following))) or following.value:
        return False
    in_number = _touch(previous, key) and previous.value[-1:].isdigit() and key.value[:1].isdigit()
    return in_number or str(value).count("(") > str(value).count(")")
