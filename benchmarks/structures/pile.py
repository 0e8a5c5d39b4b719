"""A mooring pile, a steel tube in five layers of clay that yields from the sea bed down. Units are kN and m.

The clay is a row of bilinear springs with Matlock's ultimate resistance. The pull grows steadily, so no spring
is taken to unload.
"""

from functools import cache

import numpy as np

from benchmarks.structures.mechanics import (
    Array,
    BilinearSprings,
    Fields,
    Values,
    bending_stiffness,
    equilibrium,
    group,
    single,
)

DIAMETER, MODULUS, SUBMERGED_WEIGHT, HARDENING = 0.914, 2.1e8, 8.0, 0.01
SPACING, NODES = 0.75, 25
DEPTHS = SPACING * np.arange(NODES)
LAYERS = np.searchsorted([2.0, 4.0, 7.0, 11.0], DEPTHS)


@cache
def _condensed() -> tuple[Array, Array]:
    """For the deflections alone: the stiffness with EI = 1, and the loads that stand for a unit moment on top."""
    full = np.zeros((2 * NODES, 2 * NODES))
    for start in range(0, 2 * NODES - 2, 2):
        full[start : start + 4, start : start + 4] += bending_stiffness(SPACING)
    carried = full[::2, 1::2] @ np.linalg.inv(full[1::2, 1::2])
    return full[::2, ::2] - carried @ full[1::2, ::2], carried[:, 0]


def _resistance(strength: Array, scour: Array) -> Array:
    """The force at which each node's spring yields. Scour takes away the clay above it, and that clay's weight."""
    cover = (DEPTHS - scour).clip(0)
    wedge = 3 * strength + SUBMERGED_WEIGHT * cover + 0.5 * strength * cover / DIAMETER
    length = (DEPTHS + SPACING / 2 - scour).clip(0, SPACING)
    length[..., -1] /= 2
    return np.minimum(wedge, 9 * strength) * DIAMETER * length


def pile(values: Values) -> Fields:
    """The bending stress in MPa at 25 depths, under a level pull at some height above the sea bed."""
    pull, height, scour, strain, wall = single(values, "H", "height", "scour", "eps50", "t")
    inertia = np.pi * (DIAMETER**4 - (DIAMETER - 2 * wall / 1000) ** 4) / 64
    rigidity = MODULUS * inertia
    # The elastic line meets Matlock's curve at half the resistance, where the deflection is 2.5 eps50 D.
    yielding = 5 * strain * DIAMETER
    # Dividing the clay and the load by EI lets all samples share one matrix for the pile.
    elastic = _resistance(group(values, "su", 5)[..., LAYERS], scour) / yielding / rigidity
    clay = BilinearSprings(elastic, HARDENING * elastic, -yielding, yielding)
    stiffness, couple = _condensed()
    load = pull * (np.eye(NODES)[0] + height * couple) / rigidity
    reaction = rigidity * clay.force(equilibrium(stiffness, clay, np.eye(NODES), load))
    moment = pull * (height + DEPTHS) - reaction @ (DEPTHS - DEPTHS[:, None]).clip(0)
    return {"stress": moment * DIAMETER / 2 / inertia / 1000}
