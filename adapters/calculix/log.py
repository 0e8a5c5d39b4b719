"""What CalculiX says on standard output."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

from ..common.scanning import Span

_MESSAGE = re.compile(rb"\*(?:ERROR|WARNING)[^\n]*(?:\n {2} *+(?!\*ERROR|\*WARNING|\*INFO)\S[^\n]*){0,6}")
_ITERATION = re.compile(rb"average force= *(\S+).{0,800}?largest increment of disp= *(\S+)", re.DOTALL)
_NUMBER = re.compile(r"(?<![\w.])[-+]?(?:\d+\.\d*|\.\d+)(?:E?[-+]?\d+)?", re.IGNORECASE)
_DIGITS = re.compile(r" \d+\b")
_IGNORED_CARD = "reading the input file. Card image: "
_HARMLESS = (
    "Card image cannot be inter",  # The next message shows the card.
    "no time increment nor step is specified",
    "the minimum increment is changed",
    "a time point precedes the initial time increment",
    "the default solver is used",
    "is obsolete",
    "assigned to material MASS in",  # CalculiX makes a material of each *MASS.
)
_MOST_MESSAGES = 20


@dataclass
class Log:
    finished: bool = False
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    first_displacement: float | None = None
    """The largest displacement of a nonlinear analysis's first iteration, which is elastic."""
    iterates: bool = False

    @property
    def dropped_requests(self) -> bool:
        """Whether CalculiX may have declined to print something that the deck asks for."""
        return any(re.search("PRINT|output|ignored|in set", warning) for warning in self.warnings)

    @classmethod
    def read(cls, path: Path) -> "Log":
        log = cls()
        for _, piece in Span(path).pieces():
            log._add(piece)
        return log

    def _add(self, piece: bytes) -> None:
        self.finished = self.finished or b"Job finished" in piece
        self.iterates = self.iterates or b"largest residual" in piece
        if self.first_displacement is None and (iteration := _ITERATION.search(piece)):
            force, displacement = map(_float, iteration.groups())
            # With a load that is NaN, the log shows no displacement.
            self.first_displacement = force if math.isnan(force) else displacement
        for match in _MESSAGE.finditer(piece):
            message = " ".join(match[0].decode("latin-1").split())
            if message.startswith("*ERROR"):
                _add_once(self.errors, message)
            elif not any(words in message for words in _HARMLESS):
                _add_once(self.warnings, _without_values(message))


def _float(text: bytes) -> float:
    try:
        return float(text)
    except ValueError:  # Windows spells NaN in several ways.
        return math.nan


def _add_once(messages: list[str], message: str) -> None:
    """Of messages that differ only in a node's or element's number, the first is kept."""
    known = (_DIGITS.sub("", earlier) for earlier in messages)
    if len(messages) < _MOST_MESSAGES and _DIGITS.sub("", message) not in known:
        messages.append(message)


def _without_values(warning: str) -> str:
    """The warning without the values that change from run to run, so that a campaign reports it once."""
    _, is_ignored, card = warning.partition(_IGNORED_CARD)
    if is_ignored and card.startswith("*"):
        return f"CalculiX ignored the card {card.partition(',')[0]}. Check its spelling and its place."
    if is_ignored:
        return "CalculiX ignored data lines: they follow a card that it ignored, or that takes no more."
    words, is_shown, card = warning.removeprefix("*WARNING").lstrip(": ").partition("Card image: ")
    return f"CalculiX warns: {_NUMBER.sub('#', words + is_shown + card * card.startswith('*')).strip()}"
