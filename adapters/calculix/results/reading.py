"""One run's results."""

from collections.abc import Iterable, Iterator
from functools import cached_property

from numpy.typing import ArrayLike

from orchestrator.solving.adapter import Block, MissingResponseError, Outputs, Results
from orchestrator.solving.responses.mesh import Mesh
from orchestrator.solving.responses.response import Response

from ..arrays import Ints
from ..job import Job
from . import collapse, eigenvalues, fields, listing
from .expansion import mesh_of
from .files import Files
from .plan import request_for
from .quantities import IN_ELEMENTS, interpret
from .scope import deck_name

_PLACES = ("node", "element", "set", "material", "exclude")
KEYS = (*_PLACES, "ply", "surface", "contact", "section", "mode", "step", "subcase")
_KEYS_BY_RESULT = {
    **dict.fromkeys(IN_ELEMENTS, (*_PLACES, "ply", "surface", "mode")),
    **dict.fromkeys(("frequency", "buckling_factor"), ("mode",)),
    "contact_pressure": (*_PLACES, "contact"),
    "bolt_force": ("node", "set", "exclude", "section"),
    "section": ("section",),
    "load_factor": (),
}


class CalculixResults(Results):
    def __init__(self, outputs: Outputs) -> None:
        self._outputs = outputs
        self._by_name: dict[str | None, Files] = {}

    def _files(self, name: str | None = None) -> Files:
        """The job's files, or only the one that a response names."""
        if name not in self._by_name:
            folder = self._outputs.folder
            self._by_name[name] = Files(Job.find(Outputs(folder, folder / name) if name else self._outputs))
        return self._by_name[name]

    def blocks(self, response: Response) -> Iterator[Block]:
        files = self._files(response.file)
        response = _as_meant(files, response)
        quantity, _ = interpret(response)
        _check_keys(response, quantity)
        if quantity == "load_factor":
            return collapse.blocks(files, response)
        if quantity in ("frequency", "buckling_factor"):
            return eigenvalues.blocks(files, response, quantity, is_own_run=self._outputs.deck is not None)
        return fields.blocks(request_for(files, response))

    def contents(self) -> Iterable[tuple[Response, str]]:
        return listing.contents(self._files())

    def mesh(self) -> Mesh | None:
        return self._mesh

    @cached_property
    def _geometry(self) -> Files:
        """Files whose mesh has been parsed already, if there are any."""
        return (
            next((files for files in self._by_name.values() if files.job.output(".frd")), None)
            or self._files()
        )

    @cached_property
    def _mesh(self) -> Mesh | None:
        return mesh_of(self._geometry.model, self._geometry.written_mesh, self._geometry.expansion)

    def supports(self) -> ArrayLike:
        model = self._geometry.model
        return self._with_new_nodes(model.supports) if model else ()

    def point_loads(self) -> ArrayLike:
        model = self._geometry.model
        return self._with_new_nodes(model.point_loads) if model else ()

    def _with_new_nodes(self, nodes: Ints) -> Ints:
        expansion = self._geometry.expansion
        return expansion.with_new_nodes(nodes) if expansion else nodes


def _as_meant(files: Files, response: Response) -> Response:
    """The reaction at a bolt's reference node means the bolt's force, of which CalculiX prints only a part."""
    model = files.model
    if (
        response.result not in ("reaction", "force")
        or response.component not in ("x", "magnitude")
        or not model
    ):
        return response
    if not len(model.bolt_nodes):
        return response
    nodes = model.listed_nodes(deck_name(response.set)) if response.set else model.nodes
    if listed := response.selection("node"):
        nodes = nodes[listed.contains(nodes)]
    if len(nodes) and set(nodes) <= set(model.bolt_nodes):
        return response.model_copy(update={"result": "bolt_force", "component": None})
    return response


def _check_keys(response: Response, quantity: str) -> None:
    if None not in (response.step, response.subcase) and response.step != response.subcase:
        raise MissingResponseError("Give 'step' or 'subcase', not both. An increment is 'at: {time: ...}'.")
    result = response.result or ""
    allowed = _KEYS_BY_RESULT.get("section" if quantity == "section" else result, (*_PLACES, "mode"))
    for key in KEYS[:-2]:
        if key not in allowed and getattr(response, key) is not None:
            others = f" It takes {', '.join(map(repr, allowed))}." if allowed else ""
            raise MissingResponseError(f"{result} takes no '{key}'.{others}")
