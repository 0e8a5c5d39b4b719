"""From an element's integration points to its corners, and from a beam's corners to its outer fibre."""

from functools import cache, lru_cache
from itertools import product

import numpy as np

from ..arrays import Floats
from ..deck.model import Section

_CUBE = np.array([(x, y, z) for z in (-1, 1) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))], float)
_WEDGE = np.array([(r, s, z) for z in (-1, 1) for r, s in ((0, 0), (1, 0), (0, 1))], float)
_TRILINEAR = list(product((0, 1), repeat=3))
_SERENDIPITY = [powers for powers in product((0, 1, 2), repeat=3) if powers.count(2) < 2]
_LINEAR_WEDGE = [powers for powers in _TRILINEAR if powers[:2] != (1, 1)]
_TWO, _THREE = (-(3**-0.5), 3**-0.5), (-(0.6**0.5), 0.0, 0.6**0.5)
_TRIANGLE = ((1 / 6, 1 / 6), (2 / 3, 1 / 6), (1 / 6, 2 / 3))
_POINTS_ON_A_RING = 48
_REACH_OF_A_CIRCLE = 1 - (1 - 0.5**0.5) / 3
"""A straight line through a round bar's 2 x 2 points gives the stress at this share of the radius, on both axes."""
FROM_S3_NODES = np.kron(0.5 + 0.5 * 1.8**0.5 * np.array([[1, -1], [-1, 1]]), np.eye(3))
"""For the .frd, CalculiX takes an S3's points to lie at 0.77 of the half thickness, and not 0.58. This undoes that."""


@lru_cache(maxsize=256)
def to_corners(points: int, section: Section) -> Floats | None:
    """The matrix that takes values at this many points to the corners."""
    if section.shape == "PIPE" and points == 16:
        return _fit(_pipe_points(section), _CUBE, _TRILINEAR)
    if section.shape == "BOX" and points == 32:
        return _fit(_box_points(section), _CUBE, _TRILINEAR)
    if points in (8, 50):  # A beam's further 42 points serve only to integrate plasticity.
        matrix = _fit([point[::-1] for point in product(_TWO, repeat=3)], _CUBE, _TRILINEAR)
        return np.pad(matrix, ((0, 0), (0, points - 8)))
    if points == 27:
        return _fit([point[::-1] for point in product(_THREE, repeat=3)], _CUBE, _SERENDIPITY)
    if points in (6, 9):
        levels = _TWO if points == 6 else _THREE
        return _fit([(r, s, z) for z in levels for r, s in _TRIANGLE], _WEDGE, _LINEAR_WEDGE)
    if points == 4:
        return np.eye(4) * 5**0.5 + (1 - 5**0.5) / 4
    return _fit([(0, 0, z) for z in _TWO], _WEDGE, [(0, 0, 0), (0, 0, 1)]) if points == 2 else None


def _fit(points: list[tuple[float, ...]], targets: Floats, terms: list[tuple[int, ...]]) -> Floats:
    def basis(where: Floats) -> Floats:
        values: Floats = np.prod(where[:, None, :] ** np.array(terms), axis=2)
        return values

    return basis(targets) @ np.linalg.pinv(basis(np.array(points, float)))


def _pipe_points(section: Section) -> list[tuple[float, ...]]:
    outer, wall = section.sizes[:2]
    radius = ((1 + (1 - wall / outer) ** 2) / 2) ** 0.5
    return [
        (x, radius * np.cos(angle), radius * np.sin(angle))
        for x in _TWO
        for angle in np.arange(8) * np.pi / 4
    ]


def _box_points(section: Section) -> list[tuple[float, ...]]:
    """Four to each wall, along the middle of its thickness."""
    a, b, t1, t2, t3, t4 = section.sizes[:6]
    y1, y2, z1, z2 = 1 - t4 / b, t2 / b - 1, 1 - t1 / a, t3 / a - 1
    corners = np.array([(y1, z1), (y2, z1), (y2, z2), (y1, z2), (y1, z1)])
    ring = [
        corners[wall] + (corners[wall + 1] - corners[wall]) * at / 4 for wall in range(4) for at in range(4)
    ]
    return [(x, *point) for x in _TWO for point in ring]


def is_round(section: Section) -> bool:
    return section.shape in ("CIRC", "PIPE")


@cache
def to_outer_fibre(shape: str, element_type: str) -> Floats:
    """The matrix that takes a round beam's corner values to a ring of points on its surface, at each end.

    The corners themselves miss the peak: a pipe's lie outside it, and a bar's lie at 45 degrees.
    """
    reach = 1.0 if shape == "PIPE" else _REACH_OF_A_CIRCLE if element_type.endswith("R") else 0.5**0.5
    angles = np.arange(_POINTS_ON_A_RING) * 2 * np.pi / _POINTS_ON_A_RING
    ring = np.array([(x, np.cos(angle) / reach, np.sin(angle) / reach) for x in (-1, 1) for angle in angles])
    return _fit(list(map(tuple, _CUBE)), ring, [powers for powers in _TRILINEAR if powers[1:] != (1, 1)])
