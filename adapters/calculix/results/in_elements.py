"""Stresses and strains: at a shell's or beam's surface, in the axes that the deck sets, from either file."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from orchestrator.errors import InputError
from orchestrator.solving.responses.places import Places

from ..arrays import NO_IDS, Floats, Ints, rows_of, union
from ..deck.mesh import Kind
from ..deck.model import Model, Part
from . import caveats, pieces, surfaces
from .at_nodes import sums
from .expansion import Cells, is_bar
from .pieces import Piece
from .plan import OTHER_AXES, SHELL_AXES, Plan, Request, Source, require_all, require_listed
from .scope import NotHeldError


@dataclass(frozen=True, eq=False)
class Chosen:
    """The elements of one part that a response covers, in one ply."""

    part: Part
    ply: int
    rows: Ints
    """Among the part's elements."""

    @property
    def ids(self) -> Ints:
        return self.part.ids[self.rows]


def chosen_elements(request: Request, model: Model) -> Iterator[Chosen]:
    scope, response = request.scope, request.response
    for part in model.parts:
        if part.kind is Kind.OTHER and not part.type.startswith("U"):
            continue
        if response.component == "axial" and not is_bar(part):
            continue
        if (
            response.surface
            and part.kind is not Kind.SHELL
            and (response.surface != "middle" or not is_bar(part))
        ):
            continue
        has = scope.has_elements(part.ids)
        if scope.names_nodes and not scope.listed_nodes:
            has &= scope.has_nodes(part.nodes).any(axis=1)
        if has.any():
            yield from (
                Chosen(part, ply, np.flatnonzero(has)) for ply in part.plies if scope.has_ply(part, ply)
            )


def plan(request: Request, source: Source) -> Plan:
    model, surface = request.files.model, request.response.surface
    if surface not in (None, *pieces.SURFACES):
        raise InputError(f"'surface' is top, middle or bottom, and not '{surface}'.")
    if model is None or (source.suffix == ".frd" and request.files.expansion is None):
        return _without_deck(request, source)
    chosen = list(chosen_elements(request, model))
    require_listed(
        request.scope.listed_elements, union(each.ids for each in chosen), "element", source.suffix
    )
    found = (_from_dat if source.suffix == ".dat" else _from_frd)(request, source, chosen)
    if not len(found.places):
        raise NotHeldError("")
    if request.component.depends_on_axes:
        _settle_axes(request, source, found, chosen)
    return found


def _from_dat(request: Request, source: Source, chosen: list[Chosen]) -> Plan:
    scope, rows = request.scope, source.rows
    starts = np.flatnonzero(rows.details == 1)
    counts = np.diff(starts, append=len(rows.ids))
    found, lacking = [], []
    for each in chosen:
        kept = each.rows[~scope.excludes_elements(each.ids)]
        if scope.listed_nodes:
            kept = kept[scope.has_nodes(each.part.nodes[kept]).any(axis=1)]
        at = rows_of(each.part.ids[kept], rows.ids[starts])
        lacking.append(each.part.ids[kept[at < 0]])
        if (at >= 0).any():
            points = int(counts[at[at >= 0]].max()) // len(each.part.plies)
            first = starts[at[at >= 0], None] + points * max(each.ply - 1, 0)
            held = replace(each, rows=kept[at >= 0])
            found.append(_at_points(request, source, held, first + np.arange(points)))
    result = pieces.plan_of(found or [Piece(NO_IDS[:, None], None, {"element": NO_IDS[:, None]})])
    require_all(request, source, result, union(lacking), "element")
    require_listed(scope.listed_nodes, result.places.labels.get("node", NO_IDS), "node", source.suffix)
    is_extrapolated = any("node" in piece.labels for piece in found)
    result.meaning = (
        "at the integration points" + ", extrapolated to the surface of shells and beams" * is_extrapolated
    )
    result.review = partial(caveats.of_integration_points, request, source, result.places)
    return result


def _at_points(request: Request, source: Source, each: Chosen, rows: Ints) -> Piece:
    part, response, scope = each.part, request.response, request.scope
    matrix = surfaces.to_corners(rows.shape[1], part.section) if part.bends else None
    if part.bends and rows.shape[1] == 1:
        caveats.require_no_bending(request, source, each.part, each.rows, is_one_point=True)
    is_mean = response.component == "axial" or (is_bar(part) and response.surface == "middle")
    if scope.names_nodes and (matrix is None or is_mean):
        raise NotHeldError(
            "The .dat has it in elements, and not at nodes. Name elements, or add it to *EL FILE."
        )
    if is_mean:
        return pieces.mean_of(part, each.rows, rows)
    if matrix is None:
        return Piece(rows, None, pieces.element_labels(each.ids, 0) | {"point": source.rows.details[rows]})
    piece = pieces.at_corners(part, each.ply, each.rows, rows, matrix, response.surface)
    return replace(piece, keep=scope.has_nodes(piece.labels["node"]))


def _from_frd(request: Request, source: Source, chosen: list[Chosen]) -> Plan:
    expansion, scope, ids = request.files.expansion, request.scope, source.rows.ids
    assert expansion is not None
    by_part = {(each.part, each.ply): each for each in chosen}
    found, plain, written = [], [], []
    for cells in expansion.cells:
        if (each := by_part.get((cells.part, cells.ply))) is None:
            continue
        has = np.isin(cells.rows, each.rows)
        is_chosen = scope.has_nodes(cells.nodes, cells.owners) & ~scope.excludes_nodes(
            cells.nodes, cells.owners
        )
        written.append(cells.ids[has])
        has &= is_chosen.any(axis=1)
        if not has.any():
            continue
        cells = replace(cells, rows=cells.rows[has], nodes=cells.nodes[has])
        caveats.require_stresses(request, source, cells)
        if piece := _by_element(request, source, cells):
            found.append(piece)
        else:
            plain.append(cells.nodes[is_chosen[has]])
    nodes = union(plain)
    rows = rows_of(nodes, ids)
    labels = {name: label[:, None] for name, label in expansion.labels(nodes[rows >= 0]).items()}
    result = pieces.plan_of([Piece(rows[rows >= 0, None], None, labels), *found])
    unwritten = np.setdiff1d(union(each.ids for each in chosen), union(written))
    require_all(request, source, result, unwritten, "element")
    require_all(request, source, result, nodes[rows < 0], "node")
    held = result.places.labels["node"]
    require_listed(scope.listed_nodes, union([held, expansion.owners(held)]), "node", source.suffix)
    result.meaning = "extrapolated to the nodes and averaged there"
    result.review = partial(caveats.of_averaging, request, held)
    return result


def _by_element(request: Request, source: Source, cells: Cells) -> Piece | None:
    """A piece for the elements whose values are more than those of their nodes."""
    part, response, scope = cells.part, request.response, request.scope
    is_mean = is_bar(part) and (response.component == "axial" or response.surface == "middle")
    is_by_corner = cells.ply or response.surface or surfaces.is_round(part.section) or part.type == "S3"
    if not cells.is_expanded or not (is_mean or is_by_corner):
        return None
    listed = scope.listed_nodes
    if listed and not listed.contains(cells.owners).any():  # It names nodes by their numbers in the .frd.
        if response.surface:
            is_listed = listed.contains(cells.nodes)
            raise NotHeldError(
                f"Node {cells.nodes[is_listed][0]} is one that CalculiX made, and has no surfaces. Name the "
                f"deck's node {cells.owners[is_listed][0]}, or leave 'surface' out."
            )
        return None
    # A shell's midside nodes count too, since those of an S8 can hold its peak.
    columns = cells.on_faces if part.kind is Kind.SHELL else list(range(8))
    rows = rows_of(cells.nodes[:, columns], source.rows.ids)
    is_held = (rows >= 0).all(axis=1)
    if not (is_held.all() or request.files.may_remove_elements):
        raise NotHeldError(
            f"The .frd has it only for part of the model, and not for element {cells.ids[~is_held][0]}."
        )
    chosen, rows = cells.rows[is_held], rows[is_held]
    if is_mean and not scope.names_nodes:
        piece = pieces.mean_of(part, chosen, rows)
        return replace(piece, keep=~scope.excludes_elements(piece.labels["element"]))
    if is_mean:
        ends = np.array([[1, 0, 0, 1] * 2, [0, 1, 1, 0] * 2]) / 4
        piece = Piece(
            rows, ends, pieces.element_labels(part.ids[chosen], 0) | {"node": part.nodes[chosen][:, [0, -1]]}
        )
    else:
        matrix = surfaces.FROM_S3_NODES if part.type == "S3" else np.eye(len(columns))
        piece = pieces.at_corners(part, cells.ply, chosen, rows, matrix, response.surface)
    nodes = piece.labels["node"]
    piece = replace(piece, keep=scope.has_nodes(nodes) & ~scope.excludes_nodes(nodes))
    return replace(piece, axes=_ply_axes(request, source, Chosen(part, cells.ply, chosen)))


def _ply_axes(request: Request, source: Source, each: Chosen) -> Floats | None:
    """The axes to turn a ply's tensors into, where the .frd has global ones only by default."""
    model = request.files.model
    if not (model and each.ply and request.component.depends_on_axes):
        return None
    if source.asks_for_global_axes(request.quantity) is not None:
        return None
    axes = model.shell_axes(each.part.nodes[each.rows], each.part.layer(each.ply).orientation)
    if axes is None:
        raise NotHeldError("The .frd has the plies in global axes. Add GLOBAL=NO to *EL FILE for their own.")
    return axes


def _settle_axes(request: Request, source: Source, found: Plan, chosen: list[Chosen]) -> None:
    """The PRINT cards default to local axes, and the FILE cards to global ones. Local ones are preferred."""
    model = request.files.model
    assert model is not None
    asks_for_global = source.asks_for_global_axes(request.quantity)
    is_local = source.rows.is_local.any() if source.suffix == ".dat" else asks_for_global is False
    oriented = [each for each in chosen if each.part.layer(each.ply).orientation]
    is_turned = source.suffix == ".frd" and asks_for_global is None and any(each.ply for each in chosen)
    found.meaning += ", in " + (
        "local axes" if is_local else "each ply's axes" if is_turned else "global axes"
    )
    if asks_for_global is not None:
        return
    shells = (
        each for each in chosen if each.part.kind is Kind.SHELL and not each.ply and each not in oriented
    )
    are_tilted = any(_is_tilted(request, model, each) for each in shells)
    if is_local and are_tilted:
        found.warnings.append(
            f"The {request.quantity} is in each shell's own axes, with z normal to it. Add GLOBAL=YES to *EL PRINT "
            "for the global axes, or GLOBAL=NO if the shells' are meant."
        )
    elif not is_local and any(not (each.ply and is_turned) for each in oriented):
        found.drawback += OTHER_AXES
        found.warnings.append(
            f"The {request.quantity} is in global axes, although *ORIENTATION gives these elements their own. "
            "Add GLOBAL=NO to *EL FILE for those, or GLOBAL=YES if the global ones are meant."
        )
    elif are_tilted:
        found.drawback += SHELL_AXES


def _is_tilted(request: Request, model: Model, each: Chosen) -> bool:
    """Whether some shell's own axes change the component."""
    axes = model.shell_axes(each.part.nodes[each.rows], "")
    first, second = ("xyz".index(letter) for letter in request.response.component or "xx")
    assert axes is not None
    return bool((axes[:, first, first] * axes[:, second, second] < 1 - 1e-4).any())


def _without_deck(request: Request, source: Source) -> Plan:
    """The rows as they stand, since nothing tells a shell from a solid."""
    scope, rows = request.scope, source.rows
    if scope.names_elements and source.suffix == ".frd":
        scope.model("an element's nodes")
    if request.response.surface or (scope.names_nodes and source.suffix == ".dat"):
        raise NotHeldError(
            "The .dat has it in elements." if scope.names_nodes else "'surface' needs the deck."
        )
    if source.suffix == ".frd":
        require_listed(scope.listed_nodes, rows.ids, "node", source.suffix)
        at = np.flatnonzero(scope.has_nodes(rows.ids) & ~scope.excludes_nodes(rows.ids))
        found = Plan(Places({"node": rows.ids[at]}), lambda values: values[at], "averaged at the nodes")
    else:
        require_listed(scope.listed_elements, rows.ids, "element", source.suffix)
        at = np.sort(np.unique(rows.ids * 1000 + rows.details, return_index=True)[1])
        at = at[scope.has_elements(rows.ids[at]) & ~scope.excludes_elements(rows.ids[at])]
        places = Places({"element": rows.ids[at], "point": rows.details[at]})
        found = Plan(places, lambda values: values[at], "at the integration points")
        if request.response.component == "axial":
            ids, element, counts = np.unique(rows.ids[at], return_inverse=True, return_counts=True)
            found = Plan(
                Places({"element": ids}), lambda values: sums(element, 1 / counts[element], values[at])
            )
    if not len(at):
        raise NotHeldError("")
    found.warnings += caveats.without_deck(request, source)
    return found
