"""A value of a study that knows where it was written, and the list of all that is wrong with the study."""

import heapq
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any, NoReturn

from orchestrator.errors import InputError, did_you_mean
from orchestrator.study import limits

Keys = tuple[str | int, ...]


def nearest(name: str, known: Collection[str]) -> str:
    """Like `did_you_mean`, but fast among thousands of names, because it makes a rough shortlist first."""
    name = name[:100]
    letters = set(name.lower())

    def unlikeness(other: str) -> int:
        return len(letters.symmetric_difference(other[:100].lower())) + abs(len(other) - len(name))

    return did_you_mean(name, known if len(known) <= 25 else heapq.nsmallest(25, known, key=unlikeness))


class Plain(str):
    """Text that stood without quotes, so that it may also be a number or a switch."""


@dataclass(frozen=True)
class Source:
    """A file with the line of each key, or else something with a name: a dict, an environment variable."""

    name: str
    lines: dict[Keys, int] = field(default_factory=dict)

    def line(self, keys: Keys) -> int:
        """The line of the nearest enclosing key that has one, or 0."""
        enclosing = (keys[:length] for length in range(len(keys), -1, -1))
        return next((self.lines[outer] for outer in enclosing if outer in self.lines), 0)

    def where(self, *keys: str | int) -> str:
        line = self.line(keys)
        return f"{self.name}, line {line}" if line else self.name


class Mistakes:
    """Gathers the mistakes, so that their author sees all at once."""

    def __init__(self) -> None:
        self._found: dict[str, tuple[str, int]] = {}

    def __len__(self) -> int:
        return len(self._found)

    def add(self, name: str, line: int, message: str) -> None:
        place = f"{name}, line {line}" if line else name
        shortened = message if len(message) < 700 else f"{message[:300]} ... {message[-300:]}"
        self._found[f"{place}: {shortened}{'.' * (message[-1] not in '.?')}"] = name, line
        if len(self._found) >= limits.MISTAKES:
            raise self.error()

    def error(self) -> InputError:
        messages = sorted(self._found, key=self._found.__getitem__)
        if len(messages) == 1:
            return InputError(messages[0])
        heading = f"{'The first ' * (len(messages) >= limits.MISTAKES)}{len(messages)} mistakes:"
        return InputError("\n  ".join([heading, *messages]))


@dataclass(frozen=True)
class Entry:
    """A value of the study, with its place. The value is None if it was left out or left empty."""

    value: Any
    source: Source
    mistakes: Mistakes
    keys: Keys = ()

    def __getitem__(self, key: str | int) -> "Entry":
        value = self.value.get(key) if isinstance(self.value, dict) else None
        if isinstance(self.value, list) and isinstance(key, int):
            value = self.value[key]
        return Entry(value, self.source, self.mistakes, (*self.keys, key))

    @property
    def given(self) -> bool:
        return self.value is not None

    def holding(self, value: Any) -> "Entry":
        """Another value in the same place."""
        return Entry(value, self.source, self.mistakes, self.keys)

    def report(self, message: str) -> None:
        path = "".join(f", item {key + 1}" if isinstance(key, int) else f".{key}" for key in self.keys)
        self.mistakes.add(
            self.source.name, self.source.line(self.keys), f"{path[1:]}: " * bool(path) + message
        )

    def stop(self, message: str) -> NoReturn:
        """Report a mistake after which nothing more should be read."""
        self.report(message)
        raise self.mistakes.error()

    def block(self, example: str) -> dict[str, "Entry"]:
        """The entries under its keys. Any other kind of value is reported."""
        if isinstance(self.value, dict):
            return {key: self[key] for key in self.value}
        if self.given:
            spacing = isinstance(self.value, str) and ":" in self.value
            self.report(f"keys are needed here, as in {example}" + ". Put a space after a colon" * spacing)
        return {}

    def items(self, example: str) -> Iterator["Entry"]:
        """The entries of a list. Any other kind of value is reported."""
        if isinstance(self.value, list):
            yield from (self[index] for index in range(len(self.value)))
        elif self.given:
            self.report(f"a list is needed here, as in {example}")

    def report_unknown(self, known: Collection[str]) -> None:
        """Report this entry's own key as not being one of these."""
        key = str(self.keys[-1])
        if ":" in key or "=" in key:
            self.report("unknown key. Write a key, a colon, a space and the value")
        else:
            self.report(f"unknown key.{nearest(key, known)}")
