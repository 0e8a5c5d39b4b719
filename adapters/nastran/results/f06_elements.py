"""The layouts of an F06's element tables, in SORT1 and SORT2."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .elements import column_count, element_tables, failure_tables
from .f06_lines import Lines, within
from .tables import (
    CENTRE,
    FAILURE_RESULTS,
    NO_CORNER,
    Array,
    Family,
    Labels,
    LayoutError,
    Table,
    carried,
    taken,
)

_SIDE_BY_SIDE = (
    *(Family.ROD, Family.SPRING, Family.BUSH, Family.FASTENER, Family.PANEL, Family.MEMBRANE),
    *(Family.BAR_STATIONS, Family.NONLINEAR_ROD, Family.NONLINEAR_SPRING),
)
_TIME_COLUMN = 9
"""In SORT2, a line that continues the same time is indented further than this."""
_BOND_COLUMN = 88
"""To the right of this column stands the worst value of the whole element."""


@dataclass(frozen=True)
class Layout:
    """One kind of table. In SORT2 the heading names the node or element, and the lines start with the time."""

    result: str
    family: Family
    header: str
    is_sort2: bool
    is_complex: bool

    @property
    def is_polar(self) -> bool:
        return "MAGNITUDE/PHASE" in self.header

    @property
    def count(self) -> int:
        return column_count(self.result, self.family, is_complex=self.is_complex)

    def paired(self, lines: Lines) -> Lines:
        return lines.in_pairs(is_polar=self.is_polar) if self.is_complex else lines


def read_elements(layout: Layout, lines: Lines) -> Iterator[Table]:
    if layout.result in FAILURE_RESULTS:
        return _failures(layout, _stacked(layout, lines))
    if layout.family in _SIDE_BY_SIDE:
        labels, numbers = _side_by_side(layout, layout.paired(lines))
    else:
        labels, numbers = _STACKED[layout.family](layout, _stacked(layout, lines))
    return element_tables(layout.result, layout.family, labels, numbers, has_mises="MISES" in layout.header)


def _side_by_side(layout: Layout, lines: Lines) -> tuple[Labels, Array]:
    """Elements of one line each, of which several may share a line."""
    size = layout.count + layout.is_sort2
    groups, rest = np.divmod(lines["count"], size)
    if rest.any() or (lines["ids"] != (0 if layout.is_sort2 else groups)).any():
        raise LayoutError
    each, index = lines.take(np.arange(len(groups)).repeat(groups)), within(groups)
    numbers = lines.reals[(each["first"] + size * index)[:, None] + np.arange(size)]
    if layout.is_sort2:
        return {**each.state, "time": numbers[:, 0].real}, numbers[:, 1:]
    return {**each.state, "element": each.id(index)}, numbers


def _stacked(layout: Layout, lines: Lines) -> Lines:
    """The lines with reals, of elements whose first line alone has their number, or in SORT2 the time.

    They are labelled with their element and their corner, and `point` counts them through each corner.
    """
    if layout.is_sort2:
        starts = (lines["count"] > 0) & (lines["leading"] == 0) & (lines["column"] <= _TIME_COLUMN)
        lines, times = lines.without_first(starts)
        state = {"time": carried(times, starts)}
        used = np.zeros(len(starts), int)
    else:
        starts = (lines["leading"] > 0) & _names_element(layout, lines)
        state = {"element": carried(lines.id(), starts)}
        used = starts.astype(int)
    has_reals = lines["count"] > 0
    names_corner = has_reals & (lines["is_central"] | (lines["leading"] > used))
    corners = np.where(names_corner, np.where(lines["is_central"], CENTRE, lines.id(used)), NO_CORNER)
    state["corner"] = carried(corners, starts | names_corner)
    each = {**lines.each, "group": np.cumsum(starts | names_corner), "names_corner": names_corner}
    lines = layout.paired(replace(lines, each=each, state={**lines.state, **state}).take(has_reals))
    return replace(lines, each={**lines.each, "point": within(np.bincount(lines["group"]))})


def _names_element(layout: Layout, lines: Lines) -> Array | bool:
    """Whether a line's first integer is an element's number, and not a corner's or a ply's."""
    if layout.family is Family.BAR or not (
        re.search("GRID|LOCATION", layout.header) or layout.family is Family.PLY
    ):
        return True
    is_mystran_force = layout.result == "force" and "LOCATION" in layout.header
    return (
        (lines["count"] == 0)
        | (lines["leading"] > 1)
        | lines["is_central"]
        | (is_mystran_force & ~lines["is_corner"])
    )


def _in_groups(lines: Lines, size: int) -> list[Lines]:
    """The first lines of all the groups, then their second lines, and so on."""
    total = len(lines["count"])
    if total % size or (lines["point"] % size != np.arange(total) % size).any():
        raise LayoutError
    return [lines.take(np.arange(index, total, size)) for index in range(size)]


def _without_corner(labels: Labels) -> Labels:
    return {name: label for name, label in labels.items() if name != "corner"}


def _at_centre(labels: Labels) -> Labels:
    return {**labels, "corner": np.maximum(labels["corner"], CENTRE)}


def _bar(layout: Layout, lines: Lines) -> tuple[Labels, Array]:
    counts = (8,) if layout.result == "force" else (5, 4) if layout.is_complex else (7, 6)
    parts = _in_groups(lines, len(counts))
    return _without_corner(parts[0].state), np.hstack([*map(Lines.numbers, parts, counts)])


def _beam(layout: Layout, lines: Lines) -> tuple[Labels, Array]:
    is_at_node = lines["names_corner"] & (lines.state["corner"] > 0)
    corners = np.where(is_at_node, lines.state["corner"], NO_CORNER)
    return {**lines.state, "corner": corners}, lines.numbers(layout.count)


def _ply(layout: Layout, lines: Lines) -> tuple[Labels, Array]:
    if not lines["names_corner"].all():
        raise LayoutError
    return {**_without_corner(lines.state), "ply": lines.state["corner"]}, lines.numbers(
        layout.count, exactly=False
    )


def _shell(layout: Layout, lines: Lines) -> tuple[Labels, Array]:
    fibres = {} if layout.result == "force" else {"fibre": lines["point"] % 2 + 1}
    return {**_at_centre(lines.state), **fibres}, lines.numbers(layout.count, exactly=False)


def _solid(layout: Layout, lines: Lines) -> tuple[Labels, Array]:
    """MYSTRAN has one line for a point. The others have three, each with a normal, a shear and a principal stress."""
    if "PRINCIPAL" not in layout.header:
        return lines.state, lines.numbers(
            7 if "MISES" in layout.header and not layout.is_complex else 6, exactly=False
        )
    parts = _in_groups(lines, 3)
    pairs = np.stack([part.numbers(3, exactly=False)[:, :2] for part in parts], axis=2).reshape(-1, 6)
    return parts[0].state, np.column_stack([pairs, lines.reals[parts[0]["first"] + parts[0]["count"] - 1]])


def _nonlinear(layout: Layout, lines: Lines) -> tuple[Labels, Array]:
    """Each point has two lines. A shell in plane stress leaves its Z column blank."""
    upper, lower = _in_groups(lines, 2)
    if layout.family is Family.NONLINEAR_SHELL:
        labels: Labels = {**_at_centre(upper.state), "fibre": upper["point"] // 2 % 2 + 1}
        return labels, np.hstack([_with_blank(upper, 8, 3), _with_blank(lower, 4, 2)])
    labels = (
        _without_corner(upper.state) if layout.family is Family.NONLINEAR_BUSH else _at_centre(upper.state)
    )
    return labels, np.hstack([upper.numbers(9), lower.numbers(layout.count - 9)])


def _with_blank(lines: Lines, count: int, blank: int) -> Array:
    numbers, is_short = np.zeros((len(lines["count"]), count)), lines["count"] == count - 1
    numbers[is_short] = np.insert(lines.take(is_short).numbers(count - 1), blank, 0, axis=1)
    numbers[~is_short] = lines.take(~is_short).numbers(count)
    return numbers


def _failures(layout: Layout, lines: Lines) -> Iterator[Table]:
    """Below each ply's line may stand one for its bond to the next."""
    values, is_ply = lines.numbers(1, exactly=False)[:, 0], lines["names_corner"]
    is_bond = ~is_ply & (lines["column"] < _BOND_COLUMN)
    bonds = np.full(is_ply.sum(), np.nan)
    bonds[np.cumsum(is_ply)[is_bond] - 1] = np.nan_to_num(values[is_bond], nan=np.inf)
    labels = taken({**_without_corner(lines.state), "ply": lines.state["corner"]}, is_ply)
    return failure_tables(layout.result, labels, values[is_ply], bonds)


_STACKED = {
    **dict.fromkeys([Family.NONLINEAR_BUSH, Family.NONLINEAR_SHELL, Family.NONLINEAR_SOLID], _nonlinear),
    Family.BAR: _bar,
    Family.WELD: _bar,
    Family.BEAM: _beam,
    Family.PLY: _ply,
    Family.SHELL: _shell,
    Family.SOLID: _solid,
}
