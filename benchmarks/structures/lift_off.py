"""A beam pinned at its ends, over five bearings that only push. Units are kN and m.

Each bearing is set too high or too low, so the beam reaches some only under load, and lifts off others.
"""

import numpy as np

from benchmarks.structures.mechanics import BilinearSprings, Fields, Values, equilibrium, group, single

LENGTH, RIGIDITY, SECTION_MODULUS = 18.0, 17500.0, 557e-6
STATIONS = np.linspace(0, LENGTH, 73)
BEARINGS, MIDSPANS = np.arange(12, 72, 12), np.arange(6, 72, 12)


def lift_off(values: Values) -> Fields:
    """The bending stress in MPa at 73 stations, under the beam's weight and a load amid each of the six spans."""
    near, far = np.minimum.outer(STATIONS, STATIONS), LENGTH - np.maximum.outer(STATIONS, STATIONS)
    moment = near * far / LENGTH
    deflection = moment * (LENGTH**2 - near**2 - far**2) / (6 * RIGIDITY)
    weight, bearing = single(values, "G", "k")
    load = weight * np.full(len(STATIONS), STATIONS[1])
    load[..., MIDSPANS] += group(values, "P", 6)
    gap = group(values, "gap", 5) / 1000
    stiffness = np.linalg.inv(deflection[np.ix_(BEARINGS, BEARINGS)])
    bearings = BilinearSprings(bearing, 0.0, 0.0, np.inf)
    # The unknowns are the deflections past the gaps, which the bearings resist where they are positive.
    pressed = equilibrium(stiffness, bearings, np.eye(5), (load @ deflection[:, BEARINGS] - gap) @ stiffness)
    load[..., BEARINGS] -= bearings.force(pressed)
    return {"stress": load @ moment / SECTION_MODULUS / 1000}
