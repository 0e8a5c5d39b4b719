"""What an output's numbers stand for, and where the deck makes them differ from what is likely meant."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orchestrator.errors import InputError
from orchestrator.solving.responses.response import Response

from ..deck.geometry import FAMILIES, are_of, concatenated
from ..deck.model import Model
from ..deck.parts import Part
from .choosing import PLACE_KEYS, Choice, NotHeldError, held_ids
from .components import has_direction
from .d3plot_layout import Layout
from .series import ROTATIONS, Indices, Series, Source

_ELASTIC = r"ELASTIC|001|(ORTHO|ANISO)TROPIC_ELASTIC|002"
_OTHER_HISTORY = (
    r".*(FOAM|HONEYCOMB|COMPOSITE|CONCRETE|CSCM|FABRIC|RUBBER|SOIL|WOOD|COHESIVE).*"
    r"|0(05|14|16|22|26|27|34|5[345789]|63|72|77|8[345])\w*|1(26|38|43|59|81)"
)
_MEANINGS = {
    "nodout": "at the nodes under *DATABASE_HISTORY",
    "elout": "at the integration points of the elements under *DATABASE_HISTORY",
    "glstat": "of the whole model",
    "matsum": "of a part as a whole",
    "rcforc": "on the contact's SURFA side",
    "secforc": "through the cross-section, in its own axes if it has any",
    "rwforc": "on the rigid wall",
    "spcforc": "in each constraint's own axes",
}


@dataclass(frozen=True, eq=False)
class Chosen:
    """A series, and the places of it that a response uses."""

    series: Series
    columns: Indices

    @property
    def ids(self) -> np.ndarray:
        return held_ids(self.series)[self.columns]


@dataclass(frozen=True)
class Interpreter:
    response: Response
    model: Model
    source: Source
    plot: Layout | None
    """The control data of the run's d3plot, if it has one."""

    def meaning(self, series: Series) -> str:
        words = [_MEANINGS.get(self.source.kind, "") if series.entity or self.source.kind == "glstat" else ""]
        if self.source.kind == "d3plot" and series.family not in ("", "beam"):
            is_mean = series.family == "solid" and "point" not in series.places.labels
            words = ["as each solid's mean" if is_mean else f"at the {series.family}s' integration points"]
        if series.family and has_direction(self.response.component):
            is_material = self.source.kind == "d3plot" and self._setting(1, 0) and series.family != "beam"
            own = "each element's own" if series.is_local or series.family == "beam" else "global"
            words.append("in material axes where there are any" if is_material else f"in {own} axes")
        return ", ".join(filter(None, [*words, f"from {self.source.path.name}"]))

    def _setting(self, card: int, index: int) -> float:
        return self.model.keywords.setting("DATABASE_EXTENT_BINARY", card, index)

    def _parts(self, chosen: Chosen) -> dict[int, Part]:
        """The deck's parts that have some of these elements."""
        parts = self.model.parts.by_id
        geometry = self.model.geometry if parts and chosen.series.family else None
        numbers = np.unique(geometry.parts[np.isin(geometry.keys, chosen.ids)]).tolist() if geometry else []
        return {number: parts[number] for number in numbers if number in parts}

    def without_unused_layers(self, chosen: Chosen) -> Chosen:
        """d3plot gives every shell the same number of layers. Refuse it if that leaves some points out."""
        series, labels = chosen.series, chosen.series.places.labels
        if self.source.kind != "d3plot" or series.family != "shell" or series.result == "strain":
            return chosen
        assert self.plot is not None
        in_plane = 4 if self._setting(0, 2) < 0 else 1
        if in_plane > 1 and self.response.ply is not None:
            raise InputError(
                "'ply' is not read where MAXINT is negative. Make it positive, or leave 'ply' out."
            )
        columns, is_named = chosen.columns, self.response.ply is not None or self.response.surface is not None
        for number, part in self._parts(chosen).items():
            points = part.section.points * in_plane
            if points > self.plot.layers and not is_named and ("point" in labels or part.section.is_layered):
                raise NotHeldError(
                    f"{self.source.path.name} holds {self.plot.layers} of the {points} integration points of part "
                    f"{number}. Raise MAXINT on *DATABASE_EXTENT_BINARY, or name a 'ply' or 'surface'."
                )
            if points and "point" in labels and in_plane == 1:
                columns = columns[(labels["part"][columns] != number) | (labels["point"][columns] <= points)]
        return replace(chosen, columns=columns)

    def warnings(self, group: Sequence[Chosen]) -> Iterator[str]:
        if not any(getattr(self.response, key) is not None for key in PLACE_KEYS):
            yield from self._coverage(group)
        if has_direction(self.response.component):
            yield from self._axes(group)
        yield from self._reductions(group[0].series)
        for chosen in group:
            yield from self._materials(chosen)

    def _reductions(self, series: Series) -> Iterator[str]:
        response = self.response
        has_choice = self.plot is not None and response.file is None
        is_extreme = response.over in ("max", "min", "absmax")
        if series.result == "velocity" and series.entity == "part" and is_extreme and has_choice:
            yield (
                "This velocity is that of each part as a whole. Add 'file: d3plot' for that of its nodes, "
                f"or 'file: {self.source.path.name}' to keep it."
            )
        if (
            series.result == "reaction"
            and series.entity
            and (response.component, response.over) == ("magnitude", "sum")
        ):
            yield "The sum of the reactions' magnitudes is not the size of their resultant. For that, sum x, y and z."

    def _coverage(self, group: Sequence[Chosen]) -> Iterator[str]:
        """A response that names no place may be meant for the whole model."""
        response, kind, entity = self.response, self.source.kind, group[0].series.entity
        if kind == "elout" and response.result == "stress" and response.exclude is None:
            beams = concatenated([held_ids(series) for series in self.source.series("force")])
            if not np.isin(beams, concatenated([chosen.ids for chosen in group])).all():
                yield "This stress leaves out beams that have none in the output. Add a response of their force."
        if response.over is None:
            return
        if kind == "d3plot" and self.model.is_partly_plotted():
            yield "d3plot holds only some parts, by PSETID on *DATABASE_BINARY_D3PLOT. Name the parts that you mean."
        # Without a d3plot, the history lists are all that the deck's author wanted, unless `exclude` says otherwise.
        is_plotted = response.result != "force" and response.component not in ROTATIONS
        if entity in ("node", "element") and is_plotted and (self.plot or response.exclude is not None):
            yield from self._places_left_out(group)

    def _places_left_out(self, group: Sequence[Chosen]) -> Iterator[str]:
        response, kind, entity = self.response, self.source.kind, group[0].series.entity
        if (geometry := self.model.geometry) is None:
            return
        choice = Choice(response, self.model, [chosen.series for chosen in group], self.source.path.name)
        left_out = choice.left_out(geometry.nodes if entity == "node" else geometry.keys)
        if kind in ("nodout", "elout") and response.file is None and len(left_out):
            request = "" if self.plot else "*DATABASE_BINARY_D3PLOT and "
            yield (
                f"This {response.result} covers only the {entity}s under *DATABASE_HISTORY. Add {request}"
                f"'file: d3plot' for the whole model, or name the {entity}s."
            )
        is_layer = response.ply is not None or response.surface is not None
        if kind == "d3plot" and self.plot and entity == "element" and not is_layer:
            others = [family for family in FAMILIES if are_of(family, left_out).any()]
            others = [family for family in others if all(each.series.family != family for each in group)]
            if others := others + ["SPH particle"] * bool(self.plot.word["nmsph"]):
                yield (
                    f"This {response.result} leaves out the model's {'s and '.join(others)}s. Name the parts that "
                    "you mean." + " For beams, add a response of their force." * ("beam" in others)
                )

    def _axes(self, group: Sequence[Chosen]) -> Iterator[str]:
        response, kind = self.response, self.source.kind
        is_local = [chosen.series.is_local for chosen in group if chosen.series.family not in ("", "beam")]
        has_shells = any("shell" in chosen.series.family for chosen in group)
        has_both = (
            any(is_local) and self.plot if kind == "elout" else self.model.keywords.has("DATABASE_ELOUT")
        )
        if any(is_local) and not all(is_local):
            yield f"'{response.component}' is in global axes for the solids here, but in its own for each shell."
        elif has_shells and has_both and response.file is None:
            yield (
                f"A shell's '{response.component}' is in its own axes in elout, and in global axes in d3plot. "
                f"This one is from {self.source.path.name}. Settle it with 'file'."
            )
        if (
            kind == "nodout"
            and len(group[0].columns) > 1
            and self.model.keywords.has("DATABASE_HISTORY_NODE.*_LOCAL")
        ):
            yield f"'{response.component}' is in local axes at the nodes under *DATABASE_HISTORY_NODE_LOCAL."
        if kind == "spcforc" and group[0].series.entity:
            constraints = self.model.sets.constraints()
            systems = {system for nodes, system, _ in constraints if np.isin(nodes, group[0].ids).any()}
            if len(systems) > 1 and response.over in ("sum", "mean"):
                raise InputError(
                    "these reactions are in different coordinate systems, so their components cannot be added. "
                    "Choose the nodes of one *BOUNDARY_SPC system, or leave 'over' out for the resultant."
                )
            if systems - {0}:
                yield f"The reaction's '{response.component}' is in the coordinate system of its *BOUNDARY_SPC."

    def _materials(self, chosen: Chosen) -> Iterator[str]:
        series, response = chosen.series, self.response
        if series.result not in ("stress", "plastic_strain"):
            return
        is_lobatto = self.model.keywords.setting("CONTROL_SHELL", 1, 1) == 1
        for part in self._parts(chosen).values():
            if series.result == "plastic_strain" and part.material.is_one_of(_OTHER_HISTORY):
                yield f"For *{part.material.keyword}, LS-DYNA writes another history variable as the plastic strain."
            points = 0 if part.section.is_layered else part.section.points
            is_inside = series.family == "shell" and points > 1 and not (is_lobatto and points > 2)
            is_layer = (
                response.ply is not None or response.surface in ("middle", "mid") or response.over == "mean"
            )
            if series.result == "stress" and is_inside and not is_layer and part.material.is_one_of(_ELASTIC):
                depth = np.polynomial.legendre.leggauss(min(points, 10))[0][-1]
                yield (
                    f"An elastic shell's stress is read at its Gauss points, where bending gives {depth:.0%} of the "
                    "value at the surface. For the surface, set INTGRD to 1 on *CONTROL_SHELL, with NIP at least 3."
                )
