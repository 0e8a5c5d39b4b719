"""Beams and an arch, in kN and m unless a model says otherwise. Stresses are in MPa."""

import numpy as np

from benchmarks.structures.mechanics import (
    Array,
    Fields,
    Values,
    bending_stiffness,
    fixed_end_forces,
    group,
    single,
    solve,
)


def girder(values: Values) -> Fields:
    """Five spans on settling supports: the bending stress at 55 stations."""
    span, spans, section_modulus = 12.0, 5, 3.0e-3
    load, rigidity = group(values, "q", spans), group(values, "EI", spans)
    element, fixed_end = bending_stiffness(span), fixed_end_forces(span)
    forces = np.zeros((*load.shape[:-1], 2 * spans + 2))
    stiffness = np.zeros((*forces.shape, 2 * spans + 2))
    ends = [slice(2 * index, 2 * index + 4) for index in range(spans)]
    for index, own in enumerate(ends):
        stiffness[..., own, own] += rigidity[..., index, None, None] * element
        forces[..., own] -= load[..., index, None] * fixed_end
    moved = np.zeros_like(forces)
    moved[..., ::2] = -group(values, "s", spans + 1)
    forces -= np.einsum("...ij,...j->...i", stiffness, moved)
    moved[..., 1::2] = solve(stiffness[..., 1::2, 1::2], forces[..., 1::2])
    at, moments = np.linspace(0, span, 11), []
    for index, own in enumerate(ends):
        end = rigidity[..., index, None] * (moved[..., own] @ element) + load[..., index, None] * fixed_end
        moments.append(-end[..., 1:2] + end[..., 0:1] * at - load[..., index, None] * at**2 / 2)
    return {"stress": np.concatenate(moments, axis=-1) / section_modulus / 1000}


def bracket(values: Values) -> Fields:
    """A tapered cantilever, in N and mm: the stress at 50 stations, of which the root always governs."""
    shear, pull, length, width, root_depth = single(values, "P", "N", "L", "b", "h")
    at = np.linspace(0, 1, 50)
    depth = root_depth * (1 - 0.3 * at)
    return {"stress": shear * length * (1 - at) * 6 / (width * depth**2) + pull / (width * depth)}


def arch(values: Values) -> Fields:
    """A two-hinged parabolic arch: the stress on both faces at 61 stations, in each of two load cases.

    A vehicle stands on the left half in the first, and on the right half in the second.
    """
    span, modulus, expansion = 30.0, 2.1e8, 1.2e-5
    dead, rise, depth, area = single(values, "G", "rise", "h", "A")
    inertia = area * (0.4 * depth) ** 2
    at = np.linspace(0, span, 61)
    height = 4 * rise * at * (span - at) / span**2
    slope = 4 * rise * (span - 2 * at) / span**2
    cosine = 1 / np.hypot(1, slope)
    length = (at[1] - at[0]) / cosine
    flexibility = (length * (height**2 / inertia + cosine**2 / area)).sum(axis=-1, keepdims=True)

    def stress(vehicle: Array, position: Array, warming: Array) -> Array:
        # The vehicle's weight is spread over 4 m.
        passed = (at - position + 2).clip(0, 4)
        reaction = dead * span / 2 + vehicle * (1 - position / span)
        shear = reaction - dead * at - vehicle * passed / 4
        simple = reaction * at - dead * at**2 / 2 - vehicle * passed / 4 * (at - position + 2 - passed / 2)
        spread = (length * simple * height / inertia).sum(axis=-1, keepdims=True)
        thrust = (spread + modulus * expansion * warming * span) / flexibility
        axial = -(thrust + shear * slope) * cosine / area
        bending = (simple - thrust * height) * depth / 2 / inertia
        return np.concatenate([axial - bending, axial + bending], axis=-1) / 1000

    return {
        "s1": stress(*single(values, "P1", "left", "T1")),
        "s2": stress(*single(values, "P2", "right", "T2")),
    }
