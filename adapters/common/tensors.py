"""The invariants of symmetric tensors, whose components lie on an array's last axis in the order of TENSOR."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

TENSOR = ("xx", "yy", "zz", "xy", "yz", "zx")
PRINCIPAL = ("min_principal", "mid_principal", "max_principal")
SYNONYMS = {"xz": "zx", "yx": "xy", "zy": "yz"}
AS_MATRIX = [[0, 3, 5], [3, 1, 4], [5, 4, 2]]


def mises(tensors: Floats) -> Floats:
    xx, yy, zz, xy, yz, zx = np.moveaxis(tensors, -1, 0)
    square = ((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2 + 3 * (xy**2 + yz**2 + zx**2)
    return np.asarray(np.sqrt(square))


def principal(rank: int, tensors: Floats) -> Floats:
    """Rank 0 is the lowest value, and 2 the highest. A tensor that is not finite gives NaN."""
    is_finite = np.isfinite(tensors).all(axis=-1)
    values = np.linalg.eigvalsh(np.where(is_finite[..., None], tensors, 0.0)[..., AS_MATRIX])
    return np.where(is_finite, values[..., rank], np.nan)
