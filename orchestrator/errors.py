"""The errors that reach a user. Each says what is wrong, where, and what to do."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class OrchestratorError(Exception):
    """Anything that the command prints as a message, without a traceback."""

    exit_code = 1


class InputError(OrchestratorError):
    """A study, deck, table or argument that its author has to correct."""

    exit_code = 2


class SolverError(OrchestratorError):
    """Trouble with the solver or the machine."""


class DivergedError(Exception):
    """For a Python model to raise where the structure collapses and there is no response to give."""


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists some. It starts with a space."""
    names = {candidate.lower(): candidate for candidate in known}
    if nearest := get_close_matches(name.lower(), names, n=1):
        return f" Did you mean '{names[nearest[0]]}'?"
    return f" Known: {first_few(list(names.values()), 20)}." if names else ""


def first_few(names: Sequence[str], count: int) -> str:
    return ", ".join(names[:count]) + ", ..." * (len(names) > count)
