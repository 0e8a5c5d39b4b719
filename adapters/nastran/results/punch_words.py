"""The words of a punch file's records, which come in the order of Nastran's item codes."""

from collections.abc import Iterator

import numpy as np

from ...common.numbers import real
from .elements import column_count, element_tables, repeated
from .tables import CENTRE, NO_CORNER, Array, Family, Labels, LayoutError, Table, from_parts, taken

_SHELL_CORNERS = {64: 4, 70: 3, 75: 3, 82: 4, 144: 4}
_SOLID_CORNERS = {39: 4, 67: 8, 68: 6, 255: 5}
_ELEMENT_TYPES = {
    Family.ROD: (1, 3, 10),
    Family.SPRING: (11, 12, 13, 14),
    Family.BUSH: (102,),
    Family.FASTENER: (126,),
    Family.WELD: (117, 118, 119, 200),
    Family.PANEL: (4,),
    Family.BAR: (34,),
    Family.BAR_STATIONS: (100,),
    Family.BEAM: (2,),
    Family.SHELL: (33, 74, 227, 228, *_SHELL_CORNERS),
    Family.PLY: (95, 96, 97, 98, 232, 233),
    Family.SOLID: tuple(_SOLID_CORNERS),
    Family.NONLINEAR_ROD: (87, 89, 92),
    Family.NONLINEAR_SHELL: (88, 90),
}
FAMILIES = {code: family for family, codes in _ELEMENT_TYPES.items() for code in codes}
# The words that are not margins of safety, counted through one point's stresses.
_KEPT = {
    Family.ROD: [0, 2],
    Family.PANEL: [0, 1],
    Family.BAR: [*range(7), *range(8, 14)],
    Family.BAR_STATIONS: [*range(8)],
}
_BEAM_STATIONS = 11
_SOLID_POINT = 21
_SOLID_WORDS = [1, 9, 15, 2, 10, 16, 8]
"""Where a point has xx, yy, zz, xy, yz, zx and the von Mises stress."""


def numbers_of(words: Array) -> Array:
    """Raises LayoutError if a word is blank or is no number."""
    try:
        return words.astype(float)
    except ValueError:
        pass
    try:
        return np.array([real(word.decode().strip()) for word in words.ravel()]).reshape(words.shape)
    except ValueError:
        raise LayoutError from None


def first_words(words: Array, count: int) -> Array:
    """A record must end with the line that holds its last word."""
    if not 0 <= words.shape[1] - count < 3 or any(
        word.strip() for word in np.unique(words[:, count:]).tolist()
    ):
        raise LayoutError
    return words[:, :count]


def halves(words: Array, count: int, *, is_polar: bool) -> Array:
    """Complex numbers whose first parts all come before their second parts."""
    numbers = numbers_of(first_words(words, 2 * count))
    return from_parts(numbers[:, :count], numbers[:, count:], is_polar=is_polar)


def complex_elements(
    result: str, code: int, labels: Labels, words: Array, *, is_polar: bool
) -> Iterator[Table]:
    family = FAMILIES[code]
    if family in (Family.ROD, Family.SPRING):
        parts = numbers_of(first_words(words, 2 * column_count(result, family)))
        numbers = from_parts(parts[:, ::2], parts[:, 1::2], is_polar=is_polar)
    elif family in (Family.BUSH, Family.FASTENER):
        numbers = halves(words, 6, is_polar=is_polar)
    elif family in (Family.BAR, Family.WELD) and result == "force":
        numbers = halves(words, 8, is_polar=is_polar)
    else:
        raise LayoutError
    return element_tables(result, family, labels, numbers)


def real_elements(
    result: str, code: int, labels: Labels, words: Array, *, has_mises: bool
) -> Iterator[Table]:
    family = FAMILIES[code]
    count = column_count(result, family)
    if family is Family.BEAM:
        labels, numbers = _beams(labels, words, 9 if result == "force" else 10, count)
    elif family is Family.SOLID:
        labels, points = _corners(labels, words[:, 3:], _SOLID_CORNERS[code], _SOLID_POINT)
        numbers = numbers_of(points[:, _SOLID_WORDS])
    elif family in (Family.SHELL, Family.NONLINEAR_SHELL):
        labels, numbers = _shells(labels, words, code, count, 1 if result == "force" else 2)
    elif family is Family.PLY:
        numbers = numbers_of(first_words(words, count + 2))
        labels, numbers = {**labels, "ply": numbers[:, 0].astype(int)}, numbers[:, 1:]
    elif result != "force" and family in _KEPT:
        numbers = numbers_of(first_words(words, _KEPT[family][-1] + 2)[:, _KEPT[family]])
    else:
        numbers = numbers_of(first_words(words, 8 if family in (Family.BAR, Family.WELD) else count))
    return element_tables(result, family, labels, numbers, has_mises=has_mises)


def _beams(labels: Labels, words: Array, size: int, count: int) -> tuple[Labels, Array]:
    stations = first_words(words, _BEAM_STATIONS * size).reshape(-1, size)
    grids, distances = numbers_of(stations[:, :2]).T
    # Stations that the property does not ask for are punched as zeros.
    is_used = (grids != 0) | (distances != 0)
    labels = {**repeated(labels, _BEAM_STATIONS), "corner": np.where(grids, grids, NO_CORNER).astype(int)}
    return taken(labels, is_used), numbers_of(stations[is_used, 1 : 1 + count])


def _corners(labels: Labels, words: Array, corners: int, size: int) -> tuple[Labels, Array]:
    """The centre comes first. Each point starts with its node."""
    points = first_words(words, (1 + corners) * size).reshape(len(words), -1, size)
    nodes = np.insert(numbers_of(points[:, 1:, 0]).astype(int), 0, CENTRE, axis=1)
    return repeated(labels, 1 + corners, corner=nodes), points.reshape(-1, size)


def _shells(labels: Labels, words: Array, code: int, count: int, fibres: int) -> tuple[Labels, Array]:
    if code in _SHELL_CORNERS:
        labels, points = _corners(labels, words[:, 1:], _SHELL_CORNERS[code], 1 + count * fibres)
        points = points[:, 1:]
    else:
        labels, points = repeated(labels, 1, corner=np.array(CENTRE)), first_words(words, count * fibres)
    if fibres > 1:
        labels = repeated(labels, fibres, fibre=np.arange(1, 1 + fibres))
    return labels, numbers_of(points.reshape(-1, count))
