"""Places as engineers name them: ids, lists and ranges of ids, and the names of sets and materials."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BeforeValidator

from orchestrator.text.fields import Section
from orchestrator.text.typed_numbers import parse_integer

_RANGE = re.compile(r"(\d+)\s*(?:-|\u2013|\.\.|:|\s(?:thru|through|to)\s)\s*(\d+)", re.IGNORECASE)
_CANONICAL_RANGE = re.compile(r"(\d+)-(\d+)")
_WHOLE_NUMBER = re.compile(r"\+?\d+(?:\.0{0,2})?")
_LARGEST_ID = 2**62

Item = int | str
"""An id, a range written as '100-180', or a name."""


@dataclass(frozen=True)
class Selection:
    """What one key of a response lists."""

    ranges: tuple[tuple[int, int], ...] = ()
    """First and last ids, both included. A single id is a range of one."""
    names: tuple[str, ...] = ()

    @classmethod
    def of(cls, typed: Item | tuple[Item, ...]) -> "Selection":
        ranges, names = [], []
        for item in typed if isinstance(typed, tuple) else (typed,):
            if isinstance(item, int):
                ranges.append((item, item))
            elif match := _CANONICAL_RANGE.fullmatch(item):
                ranges.append((int(match[1]), int(match[2])))
            else:
                names.append(item)
        return cls(tuple(ranges), tuple(names))

    def contains(self, ids: ArrayLike) -> NDArray[np.bool_]:
        """Which of these ids are listed."""
        ids = np.asarray(ids, np.int64)
        if not self.ranges:
            return np.zeros(ids.shape, bool)
        first, last = np.array(sorted(self.ranges), np.int64).T
        before = np.searchsorted(first, ids, side="right") - 1
        found: NDArray[np.bool_] = (before >= 0) & (ids <= np.maximum.accumulate(last)[before])
        return found

    def missing(self, ids: ArrayLike) -> list[str]:
        """The listed ids that are not among these, and the ranges that hold none of them."""
        held = np.unique(np.asarray(ids, np.int64))
        return [
            str(first) if first == last else f"{first}-{last}"
            for first, last in self.ranges
            if np.searchsorted(held, first) == np.searchsorted(held, last, side="right")
        ]


def _item(value: Any, *, names: bool) -> Item:
    if isinstance(value, bool | dict | list | tuple) or value is None:
        raise ValueError(
            f"{'a name, ' * names}a number, a range such as 100-180, or a list of those is needed"
        )
    text = str(value).strip()
    if match := _RANGE.fullmatch(text):
        first, last = int(match[1]), int(match[2])
        if first > last:
            raise ValueError(f"the range '{text}' runs backwards. Write {last}-{first}")
        return f"{_id(first)}-{_id(last)}"
    if names and text and not _WHOLE_NUMBER.fullmatch(text):
        return text
    return _id(parse_integer(text))


def _id(number: int) -> int:
    if abs(number) > _LARGEST_ID:
        raise ValueError(f"{number} is too large for an id")
    return number


def _items(value: Any, *, names: bool) -> Item | tuple[Item, ...]:
    if isinstance(value, range | np.ndarray):
        value = list(value)
    if isinstance(value, str) and re.search(r",\s", value):
        value = value.split(",")
    if not isinstance(value, list | tuple):
        return _item(value, names=names)
    if not value:
        raise ValueError("the list is empty")
    items = tuple(_item(item, names=names) for item in value)
    return items[0] if len(items) == 1 else items


Ids = Annotated[Item | tuple[Item, ...], BeforeValidator(lambda value: _items(value, names=False))]
IdsOrNames = Annotated[Item | tuple[Item, ...], BeforeValidator(lambda value: _items(value, names=True))]


class Exclusion(Section):
    """Places to leave out, by kind."""

    set: IdsOrNames | None = None
    node: Ids | None = None
    element: Ids | None = None
    material: IdsOrNames | None = None
    property: IdsOrNames | None = None
    part: IdsOrNames | None = None
    id: Ids | None = None
    """Nodes if the result is given at nodes, and elements if it is given in elements."""


def as_exclusion(value: Any) -> Any:
    """In the short form of `exclude`, names are sets and numbers are ids."""
    if value is None or isinstance(value, dict | Exclusion):
        return value
    items = _items(value, names=True)
    items = items if isinstance(items, tuple) else (items,)
    names = Selection.of(items).names
    kinds = {"set": names, "id": tuple(item for item in items if item not in names)}
    return {kind: listed for kind, listed in kinds.items() if listed}
