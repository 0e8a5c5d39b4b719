"""Each place's probability of failure, from the final surrogate and at no further runs."""

from collections.abc import Iterator

import numpy as np

from orchestrator.methods.common.design_points import resample
from orchestrator.methods.kriging.fields.field_state import FieldState
from orchestrator.methods.kriging.integration import Pool
from orchestrator.methods.kriging.surrogate import Surrogate
from orchestrator.methods.protocol import FailureMap

_MOST_NUMBERS = 100_000_000
_FEWEST_POINTS, _MOST_POINTS = 500, 4000
_TRIAL_POINTS = 200


def failure_maps(
    fields: FieldState, surrogate: Surrogate, pool: Pool, names: tuple[str, ...], pf: float
) -> Iterator[FailureMap]:
    """One for each field of each limit state that splits by place. `pf` is the structure's probability."""
    for index, learner in fields.learners.items():
        count = sum(len(group.places) for _, groups in learner.screenings for group in groups)
        if not count:
            continue
        size = int(np.clip(_MOST_NUMBERS // count, _FEWEST_POINTS, _MOST_POINTS))
        rows, weights = resample(pool.failing_at_mean, size)
        points, weights = pool.points[rows], weights / weights.sum()
        distances = surrogate.distances(points)
        governs = surrogate.governing(distances[:, :-1]) == index
        governs &= distances[:, index] <= distances[:, -1]
        found = [
            screening.lowest(groups, *fields.locate(points), weights)
            for screening, groups in learner.screenings
        ]
        worst_family = np.argmin([lowest for lowest, _, _ in found], axis=0)
        for number, (screening, groups) in enumerate(learner.screenings):
            _, worst, failing = found[number]
            shares = np.bincount(worst, weights * governs * (worst_family == number), screening.family) * 1.0
            others = screening.left_out(
                groups, *fields.locate(points[:: max(len(points) // _TRIAL_POINTS, 1)])
            )
            failing += screening.lowest(others, *fields.locate(points), weights)[2]
            members = screening.composition.members(screening.family)
            # Responses of one length may lie at different places, and an element then stands for no single one.
            layouts = {view.layout for name in members if (view := learner.views[name]) is not None}
            for response in members[: len(layouts) == 1]:
                if (field := learner.views[response]) is not None:
                    yield FailureMap(names[index], response, field, pf * failing, shares)
