"""From a response's sets, parts, materials, ids and plies to the places of an output."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orchestrator.errors import InputError, did_you_mean
from orchestrator.solving.adapter import MissingResponseError
from orchestrator.solving.responses.response import Response
from orchestrator.solving.responses.selection import Selection

from ..deck.geometry import FAMILIES, KEYWORD_NAMES, NO_IDS, Ids, are_of, concatenated, element_keys, ids_of
from ..deck.model import Model
from ..deck.parts import Label, Material, Part, Section
from .series import GLOBAL, Indices, Series

GROUPS = ("set", "part", "material", "property")
PLACE_KEYS = ("node", "element", *GROUPS, "contact", "section", "wall", "mode")
_SURFACES = {"upper": "top", "outer": "top", "lower": "bottom", "inner": "bottom", "mid": "middle"}


class NotHeldError(MissingResponseError):
    """This output lacks some of the places. Another may have them."""


class NotInModelError(NotHeldError):
    """The model itself lacks some of the places."""


def held_ids(series: Series) -> Ids:
    """The ids of its places. For elements these are their keys."""
    ids = series.places.labels[series.entity]
    return element_keys(series.family, ids) if series.entity == "element" else ids


class Choice:
    """The places that a response asks for, among those of one entity that one output holds."""

    def __init__(self, response: Response, model: Model, group: Sequence[Series], file: str) -> None:
        self._response, self._model, self._group, self._file = response, model, group, file
        self._entity = group[0].entity

    @cached_property
    def _held(self) -> Ids:
        return np.unique(concatenated([held_ids(series) for series in self._group]))

    def left_out(self, places: Ids) -> Ids:
        """Those of the model's places that could have the result, and are neither held nor excluded."""
        places = self._without_excluded(np.setdiff1d(places, self._held))
        return self._able(places) if self._entity == "element" else places

    def columns(self) -> list[Indices]:
        """For each series, the indices of its places."""
        if self._entity == GLOBAL:
            return [np.zeros(1, np.intp) for _ in self._group]
        wanted = self._wanted()
        masks = [np.isin(held_ids(series), wanted) for series in self._group]
        if self._entity == "element":
            masks = [
                mask & self._layers(series, mask) for series, mask in zip(self._group, masks, strict=True)
            ]
        if not any(mask.any() for mask in masks):
            raise NotHeldError(f"{self._file} has no {self._response.result} at any of these places.")
        return [np.flatnonzero(mask) for mask in masks]

    def _wanted(self) -> Ids:
        response = self._response
        named = [self._members(key, selection) for key, selection in self._selections()]
        wanted = self._without_excluded(reduce(np.intersect1d, named) if named else self._held)
        if self._entity == "element" and not isinstance(response.element, int):
            wanted = self._able(wanted)
        # Only the nodes that are held have a reaction.
        if response.result != "reaction" or isinstance(response.node, int):
            self._refuse_missing(np.setdiff1d(wanted, self._held), len(wanted))
        return wanted

    def _without_excluded(self, places: Ids) -> Ids:
        for kind, selection in self._response.excluded().items():
            members = self._members(self._entity if kind == "id" else kind, selection, is_excluded=True)
            places = np.setdiff1d(places, members)
        return places

    def _selections(self) -> Iterator[tuple[str, Selection]]:
        for key in PLACE_KEYS:
            if key == "set" and self._response.set is not None:
                yield key, Selection(names=(self._response.set,))
            elif selection := self._response.selection(key):
                yield key, selection

    def _able(self, keys: Ids) -> Ids:
        """Only beams have forces, and rigid parts have no stress or strain."""
        if self._response.result == "force":
            return keys[are_of("beam", keys)]
        rigid = [number for number, part in self._model.parts.by_id.items() if part.has_no_stress]
        geometry = self._model.geometry if rigid else None
        return np.setdiff1d(keys, geometry.keys[np.isin(geometry.parts, rigid)]) if geometry else keys

    def _refuse_missing(self, missing: Ids, count: int) -> None:
        if not len(missing) or (isinstance(self._response.element, int) and len(missing) < count):
            return
        names = [str(number) for number in missing[:5]]
        if self._entity == "element":
            names = [f"{ids_of(key)} (a {FAMILIES[key % len(FAMILIES)]})" for key in missing[:5]]
        cure = "Leave them out with 'exclude', or have the deck write them"
        history = "" if self._file.startswith("d3plot") else ", as under *DATABASE_HISTORY"
        raise NotHeldError(
            f"{self._file} has no {self._response.result} for {len(missing)} of these {count} {self._entity}s, "
            f"such as {', '.join(names)}. {cure}{history}."
        )

    def _members(self, key: str, selection: Selection, *, is_excluded: bool = False) -> Ids:
        """What one key lists, as places of the entity."""
        if key == "set":
            numbers = [
                str(number) for first, last in selection.ranges for number in range(first, last + 1)[:1000]
            ]
            return concatenated([self._set(name, is_excluded) for name in (*selection.names, *numbers)])
        if key in GROUPS and not (key == self._entity and not selection.names):
            return self._converted("part", self._parts(key, selection), is_excluded)
        if key == self._entity and selection.names:
            titles = {number: title for title, number in self._group[0].titles.items()}
            numbers = [str(number) for number in _titled(key, selection.names, titles)]
            selection = Selection((*selection.ranges, *((int(each), int(each)) for each in numbers)))
        known = self._held if key == self._entity else NO_IDS
        as_ids = ids_of if key == "element" else np.asarray
        is_plain = all(first == last for first, last in selection.ranges)
        if key in ("node", "element") and (not is_plain or selection.missing(as_ids(known))):
            geometry = self._model.geometry if key == self._entity else self._model.needed_geometry()
            known = (
                np.union1d(known, geometry.nodes if key == "node" else geometry.keys) if geometry else known
            )
        if (missing := selection.missing(as_ids(known))) and not (
            is_excluded and self._model.geometry is None
        ):
            is_known = key in ("node", "element") and self._model.geometry is not None
            raise (NotInModelError if is_known else NotHeldError)(
                f"{self._file} has no {self._response.result} for {key} {', '.join(missing[:5])}."
            )
        return self._converted(key, known[selection.contains(as_ids(known))], is_excluded)

    def _set(self, typed: str, is_excluded: bool) -> Ids:
        self._model.need_deck("set")
        preferred = {"node": ("NODE",), "part": ("PART",)}.get(self._entity, (*KEYWORD_NAMES, "PART"))
        name = self._model.sets.find(typed, () if is_excluded and self._entity == "element" else preferred)
        members = self._model.sets.members(name)
        if name.kind in KEYWORD_NAMES:
            return self._converted("element", element_keys(KEYWORD_NAMES[name.kind], members), is_excluded)
        return self._converted(name.kind.lower(), members, is_excluded)

    def _parts(self, key: str, selection: Selection) -> Ids:
        model = self._model
        if key == "part" and not selection.names:
            parts = np.unique(model.needed_geometry().parts)
            if missing := selection.missing(parts):
                raise MissingResponseError(f"the model has no elements in part {', '.join(missing[:5])}.")
            return parts[selection.contains(parts)]
        model.need_deck(key)
        defined: dict[str, Mapping[Any, Part | Material | Section]] = {
            "part": model.parts.by_id,
            "material": model.parts.materials,
            "property": model.parts.sections,
        }
        titles = {label: each.title for label, each in defined[key].items()}
        numbers = np.array([label for label in titles if isinstance(label, int)], np.int64)
        if missing := selection.missing(numbers):
            raise InputError(f"the deck has no {key} {', '.join(missing[:5])}.")
        labels = {*numbers[selection.contains(numbers)].tolist(), *_titled(key, selection.names, titles)}
        meshed = model.geometry.parts if model.geometry and key != "part" else NO_IDS
        if len(unknown := np.setdiff1d(meshed, list(model.parts.by_id))):
            raise InputError(
                f"the {key} of part {unknown[0]} is not known, since its *PART was not found in the deck. "
                "Choose with 'part'."
            )
        found = []
        for number, part in model.parts.by_id.items():
            own = set(
                part.material_ids if key == "material" else [number if key == "part" else part.section_id]
            )
            if own & labels and own - labels:
                raise InputError(
                    f"part {number} has plies of other materials too. Choose with 'part' and 'ply'."
                )
            found += [number] * bool(own & labels)
        return np.array(found, np.int64)

    def _converted(self, kind: str, ids: Ids, is_excluded: bool) -> Ids:
        if kind == self._entity:
            return ids
        if self._entity not in ("node", "element"):
            raise InputError(f"this {self._response.result} belongs to a {self._entity}, not to {kind}s.")
        geometry = self._model.needed_geometry()
        if kind == "node":
            others = geometry.touching(np.setdiff1d(geometry.nodes, ids))
            return geometry.touching(ids) if is_excluded else np.setdiff1d(geometry.keys, others)
        if kind == "part":
            if len(absent := np.setdiff1d(ids, geometry.parts)) and self._model.is_partly_plotted():
                raise InputError(f"d3plot leaves out part {absent[0]}, by PSETID on *DATABASE_BINARY_D3PLOT.")
            if len(absent) and not is_excluded and self._model.keywords.has("ELEMENT_SPH.*"):
                raise InputError(
                    f"part {absent[0]} has no solids, shells or beams, and SPH particles are not read. "
                    "Choose the others with 'part'."
                )
            ids = geometry.keys[np.isin(geometry.parts, ids)]
        return ids if self._entity == "element" else geometry.nodes_of(ids)

    def _layers(self, series: Series, chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
        labels, plies, surface = series.places.labels, self._response.selection("ply"), self._response.surface
        if not chosen.any() or (plies is None and surface is None):
            return chosen
        if "shell" not in series.family:
            return ~chosen
        if plies is not None:
            if "point" not in labels or surface is not None:
                raise NotHeldError(
                    f"{self._file} holds this result for a shell's bottom and top, not for each ply. Choose with "
                    "'surface' alone, or set MAXINT on *DATABASE_EXTENT_BINARY to the number of plies, if not 3."
                )
            if missing := plies.missing(labels["point"][chosen]):
                raise NotHeldError(
                    f"{self._file} has no ply {missing[0]}, but {labels['point'][chosen].max()} points."
                )
            return plies.contains(labels["point"])
        if "surface" not in labels:
            raise NotHeldError(f"{self._file} numbers a shell's integration points. Choose with 'ply'.")
        is_there = np.asarray(labels["surface"] == _SURFACES.get(surface or "", surface))
        if not is_there.any():
            known = ", ".join(dict.fromkeys(labels["surface"][:3]))
            raise NotHeldError(f"{self._file} has no surface '{surface}' for this result. It has: {known}.")
        return is_there


def _titled(
    key: str, names: Sequence[str], titles: Mapping[Label, str] | Mapping[int, str]
) -> Iterator[Label]:
    for name in names:
        found = [
            label
            for label, title in titles.items()
            if name.casefold() in (title.casefold(), str(label).casefold())
        ]
        if not found:
            raise InputError(f"no {key} has the title '{name}'.{did_you_mean(name, list(titles.values()))}")
        yield from found
