"""What can be found wrong with a study by rendering it, before any run is spent."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from orchestrator.campaign.limit_states import LimitStates
from orchestrator.errors import InputError
from orchestrator.solving.deck import Deck
from orchestrator.solving.recipe import Recipe
from orchestrator.study import Study

_FINE_STEP = 0.1
"""In standard deviations. A deck that does not change over this cannot tell near runs apart."""
_WIDE_STEP = 3.0
_MOST_RENDERED_BYTES = 50 * 10**6


def mean_values(study: Study) -> dict[str, float]:
    """With the median for a variable that has no mean."""
    return {
        name: float(marginal.mean if math.isfinite(marginal.mean) else marginal.from_normal(np.zeros(1))[0])
        for name, marginal in zip(study.space.names, study.space.marginals, strict=True)
    }


def shifted(study: Study, name: str, steps: float) -> dict[str, float]:
    """The means, with one variable moved by so many standard deviations of normal space."""
    values = mean_values(study)
    marginal = study.space.marginals[study.space.names.index(name)]
    values[name] = float(marginal.from_normal(marginal.to_normal(np.array([values[name]])) + steps)[0])
    return values


def rendering_doubts(study: Study, recipe: Recipe, *, thorough: bool = False) -> list[str]:
    """Name the values that do not reach the solver, or reach it rounded. Raises for a template's mistakes."""
    means = mean_values(study)
    central = recipe.deck(means)
    size = sum(len(content.data or b"") for content in central.rendered.values())
    if not thorough and size * len(means) > _MOST_RENDERED_BYTES:
        return []
    if recipe.decks.gives_all_values:
        return []

    def changes(values: Mapping[str, Any]) -> bool:
        try:
            return _digests(recipe.deck(values)) != _digests(central)
        except InputError:
            return True

    coarse = [name for name in means if not changes(shifted(study, name, _FINE_STEP))]
    absent = [
        name
        for name in coarse
        if not any(changes(shifted(study, name, side * _WIDE_STEP)) for side in (1, -1))
    ]
    in_template = _with_members(study, recipe.decks.templates.names)
    in_limit_states = _with_members(study, LimitStates(study).used_names)
    constants = [
        name
        for name, value in study.constants.items()
        if name in in_template
        and isinstance(value, float)
        and value
        and not changes({**means, name: value * 1.05})
    ]
    return list(
        _doubts(
            unused=[name for name in absent if name not in in_limit_states],
            flattened=[name for name in absent if name in in_limit_states & recipe.decks.templates.names]
            + constants,
            coarse=[name for name in coarse if name not in absent],
        )
    )


def _doubts(*, unused: list[str], flattened: list[str], coarse: list[str]) -> Iterator[str]:
    cure = "If a format in the template rounds it, write a bare {{ x }} or {{ x | field(10) }} instead."
    if unused:
        yield f"These variables change neither the deck nor a limit state: {', '.join(unused)}. {cure}"
    if flattened:
        yield f"The template names {', '.join(flattened)}, yet the deck does not change with it. {cure}"
    if coarse:
        yield f"The deck does not change when {', '.join(coarse)} moves by {_FINE_STEP} standard deviations. {cure}"


def _with_members(study: Study, names: set[str] | frozenset[str]) -> set[str]:
    return {*names, *(member for name in names for member in study.groups.get(name, ()))}


def _digests(deck: Deck) -> dict[str, str]:
    return {name: content.digest for name, content in deck.inputs.items()}
