"""The `variables` of a study."""

from dataclasses import dataclass, field
from typing import Any

from orchestrator.probability.marginal import Marginal
from orchestrator.probability.parameters import ALSO_IN_SCIPY, BOUNDS, COMMON, MOMENTS, ParameterError
from orchestrator.study import limits
from orchestrator.study.entry import Entry
from orchestrator.study.names import Kind, Names
from orchestrator.study.validation import validate
from orchestrator.text.fields import Count, Number, Text

KEYS = ("distribution", *MOMENTS, *BOUNDS, "count")

_EXAMPLE = "{distribution: normal, mean: 40, std: 4}"
_LARGEST_COV = 5
_NO_BOUND = {"lower": ("-inf", "-.inf"), "upper": ("inf", ".inf", "+inf", "+.inf")}


@dataclass
class Variables:
    marginals: dict[str, Marginal | None] = field(default_factory=dict)
    """The value is None for a variable that has a mistake."""
    groups: dict[str, tuple[str, ...]] = field(default_factory=dict)


def read_variables(entry: Entry, names: Names) -> Variables:
    variables = Variables()
    entries = entry.block(f"P: {_EXAMPLE}")
    if not entries:
        names.complete = False
    if entry.value in (None, {}):
        entry.report(f"a study needs at least one variable, as in P: {_EXAMPLE}")
    counts = {name: validate(variable["count"], Count) for name, variable in entries.items()}
    if sum(count or 1 for count in counts.values()) > limits.VARIABLES:
        largest = max(counts, key=lambda name: counts[name] or 1)
        culprit = entries[largest]["count"] if counts[largest] else entry
        culprit.stop(f"this passes the limit of {limits.VARIABLES:,} variables in a study")
    for name, variable in entries.items():
        marginal = _read_marginal(variable)
        is_group = variable["count"].given
        if is_group and counts[name] is None:
            names.complete = False
        if not names.declare(name, Kind.GROUP if is_group else Kind.VARIABLE, variable):
            continue
        members = [name]
        if is_group:
            numbered = (f"{name}{number + 1}" for number in range(counts[name] or 0))
            members = [member for member in numbered if names.declare(member, Kind.VARIABLE, variable)]
            variables.groups[name] = tuple(members)
        variables.marginals |= dict.fromkeys(members, marginal)
    return variables


def _read_marginal(entry: Entry) -> Marginal | None:
    if not isinstance(entry.value, dict):
        entry.report(f"a distribution is needed, as in {_EXAMPLE}. A fixed value belongs under 'constants'")
        return None
    before = len(entry.mistakes)
    distribution = validate(entry["distribution"], Text, "").strip().lower()[:100]
    if (joined := distribution.replace("-", "").replace(" ", "").replace("_", "")) in COMMON:
        distribution = joined
    parameters = _read_parameters(entry, distribution)
    if not distribution and len(entry.mistakes) == before:
        entry.report(f"'distribution' is missing. It is one of {', '.join(COMMON)}, or a name in scipy.stats")
    sound = len(entry.mistakes) == before
    try:
        return Marginal(distribution, **parameters) if distribution else None
    except ParameterError as error:
        # What a parameter with a mistake leaves missing is no second mistake, but a misspelt name is.
        if sound or error.key == "distribution":
            (entry[error.key] if error.key else entry).report(str(error))
        return None


def _read_parameters(entry: Entry, distribution: str) -> dict[str, float]:
    known = KEYS + ("a", "b", "loc", "scale") * (distribution in ALSO_IN_SCIPY)
    parameters = {}
    for key, parameter in entry.block(_EXAMPLE).items():
        by_scipy = distribution and distribution not in COMMON and parameter.given
        if key not in known and not by_scipy and key not in ("shape", "scale", "loc"):
            parameter.report_unknown(KEYS)
        elif key in ("distribution", "count") or str(parameter.value).lower() in _NO_BOUND.get(key, ()):
            continue
        elif (number := validate(parameter, Number)) is not None:
            parameters[key] = number
    _report_ambiguous_percentages(entry, parameters)
    return parameters


def _report_ambiguous_percentages(entry: Entry, parameters: dict[str, float]) -> None:
    if parameters.get("cov", 0) > _LARGEST_COV and not _is_percentage(entry["cov"].value):
        cov = parameters["cov"]
        entry["cov"].report(
            f"{cov:g} means {100 * cov:g}%. Write {cov:g}% or {cov / 100:g}, or else give 'std'"
        )
    if entry["mean"].given and not _is_percentage(entry["mean"].value):
        for key in ("std", *BOUNDS):
            if _is_percentage(entry[key].value):
                cure = "For a share of the mean, write 'cov'" if key == "std" else "Write the bound itself"
                entry[key].report(f"it is in the variable's own units, not a percentage. {cure}")


def _is_percentage(value: Any) -> bool:
    return isinstance(value, str) and value.rstrip().endswith("%")
