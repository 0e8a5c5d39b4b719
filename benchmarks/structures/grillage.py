"""A grillage of four by four box beams, which carries two tall vessels on a barge. Units are kN and m.

It is held down at its corners, and the barge's twist lifts or lowers one of them. The vessels stand on the corners
of the middle bay at each end. Stops take their level forces, so the beams feel only weight and overturning.
"""

from functools import cache

import numpy as np

from benchmarks.structures.mechanics import (
    Array,
    Fields,
    Values,
    bending_stiffness,
    flat,
    group,
    single,
    solve,
)

BAYS, MODULUS, SHEAR_MODULUS = (3.0, 2.5), 2.1e8, 8.1e7
WIDTH = 0.2
DEPTHS = np.array([0.25, 0.2, 0.2, 0.25, 0.42, 0.25, 0.25, 0.42])
"""Of the four beams along x, then the four along y. Widths and depths are between the middles of the walls."""
CENTRES_OF_GRAVITY = np.array([5.0, 4.0])
CORNERS = [0, 9, 36, 45]
"""The unknowns are each joint's lift, its slope along x and its slope along y, and these are the corners' lifts."""


@cache
def _members() -> tuple[Array, Array, Array, Array]:
    """By beam and bay, the maps from the unknowns to the end forces for EI = 1 and to the torque for GJ = 1.

    Then each beam's stiffness in bending and in torsion.
    """
    joints = np.eye(48).reshape(4, 4, 3, 48)
    beams = np.concatenate([joints.swapaxes(0, 1), joints[:, :, [0, 2, 1]]])
    lengths = np.repeat(BAYS, 4)
    ends = np.concatenate([beams[:, :-1, :2], beams[:, 1:, :2]], axis=2)
    twists = np.diff(beams[:, :, 2], axis=1)
    forces = np.array([bending_stiffness(length) for length in lengths])[:, None] @ ends
    torques = twists / lengths[:, None, None]
    bending, torsion = np.einsum("bmai,bmaj->bij", ends, forces), np.einsum("bmi,bmj->bij", twists, torques)
    return forces, torques, bending, torsion


def _loads(values: Values) -> Array:
    """The accelerations are in units of gravity."""
    along, across, heave = (each[..., None] for each in single(values, "ax", "ay", "az"))
    weight, side = group(values, "W", 2), np.array([-0.5, 0.5])
    load = np.zeros((*weight.shape[:-1], 4, 4, 3))
    tipping = along * side[:, None] / BAYS[0] + across * side / BAYS[1]
    for vessel, height in enumerate(CENTRES_OF_GRAVITY):
        share = (1 + heave) / 4 + height * tipping
        load[..., 2 * vessel : 2 * vessel + 2, 1:3, 0] = -weight[..., vessel, None, None] * share
    return flat(load, 3)


def member_forces(values: Values) -> tuple[Array, Array]:
    """By beam and bay, the end forces in the order of `bending_stiffness`, and the torque."""
    forces, torques, bending, torsion = _members()
    wall = group(values, "t", 8) / 1000
    flexural = MODULUS * wall * DEPTHS**2 * (WIDTH / 2 + DEPTHS / 6)
    torsional = SHEAR_MODULUS * 2 * wall * (WIDTH * DEPTHS) ** 2 / (WIDTH + DEPTHS)
    stiffness = np.tensordot(flexural, bending, 1) + np.tensordot(torsional, torsion, 1)
    moved = single(values, "twist")[0] / 1000 * np.eye(48)[CORNERS[-1]]
    load = _loads(values) - np.einsum("...ij,...j->...i", stiffness, moved)
    free = np.delete(np.arange(48), CORNERS)
    moved[..., free] = solve(stiffness[..., free[:, None], free], load[..., free])
    return (
        flexural[..., None, None] * np.tensordot(moved, forces, (-1, -1)),
        torsional[..., None] * np.tensordot(moved, torques, (-1, -1)),
    )


def grillage(values: Values) -> Fields:
    """The von Mises stress in MPa at the top of both webs, at both ends of the 24 members."""
    end, torque = member_forces(values)
    wall, depth = group(values, "t", 8)[..., None, None] / 1000, DEPTHS[:, None, None]
    bending = end[..., 1::2] / (wall * depth * (WIDTH + depth / 3))
    shear = (torque[..., None] / WIDTH + end[..., :1] * np.array([-1, 1])) / (2 * wall * depth)
    return {"mises": flat(np.sqrt(bending[..., None] ** 2 + 3 * shear[..., None, :] ** 2), 4) / 1000}
