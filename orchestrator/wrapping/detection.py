"""Telling which solver a deck is for."""

from pathlib import Path

from orchestrator.errors import InputError, did_you_mean
from orchestrator.solving.adapter_for_init import Surveyor
from orchestrator.solving.registry import find_adapter, solver_names
from orchestrator.wrapping.originals import Text

_BYTES_EXAMINED = 200_000
"""Only this many bytes at each end of the file are examined, since the middle is usually mesh."""


def find_surveyor(solver: str) -> Surveyor:
    surveyor: Surveyor | None = getattr(find_adapter(solver), "surveyor", None)
    if surveyor is None:
        known = ", ".join(_surveyors())
        raise InputError(f"init cannot read the input of solver '{solver}'. It reads decks for: {known}.")
    return surveyor


def open_deck(path: Path) -> Text:
    """Open a deck, and refuse a file that cannot be one."""
    if not path.is_file():
        folder = path if path.is_dir() else path.parent
        beside = sorted(file.name for file in folder.iterdir() if file.is_file()) if folder.is_dir() else []
        problem = (
            f"{path} is a folder. Name the deck's root file."
            if path.is_dir()
            else f"There is no file {path}."
        )
        raise InputError(problem + did_you_mean(path.name, beside))
    if path.suffix.lower() == ".j2":
        raise InputError(f"{path} is a template already. Name the original deck.")
    text = Text(path)
    head = next(text.pieces(0, _BYTES_EXAMINED), b"")
    if not head.strip():
        raise InputError(f"{path} is empty.")
    if b"\0" in head.rstrip(b"\0")[:4096]:
        raise InputError(
            f"{path} is not plain text: it is binary, compressed, or UTF-16 without a byte-order mark. "
            "Give the deck as plain text."
        )
    if b"\r" in head and b"\n" not in head:
        raise InputError(f"{path} ends its lines with a carriage return alone. Save it with LF or CRLF.")
    return text


def detect_solver(deck: Text) -> str:
    """Choose the solver with the most characteristic lines in the deck. The extension only breaks a tie."""
    scores = {
        surveyor.solver: (_count_signs(deck, surveyor), deck.path.suffix.lower() in surveyor.suffixes)
        for surveyor in _surveyors().values()
    }
    best = max(scores.values(), default=(0, False))
    likeliest = [solver for solver, score in scores.items() if score == best]
    if not best[0] or len(likeliest) > 1:
        raise InputError(
            f"{deck.path} does not look like a deck for any one of {', '.join(scores)}. If it is, add "
            "--solver NAME. Any other program can be wrapped by hand, with 'solver: command'."
        )
    return likeliest[0]


def _surveyors() -> dict[str, Surveyor]:
    adapters = {name: find_adapter(name) for name in solver_names()}
    return {
        name: found for name, adapter in adapters.items() if (found := getattr(adapter, "surveyor", None))
    }


def _count_signs(deck: Text, surveyor: Surveyor) -> int:
    ends = ((0, _BYTES_EXAMINED), (max(_BYTES_EXAMINED, deck.size - _BYTES_EXAMINED), deck.size))
    return sum(1 for start, end in ends for _ in deck.find(surveyor.signs, start, end))
