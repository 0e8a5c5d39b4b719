"""Totals, energies, contact pressures, and the forces in sections, bolts, trusses and beams."""

from functools import partial

import numpy as np

from orchestrator.errors import InputError, did_you_mean
from orchestrator.solving.adapter import MissingResponseError
from orchestrator.solving.responses.places import Places

from ..arrays import NO_IDS, Floats, Ints, rows_of, union, unit
from ..deck.cards import Card, real
from ..deck.mesh import Kind
from ..deck.model import Model
from . import at_nodes, caveats, in_elements
from .plan import Plan, Request, Source, require_all, require_listed
from .scope import NotHeldError, names_in
from .tables import Per


def totals(request: Request, source: Source) -> Plan:
    """A set's total, or the force and moment in a section. Both are always in global axes."""
    is_section = request.quantity == "section"
    found = Plan(Places({"section" if is_section else "set": np.array(source.sets)}), lambda values: values)
    model = request.files.model
    found.meaning = "the stresses' resultant" if is_section else "the set's total"
    found.meaning += ", in global axes" * request.component.depends_on_axes
    if model and request.quantity == "reaction" and request.scope.is_whole_model:
        printed = union(map(model.listed_nodes, source.sets))
        require_all(request, source, found, at_nodes.lacking_nodes(request, source, model, printed), "node")
    if model and model.is_axisymmetric:
        if is_section and request.response.component not in ("y", "axial"):
            raise MissingResponseError(
                "In an axisymmetric model, only a section's y or axial force has a meaning."
            )
        at_nodes.to_whole_circle(found, slice(0, 3))
    return found


def energies(request: Request, source: Source) -> Plan:
    scope, model = request.scope, request.files.model
    if scope.names_nodes:
        raise NotHeldError("Energies belong to elements. Name an element set.")
    ids, rows = np.unique(source.rows.ids, return_index=True)
    require_listed(scope.listed_elements, ids, "element", source.suffix)
    keep = scope.has_elements(ids) & ~scope.excludes_elements(ids)
    wanted = NO_IDS
    if model:
        parts = [part for part in model.parts if any(scope.has_ply(part, ply) for ply in part.plies)]
        keep &= np.isin(ids, union(part.ids for part in parts))
        wanted = union(part.ids for part in parts if part.kind is not Kind.OTHER)
    found = Plan(Places({"element": ids[keep]}), lambda values: values[rows[keep]])
    wanted = wanted[scope.has_elements(wanted) & ~scope.excludes_elements(wanted)]
    require_all(request, source, found, np.setdiff1d(wanted, ids), "element")
    if not keep.any():
        raise NotHeldError("")
    if model and model.is_axisymmetric:
        at_nodes.to_whole_circle(found)
    return found


def in_bars(request: Request, source: Source) -> Plan:
    """A truss's force is its stress times its area. A beam's forces come from SECTION FORCES."""
    model = request.scope.model("a bar's area")
    chosen = [
        each
        for each in in_elements.chosen_elements(request, model)
        if each.part.kind in (Kind.BEAM, Kind.TRUSS)
    ]
    beams = union(each.part.nodes[each.rows] for each in chosen if each.part.kind is Kind.BEAM)
    if len(beams) and source.suffix == ".frd" and caveats.has_section_forces(source):
        found = _in_beams(request, source, beams)
        is_round = any(each.part.section.shape == "CIRC" for each in chosen)
        if is_round and request.response.component in ("torque", "moment1", "moment2"):
            found.warnings.append(
                "CalculiX 2.20 gives the moments and torque of a beam with SECTION=CIRC 10 % too high. Check one "
                "against equilibrium, and allow for that in the limit state."
            )
        return found
    trusses = [each for each in chosen if each.part.kind is Kind.TRUSS]
    if (
        not trusses
        or request.response.component != "axial"
        or (len(beams) and not request.scope.is_whole_model)
    ):
        raise NotHeldError(
            "'force' has 'axial' for trusses. For beams it needs S below *EL FILE, OUTPUT=2D, SECTION FORCES."
        )
    stresses = in_elements.plan(request, source)
    if "element" not in stresses.places.labels:
        raise NotHeldError("The .frd has no force for each bar. Add OUTPUT=3D to *EL FILE, or use *EL PRINT.")
    areas = np.zeros(len(stresses.places))
    for each in trusses:
        areas[np.isin(stresses.places.labels["element"], each.ids)] = (each.part.section.sizes or (0.0,))[0]
    keep = np.flatnonzero(areas)

    def gather(values: Floats) -> Floats:
        forces = stresses.gather(values)[keep, :3].sum(axis=1) * areas[keep]
        return np.repeat(forces[:, None], 6, axis=1)

    meaning = "the axial stress times the initial area"
    return Plan(stresses.places.take(keep), gather, meaning, stresses.warnings, stresses.drawback)


def _in_beams(request: Request, source: Source, nodes: Ints) -> Plan:
    scope = request.scope
    nodes = nodes[scope.has_nodes(nodes) & ~scope.excludes_nodes(nodes)]
    rows = rows_of(nodes, source.rows.ids)
    require_listed(scope.listed_nodes, nodes[rows >= 0], "node", source.suffix)
    meaning = "in the beams' own axes, averaged over the beams that meet at a node"
    found = Plan(Places({"node": nodes[rows >= 0]}), lambda values: values[rows[rows >= 0]], meaning)
    require_all(request, source, found, nodes[rows < 0], "node")
    if not len(found.places):
        raise NotHeldError("")
    return found


def in_bolts(request: Request, source: Source) -> Plan:
    """RF at a section's reference node is only one node's share, so the forces on the cut are added up."""
    model, scope = request.scope.model("where the bolts are"), request.scope
    bolts = [
        (int(node), card)
        for card in model.deck.named("*PRE-TENSIONSECTION")
        for node in model.listed_nodes(card.parameters.get("NODE", ""))[:1]
    ]
    if not bolts:
        raise InputError("'bolt_force' needs a *PRE-TENSION SECTION. For another cut, use *SECTION PRINT.")
    known = np.array([node for node, _ in bolts])
    surfaces = names_in(request.response.selection("section"))
    has = scope.has_nodes(known) & ~scope.excludes_nodes(known)
    has &= [card.parameters.get("SURFACE") in surfaces or not surfaces for _, card in bolts]
    is_unknown = (scope.listed_nodes and scope.listed_nodes.missing(known)) or has.sum() < len(surfaces)
    if is_unknown or scope.names_elements or not has.any():
        listed = ", ".join(map(str, known))
        raise InputError(
            f"A bolt is named by its reference 'node' ({listed}), or by its surface as 'section'."
        )
    cuts = [_cut(request, source, model, bolts[index][1]) for index in np.flatnonzero(has)]

    def gather(values: Floats) -> Floats:
        return np.array([[values[rows, :3].sum(axis=0) @ direction] for rows, direction in cuts])

    found = Plan(
        Places({"node": known[has]}), gather, "the force across the pre-tension section; tension is positive"
    )
    if model.is_axisymmetric and at_nodes.is_for_a_segment(request, source):
        at_nodes.to_whole_circle(found)
    return found


def _cut(request: Request, source: Source, model: Model, card: Card) -> tuple[Ints, Floats]:
    """The rows whose forces add up to the bolt's, and the direction in which that counts as tension."""
    nodes, outwards = _cut_face(model, card) if "SURFACE" in card.parameters else _cut_beam(model, card)
    normal = np.array([real(entry) for entry in [*next(card.rows(), []), "", "", ""][:3]])
    normal = normal * np.sign(normal @ outwards) if normal.any() else outwards
    expansion = request.files.expansion if source.suffix == ".frd" else None
    ids, rows = np.unique(source.rows.ids, return_index=True)
    owners = expansion.owners(ids) if expansion else ids
    rows = rows[np.isin(owners, nodes)]
    if not np.isin(nodes, owners).all() or source.rows.is_local[rows].any():
        needed = (
            f"the nodes of surface {card.parameters['SURFACE']}" if len(nodes) > 1 else f"node {nodes[0]}"
        )
        raise NotHeldError(f"A bolt's force needs RF for {needed}, in global axes.")
    return rows, -unit(normal)


def _cut_face(model: Model, card: Card) -> tuple[Ints, Floats]:
    """The nodes on the far side of the cut, and the direction from the cut to that side."""
    surface = card.parameters["SURFACE"]
    nodes = model.surface_nodes(surface)
    if nodes is None or not len(nodes):
        raise InputError(f"The deck does not define the surface {surface} of a *PRE-TENSION SECTION.")
    points = model.positions(nodes)
    behind = model.positions(model.nodes_of(union(model.faces(surface).values()))).mean(axis=0)
    dimensions = 3 if len(model.elements(Kind.SOLID)) else 2
    normal = np.zeros(3)
    spread = (points - points.mean(axis=0))[:, :dimensions]
    normal[:dimensions] = np.linalg.eigh(spread.T @ spread)[1][:, 0]
    return nodes, normal * np.sign(normal @ (points.mean(axis=0) - behind))


def _cut_beam(model: Model, card: Card) -> tuple[Ints, Floats]:
    """CalculiX deletes the beam, so its force shows only at an end that another element shares."""
    ends = model.nodes_of(model.listed_elements(card.parameters.get("ELEMENT", "")))
    shared = union(part.nodes for part in model.parts if part.kind is not Kind.OTHER)
    for end, other in (ends, ends[::-1]) if len(ends) == 2 else ():
        if end in shared:
            near, far = model.positions(np.array([other, end]))
            return np.array([end]), far - near
    raise InputError(
        "CalculiX writes no force for a pre-tensioned beam that is held only by couplings. Split the bolt into two "
        "beams and pre-tension one, or read 'force' summed over the coupled nodes."
    )


def contact_pressures(request: Request, source: Source) -> Plan:
    """Only places in contact are written. The others get zero, so that every run has the same places."""
    scope, rows, expansion = request.scope, source.rows, request.files.expansion
    if request.response.over == "sum":
        raise InputError("A sum of pressures is no force. Use 'over: max', or read the reactions.")
    surfaces = _slave_surfaces(request)
    if source.per is Per.FACE:
        if scope.names_nodes:
            raise NotHeldError(
                "The .dat has it on faces, and not at nodes. Name a 'contact', or use *CONTACT FILE."
            )
        written = rows.ids * 10 + rows.details
        keys = union(_face_keys(model, name) for model, name in surfaces) if surfaces else np.unique(written)
        keys = keys[scope.has_elements(keys // 10) & ~scope.excludes_elements(keys // 10)]
        places = Places({"element": keys // 10, "face": keys % 10})
    else:
        written = expansion.owners(rows.ids) if expansion else rows.ids
        slaves = (model.surface_nodes(name) for model, name in surfaces)
        keys = union(nodes for nodes in slaves if nodes is not None) if surfaces else np.unique(written)
        if request.files.model and not np.isin(written, request.files.model.nodes).all():
            raise NotHeldError(
                "It is written at the nodes of expanded elements. Add OUTPUT=3D to the first step's *NODE FILE."
            )
        require_listed(scope.listed_nodes, keys, "node", source.suffix)
        keep = scope.has_nodes(keys) & ~scope.excludes_nodes(keys)
        keys = keys[
            keep if scope.nodes_of_elements is None else keep & np.isin(keys, scope.nodes_of_elements)
        ]
        places = Places({"node": keys})
    if not len(keys):
        raise NotHeldError("It is written only on the slave surface of a *CONTACT PAIR.")
    is_mean = request.response.over == "mean" and source.per is Per.FACE
    on_faces = "the mean of the points in contact on each face" if is_mean else "the largest on each face"
    gather = partial(_pressures, rows_of(written, keys), len(keys), is_mean)
    return Plan(
        places, gather, f"{on_faces if source.per is Per.FACE else 'at the nodes'} of the slave surface"
    )


def _pressures(at: Ints, count: int, is_mean: bool, values: Floats) -> Floats:
    places, written = at[at >= 0], values[at >= 0, 0]
    pressures = np.zeros((count, 1))
    if is_mean:
        np.add.at(pressures[:, 0], places, written / np.bincount(places)[places])
    else:
        np.maximum.at(pressures[:, 0], places, written)
    return pressures


def _slave_surfaces(request: Request) -> list[tuple[Model, str]]:
    """Those of the pairs that `contact` names, by either surface or by their order in the deck."""
    selection = request.response.selection("contact")
    model = request.scope.model("the contact pairs") if selection else request.files.model
    if model is None:
        return []
    pairs = [row[:2] for card in model.deck.named("*CONTACTPAIR") for row in card.rows()]
    names = [[*pair, str(number)] for number, pair in enumerate(pairs, start=1)]
    known = [name for pair in names for name in pair]
    for name in names_in(selection):
        if name not in known:
            raise InputError(
                f"No *CONTACT PAIR has the surface or the number '{name}'.{did_you_mean(name, known)}"
            )
    return [(model, pair[0]) for pair in names if not selection or {*pair} & {*names_in(selection)}]


def _face_keys(model: Model, surface: str) -> Ints:
    """Ten times the element, plus the face of the solid that CalculiX makes of it."""
    keys = []
    for label, elements in model.faces(surface).items():
        face = {"SNEG": 1, "SPOS": 2, "SN": 1, "SP": 2}.get(label) or int(real(label[1:]))
        is_edge = np.isin(elements, model.elements(Kind.PLANE)) & label[1:].isdecimal()
        keys.append(elements * 10 + face + 2 * is_edge)
    return union(keys)
