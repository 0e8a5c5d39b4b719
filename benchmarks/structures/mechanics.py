"""What several structures share: their inputs as arrays, a beam element, modes, and a nonlinear solver."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Values = Mapping[str, Any]
Fields = dict[str, Array]


def group(values: Values, name: str, count: int) -> Array:
    return np.stack([values[f"{name}{number + 1}"] for number in range(count)], axis=-1)


def single(values: Values, *names: str) -> list[Array]:
    """Each variable with a last axis of length 1, so that it broadcasts over places."""
    return [np.asarray(values[name], float)[..., None] for name in names]


def flat(field: Array, axes: int = 2) -> Array:
    """Join the last axes into one list of places."""
    return field.reshape(*field.shape[:-axes], -1)


def solve(stiffness: Array, load: Array) -> Array:
    return np.linalg.solve(stiffness, load[..., None])[..., 0]


def assemble(elongation: Array, stiffness: Array) -> Array:
    """The stiffness matrix of springs, where `elongation` has a row for each that maps the displacements to it."""
    return np.tensordot(stiffness, elongation[:, :, None] * elongation[:, None, :], 1)


def bending_stiffness(length: float) -> Array:
    """Of a beam with EI = 1, for the deflection and rotation of one end and then of the other."""
    scale = np.array([1, length, 1, length])
    unit = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    return unit * np.outer(scale, scale) / length**3


def fixed_end_forces(length: float) -> Array:
    """Under a uniform load of 1, in the order of `bending_stiffness`."""
    return np.array([length / 2, length**2 / 12, length / 2, -(length**2) / 12])


def truss_geometry(nodes: list[tuple[float, float]], bars: list[tuple[int, int]]) -> tuple[Array, Array]:
    """Each bar's elongation for a unit of each displacement, and its length."""
    elongation, lengths = np.zeros((len(bars), 2 * len(nodes))), np.zeros(len(bars))
    for bar, (start, end) in enumerate(bars):
        along = np.subtract(nodes[end], nodes[start])
        lengths[bar] = np.hypot(*along)
        elongation[bar, [2 * start, 2 * start + 1, 2 * end, 2 * end + 1]] = (
            np.r_[-along, along] / lengths[bar]
        )
    return elongation, lengths


def chain_modes(stiffness: Array, mass: Array) -> tuple[Array, Array]:
    """The circular frequencies and mass-normalised shapes (in columns) of masses in a row on springs."""
    count = stiffness.shape[-1]
    root = mass**-0.5
    matrix = assemble(np.eye(count) - np.eye(count, k=-1), stiffness)
    squares, shapes = np.linalg.eigh(matrix * root[..., :, None] * root[..., None, :])
    return np.sqrt(squares), shapes * root[..., :, None]


@dataclass(frozen=True)
class BilinearSprings:
    """Springs with the stiffness `inner` between two elongations, and `outer` beyond them."""

    inner: Any
    outer: Any
    lower: Any
    upper: Any

    def force(self, elongation: Array) -> Array:
        return self.outer * elongation + (self.inner - self.outer) * elongation.clip(self.lower, self.upper)

    def tangent(self, elongation: Array) -> Array:
        return np.where((self.lower <= elongation) & (elongation <= self.upper), self.inner, self.outer)

    def energy(self, elongation: Array) -> Array:
        within = elongation.clip(self.lower, self.upper)
        each = self.outer * elongation**2 / 2 + (self.inner - self.outer) * within * (elongation - within / 2)
        return each.sum(axis=-1)


def equilibrium(linear: Array, springs: BilinearSprings, elongation: Array, load: Array) -> Array:
    """The displacements of a linear structure with springs, by Newton's method.

    Plain Newton steps can cycle among kinks, so a step is halved until the potential energy falls.
    """

    def potential(moved: Array) -> Array:
        return springs.energy(moved @ elongation.T) + ((moved @ linear / 2 - load) * moved).sum(axis=-1)

    moved = np.zeros_like(load)
    for _ in range(100):
        stretched = moved @ elongation.T
        residual = load - moved @ linear - springs.force(stretched) @ elongation
        if (np.abs(residual).max(axis=-1) <= 1e-9 * np.abs(load).max(axis=-1)).all():
            return moved
        step = solve(linear + assemble(elongation, springs.tangent(stretched)), residual)
        before = potential(moved)
        while (rises := potential(moved + step) > before + 1e-10 * np.abs(before)).any():
            step = np.where(rises[..., None], step / 2, step)
        moved = moved + step
    raise ArithmeticError("Newton's method found no equilibrium.")
