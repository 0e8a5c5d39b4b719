"""Standard normal space in polar form: the radius is chi-distributed, and the direction uniform."""

from typing import Any

import numpy as np
from scipy.special import chdtr, chdtrc, chdtri

from orchestrator.methods.protocol import Array


def outside(dimension: int, radius: Any) -> Any:
    """The probability outside a sphere: one term of Grooteman's eq. 3."""
    return chdtrc(dimension, radius * radius)


def between(dimension: int, inner: Any, outer: Any) -> Any:
    """The probability of a shell, from whichever tail keeps its digits."""
    from_inside = chdtr(dimension, outer * outer) - chdtr(dimension, inner * inner)
    from_outside = outside(dimension, inner) - outside(dimension, outer)
    return np.where(outer * outer < dimension, from_inside, from_outside)


def radius_outside(dimension: int, probability: Any) -> Any:
    """The radius of the sphere that has this probability outside it."""
    return np.sqrt(chdtri(dimension, probability))


def uniform_directions(dimension: int, count: int, rng: np.random.Generator) -> Array:
    return unit_vectors(rng.standard_normal((count, dimension)))


def unit_vectors(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
