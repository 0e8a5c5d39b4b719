"""A response's values from the tables of one file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orchestrator.solving.adapter import Block, MissingResponseError
from orchestrator.solving.responses.response import Response

from . import meanings
from .choice import Choice, some
from .components import BUSHES, INVARIANTS, OF_BAR, canonical, component, components, has_component
from .coverage import Coverage, Gap
from .run import Run
from .states import added_up, blocks_of, in_order
from .tables import FAILURE_RESULTS, SCALAR, Family, Held, Table
from .vectors import in_common_axes

_KINDS = {Family.ROD: "rods", Family.BAR: "bars", Family.BAR_STATIONS: "bars", Family.BEAM: "beams"}
_KINDS |= {Family.NONLINEAR_ROD: "rods"}


@dataclass
class Answer:
    blocks: list[Block]
    gaps: list[Gap]
    tables: list[Table]


def answer(held: Held, response: Response, choice: Choice, run: Run, *, is_text: bool) -> Answer | None:
    """None if the file has nothing at those places. `is_text` says that it is the F06 or the punch file."""
    placed = list(_at_places(held.tables, response, choice))
    if not placed:
        return None
    placed = [meanings.with_plane_strain(table, response, run) for table in _in_step(placed, response)]
    name = canonical(response.component)
    if name is None and response.ply is not None and response.result in FAILURE_RESULTS:
        name = "ply"
    chosen = [table for table in placed if has_component(table, name)]
    if not chosen:
        known = ", ".join(
            dict.fromkeys(each for table in placed for each in components(table) if each != SCALAR)
        )
        problem = f"has no component '{response.component}'" if response.component else "needs a 'component'"
        raise MissingResponseError(f"{response.result} {problem} there. It has: {known or 'none'}.")
    chosen, warnings = _comparable(chosen, placed, response, choice)
    gaps = (
        []
        if held.cut or chosen[0].family is Family.MODEL
        else list(Coverage(run, response, choice, held, chosen).gaps())
    )
    blocks: list[Block] = []
    for table in chosen:
        meanings.check_bush_axes(table, response, run.model)
        words = meanings.meaning(table, response, run, is_text=is_text)
        if table.family is Family.NODE:
            table, words = in_common_axes(table, response, run, choice)
        own = (
            *warnings,
            *meanings.warnings(table, response, run, held.tables, is_text=is_text),
            *(gap.warning for gap in gaps),
        )
        if table.is_complex:
            words, own = (
                ", ".join(filter(None, ["the amplitude", words])),
                (*own, *_unasked_frequency(table, response)),
            )
        blocks += [
            replace(block, meaning=words, warnings=own)
            for block in blocks_of(table.labels, component(table, name))
        ]
    return Answer(_amplitudes(in_order(blocks), response), gaps, chosen)


def _at_places(tables: Sequence[Table], response: Response, choice: Choice) -> Iterator[Table]:
    # The whole model's own figure comes first, unless `over` asks for one to be made from many.
    totals = [table for table in tables if table.family is Family.MODEL]
    if totals and choice.is_whole and not choice.excluded and response.over is None:
        yield from totals
        return
    plies = response.selection("ply")
    for table in (table for table in tables if choice.entity in table.labels):
        rows = choice.rows(table)
        if plies:
            rows &= "ply" in table.labels and plies.contains(table.labels["ply"])
        if not rows.any():
            continue
        placed = (
            meanings.on_surface(table.take(rows), response.surface) if response.surface else table.take(rows)
        )
        if placed:
            yield placed


def _in_step(tables: Sequence[Table], response: Response) -> list[Table]:
    """`step` is SOL 400's STEP where the output has one, and otherwise the subcase."""
    kept, others = [], set()
    for table in tables:
        subcases = table.labels["subcase"]
        steps = table.labels.get("step", subcases)
        steps = np.where(steps, steps, subcases)
        rows = np.ones(len(table), bool) if response.subcase is None else subcases == response.subcase
        if response.step is not None:
            rows &= steps == response.step
            table = table.labelled(subcase=steps) if response.subcase is None else table
        others |= set(np.unique(subcases if response.step is None else steps).tolist())
        kept += [table.take(rows)] * bool(rows.any())
    if not kept:
        kind = "subcase" if response.step is None else "step"
        raise MissingResponseError(f"that {response.result} is only in {kind} {some(sorted(others))}.")
    return kept


def _comparable(
    chosen: list[Table], placed: Sequence[Table], response: Response, choice: Choice
) -> tuple[list[Table], list[str]]:
    """The tables to use, and warnings of the elements at those places that have no such component."""
    name, warnings = response.component, []
    others = [table for table in chosen if table.family not in BUSHES]
    if name in OF_BAR and response.result == "force" and choice.is_whole and 0 < len(others) < len(chosen):
        # A bush often stands for a mount or a spring, and not for a fastener.
        chosen = others
        warnings.append(f"The {name} force leaves out the CBUSH elements. Choose those by property or set.")
    if response.result in ("stress", "strain") and name in (*INVARIANTS, "axial"):
        kinds = {_KINDS.get(table.family) for table in placed} - {
            _KINDS.get(table.family) for table in chosen
        }
        if left_out := sorted(filter(None, kinds)):
            warnings.append(
                f"The {' and '.join(left_out)} have no {name} {response.result}, and are left out. Read their xx too."
            )
    if response.result == "reaction" and name == "magnitude" and response.over == "sum":
        warnings.append(
            "The sum of the reactions' magnitudes is not the size of their resultant. For that, sum x, y and z."
        )
    return chosen, warnings


def _unasked_frequency(table: Table, response: Response) -> list[str]:
    if "at" in response.model_fields_set or (table.labels["time"] == table.labels["time"][0]).all():
        return []
    return [
        "The response is taken at the last frequency. Add 'at: max' for its peak, or 'at: {frequency: ...}'."
    ]


def _amplitudes(blocks: list[Block], response: Response) -> list[Block]:
    if response.over in ("sum", "mean") and any(np.iscomplexobj(block.values) for block in blocks):
        blocks = added_up(blocks, is_mean=response.over == "mean")
    return [
        replace(block, values=np.abs(np.asarray(block.values))) if np.iscomplexobj(block.values) else block
        for block in blocks
    ]
