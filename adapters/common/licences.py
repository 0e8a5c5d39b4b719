"""Recognising in a log that a run was refused a licence."""

import re
from collections.abc import Iterable
from pathlib import Path

from .scanning import lines_with

LICENCE_WORDS = ("icens", "ICENS", "icenc", "70022", "APPROVED LIST")
_TROUBLE = (
    r"denied|fail|unable|cannot|can't|could not|not available|unavailable|exceeded|already reached|in use"
    r"|expired|not enough|insufficient"
)
_FROM_SOLVER = re.compile(
    rf"Error 70022|NOT IN APPROVED LIST|\bno (\w+ )?licen[sc]e|licen[sc]e (\w+ )?error"
    rf"|licen[sc](?!or).*\b({_TROUBLE})|\b({_TROUBLE}).*licen[sc](?!or)",
    re.IGNORECASE,
)
_DENIED = (
    r"denied|unavailable|not available|check-?out fail|could not be (?:obtained|checked out)|already in use"
)
_FROM_ANY_PROGRAM = re.compile(
    rf"(?im)^(?!.*permission denied).*(?:\blicen[cs]es?\b.{{0,40}}(?:{_DENIED})|no licen[cs]es? (?:is |are )?available"
    r"|(?:cannot|could not|unable to|failed to) (?:get|obtain|check ?out|connect to)\b.{0,30}\blicen[cs]e"
    r"|\b(?:all|maximum)\b.{0,40}\blicen[cs]es?\b.{0,40}in use|\blicen[cs]es?\b.{0,40}\ball\b.{0,30}in use"
    r"|\blicen[cs]es? (?:(?:is|are) (?:\w+ )?in use|in use\W*(?:$|try|retry|please|by (?:an)?other))"
    r"|licensed number of users already reached).*"
)
_GRANTED = re.compile(
    r"(?im)^(?!.*\b(?:no|not|cannot|never|unable|fail\w*|error|denied|already|all|by)\b)"
    r".*\blicen[cs]e\b.{0,30}\b(?:granted|acquired|obtained|checked out|check-?out (?:succe|ok))"
)


def solver_denial(logs: Iterable[Path]) -> str | None:
    """The line in which Nastran, LS-DYNA or their licence manager refused the run, if there is one."""
    return denial_among(line for log in logs for line in lines_with(log, *LICENCE_WORDS))


def denial_among(lines: Iterable[str]) -> str | None:
    return next((line for line in lines if _FROM_SOLVER.search(line)), None)


def program_denial(log: str) -> str | None:
    """The same for an unknown program. It may mention licences for other reasons, so fewer phrases count."""
    denials = list(_FROM_ANY_PROGRAM.finditer(log))
    # A program may be refused by one server and served by the next.
    return denials[-1][0].strip() if denials and not _GRANTED.search(log, denials[-1].end()) else None
