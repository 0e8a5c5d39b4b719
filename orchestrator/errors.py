"""The errors that reach a user. Each says what is wrong, where, and what to do."""

import re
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


_TERMS = """
    mean median mode min max minimum maximum absmax mid l r lower upper top bottom inner outer left right first last
    std cov var variance sigma mu shape scale loc rate pf beta value values
    stress strain force moment pressure displacement velocity acceleration rotation axial shear tension compression
    plastic elastic x y z sx sy sz sxx syy szz sxy syz sxz szx ux uy uz fx fy fz mx my mz
    sin cos tan cot sec csc sinc sinh cosh tanh coth acot atan acos erf erfc erfinv gamma lgamma log lg logit
"""
"""Words that each have a meaning of their own, so that one is no misspelling of another."""


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists some. It starts with a space."""
    names = {candidate.lower(): candidate for candidate in known}
    nearest = get_close_matches(name.lower(), names, n=1)
    if nearest and not _is_another_quantity(name, nearest[0]):
        return f" Did you mean '{names[nearest[0]]}'?"
    return f" Known: {first_few(list(names.values()), 20)}." if names else ""


def is_typing_slip(typed: str, known: str) -> bool:
    """Whether only letter case, or one letter that is wrong, missing, extra or swapped, tells them apart."""
    first, second = typed.lower(), known.lower()
    if min(len(first), len(second)) < 3 or _is_another_quantity(first, second):
        return first == second
    while first and second and first[0] == second[0]:
        first, second = first[1:], second[1:]
    while first and second and first[-1] == second[-1]:
        first, second = first[:-1], second[:-1]
    return max(len(first), len(second)) < 2 or (len(first) == 2 and first == second[::-1])


def _is_another_quantity(typed: str, known: str) -> bool:
    """Whether they differ in a word or a number with a meaning of its own, as min_principal and max_principal do."""
    first, second = (set(re.findall(r"[^\W\d_]+|\d+", name.lower())) for name in (typed, known))

    def has_term(words: set[str]) -> bool:
        return any(word.isdigit() or word in _TERMS.split() for word in words)

    return has_term(first - second) and (has_term(second - first) or second < first)


def first_few(names: Sequence[str], count: int) -> str:
    return ", ".join(names[:count]) + ", ..." * (len(names) > count)
