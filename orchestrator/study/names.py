"""The names that decks and limit states may use."""

from enum import StrEnum

from orchestrator.study import limits
from orchestrator.study.entry import Entry
from orchestrator.study.grammar import NAME, RESERVED

_LONGEST = 100


class Kind(StrEnum):
    VARIABLE = "a variable"
    GROUP = "a group of variables"
    NUMBER = "a constant"
    LIST = "a list of constants"
    TEXT = "a constant that is text, or a list of more than numbers"
    RESPONSE = "a response"


class Names:
    """Variables, constants and responses share one set of names."""

    def __init__(self) -> None:
        self.kinds: dict[str, Kind] = {}
        self.complete = True
        """False if there may be more: those that a Python function returns, or that a mistake hides."""
        self._places: dict[str, Entry] = {}

    def declare(self, name: str, kind: Kind, entry: Entry) -> bool:
        """Whether the name is valid and free. If not, that is reported."""
        if len(self.kinds) >= limits.NAMES:
            entry.stop(f"this passes the limit of {limits.NAMES:,} names in a study")
        if name in self.kinds:
            first = self._places[name]
            place = first.source.where(*first.keys)
            entry.report(f"the name '{name}' is already {self.kinds[name]} ({place}). Rename one of them")
            return False
        if name in RESERVED:
            entry.report(f"'{name}' is an operator in limit states. Choose another name")
            return False
        if not (NAME.fullmatch(name) and name.isidentifier()) or len(name) > _LONGEST:
            entry.report(f"a name is a letter, then up to {_LONGEST - 1} letters, digits and underscores")
            return False
        self.kinds[name], self._places[name] = kind, entry
        return True
