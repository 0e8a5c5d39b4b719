"""An expression's text, parsed into steps for a stack machine. Precedence is Python's.

Python's own parser is not used: it takes `lambda` for a keyword, refuses 2.0D+2, changes the name µ into μ,
and overflows its stack on a sum of a few thousand terms.
"""

import operator
import re
from collections.abc import Collection
from functools import partial
from typing import NamedTuple

import numpy as np

from orchestrator.errors import InputError, did_you_mean
from orchestrator.study import limits, operations
from orchestrator.study.operations import ARITHMETIC, COMPARISONS, FUNCTIONS, Operation
from orchestrator.text.typed_numbers import parse_number

NAME = re.compile(r"[^\W\d]\w*")
RESERVED = ("and", "or", "not", "if", "else")

_NUMBER = re.compile(r"(?:[0-9][0-9_]*(?:\.[0-9_]*)?|\.[0-9][0-9_]*)(?:[eEdD][+-]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{NAME.pattern}|\*\*|//|[<>=!]=|\S")
_TYPESET = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00d7": "*", "\u2264": "<=", "\u2265": ">="})
_END = ""

_CHOICE, _NOT, _COMPARISON, _SIGN = 1, 4, 5, 10
_PRECEDENCE = {"if": _CHOICE, "or": 2, "and": 3, "|": 6, "&": 7, "+": 8, "-": 8, "**": 11}
_PRECEDENCE |= dict.fromkeys(COMPARISONS, _COMPARISON) | dict.fromkeys(("*", "/", "//", "%"), 9)
_LOGIC = {"and": operations.both, "&": operations.both, "or": operations.either, "|": operations.either}

_ADVICE = {
    "^": "'^' is not a power here. Write ** as in x**2",
    "=": "'=' has no place here. Write the margin alone, as in resistance - load",
    "[": "square brackets are not supported. Group with ( ), and write the members of A as A1, A2, ...",
    ".": "a point has no place here. Functions go by their bare names, as in sqrt(x)",
    ",": "a comma has no place here. If it is a decimal comma, write a point",
    ")": "a ')' comes too early, or has no '('",
    _END: "it ends too early. Is a value or a ')' missing?",
}


class ExpressionError(InputError):
    """The text is not an expression that we allow."""


class Apply(NamedTuple):
    """Replace the stack's top `operands` values by the operation's result."""

    operation: Operation
    operands: int
    name: str = ""
    """The operator's symbol or the function's name, where it is arithmetic."""
    reduces: bool = False
    """Whether it makes one number of all its operands' elements."""


class Reduced(str):
    """A name that stands inside a function that reduces arrays."""


Step = Apply | str | np.float64
"""A name or a number is put on the stack."""


class Term(NamedTuple):
    steps: list[Step]
    is_condition: bool = False


class Parser:
    """Parses by precedence climbing. `defined` are the study's names, which come before `pi`."""

    def __init__(self, text: str, defined: Collection[str]) -> None:
        self.tokens: list[str] = _TOKEN.findall(text.translate(_TYPESET))
        self._ahead = [_END, _END, *reversed(self.tokens)]
        self.warnings: list[str] = []
        self.joined_names: set[str] = set()
        """The names inside a function that reduces several arguments at once."""
        self._defined = defined
        self._depth = self._reductions = 0

    def whole(self) -> Term:
        with np.errstate(all="ignore"):
            term = self._term(_CHOICE)
        self._expect(_END)
        return term

    def _expect(self, wanted: str) -> None:
        token = self._ahead.pop()
        if token == wanted:
            return
        if token == "(" or NAME.match(token) or _NUMBER.match(token):
            raise ExpressionError(
                f"an operator is missing before '{token}'. Write a product with *, as in 2*x"
            )
        raise _misplaced(token)

    def _term(self, weakest: int) -> Term:
        """Parse a term for as long as its operators have at least this precedence."""
        self._depth += 1
        if self._depth > limits.EXPRESSION_NESTING:
            raise ExpressionError(f"it is nested deeper than the limit of {limits.EXPRESSION_NESTING} levels")
        left = self._operand()
        while _PRECEDENCE.get(self._ahead[-1], 0) >= weakest:
            left = self._comparisons(left) if self._ahead[-1] in COMPARISONS else self._binary(left)
        self._depth -= 1
        return left

    def _binary(self, left: Term) -> Term:
        symbol = self._ahead.pop()
        if symbol == "if":
            condition = self._term(_CHOICE + 1)
            if self._ahead.pop() != "else":
                raise ExpressionError("'if' needs 'else', as in: a if x > 0 else b")
            other = self._term(_CHOICE)
            return _applied(
                operations.where, [condition, left, other], left.is_condition or other.is_condition
            )
        if symbol == "%" and self._ahead[-1] in ("+", "-", "*", "/", ")", ",", _END):
            raise ExpressionError("'%' is a remainder here. Write a percentage as a fraction, as in 0.15")
        right = self._term(_SIGN if symbol == "**" else _PRECEDENCE[symbol] + 1)
        if symbol in "&|" and not (left.is_condition and right.is_condition):
            raise ExpressionError(f"'{symbol}' joins conditions in brackets, as in (a > 0) {symbol} (b > 0)")
        return _applied(_LOGIC.get(symbol) or ARITHMETIC[symbol], [left, right], symbol in _LOGIC, symbol)

    def _comparisons(self, left: Term) -> Term:
        symbols, terms = [], [left]
        while self._ahead[-1] in COMPARISONS:
            symbols.append(self._ahead.pop())
            terms.append(self._term(_COMPARISON + 1))
        return _applied(partial(operations.compare, tuple(symbols)), terms, is_condition=True)

    def _operand(self) -> Term:
        token = self._ahead.pop()
        if token in ("+", "-"):
            term = self._term(_SIGN)
            return term if token == "+" else _applied(operator.neg, [term], term.is_condition, "-")
        if token == "not":
            return _applied(operations.negation, [self._term(_NOT)], is_condition=True)
        if token == "(":
            term = self._term(_CHOICE)
            self._expect(")")
            return term
        if _NUMBER.match(token):
            self.warnings += could_be_product(token, self._defined)
            return Term([_number(token)])
        if not NAME.match(token) or token in RESERVED:
            raise _misplaced(token)
        if self._ahead[-1] == "(":
            return self._call(token)
        if token == "pi" and token not in self._defined:
            return Term([np.float64(np.pi)])
        return Term([Reduced(token) if self._reductions else token])

    def _call(self, name: str) -> Term:
        if name not in FUNCTIONS:
            hint = (
                f" For a product, write {name}*(...)"
                if name in self._defined
                else did_you_mean(name[:100], FUNCTIONS)
            )
            raise ExpressionError(f"there is no function '{name}'.{hint}")
        function = FUNCTIONS[name]
        reduces = function.arguments is None
        arguments: list[Term] = []
        self._reductions += reduces
        while not arguments or self._ahead[-1] == ",":
            self._ahead.pop()
            arguments.append(self._term(_CHOICE))
        self._reductions -= reduces
        self._expect(")")
        if function.arguments and len(arguments) not in function.arguments:
            counts = " or ".join(map(str, function.arguments))
            hint = ". If a comma is a decimal comma, write a point" * (
                len(arguments) > max(function.arguments)
            )
            raise ExpressionError(
                f"{name}() takes {counts} value{'s' * (counts != '1')}, not {len(arguments)}{hint}"
            )
        if reduces and len(arguments) > 1:
            self.joined_names.update(
                step for term in arguments for step in term.steps if isinstance(step, str)
            )
        passed_on = {"where": arguments[1:], "min": arguments, "max": arguments}.get(name, [])
        return _applied(
            function.apply, arguments, any(term.is_condition for term in passed_on), name, reduces
        )


def could_be_product(token: str, defined: Collection[str]) -> list[str]:
    """2d+1 is 20 to a Fortran programmer, and is refused. 2e-3 is nearly always a number, so it is only warned of.

    No one writes a product with a factor of 1, or adds 05.
    """
    match = re.fullmatch(r"([\d_.]+)([eEdD])([+-]?)([1-9]\d*)", token)
    if not match or re.fullmatch(r"1\.?0*", match[1]):
        return []
    factor, letter, sign, digits = match.groups()
    name = letter if sign else letter + digits
    if name not in defined:
        return []
    product = f"{factor}*{name}" + f" {sign} {digits}" * bool(sign)
    cure = f"a product with '{name}'. Write {product} for the product, or {factor}e{sign}0{digits} for the number"
    if letter in "dD":
        raise ExpressionError(f"'{token}' could be a number, or {cure}")
    return [f"'{token}' is read as a number, and not as {cure}."]


def _number(token: str) -> np.float64:
    try:
        return np.float64(parse_number(token))
    except ValueError as error:
        raise ExpressionError(str(error)) from None


def _misplaced(token: str) -> ExpressionError:
    return ExpressionError(_ADVICE.get(token, f"'{token}' has no place here"))


def _applied(
    operation: Operation, terms: list[Term], is_condition: bool, name: str = "", reduces: bool = False
) -> Term:
    """An operation on numbers alone is done at once. The first term's steps are reused."""
    if all(len(term.steps) == 1 and isinstance(term.steps[0], float) for term in terms):
        value = np.float64(operation(*(term.steps[0] for term in terms)))
        if not np.isfinite(value):
            raise ExpressionError(
                "a part that holds only numbers is undefined, or beyond the limit of 1.8e308"
            )
        return Term([value], is_condition)
    steps = terms[0].steps
    for term in terms[1:]:
        steps += term.steps
    steps.append(Apply(operation, len(terms), name, reduces))
    return Term(steps, is_condition)
