"""Numbers, durations and sizes as people type them. Each parser raises ValueError with the reason."""

import math
import re
from collections.abc import Mapping
from decimal import Decimal

MAX_LENGTH = 400
AMBIGUOUS_COMMA = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_MINUS_SIGNS = str.maketrans("\u2212\u2013", "--")
_GROUPING = re.compile(r"(?<=\d)_(?=\d)|(?<=\d)[ '\u00a0\u2009\u202f\u2019](?=\d{3}(?!\d))")
_NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[eEdD]([+-]?\d{1,5}))?\s*(%)?", re.ASCII)
_COMMA = re.compile(r"[+-]?[\d.]*,\d[\d.,]*(?:[eEdD][+-]?\d+)?\s*%?")
_BARE_EXPONENT = re.compile(r"([+-]?\d*\.\d*)([+-]\d+)")
_AMOUNT = re.compile(r"\s*((?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)\s*([a-z]+)\s*", re.ASCII)
_CLOCK = re.compile(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)", re.ASCII)

_SECONDS = {
    name: seconds
    for names, seconds in (
        ("ms", 0.001),
        ("s sec secs second seconds", 1),
        ("m min mins minute minutes", 60),
        ("h hr hrs hour hours", 3600),
        ("d day days", 86400),
    )
    for name in names.split()
}
_BYTES = {"b": 1, "byte": 1, "bytes": 1} | {
    prefix + ending: base ** (power + 1)
    for power, prefix in enumerate("kmgt")
    for ending, base in (("", 1000), ("b", 1000), ("ib", 1024))
}


def plain_spelling(text: str) -> str:
    """Replace a typeset minus sign, and remove the blanks, apostrophes or underscores that group digits."""
    return _GROUPING.sub("", text.strip().translate(_MINUS_SIGNS))


def has_decimal_comma(text: str) -> bool:
    """Whether this would be a number but for a comma."""
    return len(text) <= MAX_LENGTH and _COMMA.fullmatch(plain_spelling(text)) is not None


def parse_number(text: str) -> float:
    """A finite number: also 2.0D+2, 1_000, 29 000 and 15%. Leading zeros mean nothing."""
    number = float(_decimal(text))
    if math.isinf(number):
        raise ValueError(f"{_quoted(text)} is too large")
    return number


def parse_integer(text: str) -> int:
    """A whole number: also 1e6."""
    number = _decimal(text)
    if re.fullmatch(r"[1-9]\d{0,2}\.000", text.strip()):
        raise ValueError(
            f"{_quoted(text)} could be {int(number)} or {int(number * 1000)}. Write one of those"
        )
    if number.adjusted() > 40:
        raise ValueError(f"{_quoted(text)} is too large")
    if number != number.to_integral_value():
        raise ValueError(f"{_quoted(text)} is not a whole number")
    return int(number)


def parse_seconds(text: str) -> float:
    """A duration: 90, 10 min, 2h, 1h30m, or 1:30:00 and 2-12:00:00 as a queue has them."""
    if clock := _CLOCK.fullmatch(text.strip()[:MAX_LENGTH]):
        days, hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    if re.fullmatch(r"\d+:\d\d", text.strip()):
        raise ValueError(f"{_quoted(text)} could be hours or minutes. Write it with units, as in 1h30m")
    return _with_units(text, _SECONDS, "a duration, such as 90 s, 10 min or 1h30m")


def parse_bytes(text: str) -> int:
    """A size: 500 MB, 4 GB or 4G in powers of 1000, 4 GiB in powers of 1024, or plain bytes."""
    return round(_with_units(text, _BYTES, "a size, such as 500 MB or 4 GiB"))


def _decimal(text: str) -> Decimal:
    plain = plain_spelling(text[: MAX_LENGTH + 1])
    if len(text) <= MAX_LENGTH and (match := _NUMBER.fullmatch(plain)):
        return Decimal(f"{match[1]}e{int(match[2] or 0) - 2 * bool(match[3])}")
    if has_decimal_comma(text):
        raise ValueError(_comma_reason(plain))
    if bare := _BARE_EXPONENT.fullmatch(plain):
        raise ValueError(f"{_quoted(text)} is not a number. For a power of ten write {bare[1]}e{bare[2]}")
    if re.match(r"[+-]?\.?[0-9]", plain):
        raise ValueError(
            f"{_quoted(text)} is not a number. Write the number alone, with no unit or arithmetic"
        )
    raise ValueError(f"{_quoted(text)} is not a number")


def _comma_reason(text: str) -> str:
    if AMBIGUOUS_COMMA.fullmatch(text):
        readings = f"{text.replace(',', '.')} or {text.replace(',', '')}"
        return f"'{text}' has a decimal comma or a thousands separator. Write {readings}"
    if text.count(",") > 1 or text.rfind(".") > text.rfind(","):
        return f"{_quoted(text)} has commas. Write the number without them, and with a decimal point"
    return f"{_quoted(text)} has a decimal comma. Write {text.replace('.', '').replace(',', '.')}"


def _with_units(text: str, units: Mapping[str, float], expected: str) -> float:
    """The sum of amounts that each have a unit, or else a plain number."""
    plain = plain_spelling(text[:MAX_LENGTH]).lower()
    if re.search(r"\d,\d", plain):
        raise ValueError(f"{_quoted(text)} has a decimal comma. Write a point")
    if _NUMBER.fullmatch(plain) and not re.search("[d%]", plain):
        return parse_number(text)
    total, position = 0.0, 0
    while (amount := _AMOUNT.match(plain, position)) and amount[2] in units:
        total, position = total + float(amount[1]) * units[amount[2]], amount.end()
    if not plain or position < len(plain) or len(text) > MAX_LENGTH or math.isinf(total):
        raise ValueError(f"{_quoted(text)} is not {expected}")
    return total


def _quoted(text: str) -> str:
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"
