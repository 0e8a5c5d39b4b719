"""The mean that gives a distribution a stated characteristic value."""

import math
from collections.abc import Callable

import numpy as np

from orchestrator.probability.parameters import ParameterError


def mean_for(characteristic: float, fractile_at: Callable[[float], float], std: float | None) -> float:
    """`fractile_at` gives the fractile for a mean. Without `std`, the spread is in proportion to the mean."""
    from scipy.optimize import brentq

    errors: list[ParameterError] = []

    def excess(mean: float) -> float:
        try:
            return fractile_at(mean) - characteristic
        except ParameterError as error:
            errors.append(error)
            return math.nan

    # Most distributions only move or stretch with their mean, and one trial then gives the answer.
    first = excess(characteristic)
    if std is not None:
        guess = characteristic - first
    else:
        guess = (
            characteristic**2 / (characteristic + first)
            if characteristic * (characteristic + first) > 0
            else math.nan
        )
    size = std or abs(characteristic)
    if math.isfinite(guess) and abs(excess(guess)) <= 1e-13 * max(size, abs(characteristic)):
        return guess
    trials = characteristic * np.geomspace(1e-3, 1e3, 61)
    if std is not None:
        trials = np.concatenate([trials, characteristic + std * np.linspace(-10, 10, 41)])
    means = np.unique(trials)
    excesses = np.array([excess(mean) for mean in means.tolist()])
    crossings = np.flatnonzero(excesses[:-1] * excesses[1:] <= 0)
    if len(crossings):
        nearest = crossings[np.abs(means[crossings] - characteristic).argmin()]
        return float(brentq(excess, means[nearest], means[nearest + 1], xtol=1e-14 * size))
    if np.isnan(excesses).all() and errors[0].key != "mean":
        raise errors[0]
    raise ParameterError(
        "no mean puts the fractile at this value. Check its sign, the spread and the bounds", "characteristic"
    )
