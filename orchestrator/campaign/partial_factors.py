"""Partial factors: the ratios between a design point's values and the characteristic values."""

import numpy as np

from orchestrator.methods.protocol import Array
from orchestrator.probability.space import Space

_NO_INFLUENCE = 0.02
"""A direction cosine below this may be noise, even in its sign."""


def partial_factors(space: Space, point: Array, beta: float) -> dict[str, dict[str, float | str | None]]:
    """Each variable's `role` and `factor`, if it has a characteristic value.

    A load is a variable whose growth in size leads to failure, and its factor is the design value over the
    characteristic one. A resistance's is the inverse. There is no factor between values of opposite signs.
    """
    stated = [
        (index, value)
        for index, each in enumerate(space.marginals)
        if (value := each.characteristic) is not None
    ]
    if not stated:
        return {}
    towards_failure = np.linalg.solve(space.cholesky.T, np.copysign(1, beta) * point)
    cosines = towards_failure / (np.linalg.norm(towards_failure) or 1.0)
    physical = space.to_physical(point).tolist()
    factors: dict[str, dict[str, float | str | None]] = {}
    for index, characteristic in stated:
        design, cosine = physical[index], cosines[index]
        if abs(cosine) < _NO_INFLUENCE:  # A characteristic value lies on the unfavourable side.
            cosine = characteristic - space.marginals[index].one_draw().from_normal(0.0) or cosine
        is_load = cosine * characteristic >= 0
        ratio = design / characteristic if design * characteristic > 0 else None
        factors[space.names[index]] = {
            "role": "load" if is_load else "resistance",
            "factor": ratio if is_load or ratio is None else 1 / ratio,
        }
    return factors
