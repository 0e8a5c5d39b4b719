"""A short train crosses a simply supported railway bridge at speed. Units are kN, t, m and s.

Each bogie is a moving force. The deck has its first two bending modes, since the third lies above the 30 Hz
up to which ballast is checked.
"""

import numpy as np

from benchmarks.structures.mechanics import Array, Fields, Values, flat, group, single

SPAN, COACH, BOGIES = 20.0, 18.0, 6
WAVENUMBERS = np.pi * np.array([1, 2]) / SPAN
PLACES = SPAN * np.array([0.25, 0.5, 0.75])
STEP = 0.004
TIMES = STEP * np.arange(500)


def _modal_accelerations(force: Array, circular: Array, damping: Array) -> Array:
    """Of oscillators of unit mass that start at rest. It is exact for a force that is linear in each step."""
    pole = circular * (-damping + 1j * np.sqrt(1 - damping**2))
    decay = np.exp(pole * STEP)
    of_end = (decay - 1 - pole * STEP) / (pole**2 * STEP)
    of_start = (decay - 1) / pole - of_end
    duhamel, acceleration = np.zeros_like(pole), force.copy()
    for step in range(1, len(TIMES)):
        duhamel = decay * duhamel + of_start * force[..., step - 1] + of_end * force[..., step]
        acceleration[..., step] += (pole**2 * duhamel).imag / pole.imag
    return acceleration


def crossing(values: Values) -> Fields:
    """The deck's downward acceleration at midspan and both quarter points, at every second step: 250 times."""
    speed, rigidity, structure, ballast, damping = single(values, "v", "EI", "deck", "ballast", "zeta")
    mass, loads = structure + ballast, group(values, "P", BOGIES)
    force = np.zeros((*loads.shape[:-1], len(WAVENUMBERS), len(TIMES)))
    for bogie in range(BOGIES):
        # Every mode is zero at the supports, so a bogie that is off the span may stand on one.
        position = (speed * TIMES - bogie * COACH).clip(0, SPAN)
        force += loads[..., bogie, None, None] * np.sin(WAVENUMBERS[:, None] * position[..., None, :])
    circular = WAVENUMBERS**2 * np.sqrt(rigidity / mass)
    modal = _modal_accelerations(force / (mass[..., None] * SPAN / 2), circular, damping)
    return {"acceleration": flat(np.sin(np.outer(PLACES, WAVENUMBERS)) @ modal[..., ::2])}
