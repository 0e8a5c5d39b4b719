"""Whether a file holds all the places and subcases that a response covers."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orchestrator.solving.adapter import MissingResponseError
from orchestrator.solving.responses.response import Response

from ..deck.control import EVERYTHING, OPTIMISATION
from ..deck.model import ElementCards, Model
from .choice import Choice, some
from .components import INVARIANTS
from .run import Run
from .tables import FAILURE_RESULTS, Array, Held, Table

_OF_EVERY_ELEMENT = (*INVARIANTS, "xx")
_IN_PLANE, _CONTINUA = ("yy", "xy", "yx"), ("shell", "solid")
_COMMANDS = {
    "reaction": "SPCFORCES",
    "temperature": "THERMAL",
    "failure_index": "STRESS",
    "strength_ratio": "STRESS",
    "plastic_strain": "NLSTRESS",
    "energy": "ESE",
}
_SPARSE = ("plastic_strain", "energy")
"""Only nonlinear elements have the first, and the smallest values of the second are left out."""


class Gap(NamedTuple):
    """Something that an answer leaves out, perhaps as the deck's author meant."""

    warning: str
    may_be_in_another_file: bool = True


class Coverage:
    def __init__(
        self, run: Run, response: Response, choice: Choice, held: Held, chosen: Sequence[Table]
    ) -> None:
        self._run, self._response, self._choice = run, response, choice
        self._held, self._chosen = held, chosen
        self._result = response.result or ""
        self._request = "stress" if self._result in FAILURE_RESULTS else self._result
        self._command = _COMMANDS.get(self._result, self._result.upper())
        subcases = sorted({int(each) for table in chosen for each in np.unique(table.labels["subcase"])})
        self._subcases = subcases[-1:] if response.at == "last" else subcases

    def gaps(self) -> Iterator[Gap]:
        """Raises MissingResponseError if places that the response names are not there."""
        self._check_unread()
        self._check_listed()
        yield from self._subcases_left_out()
        if not (self._choice.is_spelt_out or self._choice.corners):
            for subcase in self._subcases:
                yield from self._places_left_out(subcase)
        if self._run.model and self._response.ply is None and self._result in ("stress", "strain"):
            yield from self._plies_left_out(self._run.model)
        if self._response.surface is not None:
            yield from self._laminates_left_out()

    def _ids(self, tables: Sequence[Table], subcase: int | None = None) -> Array:
        entity = self._choice.entity
        parts = [
            table.labels[entity]
            if subcase is None
            else table.labels[entity][table.labels["subcase"] == subcase]
            for table in tables
            if entity in table.labels
        ]
        return np.concatenate([np.zeros(0, int), *parts])

    def _check_unread(self) -> None:
        unread = next((each.name for each in self._held.unread if each.leaves_gap), None)
        if unread is None or self._choice.is_spelt_out:
            return
        model, choice = self._run.model, self._choice
        if (
            model
            and not model.has_other_elements
            and choice.entity == "element"
            and (choice.excluded or not choice.is_whole)
        ):
            ids = np.concatenate(
                [each.ids for each in model.elements if self._result == "force" or not each.is_connector]
            )
            if np.isin(ids[choice.contains(ids)], self._ids(self._held.tables)).all():
                return
        raise MissingResponseError(
            f"the output has {unread}, which cannot be read, so an answer for many places could be wrong. "
            f"List the {choice.entity}s, or choose a property or a set that leaves those out."
        )

    def _check_listed(self) -> None:
        choice, plies = self._choice, self._response.selection("ply")
        if plies and (
            missing := plies.missing(np.concatenate([table.labels["ply"] for table in self._chosen]))
        ):
            raise MissingResponseError(
                f"ply {some(missing)} is not written there. An F06 has only plies with SOUT = YES."
            )
        if choice.corners and (
            missing := choice.corners.missing(
                np.concatenate([each.labels["corner"] for each in self._chosen])
            )
        ):
            raise MissingResponseError(
                f"no element there has a {self._result} at node {some(missing)}. Ask for {self._command}(CORNER)."
            )
        if choice.listed is None:
            return
        is_narrowed = choice.groups or choice.excluded or choice.corners
        for subcase in self._subcases:
            ids = self._ids(self._held.tables if is_narrowed else self._chosen, subcase)
            if self._result == "reaction" and (asked := self._run.control.requested("reaction", subcase)):
                # Reactions of zero are left out.
                nodes = self._run.model.grids.ids if self._run.model else np.ravel(choice.listed.ranges)
                ids = np.append(ids, nodes[asked.contains(nodes)])
            if missing := choice.listed.missing(ids):
                what = " ".join(filter(None, [self._response.component, self._result]))
                raise MissingResponseError(
                    f"subcase {subcase} has no {what} for {choice.entity} {some(missing)}."
                )

    def _subcases_left_out(self) -> Iterator[Gap]:
        control, response = self._run.control, self._response
        if response.subcase is not None or response.step is not None or control.solution in OPTIMISATION:
            return
        # With superelements or SOL 400's steps, a subcase of the deck need not be one of the output.
        if control.values("SUPE") or control.steps or not self._subcases:
            return
        first = self._subcases[0] if response.at == "last" else 0
        absent = [
            each
            for each in control.subcases
            if control.is_load_case(each) and each >= first and each not in self._subcases
        ]
        if absent and any(each in control.subcases for each in self._subcases):
            yield Gap(
                f"The {self._result} is not written for subcase {some(absent)}, which the response leaves out. "
                f"Ask for {self._command} there too, or give 'subcase'.",
                any(control.command(self._request, each).is_given for each in absent),
            )

    def _places_left_out(self, subcase: int) -> Iterator[Gap]:
        choice, model = self._choice, self._run.model
        asked = self._run.control.requested(self._request, subcase)
        if model is None:
            ends = np.ravel(choice.ranges)
            is_short = asked not in (None, EVERYTHING) and (
                choice.is_whole or not (asked and asked.contains(ends).all())
            )
            missing = f"the {choice.entity}s outside the set that is printed" if is_short else ""
        else:
            missing = self._missing(model, subcase)
        if missing and not choice.is_whole:
            raise MissingResponseError(
                f"subcase {subcase} has no {self._result} for {missing}, which the response covers. "
                f"Ask for {self._command} = ALL, or leave those out with 'exclude'."
            )
        if missing and self._response.over is not None:
            number = self._run.control.command(self._request, subcase).value
            cure = (
                f"Ask for {self._command} = ALL, or add 'set: {number}'"
                if number.isdigit()
                else "Have those written, or use 'exclude'"
            )
            yield Gap(
                f"The {self._result} is not written for {missing}, so the response leaves those out. {cure}.",
                not number.isdigit(),
            )

    def _missing(self, model: Model, subcase: int) -> str:
        choice, present = self._choice, self._ids(self._held.tables, subcase)
        if self._result == "reaction":
            # Reactions of zero are left out, so only the request shows what is missing.
            asked, held = (
                self._run.control.requested("reaction", subcase) or EVERYTHING,
                model.grids.ids[model.held.any(axis=1)],
            )
            kinds = {"held node": held[~asked.contains(held)]}
        elif choice.entity == "node":
            kinds = {"node": model.grids.ids}
        elif self._result in _SPARSE:
            asked = self._run.control.requested(self._result, subcase) or EVERYTHING
            solid = (cards for cards in model.elements if self._result == "energy" or not cards.is_connector)
            kinds = {cards.name: cards.ids[~asked.contains(cards.ids)] for cards in solid}
        else:
            kinds = {cards.name: self._due(model, cards) for cards in model.elements}
        absent = {
            name: np.setdiff1d(ids[choice.contains(ids)], present).tolist() for name, ids in kinds.items()
        }
        return "; ".join(f"{name} {some(ids)}" for name, ids in absent.items() if ids)

    @cached_property
    def _kinds_shown(self) -> set[str]:
        shown = self._ids(self._chosen)
        elements = self._run.model.elements if self._run.model else ()
        return {cards.kind for cards in elements if np.isin(cards.ids, shown).any()}

    def _due(self, model: Model, cards: ElementCards) -> Array:
        """Those of these elements that ought to have the component."""
        if self._result in FAILURE_RESULTS:
            return model.with_property(
                [pid for pid, each in model.laminates.items() if each.theory], cards.name
            )
        is_general = self._result != "force" and self._response.component in _OF_EVERY_ELEMENT
        if is_general and not cards.is_connector:
            return cards.ids
        if cards.kind in self._kinds_shown or (
            self._result != "force" and self._response.component in _IN_PLANE and cards.kind in _CONTINUA
        ):
            return cards.ids
        is_alike = self._response.component in ("axial", "max", "min") and cards.nodes.shape[1] == 2
        return (
            cards.ids if is_alike and (self._result == "force" or not cards.is_connector) else cards.ids[:0]
        )

    def _laminates_left_out(self) -> Iterator[Gap]:
        tables = [table for table in self._held.tables if "ply" in table.labels]
        if layered := np.unique(self._ids([each.take(self._choice.rows(each)) for each in tables])).tolist():
            yield Gap(
                f"'surface' leaves out the laminated elements {some(layered)}. Read those with 'ply', "
                "or exclude them.",
                may_be_in_another_file=False,
            )

    def _plies_left_out(self, model: Model) -> Iterator[Gap]:
        shown = [table for table in self._chosen if "ply" in table.labels]
        if not shown:
            return
        tables = [table for table in self._held.tables if "ply" in table.labels]
        keys = np.unique(
            np.concatenate(
                [model.properties_of(each.labels["element"]) << 32 | each.labels["ply"] for each in tables]
            )
        )
        pids, counts = np.unique(keys >> 32, return_counts=True)
        used = set(np.unique(model.properties_of(self._ids(shown))).tolist()) & model.laminates.keys()
        if short := [
            pid
            for pid, count in zip(pids.tolist(), counts, strict=True)
            if pid in used and count < len(model.laminates[pid].plies)
        ]:
            yield Gap(
                f"The {self._result} is written for only some plies of property {some(short)}. "
                "Set SOUT to YES for the others, or give 'ply'."
            )
