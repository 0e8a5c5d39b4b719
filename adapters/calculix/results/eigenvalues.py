"""Frequencies and buckling factors."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from orchestrator.solving.adapter import Block, CutOffError, MissingResponseError
from orchestrator.solving.responses.places import Places
from orchestrator.solving.responses.response import Response

from ..arrays import Floats
from ..deck import buckling
from ..deck.mesh import ONE_POINT
from ..job import BUCKLING_CHECK, NAME, Job
from .files import SUFFIXES, Files
from .quantities import QUANTITIES
from .tables import Rows

NEVER_BUCKLES = 1e9
"""The factor of a load that no positive multiple makes buckle, such as a pull on a column."""
_NEEDS_NO_CHECK = 50.0
"""A skipped factor is below about 0.5, and so would be a hundred times below the next."""
_SAME_FACTOR = 0.02
_SPOILT_BY_ROUND_OFF = 1e6
_RIGID_BODY = 1e-4
"""A frequency below this share of the highest one found is that of a rigid-body mode."""
_UNCHECKED = (
    "CalculiX skips buckling factors below about 0.5, and calls a higher mode the first. That could not be ruled "
    "out here. Buckle under a load that gives a factor above 50, and compare their product with the real load."
)


def second_deck(folder: Path, responses: Iterable[Response]) -> str | None:
    """Write the deck that checks the buckling factors, if a response reads them and some may have been skipped."""
    files = Files(Job(folder, NAME))
    if not any(response.result == "buckling_factor" for response in responses) or not _may_have_skipped(
        files
    ):
        return None
    deck = buckling.with_smaller_load(files.job.deck) if files.job.deck else None
    if deck is None:
        return None
    (folder / f"{BUCKLING_CHECK}.inp").write_bytes(deck)
    return f"{BUCKLING_CHECK}.inp"


def _may_have_skipped(files: Files) -> bool:
    return any(_needs_check(_positive(rows)) for _, rows in _solutions(files, "buckling_factor"))


def _needs_check(factors: Floats) -> bool:
    return bool(len(factors) and factors[0] < _NEEDS_NO_CHECK)


def _positive(rows: Rows) -> Floats:
    return np.sort(rows.values[~(rows.values <= 0)])


def _solutions(files: Files, quantity: str) -> list[tuple[int | None, Rows]]:
    """The step and the rows of each table of eigenvalues. The .frd has a table for each mode."""
    for suffix in SUFFIXES:
        listing, found = files.listing(suffix), list[tuple[int | None, Rows]]()
        for frame in listing.frames:
            for rows in map(files.rows, frame.of(quantity)):
                if (
                    suffix == ".frd"
                    and found
                    and found[-1][0] == frame.step
                    and rows.ids[0] > found[-1][1].ids[-1]
                ):
                    rows = _joined(found.pop()[1], rows)
                found.append((frame.step, rows))
        if found:
            return found
        if listing.damage:
            raise listing.damage
    return []


def _joined(first: Rows, second: Rows) -> Rows:
    return Rows(*(np.concatenate([vars(first)[name], vars(second)[name]]) for name in vars(first)))


def blocks(files: Files, response: Response, quantity: str, *, is_own_run: bool) -> Iterator[Block]:
    solutions = _solutions(files, quantity)
    if not solutions:
        raise MissingResponseError(
            f"The output holds no {quantity}. The deck needs {QUANTITIES[quantity].request}."
        )
    step = response.step or response.subcase
    found = []
    for index, (number, rows) in enumerate(solutions):
        if step is None or number == step:
            is_buckling = quantity == "buckling_factor"
            found.append(_factors(files, index, rows, is_own_run) if is_buckling else _frequencies(rows))
            found[-1] = replace(found[-1], step=number, warnings=found[-1].warnings + _of_elements(files))
    if not found:
        known = sorted({number for number, _ in solutions if number})
        if not known:
            raise MissingResponseError(f"The output does not show which results are step {step}'s.")
        raise MissingResponseError(
            f"Step {step} has no {quantity}. It is in step {', '.join(map(str, known))}."
        )
    of_mode = [
        block for block in (_of_mode(block, response, quantity) for block in found) if len(block.places)
    ]
    if not of_mode:
        raise MissingResponseError(_why_no_mode(found[-1], response.mode, quantity))
    yield from of_mode
    if damage := files.listing(".dat").damage:
        raise damage


def _of_elements(files: Files) -> tuple[str, ...]:
    types = files.job.deck.element_types if files.job.deck else set()
    return tuple(
        f"{name} elements have one integration point, so a buckling factor or a frequency of bending can be wrong "
        "many times over, either way. Use S4, S8R, B31 or B32R."
        for name in ONE_POINT
        if name in types
    )


def _frequencies(rows: Rows) -> Block:
    labels = {"mode": rows.ids} | ({"nodal_diameter": rows.details} if (rows.details >= 0).any() else {})
    return Block(rows.values[:, 0], Places(labels), meaning="in cycles per unit of time")


def _factors(files: Files, index: int, rows: Rows, is_own_run: bool) -> Block:
    """Negative factors belong to the reversed load, and are left out."""
    factors, warnings = _positive(rows), []
    meaning = "the positive factors, in rising order"
    if _needs_check(factors):
        checked = _checked_factors(files, index, is_own_run)
        if len(checked) and checked[0] < min(1.0, (1 - _SAME_FACTOR) * factors[0]):
            factors, meaning = (
                checked,
                "from a second solve under a smaller load, since CalculiX skipped the lowest",
            )
        elif not len(checked) or abs(checked[0] / factors[0] - 1) > _SAME_FACTOR:
            warnings.append(_UNCHECKED)
    if not len(factors):
        factors, meaning = (
            np.full(len(rows.ids), NEVER_BUCKLES),
            "only the reversed load buckles the structure",
        )
    elif factors[0] > _SPOILT_BY_ROUND_OFF:
        warnings.append(
            "Round-off can spoil a buckling factor above a million by several percent. Raise the load."
        )
    return Block(
        factors, Places({"mode": np.arange(1, len(factors) + 1)}), meaning=meaning, warnings=tuple(warnings)
    )


def _checked_factors(files: Files, index: int, is_own_run: bool) -> Floats:
    job = files.job
    check = Job(job.folder, BUCKLING_CHECK, only=job.folder / f"{BUCKLING_CHECK}.dat")
    if job.name == NAME and check.output(".dat"):
        solutions = _solutions(Files(check), "buckling_factor")
        return buckling.SCALE * _positive(solutions[index][1]) if index < len(solutions) else np.zeros(0)
    if is_own_run and job.deck and buckling.with_smaller_load(job.deck):
        # A run that was cached without the second solve has to be made again.
        raise CutOffError(f"{BUCKLING_CHECK}.dat is missing, so a lower buckling factor cannot be ruled out.")
    return np.zeros(0)


def _of_mode(block: Block, response: Response, quantity: str) -> Block:
    values, modes = np.asarray(block.values), block.places.labels["mode"]
    keep = np.ones(len(modes), bool) if response.mode is None else modes == response.mode
    warnings = block.warnings
    if quantity == "frequency" and (values[keep] <= _RIGID_BODY * values.max(initial=0)).any():
        warnings += ("The frequency is about zero: it is that of a rigid-body mode. Name a higher 'mode'.",)
    return replace(block, values=values[keep], places=block.places.take(keep), warnings=warnings)


def _why_no_mode(block: Block, mode: int | None, quantity: str) -> str:
    modes = block.places.labels["mode"]
    if not len(modes):
        return f"CalculiX found no {quantity}. Check the bounds below *FREQUENCY."
    problem = f"There is no {quantity} for mode {mode}. The output has modes {modes.min()} to {modes.max()}."
    if mode is not None and mode < modes.min():
        return (
            f"{problem} The lower bound below *FREQUENCY leaves out the others. 'over: min' reads the lowest."
        )
    reversed_load = " Negative factors do not count." * (quantity == "buckling_factor")
    return f"{problem}{reversed_load} Ask the step for more modes."
