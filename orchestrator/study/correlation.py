"""The `correlation` of a study, which joins its variables into a Space."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from orchestrator.probability.marginal import Marginal
from orchestrator.probability.nataf import Coefficient, CorrelationError
from orchestrator.probability.space import Space
from orchestrator.study.correlation_matrix import Pairs, read_matrix
from orchestrator.study.entry import Entry, Mistakes, nearest
from orchestrator.study.validation import validate
from orchestrator.study.variables import Variables
from orchestrator.text.cell_numbers import is_number
from orchestrator.text.fields import AnyCase, Number, Text

_EXAMPLE = "[A1, A2, 0.5]"
_KEYS = ("kind", "pairs", "matrix")

_Kind = Annotated[Coefficient, AnyCase]
_Places = dict[tuple[str, str], Entry]


@dataclass(frozen=True)
class Correlation:
    kind: Coefficient
    pairs: Pairs
    places: _Places
    entry: Entry

    def space(self, stated: Mapping[str, Marginal | None], mistakes: Mistakes) -> Space | None:
        """The space of the valid variables. It is None, and that is reported, if they cannot be so correlated."""
        marginals = {name: marginal for name, marginal in stated.items() if marginal}
        columns = {name: column for column, name in enumerate(marginals)}
        matrix = np.eye(len(columns))
        for (first, second), coefficient in self.pairs.items():
            if first in columns and second in columns:
                matrix[columns[first], columns[second]] = matrix[columns[second], columns[first]] = (
                    coefficient
                )
        try:
            return Space(list(marginals), list(marginals.values()), matrix if self.pairs else None, self.kind)
        except CorrelationError as error:
            culprits = sorted(error.variables)
            place = (
                self.places.get((culprits[0], culprits[-1]), self.entry) if len(culprits) == 2 else self.entry
            )
            replace(place, mistakes=mistakes).report(str(error))
            return None

    def definition(self) -> Any:
        """As a study would state it. Pearson's is the plain list."""
        pairs = [[*pair, coefficient] for pair, coefficient in sorted(self.pairs.items()) if coefficient]
        return {"kind": self.kind, "pairs": pairs} if pairs and self.kind != "pearson" else pairs


def read_correlation(entry: Entry, variables: Variables, folder: Path) -> Correlation | None:
    """It is None if it has a mistake. `folder` is what the path of a matrix is relative to."""
    before = len(entry.mistakes)
    is_block = isinstance(entry.value, dict)
    for key in entry.value if is_block else ():
        if key not in _KEYS:
            entry[key].report_unknown(_KEYS)
    kind = validate(entry["kind"], _Kind, "pearson")
    if is_block and entry["pairs"].given == entry["matrix"].given and len(entry.mistakes) == before:
        entry.report(f"give one of 'pairs', as in [{_EXAMPLE}], and 'matrix', which names a file")
    uncertain = dict.fromkeys(name for variable in variables.uncertain for name in variable.members)
    pairs, places = _read_pairs(entry["pairs"] if is_block else entry, variables, uncertain)
    if entry["matrix"].given and uncertain:
        fixed = {name for variable in variables.fixed for name in variable.members}
        pairs = read_matrix(entry["matrix"], folder, list(uncertain), fixed)
    return Correlation(kind, pairs, places, entry) if len(entry.mistakes) == before else None


def _is_matrix(value: Any) -> bool:
    rows = value if isinstance(value, list) and value else [None]
    return isinstance(value, str) or all(
        isinstance(row, list) and len(row) > 1 and all(is_number(str(cell)) for cell in row) for row in rows
    )


def _read_pairs(entry: Entry, variables: Variables, uncertain: Mapping[str, None]) -> tuple[Pairs, _Places]:
    """The coefficient and the place of each pair, whose names are in sorted order."""
    pairs: Pairs = {}
    places: _Places = {}
    if _is_matrix(entry.value):
        entry.report(
            f"a list of pairs is needed, as in [{_EXAMPLE}]. For a matrix, write correlation: {{matrix: FILE}}, "
            "or put its rows under 'matrix'"
        )
        return pairs, places
    if isinstance(entry.value, list) and len(entry.value) == 3 and isinstance(entry.value[0], str):
        entry.report(f"a list of pairs is needed, as in [{_EXAMPLE}]")
        return pairs, places
    for item in entry.items(f"- {_EXAMPLE}"):
        if not isinstance(item.value, list) or len(item.value) != 3 or None in item.value:
            item.report(f"two variables and a coefficient with a decimal point are needed, as in {_EXAMPLE}")
            continue
        first, second = sorted(_read_variable(item[index], variables, uncertain) for index in (0, 1))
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


def _read_variable(entry: Entry, variables: Variables, uncertain: Mapping[str, None]) -> str:
    """Return the variable's name, or '' if there is a mistake."""
    name: str | None = validate(entry, Text)
    if name in uncertain:
        return str(name)
    if name in variables.groups:
        entry.report(f"'{name}' is a group. Name its members, {name}1, {name}2, ...")
    elif any(name in variable.members for variable in variables.fixed):
        entry.report(f"'{name}' is deterministic, so it has no correlation. Leave the pair out")
    elif name is not None and uncertain:
        entry.report(f"there is no variable '{name}'.{nearest(name, uncertain)}")
    return ""
