"""A corroded plate, clamped all round, with a thickness for each of 4 by 4 zones. Units are N and mm.

Each zone is one bicubic Hermite element (Bogner, Fox and Schmit), whose shapes are products of a beam's.
"""

from functools import cache

import numpy as np
from numpy.polynomial import legendre, polynomial

from benchmarks.structures.mechanics import Array, Fields, Values, flat, group, single, solve

SIDES = (1000.0, 900.0)
POISSON = 0.3
ELASTICITY = np.array([[1, POISSON, 0], [POISSON, 1, 0], [0, 0, (1 - POISSON) / 2]]) / (1 - POISSON**2)
"""For a modulus of 1, since the stresses do not depend on it."""


def _beam_shapes(side: float, at: Array, derivative: int) -> Array:
    """(element, point, unknown) of a clamped beam of four elements, with `at` from 0 to 1 in each."""
    cubics = np.array([[1, 0, -3, 2], [0, 1, -2, 1], [0, 0, 3, -2], [0, 0, -1, 1]]).T
    own = polynomial.polyval(at, polynomial.polyder(cubics, derivative)).T / (side / 4) ** derivative
    return np.stack([own @ np.eye(4, 10, k=2 * element)[:, 2:-2] for element in range(4)])


def _shapes(at: Array, along_x: int, along_y: int) -> Array:
    """(zone, point, unknown) of a derivative of the deflection."""
    return np.kron(_beam_shapes(SIDES[0], at, along_x), _beam_shapes(SIDES[1], at, along_y))


def _curvatures(at: Array) -> Array:
    return np.stack([_shapes(at, 2, 0), _shapes(at, 0, 2), 2 * _shapes(at, 1, 1)], axis=2)


@cache
def _matrices() -> tuple[Array, Array, Array]:
    points, weights = legendre.leggauss(4)
    at, areas = (points + 1) / 2, np.kron(weights, weights) * SIDES[0] * SIDES[1] / 64
    curvatures, deflection = _curvatures(at), _shapes(at, 0, 0)
    stiffness = np.einsum("p,zpai,zpaj->zij", areas, curvatures, ELASTICITY @ curvatures) / 12
    across, ones = (np.arange(4)[:, None] + at) / 2 - 1, np.ones((4, 4))
    pressures = np.stack([np.kron(ones, ones), np.kron(across, ones), np.kron(ones, across)])
    loads = np.einsum("p,kzp,zpi->ki", areas, pressures, deflection)
    return stiffness, loads, ELASTICITY @ _curvatures(np.linspace(0, 1, 3)) / 2


def plate(values: Values) -> Fields:
    """The von Mises stress on the surface, at 9 points of each zone, under a pressure that slopes both ways."""
    stiffness, loads, stress = _matrices()
    thickness = group(values, "t", 16)
    load = np.concatenate(single(values, "p", "px", "py"), axis=-1) @ loads
    moved = solve(np.tensordot(thickness**3, stiffness, 1), load)
    sx, sy, shear = np.moveaxis(np.tensordot(moved, stress, (-1, -1)), -1, 0) * thickness[..., None]
    return {"mises": flat(np.sqrt(sx**2 - sx * sy + sy**2 + 3 * shear**2))}
