"""The `correlation` of a study, which joins its variables into a Space."""

import numpy as np

from orchestrator.probability.nataf import CorrelationError
from orchestrator.probability.space import Space
from orchestrator.study.entry import Entry, nearest
from orchestrator.study.validation import validate
from orchestrator.study.variables import Variables
from orchestrator.text.fields import Number, Text

_EXAMPLE = "[A1, A2, 0.5]"

Pairs = dict[tuple[str, str], float]


def _read_pairs(entry: Entry, variables: Variables) -> tuple[Pairs, dict[tuple[str, str], Entry]]:
    """The coefficient and the place of each pair, whose names are in sorted order."""
    pairs: Pairs = {}
    places: dict[tuple[str, str], Entry] = {}
    if isinstance(entry.value, list) and len(entry.value) == 3 and isinstance(entry.value[0], str):
        entry.report(f"a list of pairs is needed, as in [{_EXAMPLE}]")
        return pairs, places
    for item in entry.items(f"- {_EXAMPLE}"):
        if not isinstance(item.value, list) or len(item.value) != 3 or None in item.value:
            item.report(f"two variables and a coefficient with a decimal point are needed, as in {_EXAMPLE}")
            continue
        first, second = sorted(_read_variable(item[index], variables) for index in (0, 1))
        coefficient = validate(item[2], Number)
        if coefficient is not None and not -1 < coefficient < 1:
            hint = ". For two that always move together, use one variable" * (abs(coefficient) == 1)
            item.report(f"a correlation lies strictly between -1 and 1, not at {coefficient:g}{hint}")
        elif first and first == second:
            item.report(f"it correlates {first} with itself")
        elif (first, second) in pairs:
            earlier = entry.source.where(*places[first, second].keys)
            item.report(f"the pair {first}, {second} is given twice (first in {earlier}). Keep one")
        elif first and coefficient is not None:
            pairs[first, second], places[first, second] = coefficient, item
    return pairs, places


def read_space(entry: Entry, variables: Variables) -> tuple[Space | None, Pairs]:
    """Build the space of the valid variables. It is None if their correlation has a mistake."""
    before = len(entry.mistakes)
    pairs, places = _read_pairs(entry, variables)
    marginals = {name: marginal for name, marginal in variables.marginals.items() if marginal}
    if len(entry.mistakes) > before:
        return None, pairs
    columns = {name: column for column, name in enumerate(marginals)}
    matrix = np.eye(len(columns))
    for (first, second), coefficient in pairs.items():
        if first in columns and second in columns:
            matrix[columns[first], columns[second]] = matrix[columns[second], columns[first]] = coefficient
    try:
        return Space(list(marginals), list(marginals.values()), matrix if pairs else None), pairs
    except CorrelationError as error:
        culprits = sorted(error.variables)
        (places.get((culprits[0], culprits[-1]), entry) if len(culprits) == 2 else entry).report(str(error))
        return None, pairs


def _read_variable(entry: Entry, variables: Variables) -> str:
    """Return the variable's name, or '' if there is a mistake."""
    name: str | None = validate(entry, Text)
    if name in variables.marginals:
        return str(name)
    if name in variables.groups:
        entry.report(f"'{name}' is a group. Name its members, {name}1, {name}2, ...")
    elif name is not None and variables.marginals:
        entry.report(f"there is no variable '{name}'.{nearest(name, variables.marginals)}")
    return ""
