"""Placeholders in cards of fixed-width fields, as Nastran and LS-DYNA read them.

A line with a bare `{{ x }}` can be meant in two ways: aligned as it looks in the template, or as it would
be once each placeholder had filled its field. Both are tried. The line is written if they agree or if only
one makes a valid card, and refused otherwise. Which field a number goes to never depends on its value.
"""

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

from orchestrator.errors import InputError
from orchestrator.solving.adapter import FixedWidth, Placeholder

from .numbers import is_number
from .placeholders import EITHER, MARK, Line, number_text

LABEL = "t"
"""The kind of a field that holds a name or a continuation mark, and never a value."""

_FEWEST_CHARACTERS = 7
_TAB_STOP = 8
_WORD = re.compile(r"-?&?[A-Za-z_][\w.-]*|=+")
_TOKEN = re.compile(rf"{MARK}|\t| +|[^ \t{MARK}]+")
_NUMBER_ENDING = re.compile(r"\.0*(?!\d)|[EeDd][+-]?\d|[+-]\d+(?![\d.])")


@dataclass(frozen=True)
class Layout:
    """The fields of one line."""

    widths: tuple[int, ...]
    kinds: str = ""
    """A letter for each field. Those beyond the last letter take either kind of number."""
    exponent: str = "E"

    @cached_property
    def edges(self) -> tuple[int, ...]:
        return (0, *accumulate(self.widths))

    def field_at(self, column: int) -> int:
        return bisect_right(self.edges, column) - 1

    def kind(self, field: int) -> str:
        return LABEL if field >= len(self.widths) else self.kinds[field : field + 1] or EITHER


@dataclass(frozen=True)
class _Item:
    """A placeholder or a run of literal characters, and the columns that it takes."""

    content: str | Placeholder
    start: int
    end: int


def write_fixed(line: Line, layout: Layout) -> str:
    """Write a line whose fields are told apart by their columns."""
    filled = list(_place(line, layout, as_it_looks=False))
    looks = list(_place(line, layout, as_it_looks=True))
    if filled == looks and not line.pasted and all(isinstance(slot.value, FixedWidth) for slot in line.slots):
        if not _slots_fit(filled, layout):
            raise _error(line, layout, filled, "a value does not lie alone within one data field")
        return _write(filled, layout)
    by_filling = _fields(filled, layout, line) if _slots_fit(filled, layout) else None
    by_looks = _fields(looks, layout, line)
    looks_fit = by_looks is not None and _slots_fit(looks, layout)
    if not looks_fit and not _may_be_meant(looks, filled, layout):
        by_looks = None
    if by_filling is not None and by_looks not in (None, by_filling):
        raise _error(line, layout, filled, "it gives one card as it looks, and another once it is filled")
    if looks_fit:
        return _write(looks, layout)
    if by_filling is None or _has_number_ending(line):
        raise _error(line, layout, filled, "its values would not fall into the card's fields")
    return _write(filled, layout)


def write_separated(line: Line, layout: Layout, longest: int) -> str:
    """Write a line whose fields are separated by commas. The solvers still limit each field's width."""
    cells = line.text.split(",")
    for cell, width in zip(cells, layout.widths, strict=False) if line.pasted else ():
        if is_number(cell.strip()) and len(cell.strip()) > width:
            raise InputError(
                f"{line.pasted}: this text holds {cell.strip()}, which is longer than its field of {width} "
                "columns. Give each value a placeholder of its own."
            )
    places = [index for index, cell in enumerate(cells) if MARK in cell]
    for index in places:
        if cells[index].strip() != MARK:
            raise InputError(
                f"{line.where}: a placeholder shares its field with other characters. "
                "Put the whole value inside the braces, as in {{ 1000 * x }}."
            )
        if layout.kind(index) == LABEL:
            raise InputError(f"{line.where}: field {index + 1} of this line cannot hold a value.")
        cells[index] = ""
    room = longest - len(",".join(cells).rstrip())
    slots = dict(zip(places, line.slots, strict=True))
    # Integers and words cannot give up digits, so the reals share what they leave.
    for index in sorted(places, key=lambda index: _is_real(slots[index])):
        slot, width = slots.pop(index), layout.widths[index]
        if isinstance(slot.value, FixedWidth):
            width = min(width, slot.value.width)
        if _is_real(slot):
            width = min(width, max(room // (len(slots) + 1), _FEWEST_CHARACTERS))
        cells[index] = number_text(slot, width, layout.kind(index), layout.exponent)
        room -= len(cells[index])
    if places and room < 0:
        raise InputError(
            f"{line.where}: once filled, this line is longer than the {longest} columns that the solver "
            "reads. Remove its blanks, or write it in fixed fields."
        )
    return ",".join(cells)


def _is_real(slot: Placeholder) -> bool:
    return isinstance(slot.value.value if isinstance(slot.value, FixedWidth) else slot.value, float)


def _place(line: Line, layout: Layout, *, as_it_looks: bool) -> Iterator[_Item]:
    """The line's items, in their columns either as the template looks or once it is filled."""
    slots = iter(line.slots)
    column, slot_end = 0, None
    for token in _TOKEN.findall(line.text):
        if token == MARK:
            slot = next(slots)
            end = column + _columns_taken(slot, column, layout, as_it_looks)
            yield _Item(slot, column, end)
            column = slot_end = end
        elif token == "\t":
            closes_slot = not as_it_looks and slot_end in layout.edges
            column = slot_end if closes_slot and slot_end else (column // _TAB_STOP + 1) * _TAB_STOP
            slot_end = None
        else:
            if not token.isspace():
                yield _Item(token, column, column + len(token))
                slot_end = None
            column += len(token)


def _columns_taken(slot: Placeholder, column: int, layout: Layout, as_it_looks: bool) -> int:
    if isinstance(slot.value, FixedWidth):
        return slot.value.width
    field = layout.field_at(column)
    if as_it_looks or field >= len(layout.widths):
        return slot.width
    return layout.edges[field + 1] - column


def _may_be_meant(looks: list[_Item], filled: list[_Item], layout: Layout) -> bool:
    """Whether a line whose placeholders spill out of their fields could still be meant as it looks."""
    is_crowded = any(layout.field_at(a.end - 1) == layout.field_at(b.start) for a, b in pairwise(looks))
    is_flush = all(item.start in layout.edges or item.end in layout.edges for item in filled)
    if (is_crowded and is_flush) or (_is_aligned(filled, layout) and _is_misaligned(looks, filled, layout)):
        return False
    return any(_is_unsized(item, layout) for item in filled)


def _is_aligned(items: list[_Item], layout: Layout) -> bool:
    """Whether the data all stand at the left of their fields, or all at the right."""
    data = [item for item in items if layout.kind(layout.field_at(item.start)) != LABEL]
    return all(item.start in layout.edges for item in data) or all(item.end in layout.edges for item in data)


def _is_misaligned(looks: list[_Item], filled: list[_Item], layout: Layout) -> bool:
    """Whether all the literals that a placeholder shifts lie away from the fields' edges in the template."""
    pushed = [seen for seen, item in zip(looks, filled, strict=True) if seen != item]
    literals = [item for item in pushed if isinstance(item.content, str)]
    # One column in from the left is how Patran writes its numbers.
    edges = set(layout.edges)
    return bool(literals) and not any({item.start, item.start - 1, item.end} & edges for item in literals)


def _is_unsized(item: _Item, layout: Layout) -> bool:
    """Whether the template leaves the item's width open. Text that fills its field has been sized."""
    if isinstance(item.content, str):
        return False
    value = item.content.value
    if isinstance(value, FixedWidth):
        return False
    return not isinstance(value, str) or len(value) < item.end - item.start or item.start not in layout.edges


def _slots_fit(items: list[_Item], layout: Layout) -> bool:
    """Whether each placeholder has one data field to itself."""
    spans = [range(layout.field_at(item.start), layout.field_at(item.end - 1) + 1) for item in items]
    return all(
        len(span) == 1 and layout.kind(span[0]) != LABEL and sum(span[0] in other for other in spans) == 1
        for item, span in zip(items, spans, strict=True)
        if isinstance(item.content, Placeholder)
    )


def _fields(items: list[_Item], layout: Layout, line: Line) -> dict[int, str] | None:
    """What each data field would hold, or None if that would not be a valid card."""
    fields: dict[int, str] = {}
    for item in items:
        first, last = layout.field_at(item.start), layout.field_at(item.end - 1)
        if isinstance(item.content, Placeholder):
            right_aligned = item.end in layout.edges and item.start not in layout.edges
            parts = {last if right_aligned else first: MARK}
        else:
            packed = item.end in layout.edges or (item.start in layout.edges and not line.pasted)
            if first != last and not packed and layout.kind(last) != LABEL:
                return None
            cuts = [0, *(edge - item.start for edge in layout.edges[first + 1 : last + 1]), None]
            parts = {first + n: item.content[cuts[n] : cuts[n + 1]] for n in range(last - first + 1)}
        for field, text in parts.items():
            if layout.kind(field) == LABEL:
                if text == MARK or (field > 0 and is_number(text) and text[0] != "+"):
                    return None
            elif field in fields or not (text == MARK or is_number(text) or _WORD.fullmatch(text)):
                return None
            else:
                fields[field] = text
    return fields


def _has_number_ending(line: Line) -> bool:
    """Whether a bare placeholder runs into something like `.0` or `E6`, which is not the next field."""
    return any(
        _NUMBER_ENDING.match(after) and isinstance(slot.value, int | float)
        for slot, after in zip(line.slots, line.text.split(MARK)[1:], strict=True)
    )


def _write(items: list[_Item], layout: Layout) -> str:
    text = ""
    for item in items:
        if isinstance(item.content, str):
            text = text.ljust(item.start) + item.content
            continue
        field = layout.field_at(item.start)
        sized = isinstance(item.content.value, FixedWidth)
        start, end = (item.start, item.end) if sized else layout.edges[field : field + 2]
        padded = item.content.value
        if isinstance(padded, str) and padded != padded.strip() and len(padded) > end - start:
            raise InputError(
                f"{item.content.where}: '{padded}' is wider than its field. Give each value a placeholder "
                f"of its own, as in {{{{ x | field({end - start}) }}}}."
            )
        value = number_text(item.content, end - start, layout.kind(field), layout.exponent)
        text = text.ljust(start) + (value.rjust(end - start) if is_number(value) else value)
    return text


def _error(line: Line, layout: Layout, items: list[_Item], reason: str) -> InputError:
    first = next((item.start for item in items if isinstance(item.content, Placeholder)), 0)
    width = layout.widths[min(layout.field_at(first), len(layout.widths) - 1)]
    starts = [edge + 1 for field, edge in enumerate(layout.edges) if layout.kind(field) != LABEL]
    tabs = ", with blanks in place of the tabs" if "\t" in line.text else ""
    return InputError(
        f"{line.where}: this line cannot be filled safely: {reason}. Its data fields start in columns "
        f"{', '.join(map(str, starts))}. Write each value as {{{{ x | field({width}) }}}}, which stands for "
        f"exactly {width} columns{tabs}; or separate the fields with commas."
    )
