"""Displacements, reactions, temperatures and the like, at the deck's own nodes."""

import numpy as np

from orchestrator.solving.responses.places import Places

from ..arrays import NO_IDS, Floats, Ints, Mask, union
from ..deck.model import Model
from . import caveats
from .plan import (
    AXISYMMETRIC,
    OTHER_AXES,
    SEGMENTS_IN_A_CIRCLE,
    Plan,
    Request,
    Source,
    require_all,
    require_listed,
)
from .scope import NotHeldError


def plan(request: Request, source: Source) -> Plan:
    scope, model = request.scope, request.files.model
    nodes, rows, weights = _contributions(request, source)
    expansion = request.files.expansion if source.suffix == ".frd" else None
    owners = expansion.owners(nodes) if expansion else nodes
    lacking = lacking_nodes(request, source, model, owners) if model else NO_IDS
    require_listed(scope.listed_nodes, nodes, "node", source.suffix)
    keep = _is_chosen(request, nodes, owners)
    if (
        model
        and not scope.listed_nodes
        and (is_real := keep & ~np.isin(owners, _unmeant(request, model))).any()
    ):
        keep = is_real
    ids, first, places = np.unique(nodes[keep], return_index=True, return_inverse=True)
    rows, weights = rows[keep], weights[keep]
    if request.quantity != "reaction":
        weights = weights / np.bincount(places, weights)[places]
    named = Places(expansion.labels(ids) if expansion else {"node": ids})
    if len(ids) == len(rows):
        found = Plan(named, lambda values: values[rows[first]])
    else:
        found = Plan(named, lambda values: sums(places, weights, values[rows]))
    require_all(request, source, found, lacking, "node")
    if not len(ids):
        raise NotHeldError("")
    if (
        request.quantity == "reaction"
        and model
        and model.is_axisymmetric
        and is_for_a_segment(request, source)
    ):
        to_whole_circle(found)
    found.warnings += caveats.of_one_point_elements(request, source)
    if request.component.depends_on_axes:
        _settle_axes(request, source, found, owners[keep][first], source.rows.is_local[rows[first]])
    return found


def sums(places: Ints, weights: Floats, values: Floats) -> Floats:
    return np.stack([np.bincount(places, weights * column) for column in values.T], axis=1)


def is_for_a_segment(request: Request, source: Source) -> bool:
    """The .frd has an axisymmetric model's full forces, unless it shows the segment itself."""
    expansion = request.files.expansion
    return source.suffix == ".dat" or bool(expansion and any(cells.is_expanded for cells in expansion.cells))


def to_whole_circle(found: Plan, columns: slice = slice(None)) -> None:
    gather = found.gather

    def scaled(values: Floats) -> Floats:
        gathered = gather(values).copy()
        gathered[:, columns] *= SEGMENTS_IN_A_CIRCLE
        return gathered

    found.gather = scaled
    found.warnings.append(AXISYMMETRIC)


def _contributions(request: Request, source: Source) -> tuple[Ints, Ints, Floats]:
    """A node, a row and a weight for each row that counts. The nodes of an expansion count for the deck's."""
    ids, rows = np.unique(source.rows.ids, return_index=True)
    expansion, scope = request.files.expansion, request.scope
    if source.suffix != ".frd" or expansion is None:
        return ids, rows, np.ones(len(ids))
    if scope.is_whole_model and request.quantity != "reaction":
        return ids, rows, np.ones(len(ids))
    owners, weights = expansion.owners(ids), expansion.weights(ids)
    if request.quantity == "reaction":
        weights = np.where(owners == ids, weights, 1.0)
        plies = union(cells.owners for cells in expansion.cells if cells.ply)
        # The nodes of plies hold zeros. Only with OUTPUT=2D are a laminate's forces written, at the deck's nodes.
        weights = np.where(np.isin(owners, plies), owners == ids, weights)
    # A response may also name a node by its number in the .frd.
    is_named = (owners != ids) & _named_singly(request, ids)
    counts = weights > 0
    return (
        np.concatenate([owners[counts], ids[is_named]]),
        np.concatenate([rows[counts], rows[is_named]]),
        np.concatenate([weights[counts], np.ones(is_named.sum())]),
    )


def _named_singly(request: Request, ids: Ints) -> Mask:
    ranges = request.scope.listed_nodes.ranges if request.scope.listed_nodes else ()
    return np.isin(ids, [first for first, last in ranges if first == last])


def _is_chosen(request: Request, nodes: Ints, owners: Ints) -> Mask:
    scope = request.scope
    listed = scope.listed_nodes
    keep = scope.has_nodes(nodes, owners) & ~scope.excludes_nodes(nodes, owners)
    if listed:
        keep &= listed.contains(nodes)
    return keep if scope.nodes_of_elements is None else keep & np.isin(owners, scope.nodes_of_elements)


def _unmeant(request: Request, model: Model) -> Ints:
    """A set such as NALL takes in nodes whose numbers are not the structure's, or whose forces are loads."""
    if request.quantity != "reaction":
        return np.setdiff1d(model.nodes, model.material_nodes)
    attached = union(group.nodes for group in model.groups)
    if request.response.result != "reaction" or not request.scope.covers(attached):
        return model.dummy_nodes
    return union([model.dummy_nodes, np.setdiff1d(model.nodes, _supported(request, model))])


def _supported(request: Request, model: Model) -> Ints:
    """The nodes that can have a reaction in the component's direction."""
    component = request.response.component or ""
    is_along_axis = component in model.held and not model.transforms
    return model.held[component] if is_along_axis else union(model.held.values())


def lacking_nodes(request: Request, source: Source, model: Model, written: Ints) -> Ints:
    """The chosen nodes that the file lacks. No .frd has reference nodes, which matter only for forces."""
    wanted = model.material_nodes
    if request.quantity != "reaction":
        mesh = request.files.written_mesh if source.suffix == ".frd" else None
        if mesh and len(source.rows.ids) >= len(mesh.nodes):
            return NO_IDS
        wanted = np.intersect1d(
            wanted, union(group.nodes for group in model.groups if group.nodes.shape[1] > 1)
        )
    elif request.scope.is_whole_model:
        wanted = np.intersect1d(wanted, _supported(request, model))
    lacking = np.setdiff1d(wanted[_is_chosen(request, wanted, wanted)], written)
    is_all_asked_for = not any("NSET" in card.parameters for card in source.cards(request.quantity))
    is_silent = source.suffix == ".frd" and is_all_asked_for and not request.files.may_remove_elements
    if len(lacking) and request.quantity == "reaction" and is_silent:
        raise NotHeldError(
            f"The .frd lacks the force at node {lacking[0]}: it has none at reference nodes, or in laminates. "
            "Print RF with *NODE PRINT."
        )
    return lacking


def _settle_axes(request: Request, source: Source, found: Plan, nodes: Ints, is_marked: Mask) -> None:
    """Local axes are meant where all the nodes have them. Where only some do, the global ones are."""
    model, is_summed = request.files.model, request.response.over == "sum"
    if model is None:
        if is_marked.any() and not is_marked.all():
            raise NotHeldError("Some of the nodes are printed in local axes. Put the deck beside the output.")
        found.meaning = f"in {'local' if is_marked.any() else 'global'} axes"
        return
    systems = np.full(len(nodes), -1)
    for index, (members, _) in enumerate(model.transforms):
        systems[np.isin(nodes, members)] = index
    asks_for_global = source.asks_for_global_axes(request.quantity)
    is_local = is_marked if source.suffix == ".dat" else (systems >= 0) & (asks_for_global is False)
    used = {model.transforms[index][1] for index in np.unique(systems[systems >= 0])}
    is_mixed = bool(used) and ((systems < 0).any() or (is_summed and len(used) > 1))
    found.meaning = "in global axes"
    if is_mixed and is_local.any() and (is_summed or asks_for_global is None):
        _to_global_axes(model, found, nodes, np.where(is_local, systems, -1))
    elif is_local.any():
        found.meaning = "in the local axes of *TRANSFORM"
        if is_summed and asks_for_global is None and any(system.is_cylindrical for system in used):
            found.warnings.append(
                "The sum adds components in cylindrical axes, so it is no resultant. For that, add GLOBAL=YES to "
                "the request; if the local components are meant, add GLOBAL=NO."
            )
    elif used and not is_mixed and asks_for_global is None:
        found.drawback += OTHER_AXES
        found.warnings.append(
            f"The {request.quantity} is in global axes, although *TRANSFORM gives these nodes their own. "
            "Add GLOBAL=NO to *NODE FILE for those, or GLOBAL=YES if the global ones are meant."
        )


def _to_global_axes(model: Model, found: Plan, nodes: Ints, systems: Ints) -> None:
    axes = np.tile(np.eye(3), (len(nodes), 1, 1))
    for index, (_, system) in enumerate(model.transforms):
        axes[systems == index] = system.at(model.positions(nodes[systems == index]))
    gather = found.gather
    found.gather = lambda values: np.einsum("nl,nlg->ng", gather(values)[:, :3], axes)
