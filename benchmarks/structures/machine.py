"""A machine's foundation, whose natural frequencies must keep away from the running speed."""

import numpy as np

from benchmarks.structures.mechanics import Fields, Values, chain_modes, group


def machine(values: Values) -> Fields:
    """The five frequencies, in Hz."""
    circular, _ = chain_modes(group(values, "k", 5), group(values, "m", 5))
    return {"frequency": circular / (2 * np.pi)}
