"""Plane trusses."""

from functools import cache

import numpy as np

from benchmarks.structures.mechanics import (
    Array,
    BilinearSprings,
    Fields,
    Values,
    assemble,
    equilibrium,
    group,
    single,
    solve,
    truss_geometry,
)


@cache
def _warren(panels: int) -> tuple[Array, Array, Array, Array]:
    nodes = [(4.0 * i, 0.0) for i in range(panels + 1)] + [(4.0 * i + 2, 2.5) for i in range(panels)]
    top = panels + 1
    bars = [(i, i + 1) for i in range(panels)] + [(top + i, top + i + 1) for i in range(panels - 1)]
    bars += [(i + side, top + i) for i in range(panels) for side in (0, 1)]
    elongation, lengths = truss_geometry(nodes, bars)
    held = [0, 1, 2 * panels, 2 * panels + 1]
    elongation = np.delete(elongation, held, axis=1)
    loads = -np.delete(np.eye(2 * len(nodes))[2 * top + 1 :: 2], held, axis=1)
    forces = np.abs(elongation @ solve(assemble(elongation, 1 / lengths), loads.sum(axis=0)) / lengths)
    return elongation, lengths, loads, np.maximum(forces, 0.45 * forces.max())


def bridge(values: Values) -> Fields:
    """A Warren truss, sized so that most members are equally stressed: the stress in its 23 members."""
    elongation, lengths, loads, areas = _warren(6)
    stiffness = assemble(elongation, areas * group(values, "a", 23) / lengths)
    return {"stress": 100 * (solve(stiffness, group(values, "P", 6) @ loads) @ elongation.T) / lengths}


def tower(values: Values) -> Fields:
    """Two cross-braced storeys of bars that yield and harden, in N and mm: the strain in the 10 bars.

    The loads grow in proportion, and no bar is taken to unload or buckle.
    """
    nodes = [(3000.0 * side, 3500.0 * level) for level in range(3) for side in (0, 1)]
    storey = [(0, 2), (1, 3), (0, 3), (1, 2), (2, 3)]
    elongation, lengths = truss_geometry(nodes, [(a + up, b + up) for up in (0, 2) for a, b in storey])
    elongation = elongation[:, 4:]
    areas, modulus = np.array([900, 1400, 620, 620, 500, 500, 700, 400, 400, 500]), 210e3
    (hardening,) = single(values, "Et")
    yielding = group(values, "fy", 10) / modulus * lengths
    springs = BilinearSprings(modulus * areas / lengths, hardening * areas / lengths, -yielding, yielding)
    wind, weight = group(values, "H", 2), group(values, "V", 2)
    load = np.zeros((*wind.shape[:-1], 8))
    load[..., [0, 4]] = 1000 * wind
    load[..., [1, 5]] = load[..., [3, 7]] = -500 * weight
    return {"strain": equilibrium(np.zeros((8, 8)), springs, elongation, load) @ elongation.T / lengths}
