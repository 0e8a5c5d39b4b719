"""What the readers of an F06's tables share."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

from ...common.numbers import PRINTED, real
from ...common.rows import Row

_CELL = re.compile(rf"({PRINTED})|([A-Za-z][\w/]*)|(\d+)")


class LayoutError(Exception):
    """A line does not have the numbers that its table should have."""


@dataclass
class Heading:
    """Everything that the F06 prints above a table's data."""

    title: str = ""
    header: str = ""
    subcase: int | None = None
    superelement: int = 0
    time: float | None = None
    sort2_id: int | None = None
    """In SORT2, the node or element that the whole table is about. Its lines then start with the time."""
    domain: str = ""
    """What the table holds, if that is a mode shape or a frequency response."""


class TableReader(ABC):
    def __init__(self, heading: Heading, target: int | None) -> None:
        self.heading = heading
        self.target = target
        self.is_on_target = target in (None, heading.sort2_id)
        """Whether the next line matters even if the target's number is not in it."""

    @abstractmethod
    def read(self, line: str) -> Iterator[Row]:
        """Take a line of data, without its column of carriage control."""


def cells(line: str) -> tuple[list[int], list[str], list[float]]:
    """A line's integers, words and reals."""
    found = _CELL.findall(line)
    return (
        [int(digits) for _, _, digits in found if digits],
        [word for _, word, _ in found if word],
        [real(number) for number, _, _ in found if number],
    )
