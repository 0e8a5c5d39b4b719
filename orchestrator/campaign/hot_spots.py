"""Where the structure fails: the hot spots of result.json, and the map of the model."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from orchestrator.campaign.cases import Case
from orchestrator.campaign.model_map import ModelMap, ResponseMap, lay_on, renumbered
from orchestrator.campaign.plan import Plan
from orchestrator.campaign.regions import regions
from orchestrator.campaign.result import json_safe
from orchestrator.campaign.run_table import Row, RunTable
from orchestrator.errors import OrchestratorError
from orchestrator.methods.protocol import DesignPoint, Estimate
from orchestrator.solving.adapter import Outcome
from orchestrator.solving.cache.store import DamagedEntryError
from orchestrator.solving.cache.unpacking import cached_mesh
from orchestrator.solving.responses.field import Field
from orchestrator.solving.responses.mesh import Mesh
from orchestrator.solving.responses.places import Places, joined, rounded
from orchestrator.solving.responses.reduction import EXTREMES
from orchestrator.text.printable import printable

_LEAST_SHARE = 0.001
_MOST_HOT_SPOTS = 100
_MESH_TRIES = 3
_NOT_PLACES = ("position", "time", "step", "state")


@dataclass(frozen=True)
class FailurePlaces:
    hot_spots: list[dict[str, Any]] = field(default_factory=list)
    extremes: dict[str, Any] = field(default_factory=dict)
    """The value and the place of each response that is an extreme, in the run nearest the medians."""
    model_map: ModelMap | None = None


def failure_places(
    plan: Plan, estimate: Estimate, run_table: RunTable, design: Mapping[str, Any] | None
) -> FailurePlaces:
    """They only explain the probability, so a fault here must not lose the result."""
    if not (run_table.has_model and run_table.total):
        return FailurePlaces()
    try:
        case = plan.open_constants.at(list(design["values"].values())) if design else Case(plan.study, {})
        return _Finder(plan, case, estimate, run_table).find()
    except Exception as error:
        warning = f"The hot spots could not be found: {error!r}. The result stands."
        logging.getLogger("orchestrator").warning(printable(warning))
        return FailurePlaces()


def hot_spots_of(found: ResponseMap, mesh: Mesh | None) -> Iterator[dict[str, Any]]:
    """Each region, named by the place in it that is most often the worst."""
    in_mesh = found
    if mesh is not None:
        mesh, (in_mesh,) = renumbered(mesh, [found])
    labels = regions(in_mesh, mesh)
    values = np.flatnonzero(found.shares > 0)
    values = values[np.lexsort((-found.pf[values], -found.shares[values]))]
    _, first, inverse = np.unique(labels[values], return_index=True, return_inverse=True)
    for worst, share in zip(values[first], np.bincount(inverse, found.shares[values]), strict=True):
        if share >= _LEAST_SHARE:
            yield {
                "response": found.response,
                "where": _where(found.field, int(worst)) | _position(in_mesh.field, int(worst), mesh),
                "share": round(float(share), 6),
                "limit_state": found.limit_state,
            }


def _where(array: Field, index: int) -> dict[str, Any]:
    return array.where(index) if array.places.labels or array.states.labels else {"index": index}


def _position(array: Field, index: int, mesh: Mesh | None) -> dict[str, Any]:
    where = _where(array, index)
    for name, find in (("node", mesh.positions), ("element", mesh.centres)) if mesh else ():
        if isinstance(where.get(name), int) and np.isfinite(position := find([where[name]])[0]).all():
            return {"position": rounded(position)}
    return {}


class _Finder:
    def __init__(self, plan: Plan, case: Case, estimate: Estimate, run_table: RunTable) -> None:
        self._plan, self._case, self._estimate = plan, case, estimate
        self._responses = plan.model_spec.responses if plan.model_spec else {}
        # In a sweep or a design, only the runs nearest the result's own constants show its structure.
        distances = plan.open_constants.distances(run_table.constants, case)
        distances[[run.outcome is not Outcome.OK for run in run_table.runs]] = np.inf
        is_used = np.isfinite(distances) & (distances == distances.min())
        self._rows = list(compress(run_table.rows(), is_used))
        self._constants = run_table.constants[int(distances.argmin())]

    def find(self) -> FailurePlaces:
        maps = [
            ResponseMap(each.response, each.limit_state, each.field, each.pf, each.shares).with_ties_shared()
            for each in self._estimate.maps
            if isinstance(each.field, Field)
        ]
        is_rough = self._estimate.details.get("answer_from") == "exact sampling"
        spots = [spot | {"rough": is_rough} for each in maps for spot in hot_spots_of(each, self._mesh)]
        # A study that names the one place of each response has nothing to learn from hot spots.
        if maps or any(response.over in EXTREMES for response in self._responses.values()):
            spots += self._from_design_points({each.limit_state for each in maps})
        spots.sort(key=lambda spot: -spot["share"])
        model_map = lay_on(self._mesh, maps) if maps and self._mesh is not None else None
        return FailurePlaces(json_safe(spots[:_MOST_HOT_SPOTS]), json_safe(self._extremes()), model_map)

    def _extremes(self) -> dict[str, Any]:
        return {
            name: {"value": row.run.responses[name], "where": row.run.where[name]}
            for row in self._nearest(0.0)[:1]
            for name, response in self._responses.items()
            if name in row.run.where and (response.over in EXTREMES or response.at in EXTREMES)
        }

    @cached_property
    def _points(self) -> np.ndarray:
        return self._case.study.space.to_standard(np.array([row.physical for row in self._rows]))

    def _nearest(self, point: np.ndarray | float) -> list[Row]:
        if not self._rows:
            return []
        order = np.argsort(np.linalg.norm(self._points - point, axis=1), kind="stable")
        return [self._rows[index] for index in order[:_MESH_TRIES]]

    @cached_property
    def _mesh(self) -> Mesh | None:
        """That of the run nearest the medians, since the variables may move the nodes."""
        plan, spec = self._plan, self._plan.model_spec
        for row in self._nearest(0.0) if spec else ():
            assert spec is not None
            with suppress(OrchestratorError, OSError, DamagedEntryError):
                values = dict(zip(plan.study.space.names, row.physical.tolist(), strict=True))
                deck = spec.deck({**self._constants, **values})
                return cached_mesh(plan.cache, row.run.key, deck, spec.decks.name)
        return None

    def _from_design_points(self, mapped: set[str]) -> Iterator[dict[str, Any]]:
        """For the limit states with no map: the worst place in the run nearest each design point."""
        modes = self._estimate.design_points
        found: dict[tuple[str, str], list[tuple[Mapping[str, Any], float]]] = {}
        for mode in modes:
            for row in self._nearest(mode.point)[:1]:
                limit_state = self._limit_state(mode, row)
                if limit_state not in mapped and (response := self._deciding(limit_state, row)):
                    share = 1 / len(modes) if mode.share is None else mode.share
                    found.setdefault((response, limit_state), []).append((row.run.where[response], share))
        for (response, limit_state), places in found.items():
            shares = np.array([share for _, share in places])
            array = Field(shares, places=joined([_as_places(where) for where, _ in places]))
            # With no probabilities, only places that touch are joined.
            rough = ResponseMap(response, limit_state, array, np.zeros(len(shares)), shares)
            yield from (spot | {"rough": True} for spot in hot_spots_of(rough, self._mesh))

    def _limit_state(self, mode: DesignPoint, row: Row) -> str:
        study = self._plan.study
        governing = int(np.abs(row.values - study.system(row.values)).argmin())
        return mode.limit_state or list(study.limit_states)[governing]

    def _deciding(self, limit_state: str, row: Row) -> str | None:
        """Of the responses that have a place, the one whose change from the medians costs the most margin."""
        formula = self._case.limit_states.formulas[list(self._plan.study.limit_states).index(limit_state)]
        run, central = row.run, self._nearest(0.0)[0].run
        placed: Sequence[str] = [
            name for name in formula.responses if run.where.get(name, {}).keys() - _NOT_PLACES
        ]
        if len(placed) < 2 or not run.responses.keys() >= set(formula.responses):
            return next(iter(placed), None)
        return max(
            placed,
            key=lambda name: float(
                formula.at(row.physical, {**run.responses, name: central.responses[name]})
            ),
        )


def _as_places(where: Mapping[str, Any]) -> Places:
    labels = {name: np.array([value]) for name, value in where.items() if name != "position"}
    return Places(labels, np.array([where["position"]]) if "position" in where else None)
