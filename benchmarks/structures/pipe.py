"""A pipe with three legs at right angles, built in at one end and loaded at the other. Units are N and mm."""

import numpy as np

from benchmarks.structures.mechanics import Fields, Values, flat, group, single

LEGS = (900.0, 700.0, 600.0)
"""Their lengths, along x, y and z in turn."""
DIAMETERS = (114.3, 101.6, 88.9)


def pipe(values: Values) -> Fields:
    """The von Mises stress on the outside, at 24 angles and 6 stations of each leg."""
    force, couple, walls = group(values, "F", 3), group(values, "M", 3), group(values, "t", 3)
    pressure = single(values, "p")[0][..., None]
    angle = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    stresses = []
    for leg, diameter in enumerate(DIAMETERS):
        wall = walls[..., leg, None, None]
        bore = diameter - 2 * wall
        area, modulus = np.pi * (diameter**2 - bore**2) / 4, np.pi * (diameter**4 - bore**4) / (32 * diameter)
        arm = np.tile(np.where(np.arange(3) >= leg, LEGS, 0), (6, 1))
        arm[:, leg] *= np.linspace(1, 0, 6)
        moment = couple[..., None, :] + np.cross(arm, force[..., None, :])
        torque, first, second = (moment[..., (leg + turn) % 3, None] for turn in range(3))
        pull, across, up = (force[..., (leg + turn) % 3, None, None] for turn in range(3))
        hoop = pressure * np.pi * bore**2 / 2 / area
        axial = hoop / 2 + pull / area + (first * np.sin(angle) - second * np.cos(angle)) / modulus
        shear = torque / (2 * modulus) + 2 * (up * np.cos(angle) - across * np.sin(angle)) / area
        stresses.append(flat(np.sqrt(axial**2 - axial * hoop + hoop**2 + 3 * shear**2)))
    return {"mises": np.concatenate(stresses, axis=-1)}
