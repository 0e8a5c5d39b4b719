"""The numbers on the lines of an F06's tables, found for all lines at once."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .tables import Array, Labels, LayoutError, from_parts, taken

_PIECE = 1 << 17
"""Pieces of this size stay in the processor's cache."""
_MARGIN = re.compile(rb"(?<=.{13})-?\d\.\d{1,4}E[+-]\d+\*?|(?<!\*)\*{5,9}(?!\*)")
_NOT_A_NUMBER = re.compile(rb"(?i:[+-]?(?:nan|inf(?:inity)?)\b)|\*{5,}")
_BLANK, _NEWLINE = ord(" "), ord("\n")
_WORDS = {"is_central": (b"CEN", b"Anywhere"), "is_corner": (b"GRD",), "is_scalar": (b"S ", b"E ", b"M ")}


@dataclass(frozen=True, eq=False)
class Lines:
    """All the reals and integers in one array each, and for each line the place of its own."""

    reals: Array
    integers: Array
    each: Labels
    """For each line: `first` and `count` of its reals; `first_id` and `ids` of its integers, of which `leading`
    stand before any real; the `column` of its first real; and whether it has one of _WORDS."""
    state: Labels
    """For each line, what its page's heading says."""

    def __getitem__(self, name: str) -> Array:
        return self.each[name]

    def take(self, rows: Array) -> "Lines":
        return replace(self, each=taken(self.each, rows), state=taken(self.state, rows))

    def numbers(self, count: int, *, exactly: bool = True) -> Array:
        """The first reals of each line, which must have that many."""
        if (self["count"] != count if exactly else self["count"] < count).any():
            raise LayoutError
        return self.reals[self["first"][:, None] + np.arange(count)]

    def id(self, index: Array | int = 0) -> Array:
        """One integer of each line, or -1."""
        at = np.minimum(self["first_id"] + index, len(self.integers))
        return np.where(index < self["ids"], np.append(self.integers, -1)[at], -1)

    def without_first(self, rows: Array) -> tuple["Lines", Array]:
        """Take the first real from these lines. It is returned for every line."""
        each = {**self.each, "first": self["first"] + rows, "count": self["count"] - rows}
        return replace(self, each=each), np.append(self.reals.real, np.nan)[self["first"]]

    def in_pairs(self, *, is_polar: bool) -> "Lines":
        """Take every second line of reals for the imaginary parts, or the phases, of the line before."""
        if np.iscomplexobj(self.reals):
            return self
        rows = np.flatnonzero(self["count"])
        upper, lower = rows[::2], rows[1::2]
        if len(rows) % 2 or self["ids"][lower].any() or (self["count"][lower] > self["count"][upper]).any():
            raise LayoutError
        counts = self["count"][lower]
        second = self["first"][lower].repeat(counts) + within(counts)
        first = (self["first"][upper] + self["count"][upper] - counts).repeat(counts) + within(counts)
        reals = self.reals.astype(complex)
        reals[first] = from_parts(self.reals[first], self.reals[second], is_polar=is_polar)
        return replace(self, reals=reals).take(np.delete(np.arange(len(self["count"])), lower))


def within(counts: Array) -> Array:
    """0, 1, 2, ... through each of these runs."""
    return np.arange(counts.sum()) - (np.cumsum(counts) - counts).repeat(counts)


def read_lines(text: bytes, state: Labels, *, has_margins: bool, is_polar: bool) -> Lines:
    """Blank lines are dropped. So are margins of safety, which may be blank and have fewer digits than values."""
    pieces, start = [], 0
    while start < len(text):
        end = text.find(b"\n", start + _PIECE) + 1 or len(text)
        piece = _MARGIN.sub(b" ", text[start:end]) if has_margins else text[start:end]
        pieces.append(_read_piece(piece, is_polar))
        start = end
    reals, integers = (np.concatenate([piece[part] for piece in pieces]) for part in (0, 1))
    each = {name: np.concatenate([piece[2][name] for piece in pieces]) for name in pieces[0][2]}
    each |= {
        "first": np.cumsum(each["count"]) - each["count"],
        "first_id": np.cumsum(each["ids"]) - each["ids"],
    }
    return Lines(reals, integers, each, state).take(each["count"] + each["ids"] > 0)


def _read_piece(text: bytes, is_polar: bool) -> tuple[Array, Array, dict[str, Array]]:
    if any(word[:1] in text and word in text for word in (b"*****", b"NaN", b"nan", b"Inf", b"NAN", b"INF")):
        text = _NOT_A_NUMBER.sub(b" 9.E+999 ", text)
    if b"CEN/" in text:
        text = re.sub(rb"CEN/\d?", b"CEN  ", text)
    original = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero(original == _NEWLINE)
    letters = np.flatnonzero((original[1:] >= ord("A")) & (original[:-1] == _BLANK)) + 1
    each = {name: _has(original, letters, ends, words) for name, words in _WORDS.items()}
    characters = _numbers_apart(original, ends)
    ends = np.flatnonzero(characters == _NEWLINE)
    starts = np.flatnonzero((characters[1:] > _BLANK) & (characters[:-1] <= _BLANK)) + 1
    is_slash = characters[starts] == ord("/")
    is_second = np.roll(is_slash, 1)[~is_slash]
    starts = starts[~is_slash]
    try:
        values = np.fromiter(map(float, characters.tobytes().replace(b"/", b" ").split()), float, len(starts))
    except ValueError:
        raise LayoutError from None
    values[np.isinf(values)] = np.nan
    is_real = np.zeros(len(starts), bool)
    is_real[np.searchsorted(starts, np.flatnonzero(characters == ord(".")), side="right") - 1] = True
    if is_second.any():
        at = np.flatnonzero(is_second)
        pairs = from_parts(values[at - 1], values[at], is_polar=is_polar)
        values = values.astype(complex)
        values[at - 1] = pairs
        values, starts, is_real = values[~is_second], starts[~is_second], is_real[~is_second]
    line_starts = np.append(0, ends[:-1] + 1)
    real_starts, id_starts = starts[is_real], starts[~is_real]
    first_real = np.minimum(
        np.append(real_starts, len(characters))[np.searchsorted(real_starts, line_starts)], ends
    )
    each["count"] = np.diff(np.searchsorted(real_starts, ends), prepend=0)
    each["ids"] = np.diff(np.searchsorted(id_starts, ends), prepend=0)
    each["leading"] = np.searchsorted(id_starts, first_real) - np.searchsorted(id_starts, line_starts)
    each["column"] = first_real - line_starts
    return values[is_real], values[~is_real].real.astype(np.int64), each


def _numbers_apart(original: Array, ends: Array) -> Array:
    """The text without its words and its carriage control, and with a blank wherever two numbers touch."""
    text = np.concatenate([original, np.full(5, _BLANK, np.uint8)])
    text[np.append(0, ends + 1)] = np.where(text[np.append(0, ends + 1)] == _NEWLINE, _NEWLINE, _BLANK)
    is_digit = text - np.uint8(ord("0")) < 10
    is_part = is_digit | (text == ord("."))
    is_sign = ((text == ord("-")) | (text == ord("+"))) & np.roll(is_part, -1)
    after_part = np.roll(is_part, 1)
    is_exponent = ((text == ord("E")) | (text == ord("D"))) & after_part & np.roll(is_sign, -1)
    is_slash = text == ord("/")
    # Arithmetic on the masks is several times faster than choosing by them. A D becomes an E.
    text += is_exponent & (text == ord("D"))
    is_kept = is_part | is_sign | is_slash | is_exponent | (text == _NEWLINE)
    text = text * is_kept + ~is_kept * np.uint8(_BLANK)
    touching = np.flatnonzero(is_sign & after_part)
    # An exponent of three digits has no room for its E.
    is_long = (
        is_digit[touching + 1] & is_digit[touching + 2] & is_digit[touching + 3] & ~is_part[touching + 4]
    )
    slashes = np.flatnonzero(is_slash)
    at = np.concatenate([touching, slashes, slashes + 1])
    added = np.concatenate([np.where(is_long, ord("E"), _BLANK), np.full(2 * len(slashes), _BLANK)])
    return np.insert(text, at, added) if len(at) else text


def _has(text: Array, word_starts: Array, ends: Array, words: Sequence[bytes]) -> Array:
    """Which lines have one of these at the start of a word."""
    found = np.zeros(len(ends), bool)
    for word in words:
        at = word_starts[word_starts < len(text) - len(word)]
        for offset, character in enumerate(word):
            at = at[text[at + offset] == character]
        found[np.searchsorted(ends, at)] = True
    return found
