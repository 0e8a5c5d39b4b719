"""The `variables` of a study. They are read once, and made into distributions for any values of the constants."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from orchestrator.probability.marginal import Marginal
from orchestrator.probability.parameters import ParameterError
from orchestrator.probability.vocabulary import BOUNDS, FORMS, own_name
from orchestrator.study import limits
from orchestrator.study.entry import Entry, Mistakes
from orchestrator.study.names import Kind, Names
from orchestrator.study.parameters import (
    as_written,
    evaluated,
    formulas_in,
    read_parameters,
    report_names,
    report_products,
)
from orchestrator.study.validation import validate
from orchestrator.text.fields import Count, Text

_EXAMPLE = "{distribution: normal, mean: 40, std: 4}"
_LARGEST_COV = 5


@dataclass(frozen=True)
class Variable:
    """One entry under `variables`. With a `count` it has several members."""

    name: str
    members: tuple[str, ...]
    distribution: str
    parameters: Mapping[str, Any]
    entry: Entry
    is_sound: bool = True
    """False if a mistake in it has been reported."""

    @property
    def is_fixed(self) -> bool:
        return self.distribution == "deterministic"

    @property
    def is_group(self) -> bool:
        return self.members != (self.name,)

    @cached_property
    def uses(self) -> frozenset[str]:
        """The names in its formulas."""
        return frozenset().union(*(formula.expression.names for formula in formulas_in(self.parameters)))

    def is_percentage(self, key: str) -> bool:
        value = self.entry[key].value
        return isinstance(value, str) and value.rstrip().endswith("%")

    def numbers(self, constants: Mapping[str, Any], mistakes: Mistakes) -> dict[str, Any] | None:
        """Its parameters at these constants, or None if a mistake leaves one without a value."""
        if not (self.is_sound and self.uses <= constants.keys()):
            return None
        for formula in formulas_in(self.parameters):
            if not math.isfinite(formula.value(constants)):
                replace(formula.entry, mistakes=mistakes).report("this formula has no finite value")
                return None
        return {key: evaluated(value, constants) for key, value in self.parameters.items()}

    def marginal(self, constants: Mapping[str, Any], mistakes: Mistakes) -> Marginal | None:
        entry, numbers = replace(self.entry, mistakes=mistakes), self.numbers(constants, mistakes)
        if numbers and (cov := numbers.get("cov", 0)) > _LARGEST_COV and not self.is_percentage("cov"):
            entry["cov"].report(
                f"{cov:g} means {100 * cov:g}%. Write {cov:g}% or {cov / 100:g}, or else give 'std'"
            )
            return None
        try:
            return Marginal(self.distribution, **numbers or {}) if self.distribution else None
        except ParameterError as error:
            # What a parameter with a mistake leaves missing is no second mistake, but a misspelt name is.
            if numbers is not None or error.key == "distribution":
                (entry[error.key] if error.key else entry).report(str(error))
            return None

    def definition(self) -> Iterator[dict[str, Any]]:
        written = {key: as_written(value) for key, value in self.parameters.items()}
        return ({"name": name, "distribution": self.distribution, **written} for name in self.members)


@dataclass(frozen=True)
class Variables:
    uncertain: list[Variable] = field(default_factory=list)
    fixed: list[Variable] = field(default_factory=list)
    """The deterministic ones, which become constants."""

    @property
    def groups(self) -> dict[str, tuple[str, ...]]:
        return {variable.name: variable.members for variable in self.uncertain if variable.is_group}

    def checked(self, names: Names) -> "Variables":
        """Report the formulas' names that are no constants. Call this once all constants are declared."""

        def check(variable: Variable) -> Variable:
            before = len(variable.entry.mistakes)
            for formula in formulas_in(variable.parameters):
                report_names(formula, names)
            report_products(variable.entry, names)
            return variable if len(variable.entry.mistakes) == before else replace(variable, is_sound=False)

        fixed = [check(variable) for variable in self.fixed]
        later = {name for variable in fixed for name in (variable.name, *variable.members)}
        for variable in fixed:
            for name in sorted(variable.uses & later):
                variable.entry["value"].report(f"'{name}' has no value yet. List it above this variable")
            later -= {variable.name, *variable.members}
        return Variables([check(variable) for variable in self.uncertain], fixed)

    def with_fixed(self, constants: Mapping[str, Any], mistakes: Mistakes) -> dict[str, Any]:
        """These constants, and the deterministic variables that are not among them."""
        known = dict(constants)
        for variable in self.fixed:
            if (numbers := variable.numbers(known, mistakes)) is not None:
                values = [known.setdefault(member, numbers["value"]) for member in variable.members]
                known.setdefault(variable.name, values)
        return known

    def marginals(self, constants: Mapping[str, Any], mistakes: Mistakes) -> dict[str, Marginal | None]:
        """The value is None for a variable that has a mistake."""
        found: dict[str, Marginal | None] = {}
        for variable in self.uncertain:
            found |= dict.fromkeys(variable.members, variable.marginal(constants, mistakes))
        return found

    def following(self, constant: str) -> set[str]:
        """A constant, and the deterministic variables whose formulas use it, directly or through one another."""
        found = {constant}
        for variable in self.fixed:
            if variable.uses & found:
                found |= {variable.name, *variable.members}
        return found

    def constants_used(self) -> frozenset[str]:
        """The constants that a distribution depends on, directly or through a deterministic variable."""
        used = set().union(*(variable.uses for variable in self.uncertain))
        for variable in reversed(self.fixed):
            if used & {variable.name, *variable.members}:
                used |= {*variable.uses, *variable.members}
        return frozenset(used)


def read_variables(entry: Entry, names: Names, folder: Path) -> Variables:
    """`folder` is what the paths of data files are relative to."""
    variables = Variables()
    entries = entry.block(f"P: {_EXAMPLE}")
    if not entries:
        names.complete = False
    counts = {name: validate(variable["count"], Count) for name, variable in entries.items()}
    if sum(count or 1 for count in counts.values()) > limits.VARIABLES:
        largest = max(counts, key=lambda name: counts[name] or 1)
        culprit = entries[largest]["count"] if counts[largest] else entry
        culprit.stop(f"this passes the limit of {limits.VARIABLES:,} variables in a study")
    tests = 0
    for name, stated in entries.items():
        variable = _read_variable(stated, name, folder, names)
        tests += len(variable.parameters.get("data", ())) * (counts[name] or 1)
        if tests > limits.TESTS:
            stated["data"].stop(f"this passes the limit of {limits.TESTS:,} test results in a study")
        if (members := _declare(variable, counts[name], names)) is not None:
            (variables.fixed if variable.is_fixed else variables.uncertain).append(
                replace(variable, members=members)
            )
    if entry.value in (None, {}) or len(entries) == len(variables.fixed) > 0:
        entry.report(f"a study needs at least one variable that is uncertain, as in P: {_EXAMPLE}")
    return variables


def _declare(variable: Variable, count: int | None, names: Names) -> tuple[str, ...] | None:
    """Return the members, or None if the name is refused."""
    name, entry = variable.name, variable.entry
    single, group = (Kind.NUMBER, Kind.LIST) if variable.is_fixed else (Kind.VARIABLE, Kind.GROUP)
    if not entry["count"].given:
        return (name,) if names.declare(name, single, entry) else None
    if count is None:
        names.complete = False
    if not names.declare(name, group, entry):
        return None
    numbered = (f"{name}{number + 1}" for number in range(count or 0))
    return tuple(member for member in numbered if names.declare(member, single, entry))


def _read_variable(entry: Entry, name: str, folder: Path, names: Names) -> Variable:
    if not isinstance(entry.value, dict):
        entry.report(f"a distribution is needed, as in {_EXAMPLE}. A fixed value belongs under 'constants'")
        return Variable(name, (), "", {}, entry, is_sound=False)
    before = len(entry.mistakes)
    distribution = own_name(validate(entry["distribution"], Text, ""))
    variable = Variable(
        name, (), distribution, read_parameters(entry, name, distribution, folder, names), entry
    )
    _report_ambiguous_percentages(variable)
    if not distribution and len(entry.mistakes) == before:
        entry.report(f"'distribution' is missing. It is one of {', '.join(FORMS)}, or a name in scipy.stats")
    if variable.is_fixed and not variable.parameters and len(entry.mistakes) == before:
        entry.report("'deterministic' needs 'value'")
    has_data = (
        "data" in variable.parameters or not entry["data"].given
    )  # Two variables may share one mistake.
    return replace(variable, is_sound=has_data and len(entry.mistakes) == before)


def _report_ambiguous_percentages(variable: Variable) -> None:
    centres = [key for key in ("mean", "median", "characteristic") if variable.entry[key].given]
    if centres and not variable.is_percentage(centres[0]):
        for key in filter(variable.is_percentage, ("std", *BOUNDS)):
            cure = "For a share of the mean, write 'cov'" if key == "std" else "Write the bound itself"
            variable.entry[key].report(f"it is in the variable's own units, not a percentage. {cure}")
