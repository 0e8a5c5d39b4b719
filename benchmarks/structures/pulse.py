"""A damped shear building of five storeys, whose ground moves by one cycle of a sine. Units are kN, t, m and s."""

import numpy as np

from benchmarks.structures.mechanics import Fields, Values, chain_modes, flat, group, single

STIFFNESS = np.array([150e3, 138e3, 117e3, 88e3, 50e3])
MASS, HEIGHT = 100.0, 3.2
TIMES = np.linspace(0.015, 1.5, 100)


def pulse(values: Values) -> Fields:
    """Each storey's drift, in per cent of its height, at 100 times, by Duhamel's integral for each mode."""
    mass = MASS * group(values, "m", 5)
    circular, shapes = chain_modes(STIFFNESS * group(values, "k", 5), mass)
    peak, period, damping = (each[..., None] for each in single(values, "a", "Tp", "zeta"))
    pole = circular[..., None] * (-damping + 1j * np.sqrt(1 - damping**2))
    forcing, until = 2 * np.pi / period, np.minimum(TIMES, period)
    at_end = np.exp(pole * (TIMES - until)) * (
        pole * np.sin(forcing * until) + forcing * np.cos(forcing * until)
    )
    integral = (forcing * np.exp(pole * TIMES) - at_end) / (pole**2 + forcing**2)
    participation = np.einsum("...i,...ij->...j", mass, shapes)[..., None]
    moved = shapes @ (-peak * participation * integral.imag / pole.imag)
    return {"drift": flat(100 * np.diff(moved, axis=-2, prepend=0) / HEIGHT)}
