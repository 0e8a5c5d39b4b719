"""The members of a deck's *SET keywords, and the nodes that it holds or loads."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from orchestrator.errors import InputError, did_you_mean

from .cards import Keyword, Keywords
from .geometry import NO_IDS, Ids, concatenated

_SET = r"SET_(NODE|PART|SHELL|SOLID|BEAM|TSHELL)(_.*)?"
_TYPED = re.compile(r"(?i)(?:(node|part|shell|solid|beam|tshell)[ _]*)?(\d+)")
_MOST_POINT_LOADS = 4
"""A set with more nodes spreads its load over an edge or a face."""


@dataclass(frozen=True)
class SetName:
    """Each kind of set has numbers of its own."""

    kind: str
    number: int

    def __str__(self) -> str:
        return f"{self.kind.lower()} {self.number}"


class Sets:
    def __init__(self, keywords: Keywords, all_ids: Callable[[str], Ids]) -> None:
        """`all_ids` gives the model's ids of one kind, of which a generated set holds those in its ranges."""
        self._keywords, self._all_ids = keywords, all_ids
        self._sets: dict[SetName, list[Keyword]] = {}
        for keyword in keywords.named(_SET):
            number = int(keyword.ids(np.array(keyword.card(0)[0]), "set"))
            self._sets.setdefault(SetName(keyword.name.split("_")[1], number), []).append(keyword)

    def find(self, typed: str, preferred: tuple[str, ...]) -> SetName:
        """The set with this title or number, or this kind and number. Sets of a preferred kind come first."""
        titles = {name: found[0].title for name, found in self._sets.items()}
        names = [name for name, title in titles.items() if title.casefold() == typed.strip().casefold()]
        if match := _TYPED.fullmatch(typed.strip()):
            numbered = [name for name in self._sets if name.number == int(match[2])]
            names = [name for name in numbered if name.kind == (match[1] or name.kind).upper()] or names
        names = [name for name in names if name.kind in preferred] or names
        if len(names) > 1:
            choices = " or ".join(f"'{name}'" for name in names[:6])
            raise InputError(f"several sets are called '{typed}'. Write {choices}.")
        if not names:
            known = [title or str(name) for name, title in titles.items()]
            hint = did_you_mean(typed, known) or f" It has: {', '.join(known[:20]) or 'none'}."
            raise InputError(f"the deck has no set '{typed}' of nodes, elements or parts.{hint}")
        return names[0]

    def members(self, name: SetName, parents: tuple[SetName, ...] = ()) -> Ids:
        if name not in self._sets or name in parents or len(parents) > 50:
            raise InputError(f"the deck's set '{name}' is missing, or is made from itself.")
        return np.unique(
            concatenated(self._listed(name, each, (*parents, name)) for each in self._sets[name])
        )

    def _listed(self, name: SetName, keyword: Keyword, parents: tuple[SetName, ...]) -> Ids:
        option = "_".join(word for word in keyword.name.split("_")[2:] if word not in ("LIST", "COLLECT"))
        kind = name.kind.lower() if name.kind in ("NODE", "PART") else "element"
        if option == "GENERAL":
            return self._general(name, keyword, kind, parents)
        table = keyword.table(keyword.data[1:])
        table = table[:, :1] if option == "COLUMN" else table
        ids = keyword.ids(table, "set" if option in ("ADD", "INTERSECT") else kind)
        if not (table >= 0).all():
            raise _unread(name, keyword)
        if option in ("", "COLUMN", "SMOOTH"):
            return ids[ids > 0]
        if option in ("ADD", "INTERSECT"):
            others = [self.members(SetName(name.kind, int(number)), parents) for number in ids[ids > 0]]
            members, counts = np.unique(concatenated(others), return_counts=True)
            return members if option == "ADD" else members[counts == len(others)]
        if option not in ("GENERATE", "GENERATE_INCREMENT"):
            raise _unread(name, keyword)
        ranges = ids.reshape(-1, 2) if option == "GENERATE" else ids[:, :2]
        steps = np.ones(len(ranges)) if option == "GENERATE" else np.maximum(table[:, 2], 1)
        every = self._all_ids(name.kind)
        return concatenated(
            every[(every >= first) & (every <= max(first, last)) & ((every - first) % step == 0)]
            for (first, last), step in zip(ranges, steps, strict=True)
            if first
        )

    def _general(self, name: SetName, keyword: Keyword, kind: str, parents: tuple[SetName, ...]) -> Ids:
        """Each line adds to the set, or with a D before its option takes from it."""
        members = NO_IDS
        for line in filter(bytes.strip, keyword.data[1:]):
            word, numbers = keyword.words(line)[0], np.array(keyword.numbers(line)[1:])
            option, numbers = word.removeprefix("D"), numbers[numbers > 0]
            if option == "ALL":
                ids = self._all_ids(name.kind)
            elif option == {"element": "ELEM"}.get(kind, name.kind):
                ids = keyword.ids(numbers, kind)
            elif option in ("SET", f"SET_{name.kind}"):
                others = (SetName(name.kind, int(number)) for number in keyword.ids(numbers, "set"))
                ids = concatenated(self.members(other, parents) for other in others)
            else:
                raise _unread(name, keyword)
            members = np.union1d(members, ids) if option == word else np.setdiff1d(members, ids)
        return members

    def constraints(self) -> Iterator[tuple[Ids, int, int]]:
        """For each card of *BOUNDARY_SPC: its nodes, its coordinate system and how many translations it fixes."""
        for keyword in self._keywords.named("BOUNDARY_SPC(_NODE|_SET)?"):
            titled = keyword.name != keyword.spelling
            cards = np.nan_to_num(keyword.table(keyword.lines[titled :: 1 + titled]))
            for card in cards[cards[:, 0] > 0]:
                yield self._nodes(keyword, card[:1]), int(card[1]), np.count_nonzero(card[2:5])

    def loaded_nodes(self) -> Ids:
        found = []
        for keyword in self._keywords.named("LOAD_NODE(_POINT|_SET)?"):
            for number in np.unique(keyword.table(keyword.data)[:, 0]):
                found.append(self._nodes(keyword, np.array([number])))
        return concatenated([nodes for nodes in found if len(nodes) <= _MOST_POINT_LOADS])

    def _nodes(self, keyword: Keyword, number: np.ndarray) -> Ids:
        if not keyword.name.endswith("_SET"):
            return keyword.ids(number, "node")
        with suppress(InputError):
            return self.members(SetName("NODE", int(keyword.ids(number, "set")[0])))
        return NO_IDS


def _unread(name: SetName, keyword: Keyword) -> InputError:
    return InputError(
        f"the members of set '{name}' cannot be worked out from its *{keyword.name}. "
        "Define it as a list, or choose the places with 'part'."
    )
