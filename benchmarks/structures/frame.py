"""A steel frame of four storeys and two bays under wind and gravity, in kN and m, with P-delta effects."""

from functools import cache

import numpy as np

from benchmarks.structures.mechanics import (
    Array,
    Fields,
    Values,
    assemble,
    bending_stiffness,
    fixed_end_forces,
    flat,
    group,
    single,
    solve,
)

STOREYS, HEIGHT, BAYS, MODULUS = 4, 3.6, (7.0, 6.0), 2.1e8
UNKNOWNS = STOREYS + 3 * (STOREYS + 1)
"""Each floor's sway, then each joint's rotation. Members do not stretch."""
# Area, second moment and section modulus, from the lowest storey up.
COLUMNS = np.array(
    [[131e-4, 19270e-8, 1380e-6]] + [[106e-4, 11260e-8, 938e-6]] * 2 + [[78e-4, 5700e-8, 570e-6]]
)
BEAMS = np.array([[23130e-8, 1160e-6]] * 2 + [[16270e-8, 904e-6]] * 2)


@cache
def _ends() -> tuple[Array, Array, Array]:
    """The maps from the unknowns to each storey's drift, and to the ends of each column and of each beam."""
    unit, still = np.eye(UNKNOWNS), np.zeros(UNKNOWNS)
    sway, turn = np.vstack([still, unit[:STOREYS]]), unit[STOREYS:].reshape(STOREYS + 1, 3, UNKNOWNS)
    columns = [
        [[-sway[up], turn[up, line], -sway[up + 1], turn[up + 1, line]] for line in range(3)]
        for up in range(STOREYS)
    ]
    beams = [
        [[still, turn[up + 1, bay], still, turn[up + 1, bay + 1]] for bay in range(2)]
        for up in range(STOREYS)
    ]
    return np.diff(sway, axis=0), np.array(columns), np.array(beams)


def _from_the_top(each_floor: Array, axis: int) -> Array:
    return np.flip(np.flip(each_floor, axis).cumsum(axis), axis)


def frame(values: Values) -> Fields:
    """The stress at both ends of each column, on its worse face, and at 9 stations of each beam."""
    drift, columns, beams = _ends()
    wind, dead, lean, footing = single(values, "W", "G", "lean", "footing")
    line_load = dead[..., None] + group(values, "Q", 8).reshape(*dead.shape[:-1], STOREYS, 2)
    column_size, beam_size = group(values, "c", STOREYS), group(values, "b", STOREYS)
    column_rigidity, beam_rigidity = MODULUS * COLUMNS[:, 1] * column_size, MODULUS * BEAMS[:, 0] * beam_size
    column_forces = bending_stiffness(HEIGHT) @ columns
    beam_forces = np.array([bending_stiffness(bay) for bay in BAYS]) @ beams
    fixed_end = line_load[..., None] * np.array([fixed_end_forces(bay) for bay in BAYS])
    weight = _from_the_top(line_load @ BAYS, -1)
    stiffness = (
        np.tensordot(column_rigidity, np.einsum("slai,slaj->sij", columns, column_forces), 1)
        + np.tensordot(beam_rigidity, np.einsum("slai,slaj->sij", beams, beam_forces), 1)
        + assemble(np.eye(UNKNOWNS)[STOREYS : STOREYS + 3], footing * np.ones(3))
        - assemble(drift, weight / HEIGHT)
    )
    storey_shear = wind * _from_the_top(np.array([0.8, 0.95, 1.05, 0.6]), -1) + lean * weight
    moved = solve(stiffness, storey_shear @ drift - np.tensordot(fixed_end, beams, 3))

    end = beam_rigidity[..., None, None] * np.tensordot(moved, beam_forces, (-1, -1)) + fixed_end
    at = np.outer(BAYS, np.linspace(0, 1, 9))
    beam_moment = -end[..., 1:2] + end[..., 0:1] * at - line_load[..., None] * at**2 / 2
    reactions = end[..., 0] @ np.eye(2, 3) + end[..., 2] @ np.eye(2, 3, k=1)
    axial = _from_the_top(reactions, -2) / (COLUMNS[:, 0] * column_size)[..., None]
    end_moment = np.tensordot(moved, column_forces[:, :, 1::2], (-1, -1)) * column_rigidity[..., None, None]
    column_stress = (
        np.abs(axial[..., None]) + np.abs(end_moment) / (COLUMNS[:, 2] * column_size)[..., None, None]
    )
    beam_stress = np.abs(beam_moment) / (BEAMS[:, 1] * beam_size)[..., None, None]
    return {"stress": np.concatenate([flat(column_stress, 3), flat(beam_stress, 3)], axis=-1) / 1000}
