"""Which of a field's many places can govern. All of them are looked at again as the runs come in."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orchestrator.methods.kriging import tuning
from orchestrator.methods.kriging.fields.composition import Composition
from orchestrator.methods.kriging.fields.limit_state import Block, Locate, Term
from orchestrator.methods.protocol import Array, Rows
from orchestrator.surrogate.fields import FieldSurrogate, group_places

LARGE = 30_000
"""With more places, one step has time either to form the groups anew or to look within them."""
_PIECE = 1500
"""Places are predicted this many at a time, so that memory does not grow with the model."""
_SPREAD = 2.0


@dataclass(frozen=True)
class Group:
    """Places that move together, and so share hyperparameters."""

    leader: int | None
    """The place that they are fitted to. There is none for the places that are left after the last group."""
    active: Rows
    """Those that stand for the group in the limit state."""
    places: Rows


@dataclass(frozen=True)
class Screening:
    composition: Composition
    family: int
    surrogate: FieldSurrogate
    shared: tuple[Term, ...]
    locate: Locate

    def groups(self, near_failure: Array, governed: Rows, before: Sequence[Group]) -> list[Group]:
        """`near_failure` are points to try the places at, and `governed` the places that governed such runs."""
        indices, behaviour, governing = self._survey(near_failure)
        if before and len(near_failure) and self.family <= LARGE:
            # The rough process cannot tell which of many like places is the worst, and the groups' own can.
            governing = np.append(self.lowest(before, *self.locate(near_failure))[1], governing)
        governing = np.concatenate([governed[::-1], governing])
        in_reach = indices <= max(indices.min(), 0) + tuning.SCREENING_MARGIN
        in_reach[governing] = True
        # Earlier leaders come first, since their hyperparameters are known.
        ranks = indices.copy()
        ranks[[group.leader for group in before if group.leader is not None]] -= 100
        candidates = np.flatnonzero(in_reach)
        candidates = candidates[np.argsort(ranks[candidates], kind="stable")]
        earlier = np.concatenate([group.active for group in before] or [candidates[:0]])
        wanted = [governing, earlier[in_reach[earlier]], candidates[: tuning.ALL_ACTIVE_BELOW]]
        active = _first_distinct(np.concatenate(wanted), tuning.MOST_ACTIVE)

        found = group_places(behaviour[:, candidates], tuning.GROUP_SIMILARITY, tuning.MOST_GROUPS)
        places = [candidates[columns] for columns in found] if len(behaviour) > 1 else []
        groups = [
            Group(int(each[0]), np.union1d(each[:1], np.intersect1d(each, active)), each) for each in places
        ]
        self._inherit(groups, before)
        left = np.setdiff1d(candidates, np.concatenate(places or [candidates[:0]]))
        if len(left):
            likeliest = left[np.argsort(indices[left], kind="stable")[: tuning.ALL_ACTIVE_BELOW]]
            groups.append(Group(None, np.union1d(likeliest, np.intersect1d(left, active)), left))
        return groups

    def with_new_actives(
        self, near_failure: Array, governed: Rows, groups: Sequence[Group]
    ) -> list[Group] | None:
        """The same groups, with the places in them that govern now. None if a place outside them has governed."""
        if not np.isin(governed, np.concatenate([group.places for group in groups])).all():
            return None
        governing = self.lowest(groups, *self.locate(_some(near_failure, self.family)))[1]
        wanted = np.concatenate([governed[::-1], governing, *(group.active for group in groups)])
        active = _first_distinct(wanted, tuning.MOST_ACTIVE)
        return [
            replace(group, active=np.union1d(group.places[:1], np.intersect1d(group.places, active)))
            for group in groups
        ]

    def block(
        self, leader: int | None, places: Rows, *, surprised: bool = False, may_search: bool = True
    ) -> Block:
        terms = list(self.shared)
        for name in self.composition.members(self.family):
            if leader is None:
                terms.append(Term(name, np.arange(len(places)), self.surrogate.rough(name, places)))
            else:
                tuned = self.surrogate.tuned(name, places, leader, surprised=surprised, may_search=may_search)
                terms += [Term(name, columns, process) for columns, process in tuned]
        return Block(self.composition, self.family, places, tuple(terms))

    def lowest(
        self, groups: Sequence[Group], physical: Array, inputs: Array, weights: Array | None = None
    ) -> tuple[Array, Rows, Array]:
        """Over all the groups' places: each point's lowest value and its place, and each place's failing weight."""
        failing = np.zeros(self.family)
        lowest, worst = np.full(len(physical), np.inf), np.zeros(len(physical), dtype=np.intp)
        for group in groups:
            for places in _pieces(group.places):
                block = self.block(group.leader, places, may_search=False)
                margins = np.fmin(block.means(physical, inputs), np.inf)
                if weights is not None:
                    failing[places] = weights @ (margins <= 0)
                _note_lowest(margins, places, lowest, worst)
        return lowest, worst, failing

    def left_out(self, groups: Sequence[Group], physical: Array, inputs: Array) -> list[Group]:
        """The places in no group that may yet fail at these points, each under the leader that it is most like."""
        left = np.setdiff1d(np.arange(self.family), np.concatenate([group.places for group in groups]))
        near = [left[:0]]
        for places in _pieces(left):
            means, effects = self.block(None, places).effects(physical, inputs)
            near.append(places[(means <= 2 * sum(map(np.abs, effects))).any(axis=0)])
        left = np.concatenate(near)
        leaders = np.array([group.leader for group in groups if group.leader is not None], dtype=np.intp)
        responses = self.composition.members(self.family)
        if not (len(leaders) and responses):
            return [Group(None, left[:0], left)]
        own, theirs = (self.surrogate.values(responses[0], each) for each in (left, leaders))
        theirs -= theirs.mean(axis=0)
        likest = np.abs(own.T @ theirs / np.maximum(np.linalg.norm(theirs, axis=0), 1e-300)).argmax(axis=1)
        return [Group(int(leader), left[:0], left[likest == number]) for number, leader in enumerate(leaders)]

    def _inherit(self, groups: Sequence[Group], before: Sequence[Group]) -> None:
        for group in groups:
            former = next((each.leader for each in before if group.leader in each.places), None)
            if former is not None and group.leader is not None:
                for name in self.composition.members(self.family):
                    self.surrogate.inherit(name, group.leader, former)

    def _survey(self, near_failure: Array) -> tuple[Array, Array, Rows]:
        """By the rough process: each place's reliability index, its values far out, and the places that govern."""
        far = _SPREAD * np.random.default_rng(0).standard_normal((tuning.FAR_POINTS, near_failure.shape[1]))
        (physical, inputs), near = self.locate(far), self.locate(_some(near_failure, self.family))
        indices, behaviour = [], []
        lowest, governing = (
            np.full(len(far) + len(near[0]), np.inf),
            np.zeros(len(far) + len(near[0]), dtype=np.intp),
        )
        for places in _pieces(np.arange(self.family)):
            block = self.block(None, places)
            means, effects = block.effects(physical, inputs)
            cautious = np.fmin(means - sum(map(np.abs, effects)), 1e100)
            indices.append(_SPREAD * cautious.mean(axis=0) / np.maximum(cautious.std(axis=0), 1e-100))
            own = [term.process.mean(inputs) for term in block.terms[len(self.shared) :]]
            standardised = [(each - each.mean(axis=0)) / np.maximum(each.std(axis=0), 1e-100) for each in own]
            behaviour.append(np.vstack([np.zeros((1, len(places))), *standardised], dtype=np.float32))
            _note_lowest(
                np.vstack([cautious, np.fmin(block.means(*near), np.inf)]), places, lowest, governing
            )
        telling = np.append(
            (lowest[: len(far)] <= 0) & (len(near_failure) == 0), np.ones(len(near[0]), dtype=bool)
        )
        return np.concatenate(indices), np.hstack(behaviour), governing[telling]


def _note_lowest(margins: Array, places: Rows, lowest: Array, governing: Rows) -> None:
    """Update each point's lowest margin so far, and its place."""
    best = margins.argmin(axis=1)
    found = margins[np.arange(len(best)), best]
    lower = found < lowest
    lowest[lower], governing[lower] = found[lower], places[best[lower]]


def _some(points: Array, places: int) -> Array:
    """All of the points for a small field, and down to a third of them for a large one."""
    return points[:: int(np.clip(places // LARGE, 1, 3))]


def _pieces(places: Rows) -> Iterator[Rows]:
    return (places[first : first + _PIECE] for first in range(0, len(places), _PIECE))


def _first_distinct(places: Rows, most: int) -> Rows:
    return places[np.sort(np.unique(places, return_index=True)[1])[:most]]
