"""Where a result in the file is not the one asked for, such as a stress that is not that of the surface."""

import numpy as np

from orchestrator.solving.responses.mesh import Shape
from orchestrator.solving.responses.places import Places

from ..arrays import Floats, Ints, rows_of, union, unit
from ..deck.axes import normals
from ..deck.cards import real
from ..deck.mesh import ONE_POINT, Kind
from ..deck.model import Model, Part, Section
from . import surfaces
from .expansion import SURFACE_SHAPES, Cells, is_bar
from .files import SUFFIXES
from .plan import Request, Source
from .scope import NotHeldError
from .tables import FrameKind, Per

_NEGLIGIBLE_DEFLECTION = 1e-4
"""As a share of the motion in the elements' own plane or line."""
_NEGLIGIBLE_STRESS = 1e-3
_MOSTLY_BENDING = 0.4
"""An element's mean stress below this share of its largest shows that the sign changes within it."""
_OPPOSITE_FACES = {6: (("S1", "S2"),), 8: (("S1", "S2"), ("S3", "S5"), ("S4", "S6"))}
_STEEP = 1.5
"""The ratio of a solid's surface stress to that at its integration points which earns a warning."""


def has_section_forces(source: Source) -> bool:
    return any("SECTIONFORCES" in card.parameters for card in source.cards("stress"))


def require_stresses(request: Request, source: Source, cells: Cells) -> None:
    """Refuse what the .frd has in the place of a shell's or beam's surface stress."""
    part = cells.part
    if part.kind is Kind.BEAM and request.quantity == "stress" and has_section_forces(source):
        raise NotHeldError(
            "With SECTION FORCES, the .frd has the beams' forces in the place of their stresses. Read those with "
            "'result: force', or print S with *EL PRINT."
        )
    if part.bends and (not cells.is_expanded or part.type in ONE_POINT):
        require_no_bending(request, source, part, cells.rows, is_one_point=part.type in ONE_POINT)
    if part.kind is Kind.TRUSS and not cells.is_expanded and np.isin(cells.nodes, _joints(request)).any():
        raise NotHeldError(
            "The .frd averages the bars that meet at a joint. Add OUTPUT=3D to *EL FILE, or use *EL PRINT."
        )


def _joints(request: Request) -> Ints:
    """The nodes at which a truss meets anything but a bar in line with it."""
    model = request.scope.model("where bars meet")
    bars = np.concatenate([group.nodes[:, [0, -1]] for group in model.groups if group.kind is Kind.TRUSS])
    directions = np.repeat(unit(model.positions(bars[:, 1]) - model.positions(bars[:, 0])), 2, axis=0)
    _, first, node = np.unique(bars.ravel(), return_index=True, return_inverse=True)
    is_kinked = np.abs(np.sum(directions * directions[first[node]], axis=1)) < 1 - 1e-4
    others = (group.nodes for group in model.groups if group.kind not in (Kind.TRUSS, Kind.OTHER))
    return union([bars.ravel()[is_kinked], *others])


def require_no_bending(
    request: Request, source: Source, part: Part, rows: Ints, *, is_one_point: bool
) -> None:
    """For values that are means through the thickness, in which bending cancels."""
    response = request.response
    if (
        response.surface == "middle"
        or response.component == "axial"
        or _stays_straight(request, source, part, rows)
    ):
        return
    if is_one_point:
        better = "S4 or S8R" if part.kind is Kind.SHELL else "B32R"
        cause = f"{part.type} elements have one integration point, which shows no bending. Use {better}"
    else:
        cause = (
            f"With OUTPUT=2D, the .frd has the mean {request.quantity} through each {part.kind}, in which bending "
            "cancels. Change it to OUTPUT=3D in the first step, or print the result with *EL PRINT"
        )
    raise NotHeldError(f"{cause}. If the mean is what you want, add 'surface: middle'.")


def of_one_point_elements(request: Request, source: Source) -> list[str]:
    """Only hourglass control resists their bending, so it decides the motions, and the forces that cause them."""
    model = request.files.model
    if model is None or request.quantity == "temperature" or model.deck.element_types.isdisjoint(ONE_POINT):
        return []
    bent = {
        part.type
        for part in model.parts
        if part.type in ONE_POINT and not _stays_straight(request, source, part, np.arange(len(part.ids)))
    }
    return [
        f"{name} elements have one integration point, so their stiffness in bending can be wrong many times "
        "over, and the displacements with it. Use S4, S8R, B31 or B32R."
        for name in sorted(bent)
    ]


def _stays_straight(request: Request, source: Source, part: Part, rows: Ints) -> bool:
    """Whether the step's displacements show that the elements are flat, and neither bend nor twist."""
    model, nodes = request.files.model, part.nodes[rows]
    motion = _displacements(request, source, nodes)
    if model is None or motion is None:
        return False
    loads = (row for card in model.deck.named("*CLOAD", "*BOUNDARY") for row in card.rows() if len(row) > 2)
    if any(row[1] in ("4", "5", "6") and row[-1] not in ("4", "5", "6") and real(row[-1]) for row in loads):
        return False
    motion = motion - motion.mean(axis=(0, 1))
    if is_bar(part):
        along = unit(model.positions(nodes[:, -1]) - model.positions(nodes[:, 0]))
        across = np.linalg.norm(np.cross(motion - motion[:, :1], along[:, None]), axis=2)
    else:
        across = np.sum((motion - motion[:, :1]) * normals(model.corners(nodes))[:, None], axis=2)
    return bool(np.abs(across).max() <= _NEGLIGIBLE_DEFLECTION * np.abs(motion - motion[:, :1]).max())


def _displacements(request: Request, source: Source, nodes: Ints) -> Floats | None:
    """Those of the deck's nodes at the end of the step, if a file has them all."""
    files, step = request.files, source.step.number if source.step else None
    for suffix in SUFFIXES:
        frames = [
            frame
            for frame in files.listing(suffix).frames
            if (frame.kind, frame.step) == (FrameKind.STATE, step)
        ]
        for table in frames[-1].of("displacement") if frames else ():
            rows = files.rows(table)
            is_expanded = suffix == ".frd" and files.expansion
            ids = files.expansion.owners(rows.ids) if is_expanded and files.expansion else rows.ids
            held, places, counts = np.unique(ids, return_inverse=True, return_counts=True)
            at = rows_of(nodes, held)
            if table.per is Per.NODE and (at >= 0).all() and not rows.is_local.any():
                means = [np.bincount(places, column) / counts for column in rows.values.T[:3]]
                return np.stack(means, axis=1)[at]
    return None


def _worst(request: Request, values: Floats) -> Floats | None:
    """The values turned so that the response's extreme is their largest."""
    over = request.response.over
    return {"max": values, "min": -values, "absmax": np.abs(values)}.get(over or "")


def of_integration_points(
    request: Request, source: Source, places: Places, rows: Floats, values: Floats
) -> list[str]:
    """Where one solid element spans a thickness that bends, its points fall well short of the surface's stress."""
    model, worst = request.files.model, _worst(request, values)
    if (
        worst is None
        or request.quantity != "stress"
        or model is None
        or model.deck.named("*PLASTIC", "*CREEP")
    ):
        return []
    element = places.labels["element"][np.argmax(worst)]
    first = np.flatnonzero(source.rows.ids == element)
    tensors = rows[first[: source.rows.details[first].max()]]
    matrix = surfaces.to_corners(len(tensors), Section())
    if matrix is None or worst.max() <= _NEGLIGIBLE_STRESS * np.abs(tensors).max():
        return []
    if np.isin(model.nodes_of(np.array([element])), model.loaded).any():
        return []  # Under a concentrated load, a steep stress is no bending.
    at_corners = _worst(request, request.component.take(matrix @ tensors))
    does_reverse = np.abs(tensors.mean(axis=0)).max() < _MOSTLY_BENDING * np.abs(tensors).max()
    if at_corners is None or not does_reverse or at_corners.max() <= _STEEP * worst.max():
        return []
    if not _spans_a_thickness(model, element):
        return []
    return [
        "The stress is that at the integration points of a solid in bending, and at its surface it is over 1.5 "
        "times as high. For that one, write S with *EL FILE, and add 'file: job.frd' to the response."
    ]


def _spans_a_thickness(model: Model, element: int) -> bool:
    """Whether this is a solid with two opposite faces that no other element shares."""
    group = next(group for group in model.groups if element in group.ids)
    nodes = group.nodes[group.ids == element][0]

    def is_free(face: str) -> bool:
        on_face = np.unique(nodes[group.face(face)])
        return (
            sum(np.sum(np.isin(each.nodes, on_face).sum(axis=1) >= len(on_face)) for each in model.groups)
            == 1
        )

    pairs = _OPPOSITE_FACES.get(group.corners, ()) if group.kind is Kind.SOLID else ()
    return any(is_free(first) and is_free(second) for first, second in pairs)


def of_averaging(request: Request, nodes: Ints, _: Floats, values: Floats) -> list[str]:
    """The .frd averages the values at a node over all its elements, whatever they are made of."""
    worst, expansion, model = _worst(request, values), request.files.expansion, request.files.model
    if worst is None or expansion is None or model is None or len(model.materials) < 2:
        return []
    if not request.scope.names_elements:
        return []
    node = nodes[np.argmax(worst)]
    around = {cells.part.layer(cells.ply).material for cells in expansion.cells if node in cells.nodes}
    if len({_stiffness(request, material) for material in around}) < 2:
        return []
    return [
        f"The extreme {request.quantity} lies where two materials meet, and the .frd has the mean of both there. "
        "Print it with *EL PRINT for each material's own."
    ]


def _stiffness(request: Request, material: str) -> tuple[bytes, ...]:
    """The data that decide a material's stress. Decks often repeat one material under several names."""
    data, current = [], None
    for card in request.files.model.deck.cards if request.files.model else ():
        current = card.parameters.get("NAME") if card.keyword == "*MATERIAL" else current
        if current == material and card.keyword in ("*ELASTIC", "*PLASTIC", "*HYPERELASTIC", "*EXPANSION"):
            data.append(card.text())
    return tuple(data)


def without_deck(request: Request, source: Source) -> list[str]:
    """Signs of shells or beams in an output whose deck is not at hand."""
    if request.response.component == "axial":
        return []
    if source.suffix == ".dat":
        may_bend = bool(source.rows.is_local.any())
    else:
        mesh = request.files.written_mesh
        shapes = {shape for shape, _, _ in mesh.elements} if mesh else set()
        may_bend = not shapes.isdisjoint([Shape.LINE3, *SURFACE_SHAPES.values()])
    return [
        f"If the model has shells or beams, this {request.quantity} is not that of their surface, and lacks much or "
        "all of their bending. Put the deck beside the output, under the job's name."
    ] * may_bend
