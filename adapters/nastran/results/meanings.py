"""Making a file's tables say what the engineer means, and saying in words what they are."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from orchestrator.solving.adapter import MissingResponseError
from orchestrator.solving.responses.response import Response

from ..deck.control import OPTIMISATION
from ..deck.model import Model
from .choice import some
from .components import BUSHES, INVARIANTS, OF_BAR
from .run import Run
from .tables import BOTTOM, FAILURE_RESULTS, MIDDLE, SCALAR, TOP, Array, Family, Table, merged

_SURFACES = {"bottom": BOTTOM, "top": TOP, "middle": MIDDLE, "mid": MIDDLE}
_SHELLS = (Family.SHELL, Family.NONLINEAR_SHELL)
_BARS = (Family.BAR, Family.BAR_STATIONS, Family.BEAM)
_ALONG = 0.996
"""The cosine of 5 degrees."""


def without_repeats(tables: Sequence[Table], run: Run) -> list[Table]:
    """Where a file gives an element's result twice, keep the better table."""
    if run.control.solution in OPTIMISATION:
        tables = [_final_design(table) for table in tables]
    nonlinear = [table for table in tables if table.family.is_nonlinear]
    # Only a nonlinear table has the stress across a shell in plane strain.
    in_plane_strain = [
        each.take(each.columns["zz"] != 0)
        for each in nonlinear
        if each.family in _SHELLS and "zz" in each.columns
    ]
    plies = [table for table in tables if table.family is Family.PLY and table.result == "stress"]
    kept: list[Table] = []
    for index, table in enumerate(tables):
        better = [each for each in tables[:index] if each.family.is_nonlinear != table.family.is_nonlinear]
        if table.family.is_nonlinear:
            kept.append(table.take(~_among(table, better + plies) | _among(table, in_plane_strain)))
        else:
            # A laminate's stresses as a uniform shell are not those of any ply.
            kept.append(
                table.take(~_among(table, better + in_plane_strain + plies * (table.family in _SHELLS)))
            )
    return merged(kept)


def _among(table: Table, others: Sequence[Table]) -> Array:
    """Which rows are of an element and a subcase that the other tables have too."""
    if not others:
        return np.zeros(len(table), bool)
    first, *rest = (
        each.labels["subcase"].astype(np.int64) << 32 | each.labels["element"] for each in (table, *others)
    )
    return np.isin(first, np.concatenate(rest))


def _final_design(table: Table) -> Table:
    """An optimisation writes its results for the first design, and again for the last."""
    keys = np.nan_to_num(np.array(list(table.labels.values()), float))[:, ::-1]
    return table.take(np.sort(len(table) - 1 - np.unique(keys, axis=1, return_index=True)[1]))


def on_surface(table: Table, surface: str) -> Table | None:
    if surface not in _SURFACES:
        raise MissingResponseError(f"a shell has no surface '{surface}'. Give top, middle or bottom.")
    if "fibre" not in table.labels:
        return None
    fibres = table.labels["fibre"]
    if _SURFACES[surface] != MIDDLE:
        if (fibres == MIDDLE).any():
            raise MissingResponseError(
                "the strains are those of the mid-plane. Ask for STRAIN(FIBER) to get a surface's."
            )
        return table.take(fibres == _SURFACES[surface])
    if (fibres == MIDDLE).all():
        return table
    if table.family.is_nonlinear or (fibres == BOTTOM).sum() != (fibres == TOP).sum():
        raise MissingResponseError("a nonlinear shell has no result at its middle. Give top or bottom.")
    lower, upper = (table.without(*INVARIANTS).take(fibres != other) for other in (TOP, BOTTOM))
    means = {name: (column + upper.columns[name]) / 2 for name, column in lower.columns.items()}
    return replace(lower, columns=means).labelled(fibre=MIDDLE)


def with_plane_strain(table: Table, response: Response, run: Run) -> Table:
    """A linear table lacks the stress across a shell in plane strain, which follows from Poisson's ratio."""
    model = run.model
    if not (model and model.plane_strain and table.family in _SHELLS and table.result == "stress"):
        return table
    pids = model.properties_of(table.labels["element"])
    is_lacking = np.isin(pids, list(model.plane_strain)) & (table.columns.get("zz", 0) == 0)
    if response.component not in (*INVARIANTS, "zz") or not (is_lacking & (table.columns["xx"] != 0)).any():
        return table
    ratios = np.array([model.plane_strain.get(pid, 0.0) for pid in pids.tolist()], float)
    if np.isnan(ratios).any() or run.control.values("TEMP") or "MATS1" in model.bulk.names:
        if table.family.is_nonlinear and table.columns["zz"].any():
            return table
        raise MissingResponseError(
            f"the shells are in plane strain, and their {response.component} needs a stress across the plane that "
            "this file lacks. Read xx, yy or xy, or the F06 of a nonlinear run."
        )
    across = ratios * (table.columns["xx"] + table.columns["yy"])
    return replace(table, columns={**table.without(*INVARIANTS).columns, "zz": across})


def check_bush_axes(table: Table, response: Response, model: Model | None) -> None:
    """A bush's x axis is its axis only if no coordinate system turns it away."""
    if model is None or table.family not in BUSHES or response.component not in (*OF_BAR, "shear"):
        return
    cards, grids = model.bulk["CBUSH"], model.grids
    systems, ends = cards.integers(7, -1), [grids.rows(cards.integers(index)) for index in (2, 3)]
    is_used = np.isin(cards.integers(0), table.labels["element"]) & (ends[0] >= 0) & (ends[1] >= 0)
    for number in set(systems[is_used].tolist()) & grids.systems.keys():
        rows = is_used & (systems == number)
        start, span = (
            grids.positions[ends[0][rows]],
            grids.positions[ends[1][rows]] - grids.positions[ends[0][rows]],
        )
        along = np.abs(np.einsum("ij,ij->i", grids.systems[number].directions(start)[:, 0], span))
        length = np.linalg.norm(span, axis=1)
        is_turned = (along < _ALONG * length) & (length > 1e-6 * np.nanmax(np.abs(grids.positions)))
        if turned := cards.integers(0)[rows][is_turned].tolist():
            raise MissingResponseError(
                f"the x axis of CBUSH {some(turned)} is that of system {number}, and does not join its nodes, so it "
                f"has no '{response.component}'. Give x, y, z, rx, ry or rz."
            )


def meaning(table: Table, response: Response, run: Run, *, is_text: bool) -> str:
    """`is_text` says that the table is from the F06 or the punch file."""
    name = response.component
    if table.result in FAILURE_RESULTS:
        words = ["of the bonds between plies" if "bond" in table.labels else "of the plies"]
        words += ["worked out from the ply stresses and the deck's strengths"] * run.summary.is_mystran
    elif table.family in _BARS and table.result != "force":
        words = ["at the bars' recovery points, without shear or torsion"] * (name != "axial")
    elif table.family is Family.PLY:
        words = ["at the middle of each ply, in its own axes"]
    elif "corner" in table.labels and table.family is not Family.BEAM:
        is_cornered = (table.labels["corner"] > 0).any()
        words = ["at the elements' centres" + " and corners, not averaged" * bool(is_cornered)]
        if "fibre" in table.labels:
            words.append(
                "in the mid-plane" if (table.labels["fibre"] == MIDDLE).all() else "at the shells' surfaces"
            )
        if name not in (*INVARIANTS, None, SCALAR):
            is_material = table.family is Family.SHELL and is_text and run.parameter("OMID") == "YES"
            words.append(
                "in material axes"
                if is_material
                else "in each element's own axes"
                if table.family in _SHELLS
                else "in the axes that PSOLID names"
            )
    else:
        words = []
    return ", ".join(words)


def warnings(
    table: Table, response: Response, run: Run, tables: Sequence[Table], *, is_text: bool
) -> Iterator[str]:
    """`tables` are all those that the file has of the result."""
    name, model = response.component or "", run.model
    if (
        table.family is Family.SHELL
        and name not in INVARIANTS
        and not is_text
        and run.parameter("OMID") == "YES"
    ):
        yield (
            f"The shells' {name} is in element axes. PARAM,OMID turns it to material axes only in the F06 and "
            "the punch file."
        )
    is_bent = any(
        each.columns[part].any() for each in tables for part in ("kxx", "kyy", "kxy") if part in each.columns
    )
    if (
        is_bent
        and response.surface is None
        and "xx" in table.columns
        and MIDDLE in table.labels.get("fibre", ())
    ):
        yield (
            "The shells' strain is that of their mid-plane, without bending. Ask for STRAIN(FIBER) to get the "
            "surfaces', or add 'surface: middle'."
        )
    if model is None or table.result not in ("stress", "strain"):
        return
    if (
        table.family in _BARS
        and name != "axial"
        and (pids := _used(table, model, model.without_stress_points))
    ):
        yield f"Property {some(pids)} has no stress recovery points, so its bars' {table.result} leaves out bending."
    if (
        table.family in _SHELLS
        and table.result == "stress"
        and (pids := _used(table, model, list(model.laminates)))
    ):
        yield (
            f"The stress of property {some(pids)} is that of a uniform shell, and not of its plies. "
            "Remove PARAM,NOCOMPS, and set SOUT to YES."
        )


def _used(table: Table, model: Model, pids: list[int]) -> list[int]:
    return np.intersect1d(model.properties_of(table.labels["element"]), pids).tolist() if pids else []
