"""The `limit_states` of a study."""

from orchestrator.study import limits
from orchestrator.study.entry import Entry, nearest
from orchestrator.study.expression import Expression
from orchestrator.study.grammar import ExpressionError
from orchestrator.study.names import Kind, Names
from orchestrator.study.validation import validate
from orchestrator.text.fields import Text

_EXAMPLE = "{yielding: fy - stress}"


def read_limit_states(entry: Entry, names: Names) -> dict[str, Expression]:
    """Return the limit states that can be parsed, and report the others."""
    if entry.value in (None, {}):
        entry.report(f"a study needs at least one limit state, as in {_EXAMPLE}")
    formulas = entry.block(_EXAMPLE)
    characters = sum(len(formula.value) for formula in formulas.values() if isinstance(formula.value, str))
    if len(formulas) > limits.LIMIT_STATES or characters > limits.EXPRESSION_CHARACTERS:
        most = f"{limits.LIMIT_STATES:,} formulas with {limits.EXPRESSION_CHARACTERS:,} characters in all"
        entry.stop(f"this passes the limit of {most}")
    limit_states = {}
    for name, formula in formulas.items():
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
            hint = hint or nearest(name, names.kinds)
            entry.report(f"'{name}' is not a variable, a constant or a response.{hint}")
        elif kind is Kind.TEXT:
            entry.report(f"'{name}' is {kind}. A number is written without quotes or a unit")
