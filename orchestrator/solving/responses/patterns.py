"""The numbers that a regular expression finds. One that takes only a part of a number is refused."""

import re

from orchestrator.solving.adapter import CutOffError, MissingResponseError
from orchestrator.text.solver_numbers import fortran_float
from orchestrator.text.typed_numbers import AMBIGUOUS_COMMA

_MINUS = "-\u2212\u2013"
_GROUPING = " '_\u2019\u00a0\u2009\u202f"
_CONTEXT = 30

_MORE_DIGITS = re.compile(
    rf"[eEdD][+{_MINUS[1:]}-]?\d+|\.\d+|\d+| [eE][+-]\d+| ?[x*\u00d7\u00b7] ?10(?:\^|\*\*)[+-]?\d+"
)
_DECIMALS = re.compile(r",\d+")
_THOUSANDS = re.compile(rf"(?:[{_GROUPING}]\d{{3}}(?!\d))+(?:[.,]\d+)?")
_SIGN_OR_BARE_EXPONENT = re.compile(r"[+-]\d{3}(?![\d.])|-(?!\S)")
_LEADING_DIGITS = re.compile(
    rf"(?:(?<![^\s=:])[{_MINUS}]|(?<![\w.])-?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?)?|(?<![\w.])-?\.)\Z"
)
_REPEAT = r"(?:[*+?]|\{[\d,]+})?\??"
_BLANKS_IN_PATTERN = re.compile(rf"(?:\\s| |\[ \\t]){_REPEAT}(?:\){_REPEAT})?\Z")
_MARK_IN_PATTERN = re.compile(rf"(\[[^]^]*]|[,_'-])\+?(?:\){_REPEAT})?\Z")


def matches(text: str, regex: str) -> tuple[list[float], bool]:
    """The numbers, and whether the text ends with the last of them."""
    group = min(1, re.compile(regex).groups)
    found = [match for match in re.finditer(regex, text, re.MULTILINE) if match[group] is not None]
    if not found:
        ending = "\n".join(f"  {line[:200]}" for line in text[-100_000:].splitlines()[-10:])
        raise MissingResponseError(f"nothing matches '{regex}'. The file ends:\n{ending}")
    separators = _separators(regex)
    numbers = [_whole_number(match, group, separators) for match in found]
    return numbers, not text[found[-1].end(group) :].strip("eEdD+-.,")


def number(text: str) -> float:
    word = text.strip().rstrip(",;").replace("\u2212", "-")
    if AMBIGUOUS_COMMA.fullmatch(word):
        raise MissingResponseError(
            f"in '{word}' the comma may mark decimals or thousands. Have the model print a point or more digits."
        )
    try:
        return fortran_float(word.replace(",", ".") if "." not in word else word)
    except ValueError:
        if set(word) == {"*"}:
            raise CutOffError("the number overflowed its field.") from None
        raise MissingResponseError(f"'{word[:60]}' is not a number.") from None


def _separators(regex: str) -> str:
    """The characters that the pattern spells out just before its group. They part the number from others."""
    start = re.search(r"(?<!\\)\((?!\?(?!P<))", regex)
    before = regex[: start.start()] if start else ""
    blanks = _BLANKS_IN_PATTERN.search(before)
    mark = _MARK_IN_PATTERN.search(before[: blanks.start()] if blanks else before)
    return " " * bool(blanks) + (mark[1].replace("\\s", " ") if mark else "")


def _whole_number(match: re.Match[str], group: int, separators: str) -> float:
    text, (start, end) = match.string, match.span(group)
    taken, before = match[group], text[max(0, start - _CONTEXT) : start]
    lead = _lead(before, taken, separators)
    rest = _rest(before, taken, text[end : end + _CONTEXT], goes_on=match.end() > end)
    if lead or rest:
        cure = "Use (\\S+) for the number"
        if any(mark in lead + rest for mark in f",{_GROUPING}"):
            cure = "Have the model print it plainly, or if these are two numbers, match both in the pattern"
        raise MissingResponseError(f"the pattern takes only '{taken}' of '{lead}{taken}{rest}'. {cure}.")
    return number(taken)


def _lead(before: str, taken: str, separators: str) -> str:
    """The part of the number that lies before what was taken."""
    if re.fullmatch(r"[+-]\d+", taken):
        mantissa = re.search(r"(?<![\w.])-?\d+\.?\d*[eEdD]\Z", before)
        return mantissa[0] if mantissa else ""
    if not re.match(r"[\d.]", taken):
        return ""
    if digits := _LEADING_DIGITS.search(before):
        return digits[0]
    if not before or before[-1] in separators:
        return ""
    if before[-1] in _MINUS:
        return before[-1]
    if re.match(r"\d{3}(?!\d)", taken):
        lead = re.search(rf"(?<![\w.])-?\d{{1,3}}([,{_GROUPING}])(?:\d{{3}}\1)*\Z", before)
        if lead:
            return lead[0]
    whole_part = re.search(r"(?<![\w.,])-?\d+(?:\.\d{3})*,\Z", before) if "." not in taken else None
    return whole_part[0] if whole_part else ""


def _rest(before: str, taken: str, after: str, *, goes_on: bool) -> str:
    """The part that follows. A pattern that goes on after its group has said what stands there."""
    digits = taken.strip().lstrip(f"+{_MINUS}")
    rests = [_MORE_DIGITS] * (taken[-1:].isdigit() or taken.endswith(".")) + [_DECIMALS] * digits.isdigit()
    if not goes_on:
        if re.fullmatch(rf"[1-9]\d{{0,2}}(?:[{_GROUPING}]\d{{3}})*", digits):
            rests.append(_THOUSANDS)
        if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", digits) and not before.endswith(","):
            rests.append(re.compile(r",\d+(?![\d.,])"))
        if re.fullmatch(r"\d*\.\d+", digits):
            rests.append(_SIGN_OR_BARE_EXPONENT)
    return next((rest[0] for pattern in rests if (rest := pattern.match(after))), "")
