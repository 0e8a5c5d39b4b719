"""Nastran gives each node's vector in that node's own output system. Those of several nodes need a common one."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from orchestrator.solving.adapter import MissingResponseError
from orchestrator.solving.responses.response import Response

from ...common.numbers import reals
from ...common.scanning import lines_with
from ..deck.axes import Grids
from ..deck.control import EVERYTHING
from .choice import Choice
from .run import Run
from .tables import SOME_SYSTEM, VECTOR, Array, Family, Table, looked_up, named

_FLUID = -1
"""The output system of a grid point that has a pressure, and no displacement."""
_SAME_TOTAL = 1e-4
_OWN = "in each node's output system"
_BASIC = "in the basic system"


def in_common_axes(table: Table, response: Response, run: Run, choice: Choice) -> tuple[Table, str]:
    """The table, turned to the basic system if its nodes' systems differ, and the axes in words."""
    if response.component not in VECTOR:
        return table, ""
    grids, nodes = run.model.grids if run.model else None, table.labels["node"]
    systems = looked_up(nodes, grids.ids, grids.output_systems) if grids else table.labels.get("system")
    used = [] if systems is None else np.unique(systems).tolist()
    is_total = choice.is_whole and not choice.excluded and response.over == "sum"
    if grids:
        # An F06 leaves out reactions of zero, and the axes must not depend on which those are.
        chosen = choice.contains(grids.ids) & (grids.output_systems != _FLUID)
        used = np.union1d(used, grids.output_systems[chosen]).astype(int).tolist()
    elif is_total and (totals := _printed_totals(table, response.component, run)):
        return totals, _BASIC
    if used == [SOME_SYSTEM]:
        if response.over not in ("sum", "mean"):
            return table, _OWN
    elif len(used) == 1:
        return table, f"in coordinate system {used[0]}" if used[0] else _BASIC
    if grids and systems is not None and grids.systems.keys() >= set(used):
        return _turned(table, grids, systems), _BASIC
    if used:
        raise MissingResponseError(
            f"the nodes give their {response.component} in different coordinate systems, and "
            "without the deck those cannot be turned to one. Put the deck beside the outputs, or read the magnitude."
        )
    return table, _OWN


def _turned(table: Table, grids: Grids, systems: Array) -> Table:
    vectors = np.stack([table.columns[name] for name in VECTOR], axis=1).reshape(-1, 2, 3)
    vectors = vectors.astype(np.result_type(vectors, float))
    for number in set(np.unique(systems).tolist()) - {0}:
        rows = systems == number
        positions = grids.positions[grids.rows(table.labels["node"][rows])]
        vectors[rows] = vectors[rows] @ grids.systems[number].directions(positions)
    return replace(table, columns=named(VECTOR, vectors.reshape(-1, 6)))


def _printed_totals(table: Table, name: str, run: Run) -> Table | None:
    """The F06's resultants of the reactions, if the nodes' own components do not add up to them."""
    subcases = np.unique(table.labels["subcase"])
    is_plain = (
        table.result == "reaction"
        and "superelement" not in table.labels
        and np.isnan(table.labels["time"]).all()
    )
    if not (is_plain and run.job.f06 and name in VECTOR[:3]):
        return None
    printed = _resultants(run.job.f06)
    if any(
        case not in printed or run.control.requested("reaction", case) != EVERYTHING
        for case in subcases.tolist()
    ):
        return None
    totals, values = (
        np.array([printed[case][VECTOR.index(name)] for case in subcases.tolist()]),
        table.columns[name],
    )
    sums, sizes = (
        np.bincount(np.searchsorted(subcases, table.labels["subcase"]), each)
        for each in (values, abs(values))
    )
    if (abs(sums - totals) <= _SAME_TOTAL * (sizes + np.abs(list(printed.values())).max())).all():
        return None
    return Table(
        "reaction",
        Family.MODEL,
        {"subcase": subcases, "time": np.full(len(subcases), np.nan)},
        {name: totals},
    )


def _resultants(f06: Path) -> dict[int, list[float]]:
    found, subcase, is_of_reactions = {}, 0, False
    for line in lines_with(f06, " RESULTANT", "  FX  ", " TOTALS "):
        if line.endswith("RESULTANT"):
            is_of_reactions = "SPCFORCE" in line
        elif first := re.match(r"0\s+(\d+)\s+FX ", line):
            subcase = int(first[1])
        elif is_of_reactions and line.startswith("TOTALS") and len(totals := reals(line)[:3]) == 3:
            found[subcase] = totals
    return found
