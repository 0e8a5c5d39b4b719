"""Finding the output that holds a response."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property

from numpy.typing import ArrayLike

from orchestrator.errors import InputError, did_you_mean
from orchestrator.solving.adapter import Block, CutOffError, MissingResponseError, Outputs, Results
from orchestrator.solving.responses.mesh import Mesh
from orchestrator.solving.responses.response import Response

from ..deck.geometry import Geometry
from ..deck.model import Model
from ..job import D3PLOT, find_deck, of_one_job
from ..verdict import Termination, read_termination
from . import listing, signals
from .binout import Branch
from .choosing import GROUPS, PLACE_KEYS, Choice, NotHeldError, NotInModelError
from .components import components_of, has_component, may_be_plotted
from .d3plot import D3plot
from .d3plot_layout import Layout
from .meaning import Chosen, Interpreter
from .series import GLOBAL, Series, Source
from .sources import RESULTS, find_sources
from .values import HIC, Values, is_hic, positive_roots

_ENTITIES = {
    result: list(dict.fromkeys(entity for held in RESULTS.values() for entity in held.get(result, ())))
    for results in RESULTS.values()
    for result in results
}
_KEYS = {"node": ("node", "element", *GROUPS), "element": ("element", *GROUPS), "part": GROUPS}
"""The keys that choose among each entity's places, where there are more than its own name."""
_LOST_PLOT = "The deck asks for d3plot, which is missing."
_UNREADABLE = (InputError, CutOffError, ValueError, IndexError)


class LsDynaResults(Results):
    def __init__(self, outputs: Outputs, model: Model | None = None) -> None:
        self._outputs = outputs
        self._model = model or Model(lambda: find_deck(outputs), self._plotted_geometry)
        self._by_file: dict[str, LsDynaResults] = {}
        self._opened: list[Source] = []

    @cached_property
    def _sources(self) -> list[Source]:
        opened = {(source.path, source.kind): source for source in self._opened}
        return [opened.get((source.path, source.kind), source) for source in find_sources(self._outputs)]

    @cached_property
    def _plots(self) -> list[D3plot]:
        return [source for source in self._sources if isinstance(source, D3plot)]

    @cached_property
    def _ending(self) -> Termination:
        return read_termination(self._outputs)

    def _plotted_geometry(self) -> Geometry | None:
        with suppress(*_UNREADABLE):
            return self._plots[0].geometry if len(self._plots) == 1 else None
        return None

    def _layout(self) -> Layout | None:
        with suppress(*_UNREADABLE):
            return self._plots[0].layout if self._plots else None
        return None

    def blocks(self, response: Response) -> Iterable[Block]:
        results = self if response.file is None else self._of_file(response.file)
        with results._closing():
            yield from results._blocks(response)

    @contextmanager
    def _closing(self) -> Iterator[None]:
        try:
            yield
        finally:
            for source in self._sources:
                source.close()

    def _of_file(self, name: str) -> "LsDynaResults":
        if name not in self._by_file:
            path = self._outputs.folder / name
            if not path.is_file():
                if name == D3PLOT and self._has_lost_plot():
                    raise CutOffError(_LOST_PLOT)
                raise MissingResponseError(f"the run has no file {name}.")
            own_model = len(self._plots) != 1
            results = LsDynaResults(replace(self._outputs, file=path), None if own_model else self._model)
            results._opened = [source for source in self._sources if not isinstance(source, Branch)]
            self._by_file[name] = results
        return self._by_file[name]

    def _blocks(self, response: Response) -> Iterator[Block]:
        result = "acceleration" if is_hic(response) else response.result or ""
        refusals: list[str] = []
        may_be_in_plot = may_be_plotted(result, response.component) and any(
            entity in RESULTS[D3PLOT].get(result, ()) for entity in _entities(response, result)
        )
        for source, entity in self._candidates(response, result):
            if entity == GLOBAL and response.over is not None and may_be_in_plot and self._has_lost_plot():
                break
            interpreter = Interpreter(response, self._model, source, self._layout())
            try:
                held, warnings = self._held(source, result, entity)
                if not held:
                    continue
                group = self._chosen(response, source, held, interpreter)
            except NotHeldError as error:
                refusals.append(str(error))
                may_be_in_plot &= not isinstance(error, NotInModelError)
                continue
            except InputError as error:
                # What an earlier file did hold says as much as a later one's being unreadable.
                raise (MissingResponseError(f"{refusals[0]} {error}") if refusals else error) from None
            for block in Values(response, self._model, source, self._ending, interpreter).blocks(group):
                yield replace(block, warnings=(*block.warnings, *warnings))
            return
        if may_be_in_plot and self._has_lost_plot():
            raise CutOffError(" ".join([_LOST_PLOT, *dict.fromkeys(refusals)]))
        raise MissingResponseError(" ".join(dict.fromkeys(refusals)) or _how_to_get(response, result))

    def _has_lost_plot(self) -> bool:
        """A cached run may have been kept without it. Since that counts as cut off, it is solved again."""
        is_ours = self._outputs.deck is not None and self._outputs.file is None
        return is_ours and not self._plots and self._model.writes_plot()

    def _candidates(self, response: Response, result: str) -> list[tuple[Source, str]]:
        entities = _entities(response, result)
        pairs = [(source, entity) for entity in entities for source in self._sources]
        pairs = [
            (source, entity) for source, entity in pairs if entity in RESULTS[source.kind].get(result, ())
        ]
        # The whole model's own figure comes first, unless `over` asks for one to be made from many.
        return sorted(
            pairs,
            key=lambda pair: ((pair[1] == GLOBAL) == (response.over is not None), pair[0].kind == "d3plot"),
        )

    def _held(self, source: Source, result: str, entity: str) -> tuple[list[Series], tuple[str, ...]]:
        if source.kind == "d3plot":
            of_one_job([plot.path for plot in self._plots], None)
            self._refuse_stand_in("nodout" if entity == "node" else "elout")
        held = [series for series in source.series(result) if series.entity == entity]
        if held and result == "buckling_factor":
            series, warnings = positive_roots(held[0])
            return [series], warnings
        return held, ()

    def _refuse_stand_in(self, kind: str) -> None:
        """d3plot has other states and axes, so it must not take the place of an output that one run has lost."""
        if self._outputs.deck and not self._outputs.file and all(each.kind != kind for each in self._sources):
            keywords, histories = self._model.keywords, "NODE" if kind == "nodout" else "(T?SHELL|SOLID|BEAM)"
            if keywords.setting(f"DATABASE_{kind.upper()}", 0, 0) and keywords.has(
                f"DATABASE_HISTORY_{histories}.*"
            ):
                raise NotHeldError(
                    f"the deck asks for {kind}, which is missing. For d3plot, add 'file: d3plot'."
                )

    def _chosen(
        self, response: Response, source: Source, held: Sequence[Series], interpreter: Interpreter
    ) -> list[Chosen]:
        component = "magnitude" if is_hic(response) else response.component
        fitting = [series for series in held if has_component(series, component)]
        if not fitting:
            problem = f"has no component '{component}'" if component else "needs a 'component'"
            known = ", ".join(dict.fromkeys(name for series in held for name in components_of(series)))
            raise NotHeldError(
                f"{response.result} {problem} in {source.path.name}. It has: {known or 'none'}."
            )
        columns = Choice(response, self._model, fitting, source.path.name).columns()
        group = (
            interpreter.without_unused_layers(Chosen(*pair)) for pair in zip(fitting, columns, strict=True)
        )
        if not (found := [chosen for chosen in group if len(chosen.columns)]):
            raise NotHeldError(f"the shells in {source.path.name} have no such ply.")
        return found

    def contents(self) -> Iterable[tuple[Response, str]]:
        with self._closing():
            if self._outputs.file and self._plots:
                self._plots[0].series("displacement")  # This says why, if the one file named cannot be read.
            return list(listing.contents(self._sources))

    def mesh(self) -> Mesh | None:
        return self._mesh

    @cached_property
    def _mesh(self) -> Mesh | None:
        return self._model.geometry.mesh() if self._model.geometry else None

    def supports(self) -> ArrayLike:
        return self._model.supports()

    def point_loads(self) -> ArrayLike:
        return self._model.sets.loaded_nodes()


def _entities(response: Response, result: str) -> list[str]:
    """The entities whose places the response's keys can choose, the likeliest first."""
    if result not in _ENTITIES:
        raise MissingResponseError(
            f"'{result}' is not read from this solver.{did_you_mean(result, [*_ENTITIES, *HIC])}"
        )
    given = [key for key in PLACE_KEYS if getattr(response, key) is not None]
    entities = [each for each in _ENTITIES[result] if set(given) <= set(_KEYS.get(each, (each,)))]
    if response.exclude is not None:
        entities = [each for each in entities if each != GLOBAL]
    if given and given != ["part"] and "node" in entities:
        entities = ["node"]
    if not entities:
        allowed = " or ".join(f"'{entity}'" for entity in _ENTITIES[result] if entity)
        raise MissingResponseError(
            f"{result} is found by {allowed}, not by {' and '.join(map(repr, given))}."
        )
    _refuse_idle_keys(response, entities)
    return sorted(entities, key=lambda entity: entity not in given)


def _refuse_idle_keys(response: Response, entities: Sequence[str]) -> None:
    is_layered = response.result in ("stress", "strain", "plastic_strain")
    uses = {"ply": is_layered, "surface": is_layered, "filter": entities != ["mode"]}
    uses |= dict.fromkeys(("window", "gravity"), is_hic(response))
    uses["time_unit"] = is_hic(response) or response.filter is not None
    for key, is_used in uses.items():
        if getattr(response, key) is not None and not is_used:
            raise InputError(f"'{key}' has no effect on this {response.result}. Leave it out.")
    if None not in (response.step, response.subcase) and response.step != response.subcase:
        raise InputError("an LS-DYNA run has one step and no subcases. Choose a time with 'at'.")
    if response.filter is not None:
        signals.channel_class(response.filter)
    if is_hic(response):
        signals.hic_window(response)
        if response.component not in (None, "magnitude") or response.at not in ("last", "max"):
            raise InputError("HIC is one number for a node's whole history. Leave 'component' and 'at' out.")


def _how_to_get(response: Response, result: str) -> str:
    entities = _entities(response, result)
    kinds = [kind for kind, held in RESULTS.items() if set(held.get(result, ())) & set(entities)]
    keywords = {"d3plot": "*DATABASE_BINARY_D3PLOT", "eigout": "*CONTROL_IMPLICIT_EIGENVALUE or _BUCKLE"}
    needed = " or ".join(keywords.get(kind, f"*DATABASE_{kind.upper()}") for kind in kinds)
    flag = ", with STRFLG on *DATABASE_EXTENT_BINARY" * (result == "strain")
    beams = " A beam's is read only from elout." * (result in ("stress", "plastic_strain"))
    return f"this {response.result} is not in the output. It is written by {needed}{flag}.{beams}"
