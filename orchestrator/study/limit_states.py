"""The `limit_states` of a study."""

from orchestrator.errors import did_you_mean
from orchestrator.study.entry import Entry
from orchestrator.study.expression import Expression
from orchestrator.study.grammar import ExpressionError
from orchestrator.study.names import Kind, Names
from orchestrator.study.validation import validate
from orchestrator.text.fields import Text

_EXAMPLE = "{yielding: fy - stress}"


def read_limit_states(entry: Entry, names: Names) -> dict[str, Expression]:
    """Those that can be parsed."""
    if entry.value in (None, {}):
        entry.report(f"a study needs at least one limit state, as in {_EXAMPLE}")
    limit_states = {}
    for name, formula in entry.block(_EXAMPLE).items():
        if not formula.given:
            formula.report("it has no formula. Write one as in fy - stress, with a space after the colon")
        if (text := validate(formula, Text)) is None:
            continue
        try:
            limit_states[name] = Expression(text, names.kinds)
        except ExpressionError as error:
            formula.report(str(error))
        else:
            _report_names(formula, limit_states[name], names)
    return limit_states


def _report_names(entry: Entry, expression: Expression, names: Names) -> None:
    for name in sorted(expression.names):
        kind = names.kinds.get(name)
        if kind is None and not name.isidentifier():
            entry.report(f"'{name}' is not a name. Write a power with **, as in x**2")
        elif kind is None and names.complete:
            hint = " Write exp(1)." if name == "e" and "E" not in names.kinds else ""
            hint = hint or did_you_mean(name[:100], names.kinds)
            entry.report(f"'{name}' is not a variable, a constant or a response.{hint}")
        elif kind is Kind.TEXT:
            entry.report(f"'{name}' is {kind}. A number is written without quotes or a unit")
        elif kind in (Kind.GROUP, Kind.LIST) and name in expression.single_names:
            member = f", or name a member, as in {name}1" * (kind is Kind.GROUP)
            entry.report(f"'{name}' is {kind}. Write sum({name}), min({name}) or max({name}){member}")
