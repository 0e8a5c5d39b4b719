"""Arrays of ids and numbers, and looking ids up in them."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

NO_IDS: Ints = np.zeros(0, np.int64)


def union(parts: Iterable[ArrayLike]) -> Ints:
    """The ids that any part holds, sorted."""
    return np.unique(np.concatenate([NO_IDS, *(np.asarray(part, np.int64).ravel() for part in parts)]))


def rows_of(wanted: Ints, ids: Ints) -> Ints:
    """The first row of each wanted id among the ids, or -1."""
    if not len(ids):
        return np.full(wanted.shape, -1)
    order = np.argsort(ids, kind="stable")
    rows = order[np.minimum(np.searchsorted(ids[order], wanted), len(ids) - 1)]
    return np.where(ids[rows] == wanted, rows, -1)


def unit(vectors: Floats) -> Floats:
    """Each vector along the last axis at length one. A zero vector stays zero."""
    scaled: Floats = vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
    return scaled
