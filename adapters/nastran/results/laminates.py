"""Failure indices and strength ratios from ply stresses, by the criteria of Nastran's PCOMP.

MYSTRAN 18 prints an index, but sets the stress across the fibres against the strength along them.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orchestrator.solving.adapter import MissingResponseError

from ..deck.model import Model
from ..deck.properties import number
from .elements import failure_tables
from .tables import Array, Family, Held, Table

_HUGE = 1e15
_UNLOADED = 1e10
"""The strength ratio of a ply without stress."""


class Lamina(NamedTuple):
    """A ply's material. The limits are tension and compression along the fibres, the same across them, and shear."""

    e1: float
    e2: float
    nu12: float
    g12: float
    limits: tuple[float, ...]
    f12: float = 0.0
    limits_are_strains: bool = False


def failures(result: str, stresses: Held, model: Model) -> Held:
    laminae = _laminae(model)
    found = (
        each
        for table in stresses.tables
        if table.family is Family.PLY
        for each in _tables(result, table, model, laminae)
    )
    return Held.of(result, found, stresses.cut)


def without_overflow(table: Table, ratios: Held, model: Model | None) -> Table:
    """A core is often given huge strengths to keep it out of the verdict. Its index then overflows to infinity."""
    if "ply" not in table.columns or not (is_infinite := np.isinf(table.columns["ply"])).any():
        return table
    elements, plies = table.labels["element"].astype(np.int64), table.labels["ply"]
    if model:
        strong = {number for number, lamina in _laminae(model).items() if min(lamina.limits) > _HUGE}
        keys = [
            pid << 32 | ply
            for pid, each in model.laminates.items()
            for ply, mid in each.plies.items()
            if mid in strong
        ]
        is_strong = np.isin(model.properties_of(elements) << 32 | plies, keys)
    else:
        safe = (
            each.take(each.columns["ply"] > _HUGE).labels for each in ratios.tables if "ply" in each.columns
        )
        keys = [
            key
            for labels in safe
            for key in (labels["element"].astype(np.int64) << 32 | labels["ply"]).tolist()
        ]
        is_strong = np.isin(elements << 32 | plies, keys)
    return replace(
        table,
        columns=dict.fromkeys(table.columns, np.where(is_infinite & is_strong, 0, table.columns["ply"])),
    )


def _tables(result: str, table: Table, model: Model, laminae: dict[int, Lamina]) -> Iterator[Table]:
    keys, index = np.unique(
        model.properties_of(table.labels["element"]) << 32 | table.labels["ply"], return_inverse=True
    )
    plies = [(model.laminates.get(key >> 32), key & 0xFFFFFFFF) for key in keys.tolist()]
    kinds = [
        (laminate.theory, laminate.plies.get(ply, 0)) if laminate else ("", 0) for laminate, ply in plies
    ]
    stresses = np.array([table.columns[name] for name in ("xx", "yy", "xy")])
    values, is_judged = np.zeros(len(table)), np.zeros(len(table), bool)
    for theory, material in {kind for kind in kinds if kind[0]}:
        if material not in laminae or not all(laminae[material].limits):
            raise MissingResponseError(
                f"material {material} lacks a strength. Give it Xt, Yt and S on a MAT8 card."
            )
        rows = np.array([kind == (theory, material) for kind in kinds])[index]
        linear, quadratic = criterion(theory, laminae[material], stresses[:, rows])
        # The ratio R solves quadratic R^2 + linear R = 1.
        inverse = (linear + np.sqrt(np.maximum(linear**2 + 4 * quadratic, 0))) / 2
        values[rows] = (
            linear + quadratic if result == "failure_index" else 1 / np.maximum(inverse, 1 / _UNLOADED)
        )
        is_judged |= rows
    judged = table.take(is_judged)
    return failure_tables(result, judged.labels, values[is_judged], np.full(len(judged), np.nan))


def criterion(theory: str, lamina: Lamina, stresses: Array) -> tuple[Array, Array]:
    """The parts of the failure index that grow with the load, and with its square."""
    along, across, shear = stresses
    xt, xc, yt, yc, s = lamina.limits
    if theory == "STRN":
        along, across = (
            (along - lamina.nu12 * across) / lamina.e1,
            across / lamina.e2 - lamina.nu12 * along / lamina.e1,
        )
        shear = shear / lamina.g12
        if not lamina.limits_are_strains:
            xt, xc, yt, yc, s = xt / lamina.e1, xc / lamina.e1, yt / lamina.e2, yc / lamina.e2, s / lamina.g12
    elif lamina.limits_are_strains:
        raise MissingResponseError(f"the theory {theory} needs strengths, and the MAT8 card gives strains.")
    x, y = np.where(along > 0, xt, xc), np.where(across > 0, yt, yc)
    if theory in ("STRN", "STRE", "STRS"):
        return np.abs([along / x, across / y, shear / s]).max(axis=0), np.zeros(len(x))
    if theory == "HILL":
        mixed = along * across / np.where(along * across > 0, xt, xc) ** 2
        return np.zeros(len(x)), (along / x) ** 2 - mixed + (across / y) ** 2 + (shear / s) ** 2
    if theory not in ("HOFF", "TSAI"):
        raise MissingResponseError(
            f"the failure theory {theory} is not known. Use HILL, HOFF, TSAI, STRE or STRN."
        )
    mixed = along * across * (2 * lamina.f12 if theory == "TSAI" else -1 / (xt * xc))
    quadratic = along**2 / (xt * xc) + across**2 / (yt * yc) + (shear / s) ** 2 + mixed
    return (1 / xt - 1 / xc) * along + (1 / yt - 1 / yc) * across, quadratic


def _laminae(model: Model) -> dict[int, Lamina]:
    """A blank strength in compression is that in tension."""
    found = {}
    for words in model.bulk["MAT8"].words():
        e1, e2, nu12, g12 = map(number, words[1:5])
        xt, xc, yt, yc, s = (abs(number(word)) for word in words[11:16])
        found[int(words[0])] = Lamina(
            e1, e2, nu12, g12, (xt, xc or xt, yt, yc or yt, s), number(words[17]), number(words[18]) == 1
        )
    for words in model.bulk["MAT1"].words():
        e, g, nu = map(number, words[1:4])
        e, g, nu = (
            e or 2 * g * (1 + nu),
            g or e / (2 + 2 * nu),
            e / (2 * g) - 1 if e and g and not words[3] else nu,
        )
        tension, compression, s = (abs(number(word)) for word in words[8:11])
        found[int(words[0])] = Lamina(e, e, nu, g, (*(tension, compression or tension) * 2, s))
    return found
