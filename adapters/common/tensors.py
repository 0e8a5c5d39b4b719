"""The invariants of a symmetric tensor, whose components are given in the order of TENSOR."""

import math
from collections.abc import Sequence

import numpy as np

TENSOR = ("xx", "yy", "zz", "xy", "yz", "zx")
PRINCIPAL = ("min_principal", "mid_principal", "max_principal")


def mises(tensor: Sequence[float]) -> float:
    xx, yy, zz, xy, yz, zx = tensor
    return math.hypot(xx - yy, yy - zz, zz - xx, math.sqrt(6) * math.hypot(xy, yz, zx)) / math.sqrt(2)


def principal(rank: int, tensor: Sequence[float]) -> float:
    """Rank 0 is the lowest value, and 2 the highest."""
    xx, yy, zz, xy, yz, zx = tensor
    if not math.isfinite(sum(tensor)):
        return math.nan
    return float(np.linalg.eigvalsh([[xx, xy, zx], [xy, yy, yz], [zx, yz, zz]])[rank])
