"""Natural frequencies and buckling factors."""

from collections.abc import Iterator

import numpy as np

from orchestrator.solving.adapter import Block, MissingResponseError
from orchestrator.solving.responses.places import NO_ID, Places
from orchestrator.solving.responses.response import Response

from ..deck.properties import number
from .run import Run
from .tables import SCALAR, Array, Table

_RIGID = 1e-4
"""A frequency below this share of the highest one found is that of a rigid body."""
_NEGLIGIBLE_FACTOR = 0.01
_NONE_POSITIVE = (
    "In some runs the load cannot buckle the structure in any mode that was found: all the factors are negative. "
    "The response is then the largest of their sizes, which any positive factor exceeds."
)
_UNSTABLE = (
    "In some runs the mode's eigenvalue is negative, so the structure has buckled under its preload or is a "
    "mechanism. The frequency is then taken as 0."
)


def mode_blocks(table: Table, response: Response, run: Run) -> Iterator[Block]:
    """All subcases are one state, since none comes after another."""
    asked = response.subcase if response.subcase is not None else response.step
    subcases = np.unique(table.labels["subcase"]).tolist()
    # A table of eigenvalues may not say which subcase it belongs to.
    chosen = [subcase for subcase in subcases if asked is None or subcase in (0, asked)]
    if not chosen:
        raise MissingResponseError(f"that {table.result} is only in subcase {', '.join(map(str, subcases))}.")
    for subcase in chosen:
        own = table.take(table.labels["subcase"] == subcase)
        modes, values, warnings = own.labels["mode"], own.columns[SCALAR], []
        if table.result == "buckling_factor":
            warnings += _skipped_factors(run)
            if not (values <= 0).all():
                modes, values = _positive(modes, values, response.mode)
            else:
                modes, values = np.array([response.mode or 1]), _lower_bound(values)
                warnings.append(_NONE_POSITIVE)
        kept = (modes == response.mode) | (response.mode is None)
        if table.result == "frequency":
            values, warnings = _frequencies(modes, values, kept & (response.over != "max"))
        labels = {"mode": modes[kept].astype(np.int64), "subcase": np.full(kept.sum(), subcase or NO_ID)}
        if kept.any():
            yield Block(values[kept], Places(labels), None, asked, warnings=tuple(warnings))


def _frequencies(modes: Array, signed: Array, is_used: Array) -> tuple[Array, list[str]]:
    """A frequency comes with the sign of its eigenvalue, which for a rigid body is only that of rounding."""
    sizes = np.abs(signed)
    is_rigid = sizes < _RIGID * sizes.max()
    is_unstable = (signed < 0) & ~is_rigid
    warnings = [_UNSTABLE] * bool((is_unstable & is_used).any())
    if (is_rigid & is_used).any():
        first = modes[~is_rigid][0]
        warnings.append(f"The frequency is that of a rigid-body mode. The first elastic mode is {first}.")
    return np.where(is_unstable, 0.0, sizes), warnings


def _positive(modes: Array, factors: Array, asked: int | None) -> tuple[Array, Array]:
    """A negative factor is of the reversed load. Modes are counted from the lowest positive one."""
    if (factors > 0).all() or np.isnan(factors).any():
        return modes, factors
    positive = np.sort(factors[factors > 0])
    if (asked or 1) > len(positive):
        raise MissingResponseError(
            f"only {len(positive)} of the buckling factors are positive. Set V1 to 0.0 on the EIGRL card."
        )
    return np.arange(1, len(positive) + 1), positive


def _lower_bound(factors: Array) -> Array:
    """The solver finds the factors nearest to zero, so a positive one lies beyond all that it found."""
    if (bound := np.abs(factors).max(keepdims=True)) <= 1:
        raise MissingResponseError(
            "all the buckling factors are negative, and too small to show that the load itself is safe. "
            "Set V1 to 0.0 on the EIGRL card, or ask for more modes."
        )
    return bound


def _skipped_factors(run: Run) -> list[str]:
    cards = (
        (words for name in ("EIGRL", "EIGB") for words in run.model.bulk[name].words()) if run.model else ()
    )
    starts = (
        number(words[2 if words[1].isalpha() else 1])
        for words in cards
        if words[0] in run.control.values("METH")
    )
    return [
        f"The deck seeks buckling factors only from {start:g} upwards, so a lower one would be missed. "
        "Start its range at 0.0."
        for start in starts
        if start > _NEGLIGIBLE_FACTOR
    ]
